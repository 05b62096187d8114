"""Market time, as Unix nanoseconds: the wall clock's, or a simulated clock's."""

from typing import Final, final

from crossbook.engine.times import NEVER
from crossbook.venue.core.host_clock import MachineClocks, TrustedWallClock

MAX_SPEED: Final = 100_000


@final
class Clock:
    """Follows the wall clock until `simulate` is called."""

    def __init__(self, machine: MachineClocks) -> None:
        self.machine = machine
        self.wall = TrustedWallClock(machine)
        self.simulated = False
        self.speed = 1.0
        self.set_to_ns = 0
        self._set_when = 0

    def simulate(self, unix_ns: int, speed: float) -> None:
        """Run on from `unix_ns`, at `speed` times real time. Speed 0 is paused."""
        self.simulated = True
        self.speed = speed
        self.set_to_ns = unix_ns
        self._set_when = self.machine.steady_ns()

    def now_ns(self) -> int:
        if not self.simulated:
            return self.wall.now_ns()
        return self.set_to_ns + int((self.machine.steady_ns() - self._set_when) * self.speed)

    def until_ns(self, unix_ns: int) -> int:
        """The real time left until the clock reads `unix_ns`."""
        ahead = unix_ns - self.now_ns()
        if ahead <= 0:
            return 0
        return int(min(ahead / self.speed, float(NEVER))) if self.speed else NEVER

    def since_ns(self, unix_ns: int) -> int:
        """The real time since the clock read `unix_ns`, or was set past it."""
        if not self.simulated:
            return max(0, self.wall.now_ns() - unix_ns)
        since_set = self.machine.steady_ns() - self._set_when
        if unix_ns <= self.set_to_ns or not self.speed:
            return since_set
        return max(0, since_set - int((unix_ns - self.set_to_ns) / self.speed))
