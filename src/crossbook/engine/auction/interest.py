"""An auction's eligible interest: as curves of per-price totals, or as entries in priority."""

from typing import final

from crossbook.engine.auction.clearing import Curve, Step, add
from crossbook.engine.auction.terms import Terms
from crossbook.engine.book import Entry, Ladder, Queue, stamp_of
from crossbook.engine.prices import PARKED
from crossbook.engine.security import Security


@final
class Interest:
    """One side: the Auction Book alone, and all Auction Eligible Orders."""

    def __init__(self, sign: int, book: Curve, eligible: Curve) -> None:
        self.sign = sign
        self.book = book
        self.eligible = eligible

    def without(self, security: Security, terms: Terms, entries: list[Entry]) -> "Interest":
        from_book: dict[int, int] = {}
        from_eligible: dict[int, int] = {}
        for entry in entries:
            rank = entry.level.rank
            continuous = entry.order.book is security.continuous
            if continuous and not entry.displayed:
                rank = terms.hidden_counts_at(self.sign, rank)
            from_eligible[rank] = from_eligible.get(rank, 0) - entry.shares
            if terms.continuous_is_auction_book or not continuous:
                from_book[rank] = from_book.get(rank, 0) - entry.shares
        return Interest(
            self.sign,
            add(self.book, _sorted(from_book)),
            add(self.eligible, _sorted(from_eligible)),
        )


def interest_of(security: Security, terms: Terms, sign: int) -> Interest:
    """Costs a pass over the prices, never over the orders."""
    book: Curve = []
    for auction_book in terms.books:
        book = add(book, _totals(auction_book.side(sign)))
    eligible = add(book, _continuous_totals(security.continuous.side(sign), terms))
    return Interest(sign, eligible if terms.continuous_is_auction_book else book, eligible)


def in_priority(security: Security, terms: Terms, sign: int, floor: int) -> list[Entry]:
    """Eligible entries resting at `floor` or better, by price, display, time: Rule 11.350(b)."""
    queues: dict[tuple[int, bool], list[Queue]] = {}
    for book in [security.continuous, *terms.books]:
        continuous = book is security.continuous
        for level in book.side(sign).ahead_of(max(floor - 1, PARKED)):
            if terms.continuous_shown or not continuous:
                queues.setdefault((level.rank, True), []).append(level.shown)
            if terms.continuous_hidden or not continuous:
                queues.setdefault((level.rank, False), []).append(level.hidden)
    ranked: list[Entry] = []
    for key in sorted(queues, reverse=True):
        sharing = [queue for queue in queues[key] if queue.shares]
        entries: list[Entry] = []
        for queue in sharing:
            queue.copy_to(entries)
        if len(sharing) > 1:
            entries.sort(key=stamp_of)
        ranked.extend(entries)
    return ranked


def _totals(ladder: Ladder) -> Curve:
    curve: Curve = []
    for level in reversed(ladder.levels):
        if level.rank != PARKED:
            curve.append(Step(level.rank, level.shown.shares + level.hidden.shares))
    return curve


def _continuous_totals(ladder: Ladder, terms: Terms) -> Curve:
    curve: Curve = []
    if not terms.continuous_shown:
        return curve
    repriced: Step | None = None
    for level in reversed(ladder.levels):
        shares = level.shown.shares
        if level.hidden.shares and terms.continuous_hidden:
            rank = terms.hidden_counts_at(ladder.sign, level.rank)
            if rank == level.rank:
                shares += level.hidden.shares
            else:
                repriced = Step(rank, level.hidden.shares + (repriced.shares if repriced else 0))
        if shares and level.rank != PARKED:
            curve.append(Step(level.rank, shares))
    return add(curve, [repriced]) if repriced else curve


def _sorted(shares_by_rank: dict[int, int]) -> Curve:
    return [Step(rank, shares_by_rank[rank]) for rank in sorted(shares_by_rank, reverse=True)]
