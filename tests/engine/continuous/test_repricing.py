"""Orders that move together, or by a replace, each meet the market as it then stands."""

import pytest

from tests.engine.support import Floor, pick


def test_the_first_order_to_uncross_the_market_takes_the_others_excuse_away():
    floor = Floor("10:00:00")
    floor.quote("9.95", "9.96")
    floor.buy("first", 100, "10.05")
    floor.buy("second", 100, "10.05")
    floor.sell("far", 100, "10.05")
    floor.sell("near", 100, "9.97")
    assert pick(floor.quote("9.99", "10.01"), "trade", "price") == ["9.97"]
    assert floor.resting() == {"second": 10.00, "far": 10.05}


@pytest.mark.parametrize("fields", [{}, {"display": 0}])
def test_the_first_orders_trade_moves_the_order_collar_for_the_second(fields):
    floor = Floor("10:00:00")
    floor.quote("9.00", "9.01")
    floor.buy("first", 100, "10.90", **fields)
    floor.buy("second", 100, "10.90", **fields)
    floor.sell("near", 100, "9.10")
    floor.sell("far", 100, "10.90")
    assert pick(floor.quote("9.00", "11.00"), "trade", "price") == ["9.10"]


def test_a_short_sale_slides_above_the_new_bid_before_a_repriced_buy_meets_it():
    floor = Floor("10:00:00")
    floor.quote("9.90", "9.97")
    floor.do("short_sale_test", on=True)
    floor.buy("b", 200, "9.99")
    floor.order("s", "sell_short", 100, "9.97")
    fills = pick(floor.quote("9.98", "10.03"), "fill", "id", "price", "liquidity")
    assert fills == [("s", "9.99", "added"), ("b", "9.99", "recheck")]


def test_a_replaced_orders_old_price_does_not_count_as_crossing_the_market():
    floor = Floor("10:00:00")
    floor.buy("b", 100, "9.99")
    floor.sell("s", 100, "10.00")
    floor.quote("10.02", "10.03")
    assert pick(floor.replace("s", price="9.99"), "trade") == []
    assert floor.resting() == {"b": 9.99, "s": 10.03}


def test_a_bid_that_waits_its_turn_keeps_its_priority():
    floor = Floor("10:00:00")
    floor.buy("low", 100, "10.00")
    floor.quote("10.02", "10.02")
    floor.sell("s", 100, "9.95")
    floor.buy("high", 100, "10.04")
    floor.quote("10.00", "10.07")
    assert floor.fills() == {"high": 100, "s": 100}


def test_a_bid_that_waits_its_turn_still_counts_in_the_nbbo():
    floor = Floor("10:00:00")
    floor.do("short_sale_test", on=True)
    floor.quote("9.00", "10.01")
    floor.buy("slid", 100, "10.01")
    floor.buy("low", 200, "9.60", display=0)
    floor.buy("x", 100, "10.02", display=0)
    floor.sell("y", 100, "10.02", display=0)
    floor.order("peg", "sell_short", 200, peg="midpoint", min_qty=200)
    floor.quote("9.00", "10.05")
    assert floor.fills() == {"x": 100, "y": 100}
    assert floor.resting()["peg"] == 10.03


def test_a_peg_that_still_sits_out_has_no_discretion_to_pass_an_older_one_with():
    floor = Floor("10:00:00")
    floor.sell("s", 100, peg="midpoint")
    floor.buy("older", 100, peg="midpoint")
    floor.buy("newer", 100, peg="discretionary")
    floor.quote("9.98", "10.02")
    assert floor.fills() == {"older": 100, "s": 100}
