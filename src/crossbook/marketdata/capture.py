"""Reads a capture of IEX's feeds: pcap or pcapng, plain or gzipped, from a file or a pipe."""

import os
import stat
from collections.abc import Collection, Iterator
from io import BufferedIOBase
from itertools import chain
from os import PathLike
from struct import Struct
from typing import Final, NamedTuple, Self

from crossbook.engine.times import MILLISECOND, SECOND
from crossbook.marketdata.capture_bytes import Blocks
from crossbook.marketdata.columns import ColumnSink
from crossbook.marketdata.messages import SYMBOL_AT, SYMBOL_END
from crossbook.marketdata.network import udp_payload
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import Receiver, Update
from crossbook.marketdata.records import NO_FRAME, Frame, Records, open_records
from crossbook.marketdata.runs import Batch, Shape
from crossbook.marketdata.scanner import Scanner
from crossbook.marketdata.sinks import BatchSink, Sink, UpdateSink
from crossbook.marketdata.tables import Tables
from crossbook.marketdata.transport import (
    HEADER_BYTES,
    PAYLOAD_LENGTH_AT,
    VERSION,
    FeedError,
    Segment,
    decode_segment,
)

__all__ = [
    "OTHER_LINE_NS",
    "STANDARD_INPUT",
    "Batch",
    "Capture",
    "Packet",
    "parse_packets",
]

STANDARD_INPUT: Final = "-"
OTHER_LINE_NS: Final = 50 * MILLISECOND
MAX_CHANNELS: Final = 1 << 16
FLOW: Final = Struct("<BxHII")  # a segment's version, protocol, channel and session
READABLE: Final = frozenset(Protocol)


class Packet(NamedTuple):
    time: int  # of its capture, in Unix nanoseconds
    segment: Segment


class Capture:
    """One pass over a capture, by `updates`, `batches`, `columns` or `packets`.

    "-" is standard input. Opening raises OSError, or FeedError if the file is no capture. Reading
    raises FeedError where damage begins, after yielding all that comes before it.
    """

    def __init__(self, source: str | PathLike[str]) -> None:
        piped = os.fspath(source) == STANDARD_INPUT
        self._file = open(0 if piped else source, "rb", closefd=not piped)  # noqa: SIM115
        try:
            status = os.fstat(self._file.fileno())
            self.size: int | None = status.st_size if stat.S_ISREG(status.st_mode) else None
            self._blocks = Blocks(self._file)
            self._records = open_records(self._blocks)
        except BaseException:
            self._file.close()
            raise

    @property
    def position(self) -> int:
        """The bytes of the file, compressed if it is, that have been read."""
        return self._blocks.file.position

    def packets(self) -> Iterator[Packet]:
        """The segments of every `Protocol`, as captured. Other traffic is passed over."""
        return _packets(self._records)

    def batches(self, symbols: Collection[str] = ()) -> Iterator[Batch]:
        """What a subscriber without gap fill would have made of the capture.

        A batch covers at most 64 packets, and ends at the first that gives an update. With
        `symbols`, the only messages are theirs and the System Events.
        """
        sink = BatchSink()
        steps = _Listener(self._records, symbols, sink).steps()
        return (batch for _ in steps for batch in sink.take_batches())

    def updates(self, symbols: Collection[str] = ()) -> Iterator[Update]:
        """The updates of `batches`, one by one. This is quicker, as no batch is made."""
        sink = UpdateSink()
        steps = _Listener(self._records, symbols, sink).steps()
        return chain.from_iterable(sink.take_updates() for _ in steps)

    def columns(self, symbols: Collection[str] = ()) -> Iterator[Tables]:
        """The same updates as a table for each class, in parts of about 16,000 rows in all.

        Every part has every table, and there is at least one part.
        """
        sink = ColumnSink()
        try:
            for _ in _Listener(self._records, symbols, sink).steps():
                if sink.has_enough():
                    yield sink.take_tables()
        except (FeedError, OverflowError) as error:
            yield sink.take_tables()
            raise FeedError(str(error)) from None
        yield sink.take_tables()

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def parse_packets(file: BufferedIOBase) -> Iterator[Packet]:
    """`Capture.packets`, for a file that is already open."""
    yield from _packets(open_records(Blocks(file)))


def _padded(symbols: Collection[str]) -> frozenset[bytes]:
    """A name that the wire cannot hold is left out, so it matches nothing."""
    width = SYMBOL_END - SYMBOL_AT
    names = [symbols] if isinstance(symbols, str) else symbols
    fitting = [name.ljust(width) for name in names if len(name) <= width]
    return frozenset(name.encode("latin-1") for name in fitting if max(name) <= "\xff")


def _packets(records: Records) -> Iterator[Packet]:
    try:
        while (frame := records.take()) or records.refill():
            if frame and (packet := _packet(records, frame)[0]):
                yield packet
    except FeedError as error:
        raise _placed(error, records) from None
    records.check_readable()


def _packet(records: Records, frame: Frame) -> tuple[Packet | None, int]:
    """Counts the frame, unless it is damaged. Also gives where its segment starts."""
    at, payload = udp_payload(frame.data, frame.link)
    packet = None
    if len(payload) >= 4 and payload[0] == VERSION and payload[2] | payload[3] << 8 in READABLE:
        if len(frame.data) < frame.original and len(payload) < HEADER_BYTES + _length(payload):
            size, original = len(frame.data), frame.original
            raise FeedError(f"only {size} of its {original} bytes were captured; use -s 0")
        segment = decode_segment(payload)
        packet = Packet(segment.send_time if frame.time is None else frame.time, segment)
    records.packets += frame is not NO_FRAME
    return packet, at


def _length(segment: bytes) -> int:
    return int.from_bytes(segment[PAYLOAD_LENGTH_AT : PAYLOAD_LENGTH_AT + 2], "little")


def _placed(error: FeedError, records: Records) -> FeedError:
    return FeedError(f"packet {records.packets + 1}: {error}")


class _Listener:
    """Gives each channel's packets to its own receiver, by the capture's clock."""

    def __init__(self, records: Records, symbols: Collection[str], sink: Sink) -> None:
        self._records = records
        self._wanted = _padded(symbols) if symbols else None
        self._sink = sink
        self._shape: Shape | None = None
        self._receivers: dict[tuple[int, int], Receiver] = {}
        self._scanner = Scanner(self._receivers, self._wanted, sink)
        self._whole_at: dict[tuple[int, int], int] = {}
        self._send_time = 0

    def steps(self) -> Iterator[None]:
        """Pauses whenever the sink may have more, and so before any wait for a pipe."""
        records = self._records
        damage: FeedError | None = None
        try:
            while True:
                while self._scan():
                    yield
                record = records.at
                if frame := records.take():
                    self._deliver(self._take(frame, record))
                    yield
                elif not records.refill():
                    break
        except FeedError as error:
            damage = _placed(error, records)
        for receiver in self._receivers.values():
            if updates := receiver.skip():
                self._deliver(updates)
                yield
        if damage is not None:
            raise damage
        records.check_readable()

    def _scan(self) -> bool:
        """False unless the next packet simply continues a channel."""
        records, scanner = self._records, self._scanner
        lanes = scanner.scan(records.block, self._shape, records.at) if self._shape else []
        if not lanes:
            return False
        for lane in lanes:
            heard = records.time_at(lane.last_record) / SECOND
            lane.receiver.advance(lane.next, lane.send_time, heard)
        self._send_time = scanner.send_time
        records.at = scanner.end
        records.packets += scanner.packets
        return True

    def _deliver(self, updates: list[Update]) -> None:
        self._sink.add(updates)
        self._sink.end_batch(self._send_time)

    def _take(self, frame: Frame, record: int) -> list[Update]:
        packet, at = _packet(self._records, frame)
        if packet is None:
            self._shape = None if frame is NO_FRAME else self._shape  # a new section, perhaps
            return []
        self._shape = self._records.shape(record, at, _length(frame.data[at : at + HEADER_BYTES]))
        time, segment = packet
        self._send_time = segment.send_time
        updates: list[Update] = []
        key = (segment.protocol, segment.channel)
        receiver = self._receivers.get(key)
        if receiver is None and len(self._receivers) == MAX_CHANNELS:
            raise FeedError(f"the packets before it are from over {MAX_CHANNELS:,} channels")
        if receiver is not None and time > self._whole_at[key] + OTHER_LINE_NS:
            updates = receiver.skip()
        if receiver is None or _restarted(receiver, segment):
            receiver = self._receivers[key] = Receiver(from_start=False, wanted=self._wanted)
        if not receiver.behind:
            self._whole_at[key] = time
        return updates + receiver.receive(segment, time / SECOND)


def _restarted(receiver: Receiver, segment: Segment) -> bool:
    """IEX's test systems count from 1 again within a session. A mere duplicate is not so late."""
    return (
        segment.session == receiver.origin.session
        and segment.first + len(segment.messages) < receiver.next
        and segment.send_time > receiver.send_time + SECOND
    )
