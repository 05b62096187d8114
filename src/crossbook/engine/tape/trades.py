"""The day's trades here, kept so that any of them can be broken."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.events.public import Trade
from crossbook.engine.rows import Rows
from crossbook.engine.terms import Auction

_NO_CROSS: Final = ""


@final
class Trades:
    def __init__(self) -> None:
        self._rows = Rows()  # by trade id, from 1
        self._broken: set[int] = set()

    @property
    def next_id(self) -> i64:
        return self._rows.count + 1

    def add(self, trade: Trade) -> None:
        assert trade.trade_id == self.next_id, "trade ids have no gaps"
        rows = self._rows
        rows.put_small(trade.at)
        rows.put_text(trade.symbol)
        rows.put_small(trade.qty)
        rows.put_small(trade.price)
        rows.put_text(_NO_CROSS if trade.cross is None else trade.cross)
        rows.put_flag(trade.iso)
        rows.put_flag(trade.regular)
        rows.put_flag(trade.odd_lot)
        rows.put_flag(trade.exempt)
        rows.end_row()

    def get(self, trade_id: int) -> Trade | None:
        """None if there is no such trade, or it has been broken."""
        if not 0 < trade_id < int(self.next_id) or trade_id in self._broken:
            return None
        row = self._rows.read(trade_id - 1)
        at, symbol, qty, price = row.small(), row.text(), row.small(), row.small()
        cross = row.text()
        return Trade(
            at, symbol, trade_id, qty, price, None if cross == _NO_CROSS else Auction(cross),
            row.flag(), row.flag(), row.flag(), row.flag(),
        )  # fmt: skip

    def note_broken(self, trade: Trade) -> None:
        self._broken.add(trade.trade_id)
