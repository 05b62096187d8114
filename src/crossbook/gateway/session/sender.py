"""The way from a session's outbox to one socket.

Nothing queues here. What the socket cannot take now is read back from the history later.
"""

from collections import deque
from typing import Final, final

from crossbook.engine.times import NEVER, SECOND
from crossbook.gateway.codec.framing import frame, split_frames
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import read_timestamp
from crossbook.gateway.ports import Chunk, History, Link
from crossbook.gateway.session.store import MessageStore

_NOT_RESENT: Final = frozenset("01245A")
_STAMP_LENGTH: Final = 21
_STALE_NS: Final = 10 * SECOND  # an older SendingTime is written anew, or the peer may hang up


@final
class Resend:
    """Ordinals from `next` up to `end`, to be served once all below `after` has been sent."""

    def __init__(self, first: int, end: int, after: int) -> None:
        self.next = first
        self.end = end
        self.after = after
        self.unaccounted = first  # from here to `next` is a run that awaits its gap fill


@final
class Stored:
    """A stored message, taken apart to be given another header."""

    def __init__(self, piece: str) -> None:
        stamp = piece.find("\x0152=") + 4
        self.type = piece[3 : piece.find(SOH)]
        self.sent = piece[stamp : stamp + _STAMP_LENGTH]
        self.body = piece[stamp + _STAMP_LENGTH + 1 :]


@final
class Sender:
    def __init__(self, outbox: MessageStore, history: History, link: Link, first: int) -> None:
        self.outbox = outbox
        self.history = history
        self.link = link
        self.first = first
        self.cursor = first  # the next ordinal to send for the first time
        self.stop = NEVER  # nothing follows a Logout
        self.greeting = b""  # the Logon that answers a reset
        self.opened = False
        self.blocked = False
        self.resends: deque[Resend] = deque()

    @property
    def keeping_up(self) -> bool:
        return not self.blocked and not self.resends and self.outbox.unsent >= self.outbox.durable

    @property
    def finished(self) -> bool:
        return self.cursor >= self.stop and not self.resends

    def resend(self, begin: int, end: int) -> None:
        """Queue a ResendRequest's range of MsgSeqNums. An `end` of 0 is open."""
        outbox = self.outbox
        after = min(outbox.next, self.stop)
        first = begin + outbox.offset
        if end == 0:
            outbox.unsent = max(outbox.unsent, min(first, self.first))  # the peer has the rest
        last = min(after, end + outbox.offset + 1) if end else after
        self.resends.append(Resend(first, last, after))

    def open(self) -> None:
        """The batch that holds the Logon is durable."""
        if not self.opened:
            self.opened = True
            if self.greeting:
                self._write(self.greeting)

    def pump(self, fresh: list[Chunk]) -> None:
        """Write all that the socket will take. `fresh` spares a read of the latest batch."""
        index = 0
        while self.opened and not self.blocked:
            end = min(self.outbox.durable, self.stop)
            if self.resends:
                resend = self.resends[0]
                if self.cursor >= resend.after:
                    self._serve(resend)
                    continue
                end = min(end, resend.after)
            if self.cursor >= end:
                return
            while index < len(fresh) and fresh[index][1] + fresh[index][2] <= self.cursor:
                index += 1
            if index < len(fresh) and fresh[index][1] <= self.cursor:
                _, first, count, data = fresh[index]
            else:
                first, count, data = self.history.read(self.outbox.stream, self.cursor)
            self._send(first, count, data, min(end, first + count))

    def _send(self, first: int, count: int, data: bytes, end: int) -> None:
        outbox = self.outbox
        whole = first == self.cursor and end == first + count
        if not whole or first < outbox.renumbered or self._is_stale(data):
            pieces = split_frames(data)
            ordinals = range(self.cursor, end)
            data = b"".join([self._anew(each, Stored(pieces[each - first])) for each in ordinals])
        self.cursor = end
        self._note_progress()
        self._write(data)

    def _is_stale(self, data: bytes) -> bool:
        stamp = data.find(b"\x0152=") + 4
        sent_at = read_timestamp(data[stamp : stamp + _STAMP_LENGTH].decode("latin-1"))
        return self.outbox.wall.now - sent_at > _STALE_NS

    def _anew(self, ordinal: int, stored: Stored) -> bytes:
        outbox = self.outbox
        number = ordinal - outbox.offset
        if ordinal >= outbox.renumbered:
            return frame(outbox.header(stored.type, number), stored.body)
        if not self._is_kept(ordinal, stored):
            return frame(outbox.header("0", number), "")
        flag = "97=Y\x01" if ordinal < outbox.doubtful else ""
        return frame(outbox.header(stored.type, number) + flag, stored.body)

    def _is_kept(self, ordinal: int, stored: Stored) -> bool:
        """Whether a message still means anything. A Reject from before a reset does not."""
        outbox = self.outbox
        if ordinal >= outbox.renumbered:
            return stored.type not in _NOT_RESENT
        is_logon = ordinal == outbox.offset + 1
        return not is_logon and stored.type != "3" and stored.type not in _NOT_RESENT

    def _serve(self, resend: Resend) -> None:
        """Resend from one chunk."""
        outbox = self.outbox
        start = resend.next
        resend.next = max(start, 1)  # a reset on an empty stream leaves its Logon at ordinal 0
        frames: list[bytes] = []
        if resend.next < resend.end:
            first, _, data = self.history.read(outbox.stream, resend.next)
            for piece in split_frames(data)[resend.next - first : resend.end - first]:
                stored = Stored(piece)
                if self._is_kept(resend.next, stored):
                    self._fill_gap(resend, frames)
                    frames.append(
                        self._duplicate(resend.next, stored.type, stored.sent, stored.body)
                    )
                    resend.unaccounted = resend.next + 1
                resend.next += 1
        if resend.next >= resend.end:
            self._fill_gap(resend, frames)
            self.resends.popleft()
        if start <= outbox.unsent:
            outbox.unsent = max(outbox.unsent, resend.next)
            self._note_progress()
        self._write(b"".join(frames))

    def _fill_gap(self, resend: Resend, frames: list[bytes]) -> None:
        if resend.unaccounted < resend.next:
            body = f"123=Y\x0136={resend.next - self.outbox.offset}\x01"
            frames.append(self._duplicate(resend.unaccounted, "4", self.outbox.wall.stamp(), body))

    def _duplicate(self, ordinal: int, type: str, sent: str, body: str) -> bytes:
        outbox = self.outbox
        sent = min(sent, outbox.wall.stamp())  # the wall clock may have been set back
        header = outbox.header(type, ordinal - outbox.offset)
        return frame(f"{header}43=Y\x01122={sent}\x01", body)

    def _note_progress(self) -> None:
        outbox = self.outbox
        if outbox.unsent >= self.first:
            outbox.unsent = max(outbox.unsent, self.cursor)
        else:
            outbox.doubtful = self.cursor

    def _write(self, data: bytes) -> None:
        self.blocked = not self.link.write(data)
