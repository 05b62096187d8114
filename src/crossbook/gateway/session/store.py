"""Everything numbered for one session in a day, on its way to the journal.

A message's *ordinal* counts from 1 through the day. Its MsgSeqNum is the ordinal less `offset`.
A sequence reset moves only the offset, so the reports that were never sent get new numbers
without being copied.
"""

from collections.abc import Callable
from typing import Final, final

from crossbook.gateway.codec.framing import frame
from crossbook.gateway.codec.values import Stamper
from crossbook.gateway.ports import Chunk

CHUNK_BYTES: Final = 60_000


@final
class WallClock:
    """The wall clock, read once for each piece of work and not for each message."""

    def __init__(self, clock: Callable[[], int]) -> None:
        self.clock = clock
        self.now = clock()
        self.stamper = Stamper()

    def stamp(self) -> str:
        return self.stamper.stamp(self.now)


@final
class MessageStore:
    def __init__(self, wall: WallClock, sender: str, target: str) -> None:
        self.wall = wall
        self.comp_ids = f"49={sender}\x0156={target}\x01"
        self.stream = 0  # given when the session first has something to journal
        self.next = 1
        self.offset = 0
        self.durable = 1  # ordinals below this may be sent
        self.unsent = 1  # the first ordinal that no socket has taken
        self.doubtful = 0  # some ordinals between `unsent` and this have been sent
        self.renumbered = 0  # ordinals below this were stored before the last reset
        self.last_report = 0
        self.numbered_at = 0
        self._frames: list[bytes] = []
        self._size = 0
        self._chunks: list[Chunk] = []

    @property
    def next_number(self) -> int:
        return self.next - self.offset

    def header(self, type: str, number: int) -> str:
        return f"35={type}\x01{self.comp_ids}34={number}\x0152={self.wall.stamp()}\x01"

    def add(self, type: str, body: str) -> None:
        data = frame(self.header(type, self.next - self.offset), body)
        self._frames.append(data)
        self._size += len(data)
        self.next += 1
        self.numbered_at = self.wall.now
        if self._size >= CHUNK_BYTES:
            self._close_chunk()

    def _close_chunk(self) -> None:
        count = len(self._frames)
        self._chunks.append((self.stream, self.next - count, count, b"".join(self._frames)))
        self._frames = []
        self._size = 0

    def seal(self) -> list[Chunk]:
        if self._frames:
            self._close_chunk()
        chunks, self._chunks = self._chunks, []
        return chunks

    def reset(self) -> None:
        """Number the first unsent message 2. Number 1 is the Logon, which is not stored."""
        if self.last_report < self.unsent:
            self.unsent = self.next
        self.offset = self.unsent - 2
        self.renumbered = self.next
        self.numbered_at = self.wall.now
