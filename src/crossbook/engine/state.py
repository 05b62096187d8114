"""Snapshots for the operator."""

from dataclasses import dataclass

from crossbook.engine.book.order import Order
from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.phases import Phase
from crossbook.engine.prices import MARKET, signed
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import (
    Auction,
    Peg,
    Retail,
    Side,
    StatusReason,
    TimeInForce,
    TradingStatus,
)


@dataclass(frozen=True)
class SymbolState:
    """Prices are 0 where there is none."""

    symbol: str
    listed: bool
    phase: Phase
    status: TradingStatus
    reason: StatusReason
    held: bool
    auction: Auction | None  # the next one, or the one that a held symbol missed
    match_at: int  # 0 with no auction, or a suspended one
    bid: int
    bid_size: int
    ask: int
    ask_size: int
    away_bid: int
    away_ask: int
    last_sale: int
    previous_close: int
    official_open: int
    official_close: int
    lower_band: int
    upper_band: int
    limit_state: bool
    straddle_state: bool
    short_sale_test: bool
    round_lot: int = 100


@dataclass(frozen=True)
class OrderState:
    id: str
    symbol: str
    member: str
    side: Side
    qty: int
    leaves: int
    price: int  # its limit
    resting_price: int
    shown: int
    tif: TimeInForce
    peg: Peg | None
    book: str  # continuous, opening, closing or reopening
    routable: bool = False
    discretionary_limit: bool = False
    retail: Retail | None = None
    offset: int = 0
    display_range: int = 0


def away_quotes(security: Security) -> list[AwayQuote]:
    """What each venue still shows, after the router's fills."""
    bids, offers = security.away.bids, security.away.offers
    return [
        AwayQuote(security.symbol, bid.price, ask.price, bid.venue, bid.size, ask.size)
        for bid, ask in zip(bids.quotes, offers.quotes, strict=True)
        if bid.price or ask.price
    ]


def symbol_state(security: Security) -> SymbolState:
    quote = security.display.quote
    bands = security.bands
    nbbo = security.nbbo
    auction, match_at = _next_auction(security)
    banded = bands.lower > 0 and security.phase is Phase.REGULAR
    straddles = 0 < nbbo.bid < bands.lower or nbbo.ask > bands.upper  # Rule 11.280(e)(7)
    return SymbolState(
        symbol=security.symbol,
        listed=security.listed,
        phase=security.phase,
        status=security.halt_state.status,
        reason=security.halt_state.reason,
        held=security.phase is Phase.HELD,
        auction=auction,
        match_at=match_at,
        bid=quote.bid,
        bid_size=quote.bid_size,
        ask=quote.ask,
        ask_size=quote.ask_size,
        away_bid=nbbo.away_bid,
        away_ask=nbbo.away_ask,
        last_sale=security.sales.consolidated if security.sales.first_eligible() else 0,
        previous_close=security.sales.previous_close,
        official_open=security.opening.official_price,
        official_close=security.closing.official_price,
        lower_band=bands.lower,
        upper_band=bands.upper,
        limit_state=bands.limit_state is not None,
        straddle_state=banded and straddles and bands.limit_state is None,
        short_sale_test=security.short_sale.in_effect,
        round_lot=security.round_lot,
    )


def order_state(security: Security, order: Order) -> OrderState:
    entry = order.shown or order.hidden
    assert entry is not None and order.book is not None
    return OrderState(
        id=order.id,
        symbol=security.symbol,
        member=order.member,
        side=order.side,
        qty=order.qty,
        leaves=order.leaves,
        price=order.limit_price,
        resting_price=abs(entry.level.rank) % MARKET,
        shown=entry.shares if entry.displayed and order.on_continuous_book else 0,
        tif=order.tif,
        peg=order.peg,
        book=order.book.value,
        routable=order.routable,
        discretionary_limit=order.is_d_limit,
        retail=Retail.PROVIDER if order.is_provider else None,  # a Retail order never rests
        offset=signed(order.offset, order.sign),
        display_range=order.display_range,
    )


def _next_auction(security: Security) -> tuple[Auction | None, int]:
    reopening = security.halt_state.auction
    if reopening is not None:
        return reopening.auction, 0 if reopening.suspended else reopening.match_at
    if security.opening.due and not security.is_new_issue:
        auction = Auction.OPENING if security.listed else Auction.OPENING_PROCESS
        return auction, 0 if security.opening.suspended else security.opening.at
    if security.closing.due and security.listed:
        return Auction.CLOSING, 0 if security.closing.suspended else security.closing.at
    return None, 0
