"""Limit Up-Limit Down and the Volatility Auction: Rules 11.280(e) and 11.350(f)."""

import pytest

from crossbook.engine.rules import Rules
from crossbook.engine.terms import ScheduledTime, Widening
from tests.engine.support import Floor, pick, refusal

FIGURES = ("extension", "lower_collar", "upper_collar")


def paused(at="12:00:00", floor=None):
    floor = floor or Floor(at, "10.50")
    floor.at(at)
    floor.do("bands", lower="10.00", upper="11.00")
    floor.do("pause", band="lower")
    return floor


def stages(floor):
    return list(dict.fromkeys(floor.all("auction_info", *FIGURES, auction="volatility")))


@pytest.mark.parametrize(
    ("close", "tier", "normal", "late"),
    [
        ("10.00", 1, ("9.50", "10.50"), ("9.00", "11.00")),
        ("10.00", 2, ("9.00", "11.00"), ("9.00", "11.00")),
        ("10.09", 1, ("9.59", "10.59"), ("9.08", "11.10")),
        ("3.00", 2, ("2.40", "3.60"), ("1.80", "4.20")),
        ("0.75", 1, ("0.60", "0.90"), ("0.45", "1.05")),
        ("0.74", 2, ("0.59", "0.89"), ("0.44", "1.04")),
        ("0.10", 2, ("0.025", "0.175"), ("0.0001", "0.25")),
    ],
)
def test_band_widths(close, tier, normal, late):
    floor = Floor("15:34:59", close, luld_tier=tier)
    assert floor.all("bands", "at", "lower", "upper") == [("09:30:00", *normal)]
    floor.at("15:35:00")
    assert floor.last("bands", "lower", "upper") == late


def test_the_reference_starts_at_the_open_and_follows_the_five_minute_mean():
    floor = Floor("09:00:00", luld_tier=1)
    floor.cross("10.20")
    floor.at("09:30:10")
    floor.sale("10.60")  # the mean is 10.40, but the reference is held for 30 seconds
    floor.at("09:31:00")
    floor.sale("10.52")  # 10.44 is less than 1% away
    floor.at("09:36:00")
    assert floor.all("bands", "at", "lower", "upper") == [
        ("09:30:00", "9.69", "10.71"),
        ("09:30:30", "9.88", "10.92"),
        ("09:35:00", "10.03", "11.09"),  # the opening trade has left the window: 10.56
    ]


def test_bands_bind_continuous_trading_and_not_the_auction_book():
    floor = Floor("15:00:00")
    floor.do("bands", lower="9.80", upper="10.20")
    floor.sell("s", 100, "10.30")
    floor.buy("b", 100, "10.50")
    floor.buy("loc", 100, "10.50", tif="on_close")
    assert floor.resting() == {"s": 10.30, "b": 10.20, "loc": 10.50}
    floor.cancel("b")
    assert pick(floor.at("16:00:00"), "trade", "price") == ["10.30"]


def test_our_own_bid_at_the_upper_band_pauses_and_freezes_the_bands():
    floor = Floor("10:00:00", luld_tier=1)
    floor.buy("b", 100, "10.80")
    floor.sale("10.40")
    floor.at("10:00:15")
    assert floor.all("bands", "upper") == ["10.50"]
    assert floor.last("status", "at", "status") == ("10:00:15", "paused")
    assert floor.last("auction_info", "collar_reference_price", *FIGURES[1:]) == (
        "10.50", "9.50", "11.02",
    )  # fmt: skip


def test_a_straddle_state_pauses_only_on_the_operators_word():
    floor = Floor("10:00:00")
    assert refusal(floor.do("pause", band="lower")) == "no_bands"
    floor.do("bands", lower="9.50", upper="10.50")
    floor.quote("9.40", "9.60")
    floor.at("10:01:00")
    assert floor.state().straddle_state and floor.all("status") == []
    assert pick(floor.do("pause", band="lower"), "status", "status") == ["paused"]


def test_a_symbol_listed_elsewhere_resumes_when_bands_arrive():
    floor = paused(floor=Floor(listed=False))
    floor.at("12:10:00")
    assert refusal(floor.buy("early", 100, "10.00")) == "symbol_halted"
    assert pick(floor.do("bands", lower="9.00", upper="9.90"), "status", "status") == ["trading"]
    floor.buy("b", 100, "10.00")
    assert floor.resting() == {"b": 9.90}


def test_a_reopening_sets_the_official_open_and_clears_supplied_bands():
    floor = paused(floor=Floor(previous_close="10.50", luld_tier=1))
    floor.buy("b", 200, "9.60", tif="ioc")
    floor.sell("s", 100, "9.60")
    floor.buy("peg", 100, peg="midpoint")
    events = floor.at("12:05:00")
    assert pick(events, "official_price", "kind", "price") == [("open", "9.60")]
    assert pick(events, "bands", "lower", "upper") == [("9.12", "10.08")]
    assert pick(events, "canceled", "id", "qty") == [("b", 100)]
    assert set(floor.resting()) == {"peg"}


def test_a_price_jump_extends_without_widening():
    floor = paused()
    floor.at("12:04:55")
    floor.cross("9.60")
    floor.at("12:10:00")
    assert stages(floor) == [(0, "9.50", "11.00"), (1, "9.50", "11.00")]
    assert floor.all("trade", "at") == ["12:10:00"]


def test_with_nothing_to_pair_it_reopens_on_time():
    floor = paused()
    floor.sell("s", 100, "9.45")
    floor.at("12:05:00")
    assert floor.last("status", "at", "status") == ("12:05:00", "trading")


def test_a_match_at_the_lock_in_stays_but_a_later_one_moves_to_the_close():
    assert paused("15:45:00").last("auction_info", "scheduled") == "15:50:00"
    assert paused("15:45:00.1").last("auction_info", "scheduled") == "16:00:00"


def test_an_extension_past_the_lock_in_closes_by_volatility_auction():
    floor = Floor("15:00:00", "10.50")
    floor.quote("10.40", "10.60")
    floor.buy("reserve", 500, "10.10", display=100)
    floor.buy("gtx", 100, "10.10", display=0, tif="gtx")
    floor.buy("peg", 100, peg="primary")
    floor.sell("moc", 300, tif="on_close")
    paused("15:42:00", floor)
    floor.buy("new", 100, "10.05", display=0)
    floor.buy("market", 200)
    floor.at("15:50:00")
    assert floor.all("replaced", "at", "id", "qty") == [("15:47:00", "reserve", 100)]
    assert floor.all("canceled", "at", "id") == [("15:47:00", "peg")]
    assert floor.all("auction_info", "paired_shares", "scheduled")[-2:] == [
        (0, "16:00:00"),
        (300, "16:00:00"),
    ]
    floor.at("15:59:55")
    floor.buy("loc", 100, "9.60", tif="on_close")
    assert refusal(floor.replace("moc", qty=350)) is None
    floor.at("16:00:00")
    assert floor.fills() == {"market": 200, "reserve": 100, "new": 50, "moc": 350}
    assert floor.last("official_price", "kind", "price") == ("close", "10.05")
    assert set(floor.resting()) == {"gtx"}


def test_past_the_close_day_orders_stay_and_it_extends_five_minutes_at_a_time():
    floor = paused("15:55:00")
    floor.buy("market", 100)
    floor.buy("day", 100, "10.00")
    floor.at("16:06:00")
    assert refusal(floor.buy("late", 100, "10.00")) == "tif_not_accepted"
    floor.sell("s", 100, "10.20", tif="gtx")
    floor.at("16:10:00")
    assert floor.all("trade", "at", "price", "regular") == [("16:10:00", "10.50", True)]
    assert floor.all("canceled", "id", "at") == [("day", "16:10:00")]
    assert floor.all("official_price", "kind", at="16:10:00") == ["open", "close"]


@pytest.mark.parametrize(("stuck", "at"), [(True, "17:00:00"), (False, "16:00:00")])
def test_with_no_match_the_official_close_is_the_last_trade_here(stuck, at):
    floor = Floor("15:00:00", "10.50")
    floor.cross("10.40")
    paused("15:55:00", floor)
    floor.buy("b", 100, None if stuck else "10.00")
    floor.at("17:00:00")
    assert floor.all("official_price", "at", "price", kind="close") == [(at, "10.40")]
    assert floor.all("canceled", "at") == [at]


# The five pauses on IEX's feed of 2018-01-27, whose close was at noon. The times, collars and
# extension numbers are IEX's; the orders are made up to give its indicative prices.
@pytest.mark.parametrize(
    ("start", "bands", "prices", "expected", "match"),
    [
        (
            "10:38:21.8", ("9.49", "10.49"), [("10:42:35.5", "10.50")],
            [(0, "9.02", "10.49"), (1, "9.02", "10.96")], "10:48:22",
        ),
        (
            "11:08:30.16", ("9.55", "10.56"), [("11:12:05.5", "10.50")],
            [(0, "9.08", "10.56")], "11:13:31",
        ),
        (
            "11:16:14.5", ("9.45", "10.45"), [("11:17:11", "8.97"), ("11:23:49.5", "10.46")],
            [(0, "8.98", "10.45"), (1, "8.51", "10.45"), (2, "8.51", "10.92")], "11:26:16",
        ),
        (
            "11:32:02.44", ("9.59", "10.60"), [("11:32:44", "sell"), ("11:44:09.5", "10.00")],
            [(0, "9.12", "10.60"), (1, "8.65", "10.60"), (2, "8.18", "10.60")], "11:44:25",
        ),
        (
            "11:45:06.85", ("9.50", "10.50"), [("11:50:00.5", "buy"), ("12:02:25.5", "9.99")],
            [(0, "9.03", "10.50"), (1, "9.03", "10.97")], "12:05:00",
        ),
    ],
)  # fmt: skip
def test_the_reference_widening_reproduces_iexs_feed(start, bands, prices, expected, match):
    rules = Rules(volatility_widening=Widening.REFERENCE, close_at=12 * 3600 * 10**9)
    floor = Floor(start, rules=rules)
    floor.do("bands", lower=bands[0], upper=bands[1])
    floor.do("pause", band="lower")
    for at, price in prices:
        floor.at(at)
        for id in floor.resting():
            floor.cancel(id)
        if price in ("buy", "sell"):
            floor.order(at, price, 100)
        else:
            floor.cross(price, tif="sys")
    floor.at(match)
    assert stages(floor) == expected
    assert floor.all("trade", "at", "price") == [(match, prices[-1][1])]


def test_a_limit_state_is_timed_even_when_the_same_quote_moves_a_peg():
    floor = Floor("10:00:00")
    floor.do("bands", lower="9.50", upper="10.50")
    floor.quote("10.40", "10.60")
    floor.buy("peg", 100, peg="primary")
    floor.quote("10.50", "10.60")
    floor.at("10:00:05")
    floor.quote("10.45", "10.60")
    floor.at("10:01:00")
    floor.quote("10.50", "10.60")
    floor.at("10:02:00")
    assert floor.all("status", "at", "status") == [("10:01:15", "paused")]


def test_on_close_orders_are_in_the_figures_of_an_extension_at_the_lock_in():
    floor = Floor("15:00:00", "10.50")
    floor.sell("loc", 500, "10.00", tif="on_close")
    paused("15:45:00", floor)
    floor.buy("market", 500)
    floor.at("15:50:00")
    assert floor.last("auction_info", "extension", "paired_shares") == (1, 500)


def test_bands_start_with_the_first_sale_if_need_be_and_end_at_the_close():
    floor = Floor("09:00:00", previous_close=None, luld_tier=2)
    floor.sale("10.00")
    floor.at("10:00:00")
    floor.cross("10.00")
    floor.cross("10.30", tif="on_close")
    floor.at("16:00:00")
    assert floor.all("bands", "at", "lower", "upper") == [("10:00:00", "9.00", "11.00")]


def test_bands_double_in_a_limit_state_and_so_end_it():
    floor = Floor("15:34:50", luld_tier=1)
    floor.quote("9.40", "9.50")
    events = floor.at("15:36:00")
    assert pick(events, "bands", "at", "lower", "upper") == [("15:35:00", "9.00", "11.00")]
    assert pick(events, "status") == []


def closing_by_volatility_auction():
    floor = Floor("15:00:00")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.cross("10.20", tif="on_close")
    floor.at("15:46:00")
    floor.do("pause", band="lower")
    return floor


def test_an_auction_that_has_become_the_close_cannot_be_brought_before_it():
    floor = closing_by_volatility_auction()
    assert refusal(floor.do("reschedule", auction="volatility", match="15:49:00")) == "invalid_time"
    floor.at("16:01:00")
    assert floor.all("official_price", "at", "price", kind="close") == [("16:00:00", "10.20")]


def test_a_closing_contingency_ends_the_information_of_the_auction_that_it_replaces():
    floor = closing_by_volatility_auction()
    floor.do("contingency", procedure="close_primary")
    assert pick(floor.at("16:01:00"), "auction_info") == []


@pytest.mark.parametrize(("setting", "shown"), [("next_mark", "10:15:00"), ("zero", "00:00:00")])
def test_the_scheduled_time_once_an_attempt_between_the_marks_has_failed(setting, shown):
    floor = Floor("10:00:00", rules=Rules(scheduled_time=ScheduledTime(setting)))
    floor.do("bands", lower="9.50", upper="10.50")
    floor.do("pause", band="upper")
    floor.buy("market", 100)
    floor.at("10:10:02")
    times = dict(floor.all("auction_info", "at", "scheduled"))
    seconds = ["10:05:01", "10:10:00", "10:10:01", "10:10:02"]
    assert [times[at] for at in seconds] == ["10:10:00", "10:15:00", shown, shown]
