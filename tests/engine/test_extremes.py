"""The largest numbers that users can type. Compiled, one that overflows would stop the venue."""

import contextlib
import os
import random

import pytest

from crossbook.engine.digest import fold
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import HIGHEST_PRICE, MOST_SHARES, Rules
from crossbook.engine.times import time_of_day
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import price_text
from crossbook.marketdata.publisher import Publisher
from crossbook.scenario import parse_command
from crossbook.scenario.commands import FORMS, INTEGER, command_object
from crossbook.scenario.rules import parse_rules, rules_object
from tests.engine.random_day import END, RandomDay
from tests.engine.support import DAY, Floor, pick, refusal

SEEDS = int(os.environ.get("CROSSBOOK_SEEDS", "30"))
LARGEST = 10**18 - 1
NUMBERS = [LARGEST, -LARGEST, 0, 1, 2**31, 2**32, 2**53, HIGHEST_PRICE, MOST_SHARES, 10_000, 10]


def stretched(command, chance):
    """The command with one of its numbers at an extreme, if a scenario can say that."""
    line = command_object(command)
    kinds = FORMS[line["do"]].fields
    names = [name for name, kind in kinds.items() if kind.label in ("N", "PRICE")]
    if names and chance.random() < 0.25:
        name, number = chance.choice(names), chance.choice(NUMBERS)
        line[name] = number if kinds[name] is INTEGER else price_text(number)
    try:
        return parse_command(line)
    except BadInput:
        return command


def stretched_rules(chance):
    largest = {"max_order_shares": MOST_SHARES, "max_order_price": price_text(HIGHEST_PRICE)}
    largest["max_trades_at_once"] = 1_000  # to keep the test quick
    rules = parse_rules(largest, Rules())
    for key in rules_object(rules):
        if not key.endswith(("_at", "_seconds")) and key not in largest and chance.random() < 0.5:
            number = chance.choice(NUMBERS)
            with contextlib.suppress(BadInput):
                value = price_text(number) if key.endswith("_price") else number
                rules = parse_rules({key: value}, rules)
    return rules


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_day_of_extreme_numbers_ends_with_every_order_finished(seed):
    chance = random.Random(seed)
    day = RandomDay(seed, disruptions=0.1)
    if seed % 3 == 0:
        day.close, day.tick = HIGHEST_PRICE - 10**6, 100
    exchange = Exchange(DAY, stretched_rules(chance) if seed % 3 < 2 else Rules())
    publisher = Publisher(DAY, session=1)
    for at, command in [(day.now, listing) for listing in day.listings()] + [*day.steps()]:
        events = exchange.apply(at, command if at < time_of_day(8) else stretched(command, chance))
        fold(0, events)
        publisher.publish(events)
        publisher.seal(at)
    exchange.advance(END)
    assert [exchange.open_orders(state.symbol) for state in exchange.states()] == [[], []]


def test_instability_lasts_at_most_a_day():
    floor = Floor("10:00:00")
    assert refusal(floor.do("unstable", side="bid", ms=86_400_000)) is None
    assert refusal(floor.do("unstable", side="bid", ms=LARGEST)) == "invalid_value"


def test_an_outage_may_have_any_grace():
    floor = Floor("09:29:00")
    floor.restart("09:31:00", grace_ms=LARGEST)
    assert floor.state().phase == "regular"


def test_order_limits_do_not_keep_a_symbol_from_being_listed():
    floor = Floor("10:00:00", rules=Rules(max_order_price=50_000, max_order_shares=50))
    assert floor.state().previous_close == 100_000
    assert refusal(floor.buy("b", 50, "10.00")) == "invalid_price"


@pytest.mark.parametrize(
    ("qty", "tif", "filled", "canceled"),
    [
        (5, "day", 5, []),
        (6, "day", 5, [(1, "trade_limit")]),
        (5, "fok", 5, []),
        (6, "fok", 0, [(6, "unfilled")]),
    ],
)
def test_an_order_makes_only_so_many_trades_at_one_go(qty, tif, filled, canceled):
    floor = Floor("10:00:00", rules=Rules(max_trades_at_once=5))
    floor.sell("reserve", 10_000_000, "10.00", display=1)
    assert pick(floor.buy("b", qty, "10.00", tif=tif), "canceled", "qty", "reason") == canceled
    assert floor.fills().get("b", 0) == filled


def test_orders_that_one_quote_sets_off_share_the_limit_and_the_next_command_has_its_own():
    floor = Floor("10:00:00", rules=Rules(max_trades_at_once=5))
    floor.quote("9.90", "10.00")
    floor.sell("reserve", 1_000, "10.02", display=1)
    for id in "abc":
        floor.buy(id, 4, "10.02")
    assert pick(floor.quote("9.90", "10.10"), "canceled", "id", "qty") == [("b", 3), ("c", 4)]
    assert len(pick(floor.buy("d", 5, "10.02"), "trade")) == 5


@pytest.mark.parametrize("fields", [{"tif": "fok"}, {"tif": "ioc", "min_qty": 100}])
def test_refills_that_an_order_would_not_reach_do_not_count_against_it(fields):
    floor = Floor("10:00:00", rules=Rules(max_trades_at_once=5))
    floor.sell("reserve", 300, "10.00", display=1)
    floor.sell("plain", 300, "10.00")
    assert pick(floor.buy("b", 300, "10.00", **fields), "trade", "qty") == [1, 299]
