"""The engine beside bourse (Rust) and liquibook (C++), on one stream of orders and cancels."""

import random
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Any

import bourse
import liquibook

from benchmarks.harness import PRICE, Figure, exchange_at, interleaved, timed
from crossbook.engine.commands.orders import Cancel, NewOrder
from crossbook.engine.events.public import Trade
from crossbook.engine.prices import CENT
from crossbook.engine.record import Command
from crossbook.engine.terms import Side
from crossbook.engine.times import HOUR

COMMANDS = 200_000
ROUNDS = 7
TICKS = 50  # passive orders rest up to this far from $100.00


Action = tuple[int, str, bool, int, int]  # number, id, buy, shares (0 is a cancel), price


class Workload:
    """50% passive adds, 40% cancels of live orders, 10% marketable limit orders that fill whole."""

    def __init__(self, resting: int, commands: int = COMMANDS) -> None:
        self._chance = random.Random(resting)
        self._levels: dict[int, dict[int, int]] = defaultdict(dict)
        self._live: dict[int, int] = {}
        self._pool: list[int] = []
        self._ids: list[str] = []
        self.volume = 0
        self.setup = [self._add() for _ in range(resting)]
        self.actions = [self._next(resting) for _ in range(commands)]

    def _next(self, resting: int) -> Action:
        roll = self._chance.random()
        if roll < 0.5:
            return self._add()
        return self._cancel() if roll < 0.9 else self._take(len(self._live) > resting)

    def _order(self, buy: bool, shares: int, price: int) -> Action:
        self._ids.append(f"CB{len(self._ids)}")
        return len(self._ids) - 1, self._ids[-1], buy, shares, price

    def _add(self) -> Action:
        buy = self._chance.random() < 0.5
        price = PRICE + self._chance.randint(1, TICKS) * (-CENT if buy else CENT)
        shares = self._chance.randint(1, 5) * 100
        self._levels[price][len(self._ids)] = shares
        self._live[len(self._ids)] = price
        self._pool.append(len(self._ids))
        return self._order(buy, shares, price)

    def _cancel(self) -> Action:
        pool = self._pool
        while True:
            index = self._chance.randrange(len(pool))
            pool[index], pool[-1] = pool[-1], pool[index]
            number = pool.pop()
            if number in self._live:
                del self._levels[self._live.pop(number)][number]
                return number, self._ids[number], False, 0, 0

    def _take(self, larger: bool) -> Action:
        """Its size keeps the number of resting orders steady."""
        buy = self._chance.random() < 0.5
        step = CENT if buy else -CENT
        shares = left = self._chance.randint(*((3, 5) if larger else (1, 3))) * 100
        price = PRICE
        while left:
            price += step
            assert abs(price - PRICE) <= TICKS * CENT, "one side of the book ran dry"
            level = self._levels[price]
            while left and level:
                number = next(iter(level))
                taken = min(left, level[number])
                left -= taken
                level[number] -= taken
                if not level[number]:
                    del level[number], self._live[number]
        self.volume += shares
        return self._order(buy, shares, price)


def commands(actions: list[Action]) -> Iterator[Command]:
    buy_side, sell_side = Side.BUY, Side.SELL
    for _, id, buy, shares, price in actions:
        if shares:
            yield NewOrder(id, "ZIEXT", buy_side if buy else sell_side, shares, price)
        else:
            yield Cancel(id)


def run_crossbook(workload: Workload) -> float:
    """As a user must: each command is built in Python, in the loop that is timed."""
    now = 10 * HOUR
    apply = exchange_at(now).apply
    buy_side, sell_side = Side.BUY, Side.SELL

    def play(actions: list[Action]) -> None:
        for _, id, buy, shares, price in actions:
            if shares:
                apply(now, NewOrder(id, "ZIEXT", buy_side if buy else sell_side, shares, price))
            else:
                apply(now, Cancel(id))

    play(workload.setup)
    with timed() as watch:
        play(workload.actions)
    return len(workload.actions) / watch.seconds


def run_prebuilt(workload: Workload) -> float:
    """Only `Exchange.apply` is timed."""
    now = 10 * HOUR
    apply = exchange_at(now).apply
    for command in commands(workload.setup):
        apply(now, command)
    stream = list(commands(workload.actions))
    with timed() as watch:
        for command in stream:
            apply(now, command)
    return len(workload.actions) / watch.seconds


def crossbook_volume(workload: Workload) -> int:
    exchange = exchange_at(10 * HOUR)
    stream = commands(workload.setup + workload.actions)
    events = (event for command in stream for event in exchange.apply(exchange.now, command))
    return sum(event.qty for event in events if isinstance(event, Trade))


def run_bourse(workload: Workload) -> float:
    book = bourse.core.OrderBook(0, CENT)
    place, cancel, set_time = book.place_order, book.cancel_order, book.set_time

    def play(actions: list[Action]) -> None:
        for number, _, buy, shares, price in actions:
            if shares:
                set_time(number)  # it keys its queues by time, which must differ
                place(buy, shares, 0, price)
            else:
                cancel(number)

    play(workload.setup)
    with timed() as watch:
        play(workload.actions)
    assert sum(trade[3] for trade in book.get_trades()) == workload.volume
    return len(workload.actions) / watch.seconds


class Listener(liquibook.OrderListener):
    volume = 0

    def on_accept(self, order: Any) -> None:
        pass

    def on_cancel(self, order: Any) -> None:
        pass

    def on_fill(self, order: Any, matched: Any, shares: int, price: int) -> None:
        self.volume += shares


def run_liquibook(workload: Workload) -> float:
    book, listener = liquibook.DepthOrderBook(), Listener()
    book.set_order_listener(listener)
    orders: list[Any] = []
    add, cancel, keep, make = book.add, book.cancel, orders.append, liquibook.SimpleOrder

    def play(actions: list[Action]) -> None:
        for number, _, buy, shares, price in actions:
            if shares:
                keep(order := make(buy, price, shares))
                add(order)
            else:
                cancel(orders[number])

    play(workload.setup)
    with timed() as watch:
        play(workload.actions)
    assert listener.volume == workload.volume
    return len(workload.actions) / watch.seconds


def measure() -> Iterator[Figure]:
    for resting in (1_000, 10_000):
        workload = Workload(resting)
        assert crossbook_volume(workload) == workload.volume
        runs = {
            "Crossbook": run_crossbook,
            "Crossbook, with commands ready made": run_prebuilt,
            "bourse": run_bourse,
            "liquibook": run_liquibook,
        }
        rates = interleaved({name: partial(run, workload) for name, run in runs.items()}, ROUNDS)
        where = f"{resting:,} resting"
        for name, rate in rates.items():
            yield Figure(f"{where}: {name}", rate, "commands/s")
        for peer, target in (("bourse", 0.7), ("liquibook", 1.5)):
            ratio = rates["Crossbook"] / rates[peer]
            yield Figure(f"{where}: Crossbook / {peer}", ratio, "x", at_least=target)
