"""Prices an auction. The published indication and the real match both come from here."""

from typing import final

from crossbook.engine.auction.clearing import Clearing, is_determinable
from crossbook.engine.auction.interest import (
    Exclusion,
    Interest,
    in_priority,
    in_time_priority,
    interest_of,
    tiers,
)
from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.book.order import BUY, SELL, Entry
from crossbook.engine.book.queue import Queue
from crossbook.engine.prices import PARKED, clamp
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.security import Security


@final
class Pricing:
    def __init__(self, parameters: AuctionParameters, buys: Interest, sells: Interest) -> None:
        self.parameters = parameters
        self.buys = buys
        self.sells = sells
        self.first_short_left_out: Entry | None = None
        self.clearing = Clearing(buys.eligible, sells.eligible, parameters.tie_breaker)
        price = parameters.tie_breaker if parameters.fixed_price else self.clearing.price
        if parameters.collar_binds:
            price = clamp(price, parameters.lower, parameters.upper)  # step (iv)
        self.unbounded_price = price

    @property
    def price(self) -> int:
        """Zero where there is none: market orders left over, or an inverted constraint."""
        if self.parameters.lower > self.parameters.upper or not is_determinable(
            self.unbounded_price
        ):
            return 0
        return self.unbounded_price

    def leaves_out(self, entry: Entry) -> bool:
        """Whether an otherwise eligible entry is neither priced nor filled."""
        first = self.first_short_left_out
        if first is not None and entry.order.is_short and _priority(entry) <= _priority(first):
            return True
        return entry.order.is_in_no_auction or _min_qty_sits_out(self.parameters, entry)

    def without(self, sells: list[Exclusion]) -> "Pricing":
        return Pricing(self.parameters, self.buys, self.sells.without(self.parameters, sells))


def price_auction(security: Security, parameters: AuctionParameters) -> Pricing:
    pricing = Pricing(
        parameters, _interest(security, parameters, BUY), _interest(security, parameters, SELL)
    )
    if parameters.short_sale_floor and pricing.unbounded_price <= parameters.short_sale_floor:
        return _apply_short_sale_test(security, pricing)
    return pricing


def short_sale_floor(security: Security) -> int:
    """The current NBB; in a halt with none, the last before it began. Zero if the test is off."""
    test, bid = security.short_sale, security.nbbo.bid
    ends_a_halt = security.is_leaving_halt and not corrections.BID_BEFORE_THE_HALT.is_missing_from(
        security.market.revision
    )
    return test.floor_in_halt(bid) if security.halted or ends_a_halt else test.floor(bid)


def _interest(security: Security, parameters: AuctionParameters, sign: int) -> Interest:
    interest = interest_of(security, parameters, sign)
    if not parameters.min_qty_sits_out:
        return interest
    # The Opening Process is priced only once, so it can afford a pass over its orders.
    entries = in_priority(security, parameters, sign, PARKED)
    exclusions = [Exclusion(entry, entry.shares) for entry in entries if entry.order.min_qty]
    return interest.without(parameters, exclusions)


def _min_qty_sits_out(parameters: AuctionParameters, entry: Entry) -> bool:
    """Rule 11.231(a)."""
    return parameters.min_qty_sits_out and entry.order.min_qty > 0


def _priority(entry: Entry) -> tuple[int, bool, int]:
    return entry.level.rank, entry.displayed, -entry.stamp


def _apply_short_sale_test(security: Security, pricing: Pricing) -> Pricing:
    """Rule 11.350(g): leave out the first short sale to bring the price to the NBB, and all behind.

    Its tier is found from totals, so only that tier's orders are looked at.
    """
    parameters = pricing.parameters
    short_tiers: list[list[Queue]] = []
    totals: list[list[Exclusion]] = []
    for tier in tiers(security, parameters, SELL, PARKED):
        exclusions = _short_totals(parameters, tier)
        if exclusions:
            short_tiers.append(tier)
            totals.append(exclusions)
    if not totals:
        return pricing
    index = _first_too_many(pricing, totals)
    pricing = pricing.without(_joined(totals[index + 1 :]))
    shorts = _shorts(parameters, short_tiers[index])
    orders = [[Exclusion(entry, entry.shares)] for entry in shorts]
    index = _first_too_many(pricing, orders)
    pricing = pricing.without(_joined(orders[index:]))
    pricing.first_short_left_out = shorts[index]
    return pricing


def _first_too_many(pricing: Pricing, groups: list[list[Exclusion]]) -> int:
    """Find the first short sale that brings the price down to the NBB, given that one does.

    More supply never raises the price, so bisection finds it.
    """
    admitted = 0
    too_many = len(groups)
    while too_many - admitted > 1:
        count = (admitted + too_many) // 2
        price = pricing.without(_joined(groups[count:])).unbounded_price
        if price > pricing.parameters.short_sale_floor:
            admitted = count
        else:
            too_many = count
    return admitted


def _short_totals(parameters: AuctionParameters, tier: list[Queue]) -> list[Exclusion]:
    if parameters.min_qty_sits_out:
        return [Exclusion(entry, entry.shares) for entry in _shorts(parameters, tier)]
    return [
        Exclusion(queue.first, queue.short_shares)
        for queue in tier
        if queue.first is not None and queue.short_shares
    ]


def _shorts(parameters: AuctionParameters, tier: list[Queue]) -> list[Entry]:
    entries = in_time_priority(tier)
    return [
        each for each in entries if each.order.is_short and not _min_qty_sits_out(parameters, each)
    ]


def _joined(groups: list[list[Exclusion]]) -> list[Exclusion]:
    return [excluded for group in groups for excluded in group]
