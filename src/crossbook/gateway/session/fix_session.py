"""The FIX 4.2 session rules, from a good Logon to the end of its connection."""

from typing import Final, assert_never, final

import structlog

from crossbook.engine.revisions import corrections
from crossbook.engine.times import SECOND
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.framing import TOO_LONG, VERSION, frame
from crossbook.gateway.codec.message import (
    NO_CODE,
    SOH,
    Message,
    SessionReject,
)
from crossbook.gateway.codec.values import whole
from crossbook.gateway.ports import Link
from crossbook.gateway.session.checks import (
    fatal_header_error,
    field_error,
    missing_orig_sending_time,
)
from crossbook.gateway.session.gap import Held, SequenceGap
from crossbook.gateway.session.logon import numbering_refusal, resets, too_low
from crossbook.gateway.session.plain_copies import PlainCopies
from crossbook.gateway.session.registry import Application, SessionRecord, SessionRegistry
from crossbook.gateway.session.rejects import Rejects
from crossbook.gateway.session.sender import Sender
from crossbook.gateway.session.states import Action, State, StateMachine, Trigger

MAX_GARBLED: Final = 10_000
MAX_RESENDS_WAITING: Final = 100
_MOST_LOGGED: Final = 10  # of a connection's garbled messages, and of its Rejects

log: Final = structlog.get_logger()


@final
class FixSession:
    def __init__(
        self,
        registry: SessionRegistry,
        record: SessionRecord,
        application: Application,
        machine: StateMachine,
        link: Link,
        host: str,
    ) -> None:
        assert record.sender is None, "a session has one connection at a time"
        self.record = record
        self.heartbeat_ns = 0
        self._registry = registry
        self._venue = registry.settings.comp_id
        self._application = application
        self._machine = machine
        self._link = link
        self._gap = SequenceGap(registry.settings.max_held_messages)
        self._plain_copies = PlainCopies(record, registry.history)
        self._rejects = Rejects(record, registry.counters)
        self._logout_cause = ""
        self._waited_ns = 0  # for which the venue has made this connection's input wait
        self._garbled = 0
        self._rejects_received = 0
        record.store.start_connection()
        self.sender = self._new_sender(b"", False)
        record.attach(self.sender, host)

    def _new_sender(self, reset_logon: bytes, blocked: bool) -> Sender:
        record, registry = self.record, self._registry
        return Sender(
            record.store, record.faults, record.messages, registry.history, registry.turns,
            self._link, self._logout_written, reset_logon, blocked,
        )  # fmt: skip

    # The state machine

    def fire(self, trigger: Trigger, text: str = "") -> None:
        """`text` goes in the Logout, if one is sent, and in the log, if the connection ends."""
        for action in self._machine.fire(trigger):
            self._perform(action, text)

    def _perform(self, action: Action, text: str) -> None:
        record = self.record
        if action is Action.LOG_ON:
            record.set_logged_on(True)
        elif action is Action.SEND_TEST_REQUEST:
            stamp = self._registry.wall.stamp()
            record.send(msg_types.TEST_REQUEST, f"{tags.TEST_REQ_ID}={stamp}{SOH}")
        elif action is Action.SEND_LOGOUT:
            self._logout_cause = text or "the member logged out"
            if record.logged_on and record.faults.was_ever_armed:
                self.sender.fill_gap_before_logout()
            record.set_logged_on(False)
            record.send_delayed()
            record.send(msg_types.LOGOUT, f"{tags.TEXT}={text}{SOH}" if text else "")
            record.store.end_connection()
        elif action is Action.SEND_REFUSAL:
            raise AssertionError("a refused Logon has no session")
        elif action is Action.CLOSE_SOCKET:
            self._link.close()
        elif action is Action.ABORT_SOCKET:
            self._link.abort()
        elif action is Action.DETACH:
            record.detach()
        elif action is Action.RECORD_END:
            log.info("fix_closed", comp_id=record.comp_id, cause=text or self._logout_cause)
            if record.store.unsent != record.store.saved_unsent:
                record.touch()
        elif action is Action.DISCONNECT:
            record.set_logged_on(False)
            self._application.on_disconnect(record)
        else:
            assert_never(action)

    def _logout_written(self) -> None:
        self.fire(Trigger.LOGOUT_WRITTEN)

    def _fail(self, text: str) -> None:
        self.record.messages.note_problem(f"it ended the session: {text}")
        self.fire(Trigger.FATAL_ERROR, text)

    # Every message

    def log_on(self, logon: Message) -> None:
        record = self.record
        number, seconds = whole(logon.get(tags.MSG_SEQ_NUM)), whole(logon.get(tags.HEART_BT_INT))
        self.heartbeat_ns = seconds * SECOND
        body = (
            f"{logon.return_route()}{tags.ENCRYPT_METHOD}=0{SOH}{tags.HEART_BT_INT}={seconds}{SOH}"
        )
        if resets(record, logon):
            self._log_on_afresh(logon, number, body)
        elif number < record.expected:
            self._fail_too_low(number)
        else:
            record.send(msg_types.LOGON, body)
            if logon.has(tags.NEXT_EXPECTED_MSG_SEQ_NUM):
                self._resend_from(whole(logon.get(tags.NEXT_EXPECTED_MSG_SEQ_NUM)))
            self.fire(Trigger.LOGON_ANSWERED)
            self._take_in_turn(number, None)

    def _resend_from(self, number: int) -> None:
        """The member has what came before `number`. A gap fill stands for the Logon just sent."""
        store = self.record.store
        if number < store.next_number - 1:
            self.sender.resend(number, 0)
        else:
            store.mark_received(number + store.offset)

    def _log_on_afresh(self, logon: Message, number: int, body: str) -> None:
        asked = logon.flag(tags.RESET_SEQ_NUM_FLAG)
        announced = f"{body}{tags.RESET_SEQ_NUM_FLAG}=Y{SOH}"
        if corrections.SEQUENCE_RESETS.is_missing_from(self._registry.revision):
            self._reset(announced if asked else body)
            self.fire(Trigger.LOGON_ANSWERED)
            self._take_in_turn(number, None)
            return
        self._reset(announced)
        # What has a lower number was sent before the reset. Asking for it would book old orders.
        self.record.expect(number + 1)
        if asked and number > 1:
            log.warning("fix_reset_above_one", comp_id=self.record.comp_id, number=number)
        self.fire(Trigger.LOGON_ANSWERED if asked else Trigger.UNASKED_RESET)

    def _follow_reset(self, message: Message, number: int) -> bool:
        """Engines differ after a reset that they did not ask for: some go on, others start again.

        True if this first message is a Logon that only confirms the reset, as QuickFIX's is.
        """
        if 1 <= number <= 2 and not message.flag(tags.POSS_DUP_FLAG):
            self.record.expect(min(number, self.record.expected))
        confirms = message.type == msg_types.LOGON and message.flag(tags.RESET_SEQ_NUM_FLAG)
        if confirms:
            self._count(number)
        return confirms

    def _reset(self, logon_body: str) -> None:
        record, store = self.record, self.record.store
        record.expect(1)
        self._gap.clear()
        store.reset()
        logon = frame(store.header(msg_types.LOGON, store.offset + 1), logon_body)
        self.sender = self._new_sender(logon, self.sender.blocked)
        record.attach(self.sender, record.peer)

    def receive(self, message: Message) -> None:
        record, registry = self.record, self._registry
        now = registry.wall.now
        registry.counters.messages += 1
        record.rate_limit.count(now)
        if record.is_over_a_limit and not _is_request(message.type):
            record.count_if_over_a_limit()
        follows_reset = self._machine.state is State.RESET_ANNOUNCED
        if self._machine.state is not State.ACTIVE:  # there a message changes nothing
            self.fire(Trigger.MESSAGE)
        number: int = message.whole(tags.MSG_SEQ_NUM)
        if self._machine.state is State.FAILED:
            if message.type == msg_types.LOGOUT:
                self._serve_at_once(message, number)
            elif message is not TOO_LONG:
                record.messages.note_problem("ignored: only a Logout is read after a fatal error")
        elif message is TOO_LONG:
            limit = registry.settings.max_message_bytes
            self.fire(Trigger.FATAL_ERROR, f"A message is longer than {limit} bytes")
        elif message.version != VERSION:
            self._fail(f"BeginString(8) must be {VERSION}")
        elif number < 0:
            self._fail("MsgSeqNum(34) is missing or out of range")
        elif (error := self._fatal_header_error(message, now)) is not None:
            self._count(number)
            self._rejects.session(message, error)
            # After a late OrigSendingTime its comp IDs and clock are still right, so the member's
            # Logout is awaited and counted.
            late = error.tag == tags.ORIG_SENDING_TIME
            self.fire(Trigger.LATE_ORIG_SENDING_TIME if late else Trigger.FATAL_ERROR, error.text)
        elif (follows_reset and self._follow_reset(message, number)) or (
            message.type in msg_types.SESSION_LEVEL and self._serve_at_once(message, number)
        ):
            return
        elif number >= record.expected:
            self._take_in_turn(number, message)
        elif not message.flag(tags.POSS_DUP_FLAG):
            self._fail_too_low(number)
        elif (error := missing_orig_sending_time(message)) is not None:
            self._rejects.session(message, error)
        else:
            record.messages.note_problem("ignored: its MsgSeqNum has been received already")

    def note_wait(self, wait_ns: int) -> None:
        self._waited_ns += wait_ns

    def _fatal_header_error(self, message: Message, now: int) -> SessionReject | None:
        return fatal_header_error(message, self.record.comp_id, self._venue, now, self._waited_ns)

    def skip_garbled(self, fault: str) -> None:
        self._garbled += 1
        self._registry.counters.garbled += 1
        if self._garbled <= _MOST_LOGGED:
            log.warning(
                "fix_garbled",
                comp_id=self.record.comp_id,
                expected=self.record.expected,
                cause=fault,
            )
        elif self._garbled >= MAX_GARBLED:
            self.fire(Trigger.FATAL_ERROR, "Too many garbled messages")

    def _serve_at_once(self, message: Message, number: int) -> bool:
        """Some messages do not wait for a gap before them to be filled. False for any other."""
        type = message.type
        if type == msg_types.LOGOUT:
            self._count(number)
            self.fire(Trigger.MEMBER_LOGOUT)
        elif type == msg_types.SEQUENCE_RESET and not message.flag(tags.GAP_FILL_FLAG):
            if message.reject is not None:
                self._rejects.session(message, message.reject)
            else:
                self._skip_to_new_seq_no(message)
        elif message.reject is not None:
            return False
        elif type == msg_types.RESEND_REQUEST:
            self._queue_resend(message)
            if number >= self.record.expected:
                self._take_in_turn(number, None)
        elif (
            type == msg_types.LOGON
            and message.flag(tags.RESET_SEQ_NUM_FLAG)
            and self._machine.is_logged_on
        ):
            if cause := numbering_refusal(self.record, message):
                self._fail(cause)
            else:
                self.log_on(message)
        else:
            return False
        return True

    # Sequence numbers

    def _count(self, number: int) -> None:
        if number == self.record.expected:
            self.record.expect(number + 1)

    def _take_in_turn(self, number: int, message: Message | None) -> None:
        """`message` is None if it has been served, and only its number is still to be counted."""
        if number > self.record.expected:
            self._hold(number, message)
            return
        self._count(number)
        if message is not None:
            self._serve(message)

    def _hold(self, number: int, message: Message | None) -> None:
        gap, expected = self._gap, self.record.expected
        messages = self.record.messages
        if message is not None:
            messages.note_problem(f"not served: it came while MsgSeqNum {expected} was missing")
        if not gap.hold(number, Held(message, messages.in_hand)):
            self._fail(f"More than {gap.limit} messages are waiting behind a sequence gap")
        elif (
            gap.should_ask(expected, number, self._registry.wall.now) and self._machine.is_logged_on
        ):
            body = f"{tags.BEGIN_SEQ_NO}={expected}{SOH}{tags.END_SEQ_NO}=0{SOH}"
            self.record.send(msg_types.RESEND_REQUEST, body)

    @property
    def held_message_is_due(self) -> bool:
        return len(self._gap.held) > 0 and self.record.expected in self._gap.held

    def serve_held_message(self) -> None:
        message, logged_as = self._gap.take(self.record.expected)
        self._count(self.record.expected)
        if message is not None:
            self.record.messages.take_in_hand(logged_as)
            self._serve(message)

    def _skip_to_new_seq_no(self, reset: Message) -> None:
        expected, number = self.record.expected, whole(reset.get(tags.NEW_SEQ_NO))
        if number < expected:
            self._rejects.out_of_range(reset, tags.NEW_SEQ_NO, f"must be {expected} or more")
        else:
            self._gap.skip(expected, number)
            self.record.expect(number)

    def _fail_too_low(self, number: int) -> None:
        self._fail(too_low(self.record, number))

    def _queue_resend(self, request: Message) -> None:
        begin, end = whole(request.get(tags.BEGIN_SEQ_NO)), whole(request.get(tags.END_SEQ_NO))
        last = self.record.store.next_number - 1
        if not 1 <= begin <= last:
            self._rejects.out_of_range(request, tags.BEGIN_SEQ_NO, f"must be from 1 to {last}")
        elif end != 0 and end < begin:
            self._rejects.out_of_range(request, tags.END_SEQ_NO, "is below BeginSeqNo(7)")
        elif len(self.sender.resends) >= MAX_RESENDS_WAITING:
            self._fail(f"More than {MAX_RESENDS_WAITING} ResendRequests are waiting")
        else:
            self.sender.resend(begin, end)
            self.record.touch()  # the release of this batch starts the resend

    # A message whose number has been counted

    def _serve(self, message: Message) -> None:
        type = message.type
        is_request = _is_request(type)
        if not is_request and type not in msg_types.SESSION_LEVEL:
            self._rejects.of_type(message)
        elif type == msg_types.REJECT:
            self._take_reject(message)
        elif (error := field_error(message, self.record)) is not None:
            self._rejects.session(message, error)
        elif is_request and self.record.is_drop_copy:
            self._rejects.business(message, "A drop copy session cannot enter orders")
        elif is_request:
            self._application.on_request(self.record, message)
        elif type == msg_types.TEST_REQUEST:
            echo = f"{tags.TEST_REQ_ID}={message.get(tags.TEST_REQ_ID)}{SOH}"
            self.record.send(msg_types.HEARTBEAT, message.return_route() + echo)
        elif type == msg_types.SEQUENCE_RESET:
            self._skip_to_new_seq_no(message)
        elif type == msg_types.LOGON:
            complaint = "must be Y on a second Logon"
            self._rejects.session(
                message, SessionReject(NO_CODE, tags.RESET_SEQ_NUM_FLAG, complaint)
            )

    def _take_reject(self, reject: Message) -> None:
        """It usually means that the member's engine has the wrong data dictionary."""
        number, tag = whole(reject.get(tags.REF_SEQ_NUM)), whole(reject.get(tags.REF_TAG_ID))
        copied = self._plain_copies.send(number, tag)
        self._rejects_received += 1
        if self._rejects_received <= _MOST_LOGGED:
            comp_id = self.record.comp_id
            log.warning("fix_peer_reject", comp_id=comp_id, number=number, tag=tag, copied=copied)


def _is_request(type: str) -> bool:
    return (
        type == msg_types.NEW_ORDER_SINGLE
        or type == msg_types.ORDER_CANCEL_REQUEST
        or type == msg_types.ORDER_CANCEL_REPLACE_REQUEST
    )
