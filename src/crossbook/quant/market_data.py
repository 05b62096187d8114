"""What a strategy is shown of the feeds. Prices are dollars, and None where there is none."""

from datetime import datetime
from typing import Final

from msgspec import Struct

from crossbook.engine.prices import DOLLAR
from crossbook.engine.times import SECOND
from crossbook.marketdata import codes, messages
from crossbook.marketdata.view import SymbolView
from crossbook.quant.units import dollars, timestamp

_SESSIONS: Final = {code: bell.value for bell, code in codes.SYSTEM_EVENT.items()}
_STATUSES: Final = {code: status.value for status, code in codes.TRADING_STATUS.items()}
_OFFICIAL: Final = {code: kind.value for kind, code in codes.PRICE_TYPE.items()}


class Stamped(Struct, frozen=True, gc=False):
    time: datetime  # in New York, to the microsecond
    time_ns: int  # Unix time, exactly


class Quote(Stamped, frozen=True):
    symbol: str
    bid: float | None
    bid_size: int
    ask: float | None
    ask_size: int


class Depth(Stamped, frozen=True):
    symbol: str
    side: str
    price: float
    size: int  # all that is now displayed at the price
    last: bool  # of the updates of one event


class Trade(Stamped, frozen=True):
    symbol: str
    qty: int
    price: float
    trade_id: int
    cross: bool
    odd_lot: bool


class AuctionInformation(Stamped, frozen=True):
    symbol: str
    auction: str
    reference_price: float | None
    paired_shares: int
    imbalance_shares: int
    imbalance_side: str
    indicative_price: float | None
    book_clearing_price: float | None
    collar_reference_price: float | None
    lower_collar: float | None
    upper_collar: float | None
    scheduled: datetime | None
    extension: int

    @property
    def seconds_left(self) -> float | None:
        return None if self.scheduled is None else (self.scheduled - self.time).total_seconds()


class Status(Stamped, frozen=True):
    symbol: str
    status: str
    reason: str  # the feed's code, or "operational"
    short_sale_test: bool


class OfficialPrice(Stamped, frozen=True):
    symbol: str
    kind: str
    price: float


class SessionChange(Stamped, frozen=True):
    session: str


class Snapshot(Struct, frozen=True):
    """One symbol, as the feeds have shown it so far."""

    symbol: str
    bid: float | None
    bid_size: int
    ask: float | None
    ask_size: int
    bids: list[tuple[float, int]]  # best first
    asks: list[tuple[float, int]]
    last_price: float | None
    volume: int
    status: str
    short_sale_test: bool
    auction_information: AuctionInformation | None  # the latest, while an auction is under way
    previous_close: float | None  # the feeds give it only for a symbol that is listed here
    official_open: float | None
    official_close: float | None


def quote_of(update: messages.QuoteUpdate) -> Quote:
    return Quote(
        timestamp(update.time), update.time, update.symbol,
        dollars(update.bid), update.bid_size, dollars(update.ask), update.ask_size,
    )  # fmt: skip


def depth_of(update: messages.PriceLevelUpdate) -> Depth:
    return Depth(
        timestamp(update.time), update.time, update.symbol, "buy" if update.side == "8" else "sell",
        update.price / DOLLAR, update.size, bool(update.complete),
    )  # fmt: skip


def trade_of(sale: messages.Sale) -> Trade:
    return Trade(
        timestamp(sale.time), sale.time, sale.symbol, sale.size, sale.price / DOLLAR, sale.trade_id,
        bool(sale.flags & codes.SINGLE_PRICE_CROSS), bool(sale.flags & codes.ODD_LOT),
    )  # fmt: skip


def information_of(info: messages.AuctionInformation) -> AuctionInformation:
    return AuctionInformation(
        timestamp(info.time),
        info.time,
        info.symbol,
        codes.AUCTION_WORDS[info.auction_type],
        dollars(info.reference_price),
        info.paired_shares,
        info.imbalance_shares,
        codes.IMBALANCE_WORDS[info.imbalance_side],
        dollars(info.indicative_price),
        dollars(info.book_clearing_price),
        dollars(info.collar_reference_price),
        dollars(info.lower_collar),
        dollars(info.upper_collar),
        timestamp(info.scheduled * SECOND) if info.scheduled else None,
        info.extension,
    )


def official_price_of(official: messages.OfficialPrice) -> OfficialPrice:
    kind, price = _OFFICIAL[official.price_type], official.price / DOLLAR
    return OfficialPrice(timestamp(official.time), official.time, official.symbol, kind, price)


def session_change_of(bell: messages.SystemEvent) -> SessionChange:
    return SessionChange(timestamp(bell.time), bell.time, _SESSIONS[bell.event])


def standing_of(view: SymbolView) -> tuple[str, str, bool]:
    """The fields of a `Status`. The feeds tell of them in three kinds of message."""
    if view.operational_halt:
        return "halted", "operational", view.short_sale_test
    return _STATUSES[view.status], view.reason, view.short_sale_test


def snapshot_of(view: SymbolView, levels: int, now_ns: int) -> Snapshot:
    info = view.running_auction(now_ns)
    (bid, bid_size), (ask, ask_size) = view.best()
    bids, asks = view.depth(levels)
    return Snapshot(
        view.symbol,
        dollars(bid),
        bid_size,
        dollars(ask),
        ask_size,
        [(price / DOLLAR, size) for price, size in bids],
        [(price / DOLLAR, size) for price, size in asks],
        dollars(view.sales[0].price) if view.sales else None,
        view.volume,
        standing_of(view)[0],
        view.short_sale_test,
        information_of(info) if info else None,
        dollars(view.directory.previous_close) if view.directory else None,
        dollars(view.official_open),
        dollars(view.official_close),
    )
