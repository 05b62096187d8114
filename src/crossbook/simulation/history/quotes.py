"""Turns TOPS, which shows only the best level of each side, into changes of a recorded book."""

from typing import final

from crossbook.simulation.history.book import RecordedBook
from crossbook.simulation.orders import BUY, SELL


@final
class RecordedQuotes:
    """A level that a better one hides may have been cancelled, so it leaves the book.

    But it stays while a member queues there, who would else be ahead of it when it shows again.
    """

    def __init__(self, book: RecordedBook) -> None:
        self._book = book
        self._quoted = {BUY: 0, SELL: 0}  # ranks
        self._kept: dict[int, list[int]] = {BUY: [], SELL: []}  # hidden ranks, ascending
        self._taken_behind: dict[int, int] = {}  # by members, at ranks that have left the book

    def adopt(self, sign: int, rank: int, shares: int) -> None:
        """After a restart, of each order that an earlier process left."""
        book, quoted = self._book, self._quoted[sign]
        if quoted and rank < quoted:
            slot = book.slots.get(rank)
            book.record(rank, rank, shares + (slot.size if slot is not None else 0))
            self._kept[sign] = sorted({*self._kept[sign], rank})

    def record(self, sign: int, rank: int, size: int) -> None:
        """`rank` is 0 if the side is empty."""
        old, taken = self._quoted[sign], 0
        if rank != old or self._kept[sign]:
            self._quoted[sign] = rank
            self._withdraw(sign, [each for each in (*self._kept[sign], old) if each != rank])
            if self._taken_behind:
                taken = self._taken_behind.get(rank, 0)
                self._taken_behind = {
                    each: shares
                    for each, shares in self._taken_behind.items()
                    if sign * each < 0 or (rank and each < rank)
                }
        if rank:
            self._book.record(rank, rank, size, taken)

    def _withdraw(self, sign: int, ranks: list[int]) -> None:
        quoted, kept = self._quoted[sign], []
        for rank in ranks:
            if quoted and rank < quoted and self._book.is_shared(rank):
                kept.append(rank)
            elif taken := self._book.remove(rank):
                self._taken_behind[rank] = taken
        self._kept[sign] = kept
