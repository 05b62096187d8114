"""Outages, holds and contingencies at the open, the close and the end of the day."""

import pytest

from tests.engine.support import Floor, kinds, pick, refusal


def official_close(events):
    return pick(events, "official_price", "at", "price", kind="close")


def paused(at):
    floor = Floor(at)
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    return floor


@pytest.mark.parametrize(("up_at", "held"), [("15:59:59", False), ("16:00:00", True)])
def test_the_grace_runs_a_late_open_only_before_the_close(up_at, held):
    floor = Floor("09:00:00")
    floor.restart(up_at, grace_ms=10**12)
    assert floor.all("process_complete", "at", kind="open") == ([] if held else [up_at])
    assert floor.state().held == held


@pytest.mark.parametrize(("up_at", "grace_ms"), [("09:30:00", 0), ("09:30:00.002", 2)])
def test_an_outage_that_ends_at_the_match_or_within_the_grace_holds_nothing(up_at, grace_ms):
    floor = Floor("09:00:00")
    floor.cross("10.00")
    assert pick(floor.restart(up_at, grace_ms), "trade", "cross") == ["opening"]


def test_information_is_not_sent_for_an_outage_and_takes_up_on_a_whole_second():
    floor = Floor("09:28:01")
    floor.restart("09:29:57.5")
    floor.at("09:30:00")
    assert floor.all("auction_info", "at") == ["09:28:00", "09:28:01", "09:29:58", "09:29:59"]


def test_a_halt_auctions_information_takes_up_when_the_venue_is_back():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    assert pick(floor.restart("10:02:00"), "auction_info", "at") == ["10:02:00"]


def test_the_grace_of_a_halt_auction_counts_from_its_match_time():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    assert pick(floor.restart("10:05:01", 1000), "status", "at", "status") == [
        ("10:05:01", "trading")
    ]


@pytest.mark.parametrize("up_at", ["10:05:00", "10:10:00"])
def test_a_suspended_halt_auction_is_not_missed(up_at):
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    floor.do("reschedule", auction="halt")
    assert kinds(floor.restart(up_at)) == ["auction_info"]


@pytest.mark.parametrize("listed", [True, False])
def test_a_close_with_no_auction_is_not_missed(listed):
    floor = Floor("15:00:00", listed=listed)
    if listed:
        floor.do("reschedule", auction="closing")
    floor.restart("16:10:00")
    assert floor.state().phase == "post_market"


@pytest.mark.parametrize(
    ("at", "listed", "steps", "closes_on_time"),
    [
        ("15:00:00", True, ["hold"], False),
        ("15:00:00", False, ["hold"], True),
        ("09:00:00", True, ["hold"], True),
        ("15:00:00", True, ["halt", "resume", "hold"], True),
        ("15:00:00", True, ["hold", "halt"], True),
    ],
)
def test_only_a_listed_symbol_that_is_open_and_merely_held_keeps_its_close(
    at, listed, steps, closes_on_time
):
    floor = Floor(at, listed=listed)
    for do in steps:
        floor.do(do)
    assert pick(floor.at("17:00:00"), "process_complete", "at") == [
        "16:00:00" if closes_on_time else "17:00:00"
    ]
    assert floor.state().auction is None


def test_a_held_ipo_is_halted_through_a_close_that_an_outage_spans():
    floor = Floor("09:00:00", halted="ipo_deferred")
    floor.do("hold")
    assert official_close(floor.restart("16:10:00")) == [("16:00:00", "10.00")]


def test_a_postponed_ipo_that_is_held_has_no_open_to_run():
    floor = Floor("10:00:00", halted="ipo_deferred")
    floor.do("hold")
    assert refusal(floor.do("run_auction")) == "no_such_auction"


def test_a_hold_before_the_open_has_missed_nothing():
    floor = Floor("09:00:00")
    floor.do("hold")
    assert refusal(floor.do("run_auction")) == "no_such_auction"
    floor.do("resume")
    assert floor.state().phase == "pre_market"


def test_a_symbol_halted_through_the_open_and_the_close_reopens_into_the_post_market():
    floor = Floor("09:00:00")
    floor.buy("gtx", 100, "9.90", tif="gtx")
    floor.do("halt", reason="operational")
    floor.at("16:10:00")
    assert refusal(floor.do("reschedule", auction="closing", match="16:30:00")) == "no_such_auction"
    floor.do("resume", match="16:10:10")
    floor.at("16:10:10")
    state = floor.state()
    assert (state.phase, state.auction, state.bid) == ("post_market", None, 99_000)


@pytest.mark.parametrize("stop", [("hold", {}), ("reschedule", {"auction": "volatility"})])
def test_a_pause_left_waiting_until_the_close_becomes_a_halt_through_it(stop):
    floor = paused("15:44:00")
    floor.do(stop[0], **stop[1])
    floor.cross("10.10", tif="gtx")
    events = floor.at("16:00:00")
    assert pick(events, "status", "status", "reason") == [("halted", "volatility")]
    assert official_close(events) == [("16:00:00", "10.00")]


@pytest.mark.parametrize("declared_at", ["15:59:55", "16:00:10"])
def test_the_secondary_close_replaces_a_close_by_volatility_auction(declared_at):
    floor = paused("15:59:50")
    floor.buy("market", 100)
    floor.at(declared_at)
    floor.do("contingency", procedure="close_secondary")
    floor.buy("gtx", 100, "10.00", tif="gtx")
    floor.at("16:15:00")
    assert floor.state().phase == "post_market"
    assert floor.all("process_complete", "at", kind="close") == [max(declared_at, "16:00:00")]
    assert official_close(floor.events) == [("16:15:00", "10.00")]
    assert set(floor.resting()) == ({"gtx"} if declared_at > "16" else set())


def test_the_primary_close_ends_the_pause_and_uses_the_last_sale_before_it():
    floor = Floor("15:00:00")
    floor.sale("10.10")
    floor.at("15:59:50")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    floor.sale("10.40")
    floor.do("contingency", procedure="close_primary")
    assert official_close(floor.at("16:00:00")) == [("16:00:00", "10.10")]
    assert floor.state().phase == "post_market"


def test_a_closing_contingency_does_not_end_a_hold_by_itself():
    floor = paused("15:59:50")
    floor.do("contingency", procedure="close_primary")
    floor.do("hold")
    assert official_close(floor.at("16:01:00")) == [] and floor.state().held


def test_a_closing_contingency_needs_a_listed_symbol_and_a_close_still_to_come():
    def declare(floor, procedure="close_primary"):
        return refusal(floor.do("contingency", procedure=procedure))

    assert declare(Floor(listed=False)) == "not_listed_here"
    assert declare(Floor("16:00:00")) == "no_such_auction"
    floor = Floor()
    assert declare(floor) is None and declare(floor, "close_secondary") is None
    assert declare(floor) == "no_such_auction"


@pytest.mark.parametrize("suspended", [False, True])
def test_the_opening_contingency_waits_for_the_open_even_if_that_was_suspended(suspended):
    floor = Floor("09:00:00")
    floor.buy("b", 100, "10.00")
    if suspended:
        floor.do("reschedule", auction="opening")
    assert floor.do("contingency", procedure="open") == []
    assert pick(floor.at("09:30:00"), "canceled", "at") == ["09:30:00"]


@pytest.mark.parametrize("at", ["09:30:00", "09:45:00"])
def test_the_opening_contingency_runs_at_once_if_the_open_is_past(at):
    floor = Floor("09:00:00", luld_tier=1)
    floor.do("reschedule", auction="opening")
    floor.at(at)
    events = floor.do("contingency", procedure="open")
    assert pick(events, "bands", "lower", "upper") == [("9.50", "10.50")]
    assert kinds(events)[-2:] == ["quote", "process_complete"]


def test_a_halted_symbol_listed_elsewhere_takes_its_opening_contingency_when_it_resumes():
    floor = Floor("09:00:00", listed=False)
    floor.cross("10.00")
    floor.do("halt")
    floor.at("09:40:00")
    floor.run("circuit_breaker", level=1)
    assert floor.do("contingency", procedure="open") == []
    floor.at("10:00:00")
    assert pick(floor.do("resume"), "canceled", "reason") == ["contingency"] * 2


def test_the_halt_auctions_contingency_starts_the_bands():
    floor = Floor("10:00:00", luld_tier=1)
    floor.do("halt")
    floor.do("resume")
    assert pick(floor.do("contingency", procedure="reopen"), "bands", "lower") == ["9.50"]


def test_an_opening_contingency_with_a_hold_after_both_were_missed_does_not_run_the_close():
    floor = Floor("09:00:00")
    floor.cross("10.10", tif="on_close")
    floor.restart("16:10:00")
    assert official_close(floor.do("contingency", procedure="open", hold=True)) == []
    assert floor.state().held


def test_a_close_moved_to_this_instant_runs_now():
    floor = Floor("12:00:00")
    assert official_close(floor.do("reschedule", auction="closing", match="12:00:00")) == [
        ("12:00:00", "10.00")
    ]


def test_a_held_close_can_be_run_from_its_very_instant():
    floor = Floor("15:00:00")
    floor.cross("10.10", tif="on_close")
    floor.do("hold")
    floor.at("16:00:00")
    assert official_close(floor.do("run_auction")) == [("16:00:00", "10.10")]


def test_a_hold_that_has_ended_does_not_keep_the_close_of_a_later_halt():
    floor = Floor("15:00:00")
    floor.do("hold")
    floor.do("resume")
    floor.do("halt", reason="operational")
    assert official_close(floor.at("16:00:00")) == [("16:00:00", "10.00")]


def test_a_symbol_halted_all_day_has_the_previous_close_as_both_official_prices():
    assert Floor("16:00:00", halted="news").all("official_price", "kind", "price") == [
        ("open", "10.00"),
        ("close", "10.00"),
    ]


def test_an_expiry_is_published_at_its_own_time():
    floor = Floor("09:00:00")
    floor.buy("gtt", 100, "9.90", tif="gtt", expire="09:01:00")
    assert pick(floor.at("09:02:00"), "quote", "at", "bid") == [("09:01:00", None)]
