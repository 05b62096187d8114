"""How much of one kind of work the command or timer in hand may still do."""

from typing import Final, final

from mypy_extensions import i64

_LEAST_DIVISOR: Final[i64] = 1_000


@final
class Allowance:
    """A command has all of it. A member can set timers in any number of symbols, so the timers of
    one second share it, though each is left at least a thousandth.
    """

    def __init__(self, limit: i64) -> None:
        self.used: i64 = 0
        self._limit = limit
        self._used_by_timers: i64 = 0
        self._most_carried: i64 = limit - max(1, limit // _LEAST_DIVISOR)

    @property
    def left(self) -> i64:
        return self._limit - self.used

    def use(self, amount: i64) -> None:
        self.used += amount

    def reset(self, used: i64) -> None:
        self.used = used

    def start_timer(self, is_new_second: bool) -> None:
        self.used = 0 if is_new_second else self._used_by_timers

    def carry_over(self) -> None:
        """To the next work of this second's timers."""
        self.used = self._used_by_timers = max(0, min(self.used, self._most_carried))
