"""Who may log on, and what a message's header must say."""

from hmac import compare_digest
from typing import Final

from crossbook.engine.times import SECOND
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.framing import GARBLED, TOO_LONG, VERSION
from crossbook.gateway.codec.message import (
    COMP_ID_PROBLEM,
    REQUIRED_TAG_MISSING,
    SENDING_TIME_PROBLEM,
    Message,
    SessionReject,
)
from crossbook.gateway.codec.values import read_timestamp, whole
from crossbook.gateway.session.registry import SessionRegistry
from crossbook.gateway.settings import allows

CLOCK_TOLERANCE_NS: Final = 120 * SECOND
_LONGEST_HEARTBEAT: Final = 86_400


def logon_refusal(registry: SessionRegistry, message: Message, host: str) -> str:
    """Why a connection's first message does not log it on, for the log; "" if it does."""
    if message is GARBLED or message is TOO_LONG:
        return "the first bytes are not a FIX message with the right length and checksum"
    if message.version != VERSION:
        return f"BeginString(8) is not {VERSION}"
    if message.type != msg_types.LOGON:
        return "the first message is not a Logon"
    if message.reject is not None:
        return message.reject.text
    session = registry.sessions.get(message.get(tags.SENDER_COMP_ID))
    if session is None or not session.configured:
        return "SenderCompID(49) is not a session here"
    if message.get(tags.TARGET_COMP_ID) != registry.settings.comp_id:
        return f"TargetCompID(56) is not {registry.settings.comp_id}"
    if not allows(session.settings.allow, host):
        return "the address is not in the session's allow list"
    # RawData(96) is for engines whose FIX 4.2 dictionary lacks Password(554).
    offered = (message.get(tags.PASSWORD) or message.get(tags.RAW_DATA)).encode("latin-1")
    if session.secret and not compare_digest(offered, session.secret.encode()):
        return "wrong password"
    if abs(read_timestamp(message.get(tags.SENDING_TIME)) - registry.wall.now) > CLOCK_TOLERANCE_NS:
        return "SendingTime(52) is more than 120 seconds from the wall clock"
    if whole(message.get(tags.MSG_SEQ_NUM)) < 1:
        return "MsgSeqNum(34) is out of range"
    if not 0 <= whole(message.get(tags.HEART_BT_INT)) <= _LONGEST_HEARTBEAT:
        return "HeartBtInt(108) is out of range"
    if session.disabled:
        return "the operator has disabled the session"
    if session.sender is not None:
        return "the session is already connected"
    return ""


def fatal_header_error(message: Message, member: str, venue: str, now: int) -> SessionReject | None:
    """What ends a session. A field that is only missing or malformed does not."""
    sender, target = message.get(tags.SENDER_COMP_ID), message.get(tags.TARGET_COMP_ID)
    if sender and sender != member:
        return SessionReject(COMP_ID_PROBLEM, tags.SENDER_COMP_ID, f"must be {member}")
    if target and target != venue:
        return SessionReject(COMP_ID_PROBLEM, tags.TARGET_COMP_ID, f"must be {venue}")
    sent_at = read_timestamp(message.get(tags.SENDING_TIME))
    if sent_at < 0:
        return None
    if abs(sent_at - now) > CLOCK_TOLERANCE_NS:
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
