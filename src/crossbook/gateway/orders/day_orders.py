"""Every order of the day, by the number in its OrderID.

An open order is an `OrderRecord`. A finished one is needed only for a late cancel or a bust, so it
is packed into a row, and made again when it is asked for.
"""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.rows import Row, Rows
from crossbook.gateway.codec.values import digits
from crossbook.gateway.orders.instructions import InstructionsCache
from crossbook.gateway.orders.numbers import Numbers
from crossbook.gateway.orders.records import OrderRecord, unpack_order

_PREFIX: Final = "CB"

# The finished orders' rows, the row of each, the names; the open orders' rows, and their numbers
SavedOrders = tuple[Rows, Numbers, list[str], Rows, list[int]]


def number_in(order_id: str) -> i64:
    """Below 1 if it is not like an OrderID."""
    return digits(order_id, len(_PREFIX), len(order_id))


@final
class DayOrders:
    def __init__(self, instructions: InstructionsCache) -> None:
        self._instructions = instructions
        self._open: list[OrderRecord | None] = []  # the first is CB1
        self._rows = Rows()
        self._row_numbers = Numbers()
        # Comp IDs and keys of instructions, which many rows share
        self._names: list[str] = []
        self._name_numbers: dict[str, int] = {}

    def next_id(self) -> str:
        return _PREFIX + str(len(self._open) + 1)

    def add(self, order: OrderRecord) -> None:
        self._open.append(order)
        self._row_numbers.append(0)
        order.note_entered(len(self._open))

    def if_open(self, number: i64) -> OrderRecord | None:
        return self._open[number - 1] if 1 <= number <= len(self._open) else None

    def get(self, number: i64) -> OrderRecord:
        order = self._open[number - 1]
        return self._unpack(number, self._row_of(number)) if order is None else order

    def comp_id_of(self, number: i64) -> str:
        order = self._open[number - 1]
        return self._names[self._row_of(number).small()] if order is None else order.comp_id

    def _row_of(self, number: i64) -> Row:
        return self._rows.read(self._row_numbers.get(number - 1))

    def retire(self, order: OrderRecord) -> None:
        """It has finished."""
        self._row_numbers.set(order.number - 1, self._pack(order, self._rows))
        self._open[order.number - 1] = None

    def _pack(self, order: OrderRecord, rows: Rows) -> i64:
        rows.put_small(self._number_name(order.comp_id))
        rows.put_small(self._number_name(order.instructions.key))
        order.pack(rows)
        return rows.end_row()

    def _unpack(self, number: i64, row: Row) -> OrderRecord:
        comp_id = self._names[row.small()]
        instructions = self._instructions.get(self._names[row.small()])
        order = unpack_order(row, _PREFIX + str(number), comp_id, instructions)
        order.note_entered(number)
        return order

    def _number_name(self, name: str) -> int:
        number = self._name_numbers.get(name)
        if number is None:
            number = self._name_numbers[name] = len(self._names)
            self._names.append(name)
        return number

    # Checkpoints

    def save(self) -> SavedOrders:
        """Open orders get rows apart, which a later checkpoint does not carry."""
        open_rows = Rows()
        numbers: list[int] = []
        for order in self._open:
            if order is not None:
                self._pack(order, open_rows)
                numbers.append(order.number)
        return self._rows, self._row_numbers, self._names, open_rows, numbers

    def load(self, saved: SavedOrders) -> list[OrderRecord]:
        """Returns the open orders."""
        self._rows, self._row_numbers, self._names, open_rows, numbers = saved
        self._name_numbers = {name: number for number, name in enumerate(self._names)}
        self._open = [None] * self._row_numbers.count
        orders = [self._unpack(each, open_rows.read(index)) for index, each in enumerate(numbers)]
        for order in orders:
            self._open[order.number - 1] = order
        return orders
