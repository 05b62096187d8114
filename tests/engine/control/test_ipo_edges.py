"""Scheduling an IPO, and the underwriter's commands: Rule 11.280(h)(8) and (9)."""

import pytest

from crossbook.engine.commands.operator import Underwriter
from crossbook.engine.rules import Rules
from crossbook.engine.terms import UnderwriterAction
from crossbook.engine.times import SECOND
from crossbook.inputs.values import parse_time
from tests.engine.support import Floor, pick, refusal

BRIEF = Rules(ipo_display_only_ns=20 * SECOND)


def offering(at="10:15:00", **fields):
    """It would clear at 24.00, the offer's price."""
    floor = Floor(previous_close=None, rules=BRIEF)
    floor.do("ipo", issue_price="20.00", **fields)
    floor.at("08:00:00")
    floor.buy("b", 1000, "25.00")
    floor.sell("s", 1000, "24.00")
    floor.at(at)
    return floor


def underwriter(floor, action, **fields):
    return floor.do("underwriter", action=action, **fields)


@pytest.mark.parametrize(
    ("at", "fields", "reason"),
    [
        ("07:00:00", {"issue_price": "0"}, "invalid_value"),
        ("07:00:00", {"issue_price": "999999.99"}, None),
        ("07:00:00", {"issue_price": "1000000.00"}, "invalid_value"),
        ("07:00:00", {"match": "09:29:59"}, "invalid_time"),
        ("07:00:00", {"match": "09:30:00"}, None),
        ("07:00:00", {"match": "17:00:01"}, "invalid_time"),
        ("07:00:00", {"accept_from": "11:00:00", "match": "10:59:59"}, "invalid_time"),
        ("07:00:00", {"accept_from": "11:00:00"}, None),
        ("16:00:00", {"match": "16:45:00"}, "wrong_phase"),
        ("17:00:00", {}, "market_closed"),
    ],
)
def test_an_ipo_needs_a_price_and_a_time_after_the_open(at, fields, reason):
    floor = Floor(at, previous_close=None, halted="ipo_deferred")
    assert refusal(floor.do("ipo", **{"issue_price": "20.00", **fields})) == reason


def test_a_trade_here_even_before_the_open_or_since_broken_rules_out_an_ipo():
    early = Floor("09:00:00")
    early.cross("10.00", 1, tif="sys")
    broken = Floor("10:00:00")
    broken.cross("10.00")
    broken.run("break_trade", trade_id=1)
    for floor in (early, broken):
        assert refusal(floor.do("ipo", issue_price="20.00", match="11:00:00")) == "already_traded"


def test_no_ipo_is_scheduled_during_another_auction():
    floor = Floor("09:00:00")
    floor.do("halt")
    floor.do("resume")
    assert refusal(floor.do("ipo", issue_price="20.00")) == "wrong_phase"


def test_an_ipo_cancels_all_orders_and_starts_afresh_from_its_issue_price():
    floor = Floor("10:00:00", rules=BRIEF)
    floor.sale("10.50", sale_id="x")
    floor.buy("old", 100, "10.00")
    events = floor.do("ipo", issue_price="20.00", match="11:00:00")
    assert pick(events, "canceled", "id", "reason") == [("old", "ipo_rescheduled")]
    assert pick(events, "listed", "previous_close", "halted") == [("20.00", "ipo_not_trading")]
    assert floor.state().last_sale == 0
    floor.sale("10.60")
    assert pick(floor.at("10:59:40"), "auction_info", "indicative_price") == ["20.00"]


def test_a_new_issue_matches_at_the_open_with_no_pre_launch_period():
    floor = offering("09:30:00", kind="new_issue")
    assert floor.all("status", "reason") == ["ipo_not_trading", "ipo_acceptance", "normal"]
    assert floor.all("official_price", "at", "price") == [("09:30:00", "24.00")]
    assert floor.state().auction == "closing"


def test_there_is_no_underwriter_without_an_ipo():
    floor = Floor("09:00:00")
    floor.do("halt")
    floor.do("resume")
    assert refusal(underwriter(floor, "postpone")) == "no_such_auction"
    assert refusal(floor.do("contingency", procedure="ipo_reset")) == "no_such_auction"


@pytest.mark.parametrize(
    ("up", "down", "reason"),
    [(0, 0, None), (5000, 5000, None), (0, 5001, "band_too_wide"), (5001, 0, "band_too_wide"),
     (-1, 0, "invalid_value"), (0, -1, "invalid_value")],
)  # fmt: skip
def test_each_band_is_from_nothing_to_fifty_cents(up, down, reason):
    floor = offering()
    underwriter(floor, "ready")
    approval = Underwriter("ZIEXT", UnderwriterAction.APPROVE, up, down)
    first = floor.exchange.apply(floor.exchange.now, approval)[0]
    assert (first.NAME, first.reason) == (
        ("command_rejected", reason) if reason else ("status", "normal")
    )


@pytest.mark.parametrize(
    ("price", "launches"), [("23.79", False), ("23.80", True), ("24.10", True), ("24.11", False)]
)
def test_the_price_may_be_at_either_of_the_underwriters_bands(price, launches):
    floor = offering()
    underwriter(floor, "ready")
    floor.replace("s", price=price)
    events = underwriter(floor, "approve", band_up="0.10", band_down="0.20")
    assert pick(events, "trade", "price") == [price] * launches


@pytest.mark.parametrize(
    ("do", "fields", "approval"),
    [
        ("underwriter", {"action": "ready"}, None),
        ("underwriter", {"action": "extend", "match": "10:15:10"}, "not_ready"),
        ("reschedule", {"auction": "ipo", "match": "10:15:10"}, "not_ready"),
    ],
)
def test_a_new_ready_or_a_new_time_withdraws_the_approval(do, fields, approval):
    floor = offering()
    underwriter(floor, "ready")
    floor.replace("s", price="24.20")
    underwriter(floor, "approve")
    floor.replace("s", price="24.00")
    floor.do(do, **fields)
    assert pick(floor.at("10:15:30"), "trade") == []
    assert refusal(underwriter(floor, "approve")) == approval


def test_leftover_market_orders_extend_even_though_there_is_no_price_within_the_bands():
    floor = offering()
    underwriter(floor, "ready")
    floor.sell("market", 2000)
    underwriter(floor, "approve")
    assert floor.state().match_at == parse_time("10:20:00")


def test_an_approval_during_an_extension_waits_for_its_end_and_says_nothing():
    floor = offering()
    underwriter(floor, "ready")
    floor.buy("market", 2000)
    underwriter(floor, "approve")
    floor.cancel("market")
    assert underwriter(floor, "approve") == []


@pytest.mark.parametrize("match", ["10:15:30", "17:00:01"])
def test_an_ipo_is_extended_to_a_time_in_the_rest_of_the_day(match):
    assert refusal(underwriter(offering("10:16:00"), "extend", match=match)) == "invalid_time"


def test_information_that_has_started_goes_on_through_an_extension():
    floor = offering("10:14:50")
    assert underwriter(floor, "extend", match="11:00:00") == []
    assert pick(floor.at("10:14:52"), "auction_info", "scheduled") == ["11:00:00"] * 2


def test_information_that_has_not_started_follows_the_new_time():
    floor = offering("09:00:00")
    underwriter(floor, "extend", match="11:00:00")
    assert pick(floor.at("10:59:40"), "auction_info", "at") == ["10:59:40"]


def test_a_postponement_halts_the_symbol_until_a_new_ipo():
    floor = offering()
    assert pick(underwriter(floor, "postpone"), "status", "status", "reason") == [
        ("halted", "ipo_deferred")
    ]
    assert refusal(floor.do("ipo", issue_price="21.00", match="12:00:00")) is None


@pytest.mark.parametrize(
    ("at", "times", "match"),
    [
        ("09:00:00", {}, "10:15:00"),
        ("09:50:00", {}, "10:20:00"),
        ("09:50:00", {"accept_from": "09:00:00"}, "10:20:00"),
        ("09:00:00", {"accept_from": "11:00:00"}, "11:30:00"),
    ],
)
def test_a_reset_keeps_the_match_time_if_thirty_minutes_are_left(at, times, match):
    floor = Floor()
    floor.do("ipo", issue_price="20.00")
    floor.at(at)
    floor.do("contingency", procedure="ipo_reset", **times)
    assert floor.state().match_at == parse_time(match)


def test_a_refused_reset_cancels_nothing_and_an_accepted_one_keeps_the_kind_of_issue():
    floor = offering("09:00:00", kind="new_issue")
    assert (
        refusal(floor.do("contingency", procedure="ipo_reset", match="09:29:00")) == "invalid_time"
    )
    assert len(floor.resting()) == 2
    floor.do("contingency", procedure="ipo_reset", match="10:00:00")
    floor.cross("20.00")
    assert pick(floor.at("10:00:00"), "trade", "cross") == ["ipo"]


def test_the_short_sale_test_does_not_bind_an_ipo():
    floor = offering("09:00:00", kind="new_issue")
    floor.do("short_sale_test", on=True)
    floor.quote("24.50", "24.60")
    floor.cancel("s")
    floor.order("short", "sell_short", 1000, "24.00")
    assert pick(floor.at("09:30:00"), "trade", "price") == ["24.00"]


def test_an_ipo_after_the_close_still_sets_the_official_open():
    floor = Floor("10:00:00", rules=BRIEF)
    floor.do("ipo", issue_price="20.00", kind="new_issue", match="16:10:00")
    floor.cross("20.50", 10, tif="sys")
    floor.at("16:10:00")
    assert floor.all("official_price", "at", "price", kind="open") == [("16:10:00", "20.50")]


def test_a_new_issue_held_before_it_took_orders_takes_them_when_the_hold_ends():
    floor = Floor(rules=BRIEF)
    floor.do("ipo", issue_price="20.00", kind="new_issue")
    floor.do("hold")
    floor.at("09:00:00")
    assert pick(floor.do("resume"), "status", "reason") == ["ipo_not_trading", "ipo_acceptance"]
