"""The best away quotes, as a replay's commands and routed fills leave them."""

from typing import NamedTuple

from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.events.reports import Fill
from crossbook.engine.terms import AwayVenue


class _Shown(NamedTuple):
    price: int
    size: int  # 0 if none was given


class AwayQuotes:
    def __init__(self) -> None:
        self._sides: dict[tuple[str, bool], dict[AwayVenue, _Shown]] = {}  # True for offers

    def quote(self, quote: AwayQuote) -> None:
        self._side(quote.symbol, False)[quote.venue] = _Shown(quote.bid, quote.bid_size)
        self._side(quote.symbol, True)[quote.venue] = _Shown(quote.ask, quote.ask_size)

    def take(self, fill: Fill) -> None:
        for offers in (False, True):
            side = self._side(fill.symbol, offers)
            if fill.venue in side and side[fill.venue].price == fill.price:
                left = side[fill.venue].size - fill.qty
                side[fill.venue] = _Shown(fill.price if left > 0 else 0, left)
                return

    def best(self, symbol: str, offers: bool) -> int:
        prices = [each.price for each in self._side(symbol, offers).values() if each.price]
        return min(prices, default=0) if offers else max(prices, default=0)

    def _side(self, symbol: str, offers: bool) -> dict[AwayVenue, _Shown]:
        return self._sides.setdefault((symbol, offers), {})
