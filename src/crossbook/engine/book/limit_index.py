"""Finds the next entry in a queue whose order's limit reaches a price, however many do not."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import final

from librt.vecs import vec
from mypy_extensions import i64

from crossbook.engine.book.order import Entry, stamp_of
from crossbook.engine.prices import PARKED


@final
class LimitIndex:
    """A binary tree over a queue's entries, in which each node has the best limit below it.

    The root is node 1, and node n has the children 2n and 2n + 1. An entry that has left the
    queue stays in the tree until a search comes upon it.
    """

    def __init__(self, entries: list[Entry]) -> None:
        self._first_leaf: i64 = 2
        while self._first_leaf < 2 * len(entries):
            self._first_leaf *= 2
        self._best = vec[i64]([PARKED] * (2 * self._first_leaf))
        self._entries: list[Entry] = []
        for entry in entries:
            self.append(entry)

    def restore_vector(self, best: Iterable[int]) -> None:
        self._best = vec[i64](best)

    def can_append(self, entry: Entry) -> bool:
        return len(self._entries) < self._first_leaf and self._entries[-1].stamp < entry.stamp

    def append(self, entry: Entry) -> None:
        self._set(self._first_leaf + len(self._entries), entry.order.limit)
        self._entries.append(entry)

    def first_reaching(self, rank: i64, after_stamp: i64) -> Entry | None:
        """The oldest entry with a limit of `rank` or better, of those later than a stamp."""
        node = self._first_leaf + bisect_right(self._entries, after_stamp, key=stamp_of)
        while node := self._leaf_reaching(rank, node):
            entry = self._entries[node - self._first_leaf]
            if entry.shares:
                return entry
            self._set(node, PARKED)
        return None

    def _leaf_reaching(self, rank: i64, node: i64) -> i64:
        """The first such leaf from this one on, or 0."""
        best = self._best
        if node == len(best):
            return 0
        while best[node] < rank:
            while node % 2:  # climb while it is a right child, and then go right
                node //= 2
            if not node:
                return 0
            node += 1
        while node < self._first_leaf:
            node = 2 * node if best[2 * node] >= rank else 2 * node + 1
        return node

    def _set(self, node: i64, limit: i64) -> None:
        best = self._best
        best[node] = limit
        while node > 1:
            node //= 2
            best[node] = max(best[2 * node], best[2 * node + 1])
