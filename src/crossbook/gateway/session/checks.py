"""Who may log on."""

from hmac import compare_digest
from typing import Final

from crossbook.engine.times import SECOND
from crossbook.gateway.codec.framing import GARBLED, TOO_LONG, VERSION
from crossbook.gateway.codec.message import Message
from crossbook.gateway.codec.values import read_timestamp, whole
from crossbook.gateway.session.registry import SessionRegistry
from crossbook.gateway.settings import allows

CLOCK_TOLERANCE_NS: Final = 120 * SECOND
_LONGEST_HEARTBEAT: Final = 86_400


def logon_refusal(roster: SessionRegistry, message: Message, host: str) -> str:
    """Why a connection's first message does not log it on, for the log; "" if it does."""
    if message is GARBLED or message is TOO_LONG:
        return "the first bytes are not a FIX message with the right length and checksum"
    if message.version != VERSION:
        return f"BeginString(8) is not {VERSION}"
    if message.type != "A":
        return "the first message is not a Logon"
    if message.fault is not None:
        return message.fault.text
    session = roster.sessions.get(message.get(49))
    if session is None or not session.configured:
        return "SenderCompID(49) is not a session here"
    if message.get(56) != roster.settings.comp_id:
        return f"TargetCompID(56) is not {roster.settings.comp_id}"
    if not allows(session.settings.allow, host):
        return "the address is not in the session's allow list"
    # RawData(96) is for engines whose FIX 4.2 dictionary lacks Password(554).
    offered = (message.get(554) or message.get(96)).encode("latin-1")
    if session.secret and not compare_digest(offered, session.secret.encode()):
        return "wrong password"
    if abs(read_timestamp(message.get(52)) - roster.wall.now) > CLOCK_TOLERANCE_NS:
        return "SendingTime(52) is more than 120 seconds from the wall clock"
    if whole(message.get(34)) < 1:
        return "MsgSeqNum(34) is out of range"
    if not 0 <= whole(message.get(108)) <= _LONGEST_HEARTBEAT:
        return "HeartBtInt(108) is out of range"
    if session.disabled:
        return "the operator has disabled the session"
    if session.outlet is not None:
        return "the session is already connected"
    return ""
