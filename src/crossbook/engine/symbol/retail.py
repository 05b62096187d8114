"""The Retail Liquidity Indicator: whether providers have a round lot at the midpoint."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.book import Book
from crossbook.engine.events.public import RetailLiquidity
from crossbook.engine.symbol.limits import Limits
from crossbook.engine.symbol.market import Market
from crossbook.engine.terms import Peg, RetailInterest


@final
class RetailIndicator:
    def __init__(self, market: Market, symbol: str, book: Book, round_lot: i64) -> None:
        self._interest = RetailInterest.NONE  # as last published
        self._market = market
        self._symbol = symbol
        self._book = book
        self._round_lot = round_lot

    def publish(self, buys: Limits, sells: Limits, available: bool) -> None:
        to_buy = available and self._is_on(buys)
        if available and self._is_on(sells):
            interest = RetailInterest.BOTH if to_buy else RetailInterest.SELL
        else:
            interest = RetailInterest.BUY if to_buy else RetailInterest.NONE
        if interest is not self._interest:
            self._interest = interest
            self._market.events.append(RetailLiquidity(self._market.now, self._symbol, interest))

    def _is_on(self, limits: Limits) -> bool:
        if limits.midpoint_improvement < self._market.rules.retail_improvement_price:
            return False
        midpoint = limits.pegged(Peg.MIDPOINT, 0)
        level = self._book.side(limits.sign).at_or_behind(midpoint)
        if level is None or level.rank != midpoint:
            return False
        return level.hidden.provider_shares >= self._round_lot
