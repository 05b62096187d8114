"""The FIX side of one day, without sockets or a clock of its own.

    gateway = Gateway(settings, day, core, history, time.time_ns, counters)
    # after a restart, for each record: replay(...) for each entry, then restore(state); then
    gateway.resume()
    # each batch: Connection.receive, report and tick, then, if gateway.pending,
    sealed = gateway.seal()  # journal sealed.chunks and sealed.state
    gateway.release(sealed)  # once they are durable

To end a day or the process: `logout_all`, run batches until `connected` is 0 (two seconds at
most, unless a member is slow to read), run one more if `pending`, then `close`.
"""

from collections.abc import Callable, Mapping
from typing import Final, final

from crossbook.engine.events.base import Event
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.times import MILLISECOND, Day
from crossbook.gateway.orders.entry import OrderEntry
from crossbook.gateway.ports import Chunk, Core, Counters, History, Link, Note, SessionState, State
from crossbook.gateway.session.connection import Connection
from crossbook.gateway.session.registry import Session, SessionRegistry
from crossbook.gateway.session.sender import Sender
from crossbook.gateway.settings import FixSettings, allows

LONGEST_TICK_NS: Final = 250 * MILLISECOND
MAX_AWAITING_LOGON: Final = 512


@final
class Sealed:
    """One batch's output. `state` is None if no session changed."""

    def __init__(self) -> None:
        self.chunks: list[Chunk] = []
        self.state: State = None
        self.parts: list[tuple[Session, Sender | None, list[Chunk]]] = []


@final
class Gateway:
    def __init__(
        self,
        settings: FixSettings,
        day: Day,
        core: Core,
        history: History,
        wall_clock: Callable[[], int],
        counters: Counters | None = None,
        elsewhere: Mapping[str, str] | None = None,
    ) -> None:
        """`wall_clock` gives Unix nanoseconds. `elsewhere` names other partitions by symbol.

        Raises ValueError if a session's `password_env` is not set.
        """
        self.counters = counters or Counters()
        self._roster = SessionRegistry(settings, history, wall_clock, self.counters)
        self._entry = OrderEntry(self._roster, day, core, dict(elsewhere or {}))
        self._connections: list[Connection] = []
        self._ticked_at = wall_clock()
        self._accepting = True

    # Input

    def connect(self, link: Link, host: str) -> Connection:
        """Give the result the socket's bytes (`receive`), and call its `writable` and `lost`."""
        self._roster.read_clock()
        connection = Connection(self._roster, self._entry, link, host)
        if not self._accepting:
            connection.refuse("the venue is closing")
        elif not allows(self._roster.settings.allow, host):
            connection.refuse("the address is not in fix.allow")
        else:
            self._connections.append(connection)
            if len(self._connections) > MAX_AWAITING_LOGON + len(self._roster.sessions):
                self._make_room()
        return connection

    def _make_room(self) -> None:
        """Drop the oldest idle connection, so that idle ones cannot keep a member out."""
        for index, connection in enumerate(self._connections):
            if connection.session is None or connection.closed:
                connection.refuse("too many connections have not logged on")
                del self._connections[index]
                return

    def report(self, events: list[Event]) -> None:
        """Take the events of timers and of the operator's commands, listings included."""
        if events:
            self._roster.read_clock()
            self._entry.report(events)

    def tick(self) -> None:
        """Run heartbeats and timeouts. Call it every `TICK_SECONDS` of the wall clock."""
        now = self._roster.read_clock()
        # A late tick means that we were not listening, which is not held against a peer.
        listened = max(0, min(now - self._ticked_at, LONGEST_TICK_NS))
        self._ticked_at = now
        for connection in self._connections:
            connection.tick(listened)
        self._connections = [each for each in self._connections if not each.closed]

    # Output

    @property
    def pending(self) -> bool:
        """Whether `seal` has anything to journal."""
        return len(self._roster.changed) > 0

    def seal(self) -> Sealed:
        sealed = Sealed()
        if not self.pending:
            return sealed
        rows: list[State] = []
        for session in self._roster.take_changed():
            chunks = session.outbox.seal()
            sealed.chunks.extend(chunks)
            sealed.parts.append((session, session.outlet, chunks))
            rows.append(session.save(len(chunks)))
        sealed.state = (self._entry.reports.count, rows)
        return sealed

    def release(self, sealed: Sealed) -> None:
        """Send a batch that is durable and readable from the history. Keep the order of `seal`."""
        self._roster.read_clock()
        for session, outlet, chunks in sealed.parts:
            session.release(outlet, chunks)

    # Recovery

    def replay(self, command: Command | None, note: Note, events: list[Event]) -> None:
        """Rebuild orders from a journalled command, or a time advance (None). Renders nothing."""
        self._entry.blotter.replay(command, note, events)

    def restore(self, state: State) -> None:
        """Take back each batch's `Sealed.state`, in order."""
        if state is not None:
            self._entry.reports.count = state[0]
            for row in state[1]:
                self._roster.restore(row)

    def resume(self) -> None:
        """Call after recovery, before market time moves: live sessions count as disconnected."""
        self._ticked_at = self._roster.read_clock()
        for session in self._roster.sessions.values():
            self._entry.disconnected(session)

    # The operator

    def sessions(self) -> list[SessionState]:
        return [each.state() for each in self._roster.sessions.values() if each.configured]

    def disable(self, comp_id: str) -> list[Event]:
        """Log a session out, refuse its Logons and cancel its orders, except those locked in.

        It survives a restart. A new day's gateway must be told again: see `disabled`.
        This and the next two raise KeyError for an unknown comp ID.
        """
        session = self._roster.sessions[comp_id]
        session.disabled = True
        session.touch()
        events = self.cancel_orders(comp_id, Reason.SESSION_DISABLED)
        for connection in self._connections:
            if connection.session is session:
                connection.logout("The operator has disabled this session")
        return events

    def enable(self, comp_id: str) -> None:
        session = self._roster.sessions[comp_id]
        session.disabled = False
        session.touch()

    def cancel_orders(self, comp_id: str, reason: Reason = Reason.REQUESTED) -> list[Event]:
        """Cancel a session's orders, except those locked in. The events are already reported."""
        self._roster.read_clock()
        return self._entry.cancel_all(self._roster.sessions[comp_id], reason, False)

    def disabled(self) -> list[str]:
        return [each.comp_id for each in self._roster.sessions.values() if each.disabled]

    # The end of a day or of the process

    def logout_all(self, text: str) -> None:
        """Log every member out, which cancels no order, and accept no more connections."""
        self._roster.read_clock()
        self._accepting = False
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
