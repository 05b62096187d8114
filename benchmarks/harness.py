"""Runs contenders in turn, and gathers figures."""

import gc
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.exchange import Exchange
from crossbook.engine.prices import DOLLAR
from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.venue.process import GC_THRESHOLDS

GROUPS = (
    "matching",
    "auctions",
    "scaling",
    "throughput",
    "latency",
    "restart",
    "load",
    "replicated",
    "fairness",
    "captures",
    "market",
    "strategies",
    "replay",
    "newcomer",
)
ONLINE_GROUPS = ("newcomer",)  # pip must reach its index, so these run outside the namespace
DAY = Day("2026-01-05", 1_767_589_200 * 10**9)
PRICE = 100 * DOLLAR


@dataclass(frozen=True)
class Figure:
    measure: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


def interleaved(contenders: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """Each contender's median. They take turns, so a slow spell of the machine hits all alike."""
    results: dict[str, list[float]] = {name: [] for name in contenders}
    for number in range(1, rounds + 1):
        _show_in_passing(f"  round {number} of {rounds}")
        for name, run in contenders.items():
            results[name].append(run())
    _show_in_passing("")
    return {name: statistics.median(values) for name, values in results.items()}


def _show_in_passing(words: str) -> None:
    """On a terminal, in the line that the next figure will take."""
    if sys.stdout.isatty():
        print(f"\r\x1b[K{words}", end="", flush=True)


def percentile(ordered: Sequence[float], share: float) -> float:
    return ordered[min(len(ordered) - 1, int(len(ordered) * share))]


class Stopwatch:
    seconds = 0.0


@contextmanager
def timed() -> Iterator[Stopwatch]:
    """The collector stays on, set as the service sets it."""
    gc.set_threshold(*GC_THRESHOLDS)
    gc.collect()
    watch = Stopwatch()
    start = time.perf_counter()
    yield watch
    watch.seconds = time.perf_counter() - start


def exchange_at(at: int, symbols: Sequence[str] = ("ZIEXT",)) -> Exchange:
    """Listed at `at`, so that no earlier auction has to be run."""
    exchange = Exchange(DAY, Rules())
    for symbol in symbols:
        exchange.apply(at, ListSymbol(symbol, previous_close=PRICE))
    return exchange
