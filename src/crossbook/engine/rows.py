"""Rows of numbers and text, packed into bytes, for what is kept all day and seldom read.

A row takes about a tenth of the memory of an object with the same fields, and is pickled with its
whole page at once.
"""

from typing import Final, final

from librt.strings import BytesWriter, read_u32_le, write_u32_le
from mypy_extensions import i64, mypyc_attr, u8, u32

from crossbook.engine.copying import Reduced

_PAGE_BITS: Final = 8
_ROWS_IN_A_PAGE: Final[i64] = 1 << _PAGE_BITS
_END_SIZE: Final[i64] = 4
_MORE: Final[i64] = 0x80  # in a byte of a number: another byte follows
_LARGEST_SMALL: Final = (1 << 61) - 1

_State = tuple[list[bytes], list[bytes], bytes, bytes]


@final
@mypyc_attr(acyclic=True)
class Row:
    """Gives one row's fields. Ask for them in the order in which they were put."""

    def __init__(self, page: bytes, at: i64) -> None:
        self._page = page
        self._at = at

    def small(self) -> i64:
        number: i64 = 0
        shift: i64 = 0
        while True:
            byte: i64 = self._page[self._at]
            self._at += 1
            number |= (byte & (_MORE - 1)) << shift
            if byte < _MORE:
                return number
            shift += 7

    def number(self) -> int:
        small = self.small()
        return int(small - 1) if small else int(self.text(), 16)

    def text(self) -> str:
        length = self.small()
        return "".join([chr(self.small()) for _ in range(length)]) if length else ""

    def flag(self) -> bool:
        return self.small() != 0


@final
class Rows:
    """Put a row's fields, and then end it. Rows are numbered from 0, and never change."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self._full_pages: list[bytes] = []
        self._full_ends: list[bytes] = []  # for each page, where each of its rows ends
        self._page = BytesWriter()
        self._ends = BytesWriter()

    def put_small(self, number: i64) -> None:
        """One that fits a word and is not negative. Each seven bits of it take a byte."""
        page = self._page
        while number >= _MORE:
            page.append(u8(number & (_MORE - 1) | _MORE))
            number >>= 7
        page.append(u8(number))

    def put_number(self, number: int) -> None:
        """Of any size or sign."""
        if 0 <= number <= _LARGEST_SMALL:
            self.put_small(i64(number) + 1)
        else:
            self.put_small(0)
            self.put_text(hex(number))

    def put_text(self, text: str) -> None:
        length: i64 = len(text)
        self.put_small(length)
        for index in range(length):
            self.put_small(ord(text[index]))

    def put_flag(self, flag: bool) -> None:
        self.put_small(1 if flag else 0)

    def end_row(self) -> i64:
        """Returns its number."""
        write_u32_le(self._ends, u32(len(self._page)))
        self.count += 1
        if self.count % _ROWS_IN_A_PAGE == 0:
            self._full_pages.append(self._page.getvalue())
            self._full_ends.append(self._ends.getvalue())
            self._page.truncate(0)
            self._ends.truncate(0)
        return self.count - 1

    def read(self, number: i64) -> Row:
        assert 0 <= number < self.count, "the row has been ended"
        index, place = number >> _PAGE_BITS, number % _ROWS_IN_A_PAGE
        if index < len(self._full_pages):
            page, ends = self._full_pages[index], self._full_ends[index]
        else:
            page, ends = self._page.getvalue(), self._ends.getvalue()
        return Row(page, i64(read_u32_le(ends, (place - 1) * _END_SIZE)) if place else 0)

    def bisect(self, least: int) -> int:
        """If the rows' first fields are small and in order: how many are below `least`."""
        low: i64 = 0
        high = self.count
        while low < high:
            middle = (low + high) // 2
            if int(self.read(middle).small()) < least:
                low = middle + 1
            else:
                high = middle
        return low

    def __reduce__(self) -> Reduced:
        state = (self._full_pages, self._full_ends, self._page.getvalue(), self._ends.getvalue())
        return Rows, (), state

    def __setstate__(self, state: _State) -> None:
        self._full_pages, self._full_ends, page, ends = state
        self._page.write(page)
        self._ends.write(ends)
        self.count = len(self._full_pages) * _ROWS_IN_A_PAGE + len(ends) // _END_SIZE
