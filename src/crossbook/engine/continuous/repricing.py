"""Keeps resting orders at their right prices as the NBBO, the collar and the bands move."""

from collections import Counter
from typing import Final, cast

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, SELL, Entry, Order, stamp_of
from crossbook.engine.book.side import BookSide, Level
from crossbook.engine.continuous.d_limit import restate_resting
from crossbook.engine.continuous.matching import enter
from crossbook.engine.continuous.priority import met_by
from crossbook.engine.continuous.resting import move_hidden, move_shown, move_together, place_again
from crossbook.engine.prices import PARKED
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.limits import Limits
from crossbook.engine.symbol.luld import watch_limit_state
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Liquidity, Peg

FEW_MOVERS: Final = 1_000  # of one member

# The displayed (True) or non-displayed parts of orders that have moved to a less aggressive price,
# and have not yet been matched there
Unmatched = set[tuple[Order, bool]]


def settle(security: Security) -> None:
    """Reprice until nothing moves. A repriced order may trade, which moves the market again."""
    if security.refresh():
        _follow_the_market(security)


def _follow_the_market(security: Security) -> None:
    changed = True
    unmatched: Unmatched | None = None
    while changed:
        if restate_resting(security):
            security.refresh()
        _reprice_cross_book(security)
        movers = [] if security.halted else _movers(security, in_bulk=not unmatched)
        if unmatched:
            _add_unmatched(security, movers, unmatched)
        changed = False
        if movers:
            unmatched = set()
            changed = _take_turns(security, movers, unmatched) or len(unmatched) > 0
        if not changed:
            watch_limit_state(security)  # leaving one frees the bands to move
            changed = security.refresh()


def catch_up(security: Security) -> list[Order]:
    """Before a match that follows a halt: reprice non-displayed interest, but trade nothing yet.

    Returns the orders that moved, for `recheck` once the match is over.
    """
    security.refresh()
    _reprice_cross_book(security)
    moved: list[Order] = []
    for entry in _movers(security):
        if not entry.displayed:
            _move_to_target(security, entry.order)
            moved.append(entry.order)
    return moved


def recheck(security: Security, orders: list[Order]) -> None:
    for order in orders:
        settle(security)
        if order.hidden is not None and order.hidden.level.rank != PARKED:
            order.hidden.remove()
            _enter_repriced(security, order)


def _take_turns(security: Security, movers: list[Entry], unmatched: Unmatched) -> bool:
    """Movers are matched one by one, non-displayed first. True if the market changed on the way.

    Each stays on the book until its turn, so the quote that the others see is a real one.
    """
    changed = False
    stale = True  # some order may rest where it may no longer trade
    for displayed in (False, True):
        for entry in movers:
            if entry.displayed != displayed:
                continue
            if security.refresh():
                changed = stale = True
            if stale and _may_trade(security, entry.order):
                changed = _step_back(security, unmatched) or changed
                stale = False
            if len(unmatched) > 0:
                unmatched.discard((entry.order, displayed))
            _move(security, entry.order, displayed)
    return security.refresh() or changed


def _add_unmatched(security: Security, movers: list[Entry], unmatched: Unmatched) -> None:
    """Those that would meet an order at their new prices get a turn too."""
    for entry in movers:
        unmatched.discard((entry.order, entry.displayed))
    for order, displayed in unmatched:
        part = order.shown if displayed else order.hidden
        if part is not None and _meets_an_order(security, order):
            movers.append(part)
    unmatched.clear()
    movers.sort(key=stamp_of)


def _move(security: Security, order: Order, displayed: bool) -> None:
    hidden = order.hidden
    if displayed:
        order.remove()
    elif hidden is None:
        return
    elif order.peg is not None and _sits_out_or_returns(security, order, hidden):
        _move_around_sitting_out(security, order, hidden)
        return
    else:
        hidden.remove()
    if order.unbooked:
        _enter_repriced(security, order)


def _sits_out_or_returns(security: Security, peg: Order, entry: Entry) -> bool:
    """Whether a peg must sit out, or comes back to the price that it left when it did."""
    target = _target(security, peg)
    return target == PARKED or (entry.level.rank == PARKED and peg.parked_from == target)


def _move_around_sitting_out(security: Security, peg: Order, entry: Entry) -> None:
    """Neither sitting out nor coming back is a repricing, so the peg keeps its time."""
    target = _target(security, peg)
    contra = security.continuous.side(-peg.sign)
    if target == PARKED or contra.best_rank < -security.limits(peg.sign).reach(peg):
        if target != entry.level.rank:
            _move_to_target(security, peg)
        return
    entry.remove()
    _enter_repriced(security, peg)
    keeps_time = not corrections.RETURNING_PEG.is_missing_from(security.market.revision)
    if keeps_time and peg.hidden is not None:
        place_again(security.continuous, peg.hidden, target, entry.stamp)


def _enter_repriced(security: Security, order: Order) -> None:
    enter(security, order, security.limits(order.sign).reach(order), Liquidity.RECHECK)


def _meets_an_order(security: Security, order: Order) -> bool:
    met = met_by(security, order, security.limits(order.sign).reach(order))
    return next(met, None) is not None


def _may_trade(security: Security, order: Order) -> bool:
    contra = security.continuous.side(-order.sign)
    best = contra.best_rank
    if contra.reprice_indexes:
        limits = security.limits(contra.sign)
        best = max(best, limits.discretion(Peg.DISCRETIONARY, security.market.now))
    return best >= -security.limits(order.sign).reach(order)


def _step_back(security: Security, unmatched: Unmatched) -> bool:
    """Move every order that may not stay where it is, without matching. True if the NBBO moved."""
    owed_a_turn = not corrections.MATCH_AFTER_STEPPING_BACK.is_missing_from(
        security.market.revision
    )
    changed = False
    while True:
        for entry in _movers(security, step_up=False):
            if entry.displayed:
                move_shown(security, entry.order)
            else:
                _move_to_target(security, entry.order)
            if owed_a_turn:
                unmatched.add((entry.order, entry.displayed))
        if not security.refresh():
            return changed
        changed = True


def _target(security: Security, order: Order) -> i64:
    return min(order.limit, security.limits(order.sign).cap_of(order, False))


def _move_to_target(security: Security, order: Order) -> None:
    move_hidden(security, security.continuous, order, _target(security, order))


def _movers(security: Security, step_up: bool = True, in_bulk: bool = False) -> list[Entry]:
    """Entries (or their trackers) that are no longer at their right price, oldest first.

    With `in_bulk`, a queue of pegs that can move as one is moved here, and not returned.
    """
    levels: list[Level] = []  # of trackers
    movers: list[Entry] = []
    _find_movers(levels, movers, security.continuous.buys, security.limits(BUY), step_up)
    _find_movers(levels, movers, security.continuous.sells, security.limits(SELL), step_up)
    if (levels or movers) and not security.market.work.may_reprice:
        return _cancel_the_many(security, _oldest_first(security, levels, movers))
    if in_bulk and len(levels) == 1 and not movers and _move_in_bulk(security, levels[0]):
        return movers
    return _oldest_first(security, levels, movers)


def _cancel_the_many(security: Security, movers: list[Entry]) -> list[Entry]:
    """Past the limit on repricing, orders may neither move nor stay. Returns those that are spared.

    A member with only a few did not cause that, and keeps them for as long again.
    """
    most = FEW_MOVERS if security.market.work.may_reprice_a_few else 0
    counts = Counter([entry.order.member for entry in movers])
    spared: list[Entry] = []
    for entry in movers:
        if counts[entry.order.member] <= most:
            spared.append(entry)
        elif entry.order.leaves:
            security.cancel(entry.order, Reason.REPRICING_LIMIT)
    return spared


def _find_movers(
    levels: list[Level], untracked: list[Entry], side: BookSide, limits: Limits, step_up: bool
) -> None:
    for index in side.all_reprice_indexes():
        displayed, peg, offset, short = index.displayed, index.peg, index.offset, index.short
        ceiling = limits.ceiling(displayed, peg, offset, short)
        cap = limits.cap(displayed, peg, offset, short) if step_up else PARKED
        index.add_moving_levels_to(levels, ceiling, cap)
    ceiling = limits.ceiling(True, None, 0, False)
    if side.best_rank > ceiling:
        beyond: list[Entry] = []
        for level in side.levels(ceiling + 1):
            level.shown.copy_to(beyond)
        untracked.extend([entry for entry in beyond if entry.tracker is None])


def _oldest_first(security: Security, levels: list[Level], movers: list[Entry]) -> list[Entry]:
    for level in levels:
        level.copy_to(movers)
    if movers:
        security.market.work.count_repricing(len(movers))
        movers.sort(key=stamp_of)
    return movers


def _move_in_bulk(security: Security, trackers: Level) -> bool:
    """Pegs that are alone at their price, meet no order and all go to one price need no turns."""
    first = trackers.hidden.first
    if first is None or first.order.peg is None or trackers.rank == PARKED:
        return False
    boldest = first.order
    assert boldest.hidden is not None
    level = cast(Level, boldest.hidden.level)
    rank = _target(security, boldest)
    if rank == PARKED or boldest.limit == trackers.rank:
        return False
    entry = level.hidden.first
    while entry is not None:
        tracker = entry.tracker
        if tracker is None or tracker.level is not trackers or entry.order.limit <= rank:
            return False
        if not entry.order.is_provider and (
            entry.order.limit > boldest.limit or boldest.is_provider
        ):
            boldest = entry.order
        entry = entry.behind
    if _meets_an_order(security, boldest):
        return False
    move_together(security, trackers, level, rank)
    return True


def _reprice_cross_book(security: Security) -> None:
    """Rule 11.220(a)(2)(C)(iv): pegs queued for the Opening Process follow the NBBO too."""
    if security.listed or not security.opening.due:
        return
    book = security.opening.book
    levels: list[Level] = []
    for side in (book.buys, book.sells):
        for index in side.all_reprice_indexes():
            assert index.peg is not None
            cap = security.limits(side.sign).pegged(index.peg, index.offset)
            index.add_moving_levels_to(levels, cap, cap)
    for entry in _oldest_first(security, levels, []):
        order = entry.order
        assert order.peg is not None
        rank = min(order.limit, security.limits(order.sign).pegged(order.peg, order.offset))
        move_hidden(security, book, order, rank)
