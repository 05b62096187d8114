"""A market's own open orders in one symbol, kept up with their reports."""

from typing import Final, final

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.copying import Copyable
from crossbook.engine.events.reports import Canceled, Fill, OrderEvent, Rejected, Replaced
from crossbook.engine.prices import signed
from crossbook.engine.state import OrderState
from crossbook.engine.terms import Auction, Peg, Side, TimeInForce
from crossbook.simulation.traders import Send

BUY: Final = 1
SELL: Final = -1
SIGNS: Final[tuple[int, ...]] = (BUY, SELL)  # so typed, mypyc loops over it natively
SIDES: Final = {BUY: Side.BUY, SELL: Side.SELL}
# By which an order joins each auction that is not a reopening
SCHEDULED_TIFS: Final = {
    Auction.OPENING: TimeInForce.ON_OPEN,
    Auction.CLOSING: TimeInForce.ON_CLOSE,
    Auction.OPENING_PROCESS: TimeInForce.DAY,
}
ID_PREFIX: Final = "SIM"


def is_own(id: str) -> bool:
    run, _, count = id.removeprefix(ID_PREFIX).partition("-")
    return id.startswith(ID_PREFIX) and run.isdecimal() and count.isdecimal()


@final
class Ids(Copyable):
    """`run` differs in each process that plays a day, so that no id is used twice."""

    def __init__(self, run: int) -> None:
        self._prefix = f"{ID_PREFIX}{run}-"
        self._count = 0

    def next(self) -> str:
        self._count += 1
        return f"{self._prefix}{self._count}"


@final
class OwnOrder(Copyable):
    """`rank` is its limit times its sign, as in the engine, and 0 if it has none."""

    def __init__(
        self, id: str, member: str, sign: int, rank: int, qty: int, tif: TimeInForce
    ) -> None:
        self.id = id
        self.member = member
        self.sign = sign
        self.rank = rank
        self.qty = qty
        self.leaves = qty
        self.tif = tif
        self.peg: Peg | None = None


@final
class OwnOrders(Copyable):
    def __init__(self, send: Send) -> None:
        self.open: dict[str, OwnOrder] = {}  # oldest first
        self._send = send

    def enter(self, request: NewOrder) -> OwnOrder:
        sign = BUY if request.side is Side.BUY else SELL
        rank = request.price if sign == BUY else -request.price
        order = OwnOrder(request.id, request.member, sign, rank, request.qty, request.tif)
        order.peg = request.peg
        self.open[order.id] = order
        self._send(request)
        return order

    def replace(self, order: OwnOrder, rank: int, leaves: int) -> None:
        """Fewer shares at the same price keep their place in the queue."""
        price = None if rank == order.rank else rank if order.sign == BUY else -rank
        self._send(Replace(order.id, order.qty - order.leaves + leaves, price))

    def cancel(self, order: OwnOrder) -> None:
        if order.leaves:
            self._send(Cancel(order.id))

    def adopt(self, states: list[OrderState]) -> None:
        """Take on those of a symbol's orders that an earlier process left."""
        for state in states:
            if is_own(state.id):
                sign = BUY if state.side is Side.BUY else SELL
                rank = sign * state.price
                order = OwnOrder(state.id, state.member, sign, rank, state.qty, state.tif)
                order.leaves, order.peg = state.leaves, state.peg
                self.open[order.id] = order

    def see(self, report: OrderEvent) -> OwnOrder | None:
        """The order that it tells of, or None if that is someone else's."""
        order = self.open.get(report.id)
        if order is None:
            return None
        if isinstance(report, Replaced):
            order.qty, order.leaves = report.qty, report.leaves
            order.rank = signed(report.price, order.sign)
        elif isinstance(report, Fill):
            order.leaves = report.leaves
        elif isinstance(report, (Canceled, Rejected)):
            order.leaves = 0
        if not order.leaves:
            del self.open[order.id]
        return order
