"""Prices an auction. The published indication and the real match both come from here."""

from typing import final

from crossbook.engine.auction.clearing import Clearing, is_determinable
from crossbook.engine.auction.interest import (
    Interest,
    Lot,
    in_priority,
    in_time_priority,
    interest_of,
    tiers,
)
from crossbook.engine.auction.parameters import Terms
from crossbook.engine.book.book import Entry, Queue
from crossbook.engine.book.order import BUY, SELL
from crossbook.engine.prices import PARKED, clamp
from crossbook.engine.symbol.security import Security


@final
class Pricing:
    def __init__(self, terms: Terms, buys: Interest, sells: Interest) -> None:
        self.terms = terms
        self.buys = buys
        self.sells = sells
        self.first_short_left_out: Entry | None = None
        self.clearing = Clearing(buys.eligible, sells.eligible, terms.tie_breaker)
        price = terms.tie_breaker if terms.fixed_price else self.clearing.price
        if terms.collar_binds:
            price = clamp(price, terms.lower, terms.upper)  # step (iv)
        self.unbounded_price = price

    @property
    def price(self) -> int:
        """Zero where there is none: market orders left over, or an inverted constraint."""
        if self.terms.lower > self.terms.upper or not is_determinable(self.unbounded_price):
            return 0
        return self.unbounded_price

    def leaves_out(self, entry: Entry) -> bool:
        """Whether an otherwise eligible entry is neither priced nor filled."""
        first = self.first_short_left_out
        if first is not None and entry.order.is_short and _priority(entry) <= _priority(first):
            return True
        return _min_qty_sits_out(self.terms, entry)

    def without(self, sells: list[Lot]) -> "Pricing":
        return Pricing(self.terms, self.buys, self.sells.without(self.terms, sells))


def price_auction(security: Security, terms: Terms) -> Pricing:
    pricing = Pricing(terms, _interest(security, terms, BUY), _interest(security, terms, SELL))
    if terms.short_sale_floor and pricing.unbounded_price <= terms.short_sale_floor:
        return _apply_short_sale_test(security, pricing)
    return pricing


def short_sale_floor(security: Security) -> int:
    """The current NBB; in a halt with none, the last before it began. Zero if the test is off."""
    if not security.short_sale_test:
        return 0
    return security.nbbo.bid or (security.bid_before_halt if security.stopped else 0)


def _interest(security: Security, terms: Terms, sign: int) -> Interest:
    interest = interest_of(security, terms, sign)
    if not terms.min_qty_sits_out:
        return interest
    # The Opening Process is priced only once, so it can afford a pass over its orders.
    entries = in_priority(security, terms, sign, PARKED)
    lots = [Lot(security, entry, entry.shares) for entry in entries if entry.order.min_qty]
    return interest.without(terms, lots)


def _min_qty_sits_out(terms: Terms, entry: Entry) -> bool:
    """Rule 11.231(a)."""
    return terms.min_qty_sits_out and entry.order.min_qty > 0


def _priority(entry: Entry) -> tuple[int, bool, int]:
    return entry.level.rank, entry.displayed, -entry.stamp


def _apply_short_sale_test(security: Security, pricing: Pricing) -> Pricing:
    """Rule 11.350(g): leave out the first short sale to bring the price to the NBB, and all behind.

    Its tier is found from totals, so only that tier's orders are looked at.
    """
    terms = pricing.terms
    short_tiers: list[list[Queue]] = []
    totals: list[list[Lot]] = []
    for tier in tiers(security, terms, SELL, PARKED):
        lots = _short_totals(security, terms, tier)
        if lots:
            short_tiers.append(tier)
            totals.append(lots)
    if not totals:
        return pricing
    index = _first_too_many(pricing, totals)
    pricing = pricing.without(_joined(totals[index + 1 :]))
    shorts = _shorts(terms, short_tiers[index])
    orders = [[Lot(security, entry, entry.shares)] for entry in shorts]
    index = _first_too_many(pricing, orders)
    pricing = pricing.without(_joined(orders[index:]))
    pricing.first_short_left_out = shorts[index]
    return pricing


def _first_too_many(pricing: Pricing, groups: list[list[Lot]]) -> int:
    """All of them are too many. More supply never raises the price, so halving finds the first."""
    admitted = 0
    too_many = len(groups)
    while too_many - admitted > 1:
        count = (admitted + too_many) // 2
        price = pricing.without(_joined(groups[count:])).unbounded_price
        if price > pricing.terms.short_sale_floor:
            admitted = count
        else:
            too_many = count
    return admitted


def _short_totals(security: Security, terms: Terms, tier: list[Queue]) -> list[Lot]:
    if terms.min_qty_sits_out:
        return [Lot(security, entry, entry.shares) for entry in _shorts(terms, tier)]
    return [
        Lot(security, queue.first, queue.short_shares)
        for queue in tier
        if queue.first is not None and queue.short_shares
    ]


def _shorts(terms: Terms, tier: list[Queue]) -> list[Entry]:
    entries = in_time_priority(tier)
    return [each for each in entries if each.order.is_short and not _min_qty_sits_out(terms, each)]


def _joined(groups: list[list[Lot]]) -> list[Lot]:
    return [lot for group in groups for lot in group]
