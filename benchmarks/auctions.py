"""Pricing one huge cross, and a round of Auction Information for a whole market."""

import random
import statistics
from collections.abc import Iterator

from benchmarks.harness import PRICE, Figure, exchange_at, timed
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import AuctionInfo, Trade
from crossbook.engine.prices import CENT
from crossbook.engine.terms import Side, TimeInForce
from crossbook.engine.times import SECOND, time_of_day

CROSS_ORDERS = 496_000
LOCK_IN = time_of_day(15, 50)


def cross_orders(count: int) -> Iterator[tuple[bool, int, int]]:
    """Buy or sell, shares, and price (0 for one in ten, at market), over 2,000 prices."""
    chance = random.Random(count)
    for _ in range(count):
        price = 0 if chance.random() < 0.1 else PRICE + chance.randint(-1000, 1000) * CENT
        yield chance.random() < 0.5, chance.randint(1, 20) * 100, price


def on_close(id: str, symbol: str, buy: bool, shares: int, price: int) -> NewOrder:
    return NewOrder(id, symbol, Side.BUY if buy else Side.SELL, shares, price, TimeInForce.ON_CLOSE)


def measure() -> Iterator[Figure]:
    exchange = exchange_at(LOCK_IN - SECOND)
    for number, terms in enumerate(cross_orders(CROSS_ORDERS)):
        exchange.apply(exchange.now, on_close(str(number), "ZIEXT", *terms))
    seconds = []
    for second in range(5):  # each time after a change, so that nothing is reused
        exchange.apply(exchange.now, on_close(f"more{second}", "ZIEXT", True, 100, PRICE))
        with timed() as watch:
            (info,) = exchange.advance(LOCK_IN + second * SECOND)
        assert isinstance(info, AuctionInfo) and info.paired_shares
        seconds.append(watch.seconds)
    yield Figure("496,000 orders: priced", statistics.median(seconds) * 1e3, "ms", at_most=20)

    exchange.advance(time_of_day(15, 59, 59))
    with timed() as watch:
        events = exchange.advance(time_of_day(16))
    assert sum(isinstance(event, Trade) for event in events) == 1
    yield Figure("496,000 orders: every fill and cancel made", watch.seconds * 1e3, "ms")
