"""Events for one member or for the operator. None of them reaches a feed."""

from typing import ClassVar, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.events.base import Event
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Names
from crossbook.engine.terms import Auction, Liquidity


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
@mypyc_attr(acyclic=True)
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
    """

    NAME: ClassVar[str] = "fill"
    FIELDS: ClassVar[Names] = (
        "at", "symbol", "id", "qty", "price", "leaves", "trade_id", "liquidity", "cross",
        "displayed", "internal", "unstable",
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
