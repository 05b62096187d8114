"""Puts one day's commands in a single order, and journals them in batches.

Each command goes to the engine at once. Its reports and feed messages wait in the open batch.
`commit` writes the batch as one record, and `release` sends its output once that is durable.

The timers of one instant, such as a huge cross, may take many turns. They join a batch only when
they have ended, so the records in between hold heartbeats, and a crash undoes them whole.
"""

from collections.abc import Callable, Iterator
from typing import Final, cast, final

import structlog
from msgspec.msgpack import Encoder
from mypy_extensions import i64

from crossbook.engine.commands.operator import Outage
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.digest import fold
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import AuctionInfo, Trade
from crossbook.engine.events.reports import CancelRejected, Rejected
from crossbook.engine.exchange import Exchange
from crossbook.engine.record import Command
from crossbook.engine.times import NEVER
from crossbook.gateway.gateway import Gateway, Sealed
from crossbook.gateway.session.pace import EXCUSED_REPRICING_UNITS, LONG_COMMAND_UNITS
from crossbook.gateway.settings import FixSettings
from crossbook.gateway.turns import EVENT_UNITS
from crossbook.marketdata.publisher import Datagram, Publisher
from crossbook.scenario.cues import Cue
from crossbook.simulation.traders import Traders, offer_cue
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.interruptible import Interruptible
from crossbook.venue.core.receipts import Receipt
from crossbook.venue.journal.contents import FAULT, RECEIPTS, STOPPED, TRADERS
from crossbook.venue.journal.frames import FRAME_SIZE, frame
from crossbook.venue.journal.header import Header
from crossbook.venue.journal.history import Chunk, History
from crossbook.venue.journal.steps import StepWriter
from crossbook.venue.journal.store import Journal

# Time stops advancing once a batch has this many events. One instant is all in one batch.
BATCH_EVENTS: Final = 8192
SLICE_EVENTS: Final = 500

log: Final = structlog.get_logger()
encode: Final = Encoder().encode
Callback = Callable[[], None]


@final
class Batch:
    def __init__(self) -> None:
        self.steps = StepWriter()
        self.remarks: dict[str, object] = {}
        self.waiting: list[Callback] = []
        self.events = 0
        self.repricing = 0  # what its timers did besides, as so many events
        self.requests = 0  # members' commands
        self.traders_work = 0  # the simulated market's, as so many commands
        self.first_request_ns = 0
        self.information_at = NEVER  # of its earliest Auction Information
        # Once sealed
        self.reports: Sealed | None = None
        self.segments: list[Chunk] = []
        self.record = b""
        self.sealed_ns = 0


@final
class Sequencer:
    def __init__(
        self,
        header: Header,
        fix: FixSettings,
        elsewhere: dict[str, str],
        journal: Journal,
        context: ProcessContext,
    ) -> None:
        """A day that has had no command yet. `elsewhere` names other partitions, by symbol."""
        self.day = day = header.day()
        self.journal = journal
        self.context = context
        self.machine = context.clock.machine
        self.stats = context.stats
        self.exchange = Exchange(day, header.parsed_rules())
        self.publisher = Publisher(
            day, header.feed_session, header.feed_channel, self.exchange.rules.revision
        )
        self.at = 0
        self.noted_at = 0  # the time that the journal's steps have reached
        self.digest = 0
        self.sealed_digest = 0
        self.records = 0
        self.end = 0  # the offset after the last durable record
        self.batch = Batch()
        self.in_flight: Batch | None = None
        self.appending = False  # inside the call to `Journal.append`
        self.mid_command = False  # stays set if the engine raises: its state is then unknown
        self.mid_timer = False  # no command may be applied, and the engine may not be read
        self.timer = Interruptible(context.timer_items_a_turn)
        self.exchange.watch_progress(self.timer.give_way)
        self.waiting_for_timer: list[Callback] = []
        self.abandoned = False
        self.finished = False  # the last record of the day, or of the process, has been sealed
        self.history = History(self.fetch)
        self.gateway = Gateway(
            fix,
            day,
            self,
            self.history,
            context.clock.wall.now_ns,
            context.counters,
            elsewhere,
            header.parsed_rules().revision,
            self.machine.steady_ns,
            context.max_awaiting_logon,
            context.message_logs,
        )
        self.turns = self.gateway.turns
        self.engine_units: i64 = 0  # those that have been passed on to `turns`
        self.traders: Traders | None = None

    # What the gateway asks of its core

    def submit(self, command: Command, note: object) -> list[Event]:
        batch = self.batch
        if note is not None:
            if batch.requests == 0:
                batch.first_request_ns = self.machine.steady_ns()
            batch.requests += 1
        if isinstance(command, NewOrder):
            self.stats.orders += 1
        elif isinstance(command, Cancel):
            self.stats.cancels += 1
        elif isinstance(command, Replace):
            self.stats.replaces += 1
        self.note_time()
        return self.apply(command, note)

    def in_slices(self, events: list[Event]) -> Iterator[list[Event]]:
        for start in range(0, len(events), SLICE_EVENTS):
            if start:
                self.timer.give_way(SLICE_EVENTS)
            yield events[start : start + SLICE_EVENTS]

    def market_time(self) -> int:
        return self.at

    def on_continuous_book(self, id: str) -> bool:
        return self.exchange.on_continuous_book(id)

    def locked_in(self, id: str) -> bool:
        return self.exchange.locked_in(id)

    # The operator and the clock

    def operate(self, command: Command) -> list[Event]:
        events = self.submit(command, None)
        self.gateway.report(events)
        if self.traders is not None and isinstance(command, Cue):
            trouble = offer_cue(self.traders, command, self.at)
            if trouble is not None:
                log.warning(trouble)
        return events

    def show_events_to(self, traders: Traders) -> None:
        self.traders = traders

    def count_traders_work(self, commands: int) -> None:
        self.batch.traders_work += commands

    def outage(self, until: int, grace_ms: int) -> None:
        """Move to a time that the venue slept through, without running its matches on the way."""
        self.note_time()
        self.at = self.noted_at = max(self.at, until)
        self.gateway.report(self.apply(Outage(grace_ms=grace_ms), None))

    def advance(self, target: int) -> bool:
        """Run timers up to `target`. False if the turn ended first: commit, and call again.

        If one has given way, `carry_on` until it has ended.
        """
        exchange, batch = self.exchange, self.batch
        while not self.mid_timer:
            if exchange.next_timer() > target:
                if target > self.at:
                    exchange.advance(target)
                    self.at = target
                return True
            if batch.events + batch.repricing >= BATCH_EVENTS:
                break
            self.timer.start(self.run_next_timers)
        return False

    def run_next_timers(self) -> None:
        self.mid_timer = True
        at = max(self.at, self.exchange.next_timer())
        events = self.exchange.advance(at)
        digest = self.digest
        for part in self.in_slices(events):
            digest = fold(digest, part)
        self.gateway.report(events)
        # Nothing gives way from here on, so one batch gets the step and all that it caused.
        self.at, self.digest, self.mid_timer = at, digest, False
        self.batch.repricing += self.count_work() // EVENT_UNITS
        self.batch.events += 1  # a timer without events is work too
        if events:
            self.noted_at = -1  # so that replay runs this timer here, even at the same time
            self.note_time()
            self.publish(events)
        while self.waiting_for_timer:
            self.waiting_for_timer.pop(0)()

    def carry_on(self) -> None:
        if self.mid_timer:
            self.timer.carry_on()

    def when_timer_ends(self, callback: Callback) -> None:
        self.waiting_for_timer.append(callback)

    @property
    def is_slowed_by_repricing(self) -> bool:
        return self.batch.repricing > BATCH_EVENTS // 4

    def note_time(self) -> None:
        if self.noted_at != self.at:
            self.noted_at = self.at
            self.batch.steps.advance(self.at)

    def remark(self, key: str, value: object) -> None:
        self.batch.remarks[key] = value

    def add_receipts(self, receipts: dict[str, Receipt]) -> None:
        """They are journalled with this batch, so each is durable just when its action is."""
        self.context.receipts.add(receipts)
        cast(dict[str, Receipt], self.batch.remarks.setdefault(RECEIPTS, {})).update(receipts)

    def apply(self, command: Command, note: object) -> list[Event]:
        assert not self.mid_timer, "no command comes in the middle of a timer"
        self.mid_command = True
        self.batch.steps.add(command, note, self.at)
        repricing = self.exchange.repricing_done
        events = self.exchange.apply(self.at, command)
        self.count_work()
        repricing = self.exchange.repricing_done - repricing
        self.turns.excuse(min(repricing, EXCUSED_REPRICING_UNITS))
        if repricing > LONG_COMMAND_UNITS:
            symbol = events[-1].symbol if events else getattr(command, "symbol", "")
            log.warning("a command repriced a great many orders", symbol=symbol)
        self.digest = fold(self.digest, events)
        self.publish(events)
        self.mid_command = False
        return events

    def count_work(self) -> i64:
        """What the engine has done since the last call."""
        units = self.exchange.work_done - self.engine_units
        self.engine_units += units
        self.turns.spend(units)
        return units

    def publish(self, events: list[Event]) -> None:
        self.publisher.publish(events)
        if self.traders is not None:
            self.traders.see(events)
        batch, stats = self.batch, self.stats
        batch.events += len(events)
        for event in events:
            if isinstance(event, Trade):
                stats.trades += 1
            elif isinstance(event, AuctionInfo):
                batch.information_at = min(batch.information_at, event.at)
            elif isinstance(event, (Rejected, CancelRejected)):
                stats.rejects[event.reason] = stats.rejects.get(event.reason, 0) + 1

    # Recovery

    def note_replayed(self, at: int, digest: int) -> None:
        self.at = self.noted_at = at
        self.digest = self.sealed_digest = digest
        self.engine_units = self.exchange.work_done

    def take_up(self, exchange: Exchange, records: int, end: int) -> None:
        """Go on from a checkpoint's exchange, which these records led to."""
        self.exchange = exchange
        exchange.watch_progress(self.timer.give_way)
        self.records, self.end = records, end

    def note_durable(self, record: bytes) -> None:
        self.records += 1
        self.end += len(record)

    # The journal

    @property
    def pending(self) -> bool:
        """Whether the open batch has anything to journal."""
        return self.batch.steps.count > 0 or len(self.batch.remarks) > 0 or self.gateway.pending

    @property
    def settled(self) -> bool:
        return self.in_flight is None and not (self.pending or self.mid_timer)

    def when_durable(self, callback: Callback) -> None:
        """Call back once all that has happened so far is durable."""
        if self.pending:
            self.batch.waiting.append(callback)
        elif self.in_flight is not None:
            self.in_flight.waiting.append(callback)
        else:
            callback()

    def commit(self) -> None:
        """Journal the open batch. While a record is in flight, it goes on filling instead."""
        assert not self.mid_command, "the engine stopped in the middle of a command"
        if self.in_flight is not None:
            return
        self.turns.start_batch()
        if not self.pending:
            # Only timers without events have run, or traders without commands.
            self.batch.events = self.batch.repricing = self.batch.traders_work = 0
            return
        self.note_time()
        if self.traders is not None and (notes := self.traders.take_notes()):
            self.remark(TRADERS, notes)
        batch, self.batch = self.batch, Batch()
        reports = batch.reports = self.gateway.seal()
        batch.segments = self.publisher.seal(self.at)
        contents = encode((batch.steps.finish(), self.digest, reports.state, batch.remarks))
        parts = [contents]
        offset = self.history.lay_out(reports.chunks, self.end + FRAME_SIZE + len(contents), parts)
        self.history.lay_out(batch.segments, offset, parts)
        self.sealed_digest = self.digest
        self.append(batch, parts)

    def finish(self) -> None:
        """Write the record that says the day, or the process, ended in good order."""
        self.gateway.close()
        self.finished = True
        self.note_time()
        self.remark(STOPPED, True)
        self.commit()

    def append(self, batch: Batch, parts: list[bytes]) -> None:
        assert self.in_flight is None, "one record is in flight at a time"
        batch.record = frame(self.records, parts)
        batch.sealed_ns = self.machine.steady_ns()
        self.in_flight = batch
        self.appending = True
        self.journal.append(batch.record, self.release)
        self.appending = False

    def release(self) -> None:
        """The record in flight is durable."""
        batch, self.in_flight = self.in_flight, None
        assert batch is not None and batch.record, "nothing is sent before it is journalled"
        self.note_durable(batch.record)
        if self.abandoned:
            self.record_fault()
            return
        now = self.machine.steady_ns()
        assert batch.reports is not None
        self.gateway.release(batch.reports)
        if batch.segments:
            self.send(self.publisher.release(batch.segments, now))
        self.measure(batch, now)
        for callback in batch.waiting:
            callback()
        # A replicated journal answers later, when nothing else is about to run the core.
        if self.pending or not self.appending:
            self.context.driver.wake()

    def send(self, datagrams: list[Datagram]) -> None:
        if self.exchange.rules.outbound_delay_ns:
            self.context.coil.send(datagrams)
        else:
            self.context.driver.send(datagrams)

    def measure(self, batch: Batch, now: int) -> None:
        self.stats.sync_time.observe(now - batch.sealed_ns)
        if batch.requests:
            self.stats.latency.observe(now - batch.first_request_ns, batch.requests)
        if batch.information_at != NEVER:
            due = self.day.midnight_epoch_ns + batch.information_at
            self.stats.information_lateness.observe(self.context.clock.since_ns(due))

    def fetch(self, offset: int, size: int) -> bytes:
        if offset >= self.end and self.in_flight is not None:
            return self.in_flight.record[offset - self.end : offset - self.end + size]
        return self.journal.read(offset, size)

    def abandon(self, faulty_symbol: str) -> None:
        """Drop the open batch and send no more. A symbol named here is held at the next start."""
        self.abandoned = True
        self.timer.drop()
        self.batch = Batch()
        if faulty_symbol and (self.records or self.in_flight is not None):
            self.remark(FAULT, faulty_symbol)
            if self.in_flight is None:
                self.record_fault()

    def record_fault(self) -> None:
        batch, self.batch = self.batch, Batch()
        if batch.remarks:
            contents = encode((batch.steps.finish(), self.sealed_digest, None, batch.remarks))
            self.append(batch, [contents])
