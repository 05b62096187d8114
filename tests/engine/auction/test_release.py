"""What becomes of orders as continuous trading starts: sliding, time priority and short sales."""

import pytest

from tests.engine.support import Floor, pick, refusal


def halted_with(floor, bid, ask):
    floor.do("halt", reason="operational")
    floor.quote(bid, ask)
    return floor.do("resume")


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize(
    ("side", "away", "slid"),
    [
        ("buy", ("9.90", "10.00"), "9.99"),  # locked
        ("buy", ("9.50", "9.52"), "9.51"),  # crossed
        ("buy", ("9.55", "9.52"), "9.51"),  # by an away market that is itself crossed
        ("sell", ("10.00", "10.10"), "10.01"),
        ("sell", ("10.48", "10.50"), "10.49"),
    ],
)
def test_a_resting_order_slides_before_it_is_quoted_again(listed, side, away, slid):
    floor = Floor("10:00:00", listed=listed)
    floor.order("old", side, 100, "10.00")
    events = halted_with(floor, *away)
    assert pick(events, "depth", "price", "size") == [(slid, 100)]
    assert pick(events, "quote", "bid" if side == "buy" else "ask") == [slid]


def test_once_it_has_reopened_an_order_stays_when_the_away_market_comes_to_it():
    floor = Floor("10:00:00")
    floor.buy("old", 100, "10.00")
    halted_with(floor, "9.90", "10.05")
    floor.quote("9.90", "10.00")
    assert floor.resting() == {"old": 10.00}


@pytest.mark.parametrize("display", [None, 0])
def test_a_resting_order_does_not_sweep_a_crossed_market_as_it_reopens(display):
    floor = Floor("10:00:00")
    floor.quote("9.98", "10.01")
    floor.sell("far", 100, "10.50")
    floor.buy("slid", 100, "10.60", display=display)
    halted_with(floor, "10.05", "10.03")
    assert floor.fills() == {}
    assert floor.resting()["slid"] == (10.03 if display == 0 else 10.02)


def test_after_a_halt_auction_an_old_bid_slides_and_a_later_sell_meets_it_there():
    floor = Floor("10:00:00")
    floor.buy("old", 200, "10.00")
    floor.do("halt")
    floor.quote("9.50", "9.52")
    floor.do("resume")
    floor.sell("s", 100, "10.00")
    floor.at("10:05:00")
    floor.sell("later", 100, "9.50")
    assert floor.all("trade", "price", "cross") == [("10.00", "halt"), ("9.51", None)]


def test_a_leftover_that_locks_nothing_still_trades_as_an_incoming_order():
    floor = Floor("09:00:00", listed=False)
    floor.quote("9.90", "10.10")
    floor.sell("s", 100, "10.05")
    floor.buy("block", 100, "10.05", display=0, min_qty=100)  # it sits out the Process
    assert pick(floor.at("09:30:00"), "trade", "price", "cross") == [("10.05", None)]


# The Opening Process after the close


def halted_past_the_close(stop):
    floor = Floor("09:00:00", listed=False)
    floor.quote("9.90", "10.10")
    floor.sell("s", 100, "9.95", tif="gtx")
    floor.buy("b", 300, "10.05", tif="gtx")
    floor.buy("day", 100, "10.08")
    floor.do(stop)
    floor.at("16:10:00")
    return floor


@pytest.mark.parametrize(
    ("stop", "go"), [("halt", "resume"), ("hold", "resume"), ("hold", "run_auction")]
)
def test_the_opening_process_is_still_due_after_the_close(stop, go):
    floor = halted_past_the_close(stop)
    trades = pick(floor.do(go), "trade", "cross", "qty", "price", "regular")
    assert trades == [("opening_process", 100, "10.05", False)]  # the buyer has shares left
    assert floor.resting() == {"b": 10.05}
    assert (floor.state().phase, floor.state().auction) == ("post_market", None)
    assert refusal(floor.buy("late", 100, "10.00")) == "tif_not_accepted"


@pytest.mark.parametrize(
    ("away", "sell", "buy", "price"),
    [
        (("11.40", "11.60"), "11.45", "11.55", "11.45"),
        (("8.40", "8.60"), "8.45", "8.55", "8.55"),
    ],
)
def test_after_the_close_the_process_has_the_doubled_order_collar(away, sell, buy, price):
    floor = Floor("08:00:00", listed=False)  # from the close of 10.00, the collar is 8.00 to 12.00
    floor.quote(*away)
    floor.sell("s", 100, sell, tif="gtx")
    floor.buy("b", 100, buy, tif="gtx")
    floor.do("halt")
    floor.at("16:10:00")
    assert pick(floor.do("resume"), "trade", "cross", "price") == [("opening_process", price)]


def test_the_queue_of_a_suspended_process_slides_when_the_close_releases_it():
    floor = Floor("08:00:00", listed=False)
    floor.quote("10.05", "10.03")
    floor.sell("s", 100, "10.50", tif="gtx")
    floor.buy("b", 100, "10.60", tif="gtx")
    floor.do("reschedule", auction="opening_process")
    floor.at("16:00:00")
    assert (floor.fills(), floor.resting()) == ({}, {"s": 10.50, "b": 10.02})


# Time priority


def fills_first(floor, price):
    return pick(floor.sell("probe", 100, price), "fill", "id", liquidity="added")[0]


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("display", [None, 0])
def test_a_queued_order_keeps_its_time_at_its_own_price(listed, display):
    floor = Floor("08:00:00", listed=listed)
    floor.buy("queued", 100, "9.99", display=display)
    floor.buy("live", 100, "9.99", tif="sys", display=display)
    floor.at("09:30:00")
    assert fills_first(floor, "9.99") == "queued"


def test_it_gains_no_time_over_an_older_order():
    floor = Floor("08:00:00")
    floor.buy("live", 100, "9.99", tif="sys")
    floor.buy("queued", 100, "9.99")
    floor.at("09:30:00")
    assert fills_first(floor, "9.99") == "live"


def test_a_queued_order_that_slides_gets_a_new_time():
    floor = Floor("08:00:00")
    floor.quote("9.90", "10.00")
    floor.buy("queued", 100, "10.02")
    floor.buy("live", 100, "9.99", tif="sys")
    floor.at("09:30:00")
    assert fills_first(floor, "9.99") == "live"


def test_a_reserve_order_that_must_refill_after_the_open_goes_to_the_back():
    floor = Floor("08:00:00")
    floor.buy("reserve", 500, "9.99", display=100)
    floor.buy("live", 100, "9.99", tif="sys")
    floor.sell("open", 70, "9.99", tif="on_open")
    floor.at("09:30:00")
    assert fills_first(floor, "9.99") == "live"


# Short sales that the match left out


def left_out_of_a_halt_auction(**buy):
    floor = Floor("10:00:00", short_sale_test="triggered")
    floor.quote("8.90", "8.92")
    floor.sale("8.91")
    floor.do("halt")
    floor.quote()
    floor.do("resume")
    floor.buy("b", price="8.50", **buy)
    floor.order("s", "sell_short", 100, "8.50")
    floor.at("10:05:00")
    return floor


@pytest.mark.parametrize("buy", [{"qty": 50}, {"qty": 100, "display": 0}])
def test_it_stays_above_the_same_bid_until_there_is_a_new_one(buy):
    floor = left_out_of_a_halt_auction(**buy)  # neither buy makes a quote
    assert (floor.fills(), floor.resting()["s"]) == ({}, 8.91)
    floor.quote("8.60", "9.00")
    assert floor.resting()["s"] == 8.61
    floor.quote(None, "9.00")
    assert floor.fills()["s"] == buy["qty"]  # with no NBB at all, nothing holds it


def test_a_buy_that_rests_first_is_the_new_bid():
    floor = left_out_of_a_halt_auction(qty=100)
    assert (floor.fills(), floor.resting()["s"]) == ({}, 8.51)


def test_it_stays_out_when_the_open_uses_up_the_only_bid():
    floor = Floor("09:00:00", short_sale_test="triggered")
    floor.buy("bid", 100, "10.00", tif="sys")
    floor.sell("long", 100, tif="on_open")
    floor.buy("odd", 50, "9.90")
    floor.order("s", "sell_short", 100, "9.90")
    floor.at("09:30:00")
    assert (floor.fills(), floor.resting()["s"]) == ({"bid": 100, "long": 100}, 10.01)


@pytest.mark.parametrize("short_first", [True, False])
def test_a_lower_bid_in_the_book_does_not_let_it_in_during_the_release(short_first):
    floor = Floor("10:00:00", short_sale_test="triggered")
    floor.quote("8.90", "8.92")
    floor.sale("8.91")
    floor.buy("far", 100, "8.10")
    floor.do("halt")
    floor.quote()
    floor.do("resume")
    orders = [("s", "sell_short"), ("b", "buy")]
    for name, side in orders if short_first else reversed(orders):
        floor.order(name, side, 100, "8.50")
    floor.at("10:05:00")
    assert (floor.fills(), floor.resting()) == ({}, {"far": 8.10, "b": 8.50, "s": 8.51})


@pytest.mark.parametrize(("bid", "filled"), [(None, {}), ("8.40", {"b": 100, "s": 100})])
def test_an_opening_process_that_ends_a_halt_goes_by_the_bid_before_it(bid, filled):
    floor = Floor("09:00:00", listed=False, short_sale_test="triggered")
    floor.quote("8.90", "8.92")
    floor.sale("8.50")
    floor.order("s", "sell_short", 100, "8.50")
    floor.buy("b", 100, "8.50")
    floor.do("halt")
    floor.quote(bid)
    floor.at("10:00:00")
    floor.do("resume")
    assert floor.fills() == filled
