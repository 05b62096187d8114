"""Putting an order on the Continuous Book, at the price that the market allows it."""

from mypy_extensions import i64

from crossbook.engine.book.book import Book
from crossbook.engine.book.order import Entry, Order
from crossbook.engine.book.side import Level
from crossbook.engine.continuous.replenishment import display_size, needs_refill
from crossbook.engine.prices import PARKED
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import MinQtyMode


def rest(security: Security, order: Order) -> None:
    """Book its unbooked shares. Display-price sliding and the midpoint constraint apply here."""
    limits = security.limits(order.sign)
    stamp = security.market.next_stamp()
    shares = order.unbooked
    if order.display and order.shown is None:
        shown = min(display_size(security, order), shares)
        rank = min(order.limit, limits.cap_of(order, True))
        show(security, order, rank, shown, stamp)
        shares -= shown
    if shares:
        rank = min(order.limit, limits.cap_of(order, False))
        book = security.continuous
        book.follow(book.place(order, rank, shares, stamp, False))
    security.watch(order)


def move_hidden(security: Security, book: Book, order: Order, rank: i64) -> None:
    """Reprice an order's non-displayed shares without matching them."""
    entry = order.hidden
    assert entry is not None
    stamp = security.market.next_stamp()
    # A peg that only sat out, and returns to the price it left, was never repriced.
    if rank == PARKED:
        order.park(entry.level.rank)
        stamp = entry.stamp
    elif entry.level.rank == PARKED and order.unpark() == rank:
        stamp = entry.stamp
    place_again(book, entry, rank, stamp)


def place_again(book: Book, entry: Entry, rank: i64, stamp: i64) -> None:
    """Give booked shares another price or time priority, without matching them."""
    order, shares, followed = entry.order, entry.shares, entry.tracker is not None
    entry.remove()
    moved = book.place(order, rank, shares, stamp, entry.displayed)
    if followed:
        book.follow(moved)


def move_together(security: Security, trackers: Level, level: Level, rank: i64) -> None:
    """Do what `move_hidden` would for each of a level's non-displayed entries, in one pass."""
    market = security.market
    stamp = market.next_stamp()
    count = level.side.move_hidden_queue(level, rank, stamp)
    trackers.side.move_hidden_queue(trackers, rank, stamp)
    market.skip_stamps(count)
    market.work.count_move_together(count)


def move_shown(security: Security, order: Order) -> None:
    """Slide an order's displayed shares back without matching them."""
    entry = order.shown
    assert entry is not None
    shares = entry.shares
    entry.remove()
    rank = refill_rank(security, order, order.limit)
    show(security, order, rank, shares, security.market.next_stamp())


def after_fill(security: Security, order: Order, shown_rank: i64) -> None:
    """Tidy up an order that has traded. `shown_rank` is where its shown part was resting."""
    if not order.leaves:
        security.finish(order)
    elif order.min_qty_mode is MinQtyMode.CANCEL_REMAINING and order.leaves < order.min_qty:
        security.cancel(order, Reason.MIN_QTY_REMAINDER)
    elif shown_rank != PARKED and order.hidden is not None and order.on_continuous_book:
        _refill(security, order, shown_rank)


def refill_rank(security: Security, order: Order, rank: i64) -> i64:
    """A refill is newly displayed, so it slides if the away market has come to its price."""
    return min(rank, security.limits(order.sign).cap_of(order, True))


def _refill(security: Security, order: Order, rank: i64) -> None:
    """Rule 11.190(b)(2): below a round lot, a reserve order refills, and goes to the back."""
    hidden = order.hidden
    shown = order.shown
    assert hidden is not None
    shares = 0
    if shown is not None:
        shares = shown.shares
        if not needs_refill(security, order, shares):
            return
        shown.remove()
    more = min(display_size(security, order) - shares, hidden.shares)
    rank = refill_rank(security, order, rank)
    hidden.take(more)
    show(security, order, rank, shares + more, security.market.next_stamp())


def show(security: Security, order: Order, rank: i64, shares: i64, stamp: i64) -> None:
    entry = security.continuous.place(order, rank, shares, stamp, True)
    if rank != order.limit or order.is_short:  # the rest move only with the collar and the bands
        security.continuous.follow(entry)
