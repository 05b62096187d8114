"""Fill-or-kill and a composite minimum, against the same order sent as IOC."""

import random
from collections import Counter

import pytest

from crossbook.engine.commands.operator import AwayQuote, ListSymbol, SetShortSaleTest
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import Rules
from crossbook.engine.terms import MinQtyMode, Peg, Side, TimeInForce
from crossbook.engine.times import HOUR
from tests.engine.continuous.test_reference import comparable
from tests.engine.support import DAY, Floor, pick

NOW = 10 * HOUR


def random_book(chance):
    """Mostly sells, of the kinds that make a match hard to foresee."""

    def price():
        return 100_000 + 100 * chance.randint(0, 4)

    commands = [
        ListSymbol("Z", previous_close=100_000),
        SetShortSaleTest("Z", chance.random() < 0.2),
    ]
    for number in range(chance.randint(2, 7)):
        side = chance.choice([Side.SELL] * 4 + [Side.SELL_SHORT, Side.BUY])
        order = NewOrder(f"o{number}", "Z", side, chance.choice([150, 300, 500]), price())
        order.agid = chance.choice(["", "", "", "A1"])
        match chance.choice(["plain", "reserve", "reserve", "minimum", "peg"]):
            case "reserve":
                order.display = chance.choice([50, 100, 140])
            case "minimum":
                order.display, order.min_qty = 0, chance.choice([100, 250, 400])
                order.min_qty_mode = chance.choice(list(MinQtyMode))
            case "peg":
                order.peg = chance.choice(list(Peg))
        commands.append(order)
        if chance.random() < 0.4:
            commands.append(AwayQuote("Z", price(), price() + 400))
    return commands


def outcome(book, rules, order):
    """The order's events, the shares that it filled, and what a last sweep then finds."""
    exchange = Exchange(DAY, rules)
    for command in book:
        exchange.apply(NOW, command)
    events = exchange.apply(NOW, order) if order else []
    filled = sum(event.qty for event in events if event.NAME == "fill" and event.id == "x")
    sweep = NewOrder("sweep", "Z", Side.BUY, 5_000, 105_000, TimeInForce.IOC, "MEMC")
    return comparable(events), filled, comparable(exchange.apply(NOW, sweep))


@pytest.mark.parametrize("kind", ["fok", "composite"])
def test_it_trades_exactly_when_the_same_order_as_ioc_fills_enough(kind):
    seen = Counter()
    for seed in range(600):
        chance = random.Random(seed)
        book, qty = random_book(chance), chance.choice([100, 250, 300, 500, 800])
        rules = Rules(max_trades_at_once=chance.choice([3, 1_000, 1_000]))
        agid = chance.choice(["", "", "A1O", "A1D", "A1S"])
        ioc, picky = (
            NewOrder("x", "Z", Side.BUY, qty, 100_400, TimeInForce.IOC, agid=agid) for _ in range(2)
        )
        if kind == "fok":
            picky.tif, needed = TimeInForce.FOK, qty
        else:
            picky.min_qty = needed = qty - 50
        as_ioc, (events, filled, after) = outcome(book, rules, ioc), outcome(book, rules, picky)
        if as_ioc[1] >= needed:
            assert (events, filled, after) == as_ioc, f"seed {seed}"
        else:
            assert [event.NAME for event in events] == ["accepted", "canceled"], f"seed {seed}"
            assert after == outcome(book, rules, None)[2], f"seed {seed}: the book has changed"
        seen["filled" if filled else "killed, but would part fill" if as_ioc[1] else "killed"] += 1
    assert min(seen.values()) > 20 and len(seen) == 3


def test_an_order_that_a_killed_order_passed_can_still_be_cancelled():
    floor = Floor("10:00:00")
    floor.sell("s", 100, "10.00")
    floor.buy("fok", 200, "10.00", tif="fok")
    assert pick(floor.cancel("s"), "canceled", "qty") == [100]
