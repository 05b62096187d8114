"""The Cross Price Constraint: Rule 11.231(c)."""

import pytest

from tests.engine.support import Floor, pick


def crosses(floor):
    return pick(floor.at("09:30:00"), "trade", "qty", "price", cross="opening_process")


@pytest.mark.parametrize(
    ("close", "quote", "lower", "upper"),
    [
        ("10.00", ("9.90", "10.10"), "9.90", "10.10"),
        ("10.00", ("8.00", "12.00"), "9.00", "11.00"),  # the Order Collar
        ("10.00", ("10.00", "10.00"), "10.00", "10.00"),
        ("5.00", ("5.02", "5.00"), "4.97", "5.05"),
        ("100.00", ("100.30", "100.10"), "99.80", "100.60"),
        ("0.03", ("0.03", "0.02"), "0.0001", "0.07"),
        ("10.00", ("10.10", "10.00"), "10.05", "10.05"),
        ("10.00", ("10.11", "10.00"), None, None),
    ],
)
def test_leftover_market_orders_push_the_price_to_the_constraint(close, quote, lower, upper):
    for bought, sold, price in ((100, 200, lower), (200, 100, upper)):
        floor = Floor("09:00:00", close, listed=False)
        floor.quote(*quote)
        floor.buy("b", bought)
        floor.sell("s", sold)
        assert crosses(floor) == ([(100, price)] if price else [])


@pytest.mark.parametrize(
    ("side", "other", "price"), [("buy", "sell", "10.00"), ("sell", "buy", "10.10")]
)
def test_our_own_quote_is_no_part_of_the_constraint(side, other, price):
    floor = Floor("09:00:00", listed=False)
    floor.quote("10.00", "10.10")
    floor.order("own", side, 100, "10.05", tif="sys")
    floor.order("market", other, 300)
    assert crosses(floor) == [(100, price)]


@pytest.mark.parametrize(
    ("quote", "price"),
    [
        ((), "10.00"),
        (("9.90", None), "10.00"),
        ((None, "10.50"), "10.00"),
        ((None, "9.95"), "9.95"),
    ],
)
def test_without_both_sides_of_the_away_quote_the_orders_set_no_price(quote, price):
    floor = Floor("09:00:00", listed=False)
    floor.quote(*quote)
    floor.buy("b", 200, "10.20")
    floor.sell("s", 100, "9.80")
    assert crosses(floor) == [(100, price)]


@pytest.mark.parametrize("minimum", ["9.80", "9.90", "9.95"])
def test_a_short_sale_with_a_minimum_plays_no_part_in_the_short_sale_test(minimum):
    floor = Floor("09:00:00", listed=False, short_sale_test="triggered")
    floor.quote("10.00", "10.04")
    floor.buy("b", 200, "10.02")
    floor.order("fits", "sell_short", 100, "9.90", display=0)
    floor.order("too_many", "sell_short", 500, "9.90", display=0)
    floor.order("minimum", "sell_short", 500, minimum, display=0, min_qty=500)
    assert crosses(floor) == [(100, "10.02")]
