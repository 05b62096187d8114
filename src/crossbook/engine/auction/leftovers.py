"""What becomes of orders after a match, or when their session ends."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.book import Book, oldest_first
from crossbook.engine.book.order import Entry, Order
from crossbook.engine.continuous.d_limit import restate_incoming
from crossbook.engine.continuous.matching import enter
from crossbook.engine.continuous.replenishment import needs_refill
from crossbook.engine.continuous.repricing import settle
from crossbook.engine.continuous.resting import place_again
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Liquidity


@final
class Ranking:
    """Where one entry of a queued order stood."""

    def __init__(self, entry: Entry) -> None:
        self.rank: i64 = entry.level.rank
        self.stamp: i64 = entry.stamp
        self.shares: i64 = entry.shares
        self.displayed = entry.displayed


def release(security: Security, books: list[Book], inverted: bool = False) -> None:
    """Cancel what cannot rest; the others enter as incoming orders, oldest first.

    Rule 11.350(c)(3), (e)(3) and (f)(2)(G). After an `inverted` Cross Price Constraint, no order
    trades further than the price that it would rest at: Rule 11.231(c)(1)(iii). Routable
    orders are re-swept once all have entered.
    """
    released: list[tuple[Order, list[Ranking]]] = []
    work = security.market.work
    for order in oldest_first(books):
        work.note_progress()
        if order.is_immediate or order.is_auction_only:
            security.cancel(order, Reason.AUCTION_ENDED)
        else:
            released.append((order, [Ranking(entry) for entry in order.entries()]))
            order.remove()
    for order, rankings in released:
        work.note_progress()
        work.allow_another_match()  # a long queue is not one member's doing
        settle(security)
        if order.is_d_limit:
            restate_incoming(security, order)
        limits = security.limits(order.sign)
        reach = limits.reach(order)
        if inverted:
            reach = min(reach, limits.cap_of(order, order.display > 0))
        enter(security, order, reach, Liquidity.REMOVED)
        if not corrections.RELEASED_ORDER_KEEPS_TIME.is_missing_from(security.market.revision):
            for ranking in rankings:
                _keep_time(security, order, ranking)
    security.end_release()


def _keep_time(security: Security, order: Order, before: Ranking) -> None:
    """Rule 11.350(b)(1)(C)(i): release is not among the events that give a new timestamp."""
    entry = order.shown if before.displayed else order.hidden
    if entry is None or entry.level.rank != before.rank:
        return
    grew = before.displayed and before.shares < entry.shares
    if not (grew and needs_refill(security, order, before.shares)):
        place_again(security.continuous, entry, before.rank, before.stamp)


def expire_regular_session(security: Security) -> None:
    """Rule 11.350(d)(3)(A) and (e)(1)(C)."""
    for order in security.orders():
        security.market.work.note_progress()
        if order.is_auction_only or order.is_market:
            security.cancel(order, Reason.AUCTION_ENDED)
        elif order.expires_at_the_close:
            security.cancel(order, Reason.EXPIRED)
