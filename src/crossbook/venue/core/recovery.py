"""Rebuilds a day from its records, one at a time, and checks that the same events result."""

from typing import Any, final

from crossbook.engine.digest import fold
from crossbook.engine.events.base import Event
from crossbook.engine.exchange import Exchange
from crossbook.engine.record import Command
from crossbook.marketdata.transport import PROTOCOLS
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal import frames
from crossbook.venue.journal.contents import (
    FAULT,
    MARKET,
    RECEIPTS,
    RESUMED,
    SPEED,
    STOPPED,
    TRADERS,
    check_digest,
    contents_of,
    unplayable,
)
from crossbook.venue.journal.steps import NOTE_AT, OUTAGE, OUTAGE_TIME_AT, decode_step


@final
class Recovery:
    """Give `feed` every record, for as long as they come, and then call `finish`.

    They start with the day's first, or after those of a checkpoint that was given to `load`.
    """

    def __init__(self, sequencer: Sequencer) -> None:
        self.sequencer = sequencer
        self.commands = 0
        self.speed: float | None = None  # None is the wall clock
        self.faults: list[str] = []  # symbols whose timers stopped the last process
        self.stopped = False  # in good order, by the last record
        self.market: Any = None
        self.traders_notes: dict[str, Any] = {}
        self.last_frame = b""  # of the latest record
        self.loaded_commands = 0  # of `commands`, those that a checkpoint stood in for

    def feed(self, record: bytes) -> None:
        sequencer = self.sequencer
        number, offset = sequencer.records, sequencer.end
        steps, digest, state, remarks = contents_of(record, number, offset)
        try:
            sequencer.gateway.start_replay(state)
            self.replay(steps)
            sequencer.gateway.restore(state)
            self.stopped = STOPPED in remarks
            if remarks:
                self.apply_remarks(remarks)
        except Exception as error:
            raise unplayable(error, number, offset) from error
        check_digest(digest, sequencer.digest, number, offset)
        sequencer.history.restore(record, frames.FRAME_SIZE + frames.contents_size(record), offset)
        sequencer.note_durable(record)
        self.last_frame = record[: frames.FRAME_SIZE]

    def replay(self, steps: list[Any]) -> None:
        sequencer = self.sequencer
        exchange, gateway, publisher = sequencer.exchange, sequencer.gateway, sequencer.publisher
        at, digest = sequencer.at, sequencer.digest
        for step in steps:
            command: Command | None = None
            note: object = None
            events: list[Event]
            if isinstance(step, list):
                kind: int = step[0]
                if kind == OUTAGE:
                    at = step[OUTAGE_TIME_AT]
                else:
                    self.commands += 1
                command, note = decode_step(step), step[NOTE_AT]
                events = exchange.apply(at, command)
            else:
                at = step
                events = exchange.advance(at)
            digest = fold(digest, events)
            gateway.replay(command, note, events)
            publisher.recover(events)
        sequencer.note_replayed(at, digest)

    def apply_remarks(self, remarks: dict[str, Any]) -> None:
        if SPEED in remarks:
            self.speed = float(remarks[SPEED])
        if RESUMED in remarks:
            self.faults = []
        if FAULT in remarks:
            self.faults.append(remarks[FAULT])
        if MARKET in remarks:
            self.market = remarks[MARKET]
            self.traders_notes = {}
        if TRADERS in remarks:
            self.traders_notes.update(remarks[TRADERS])
        if RECEIPTS in remarks:
            self.sequencer.context.receipts.add(remarks[RECEIPTS])

    # Checkpoints

    @property
    def can_be_saved(self) -> bool:
        return self.sequencer.gateway.can_be_saved

    def save(self) -> dict[str, Any]:
        """All that the records so far have led to, but for the exchange."""
        sequencer = self.sequencer
        return {
            "place": (sequencer.records, sequencer.end, sequencer.at, sequencer.digest),
            "gateway": sequencer.gateway.save(),
            "publisher": sequencer.publisher.save(),
            "history": sequencer.history.save(),
            "receipts": sequencer.context.receipts.all(),
            "commands": self.commands,
            "remarks": (self.speed, self.faults, self.stopped, self.market, self.traders_notes),
        }

    def load(self, exchange: Exchange, saved: dict[str, Any], last_frame: bytes) -> None:
        sequencer = self.sequencer
        records, end, at, digest = saved["place"]
        sequencer.take_up(exchange, records, end)
        sequencer.note_replayed(at, digest)
        sequencer.gateway.load(saved["gateway"])
        sequencer.publisher.load(saved["publisher"])
        sequencer.history.load(saved["history"])
        self.commands = self.loaded_commands = saved["commands"]
        self.speed, self.faults, self.stopped, self.market, self.traders_notes = saved["remarks"]
        self.last_frame = last_frame
        sequencer.context.receipts.add(saved["receipts"])  # last, as they outlive this recovery

    def finish(self) -> None:
        """Let the feeds carry on from their last chunks."""
        publisher, history = self.sequencer.publisher, self.sequencer.history
        for stream in PROTOCOLS:
            index = history.streams.get(stream)
            if index is not None:
                first, count, data = history.read(stream, index.end - 1)
                publisher.restore((stream, first, count, data))
