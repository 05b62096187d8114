"""Shares the one thread among the members, in turns of a few milliseconds.

Work is counted in the engine's units. A turn also ends by the clock, so that it stays short on a
slow machine, and where some work is not counted.
"""

from collections import deque
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

UNIT_NS: Final[i64] = 30  # about what a unit takes when compiled
MESSAGE_UNITS: Final[i64] = 100  # for each one that a member sends, besides its bytes
EVENT_UNITS: Final[i64] = 20
BYTES_IN_A_UNIT: Final[i64] = 4

TURN_UNITS: Final[i64] = 100_000
LONE_TURN_UNITS: Final[i64] = 7 * TURN_UNITS  # with one member, who then needs fewer syncs
LEAST_SLICE_UNITS: Final[i64] = TURN_UNITS // 5
CLOCK_READING_UNITS: Final[i64] = 1_000  # the clock is read once in this much work
# The most that waits to be journalled, as it does while a replicated record is in flight
BATCH_UNITS: Final[i64] = 4 * TURN_UNITS


class Task:
    """Work that can stop between any two of its pieces, and go on in a later turn."""

    def __init__(self) -> None:
        self.is_queued = False
        self.overrun: i64 = 0  # the units by which long pieces have taken it past its share

    def is_ready(self, now: int) -> bool:
        return True

    def work(self) -> bool:
        """Do one piece, and more while `Turns.has_room`. True if some is left."""
        raise NotImplementedError


@final
class Turns:
    def __init__(self, steady_ns: Callable[[], int]) -> None:
        self.units: i64 = 0  # since the day began
        self.excused_units: i64 = 0  # of those, what no session has to cool down for
        self.now = steady_ns()  # as last read
        self._steady_ns = steady_ns
        self._units_at_reading: i64 = 0
        self._queue: deque[Task] = deque()
        self._turn_units = TURN_UNITS
        self._used: i64 = 0  # of this turn
        self._batch_began_at: i64 = 0
        self._held = False
        # Where the slice of the task in hand ends
        self._last_unit: i64 = 0
        self._deadline = 0

    # For tasks

    def spend(self, units: i64) -> None:
        self.units += units

    def excuse(self, units: i64) -> None:
        self.excused_units += units

    def read_clock(self) -> int:
        self.now = self._steady_ns()
        self._units_at_reading = self.units
        return self.now

    def has_room(self) -> bool:
        if self.units - self._units_at_reading >= CLOCK_READING_UNITS:
            self.read_clock()
        return self.units < self._last_unit and self.now < self._deadline

    def queue(self, task: Task) -> None:
        if not task.is_queued:
            task.is_queued = True
            self._queue.append(task)

    def start(self, task: Task) -> None:
        """New work gets a slice at once, even in a turn that others have used up."""
        if task.is_queued:
            return
        if task.is_ready(self.read_clock()) and self._is_open and not task.overrun:
            self._give(task, max(self._turn_units - self._used, LEAST_SLICE_UNITS))
        else:
            self.queue(task)

    # For whoever runs the gateway

    def note_connections(self, count: int) -> None:
        self._turn_units = TURN_UNITS if count > 1 else LONE_TURN_UNITS

    def hold(self, held: bool) -> None:
        self._held = held

    def start_batch(self) -> None:
        """All that was done so far has gone to the journal."""
        self._batch_began_at = self.units

    def end_turn(self) -> None:
        self._used = 0

    @property
    def has_work(self) -> bool:
        return len(self._queue) > 0 and self._is_open and len(self._ready()) > 0

    def take_turn(self) -> None:
        """Give equal slices to the tasks that are ready. Any left out are first next time.

        One that has overrun gives up its slices until the others have caught up, or are done.
        """
        ready = self._ready()
        size = max(self._turn_units // max(1, len(ready)), LEAST_SLICE_UNITS)
        least_overrun: i64 = min([task.overrun for task in ready]) if ready else 0
        for _ in range(len(self._queue)):
            if self._used >= self._turn_units or not self._is_open:
                break
            task = self._queue.popleft()
            task.is_queued = False
            if not task.is_ready(self.now):
                self.queue(task)
            elif task.overrun > least_overrun:
                task.overrun = max(least_overrun, task.overrun - size)
                self.queue(task)
            else:
                self._give(task, size)

    @property
    def _is_open(self) -> bool:
        return not self._held and self.units - self._batch_began_at < BATCH_UNITS

    def _ready(self) -> list[Task]:
        now = self.read_clock()
        return [task for task in self._queue if task.is_ready(now)]

    def _give(self, task: Task, size: i64) -> None:
        """One task may start another, and then gets the rest of its own slice back."""
        last_unit, deadline, used = self._last_unit, self._deadline, self._used
        first_unit, began = self.units, self.now
        self._last_unit = first_unit + size
        self._deadline = began + int(size * UNIT_NS)
        if task.work():
            self.queue(task)
        taken = max(self.units - first_unit, i64(self.now - began) // UNIT_NS)
        was_long = self.units - first_unit > size + LEAST_SLICE_UNITS  # and no pause of the host
        task.overrun = taken - size if was_long else 0
        self._used = used + taken
        self._last_unit, self._deadline = last_unit, deadline
