"""Writes fields straight into bytes. The busy reports use it, since it makes no strings."""

from typing import Final, final

from librt.strings import BytesWriter
from mypy_extensions import i64, u8

from crossbook.gateway.codec.fields import FIELDS, TAG_LIMIT
from crossbook.gateway.codec.values import average_text, price_text

_SOH: Final = 1
_STARTS: Final = [b"%d=" % tag if tag in FIELDS else b"" for tag in range(TAG_LIMIT)]
_LARGEST_PLAIN: Final = 10**18
_PRICES_KEPT: Final[i64] = 1021  # a prime, since prices are mostly multiples of a hundred


@final
class _Price:
    def __init__(self, price: int) -> None:
        self.price = price
        self.data = price_text(price).encode()


_prices: Final = [_Price(0)] * _PRICES_KEPT


@final
class FieldWriter:
    def __init__(self) -> None:
        self._out = BytesWriter()

    def text(self, tag: i64, value: str) -> None:
        out = self._out
        out.write(_STARTS[tag])
        _write_text(out, value)
        out.append(_SOH)

    def data(self, tag: i64, value: bytes) -> None:
        out = self._out
        out.write(_STARTS[tag])
        out.write(value)
        out.append(_SOH)

    def number(self, tag: i64, value: int, letter: bytes = b"") -> None:
        """The `letter` comes before its digits."""
        out = self._out
        out.write(_STARTS[tag])
        out.write(letter)
        if 0 <= value <= _LARGEST_PLAIN:
            _write_digits(out, value)
        else:
            _write_text(out, str(value))
        out.append(_SOH)

    def price(self, tag: i64, price: int) -> None:
        place = price % int(_PRICES_KEPT)
        known = _prices[place]
        if known.price != price:
            known = _prices[place] = _Price(price)
        self.data(tag, known.data)

    def average(self, tag: i64, value: int, shares: int) -> None:
        if shares and value % shares:
            self.text(tag, average_text(value, shares))
        else:
            self.price(tag, value // shares if shares else 0)

    def fields(self, fields: bytes) -> None:
        """Whole ones, each with its SOH."""
        self._out.write(fields)

    def text_fields(self, fields: str) -> None:
        _write_text(self._out, fields)

    def take(self) -> bytes:
        data = self._out.getvalue()
        self._out.truncate(0)
        return data


def _write_text(out: BytesWriter, text: str) -> None:
    for index in range(i64(len(text))):
        out.append(u8(ord(text[index])))


def _write_digits(out: BytesWriter, number: i64) -> None:
    if number >= 10:
        _write_digits(out, number // 10)
    out.append(u8(ord("0") + number % 10))
