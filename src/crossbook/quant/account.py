"""A strategy's orders, positions and cash, kept up from its own reports alone."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import Final, NamedTuple

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.prices import DOLLAR
from crossbook.engine.terms import Auction, Liquidity, Side
from crossbook.inputs.errors import BadInput
from crossbook.quant.market_data import Stamped
from crossbook.quant.units import dollars, timestamp

MAX_WAITING_CHANGES: Final = 1_000  # of one order

Request = NewOrder | Cancel | Replace

# A fill's words. They tell apart no more than FIX does, so a simulation and a venue agree.
LIQUIDITY_WORDS: Final = {kind: kind.value for kind in Liquidity} | {
    Liquidity.RECHECK: Liquidity.REMOVED.value
}
CROSS_WORDS: Final = {kind: kind.value for kind in Auction} | {
    Auction.VOLATILITY: Auction.HALT.value
}


class Answer(NamedTuple):
    """What the exchange has said of an order, in a simulation or over FIX."""

    kind: str
    id: str
    time_ns: int
    qty: int = 0  # of a fill or a bust; for a replace or a restatement, the new total
    price: int = 0
    leaves: int | None = None  # None leaves it as it was
    liquidity: str | None = None
    auction: str | None = None
    venue: str | None = None
    reason: str | None = None
    text: str = ""


class Holding(NamedTuple):
    symbol: str
    position: int
    cash: int
    mark: int

    @property
    def pnl(self) -> int:
        return self.cash + self.position * self.mark


class Report(Stamped, frozen=True):
    """`qty` and `price` are those of a fill or a bust, and otherwise the order's."""

    kind: str  # accepted, rejected, fill, canceled, replaced, restated, cancel_rejected or bust
    id: str
    symbol: str
    side: str
    qty: int
    price: float | None
    leaves: int
    liquidity: str | None
    auction: str | None
    venue: str | None
    reason: str | None
    text: str


class Order:
    """An order as its strategy knows it. It follows the reports, and not the requests."""

    def __init__(self, request: NewOrder, sent_ns: int) -> None:
        self.request = request
        self.id = request.id
        self.symbol = request.symbol
        self.side = request.side.value
        self.tif = request.tif.value
        self.qty = self.leaves = request.qty
        self.limit = request.price  # in $0.0001
        self.filled = 0
        self.status = "sent"  # then open, filled, canceled or rejected
        self.reason: str | None = None  # why it was canceled or rejected
        self._sent_ns = sent_ns
        self._paid = 0

    @property
    def time(self) -> datetime:
        return timestamp(self._sent_ns)

    @property
    def price(self) -> float | None:
        return dollars(self.limit)

    @property
    def average_price(self) -> float | None:
        return self._paid / (self.filled * DOLLAR) if self.filled else None

    @property
    def is_open(self) -> bool:
        return self.leaves > 0

    def follow(self, answer: Answer) -> None:
        kind = answer.kind
        self.leaves = self.leaves if answer.leaves is None else answer.leaves
        if kind in ("fill", "bust"):
            shares = answer.qty if kind == "fill" else -answer.qty
            self.filled += shares
            self._paid += shares * answer.price
        elif kind == "replaced":
            self.qty, self.limit = answer.qty, answer.price
        elif kind == "restated":
            self.qty = answer.qty or self.qty
        if kind in ("canceled", "rejected"):
            self.status, self.reason = kind, answer.reason
        elif kind not in ("bust", "cancel_rejected"):
            self.status = "open" if self.leaves else "filled"

    def __repr__(self) -> str:
        at = f" at {self.price}" if self.limit else ""
        terms = f"{self.side} {self.qty} {self.symbol}{at} {self.tif}"
        return f"<Order {self.id}: {terms}, {self.status}, {self.filled} filled>"


class Account:
    """An order has one cancel or replace on its way at a time, and the others wait their turn.

    Over FIX a request must name the order's present ClOrdID, which a replace may be changing.
    """

    def __init__(self, send: Callable[[Request, Order], None]) -> None:
        self.orders: dict[str, Order] = {}
        self.open_orders: dict[str, Order] = {}
        self.reports: list[Report] = []
        self.positions: dict[str, int] = {}
        self._cash: dict[str, int] = {}  # by symbol, in $0.0001
        self._last_prices: dict[str, int] = {}
        self._changes: dict[str, deque[Cancel | Replace]] = {}  # the first is on its way
        self._send = send

    @property
    def is_awaiting_answers(self) -> bool:
        return bool(self._changes) or any(it.status == "sent" for it in self.open_orders.values())

    def enter(self, request: NewOrder, now_ns: int) -> Order:
        order = self.orders[request.id] = self.open_orders[request.id] = Order(request, now_ns)
        self._send(request, order)
        return order

    def change(self, order: Order, request: Cancel | Replace) -> None:
        if isinstance(request, Replace) and not (order.limit or order.request.peg):
            raise BadInput("a market order cannot be replaced; cancel it and send another")
        changes = self._changes.setdefault(order.id, deque())
        if len(changes) >= MAX_WAITING_CHANGES:
            raise BadInput(f"{len(changes):,} changes to {order.id} are waiting for an answer")
        changes.append(request)
        if len(changes) == 1:
            self._send_change(order, request)

    def forget_changes(self, order: Order) -> None:
        del self._changes[order.id]

    def follow(self, answer: Answer) -> Report:
        order = self.orders[answer.id]
        order.follow(answer)
        if not order.leaves:
            self.open_orders.pop(order.id, None)
        if answer.kind in ("fill", "bust"):
            self._book(order, answer)
        elif answer.kind in ("replaced", "cancel_rejected") or answer.reason == "requested":
            self._send_next_change(order)
        qty = answer.qty if answer.kind in ("fill", "bust") else order.qty
        report = Report(
            timestamp(answer.time_ns), answer.time_ns, answer.kind, order.id, order.symbol,
            order.side, qty, dollars(answer.price or order.limit), order.leaves, answer.liquidity,
            answer.auction, answer.venue, answer.reason, answer.text,
        )  # fmt: skip
        self.reports.append(report)
        return report

    @property
    def cash(self) -> int:
        return sum(self._cash.values())

    def pnl(self, mark: Callable[[str], int]) -> int:
        return sum(holding.pnl for holding in self.holdings(mark))

    def holdings(self, mark: Callable[[str], int]) -> list[Holding]:
        """A symbol with no mark is valued at the price of its own latest fill."""
        return [
            Holding(symbol, shares, self._cash[symbol], mark(symbol) or self._last_prices[symbol])
            for symbol, shares in self.positions.items()
        ]

    def _book(self, order: Order, answer: Answer) -> None:
        shares = answer.qty if order.request.side is Side.BUY else -answer.qty
        shares = shares if answer.kind == "fill" else -shares
        self.positions[order.symbol] = self.positions.get(order.symbol, 0) + shares
        self._cash[order.symbol] = self._cash.get(order.symbol, 0) - shares * answer.price
        self._last_prices[order.symbol] = answer.price

    def _send_next_change(self, order: Order) -> None:
        if changes := self._changes.get(order.id):
            changes.popleft()
            if changes:
                self._send_change(order, changes[0])
            else:
                del self._changes[order.id]

    def _send_change(self, order: Order, request: Cancel | Replace) -> None:
        if isinstance(request, Replace):  # in FIX it states the size and the price, changed or not
            price = request.price or order.limit or None
            request = Replace(order.id, request.qty or order.qty, price, offset=request.offset)
        self._send(request, order)
