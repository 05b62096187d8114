"""The day's orders, by id."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.book.id_table import ABSENT, TAKEN, IdTable
from crossbook.engine.book.order import Order
from crossbook.engine.terms import TimeInForce

UNNUMBERED: Final[i64] = -2


@final
class OrderTable:
    """A member's id is kept all day. That of an order with a `source` goes when it is finished.

    A real day has hundreds of millions of those, and whoever sends them never repeats an id.
    """

    def __init__(self) -> None:
        self._kept_ids = IdTable()
        self._kept: list[Order] = []  # by their ids' numbers
        self._while_open: dict[str, Order] = {}

    def get(self, id: str) -> Order | None:
        order = self._while_open.get(id) if self._while_open else None
        if order is not None:
            return order
        number = self._kept_ids.likely_number_of(id)
        if number == ABSENT:
            return None
        likely = self._kept[number]
        if likely.leaves and likely.id == id:
            return likely  # found without reading the table's copy of its id
        number = self._kept_ids.number_of(id)
        return None if number == ABSENT else self._kept[number]

    def numbered(self, number: i64) -> Order:
        return self._kept[number]

    def add(self, order: Order) -> i64:
        """Returns its number, or TAKEN if its id is in use. An expiry finds its order by number."""
        if order.source is None or order.tif is TimeInForce.GTT:
            return self.keep(order.id, order)
        if self.get(order.id) is not None:
            return TAKEN
        self._while_open[order.id] = order
        return UNNUMBERED

    def keep(self, id: str, order: Order) -> i64:
        if self._while_open and id in self._while_open:
            return TAKEN
        number = self._kept_ids.add(id)
        if number != TAKEN:
            self._kept.append(order)
        return number

    def retire(self, order: Order, stand_in: Order) -> None:
        """`stand_in` answers for a finished order's id, and takes no memory of its own."""
        if order.number == UNNUMBERED:
            self._while_open.pop(order.id, None)
        else:
            self._kept[order.number] = stand_in

    def reinstate(self, order: Order) -> None:
        if order.number == UNNUMBERED:
            self._while_open[order.id] = order
        else:
            self._kept[order.number] = order

    def remove_all_from_books(self) -> None:
        for order in self._kept:
            order.remove()
        for order in self._while_open.values():
            order.remove()
