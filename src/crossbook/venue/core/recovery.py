"""Rebuilds a day from its records, one at a time, and checks that the same events result."""

from typing import Any, Final, final

from msgspec import DecodeError
from msgspec.msgpack import Decoder

from crossbook.engine.digest import fold
from crossbook.engine.events.base import Event
from crossbook.engine.record import Command
from crossbook.venue.core.sequencer import FAULT, RECEIPTS, RESUMED, SPEED, STOPPED, Sequencer
from crossbook.venue.journal import frames
from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.steps import NOTE_AT, OUTAGE, OUTAGE_TIME_AT, decode_step

Contents = tuple[list[Any], int, Any, dict[str, Any]]  # steps, digest, FIX state, remarks

decode: Final = Decoder(tuple[list[Any], int, Any, dict[str, Any]]).decode


def contents_of(record: bytes, number: int, offset: int) -> Contents:
    """Open a record whose checksums are right, if it is the one expected at `offset`."""
    if frames.version(record) != frames.VERSION:
        raise Damage(
            offset,
            f"the record has format version {frames.version(record)}, and this release reads "
            f"version {frames.VERSION}; use the release that wrote it, or a later one",
        )
    if frames.record_number(record) != number:
        raise Damage(offset, f"record {frames.record_number(record)} is where {number} should be")
    try:
        contents: Contents = decode(
            record[frames.FRAME_SIZE : frames.FRAME_SIZE + frames.contents_size(record)]
        )
    except (DecodeError, ValueError, TypeError, RecursionError) as error:
        raise Damage(offset, f"record {number} cannot be decoded: {error}") from None
    return contents


@final
class Recovery:
    """Give `feed` every record from the first, for as long as they come. Then call `finish`."""

    def __init__(self, sequencer: Sequencer) -> None:
        self.sequencer = sequencer
        self.commands = 0
        self.speed: float | None = None  # None is the wall clock
        self.faults: list[str] = []  # symbols whose timers stopped the last process
        self.stopped = False  # in good order, by the last record

    def feed(self, record: bytes) -> None:
        sequencer = self.sequencer
        number, offset = sequencer.records, sequencer.end
        steps, digest, state, remarks = contents_of(record, number, offset)
        try:
            self.replay(steps)
            sequencer.gateway.restore(state)
            self.stopped = STOPPED in remarks
            if remarks:
                self.heed(remarks)
        except Exception as error:
            raise Damage(offset, f"record {number} cannot be replayed: {error!r}") from error
        if digest != sequencer.digest:
            raise Damage(
                offset,
                f"replaying record {number} gives other events than it did when it was written; "
                "finish the day with the release that wrote it",
            )
        sequencer.history.restore(record, frames.FRAME_SIZE + frames.contents_size(record), offset)
        sequencer.records = number + 1
        sequencer.end = offset + len(record)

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
        sequencer.at = sequencer.noted_at = at
        sequencer.digest = sequencer.sealed_digest = digest

    def heed(self, remarks: dict[str, Any]) -> None:
        if SPEED in remarks:
            self.speed = float(remarks[SPEED])
        if RESUMED in remarks:
            self.faults = []
        if FAULT in remarks:
            self.faults.append(remarks[FAULT])
        if RECEIPTS in remarks:
            self.sequencer.surroundings.receipts.add(remarks[RECEIPTS])

    def finish(self) -> None:
        """Let the feeds carry on from their last chunks."""
        publisher, history = self.sequencer.publisher, self.sequencer.history
        for stream in (publisher.tops.protocol, publisher.deep.protocol):
            index = history.streams.get(stream)
            if index is not None:
                first, count, data = history.read(stream, index.end - 1)
                publisher.restore((stream, first, count, data))
