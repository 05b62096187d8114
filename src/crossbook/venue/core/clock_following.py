"""Keeps market time up with the clock, whether that is the wall clock or a simulated one."""

from typing import Final

from crossbook.engine.times import SECOND
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.outages import OutageDetector
from crossbook.venue.core.sequencer import Callback
from crossbook.venue.core.trading_day import TradingDay
from crossbook.venue.journal.contents import SPEED

# How long `follow` may skip its outage and scenario checks. A stall is measured no more exactly.
CHECK_INTERVAL_NS: Final = SECOND // 10


class ClockFollower:
    def __init__(self, clock: Clock, outages: OutageDetector) -> None:
        self._clock = clock
        self._outages = outages
        self._next_check_at = 0  # before this market time, only the engine's timers can be due
        self._jumps: list[tuple[int, Callback]] = []  # each one's Unix time, and whom to tell

    def start(self, stall_seconds: float) -> None:
        self._clock.wall.set_patience(int(stall_seconds * SECOND))
        self._outages.start(self._clock)

    def on_new_day(self) -> None:
        self._next_check_at = 0

    def follow(self, day: TradingDay, stall_seconds: float) -> bool:
        """Move market time towards the clock's. True if the day has run to its end.

        It goes a batch at a time. Members wait until the wall clock is reached, so that no order
        is backdated. They do not wait for a simulated clock, which may be hours ahead, nor for
        timers that some member's orders have made slow. They always wait for a timer to end.
        """
        if day.sequencer.mid_timer:
            return False
        clock = self._clock
        now = clock.now_ns()
        target = now - day.midnight_ns
        is_quiet = target < self._next_check_at and not day.market.is_on
        if is_quiet and day.sequencer.advance(target):
            return False
        if day.sequencer.gateway.is_resuming:
            return False
        if not (clock.simulated or day.sequencer.mid_timer):
            self._outages.check(day, clock, now, stall_seconds * SECOND)
        until = min(target, day.last_instant)
        reached = day.advance(until, clock.simulated)
        excused = clock.simulated or day.sequencer.is_slowed_by_repricing
        day.sequencer.turns.hold(day.sequencer.mid_timer or not (reached or excused))
        if self._jumps:  # a fast clock may never be reached, but the time that it was set to is
            self._finish_jumps(day, day.reached_ns if reached else day.reached_ns - 1)
        if not reached:
            self._next_check_at = 0
            return False
        if not self._jumps:
            next_line = day.scenario.next_at()
            self._next_check_at = min(until + CHECK_INTERVAL_NS, next_line, day.last_instant)
        return target > until

    def set_clock(self, day: TradingDay, unix_ns: int, speed: float, arrived: Callback) -> None:
        """`arrived` is called once every timer up to `unix_ns` has run, and that is durable."""
        self._jumps.append((unix_ns, arrived))
        self._next_check_at = 0
        self._clock.simulate(max(at for at, _ in self._jumps), speed)
        day.sequencer.remark(SPEED, speed)

    def _finish_jumps(self, day: TradingDay, reached: int) -> None:
        jumps = self._jumps
        self._jumps = [(at, arrived) for at, arrived in jumps if at > reached]
        for at, arrived in jumps:
            if at <= reached:
                day.sequencer.note_time()
                day.sequencer.when_durable(arrived)
