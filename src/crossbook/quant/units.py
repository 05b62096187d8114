"""Between a quant's values (dollars, seconds and datetimes) and the engine's whole numbers."""

import datetime as dt
import math
import numbers
from decimal import Decimal
from typing import Final

from crossbook.engine.prices import DOLLAR
from crossbook.engine.times import HOUR, MICROSECOND, SECOND, time_of_day
from crossbook.inputs import values
from crossbook.inputs.calendar import NEW_YORK
from crossbook.inputs.errors import BadInput

Price = float | str | Decimal
Duration = float | dt.timedelta
Moment = str | dt.time | dt.datetime

_FLOAT_NOISE: Final = 1e-8  # in dollars; 10.02 + 0.01 is not quite 10.03


def dollars(price: int) -> float | None:
    """None for the feeds' 0, which is no price."""
    return price / DOLLAR if price else None


def timestamp(unix_ns: int) -> dt.datetime:
    return dt.datetime.fromtimestamp(unix_ns // MICROSECOND / 1e6, NEW_YORK)


def plain_number(value: object) -> object:
    """NumPy's numbers as Python's. Anything else is left for its reader to judge."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return value
    return int(value) if isinstance(value, numbers.Integral) else float(value)


def read_integer(value: object) -> int:
    return values.parse_integer(plain_number(value))


def exact_price(value: object) -> object:
    """A float without the noise that arithmetic leaves in it."""
    value = plain_number(value)
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    if abs(value - round(value, 4)) > _FLOAT_NOISE:
        raise BadInput(f"{value} is finer than $0.0001; round it, as in round(price, 2)")
    return round(value, 4)


def read_duration(value: object) -> int:
    seconds = value.total_seconds() if isinstance(value, dt.timedelta) else plain_number(value)
    if isinstance(seconds, bool) or not isinstance(seconds, int | float):
        raise BadInput(f"expected seconds or a timedelta, not {value!r}")
    if not 0 <= seconds * SECOND <= 24 * HOUR:
        raise BadInput(f"expected from 0 seconds to a day, not {value!r}")
    return round(seconds * SECOND)


def read_moment(value: object) -> tuple[dt.date | None, int]:
    """Its date, if it has one, and its market time. One with no zone is in New York."""
    if isinstance(value, dt.datetime):
        local = value.astimezone(NEW_YORK) if value.tzinfo else value
        return local.date(), read_moment(local.time())[1]
    if isinstance(value, dt.time) and value.tzinfo is None:
        at = time_of_day(value.hour, value.minute, value.second)
        return None, at + value.microsecond * MICROSECOND
    if not isinstance(value, str):
        raise BadInput(f'expected a time in New York, such as "15:45:00", not {value!r}')
    return values.parse_moment(value)


def read_moment_on(date: str, value: object) -> int:
    when, at = read_moment(value)
    if when is not None and when.isoformat() != date:
        raise BadInput(f"it is on {when}, and the day is {date}")
    return at
