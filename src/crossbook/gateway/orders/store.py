"""The day's orders and fills. Live trading and recovery keep them with the same code."""

from typing import Any, Final, final

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import Listed, Trade, TradeBreak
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
from crossbook.engine.record import Command
from crossbook.engine.rows import Rows
from crossbook.engine.symbol.work import MATCH_UNITS
from crossbook.engine.terms import Liquidity
from crossbook.gateway.orders.accounts import MemberAccount, MemberAccounts
from crossbook.gateway.orders.day_fills import DayFills
from crossbook.gateway.orders.day_orders import DayOrders, number_in
from crossbook.gateway.orders.instructions import InstructionsCache
from crossbook.gateway.orders.records import (
    CANCELED,
    REJECTED,
    Amendment,
    OrderRecord,
)
from crossbook.gateway.orders.reporter import Notice, Reporter
from crossbook.gateway.orders.symbols import Symbols
from crossbook.gateway.ports import Note
from crossbook.gateway.turns import EVENT_UNITS

MOST_SEARCHED: Final = 100_000  # of the latest orders or fills, for one that the operator means
_EXPIRY_UNITS: Final = 40
_TRADE_UNITS: Final = MATCH_UNITS + 3 * EVENT_UNITS  # a print and two fills


@final
class OrderStore:
    def __init__(self, accounts: MemberAccounts, symbols: Symbols, revision: int) -> None:
        self.instructions = InstructionsCache(revision)
        self.symbols = symbols
        self.last_prices: dict[str, int] = {}
        self.round_lots: dict[str, int] = {}
        self._accounts = accounts
        self.orders = DayOrders(self.instructions)
        self._fills = DayFills(self.orders, Rows())
        self._routed_fills = 0  # they are no trades here, so they are numbered apart and not kept
        self._broken_trades: set[int] = set()

    def find(self, id: str) -> OrderRecord | None:
        """The open order with this OrderID. The engine also has the operator's orders."""
        order = self.orders.if_open(number_in(id))
        return order if order is not None and order.id == id else None

    def enter(self, member: MemberAccount, order: OrderRecord) -> None:
        self.orders.add(order)
        member.add_order(order)

    def replay(
        self, command: Command | None, note: Note, events: list[Event], reporter: Reporter | None
    ) -> None:
        """Do for a journalled command what `entry` did for its request. That module makes notes."""
        amendment = None
        if note is not None:
            words: list[str] = note if isinstance(note, list) else list(note)
            member, cl_ord_id = self._accounts.of(words[0]), words[1]
            if isinstance(command, NewOrder):
                instructions, account, echo = self.instructions.get(words[2]), words[3], words[4]
                member.keep_dialect(instructions.from_fix42)
                order = OrderRecord(command, member.comp_id, cl_ord_id, instructions, account, echo)
                self.enter(member, order)
            elif isinstance(command, Replace) and not cl_ord_id:
                events = as_restatement(events, command.id)
            elif isinstance(command, (Cancel, Replace)):
                order, account = self.orders.get(number_in(command.id)), words[2]
                member.use(cl_ord_id, order.number)
                if isinstance(command, Replace):
                    min_qty, offset = command.min_qty, command.offset
                    amendment = Amendment(order, cl_ord_id, True, account, min_qty, offset)
                else:
                    amendment = Amendment(order, cl_ord_id, False, account, None, None)
        self.apply(events, amendment, reporter)

    def apply(
        self, events: list[Event], asked: Amendment | None, reporter: Reporter | None
    ) -> None:
        """Follow the engine's events and, given a `reporter`, tell the members.

        `asked` is the member's cancel or replace that caused them, if one did.
        """
        for event in events:
            if isinstance(event, OrderEvent):
                if asked is not None and asked.order.id == event.id:
                    self._follow(event, asked.order, asked, reporter)
                elif (order := self.find(event.id)) is not None:
                    self._follow(event, order, None, reporter)
            elif isinstance(event, Trade):
                self.last_prices[event.symbol] = event.price
            elif isinstance(event, Listed):
                self.last_prices[event.symbol] = event.previous_close
                self.round_lots[event.symbol] = event.round_lot
                self.symbols.add(event.symbol)
            elif isinstance(event, TradeBreak):
                self._broken_trades.add(event.trade.trade_id)
                if reporter is not None:
                    self._bust(event, reporter)

    def _follow(
        self,
        event: OrderEvent,
        order: OrderRecord,
        asked: Amendment | None,
        reporter: Reporter | None,
    ) -> None:
        """A recovery counts notices, so whether one is made must not depend on the settings."""
        member = self._accounts.of(order.comp_id)
        previous = order.cl_ord_id
        was_open = order.leaves > 0
        fill_number = 0
        if isinstance(event, Fill):
            order.fill(event)
            fill_number = self._number_fill(event, order)
            if event.liquidity is Liquidity.RECHECK:
                member.note_unasked_work(_TRADE_UNITS)
        elif isinstance(event, Canceled):
            order.finish(CANCELED)
            if order.expire and event.reason is Reason.EXPIRED:
                member.note_unasked_work(_EXPIRY_UNITS)
            if asked is not None and event.reason is Reason.REQUESTED:
                order.amend(asked)
        elif isinstance(event, Replaced):
            member.note_new_size(order, event.qty)
            order.resize(event)
            if asked is not None and event.reason is None:
                order.amend(asked)
        elif isinstance(event, Rejected):
            order.finish(REJECTED)
        elif isinstance(event, Pending) and asked is not None:
            order = order.pending(asked)
        elif not isinstance(event, (Accepted, Restated)):
            return
        if not order.leaves and not isinstance(event, Pending):
            self.orders.retire(order)
            if was_open:
                member.note_finished(order)
        if reporter is not None:
            reporter.tell(member, Notice(order, event, previous, fill_number))

    def _number_fill(self, fill: Fill, order: OrderRecord) -> int:
        if fill.venue is not None:
            self._routed_fills += 1
            return self._routed_fills
        return self._fills.add(fill, order)

    def _bust(self, event: TradeBreak, reporter: Reporter) -> None:
        for number in self._fills.numbers_in(event.trade.trade_id):
            fill, order = self._fills.get(number)
            notice = Notice(order, fill, "", number, event.at)
            reporter.tell(self._accounts.of(order.comp_id), notice)

    def has_fill_in(self, comp_id: str, trade_id: int) -> bool:
        fills = self._fills
        return any(fills.comp_id_of(number) == comp_id for number in fills.numbers_in(trade_id))

    def is_broken(self, trade_id: int) -> bool:
        return trade_id in self._broken_trades

    def latest_trade_of(self, comp_id: str) -> int:
        """The id of the session's latest trade that has not been broken, or 0."""
        fills = self._fills
        for number in range(fills.count, max(0, fills.count - MOST_SEARCHED), -1):
            if fills.comp_id_of(number) == comp_id:
                trade_id = fills.trade_id_of(number)
                if not self.is_broken(trade_id):
                    return trade_id
        return 0

    # Checkpoints

    def save(self) -> dict[str, Any]:
        journalled = [each for each in self._accounts.all() if each.session.store.stream]
        return {
            "accounts": {each.comp_id: each.save() for each in journalled},
            "orders": self.orders.save(),
            "fills": self._fills.rows,
            "routed_fills": self._routed_fills,
            "broken_trades": sorted(self._broken_trades),
            "last_prices": self.last_prices,
            "round_lots": self.round_lots,
        }

    def load(self, saved: dict[str, Any]) -> None:
        for comp_id, account in saved["accounts"].items():
            self._accounts.of(comp_id).load(account)
        for order in self.orders.load(saved["orders"]):
            self._accounts.of(order.comp_id).note_open(order)
        self._fills = DayFills(self.orders, saved["fills"])
        self._routed_fills = saved["routed_fills"]
        self._broken_trades = set(saved["broken_trades"])
        self.last_prices = saved["last_prices"]
        self.round_lots = saved["round_lots"]
        for symbol in self.round_lots:
            self.symbols.add(symbol)


def as_restatement(events: list[Event], order_id: str) -> list[Event]:
    """The events of a replace that the order's member did not ask for, as it must see them."""
    return [
        Replaced(each.at, each.symbol, each.id, each.qty, each.price, each.leaves, Reason.REQUESTED)
        if isinstance(each, Replaced) and each.id == order_id and each.reason is None
        else each
        for each in events
    ]
