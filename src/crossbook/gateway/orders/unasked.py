"""What the venue does to a session's orders and fills without being asked, for a member's test."""

from typing import Final, final

from crossbook.engine.commands.operator import BreakTrade
from crossbook.engine.commands.orders import Cancel, Replace
from crossbook.engine.events.base import Event
from crossbook.engine.record import Command
from crossbook.gateway.orders.accounts import MemberAccount
from crossbook.gateway.orders.entry import OrderEntry
from crossbook.gateway.orders.records import OrderRecord
from crossbook.gateway.orders.store import MOST_SEARCHED, as_restatement
from crossbook.gateway.ports import Core, NoTarget

_NO_CL_ORD_ID: Final = ""  # in a note, it marks a replace that no member asked for


@final
class Unasked:
    """Each is an ordinary command in the journal. `NoTarget` is raised before anything changes."""

    def __init__(self, entry: OrderEntry, core: Core, member: MemberAccount) -> None:
        self._entry = entry
        self._core = core
        self._member = member

    def cancel(self, name: str) -> list[Event]:
        return self._apply(Cancel(self._open_order(name).id))

    def restate(self, name: str, qty: int) -> list[Event]:
        order = self._open_order(name)
        if not order.filled < qty < order.qty:
            raise NoTarget(
                f"qty must be below the {order.qty} shares of order {order.id}, "
                f"and above the {order.filled} that are filled"
            )
        events = self._core.submit(Replace(order.id, qty), (self._member.comp_id, _NO_CL_ORD_ID))
        self._entry.report(as_restatement(events, order.id))
        return events

    def bust(self, trade_id: int) -> list[Event]:
        """0 stands for the latest trade that still stands."""
        comp_id = self._member.comp_id
        if not trade_id:
            trade_id = self._entry.store.latest_trade_of(comp_id)
            if not trade_id:
                raise NoTarget(f"{comp_id} has no fill to bust")
        elif not self._entry.store.has_fill_in(comp_id, trade_id):
            raise NoTarget(f"{comp_id} has no fill in trade {trade_id}")
        elif self._entry.store.is_broken(trade_id):
            raise NoTarget(f"trade {trade_id} is broken already")
        return self._apply(BreakTrade(trade_id))

    def _apply(self, command: Command) -> list[Event]:
        events = self._core.submit(command, None)
        self._entry.report(events)
        return events

    def _open_order(self, name: str) -> OrderRecord:
        """By ClOrdID, or else OrderID. With no name, the latest."""
        member, store = self._member, self._entry.store
        if name:
            found = [store.orders.if_open(member.order_named(name)), store.find(name)]
        else:
            latest = range(member.orders.count)[::-1][:MOST_SEARCHED]
            found = [store.orders.if_open(member.orders.get(index)) for index in latest]
        for order in found:
            if order is not None and order.comp_id == member.comp_id:
                return order
        which = " with that ClOrdID or OrderID" if name else ""
        raise NoTarget(f"{member.comp_id} has no open order{which}")
