"""Exact readers for the values that users type. Each raises `BadInput` with the cause."""

import json
import re
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from typing import Any, Final, TypeVar

from mypy_extensions import i64

from crossbook.engine.prices import format_price
from crossbook.engine.times import HOUR, MINUTE, SECOND, format_seconds
from crossbook.inputs.calendar import FIRST_YEAR, LAST_YEAR
from crossbook.inputs.errors import BadInput, suggestion

END_OF_DAY: Final = 24 * HOUR - 1
MAX_NAME_LENGTH: Final = 128

_MAX_DIGITS: Final = 18  # what fits a signed 64-bit integer
_TOO_LARGE: Final[int] = 10**_MAX_DIGITS
_PRICE_PLACES: Final = 4
# A comma counts as a thousands separator only beside a decimal point: "1,234" alone is ambiguous.
_PRICE: Final = re.compile(r"([-+]?)\$? ?(\d+\.?\d*|\.\d+|[1-9]\d{0,2}(,\d{3})+\.\d+)", re.ASCII)
_DATE: Final = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_SYMBOL: Final = re.compile(r"[!-~]{1,8}")

_ZERO: Final = ord("0")
_LAST_DECIMAL: Final = [SECOND // 10**count for count in range(10)]  # its worth, by their count

Choice = TypeVar("Choice", bound=StrEnum)

# A file names the same few prices and words again and again.
_PRICES_KEPT: Final = 4096
_PRICES_READ: Final[dict[str, int]] = {}
_WORDS: Final[dict[object, dict[str, Any]]] = {}


def shown(value: object) -> str:
    """A value as an error quotes it: as JSON, short and on one line."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value) if isinstance(value, str | bool | None) else str(value)
    return text if len(text) <= 40 else f"{text[:37]}..."


def parse_scaled(value: object, places: int, unit: str) -> int:
    """A number times ten to the power `places`, which must come out whole."""
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise BadInput(f"expected a number, not {shown(value)}")
    number = Decimal(repr(value)) if isinstance(value, float) else Decimal(value)
    if not number.is_finite():
        raise BadInput(f"expected a number, not {number}")
    if not number:
        return 0
    if number.adjusted() + places >= _MAX_DIGITS:
        raise BadInput(f"{shown(value)} is too large")
    # The size is tested first: the ratio of 1e-999999999 would take minutes to make.
    if number.adjusted() + places >= 0:
        numerator, denominator = number.as_integer_ratio()
        scaled, rest = divmod(numerator * 10**places, denominator)
        if not rest:
            return int(scaled)
    raise BadInput(f"{shown(value)} is not a whole number{unit}")


def parse_integer(value: object) -> int:
    if type(value) is int and -_TOO_LARGE < value < _TOO_LARGE:
        return value
    return parse_scaled(value, 0, "")


def parse_price(value: object) -> int:
    """Dollars, as a number or as text such as "10.015" or "$1,200.00", in $0.0001."""
    if not isinstance(value, str) or len(value) > _MAX_DIGITS:
        return _read_price(value)
    price = _PRICES_READ.get(value)
    if price is None:
        if len(_PRICES_READ) >= _PRICES_KEPT:
            _PRICES_READ.clear()
        price = _PRICES_READ[value] = _read_price(value)
    return price


def _read_price(value: object) -> int:
    if isinstance(value, str) and (match := _PRICE.fullmatch(value.strip())):
        value = Decimal(match[1] + match[2].replace(",", ""))
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise BadInput(f'expected a price such as "10.05", not {shown(value)}')
    return parse_scaled(value, _PRICE_PLACES, " of $0.0001")


def price_text(price: int) -> str:
    return format_price(price) if price >= 0 else f"-{format_price(-price)}"


def parse_time(value: object) -> int:
    """HH:MM:SS with up to nine decimals, in nanoseconds since midnight."""
    text = value.strip() if isinstance(value, str) else ""
    size = len(text)
    if size >= 8 and text[2] == ":" and text[5] == ":":
        hours, minutes, seconds = _digits(text, 0, 2), _digits(text, 3, 5), _digits(text, 6, 8)
        fraction = 0 if size == 8 else -1
        if 9 < size <= 18 and text[8] == ".":
            fraction = _digits(text, 9, size) * _LAST_DECIMAL[size - 9]
        if 0 <= hours < 24 and 0 <= minutes < 60 and 0 <= seconds < 60 and fraction >= 0:
            return hours * HOUR + minutes * MINUTE + seconds * SECOND + fraction
    raise BadInput(f"expected a time as HH:MM:SS with up to nine decimals, not {shown(value)}")


def _digits(text: str, start: i64, end: i64) -> i64:
    """The number that a part of a text spells, or -1."""
    number: i64 = 0
    for index in range(start, end):
        digit: i64 = ord(text[index]) - _ZERO
        if not 0 <= digit <= 9:
            return -1
        number = number * 10 + digit
    return number


def parse_moment(text: str) -> tuple[date | None, int]:
    """[YYYY-MM-DDT]HH:MM[:SS]: its date, if it has one, and its time."""
    match = re.fullmatch(r"(?:(\S+?)[Tt ])?(\d\d?:\d\d)(:[\d.]+)?", text.strip())
    if not match:
        raise BadInput(f"expected HH:MM:SS or YYYY-MM-DDTHH:MM:SS, not {shown(text)}")
    when = parse_date(match[1]) if match[1] else None
    return when, parse_time(match[2].zfill(5) + (match[3] or ":00"))


def time_text(at: int) -> str:
    """HH:MM:SS, with as many decimals as it needs."""
    text = full_time_text(at)
    return text.rstrip("0") if at % SECOND else text[:8]


def full_time_text(at: int) -> str:
    """As `format_time`, but quicker for times that come in order."""
    return f"{_whole_seconds(at // SECOND)}.{str(SECOND + at % SECOND)[1:]}"


@lru_cache(maxsize=1)
def _whole_seconds(seconds: int) -> str:
    return format_seconds(seconds * SECOND)


def parse_date(value: object) -> date:
    if not isinstance(value, str) or not _DATE.fullmatch(value.strip()):
        raise BadInput(f"expected a date as YYYY-MM-DD, not {shown(value)}")
    try:
        when = date.fromisoformat(value.strip())
    except ValueError:
        raise BadInput(f"there is no date {shown(value)}") from None
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise BadInput(f"the calendar runs from {FIRST_YEAR} to {LAST_YEAR}, not {when.year}")
    return when


def parse_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise BadInput(f"expected true or false, not {shown(value)}")
    return value


def parse_text(value: object) -> str:
    if not isinstance(value, str):
        raise BadInput(f"expected a string, not {shown(value)}")
    if not value:
        raise BadInput("it is empty")
    if not value.isascii() and not value.isprintable():
        raise BadInput(f"{shown(value)} holds a character that cannot be printed")
    return value


def parse_name(value: object) -> str:
    """An order's id, a sale's id or a member."""
    name = parse_text(value)
    if len(name) > MAX_NAME_LENGTH or not name.isprintable():
        raise BadInput(f"expected up to {MAX_NAME_LENGTH} printable characters, not {shown(name)}")
    return name


def parse_symbol(value: object) -> str:
    """A symbol that the feeds can carry."""
    symbol = parse_text(value)
    if not _SYMBOL.fullmatch(symbol):
        raise BadInput(f"a symbol is 1 to 8 ASCII characters with no space, not {shown(symbol)}")
    if symbol != symbol.upper():
        raise BadInput(f"symbols are in upper case: write {shown(symbol.upper())}")
    return symbol


def parse_choice(choices: type[Choice], value: object) -> Choice:
    """One of a set of words, in any letter case."""
    word = parse_text(value)
    words = _WORDS.get(choices)
    if words is None:
        words = _WORDS[choices] = {each.value: each for each in choices}
    choice: Choice | None = words.get(word) or words.get(word.strip().lower())
    if choice is None:
        raise BadInput(f"unknown value {shown(word)}; {suggestion(word, choices)}")
    return choice
