"""Events that anyone may see. The feeds are made from these alone."""

from typing import ClassVar, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.events.base import Event
from crossbook.engine.record import Names
from crossbook.engine.terms import (
    Auction,
    Bell,
    Imbalance,
    Official,
    RetailInterest,
    ShortSaleState,
    StatusReason,
    TradingStatus,
)


@final
@mypyc_attr(acyclic=True)
class SessionChange(Event):
    NAME: ClassVar[str] = "session"
    FIELDS: ClassVar[Names] = ("at", "symbol", "session")

    def __init__(self, at: i64, symbol: str, session: Bell) -> None:
        self.at = at
        self.symbol = symbol
        self.session = session


@final
@mypyc_attr(acyclic=True)
class Listed(Event):
    """A symbol's state as its day starts. `regular`: it starts in regular hours."""

    NAME: ClassVar[str] = "listed"
    FIELDS: ClassVar[Names] = (
        "at", "symbol", "listed", "previous_close", "luld_tier", "round_lot", "halted",
        "short_sale_test", "regular",
    )  # fmt: skip

    def __init__(
        self,
        at: i64,
        symbol: str,
        listed: bool,
        previous_close: i64,
        luld_tier: i64,
        round_lot: i64,
        halted: StatusReason | None,
        short_sale_test: ShortSaleState,
        regular: bool,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.listed = listed
        self.previous_close = previous_close
        self.luld_tier = luld_tier
        self.round_lot = round_lot
        self.halted = halted
        self.short_sale_test = short_sale_test
        self.regular = regular


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Trade(Event):
    """A cross is one trade. `exempt`: from Rule 611, as a sweep, a cross or in a crossed market."""

    NAME: ClassVar[str] = "trade"
    FIELDS: ClassVar[Names] = (
        "at", "symbol", "trade_id", "qty", "price", "cross", "iso", "regular", "odd_lot", "exempt",
    )  # fmt: skip

    def __init__(
        self,
        at: i64,
        symbol: str,
        trade_id: i64,
        qty: i64,
        price: i64,
        cross: Auction | None,
        iso: bool,
        regular: bool,
        odd_lot: bool,
        exempt: bool,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.trade_id = trade_id
        self.qty = qty
        self.price = price
        self.cross = cross
        self.iso = iso
        self.regular = regular
        self.odd_lot = odd_lot
        self.exempt = exempt


@final
@mypyc_attr(acyclic=True)
class TradeBreak(Event):
    NAME: ClassVar[str] = "trade_break"
    FIELDS: ClassVar[Names] = ("at", "symbol", "trade")

    def __init__(self, at: i64, symbol: str, trade: Trade) -> None:
        self.at = at
        self.symbol = symbol
        self.trade = trade


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Quote(Event):
    """This exchange's own. An empty side has price 0; both are empty unless `available`."""

    NAME: ClassVar[str] = "quote"
    FIELDS: ClassVar[Names] = (
        "at", "symbol", "bid", "bid_size", "ask", "ask_size", "available", "regular",
    )  # fmt: skip

    def __init__(
        self,
        at: i64,
        symbol: str,
        bid: i64,
        bid_size: i64,
        ask: i64,
        ask_size: i64,
        available: bool,
        regular: bool,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.bid = bid
        self.bid_size = bid_size
        self.ask = ask
        self.ask_size = ask_size
        self.available = available
        self.regular = regular


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Depth(Event):
    """The displayed shares at one price. The book is whole again after the `last` of a run."""

    NAME: ClassVar[str] = "depth"
    FIELDS: ClassVar[Names] = ("at", "symbol", "buy", "price", "size", "last")

    def __init__(self, at: i64, symbol: str, buy: bool, price: i64, size: i64, last: bool) -> None:
        self.at = at
        self.symbol = symbol
        self.buy = buy
        self.price = price
        self.size = size
        self.last = last


@final
@mypyc_attr(acyclic=True)
class AuctionInfo(Event):
    """IEX Auction Information: Rule 11.350(a)(9)."""

    NAME: ClassVar[str] = "auction_info"
    FIELDS: ClassVar[Names] = (
        "at", "symbol", "auction", "reference_price", "paired_shares", "imbalance_shares",
        "imbalance_side", "indicative_price", "book_clearing_price", "collar_reference_price",
        "lower_collar", "upper_collar", "scheduled", "extension",
    )  # fmt: skip

    def __init__(
        self,
        at: i64,
        symbol: str,
        auction: Auction,
        reference_price: i64,
        paired_shares: i64,
        imbalance_shares: i64,
        imbalance_side: Imbalance,
        indicative_price: i64,
        book_clearing_price: i64,
        collar_reference_price: i64,
        lower_collar: i64,
        upper_collar: i64,
        scheduled: i64,
        extension: i64,
    ) -> None:
        self.at = at
        self.symbol = symbol
        self.auction = auction
        self.reference_price = reference_price
        self.paired_shares = paired_shares
        self.imbalance_shares = imbalance_shares
        self.imbalance_side = imbalance_side
        self.indicative_price = indicative_price
        self.book_clearing_price = book_clearing_price
        self.collar_reference_price = collar_reference_price
        self.lower_collar = lower_collar
        self.upper_collar = upper_collar
        self.scheduled = scheduled
        self.extension = extension


@final
@mypyc_attr(acyclic=True)
class OfficialPrice(Event):
    NAME: ClassVar[str] = "official_price"
    FIELDS: ClassVar[Names] = ("at", "symbol", "kind", "price")

    def __init__(self, at: i64, symbol: str, kind: Official, price: i64) -> None:
        self.at = at
        self.symbol = symbol
        self.kind = kind
        self.price = price


@final
@mypyc_attr(acyclic=True)
class ProcessComplete(Event):
    """The symbol's open or close is over, with all of its depth updates."""

    NAME: ClassVar[str] = "process_complete"
    FIELDS: ClassVar[Names] = ("at", "symbol", "kind")

    def __init__(self, at: i64, symbol: str, kind: Official) -> None:
        self.at = at
        self.symbol = symbol
        self.kind = kind


@final
@mypyc_attr(acyclic=True)
class Status(Event):
    NAME: ClassVar[str] = "status"
    FIELDS: ClassVar[Names] = ("at", "symbol", "status", "reason")

    def __init__(self, at: i64, symbol: str, status: TradingStatus, reason: StatusReason) -> None:
        self.at = at
        self.symbol = symbol
        self.status = status
        self.reason = reason


@final
@mypyc_attr(acyclic=True)
class Bands(Event):
    NAME: ClassVar[str] = "bands"
    FIELDS: ClassVar[Names] = ("at", "symbol", "lower", "upper")

    def __init__(self, at: i64, symbol: str, lower: i64, upper: i64) -> None:
        self.at = at
        self.symbol = symbol
        self.lower = lower
        self.upper = upper


@final
@mypyc_attr(acyclic=True)
class ShortSaleTest(Event):
    NAME: ClassVar[str] = "short_sale_test"
    FIELDS: ClassVar[Names] = ("at", "symbol", "on", "state")

    def __init__(self, at: i64, symbol: str, on: bool, state: ShortSaleState) -> None:
        self.at = at
        self.symbol = symbol
        self.on = on
        self.state = state


@final
@mypyc_attr(acyclic=True)
class RetailLiquidity(Event):
    """The Retail Liquidity Indicator has changed."""

    NAME: ClassVar[str] = "retail_liquidity"
    FIELDS: ClassVar[Names] = ("at", "symbol", "side")

    def __init__(self, at: i64, symbol: str, side: RetailInterest) -> None:
        self.at = at
        self.symbol = symbol
        self.side = side
