"""Matching an incoming order against the Continuous Book: Rule 11.230(a)."""

from mypy_extensions import i64

from crossbook.engine.book.order import ALL_SHARES, Entry, Order
from crossbook.engine.continuous.priority import resting_from
from crossbook.engine.continuous.resting import after_fill, refill_rank, rest
from crossbook.engine.continuous.self_trade import shares_lost, would_internalize
from crossbook.engine.events.reports import Fill
from crossbook.engine.prices import PARKED, signed
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.prints import print_trade
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Liquidity, TimeInForce


def enter(security: Security, order: Order, reach: i64, liquidity: Liquidity) -> None:
    """Trade an order's unbooked shares as far as `reach`, then rest or cancel what is left."""
    contra = security.continuous.side(-order.sign)
    if (contra.best_rank >= -reach or contra.reprice_indexes) and _may_start(
        security, order, reach
    ):
        _match(security, order, reach, liquidity)
    if order.leaves and order.is_immediate:
        security.cancel(order, Reason.UNFILLED)
    elif order.unbooked:
        rest(security, order)
    assert not order.unbooked, "every open share ends up on the book"


def enter_incoming(security: Security, order: Order) -> None:
    enter(security, order, security.limits(order.sign).reach(order), Liquidity.REMOVED)


def _match(security: Security, order: Order, reach: i64, liquidity: Liquidity) -> None:
    contra = security.continuous.side(-order.sign)
    limits = security.limits(-order.sign)
    for entry in resting_from(contra, limits, -reach, security.market.now):
        if security.trades_at_once == security.market.max_trades_at_once:
            security.cancel(order, Reason.TRADE_LIMIT)
            return
        resting = entry.order
        shares = min(order.unbooked, entry.shares)
        if shares < resting.effective_min_qty:
            continue
        if order.needs_min_qty_each_fill and shares < order.effective_min_qty:
            return  # going on would trade past an order with priority
        if would_internalize(order, resting):
            incoming_loses, resting_loses = shares_lost(order, resting, order.leaves)
            if resting_loses:
                security.reduce(resting, resting_loses, Reason.ANTI_INTERNALIZATION)
            if incoming_loses:
                security.reduce(order, incoming_loses, Reason.ANTI_INTERNALIZATION)
        else:
            # At the resting price; a peg using discretion steps up to the incoming order's.
            price = signed(max(entry.level.rank, -reach), resting.sign)
            _trade(security, order, entry, shares, price, liquidity)
            security.count_trade()
        if not order.unbooked:
            return


def _trade(
    security: Security, order: Order, entry: Entry, shares: i64, price: i64, liquidity: Liquidity
) -> None:
    events = security.market.events
    now = security.market.now
    symbol = security.symbol
    resting = entry.order
    displayed = entry.displayed
    internal = order.member == resting.member
    unstable = security.limits(resting.sign).is_unstable(now)
    trade_id = print_trade(security, shares, price, None, order.iso, False)
    entry.take(shares)
    resting.fill(shares)
    order.fill(shares)
    events.append(
        Fill(
            now, symbol, resting.id, shares, price, resting.leaves, trade_id, Liquidity.ADDED,
            None, displayed, internal, False,
        )
    )  # fmt: skip
    events.append(
        Fill(
            now, symbol, order.id, shares, price, order.leaves, trade_id, liquidity,
            None, displayed, internal, unstable,
        )
    )  # fmt: skip
    after_fill(security, resting, entry.level.rank if displayed else PARKED)
    after_fill(security, order, PARKED)


def _may_start(security: Security, order: Order, reach: i64) -> bool:
    """Fill-or-kill, and a composite minimum quantity, look before they trade."""
    if order.tif is TimeInForce.FOK:
        return _can_fill(security, order, reach, order.leaves)
    if order.min_qty and not order.needs_min_qty_each_fill:
        return _can_fill(security, order, reach, order.effective_min_qty)
    return True


def _can_fill(security: Security, order: Order, reach: i64, needed: i64) -> bool:
    """Follow `_match` without changing anything."""
    contra = security.continuous.side(-order.sign)
    limits = security.limits(-order.sign)
    leaves = order.leaves
    filled = 0
    trades = security.trades_at_once  # at most
    smallest_refill = ALL_SHARES
    counted: set[Entry] = set()  # reserve orders' other halves, already dealt with
    refills = 0  # they come after the other displayed shares at their price
    refills_at = PARKED
    for entry in resting_from(contra, limits, -reach, security.market.now):
        resting = entry.order
        if refills and (not entry.displayed or entry.level.rank != refills_at):
            trades += _refills_needed(min(leaves, refills, needed - filled), smallest_refill)
            filled += min(leaves, refills)
            leaves -= min(leaves, refills)
            refills = 0
            smallest_refill = ALL_SHARES
        if filled >= needed or not leaves:
            break
        if entry in counted or min(leaves, entry.shares) < resting.effective_min_qty:
            continue
        counted.add(entry)
        if would_internalize(order, resting):
            leaves -= shares_lost(order, resting, leaves)[0]
            counted.update([half for half in (resting.shown, resting.hidden) if half is not None])
            continue
        trades += 1
        filled += min(leaves, entry.shares)
        leaves -= min(leaves, entry.shares)
        if entry.displayed and resting.hidden is not None and resting.hidden not in counted:
            counted.add(resting.hidden)
            refills_at = entry.level.rank
            if refill_rank(security, resting, refills_at) == refills_at:  # else it may slide away
                refills += resting.hidden.shares
                smallest_refill = min(smallest_refill, resting.display)
    trades += _refills_needed(min(leaves, refills, needed - filled), smallest_refill)
    return filled + min(leaves, refills) >= needed and trades <= security.market.max_trades_at_once


def _refills_needed(shares: i64, display: i64) -> i64:
    return (max(shares, 0) + display - 1) // display
