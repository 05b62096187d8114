"""The fast way through a capture: runs of packets that are alike and in sequence.

Nearly every packet has the same framing, feed and session as the one before, and the next sequence
number. One `unpack_from` shows that, and its messages are then decoded where they lie, or not
looked at. A run stops before any other packet, which `capture.py` takes apart with every check.
"""

import re
from bisect import bisect_left
from functools import lru_cache
from struct import Struct, calcsize
from typing import Final, NamedTuple, final

from crossbook.marketdata.messages import SYMBOL_AT, SYMBOL_END, SYSTEM_EVENT, Origin, layouts_of
from crossbook.marketdata.receiver import Update
from crossbook.marketdata.transport import HEADER_BYTES

MAX_RUN_PACKETS: Final = 64
# With more symbols than this, it is quicker to look at each message than to search for each symbol.
MAX_SEARCHED_SYMBOLS: Final = 32
# An S behind a message's length. Putting the S first lets the search skip to it.
MAYBE_SYSTEM_EVENT: Final = re.compile(rb"S(?<=[\x0a-\xff]\x00S)")
# Of a segment's header: version to session, payload length, count, first number and send time.
SEGMENT_FIELDS: Final = "12s H H 8x q q"


class Batch(NamedTuple):
    send_time: int  # the segment's, in Unix nanoseconds; for other traffic the one before, or 0
    updates: list[Update]  # may be empty


@final
class Shape:
    """How the file frames a segment. `fields` reads a record's type, size and interface."""

    def __init__(
        self,
        fields: str,
        kind: bytes,
        interface: bytes,
        segment_at: int,
        overhead: int,  # the size, less the segment's payload and any padding
        alignment: int,  # to which the size is padded
        uncounted: int,  # the record's bytes that its size leaves out
    ) -> None:
        gap = segment_at - calcsize("<" + fields)
        self.head = Struct(f"<{fields} {gap}x {SEGMENT_FIELDS}")
        self.kind = kind
        self.interface = interface
        self.segment_at = segment_at
        self.overhead = overhead
        self.alignment = alignment
        self.uncounted = uncounted


shape_of: Final = lru_cache(maxsize=64)(Shape)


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
        block, marks, head = self._block, self._marks, shape.head.unpack_from
        its_kind, its_interface, uncounted = shape.kind, shape.interface, shape.uncounted
        rounded_up, mask = shape.overhead + shape.alignment - 1, -shape.alignment
        messages_at, limit = shape.segment_at + HEADER_BYTES, len(block)
        last_head = limit - messages_at
        its_flow = block[at + shape.segment_at : at + shape.segment_at + 12]
        mark = marks[bisect_left(marks, at)] if marks else 0
        batches: list[Batch] = []
        packets = reported = last = send_time = 0
        size: int
        length: int
        count: int
        first: int
        while packets < MAX_RUN_PACKETS and at <= last_head:
            kind, size, interface, flow, length, count, first, sent = head(block, at)
            end = at + uncounted + size
            if (
                first != number
                or size != (length + rounded_up) & mask
                or end > limit
                or flow != its_flow
                or kind != its_kind
                or interface != its_interface
            ):
                break
            if mark < end:
                updates = self._decode(at + messages_at, length, count, origin, number)
                if updates is None:
                    break
                if updates:
                    batches.append(Batch(sent, updates))
                    reported = packets + 1
                if marks:
                    mark = marks[bisect_left(marks, end)]
            packets += 1
            number += count
            last, at, send_time = at, end, sent
        if reported < packets:
            batches.append(Batch(send_time, []))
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
