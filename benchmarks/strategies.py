"""A strategy over a thousand seeded closes of one symbol, beside the market alone."""

import os
from collections.abc import Iterator

from benchmarks.harness import DAY, Figure, interleaved, timed
from crossbook import Simulation, Strategy
from crossbook.engine.times import SECOND, time_of_day
from crossbook.simulation.market.market import WARM_UP_NS, SimulatedMarket
from crossbook.simulation.offline import OfflineDay, chosen, listed_first
from crossbook.venue.settings import load_settings

CLOSES = 1_000
SAMPLE = range(1, 21)
SYMBOL = "ZIEXT"
START = time_of_day(15, 45)
END = time_of_day(16) + SECOND


class Closer(Strategy):
    """It looks at every quote, trade and Auction Information message, and meets the imbalance."""

    seen = 0

    def on_quote(self, quote):
        self.seen += 1

    def on_trade(self, trade):
        self.seen += 1

    def on_auction_information(self, info):
        if info.seconds_left == 540 and info.imbalance_side != "none":
            side = "sell" if info.imbalance_side == "buy" else "buy"
            self.order(SYMBOL, side, 1_000, round(info.reference_price, 2), tif="on_close")


def close(seed: int | None = None) -> Simulation:
    return Simulation(seed=seed, symbols=SYMBOL, date=DAY.date, start="15:45:00", end="16:00:01")


def with_a_strategy() -> float:
    with timed() as watch:
        for seed in SAMPLE:
            close(seed).run(Closer())
    return watch.seconds / len(SAMPLE)


def market_alone() -> float:
    settings = load_settings(None)
    steps = listed_first(chosen(settings.symbols, [SYMBOL]), [], settings.rules)
    with timed() as watch:
        for seed in SAMPLE:
            day = OfflineDay(DAY, settings.rules)
            market = SimulatedMarket(
                day.exchange, day.send, settings.market, seed, START - WARM_UP_NS
            )
            for _ in day.play(market, steps, END):
                pass
    return watch.seconds / len(SAMPLE)


def measure() -> Iterator[Figure]:
    seconds = interleaved({"strategy": with_a_strategy, "alone": market_alone}, 3)
    yield Figure("One close, with a strategy", seconds["strategy"] * 1e3, "ms")
    yield Figure("One close, with no feeds and no strategy", seconds["alone"] * 1e3, "ms")
    workers = min(2, os.cpu_count() or 1)
    with timed() as watch:
        study = close().study(Closer(), seeds=CLOSES, workers=workers)
    assert study.auctions.row_count == CLOSES and study.fills.row_count, "a close did not match"
    yield Figure(f"{CLOSES:,} closes, in {workers} processes", watch.seconds, "s", at_most=120)
