"""The workings that the engine writes down for each attempted match."""

import pytest

from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import Rules
from tests.engine.support import DAY, Floor, pick


def explaining(at="09:00:00", **listing):
    floor = Floor()
    floor.exchange = Exchange(DAY, Rules(), explain=True)
    floor.do("list", previous_close="10.00", **listing)
    floor.at(at)
    floor.quote("10.00", "10.02")
    return floor


def workings(floor, at="09:30:00"):
    return pick(floor.at(at), "explanation", "workings")[-1]


def standings(found):
    return [(each.id, each.standing, each.shares_ahead, each.filled) for each in found.participants]


def test_nothing_is_explained_unless_it_is_asked_for():
    assert Floor("09:30:00").all("explanation") == []


@pytest.mark.parametrize(
    ("buy", "sell", "expected"),
    [
        ((100, "10.05"), (100, "10.05"), ("matched", "most_shares", 100_500, 100)),
        ((200, "10.05"), (100, "10.00"), ("matched", "unexecuted_order", 100_500, 100)),
        ((100, "10.05"), (100, "10.00"), ("matched", "tie_breaker", 100_100, 100)),
        ((200, None), (100, "10.00"), ("matched", "collar", 110_200, 100)),
        ((100, "12.00"), (100, "12.00"), ("no_match", "collar", 110_200, 0)),
        ((100, "9.90"), (100, "10.10"), ("no_match", "tie_breaker", 100_100, 0)),
    ],
)
def test_the_workings_name_the_step_that_decided(buy, sell, expected):
    floor = explaining()
    floor.buy("b", *buy, tif="on_open")
    floor.sell("s", *sell, tif="on_open")
    found = workings(floor)
    assert (found.outcome, found.decider, found.price, found.shares) == expected


def test_the_workings_give_the_curves_the_range_and_each_orders_place():
    floor = explaining()
    floor.buy("a", 300, tif="on_open")
    floor.buy("b", 200, "10.05", tif="on_open")
    floor.buy("c", 200, "10.03", tif="on_open")
    floor.sell("d", 500, "10.00", tif="on_open")
    floor.sell("e", 400, "10.06", tif="on_open")
    floor.buy("peg", 100, peg="midpoint")
    found = workings(floor)
    assert found.demand == [(0, 300), (100_500, 200), (100_300, 200)]
    assert found.supply == [(100_000, 500), (100_600, 400)]
    assert (found.low, found.high, found.tie_breaker) == (100_300, 100_500, 100_100)
    assert (found.lower_collar, found.upper_collar) == (90_000, 110_200)
    assert [each.resting_price for each in found.participants] == [
        0, 100_500, 100_300, 100_000, 100_600, 0,
    ]  # fmt: skip
    assert standings(found) == [
        ("a", "accepts_price", 0, 300),
        ("b", "accepts_price", 300, 200),
        ("c", "accepts_price", 500, 0),
        ("d", "accepts_price", 0, 500),
        ("e", "too_passive", 500, 0),
        ("peg", "peg_sits_out", 0, 0),
    ]


def test_a_peg_that_reaches_the_price_by_discretion_comes_last():
    floor = explaining("15:00:00")
    floor.buy("peg", 100, peg="discretionary")
    floor.buy("loc", 200, "10.01", tif="on_close")
    floor.sell("s", 150, "10.01", tif="on_close")
    assert standings(workings(floor, "16:00:00"))[:2] == [
        ("loc", "accepts_price", 0, 150),
        ("peg", "discretion", 200, 0),
    ]


def test_an_attempt_that_is_put_off_fills_nothing():
    floor = explaining("10:00:00")
    floor.buy("hidden", 100, "9.90", display=0)
    floor.do("halt")
    floor.do("resume", match="10:00:20")
    floor.buy("market", 300)
    floor.sell("s", 100, "11.00", display=0)
    found = workings(floor, "10:00:20")
    assert (found.outcome, found.decider, found.price, found.shares) == (
        "market_imbalance", "no_price", 0, 100,
    )  # fmt: skip
    floor.at("10:01:19")
    floor.replace("market", qty=100)
    found = workings(floor, "10:01:20")
    assert (found.outcome, found.price, found.shares) == ("price_jump", 110_000, 100)
    assert standings(found) == [
        ("market", "accepts_price", 0, 0),
        ("s", "accepts_price", 0, 0),
        ("hidden", "non_displayed_sits_out", 0, 0),
    ]
    assert workings(floor, "10:02:20").outcome == "matched"


@pytest.mark.parametrize(("bid", "decider"), [("9.90", "fixed"), ("10.10", "collar")])
def test_a_one_sided_opening_process_has_a_fixed_price_within_its_constraint(bid, decider):
    floor = explaining(listed=False)
    floor.quote(bid)
    assert workings(floor).decider == decider


@pytest.mark.parametrize(
    ("listed", "standing"), [(True, "short_sale_test"), (False, "min_qty_sits_out")]
)
def test_the_workings_say_which_rule_left_an_order_out(listed, standing):
    floor = explaining(listed=listed, short_sale_test="triggered")
    floor.order("short", "sell_short", 100, "10.00")
    floor.order("minimum", "sell_short", 100, "10.00", display=0, min_qty=100)
    assert [each.standing for each in workings(floor).participants] == ["short_sale_test", standing]


def test_the_primary_close_tells_only_of_on_close_orders():
    floor = explaining("15:00:00")
    floor.buy("hidden", 100, "10.00", display=0)
    floor.buy("shown", 100, "10.00")
    floor.buy("moc", 100, tif="on_close")
    floor.do("contingency", procedure="close_primary")
    found = workings(floor, "16:00:00")
    assert found.demand == [(0, 100)]
    assert (found.decider, standings(found)) == ("fixed", [("moc", "accepts_price", 0, 0)])


def test_a_hidden_order_that_takes_part_is_told_of_once():
    floor = explaining()
    floor.buy("hidden", 100, "9.90", display=0, tif="sys")
    assert standings(workings(floor)) == [("hidden", "too_passive", 0, 0)]
