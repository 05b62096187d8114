"""Trading days, early closes and New York time.

`holidays` takes a tenth of a second to import, so it is loaded on first use.
"""

from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Final
from zoneinfo import ZoneInfo

from crossbook.engine.times import SECOND, Day, time_of_day

NEW_YORK: Final = ZoneInfo("America/New_York")
FIRST_YEAR: Final = 1971  # feed timestamps are Unix time
LAST_YEAR: Final = 2100  # where the holiday calendar ends

_SATURDAY: Final = 5
_ONE_DAY: Final = timedelta(days=1)


def day_of(when: date) -> Day:
    """What the NYSE calendar says of a date."""
    trading = closure(when) is None
    early_close = trading and when in _holidays(when.year, "half_day")
    return Day(when.isoformat(), midnight_epoch_ns(when), trading, early_close)


def closure(when: date) -> str | None:
    """Why the market is closed on a date ("Saturday", "Good Friday"), or None if it is open."""
    if when.weekday() >= _SATURDAY:
        return "Saturday" if when.weekday() == _SATURDAY else "Sunday"
    return _holidays(when.year, "public").get(when)


def latest_full_day(when: date) -> date:
    """The date itself, or the last day before it, on which the market has its usual hours."""
    while why_not_full(when):
        when -= _ONE_DAY
    return when


def why_not_full(when: date) -> str | None:
    """What keeps a date from being a full trading day ("Sunday", "an early close"), or None."""
    return closure(when) or ("an early close" if day_of(when).early_close else None)


def next_trading_day(when: date) -> date:
    """The first trading day after a date."""
    when += _ONE_DAY
    while closure(when):
        when += _ONE_DAY
    return when


def midnight_epoch_ns(when: date) -> int:
    """Counted back from noon, so that daytime reads true on a Sunday when the clocks change."""
    noon = datetime.combine(when, time(12), NEW_YORK)
    return int(noon.timestamp()) * SECOND - time_of_day(12)


def new_york_time(epoch_ns: int) -> tuple[date, int]:
    """The date and the time of day that clocks in New York show at a Unix instant."""
    seconds, fraction = divmod(epoch_ns, SECOND)
    local = datetime.fromtimestamp(seconds, NEW_YORK)
    return local.date(), time_of_day(local.hour, local.minute, local.second) + fraction


@lru_cache(maxsize=8)
def _holidays(year: int, category: str) -> dict[date, str]:
    import holidays

    return dict(holidays.financial_holidays("NYSE", years=year, categories=(category,)))
