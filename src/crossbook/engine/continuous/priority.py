"""The resting orders that an incoming one meets, in turn. The book may change between turns."""

from collections.abc import Iterator
from typing import cast

from mypy_extensions import i64

from crossbook.engine.book.order import Entry, Order
from crossbook.engine.book.queue import Queue
from crossbook.engine.book.side import BookSide, Level
from crossbook.engine.prices import PARKED
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.limits import Limits
from crossbook.engine.symbol.security import Security


def met_by(security: Security, order: Order, reach: i64) -> Iterator[Entry]:
    side, limits = security.continuous.side(-order.sign), security.limits(-order.sign)
    return resting_from(side, limits, -reach, security.market.now, order.is_retail)


def resting_from(
    side: BookSide, limits: Limits, rank: i64, now: i64, for_retail: bool
) -> Iterator[Entry]:
    """Entries resting at `rank` or better by price, display and time; then pegs' discretion.

    Unless it is `for_retail`, a queue that has only providers is left out.
    """
    level = side.best
    while level is not None and level.rank >= rank:
        queue = level.shown
        passed: Entry | None = None  # the last entry that outlived its turn
        while True:
            entry = queue.first if passed is None else passed.behind
            if entry is not None:
                yield entry
                if entry.shares:
                    passed = entry
            elif queue is level.shown and (
                for_retail or level.hidden_shares > level.hidden.provider_shares
            ):
                queue = level.hidden
                passed = None
            else:
                break
        # A reserve order's refill may have opened the price again.
        level = side.at_or_behind(level.rank) if level.is_empty else level.worse
    if side.reprice_indexes and rank <= limits.bound:
        yield from using_discretion(side, limits, rank, now)


def using_discretion(side: BookSide, limits: Limits, rank: i64, now: i64) -> Iterator[Entry]:
    """Pegs resting behind `rank` that will step up to it, oldest first.

    Rule 11.350(b)(1)(A)(i)(b) and (c).
    """
    heads: list[Entry] = []
    for index in side.reprice_indexes:
        # All of a kind are capped at one price, unless some still wait for their turn to move.
        level = index.capped.best if rank <= limits.discretion(index.peg, now) else None
        while level is not None and level.rank != PARKED:
            if level.rank < rank:
                _add_head(heads, level.hidden, level.hidden.first, rank)
            if corrections.DISCRETION_WHILE_WAITING.is_missing_from(limits.revision):
                break
            level = level.worse
    while heads:
        oldest = heads[0]
        for head in heads:
            if head.stamp < oldest.stamp:
                oldest = head
        heads.remove(oldest)
        _add_head(heads, cast(Level, oldest.level).hidden, oldest.behind, rank)
        if oldest.order.hidden is not None:
            yield oldest.order.hidden


def _add_head(heads: list[Entry], queue: Queue, start: Entry | None, rank: i64) -> None:
    head = queue.first_reaching(rank, start)
    if head is not None:
        heads.append(head)
