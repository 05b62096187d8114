"""A book: two sides of orders in price, display and time priority.

Every book is of this one kind: the Continuous Book, the Auction Books and the Cross Book.
"""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, SELL, BookName, Entry, Order
from crossbook.engine.book.side import BookSide, Level


@final
class Book:
    def __init__(self, name: BookName) -> None:
        self.name = name
        self.buys = BookSide(BUY, public=name is BookName.CONTINUOUS)
        self.sells = BookSide(SELL, public=name is BookName.CONTINUOUS)

    def side(self, sign: i64) -> BookSide:
        return self.buys if sign == BUY else self.sells

    def levels(self) -> list[Level]:
        return self.buys.levels() + self.sells.levels()

    def place(self, order: Order, rank: i64, shares: i64, stamp: i64, displayed: bool) -> Entry:
        """Book some of an order's unbooked shares."""
        assert rank <= order.limit, "an order never rests beyond its limit"
        entry = self.side(order.sign).link(order, rank, shares, stamp, displayed)
        order.add_entry(self.name, entry)
        return entry

    def follow(self, entry: Entry) -> None:
        """Have an entry's price follow the market."""
        order = entry.order
        self.side(order.sign).reprice_index(order, entry.displayed).add(entry)

    def copy_orders_to(self, orders: list[Order]) -> None:
        entries: list[Entry] = []
        for level in self.levels():
            level.copy_to(entries)
        for entry in entries:
            if entry.displayed or entry.order.shown is None:  # a reserve order is listed once
                orders.append(entry.order)


def oldest_first(books: list[Book]) -> list[Order]:
    orders: list[Order] = []
    for book in books:
        book.copy_orders_to(orders)
    orders.sort(key=_sequence_of)
    return orders


def _sequence_of(order: Order) -> i64:
    return order.sequence
