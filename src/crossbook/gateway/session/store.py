"""A session's outbound messages for the day, and every cursor that says how far they have got.

A message is added here, journalled with its batch, and only then sent. Once it is journalled it
is dropped from memory, and a resend reads it back from the journal.

Each message has an *ordinal*, which counts from 1 through the day. Its MsgSeqNum is the ordinal
less `offset`. A sequence reset changes only the offset, so reports that were never sent get new
numbers without being copied. Every cursor below is an ordinal.
"""

from collections.abc import Callable
from typing import Final, final

from librt.strings import BytesWriter

from crossbook.engine.times import NEVER
from crossbook.gateway.codec import tags
from crossbook.gateway.codec.framing import write_frame
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import Stamper
from crossbook.gateway.codec.writer import FieldWriter
from crossbook.gateway.ports import Chunk
from crossbook.gateway.session.saved import SavedSession

CHUNK_BYTES: Final = 60_000


@final
class WallClock:
    """It is read once for each piece of work, and not for each message."""

    def __init__(self, clock: Callable[[], int]) -> None:
        self.now = clock()
        self._clock = clock
        self._stamper = Stamper()

    def read(self) -> int:
        self.now = self._clock()
        return self.now

    def stamp(self) -> str:
        return self._stamper.stamp(self.now)

    def encoded_stamp(self) -> bytes:
        return self._stamper.encoded(self.now)


@final
class MessageStore:
    def __init__(self, wall: WallClock, sender: str, target: str) -> None:
        self.wall = wall
        self.stream = 0  # its number in the journal; 0 until it has something to journal
        self.numbered_at = 0  # when a message was last given a number, by the wall clock
        self.chunk_first = self.chunk_began_at = 0  # the latest chunk's first ordinal, and its time

        # For the whole day. All but `durable` are journalled.
        self.next = 1  # the next message to be added
        self.offset = 0
        self.durable = 1  # messages below this are journalled, and may be sent
        self.unsent = 1  # the first message that no socket has taken
        self.doubtful = 0  # messages from `unsent` up to this may have been sent already
        self.renumbered = 0  # messages below this were added before the last reset
        self.last_report = 0  # the last message that must reach the member even after a reset
        self.saved_unsent = 1  # `unsent` as the journal has it

        # For the present connection
        self.first = 1  # it is sent the messages from here on, and earlier ones only if it asks
        self.cursor = 1  # the next message to send for the first time
        self.stop = NEVER  # the one after its Logout

        self._comp_ids = f"{tags.SENDER_COMP_ID}={sender}{SOH}{tags.TARGET_COMP_ID}={target}{SOH}"
        self._writer = FieldWriter()
        self._header_type = ""
        self._header_start = b""  # up to MsgSeqNum, for that type
        self._frames = BytesWriter()
        self._frame_count = 0
        self._chunks: list[Chunk] = []

    @property
    def next_number(self) -> int:
        return self.next - self.offset

    def header(self, type: str, ordinal: int) -> str:
        return self._header(type, ordinal).decode("latin-1")

    def _header(self, type: str, ordinal: int) -> bytes:
        if type != self._header_type:
            self._header_type = type
            self._header_start = f"{tags.MSG_TYPE}={type}{SOH}{self._comp_ids}".encode("latin-1")
        out = self._writer
        out.fields(self._header_start)
        out.number(tags.MSG_SEQ_NUM, ordinal - self.offset)
        out.data(tags.SENDING_TIME, self.wall.encoded_stamp())
        return out.take()

    # Adding messages

    def add(self, type: str, body: str) -> None:
        self._add(type, body.encode("latin-1"))

    def add_report(self, type: str, body: bytes) -> None:
        self.last_report = self.next
        self._add(type, body)

    def _add(self, type: str, body: bytes) -> None:
        if not self._frame_count:
            self.chunk_first, self.chunk_began_at = self.next, self.wall.now
        write_frame(self._frames, self._header(type, self.next), body)
        self._frame_count += 1
        self.next += 1
        self.numbered_at = self.wall.now
        if len(self._frames) >= CHUNK_BYTES:
            self._close_chunk()

    @property
    def has_unsent_reports(self) -> bool:
        return self.last_report >= self.unsent

    def reset(self) -> None:
        """Number the first unsent message 2. Number 1 is the Logon, which is not stored."""
        if not self.has_unsent_reports:  # no other kind of message outlasts a reset
            self.unsent = self.next
        self.offset = self.unsent - 2
        self.renumbered = self.next
        self.numbered_at = self.wall.now
        self._send_from(self.unsent)

    # The journal

    def assign_stream(self, stream: int) -> None:
        assert not self.stream, "a session keeps its stream all day"
        self.stream = stream

    def seal(self) -> list[Chunk]:
        """The messages added since the last call, for the journal."""
        if self._frame_count:
            self._close_chunk()
        chunks, self._chunks = self._chunks, []
        return chunks

    def mark_saved(self, sent_at_once: bool) -> None:
        """Set `saved_unsent` for the batch that is being sealed.

        If the batch will be sent the moment it is durable, its own record says that it was. That
        saves a second record, and a second sync.
        """
        all_sent = sent_at_once and self.unsent >= self.first
        self.saved_unsent = min(self.next, self.stop) if all_sent else self.unsent

    def doubtful_after_crash(self, may_have_gap: bool) -> int:
        """`doubtful` for the batch that is being sealed, once `mark_saved` has been called.

        Behind a gap `unsent` stands still, while the whole batch is sent before another record.
        """
        end = min(self.next, self.stop)
        may_be_sent = may_have_gap and self.saved_unsent < end
        return max(self.doubtful, end) if may_be_sent else self.doubtful

    def mark_durable(self, chunks: list[Chunk]) -> None:
        for _, first, count, _ in chunks:
            assert first == self.durable, "batches become durable in the order they were sealed"
            self.durable = first + count
        self._check()

    def restore(self, saved: SavedSession) -> None:
        self.stream = saved.stream
        self.next = self.durable = saved.next
        self.offset = saved.offset
        self.unsent = self.saved_unsent = saved.unsent
        self.doubtful = saved.doubtful
        self.renumbered = saved.renumbered
        self.last_report = saved.last_report
        self._check()

    # Sending

    def start_connection(self) -> None:
        self._send_from(self.next)

    def end_connection(self) -> None:
        """The last message added is a Logout. Later ones wait for the next connection."""
        self.stop = self.next

    def mark_sent(self, end: int) -> None:
        """The socket is being given the messages from `cursor` up to `end`."""
        assert self.cursor <= end <= self.durable, "nothing is sent before it is journalled"
        self.cursor = end
        self._note_progress()

    def mark_missed(self) -> None:
        """A fault keeps the message at `cursor` from the member, who must ask for it.

        Until then it counts as unsent, like one from before this connection, and outlasts a reset.
        """
        assert self.cursor < self.durable, "nothing is sent before it is journalled"
        self.first = self.cursor = self.cursor + 1
        self._check()

    def mark_resent(self, start: int, end: int) -> None:
        assert start >= end or end <= self.durable, "nothing is resent before it is journalled"
        if start <= self.unsent:
            self.unsent = max(self.unsent, end)
            self._note_progress()
        else:
            self.doubtful = max(self.doubtful, end)

    def mark_received(self, end: int) -> None:
        """The member has shown that it has every message below `end`."""
        self.unsent = max(self.unsent, min(end, self.first))
        self._check()

    def _send_from(self, first: int) -> None:
        self.first = self.cursor = first
        self.stop = NEVER
        self._check()

    def _note_progress(self) -> None:
        if self.unsent >= self.first:
            self.unsent = max(self.unsent, self.cursor)
        else:  # the member has not yet asked for what it missed before this connection
            self.doubtful = self.cursor
        self._check()

    def _check(self) -> None:
        """The order of the cursors."""
        assert self.offset < self.unsent <= self.next
        assert self.first <= self.cursor <= min(self.next, self.stop)
        assert max(max(self.durable, self.doubtful), self.renumbered) <= self.next
        assert self.last_report < self.next

    def _close_chunk(self) -> None:
        count = self._frame_count
        self._chunks.append((self.stream, self.next - count, count, self._frames.getvalue()))
        self._frames.truncate(0)
        self._frame_count = 0
