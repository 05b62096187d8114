"""Writes down how a match was decided, from the same objects that decide it."""

from crossbook.engine.auction.allocation import Allocation
from crossbook.engine.auction.clearing import Curve, is_determinable
from crossbook.engine.auction.interest import in_priority
from crossbook.engine.auction.pricing import Pricing
from crossbook.engine.book.order import BUY, SELL, Entry, Order
from crossbook.engine.events.explanation import (
    Decider,
    Explanation,
    Outcome,
    Participant,
    Standing,
    Workings,
)
from crossbook.engine.prices import PARKED, signed
from crossbook.engine.symbol.security import Security


def explain(security: Security, allocation: Allocation, obstacle: Outcome | None = None) -> None:
    market = security.market
    if not market.explain:
        return
    pricing = allocation.pricing
    parameters = pricing.parameters
    shares = allocation.shares if obstacle is None else 0
    participants = _side(security, pricing, BUY, allocation.buys, shares)
    participants += _side(security, pricing, SELL, allocation.sells, shares)
    workings = Workings(
        outcome=obstacle or (Outcome.MATCHED if shares else Outcome.NO_MATCH),
        decider=_decider(pricing),
        price=pricing.price,
        shares=allocation.shares if pricing.price else pricing.clearing.paired,
        demand=_prices_and_shares(pricing.buys.eligible),
        supply=_prices_and_shares(pricing.sells.eligible),
        low=_price(pricing.clearing.low),
        high=_price(pricing.clearing.high),
        tie_breaker=parameters.tie_breaker,
        lower_collar=_price(parameters.lower),
        upper_collar=_price(parameters.upper),
        participants=participants + _sitting_out(security, pricing),
    )
    market.events.append(Explanation(market.now, security.symbol, parameters.auction, workings))


def _decider(pricing: Pricing) -> Decider:
    clearing = pricing.clearing
    if not pricing.price:
        return Decider.NO_PRICE
    if pricing.parameters.fixed_price:
        return Decider.FIXED if pricing.price == pricing.parameters.tie_breaker else Decider.COLLAR
    if pricing.price != clearing.price:
        return Decider.COLLAR
    if clearing.most_shares_low == clearing.most_shares_high:
        return Decider.MOST_SHARES
    return Decider.UNEXECUTED_ORDER if clearing.low == clearing.high else Decider.TIE_BREAKER


def _side(
    security: Security, pricing: Pricing, sign: int, accepting: list[Entry], shares: int
) -> list[Participant]:
    participants: list[Participant] = []
    ahead = 0
    for entry in accepting:
        at_rest = entry.level.rank >= signed(pricing.price, sign)
        standing = Standing.ACCEPTS_PRICE if at_rest else Standing.DISCRETION
        filled = max(0, min(entry.shares, shares - ahead))
        participants.append(_participant(entry, standing, ahead, filled))
        ahead += entry.shares
    told = set(accepting)
    for entry in in_priority(security, pricing.parameters, sign, PARKED):
        if entry not in told:
            participants.append(_participant(entry, _why_not(pricing, entry), ahead, 0))
    return participants


def _why_not(pricing: Pricing, entry: Entry) -> Standing:
    if not pricing.leaves_out(entry):
        return Standing.TOO_PASSIVE
    min_qty = pricing.parameters.min_qty_sits_out and entry.order.min_qty > 0
    return Standing.MIN_QTY_SITS_OUT if min_qty else Standing.SHORT_SALE_TEST


def _sitting_out(security: Security, pricing: Pricing) -> list[Participant]:
    parameters = pricing.parameters
    participants: list[Participant] = []
    for book in (
        [security.continuous, *parameters.books]
        if parameters.continuous_shown
        else parameters.books
    ):
        hidden: list[Entry] = []
        for level in book.levels():
            level.hidden.copy_to(hidden)
        all_sit_out = book is security.continuous and not parameters.continuous_hidden
        for entry in hidden:
            if all_sit_out or entry.level.rank == PARKED or entry.order.is_in_no_auction:
                participants.append(_participant(entry, _why_it_sits_out(entry.order), 0, 0))
    return participants


def _why_it_sits_out(order: Order) -> Standing:
    if order.is_in_no_auction:
        return Standing.PROVIDER_SITS_OUT if order.is_provider else Standing.CORPORATE_PEG_SITS_OUT
    return Standing.PEG_SITS_OUT if order.peg else Standing.NON_DISPLAYED_SITS_OUT


def _participant(entry: Entry, standing: Standing, ahead: int, filled: int) -> Participant:
    order = entry.order
    price = _price(entry.level.rank)
    return Participant(
        order.id, order.side, entry.shares, price, entry.displayed, standing, ahead, filled
    )


def _prices_and_shares(curve: Curve) -> list[tuple[int, int]]:
    return [(_price(point.rank), point.shares) for point in curve]


def _price(rank: int) -> int:
    return abs(rank) if is_determinable(rank) else 0
