"""Contingency procedures, rescheduling, and matches missed while the venue was down."""

import pytest

from crossbook.engine.control.schedule import ACTIONS
from crossbook.engine.exchange import TimerFault
from crossbook.engine.symbol.timers import Timer
from tests.engine.support import DAY, EARLY_CLOSE, Floor, pick, refusal


def test_the_opening_contingency_can_hold_the_session():
    floor = Floor("09:28:30")
    floor.run("contingency", procedure="open", hold=True)
    assert pick(floor.at("09:35:00"), "auction_info") == []
    assert refusal(floor.buy("b", 100, "10.00")) == "symbol_halted"
    floor.do("resume")
    floor.cross("10.10")
    assert floor.all("trade", "cross") == [None]
    assert floor.all("official_price", "price") == ["10.10"]
    assert refusal(floor.do("contingency", procedure="open")) == "no_such_auction"


def test_with_no_price_to_be_had_none_is_published():
    floor = Floor("09:00:00", previous_close=None)
    floor.do("contingency", procedure="open")
    floor.do("contingency", procedure="close_primary")
    floor.at("17:00:00")
    assert floor.all("official_price") == []


def test_the_primary_close_can_hold_the_post_market_session():
    floor = Floor("15:00:00")
    floor.do("contingency", procedure="close_primary", hold=True)
    floor.at("16:10:00")
    assert refusal(floor.buy("a", 100, "10.00", tif="gtx")) == "symbol_halted"
    floor.do("resume")
    assert refusal(floor.buy("b", 100, "10.00", tif="gtx")) is None


def secondary_close(declared_at, backup=None, sales=()):
    floor = Floor(declared_at)
    floor.do("contingency", procedure="close_secondary")
    assert refusal(floor.buy("moc", 100, tif="on_close")) == "no_closing_auction"
    for at, price, qty, fields in sales:
        floor.at(at)
        floor.sale(price, qty, **fields)
    floor.at("16:05:00")
    if backup:
        floor.do("backup_close", price=backup)
    floor.do("break_away_sale", sale_id="broken")
    floor.at("17:00:00")
    (published,) = floor.all("official_price", "at", "price", kind="close")
    assert published[0] == "16:15:00"
    return published[1]


SALES = [
    ("15:54:59", "9.70", 100, {}),
    ("15:55:00", "10.00", 100, {}),
    ("15:56:00", "10.90", 99, {}),
    ("15:57:00", "10.80", 500, {"sale_id": "broken"}),
    ("16:00:01", "10.01", 200, {"closing": True}),
    ("16:01:00", "10.70", 100, {}),
]


def test_the_secondary_close_uses_the_back_up_exchange_only_if_declared_by_three():
    assert secondary_close("15:00:00", "10.25", SALES) == "10.25"
    assert secondary_close("15:00:01", "10.25", SALES) == "10.0067"


@pytest.mark.parametrize("declared_at", ["14:00:00", "15:30:00"])
def test_the_secondary_close_falls_back_step_by_step(declared_at):
    assert secondary_close(declared_at, sales=SALES) == "10.0067"
    assert secondary_close(declared_at, sales=SALES[:1]) == "9.70"
    assert secondary_close(declared_at) == "10.00"


def test_the_halt_auctions_contingency_cancels_all_and_opens():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    floor.cross("10.00")
    events = floor.do("contingency", procedure="reopen")
    assert pick(events, "canceled", "reason") == ["contingency"] * 2
    assert pick(events, "status", "status") == ["trading"]
    assert floor.at("10:06:00") == []


def test_after_the_volatility_auctions_contingency_trading_waits_for_bands():
    floor = Floor("10:00:00")
    floor.do("bands", lower="9.50", upper="10.50")
    floor.do("pause", band="upper")
    floor.cross("10.00")
    assert len(pick(floor.do("contingency", procedure="reopen"), "canceled")) == 2
    assert refusal(floor.do("resume")) == "awaiting_bands"
    assert pick(floor.do("bands", lower="10.00", upper="11.00"), "status", "status") == ["trading"]


@pytest.mark.parametrize(
    ("declared_at", "closed_at"), [("15:58:00", "16:00:00"), ("16:02:00",) * 2]
)
def test_a_close_by_volatility_auction_uses_the_closing_contingency(declared_at, closed_at):
    floor = Floor("15:00:00")
    floor.sale("10.10")
    floor.buy("moc", 300, tif="on_close")
    floor.sell("loc", 100, "10.00", tif="on_close")
    floor.at("15:55:00")
    floor.do("bands", lower="9.50", upper="10.50")
    floor.do("pause", band="upper")
    floor.at(declared_at)
    floor.do("contingency", procedure="close_primary")
    floor.at("16:10:00")
    assert floor.all("trade", "at", "qty", "price") == [(closed_at, 100, "10.10")]
    assert floor.last("official_price", "kind", "price") == ("close", "10.10")
    assert floor.resting() == {}


def test_an_ipo_reset_cancels_all_and_sets_new_times():
    floor = Floor("07:30:00")
    floor.do("ipo", issue_price="20.00")
    floor.at("10:00:00")
    floor.cross("20.00")
    times = {"accept_from": "10:30:00", "match": "11:30:00"}
    assert len(pick(floor.do("contingency", procedure="ipo_reset", **times), "canceled")) == 2
    events = floor.at("11:00:00")
    assert pick(events, "status", "at", "reason") == [("10:30:00", "ipo_acceptance")]
    assert pick(events, "auction_info", "at", "scheduled") == [("11:00:00", "11:30:00")]


@pytest.mark.parametrize(
    ("auction", "tif", "match", "lock_in", "count"),
    [
        ("opening", "on_open", "09:45:00", "09:43:00", 120),
        ("closing", "on_close", "16:10:00", "16:00:00", 600),
        ("closing", "on_close", "15:30:00", "15:20:00", 600),
    ],
)
def test_rescheduling_moves_the_match_and_its_lock_in(auction, tif, match, lock_in, count):
    floor = Floor("09:00:00")
    floor.cross("10.00", tif=tif)
    floor.run("reschedule", auction=auction, match=match)
    floor.at("17:00:00")
    times = floor.all("auction_info", "at", auction=auction, scheduled=match)
    assert (times[0], len(times)) == (lock_in, count)
    assert floor.all("trade", "at", "cross") == [(match, auction)]


def test_a_suspended_open_waits_for_a_new_time():
    floor = Floor("09:00:00")
    floor.cross("10.00")
    floor.do("reschedule", auction="opening")
    floor.at("09:50:00")
    assert floor.state().phase == "pre_market" and floor.all("auction_info") == []
    assert refusal(floor.do("reschedule", auction="opening", match="09:40:00")) == "invalid_time"
    floor.do("reschedule", auction="opening", match="10:00:00")
    assert pick(floor.at("10:00:00"), "trade", "cross") == ["opening"]


def test_a_suspended_close_ends_the_session_with_no_auction():
    floor = Floor("15:00:00")
    floor.cross("10.10", tif="on_close")
    floor.do("reschedule", auction="closing")
    events = floor.at("16:00:00")
    assert pick(events, "trade") == pick(events, "auction_info") == []
    assert floor.last("official_price", "price") == "10.00" and floor.resting() == {}


def suspended_halt_auction():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    floor.cross("10.00")
    floor.do("reschedule", auction="halt")
    return floor


def test_a_halt_auction_can_be_suspended_and_moved():
    floor = suspended_halt_auction()
    floor.at("10:20:00")
    floor.do("reschedule", auction="halt", match="10:21:00")
    assert pick(floor.at("10:30:00"), "trade", "at") == ["10:21:00"]


def missed(tif, down_at, up_at, grace_ms=0):
    floor = Floor("09:00:00")
    floor.cross("10.10", tif=tif)
    floor.at(down_at)
    return floor, floor.restart(up_at, grace_ms)


MISSED = [("on_open", "09:27:00", "09:40:00"), ("on_close", "15:55:00", "16:10:00")]


@pytest.mark.parametrize(("tif", "down_at", "up_at"), MISSED)
def test_a_missed_match_holds_its_symbol_until_the_operator_runs_it(tif, down_at, up_at):
    floor, events = missed(tif, down_at, up_at)
    assert pick(events, "trade") == pick(events, "auction_info") == []
    assert floor.state().held
    assert refusal(floor.buy("b", 100, "10.00", tif="sys")) == "symbol_halted"
    assert pick(floor.run("run_auction"), "trade", "at", "price") == [(up_at, "10.10")]
    assert floor.state().status == "trading"


def test_a_held_open_can_also_end_by_halt_auction_new_time_or_contingency():
    for do, fields, crosses in [
        ("resume", {}, ["halt"]),
        ("reschedule", {"auction": "opening", "match": "09:45:00"}, ["opening"]),
        ("contingency", {"procedure": "open"}, []),
    ]:
        floor, _ = missed(*MISSED[0])
        floor.do(do, **fields)
        floor.at("09:45:00")
        assert floor.all("trade", "cross") == crosses
        assert floor.state().phase == "regular"


def test_a_held_close_can_end_by_contingency_or_with_the_day():
    floor, _ = missed(*MISSED[1])
    floor.do("contingency", procedure="close_primary")
    assert floor.last("official_price", "at", "price") == ("16:10:00", "10.00")
    floor, _ = missed(*MISSED[1])
    assert pick(floor.at("17:00:00"), "official_price", "price", kind="close") == ["10.00"]
    assert floor.resting() == {}


@pytest.mark.parametrize("grace_ms", [0, 8 * 3_600_000])
@pytest.mark.parametrize(
    ("do", "fields", "trades"),
    [
        ("run_auction", {}, [("opening", "10.10"), ("closing", "10.20")]),
        ("resume", {}, [("opening", "10.10"), ("closing", "10.20")]),
        ("contingency", {"procedure": "close_primary"}, [("closing", "10.00")]),
        ("contingency", {"procedure": "close_secondary"}, []),
        ("contingency", {"procedure": "open"}, []),
    ],
)
def test_an_outage_across_both_matches_leaves_both_to_the_operator(do, fields, trades, grace_ms):
    floor = Floor("09:00:00")
    floor.cross("10.10", tif="on_open")
    floor.buy("b", 100, "10.20", tif="on_close")
    floor.buy("more", 100, "10.20", tif="on_close")
    floor.sell("s", 100, tif="on_close")
    events = floor.restart("16:10:00", grace_ms)
    assert pick(events, "trade") == pick(events, "canceled") == pick(events, "official_price") == []
    assert pick(floor.do(do, **fields), "trade", "cross", "price") == trades
    assert floor.state().phase == "post_market" and floor.resting() == {}


def test_after_an_outage_across_both_matches_each_can_have_a_new_time():
    floor, _ = missed("on_open", "09:00:00", "16:10:00")
    floor.do("reschedule", auction="closing", match="16:30:00")
    assert floor.state().held
    floor.do("reschedule", auction="opening", match="16:15:00")
    floor.at("16:30:00")
    assert floor.all("official_price", "kind", "at") == [
        ("open", "16:15:00"),
        ("close", "16:30:00"),
    ]


def test_with_both_missed_a_suspended_close_ends_regular_hours():
    floor, _ = missed("on_open", "09:00:00", "16:10:00")
    floor.do("reschedule", auction="closing")
    assert refusal(floor.run("run_auction")) == "no_such_auction"
    floor.do("resume")
    floor.at("16:30:00")
    assert floor.state().phase == "post_market"


def test_no_ipo_is_scheduled_once_the_close_is_overdue():
    floor, _ = missed(*MISSED[1])
    ipo = floor.do("ipo", issue_price="10.00", kind="new_issue", match="16:15:00")
    assert refusal(ipo) == "wrong_phase"


def test_the_grace_does_not_carry_a_close_past_the_end_of_the_day():
    floor, events = missed("on_close", "15:59:59", "17:00:05", grace_ms=7_200_000)
    assert pick(events, "trade") == [] and floor.resting() == {}
    assert floor.state().phase == "closed"


@pytest.mark.parametrize(("grace_ms", "trades"), [(4000, ["16:00:04"]), (3999, [])])
def test_within_the_grace_a_missed_match_runs_by_itself(grace_ms, trades):
    floor, events = missed("on_close", "15:59:59", "16:00:04", grace_ms)
    assert pick(events, "trade", "at") == trades
    assert floor.state().held == (not trades)


def test_a_missed_halt_auction_is_held_too_but_one_still_ahead_goes_on():
    for up_at, held in (("10:04:00", False), ("10:06:00", True)):
        floor = Floor("10:00:00")
        floor.do("halt")
        floor.do("resume")
        floor.cross("10.00")
        floor.restart(up_at)
        assert floor.state().held == held
        floor.run("run_auction")
        floor.at("10:07:00")
        assert floor.all("trade", "at") == [max(up_at, "10:05:00")]


def test_a_failed_timer_names_its_symbol_and_a_hold_keeps_it_from_firing(monkeypatch):
    def fail(security):
        raise AssertionError

    floor = Floor("09:00:00")
    floor.cross("10.00")
    floor.do("hold")
    assert pick(floor.at("09:31:00"), "trade") == []
    monkeypatch.setitem(ACTIONS, Timer.CLOSE, fail)
    with pytest.raises(TimerFault) as fault:
        floor.at("16:00:00")
    assert fault.value.symbol == "ZIEXT"


@pytest.mark.parametrize("stop", ["halt", "ipo"])
def test_a_suspended_open_gives_way_to_a_halt_or_ipo_auction(stop):
    floor = Floor("09:00:00")
    floor.do("reschedule", auction="opening")
    if stop == "ipo":
        floor.at("09:30:00")
        floor.do("ipo", issue_price="10.00", kind="new_issue", match="10:00:00")
    else:
        floor.at("09:55:00")
        floor.do("halt")
        floor.do("resume")
    floor.cross("10.10")
    assert pick(floor.at("10:00:00"), "official_price", "price") == ["10.10"]
    assert floor.state().phase == "regular"


def test_a_symbol_held_by_a_contingency_is_halted_through_the_close():
    floor = Floor("09:00:00")
    floor.do("contingency", procedure="open", hold=True)
    assert pick(floor.at("17:00:00"), "official_price", "at") == ["16:00:00"] * 2


def test_a_hold_after_a_pause_needs_both_bands_and_the_operator():
    floor = Floor("10:00:00")
    floor.do("bands", lower="9.50", upper="10.50")
    floor.do("pause", band="upper")
    floor.do("contingency", procedure="reopen", hold=True)
    floor.do("bands", lower="10.00", upper="11.00")
    assert floor.state().held
    assert pick(floor.do("resume"), "status", "status") == ["trading"]


def test_moving_the_close_repeats_no_opening_information():
    floor = Floor("09:29:00")
    floor.do("reschedule", auction="closing", match="16:05:00")
    floor.at("09:30:00")
    assert len(floor.all("auction_info")) == 120


def test_a_circuit_breaker_leaves_a_halt_auction_suspended():
    floor = suspended_halt_auction()
    floor.run("circuit_breaker", level=1)
    assert pick(floor.at("11:00:00"), "trade") == []


@pytest.mark.parametrize(
    ("day", "declared", "close"),
    [
        (DAY, "15:00:00", "10.50"),
        (DAY, "15:00:01", "10.00"),
        (EARLY_CLOSE, "12:59:59", "10.50"),
    ],
)
def test_the_back_up_exchange_is_named_until_three_on_any_day(day, declared, close):
    floor = Floor(declared, day=day)
    floor.do("contingency", procedure="close_secondary")
    floor.do("backup_close", price="10.50")
    floor.at("16:15:00")
    assert floor.all("official_price", "price", kind="close") == [close]


@pytest.mark.parametrize(
    ("tif", "before", "after"),
    [
        ("on_open", "09:29:00", "09:35:00"),
        ("day", "09:00:00", "09:35:00"),
        ("on_close", "15:56:00", "16:05:00"),
    ],
)
def test_an_outage_does_not_lift_lock_in(tif, before, after):
    floor = Floor(before)
    floor.cross("10.00", tif=tif)
    buy = floor.all("accepted", "id")[0]
    floor.restart(after)
    assert refusal(floor.cancel(buy)) == "locked_in"
    assert floor.exchange.locked_in(buy)  # so cancel on disconnect leaves it too
    assert pick(floor.do("run_auction"), "trade", "qty") == [100]


def test_a_held_symbol_takes_cancels_of_orders_that_were_not_locked_in():
    floor = Floor("09:00:00")
    floor.buy("live", 100, "9.00", tif="sys")
    floor.buy("close", 100, "9.00", tif="on_close")
    floor.restart("09:35:00")
    assert refusal(floor.cancel("live") + floor.cancel("close")) is None


def test_it_is_too_late_to_correct_an_error_after_an_outage():
    floor = Floor("15:40:00")
    floor.buy("b", 100, tif="on_close")
    floor.restart("16:05:00")
    assert refusal(floor.run("correct_error", id="b")) == "too_late_to_correct"


@pytest.mark.parametrize("stops", [["halt"], ["halt", "resume", "hold"]])
def test_a_halt_of_a_held_symbol_lifts_lock_in(stops):
    floor = Floor("09:29:00")
    floor.buy("b", 100, "10.00", tif="on_open")
    floor.restart("09:35:00")
    for stop in stops:
        floor.do(stop)
    assert refusal(floor.cancel("b")) is None
