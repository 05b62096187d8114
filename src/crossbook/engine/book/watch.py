"""Finds resting orders by their limits, wherever the market has made them rest."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, SELL, Entry, Order
from crossbook.engine.book.side import BookSide


@final
class LimitWatch:
    """Each order has an entry of one share here, at its limit, until it leaves its book."""

    def __init__(self) -> None:
        self._buys = BookSide(BUY)
        self._sells = BookSide(SELL)

    def add(self, order: Order, stamp: i64) -> None:
        order.watch = self._side(order.sign).link(order, order.limit, 1, stamp, False)

    def best_limit(self, sign: i64) -> i64:
        return self._side(sign).best_rank

    def count_reaching(self, sign: i64, rank: i64) -> i64:
        count: i64 = 0
        for level in self._side(sign).levels(rank):
            count += level.hidden_shares
        return count

    def reaching(self, sign: i64, rank: i64) -> list[Order]:
        """Those with a limit of `rank` or better."""
        entries: list[Entry] = []
        for level in self._side(sign).levels(rank):
            level.copy_to(entries)
        return [entry.order for entry in entries]

    def _side(self, sign: i64) -> BookSide:
        return self._buys if sign == BUY else self._sells
