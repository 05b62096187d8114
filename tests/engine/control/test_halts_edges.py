"""How halts, pauses and holds start, combine and end: Rule 11.280."""

import pytest

from tests.engine.support import Floor, pick, refusal

NEWS = ("halt", {})
FAULT = ("halt", {"reason": "operational"})
RESUME = ("resume", {})
HOLD = ("hold", {})
PAUSE = ("pause", {"band": "lower"})
REOPEN = ("contingency", {"procedure": "reopen"})
RUN = ("run_auction", {})
IPO = ("ipo", {"issue_price": "10.00", "accept_from": "11:00:00", "match": "12:00:00"})
POSTPONE = ("underwriter", {"action": "postpone"})
BANDS = ("bands", {"lower": "9.00", "upper": "11.00"})


def after(steps, at="10:00:00", **listing):
    """Every step but the last must be accepted. Returns the floor and the last step's events."""
    floor = Floor(at, **listing)
    events = floor.do("bands", lower="9.50", upper="10.50")
    for do, fields in steps:
        assert refusal(events) is None
        events = floor.do(do, **fields)
    return floor, events


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([FAULT, FAULT], "wrong_phase"),
        ([NEWS, FAULT], "wrong_phase"),
        ([IPO, NEWS], "wrong_phase"),
        ([IPO, HOLD, NEWS], "wrong_phase"),
        ([RESUME], "wrong_phase"),
        ([PAUSE, RESUME], "wrong_phase"),
        ([NEWS, RESUME, RESUME], "wrong_phase"),
        ([NEWS, PAUSE], "wrong_phase"),
        ([PAUSE, PAUSE], "wrong_phase"),
        ([NEWS, HOLD], "wrong_phase"),
        ([HOLD, HOLD], "wrong_phase"),
        ([RUN], "wrong_phase"),
        ([NEWS, RUN], "wrong_phase"),
        ([HOLD, RUN], "no_such_auction"),
        ([REOPEN], "no_such_auction"),
        ([IPO, REOPEN], "no_such_auction"),
    ],
)
def test_a_command_that_does_not_fit_the_phase_is_refused(steps, reason):
    assert refusal(after(steps)[1]) == reason


@pytest.mark.parametrize(
    ("steps", "phase", "reason"),
    [
        ([FAULT, NEWS], "halted", "news"),
        ([NEWS, RESUME, NEWS], "halted", "news"),
        ([FAULT, RESUME], "regular", "normal"),
        ([FAULT, NEWS, RESUME], "order_acceptance", "news_released"),
        ([NEWS, RESUME, FAULT, RESUME], "order_acceptance", "news_released"),
        ([NEWS, RESUME, REOPEN, FAULT, RESUME], "regular", "normal"),
        ([PAUSE, FAULT, RESUME], "order_acceptance", "news_released"),
        ([PAUSE, REOPEN], "halted", "volatility"),
        ([PAUSE, REOPEN, NEWS, RESUME], "order_acceptance", "news_released"),
        ([PAUSE, REOPEN, FAULT], "halted", "operational"),
        ([PAUSE, HOLD, RESUME], "paused", "volatility"),
        ([HOLD, RESUME], "regular", "normal"),
        ([HOLD, NEWS, RESUME], "order_acceptance", "news_released"),
        ([IPO, HOLD, RESUME], "ipo_pending", "ipo_not_trading"),
        ([IPO, POSTPONE, HOLD, RESUME], "ipo_pending", "ipo_deferred"),
        ([PAUSE, REOPEN, IPO, BANDS], "ipo_pending", "ipo_not_trading"),
        ([NEWS, RESUME, ("contingency", {"procedure": "reopen", "hold": True})], "held", "held"),
    ],
)
def test_what_a_run_of_commands_leaves_a_listed_symbol_in(steps, phase, reason):
    floor, events = after(steps)
    assert (refusal(events), floor.state().phase, floor.state().reason) == (None, phase, reason)


@pytest.mark.parametrize(
    ("steps", "listed", "status"),
    [([PAUSE], False, "paused"), ([NEWS], False, "halted"), ([PAUSE, REOPEN], True, "halted")],
)
def test_of_those_that_take_no_orders_only_a_pause_elsewhere_shows_as_paused(steps, listed, status):
    assert pick(after(steps, listed=listed)[1], "status", "status") == [status]


def test_the_operator_may_end_the_pause_of_a_symbol_listed_elsewhere():
    assert after([PAUSE, RESUME], listed=False)[0].state().phase == "regular"


@pytest.mark.parametrize(
    ("steps", "carried"),
    [
        ([FAULT], "operational"),
        ([FAULT, NEWS], "news"),
        ([NEWS, RESUME, FAULT], "news"),
        ([FAULT, RESUME], None),
        ([HOLD], None),
        ([PAUSE, REOPEN], None),
    ],
)
def test_only_a_declared_halt_lasts_overnight_and_news_outranks_a_fault(steps, carried):
    floor, _ = after(steps)
    floor.at("17:00:00")
    assert floor.exchange.carry_over()[0].halted == carried


def test_after_the_day_a_halt_can_be_lifted_and_nothing_can_be_held():
    floor, _ = after([NEWS])
    floor.at("17:00:00")
    assert pick(floor.do("resume"), "status", "status") == ["trading"]
    assert floor.exchange.carry_over()[0].halted is None
    assert refusal(floor.do("hold")) == "wrong_phase"


@pytest.mark.parametrize(
    ("match", "reason"),
    [
        ("09:59:59", "invalid_time"),
        ("10:00:00", None),
        ("17:00:00", None),
        ("17:00:01", "invalid_time"),
    ],
)
def test_a_resumption_is_set_for_the_rest_of_the_day(match, reason):
    assert refusal(after([NEWS, ("resume", {"match": match})])[1]) == reason


def test_a_halt_drops_the_auction_and_keeps_its_orders_for_the_next():
    floor, _ = after([NEWS, ("resume", {"match": "10:00:20"})])
    floor.cross("10.10")
    floor.do("halt")
    assert floor.at("10:01:00") == []
    floor.do("resume", match="10:01:20")
    assert pick(floor.at("10:01:20"), "trade", "price") == ["10.10"]


@pytest.mark.parametrize(
    ("match", "do", "scheduled"),
    [
        ("10:00:30", "resume", "10:06:00"),
        ("10:30:00", "resume", "10:30:00"),
        ("10:30:00", "run_auction", "10:30:00"),
    ],
)
def test_the_end_of_a_hold_never_brings_an_auction_forward(match, do, scheduled):
    floor, _ = after([NEWS, ("resume", {"match": match}), HOLD])
    assert floor.at("10:01:00") == []
    assert pick(floor.do(do), "auction_info", "scheduled") == [scheduled]


@pytest.mark.parametrize(
    ("steps", "listed", "lower"),
    [
        ([FAULT, RESUME], True, 95_000),
        ([HOLD, RESUME], True, 95_000),
        ([NEWS, RESUME], False, 0),
        ([NEWS, RESUME, REOPEN], True, 0),
        ([PAUSE, REOPEN], True, 0),
        ([IPO], True, 0),
    ],
)
def test_supplied_bands_outlast_only_a_stop_on_this_exchange_alone(steps, listed, lower):
    state = after(steps, listed=listed)[0].state()
    assert (state.lower_band, bool(state.upper_band)) == (lower, bool(lower))


def test_a_reopening_with_no_price_starts_the_bands_from_the_previous_close():
    floor = Floor("10:00:00", listed=False, luld_tier=1)
    floor.sale("10.40")
    floor.do("halt")
    floor.at("10:10:00")
    assert pick(floor.do("resume"), "bands", "lower", "upper") == [("9.50", "10.50")]


def test_after_the_close_a_symbol_no_longer_waits_for_bands():
    floor, _ = after([PAUSE, REOPEN])
    floor.at("16:10:00")
    assert refusal(floor.do("resume")) is None


def test_orders_queued_in_a_pause_enter_the_book_when_it_ends():
    floor, _ = after([NEWS, RESUME])
    floor.buy("b", 100, "9.90")
    floor.at("10:05:00")
    assert floor.last("quote", "at", "bid") == ("10:05:00", "9.90")


def test_a_hold_that_ends_on_bands_does_not_come_back_with_the_next_bands():
    floor, _ = after([PAUSE, ("contingency", {"procedure": "reopen", "hold": True}), BANDS])
    assert pick(floor.do("bands", lower="9.10", upper="11.00"), "status") == []


def test_halting_a_symbol_held_past_the_close_closes_it_with_no_auction():
    floor = Floor("15:00:00")
    floor.buy("bid", 100, "9.90", tif="gtx")
    floor.cross("10.10", tif="on_close")
    floor.restart("16:10:00")
    events = floor.do("halt")
    assert pick(events, "official_price", "price", kind="close") == ["10.00"]
    assert pick(events, "trade") == [] and set(floor.resting()) == {"bid"}


@pytest.mark.parametrize(
    ("at", "phase"),
    [("07:30:00", "closed"), ("09:00:00", "pre_market"), ("16:30:00", "post_market")],
)
def test_a_halt_ends_in_the_session_that_it_began_in(at, phase):
    floor, _ = after([FAULT], at)
    assert floor.state().status == "halted"
    floor.do("resume")
    assert (floor.state().status, floor.state().phase) == ("trading", phase)


def test_a_halt_at_the_instant_of_a_suspended_open_is_a_halt_through_the_open():
    floor = Floor("09:00:00")
    floor.do("reschedule", auction="opening")
    floor.at("09:30:00")
    floor.do("halt", reason="operational")
    assert pick(floor.do("resume"), "status", "status") == ["order_acceptance"]


def test_a_fault_does_not_spare_an_unfinished_pause_its_auction():
    floor, _ = after([PAUSE, HOLD])
    floor.at("16:10:00")
    floor.do("halt", reason="operational")
    assert pick(floor.do("resume"), "status", "status") == ["order_acceptance"]
