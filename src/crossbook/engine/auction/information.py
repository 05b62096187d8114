"""IEX Auction Information: Rule 11.350(a)(9)."""

from crossbook.engine.auction.clearing import Clearing, is_determinable, shares_accepting
from crossbook.engine.auction.held_back import HeldBack
from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.auction.pricing import price_auction
from crossbook.engine.events.public import AuctionInfo
from crossbook.engine.prices import MARKET, clamp
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Imbalance


def publish_information(
    security: Security, parameters: AuctionParameters, scheduled: int, extension: int
) -> int:
    """Price the auction afresh and publish it. Returns the Indicative Clearing Price."""
    held_back = HeldBack(security, parameters)
    pricing = price_auction(security, parameters)
    held_back.put_back()
    demand = pricing.buys.book
    supply = pricing.sells.book
    reopening = parameters.continuous_is_auction_book
    book = pricing.clearing if reopening else Clearing(demand, supply, parameters.tie_breaker)
    reference = clamp(book.price, parameters.range_low, parameters.range_high)
    if is_determinable(reference):
        buys = shares_accepting(demand, reference)
        sells = shares_accepting(supply, -reference)
    else:
        # Market orders are left over: they meet every share of the other side.
        buys = max(book.paired, shares_accepting(demand, MARKET))
        sells = max(book.paired, shares_accepting(supply, MARKET))

    # With no orders, an open or a close shows a price of 0. Other auctions show the tie breaker.
    has_book = reopening or bool(demand) or bool(supply)
    has_orders = has_book or bool(pricing.buys.eligible) or bool(pricing.sells.eligible)
    info = AuctionInfo(
        at=security.market.now,
        symbol=security.symbol,
        auction=parameters.auction,
        reference_price=_published(reference) if has_book else 0,
        paired_shares=min(buys, sells),
        imbalance_shares=abs(buys - sells),
        imbalance_side=_imbalance_side(buys - sells),
        indicative_price=pricing.price if has_orders else 0,
        book_clearing_price=_published(book.price) if has_book else 0,
        collar_reference_price=parameters.collar_reference,
        lower_collar=_published(parameters.lower),
        upper_collar=_published(parameters.upper),
        scheduled=scheduled,
        extension=extension,
    )
    security.information.remember(info)
    security.market.events.append(info)
    return info.indicative_price


def repeat_information(security: Security, last: AuctionInfo) -> int:
    """Nothing has changed: the same figures go out again. Returns the Indicative Clearing Price."""
    security.market.events.append(
        AuctionInfo(
            security.market.now, last.symbol, last.auction, last.reference_price,
            last.paired_shares, last.imbalance_shares, last.imbalance_side, last.indicative_price,
            last.book_clearing_price, last.collar_reference_price, last.lower_collar,
            last.upper_collar, last.scheduled, last.extension,
        )
    )  # fmt: skip
    return last.indicative_price


def _published(price: int) -> int:
    return price if is_determinable(price) else 0


def _imbalance_side(net_buys: int) -> Imbalance:
    if not net_buys:
        return Imbalance.NONE
    return Imbalance.BUY if net_buys > 0 else Imbalance.SELL
