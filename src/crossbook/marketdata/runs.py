"""The fast way through a capture: runs of packets that are alike and in sequence.

Nearly every packet has the same framing, feed and session as the one before, and the next sequence
number. A few integers show that, and its messages are then decoded where they lie, or not
looked at. A run stops before any other packet, which `capture.py` takes apart with every check.
"""

import re
from bisect import bisect_left
from typing import Final, NamedTuple, final

from librt.strings import read_i64_le, read_u16_le, read_u32_le

from crossbook.marketdata.messages import SYMBOL_AT, SYMBOL_END, SYSTEM_EVENT, Origin, layouts_of
from crossbook.marketdata.receiver import Update
from crossbook.marketdata.transport import HEADER_BYTES, PAYLOAD_LENGTH_AT

MAX_RUN_PACKETS: Final = 64
# With more symbols than this, it is quicker to look at each message than to search for each symbol.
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


class Batch(NamedTuple):
    send_time: int  # the segment's, in Unix nanoseconds; for other traffic the one before, or 0
    updates: list[Update]  # may be empty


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
    """`wanted` are padded symbols, or None for all. The last four fields describe the last run."""

    def __init__(self, wanted: frozenset[bytes] | None) -> None:
        self._wanted = wanted
        # The spellings of one name, in upper and lower case, share a search.
        names = frozenset([symbol.upper() for symbol in wanted or ()])
        self._any_case = names != wanted
        self._searches: list[re.Pattern[bytes]] = []
        if wanted is not None and len(names) <= MAX_SEARCHED_SYMBOLS:
            self._searches = [MAYBE_SYSTEM_EVENT] + [re.compile(re.escape(one)) for one in names]
        self._block = b""
        self._marks: list[int] = []  # where something wanted may be; empty if that is anywhere
        self.packets = 0
        self.last_record = 0
        self.end = 0
        self.next = 0

    def load(self, block: bytes) -> None:
        self._block = block
        if self._searches:
            text = block.upper() if self._any_case else block
            marks = [match.start() for search in self._searches for match in search.finditer(text)]
            self._marks = sorted(marks)
            self._marks.append(len(block))

    def run(self, shape: Shape, at: int, origin: Origin, number: int) -> list[Batch]:
        """Follow `origin` from the record at `at`, which must start with message `number`.

        Each packet that holds something wanted ends a batch, and so does the run's last.
        """
        block, marks = self._block, self._marks
        size_at, segment_at, overhead, alignment, uncounted, block_type, interface = shape
        rounded_up, mask, limit = overhead + alignment - 1, -alignment, len(block)
        last_start = limit - segment_at - HEADER_BYTES
        channel = read_i64_le(block, at + segment_at)  # with the version and the protocol
        session = read_u32_le(block, at + segment_at + SESSION_AT)
        mark = marks[bisect_left(marks, at)] if marks else 0
        batches: list[Batch] = []
        packets = reported = last = 0
        while packets < MAX_RUN_PACKETS and at <= last_start:
            segment = at + segment_at
            size = int(read_u32_le(block, at + size_at))
            length = int(read_u16_le(block, segment + PAYLOAD_LENGTH_AT))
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
            if mark < end:
                updates = self._decode(segment + HEADER_BYTES, length, count, origin, number)
                if updates is None:
                    break
                if updates:
                    batches.append(Batch(read_i64_le(block, segment + SEND_TIME_AT), updates))
                    reported = packets + 1
                if marks:
                    mark = marks[bisect_left(marks, end)]
            packets += 1
            number += count
            last, at = at, end
        if reported < packets:
            batches.append(Batch(read_i64_le(block, last + segment_at + SEND_TIME_AT), []))
        self.packets, self.last_record, self.end, self.next = packets, last, at, number
        return batches

    def _decode(
        self, at: int, length: int, count: int, origin: Origin, number: int
    ) -> list[Update] | None:
        """None if anything is wrong with the messages."""
        block, wanted, layouts = self._block, self._wanted, layouts_of(origin.protocol)
        end, beyond = at + length, number + count
        updates: list[Update] = []
        while at + 2 < end:
            start = at + 2
            at = start + block[at] + (block[at + 1] << 8)
            code = block[start]
            if (
                wanted is None
                or code == SYSTEM_EVENT
                or block[start + SYMBOL_AT : start + SYMBOL_END] in wanted
            ):
                layout = layouts.get(code)
                if layout is not None:
                    if not start + layout.size <= at <= end:
                        return None
                    updates.append(layout.read(block, start, origin, number))
            number += 1
        return updates if at == end and number == beyond else None
