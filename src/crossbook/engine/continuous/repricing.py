"""Keeps resting orders at their right prices as the NBBO, the collar and the bands move."""

from collections import deque

from crossbook.engine.book import Entry, Ladder, stamp_of
from crossbook.engine.continuous.limits import Limits
from crossbook.engine.continuous.matching import enter
from crossbook.engine.continuous.resting import move_hidden
from crossbook.engine.luld import watch_limit_state
from crossbook.engine.order import Order
from crossbook.engine.phases import Session
from crossbook.engine.prices import PARKED
from crossbook.engine.security import Security
from crossbook.engine.terms import Liquidity


def settle(security: Security) -> None:
    """Reprice until nothing moves. A repriced order may trade, which moves the market again."""
    changed = security.refresh()
    while changed:
        _reprice_cross_book(security)
        changed = not security.stopped and _reprice(security)
        if not changed:
            watch_limit_state(security)  # leaving one frees the bands to move
            changed = security.refresh()


def publish(security: Security) -> None:
    """Ends every change to a symbol."""
    settle(security)
    security.information = None
    regular = security.session is Session.REGULAR
    security.display.publish(security.nbbo, not security.stopped, regular)


def catch_up(security: Security) -> list[Order]:
    """Before a match that follows a halt: reprice non-displayed interest, but trade nothing yet.

    Returns the orders that moved, for `recheck` once the match is over.
    """
    security.refresh()
    _reprice_cross_book(security)
    moved: list[Order] = []
    for entry in _movers(security):
        if not entry.displayed:
            move_hidden(security, security.continuous, entry.order, _target(security, entry.order))
            moved.append(entry.order)
    return moved


def recheck(security: Security, orders: list[Order]) -> None:
    for order in orders:
        settle(security)
        if order.hidden is not None and order.hidden.level.rank != PARKED:
            order.hidden.remove()
            enter(security, order, security.limits(order.sign).reach(order), Liquidity.RECHECK)


def _reprice(security: Security) -> bool:
    """Movers return one by one, non-displayed first, each to the market that the last one left.

    True if the market changed on the way.
    """
    movers = _movers(security)
    if not movers:
        return False
    hidden: deque[Order] = deque()
    shown: deque[Order] = deque()
    _lift(security, movers, hidden, shown)
    trades = security.market.trades
    moved = security.nbbo.is_crossed  # perhaps only by a price that has just been lifted
    refreshed = False
    while hidden or shown:
        if moved and security.refresh():
            # Only orders that may not stay move now. Any that could step up wait for `settle`.
            refreshed = True
            _lift(security, _movers(security, step_up=False), hidden, shown)
        order = hidden.popleft() if hidden else shown.popleft()
        count, was_shown = len(trades), order.shown
        if order.unbooked:
            enter(security, order, security.limits(order.sign).reach(order), Liquidity.RECHECK)
        moved = len(trades) > count or order.shown is not was_shown
    return security.refresh() or refreshed


def _lift(
    security: Security, movers: list[Entry], hidden: deque[Order], shown: deque[Order]
) -> None:
    """All leave the book before any returns, so that nothing trades at a stale price."""
    for entry in movers:
        if entry.displayed:
            entry.order.lift()
            shown.append(entry.order)
    for entry in movers:
        order = entry.order
        if entry.displayed or order.hidden is None:
            continue
        if order.peg is not None and _only_sits_out(security, order, entry.level.rank):
            move_hidden(security, security.continuous, order, _target(security, order))
        else:
            order.hidden.remove()
            hidden.append(order)


def _only_sits_out(security: Security, peg: Order, rank: int) -> bool:
    """Whether a peg is being parked, or returns to where it was with nothing there to meet."""
    target = _target(security, peg)
    if target == PARKED:
        return True
    contra = security.continuous.side(-peg.sign)
    returns = rank == PARKED and security.parked_at.get(peg.id, PARKED) == target
    return returns and contra.best_rank < -security.limits(peg.sign).reach(peg)


def _target(security: Security, order: Order) -> int:
    return min(order.limit, security.limits(order.sign).cap(False, order.peg, order.is_short))


def _movers(security: Security, step_up: bool = True) -> list[Entry]:
    """Entries (or their trackers) that are no longer at their right price, oldest first."""
    movers: list[Entry] = []
    _copy_movers_to(movers, security.continuous.buys, security.buy_limits, step_up)
    _copy_movers_to(movers, security.continuous.sells, security.sell_limits, step_up)
    if len(movers) > 1:
        movers.sort(key=stamp_of)
    return movers


def _copy_movers_to(movers: list[Entry], ladder: Ladder, limits: Limits, step_up: bool) -> None:
    for group in ladder.followers:
        ceiling = limits.ceiling(group.displayed, group.peg, group.short)
        cap = limits.cap(group.displayed, group.peg, group.short) if step_up else PARKED
        group.copy_movers_to(movers, ceiling, cap)
    ceiling = limits.ceiling(True, None, False)
    if ladder.best_rank > ceiling:
        beyond: list[Entry] = []
        for level in ladder.levels(ceiling + 1):
            level.shown.copy_to(beyond)
        movers.extend([entry for entry in beyond if entry.tracker is None])


def _reprice_cross_book(security: Security) -> None:
    """Rule 11.220(a)(2)(C)(iv): pegs queued for the Opening Process follow the NBBO too."""
    if security.listed or not security.opening.due:
        return
    book = security.opening.book
    movers: list[Entry] = []
    for ladder in (book.buys, book.sells):
        for group in ladder.followers:
            assert group.peg is not None
            cap = security.limits(ladder.sign).pegged(group.peg)
            group.copy_movers_to(movers, cap, cap)
    movers.sort(key=stamp_of)
    for entry in movers:
        order = entry.order
        assert order.peg is not None
        rank = min(order.limit, security.limits(order.sign).pegged(order.peg))
        move_hidden(security, book, order, rank)
