"""Prices an auction. The published indication and the real match both come from here."""

from typing import final

from crossbook.engine.auction.clearing import Clearing, is_determinable
from crossbook.engine.auction.interest import Interest, in_priority, interest_of
from crossbook.engine.auction.terms import Terms
from crossbook.engine.book import Entry
from crossbook.engine.order import BUY, SELL
from crossbook.engine.prices import PARKED, clamp
from crossbook.engine.security import Security


@final
class Pricing:
    def __init__(
        self, terms: Terms, buys: Interest, sells: Interest, left_out: list[Entry]
    ) -> None:
        self.terms = terms
        self.buys = buys
        self.sells = sells
        self.left_out = left_out  # otherwise eligible, but neither priced nor filled
        self.clearing = Clearing(buys.eligible, sells.eligible, terms.tie_breaker)
        price = terms.tie_breaker if terms.fixed_price else self.clearing.price
        # Step (iv)
        self.unbounded_price = (
            clamp(price, terms.lower, terms.upper) if terms.collar_binds else price
        )

    @property
    def price(self) -> int:
        """Zero where there is none: market orders left over, or an inverted constraint."""
        if self.terms.lower > self.terms.upper or not is_determinable(self.unbounded_price):
            return 0
        return self.unbounded_price


def price_auction(security: Security, terms: Terms) -> Pricing:
    buys = interest_of(security, terms, BUY)
    sells = interest_of(security, terms, SELL)
    left_out: list[Entry] = []
    if terms.min_qty_sits_out:  # Rule 11.231(a)
        min_qty_buys = _min_qty_entries(security, terms, BUY)
        min_qty_sells = _min_qty_entries(security, terms, SELL)
        buys = buys.without(security, terms, min_qty_buys)
        sells = sells.without(security, terms, min_qty_sells)
        left_out = min_qty_buys + min_qty_sells
    pricing = Pricing(terms, buys, sells, left_out)
    if terms.short_sale_floor and pricing.unbounded_price <= terms.short_sale_floor:
        return _apply_short_sale_test(security, pricing)
    return pricing


def short_sale_floor(security: Security) -> int:
    """The current NBB; in a halt with none, the last before it began. Zero if the test is off."""
    if not security.short_sale_test:
        return 0
    return security.nbbo.bid or (security.bid_before_halt if security.stopped else 0)


def _min_qty_entries(security: Security, terms: Terms, sign: int) -> list[Entry]:
    return [entry for entry in in_priority(security, terms, sign, PARKED) if entry.order.min_qty]


def _apply_short_sale_test(security: Security, pricing: Pricing) -> Pricing:
    """Rule 11.350(g): leave out the first short sale to bring the price to the NBB, and all behind.

    More supply never raises the price, so halving finds it.
    """
    terms = pricing.terms
    already_out = set(pricing.left_out)
    shorts = [
        entry
        for entry in in_priority(security, terms, SELL, PARKED)
        if entry.order.is_short and entry not in already_out
    ]
    admitted = 0
    too_many = len(shorts)
    while too_many - admitted > 1:
        count = (admitted + too_many) // 2
        if _without(security, pricing, shorts[count:]).unbounded_price > terms.short_sale_floor:
            admitted = count
        else:
            too_many = count
    return _without(security, pricing, shorts[admitted:])


def _without(security: Security, pricing: Pricing, sells: list[Entry]) -> Pricing:
    remaining = pricing.sells.without(security, pricing.terms, sells)
    return Pricing(pricing.terms, pricing.buys, remaining, pricing.left_out + sells)
