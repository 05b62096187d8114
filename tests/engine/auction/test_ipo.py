"""The IPO Auction: Rules 11.350(e) and 11.280(h)(8)."""

import pytest

from crossbook.inputs.values import parse_time
from tests.engine.support import Floor, kinds, pick, refusal


@pytest.fixture
def floor():
    floor = Floor("07:30:00", previous_close=None)
    floor.do("ipo", issue_price="20.00")
    floor.at("08:00:00")
    floor.buy("b", 1000, "25.00")
    floor.sell("s", 1000, "24.00", tif="on_open")
    return floor


def approve(floor, up="0.10", down="0.10"):
    return floor.do("underwriter", action="approve", band_up=up, band_down=down)


def launch(floor):
    return floor.do("underwriter", action="ready") + approve(floor)


def test_the_periods_of_an_ipo(floor):
    floor.at("10:14:59")
    assert refusal(floor.do("underwriter", action="ready")) == "wrong_phase"
    floor.at("10:20:00")
    assert refusal(approve(floor)) == "not_ready"
    assert pick(launch(floor), "ipo_ready", "indicative_price") == ["24.00"]
    assert floor.all("status", "at", "reason") == [
        ("07:30:00", "ipo_not_trading"),
        ("08:00:00", "ipo_acceptance"),
        ("10:15:00", "ipo_pre_launch"),
        ("10:20:00", "normal"),
    ]
    assert floor.all("auction_info", "at", "upper_collar")[0] == ("09:45:00", "0.00")


def test_orders_wait_for_the_acceptance_time():
    floor = Floor("08:30:00")
    floor.do("ipo", issue_price="20.00", accept_from="09:00:00")
    assert refusal(floor.buy("early", 100, "20.00")) == "symbol_halted"
    floor.at("09:00:00")
    assert refusal(floor.buy("moc", 100, tif="on_close")) is None


def test_bands_are_at_most_fifty_cents_and_a_price_outside_is_tried_each_second(floor):
    floor.at("10:20:00")
    floor.do("underwriter", action="ready")
    assert refusal(approve(floor, up="0.51")) == "band_too_wide"
    floor.replace("s", price="24.11")
    approve(floor)
    floor.at("10:20:07.5")
    floor.replace("s", price="24.10")
    floor.at("10:21:00")
    assert floor.all("trade", "at", "price") == [("10:20:08", "24.10")]
    assert floor.all("auction_info", "extension", at="10:20:00") == [0, 1]
    assert floor.last("auction_info", "extension") == 1  # however often it is tried


def test_leftover_market_orders_extend_it_five_minutes(floor):
    floor.at("10:20:00")
    floor.do("underwriter", action="ready")
    floor.buy("market", 2000)
    assert pick(approve(floor), "auction_info", "extension", "scheduled") == [(1, "10:25:00")]
    floor.cancel("market")
    assert pick(floor.at("10:25:00"), "trade", "at", "price") == [("10:25:00", "24.00")]


def test_a_price_jump_extends_it_five_minutes(floor):
    floor.at("10:20:00")
    floor.replace("s", price="22.80")
    launch(floor)
    assert pick(floor.at("10:30:00"), "trade", "at") == ["10:25:00"]


def test_the_underwriter_can_extend(floor):
    floor.at("10:00:00")
    floor.do("underwriter", action="extend", match="11:00:00")
    floor.at("11:00:00")
    assert floor.last("status", "at", "reason") == ("11:00:00", "ipo_pre_launch")
    assert floor.last("auction_info", "scheduled", "extension") == ("11:00:00", 0)


def test_an_extension_to_the_scheduled_time_is_no_extension(floor):
    floor.at("10:00:00")
    assert refusal(floor.do("underwriter", action="extend", match="10:15:00")) == "invalid_time"


def test_a_postponement_cancels_all_orders_and_lasts_overnight(floor):
    floor.at("10:00:00")
    assert pick(floor.do("underwriter", action="postpone"), "canceled", "id") == ["b", "s"]
    assert refusal(floor.do("resume")) == "wrong_phase"
    assert pick(floor.at("17:00:00"), "auction_info") == []
    assert floor.exchange.carry_over()[0].halted == "ipo_deferred"


def test_leftovers_of_an_ipo(floor):
    floor.buy("loo", 100, "21.00", tif="on_open")
    floor.buy("ioc", 100, "21.00", tif="ioc")
    floor.buy("day", 100, "23.00")
    floor.buy("peg", 100, peg="midpoint")
    floor.at("10:15:00")
    assert pick(launch(floor), "canceled", "id") == ["loo", "ioc"]
    assert set(floor.resting()) == {"day", "peg"}


def test_an_ipo_unlaunched_at_the_close_closes_at_its_issue_price(floor):
    floor.at("16:00:00")
    assert floor.all("official_price", "kind", "price") == [("close", "20.00")]
    assert floor.resting() == {}


def test_an_ipo_needs_a_listed_symbol_that_has_not_traded():
    floor = Floor("10:00:00")
    floor.cross("10.00")
    assert refusal(floor.do("ipo", issue_price="20.00")) == "already_traded"
    assert refusal(Floor(listed=False).do("ipo", issue_price="20.00")) == "not_listed_here"


@pytest.mark.parametrize("before", [0, 3, 50])
def test_a_stream_of_cancels_at_the_match_falls_wholly_before_or_after_it(floor, before):
    for number in range(50):
        floor.buy(f"b{number}", 100, "25.00")
    floor.replace("s", qty=6000)
    floor.at("10:20:00")
    floor.do("underwriter", action="ready")
    for number in range(before):
        assert kinds(floor.cancel(f"b{number}")) == ["canceled"]
    assert pick(approve(floor), "trade", "at", "qty") == [("10:20:00", 6000 - 100 * before)]
    for number in range(before, 50):
        assert refusal(floor.cancel(f"b{number}")) == "order_finished"


@pytest.mark.parametrize(
    ("now", "fields", "display", "pre_launch"),
    [
        ("07:00:00", {"accept_from": "11:00:00"}, "11:00:00", "11:30:00"),
        ("07:00:00", {"accept_from": "10:00:00", "match": "10:15:00"}, "10:00:00", "10:30:00"),
        ("10:05:00", {}, "10:05:00", "10:35:00"),
        ("07:00:00", {"accept_from": "09:45:00"}, "09:45:00", "10:15:00"),
    ],
)
def test_the_display_only_period_is_never_cut_short(now, fields, display, pre_launch):
    floor = Floor(now)
    floor.do("ipo", issue_price="20.00", **fields)
    floor.at(pre_launch)
    assert floor.all("auction_info", "at", "scheduled", auction="ipo")[0] == (display, pre_launch)
    assert floor.all("status", "at", reason="ipo_pre_launch") == [pre_launch]


@pytest.mark.parametrize(
    ("now", "command", "match"),
    [
        ("09:00:00", {"do": "reschedule", "auction": "ipo", "match": "09:40:00"}, "09:40:00"),
        ("09:20:00", {"do": "reschedule", "auction": "ipo", "match": "09:40:00"}, "09:50:00"),
        ("09:50:00", {"do": "reschedule", "auction": "ipo", "match": "09:55:00"}, "10:15:00"),
        (
            "09:50:00",
            {"do": "contingency", "procedure": "ipo_reset", "match": "10:00:00"},
            "10:20:00",
        ),
    ],
)
def test_the_operator_cannot_cut_it_short_either(floor, now, command, match):
    floor.at(now)
    floor.do(**command)
    floor.at(match)
    assert floor.all("status", "at", reason="ipo_pre_launch") == [match]


def test_an_outage_cannot_cut_it_short(floor):
    floor.restart("10:10:00")
    floor.at("10:40:00")
    assert floor.all("status", "at", reason="ipo_pre_launch") == ["10:40:00"]


def test_an_ipo_with_no_time_for_its_display_only_period_is_refused():
    floor = Floor("15:00:00")
    assert refusal(floor.do("ipo", issue_price="20.00", accept_from="16:30:01")) == "invalid_time"
    assert refusal(floor.do("ipo", issue_price="20.00", accept_from="16:30:00")) is None


def test_the_underwriter_cannot_bring_the_match_forward(floor):
    floor.at("09:00:00")
    assert refusal(floor.do("underwriter", action="extend", match="10:14:59")) == "invalid_time"
    assert floor.state().match_at == parse_time("10:15:00")


def test_with_nothing_to_pair_it_stays_in_its_pre_launch_period(floor):
    floor.replace("s", price="25.01")
    floor.at("10:20:00")
    launch(floor)
    floor.at("10:20:30")
    assert (floor.state().phase, floor.last("auction_info", "extension")) == ("ipo_pre_launch", 0)
    floor.replace("s", price="25.00")
    assert pick(floor.at("10:20:31"), "trade", "price", "cross") == [("25.00", "ipo")]


def test_a_new_issue_waits_for_something_to_pair_too():
    floor = Floor("07:00:00")
    floor.do("ipo", issue_price="20.00", kind="new_issue")
    floor.at("09:30:10")
    assert floor.state().phase == "ipo_acceptance"
    floor.cross("20.00")
    assert pick(floor.at("09:30:11"), "official_price", "price") == ["20.00"]
