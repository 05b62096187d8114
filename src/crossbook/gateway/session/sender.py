"""Writes a session's journalled messages to one socket, and serves its ResendRequests.

No message queues here. What the socket cannot take now is read back from the journal later.
"""

from collections import deque
from collections.abc import Callable
from typing import Final, final

from crossbook.engine.times import NEVER, SECOND
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.framing import frame, split_frames
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import read_timestamp
from crossbook.gateway.ports import Chunk, History, Link
from crossbook.gateway.session.fault_kinds import FaultKind
from crossbook.gateway.session.faults import SessionFaults, garbled, struck_by
from crossbook.gateway.session.message_log import MessageLog
from crossbook.gateway.session.store import MessageStore
from crossbook.gateway.turns import LEAST_SLICE_UNITS, Task, Turns

POSS_RESEND: Final = f"{tags.POSS_RESEND}=Y{SOH}"

_NOT_RESENT: Final = msg_types.SESSION_LEVEL - {msg_types.REJECT}  # a gap fill stands for them
# No resend could replace these.
_NEVER_STRUCK: Final = (msg_types.LOGON, msg_types.LOGOUT, msg_types.RESEND_REQUEST)
_MSG_TYPE: Final = f"{tags.MSG_TYPE}="
_SENDING_TIME: Final = f"{SOH}{tags.SENDING_TIME}="
_SENDING_TIME_BYTES: Final = _SENDING_TIME.encode()
_STAMP_LENGTH: Final = 21
_CHUNK_UNITS: Final = 500  # for finding and reading one
_STALE_NS: Final = 10 * SECOND  # an older SendingTime is written anew, or the member may hang up


@final
class Resend:
    """Ordinals from `next` up to `end`, to be served once all below `after` have been sent."""

    def __init__(self, first: int, end: int, after: int) -> None:
        self.next = first
        self.end = end
        self.after = after
        self.skipped_from = first  # the messages from here up to `next` still need a gap fill


@final
class StoredMessage:
    """A message from the journal, taken apart to be given another header."""

    def __init__(self, text: str) -> None:
        stamp = text.find(_SENDING_TIME) + len(_SENDING_TIME)
        self.type = text[len(_MSG_TYPE) : text.find(SOH)]
        self.sent = text[stamp : stamp + _STAMP_LENGTH]
        self.body = text[stamp + _STAMP_LENGTH + 1 :]


@final
class Sender(Task):
    """It lasts from one Logon to the next, or to the end of the connection."""

    def __init__(
        self,
        store: MessageStore,
        faults: SessionFaults,
        messages: MessageLog,
        history: History,
        turns: Turns,
        link: Link,
        logout_written: Callable[[], None],
        reset_logon: bytes = b"",
        blocked: bool = False,
    ) -> None:
        """`reset_logon` is the answer to a Logon that reset the numbers. It is not stored."""
        super().__init__()
        self.blocked = blocked  # the socket has asked for no more, for now
        self.resends: deque[Resend] = deque()
        self._store = store
        self._faults = faults
        self._messages = messages
        self._history = history
        self._turns = turns
        self._link = link
        self._logout_written = logout_written
        self._reset_logon = reset_logon
        self._logon_is_durable = False
        self._stopped = False
        self._late_from = self._late_until = 0  # the ordinals that a fault has held back
        self._late_problem = ""
        self._logon_at = 0 if reset_logon else store.cursor  # the ordinal of the Logon's answer
        self._fills_gap = self._resends_all = False  # before the Logout

    @property
    def keeping_up(self) -> bool:
        if self.blocked or self.resends or self._faults.may_withhold_output:
            return False
        return self._store.unsent >= self._store.durable

    @property
    def is_silenced(self) -> bool:
        """A Logout ends a silence, so that the venue can always stop in good order."""
        return self._faults.has(FaultKind.SILENCE) and self._store.stop == NEVER

    def note_late(self, first: int, fault: FaultKind) -> None:
        """The messages from this ordinal on were held back. The log will say so."""
        self._late_from, self._late_until = first, self._store.next
        self._late_problem = struck_by(fault, "sent late")

    def resend(self, begin: int, end: int) -> None:
        """Queue a ResendRequest's range of MsgSeqNums. An `end` of 0 means all the rest."""
        store = self._store
        after = min(store.next, store.stop)
        first = begin + store.offset
        if end == 0:
            store.mark_received(first)
        last = min(after, end + store.offset + 1) if end else after
        self.resends.append(Resend(first, last, after))

    def fill_gap_before_logout(self) -> None:
        """Have what the member may lack resent, unasked, ahead of the Logout that comes next.

        QuickFIX counts a Logout even across a gap, and then never asks for the gap's first
        message. At the end of the day, no member can ask.
        """
        self._fills_gap = True
        # A member that has had no answer to its Logon has had no chance to say what it lacks.
        self._resends_all = self._store.cursor == self._logon_at

    def release(self, chunks: list[Chunk]) -> None:
        """A batch that was sealed since the Logon is durable. These are the session's chunks."""
        self._logon_is_durable = True
        self._write_what_fits(chunks)

    def unblock(self) -> None:
        self.blocked = False
        self._write_what_fits([])

    def stop(self) -> None:
        self._stopped = True

    def work(self) -> bool:
        if not self._stopped:
            self._write_what_fits([])
        return False  # it has queued itself again if need be

    def check_finished(self) -> None:
        """Call `logout_written` if the Logout has been written, and every resend before it."""
        if self._store.cursor >= self._store.stop and not self.resends:
            self._logout_written()

    def _write_what_fits(self, fresh: list[Chunk]) -> None:
        """`fresh` is the latest batch, which then need not be read back from the journal."""
        if self.is_silenced:
            return
        if self._reset_logon and self._logon_is_durable:
            self._write(self._reset_logon, 1)
            self._reset_logon = b""
        store, turns = self._store, self._turns
        index = 0
        units = turns.units
        while self._logon_is_durable and not self.blocked:
            if turns.units - units >= LEAST_SLICE_UNITS and not turns.has_room():
                turns.queue(self)
                return
            end = min(store.durable, store.stop)
            if self.resends:
                resend = self.resends[0]
                if store.cursor >= resend.after:
                    self._serve(resend)
                    continue
                end = min(end, resend.after)
            if store.cursor >= end:
                break
            if self._fills_gap:
                logout = store.stop - 1
                if store.cursor == logout:
                    self._queue_gap()
                    continue
                end = min(end, logout)
            while index < len(fresh) and fresh[index][1] + fresh[index][2] <= store.cursor:
                index += 1
            if index < len(fresh) and fresh[index][1] <= store.cursor:
                _, first, count, data = fresh[index]
            else:
                first, count, data = self._history.read(store.stream, store.cursor)
            self._send(first, count, data, min(end, first + count))
        self.check_finished()

    # Sending for the first time

    def _send(self, first: int, count: int, data: bytes, end: int) -> None:
        """Send a chunk's messages from the cursor up to `end`: as stored, if that is possible."""
        store = self._store
        whole = first == store.cursor and end == first + count
        if not whole or first < store.renumbered or self._is_stale(first, data):
            texts = self._take_apart(data)
            ordinals = range(store.cursor, end)
            data = b"".join(
                [
                    self._with_new_header(each, StoredMessage(texts[each - first]))
                    for each in ordinals
                ]
            )
        if self._faults.is_armed or store.cursor < self._late_until:
            self._send_through_faults(data)
        else:
            count = end - store.cursor
            store.mark_sent(end)
            self._write(data, count)

    def _send_through_faults(self, data: bytes) -> None:
        frames = [each for text in self._take_apart(data) for each in self._as_struck(text)]
        self.blocked = not self._link.write(b"".join(frames))

    def _as_struck(self, text: str) -> list[bytes]:
        """What goes on the wire for the message at the cursor."""
        store, stored, data = self._store, StoredMessage(text), frame(text, "")
        ordinal = store.cursor
        spared = stored.type in _NEVER_STRUCK
        fault = None if spared else self._faults.strike_outbound(ordinal - store.offset)
        if fault is not None and fault.kind is FaultKind.SKIP_SEQUENCE:
            store.mark_missed()
            self._logged(data, struck_by(fault.kind, "numbered and stored, but not sent"))
            return []
        if fault is not None and fault.kind is FaultKind.GARBLE:
            store.mark_missed()
            problem = struck_by(fault.kind, f"sent with a wrong {fault.field.value}")
            return [self._logged(garbled(text, fault.field), problem)]
        store.mark_sent(ordinal + 1)
        is_late = self._late_from <= ordinal < self._late_until
        frames = [self._logged(data, self._late_problem if is_late else "")]
        if fault is not None:
            if fault.poss_dup:
                data = self._duplicate(ordinal, stored.type, stored.sent, stored.body)
            frames.append(self._logged(data, struck_by(fault.kind, "sent a second time")))
        return frames

    def _logged(self, data: bytes, problem: str) -> bytes:
        self._messages.sent(self._store.wall.now, data, 1, problem)
        return data

    def _is_stale(self, first: int, data: bytes) -> bool:
        sent_at = self._store.chunk_began_at
        if first != self._store.chunk_first:
            stamp = data.find(_SENDING_TIME_BYTES) + len(_SENDING_TIME_BYTES)
            sent_at = read_timestamp(data[stamp : stamp + _STAMP_LENGTH].decode("latin-1"))
        return self._store.wall.now - sent_at > _STALE_NS

    def _with_new_header(self, ordinal: int, stored: StoredMessage) -> bytes:
        store = self._store
        if ordinal >= store.renumbered:
            return frame(store.header(stored.type, ordinal), stored.body)
        if not self._still_matters(ordinal, stored):  # a Heartbeat takes up its number
            return frame(store.header(msg_types.HEARTBEAT, ordinal), "")
        flagged = stored.body.startswith(POSS_RESEND)
        flag = POSS_RESEND if ordinal < store.doubtful and not flagged else ""
        return frame(store.header(stored.type, ordinal) + flag, stored.body)

    def _still_matters(self, ordinal: int, stored: StoredMessage) -> bool:
        """A Reject from before a reset does not, since the number that it names is gone."""
        store = self._store
        if ordinal >= store.renumbered:
            return stored.type not in _NOT_RESENT
        is_logon = ordinal == store.offset + 1  # the reset's Logon has taken this one's number
        return not is_logon and stored.type not in msg_types.SESSION_LEVEL

    # Resending

    def _queue_gap(self) -> None:
        """The cursor has reached the Logout, so no fault can widen the gap any more."""
        store = self._store
        self._fills_gap = False
        first = store.offset + 1 if self._resends_all else store.unsent
        if first < store.cursor:
            self.resends.appendleft(Resend(first, store.cursor, store.cursor))

    def _serve(self, resend: Resend) -> None:
        """Resend as much as one chunk holds."""
        store = self._store
        start = resend.next
        resend.next = max(start, 1)  # a reset with nothing stored puts its Logon at ordinal 0
        frames: list[bytes] = []
        if resend.next < resend.end:
            first, _, data = self._history.read(store.stream, resend.next)
            for text in self._take_apart(data)[resend.next - first : resend.end - first]:
                stored = StoredMessage(text)
                if self._still_matters(resend.next, stored):
                    self._fill_gap(resend, frames)
                    frames.append(
                        self._duplicate(resend.next, stored.type, stored.sent, stored.body)
                    )
                    resend.skipped_from = resend.next + 1
                resend.next += 1
        if resend.next >= resend.end:
            self._fill_gap(resend, frames)
            self.resends.popleft()
        store.mark_resent(start, resend.next)
        self._write(b"".join(frames), len(frames))

    def _fill_gap(self, resend: Resend, frames: list[bytes]) -> None:
        if resend.skipped_from < resend.next:
            number = resend.next - self._store.offset
            body = f"{tags.GAP_FILL_FLAG}=Y{SOH}{tags.NEW_SEQ_NO}={number}{SOH}"
            now = self._store.wall.stamp()
            frames.append(self._duplicate(resend.skipped_from, msg_types.SEQUENCE_RESET, now, body))

    def _duplicate(self, ordinal: int, type: str, sent: str, body: str) -> bytes:
        store = self._store
        sent = min(sent, store.wall.stamp())  # the wall clock may have been set back
        flags = f"{tags.POSS_DUP_FLAG}=Y{SOH}{tags.ORIG_SENDING_TIME}={sent}{SOH}"
        return frame(store.header(type, ordinal) + flags, body)

    def _take_apart(self, chunk: bytes) -> list[str]:
        """Only this is slow enough to need turns. The socket limits what is sent as it is."""
        self._turns.spend(_CHUNK_UNITS + len(chunk) // 2)
        return split_frames(chunk)

    def _write(self, data: bytes, count: int) -> None:
        self._messages.sent(self._store.wall.now, data, count)
        self.blocked = not self._link.write(data)
