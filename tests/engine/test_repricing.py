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


def test_a_repriced_buy_is_the_bid_that_a_repriced_short_sale_must_stay_above():
    floor = Floor("10:00:00")
    floor.quote("9.90", "9.97")
    floor.do("short_sale_test", on=True)
    floor.buy("b", 200, "9.99")
    floor.order("s", "sell_short", 100, "9.97")
    assert pick(floor.quote("9.98", "10.03"), "trade") == []
    assert floor.resting() == {"b": 9.99, "s": 10.00}


def test_a_replaced_orders_old_price_does_not_count_as_crossing_the_market():
    floor = Floor("10:00:00")
    floor.buy("b", 100, "9.99")
    floor.sell("s", 100, "10.00")
    floor.quote("10.02", "10.03")
    assert pick(floor.replace("s", price="9.99"), "trade") == []
    assert floor.resting() == {"b": 9.99, "s": 10.03}
