"""The venue without sockets. It takes turns, and in each one follows the clock and commits.

Its driver calls `run` when `Driver.wake` asks and when `wait_ns` has passed, `serve_waiting` after
each `run`, and `tick` every tenth of a second. None raises: an error goes to `fail`.
"""

from collections.abc import Callable
from typing import Final

import structlog

from crossbook.engine.exchange import TimerFault
from crossbook.engine.times import SECOND
from crossbook.gateway.ports import Link, Receiver
from crossbook.inputs import calendar
from crossbook.venue.core.clock_following import ClockFollower
from crossbook.venue.core.closing_down import ClosingDown
from crossbook.venue.core.coil import Fibre
from crossbook.venue.core.day_opener import DayOpener
from crossbook.venue.core.outages import OutageDetector, tell_of_holds
from crossbook.venue.core.sequencer import Callback, Sequencer
from crossbook.venue.core.trading_day import TradingDay
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.settings import Settings

_SHUTTING_DOWN: Final = "The venue is shutting down"

log = structlog.get_logger()


class VenueCore:
    """Nothing is written until `start`."""

    def __init__(self, opener: DayOpener, day: TradingDay, outages: OutageDetector) -> None:
        self.day = day
        self.context = opener.context
        self.clock = opener.context.clock
        self.started = False
        self.stopping = False
        self.stopped = False
        self.failure: Exception | None = None
        self._opener = opener
        self._driver = opener.context.driver
        self._coil = opener.context.coil
        self._follower = ClockFollower(self.clock, outages)
        self._closing_down: ClosingDown | None = None
        self._draining = False  # the journal is finished, and the last output is in the coil
        self._records_at_last_tick = 0
        self._time_noted_ns = 0
        self._told_of_holds = False
        self._started_at_ns = 0
        self._stall_seconds: float = opener.settings.journal.stall_seconds
        self._set_delays()

    @property
    def settings(self) -> Settings:
        return self._opener.settings

    @property
    def sequencer(self) -> Sequencer:
        return self.day.sequencer

    @property
    def ended(self) -> bool:
        return self.stopped or self.failure is not None

    @property
    def is_starting(self) -> bool:
        """Whether anything that was due at the start has yet to run."""
        sequencer = self.day.sequencer
        is_busy = sequencer.mid_timer or sequencer.gateway.is_resuming
        return is_busy or self.day.next_due_ns() <= self._started_at_ns

    def start(
        self, is_told_to_stop: Callable[[], bool] = lambda: False, on_turn: Callback = lambda: None
    ) -> None:
        """Run the timers and traders that are due. A simulated clock waits for that."""
        clock, speed = self.clock, self.clock.speed
        if clock.simulated:
            clock.simulate(clock.set_to_ns, 0)
        self._follower.start(self._stall_seconds)
        self.started, self._started_at_ns = True, clock.now_ns()
        self.run()
        while not (self.ended or self.wait_ns() or is_told_to_stop()) and self.is_starting:
            self.serve_waiting()
            self.run()
            on_turn()
        if clock.simulated:
            clock.simulate(clock.set_to_ns, speed)
        self._tell_of_holds_once()

    def _tell_of_holds_once(self) -> None:
        if not (self._told_of_holds or self.ended or self.sequencer.gateway.is_resuming):
            self._told_of_holds = True
            tell_of_holds(self.day)

    def connect(self, link: Link, host: str) -> Receiver:
        if self._coil.inbound_ns or self._coil.outbound_ns:
            return Fibre(self._coil, link, lambda fibre: MemberConnection(self, fibre, host))
        return MemberConnection(self, link, host)

    def _set_delays(self) -> None:
        rules = self.sequencer.exchange.rules
        self._coil.set_delays(rules.inbound_delay_ns, rules.outbound_delay_ns)

    # Turns

    def run(self) -> None:
        """One turn: run the timers that are due, a batch of them at most, and commit."""
        if self.ended or not self.started:
            return
        coil = self._coil
        try:
            if coil.is_carrying:
                coil.deliver_input()
            if not self._draining and self.failure is None:
                self.day.sequencer.carry_on()
                self.follow_clock()
                if self.stopping:
                    self._close_down(_SHUTTING_DOWN)
                self.day.sequencer.commit()
                if self._closing_down is not None and self._closing_down.try_to_finish():
                    self._end_day()
            if coil.is_carrying:
                coil.deliver_output()
            if self._draining and not coil.has_output and self.failure is None:
                self.stopped = True
                self._driver.on_end()
        except Exception as error:
            self.fail(error)

    def serve_waiting(self) -> None:
        """Give a turn to the members' work that is left over. Call it once the output has gone."""
        turns = self.day.sequencer.turns
        turns.end_turn()
        if not turns.has_work or self.ended or self._draining or not self.started:
            return
        try:
            self.follow_clock()
            self.day.sequencer.gateway.take_turn()
            self._driver.wake()
        except Exception as error:
            self.fail(error)

    def wait_ns(self) -> int:
        """The real time until `run` next has something to do."""
        if self._coil.is_carrying:
            return min(self._coil.wait_ns(), self._wait_for_timers_ns())
        return self._wait_for_timers_ns()

    def _wait_for_timers_ns(self) -> int:
        if self.day.sequencer.mid_timer:
            return 0
        if self._closing_down is not None or self.day.sequencer.in_flight is not None:
            return SECOND  # a member's answer, or the journal's, will wake the driver
        if self.day.sequencer.gateway.is_resuming:
            return 0
        return self.clock.until_ns(self.day.next_due_ns())

    def tick(self) -> None:
        """Heartbeats, timeouts and upkeep."""
        self.run()
        if self.ended or self._draining or not self.started:
            return
        sequencer, now = self.day.sequencer, self.clock.machine.steady_ns()
        try:
            self._tell_of_holds_once()
            sequencer.gateway.tick()
            if sequencer.records:  # until then, a crash would give the feeds another session id
                sequencer.send(sequencer.publisher.heartbeats(sequencer.at, now))
            if self.clock.simulated and now - self._time_noted_ns >= SECOND:
                self._time_noted_ns = now
                sequencer.note_time()  # so that a restart resumes within a second of here
            if sequencer.settled and sequencer.records == self._records_at_last_tick:
                sequencer.journal.idle()
            self._records_at_last_tick = sequencer.records
            sequencer.commit()
            if sequencer.turns.has_work:  # a session's cooldown has ended
                self._driver.wake()
        except Exception as error:
            self.fail(error)

    def follow_clock(self) -> None:
        """Call it before any input is applied. Unlike `run`, it may raise."""
        if self._follower.follow(self.day, self._stall_seconds):
            self._close_down("The trading day has ended")

    def set_clock(self, unix_ns: int, speed: float, arrived: Callback) -> None:
        self._follower.set_clock(self.day, unix_ns, speed, arrived)

    # Ending a day, or the process

    def stop(self) -> None:
        """Log members out and finish the journal. `Driver.on_end` says when that is done."""
        if not self.stopping and not self.ended:
            self.stopping = True
            self._close_down(_SHUTTING_DOWN)
            self._driver.wake()

    def fail(self, error: Exception) -> None:
        """Stop at once. Nothing that is not yet durable will ever be sent."""
        if self.failure is not None:
            return
        self.failure = error
        try:
            self.day.sequencer.abandon(error.symbol if isinstance(error, TimerFault) else "")
        except WriteFailed as second:
            log.error("the timer's fault could not be journalled", cause=str(second))
        self.day.sequencer.gateway.close()
        self._coil.cut()
        self._driver.on_end()

    def _close_down(self, text: str) -> None:
        """An auction that is under way ends first, so that its reports come before the Logout."""
        if self._closing_down is None and not self.day.sequencer.mid_timer:
            self.day.market.stop()
            self._closing_down = ClosingDown(self.day.sequencer, self.clock.machine, text)

    def _end_day(self) -> None:
        if self.stopping:
            self._draining = True
            return
        old = self.day
        self.day = day = self._opener.roll_over(old)
        self._follower.on_new_day()
        self._stall_seconds = self.settings.journal.stall_seconds
        self._closing_down = None
        self._set_delays()
        self._coil.deliver_output()  # if the delay has ended, the old day's packets still go first
        day.sequencer.commit()
        self._driver.on_new_day()
        market = calendar.closure(day.date) or "trading day"
        log.info("new day", date=day.header.date, market=market)
        old.sequencer.journal.close()
        self._driver.wake()


class MemberConnection:
    """Moves market time before a member's input is read, and turns an error into a failure."""

    def __init__(self, core: VenueCore, link: Link, host: str) -> None:
        self._core = core
        self._sequencer = core.sequencer
        self._connection = core.sequencer.gateway.connect(link, host)

    def receive(self, data: bytes) -> None:
        self._guarded(self._connection.receive, data)

    def writable(self) -> None:
        self._guarded(self._connection.writable)

    def lost(self) -> None:
        self._guarded(self._connection.lost)

    def _guarded(self, call: Callable[..., None], *arguments: bytes) -> None:
        core = self._core
        if core.failure is None and not self._sequencer.finished:
            try:
                core.follow_clock()
                call(*arguments)
            except Exception as error:
                core.fail(error)
