"""Undoes a match, so that the real matcher can be asked what an order would fill.

In a trial the book changes as usual, but no trade is printed. Each order is remembered before it
is first touched, so undoing costs as much as the match did, however deep the book is.
"""

from typing import cast, final

from mypy_extensions import i64

from crossbook.engine.book.order import Order
from crossbook.engine.book.side import Level
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.work import MATCH_UNITS


@final
class Before:
    """An order as it was."""

    def __init__(self, order: Order) -> None:
        self.order = order
        self.qty = order.qty
        self.leaves = order.leaves
        self.entries = [
            (each.level.rank, each.shares, each.stamp, each.displayed, each.tracker is not None)
            for each in order.entries()
        ]


@final
class Trial:
    def __init__(self, security: Security, incoming: Order) -> None:
        self.filled: i64 = 0
        self._pegs_passed: i64 = 0  # at most, to give pegs deep in their queue their places back
        self._security = security
        self._events = len(security.market.events)
        self._trades_at_once = security.trades_at_once
        self._before = {incoming: Before(incoming)}

    def remember(self, order: Order, by_discretion: bool) -> None:
        if by_discretion and order.hidden is not None and order.hidden.tracker is not None:
            trackers = cast(Level, order.hidden.tracker.level).hidden_shares
            self._pegs_passed = max(self._pegs_passed, trackers)
        if order not in self._before:
            self._before[order] = Before(order)

    def count(self, shares: i64) -> None:
        self.filled += shares

    def undo(self) -> i64:
        """Returns the units of work that this took."""
        security = self._security
        book = security.continuous
        for order in self._before:
            order.remove()
        for before in self._before.values():
            security.reinstate(before.order, before.qty, before.leaves)
            for rank, shares, stamp, displayed, followed in before.entries:
                entry = book.place(before.order, rank, shares, stamp, displayed)
                if followed:
                    book.follow(entry)
                security.watch(before.order)
        security.uncount_trades(self._trades_at_once)
        del security.market.events[self._events :]  # anti-internalization's cancels, and the like
        return len(self._before) * MATCH_UNITS + 2 * self._pegs_passed
