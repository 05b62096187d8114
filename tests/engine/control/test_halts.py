"""Halts, the Halt Auction and circuit breakers: Rules 11.350(e) and 11.280."""

import pytest

from tests.engine.support import EARLY_CLOSE, Floor, kinds, pick, refusal


def halted(at="10:00:00", resume_at="10:10:00"):
    floor = Floor(at)
    floor.do("halt")
    floor.at(resume_at)
    floor.do("resume")
    return floor


def test_a_halt_withdraws_the_book_and_takes_only_cancels():
    floor = Floor("10:00:00")
    floor.buy("a", 100, "9.90")
    floor.buy("b", 100, "9.80")
    events = floor.do("halt")
    assert kinds(events) == ["status", "depth", "depth", "quote"]
    assert pick(events, "quote", "bid", "available") == [(None, False)]
    assert refusal(floor.replace("a", qty=50)) == "symbol_halted"
    assert kinds(floor.cancel("a")) == ["canceled"]
    assert refusal(floor.do("halt")) == "wrong_phase"


def test_a_reopening_announces_then_prints_then_quotes():
    floor = halted()
    floor.buy("b", 200, "10.00")
    floor.sell("s", 100, "10.00")
    floor.at("10:14:59")
    assert kinds(floor.at("10:15:00")) == [
        "status", "trade", "official_price", "fill", "fill", "depth", "quote",
    ]  # fmt: skip


def test_a_resume_between_seconds_informs_at_once_and_rounds_the_match_up():
    floor = halted(resume_at="10:10:00.25")
    floor.at("10:10:02")
    assert floor.all("auction_info", "at", "scheduled", auction="halt") == [
        ("10:10:00.250000000", "10:15:01"),
        ("10:10:01", "10:15:01"),
        ("10:10:02", "10:15:01"),
    ]


def test_displayed_orders_rank_at_their_resting_price_and_keep_their_place():
    floor = Floor("10:00:00")
    floor.quote("10.00", "10.02")
    floor.buy("slid", 100, "10.10")
    floor.buy("reserve", 500, "10.01", display=100)
    floor.do("halt")
    floor.do("resume")
    floor.buy("new", 100, "10.02", display=0)
    floor.buy("late", 100, "10.01")
    floor.sell("s", 350, "10.01", tif="ioc")
    floor.buy("peg", 100, peg="midpoint")
    assert pick(floor.at("10:05:00"), "fill", "id", "qty") == [
        ("new", 100), ("slid", 100), ("reserve", 100), ("late", 50), ("s", 350),
    ]  # fmt: skip
    assert set(floor.resting()) == {"reserve", "late", "peg"}


def test_immediate_orders_rank_as_displayed_and_their_leftovers_are_cancelled():
    floor = halted()
    floor.buy("hidden", 100, "10.00", display=0)
    floor.buy("fok", 300, "10.00", tif="fok", display=0)
    floor.sell("s", 100, "10.00")
    floor.at("10:15:00")
    assert floor.fills() == {"fok": 100, "s": 100}
    assert floor.all("canceled", "id", "qty") == [("fok", 200)]


def test_queued_orders_can_be_changed_until_the_match():
    floor = halted()
    floor.buy("market", 500)
    floor.sell("s", 100, "10.00")
    floor.at("10:14:40")
    floor.replace("market", qty=100)
    floor.at("10:14:59.9")
    assert refusal(floor.buy("late", 100, "9.00")) is None
    assert refusal(floor.cancel("late")) is None
    assert pick(floor.at("10:15:00"), "trade", "qty") == [100]


def test_the_tie_breaker_is_the_last_sale_before_the_halt():
    floor = Floor("10:00:00")
    floor.sale("10.20")
    floor.do("halt")
    floor.sale("10.40")
    floor.do("resume")
    floor.buy("b", 100, "11.00")
    floor.sell("s", 100, "9.00")
    assert pick(floor.at("10:05:00"), "trade", "price") == ["10.20"]


@pytest.mark.parametrize(
    ("before", "after", "changed_at", "extends"),
    [
        ("10.00", "10.50", "10:14:45", True),
        ("10.00", "10.49", "10:14:45", False),
        ("10.00", "10.50", "10:14:44.9", False),  # fifteen messages have shown the new price
        ("20.00", "19.00", "10:14:59.9", True),
        ("20.00", "19.01", "10:14:59.9", False),
        ("5.00", "5.49", "10:14:59.9", False),
    ],
)
def test_a_price_jump_is_the_greater_of_five_percent_and_fifty_cents(
    before, after, changed_at, extends
):
    floor = halted()
    floor.buy("b", 100, before)
    floor.sell("s", 100, before)
    floor.at(changed_at)
    floor.replace("b", price=after)
    floor.replace("s", price=after)
    floor.at("10:16:00")
    assert floor.all("trade", "at") == ["10:16:00" if extends else "10:15:00"]


def test_a_halt_auction_before_the_open_leaves_the_opening_book_queued():
    floor = halted("08:30:00", "09:00:00")
    floor.cross("10.10", tif="sys")
    floor.cross("10.20", tif="day")
    floor.at("09:30:00")
    assert floor.all("trade", "at", "cross", "price") == [
        ("09:05:00", "halt", "10.10"),
        ("09:30:00", "opening", "10.20"),
    ]
    assert floor.all("official_price", "price") == ["10.20"]


@pytest.mark.parametrize("resume_at", ["09:25:00", "09:29:00"])
def test_a_halt_auction_at_or_after_the_open_takes_in_the_opening_book(resume_at):
    floor = halted("08:30:00", resume_at)
    floor.buy("moo", 100, tif="on_open")
    floor.sell("loo", 300, "10.20", tif="on_open")
    floor.at("09:35:00")
    assert floor.all("trade", "cross", "price") == [("halt", "10.20")]
    assert floor.all("official_price", "price") == ["10.20"]
    assert floor.all("canceled", "id", "qty") == [("loo", 200)]
    assert floor.all("auction_info", auction="opening") == []


def test_an_operational_halt_through_the_open_still_ends_in_an_auction():
    floor = Floor("09:00:00")
    floor.cross("10.10")
    floor.do("halt", reason="operational")
    floor.at("09:40:00")
    floor.do("resume")
    assert pick(floor.at("09:45:00"), "trade", "cross") == ["halt"]


def test_a_halt_that_ends_before_the_close_leaves_the_closing_auction_alone():
    floor = halted("15:40:00", "15:51:00")
    assert refusal(floor.buy("moc", 100, tif="on_close")) is None  # no lock-in while halted
    floor.sell("loc", 100, "10.05", tif="on_close")
    floor.at("16:00:00")
    assert floor.all("auction_info", "at", auction="closing")[0] == "15:56:00"
    assert floor.all("trade", "cross", "price") == [("closing", "10.05")]


def test_the_close_cancels_regular_hours_orders_and_the_auction_goes_on():
    floor = halted("15:50:00", "15:58:00")
    floor.buy("market", 100)
    floor.buy("day", 100, "10.50")
    floor.buy("peg", 100, peg="primary")
    floor.cross("10.30", tif="gtx")
    floor.at("16:03:00")
    assert floor.all("canceled", "id", at="16:00:00") == ["market", "day", "peg"]
    assert floor.all("official_price", "at", "price", kind="close") == [("16:00:00", "10.00")]
    assert floor.all("trade", "at", "price", "regular") == [("16:03:00", "10.30", False)]


def test_an_auction_unfinished_at_the_end_of_the_day_cancels_all():
    floor = halted("16:30:00", "16:58:00")
    floor.cross("10.00", tif="sys")
    floor.at("18:00:00")
    assert floor.all("canceled", "at") == ["17:00:00"] * 2
    assert floor.last("auction_info", "at") == "16:59:59"
    assert floor.exchange.carry_over()[0].halted == "news"


def test_an_overnight_halt_opens_by_halt_auction():
    floor = Floor("09:00:00", halted="news")
    assert refusal(floor.buy("early", 100, "10.00")) == "symbol_halted"
    floor.at("09:45:00")
    floor.do("resume", match="09:46:00")
    floor.cross("10.40")
    assert pick(floor.at("09:46:00"), "official_price", "kind", "price") == [("open", "10.40")]


def test_a_halt_with_no_bid_tests_short_sales_against_the_last_one():
    floor = Floor("10:00:00")
    floor.quote("10.00", "10.02")
    floor.do("short_sale_test", on=True)
    floor.do("halt")
    floor.quote()
    floor.do("resume")
    floor.buy("b", 100, "10.00", tif="ioc")
    floor.order("s", "sell_short", 100, "10.00", tif="ioc")
    floor.at("10:05:00")
    assert floor.fills() == {}


def test_a_symbol_listed_elsewhere_resumes_at_once():
    floor = Floor("10:00:00", listed=False)
    floor.buy("b", 100, "10.00")
    floor.do("halt")
    assert kinds(floor.do("resume")) == ["status", "depth", "quote"]


def test_levels_one_and_two_come_once_a_day_and_not_in_the_last_35_minutes():
    floor = Floor("09:29:00")
    floor.do("list", "ZVZZT", listed=False, previous_close="10.00")
    assert refusal(floor.run("circuit_breaker", level=1)) == "circuit_breaker_unavailable"
    floor.at("11:00:00")
    floor.run("circuit_breaker", level=1)
    assert refusal(floor.do("resume", "ZVZZT")) == "circuit_breaker_in_force"
    floor.at("12:00:00")
    assert floor.all("status", "at", "symbol", "status") == [
        ("11:00:00", "ZIEXT", "order_acceptance"),
        ("11:00:00", "ZVZZT", "halted"),
        ("11:15:00", "ZIEXT", "trading"),
        ("11:15:00", "ZVZZT", "trading"),
    ]
    assert refusal(floor.run("circuit_breaker", level=1)) == "circuit_breaker_unavailable"
    floor.at("15:25:00")
    assert refusal(floor.run("circuit_breaker", level=2)) == "circuit_breaker_unavailable"
    early = Floor("12:25:00", day=EARLY_CLOSE)
    assert refusal(early.run("circuit_breaker", level=1)) == "circuit_breaker_unavailable"


def test_a_circuit_breaker_does_not_end_a_news_halt():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.run("circuit_breaker", level=1)
    floor.at("10:01:00")
    assert floor.state().phase == "halted"
    assert pick(floor.do("resume"), "auction_info", "scheduled") == ["10:15:00"]


def test_level_three_halts_until_the_next_day():
    floor = Floor("15:45:00")
    floor.cross("10.10")
    floor.cross("10.00", tif="on_close")
    floor.run("circuit_breaker", level=3)
    assert refusal(floor.do("resume")) == "circuit_breaker_in_force"
    floor.at("17:00:00")
    assert floor.all("trade", "cross") == [None]
    assert floor.last("official_price", "at", "price") == ("16:00:00", "10.10")
    assert floor.resting() == {}
    assert floor.exchange.carry_over()[0].halted is None


def test_the_short_sale_test_lasts_one_more_trading_day():
    floor = Floor("10:00:00")
    floor.cross("9.00")
    floor.at("17:00:00")
    (listing,) = floor.exchange.carry_over()
    assert (listing.previous_close, listing.short_sale_test) == (90_000, "carried_over")
    second = Floor("17:00:00", "9.00", short_sale_test="carried_over")
    assert second.exchange.carry_over()[0].short_sale_test == "off"


def test_a_symbol_with_no_price_at_all_still_reopens():
    floor = Floor("10:00:00", previous_close=None)
    floor.do("halt")
    floor.do("resume")
    assert pick(floor.at("10:05:00"), "status", "status") == ["trading"]


def test_a_circuit_breaker_brings_no_resumption_forward_and_loses_none():
    floor = Floor("10:00:00")
    floor.do("list", "ZVZZT", listed=False, previous_close="10.00")
    floor.do("halt", "ZVZZT")
    floor.do("halt")
    floor.do("resume", match="11:00:00")
    floor.run("circuit_breaker", level=1)
    floor.do("resume", "ZVZZT")
    assert pick(floor.at("11:00:00"), "status", "at", "symbol") == [
        ("10:15:00", "ZVZZT"),
        ("11:00:00", "ZIEXT"),
    ]


def halt_auction_due_at(minute_before):
    floor = Floor(minute_before)
    floor.do("halt")
    floor.do("resume")
    return floor


def test_a_halt_auction_due_at_the_close_comes_after_regular_orders_expire():
    floor = halt_auction_due_at("15:55:00")
    floor.buy("market", 100)
    floor.sell("day", 100, "10.00")
    floor.cross("10.40", tif="gtx")
    events = floor.at("16:00:00")
    assert pick(events, "canceled", "id") == ["market", "day"]
    assert pick(events, "official_price", "price", kind="close") == ["10.00"]
    assert pick(events, "trade", "price", "cross", "regular") == [("10.40", "halt", False)]
    assert floor.state().phase == "post_market"


def test_one_due_at_the_end_of_the_day_trades_nothing_and_ends_the_halt():
    floor = halt_auction_due_at("16:55:00")
    floor.cross("10.40", tif="gtx")
    events = floor.at("17:00:00")
    assert (pick(events, "canceled", "reason"), pick(events, "trade")) == (["expired"] * 2, [])
    assert floor.exchange.carry_over()[0].halted is None
