"""Tells members of their orders' events: at once or, if there are very many, a slice each turn.

A report that waits is not in the journal, but its event is. So each record says how many reports
every member is still owed, and a recovery keeps that many of the latest.
"""

from collections import deque
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.events.reports import (
    Accepted,
    Canceled,
    Fill,
    OrderEvent,
    Pending,
    Rejected,
    Replaced,
    Restated,
)
from crossbook.engine.reasons import Reason
from crossbook.engine.times import NEVER
from crossbook.gateway.orders.accounts import MemberAccount
from crossbook.gateway.orders.records import OrderRecord
from crossbook.gateway.orders.rejects import BY_REASON
from crossbook.gateway.orders.reports import Reports
from crossbook.gateway.orders.symbols import Symbols
from crossbook.gateway.turns import Task, Turns

REPORTS_AT_ONCE: Final[i64] = 500  # of one command or timer


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Notice:
    """What one report is made from. `order` is as the event left it."""

    def __init__(
        self,
        order: OrderRecord,
        event: OrderEvent,
        previous_cl_ord_id: str,
        fill_number: i64,
        busted_at: i64 = NEVER,
    ) -> None:
        self.order = order
        self.event = event
        self.previous_cl_ord_id = previous_cl_ord_id
        self.fill_number = fill_number
        self.busted_at = busted_at

    def keep_for_later(self) -> None:
        if self.order.leaves:  # a finished order changes no more
            self.order = self.order.copy()


@final
class Backlog(Task):
    """The reports that one member is owed, oldest first."""

    def __init__(self, reporter: "Reporter", member: MemberAccount) -> None:
        super().__init__()
        self.member = member
        self.notices: deque[Notice] = deque()
        self._reporter = reporter

    def work(self) -> bool:
        return self._reporter.send_slice(self)


@final
class Reporter:
    def __init__(self, reports: Reports, symbols: Symbols, turns: Turns) -> None:
        self.reports = reports
        self._symbols = symbols
        self._turns = turns
        self._backlogs: dict[str, Backlog] = {}  # none is empty
        self._room: i64 = 0
        self._aside: dict[MemberAccount, deque[Notice]] | None = None

    def start(self, at_once: i64 = REPORTS_AT_ONCE) -> None:
        """Call it before the events of each command or timer."""
        self._room = at_once

    def tell(self, member: MemberAccount, notice: Notice) -> None:
        if self._aside is not None:
            if member not in self._aside:
                self._aside[member] = deque()
            notice.keep_for_later()
            self._aside[member].append(notice)
            return
        self._room -= 1
        backlog = self._backlogs.get(member.comp_id) if member.session.unfinished_tasks else None
        if backlog is None and self._room >= 0:
            self._send(member, notice)
            return
        backlog = backlog or self._open(member)
        notice.keep_for_later()
        backlog.notices.append(notice)
        if self._room >= 0:  # so that ordinary trading never lengthens a backlog
            self._send(member, backlog.notices.popleft())

    def set_aside(self) -> None:
        """Until `take_up`, no report is sent or owed. Their events are not in the journal yet."""
        self._aside = {}

    def take_up(self) -> None:
        aside, self._aside = self._aside, None
        assert aside is not None
        for member, notices in aside.items():
            (self._backlogs.get(member.comp_id) or self._open(member)).notices.extend(notices)

    def send_slice(self, backlog: Backlog) -> bool:
        """True if some are left."""
        while backlog.notices:
            self._send(backlog.member, backlog.notices.popleft())
            if not backlog.notices:
                self._close(backlog)
            elif not self._turns.has_room():
                return True
        return False

    # The journal

    @property
    def owes_reports(self) -> bool:
        return len(self._backlogs) > 0

    def save(self) -> dict[str, int]:
        return {comp_id: len(backlog.notices) for comp_id, backlog in self._backlogs.items()}

    def restore(self, owed: dict[str, int]) -> None:
        """The record's events have been replayed. Drop the reports that it holds already."""
        for comp_id, backlog in list(self._backlogs.items()):
            for _ in range(len(backlog.notices) - owed.get(comp_id, 0)):
                backlog.notices.popleft()
            if not backlog.notices:
                self._close(backlog)
        assert self.save() == owed, "every report that is owed has its event in the journal"

    def _open(self, member: MemberAccount) -> Backlog:
        backlog = self._backlogs[member.comp_id] = Backlog(self, member)
        member.begin_task()
        self._turns.queue(backlog)
        return backlog

    def _close(self, backlog: Backlog) -> None:
        del self._backlogs[backlog.member.comp_id]
        backlog.member.finish_task()

    def _send(self, member: MemberAccount, notice: Notice) -> None:
        reports, order, event = self.reports, notice.order, notice.event
        if isinstance(event, Accepted):
            reports.accepted(member, order, event.at)
        elif isinstance(event, Fill):
            if notice.busted_at == NEVER:
                reports.fill(member, order, event, notice.fill_number)
            else:
                reports.bust(member, order, event, notice.fill_number, notice.busted_at)
        elif isinstance(event, Canceled):
            reports.canceled(member, order, event, notice.previous_cl_ord_id)
        elif isinstance(event, Replaced):
            reports.replaced(member, order, event, notice.previous_cl_ord_id)
        elif isinstance(event, Pending):
            reports.pending(member, order, event.at, notice.previous_cl_ord_id)
        elif isinstance(event, Restated):
            reports.repriced(member, order, event)
        else:
            assert isinstance(event, Rejected), event
            unknown = event.reason is Reason.UNKNOWN_SYMBOL
            reject = self._symbols.unknown(order.symbol) if unknown else BY_REASON[event.reason]
            reports.rejected(member, order, reject, event.at)
