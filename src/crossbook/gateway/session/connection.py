"""One socket's life: its Logon, its timers and its end. `conversation` has the rest."""

from typing import Final, final

import structlog

from crossbook.engine.times import SECOND
from crossbook.gateway.codec.framing import Framer
from crossbook.gateway.codec.message import Message
from crossbook.gateway.orders.entry import OrderEntry
from crossbook.gateway.ports import Link
from crossbook.gateway.session.checks import logon_refusal
from crossbook.gateway.session.fix_session import Ending, FixSession
from crossbook.gateway.session.registry import Session, SessionRegistry

LOGOUT_WAIT_NS: Final = 2 * SECOND

log: Final = structlog.get_logger()


@final
class Connection:
    def __init__(self, roster: SessionRegistry, entry: OrderEntry, link: Link, host: str) -> None:
        self.roster = roster
        self.entry = entry
        self.link = link
        self.host = host
        self.framer = Framer(roster.settings.max_message_bytes)
        self.talk: FixSession | None = None
        self.closed = False
        self.waited_ns = 0  # for a Logon, or for the answer to our Logout
        self.unread_ns = 0
        self.silent_ns = 0
        self.tested = False
        self.heard_at = roster.wall.now

    @property
    def session(self) -> Session | None:
        return None if self.talk is None else self.talk.session

    # What the socket says

    def receive(self, data: bytes) -> None:
        if not self._listening():
            return
        now = self.roster.read_clock()
        self.framer.feed(data)
        while self._listening() and (message := self.framer.next()) is not None:
            if self.talk is None:
                self._log_on(message)
            elif not self.talk.receive(message):
                continue
            self.heard_at = now
            self.silent_ns = 0
            self.tested = False
        self._close_if_done()

    def writable(self) -> None:
        if self.talk is not None and not self.closed:
            self.roster.read_clock()
            self.unread_ns = 0
            self.talk.outlet.blocked = False
            self.talk.outlet.pump([])
            self._close_if_done()

    def lost(self) -> None:
        if not self.closed:
            self.roster.read_clock()
            self._end("the member closed the connection")

    def _listening(self) -> bool:
        return not self.closed and (self.talk is None or self.talk.ending is not Ending.CLOSING)

    def _log_on(self, message: Message) -> None:
        cause = logon_refusal(self.roster, message, self.host)
        if cause:
            self.refuse(cause, message.get(49))
            return
        session = self.roster.sessions[message.get(49)]
        session.peer = self.host
        session.on_release = self._close_if_done
        self.waited_ns = 0
        self.talk = FixSession(self.entry, session, self.link)
        self.talk.log_on(message)
        if session.live:
            self.roster.counters.logons += 1
            log.info("fix_logon", comp_id=session.comp_id, peer=self.host)

    # Timers

    def tick(self, listened_ns: int) -> None:
        if self.closed:
            return
        talk, settings = self.talk, self.roster.settings
        if talk is None:
            self.waited_ns += listened_ns
            if self.waited_ns >= settings.logon_timeout_seconds * SECOND:
                self.refuse("no Logon came in time")
            return
        if talk.session.outbox.unsent > talk.session.saved_unsent:
            talk.session.touch()
        self.unread_ns += listened_ns if talk.outlet.blocked else 0
        if self.unread_ns >= settings.unread_timeout_seconds * SECOND:
            self._drop("the member is not reading")
        elif talk.ending is Ending.NOT_YET:
            self._keep_alive(talk, listened_ns)
        elif talk.outlet.cursor >= talk.outlet.stop:
            self.waited_ns += listened_ns
            if self.waited_ns >= LOGOUT_WAIT_NS:
                self.link.close()
                self._end(talk.cause)

    def _keep_alive(self, talk: FixSession, listened_ns: int) -> None:
        if not talk.interval_ns:
            return
        wall, session = self.roster.wall, talk.session
        self.silent_ns += min(listened_ns, abs(wall.now - self.heard_at))
        if self.silent_ns >= talk.interval_ns * 6 // 5:
            if self.tested:
                self._drop("the member did not answer a TestRequest")
                return
            self.tested = True
            self.silent_ns = 0
            session.send("1", f"112={wall.stamp()}\x01")
        elif not 0 <= wall.now - session.outbox.numbered_at < talk.interval_ns:
            session.send("0", "")

    # Endings

    def logout(self, text: str) -> None:
        """An orderly Logout of ours, which cancels nothing."""
        if self.talk is None:
            self.refuse(text)
        elif not self.closed:
            self.talk.log_out(text)

    def refuse(self, cause: str, comp_id: str = "") -> None:
        """Close without a reply, before any state has changed."""
        if not self.closed:
            self.closed = True
            self.roster.counters.refused_logons += 1
            log.warning("fix_logon_refused", cause=cause, comp_id=comp_id[:64], peer=self.host)
            self.link.close()

    def abandon(self) -> None:
        if not self.closed:
            self.link.close()
            self._detach()

    def _close_if_done(self) -> None:
        talk = self.talk
        if talk is None or self.closed or talk.ending is not Ending.CLOSING:
            return
        if talk.outlet.finished:
            self.link.close()
            self._end(talk.cause)

    def _drop(self, cause: str) -> None:
        self.link.abort()
        self._end(cause)

    def _end(self, cause: str) -> None:
        self._detach()
        session = self.session
        if session is not None:
            log.info("fix_closed", comp_id=session.comp_id, cause=cause)
            if session.outbox.unsent != session.saved_unsent:
                session.touch()
            self.entry.disconnected(session)

    def _detach(self) -> None:
        self.closed = True
        session = self.session
        if session is not None:
            session.outlet = None
            session.on_release = None
            session.peer = ""
