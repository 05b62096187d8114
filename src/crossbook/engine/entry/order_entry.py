"""New orders, cancels, replaces and expiries. A command returns why it is refused, or None."""

from typing import Final, cast

from crossbook.engine.book.book import Book
from crossbook.engine.book.id_table import TAKEN
from crossbook.engine.book.order import Order, capped_min_qty
from crossbook.engine.book.side import Level
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.continuous.d_limit import restate_incoming
from crossbook.engine.continuous.matching import enter
from crossbook.engine.continuous.replenishment import display_size
from crossbook.engine.continuous.repricing import settle
from crossbook.engine.continuous.routing import sweep
from crossbook.engine.entry.admission import (
    check_cancel,
    check_error_correction,
    check_fields,
    check_new,
    check_replace,
    is_routine,
    queue_for,
)
from crossbook.engine.events.reports import Accepted, Pending
from crossbook.engine.prices import MARKET, PARKED, signed
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Liquidity

NEAR_DIVISOR: Final = 10  # a price is near the market within a tenth of the last sale


def new_order(security: Security, request: NewOrder) -> Reason | None:
    market = security.market
    reason = check_fields(security, request)
    if reason is not None:
        return _refuse(security, request.id, reason)
    order = Order(request, security.index, market.next_stamp())
    routine = is_routine(security, order)
    reason = None if routine else check_new(security, order)
    if reason is not None:
        return _refuse(security, request.id, reason)
    number = market.orders.add(order)
    if number == TAKEN:
        return Reason.DUPLICATE_ID
    order.accept(number)
    security.open(order)
    market.events.append(Accepted(market.now, security.symbol, order.id))
    if request.expire:
        security.expiries.add(request.expire, order.number)
        security.set_timer(Timer.EXPIRY, security.expiries.next_at)
    if routine:
        _enter_here(security, order)
    else:
        _enter_or_queue(security, order)
    _limit_price_levels(security, order)
    return None


def cancel(security: Security, order: Order, cause: Reason) -> Reason | None:
    reason = check_cancel(security, order)
    if reason is None:
        if _is_with_the_router(security, order) and cause is Reason.REQUESTED:
            _report_pending(security, order, Cancel.NAME)
        security.cancel(order, cause)
    return reason


def correct_error(security: Security, order: Order) -> Reason | None:
    """The operator cancels an on-close order that is locked in: Rule 11.350(d)(1)(C)."""
    reason = check_error_correction(security, order)
    if reason is None:
        security.cancel(order, Reason.ERROR_CORRECTED)
    return reason


def replace(security: Security, order: Order, change: Replace) -> Reason | None:
    """Only a smaller size keeps its place: Rule 11.350(b)(1)(C) and Rule 11.220(a)(1)(C)."""
    reason = check_replace(security, order, change)
    if reason is not None:
        return reason
    qty = order.qty if change.qty is None else change.qty
    asked = order.asked_limit if change.price is None else signed(change.price, order.sign)
    # A D-Limit order that has moved goes back to a price that is named, unless it only shrinks.
    only_shrinks = qty < order.qty and asked == order.asked_limit
    keeps_limit = change.price is None or asked == order.limit or only_shrinks
    offset = order.offset if change.offset is None else signed(change.offset, order.sign)
    min_qty = order.min_qty if change.min_qty is None else capped_min_qty(change.min_qty)
    keeps_place = (
        qty <= order.qty and keeps_limit and min_qty == order.min_qty and offset == order.offset
    )
    if _is_with_the_router(security, order):
        _report_pending(security, order, Replace.NAME)
        keeps_place = False
    if not keeps_place:
        security.peg_offsets.count(order.offset, -1)
        security.peg_offsets.count(offset, 1)
        order.amend(min_qty, offset, security.market.next_stamp())
    if change.price is not None:
        order.set_limit(asked, order.limit if keeps_place else asked)
    security.resize(order, qty, None)
    if not order.leaves:
        security.finish(order)
    elif not keeps_place:
        # If the order's old price crossed the market, that must not excuse a trade-through.
        if security.nbbo.is_crossed:
            settle(security)
        _enter_or_queue(security, order)
        _limit_price_levels(security, order)
    return None


def expire(security: Security) -> None:
    """Cancel the GTT orders whose time has come."""
    market = security.market
    expiries = security.expiries
    while expiries.next_at <= market.now:
        order = market.orders.numbered(expiries.pop())
        if order.leaves:
            security.cancel(order, Reason.EXPIRED)
    security.set_timer(Timer.EXPIRY, expiries.next_at)
    if security.changed:
        # A member can set any number of these timers, so a second's share one limit on repricing.
        market.work.count_earlier_repricing(expiries.work_in_second_of(market.now))
        settle(security)
        expiries.note_work(market.now, market.work.recent_repricing)


def _limit_price_levels(security: Security, order: Order) -> None:
    """Auction Information walks every price each second. One near the market is always allowed."""
    entry = order.hidden if order.shown is None else order.shown
    if entry is None:
        return
    level = cast(Level, entry.level)
    if level.side.level_count <= security.market.max_price_levels:
        return
    reference = security.sales.collar_reference
    is_far = abs(signed(level.rank, order.sign) - reference) * NEAR_DIVISOR > reference
    is_alone = level.shown_shares + level.hidden_shares <= order.leaves
    if is_far and is_alone and level.rank == order.limit != MARKET:
        security.cancel(order, Reason.PRICE_LEVEL_LIMIT)


def _refuse(security: Security, order_id: str, reason: Reason) -> Reason:
    return reason if security.use_up_id(order_id) else Reason.DUPLICATE_ID


def _is_with_the_router(security: Security, order: Order) -> bool:
    return order.routable and security.away.can_be_routed_to


def _report_pending(security: Security, order: Order, do: str) -> None:
    market = security.market
    market.events.append(Pending(market.now, security.symbol, order.id, do))


def _enter_here(security: Security, order: Order) -> None:
    enter(security, order, security.limits(order.sign).reach(order), Liquidity.REMOVED)


def _enter_or_queue(security: Security, order: Order) -> None:
    book = queue_for(security, order)
    if book is not None:
        _queue(security, book, order)
    elif order.routable:
        sweep(security, order)
    else:
        if order.is_d_limit:
            restate_incoming(security, order)
        _enter_here(security, order)


def _queue(security: Security, book: Book, order: Order) -> None:
    """On an Auction Book an order rests at its limit, and never slides: Rule 11.280(e)(5)(F)."""
    stamp = order.sequence
    if order.peg is None:
        shown = min(display_size(security, order), order.leaves)
        if shown:
            book.place(order, order.limit, shown, stamp, True)
        if shown < order.leaves:
            book.place(order, order.limit, order.leaves - shown, stamp, False)
    elif security.listed or order.is_in_no_auction:
        book.place(order, PARKED, order.leaves, stamp, False)  # Rule 11.350(a)(3)
    else:
        rank = min(order.limit, security.limits(order.sign).pegged(order.peg, order.offset))
        book.follow(book.place(order, rank, order.leaves, stamp, False))  # Rule 11.231(a)(1)
