"""Displayed limit and market orders, and faults that other engines have had."""

import random

import pytest

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import Depth, Quote, Trade
from crossbook.engine.events.reports import Accepted, Fill
from crossbook.engine.terms import Liquidity, Side
from tests.engine.support import Floor, kinds, pick, refusal


@pytest.fixture
def floor():
    return Floor("10:00:00")


def test_a_trade_gives_exactly_these_events(floor):
    floor.cross("10.00")
    floor.sell("s", 300, "10.01", member="MEMB")
    now = floor.exchange.now
    added, removed = Liquidity.ADDED, Liquidity.REMOVED
    assert floor.exchange.apply(now, NewOrder("b", "ZIEXT", Side.BUY, 100, 100_200)) == [
        Accepted(now, "ZIEXT", "b"),
        Trade(now, "ZIEXT", 2, 100, 100_100, None, False, True, False, False),
        Fill(now, "ZIEXT", "s", 100, 100_100, 200, 2, added, None, True, False, False),
        Fill(now, "ZIEXT", "b", 100, 100_100, 0, 2, removed, None, True, False, False),
        Depth(now, "ZIEXT", False, 100_100, 200, True),
        Quote(now, "ZIEXT", 0, 0, 100_100, 200, True, True),
    ]


def test_an_ioc_remainder_does_not_rest(floor):
    floor.sell("s", 100, "10.00")
    events = floor.buy("b", 300, "10.00", tif="ioc")
    assert pick(events, "canceled", "id", "qty", "reason") == [("b", 200, "unfilled")]
    assert floor.resting() == {}


def test_depth_follows_the_open_size_after_a_replace(floor):
    floor.buy("b", 500, "10.00")
    floor.sell("s", 100, "10.00")
    floor.replace("b", qty=300)
    floor.replace("b", price="9.99")
    floor.cancel("b")
    assert floor.all("depth", "price", "size") == [
        ("10.00", 500), ("10.00", 400), ("10.00", 200), ("10.00", 0), ("9.99", 200), ("9.99", 0),
    ]  # fmt: skip


def test_a_filled_order_is_gone(floor):
    floor.buy("b", 100, "10.00")
    floor.sell("s", 100, "10.00")
    assert refusal(floor.cancel("b")) == "order_finished"
    assert refusal(floor.replace("s", qty=200)) == "order_finished"
    assert not floor.exchange.on_continuous_book("b")
    assert refusal(floor.cancel("other")) == "unknown_order"


def test_a_repeated_id_is_rejected_before_it_trades(floor):
    floor.buy("b", 100, "10.00")
    assert kinds(floor.sell("b", 100, "10.00")) == ["rejected"]
    assert floor.resting() == {"b": 10.00}


def test_a_replace_that_crosses_trades(floor):
    floor.sell("s", 100, "10.02")
    floor.buy("b", 200, "10.00")
    events = floor.replace("b", price="10.05")
    assert kinds(events)[0] == "replaced"
    assert pick(events, "trade", "qty", "price") == [(100, "10.02")]
    assert floor.resting() == {"b": 10.05}


def test_a_replace_may_end_an_order_but_not_undo_a_fill(floor):
    floor.buy("b", 300, "10.00")
    floor.sell("s", 100, "10.00")
    assert refusal(floor.replace("b", qty=99)) == "qty_below_filled"
    assert refusal(floor.replace("b", price="10.001")) == "invalid_tick"
    assert pick(floor.replace("b", qty=100), "replaced", "qty", "leaves") == [(100, 0)]
    assert floor.resting() == {}


def test_odd_lots_add_up_to_a_quote(floor):
    floor.buy("a", 60, "10.02")
    assert floor.last("quote", "bid") is None
    floor.buy("b", 60, "10.01")
    floor.buy("c", 500, "10.00")
    assert floor.last("quote", "bid", "bid_size") == ("10.01", 120)
    assert floor.all("depth", "size") == [60, 60, 500]


def test_a_market_day_order_acts_as_ioc_in_regular_hours(floor):
    floor.sell("s", 100, "10.00")
    assert pick(floor.buy("m", 300), "canceled", "qty") == [200]
    assert floor.fills() == {"s": 100, "m": 100}


def test_a_displayed_order_stays_when_the_away_market_comes_to_it(floor):
    floor.quote("10.00", "10.05")
    floor.buy("b", 100, "10.10")
    floor.quote("10.00", "10.03")
    assert floor.resting() == {"b": 10.04}
    floor.quote("10.00", "10.07")
    assert floor.resting() == {"b": 10.06}


def test_a_slid_order_that_moves_up_trades_and_loses_its_place(floor):
    floor.quote("10.00", "10.02")
    floor.buy("slid", 200, "10.04")
    floor.sell("s", 100, "10.03")
    events = floor.quote("10.00", "10.10")
    assert pick(events, "fill", "id", "price", "liquidity") == [
        ("s", "10.03", "added"),
        ("slid", "10.03", "recheck"),
    ]
    assert floor.resting() == {"slid": 10.04}


def test_a_crossed_market_allows_a_trade_through(floor):
    floor.sell("s", 100, "10.08")
    floor.quote("10.05", "10.02")
    assert pick(floor.buy("b", 100, "10.08", tif="ioc"), "trade", "price", "exempt") == [
        ("10.08", True)
    ]


@pytest.mark.parametrize(
    ("at", "close", "upper", "lower"),
    [
        ("10:00:00", "25.00", 27.50, 22.50),
        ("10:00:00", "25.01", 26.26, 23.76),
        ("10:00:00", "50.01", 51.51, 48.51),
        ("08:30:00", "10.00", 12.00, 8.00),
        ("16:30:00", "100.00", 106.00, 94.00),
    ],
)
def test_the_order_collar_by_price_and_session(at, close, upper, lower):
    floor = Floor(at, close)
    floor.buy("b", 100, "500.00", tif="sys")
    assert floor.resting() == {"b": upper}
    floor.cancel("b")
    floor.sell("s", 100, "1.00", tif="sys")
    assert floor.resting() == {"s": lower}


def test_an_order_follows_the_order_collar_both_ways(floor):
    floor.buy("b", 100, "10.80")
    floor.sale("9.50")
    assert floor.resting() == {"b": 10.45}
    floor.sale("5.00", qty=99)  # an odd lot is no reference
    floor.sale("10.00")
    assert floor.resting() == {"b": 10.80}


def test_without_a_reference_price_orders_are_rejected():
    floor = Floor("09:00:00", previous_close=None, listed=False)
    assert refusal(floor.buy("a", 100, "10.00")) == "no_reference_price"
    floor.sale("10.00")
    assert refusal(floor.buy("b", 100, "10.00")) is None


def test_no_price_lies_behind_the_lowest_offer():
    floor = Floor("10:00:00", "0.0001")
    floor.quote(None, "0.0001")
    floor.buy("b", 100, "0.0001")
    assert floor.all("depth") == []
    floor.quote(None, "0.0002")
    assert floor.last("quote", "bid") == "0.0001"


def test_sliding_crosses_the_dollar_tick():
    floor = Floor("10:00:00", "1.00")
    floor.quote("1.00", "1.00")
    floor.buy("b", 100, "1.05")
    floor.sell("s", 100, "1.00", tif="gtx")
    assert floor.resting() == {"b": 0.9999, "s": 1.01}


def test_time_cannot_go_back(floor):
    with pytest.raises(ValueError, match="cannot go back"):
        floor.at("09:59:59")


def test_an_odd_lot_that_the_away_quote_passes_slides_rather_than_trade_through(floor):
    floor.buy("odd", 50, "10.10")
    floor.quote("10.00", "10.05")
    assert pick(floor.sell("s", 50, "10.00"), "trade", "price") == ["10.04"]


def test_a_book_of_many_prices_keeps_them_in_order(floor):
    chance = random.Random(1)
    cents = chance.sample(range(1001, 4000), 2400)
    floor.do("halt")
    floor.do("resume")
    for cent in cents:
        floor.sell(f"s{cent}", 100, f"{cent / 100:.2f}")
    for cent in cents[:1800]:
        floor.cancel(f"s{cent}")
    floor.buy("b", 60_000, "40.00")
    filled = pick(floor.at("10:05:00"), "fill", "id")
    assert filled == ["b", *(f"s{cent}" for cent in sorted(cents[1800:]))]


def test_orders_that_expire_together_go_oldest_first():
    floor = Floor("10:00:00")
    for id in ("9", "10", "1"):
        floor.buy(id, 100, "9.90", tif="gtt", expire="11:00:00")
    assert pick(floor.at("11:00:00"), "canceled", "id") == ["9", "10", "1"]
