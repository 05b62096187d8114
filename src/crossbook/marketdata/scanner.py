"""Goes through a block from one run of packets to the next, and from channel to channel.

Nothing here calls interpreted code for a run, so each receiver is told only when the scan ends.
"""

from typing import Final, final

from librt.strings import read_u16_le, read_u32_le
from mypy_extensions import i64

from crossbook.marketdata.receiver import Receiver
from crossbook.marketdata.runs import SESSION_AT, Runs, Shape
from crossbook.marketdata.sinks import Sink
from crossbook.marketdata.transport import HEADER_BYTES, VERSION

# In a segment's header
PROTOCOL_AT: Final = 2
CHANNEL_AT: Final = 4


@final
class Lane:
    """How far one scan has taken a channel, which its receiver has yet to be told."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.origin = receiver.origin
        self.next = receiver.next
        self.send_time = receiver.send_time
        self.last_record = -1


@final
class Scanner:
    """`wanted` are padded symbols, or None for all. The public fields describe the last scan."""

    def __init__(
        self,
        receivers: dict[tuple[int, int], Receiver],
        wanted: frozenset[bytes] | None,
        sink: Sink,
    ) -> None:
        self._receivers = receivers
        self._sink = sink
        self._runs = Runs(wanted)
        self._lanes: dict[int, Lane] = {}  # by protocol and channel
        self.packets = 0
        self.end = 0
        self.send_time = 0

    def scan(self, block: bytes, shape: Shape, at: int) -> list[Lane]:
        """From the record at `at`, until the runs end or the sink has enough.

        Returns the channels that moved on.
        """
        runs = self._runs
        runs.load(block)
        self._lanes.clear()
        self.packets, self.end = 0, at
        while (lane := self._lane(block, self.end + shape.segment_at)) is not None:
            runs.follow(shape, self.end, lane.origin, lane.next, self._sink)
            if not runs.packets:
                break
            lane.next, lane.last_record = runs.next, runs.last_record
            lane.send_time = max(lane.send_time, runs.send_time)
            self.packets += runs.packets
            self.end, self.send_time = runs.end, runs.send_time
            if self._sink.has_enough():
                break
        return [each for each in self._lanes.values() if each.last_record >= 0]

    def _lane(self, block: bytes, segment: i64) -> Lane | None:
        """None unless the segment is of a known channel's session, and that has lost nothing."""
        if segment + HEADER_BYTES > len(block) or block[segment] != VERSION:
            return None
        protocol = int(read_u16_le(block, segment + PROTOCOL_AT))
        channel = int(read_u32_le(block, segment + CHANNEL_AT))
        key = protocol << 32 | channel
        lane = self._lanes.get(key)
        if lane is None:
            receiver = self._receivers.get((protocol, channel))
            if receiver is None or receiver.behind:
                return None
            lane = self._lanes[key] = Lane(receiver)
        return (
            lane if lane.origin.session == int(read_u32_le(block, segment + SESSION_AT)) else None
        )
