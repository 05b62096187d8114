"""One symbol's settings, as the whole numbers that its traders work with."""

from math import isqrt
from typing import Final, final

from crossbook.engine.copying import Copyable
from crossbook.engine.prices import CENT, DOLLAR, portion
from crossbook.engine.times import MINUTE, NEVER
from crossbook.simulation.settings import MarketSettings, SymbolSettings

MILLION: Final = 1_000_000

_MINUTES_IN_A_DAY: Final = 390
_LOTS_IN_100_TRADES: Final = 125  # follows from the sizes in `investors`
_LEAST_TRADES_A_DAY: Final = 200  # so that even an idle symbol has auctions of some size
_RESIZES_TO_A_TRADE: Final = 4
_USUAL_SPREAD_TICKS: Final = 2
_USUAL_SPREAD_BPS: Final = 4
_LEVEL_GAP_BPS: Final = 3


def tick_at(price: int) -> int:
    return CENT if price >= DOLLAR else 1


def level_gap(price: int) -> int:
    """How far apart the market makers' prices are."""
    return _in_ticks(price, _LEVEL_GAP_BPS, 1)


def _in_ticks(price: int, basis_points: int, least: int) -> int:
    tick = tick_at(price)
    return max(least, portion(price, basis_points) // tick) * tick


@final
class Profile(Copyable):
    def __init__(self, market: MarketSettings, own: SymbolSettings, symbol_count: int) -> None:
        shared = min(market.activity, market.total_activity / max(1, symbol_count))
        activity = shared if own.activity is None else own.activity
        volatility = market.volatility if own.volatility is None else own.volatility
        trades = round(activity * _MINUTES_IN_A_DAY)
        steps = max(trades, _LEAST_TRADES_A_DAY)
        self.starting_price = own.starting_price
        self.away_levels = market.away_levels
        # The mean times between takers, between changes of a quote's size, and between price steps
        self.order_gap_ns = _MINUTES_IN_A_DAY * MINUTE // trades if trades else NEVER
        self.resize_gap_ns = self.order_gap_ns // _RESIZES_TO_A_TRADE if trades else NEVER
        self.step_gap_ns = _MINUTES_IN_A_DAY * MINUTE // steps
        self.step_millionths = round(volatility * 10_000) * 1_000 // isqrt(steps * MILLION)
        self.daily_lots = steps * _LOTS_IN_100_TRADES // 100
        self.auction_orders = max(3, min(steps // 130, 40))  # on each side
        self._spread_ticks = own.spread or market.spread or 0

    def spread(self, price: int) -> int:
        if self._spread_ticks:
            return self._spread_ticks * tick_at(price)
        return _in_ticks(price, _USUAL_SPREAD_BPS, _USUAL_SPREAD_TICKS)
