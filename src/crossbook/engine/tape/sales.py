"""The day's sales, here and away, and the last-sale prices that the rules take from them."""

from typing import final

from mypy_extensions import i64, mypyc_attr


@final
@mypyc_attr(acyclic=True)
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
        self.while_halted = False  # it was made in a halt that is not yet over


@final
class Sales:
    """With no sale, each price is the previous close, or for an IPO the issue price."""

    def __init__(self, previous_close: i64) -> None:
        self.log: list[Sale] = []
        self.previous_close = previous_close
        self.collar_reference = previous_close  # Rule 11.190(f)(1)(A)
        self.consolidated = previous_close  # Rule 11.350(a)(6) and (19)
        self.here = previous_close  # Rule 11.350(a)(7)
        self.today: i64 = 0  # the last eligible sale of the day, with no stand-in
        self._latest = previous_close  # as `consolidated`, but not frozen by a halt

    def add(self, sale: Sale, halted: bool) -> None:
        sale.while_halted = halted
        self.log.append(sale)
        self._count(sale)

    def remove(self, sale: Sale) -> None:
        self.log.remove(sale)
        self._recount()

    def find(self, trade_id: int, sale_id: str) -> Sale | None:
        """A trade here by its `trade_id`, or the latest away sale with a `sale_id`."""
        for sale in reversed(self.log):
            if (trade_id or sale_id) and sale.trade_id == trade_id and sale.sale_id == sale_id:
                return sale
        return None

    def start_from_issue_price(self, price: i64) -> None:
        """Rule 11.350(a)(6)(B) and (7)(B)."""
        self.log.clear()
        self.previous_close = price
        self._recount()

    def _recount(self) -> None:
        self.collar_reference = self.previous_close
        self.consolidated = self.previous_close
        self.here = self.previous_close
        self.today = 0
        self._latest = self.previous_close
        for sale in self.log:
            self._count(sale)

    def end_halt(self) -> None:
        """Away sales made during a halt count once it is over."""
        self.consolidated = self._latest
        for sale in reversed(self.log):
            if not sale.while_halted:
                break
            sale.while_halted = False

    def first_eligible(self) -> int:
        """Rule 11.350(a)(15). Zero with none."""
        for sale in self.log:
            if sale.eligible:
                return sale.price
        return 0

    def away_close(self) -> int:
        """For a symbol listed elsewhere: the last closing print, or else the last sale."""
        closing = [sale.price for sale in self.log if sale.closing]
        return closing[-1] if closing else self.consolidated

    def closing_vwap(self, since: int) -> int:
        """Rule 11.350(d)(4)(B), to the nearest $0.0001. Zero with no sale to average."""
        value = 0
        shares = 0
        for sale in self.log:
            if sale.closing or (sale.eligible and sale.at >= since):
                value += sale.price * sale.shares
                shares += sale.shares
        return (2 * value + shares) // (2 * shares) if shares else 0

    def _count(self, sale: Sale) -> None:
        if sale.round_lot or sale.eligible:
            self.collar_reference = sale.price
        if sale.eligible:
            self._latest = self.today = sale.price
            if not sale.while_halted:
                self.consolidated = sale.price
            if sale.trade_id:
                self.here = sale.price
