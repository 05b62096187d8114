"""Who may log on, and how the others are told why not."""

from hmac import compare_digest
from typing import Final

from crossbook.engine.revisions import corrections
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.framing import VERSION, frame
from crossbook.gateway.codec.message import SOH, Message
from crossbook.gateway.codec.values import read_timestamp, whole
from crossbook.gateway.session.checks import CLOCK_TOLERANCE_NS
from crossbook.gateway.session.registry import SessionRecord, SessionRegistry
from crossbook.gateway.settings import allows

_LONGEST_HEARTBEAT: Final = 86_400
# These two pass, and an engine that keeps trying must then get in.
_DISABLED: Final = "the operator has disabled the session"
_CONNECTED: Final = "the session is already connected"


def logon_refusal(registry: SessionRegistry, message: Message, host: str) -> str:
    """Why a connection's first message does not log it on; "" if it does.

    The sender may be told, so nothing of the session's state comes before the password.
    """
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
        return _DISABLED
    if session.sender is not None:
        return _CONNECTED
    if _explains_refusals(registry) and _is_behind_unsent_reports(session, message):
        return too_low(session, whole(message.get(tags.MSG_SEQ_NUM)))
    return numbering_refusal(session, message)


def too_low(session: SessionRecord, number: int) -> str:
    return f"MsgSeqNum too low, expecting {session.expected} but received {number}"


def _is_behind_unsent_reports(session: SessionRecord, logon: Message) -> bool:
    """A Logon whose number is too low normally gets the session's next message as its Logout.

    With reports waiting, QuickFIX would count that Logout in place of the first of them.
    """
    is_low = whole(logon.get(tags.MSG_SEQ_NUM)) < session.expected
    return is_low and session.store.has_unsent_reports and not resets(session, logon)


def resets(session: SessionRecord, logon: Message) -> bool:
    return logon.flag(tags.RESET_SEQ_NUM_FLAG) or session.settings.reset_on_logon


def _explains_refusals(registry: SessionRegistry) -> bool:
    return not corrections.LOGON_REFUSALS.is_missing_from(registry.revision)


def numbering_refusal(session: SessionRecord, logon: Message) -> str:
    """What is wrong with the sequence numbers that a Logon states; "" if nothing is."""
    asks_reset = logon.flag(tags.RESET_SEQ_NUM_FLAG)
    if asks_reset and session.settings.strict and whole(logon.get(tags.MSG_SEQ_NUM)) != 1:
        return "MsgSeqNum(34) must be 1 with ResetSeqNumFlag(141)=Y"
    if not logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM):
        return ""
    expected = whole(logon.get(tags.NEXT_EXPECTED_MSG_SEQ_NUM))
    if expected < 1:
        return "NextExpectedMsgSeqNum(789) is out of range"
    if session.settings.reset_on_logon and not asks_reset:
        return ""  # the member does not know yet that its numbers are gone
    number = 1 if asks_reset else session.store.next_number
    if expected > number:
        return f"NextExpectedMsgSeqNum(789) too high, the next is {number} but received {expected}"
    return ""


def refusal_logout(registry: SessionRegistry, logon: Message, cause: str) -> bytes:
    """The answer to a refused Logon. Empty if it is no Logon, or its sender is unknown."""
    session = registry.sessions.get(logon.get(tags.SENDER_COMP_ID))
    if logon.type != msg_types.LOGON or session is None or not session.configured:
        return b""
    if not _explains_refusals(registry):
        return b""
    header = (
        f"{tags.MSG_TYPE}={msg_types.LOGOUT}{SOH}"
        f"{tags.SENDER_COMP_ID}={registry.settings.comp_id}{SOH}"
        f"{tags.TARGET_COMP_ID}={session.comp_id}{SOH}"
    )
    if _may_be_counted(session, logon, cause):
        header += f"{tags.MSG_SEQ_NUM}=1{SOH}{tags.SENDING_TIME}={registry.wall.stamp()}{SOH}"
    else:
        # QuickFIX counts a valid Logout whatever its number, and would then never ask for the
        # report that has that number. Without a SendingTime it only logs the message.
        header += f"{tags.MSG_SEQ_NUM}=0{SOH}"
    return frame(header, f"{tags.TEXT}=Logon refused: {cause}{SOH}")


def _may_be_counted(session: SessionRecord, logon: Message, cause: str) -> bool:
    """Whether the member can lose no report by counting a message that the session never sent."""
    if resets(session, logon):
        return True
    if cause in (_DISABLED, _CONNECTED):
        return False
    # Only a drop copy can have a report as its first message.
    return whole(logon.get(tags.MSG_SEQ_NUM)) == 1 and not session.is_drop_copy
