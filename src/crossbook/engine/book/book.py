"""Orders in price, display, time priority, with running totals for each price.

Every book is of this one kind: the Continuous Book, the Auction Books and the Cross Book.
"""

from typing import final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.book.level_index import LevelIndex
from crossbook.engine.book.order import BUY, SELL, Order
from crossbook.engine.prices import PARKED
from crossbook.engine.terms import Peg


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Entry:
    """Shares of one order in one queue. A linked node, so a cancel is quick at any depth."""

    def __init__(
        self, order: Order, level: "Level", shares: i64, stamp: i64, displayed: bool
    ) -> None:
        self.order = order
        self.level = level
        self.shares = shares
        self.stamp = stamp
        self.displayed = displayed
        self.ahead: Entry | None = None
        self.behind: Entry | None = None
        self.tracker: Entry | None = None  # its twin among the `Followers`

    def take(self, shares: i64) -> None:
        if shares == self.shares:
            self.remove()
        else:
            self.shares -= shares
            self.level.count(self, -shares)

    def remove(self) -> None:
        self.level.ladder.unlink(self)
        if self.tracker is not None:
            self.tracker.level.ladder.unlink(self.tracker)
        if self.displayed:
            self.order.shown = None
        else:
            self.order.hidden = None


@final
class Queue:
    """Entries in time priority."""

    def __init__(self) -> None:
        self.first: Entry | None = None
        self.last: Entry | None = None
        self.short_shares: i64 = 0  # those that the short sale test binds
        self._returned: Entry | None = None

    def insert(self, entry: Entry) -> None:
        last = self.last
        if last is None or last.stamp < entry.stamp:
            self._join(last, entry)
            self.last = entry
        else:
            self._give_back_place(entry)

    def unlink(self, entry: Entry) -> None:
        self._join(entry.ahead, entry.behind)
        entry.shares = 0
        entry.ahead = None
        entry.behind = None

    def copy_to(self, entries: list[Entry]) -> None:
        entry = self.first
        while entry is not None:
            entries.append(entry)
            entry = entry.behind

    def _give_back_place(self, entry: Entry) -> None:
        """Pegs that sat out return oldest first, so each search goes on from the one before."""
        ahead = self._returned
        if ahead is not None and (not ahead.shares or ahead.stamp > entry.stamp):
            ahead = None
        behind = self.first if ahead is None else ahead.behind
        while behind is not None and behind.stamp < entry.stamp:
            ahead = behind
            behind = behind.behind
        self._join(ahead, entry)
        self._join(entry, behind)
        self._returned = entry

    def _join(self, ahead: Entry | None, behind: Entry | None) -> None:
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead


@final
class Level:
    def __init__(self, ladder: "Ladder", rank: i64) -> None:
        self.ladder = ladder
        self.rank = rank
        self.shown_shares: i64 = 0
        self.hidden_shares: i64 = 0
        self.worse: Level | None = None
        self.better: Level | None = None
        self.shown = Queue()
        self.hidden = Queue()
        self.published_shares: i64 = 0
        self.touched = False
        self.next_touched: Level | None = None

    @property
    def is_empty(self) -> bool:
        return self.shown_shares == 0 and self.hidden_shares == 0

    def queue(self, displayed: bool) -> Queue:
        return self.shown if displayed else self.hidden

    def copy_to(self, entries: list[Entry]) -> None:
        self.shown.copy_to(entries)
        self.hidden.copy_to(entries)

    def count(self, entry: Entry, shares: i64) -> None:
        if entry.order.is_short:
            self.queue(entry.displayed).short_shares += shares
        if entry.displayed:
            self.shown_shares += shares
            self.touch()
        else:
            self.hidden_shares += shares

    def touch(self) -> None:
        """Note that the displayed shares changed."""
        ladder = self.ladder
        if ladder.public and self.rank != PARKED:
            if self.rank >= ladder.quote_rank:
                ladder.quote_is_stale = True
            if not self.touched:
                self.touched = True
                if ladder.last_touched is None:
                    ladder.first_touched = self
                else:
                    ladder.last_touched.next_touched = self
                ladder.last_touched = self


@final
class Ladder:
    """One side of a book: its levels, linked from best to worst."""

    def __init__(self, sign: i64, public: bool = False) -> None:
        self.sign = sign
        self.public = public
        self.best: Level | None = None
        self.worst: Level | None = None
        self.followers: list[Followers] = []
        self.first_touched: Level | None = None  # a chain of the levels not yet published
        self.last_touched: Level | None = None
        self.quote_rank: i64 = PARKED
        self.quote_shares: i64 = 0
        self.quote_is_stale = False
        self._index = LevelIndex()

    @property
    def best_rank(self) -> i64:
        best = self.best
        return PARKED if best is None else best.rank

    def at_or_behind(self, rank: i64) -> Level | None:
        return self._index.at_or_behind(rank)

    def levels(self, floor: i64 = PARKED) -> list[Level]:
        """Those at `floor` or better, best first."""
        return self._index.down_to(floor)

    def link(self, order: Order, rank: i64, shares: i64, stamp: i64, displayed: bool) -> Entry:
        level = self._index.at_or_behind(rank)
        if level is None or level.rank != rank:
            level = self._open(rank, level)
        entry = Entry(order, level, shares, stamp, displayed)
        level.queue(displayed).insert(entry)
        level.count(entry, shares)
        return entry

    def unlink(self, entry: Entry) -> None:
        level = entry.level
        level.count(entry, -entry.shares)
        level.queue(entry.displayed).unlink(entry)
        if level.is_empty:
            self._index.remove(level)
            self._join(level.better, level.worse)
            level.better = None
            level.worse = None

    def requote(self, round_lot: i64) -> None:
        """Find the best price at which displayed shares there or better make a round lot."""
        self.quote_is_stale = False
        shares: i64 = 0
        level = self.best
        while level is not None and level.rank != PARKED:
            shares += level.shown_shares
            if shares >= round_lot:
                self.quote_rank = level.rank
                self.quote_shares = shares
                return
            level = level.worse
        self.quote_rank = PARKED
        self.quote_shares = 0

    def _open(self, rank: i64, worse: Level | None) -> Level:
        level = Level(self, rank)
        self._join(self.worst if worse is None else worse.better, level)
        self._join(level, worse)
        self._index.add(level)
        return level

    def _join(self, better: Level | None, worse: Level | None) -> None:
        if better is None:
            self.best = worse
        else:
            better.worse = worse
        if worse is None:
            self.worst = better
        else:
            worse.better = better


@final
class Followers:
    """An index of the entries that one moving price caps alike.

    `free` ones rest at their limits and `capped` ones short of them. Those that a new cap moves
    are at the ends of the two ladders, so finding them never passes over the others.
    """

    def __init__(self, sign: i64, displayed: bool, peg: Peg | None, short: bool) -> None:
        self.displayed = displayed
        self.peg = peg
        self.short = short
        self.free = Ladder(sign)
        self.capped = Ladder(sign)

    def copy_movers_to(self, trackers: list[Entry], ceiling: i64, cap: i64) -> None:
        """Those above `ceiling` must step back; capped ones below `cap` may step up."""
        for ladder in (self.free, self.capped):
            if ladder.best_rank > ceiling:
                for level in ladder.levels(ceiling + 1):
                    level.copy_to(trackers)
        lowest = self.capped.worst
        while lowest is not None and lowest.rank < cap:
            lowest.copy_to(trackers)
            lowest = lowest.better


@final
class Book:
    def __init__(self, public: bool = False) -> None:
        self.buys = Ladder(BUY, public)
        self.sells = Ladder(SELL, public)

    def side(self, sign: i64) -> Ladder:
        return self.buys if sign == BUY else self.sells

    def levels(self) -> list[Level]:
        return self.buys.levels() + self.sells.levels()

    def place(self, order: Order, rank: i64, shares: i64, stamp: i64, displayed: bool) -> Entry:
        entry = self.side(order.sign).link(order, rank, shares, stamp, displayed)
        order.book = self
        if displayed:
            order.shown = entry
        else:
            order.hidden = entry
        return entry

    def follow(self, entry: Entry) -> None:
        """Index an entry whose price moves with the market."""
        order = entry.order
        rank = entry.level.rank
        followers = self._followers(order, entry.displayed)
        ladder = followers.free if rank == order.limit else followers.capped
        entry.tracker = ladder.link(order, rank, 1, entry.stamp, entry.displayed)

    def copy_orders_to(self, orders: list[Order]) -> None:
        entries: list[Entry] = []
        for level in self.levels():
            level.copy_to(entries)
        for entry in entries:
            if entry.displayed or entry.order.shown is None:
                orders.append(entry.order)

    def _followers(self, order: Order, displayed: bool) -> Followers:
        groups = self.side(order.sign).followers
        short = order.is_short
        for group in groups:
            if group.displayed == displayed and group.peg is order.peg and group.short == short:
                return group
        groups.append(Followers(order.sign, displayed, order.peg, short))
        return groups[-1]


def oldest_first(books: list[Book]) -> list[Order]:
    orders: list[Order] = []
    for book in books:
        book.copy_orders_to(orders)
    orders.sort(key=sequence_of)
    return orders


def sequence_of(order: Order) -> i64:
    return order.sequence


def stamp_of(entry: Entry) -> i64:
    return entry.stamp
