"""A subscriber's core, without I/O: segments in any order in, each message out once, in order."""

from collections import deque
from heapq import heappop, heappush
from typing import Final, NamedTuple

from crossbook.marketdata.gapfill import Range, Request
from crossbook.marketdata.messages import (
    NOWHERE,
    SYMBOL_AT,
    SYMBOL_END,
    SYSTEM_EVENT,
    AnyMessage,
    Origin,
    decode_message,
)
from crossbook.marketdata.transport import FeedError, Segment, payload_bytes

MAX_HELD_BYTES: Final = 32 << 20
HELD_OVERHEAD_BYTES: Final = 256
MAX_REQUESTED_RANGES: Final = 64  # the request then fits one datagram
# For how long after the current session was last heard an earlier one counts as a straggler.
STRAGGLER_SECONDS: Final = 3.0


class NewSession(NamedTuple):
    """A new day or rehearsal. Whatever was built from this channel's messages is out of date."""

    origin: Origin


class Gap(NamedTuple):
    """Messages that were given up on."""

    origin: Origin
    first: int
    last: int


Update = AnyMessage | NewSession | Gap


class Receiver:
    """Follows one channel of one feed. Give it the A line, the B line and gap fill replies alike.

    With `from_start`, everything before the first segment heard counts as missing. With `wanted`,
    symbols padded to 8 bytes, only their messages and the System Events are decoded and delivered.
    """

    def __init__(self, from_start: bool = True, wanted: frozenset[bytes] | None = None) -> None:
        self.origin = NOWHERE
        self.next = 1  # the number of the next message to deliver
        self.send_time = 0  # the latest seen, which is the venue's market time
        self._from_start = from_start
        self._wanted = wanted
        self._announced = 1  # one beyond the highest number known to exist
        self._held: list[tuple[int, Segment]] = []
        self._held_bytes = 0
        self._earlier: deque[Origin] = deque(maxlen=16)
        self._heard = 0.0

    @property
    def behind(self) -> bool:
        return self.next < self._announced

    def receive(self, segment: Segment, now: float = 0.0) -> list[Update]:
        """What can now be delivered. `now` is in seconds, from any steady clock."""
        updates: list[Update] = []
        if segment[:3] != self.origin:
            origin = Origin(*segment[:3])
            if origin in self._earlier and now < self._heard + STRAGGLER_SECONDS:
                return updates
            self._follow(origin, segment.first, updates)
        self._heard = now
        self.send_time = max(self.send_time, segment.send_time)
        self._announced = max(self._announced, segment.first + len(segment.messages))
        if segment.first <= self.next:
            self._deliver(segment, updates)
            self._drain(updates)
        elif segment.messages and self._held_bytes < MAX_HELD_BYTES:
            heappush(self._held, (segment.first, segment))
            self._held_bytes += _weight(segment)
        return updates

    def advance(self, number: int, send_time: int, now: float) -> None:
        """Move on to message `number`, past segments that came in order and were read elsewhere."""
        assert not self.behind and number >= self.next
        self.next = self._announced = number
        self.send_time = max(self.send_time, send_time)
        self._heard = now

    def request(self) -> Request | None:
        """What to ask the gap fill server for, if anything is missing."""
        ranges: list[Range] = []
        number = self.next
        for first, segment in sorted(self._held):
            if first > number:
                ranges.append((number, first - 1))
            number = max(number, first + len(segment.messages))
        if number < self._announced:
            ranges.append((number, min(self._announced, 1 << 63) - 1))
        return Request(*self.origin, ranges[:MAX_REQUESTED_RANGES]) if ranges else None

    def skip(self) -> list[Update]:
        """Give up on all that is missing: a Gap for each hole, and what was held between them."""
        updates: list[Update] = []
        while self.behind:
            resume = self._held[0][0] if self._held else self._announced
            updates.append(Gap(self.origin, self.next, resume - 1))
            self.next = resume
            self._drain(updates)
        return updates

    def _follow(self, origin: Origin, first: int, updates: list[Update]) -> None:
        joining = self.origin is NOWHERE
        if not joining:
            updates += self.skip()
            self._earlier.append(self.origin)
        self.origin = origin
        self.next = self._announced = max(first, 1) if joining and not self._from_start else 1
        self.send_time = 0
        updates.append(NewSession(origin))

    def _drain(self, updates: list[Update]) -> None:
        while self._held and self._held[0][0] <= self.next:
            _, segment = heappop(self._held)
            self._held_bytes -= _weight(segment)
            self._deliver(segment, updates)

    def _deliver(self, segment: Segment, updates: list[Update]) -> None:
        for data in segment.messages[self.next - segment.first :]:
            try:
                if self._wants(data) and (message := decode_message(data, self.origin, self.next)):
                    updates.append(message)
            except FeedError:  # too short to read, and a second copy would be no longer
                updates.append(Gap(self.origin, self.next, self.next))
            self.next += 1

    def _wants(self, data: bytes) -> bool:
        if self._wanted is None or data[SYMBOL_AT:SYMBOL_END] in self._wanted:
            return True
        return bool(data) and data[0] == SYSTEM_EVENT


def _weight(segment: Segment) -> int:
    """Roughly the memory that holding it takes."""
    return HELD_OVERHEAD_BYTES + payload_bytes(segment.messages) + 40 * len(segment.messages)
