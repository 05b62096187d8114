"""The router takes away quotes for routable orders: Rule 11.230(b), and re-sweep, 11.230(c).

A simulated venue fills at once, so no shares are ever away between two commands. "Offer" below
means the away side that an order would take, which for a sell is the bid.
"""

from typing import Final

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, SELL, Order
from crossbook.engine.continuous.matching import enter, trade
from crossbook.engine.continuous.priority import resting_from
from crossbook.engine.continuous.repricing import settle
from crossbook.engine.continuous.resting import after_fill
from crossbook.engine.events.reports import Fill
from crossbook.engine.phases import Session
from crossbook.engine.prices import MARKET, PARKED
from crossbook.engine.symbol.away_quote import follow_price_change
from crossbook.engine.symbol.prints import record_away_sale
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Liquidity

OUT_OF_REACH: Final[i64] = MARKET + 1


def sweep(security: Security, order: Order) -> None:
    """One price at a time, take this exchange's shares and then the venues'. The rest comes back.

    The Router Constraint, Rule 11.190(f)(2), is the Order Collar as it stands at the start.
    """
    limits = security.limits(order.sign)
    cap = min(order.limit, limits.bound)
    while _may_route(security, order) and (offer := _offer(security, order.sign)) <= cap:
        _take_up_to(security, order, offer)
        if not order.unbooked:
            return
        settle(security)  # the book trades on while the order is away
    reach = limits.reach(order)
    enter(security, order, min(reach, cap) if order.is_immediate else reach, Liquidity.REMOVED)


def resweep(security: Security) -> None:
    """Route each resting order whose limit the away quote locks or crosses, once."""
    security.start_resweep()
    if security.halted or security.market.in_outage:  # Rule 11.231(e)
        return
    security.stop_sliding_first()
    for sign in (BUY, SELL):
        tried: set[Order] = set()
        while orders := _next_to_resweep(security, sign, tried):
            for order in orders:
                tried.add(order)
                _resweep_order(security, order)


def _may_route(security: Security, order: Order) -> bool:
    return not (order.is_short and security.short_sale.in_effect)


def _offer(security: Security, sign: i64) -> i64:
    """The rank of the best away offer.

    It is OUT_OF_REACH if it has no size, or lies outside the price bands or the Order Collar.
    """
    side, bands = security.away.side(-sign), security.bands
    banded = bands.lower > 0 and security.session is Session.REGULAR
    outside = banded and not bands.lower <= side.best_price <= bands.upper
    if not side.shares_at_best or outside or -side.best_rank > security.limits(sign).bound:
        return OUT_OF_REACH
    return -side.best_rank


def _take_up_to(security: Security, order: Order, offer: i64) -> None:
    trade(security, order, min(security.limits(order.sign).reach(order), offer), Liquidity.REMOVED)
    market, side = security.market, security.away.side(-order.sign)
    price = side.best_price
    for quote in side.sized_at_best():
        shares = min(order.unbooked, quote.size)
        if not shares or not _may_route(security, order):  # it may have set off the test itself
            break
        market.work.count_match()
        order.fill(shares)
        market.events.append(
            Fill(
                market.now, security.symbol, order.id, shares, price, order.leaves, 0,
                Liquidity.ROUTED, None, False, False, False, quote.venue,
            )
        )  # fmt: skip
        after_fill(security, order, PARKED)
        record_away_sale(security, price, shares, "", False)
        if side.take(quote, shares):
            follow_price_change(security, quote.venue)


def _next_to_resweep(security: Security, sign: i64, tried: set[Order]) -> list[Order]:
    """In book priority, as many orders as it takes to use up the best away offer."""
    offer = _offer(security, sign)
    orders: list[Order] = []
    if security.routable_orders.best_limit(sign) < offer or not _has_room(security):
        return orders
    reaching = security.routable_orders.count_reaching(sign, offer)
    shares = security.away.side(-sign).shares_at_best
    market, limits = security.market, security.limits(sign)
    lowest = min(limits.cap(True, None, 0, False), limits.cap(False, None, 0, False))
    seen: set[Order] = set()
    for entry in resting_from(security.continuous.side(sign), limits, lowest, market.now, False):
        order = entry.order
        if order.routable and order.limit >= offer and order not in seen:
            seen.add(order)
            if order not in tried and _may_route(security, order):
                orders.append(order)
                shares -= order.leaves
        market.work.count_passes(1)
        if shares <= 0 or len(seen) == reaching or not market.work.may_pass:
            break
    return orders


def _resweep_order(security: Security, order: Order) -> None:
    while order.leaves and _may_route(security, order) and _has_room(security):
        offer = _offer(security, order.sign)
        if offer > order.limit:
            return
        if offer == order.limit:
            # It is only locked, so no more leaves than the venues show. The rest keeps its place.
            order.unbook(security.away.side(-order.sign).shares_at_best)
            _take_up_to(security, order, offer)
        if offer < order.limit or order.unbooked:
            order.remove()
            settle(security)
            sweep(security, order)
            settle(security)
            return
        settle(security)


def _has_room(security: Security) -> bool:
    """Past the limits on one command, the remaining orders wait for the next away quote."""
    market = security.market
    within_trades = security.trades_at_once < market.max_trades_at_once
    return market.work.may_match and market.work.may_reprice and within_trades
