"""What the session layer keeps all day for each comp ID, whether it is connected or not."""

from collections.abc import Callable
from typing import Any, Final, final

import structlog
from msgspec.structs import astuple, replace
from mypy_extensions import i64

from crossbook.engine.times import MILLISECOND
from crossbook.gateway.codec.message import Message
from crossbook.gateway.counters import Counters
from crossbook.gateway.ports import FIRST_STREAM, Chunk, History
from crossbook.gateway.session.delayed import MOST_DELAYED, DelayedReports
from crossbook.gateway.session.fault_kinds import FaultKind
from crossbook.gateway.session.faults import Fault, SessionFaults
from crossbook.gateway.session.message_log import MessageLogs
from crossbook.gateway.session.pace import LONG_COMMAND_UNITS, Pace, RateLimit
from crossbook.gateway.session.saved import DELAYED_AT, SavedSession
from crossbook.gateway.session.sender import Sender
from crossbook.gateway.session.store import MessageStore, WallClock
from crossbook.gateway.settings import FixSettings, SessionSettings
from crossbook.gateway.turns import BYTES_IN_A_UNIT, Turns

_CHUNKS_AT_ONCE: Final = 2  # what a socket that keeps up can be trusted to take
# A longer body echoes more than real members send, and what is beyond counts as excess.
_ORDINARY_REPORT_BYTES: Final = 1_024
_ORDINARY_SESSION_MESSAGE_BYTES: Final = 256
_REFUSAL_BYTES: Final = 256  # what a message that is over a limit counts for

log: Final = structlog.get_logger()


@final
class SessionRecord:
    """One comp ID's sequence numbers and messages. Its orders are in `orders.MemberAccount`."""

    def __init__(
        self, registry: "SessionRegistry", settings: SessionSettings, configured: bool
    ) -> None:
        self.settings = settings
        self.configured = configured  # False if it is in today's journal but not in the settings
        self.comp_id = settings.comp_id
        self.is_drop_copy = len(settings.drop_copy_of) > 0
        self.secret = settings.secret()
        self.rate_limit = RateLimit(settings.max_messages_per_second)
        self.pace = Pace(registry.settings, registry.turns.now)
        self.unfinished_tasks = 0  # its input waits for them, so that its answers stay in order

        self.store = MessageStore(registry.wall, registry.settings.comp_id, settings.comp_id)
        self.expected = 1  # the next inbound MsgSeqNum
        self.logged_on = False  # journalled, so after a crash it is true with no connection
        self.disabled = False
        self.sender: Sender | None = None  # while it has a connection
        self.peer = ""
        self.messages = registry.logs.of(settings.comp_id)
        self.faults = SessionFaults(settings.comp_id)
        self._delayed = DelayedReports()
        self._registry = registry
        self._changed = False
        self._restored: SavedSession | None = None  # its latest row, in a recovery
        self._messages_per_day: int = settings.max_messages_per_day

    def touch(self) -> None:
        """Have the session journalled with this batch."""
        if not self._changed:
            self._changed = True
            self._registry.note_change(self)

    def send(self, type: str, body: str) -> None:
        self.touch()
        self._count_body(len(body), 0 if self.is_over_a_limit else _ORDINARY_SESSION_MESSAGE_BYTES)
        self.store.add(type, body)

    def send_report(self, type: str, body: bytes, source: "SessionRecord | None" = None) -> None:
        """Send a message that must reach the member even if it resets its numbers first.

        `source` is the session whose order it is about, and which answers for its length.
        """
        self.touch()
        (source or self)._count_body(len(body), _ORDINARY_REPORT_BYTES)
        if self.faults.is_armed and self.faults.has(FaultKind.DELAY_REPORTS):
            self._delay(type, body.decode("latin-1"))
        else:
            self.store.add_report(type, body)

    def _count_body(self, size: int, ordinary: int) -> None:
        turns = self._registry.turns
        turns.spend(size // BYTES_IN_A_UNIT)
        if size > ordinary:
            self.pace.count_excess(size - ordinary, turns.now)

    @property
    def has_used_up_its_day(self) -> bool:
        return self.store.next > self._messages_per_day

    @property
    def is_over_a_limit(self) -> bool:
        return self.rate_limit.is_exceeded or self.has_used_up_its_day

    def count_if_over_a_limit(self) -> None:
        """Call it for a message that changes no order. It is journalled all the same."""
        if self.is_over_a_limit:
            self.pace.count_excess(_REFUSAL_BYTES, self._registry.turns.now)

    def cool_down_if_long(self, units: i64) -> None:
        """It has caused this much work in one piece. Only other members can be harmed by that."""
        registry = self._registry
        if units <= LONG_COMMAND_UNITS or not registry.settings.cooldown_factor:
            return
        if registry.has_others_trading(self):
            cooldown_ns = self.pace.cool_down_after(units, registry.turns.read_clock())
            registry.counters.cooldowns += 1
            log.warning("fix_cooldown", comp_id=self.comp_id, ms=cooldown_ns // MILLISECOND)

    def begin_task(self) -> None:
        self.unfinished_tasks += 1

    def finish_task(self) -> None:
        assert self.unfinished_tasks > 0, "a task finishes once"
        self.unfinished_tasks -= 1

    def expect(self, number: int) -> None:
        self.expected = number
        self.touch()

    def set_logged_on(self, logged_on: bool) -> None:
        self.logged_on = logged_on
        self.touch()

    def set_disabled(self, disabled: bool) -> None:
        self.disabled = disabled
        self.touch()

    def attach(self, sender: Sender, peer: str) -> None:
        self.detach()
        self.sender = sender
        self.peer = peer

    def detach(self) -> None:
        if self.sender is not None:
            self.sender.stop()
        self.sender = None
        self.peer = ""

    # Faults

    def arm(self, fault: Fault) -> None:
        self.touch()  # the journal's last row may count messages as sent that now will not be
        if fault.kind is FaultKind.DELAY_REPORTS:
            self.send_delayed()
        self.faults.arm(fault)
        if fault.kind is FaultKind.SILENCE:
            self.faults.begin(fault.kind, self._registry.turns.read_clock())

    def end_fault(self, kind: FaultKind) -> None:
        self.faults.disarm(kind)
        if kind is FaultKind.DELAY_REPORTS:
            self.send_delayed()
        elif kind is FaultKind.SILENCE and self.sender is not None:
            self.sender.note_late(self.store.cursor, kind)
            self.touch()  # the release of this batch sends what has waited

    def _delay(self, type: str, body: str) -> None:
        self.faults.begin(FaultKind.DELAY_REPORTS, self._registry.turns.read_clock())
        self._delayed.add(type, body)
        if self._delayed.count > MOST_DELAYED:
            self.end_fault(FaultKind.DELAY_REPORTS)

    def send_delayed(self) -> None:
        if self._delayed.count:
            self.touch()
            first = self.store.next
            for type, body in self._delayed.take():
                self.store.add_report(type, body.encode("latin-1"))
            if self.sender is not None:
                self.sender.note_late(first, FaultKind.DELAY_REPORTS)

    # The journal

    def save(self, chunk_count: int, refused: list[str]) -> object:
        """Its row for the batch that is being sealed, in which it has `chunk_count` chunks."""
        store, sender = self.store, self.sender
        self._changed = False
        store.mark_saved(
            sender is not None and sender.keeping_up and chunk_count <= _CHUNKS_AT_ONCE
        )
        may_have_gap = store.unsent < store.first or self.faults.was_ever_armed
        saved = SavedSession(
            comp_id=self.comp_id,
            stream=store.stream,
            expected=self.expected,
            next=store.next,
            offset=store.offset,
            unsent=store.saved_unsent,
            doubtful=store.doubtful_after_crash(sender is not None and may_have_gap),
            renumbered=store.renumbered,
            last_report=store.last_report,
            logged_on=self.logged_on,
            disabled=self.disabled,
            refused=refused,
        )
        if self._delayed.count:
            return (*astuple(saved), self._delayed.count, self._delayed.save())
        return saved

    def restore(self, saved: SavedSession, delayed: list[Any]) -> None:
        if delayed or self._delayed.count:
            count, new = delayed or [0, []]
            self._delayed.restore(count, new)
        self._restored = saved
        self.store.restore(saved)
        self.expected = saved.expected
        self.logged_on = saved.logged_on
        self.disabled = saved.disabled

    def summary_row(self) -> list[Any] | None:
        """One row in place of all that it has restored, but for their refused ClOrdIDs."""
        if self._restored is None:
            return None
        row = astuple(replace(self._restored, refused=[]))
        return [*row, self._delayed.count, [list(report) for report in self._delayed.reports]]

    def release(self, sealed_for: Sender | None, chunks: list[Chunk]) -> None:
        """A batch is durable. A sender that started after it was sealed waits for a later one."""
        self.store.mark_durable(chunks)
        if sealed_for is not None and sealed_for is self.sender:
            sealed_for.release(chunks)


class Application:
    """All that the session layer knows of order entry. A Protocol would be slower to call."""

    def on_request(self, session: SessionRecord, message: Message) -> None:
        """A well-formed order, cancel or replace has come in its turn."""
        raise NotImplementedError

    def on_disconnect(self, session: SessionRecord) -> None:
        """A session that was logged on has ended without an orderly Logout."""
        raise NotImplementedError


@final
class SessionRegistry:
    """The day's sessions. The journal names them by comp ID, so the settings may change."""

    def __init__(
        self,
        settings: FixSettings,
        history: History,
        clock: Callable[[], int],
        counters: Counters,
        revision: int,
        turns: Turns,
        logs: MessageLogs,
    ) -> None:
        self.logs = logs
        self.turns = turns
        self.revision = revision  # of the day's rules
        self.settings = settings
        self.history = history
        self.wall = WallClock(clock)
        self.counters = counters
        self.changed: list[SessionRecord] = []  # those to be journalled with this batch
        self.sessions: dict[str, SessionRecord] = {}
        self._next_stream = FIRST_STREAM
        for each in settings.sessions:
            self.sessions[each.comp_id] = SessionRecord(self, each, True)

    def note_change(self, session: SessionRecord) -> None:
        self.changed.append(session)
        if not session.store.stream:
            session.store.assign_stream(self._next_stream)
            self._next_stream += 1

    def take_changed(self) -> list[SessionRecord]:
        changed, self.changed = self.changed, []
        return changed

    def has_others_trading(self, session: SessionRecord) -> bool:
        others = [each for each in self.sessions.values() if each is not session]
        return any(each.logged_on and not each.is_drop_copy for each in others)

    def recall(self, comp_id: str) -> SessionRecord:
        """The session that the journal names. If the settings dropped it, its reports are kept."""
        session = self.sessions.get(comp_id)
        if session is None:
            session = SessionRecord(self, SessionSettings(comp_id=comp_id), False)
            self.sessions[comp_id] = session
        return session

    def restore(self, row: list[Any]) -> SavedSession:
        saved = SavedSession(*row[:DELAYED_AT])
        self.recall(saved.comp_id).restore(saved, row[DELAYED_AT:])
        self._next_stream = max(self._next_stream, saved.stream + 1)
        return saved
