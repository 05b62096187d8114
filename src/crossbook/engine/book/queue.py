"""The displayed or the non-displayed entries at one price, in time priority."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.book.limit_index import LimitIndex
from crossbook.engine.book.order import Entry, Order, PriceLevel

SHORT_WALK: Final = 32  # an index is made only for a queue in which a search goes further


@final
class Queue:
    def __init__(self) -> None:
        self.first: Entry | None = None
        self.last: Entry | None = None
        self.short_shares: i64 = 0  # those that the short sale test binds in an auction
        self.no_auction_shares: i64 = 0  # of orders that are in no auction
        self.provider_shares: i64 = 0  # of those, the ones that only Retail orders may take
        self._latest_inserted: Entry | None = None  # ahead of the last; the next search starts here
        self._by_limit: LimitIndex | None = None

    def insert(self, entry: Entry) -> None:
        if self._by_limit is not None:
            if self._by_limit.can_append(entry):
                self._by_limit.append(entry)
            else:
                self._by_limit = None
        last = self.last
        if last is None or last.stamp < entry.stamp:
            self._join(last, entry)
            self.last = entry
        else:
            self._insert_by_stamp(entry)

    def unlink(self, entry: Entry) -> None:
        self._join(entry.ahead, entry.behind)
        entry.shares = 0
        entry.ahead = None
        entry.behind = None
        if self.first is None:
            self._by_limit = None
            self._latest_inserted = None  # it leads back here, and the collector cannot see that

    def take_over(self, other: "Queue", level: PriceLevel, stamp: i64) -> i64:
        """Put all of another's entries at the back, as entries of `level`. Returns how many."""
        count: i64 = 0
        entry = other.first
        while entry is not None:
            entry.level = level
            entry.stamp = stamp + count
            count += 1
            entry = entry.behind
        self._join(self.last, other.first)
        self.last = other.last
        self.short_shares += other.short_shares
        self.no_auction_shares += other.no_auction_shares
        self.provider_shares += other.provider_shares
        other.short_shares = other.no_auction_shares = other.provider_shares = 0
        other.first = other.last = other._latest_inserted = None
        self._by_limit = other._by_limit = None
        return count

    def first_reaching(self, rank: i64, start: Entry | None) -> Entry | None:
        """The first entry, from `start` on, whose order has a limit of `rank` or better."""
        walked: i64 = 0
        while start is not None and start.order.limit < rank:
            if self._by_limit is None and walked == SHORT_WALK:
                entries: list[Entry] = []
                self.copy_to(entries)
                self._by_limit = LimitIndex(entries)
            if self._by_limit is not None:
                return self._by_limit.first_reaching(rank, start.stamp)
            start = start.behind
            walked += 1
        return start

    def count_apart(self, order: Order, shares: i64) -> None:
        if order.is_in_no_auction:
            self.no_auction_shares += shares
        elif order.is_short:
            self.short_shares += shares
        if order.is_provider:
            self.provider_shares += shares

    def copy_to(self, entries: list[Entry]) -> None:
        entry = self.first
        while entry is not None:
            entries.append(entry)
            entry = entry.behind

    def _insert_by_stamp(self, entry: Entry) -> None:
        """Give an entry its old place back.

        Pegs that sat out return oldest first, so each search can start where the last one ended.
        """
        ahead = self._latest_inserted
        if ahead is not None and (not ahead.shares or ahead.stamp > entry.stamp):
            ahead = None
        behind = self.first if ahead is None else ahead.behind
        while behind is not None and behind.stamp < entry.stamp:
            ahead = behind
            behind = behind.behind
        self._join(ahead, entry)
        self._join(entry, behind)
        self._latest_inserted = entry

    def _join(self, ahead: Entry | None, behind: Entry | None) -> None:
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
