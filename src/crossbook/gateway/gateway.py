"""The FIX side of one day, without sockets or a clock of its own.

    gateway = Gateway(settings, day, core, history, ...)
    # after a restart, for each record: start_replay(state), replay(...) for each entry,
    # restore(state); and then
    gateway.resume()
    # each batch: Connection.receive, report, tick and take_turn, then, if gateway.pending,
    sealed = gateway.seal()  # journal sealed.chunks and sealed.state
    gateway.release(sealed)  # once they are durable

To end a day or the process: `logout_all`, run batches until `connected` is 0 (two seconds at
most, unless a member is slow to read), run one more if `pending`, then `close`.
"""

from collections.abc import Callable, Mapping
from typing import Any, Final, final

from crossbook.engine.events.base import Event
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.times import MILLISECOND, Day
from crossbook.gateway.counters import Counters
from crossbook.gateway.orders.accounts import NO_NUMBER
from crossbook.gateway.orders.entry import OrderEntry
from crossbook.gateway.orders.mass_cancel import MassCancel
from crossbook.gateway.ports import (
    MAX_AWAITING_LOGON,
    Chunk,
    Core,
    History,
    Link,
    NoTarget,
    Note,
    SessionState,
    State,
)
from crossbook.gateway.rehearsal import Rehearsal
from crossbook.gateway.session.connection import Connection
from crossbook.gateway.session.message_log import MessageLog, MessageLogs
from crossbook.gateway.session.registry import SessionRecord, SessionRegistry
from crossbook.gateway.session.sender import Sender
from crossbook.gateway.settings import FixSettings, allows
from crossbook.gateway.turns import Turns

LONGEST_TICK_NS: Final = 250 * MILLISECOND
# A `State` has the count of ExecIDs and the sessions' rows. These follow only while it is busy.
_OWED_AT: Final = 2
_CANCELS_AT: Final = 3


@final
class Sealed:
    """One batch's output. `state` is None if no session changed."""

    def __init__(self) -> None:
        self.chunks: list[Chunk] = []
        self.state: State = None
        self.parts: list[tuple[SessionRecord, Sender | None, list[Chunk]]] = []


@final
class Gateway:
    def __init__(
        self,
        settings: FixSettings,
        day: Day,
        core: Core,
        history: History,
        wall_clock: Callable[[], int],
        counters: Counters,
        elsewhere: Mapping[str, str],
        revision: int,
        steady_clock: Callable[[], int],
        max_awaiting_logon: int = MAX_AWAITING_LOGON,
        logs: MessageLogs | None = None,
    ) -> None:
        """`wall_clock` gives Unix nanoseconds. `elsewhere` names other partitions by symbol.

        `revision` is that of the day's rules. Raises ValueError if a `password_env` is not set.
        """
        self.counters = counters
        self.turns = Turns(steady_clock)
        self._registry = SessionRegistry(
            settings,
            history,
            wall_clock,
            self.counters,
            revision,
            self.turns,
            logs or MessageLogs(),
        )
        self._entry = OrderEntry(self._registry, day, core, dict(elsewhere))
        self.rehearsal = Rehearsal(self._registry, self._entry, core)
        self._connections: list[Connection] = []
        self._ticked_at = wall_clock()
        self._accepting = True
        self._max_awaiting_logon = max_awaiting_logon
        self._sealed_unfinished = False  # the latest record says that some work is unfinished
        self._replay_keeps_reports = False
        self._resuming = False
        self._interrupted_cancels: list[list[Any]] = []

    # Input

    def connect(self, link: Link, host: str) -> Connection:
        """Give the result the socket's bytes (`receive`), and call its `writable` and `lost`."""
        self._registry.wall.read()
        connection = Connection(self._registry, self._entry, link, host)
        if not self._accepting:
            connection.refuse("the venue is closing")
        elif not allows(self._registry.settings.allow, host):
            connection.refuse("the address is not in fix.allow")
        else:
            self._connections.append(connection)
            self.turns.note_connections(len(self._connections))
            if len(self._connections) > self._max_awaiting_logon + len(self._registry.sessions):
                self._make_room()
        return connection

    def _make_room(self) -> None:
        """Drop the oldest idle connection, so that idle ones cannot keep a member out."""
        for index, connection in enumerate(self._connections):
            if connection.record is None or connection.closed:
                connection.refuse("too many connections have not logged on")
                del self._connections[index]
                return

    def report(self, events: list[Event]) -> None:
        """Take the events of timers and of the operator's commands, listings included."""
        if events:
            self._registry.wall.read()
            self._entry.report_timers(events)

    def take_turn(self) -> None:
        """Go on with the work that is waiting, if `turns.has_work`."""
        self._registry.wall.read()
        self.turns.take_turn()

    def tick(self) -> None:
        """Run heartbeats and timeouts. Call it every `TICK_SECONDS` of the wall clock."""
        now = self._registry.wall.read()
        # A late tick means that the venue was not listening, which is not the member's silence.
        listened = max(0, min(now - self._ticked_at, LONGEST_TICK_NS))
        self._ticked_at = now
        self.rehearsal.tick()
        for connection in self._connections:
            connection.tick(listened)
        self._connections = [each for each in self._connections if not each.closed]
        self.turns.note_connections(len(self._connections))

    # Output

    @property
    def pending(self) -> bool:
        """Whether `seal` has anything to journal."""
        return len(self._registry.changed) > 0 or self._sealed_unfinished != self.is_busy

    @property
    def is_busy(self) -> bool:
        """Whether reports are still owed, or a session's orders are still being cancelled."""
        return self._entry.reporter.owes_reports or len(self._entry.unfinished_cancels()) > 0

    def seal(self) -> Sealed:
        sealed = Sealed()
        busy = self.is_busy
        if not self.pending and not busy:
            return sealed
        rows: list[object] = []
        for session in self._registry.take_changed():
            chunks = session.store.seal()
            sealed.chunks.extend(chunks)
            sealed.parts.append((session, session.sender, chunks))
            refused = self._entry.accounts.of(session.comp_id).take_refused()
            rows.append(session.save(len(chunks), refused))
        sealed.state = (self._entry.reports.count, rows)
        self._sealed_unfinished = busy
        if busy:
            cancels = [
                [each.comp_id, each.reason.value, each.continuous_only]
                for each in self._entry.unfinished_cancels()
            ]
            sealed.state = (*sealed.state, self._entry.reporter.save(), cancels)
        return sealed

    def release(self, sealed: Sealed) -> None:
        """Send a batch that is durable and readable from the history. Keep the order of `seal`."""
        self._registry.wall.read()
        for session, sender, chunks in sealed.parts:
            session.release(sender, chunks)

    # Recovery

    def start_replay(self, state: State) -> None:
        """Only a record that leaves reports owed needs them made ready again."""
        self._replay_keeps_reports = state is not None and len(state) > _OWED_AT

    def replay(self, command: Command | None, note: Note, events: list[Event]) -> None:
        """Rebuild orders from a journalled command, or a time advance (None). Renders nothing."""
        reporter = self._entry.reporter
        reporter.start(at_once=0)
        keeper = reporter if self._replay_keeps_reports else None
        self._entry.store.replay(command, note, events, keeper)

    def restore(self, state: State) -> None:
        """Take back each batch's `Sealed.state`, in order, as the journal gives it."""
        if state is not None:
            self._entry.reports.restore(state[0])
            busy = len(state) > _OWED_AT
            if busy or self._sealed_unfinished:
                self._sealed_unfinished = busy
                self._entry.reporter.restore(state[_OWED_AT] if busy else {})
                self._interrupted_cancels = state[_CANCELS_AT] if busy else []
            for row in state[1]:
                saved = self._registry.restore(row)
                for cl_ord_id in saved.refused:
                    self._entry.accounts.of(saved.comp_id).use(cl_ord_id, NO_NUMBER)

    @property
    def can_be_saved(self) -> bool:
        """In a recovery: whether the latest record left no work unfinished."""
        return not self._sealed_unfinished

    def save(self) -> tuple[State, dict[str, Any]]:
        """All that a recovery has done, for a checkpoint. It does not depend on the settings."""
        rows = [each.summary_row() for each in self._registry.sessions.values()]
        state = [self._entry.reports.count, [row for row in rows if row is not None]]
        return state, self._entry.store.save()

    def load(self, saved: tuple[State, dict[str, Any]]) -> None:
        self.restore(saved[0])
        self._entry.store.load(saved[1])

    def resume(self) -> None:
        """Call it after recovery, before market time moves. The crash disconnected everyone."""
        self._ticked_at = self._registry.wall.read()
        for session in self._registry.sessions.values():
            session.send_delayed()
        for comp_id, reason, continuous_only in self._interrupted_cancels:
            self._entry.cancel_all(self._registry.recall(comp_id), Reason(reason), continuous_only)
        for session in self._registry.sessions.values():
            if session.logged_on:
                session.set_logged_on(False)
                self._entry.on_disconnect(session)
        self._resuming = True

    @property
    def is_resuming(self) -> bool:
        """Until it has cancelled their orders, time must not move: a match could fill them."""
        self._resuming = self._resuming and len(self._entry.unfinished_cancels()) > 0
        return self._resuming

    # The operator

    def sessions(self) -> list[SessionState]:
        return [
            self._describe(each) for each in self._registry.sessions.values() if each.configured
        ]

    def _describe(self, session: SessionRecord) -> SessionState:
        member, store = self._entry.accounts.of(session.comp_id), session.store
        return SessionState(
            comp_id=session.comp_id,
            mpid=member.mpid,
            dialect=session.settings.dialect,
            drop_copy=session.is_drop_copy,
            logged_on=session.logged_on and session.sender is not None,
            disabled=session.disabled,
            peer=session.peer,
            next_inbound=session.expected,
            next_outbound=store.next_number,
            unsent=store.next - store.unsent,
            open_orders=member.open_orders,
        )

    def disable(self, comp_id: str) -> MassCancel:
        """Log a session out, refuse its Logons and cancel its orders, except those locked in.

        It survives a restart. A new day's gateway must be told again: see `disabled`.
        This and the next two raise KeyError for an unknown comp ID.
        """
        session = self._registry.sessions[comp_id]
        session.set_disabled(True)
        cancels = self.cancel_orders(comp_id, Reason.SESSION_DISABLED)
        for connection in self._connections:
            if connection.record is session:
                connection.logout("The operator has disabled this session")
        return cancels

    def enable(self, comp_id: str) -> None:
        self._registry.sessions[comp_id].set_disabled(False)

    def cancel_orders(self, comp_id: str, reason: Reason = Reason.REQUESTED) -> MassCancel:
        """Cancel a session's orders, except those locked in. Many orders take several turns."""
        self._registry.wall.read()
        return self._entry.cancel_all(self._registry.sessions[comp_id], reason, False)

    def disconnect(self, comp_id: str) -> None:
        """Close a session's socket with no Logout. Raises `NoTarget` if it is not logged on."""
        self._registry.wall.read()
        session = self._registry.sessions[comp_id]
        for connection in self._connections:
            if connection.record is session and connection.machine.is_logged_on:
                connection.drop()
                return
        raise NoTarget(f"{comp_id} is not logged on")

    def messages(self, comp_id: str | None) -> MessageLog:
        """With None, those of the connections that named no session."""
        registry = self._registry
        return registry.logs.strangers if comp_id is None else registry.sessions[comp_id].messages

    def disabled(self) -> list[str]:
        return [each.comp_id for each in self._registry.sessions.values() if each.disabled]

    # The end of a day or of the process

    def logout_all(self, text: str) -> None:
        """Log every member out, which cancels no order, and accept no more connections."""
        self._registry.wall.read()
        self._accepting = False
        self.rehearsal.clear()
        for connection in self._connections:
            connection.logout(text)

    @property
    def connected(self) -> int:
        return len([each for each in self._connections if not each.closed])

    def close(self) -> None:
        """Close every socket at once. Nothing more is sent, cancelled or journalled."""
        self._accepting = False
        for connection in self._connections:
            connection.abandon()
        self._connections = []
