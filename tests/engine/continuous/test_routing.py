"""The router and re-sweep: Rule 11.230(b) and (c), worked by hand from docs/router.md."""

import pytest

from crossbook.engine.rules import Rules
from tests.engine.support import Floor, kinds, pick, refusal


def offer(floor, venue, price, size=None):
    return floor.do("away_quote", venue=venue, ask=price, ask_size=size)


def routed(events):
    return pick(events, "fill", "id", "qty", "price", "venue", liquidity="routed")


@pytest.fixture
def floor():
    return Floor("10:00:00")


def test_a_sweep_then_a_lock_then_a_cross(floor):
    floor.sell("here", 100, "10.02", member="MEMB")
    offer(floor, "XNGS", "10.02", 200)
    offer(floor, "ARCX", "10.03", 300)
    offer(floor, "BATS", "10.05", 500)
    events = floor.buy("r", 1000, "10.04", routable=True)
    assert [(e["qty"], e.get("venue")) for e in pick(events, "fill", id="r")] == [
        (100, None), (200, "XNGS"), (300, "ARCX"),
    ]  # fmt: skip
    assert pick(events, "trade", "qty") == [100]
    assert pick(events, "fill", "trade_id", liquidity="routed") == [None, None]
    floor.buy("behind", 100, "10.04")

    assert routed(offer(floor, "EDGX", "10.04", 100)) == [("r", 100, "10.04", "EDGX")]
    assert list(floor.resting()) == ["r", "behind"]
    floor.sell("first", 50, "10.04")
    assert floor.fills()["r"] == 750

    assert routed(offer(floor, "BATS", "10.03", 200)) == [("r", 200, "10.03", "BATS")]
    floor.sell("second", 100, "10.04")
    assert floor.fills()["behind"] == 100  # the 50 that came back have a new time


def test_a_sell_mirrors_a_buy(floor):
    floor.do("away_quote", venue="BATS", bid="9.98", bid_size=100)
    floor.do("away_quote", venue="XNYS", bid="9.99", bid_size=100)
    events = floor.sell("r", 300, "9.98", routable=True, tif="ioc")
    assert routed(events) == [("r", 100, "9.99", "XNYS"), ("r", 100, "9.98", "BATS")]
    assert pick(events, "canceled", "qty", "reason") == [(100, "unfilled")]


def test_venues_at_one_price_go_in_a_fixed_order_and_their_quotes_shrink(floor):
    for venue in ("EPRL", None, "XNGS", "XNYS"):
        offer(floor, venue, "10.01", 100)
    assert [each[3] for each in routed(floor.buy("a", 250, routable=True))] == [
        "XNYS", "XNGS", "EPRL",
    ]  # fmt: skip
    assert routed(floor.buy("b", 500, routable=True)) == [
        ("b", 50, "10.01", "EPRL"), ("b", 100, "10.01", "XXXX"),
    ]  # fmt: skip
    assert floor.state().away_ask == 0


def test_a_quote_without_a_size_is_not_routed_past(floor):
    offer(floor, "XNGS", "10.01", 100)
    offer(floor, "ARCX", "10.01")
    offer(floor, "BATS", "10.02", 100)
    assert routed(floor.buy("r", 300, "10.05", routable=True)) == [("r", 100, "10.01", "XNGS")]
    assert floor.resting() == {"r": 10.00}


def test_a_side_with_a_size_of_zero_is_empty(floor):
    offer(floor, "XNGS", "10.02", 0)
    offer(floor, "ARCX", "10.03", 100)
    assert routed(floor.buy("r", 100, "10.05", routable=True)) == [("r", 100, "10.03", "ARCX")]


@pytest.mark.parametrize(("price", "left"), [(None, {}), ("11.50", {"r": 11.00})])
def test_the_router_constraint_is_fixed_when_the_sweep_starts(floor, price, left):
    offer(floor, "XNGS", "10.50", 200)
    offer(floor, "ARCX", "11.01", 500)
    assert routed(floor.buy("r", 500, price, routable=True)) == [("r", 200, "10.50", "XNGS")]
    assert floor.resting() == left


def test_a_market_order_stops_at_the_constraint_here_too(floor):
    offer(floor, "XNGS", "10.50", 100)
    floor.sell("beyond", 100, "11.01")
    floor.buy("r", 200, routable=True)
    assert floor.fills() == {"r": 100}


def test_nothing_goes_to_an_offer_above_the_band_until_the_band_moves(floor):
    floor.do("bands", lower="9.90", upper="10.02")
    offer(floor, "XNGS", "10.03", 100)
    assert routed(floor.buy("r", 100, "10.05", routable=True)) == []
    assert routed(floor.do("bands", lower="9.90", upper="10.10")) == [("r", 100, "10.03", "XNGS")]


def test_a_routed_fill_counts_as_a_sale_elsewhere(floor):
    floor.do("away_quote", venue="XNGS", bid="9.00", bid_size=100)
    events = floor.sell("r", 100, routable=True)
    assert pick(events, "short_sale_test", "on") == [True]
    assert floor.state().last_sale == 90_000
    assert floor.all("official_price", kind="open") == []


def test_the_short_sale_test_keeps_a_short_sale_here(floor):
    floor.do("short_sale_test", on=True)
    floor.do("away_quote", venue="XNGS", bid="9.99", bid_size=500)
    assert routed(floor.order("short", "sell_short", 100, "9.99", routable=True)) == []
    assert routed(floor.do("away_quote", venue="XNGS", bid="10.01", bid_size=500)) == []
    exempt = floor.order("exempt", "sell_short_exempt", 100, "9.99", routable=True)
    assert routed(exempt) == [("exempt", 100, "10.01", "XNGS")]


def test_a_lock_takes_the_reserve_first(floor):
    floor.buy("r", 500, "10.02", display=100, routable=True)
    events = offer(floor, "XNGS", "10.02", 400)
    assert routed(events) == [("r", 400, "10.02", "XNGS")]
    assert pick(events, "depth") == []


def test_a_remainder_below_the_display_size_rests(floor):
    offer(floor, "XNGS", "10.01", 450)
    floor.buy("r", 500, "10.01", display=200, routable=True)
    assert floor.last("depth", "price", "size") == ("10.01", 50)


def test_shares_that_leave_take_what_is_here_first(floor):
    floor.quote("10.00", "10.02")
    floor.buy("r", 300, "10.02", display=0, routable=True)
    floor.sell("above the midpoint", 50, "10.02", member="MEMB")
    assert floor.fills() == {}
    events = offer(floor, "XNGS", "10.02", 100)
    assert pick(events, "fill", "qty", "liquidity", id="r") == [
        (50, "removed"), (50, "routed"), (50, "routed"),
    ]  # fmt: skip


def test_several_orders_go_in_book_priority(floor):
    floor.buy("hidden", 100, "10.03", display=0, routable=True)
    floor.buy("lower", 100, "10.02", routable=True)
    floor.buy("stays", 100, "10.03")
    floor.buy("best", 100, "10.03", routable=True)
    events = offer(floor, "XNGS", "10.02", 250)
    assert [each[:2] for each in routed(events)] == [("best", 100), ("lower", 100), ("hidden", 50)]


@pytest.mark.parametrize("listed", [True, False])
def test_nothing_is_routed_in_a_halt_and_leftovers_are_after_it(listed):
    floor = Floor("10:00:00", listed=listed)
    floor.buy("r", 100, "10.02", routable=True)
    floor.do("halt")
    assert routed(offer(floor, "XNGS", "10.01", 100)) == []
    floor.do("resume")
    floor.at("10:06:00")
    (fill,) = floor.all("fill", "at", "price", "venue")
    assert fill == ("10:05:00" if listed else "10:00:00", "10.01", "XNGS")


@pytest.mark.parametrize("listed", [True, False])
def test_the_open_comes_first_and_then_its_leftovers_are_routed(listed):
    floor = Floor("09:00:00", listed=listed)
    floor.do("away_quote", venue="XNGS", bid="9.99", bid_size=100, ask="10.01", ask_size=100)
    floor.buy("r", 300, "10.01", routable=True)
    floor.sell("s", 100, "10.01")
    assert floor.fills() == {}
    floor.at("09:30:00")
    assert floor.all("fill", "qty", "liquidity", id="r") == [(100, "auction"), (100, "routed")]
    assert floor.resting() == {"r": 10.01}


def test_a_leftover_does_not_trade_through_an_offer_that_it_can_be_routed_to(floor):
    floor.sell("sits out", 100, "10.04", display=0)
    floor.do("halt")
    floor.do("resume")
    floor.do("away_quote", venue="BATS", bid="10.02")
    offer(floor, "XNGS", "10.01", 100)
    floor.buy("r", 100, "10.05", routable=True)
    assert routed(floor.at("10:05:00")) == [("r", 100, "10.01", "XNGS")]


def test_leftovers_of_a_volatility_auction_are_routed(floor):
    floor.do("bands", lower="9.50", upper="10.50")
    floor.do("pause", band="upper")
    offer(floor, "XNGS", "10.40", 100)
    floor.buy("r", 100, "10.45", routable=True)
    assert routed(floor.at("10:05:00")) == [("r", 100, "10.40", "XNGS")]


def test_leftovers_of_an_ipo_are_routed():
    floor = Floor(previous_close=None)
    floor.do("ipo", issue_price="10.00", kind="new_issue")
    floor.at("08:30:00")
    offer(floor, "XNGS", "10.00", 100)
    floor.buy("r", 200, "10.00", routable=True)
    floor.sell("s", 100, "10.00")
    assert routed(floor.at("09:31:00")) == [("r", 100, "10.00", "XNGS")]


def test_an_order_that_outlasts_the_close_is_routed_once_the_band_has_gone(floor):
    floor.do("bands", lower="9.90", upper="10.02")
    floor.do("away_quote", venue="XNGS", ask="10.03", ask_size=200)
    floor.at("15:59:59")
    floor.buy("day", 100, "10.05", routable=True)
    floor.buy("gtx", 100, "10.05", routable=True, tif="gtx")
    assert routed(floor.at("16:00:00")) == [("gtx", 100, "10.03", "XNGS")]


@pytest.mark.parametrize("size", [None, 100])
def test_only_with_sized_quotes_are_requests_pending_and_does_a_decrease_lose_time(floor, size):
    offer(floor, "XNGS", "10.10", size)
    floor.buy("r", 300, "10.00", routable=True)
    floor.buy("behind", 100, "10.00")
    pending = ["pending"] if size else []
    assert kinds(floor.replace("r", qty=200))[: len(pending) + 1] == [*pending, "replaced"]
    floor.sell("s", 100, "10.00")
    assert ("behind" in floor.fills()) is bool(size)
    assert kinds(floor.cancel("r"))[: len(pending) + 1] == [*pending, "canceled"]


def test_a_resweep_stops_at_the_limit_on_matches_and_goes_on_at_the_next_quote():
    floor = Floor("10:00:00", rules=Rules(max_matches_at_once=3))
    for number in range(5):
        floor.buy(f"r{number}", 100, "10.00", routable=True)
    assert len(routed(offer(floor, "XNGS", "10.00", 1000))) == 3
    assert len(routed(offer(floor, "ARCX", "10.50", 100))) == 2


def test_an_away_quote_that_locks_no_routable_order_looks_at_none(floor):
    for number in range(200):
        floor.buy(f"r{number}", 100, "10.00", routable=True)
    before = floor.exchange.work_done
    offer(floor, "XNGS", "10.01", 100)
    assert floor.exchange.work_done == before


@pytest.mark.parametrize("fields", [{"bid_size": 100}, {"ask": "10.00", "ask_size": -1}])
def test_a_size_needs_its_price(floor, fields):
    assert refusal(floor.do("away_quote", venue="XNGS", **fields)) == "invalid_quote_size"
