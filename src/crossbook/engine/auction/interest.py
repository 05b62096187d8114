"""An auction's eligible interest: as curves of per-price totals, or as entries in priority."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.auction.clearing import Curve, CurvePoint, add
from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.book.order import Entry, stamp_of
from crossbook.engine.book.queue import Queue
from crossbook.engine.book.side import BookSide
from crossbook.engine.prices import PARKED
from crossbook.engine.symbol.security import Security


@final
class Exclusion:
    """Shares to leave out of an auction: one entry's, or a total for its queue."""

    def __init__(self, entry: Entry, shares: i64) -> None:
        self.rank = entry.level.rank
        self.displayed = entry.displayed
        self.continuous = entry.order.on_continuous_book
        self.shares = shares


@final
class Interest:
    """One side: the Auction Book alone, and all Auction Eligible Orders."""

    def __init__(self, sign: i64, book: Curve, eligible: Curve) -> None:
        self.sign = sign
        self.book = book
        self.eligible = eligible

    def without(self, parameters: AuctionParameters, exclusions: list[Exclusion]) -> "Interest":
        from_book: dict[int, int] = {}
        from_eligible: dict[int, int] = {}
        for excluded in exclusions:
            rank = excluded.rank
            if excluded.continuous and not excluded.displayed:
                rank = parameters.hidden_counts_at(self.sign, rank)
            from_eligible[rank] = from_eligible.get(rank, 0) - excluded.shares
            if parameters.continuous_is_auction_book or not excluded.continuous:
                from_book[rank] = from_book.get(rank, 0) - excluded.shares
        book = add(self.book, _sorted(from_book))
        return Interest(self.sign, book, add(self.eligible, _sorted(from_eligible)))


def interest_of(security: Security, parameters: AuctionParameters, sign: i64) -> Interest:
    """It reads the totals of each price, so its cost does not grow with the orders."""
    book: Curve = []
    for auction_book in parameters.books:
        book = add(book, _totals(auction_book.side(sign)))
    eligible = add(book, _continuous_totals(security.continuous.side(sign), parameters))
    return Interest(sign, eligible if parameters.continuous_is_auction_book else book, eligible)


def tiers(
    security: Security, parameters: AuctionParameters, sign: i64, floor: i64
) -> list[list[Queue]]:
    """Eligible queues at `floor` or better, by price and then display: Rule 11.350(b).

    A tier has a queue from each book that has shares there.
    """
    queues: dict[tuple[int, bool], list[Queue]] = {}
    for book in [security.continuous, *parameters.books]:
        continuous = book is security.continuous
        for level in book.side(sign).levels(max(floor, PARKED + 1)):
            if level.shown_shares and (parameters.continuous_shown or not continuous):
                queues.setdefault((level.rank, True), []).append(level.shown)
            if level.hidden_auction_shares and (parameters.continuous_hidden or not continuous):
                queues.setdefault((level.rank, False), []).append(level.hidden)
    return [queues[key] for key in sorted(queues, reverse=True)]


def in_time_priority(tier: list[Queue]) -> list[Entry]:
    entries: list[Entry] = []
    for queue in tier:
        queue.copy_to(entries)
        if queue.no_auction_shares:
            entries = [entry for entry in entries if not entry.order.is_in_no_auction]
    if len(tier) > 1:
        entries.sort(key=stamp_of)
    return entries


def in_priority(
    security: Security, parameters: AuctionParameters, sign: i64, floor: i64
) -> list[Entry]:
    ranked: list[Entry] = []
    for tier in tiers(security, parameters, sign, floor):
        ranked.extend(in_time_priority(tier))
    return ranked


def _totals(side: BookSide) -> Curve:
    curve: Curve = []
    for level in side.levels(PARKED + 1):
        curve.append(CurvePoint(level.rank, level.shown_shares + level.hidden_shares))
    return curve


def _continuous_totals(side: BookSide, parameters: AuctionParameters) -> Curve:
    curve: Curve = []
    if not parameters.continuous_shown:
        return curve
    moved_to: i64 = 0  # all non-displayed shares inside the range count at this one rank
    moved_shares: i64 = 0
    for level in side.levels(PARKED + 1):
        shares = level.shown_shares
        hidden = level.hidden_auction_shares
        if hidden and parameters.continuous_hidden:
            rank = parameters.hidden_counts_at(side.sign, level.rank)
            if rank == level.rank:
                shares += hidden
            else:
                moved_to = rank
                moved_shares += hidden
        if shares:
            curve.append(CurvePoint(level.rank, shares))
    return add(curve, [CurvePoint(moved_to, moved_shares)]) if moved_shares else curve


def _sorted(shares_by_rank: dict[int, int]) -> Curve:
    ranks = sorted(shares_by_rank, reverse=True)
    return [CurvePoint(rank, shares_by_rank[rank]) for rank in ranks if shares_by_rank[rank]]
