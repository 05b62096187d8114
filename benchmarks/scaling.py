"""Time and memory for each item, at one size and at ten times that size."""

import gc
import random
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.auctions import LOCK_IN, on_close
from benchmarks.harness import PRICE, Figure, exchange_at, interleaved, timed
from benchmarks.matching import Workload, run_prebuilt
from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.commands.orders import Cancel, NewOrder
from crossbook.engine.exchange import Exchange
from crossbook.engine.prices import CENT
from crossbook.engine.terms import Peg, Side
from crossbook.engine.times import HOUR, SECOND

NOW = 10 * HOUR


def resting(count: int, prices: int, peg: Peg | None = None) -> Exchange:
    exchange = exchange_at(NOW)
    exchange.apply(NOW, AwayQuote("ZIEXT", PRICE, PRICE + 10 * CENT))
    for number in range(count):
        price = PRICE - (1 + number % prices) * CENT if prices else 0
        exchange.apply(NOW, NewOrder(f"CB{number}", "ZIEXT", Side.BUY, 100, price, peg=peg))
    return exchange


def cancel_in_one_level(count: int) -> float:
    exchange = resting(count, 1)
    cancels = [Cancel(f"CB{number}") for number in random.Random(1).sample(range(count), 5_000)]
    with timed() as watch:
        for cancel in cancels:
            exchange.apply(NOW, cancel)
    return watch.seconds / len(cancels)


def open_and_close_a_level(prices: int) -> float:
    """Above the Order Collar nothing slides a sell, so there is room for any number of prices."""
    exchange = exchange_at(NOW)
    for number in range(prices):
        exchange.apply(
            NOW, NewOrder(str(number), "ZIEXT", Side.SELL, 100, PRICE + 2 * number * CENT)
        )
    chance = random.Random(1)
    odd_ticks = [PRICE + (2 * chance.randrange(prices) + 1) * CENT for _ in range(5_000)]
    with timed() as watch:
        for number, price in enumerate(odd_ticks):
            exchange.apply(NOW, NewOrder(f"n{number}", "ZIEXT", Side.SELL, 100, price))
            exchange.apply(NOW, Cancel(f"n{number}"))
    return watch.seconds / len(odd_ticks)


def quote_changes(exchange: Exchange, count: int) -> float:
    quotes = [AwayQuote("ZIEXT", PRICE, PRICE + (12 - n % 2 * 2) * CENT) for n in range(count)]
    with timed() as watch:
        for quote in quotes:
            exchange.apply(NOW, quote)
    return watch.seconds / count


def reprice_pegs(count: int) -> float:
    return quote_changes(resting(count, 0, Peg.MIDPOINT), 10) / count


def quote_past_pegs(count: int) -> float:
    return quote_changes(resting(count, 100, Peg.MIDPOINT), 5_000)


def inform(symbols: int) -> float:
    names = [f"S{number}" for number in range(symbols)]
    exchange = exchange_at(LOCK_IN - SECOND, names)
    for name in names:
        for n in range(10):
            exchange.apply(
                exchange.now, on_close(f"{name}.{n}", name, n < 5, 100, PRICE - n * CENT)
            )
    with timed() as watch:
        exchange.advance(LOCK_IN)
    return watch.seconds / symbols


def match(resting_orders: int) -> float:
    return 1 / run_prebuilt(Workload(resting_orders, 50_000))


def bytes_per_order(count: int) -> float:
    gc.collect()
    tracemalloc.start()
    exchange = resting(count, 100)
    used = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert exchange.on_continuous_book("CB0")
    return used / count


def longest_pauses(count: int) -> tuple[float, float]:
    """The slowest command while so many orders come to rest, and a full collection afterwards."""
    exchange = exchange_at(NOW)
    slowest = 0.0
    with timed():
        for number in range(count):
            order = NewOrder(f"CB{number}", "ZIEXT", Side.BUY, 100, PRICE - number % 100 * CENT)
            start = time.perf_counter()
            exchange.apply(NOW, order)
            slowest = max(slowest, time.perf_counter() - start)
    start = time.perf_counter()
    gc.collect()
    return slowest, time.perf_counter() - start


def measure() -> Iterator[Figure]:
    cases: list[tuple[str, Callable[[int], float], int, str]] = [
        ("A command of the mixed stream", match, 10_000, "resting"),
        ("A cancel in one level", cancel_in_one_level, 20_000, "deep"),
        ("A level opened and closed", open_and_close_a_level, 2_000, "levels"),
        ("A peg repriced", reprice_pegs, 1_000, "pegs"),
        ("A quote that moves no peg", quote_past_pegs, 1_000, "pegs"),
        ("A symbol's Auction Information", inform, 1_000, "symbols"),
    ]
    for name, run, size, what in cases:
        sizes = {f"{name}, {n:,} {what}": partial(run, n) for n in (size, 10 * size)}
        for label, seconds in interleaved(sizes, 3).items():
            yield Figure(label, seconds * 1e6, "µs")
    for count in (50_000, 500_000):
        used = bytes_per_order(count)
        yield Figure(f"Memory for a resting order, {count:,} resting", used, "bytes", at_most=500)
    slowest, collection = longest_pauses(1_000_000)
    yield Figure("The slowest command on the way to 1,000,000 resting", slowest * 1e3, "ms")
    yield Figure("A full collection with 1,000,000 resting", collection * 1e3, "ms")
