"""The day's orders and fills. Live trading and recovery keep them with the same code."""

from bisect import bisect_left
from typing import Final, final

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
from crossbook.engine.symbol.work import MATCH_UNITS
from crossbook.engine.terms import Liquidity
from crossbook.gateway.codec.values import digits
from crossbook.gateway.orders.accounts import MemberAccount, MemberAccounts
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
        self._orders: list[OrderRecord] = []  # the first has the OrderID CB1
        # Kept for busts, in trade order. A fill's place here, from 1, is the number in its ExecID.
        self._fills: list[Fill] = []
        self._filled_orders: list[OrderRecord] = []
        self._routed_fills = 0  # they are no trades here, so they are numbered apart and not kept
        self._broken_trades: set[int] = set()

    def next_id(self) -> str:
        return f"CB{len(self._orders) + 1}"

    def find(self, id: str) -> OrderRecord | None:
        """The open order with this OrderID. The engine also has the operator's orders."""
        number = _number_in(id)
        if not 1 <= number <= len(self._orders):
            return None
        order = self._orders[number - 1]
        return order if order.leaves and order.id == id else None

    def enter(self, member: MemberAccount, order: OrderRecord) -> None:
        self._orders.append(order)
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
                order, account = self._orders[_number_in(command.id) - 1], words[2]
                member.use(cl_ord_id, order)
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
        if was_open and not order.leaves:
            member.note_finished(order)
        if reporter is not None:
            reporter.tell(member, Notice(order, event, previous, fill_number))

    def _number_fill(self, fill: Fill, order: OrderRecord) -> int:
        if fill.venue is not None:
            self._routed_fills += 1
            return self._routed_fills
        self._fills.append(fill)
        self._filled_orders.append(order)
        return len(self._fills)

    def _bust(self, event: TradeBreak, reporter: Reporter) -> None:
        for index in self._fills_in(event.trade.trade_id):
            order = self._filled_orders[index]
            notice = Notice(order, self._fills[index], "", index + 1, event.at)
            reporter.tell(self._accounts.of(order.comp_id), notice)

    def _fills_in(self, trade_id: int) -> range:
        first = bisect_left(self._fills, trade_id, key=_trade_id)
        return range(first, bisect_left(self._fills, trade_id + 1, key=_trade_id))

    def has_fill_in(self, comp_id: str, trade_id: int) -> bool:
        orders = self._filled_orders
        return any(orders[index].comp_id == comp_id for index in self._fills_in(trade_id))

    def is_broken(self, trade_id: int) -> bool:
        return trade_id in self._broken_trades

    def latest_trade_of(self, comp_id: str) -> int:
        """The id of the session's latest trade that has not been broken, or 0."""
        last = len(self._fills) - 1
        for index in range(last, max(-1, last - MOST_SEARCHED), -1):
            trade_id = self._fills[index].trade_id
            if (
                self._filled_orders[index].comp_id == comp_id
                and trade_id not in self._broken_trades
            ):
                return trade_id
        return 0


def as_restatement(events: list[Event], order_id: str) -> list[Event]:
    """The events of a replace that the order's member did not ask for, as it must see them."""
    return [
        Replaced(each.at, each.symbol, each.id, each.qty, each.price, each.leaves, Reason.REQUESTED)
        if isinstance(each, Replaced) and each.id == order_id and each.reason is None
        else each
        for each in events
    ]


def _number_in(order_id: str) -> int:
    """The number after the "CB" of an OrderID."""
    return digits(order_id, 2, len(order_id))


def _trade_id(fill: Fill) -> int:
    return fill.trade_id
