"""The member's side of a FIX session, with no socket: sequence numbers, gaps and resends."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Final

import simplefix

from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.framing import GARBLED, TOO_LONG, VERSION, Framer
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import Stamper

MAX_KEPT: Final = 10_000  # of its own requests, to send again
MAX_AHEAD: Final = 100_000  # messages that wait for a gap to be filled
_MAX_MESSAGE_BYTES: Final = 1 << 20

Fields = dict[int, str]


class SessionError(Exception):
    """The session cannot go on."""


class ClientSession:
    def __init__(self, comp_id: str, target: str, write: Callable[[bytes], None]) -> None:
        self.sent = 0
        self.received = 0  # the latest number that has been taken in order
        self._comp_id = comp_id
        self._target = target
        self._write = write
        self._stamper = Stamper()
        self._framer = Framer(_MAX_MESSAGE_BYTES)
        self._kept: deque[tuple[int, str, str, Mapping[int, object]]] = deque(maxlen=MAX_KEPT)
        self._ahead: dict[int, Fields] = {}
        self._asked_up_to = 0
        self._filled_up_to = 0

    def send(self, type: str, fields: Mapping[int, object]) -> None:
        now = self._stamper.stamp(time.time_ns())
        self._put(type, self.sent + 1, {tags.SENDING_TIME: now, **fields})
        self.sent += 1
        if type not in msg_types.SESSION_LEVEL:
            self._kept.append((self.sent, type, now, dict(fields)))

    def feed(self, data: bytes) -> None:
        self._framer.feed(data)

    def next(self) -> Fields | None:
        """Each message once and in order, but for those of recovery. None if it needs bytes."""
        while True:
            fields = self._ahead.pop(self.received + 1, None)
            if fields is not None:
                self.received += 1
                if fields[tags.MSG_TYPE] == msg_types.SEQUENCE_RESET:
                    self._filled_up_to = _number(fields, tags.NEW_SEQ_NO) - 1
                elif fields[tags.MSG_TYPE] != msg_types.RESEND_REQUEST:
                    return fields
            elif self.received < self._filled_up_to:
                self.received = min([self._filled_up_to + 1, *self._ahead]) - 1
            elif not self._take_a_frame():
                self._ask_for_what_is_missing()
                return None

    def _take_a_frame(self) -> bool:
        """A garbled one is passed over, and shows later as a gap."""
        framer, start = self._framer, self._framer.start
        message = framer.next()
        if message is None:
            return False
        if message is GARBLED or message is TOO_LONG:
            if not self.received:
                raise SessionError("the venue's answer is not FIX")
            return True
        fields = _parsed(framer.data[start : framer.start])
        number, is_copy = _number(fields, tags.MSG_SEQ_NUM), fields.get(tags.POSS_DUP_FLAG) == "Y"
        if number <= self.received:
            if not is_copy:
                raise SessionError(
                    f"the venue sent MsgSeqNum {number} again, with no PossDupFlag(43)"
                )
            if fields[tags.MSG_TYPE] == msg_types.SEQUENCE_RESET:
                self._filled_up_to = max(self._filled_up_to, _number(fields, tags.NEW_SEQ_NO) - 1)
        elif len(self._ahead) >= MAX_AHEAD and number > self.received + 1:
            raise SessionError(f"the venue has not sent message {self.received + 1} again")
        elif number not in self._ahead:
            self._ahead[number] = fields
            # It is served even ahead of a gap, or each side would wait for the other.
            if fields[tags.MSG_TYPE] == msg_types.RESEND_REQUEST:
                self._resend(_number(fields, tags.BEGIN_SEQ_NO), _number(fields, tags.END_SEQ_NO))
        return True

    def _ask_for_what_is_missing(self) -> None:
        if self._ahead and self.received >= self._asked_up_to:
            self._asked_up_to = max(self._ahead)
            first = self.received + 1
            self.send(msg_types.RESEND_REQUEST, {tags.BEGIN_SEQ_NO: first, tags.END_SEQ_NO: 0})

    def _resend(self, first: int, last: int) -> None:
        last = min(last or self.sent, self.sent)
        if len(self._kept) == MAX_KEPT and first < self._kept[0][0]:
            raise SessionError(f"the venue asks for message {first}, which is no longer kept")
        now = self._stamper.stamp(time.time_ns())
        again = {tags.POSS_DUP_FLAG: "Y", tags.SENDING_TIME: now, tags.ORIG_SENDING_TIME: now}
        for number, type, sent_at, fields in self._kept:
            if first <= number <= last:
                self._fill_gap(first, number, again)
                self._put(type, number, {**again, tags.ORIG_SENDING_TIME: sent_at, **fields})
                first = number + 1
        self._fill_gap(first, last + 1, again)

    def _fill_gap(self, first: int, following: int, header: Mapping[int, object]) -> None:
        if first < following:
            fields = {**header, tags.GAP_FILL_FLAG: "Y", tags.NEW_SEQ_NO: following}
            self._put(msg_types.SEQUENCE_RESET, first, fields)

    def _put(self, type: str, number: int, fields: Mapping[int, object]) -> None:
        message = simplefix.FixMessage()
        header = {
            tags.BEGIN_STRING: VERSION,
            tags.MSG_TYPE: type,
            tags.SENDER_COMP_ID: self._comp_id,
            tags.TARGET_COMP_ID: self._target,
            tags.MSG_SEQ_NUM: number,
        }
        for tag, value in {**header, **fields}.items():
            if value is not None:
                if SOH in str(value):
                    raise ValueError(f"tag {tag} holds the field separator")
                message.append_pair(tag, str(value))
        self._write(message.encode())


def _parsed(frame: bytes) -> Fields:
    parser = simplefix.FixParser()
    parser.append_buffer(frame)
    try:
        return {int(tag): value.decode("latin-1") for tag, value in parser.get_message().pairs}
    except (simplefix.errors.ParsingError, AttributeError):
        raise SessionError("the venue's answer is not FIX") from None


def _number(fields: Fields, tag: int) -> int:
    try:
        return int(fields[tag])
    except (KeyError, ValueError):
        raise SessionError(f"the venue sent a message with no number in tag {tag}") from None
