"""The Rejects and BusinessMessageRejects that answer one session's messages."""

from typing import Final, final

from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.fields import FIX42_TYPES, LAYOUTS
from crossbook.gateway.codec.message import (
    EMPTY_VALUE,
    INVALID_MSG_TYPE,
    NO_CODE,
    OUT_OF_RANGE,
    SOH,
    Message,
    SessionReject,
)
from crossbook.gateway.codec.values import whole
from crossbook.gateway.counters import Counters
from crossbook.gateway.session.registry import SessionRecord

_UNSUPPORTED_MESSAGE_TYPE: Final = 3  # a BusinessRejectReason(380)


@final
class Rejects:
    def __init__(self, record: SessionRecord, counters: Counters) -> None:
        self._record = record
        self._counters = counters

    def of_type(self, message: Message) -> None:
        type = message.type
        if type not in LAYOUTS and type not in FIX42_TYPES:
            code = INVALID_MSG_TYPE if type else EMPTY_VALUE
            self.session(message, SessionReject(code, tags.MSG_TYPE, "is not a message type"))
        elif type != msg_types.BUSINESS_MESSAGE_REJECT:  # or rejects could answer each other
            self.business(message, "This message type is not served")

    def out_of_range(self, message: Message, tag: int, complaint: str) -> None:
        self.session(message, SessionReject(OUT_OF_RANGE, tag, complaint))

    def session(self, message: Message, reject: SessionReject) -> None:
        self._counters.reject("session_reject")
        self._record.messages.note_problem(f"rejected: {reject.text}")
        body = f"{_refer_to(message)}{tags.REF_TAG_ID}={reject.tag}{SOH}"
        if message.type:
            body += f"{tags.REF_MSG_TYPE}={message.type}{SOH}"
        if reject.code != NO_CODE:
            body += f"{tags.SESSION_REJECT_REASON}={reject.code}{SOH}"
        self._record.send(msg_types.REJECT, f"{body}{tags.TEXT}={reject.text}{SOH}")

    def business(self, message: Message, text: str) -> None:
        self._counters.reject("unsupported_message")
        self._record.messages.note_problem(f"rejected: {text}")
        body = (
            f"{_refer_to(message)}"
            f"{tags.REF_MSG_TYPE}={message.type}{SOH}"
            f"{tags.BUSINESS_REJECT_REASON}={_UNSUPPORTED_MESSAGE_TYPE}{SOH}"
            f"{tags.TEXT}={text}{SOH}"
        )
        self._record.send(msg_types.BUSINESS_MESSAGE_REJECT, body)


def _refer_to(message: Message) -> str:
    return f"{message.return_route()}{tags.REF_SEQ_NUM}={whole(message.get(tags.MSG_SEQ_NUM))}{SOH}"
