"""A second copy of a report that the member's data dictionary refused, without what it lacks.

An engine that rejects a report hides it from its application, while the order goes on trading.
"""

from typing import Final, final

from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.fields import FIX42_EXEC_INSTS, FIX42_TIMES_IN_FORCE
from crossbook.gateway.codec.framing import split_frames
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.ports import History
from crossbook.gateway.session.registry import SessionRecord
from crossbook.gateway.session.sender import POSS_RESEND, StoredMessage

ADVICE: Final = (
    "Your engine rejected this report, so it is sent again in plain FIX 4.2. Set "
    "DataDictionary=FIX42-IEX.xml (python -m crossbook.gateway.dictionary writes it), or have "
    "the venue set the session's dialect to fix42"
)
_IEX_TAGS: Final = (
    tags.LAST_LIQUIDITY_IND,
    tags.ANTI_INTERNALIZATION_GROUP_ID,
    tags.EXTENDED_EXEC_INST,
    tags.WORKING_PRICE,
    tags.TRADE_LIQUIDITY_INDICATOR,
    tags.FEE_CODE,
)
# What an earlier FIX42-IEX.xml refuses in an ExecutionReport: these tags, and these values
_LATER_TAGS: Final = (
    tags.PEG_DIFFERENCE,
    tags.ANTI_INTERNALIZATION_GROUP_ID,
    tags.EXTENDED_EXEC_INST,
    tags.WORKING_PRICE,
    tags.FEE_CODE,
)
_LATER_VALUES: Final = (
    (tags.EXEC_RESTATEMENT_REASON, "3"),
    (tags.EXEC_RESTATEMENT_REASON, "5"),
    (tags.LAST_LIQUIDITY_IND, "3"),
)


def _is_addition(type: str, tag: int, value: str) -> bool:
    """Whether the stock dictionary, or an earlier FIX42-IEX.xml, refuses a field of a report."""
    if type == msg_types.ORDER_CANCEL_REJECT:
        return tag == tags.ACCOUNT
    if type != msg_types.EXECUTION_REPORT:
        return False
    if tag == tags.EXEC_INST:
        return value not in FIX42_EXEC_INSTS
    if tag == tags.TIME_IN_FORCE:
        return value not in FIX42_TIMES_IN_FORCE
    return tag in _IEX_TAGS


def _is_later(tag: int, value: str) -> bool:
    return tag in _LATER_TAGS or (tag, value) in _LATER_VALUES


def plain_body(report: StoredMessage, refused_tag: int) -> str:
    """Empty if the field that was refused is not one of the additions."""
    parts = [field.partition("=") for field in report.body.split(SOH)[:-1]]
    fields = {int(part[0]): part[2] for part in parts}  # no report repeats a tag
    # An earlier FIX42-IEX.xml requires some of the other additions, so they stay if they can.
    additions = [tag for tag, value in fields.items() if _is_later(tag, value)]
    if refused_tag not in additions:
        additions = [tag for tag, value in fields.items() if _is_addition(report.type, tag, value)]
    if refused_tag not in additions:
        return ""
    text = fields.get(tags.TEXT, "")
    if not text.endswith(ADVICE):
        fields[tags.TEXT] = f"{text.rstrip('.?')}. {ADVICE}" if text else ADVICE
    for tag in [*additions, tags.POSS_RESEND]:
        fields.pop(tag, "")
    return POSS_RESEND + "".join([f"{tag}={value}{SOH}" for tag, value in fields.items()])


@final
class PlainCopies:
    """One connection's. It only moves forward, so each report is read and copied once at most."""

    def __init__(self, record: SessionRecord, history: History) -> None:
        self._record = record
        self._history = history
        self._last = 0  # the ordinal of the latest message that was rejected
        self._first = 0  # the ordinal of the first of `_texts`, which are one chunk's messages
        self._texts: list[str] = []

    def send(self, number: int, refused_tag: int) -> bool:
        """Answer the member's Reject of a MsgSeqNum. Says whether a copy was due."""
        store = self._record.store
        ordinal = number + store.offset
        lowest = 2 if store.renumbered else 1  # a reset's Logon is not stored
        if number < lowest or not self._last < ordinal < store.durable:
            return False
        self._last = ordinal
        if ordinal >= self._first + len(self._texts):
            self._first, _, data = self._history.read(store.stream, ordinal)
            self._texts = split_frames(data)
        report = StoredMessage(self._texts[ordinal - self._first])
        if report.type in msg_types.SESSION_LEVEL:
            return False
        body = plain_body(report, refused_tag)
        if body:
            self._record.send_report(report.type, body.encode("latin-1"))
        return len(body) > 0
