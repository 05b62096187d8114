"""One side of a book: its price levels, with running totals, from best to worst."""

from typing import cast, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.book.level_index import LevelIndex
from crossbook.engine.book.order import Entry, Order, PriceLevel
from crossbook.engine.book.queue import Queue
from crossbook.engine.prices import PARKED
from crossbook.engine.terms import Peg


@final
@mypyc_attr(free_list_len=1)
class Level(PriceLevel):
    """One price. Its displayed entries come before its non-displayed ones."""

    def __init__(self, side: "BookSide", rank: i64) -> None:
        super().__init__(rank)
        self.side = side
        self.shown = Queue()
        self.hidden = Queue()
        self.shown_shares: i64 = 0
        self.hidden_shares: i64 = 0
        self.better: Level | None = None
        self.worse: Level | None = None
        self.published_shares: i64 = 0  # what the depth feed last said of this price
        self.changed = False  # it is in its side's chain of levels that await publishing
        self.next_changed: Level | None = None

    @property
    def is_empty(self) -> bool:
        return self.shown_shares == 0 and self.hidden_shares == 0

    @property
    def hidden_auction_shares(self) -> i64:
        return self.hidden_shares - self.hidden.no_auction_shares

    def queue(self, displayed: bool) -> Queue:
        return self.shown if displayed else self.hidden

    def copy_to(self, entries: list[Entry]) -> None:
        self.shown.copy_to(entries)
        self.hidden.copy_to(entries)

    def count(self, entry: Entry, shares: i64) -> None:
        if entry.order.is_counted_apart:
            self.queue(entry.displayed).count_apart(entry.order, shares)
        if entry.displayed:
            self.shown_shares += shares
            self.side.note_change(self)
        else:
            self.hidden_shares += shares

    def unlink(self, entry: Entry) -> None:
        self.count(entry, -entry.shares)
        self.queue(entry.displayed).unlink(entry)
        if self.is_empty:
            assert self.shown.first is None and self.hidden.first is None, "shares went uncounted"
            self.side.close(self)

    def publish(self, shares: i64) -> bool:
        """Record the size that the depth feed is to show. False if it shows that already."""
        if shares == self.published_shares:
            return False
        self.published_shares = shares
        return True


@final
class BookSide:
    """A `public` side is one of the Continuous Book, and keeps what its quote and depth need."""

    def __init__(self, sign: i64, public: bool = False) -> None:
        self.sign = sign
        self.best: Level | None = None
        self.worst: Level | None = None
        self.level_count: i64 = 0
        self.reprice_indexes: list[RepriceIndex] = []  # but for those of pegs with an offset
        self.quote_rank: i64 = PARKED
        self.quote_shares: i64 = 0
        self.quote_is_stale = False
        self.first_changed: Level | None = None  # a chain of the levels that await publishing
        self._offset_indexes: dict[tuple[Peg | None, bool, int], RepriceIndex] | None = None
        self._public = public
        self._index = LevelIndex()
        self._last_changed: Level | None = None

    @property
    def best_rank(self) -> i64:
        best = self.best
        return PARKED if best is None else best.rank

    def at_or_behind(self, rank: i64) -> Level | None:
        return cast("Level | None", self._index.at_or_behind(rank))

    def levels(self, floor: i64 = PARKED) -> list[Level]:
        """Those at `floor` or better, best first."""
        return cast(list[Level], self._index.down_to(floor))

    def link(self, order: Order, rank: i64, shares: i64, stamp: i64, displayed: bool) -> Entry:
        assert shares > 0, "an entry has shares"
        level = self._level_at(rank)
        entry = Entry(order, level, shares, stamp, displayed)
        level.queue(displayed).insert(entry)
        level.count(entry, shares)
        return entry

    def move_hidden_queue(self, level: Level, rank: i64, stamp: i64) -> i64:
        """To the back of another price, with stamps from `stamp` on. Returns how many entries."""
        target = self._level_at(rank)
        count = target.hidden.take_over(level.hidden, target, stamp)
        target.hidden_shares += level.hidden_shares
        level.hidden_shares = 0
        if level.is_empty:
            self.close(level)
        return count

    def close(self, level: Level) -> None:
        """Drop a level that has emptied."""
        self._index.remove(level)
        self.level_count -= 1
        self._join(level.better, level.worse)
        level.better = None
        level.worse = None

    def _level_at(self, rank: i64) -> Level:
        level = self.at_or_behind(rank)
        return level if level is not None and level.rank == rank else self._open(rank, level)

    def _open(self, rank: i64, worse: Level | None) -> Level:
        level = Level(self, rank)
        self._join(self.worst if worse is None else worse.better, level)
        self._join(level, worse)
        self._index.add(level)
        self.level_count += 1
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

    # What the public is told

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

    def note_change(self, level: Level) -> None:
        """A level's displayed shares have changed, so its depth is to be published."""
        if self._public and level.rank != PARKED:
            if level.rank >= self.quote_rank:
                self.quote_is_stale = True
            if not level.changed:
                level.changed = True
                if self._last_changed is None:
                    self.first_changed = level
                else:
                    self._last_changed.next_changed = level
                self._last_changed = level

    def take_changed(self) -> Level:
        """The next level whose depth awaits publishing, in the order in which they changed."""
        while True:
            level = self.first_changed
            assert level is not None
            following = self.first_changed = level.next_changed
            level.next_changed = None
            level.changed = False
            if following is None:
                self._last_changed = None
                return level
            if not (level.is_empty and self._hand_over(level)):
                return level

    def _hand_over(self, emptied: Level) -> bool:
        """A price that emptied and filled again is one change, which its new level reports."""
        level = self.at_or_behind(emptied.rank)
        if level is None or level.rank != emptied.rank or not level.changed:
            return False
        level.published_shares += emptied.published_shares
        return True

    # Orders whose prices follow the market

    def count_sliding(self) -> i64:
        """The displayed orders that rest short of their limits."""
        count: i64 = 0
        for index in self.reprice_indexes:
            for level in index.capped.levels():
                count += level.shown_shares  # a tracker has one share
        return count

    def reprice_index(self, order: Order, displayed: bool) -> "RepriceIndex":
        short = order.is_short
        if order.offset:
            return self._offset_index(order)
        for index in self.reprice_indexes:
            if index.displayed == displayed and index.peg is order.peg and index.short == short:
                return index
        self.reprice_indexes.append(RepriceIndex(order, displayed))
        return self.reprice_indexes[-1]

    def all_reprice_indexes(self) -> list["RepriceIndex"]:
        if self._offset_indexes is None:
            return self.reprice_indexes
        return self.reprice_indexes + list(self._offset_indexes.values())

    def _offset_index(self, order: Order) -> "RepriceIndex":
        """These are kept apart, since there can be many and none has discretion."""
        indexes = self._offset_indexes or {}
        kind = order.peg, order.is_short, order.offset
        if kind not in indexes:
            indexes = {each: index for each, index in indexes.items() if index.has_entries}
            self._offset_indexes = indexes
            indexes[kind] = RepriceIndex(order, False)
        return indexes[kind]


@final
class RepriceIndex:
    """Finds the entries that must move when the market does, without passing over the others.

    There is one for each kind of entry, such as displayed short sales or midpoint pegs, because
    the market caps the price of a whole kind alike. Each entry has a tracker here, at its own
    price: in `at_limit` if it rests at its order's limit, and in `capped` if it rests short of it.
    """

    def __init__(self, example: Order, displayed: bool) -> None:
        self.displayed = displayed
        self.peg = example.peg
        self.offset = example.offset
        self.short = example.is_short
        self.at_limit = BookSide(example.sign)
        self.capped = BookSide(example.sign)

    @property
    def has_entries(self) -> bool:
        return self.at_limit.best is not None or self.capped.best is not None

    def add(self, entry: Entry) -> None:
        order = entry.order
        rank = entry.level.rank
        trackers = self.at_limit if rank == order.limit else self.capped
        entry.tracker = trackers.link(order, rank, 1, entry.stamp, entry.displayed)

    def add_moving_levels_to(self, levels: list[Level], ceiling: i64, cap: i64) -> None:
        """Trackers above `ceiling` must step back, and capped ones below `cap` may step up."""
        for side in (self.at_limit, self.capped):
            if side.best_rank > ceiling:
                levels.extend(side.levels(ceiling + 1))
        lowest = self.capped.worst
        while lowest is not None and lowest.rank < cap:
            levels.append(lowest)
            lowest = lowest.better
