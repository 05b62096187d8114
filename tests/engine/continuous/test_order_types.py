"""Non-displayed interest, pegs, minimum quantity, anti-internalization and short sales."""

import pytest

from tests.engine.support import Floor, kinds, pick, refusal


@pytest.fixture
def floor():
    floor = Floor("10:00:00")
    floor.quote("10.00", "10.04")
    return floor


def fill_order(events):
    return pick(events, "fill", "id", liquidity="added")


def test_priority_is_price_then_display_then_time(floor):
    floor.buy("hidden", 100, "10.00", display=0)
    floor.buy("first", 100, "10.00")
    floor.buy("second", 100, "10.00")
    floor.buy("better", 100, "10.01", display=0)
    assert fill_order(floor.sell("s", 400, "10.00")) == ["better", "first", "second", "hidden"]


def test_non_displayed_interest_reaches_no_public_event(floor):
    assert kinds(floor.buy("h", 100, "10.01", display=0)) == ["accepted"]
    assert kinds(floor.buy("p", 100, peg="primary")) == ["accepted"]
    assert kinds(floor.quote("10.01", "10.05")) == []
    assert pick(floor.buy("r", 900, "10.00", display=200), "depth", "size") == [200]


def test_without_a_midpoint_a_hidden_order_rests_at_most_at_the_away_quote(floor):
    floor.buy("h", 100, "10.09", display=0)
    assert floor.resting() == {"h": 10.02}
    floor.quote(None, "10.04")
    assert floor.resting() == {"h": 10.04}
    floor.quote()
    assert floor.resting() == {"h": 10.09}


def test_a_reserve_order_refills_below_a_round_lot(floor):
    floor.buy("r", 700, "10.00", display=300)
    floor.sell("a", 200, "10.00")
    floor.sell("b", 50, "10.00")
    floor.sell("c", 400, "10.00")
    assert floor.all("depth", "size") == [300, 100, 300, 50]


def test_a_smaller_reserve_order_gives_up_hidden_shares_first(floor):
    floor.buy("r", 500, "10.00", display=200)
    floor.replace("r", qty=250)
    floor.replace("r", qty=150)
    assert floor.all("depth", "size") == [200, 150]


@pytest.mark.parametrize(
    ("peg", "buy", "sell"),
    [("midpoint", 10.02, 10.02), ("primary", 9.99, 10.05), ("discretionary", 10.00, 10.04)],
)
def test_where_pegs_rest(floor, peg, buy, sell):
    floor.buy("b", 100, peg=peg)
    floor.buy("limited", 100, "9.90", peg=peg)
    assert floor.resting() == {"b": buy, "limited": 9.90}
    floor.cancel("b")
    floor.sell("s", 100, peg=peg)
    assert floor.resting()["s"] == sell


def test_midpoint_pegs_round_apart_between_two_steps():
    floor = Floor("10:00:00", "0.50")
    floor.quote("0.5000", "0.5003")
    floor.buy("b", 100, peg="midpoint")
    floor.sell("s", 100, peg="midpoint")
    assert floor.resting() == {"b": 0.5001, "s": 0.5002}


def test_an_incoming_discretionary_peg_takes_up_to_the_midpoint(floor):
    floor.sell("mid", 100, peg="midpoint")
    floor.sell("far", 100, "10.03", display=0)
    assert pick(floor.buy("d", 200, peg="discretionary"), "trade", "price") == ["10.02"]


def test_discretion_comes_behind_resting_orders_and_in_time_order(floor):
    floor.buy("primary", 100, peg="primary")
    floor.buy("limited", 100, "9.99", peg="discretionary")
    floor.buy("hidden", 100, "10.00", display=0)
    floor.buy("later", 100, peg="primary")
    events = floor.sell("s", 400, "9.90", tif="ioc")
    assert fill_order(events) == ["hidden", "primary", "later"]
    assert set(pick(events, "trade", "price")) == {"10.00"}


@pytest.mark.parametrize("quote", [("10.02", "10.02"), ("10.03", "10.01"), ("10.00", None)])
def test_pegs_sit_out_a_locked_crossed_or_one_sided_market(floor, quote):
    floor.buy("peg", 100, peg="midpoint")
    floor.quote(*quote)
    floor.sell("s", 100, "9.50", tif="ioc", iso=True)
    floor.sell("other", 100, peg="midpoint")
    assert floor.fills() == {}
    floor.quote("10.00", "10.04")
    assert floor.fills() == {"peg": 100, "other": 100}


def test_a_peg_keeps_its_place_while_it_sits_out_but_not_when_repriced(floor):
    floor.buy("peg", 200, "10.01", peg="midpoint")
    floor.buy("hidden", 200, "10.01", display=0)
    floor.quote(None, "10.04")
    floor.quote("10.00", "10.04")
    assert fill_order(floor.sell("a", 100, "10.01")) == ["peg"]
    floor.buy("follower", 100, peg="discretionary")
    floor.quote("10.01", "10.04")
    assert fill_order(floor.sell("b", 400, "10.01")) == ["peg", "hidden", "follower"]


def test_pegs_end_with_regular_hours(floor):
    floor.buy("peg", 100, peg="primary", tif="sys")
    assert pick(floor.at("16:00:00"), "canceled", "id", "at") == [("peg", "16:00:00")]


@pytest.mark.parametrize(
    ("mode", "sells", "filled", "canceled"),
    [
        ("composite", [200, 200], 400, []),
        ("composite", [100, 100], 0, []),
        ("cancel_remaining", [200, 200], 0, []),
        ("cancel_remaining", [300, 200], 300, [200]),
        ("aon_remaining", [300, 100], 300, []),
        ("aon_remaining", [300, 200], 500, []),
    ],
)
def test_minimum_quantity_modes(floor, mode, sells, filled, canceled):
    for number, qty in enumerate(sells):
        floor.sell(f"s{number}", qty, "10.02", display=0)
    floor.buy("b", 500, "10.02", display=0, min_qty=300, min_qty_mode=mode)
    assert floor.fills().get("b", 0) == filled
    assert floor.all("canceled", "qty") == canceled


def test_a_resting_minimum_lets_smaller_orders_pass(floor):
    floor.buy("min", 500, "10.01", display=0, min_qty=300)
    floor.buy("next", 100, "10.00")
    assert fill_order(floor.sell("small", 100, "10.00")) == ["next"]
    assert fill_order(floor.sell("large", 300, "10.00")) == ["min"]


def test_a_changed_minimum_loses_its_place(floor):
    floor.buy("a", 200, "10.01", display=0, min_qty=200)
    floor.buy("b", 200, "10.01", display=0)
    floor.replace("a", min_qty=100)
    assert fill_order(floor.sell("s", 200, "10.01")) == ["b"]


@pytest.mark.parametrize(
    ("action", "new_qty", "left"),
    [
        ("", 100, {"new": 100}),
        ("O", 100, {"new": 100}),
        ("N", 100, {"old": 300}),
        ("B", 100, {}),
        ("S", 100, {"old": 300}),
        ("S", 500, {"new": 500}),
        ("S", 300, {}),
        ("D", 100, {"old": 200}),
        ("D", 500, {"new": 200}),
        ("D", 300, {}),
    ],
)
def test_anti_internalization_takes_the_newer_orders_action(floor, action, new_qty, left):
    floor.sell("old", 300, "10.02", agid="A1B")
    floor.buy("new", new_qty, "10.02", agid="A1" + action)
    assert {o.id: o.leaves for o in floor.exchange.open_orders("ZIEXT")} == left
    assert floor.fills() == {}
    assert floor.all("replaced", "reason") == ["anti_internalization"] * (
        action == "D" and bool(left)
    )


@pytest.mark.parametrize(
    "other", [{"agid": "a1"}, {"agid": "A1", "member": "MEMB"}, {"agid": "--"}]
)
def test_anti_internalization_needs_the_same_member_and_group(floor, other):
    floor.sell("s", 100, "10.02", agid="A1")
    floor.buy("b", 100, "10.02", **other)
    assert floor.fills() == {"s": 100, "b": 100}


@pytest.mark.parametrize("action", "ONBSD")
def test_fill_or_kill_does_not_count_shares_that_prevention_removes(floor, action):
    floor.sell("own", 100, "10.02", agid="A1")
    floor.sell("other", 100, "10.02", member="MEMB")
    events = floor.buy("fok", 200, "10.02", tif="fok", agid="A1" + action)
    assert kinds(events) == ["accepted", "canceled"]
    assert set(floor.resting()) == {"own", "other"}


def test_fill_or_kill_counts_reserve_shares_in_the_order_they_come(floor):
    floor.sell("reserve", 500, "10.03", display=100, member="MEMB")
    floor.sell("own", 100, "10.03", agid="A1")
    floor.buy("stopped", 300, "10.03", tif="fok", agid="A1N")
    assert floor.fills() == {}
    floor.buy("whole", 600, "10.03", tif="fok")
    assert floor.fills() == {"reserve": 500, "own": 100, "whole": 600}


def test_a_short_sale_neither_trades_nor_rests_at_the_bid(floor):
    floor.do("short_sale_test", on=True)
    floor.buy("b", 100, "10.00")
    floor.order("shown", "sell_short", 100, "9.90")
    floor.order("hidden", "sell_short", 100, "9.90", display=0)
    assert floor.resting() == {"b": 10.00, "shown": 10.01, "hidden": 10.005}
    floor.order("exempt", "sell_short_exempt", 100, "10.00")
    assert floor.fills() == {"b": 100, "exempt": 100}
    floor.quote("10.02", "10.04")
    assert floor.resting()["shown"] == 10.03


def test_a_ten_percent_fall_triggers_the_short_sale_test(floor):
    floor.sale("9.01")
    floor.sale("9.00", qty=99)
    assert floor.all("short_sale_test") == []
    floor.sale("9.00")
    floor.sale("8.90")
    assert floor.all("short_sale_test", "on") == [True]


def test_only_a_listed_symbol_in_regular_hours_triggers_it():
    for floor in (Floor("09:00:00"), Floor("10:00:00", listed=False)):
        floor.sale("8.00")
        assert floor.all("short_sale_test") == []


def test_a_broken_trade_stops_being_the_last_sale(floor):
    floor.cross("10.01")
    floor.cross("10.03")
    assert pick(floor.run("break_trade", trade_id=2), "trade_break", "qty", "price") == [
        (100, "10.03")
    ]
    assert refusal(floor.run("break_trade", trade_id=2)) == "unknown_trade"
    floor.at("16:00:00")
    assert floor.last("official_price", "price", kind="close") == "10.01"


def test_a_refill_slides_rather_than_lock_the_away_quote(floor):
    floor.buy("r", 500, "10.03", display=100)
    floor.quote("10.00", "10.03")
    floor.sell("s", 100, "10.03", tif="ioc")
    assert floor.last("quote", "bid", "bid_size") == ("10.02", 100)


@pytest.mark.parametrize(
    ("listing", "by_operator", "breaks", "states"),
    [
        ("off", False, ["a"], ["triggered"]),
        ("off", False, ["a", "b"], ["triggered", "lifted"]),
        ("off", True, ["a", "b"], ["triggered"]),
        ("carried_over", False, ["a", "b"], ["carried_over", "triggered", "carried_over"]),
        ("triggered", False, ["a", "b"], ["triggered"]),
    ],
)
def test_the_short_sale_test_ends_when_nothing_that_set_it_off_stands(
    listing, by_operator, breaks, states
):
    floor = Floor("10:00:00", short_sale_test=listing)
    floor.sale("9.00", sale_id="a")
    if by_operator:
        floor.do("short_sale_test", on=True)
    floor.sale("8.99", sale_id="b")
    floor.sale("9.01", sale_id="short of the trigger")
    for sale_id in breaks:
        floor.do("break_away_sale", sale_id=sale_id)
    assert floor.all("short_sale_test", "state") == states
    carried = floor.exchange.carry_over()[0].short_sale_test
    assert carried == ("carried_over" if states[-1] == "triggered" else "off")
