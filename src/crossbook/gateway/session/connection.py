"""One socket: it cuts bytes into messages, waits for a Logon, and runs the session's timers."""

from typing import Final, final

import structlog

from crossbook.engine.times import SECOND
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.framing import GARBLED, TOO_LONG, Framer
from crossbook.gateway.codec.message import Message
from crossbook.gateway.codec.values import whole
from crossbook.gateway.ports import Link
from crossbook.gateway.session.fault_kinds import FaultKind
from crossbook.gateway.session.faults import struck_by
from crossbook.gateway.session.fix_session import FixSession
from crossbook.gateway.session.logon import logon_refusal, refusal_logout
from crossbook.gateway.session.registry import Application, SessionRecord, SessionRegistry
from crossbook.gateway.session.states import Action, State, StateMachine, Trigger
from crossbook.gateway.session.transcript import Transcript
from crossbook.gateway.turns import BYTES_IN_A_UNIT, MESSAGE_UNITS, Task

LOGOUT_WAIT_NS: Final = 2 * SECOND
_UNFINISHED: Final = (
    "the first message never ended: check BodyLength(9) and the SOH after CheckSum(10)"
)

log: Final = structlog.get_logger()


@final
class Connection(Task):
    """As a task, it serves what the member has sent."""

    def __init__(
        self, registry: SessionRegistry, application: Application, link: Link, host: str
    ) -> None:
        super().__init__()
        self.machine = StateMachine()
        self.framer = Framer(registry.settings.max_message_bytes)
        self._registry = registry
        self._application = application
        self._link = link
        self._transcript = Transcript(registry)
        self._input_is_held = False
        self._due_logout = ""  # the text of one that waits for the session's tasks
        self._host = host
        self._session: FixSession | None = None  # from the Logon on
        self._waited_ns = 0  # for a Logon, or for the answer to a Logout
        self._unread_ns = 0  # since the socket last took what it was given
        self._silent_ns = 0  # since the last message, or the last TestRequest
        self._heard_at = registry.wall.now

    @property
    def closed(self) -> bool:
        return self.machine.state is State.CLOSED

    @property
    def record(self) -> SessionRecord | None:
        return None if self._session is None else self._session.record

    # What the socket says

    def receive(self, data: bytes) -> None:
        if self.machine.is_reading:
            self.framer.feed(data)
            self._registry.turns.start(self)
            self._hold_input(self.is_queued)

    def writable(self) -> None:
        if self._session is not None and not self.closed:
            self._registry.wall.read()
            self._unread_ns = 0
            self._session.sender.unblock()

    def lost(self) -> None:
        self._registry.wall.read()
        self._fire(Trigger.SOCKET_LOST, "the member closed the connection")
        if rest := self.framer.take_rest():
            problem = f"never parsed: the connection from {self._host} ended first"
            self._transcript.unreadable(rest, problem)

    # Serving the member's messages

    def is_ready(self, now: int) -> bool:
        if self._session is None or not self.machine.is_reading:
            return True
        record = self._session.record
        if record.unfinished_tasks:
            return False
        return self._due_logout != "" or not record.pace.must_wait(now)

    def work(self) -> bool:
        turns = self._registry.turns
        self._registry.wall.read()
        if self._due_logout:
            self.logout(self._due_logout)
        more = self._serve_next()
        while more and turns.has_room() and self.is_ready(turns.now):
            more = self._serve_next()
        if self._session is not None and self.machine.state is State.CLOSING:
            self._session.sender.check_finished()
        self._hold_input(more)
        return more

    def _hold_input(self, held: bool) -> None:
        if held != self._input_is_held:
            self._input_is_held = held
            self._link.hold_input(held)

    def _serve_next(self) -> bool:
        """Serve one message. False if there cannot be another until more bytes come."""
        if not self.machine.is_reading:
            return False
        turns, session = self._registry.turns, self._session
        units = turns.units - turns.excused_units
        if session is not None and session.held_message_is_due:
            session.serve_held_message()
        elif not self._read_message():
            return False
        turns.spend(MESSAGE_UNITS)
        if session is not None:
            session.record.cool_down_if_long(turns.units - turns.excused_units - units)
        return self.framer.unread > 0 or (
            self._session is not None and self._session.held_message_is_due
        )

    def _read_message(self) -> bool:
        framer, session = self.framer, self._session
        start = framer.start
        message = framer.next()
        if message is None:
            return False
        data = message.data or framer.data[start : framer.start]
        self._registry.turns.spend(len(data) // BYTES_IN_A_UNIT)
        if session is None:
            self._log_on(message, data)
        elif message is GARBLED:
            self._transcript.unreadable(data, f"never parsed: {framer.fault}")
            session.skip_garbled(framer.fault)
            return True
        elif message is TOO_LONG:
            self._transcript.unreadable(data, f"it ended the session: {framer.fault}")
            session.receive(message)
        else:
            self._transcript.message(data)
            if session.record.faults.is_armed and _is_lost(session.record, message):
                return True
            session.receive(message)
        self._heard_at = self._registry.wall.now
        self._silent_ns = 0
        return True

    def _log_on(self, message: Message, data: bytes) -> None:
        if message is GARBLED or message is TOO_LONG:
            self._transcript.unreadable(data, self._refused_for(self.framer.fault))
            self._turn_away(self.framer.fault)
            return
        registry = self._registry
        comp_id = message.get(tags.SENDER_COMP_ID)
        self._transcript.belong_to(comp_id)
        self._transcript.message(data)
        cause = logon_refusal(registry, message, self._host)
        if cause:
            self._transcript.log.note_problem(self._refused_for(cause))
            self._turn_away(cause, comp_id, refusal_logout(registry, message, cause))
            return
        self._fire(Trigger.GOOD_LOGON)
        self._waited_ns = 0
        record = registry.sessions[comp_id]
        self._session = FixSession(
            registry, record, self._application, self.machine, self._link, self._host
        )
        self._session.log_on(message)
        if self.machine.is_logged_on:
            registry.counters.logons += 1
            log.info("fix_logon", comp_id=comp_id, peer=self._host)

    # Timers

    def tick(self, listened_ns: int) -> None:
        """`listened_ns` is the time since the last tick in which the venue was listening."""
        if self.closed:
            return
        session, settings = self._session, self._registry.settings
        if session is None:
            self._waited_ns += 0 if self._input_is_held else listened_ns
            if self._waited_ns >= settings.logon_timeout_seconds * SECOND:
                self.refuse(_UNFINISHED if self.framer.data else "no Logon came in time")
            return
        store = session.record.store
        if store.unsent > store.saved_unsent:
            session.record.touch()
        self._unread_ns += listened_ns if session.sender.blocked else 0
        if self._unread_ns >= settings.unread_timeout_seconds * SECOND:
            session.fire(Trigger.NOT_READING, "the member is not reading")
        elif self.machine.is_logged_on:
            self._keep_alive(session, listened_ns)
        elif store.cursor >= store.stop:  # the wait starts once the Logout has been written
            self._waited_ns += listened_ns
            if self._waited_ns >= LOGOUT_WAIT_NS:
                session.fire(Trigger.LOGOUT_TIMEOUT)

    def _keep_alive(self, session: FixSession, listened_ns: int) -> None:
        interval_ns, now = session.heartbeat_ns, self._registry.wall.now
        if not interval_ns or session.sender.is_silenced:  # no TestRequest could reach the member
            return
        if self._input_is_held:  # the venue is the one that is not listening
            session.note_wait(listened_ns)
        else:
            self._silent_ns += min(listened_ns, abs(now - self._heard_at))
        if self._silent_ns >= interval_ns * 6 // 5:
            self._silent_ns = 0
            session.fire(Trigger.SILENCE, "the member did not answer a TestRequest")
        elif not 0 <= now - session.record.store.numbered_at < interval_ns:
            session.record.send(msg_types.HEARTBEAT, "")

    # What the venue says

    def logout(self, text: str) -> None:
        """An orderly Logout, which cancels no order. It comes after the reports that are owed."""
        self._due_logout = ""
        if self._session is None:
            self.refuse(text)
        elif self._session.record.unfinished_tasks:
            self._due_logout = text
            self._registry.turns.queue(self)
        else:
            self._fire(Trigger.VENUE_LOGOUT, text)

    def refuse(self, cause: str) -> None:
        """Close a connection that has not sent a whole message."""
        if not self.closed:
            self._transcript.unreadable(self.framer.take_rest(), self._refused_for(cause))
            self._turn_away(cause)

    def _refused_for(self, cause: str) -> str:
        return f"refused, from {self._host}: {cause}"

    def _turn_away(self, cause: str, comp_id: str = "", logout: bytes = b"") -> None:
        """`logout` is the connection's only reply, if it has one."""
        self._registry.counters.refused_logons += 1
        log.warning("fix_logon_refused", cause=cause, comp_id=comp_id[:64], peer=self._host)
        self._fire_before_logon(Trigger.BAD_LOGON if logout else Trigger.REFUSAL, logout)

    def drop(self) -> None:
        """Close with no Logout, as a broken network would."""
        self._fire(Trigger.DROP, "the disconnect fault struck")

    def abandon(self) -> None:
        """Close at once. Nothing is sent, cancelled or journalled."""
        self._fire(Trigger.PROCESS_END)

    def _fire(self, trigger: Trigger, text: str = "") -> None:
        if self.closed:
            return
        if self._session is not None:
            self._session.fire(trigger, text)
        else:
            self._fire_before_logon(trigger, b"")

    def _fire_before_logon(self, trigger: Trigger, logout: bytes) -> None:
        for action in self.machine.fire(trigger):
            if action is Action.SEND_REFUSAL:
                self._transcript.log.sent(self._registry.wall.now, logout, 1)
                self._link.write(logout)
            else:
                assert action is Action.CLOSE_SOCKET, "the other actions need a session"
                self._link.close()


def _is_lost(session: SessionRecord, message: Message) -> bool:
    if message.type == msg_types.RESEND_REQUEST:  # a gap fill would stand for it, and ask nothing
        return False
    fault = session.faults.strike(FaultKind.SKIP_INBOUND, whole(message.get(tags.MSG_SEQ_NUM)))
    if fault is not None:
        session.messages.note_problem(struck_by(fault.kind, "dropped, as if it had never come"))
    return fault is not None
