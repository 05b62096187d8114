"""A progress bar below the log, for a start that has hours of a market to play."""

from typing import Final

from crossbook.engine.times import SECOND, format_seconds
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.server.logs import show_status

PATIENCE_NS: Final = SECOND // 2
REDRAW_NS: Final = SECOND // 5
WIDTH: Final = 30


class StartBar:
    """It goes by market time: where that lies in a capture is not known until it is reached."""

    def __init__(self, core: VenueCore) -> None:
        self._core = core
        self._to_ns = core.clock.set_to_ns if core.clock.simulated else core.clock.now_ns()
        self._from_ns = 0
        self._due_ns = core.clock.machine.steady_ns() + PATIENCE_NS

    def update(self) -> None:
        day, now = self._core.day, self._core.clock.machine.steady_ns()
        at = day.market.played_to_ns
        self._from_ns = self._from_ns or at
        if now >= self._due_ns and day.market.is_on:
            self._due_ns = now + REDRAW_NS
            share = min(1, (at - self._from_ns) / max(1, self._to_ns - self._from_ns))
            bar = ("#" * int(share * WIDTH)).ljust(WIDTH, "-")
            times = [format_seconds(each - day.midnight_ns) for each in (at, self._to_ns)]
            show_status(f"{times[0]} [{bar}] {share:4.0%} of the way to {times[1]}")

    def close(self) -> None:
        show_status("")
