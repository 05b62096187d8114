"""Notices when the wall clock has run on without the venue, and tells the engine."""

import structlog

from crossbook.venue.core.clock import Clock
from crossbook.venue.core.trading_day import TradingDay

log = structlog.get_logger()


class OutageDetector:
    def __init__(self, was_down: bool, grace_ms: int) -> None:
        """`was_down`: the process is resuming a day. A match missed by `grace_ms` is run late."""
        self._down = was_down
        self._grace_ms = grace_ms
        self._idle_ns = 0  # the clock's last reading, less the time that the venue has worked

    def start(self, clock: Clock) -> None:
        self._idle_ns = clock.now_ns() - clock.machine.busy_ns()

    def check(self, day: TradingDay, clock: Clock, now_ns: int, stall_ns: float) -> None:
        """Call it with each reading of the wall clock, before market time follows it.

        Time that the venue spent working is no outage: the matches that fell due are run late.
        """
        idle_ns = now_ns - clock.machine.busy_ns()
        stalled = not self._down and idle_ns - self._idle_ns > stall_ns
        self._idle_ns = idle_ns
        if not (self._down or stalled):
            return
        target = now_ns - day.midnight_ns
        until = min(target, day.last_instant)
        if until > day.sequencer.at:
            day.sequencer.outage(until, self._grace_ms)
        self._down = target > until  # the outage goes on into the next day
        if stalled:
            log.warning("the wall clock leapt, or the process stood still; counted as an outage")
            tell_of_holds(day)


def tell_of_holds(day: TradingDay) -> None:
    if held := day.held():
        log.warning(
            "symbols are held for the operator: run their auctions late with "
            "`crossbook ctl run_auction`, or declare a contingency",
            count=len(held),
            symbols=held[:20],
        )
