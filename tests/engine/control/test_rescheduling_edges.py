"""Moving and suspending auctions: Rule 11.350(h)."""

import pytest

from crossbook.inputs.values import parse_time
from tests.engine.support import Floor, pick, refusal


def move(floor, auction, match=None):
    return floor.do("reschedule", auction=auction, **({"match": match} if match else {}))


@pytest.mark.parametrize(
    ("at", "auction", "match", "reason"),
    [
        ("07:00:00", "opening", "08:00:00", "invalid_time"),
        ("07:00:00", "opening", "08:00:01", None),
        ("09:00:00", "opening", "08:59:59", "invalid_time"),
        ("09:00:00", "opening", "09:00:00", None),
        ("09:00:00", "opening", "15:59:59", None),
        ("09:00:00", "opening", "16:00:00", "invalid_time"),
        ("09:30:00", "opening", "10:00:00", "no_such_auction"),
        ("09:00:00", "closing", "09:30:00", "invalid_time"),
        ("09:00:00", "closing", "09:30:01", None),
        ("09:00:00", "closing", "16:59:59", None),
        ("09:00:00", "closing", "17:00:00", "invalid_time"),
        ("16:00:00", "closing", "16:30:00", "no_such_auction"),
        ("09:00:00", "halt", "10:00:00", "no_such_auction"),
    ],
)
def test_an_auction_moves_only_within_its_hours(at, auction, match, reason):
    assert refusal(move(Floor(at), auction, match)) == reason


def test_a_new_time_rounds_up_to_a_second():
    floor = Floor("09:00:00")
    move(floor, "opening", "09:40:00.1")
    assert floor.state().match_at == parse_time("09:40:01")


def test_information_after_a_move_starts_on_the_next_whole_second():
    floor = Floor("09:00:00.5")
    move(floor, "opening", "09:00:03")
    assert pick(floor.at("09:01:00"), "auction_info", "at") == ["09:00:01", "09:00:02"]


def test_a_symbol_listed_elsewhere_can_move_its_open_and_has_no_close_to_move():
    floor = Floor("09:00:00", listed=False)
    assert refusal(move(floor, "closing", "16:10:00")) == "not_listed_here"
    move(floor, "opening_process", "09:40:00")
    assert pick(floor.at("10:00:00"), "process_complete", "at") == ["09:40:00"]


def test_an_open_that_a_halt_or_an_ipo_has_replaced_cannot_be_moved_or_replaced():
    halted = Floor("09:30:00", halted="news")
    for floor in (halted, Floor("09:00:00", halted="ipo_deferred")):
        assert refusal(move(floor, "opening", "10:00:00")) == "no_such_auction"
        assert refusal(floor.do("contingency", procedure="open")) == "no_such_auction"


def test_in_a_pause_only_the_volatility_auction_can_be_moved():
    floor = Floor("10:00:00")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    assert refusal(move(floor, "closing", "16:10:00")) == "no_such_auction"
    assert refusal(move(floor, "halt", "10:10:00")) == "no_such_auction"
    assert refusal(move(floor, "volatility", "10:10:00")) is None
    assert pick(floor.at("10:00:01"), "auction_info", "scheduled") == ["10:10:00"]


def test_a_halt_auction_leaves_the_close_free_to_move_and_can_itself_move_to_now():
    floor = Floor("09:00:00")
    floor.do("halt")
    floor.do("resume")
    assert refusal(move(floor, "closing", "16:10:00")) is None
    assert pick(move(floor, "halt", "09:00:00"), "status", "status") == ["trading"]


def test_a_new_time_ends_the_hold_on_a_halt_auction():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    floor.do("hold")
    move(floor, "halt", "10:00:10")
    floor.at("10:01:00")
    assert floor.all("status", "at", "status")[-2:] == [
        ("10:00:00", "order_acceptance"),
        ("10:00:10", "trading"),
    ]


def test_a_new_time_for_a_missed_close_resumes_regular_trading_with_its_bands():
    floor = Floor("15:00:00", luld_tier=1)
    floor.restart("16:05:00")
    events = move(floor, "closing", "16:05:10")
    assert pick(events, "bands", "lower", "upper") == [("9.00", "11.00")]
    assert floor.state().phase == "regular"
    assert pick(floor.at("16:06:00"), "official_price", "at", kind="close") == ["16:05:10"]


def test_suspending_a_missed_close_ends_regular_hours_at_once():
    floor = Floor("15:00:00")
    floor.cross("10.10", tif="on_close")
    floor.restart("16:05:00")
    assert pick(move(floor, "closing"), "official_price", "price", kind="close") == ["10.00"]
    assert floor.state().phase == "post_market" and floor.resting() == {}


def test_a_new_time_for_a_close_still_ahead_leaves_a_hold_in_place():
    floor = Floor("10:00:00")
    floor.do("hold")
    assert move(floor, "closing", "16:10:00") == [] and floor.state().held


@pytest.mark.parametrize(("match", "reason"), [("09:29:59", "invalid_time"), ("09:30:00", None)])
def test_an_ipo_cannot_be_moved_before_the_open(match, reason):
    floor = Floor()
    floor.do("ipo", issue_price="10.00", match="09:30:00")
    assert refusal(move(floor, "ipo", match)) == reason
    assert refusal(move(floor, "ipo")) is None and floor.state().match_at == 0


def test_a_volatility_auction_that_is_the_close_can_move_to_the_close_or_later():
    floor = Floor("15:46:00")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    for match in ("16:02:00", "16:00:00"):
        assert refusal(move(floor, "volatility", match)) is None
        assert floor.state().match_at == parse_time(match)
    assert refusal(move(floor, "volatility")) is None
    assert refusal(floor.do("contingency", procedure="reopen")) == "no_such_auction"


def test_an_open_suspended_all_day_gives_way_to_the_post_market():
    floor = Floor("09:00:00")
    floor.buy("gtx", 100, "9.90", tif="gtx")
    floor.buy("day", 100, "9.95")
    move(floor, "opening")
    floor.at("16:00:00")
    state = floor.state()
    assert (state.phase, state.auction, state.bid) == ("post_market", None, 99_000)


def test_after_the_day_there_is_no_close_to_suspend():
    assert refusal(move(Floor("17:00:00"), "closing")) == "no_such_auction"


def test_a_held_halt_auction_has_still_taken_the_place_of_the_open():
    floor = Floor("09:40:00", halted="news")
    floor.do("resume")
    floor.do("hold")
    assert refusal(move(floor, "opening", "10:00:00")) == "no_such_auction"


def moved(auction, match, at):
    floor = Floor("09:00:00")
    move(floor, auction, match)
    floor.at(at)
    return floor


def halt_auction(floor, match):
    floor.do("halt")
    floor.do("resume", match=match)


@pytest.mark.parametrize(
    ("fields", "reason", "books"),
    [
        ({"price": "9.90"}, None, ["opening"]),
        ({"price": "9.90", "tif": "on_open"}, None, ["opening"]),
        ({"peg": "midpoint"}, None, ["opening"]),
        ({"peg": "midpoint", "tif": "sys"}, "peg_not_accepted", []),
        ({"tif": "ioc"}, "market_not_accepted", []),
        ({"min_qty": 100}, "min_qty_with_queued_market", []),
    ],
)
def test_until_a_late_open_orders_are_taken_as_in_the_pre_market(fields, reason, books):
    floor = moved("opening", "10:00:00", "09:45:00")
    assert refusal(floor.buy("o", **fields)) == reason
    assert [order.book for order in floor.exchange.open_orders("ZIEXT")] == books


def test_until_a_late_open_a_queued_market_order_cannot_be_given_a_minimum():
    floor = moved("opening", "10:00:00", "09:45:00")
    floor.buy("market")
    assert refusal(floor.replace("market", min_qty=100)) == "min_qty_with_queued_market"


@pytest.mark.parametrize(
    ("auction", "match", "at", "regular"),
    [
        ("opening", "10:00:00", "09:45:00", False),
        ("opening", "09:10:00", "09:15:00", True),
        ("closing", "16:30:00", "16:10:00", True),
        ("closing", "15:00:00", "15:10:00", False),
    ],
)
def test_regular_hours_run_from_the_symbols_own_open_to_its_own_close(auction, match, at, regular):
    floor = moved(auction, match, at)
    assert pick(floor.cross("10.00", tif="sys"), "trade", "regular") == [regular]
    assert (refusal(floor.buy("market", tif="ioc")) is None) == regular
    assert (refusal(floor.buy("peg", peg="midpoint", tif="sys")) is None) == regular


def test_a_halt_auction_before_a_late_open_leaves_the_open_to_come():
    floor = moved("opening", "10:00:00", "09:45:00")
    floor.cross("10.20")
    halt_auction(floor, "09:45:20")
    floor.cross("10.10", tif="sys")
    floor.at("10:00:00")
    assert floor.all("trade", "cross", "price", "regular") == [
        ("halt", "10.10", False),
        ("opening", "10.20", True),
    ]


def test_a_halt_auction_before_a_late_close_keeps_day_orders():
    floor = moved("closing", "16:30:00", "16:10:00")
    floor.buy("day", 100, "9.90")
    halt_auction(floor, "16:10:05")
    floor.at("16:10:05")
    assert set(floor.resting()) == {"day"}


def test_the_opening_contingency_waits_for_a_late_open():
    floor = moved("opening", "10:00:00", "09:45:00")
    assert floor.do("contingency", procedure="open") == []
    assert floor.state().match_at == parse_time("10:00:00")


def test_neither_the_close_nor_an_ipo_can_come_before_a_late_open():
    floor = moved("opening", "11:00:00", "09:00:00")
    assert refusal(move(floor, "closing", "10:30:00")) == "invalid_time"
    assert refusal(floor.do("ipo", issue_price="10.00", match="10:30:00")) == "invalid_time"
    floor.do("ipo", issue_price="10.00", match="11:30:00")
    assert refusal(move(floor, "ipo", "10:30:00")) == "invalid_time"


def test_error_correction_and_a_close_by_volatility_auction_follow_a_late_close():
    floor = moved("closing", "16:30:00", "16:00:00")
    assert floor.state().match_at == parse_time("16:30:00")
    floor.buy("moc", tif="on_close")
    floor.at("16:24:59")
    assert refusal(floor.run("correct_error", id="moc")) is None
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    assert floor.state().match_at == parse_time("16:30:00")
    assert refusal(move(floor, "volatility", "16:29:00")) == "invalid_time"


def test_a_hold_that_ends_before_a_late_close_does_not_run_it():
    floor = moved("closing", "16:30:00", "16:10:00")
    floor.do("hold")
    floor.do("resume")
    assert floor.state().phase == "regular"


def test_the_grace_does_not_carry_an_open_past_a_close_that_was_brought_forward():
    floor = moved("closing", "12:00:00", "09:00:00")
    floor.restart("13:00:00", grace_ms=10**8)
    assert floor.state().held and floor.all("process_complete") == []
