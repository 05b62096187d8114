"""Shares the one thread among the members, in turns of a few milliseconds.

Work is counted in the engine's steps. A turn also ends by the clock, so that it stays short on a
slow machine, and where some work is not counted.
"""

from collections import deque
from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

STEP_NS: Final[i64] = 30  # about what a step takes when compiled
MESSAGE_STEPS: Final[i64] = 100  # for each one that a member sends, besides its bytes
EVENT_STEPS: Final[i64] = 20
BYTES_IN_A_STEP: Final[i64] = 4

TURN_STEPS: Final[i64] = 100_000
LEAST_SHARE_STEPS: Final[i64] = TURN_STEPS // 10
# The most that waits to be journalled, as it does while a replicated record is in flight
BATCH_STEPS: Final[i64] = 4 * TURN_STEPS


class Task:
    """Work that can stop between any two of its pieces, and go on in a later turn."""

    def __init__(self) -> None:
        self.is_queued = False

    def is_ready(self, now: int) -> bool:
        return True

    def work(self) -> bool:
        """Do one piece, and more while `Turns.has_room`. True if some is left."""
        raise NotImplementedError


@final
class Turns:
    def __init__(self, steady_ns: Callable[[], int]) -> None:
        self.steps: i64 = 0  # since the day began
        self.now = steady_ns()  # as last read
        self._steady_ns = steady_ns
        self._queue: deque[Task] = deque()
        self._used: i64 = 0  # of this turn
        self._batch_began_at: i64 = 0
        self._held = False
        # Where the share of the task in hand ends
        self._last_step: i64 = 0
        self._deadline = 0

    # For tasks

    def spend(self, steps: i64) -> None:
        self.steps += steps

    def read_clock(self) -> int:
        self.now = self._steady_ns()
        return self.now

    def has_room(self) -> bool:
        return self.read_clock() < self._deadline and self.steps < self._last_step

    def queue(self, task: Task) -> None:
        if not task.is_queued:
            task.is_queued = True
            self._queue.append(task)

    def start(self, task: Task) -> None:
        """New work gets a share at once, even in a turn that others have used up."""
        if task.is_queued:
            return
        if task.is_ready(self.read_clock()) and self._is_open:
            self._give(task, max(TURN_STEPS - self._used, LEAST_SHARE_STEPS))
        else:
            self.queue(task)

    # For whoever runs the gateway

    def hold(self, held: bool) -> None:
        self._held = held

    def start_batch(self) -> None:
        """All that was done so far has gone to the journal."""
        self._batch_began_at = self.steps

    def end_turn(self) -> None:
        self._used = 0

    @property
    def has_work(self) -> bool:
        return len(self._queue) > 0 and self._is_open and self._count_ready() > 0

    def take_turn(self) -> None:
        """Give equal shares to the tasks that are ready. Any left out are first next time."""
        share = max(TURN_STEPS // max(1, self._count_ready()), LEAST_SHARE_STEPS)
        for _ in range(len(self._queue)):
            if self._used >= TURN_STEPS or not self._is_open:
                break
            task = self._queue.popleft()
            task.is_queued = False
            if task.is_ready(self.now):
                self._give(task, share)
            else:
                self.queue(task)

    @property
    def _is_open(self) -> bool:
        return not self._held and self.steps - self._batch_began_at < BATCH_STEPS

    def _count_ready(self) -> i64:
        now = self.read_clock()
        return len([task for task in self._queue if task.is_ready(now)])

    def _give(self, task: Task, share: i64) -> None:
        """One task may start another, and then gets the rest of its own share back."""
        last_step, deadline, used = self._last_step, self._deadline, self._used
        first_step, began = self.steps, self.now
        self._last_step = first_step + share
        self._deadline = began + int(share * STEP_NS)
        if task.work():
            self.queue(task)
        self._used = used + max(self.steps - first_step, i64(self.now - began) // STEP_NS)
        self._last_step, self._deadline = last_step, deadline
