"""The day's fills on this exchange, in trade order, kept for busts."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.events.reports import Fill
from crossbook.engine.rows import Rows
from crossbook.engine.terms import Auction, Liquidity
from crossbook.gateway.orders.day_orders import DayOrders
from crossbook.gateway.orders.records import OrderRecord

_LIQUIDITIES: Final = list(Liquidity)
_NO_CROSS: Final = ""


@final
class DayFills:
    """They are numbered from 1, as in their ExecIDs."""

    def __init__(self, orders: DayOrders, rows: Rows) -> None:
        self.rows = rows
        self._orders = orders

    @property
    def count(self) -> i64:
        return self.rows.count

    def add(self, fill: Fill, order: OrderRecord) -> i64:
        """Returns its number."""
        rows = self.rows
        rows.put_small(fill.trade_id)
        rows.put_small(order.number)
        rows.put_small(fill.at)
        rows.put_small(fill.qty)
        rows.put_small(fill.price)
        rows.put_small(fill.leaves)
        rows.put_small(_LIQUIDITIES.index(fill.liquidity))
        rows.put_text(_NO_CROSS if fill.cross is None else fill.cross)
        rows.put_flag(fill.displayed)
        rows.put_flag(fill.internal)
        rows.put_flag(fill.unstable)
        return rows.end_row() + 1

    def get(self, number: i64) -> tuple[Fill, OrderRecord]:
        row = self.rows.read(number - 1)
        trade_id, order = row.small(), self._orders.get(row.small())
        at, qty, price, leaves = row.small(), row.small(), row.small(), row.small()
        liquidity, cross = _LIQUIDITIES[row.small()], row.text()
        fill = Fill(
            at, order.symbol, order.id, qty, price, leaves, trade_id, liquidity,
            None if cross == _NO_CROSS else Auction(cross), row.flag(), row.flag(), row.flag(),
        )  # fmt: skip
        return fill, order

    def trade_id_of(self, number: i64) -> i64:
        return self.rows.read(number - 1).small()

    def comp_id_of(self, number: i64) -> str:
        row = self.rows.read(number - 1)
        row.small()
        return self._orders.comp_id_of(row.small())

    def numbers_in(self, trade_id: int) -> range:
        return range(self.rows.bisect(trade_id) + 1, self.rows.bisect(trade_id + 1) + 1)
