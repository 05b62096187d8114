"""A strategy's timers, in market time."""

from heapq import heapify, heappop, heappush
from typing import Final

from crossbook.engine.times import NEVER
from crossbook.inputs.errors import BadInput

MAX_TIMERS: Final = 100_000


class Timer:
    """What `Strategy.timer` returns, and `on_timer` is given."""

    def __init__(self, name: str, every_ns: int) -> None:
        self.name = name
        self.every_ns = every_ns
        self.is_canceled = False

    def cancel(self) -> None:
        self.is_canceled = True

    def __repr__(self) -> str:
        return f"Timer({self.name!r})"


class Timers:
    """Those that are due at one time fire in the order in which they were set."""

    def __init__(self) -> None:
        self._due: list[tuple[int, int, Timer]] = []
        self._count = 0

    def __len__(self) -> int:
        return len(self._due)

    @property
    def next_at(self) -> int:
        while self._due and self._due[0][2].is_canceled:
            heappop(self._due)
        return self._due[0][0] if self._due else NEVER

    def set(self, at: int, timer: Timer) -> None:
        if len(self._due) >= MAX_TIMERS:
            self._due = [entry for entry in self._due if not entry[2].is_canceled]
            heapify(self._due)
            if len(self._due) >= MAX_TIMERS:
                raise BadInput(f"a strategy may have {MAX_TIMERS:,} timers at once")
        self._count += 1
        heappush(self._due, (at, self._count, timer))

    def pop(self, skip_to: int) -> Timer:
        """The one at `next_at`. If it repeats, its turns up to `skip_to` are left out."""
        at, _, timer = heappop(self._due)
        if timer.every_ns:
            turns = max(1, (skip_to - at) // timer.every_ns + 1)
            self.set(at + turns * timer.every_ns, timer)
        return timer
