"""Symbols listed elsewhere, beyond the worked examples: Rule 11.231."""

import pytest

from tests.engine.support import Floor, pick, refusal


@pytest.fixture
def floor():
    floor = Floor("09:00:00", listed=False)
    floor.quote("10.00", "10.04")
    return floor


def test_the_cross_book_is_never_locked(floor):
    floor.at("09:29:59")
    assert refusal(floor.buy("market", 100)) is None
    assert refusal(floor.cancel("market")) is None
    assert refusal(floor.buy("loo", 100, "10.00", tif="on_open")) == "not_listed_here"


def test_a_repriced_peg_goes_behind_orders_already_at_its_price(floor):
    floor.buy("peg", 100, peg="midpoint")
    floor.buy("hidden", 100, "10.01", display=0)
    floor.quote("10.00", "10.02")
    floor.sell("s", 100, "10.01")
    assert pick(floor.at("09:30:00"), "fill", "id") == ["hidden", "s"]


def test_a_minimum_quantity_order_joins_once_its_minimum_is_removed(floor):
    floor.buy("resting", 100, "10.02", tif="sys", display=0, min_qty=100)
    floor.buy("queued", 100, "10.01", display=0, min_qty=100)
    floor.replace("queued", min_qty=0)
    floor.sell("s", 100)
    floor.at("09:30:00")
    assert floor.fills() == {"queued": 100, "s": 100}


def test_anti_internalization_waits_until_after_the_match(floor):
    floor.cross("10.02", agid="A1B")
    assert pick(floor.at("09:30:00"), "trade", "cross", "exempt") == [("opening_process", True)]


def test_leftovers_slide_and_market_orders_are_cancelled(floor):
    floor.buy("market", 200)
    floor.buy("limit", 100, "10.20")
    floor.sell("s", 100, "10.00")
    floor.at("09:30:00")
    assert floor.all("trade", "price") == ["10.04"]
    assert floor.all("canceled", "id", "qty") == [("market", 100)]
    assert floor.resting() == {"limit": 10.03}


def test_a_crossed_market_allows_half_a_percent_when_that_is_more():
    floor = Floor("09:00:00", "100.00", listed=False)
    floor.quote("100.20", "100.10")
    floor.buy("b", 200)
    floor.sell("s", 100)
    assert pick(floor.at("09:30:00"), "trade", "price") == ["100.60"]


def test_after_a_halt_hidden_orders_are_ranked_at_the_new_midpoint(floor):
    floor.buy("hidden", 200, "10.50", tif="sys", display=0)
    floor.sell("s", 100, "10.00")
    floor.do("halt")
    floor.at("09:40:00")
    floor.quote("10.10", "10.14")
    assert pick(floor.do("resume"), "trade", "cross", "price") == [("opening_process", "10.12")]


def test_the_contingency_cancels_everything_and_opens_without_a_match(floor):
    floor.cross("10.02")
    floor.do("contingency", procedure="open")
    assert pick(floor.at("09:30:00"), "canceled", "reason") == ["contingency"] * 2
    floor.cross("10.02")
    assert floor.all("trade", "cross") == [None]
    assert floor.all("official_price") == []


def test_after_a_halt_queued_pegs_count_our_own_quote_again(floor):
    floor.quote("10.00", "10.10")
    floor.buy("bid", 100, "10.06", tif="sys")
    floor.buy("peg", 500, peg="midpoint")
    floor.sell("s", 500, "10.07")
    floor.do("halt")
    floor.at("09:40:00")
    assert pick(floor.do("resume"), "trade", "cross", "price") == [("opening_process", "10.07")]


def test_orders_repriced_after_a_late_open_meet_the_regular_order_collar(floor):
    floor.buy("hidden", 100, "11.90", tif="sys", display=0)
    floor.sell("s", 100, "11.50", tif="sys")
    floor.do("halt")
    floor.at("09:40:00")
    floor.quote("10.00", "12.00")
    assert pick(floor.do("resume"), "trade") == []


def test_the_listing_exchanges_closing_print_is_the_next_previous_close(floor):
    floor.at("16:00:01")
    floor.sale("10.40", closing=True)
    floor.at("17:00:00")
    assert floor.exchange.carry_over()[0].previous_close == 104_000
