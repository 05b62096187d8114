"""How busy the market is through the day, as a percentage of the average for regular hours."""

from typing import Final, final

from crossbook.engine.copying import Copyable
from crossbook.engine.times import MINUTE

# Each row holds until so many minutes after the open, or from so many before the close.
_AFTER_THE_OPEN: Final = ((5, 380), (15, 220), (30, 150), (60, 110), (120, 85))
_BEFORE_THE_CLOSE: Final = ((10, 340), (30, 150), (60, 95), (120, 75))
_MIDDAY: Final = 70
_NEAR_THE_SESSION: Final = ((30, 15),)
_EXTENDED_HOURS: Final = 4


@final
class Pace(Copyable):
    def __init__(self, open_at: int, close_at: int) -> None:
        self._by_minute = [
            _percent(minute - open_at // MINUTE, close_at // MINUTE - minute - 1)
            for minute in range(26 * 60)  # the day on which the clocks go back is longer
        ]

    def at(self, now: int) -> int:
        return self._by_minute[now // MINUTE]


def _percent(since_the_open: int, to_the_close: int) -> int:
    outside = -min(since_the_open, to_the_close) - 1
    if outside >= 0:
        return _look_up(_NEAR_THE_SESSION, outside, _EXTENDED_HOURS)
    return max(
        _look_up(_AFTER_THE_OPEN, since_the_open, _MIDDAY),
        _look_up(_BEFORE_THE_CLOSE, to_the_close, _MIDDAY),
    )


def _look_up(rows: tuple[tuple[int, int], ...], minutes: int, otherwise: int) -> int:
    return next((percent for until, percent in rows if minutes < until), otherwise)
