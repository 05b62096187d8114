"""FIX's numbers and timestamps, read exactly. Text is Latin-1, so a character is a byte."""

from datetime import date, timedelta
from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.prices import DOLLAR, format_price
from crossbook.engine.times import HOUR, MILLISECOND, SECOND, format_seconds, time_of_day

INVALID: Final = -1  # also stands for a negative number
TOO_FINE: Final = -2
TOO_LARGE: Final = -3

_ZERO: Final = 48
_LARGEST: Final = 10_000_000_000_000  # in $0.0001, it still fits the journal's 64 bits
_DAY: Final = 24 * HOUR
_EPOCH: Final = date(1970, 1, 1)
_SECONDS_LENGTH: Final = 17  # YYYYMMDD-HH:MM:SS
_REMEMBERED: Final = 4096
_THREE_DIGITS: Final = [f"{number:03}" for number in range(1000)]

_seconds: Final[dict[str, int]] = {}
_prices: Final[dict[int, str]] = {}


def digits(text: str, start: i64, end: i64) -> i64:
    """The whole number in text[start:end], or INVALID."""
    if start >= end:
        return INVALID
    number: i64 = 0
    while start < end:
        digit: i64 = ord(text[start]) - _ZERO
        if digit < 0 or digit > 9 or number >= _LARGEST:
            return INVALID
        number = number * 10 + digit
        start += 1
    return number


def whole(text: str) -> int:
    return digits(text, 0, len(text))


def is_number(text: str, points: i64, start: i64 = 0, end: i64 = -1) -> bool:
    """Whether this is digits, with an optional minus sign and at most so many decimal points."""
    found = False
    if end < 0:
        end = len(text)
    for index in range(start, end):
        code: i64 = ord(text[index])
        if _ZERO <= code <= _ZERO + 9:
            found = True
        elif code == ord(".") and points > 0:
            points -= 1
        elif code != ord("-") or index > start:
            return False
    return found


def read_price(text: str) -> int:
    """A number that `is_number` passed, in $0.0001; or INVALID, TOO_FINE or TOO_LARGE."""
    point: i64 = 0
    while point < len(text) and ord(text[point]) != ord("."):
        point += 1
    dollars: i64 = 0
    if point:
        dollars = digits(text, 0, point)
    if dollars < 0:
        return INVALID if text[0] == "-" else TOO_LARGE
    price = dollars * DOLLAR
    place: i64 = DOLLAR
    for index in range(point + 1, i64(len(text))):
        place //= 10
        digit: i64 = ord(text[index]) - _ZERO
        if digit and not place:
            return TOO_FINE
        price += digit * place
    return price


def read_offset(text: str) -> int | None:
    """Like `read_price`, but it may be negative. None if it is too fine or too large."""
    negative = text.startswith("-")
    size = read_price(text[1:] if negative else text)
    if size < 0:
        return None
    return -size if negative else size


def read_shares(text: str) -> int:
    """100 and 100.0 are the same size. A fraction of a share is INVALID."""
    shares = whole(text)
    if shares >= 0:
        return shares
    scaled = read_price(text)
    if scaled == TOO_LARGE:
        return TOO_LARGE
    return INVALID if scaled < 0 or scaled % DOLLAR else scaled // DOLLAR


def price_text(price: int) -> str:
    text = _prices.get(price)
    if text is None:
        if len(_prices) >= _REMEMBERED:
            _prices.clear()
        text = _prices[price] = format_price(price)
    return text


def offset_text(offset: int) -> str:
    return f"-{price_text(-offset)}" if offset < 0 else price_text(offset)


def average_text(value: int, shares: int) -> str:
    """An average price, to six decimals if four do not hold it."""
    if not shares:
        return "0.00"
    if value % shares == 0:
        return price_text(value // shares)
    millionths = (value * 200 + shares) // (shares * 2)
    return f"{millionths // 1_000_000}.{str(millionths % 1_000_000 + 1_000_000)[1:]}"


@final
class _Latest:
    def __init__(self) -> None:
        self.text = ""
        self.at = INVALID


_latest: Final = _Latest()


def read_timestamp(text: str) -> int:
    """Unix nanoseconds of a UTCTimestamp with 0, 3, 6 or 9 decimals, or INVALID."""
    if text != _latest.text:
        _latest.at = _read_timestamp(text)
        _latest.text = text
    return _latest.at


def _read_timestamp(text: str) -> int:
    head = text[:_SECONDS_LENGTH]
    at = _seconds.get(head, INVALID)
    if at < 0:
        at = _read_seconds(head)
        if at < 0:
            return INVALID
        if len(_seconds) >= _REMEMBERED:
            _seconds.clear()
        _seconds[head] = at
    if len(text) == _SECONDS_LENGTH:
        return at
    places = len(text) - _SECONDS_LENGTH - 1
    unit = MILLISECOND if places == 3 else 1_000 if places == 6 else 1 if places == 9 else 0
    fraction = digits(text, _SECONDS_LENGTH + 1, len(text))
    if not unit or fraction < 0 or ord(text[_SECONDS_LENGTH]) != ord("."):
        return INVALID
    return at + fraction * unit


def _read_seconds(text: str) -> int:
    if len(text) != _SECONDS_LENGTH or text[8::3] != "-::":
        return INVALID
    hours, minutes, seconds = digits(text, 9, 11), digits(text, 12, 14), digits(text, 15, 17)
    if not (0 <= hours < 24 and 0 <= minutes < 60 and 0 <= seconds <= 60):
        return INVALID
    try:
        days = (date(digits(text, 0, 4), digits(text, 4, 6), digits(text, 6, 8)) - _EPOCH).days
    except ValueError:
        return INVALID
    return max(0, days * _DAY + time_of_day(hours, minutes, seconds))


@final
class Stamper:
    """Writes UTCTimestamps in milliseconds. Most calls repeat the last millisecond."""

    def __init__(self) -> None:
        self.millisecond = -1
        self.second = -1
        self.head = ""
        self.text = ""
        self.data = b""

    def encoded(self, unix_ns: int) -> bytes:
        self.stamp(unix_ns)
        return self.data

    def stamp(self, unix_ns: int) -> str:
        millisecond = unix_ns // MILLISECOND
        if millisecond != self.millisecond:
            if unix_ns // SECOND != self.second:
                self.second = unix_ns // SECOND
                day = _EPOCH + timedelta(days=unix_ns // _DAY)
                self.head = f"{day.strftime('%Y%m%d')}-{format_seconds(unix_ns % _DAY)}."
            self.millisecond = millisecond
            self.text = self.head + _THREE_DIGITS[millisecond % 1000]
            self.data = self.text.encode()
        return self.text
