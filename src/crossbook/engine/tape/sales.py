"""The last-sale prices that the rules take from the day's sales, here and away."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.tape.sale_log import Sale, SaleLog


@final
class Sales:
    """With no sale, each price is the previous close, or for an IPO the issue price."""

    def __init__(self, previous_close: i64) -> None:
        self.previous_close = previous_close
        self.collar_reference = previous_close  # Rule 11.190(f)(1)(A)
        self.consolidated = previous_close  # Rule 11.350(a)(6) and (19)
        self.here = previous_close  # Rule 11.350(a)(7)
        self.today: i64 = 0  # the last eligible sale of the day, with no stand-in
        self._latest = previous_close  # as `consolidated`, but not frozen by a halt
        self._log = SaleLog()
        self._halted_from: i64 = 0  # sales from this number on were made in a halt that goes on
        self._eligible_from: i64 = 0  # none before this number is eligible

    def add(self, sale: Sale, halted: bool) -> None:
        self._log.add(sale)
        if not halted:
            self._halted_from = self._log.count
        if not self.today:
            self._eligible_from = sale.number
        self._count(sale)

    def remove(self, sale: Sale) -> None:
        self._log.remove(sale)
        self._recount()

    def find(self, trade_id: int, sale_id: str) -> Sale | None:
        """A trade here by its `trade_id`, or the latest away sale with a `sale_id`."""
        if trade_id:
            return self._log.of_trade(trade_id)
        if not sale_id:
            return None
        return next((sale for sale in self._log.latest_first() if sale.sale_id == sale_id), None)

    def has_traded_here(self) -> bool:
        return any(sale.trade_id for sale in self._log.latest_first())

    def start_from_issue_price(self, price: i64) -> None:
        """Rule 11.350(a)(6)(B) and (7)(B)."""
        self._log.clear()
        self.previous_close = price
        self._recount()

    def _recount(self) -> None:
        self.collar_reference = self.previous_close
        self.consolidated = self.previous_close
        self.here = self.previous_close
        self.today = 0
        self._latest = self.previous_close
        first = 0
        for sale in self._log.latest_first():
            if sale.trade_id and sale.eligible and sale.number < self._halted_from:
                first = sale.number  # it sets every price, so no earlier sale matters
                break
        for sale in self._log.since(first):
            self._count(sale)

    def end_halt(self) -> None:
        """Away sales made during a halt count once it is over."""
        self.consolidated = self._latest
        self._halted_from = self._log.count

    def first_eligible(self) -> int:
        """Rule 11.350(a)(15). Zero with none."""
        for sale in self._log.since(self._eligible_from):
            if sale.eligible:
                return sale.price
        return 0

    def away_close(self) -> int:
        """For a symbol listed elsewhere: the last closing print, or else the last sale."""
        closing = self._log.closing_prints()
        return closing[-1].price if closing else self.consolidated

    def closing_vwap(self, since: int) -> int:
        """Rule 11.350(d)(4)(B), to the nearest $0.0001. Zero with no sale to average."""
        averaged = self._log.closing_prints()
        for sale in self._log.latest_first():
            if sale.at < since:
                break
            if sale.eligible and not sale.closing:
                averaged.append(sale)
        value = sum([int(sale.price) * sale.shares for sale in averaged])
        shares = sum([sale.shares for sale in averaged])
        return (2 * value + shares) // (2 * shares) if shares else 0

    def _count(self, sale: Sale) -> None:
        if sale.round_lot or sale.eligible:
            self.collar_reference = sale.price
        if sale.eligible:
            self._latest = self.today = sale.price
            if sale.number < self._halted_from:
                self.consolidated = sale.price
            if sale.trade_id:
                self.here = sale.price
