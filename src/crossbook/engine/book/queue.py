"""The displayed or the non-displayed entries at one price, in time priority."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.order import Entry


@final
class Queue:
    def __init__(self) -> None:
        self.first: Entry | None = None
        self.last: Entry | None = None
        self.short_shares: i64 = 0  # those that the short sale test binds
        self._latest_inserted: Entry | None = None  # ahead of the last; the next search starts here

    def insert(self, entry: Entry) -> None:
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

    def count_short(self, shares: i64) -> None:
        self.short_shares += shares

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
