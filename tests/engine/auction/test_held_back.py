"""Non-displayed orders that the Order Collar or a band holds back, in the open and the close."""

import pytest

from tests.engine.support import Floor, pick


def held_buys():
    """The Order Collar is 61.80, below the whole of the NBBO."""
    floor = Floor("15:00:00", previous_close="60.00")
    floor.quote("62.00", "62.10")
    return floor


@pytest.mark.parametrize(
    ("fields", "price", "fills"),
    [
        ({"peg": "midpoint"}, "62.05", True),
        ({"peg": "midpoint"}, "62.06", False),
        ({"peg": "midpoint", "price": "61.90"}, "61.90", True),
        ({"peg": "midpoint", "price": "61.90"}, "61.91", False),
        ({"display": 0, "price": "62.08"}, "62.05", True),
        ({"display": 0, "price": "62.08"}, "62.06", False),
        ({"price": "62.08"}, "62.05", False),  # a displayed order is ranked where it rests
    ],
)
def test_it_is_ranked_by_the_nbbo_and_its_limit(fields, price, fills):
    floor = held_buys()
    floor.buy("held", 100, **fields)
    floor.sell("loc", 100, price, tif="on_close")
    floor.at("16:00:00")
    assert floor.fills() == ({"held": 100, "loc": 100} if fills else {})


def test_pegs_fill_by_their_own_prices_and_not_by_time():
    floor = held_buys()
    for peg in "primary", "discretionary", "midpoint":
        floor.buy(peg, 100, peg=peg)
    floor.sell("moc", 250, tif="on_close")
    floor.at("16:00:00")
    assert floor.fills() == {"midpoint": 100, "discretionary": 100, "primary": 50, "moc": 250}


def test_a_sell_that_a_band_holds_is_ranked_at_the_midpoint():
    floor = Floor("15:59:00", listed=True)
    floor.do("bands", lower="9.90", upper="10.90")
    floor.quote("9.80", "9.84")
    floor.sell("held", 100, peg="midpoint")
    floor.buy("loc", 100, "9.82", tif="on_close")
    assert pick(floor.at("16:00:00"), "trade", "qty", "price") == [(100, "9.82")]


def test_the_indicative_price_agrees_and_continuous_trading_is_still_bound():
    floor = held_buys()
    floor.buy("first", 100, peg="midpoint")
    floor.buy("second", 100, "61.80", display=0)
    floor.sell("moc", 100, tif="on_close")
    floor.at("15:50:00")
    # Inside the Reference Price Range, the peg counts at the NBB when the price is chosen.
    assert floor.last("auction_info", "indicative_price") == "62.00"
    assert floor.resting() == {"first": 61.80, "second": 61.80, "moc": 0}
    floor.sell("sweep", 100, "61.80", tif="ioc", iso=True)
    assert floor.fills() == {"first": 100, "sweep": 100}


@pytest.mark.parametrize("listed", [True, False])
def test_the_open_ranks_a_non_displayed_order_in_the_same_way(listed):
    floor = Floor("09:00:00", previous_close="60.00", listed=listed)
    floor.quote("55.00", "55.10")  # the Order Collar holds sells at 56.40
    floor.sell("held", 100, "55.00", tif="sys", display=0)
    floor.buy("b", 100, "55.05")
    floor.at("09:30:00")
    # The Opening Process cannot match below its Cross Price Constraint, which is 58.20.
    assert floor.fills() == ({"held": 100, "b": 100} if listed else {})
