"""A long list of small whole numbers."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i32, i64

from crossbook.engine.copying import Reduced

_PAGE_BITS: Final = 10
_IN_A_PAGE: Final[i64] = 1 << _PAGE_BITS


@final
class _Page:
    def __init__(self, data: bytes) -> None:
        self.items = vec[i32](memoryview(data).cast("i"))


_EMPTY_PAGE: Final = bytes(4 * _IN_A_PAGE)


@final
class Numbers:
    """Each takes four bytes. It grows by a page, so that growing never copies it."""

    def __init__(self) -> None:
        self.count: i64 = 0
        self._pages: list[_Page] = []

    def append(self, number: i64) -> None:
        if self.count % _IN_A_PAGE == 0:
            self._pages.append(_Page(_EMPTY_PAGE))
        self.count += 1
        self.set(self.count - 1, number)

    def get(self, index: i64) -> i64:
        return i64(self._pages[index >> _PAGE_BITS].items[index & (_IN_A_PAGE - 1)])

    def set(self, index: i64, number: i64) -> None:
        self._pages[index >> _PAGE_BITS].items[index & (_IN_A_PAGE - 1)] = i32(number)

    def __reduce__(self) -> Reduced:
        return Numbers, (), (self.count, [bytes(memoryview(page.items)) for page in self._pages])

    def __setstate__(self, state: tuple[int, list[bytes]]) -> None:
        self.count = state[0]
        self._pages = [_Page(data) for data in state[1]]
