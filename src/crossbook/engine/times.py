"""Market time is an integer: nanoseconds since midnight in New York."""

from dataclasses import dataclass
from typing import Final

from crossbook.engine.arguments import Unchecked, whole
from crossbook.engine.guards import guard_constructor

MICROSECOND: Final = 1_000
MILLISECOND: Final = 1_000_000
SECOND: Final = 1_000_000_000
MINUTE: Final = 60 * SECOND
HOUR: Final = 60 * MINUTE
DAY_MS: Final = 24 * HOUR // MILLISECOND
NEVER: Final = 1 << 60


@dataclass(frozen=True)
class Day:
    """What the calendar says of one date."""

    date: str  # YYYY-MM-DD
    midnight_epoch_ns: int  # added to a market time, it gives Unix time
    trading: bool = True  # False on a weekend or holiday
    early_close: bool = False


guard_constructor(Day)


def time_of_day(
    hours: int | Unchecked, minutes: int | Unchecked = 0, seconds: int | Unchecked = 0
) -> int:
    past_the_hour = whole("minutes", minutes) * MINUTE + whole("seconds", seconds) * SECOND
    return whole("hours", hours) * HOUR + past_the_hour


def ceil_second(at: int) -> int:
    return -(-at // SECOND) * SECOND


def format_seconds(at: int) -> str:
    """HH:MM:SS"""
    return f"{at // HOUR:02}:{at // MINUTE % 60:02}:{at // SECOND % 60:02}"


def format_time(at: int) -> str:
    """HH:MM:SS.fffffffff"""
    return f"{format_seconds(at)}.{at % SECOND:09}"
