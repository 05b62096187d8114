"""The engine's alarms. A symbol has at most one of each kind set."""

from enum import IntEnum
from heapq import heappop, heappush
from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.times import NEVER, SECOND


class Timer(IntEnum):
    """Timers due at one instant fire in this order, and within a kind in listing order."""

    BELL = 0  # a session change is announced first
    START = 1
    OPEN = 2
    CLOSE = 3
    END = 4
    REOPENING = 5
    CIRCUIT_BREAKER_END = 6
    SECONDARY_CLOSE = 7
    LIMIT_STATE = 8
    BANDS = 9
    EXPIRY = 10  # an order that expires at a match takes part in it
    INFORMATION = 11
    LAST_BELL = 12


_KINDS: Final = list(Timer)
MARKET_WIDE: Final = -1
_OWNER_BITS: Final = 24
_SLOT_BITS: Final = _OWNER_BITS + 4


@final
class Timers:
    """A heap entry packs its time, kind and owner into one integer, which compares quickly."""

    def __init__(self) -> None:
        self.next_at: i64 = NEVER
        self._heap: list[int] = []
        self._due: dict[int, int] = {}  # a heap entry that disagrees with this was superseded

    def set(self, timer: Timer, owner: int, at: int) -> None:
        """Replaces the owner's earlier timer of this kind. NEVER clears it."""
        slot = int(timer) << _OWNER_BITS | owner - MARKET_WIDE
        if self._due.get(slot, NEVER) != at:
            self._due[slot] = at
            if at != NEVER:
                heappush(self._heap, at << _SLOT_BITS | slot)
                self.next_at = min(self.next_at, at)

    def pop(self) -> tuple[Timer | None, int]:
        """The timer due at `next_at` and its owner. None if it was superseded."""
        at, slot = divmod(heappop(self._heap), 1 << _SLOT_BITS)
        self.next_at = self._heap[0] >> _SLOT_BITS if self._heap else NEVER
        owner = slot % (1 << _OWNER_BITS) + MARKET_WIDE
        if self._due[slot] != at:
            return None, owner
        self._due[slot] = NEVER
        return _KINDS[slot >> _OWNER_BITS], owner


@final
class Expiries:
    """When a symbol's GTT orders expire. One timer, set for the earliest, serves them all."""

    def __init__(self) -> None:
        self._heap: list[tuple[int, int]] = []
        self._second: i64 = 0
        self._units: i64 = 0  # of the repricing that expiries have caused in that second

    @property
    def next_at(self) -> int:
        return self._heap[0][0] if self._heap else NEVER

    def add(self, at: int, order_number: int) -> None:
        heappush(self._heap, (at, order_number))

    def pop(self) -> int:
        """The number of the order that expires at `next_at`."""
        return heappop(self._heap)[1]

    def work_in_second_of(self, now: i64) -> i64:
        return self._units if now // SECOND == self._second else 0

    def note_work(self, now: i64, units: i64) -> None:
        self._units = units
        self._second = now // SECOND
