"""How fast one session may go. While it must wait, what it sends stays in its socket."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.times import SECOND
from crossbook.gateway.settings import FixSettings
from crossbook.gateway.turns import UNIT_NS

LONG_COMMAND_UNITS: Final[i64] = 160_000
# Repricing is mostly of other members' orders. If this much of it were not excused, one member's
# pegs could make every member who moves the quote cool down.
EXCUSED_REPRICING_UNITS: Final[i64] = 500_000
LONGEST_COOLDOWN_NS: Final = 10 * SECOND
EXCESS_SAVED_UP_NS: Final = 16 * SECOND  # an idle session saves up this long an allowance


@final
class RateLimit:
    """Counts a session's messages in each second. A limit of 0 is none."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._second_began = 0
        self._count = 0

    @property
    def is_exceeded(self) -> bool:
        return self._count > self.limit

    def count(self, now: int) -> None:
        if self.limit:
            if not 0 <= now - self._second_began < SECOND:
                self._second_began = now
                self._count = 0
            self._count += 1


@final
class Pace:
    """Its times are those of the steady clock."""

    def __init__(self, settings: FixSettings, now: int) -> None:
        self._cooldown_factor = settings.cooldown_factor
        self._bytes_per_second = settings.max_excess_bytes_per_second
        self._cools_until = now
        self._excess_paid_until = now - EXCESS_SAVED_UP_NS

    def must_wait(self, now: int) -> bool:
        return now < self._cools_until or now < self._excess_paid_until

    def cool_down_after(self, units: i64, now: int) -> int:
        """A command cannot be split, so a long one must be rare. Returns the cooldown's length."""
        beyond_ns = int((units - LONG_COMMAND_UNITS) * UNIT_NS)
        cooldown_ns = min(beyond_ns * self._cooldown_factor, LONGEST_COOLDOWN_NS)
        self._cools_until = max(self._cools_until, now + cooldown_ns)
        return cooldown_ns

    def count_excess(self, size: int, now: int) -> None:
        """Bytes that the journal must take, and that are no part of ordinary trading."""
        paid_until = max(self._excess_paid_until, now - EXCESS_SAVED_UP_NS)
        self._excess_paid_until = paid_until + size * SECOND // self._bytes_per_second
