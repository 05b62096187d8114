"""What a message's header and fields must say."""

from typing import Final

from crossbook.engine.times import SECOND
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.message import (
    COMP_ID_PROBLEM,
    REQUIRED_TAG_MISSING,
    SENDING_TIME_PROBLEM,
    Message,
    SessionReject,
)
from crossbook.gateway.codec.values import read_timestamp
from crossbook.gateway.session.registry import SessionRecord

CLOCK_TOLERANCE_NS: Final = 120 * SECOND


def fatal_header_error(
    message: Message, member: str, venue: str, now: int, waited_ns: int
) -> SessionReject | None:
    """What ends a session. A field that is only missing or malformed does not.

    The message may be older by `waited_ns`, since the venue has made the member's input wait.
    """
    if message.contradicts(tags.SENDER_COMP_ID, member):
        return SessionReject(COMP_ID_PROBLEM, tags.SENDER_COMP_ID, f"must be {member}")
    if message.contradicts(tags.TARGET_COMP_ID, venue):
        return SessionReject(COMP_ID_PROBLEM, tags.TARGET_COMP_ID, f"must be {venue}")
    sent_at = read_timestamp(message.get(tags.SENDING_TIME))
    if sent_at < 0:
        return None
    if not -CLOCK_TOLERANCE_NS <= now - sent_at <= CLOCK_TOLERANCE_NS + waited_ns:
        return SessionReject(
            SENDING_TIME_PROBLEM, tags.SENDING_TIME, "is more than 120 seconds off"
        )
    if (
        message.flag(tags.POSS_DUP_FLAG)
        and read_timestamp(message.get(tags.ORIG_SENDING_TIME)) > sent_at
    ):
        complaint = "is later than SendingTime(52)"
        return SessionReject(SENDING_TIME_PROBLEM, tags.ORIG_SENDING_TIME, complaint)
    return None


def missing_orig_sending_time(message: Message) -> SessionReject | None:
    """A duplicate must say when it was first sent, unless it is a gap fill."""
    if (
        message.flag(tags.POSS_DUP_FLAG)
        and message.type != msg_types.SEQUENCE_RESET
        and not message.has(tags.ORIG_SENDING_TIME)
    ):
        complaint = "is required with PossDupFlag(43)"
        return SessionReject(REQUIRED_TAG_MISSING, tags.ORIG_SENDING_TIME, complaint)
    return None


def field_error(message: Message, session: SessionRecord) -> SessionReject | None:
    """The first fault in a message's fields, if it is one in the session's dialect."""
    error = message.reject
    if error is None or _may_lack_size(message, error, session):
        return missing_orig_sending_time(message)
    return error


def _may_lack_size(message: Message, error: SessionReject, session: SessionRecord) -> bool:
    """Stock FIX 4.2 needs no OrderQty in a replace, or beside a CashOrderQty."""
    return (
        error.code == REQUIRED_TAG_MISSING
        and error.tag == tags.ORDER_QTY
        and session.settings.dialect == "fix42"
        and (
            message.type == msg_types.ORDER_CANCEL_REPLACE_REQUEST
            or message.has(tags.CASH_ORDER_QTY)
        )
    )
