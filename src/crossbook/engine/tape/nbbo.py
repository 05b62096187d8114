"""The Protected NBBO: the better of the away quote and this exchange's. A missing side is 0."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.prices import nearest_tick


@final
class Nbbo:
    def __init__(self) -> None:
        self.away_bid: i64 = 0
        self.away_ask: i64 = 0
        self.own_bid: i64 = 0
        self.own_ask: i64 = 0
        self.bid: i64 = 0
        self.ask: i64 = 0

    def set_away_quote(self, bid: i64, ask: i64) -> None:
        """The NBBO follows at the next `set_own_quote`, when the symbol's limits are refreshed."""
        self.away_bid = bid
        self.away_ask = ask

    def set_own_quote(self, bid: i64, ask: i64) -> None:
        self.own_bid = bid
        self.own_ask = ask
        self.bid = max(self.away_bid, self.own_bid)
        if self.away_ask and self.own_ask:
            self.ask = min(self.away_ask, self.own_ask)
        else:
            self.ask = self.away_ask or self.own_ask

    @property
    def is_crossed(self) -> bool:
        return 0 < self.ask < self.bid

    @property
    def has_midpoint(self) -> bool:
        return 0 < self.bid <= self.ask

    def round_sale(self, price: i64) -> i64:
        """A last sale as a tie breaker: the nearest tick or the midpoint, whichever is closer.

        Rule 11.231(c)(1)(iv). Ties round up.
        """
        tick = nearest_tick(price)
        if not price or not self.has_midpoint:
            return tick
        midpoint = (self.bid + self.ask) // 2
        if abs(midpoint - price) == abs(tick - price):
            return max(midpoint, tick)
        return midpoint if abs(midpoint - price) < abs(tick - price) else tick
