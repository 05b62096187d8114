"""Who fills in a cross, and the print: Rule 11.350(c)(2)(C) and its twins for each auction."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.auction.interest import in_priority
from crossbook.engine.auction.pricing import Pricing
from crossbook.engine.book.order import BUY, SELL, Entry, Order
from crossbook.engine.continuous.priority import using_discretion
from crossbook.engine.continuous.resting import after_fill
from crossbook.engine.events.reports import Fill
from crossbook.engine.prices import PARKED, signed
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.prints import print_trade
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Auction, Liquidity


@final
class Allocation:
    """The entries that accept the price, in the order that they fill."""

    def __init__(self, security: Security, pricing: Pricing) -> None:
        self.pricing = pricing
        self.buys = _accepting(security, pricing, BUY)
        self.sells = _accepting(security, pricing, SELL)
        self.shares = min(_total(self.buys), _total(self.sells))


def cross(security: Security, allocation: Allocation, official: bool) -> i64:
    """Print one trade and fill both sides. Returns the price, or 0 if no share fills.

    Minimum quantity and anti-internalization play no part.
    """
    _keep_short_sales_out(security, allocation.pricing)
    if not allocation.shares:
        return 0
    price = allocation.pricing.price
    auction = allocation.pricing.parameters.auction
    trade_id = print_trade(security, allocation.shares, price, auction, False, official)
    _fill(security, allocation.buys, allocation.shares, price, trade_id, auction)
    _fill(security, allocation.sells, allocation.shares, price, trade_id, auction)
    return price


def _keep_short_sales_out(security: Security, pricing: Pricing) -> None:
    """Rule 11.350(g). With a lower NBB after the match, or none, they would trade on release."""
    if pricing.first_short_left_out is None:
        return
    if not corrections.SHORT_SALE_STAYS_OUT.is_missing_from(security.market.revision):
        security.short_sale.note_left_out(pricing.parameters.short_sale_floor)
        security.invalidate_limits()


def _accepting(security: Security, pricing: Pricing, sign: i64) -> list[Entry]:
    if not pricing.price:
        return []
    parameters = pricing.parameters
    rank = signed(pricing.price, sign)
    entries = in_priority(security, parameters, sign, rank)
    if parameters.discretion_book is not None:
        side = parameters.discretion_book.side(sign)
        entries.extend(using_discretion(side, security.limits(sign), rank, security.market.now))
    return [entry for entry in entries if not pricing.leaves_out(entry)]


def _total(entries: list[Entry]) -> i64:
    shares = 0
    for entry in entries:
        shares += entry.shares
    return shares


def _fill(
    security: Security, entries: list[Entry], shares: i64, price: i64, trade_id: i64, cross: Auction
) -> None:
    # A reserve order gets one report for both of its parts, so take all the shares first.
    filled: list[tuple[Order, int]] = []
    market = security.market
    for entry in entries:
        if not shares:
            break
        order = entry.order
        if not order.unbooked:
            shown = order.shown
            filled.append((order, PARKED if shown is None else shown.level.rank))
        taken = min(shares, entry.shares)
        entry.take(taken)
        shares -= taken
        market.work.note_progress()
    assert not shares, "a cross fills as many shares on each side as it prints"
    for order, shown_rank in filled:
        taken = order.unbooked
        order.fill(taken)
        displayed = shown_rank != PARKED and order.on_continuous_book
        market.events.append(
            Fill(
                market.now, security.symbol, order.id, taken, price, order.leaves, trade_id,
                Liquidity.AUCTION, cross, displayed, False, False,
            )
        )  # fmt: skip
        after_fill(security, order, shown_rank)
        market.work.note_progress()
