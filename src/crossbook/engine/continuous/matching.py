"""Matching an incoming order against the Continuous Book: Rule 11.230(a)."""

from mypy_extensions import i64

from crossbook.engine.book.order import Entry, Order
from crossbook.engine.continuous.priority import met_by
from crossbook.engine.continuous.resting import after_fill, rest
from crossbook.engine.continuous.self_trade import shares_lost, would_internalize
from crossbook.engine.continuous.trial import Trial
from crossbook.engine.events.reports import Fill
from crossbook.engine.prices import PARKED, signed
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.revisions.look_ahead import estimate_fills_enough
from crossbook.engine.symbol.prints import print_trade
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Liquidity, TimeInForce


def enter(security: Security, order: Order, reach: i64, liquidity: Liquidity) -> None:
    """Trade an order's unbooked shares as far as `reach`, then rest or cancel what is left."""
    if _may_meet(security, order, reach):
        trade(security, order, reach, liquidity)
    if order.leaves and order.is_immediate:
        security.cancel(order, Reason.UNFILLED)
    elif order.unbooked:
        rest(security, order)
        if liquidity is Liquidity.REMOVED and _is_one_too_many_sliding(security, order):
            security.cancel(order, Reason.SLIDING_LIMIT)
    assert not order.unbooked, "every open share ends up on the book"


def trade(security: Security, order: Order, reach: i64, liquidity: Liquidity) -> None:
    """Trade an order's unbooked shares as far as `reach`. What is left stays unbooked."""
    may_wait = _may_rest_unmatched(order, liquidity)
    if may_wait:
        security.market.work.start_recheck()
    if _would_fill_enough(security, order, reach):
        limit = _match(security, order, reach, liquidity, None)
        if limit is not None and (limit is Reason.TRADE_LIMIT or not may_wait):
            security.cancel(order, limit)
    if may_wait:
        security.market.work.end_recheck()


def _may_meet(security: Security, order: Order, reach: i64) -> bool:
    contra = security.continuous.side(-order.sign)
    return contra.best_rank >= -reach or len(contra.reprice_indexes) > 0


def _may_rest_unmatched(order: Order, liquidity: Liquidity) -> bool:
    """Repriced non-displayed shares wait for their next repricing, as they can lock no quote.

    If they were cancelled, one member could use up a limit to cancel the orders of others.
    """
    return liquidity is Liquidity.RECHECK and (not order.display or order.shown is not None)


def _is_one_too_many_sliding(security: Security, order: Order) -> bool:
    """Each sliding order has to be moved whenever the price that holds it back does."""
    if order.shown is None or order.shown.level.rank == order.limit:
        return False
    sliding = security.continuous.side(order.sign).count_sliding()
    return sliding > security.market.rules.max_sliding_orders


def _would_fill_enough(security: Security, order: Order, reach: i64) -> bool:
    """Fill-or-kill and a composite minimum go by a trial of the real match, which is undone."""
    needed = order.leaves if order.tif is TimeInForce.FOK else order.composite_min_qty
    if not needed:
        return True
    if corrections.FILL_OR_KILL.is_missing_from(security.market.revision):
        limits = security.limits(-order.sign)
        met = met_by(security, order, reach)
        trades_left = security.market.max_trades_at_once - security.trades_at_once
        caps = limits.cap(True, None, 0, False), limits.cap(True, None, 0, True)
        return estimate_fills_enough(
            order, needed, met, trades_left, caps, would_internalize, shares_lost
        )
    work = security.market.work
    if not work.may_try:
        return False
    before = work.start_trial()
    trial = Trial(security, order)
    limit = _match(security, order, reach, Liquidity.REMOVED, trial)
    work.end_trial(before, trial.undo())
    if trial.filled >= needed:
        return True
    if limit is not None and limit is not Reason.TRADE_LIMIT and order.is_immediate:
        security.cancel(order, limit)  # or its member would think that the shares were not there
    return False


def _match(
    security: Security, order: Order, reach: i64, liquidity: Liquidity, trial: Trial | None
) -> Reason | None:
    """Returns the venue's limit that cut the match short, if one did."""
    work = security.market.work
    for entry in met_by(security, order, reach):
        if security.trades_at_once == security.market.max_trades_at_once:
            return Reason.TRADE_LIMIT
        resting = entry.order
        shares = min(order.unbooked, entry.shares)
        if shares < resting.effective_min_qty or not order.may_take(resting):
            if not work.may_pass:
                return Reason.PASS_LIMIT
            work.count_passes(1)
            continue
        if order.needs_min_qty_each_fill and shares < order.effective_min_qty:
            break  # going on would trade past an order with priority
        if not work.may_match:
            return Reason.MATCH_LIMIT
        work.count_match()
        if trial is not None:
            trial.remember(resting, by_discretion=entry.level.rank < -reach)
        if would_internalize(order, resting):
            incoming_loses, resting_loses = shares_lost(order, resting, order.leaves)
            if resting_loses:
                security.reduce(resting, resting_loses, Reason.ANTI_INTERNALIZATION)
            if incoming_loses:
                security.reduce(order, incoming_loses, Reason.ANTI_INTERNALIZATION)
        else:
            entry.take(shares)
            resting.fill(shares)
            order.fill(shares)
            security.count_trade()
            if trial is not None:
                trial.count(shares)
            else:
                # At the resting price; a peg using discretion steps up to the incoming order's.
                price = signed(max(entry.level.rank, -reach), resting.sign)
                _report_trade(security, order, entry, shares, price, liquidity)
            after_fill(security, resting, entry.level.rank if entry.displayed else PARKED)
            after_fill(security, order, PARKED)
        if not order.unbooked:
            break
    return None


def _report_trade(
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
