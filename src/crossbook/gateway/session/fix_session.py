"""The FIX 4.2 session rules, from a good Logon to a Logout: numbers, gaps and Rejects."""

from enum import Enum
from typing import Final, final

import structlog

from crossbook.engine.times import SECOND
from crossbook.gateway.codec import message as faults
from crossbook.gateway.codec.fields import FIX42_TYPES, LAYOUTS, SESSION_TYPES
from crossbook.gateway.codec.framing import GARBLED, TOO_LONG, VERSION, frame
from crossbook.gateway.codec.message import Message, SessionReject
from crossbook.gateway.codec.values import read_timestamp, whole
from crossbook.gateway.orders.entry import OrderEntry
from crossbook.gateway.ports import Link
from crossbook.gateway.session.checks import CLOCK_TOLERANCE_NS
from crossbook.gateway.session.registry import Session
from crossbook.gateway.session.sender import Sender

MAX_GARBLED: Final = 10_000
MAX_RESENDS_WAITING: Final = 100
ASK_AGAIN_NS: Final = 10 * SECOND  # if a gap stays as it is: the resend itself was garbled
_LOGGED_FAULTS: Final = 10

log: Final = structlog.get_logger()


class Ending(Enum):
    NOT_YET = 0
    AWAITING_LOGOUT = 1
    CLOSING = 2  # as soon as our Logout has been written


@final
class FixSession:
    def __init__(self, entry: OrderEntry, session: Session, link: Link) -> None:
        self.entry = entry
        self.session = session
        self.roster = session.roster
        self.venue = session.roster.settings.comp_id
        self.outlet = Sender(session.outbox, session.roster.history, link, session.outbox.next)
        session.outlet = self.outlet
        self.interval_ns = 0
        self.ending = Ending.NOT_YET
        self.cause = ""
        self.failed = False
        self.held: dict[int, Message | None] = {}  # None has been dealt with; only its number waits
        self.asked_from = 0
        self.asked_until = 0
        self.asked_at = 0
        self.garbled = 0
        self.rejected = 0

    def log_on(self, logon: Message) -> None:
        session, outbox = self.session, self.session.outbox
        number, interval = whole(logon.get(34)), whole(logon.get(108))
        self.interval_ns = interval * SECOND
        body = f"{logon.return_route()}98=0\x01108={interval}\x01"
        session.touch()
        if logon.flag(141) or session.settings.reset_on_logon:
            outbox.reset()
            outlet = Sender(outbox, self.roster.history, self.outlet.link, outbox.unsent)
            outlet.blocked = self.outlet.blocked
            echo = "141=Y\x01" if logon.flag(141) else ""
            outlet.greeting = frame(outbox.header("A", 1), body + echo)
            self.outlet = session.outlet = outlet
            session.expected = 1
            self.held.clear()
            self.asked_until = 0
        elif number < session.expected:
            self._too_low(number)
            return
        else:
            session.send("A", body)
        session.live = True
        self._sequence(number, None)

    def receive(self, message: Message) -> bool:
        """Says whether it was a message, and so a sign of life."""
        if message is GARBLED:
            self._skip_garbled()
            return False
        session = self.session
        self.roster.counters.messages += 1
        session.count_message()
        number = whole(message.get(34))
        if self.failed:  # only the answer to our Logout is heard
            if message.type == "5":
                self._out_of_turn(message, number)
        elif message is TOO_LONG:
            self.fail(f"A message is longer than {self.roster.settings.max_message_bytes} bytes")
        elif message.version != VERSION:
            self.fail(f"BeginString(8) must be {VERSION}")
        elif number < 0:
            self.fail("MsgSeqNum(34) is missing or out of range")
        elif (fault := self._header_fault(message)) is not None:
            self._count(number)
            self._reject(message, fault)
            self.fail(fault.text)
            if fault.tag == 122:  # its comp IDs and clock are right, so its answer can be counted
                self.ending = Ending.AWAITING_LOGOUT
        elif message.type not in SESSION_TYPES or not self._out_of_turn(message, number):
            if number >= session.expected:
                self._sequence(number, message)
            elif not message.flag(43):
                self._too_low(number)
            elif _lacks_original_time(message):
                self._reject(message, _no_original_time())
        return True

    def _skip_garbled(self) -> None:
        self.garbled += 1
        self.roster.counters.garbled += 1
        if self.garbled <= _LOGGED_FAULTS:
            log.warning("fix_garbled", comp_id=self.session.comp_id, expected=self.session.expected)
        elif self.garbled >= MAX_GARBLED:
            self.fail("Too many garbled messages")

    def _header_fault(self, message: Message) -> SessionReject | None:
        """The faults that end a session. A tag that is missing or malformed is only rejected."""
        sender, target = message.get(49), message.get(56)
        if sender and sender != self.session.comp_id:
            return SessionReject(faults.COMP_ID_PROBLEM, 49, f"must be {self.session.comp_id}")
        if target and target != self.venue:
            return SessionReject(faults.COMP_ID_PROBLEM, 56, f"must be {self.venue}")
        sent_at = read_timestamp(message.get(52))
        if sent_at < 0:
            return None
        if abs(sent_at - self.roster.wall.now) > CLOCK_TOLERANCE_NS:
            return SessionReject(faults.SENDING_TIME_PROBLEM, 52, "is more than 120 seconds off")
        if message.flag(43) and read_timestamp(message.get(122)) > sent_at:
            return SessionReject(faults.SENDING_TIME_PROBLEM, 122, "is later than SendingTime(52)")
        return None

    def _out_of_turn(self, message: Message, number: int) -> bool:
        """Deal with the messages that do not wait for their number. Says if this was one."""
        type = message.type
        if type == "5":
            self._count(number)
            self.log_out("")
            self.ending = Ending.CLOSING
        elif type == "4" and not message.flag(123):
            if message.fault is not None:
                self._reject(message, message.fault)
            else:
                self._move_on(message)
                self._run_held()
        elif message.fault is not None:
            return False
        elif type == "2":
            self._serve_resend(message)
            if number >= self.session.expected:
                self._sequence(number, None)
        elif type == "A" and message.flag(141) and self.ending is Ending.NOT_YET:
            self.log_on(message)
        else:
            return False
        return True

    # Sequence numbers

    def _count(self, number: int) -> None:
        if number == self.session.expected:
            self.session.expected += 1
            self.session.touch()

    def _sequence(self, number: int, message: Message | None) -> None:
        if number > self.session.expected:
            self._hold(number, message)
            return
        self._count(number)
        if message is not None:
            self._run(message)
        if self.held:
            self._run_held()

    def _hold(self, number: int, message: Message | None) -> None:
        limit = self.roster.settings.max_held_messages
        if number not in self.held:
            if len(self.held) >= limit:
                self.fail(f"More than {limit} messages are waiting behind a sequence gap")
                return
            self.held[number] = message
        expected, now = self.session.expected, self.roster.wall.now
        stuck = expected == self.asked_from and now - self.asked_at >= ASK_AGAIN_NS
        if expected > self.asked_until or stuck:
            if self.ending is Ending.NOT_YET:
                self.session.send("2", f"7={expected}\x0116=0\x01")
            self.asked_until = number
        elif expected == self.asked_from:
            return
        self.asked_from = expected
        self.asked_at = now

    def _run_held(self) -> None:
        while self.session.expected in self.held and self.ending is not Ending.CLOSING:
            message = self.held.pop(self.session.expected)
            self._count(self.session.expected)
            if message is not None:
                self._run(message)

    def _move_on(self, reset: Message) -> None:
        session, number = self.session, whole(reset.get(36))
        if number < session.expected:
            complaint = f"must be {session.expected} or more"
            self._reject(reset, SessionReject(faults.OUT_OF_RANGE, 36, complaint))
            return
        if number - session.expected < len(self.held):
            skipped = list(range(session.expected, number))
        else:
            skipped = [each for each in self.held if each < number]
        for each in skipped:
            self.held.pop(each, None)
        session.expected = number
        session.touch()

    def _too_low(self, number: int) -> None:
        self.fail(f"MsgSeqNum too low, expecting {self.session.expected} but received {number}")

    def _serve_resend(self, request: Message) -> None:
        begin, end = whole(request.get(7)), whole(request.get(16))
        last = self.session.outbox.next_number - 1
        if not 1 <= begin <= last:
            self._reject(
                request, SessionReject(faults.OUT_OF_RANGE, 7, f"must be from 1 to {last}")
            )
        elif end != 0 and end < begin:
            self._reject(request, SessionReject(faults.OUT_OF_RANGE, 16, "is below BeginSeqNo(7)"))
        elif len(self.outlet.resends) >= MAX_RESENDS_WAITING:
            self.fail(f"More than {MAX_RESENDS_WAITING} ResendRequests are waiting")
        else:
            self.outlet.resend(begin, end)
            self.session.touch()  # the release of this batch starts the resend

    # A message whose number has been counted

    def _run(self, message: Message) -> None:
        type = message.type
        is_request = type == "D" or type == "F" or type == "G"
        if not is_request and type not in SESSION_TYPES:
            self._turn_down(message)
        elif type == "3":
            self._note_reject(message)
        elif message.fault is not None:
            self._reject(message, message.fault)
        elif _lacks_original_time(message):
            self._reject(message, _no_original_time())
        elif is_request and self.session.is_drop_copy:
            self._reject_business(message, "A drop copy session cannot enter orders")
        elif is_request:
            self.entry.request(self.session, message)
        elif type == "1":
            self.session.send("0", f"{message.return_route()}112={message.get(112)}\x01")
        elif type == "4":
            self._move_on(message)
        elif type == "A":
            self._reject(message, SessionReject(faults.NO_CODE, 141, "must be Y on a second Logon"))

    def _note_reject(self, reject: Message) -> None:
        """It usually means that the member's engine has the wrong data dictionary."""
        self.rejected += 1
        if self.rejected <= _LOGGED_FAULTS:
            number, tag = whole(reject.get(45)), whole(reject.get(371))
            log.warning("fix_peer_reject", comp_id=self.session.comp_id, number=number, tag=tag)

    def _turn_down(self, message: Message) -> None:
        type = message.type
        if type not in LAYOUTS and type not in FIX42_TYPES:
            code = faults.INVALID_MSG_TYPE if type else faults.EMPTY_VALUE
            self._reject(message, SessionReject(code, 35, "is not a message type"))
        elif type != "j":  # answering a reject with a reject could go on for ever
            self._reject_business(message, "This message type is not served")

    def _reject(self, message: Message, fault: SessionReject) -> None:
        self.roster.counters.reject("session_reject")
        body = f"{message.return_route()}45={whole(message.get(34))}\x01371={fault.tag}\x01"
        if message.type:
            body += f"372={message.type}\x01"
        if fault.code != faults.NO_CODE:
            body += f"373={fault.code}\x01"
        self.session.send("3", f"{body}58={fault.text}\x01")

    def _reject_business(self, message: Message, text: str) -> None:
        self.roster.counters.reject("unsupported_message")
        body = f"{message.return_route()}45={whole(message.get(34))}\x01372={message.type}\x01"
        self.session.send("j", f"{body}380=3\x0158={text}\x01")

    # Logout

    def log_out(self, text: str) -> None:
        """An orderly Logout: the session's orders stay."""
        if self.ending is Ending.NOT_YET:
            self.ending = Ending.AWAITING_LOGOUT
            self.cause = text or "the member logged out"
            self.session.live = False
            self.session.send("5", f"58={text}\x01" if text else "")
            self.outlet.stop = self.session.outbox.next

    def fail(self, text: str) -> None:
        """Log out for a fault, which counts as a disconnection, and close."""
        live = self.session.live
        self.log_out(text)
        self.ending = Ending.CLOSING
        self.failed = True
        self.session.live = live
        self.entry.disconnected(self.session)


def _lacks_original_time(message: Message) -> bool:
    return message.flag(43) and message.type != "4" and not message.has(122)


def _no_original_time() -> SessionReject:
    return SessionReject(faults.REQUIRED_TAG_MISSING, 122, "is required with PossDupFlag(43)")
