"""The venue without sockets: it keeps the day's sequencer up with the clock, and changes days.

Whoever drives it calls `run` when `Surroundings.wake` asks and when `wait_ns` has passed, and
`tick` every tenth of a second. None of these raises: see `fail`.
"""

import dataclasses
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import Final

import msgspec
import structlog

import crossbook
from crossbook.engine.commands.operator import Hold, ListSymbol
from crossbook.engine.exchange import TimerFault
from crossbook.engine.terms import ShortSaleState
from crossbook.engine.times import SECOND
from crossbook.gateway.ports import Link
from crossbook.inputs import calendar
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.gapfill import Archive
from crossbook.marketdata.publisher import new_session_id
from crossbook.scenario.rules import rules_object
from crossbook.venue.core.live_scenario import Backdrop, Part
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import (
    DAY,
    RECEIPTS,
    RESUMED,
    SPEED,
    STOPPED,
    Callback,
    Sequencer,
    Surroundings,
)
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.header import Header
from crossbook.venue.journal.store import Store
from crossbook.venue.settings import Settings
from crossbook.venue.settings.symbols import next_listings

LOGOUT_NS: Final = 3 * SECOND  # how long members get to answer a Logout
PLAIN_NS: Final = SECOND // 10  # a stall is measured to within this
ONE_DAY: Final = timedelta(days=1)

log = structlog.get_logger()


def date_at(unix_ns: int) -> date:
    """An instant's day. Before a clock change, the day ends an hour off midnight."""
    when = calendar.new_york_time(unix_ns)[0] + ONE_DAY
    while calendar.midnight_epoch_ns(when) > unix_ns:
        when -= ONE_DAY
    return when


class Days:
    """Start it with `begin` or `resume`, which write nothing, and then `start`."""

    sequencer: Sequencer
    header: Header
    archive: Archive

    def __init__(
        self, settings: Settings, store: Store, surroundings: Surroundings, backdrop: Backdrop
    ) -> None:
        self.settings = settings
        self.store = store
        self.surroundings = surroundings
        surroundings.elsewhere = settings.elsewhere
        self.clock = surroundings.clock
        self.reload: Callable[[], Settings] = lambda: self.settings  # called for each new day
        self.on_day: Callback = lambda: None  # a new day has replaced the last
        self.on_end: Callback = lambda: None  # `stopped` or `failure` has been set
        self.grace_ms = 0  # a match missed by no more than this is run late
        self.started = False
        self.stopping = False
        self.stopped = False
        self.failure: Exception | None = None
        self._backdrop = backdrop
        self._part = Part()
        self._last_instant = 0  # of the day, in market time
        self._logout_until: int | None = None
        self._slept = False  # market time has passed without the venue
        self._looked_ns = 0  # the clock's last reading
        self._plain_until = 0  # before this, only the engine's own timers can fall due
        self._arrivals: list[tuple[int, Callback]] = []
        self._ticked_records = 0
        self._noted_ns = 0

    # Starting

    def begin(self) -> None:
        """The first day of an empty journal."""
        self._open_day(date_at(self.clock.now_ns()), [], {}, 0)
        if missed := self._backdrop.dates_before(self.header.date):
            log.warning(
                "the scenario's earlier days do not play, nor their listings; "
                "start --clock on its first day, and jump",
                dates=missed[:20],
            )

    def resume(self, header: Header, recovery: Recovery) -> None:
        """Carry on with a recovered day."""
        sequencer = recovery.sequencer
        self._adopt(header, sequencer, self._backdrop.part_for(header.date, header.scenario_played))
        self._part.take(sequencer.at)
        if recovery.speed is not None:
            self.clock.simulate(self.reached_ns, recovery.speed)
        self._slept = not self.clock.simulated
        sequencer.remark(RESUMED, True)
        for symbol in recovery.faults:
            sequencer.operate(Hold(symbol))
            log.warning("a timer of this symbol stopped the last process", symbol=symbol)
        sequencer.gateway.resume()

    def start(self) -> None:
        """Run the timers that are due. A simulated clock waits for that."""
        clock, speed = self.clock, self.clock.speed
        if clock.simulated:
            clock.simulate(clock.set_to_ns, 0)
        self._looked_ns = clock.now_ns()
        self.started = True
        self.run()
        while not self.ended and self.wait_ns() == 0:
            self.run()
        if clock.simulated:
            clock.simulate(clock.set_to_ns, speed)
        self._tell_of_holds()

    # Running

    @property
    def ended(self) -> bool:
        return self.stopped or self.failure is not None

    @property
    def reached_ns(self) -> int:
        """The engine's time as Unix time. It trails the clock while timers are being run."""
        return self.sequencer.day.midnight_epoch_ns + self.sequencer.at

    def connect(self, link: Link, host: str) -> "Peer":
        return Peer(self, link, host)

    def run(self) -> None:
        """One turn: run due timers, at most a batch of them, and commit."""
        if self.ended or not self.started:
            return
        try:
            self.follow_clock()
            self.sequencer.commit()
            if self._logout_until is not None:
                self._end_day_if_quiet(self._logout_until)
        except Exception as error:
            self.fail(error)

    def wait_ns(self) -> int:
        """The real time until `run` next has something to do."""
        sequencer = self.sequencer
        if self._logout_until is not None or sequencer.in_flight is not None:
            return SECOND  # a member's answer or the journal's will wake us
        due = min(sequencer.exchange.next_timer(), self._part.next_at(), self._last_instant + 1)
        return self.clock.until_ns(sequencer.day.midnight_epoch_ns + due)

    def tick(self) -> None:
        """Heartbeats, timeouts and upkeep."""
        self.run()
        if self.ended or not self.started:
            return
        sequencer, now = self.sequencer, self.clock.ticks.steady_ns()
        try:
            sequencer.gateway.tick()
            if sequencer.records:  # until then, a crash would give the feeds another session id
                self.surroundings.send(sequencer.publisher.heartbeats(sequencer.at, now))
            if self.clock.simulated and now - self._noted_ns >= SECOND:
                self._noted_ns = now
                sequencer.note_time()  # so that a restart resumes within a second of here
            if sequencer.settled and sequencer.records == self._ticked_records:
                sequencer.journal.idle()
            self._ticked_records = sequencer.records
            sequencer.commit()
        except Exception as error:
            self.fail(error)

    def follow_clock(self) -> None:
        """Move market time towards the clock's.

        The wall clock is always reached, so that no order is backdated. A simulated one may be
        hours ahead, and is approached a batch at a time.
        """
        sequencer, clock = self.sequencer, self.clock
        now = clock.now_ns()
        target = now - sequencer.day.midnight_epoch_ns
        if target < self._plain_until and sequencer.advance(target):
            return
        until = min(target, self._last_instant)
        if not clock.simulated:
            if self._slept or now - self._looked_ns > self.settings.journal.stall_seconds * SECOND:
                self._wake_up(target, until)
            self._looked_ns = now
        while not self._advance(until):
            if clock.simulated:
                return
            sequencer.make_room()
        if self._arrivals:
            self._announce_arrivals()
        if target > until and self._logout_until is None:
            self._log_members_out("The trading day has ended")
        if not self._arrivals:
            self._plain_until = min(until + PLAIN_NS, self._part.next_at(), self._last_instant)

    def _advance(self, until: int) -> bool:
        sequencer, part = self.sequencer, self._part
        while (at := part.next_at()) <= until:
            if not sequencer.advance(at):
                return False
            for command in part.take(max(at, sequencer.at)):
                sequencer.operate(command)
        return sequencer.advance(until)

    def _wake_up(self, target: int, until: int) -> None:
        stalled = not self._slept
        if until > self.sequencer.at:
            self.sequencer.outage(until, self.grace_ms)
        self._slept = target > until  # into the next day too
        if stalled:
            log.warning("the wall clock leapt, or the process stood still; counted as an outage")
            self._tell_of_holds()

    def held(self) -> list[str]:
        return [state.symbol for state in self.sequencer.exchange.states() if state.held]

    def _tell_of_holds(self) -> None:
        if not self.ended and (held := self.held()):
            log.warning(
                "symbols are held for the operator: run their auctions late with "
                "`crossbook ctl run_auction`, or declare a contingency",
                count=len(held),
                symbols=held[:20],
            )

    # The simulated clock

    def set_clock(self, unix_ns: int, speed: float, arrived: Callback) -> None:
        """`arrived` is called once every timer up to `unix_ns` has run, and that is durable."""
        self._arrivals.append((unix_ns, arrived))
        self._plain_until = 0
        self.clock.simulate(max(at for at, _ in self._arrivals), speed)
        self.sequencer.remark(SPEED, speed)

    def _announce_arrivals(self) -> None:
        reached, arrivals = self.reached_ns, self._arrivals
        self._arrivals = [(at, arrived) for at, arrived in arrivals if at > reached]
        for at, arrived in arrivals:
            if at <= reached:
                self.sequencer.note_time()
                self.sequencer.when_durable(arrived)

    # Ending a day, or the process

    def stop(self) -> None:
        """Log members out and finish the journal. `on_end` says when."""
        if not self.stopping and not self.ended:
            self.stopping = True
            if self._logout_until is None:
                self._log_members_out("The venue is shutting down")
            self.surroundings.wake()

    def fail(self, error: Exception) -> None:
        """Stop at once. Nothing that is not yet durable will ever be sent."""
        if self.failure is not None:
            return
        self.failure = error
        try:
            self.sequencer.abandon(error.symbol if isinstance(error, TimerFault) else "")
        except WriteFailed as second:
            log.error("the timer's fault could not be journalled", cause=str(second))
        self.sequencer.gateway.close()
        self.on_end()

    def _log_members_out(self, text: str) -> None:
        self._logout_until = self.clock.ticks.steady_ns() + LOGOUT_NS
        self.sequencer.gateway.logout_all(text)

    def _end_day_if_quiet(self, logout_until: int) -> None:
        old = self.sequencer
        if old.gateway.connected and self.clock.ticks.steady_ns() < logout_until:
            return
        if old.settled and not old.finished:
            old.gateway.close()
            old.finished = True
            old.note_time()
            old.remark(STOPPED, True)
            old.commit()
        if not (old.finished and old.settled):
            return
        if self.stopping:
            self.stopped = True
            self.on_end()
        else:
            self._roll_over()

    def _roll_over(self) -> None:
        old, before = self.sequencer, date.fromisoformat(self.header.date)
        when = before + ONE_DAY
        if not self.clock.simulated:
            when = max(when, date_at(self.clock.now_ns()))
        carried = old.exchange.carry_over()
        if calendar.next_trading_day(before) < when:  # a short sale test lasts one more day
            off = ShortSaleState.OFF
            carried = [dataclasses.replace(each, short_sale_test=off) for each in carried]
        try:
            self.settings = self.reload()
        except BadInput as error:
            log.error("the edited settings are not used", cause=str(error))
        played = self._backdrop.checksum or self.header.scenario_played
        self._open_day(when, carried, self.header.symbol_list, played)
        gateway = self.sequencer.gateway
        for comp_id in {each.comp_id for each in gateway.sessions()} & {*old.gateway.disabled()}:
            gateway.disable(comp_id)
        if receipts := self.surroundings.receipts.latest():
            self.sequencer.remark(RECEIPTS, receipts)
        self._logout_until = None
        self.sequencer.commit()
        self.on_day()
        log.info("new day", date=self.header.date, market=calendar.closure(when) or "trading day")
        old.journal.close()
        self.surroundings.wake()

    def _open_day(
        self, when: date, carried: Sequence[ListSymbol], listed_before: dict[str, int], played: int
    ) -> None:
        settings, day = self.settings, calendar.day_of(when)
        part = self._backdrop.part_for(day.date, played)
        header = Header(
            release=crossbook.__version__,
            date=day.date,
            midnight_epoch_ns=day.midnight_epoch_ns,
            trading=day.trading,
            early_close=day.early_close,
            rules=rules_object(part.rules or settings.rules),
            feed_session=new_session_id(day, self.clock.ticks.wall_ns()),
            feed_channel=settings.feed.channel,
            symbol_list={each.symbol: each.previous_close for each in settings.symbols},
            scenario_played=played,
        )
        self.surroundings.elsewhere = settings.elsewhere
        sequencer = header.sequencer(settings.fix, self.store.create(day.date), self.surroundings)
        self._adopt(header, sequencer, part)
        sequencer.remark(DAY, msgspec.structs.asdict(header))
        if self.clock.simulated:
            sequencer.remark(SPEED, self.clock.speed)
        listed_by_scenario = part.symbols()
        for listing in next_listings(settings.symbols, carried, listed_before):
            if listing.symbol not in listed_by_scenario:
                sequencer.operate(listing)

    def _adopt(self, header: Header, sequencer: Sequencer, part: Part) -> None:
        self.header, self.sequencer, self._part = header, sequencer, part
        self._plain_until = 0
        self.archive = Archive(sequencer.publisher, sequencer.history)
        tomorrow = date.fromisoformat(header.date) + ONE_DAY
        self._last_instant = calendar.midnight_epoch_ns(tomorrow) - header.midnight_epoch_ns - 1


class Peer:
    """A member's connection. Market time moves before its input is looked at."""

    def __init__(self, days: Days, link: Link, host: str) -> None:
        self._days = days
        self._sequencer = days.sequencer
        self._connection = days.sequencer.gateway.connect(link, host)

    def receive(self, data: bytes) -> None:
        self._guarded(self._connection.receive, data)

    def writable(self) -> None:
        self._guarded(self._connection.writable)

    def lost(self) -> None:
        self._guarded(self._connection.lost)

    def _guarded(self, call: Callable[..., None], *arguments: bytes) -> None:
        days = self._days
        if days.failure is None and not self._sequencer.finished:
            try:
                days.follow_clock()
                call(*arguments)
            except Exception as error:
                days.fail(error)
