"""The fast way through a capture: runs of packets that are alike and in sequence.

Nearly every packet has the same framing, feed and session as the one before, and the next sequence
number. A few integers show that, and its messages are then decoded where they lie, or passed
over. A run stops before any other packet, which `capture.py` takes apart with every check.
"""

import re
from bisect import bisect_left
from typing import Final, NamedTuple, final

from librt.strings import read_i64_le, read_u16_le, read_u32_le
from mypy_extensions import i64

from crossbook.marketdata.fields import Fields, Texts, fields_of
from crossbook.marketdata.messages import SYMBOL_AT, SYMBOL_END, SYSTEM_EVENT, Origin
from crossbook.marketdata.sinks import Batch as Batch
from crossbook.marketdata.sinks import BatchSink, Sink
from crossbook.marketdata.transport import HEADER_BYTES, PAYLOAD_LENGTH_AT

MAX_RUN_PACKETS: Final = 64
# With more symbols than this, a damaged packet is not searched for them, and is always an error.
MAX_SEARCHED_SYMBOLS: Final = 32
# An S behind a message's length. Putting the S first lets the search skip to it.
MAYBE_SYSTEM_EVENT: Final = re.compile(rb"S(?<=[\x0a-\xff]\x00S)")
# In a segment's header
SESSION_AT: Final = 8
COUNT_AT: Final = 14
FIRST_AT: Final = 24
SEND_TIME_AT: Final = 32
# In a pcapng block
INTERFACE_AT: Final = 8

SIEVE_SLOTS: Final = 4093  # a prime
DAMAGED: Final = -1


class Shape(NamedTuple):
    """How a little-endian file frames a segment. Offsets are from the start of a record."""

    size_at: int
    segment_at: int
    overhead: int  # the record's size, less the segment's payload and any padding
    alignment: int  # to which the size is padded
    uncounted: int  # the record's bytes that its size leaves out
    block_type: int  # 0 in classic pcap, whose records have neither a type nor an interface
    interface: int


@final
class Runs:
    """`wanted` are padded symbols, or None for all. The public fields describe the last run."""

    def __init__(self, wanted: frozenset[bytes] | None) -> None:
        self._wanted = wanted
        # Nearly every other symbol falls on a zero, and is refused without being copied.
        sieve = bytearray(SIEVE_SLOTS)
        for symbol in wanted or frozenset():
            sieve[read_i64_le(symbol.ljust(8), 0) % SIEVE_SLOTS] = 1
        self._sieve = bytes(sieve)
        self._texts = Texts()
        self._fields: dict[int, list[Fields | None]] = {}  # by protocol, then by type byte
        self._block = b""
        self._marks: list[int] | None = None  # found only for a block that has damage
        self.packets = 0
        self.last_record = 0
        self.end = 0
        self.next = 0
        self.send_time = 0

    def load(self, block: bytes) -> None:
        if block is not self._block:
            self._block, self._marks = block, None

    def run(self, shape: Shape, at: int, origin: Origin, number: int) -> list[Batch]:
        """`follow`, for batches."""
        sink = BatchSink()
        self.follow(shape, at, origin, number, sink)
        return sink.take_batches()

    def follow(self, shape: Shape, at: i64, origin: Origin, number: int, sink: Sink) -> None:
        """Follow `origin` from the record at `at`, which must start with message `number`.

        Each packet that holds something wanted ends a batch, and so does the run's last.
        """
        block, known = self._block, self._fields_of(origin.protocol)
        size_at: i64 = shape.size_at
        segment_at: i64 = shape.segment_at
        rounded_up: i64 = shape.overhead + shape.alignment - 1
        mask: i64 = -shape.alignment
        uncounted: i64 = shape.uncounted
        block_type, interface = shape.block_type, shape.interface
        limit: i64 = len(block)
        channel = read_i64_le(block, at + segment_at)  # with the version and the protocol
        session = read_u32_le(block, at + segment_at + SESSION_AT)
        packets: i64 = 0
        reported: i64 = 0
        last: i64 = 0
        while packets < MAX_RUN_PACKETS and at + segment_at + HEADER_BYTES <= limit:
            segment = at + segment_at
            size: i64 = int(read_u32_le(block, at + size_at))
            length: i64 = int(read_u16_le(block, segment + PAYLOAD_LENGTH_AT))
            end = at + uncounted + size
            if (
                int(read_i64_le(block, segment + FIRST_AT)) != number
                or size != (length + rounded_up) & mask
                or end > limit
                or read_i64_le(block, segment) != channel
                or read_u32_le(block, segment + SESSION_AT) != session
                or (block_type != 0 and int(read_u32_le(block, at)) != block_type)
                or (block_type != 0 and int(read_u32_le(block, at + INTERFACE_AT)) != interface)
            ):
                break
            count = int(read_u16_le(block, segment + COUNT_AT))
            payload = segment + HEADER_BYTES
            wanted = self._count_wanted(block, payload, payload + length, count, known)
            if wanted == DAMAGED and self._may_hold_wanted(at, end):
                break
            packets += 1
            if wanted > 0:
                self._deliver(payload, payload + length, origin, number, known, sink)
                sink.end_batch(read_i64_le(block, segment + SEND_TIME_AT))
                reported = packets
            number += count
            last, at = at, end
        if packets:
            self.send_time = read_i64_le(block, last + segment_at + SEND_TIME_AT)
        if reported < packets:
            sink.end_batch(self.send_time)
        self.packets, self.last_record, self.end, self.next = packets, last, at, number

    def _fields_of(self, protocol: int) -> list[Fields | None]:
        known = self._fields.get(protocol)
        if known is None:
            known = self._fields[protocol] = fields_of(protocol, self._texts)
        return known

    def _count_wanted(
        self, block: bytes, at: i64, end: i64, count: i64, known: list[Fields | None]
    ) -> i64:
        """DAMAGED unless there are `count` messages up to `end`, and those wanted are whole."""
        wanted: i64 = 0
        while at + 2 < end:
            start = at + 2
            at = start + int(read_u16_le(block, at))
            if self._wants(block, start) and (fields := known[block[start]]) is not None:
                if start + fields.size > at:
                    return DAMAGED
                wanted += 1
            count -= 1
        return wanted if at == end and count == 0 else DAMAGED

    def _deliver(
        self, at: i64, end: i64, origin: Origin, number: int, known: list[Fields | None], sink: Sink
    ) -> None:
        block = self._block
        while at < end:
            start = at + 2
            at = start + int(read_u16_le(block, at))
            if self._wants(block, start) and (fields := known[block[start]]) is not None:
                sink.read(fields, block, start, origin, number)
            number += 1

    def _wants(self, block: bytes, start: i64) -> bool:
        if self._wanted is None or block[start] == SYSTEM_EVENT:
            return True
        return (
            start + SYMBOL_END <= len(block)
            and self._sieve[read_i64_le(block, start + SYMBOL_AT) % SIEVE_SLOTS] != 0
            and block[start + SYMBOL_AT : start + SYMBOL_END] in self._wanted
        )

    def _may_hold_wanted(self, at: int, end: int) -> bool:
        """Damage is no error in a record whose bytes have nothing that could be wanted."""
        if self._marks is None:
            self._marks = _marks(self._block, self._wanted)
        return not self._marks or self._marks[bisect_left(self._marks, at)] < end


def _marks(block: bytes, wanted: frozenset[bytes] | None) -> list[int]:
    """Where something wanted may be, and then the block's end. Empty if it may be anywhere."""
    # The spellings of one name, in upper and lower case, share a search.
    names = frozenset([symbol.upper() for symbol in wanted or frozenset()])
    if wanted is None or len(names) > MAX_SEARCHED_SYMBOLS:
        return []
    searches = [MAYBE_SYSTEM_EVENT] + [re.compile(re.escape(name)) for name in names]
    text = block if names == wanted else block.upper()
    marks = sorted([match.start() for search in searches for match in search.finditer(text)])
    return [*marks, len(block)]
