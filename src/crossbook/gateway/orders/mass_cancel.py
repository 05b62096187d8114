"""Cancels a session's orders, a slice in each turn. One that is locked in stays."""

from collections.abc import Callable
from typing import Final, final

from crossbook.engine.commands.orders import Cancel
from crossbook.engine.events.base import Event
from crossbook.engine.reasons import Reason
from crossbook.gateway.orders.accounts import MemberAccount
from crossbook.gateway.orders.day_orders import DayOrders
from crossbook.gateway.orders.numbers import Numbers
from crossbook.gateway.orders.records import OrderRecord
from crossbook.gateway.ports import Core
from crossbook.gateway.turns import MESSAGE_UNITS, Task, Turns

_FINISHED_ORDER_UNITS: Final = 4


@final
class MassCancel(Task):
    """The session's input waits until it is done, so the session gains no order meanwhile."""

    def __init__(
        self,
        member: MemberAccount,
        reason: Reason,
        continuous_only: bool,
        day_orders: DayOrders,
        core: Core,
        turns: Turns,
        report: Callable[[list[Event]], None],
    ) -> None:
        super().__init__()
        self.comp_id = member.comp_id
        self.reason = reason
        self.continuous_only = continuous_only
        self.is_done = False
        self.events: list[Event] = []  # for the operator, if it was not a disconnect
        self._member = member
        self._core = core
        self._turns = turns
        self._report = report
        self._day_orders = day_orders
        self._orders = member.orders
        self._next = 0
        self._waiting: list[Callable[[], None]] = []
        self._kept = Numbers()
        member.begin_task()

    def work(self) -> bool:
        while self._take_next():
            if not self._turns.has_room():
                return True
        return False

    def when_done(self, callback: Callable[[], None]) -> None:
        if self.is_done:
            callback()
        else:
            self._waiting.append(callback)

    def _take_next(self) -> bool:
        """True if orders are left."""
        if self._next < self._orders.count:
            self._cancel(self._day_orders.if_open(self._orders.get(self._next)))
            self._next += 1
        if self._next == self._orders.count and not self.is_done:
            self.is_done = True
            self._orders, self._next = Numbers(), 0
            self._member.keep_only(self._kept)
            self._member.finish_task()
            for callback in self._waiting:
                callback()
        return not self.is_done

    def _cancel(self, order: OrderRecord | None) -> None:
        # One cancel can move the quote, and so fill another of these orders.
        if order is None:
            self._turns.spend(_FINISHED_ORDER_UNITS)
            return
        self._turns.spend(MESSAGE_UNITS)
        core = self._core
        if core.locked_in(order.id) or (
            self.continuous_only and not core.on_continuous_book(order.id)
        ):
            self._kept.append(order.number)
        else:
            events = core.submit(Cancel(order.id, self.reason), None)
            self._report(events)
            if self.reason is not Reason.DISCONNECTED:
                self.events.extend(events)
