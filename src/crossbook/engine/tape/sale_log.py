"""One symbol's sales of the day, here and away, in the order in which they came."""

from collections.abc import Iterator
from typing import final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.rows import Rows


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Sale:
    """A trade here has a `trade_id`; an away one may have a `sale_id`."""

    def __init__(
        self,
        at: i64,
        price: i64,
        shares: int,
        round_lot: bool,
        eligible: bool,
        trade_id: int = 0,
        sale_id: str = "",
        closing: bool = False,
    ) -> None:
        self.at = at
        self.price = price
        self.shares = shares
        self.round_lot = round_lot
        self.eligible = eligible  # last sale eligible
        self.trade_id = trade_id
        self.sale_id = sale_id
        self.closing = closing  # another exchange's closing print
        self.number: i64 = 0  # its place in the log


@final
class SaleLog:
    """A broken sale keeps its number, and is passed over."""

    def __init__(self) -> None:
        self._rows = Rows()
        self._first: i64 = 0  # those before it were cleared
        self._broken: set[int] = set()
        self._closing_prints: list[int] = []
        self._latest_trade_id = 0  # every row starts with it, so that rows can be bisected

    @property
    def count(self) -> i64:
        return self._rows.count

    def add(self, sale: Sale) -> None:
        self._latest_trade_id = sale.trade_id or self._latest_trade_id
        rows = self._rows
        rows.put_small(self._latest_trade_id)
        rows.put_flag(sale.trade_id != 0)
        rows.put_small(sale.at)
        rows.put_small(sale.price)
        rows.put_number(sale.shares)
        rows.put_flag(sale.round_lot)
        rows.put_flag(sale.eligible)
        rows.put_text(sale.sale_id)
        rows.put_flag(sale.closing)
        sale.number = rows.end_row()
        if sale.closing:
            self._closing_prints.append(sale.number)

    def _read(self, number: i64) -> Sale:
        row = self._rows.read(number)
        latest_trade_id = row.small()
        trade_id = latest_trade_id if row.flag() else 0
        sale = Sale(
            row.small(), row.small(), row.number(), row.flag(), row.flag(), trade_id, row.text(),
            row.flag(),
        )  # fmt: skip
        sale.number = number
        return sale

    def remove(self, sale: Sale) -> None:
        self._broken.add(sale.number)

    def clear(self) -> None:
        self._first = self.count
        self._closing_prints = []

    def since(self, first: int) -> Iterator[Sale]:
        """From the one with this number."""
        return self._standing(range(max(first, int(self._first)), int(self.count)))

    def latest_first(self) -> Iterator[Sale]:
        return self._standing(range(int(self.count) - 1, int(self._first) - 1, -1))

    def closing_prints(self) -> list[Sale]:
        return list(self._standing(self._closing_prints))

    def _standing(self, numbers: range | list[int]) -> Iterator[Sale]:
        for number in numbers:
            if number not in self._broken:
                yield self._read(number)

    def of_trade(self, trade_id: int) -> Sale | None:
        sale = next(self.since(self._rows.bisect(trade_id)), None)
        return sale if sale is not None and sale.trade_id == trade_id else None
