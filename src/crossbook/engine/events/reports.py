"""Events for one member or for the operator. None of them reaches a feed."""

from typing import ClassVar, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.events.base import Event
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Names
from crossbook.engine.terms import Auction, AwayVenue, Liquidity, QuoteSide


@mypyc_attr(acyclic=True)
class OrderEvent(Event):
    id: str


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Accepted(OrderEvent):
    NAME: ClassVar[str] = "accepted"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id")

    def __init__(self, at: i64, symbol: str, id: str) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id


@final
@mypyc_attr(acyclic=True)
class Rejected(OrderEvent):
    NAME: ClassVar[str] = "rejected"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id", "reason")

    def __init__(self, at: i64, symbol: str, id: str, reason: Reason) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.reason = reason


@final
@mypyc_attr(acyclic=True)
class CancelRejected(OrderEvent):
    """Also answers a refused replace or error correction."""

    NAME: ClassVar[str] = "cancel_rejected"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id", "reason")

    def __init__(self, at: i64, symbol: str, id: str, reason: Reason) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.reason = reason


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Replaced(OrderEvent):
    """`qty` is the new total and `price` the limit. With a `reason`, the system reduced it."""

    NAME: ClassVar[str] = "replaced"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id", "qty", "price", "leaves", "reason")

    def __init__(
        self,
        at: i64,
        symbol: str,
        id: str,
        qty: i64,
        price: i64,
        leaves: i64,
        reason: Reason | None,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.qty = qty
        self.price = price
        self.leaves = leaves
        self.reason = reason


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Canceled(OrderEvent):
    """The order is finished. `qty` is the shares that were still open."""

    NAME: ClassVar[str] = "canceled"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id", "qty", "reason")

    def __init__(self, at: i64, symbol: str, id: str, qty: i64, reason: Reason) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.qty = qty
        self.reason = reason


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Fill(OrderEvent):
    """One order's part in a trade.

    `displayed`: the resting side was displayed; in a cross, this order was, on the Continuous Book.
    `internal`: both sides are one member's. `unstable`: taken during quote instability.
    A routed fill has a `venue`, and no trade here, so its `trade_id` is 0.
    """

    NAME: ClassVar[str] = "fill"
    FIELDS: ClassVar[Names] = (
        "at", "symbol", "id", "qty", "price", "leaves", "trade_id", "liquidity", "cross",
        "displayed", "internal", "unstable", "venue",
    )  # fmt: skip

    def __init__(
        self,
        at: i64,
        symbol: str,
        id: str,
        qty: i64,
        price: i64,
        leaves: i64,
        trade_id: i64,
        liquidity: Liquidity,
        cross: Auction | None,
        displayed: bool,
        internal: bool,
        unstable: bool,
        venue: AwayVenue | None = None,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.qty = qty
        self.price = price
        self.leaves = leaves
        self.trade_id = trade_id
        self.liquidity = liquidity
        self.cross = cross
        self.displayed = displayed
        self.internal = internal
        self.unstable = unstable
        self.venue = venue


@final
@mypyc_attr(acyclic=True)
class Restated(OrderEvent):
    """Quote instability has moved a D-Limit order to `price`."""

    NAME: ClassVar[str] = "restated"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id", "price")

    def __init__(self, at: i64, symbol: str, id: str, price: i64) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.price = price


@final
@mypyc_attr(acyclic=True)
class Pending(OrderEvent):
    """The router has taken a cancel or a replace of a routable order. The outcome follows."""

    NAME: ClassVar[str] = "pending"
    FIELDS: ClassVar[Names] = ("at", "symbol", "id", "do")

    def __init__(self, at: i64, symbol: str, id: str, do: str) -> None:
        self.at = at
        self.symbol = symbol
        self.id = id
        self.do = do


@final
@mypyc_attr(acyclic=True)
class QuoteInstability(Event):
    """A determination that the exchange has computed: Rule 11.190(g)."""

    NAME: ClassVar[str] = "quote_instability"
    FIELDS: ClassVar[Names] = ("at", "symbol", "side", "price")

    def __init__(self, at: i64, symbol: str, side: QuoteSide, price: i64) -> None:
        self.at = at
        self.symbol = symbol
        self.side = side
        self.price = price


@final
@mypyc_attr(acyclic=True)
class IpoReady(Event):
    """What the underwriter is shown: Rule 11.280(h)(8)(A)."""

    NAME: ClassVar[str] = "ipo_ready"
    FIELDS: ClassVar[Names] = ("at", "symbol", "indicative_price")

    def __init__(self, at: i64, symbol: str, indicative_price: i64) -> None:
        self.at = at
        self.symbol = symbol
        self.indicative_price = indicative_price


@final
@mypyc_attr(acyclic=True)
class CommandRejected(Event):
    NAME: ClassVar[str] = "command_rejected"
    FIELDS: ClassVar[Names] = ("at", "symbol", "do", "reason")

    def __init__(self, at: i64, symbol: str, do: str, reason: Reason) -> None:
        self.at = at
        self.symbol = symbol
        self.do = do
        self.reason = reason
