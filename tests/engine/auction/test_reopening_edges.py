"""What puts a Halt or a Volatility Auction off, and what it does not: Rule 11.350(e) and (f)."""

import pytest

from crossbook.engine.rules import Rules
from crossbook.engine.times import SECOND
from crossbook.inputs.values import parse_time
from tests.engine.support import Floor, pick

BRIEF = Rules(volatility_period_ns=20 * SECOND)
COLLAR = ("lower_collar", "upper_collar")


def accepting():
    """A Halt Auction that is due at 10:00:20."""
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume", match="10:00:20")
    return floor


def paused(band="lower", bands=("9.00", "11.00"), close="10.00"):
    """A Volatility Auction whose marks are 10:00:20, 10:00:40 and so on."""
    floor = Floor("10:00:00", close, rules=BRIEF)
    floor.do("bands", lower=bands[0], upper=bands[1])
    floor.do("pause", band=band)
    return floor


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_leftover_market_orders_extend_a_halt_auction_a_minute_at_a_time(side):
    floor = accepting()
    floor.order("market", side, 100)
    floor.at("10:01:20")
    stages = floor.all("auction_info", "extension", "scheduled", auction="halt")
    assert list(dict.fromkeys(stages)) == [(0, "10:00:20"), (1, "10:01:20"), (2, "10:02:20")]


@pytest.mark.parametrize(("pairs", "status"), [(True, []), (False, ["trading"])])
def test_a_published_zero_is_a_jump_if_there_is_anything_to_pair(pairs, status):
    floor = accepting()
    floor.buy("market", 100)
    floor.at("10:00:10")
    floor.cancel("market")
    if pairs:
        floor.cross("0.40")
    assert pick(floor.at("10:00:20"), "status", "status") == status


def test_a_published_zero_is_a_jump_even_for_a_price_below_fifty_cents():
    floor = Floor("10:00:00", "0.40")
    floor.do("halt")
    floor.do("resume", match="10:00:20")
    floor.buy("market", 100)
    floor.at("10:00:10")
    floor.sell("s", 100, "0.40")
    assert pick(floor.at("10:00:20"), "trade") == []


def test_a_halt_auction_sets_the_official_open_only_if_there_is_none():
    floor = Floor("10:00:00")
    floor.cross("10.10")
    floor.do("halt")
    floor.do("resume", match="10:00:20")
    floor.cross("10.20", 50)
    floor.at("10:00:20")
    assert floor.state().last_sale == 101_000  # an odd lot that sets no official price
    floor = accepting()
    floor.cross("10.20", 50)
    assert pick(floor.at("10:00:20"), "official_price", "price") == ["10.20"]


def test_a_halt_auction_before_the_open_is_not_a_last_sale():
    floor = Floor("09:00:00")
    floor.do("halt")
    floor.do("resume", match="09:00:20")
    floor.cross("10.20", tif="sys")
    assert pick(floor.at("09:00:20"), "trade", "regular") == [False]
    assert floor.state().last_sale == 0


def test_a_halt_auction_that_opens_the_day_leaves_no_opening_auction_to_come():
    floor = Floor("09:40:00", halted="news")
    floor.do("resume", match="09:40:05")
    floor.at("09:40:05")
    assert floor.state().auction == "closing"


@pytest.mark.parametrize(
    ("band", "bands", "collar"),
    [
        ("lower", ("3.00", "4.00"), ("2.85", "4.00")),
        ("lower", ("2.00", "4.00"), ("1.85", "4.00")),
        ("lower", ("3.30", "4.00"), ("3.14", "4.00")),
        ("upper", ("2.00", "3.30"), ("2.00", "3.46")),
        ("upper", ("0.50", "0.9999"), ("0.50", "1.14")),
        ("lower", ("0.10", "0.40"), ("0.0001", "0.40")),
    ],
)
def test_the_collar_moves_out_five_percent_or_up_to_three_dollars_fifteen_cents(
    band, bands, collar
):
    assert paused(band, bands).last("auction_info", *COLLAR) == collar


def test_the_step_of_a_low_price_goes_by_the_collar_reference_price():
    floor = paused("upper", ("2.00", "3.00"), "3.00")
    floor.buy("market", 100)
    floor.at("10:00:40")
    assert floor.last("auction_info", *COLLAR) == ("2.00", "3.45")


@pytest.mark.parametrize(
    ("price", "collar"),
    [("8.54", ("8.13", "11.00")), ("8.55", None), ("11.00", None), ("11.01", ("8.55", "11.55"))],
)
def test_a_price_at_the_collar_matches_and_one_beyond_widens_that_side(price, collar):
    floor = paused()
    floor.cross(price)
    floor.at("10:00:19")
    assert floor.last("auction_info", "indicative_price") == price
    events = floor.at("10:00:20")
    assert pick(events, "trade", "price") == ([] if collar else [price])
    assert pick(events, "auction_info", *COLLAR) == ([collar] if collar else [])


def test_a_price_outside_the_collar_widens_it_though_it_is_also_a_jump():
    floor = paused()
    floor.at("10:00:19")
    floor.cross("11.20")
    assert pick(floor.at("10:00:20"), "auction_info", "reference_price", *COLLAR) == [
        ("11.20", "8.55", "11.55")
    ]


def test_the_reference_price_stays_in_the_collar_and_the_imbalance_is_counted_there():
    floor = paused()
    floor.buy("b", 300, "12.00")
    floor.sell("near", 100, "11.00")
    floor.sell("far", 200, "11.50")
    fields = ("reference_price", "book_clearing_price", "paired_shares", "imbalance_shares")
    assert pick(floor.at("10:00:01"), "auction_info", *fields) == [("11.00", "11.50", 100, 200)]


@pytest.mark.parametrize(("cured_at", "at"), [("10:00:21", "10:00:40"), ("10:00:41", "10:00:42")])
def test_it_is_tried_each_second_only_after_the_second_attempt(cured_at, at):
    floor = paused()
    floor.buy("market", 100)
    floor.at(cured_at)
    floor.cancel("market")
    assert pick(floor.at("10:01:00"), "status", "at") == [at]


@pytest.mark.parametrize(("fields", "reopened"), [({}, []), ({"match": "10:00:50"}, ["10:00:50"])])
def test_a_suspension_or_a_new_time_stops_the_attempts_each_second(fields, reopened):
    floor = paused()
    floor.buy("market", 100)
    floor.at("10:00:41")
    floor.do("reschedule", auction="volatility", **fields)
    floor.cancel("market")
    assert pick(floor.at("10:01:10"), "status", "at") == reopened


def test_as_the_close_it_is_never_tried_between_the_marks():
    floor = Floor("15:59:50", rules=BRIEF)
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    floor.buy("market", 100)
    floor.at("16:00:21")
    floor.cancel("market")
    assert pick(floor.at("16:01:00"), "status", "at") == ["16:00:40"]


def test_becoming_the_close_cancels_hidden_day_interest_and_pegs_of_any_tif():
    floor = Floor("15:46:00")
    floor.buy("hidden", 100, "9.90", display=0)
    floor.buy("shown", 100, "9.90")
    floor.buy("sys", 100, "9.90", display=0, tif="sys")
    floor.buy("peg", 100, peg="midpoint", tif="sys")
    floor.do("bands", lower="9.00", upper="11.00")
    assert pick(floor.do("pause", band="lower"), "canceled", "id", "reason") == [
        ("hidden", "volatility_close"),
        ("peg", "volatility_close"),
    ]
    assert floor.state().match_at == parse_time("16:00:00")


def test_a_match_at_the_lock_in_leaves_on_close_orders_for_the_close():
    floor = Floor("15:49:40", rules=BRIEF)
    floor.cross("10.00", tif="on_close")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    floor.do("contingency", procedure="close_primary")
    events = floor.at("15:50:00")
    assert len(pick(events, "auction_info")) == 19
    assert pick(events, "trade") == [] and floor.state().phase == "regular"


def test_an_odd_lot_that_closes_by_volatility_auction_is_an_eligible_sale():
    floor = Floor("15:59:00")
    floor.cross("10.10")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    floor.cross("10.20", 10)
    assert pick(floor.at("16:00:00"), "trade", "regular") == [True]
    assert floor.state().last_sale == 102_000


def test_the_collar_widens_on_the_side_of_leftover_market_sells():
    floor = paused("upper")
    floor.sell("market", 100)
    assert pick(floor.at("10:00:20"), "auction_info", *COLLAR)[-1] == ("8.55", "11.55")


def test_becoming_the_close_takes_only_the_reserve_of_a_partly_filled_order():
    floor = Floor("15:46:00")
    floor.buy("reserve", 500, "10.00", display=100)
    floor.sell("s", 300, "10.00")
    floor.do("bands", lower="9.00", upper="11.00")
    assert pick(floor.do("pause", band="lower"), "replaced", "qty", "leaves") == [(400, 100)]


def test_becoming_the_close_cancels_the_rest_of_a_partly_filled_hidden_order():
    floor = Floor("15:46:00")
    floor.buy("hidden", 500, "10.00", display=0)
    floor.sell("s", 300, "10.00")
    floor.do("bands", lower="9.00", upper="11.00")
    assert pick(floor.do("pause", band="lower"), "canceled", "id", "qty") == [("hidden", 200)]
