"""Keeps the event loop awake between members' messages, while they come close together.

A process that sleeps has to be woken. On a virtual machine the host must first give the core
back, which at times takes milliseconds, and the caches have gone cold meanwhile.
"""

import os
from collections.abc import Callable
from typing import Final

from crossbook.engine.times import MILLISECOND, SECOND

# The scheduler favours a process that has slept. So if others want the core, sleeping is quicker.
TAKEN_AWAY_NS: Final = MILLISECOND  # a pass of the loop that takes this long was interrupted
WEIGHED_OVER_NS: Final = SECOND // 4
MOST_SHARE_LOST: Final = 0.3
REST_NS: Final = 2 * SECOND


def window_ns(busy_poll_ms: float) -> int:
    """With one core, polling would only keep it from whoever has the next message to send."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    return int(busy_poll_ms * MILLISECOND) if cores > 1 else 0


class Poller:
    """`call_soon` is the loop's: with a callback waiting, it looks at the sockets and moves on."""

    def __init__(
        self,
        window_ns: int,
        steady_ns: Callable[[], int],
        call_soon: Callable[[Callable[[], None]], object],
    ) -> None:
        self._window_ns = window_ns
        self._steady_ns = steady_ns
        self._call_soon = call_soon
        self._is_polling = False
        self._served_at = self._passed_at = self._weighed_at = steady_ns() - window_ns
        self._rests_until = self._served_at
        self._lost_ns = 0

    def note_served(self) -> None:
        """A member's input has been dealt with. One message alone starts no polling."""
        now = self._steady_ns()
        is_busy = now - self._served_at < self._window_ns
        self._served_at = self._passed_at = now
        if is_busy and not self._is_polling and now >= self._rests_until:
            self._is_polling = True
            self._call_soon(self._poll)

    def _poll(self) -> None:
        now = self._steady_ns()
        if now - self._passed_at > TAKEN_AWAY_NS:
            self._note_lost(now)
        self._passed_at = now
        self._is_polling = self._rests_until <= now < self._served_at + self._window_ns
        if self._is_polling:
            self._call_soon(self._poll)

    def _note_lost(self, now: int) -> None:
        if now - self._weighed_at > WEIGHED_OVER_NS:
            self._weighed_at, self._lost_ns = now, 0
        self._lost_ns += now - self._passed_at
        if self._lost_ns > MOST_SHARE_LOST * WEIGHED_OVER_NS:
            self._rests_until = now + REST_NS
