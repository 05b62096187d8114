"""Which sales count as the last sale, and what a break takes back."""

import pytest

from crossbook.engine.commands.operator import BreakAwaySale
from tests.engine.support import Floor, pick, refusal


def collar(floor):
    """Where a buy with a very high limit rests, which is at the Order Collar."""
    name = f"probe{len(floor.events)}"
    floor.buy(name, 100, "99.00", tif="sys")
    price = floor.resting()[name]
    floor.cancel(name)
    return price


def tie_breaker(floor):
    """Of the Halt Auction that a resume starts."""
    return pick(floor.do("resume"), "auction_info", "indicative_price")[0]


@pytest.mark.parametrize(
    ("at", "qty", "last_sale", "resting"),
    [
        ("09:29:59.9", 100, 0, 12.60),
        ("09:00:00", 99, 0, 12.00),
        ("09:30:00", 100, 105_000, 11.55),
        ("09:30:00", 99, 0, 11.00),
        ("15:59:59.9", 100, 105_000, 11.55),
        ("16:00:00", 100, 0, 12.60),
    ],
)
@pytest.mark.parametrize("here", [False, True])
def test_a_round_lot_moves_the_collar_and_in_regular_hours_is_the_last_sale(
    at, qty, last_sale, resting, here
):
    floor = Floor(at, listed=False)
    if here:
        floor.cross("10.50", qty, tif="sys")
    else:
        floor.sale("10.50", qty)
    assert (floor.state().last_sale, collar(floor)) == (last_sale, resting)


@pytest.mark.parametrize(("qty", "last_sale"), [(9, 0), (10, 105_000)])
def test_the_round_lot_is_the_symbols_own(qty, last_sale):
    floor = Floor("10:00:00", round_lot=10)
    floor.sale("10.50", qty)
    assert floor.state().last_sale == last_sale
    assert pick(floor.cross("10.00", qty), "trade", "odd_lot") == [not last_sale]


def test_an_odd_lot_that_sets_the_official_open_moves_the_order_collar():
    floor = Floor("09:00:00")
    floor.cross("10.50", 10, tif="on_open")
    floor.at("09:30:00")
    assert (floor.state().last_sale, collar(floor)) == (105_000, 11.55)


def test_an_order_at_the_collar_follows_a_sale_and_its_break():
    floor = Floor("10:00:00")
    floor.buy("b", 100, "20.00")
    floor.sale("10.50", sale_id="x")
    assert floor.resting() == {"b": 11.55}
    floor.do("break_away_sale", sale_id="x")
    assert floor.resting() == {"b": 11.00}


def test_a_break_takes_the_latest_sale_with_that_id_and_only_once():
    floor = Floor("10:00:00")
    floor.sale("10.10", sale_id="x")
    floor.sale("10.20", sale_id="x")
    floor.sale("10.30", 50, sale_id="y")
    floor.do("break_away_sale", sale_id="x")
    assert floor.state().last_sale == 101_000
    floor.do("break_away_sale", sale_id="x")
    assert floor.state().last_sale == 0
    assert refusal(floor.do("break_away_sale", sale_id="x")) == "unknown_trade"


def test_a_sale_with_no_id_cannot_be_broken():
    floor = Floor("10:00:00")
    floor.sale("10.10")
    (answer,) = floor.exchange.apply(floor.exchange.now, BreakAwaySale("ZIEXT", ""))
    assert answer.reason == "unknown_trade"


@pytest.mark.parametrize(("broken", "close"), [([1], "10.20"), ([2], "10.10"), ([1, 2], "10.00")])
def test_a_broken_trade_is_not_the_official_close_but_the_official_open_stands(broken, close):
    floor = Floor("10:00:00")
    floor.cross("10.10")
    floor.cross("10.20")
    floor.sale("10.30")
    for trade_id in broken:
        floor.run("break_trade", trade_id=trade_id)
    floor.at("16:00:00")
    assert floor.all("official_price", "kind", "price") == [("open", "10.10"), ("close", close)]


@pytest.mark.parametrize("halt_first", [False, True])
def test_with_its_only_sale_broken_the_tie_breaker_is_the_previous_close(halt_first):
    floor = Floor("10:00:00")
    floor.sale("10.30", sale_id="x")
    if halt_first:
        floor.do("halt", reason="operational")
    floor.do("break_away_sale", sale_id="x")
    floor.do("resume")
    floor.do("halt")
    assert tie_breaker(floor) == "10.00"


@pytest.mark.parametrize("with_a_break", [False, True])
def test_sales_made_in_one_halt_count_before_the_next(with_a_break):
    floor = Floor("10:00:00")
    floor.sale("10.10", sale_id="x")
    floor.do("halt", reason="operational")
    floor.sale("10.20")
    floor.sale("10.30")
    floor.sale("10.40", 50)
    floor.do("resume")
    floor.do("halt")
    floor.sale("10.50")
    if with_a_break:
        floor.do("break_away_sale", sale_id="x")
    assert tie_breaker(floor) == "10.30"


def test_the_tie_breaker_of_a_halt_auction_is_consolidated_and_ignores_the_pre_market():
    floor = Floor("09:00:00")
    floor.sale("10.40")
    floor.do("halt")
    assert tie_breaker(floor) == "10.00"
    floor = Floor("10:00:00")
    floor.cross("10.10")
    floor.sale("10.40")
    floor.do("halt")
    assert tie_breaker(floor) == "10.40"


def test_with_no_other_price_a_pre_market_sale_breaks_ties():
    floor = Floor("09:00:00", previous_close=None)
    floor.sale("10.40")
    assert pick(floor.at("09:28:00"), "auction_info", "collar_reference_price") == ["10.40"]
    floor.do("halt")
    assert tie_breaker(floor) == "10.40"


@pytest.mark.parametrize(
    ("closing", "expected"),
    [([], 102_000), (["10.40"], 104_000), (["10.40", "10.60", "10.50"], 105_000)],
)
def test_a_symbol_listed_elsewhere_carries_its_last_closing_print_or_else_its_last_sale(
    closing, expected
):
    floor = Floor("15:00:00", listed=False)
    floor.cross("10.10")
    floor.sale("10.20")
    floor.at("16:00:01")
    for price in closing:
        floor.sale(price, closing=True)
    floor.sale("10.90")
    floor.at("17:00:00")
    assert floor.exchange.carry_over()[0].previous_close == expected


@pytest.mark.parametrize(
    ("sales", "close"),
    [
        ([("10.00", 100), ("10.0001", 100)], "10.0001"),
        ([("10.00", 101), ("10.0001", 100)], "10.00"),
        ([("10.00", 300), ("10.40", 100)], "10.10"),
    ],
)
def test_the_closing_vwap_weighs_by_shares_and_rounds_a_half_up(sales, close):
    floor = Floor("14:00:00")
    floor.do("contingency", procedure="close_secondary")
    floor.at("15:56:00")
    for price, qty in sales:
        floor.sale(price, qty)
    assert pick(floor.at("16:15:00"), "official_price", "price", kind="close") == [close]


@pytest.mark.parametrize(
    ("quote", "sale", "rounded"),
    [
        ((), "10.0049", "10.00"),
        ((), "10.005", "10.01"),
        (("10.00", "10.01"), "10.0024", "10.00"),
        (("10.00", "10.01"), "10.0025", "10.005"),
        (("10.00", "10.01"), "10.0074", "10.005"),
        (("10.00", "10.01"), "10.0075", "10.01"),
        (("10.01", "10.00"), "10.005", "10.01"),
        ((None, "10.01"), "5.005", "5.01"),
        (("10.01", None), "5.005", "5.01"),
        (("0.50", "0.60"), "0.5123", "0.5123"),
    ],
)
def test_a_last_sale_rounds_to_the_nearer_of_tick_and_midpoint_and_ties_go_up(quote, sale, rounded):
    floor = Floor("10:00:00")
    floor.sale(sale)
    floor.quote(*quote)
    floor.do("halt")
    assert tie_breaker(floor) == rounded


def test_with_its_only_trade_broken_the_primary_close_is_at_the_previous_close():
    floor = Floor("10:00:00")
    floor.cross("10.30")
    floor.run("break_trade", trade_id=1)
    floor.do("contingency", procedure="close_primary")
    assert pick(floor.at("16:00:00"), "official_price", "price") == ["10.00"]
