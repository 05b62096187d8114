"""What becomes of orders after a match, or when their session ends."""

from crossbook.engine.book.book import Book, oldest_first
from crossbook.engine.continuous.matching import enter
from crossbook.engine.continuous.repricing import settle
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Liquidity, TimeInForce


def release(security: Security, books: list[Book], slide_first: bool = False) -> None:
    """Cancel what cannot rest; the others enter as incoming orders, oldest first.

    Rule 11.350(c)(3), (e)(3) and (f)(2)(G). With `slide_first` an order trades no further than
    the price that it would rest at: Rule 11.231(c)(1)(iii).
    """
    orders = oldest_first(books)
    for order in orders:
        if order.is_immediate or order.is_auction_only:
            security.cancel(order, Reason.AUCTION_ENDED)
        else:
            order.remove()
    for order in orders:
        if order.leaves:
            settle(security)
            limits = security.limits(order.sign)
            reach = limits.reach(order)
            if slide_first:
                reach = min(reach, limits.cap(order.display > 0, order.peg, order.is_short))
            enter(security, order, reach, Liquidity.REMOVED)


def expire_regular_session(security: Security) -> None:
    """Rule 11.350(d)(3)(A) and (e)(1)(C)."""
    for order in security.orders():
        if order.is_auction_only or order.is_market:
            security.cancel(order, Reason.AUCTION_ENDED)
        elif order.tif is TimeInForce.DAY or order.peg is not None:
            security.cancel(order, Reason.EXPIRED)
