"""The faults that a tester has armed for one session, and what they do to a message.

None of this is journalled, so a restart disarms them. They lose nothing, because the session's
store has every message as it should have been.
"""

from typing import Final, final

import structlog

from crossbook.engine.times import NEVER, SECOND
from crossbook.gateway.codec import tags
from crossbook.gateway.codec.framing import frame
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.session.fault_kinds import FaultKind, Garbling

REJECT_TEXT: Final = "Rejected on purpose, as a test"

log: Final = structlog.get_logger()


_OUTBOUND: Final = (FaultKind.SKIP_SEQUENCE, FaultKind.REPEAT_SEQUENCE, FaultKind.GARBLE)


@final
class Fault:
    """Each kind uses only some of the fields."""

    def __init__(
        self,
        kind: FaultKind,
        count: int = 1,
        seconds: float = 0.0,
        text: str = REJECT_TEXT,
        poss_dup: bool = True,
        field: Garbling = Garbling.CHECKSUM,
    ) -> None:
        self.kind = kind
        self.count = count  # the messages that it has yet to strike
        self.seconds = seconds
        self.text = text
        self.poss_dup = poss_dup
        self.field = field
        self.ends_at = NEVER  # by the steady clock, once its seconds have begun


@final
class SessionFaults:
    """At most one of each kind."""

    def __init__(self, comp_id: str) -> None:
        self.is_armed = False  # the one test that a message pays for while none is
        self.was_ever_armed = False  # what a fault did can outlast it
        self.armed: dict[FaultKind, Fault] = {}  # oldest first
        self._comp_id = comp_id

    def arm(self, fault: Fault) -> None:
        self.disarm(fault.kind)
        self.armed[fault.kind] = fault
        self.is_armed = self.was_ever_armed = True

    def disarm(self, kind: FaultKind) -> None:
        self.armed.pop(kind, None)
        self.is_armed = len(self.armed) > 0

    def has(self, kind: FaultKind) -> bool:
        return self.is_armed and kind in self.armed

    @property
    def may_withhold_output(self) -> bool:
        return self.is_armed and (
            self.has(FaultKind.SKIP_SEQUENCE)
            or self.has(FaultKind.GARBLE)
            or self.has(FaultKind.SILENCE)
        )

    def strike(self, kind: FaultKind, number: int) -> Fault | None:
        """Use up one of its count, if it is armed, on the message with this MsgSeqNum."""
        fault = self.armed.get(kind)
        if fault is not None:
            log.warning("fault_struck", fault=kind.value, session=self._comp_id, number=number)
            fault.count -= 1
            if not fault.count:
                self.disarm(kind)
        return fault

    def strike_outbound(self, number: int) -> Fault | None:
        """One fault to a message, in the order in which they were armed."""
        kinds = [kind for kind in self.armed if kind in _OUTBOUND]
        return self.strike(kinds[0], number) if kinds else None

    def begin(self, kind: FaultKind, now: int) -> None:
        """Start its seconds, unless they are running."""
        fault = self.armed[kind]
        if fault.ends_at == NEVER:
            log.warning("fault_struck", fault=kind.value, session=self._comp_id)
            fault.ends_at = now + int(fault.seconds * SECOND)

    def ended_by(self, now: int) -> list[FaultKind]:
        return [kind for kind, fault in self.armed.items() if fault.ends_at <= now]


def struck_by(kind: FaultKind, what: str) -> str:
    """A message's problem, for the session's log."""
    return f"fault {kind.value}: {what}"


def garbled(text: str, field: Garbling) -> bytes:
    """`text` runs from MsgType to the SOH before CheckSum. Only the one field is wrong."""
    if field is Garbling.BODY_LENGTH:
        return frame(text, "", length_error=-1)
    if field is Garbling.MSG_SEQ_NUM:
        # An engine cannot tell this from damage on the wire, so the old CheckSum stays.
        before, number, after = frame(text, "").partition(f"{SOH}{tags.MSG_SEQ_NUM}=".encode())
        return before + number + b"?" + after[1:]
    data = frame(text, "")
    return data[:-4] + b"%03d\x01" % ((int(data[-4:-1]) + 1) % 256)
