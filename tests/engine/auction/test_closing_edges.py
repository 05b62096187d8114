"""The close and its contingency procedures: Rule 11.350(d)."""

import pytest

from tests.engine.support import EARLY_CLOSE, Floor, kinds, pick


@pytest.mark.parametrize(
    ("do", "fields", "price"),
    [
        ("wait", {}, "10.10"),
        ("halt", {"symbol": "ZIEXT"}, "10.10"),
        ("reschedule", {"auction": "closing"}, "10.10"),
        ("pause", {"symbol": "ZIEXT", "band": "lower"}, "10.10"),
        ("contingency", {"procedure": "close_primary"}, "10.30"),
        ("contingency", {"procedure": "close_secondary"}, "10.30"),
    ],
)
def test_with_no_match_only_a_contingency_closes_at_an_away_price(do, fields, price):
    floor = Floor("15:00:00")
    floor.cross("10.10")
    floor.sale("10.30")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.at("15:59:00")
    floor.run(do, **fields)
    assert pick(floor.at("16:15:00"), "official_price", "price") == [price]


def test_the_primary_close_trades_only_on_close_orders_that_accept_the_last_sale():
    floor = Floor("15:00:00")
    floor.sale("10.10")
    floor.buy("continuous", 100, "10.20", tif="gtx")
    floor.buy("passive", 100, "10.09", tif="on_close")
    floor.buy("at", 100, "10.10", tif="on_close")
    floor.sell("s", 500, "10.00", tif="on_close")
    floor.do("contingency", procedure="close_primary")
    events = floor.at("16:00:00")
    assert pick(events, "fill", "id", "qty", "price") == [("at", 100, "10.10"), ("s", 100, "10.10")]
    assert pick(events, "canceled", "reason") == ["contingency"] * 3
    assert floor.state().phase == "post_market"


@pytest.mark.parametrize(("bid", "trades"), [("10.00", []), ("9.99", ["10.00"])])
def test_the_short_sale_test_binds_the_primary_close(bid, trades):
    floor = Floor("15:00:00", short_sale_test="triggered")
    floor.quote(bid, "10.05")
    floor.buy("b", tif="on_close")
    floor.order("s", "sell_short", 100, tif="on_close")
    floor.do("contingency", procedure="close_primary")
    assert pick(floor.at("16:00:00"), "trade", "price") == trades


def test_the_secondary_close_cancels_at_once_and_no_auction_follows():
    floor = Floor("15:00:00")
    floor.buy("gtx", 100, "9.90", tif="gtx")
    assert pick(floor.do("contingency", procedure="close_secondary"), "canceled", "id") == ["gtx"]
    assert pick(floor.at("16:00:00"), "auction_info") == []


@pytest.mark.parametrize(
    ("close", "published"), [("16:10:00", "16:25:00"), ("16:50:00", "17:00:00")]
)
def test_the_secondary_price_comes_fifteen_minutes_after_the_close_and_within_the_day(
    close, published
):
    floor = Floor("15:00:00")
    floor.do("reschedule", auction="closing", match=close)
    floor.do("contingency", procedure="close_secondary")
    assert pick(floor.at("18:00:00"), "official_price", "at", kind="close") == [published]


def test_a_secondary_close_declared_late_publishes_at_once():
    floor = Floor("15:00:00")
    floor.restart("16:30:00")
    events = floor.do("contingency", procedure="close_secondary")
    assert pick(events, "official_price", "at", kind="close") == ["16:30:00"]


def test_the_vwap_is_of_the_five_minutes_before_an_early_close():
    floor = Floor("11:00:00", day=EARLY_CLOSE)
    floor.do("contingency", procedure="close_secondary")
    for at, price in (("12:54:59", "10.90"), ("12:55:00", "10.10"), ("12:59:59", "10.30")):
        floor.at(at)
        floor.sale(price)
    assert pick(floor.at("13:15:00"), "official_price", "price", kind="close") == ["10.20"]


def test_a_contingencys_hold_leaves_a_halt_as_it_is():
    floor = Floor("15:00:00")
    floor.do("contingency", procedure="close_primary", hold=True)
    floor.do("halt")
    assert pick(floor.at("16:00:00"), "status") == []


def test_a_symbol_listed_elsewhere_closes_with_no_auction_or_price():
    floor = Floor("15:00:00", listed=False)
    floor.buy("day", 100, "9.90", display=0)
    assert kinds(floor.at("16:00:00")) == ["session", "canceled", "quote", "process_complete"]


def test_each_order_that_ends_with_regular_hours_is_told_why():
    floor = Floor("15:59:00")
    floor.buy("loc", 100, "9.90", tif="on_close")
    floor.buy("peg", 100, peg="midpoint", tif="sys")
    floor.do("halt")
    floor.do("resume")
    floor.buy("market", 100)
    floor.buy("ioc", 100, "9.90", tif="ioc")
    assert pick(floor.at("16:00:00"), "canceled", "id", "reason") == [
        ("loc", "auction_ended"),
        ("peg", "expired"),
        ("market", "auction_ended"),
    ]


@pytest.mark.parametrize(
    ("listed", "secondary", "trades"), [(True, False, 1), (True, True, 0), (False, False, 0)]
)
def test_orders_that_only_an_auction_could_pair_do_not_trade_without_one(listed, secondary, trades):
    floor = Floor("15:00:00", listed=listed)
    if secondary:
        floor.do("contingency", procedure="close_secondary")
    floor.buy("minimum", 500, "10.00", display=0, min_qty=500)
    floor.sell("small", 100, "10.00")
    assert len(pick(floor.at("16:00:00"), "trade")) == trades


def test_a_fill_in_a_cross_is_displayed_only_if_it_showed_on_the_continuous_book():
    floor = Floor("15:00:00")
    floor.buy("shown", 100, "10.00")
    floor.buy("hidden", 100, "10.00", display=0)
    floor.sell("loc", 200, "10.00", tif="on_close")
    assert pick(floor.at("16:00:00"), "fill", "id", "displayed") == [
        ("shown", True),
        ("hidden", False),
        ("loc", False),
    ]


def test_a_cross_is_no_sweep_and_its_fills_say_what_is_left():
    floor = Floor("15:00:00")
    floor.buy("b", 300, "10.00", tif="on_close")
    floor.sell("s", 100, "10.00", tif="on_close")
    events = floor.at("16:00:00")
    assert pick(events, "trade", "iso") == [False]
    assert pick(events, "fill", "leaves", "liquidity", "internal", "unstable") == [
        (200, "auction", False, False),
        (0, "auction", False, False),
    ]
