"""What lasts all day for each comp ID, connected or not, and how it is journalled."""

from collections.abc import Callable
from typing import Final, final

from crossbook.engine.book.id_table import IdTable
from crossbook.engine.prices import DOLLAR
from crossbook.engine.times import SECOND
from crossbook.gateway.orders.records import OrderRecord
from crossbook.gateway.ports import FIRST_STREAM, Chunk, Counters, History, SessionState, State
from crossbook.gateway.session.sender import Sender
from crossbook.gateway.session.store import MessageStore, WallClock
from crossbook.gateway.settings import FixSettings, SessionSettings

_CHUNKS_AT_ONCE: Final = 2  # what a socket that keeps up can be trusted to take


@final
class Session:
    def __init__(
        self, roster: "SessionRegistry", settings: SessionSettings, configured: bool
    ) -> None:
        self.roster = roster
        self.settings = settings
        self.configured = configured  # False if it is in today's journal but not in the settings
        self.comp_id = settings.comp_id
        self.mpid = settings.mpid or settings.comp_id
        self.client_id = ""  # on drop copies
        self.fix42 = settings.dialect == "fix42"
        self.is_drop_copy = len(settings.drop_copy_of) > 0
        self.copies: list[Session] = []
        self.secret = settings.secret()
        self.max_rate = settings.max_messages_per_second
        self.max_shares = settings.max_order_shares
        self.max_value = int(settings.max_order_value * DOLLAR)
        self.max_open = settings.max_open_orders

        self.outbox = MessageStore(roster.wall, roster.settings.comp_id, settings.comp_id)
        self.outlet: Sender | None = None
        self.on_release: Callable[[], None] | None = None
        self.peer = ""
        self.expected = 1  # the next inbound MsgSeqNum
        self.live = False  # logged on, with no orderly Logout since
        self.disabled = False
        self.changed = False
        self.saved_unsent = 1

        self.used: IdTable[OrderRecord | None] = IdTable()  # every ClOrdID of the day
        self.refused: list[str] = []  # those of this batch that no journalled command holds
        self.tickets: list[OrderRecord] = []  # oldest first; `working` drops the finished ones
        self.open_orders = 0
        self.second_began = 0
        self.messages_this_second = 0

    def touch(self) -> None:
        """Have the session journalled with this batch."""
        if not self.changed:
            self.changed = True
            self.roster.changed.append(self)
            if not self.outbox.stream:
                self.outbox.stream = self.roster.next_stream
                self.roster.next_stream += 1

    def send(self, type: str, body: str) -> None:
        self.touch()
        self.outbox.add(type, body)

    def send_report(self, type: str, body: str) -> None:
        """Send a message that must reach the member even if it resets its numbers first."""
        self.outbox.last_report = self.outbox.next
        self.send(type, body)

    def working(self) -> list[OrderRecord]:
        self.tickets = [ticket for ticket in self.tickets if ticket.leaves]
        return self.tickets

    def count_message(self) -> None:
        if self.max_rate:
            if not 0 <= self.roster.wall.now - self.second_began < SECOND:
                self.second_began = self.roster.wall.now
                self.messages_this_second = 0
            self.messages_this_second += 1

    @property
    def too_fast(self) -> bool:
        return self.messages_this_second > self.max_rate

    def save(self, chunk_count: int) -> State:
        box, outlet = self.outbox, self.outlet
        unsent = box.unsent
        # The batch is written the moment it is durable. Saying so now saves a second sync.
        if outlet is not None and outlet.keeping_up and chunk_count <= _CHUNKS_AT_ONCE:
            unsent = min(box.next, outlet.stop) if unsent >= outlet.first else unsent
        self.saved_unsent = unsent
        refused, self.refused = self.refused, []
        return (
            self.comp_id, box.stream, self.expected, box.next, box.offset, unsent, box.doubtful,
            box.renumbered, box.last_report, self.live, self.disabled, refused,
        )  # fmt: skip

    def restore(self, row: State) -> None:
        box = self.outbox
        box.stream, self.expected, box.next, box.offset, box.unsent, box.doubtful = row[1:7]
        box.renumbered, box.last_report, self.live, self.disabled = row[7:11]
        box.durable = box.next
        self.saved_unsent = box.unsent
        for cl_ord_id in row[11]:
            self.used.add(cl_ord_id, None)

    def release(self, sealed_for: Sender | None, chunks: list[Chunk]) -> None:
        if chunks:
            _, first, count, _ = chunks[-1]
            self.outbox.durable = first + count
        outlet = self.outlet
        if outlet is not None and outlet is sealed_for:
            outlet.open()
            outlet.pump(chunks)
            if self.on_release is not None:
                self.on_release()

    def state(self) -> SessionState:
        return SessionState(
            comp_id=self.comp_id,
            mpid=self.mpid,
            dialect=self.settings.dialect,
            drop_copy=self.is_drop_copy,
            logged_on=self.live and self.outlet is not None,
            disabled=self.disabled,
            peer=self.peer,
            next_inbound=self.expected,
            next_outbound=self.outbox.next_number,
            unsent=self.outbox.next - self.outbox.unsent,
            open_orders=self.open_orders,
        )


@final
class SessionRegistry:
    """The day's sessions. The journal names them by comp ID, so the settings may change."""

    def __init__(
        self, settings: FixSettings, history: History, clock: Callable[[], int], counters: Counters
    ) -> None:
        self.settings = settings
        self.history = history
        self.wall = WallClock(clock)
        self.counters = counters
        self.changed: list[Session] = []
        self.next_stream = FIRST_STREAM
        self.sessions: dict[str, Session] = {}
        ports: dict[str, int] = {}
        for each in settings.sessions:
            session = self.sessions[each.comp_id] = Session(self, each, True)
            if not session.is_drop_copy:
                ports[session.mpid] = ports.get(session.mpid, 0) + 1
                session.client_id = f"{session.mpid}{ports[session.mpid]:03}"
        for each in settings.sessions:
            for source in set(each.drop_copy_of):
                self.sessions[source].copies.append(self.sessions[each.comp_id])

    def read_clock(self) -> int:
        self.wall.now = self.wall.clock()
        return self.wall.now

    def recall(self, comp_id: str) -> Session:
        """The session that the journal names. If the settings dropped it, its reports are kept."""
        session = self.sessions.get(comp_id)
        if session is None:
            session = Session(self, SessionSettings(comp_id=comp_id), False)
            self.sessions[comp_id] = session
        return session

    def restore(self, row: State) -> None:
        session = self.recall(row[0])
        session.restore(row)
        self.next_stream = max(self.next_stream, session.outbox.stream + 1)

    def take_changed(self) -> list[Session]:
        changed, self.changed = self.changed, []
        for session in changed:
            session.changed = False
        return changed
