"""The host's clocks, and a wall clock that does not follow the host's when that goes wrong."""

import time
from collections.abc import Callable
from typing import Final, final

import structlog

from crossbook.engine.times import SECOND

LARGEST_PLAIN_STEP_NS: Final = SECOND  # such a correction is followed at once

log: Final = structlog.get_logger()


def _suspended_ns() -> int:
    """The steady clock stands still while the host sleeps. Only Linux says for how long."""
    since_boot: int | None = getattr(time, "CLOCK_BOOTTIME", None)
    if since_boot is None:
        return 0
    return time.clock_gettime_ns(since_boot) - time.clock_gettime_ns(time.CLOCK_MONOTONIC)


@final
class MachineClocks:
    """Tests put their own in its place. `busy_ns` runs only while this thread is working."""

    def __init__(
        self,
        wall_ns: Callable[[], int] = time.time_ns,
        steady_ns: Callable[[], int] = time.monotonic_ns,
        busy_ns: Callable[[], int] = time.thread_time_ns,
        suspended_ns: Callable[[], int] = _suspended_ns,
    ) -> None:
        self.wall_ns = wall_ns
        self.steady_ns = steady_ns
        self.busy_ns = busy_ns
        self.suspended_ns = suspended_ns


@final
class TrustedWallClock:
    """Market time cannot go back, so a moment of a wrong clock could end the day for good.

    When the host's clock is set, this one runs on by the steady clock. It takes up the new time
    only if that lasts.
    """

    def __init__(self, machine: MachineClocks) -> None:
        self.doubted_step_ns = 0  # how far the host's clock is ahead, while it is not believed
        self._machine = machine
        self._offset_ns = machine.wall_ns() - machine.steady_ns()
        self._suspended_ns = machine.suspended_ns()
        self._doubted_since = 0
        self._patience_ns = 0

    def set_patience(self, patience_ns: int) -> None:
        self._patience_ns = patience_ns

    def now_ns(self) -> int:
        wall, steady = self._machine.wall_ns(), self._machine.steady_ns()
        if _is_plain(wall - steady - self._offset_ns) and not self.doubted_step_ns:
            self._offset_ns = wall - steady
            return wall
        self._weigh_step()
        return self._machine.steady_ns() + self._offset_ns

    def _weigh_step(self) -> None:
        """It reads the clocks again, since the process may have been stopped between the two."""
        machine = self._machine
        suspended_ns = machine.suspended_ns()
        self._offset_ns += suspended_ns - self._suspended_ns
        self._suspended_ns = suspended_ns
        steady = machine.steady_ns()
        step = machine.wall_ns() - steady - self._offset_ns
        if _is_plain(step):
            if self.doubted_step_ns:
                log.info("the host's clock is right again")
            self.doubted_step_ns = 0
        elif not self.doubted_step_ns or not _is_plain(step - self.doubted_step_ns):
            self.doubted_step_ns, self._doubted_since = step, steady
            log.error(
                "the host's clock has been set; the venue keeps its own time unless that lasts",
                by_seconds=round(step / SECOND, 1),
                for_seconds=self._patience_ns / SECOND,
            )
        elif steady - self._doubted_since >= self._patience_ns:
            self._offset_ns += step
            self.doubted_step_ns = 0
            log.warning("the venue now follows the host's clock", by_seconds=round(step / SECOND))


def _is_plain(step_ns: int) -> bool:
    return -LARGEST_PLAIN_STEP_NS <= step_ns <= LARGEST_PLAIN_STEP_NS
