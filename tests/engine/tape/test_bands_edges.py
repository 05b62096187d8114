"""Computed price bands: Rule 11.280(e)."""

import pytest

from tests.engine.support import EARLY_CLOSE, Floor, pick


def bands(events):
    return pick(events, "bands", "lower", "upper")


@pytest.mark.parametrize(
    ("close", "tier", "sale", "expected"),
    [
        ("0.75", 1, "1.00", ("0.80", "1.20")),
        ("0.7499", 1, "1.00", ("0.85", "1.15")),
        ("3.00", 1, "4.00", ("3.20", "4.80")),
        ("3.01", 1, "2.00", ("1.90", "2.10")),
        ("3.01", 2, "2.00", ("1.80", "2.20")),
        ("0.50", 2, "0.16", ("0.04", "0.28")),
        (None, 1, "2.00", ("1.60", "2.40")),
    ],
)
def test_the_previous_close_picks_the_width_and_the_reference_its_size(close, tier, sale, expected):
    assert bands(Floor("10:00:00", close, luld_tier=tier).sale(sale)) == [expected]


@pytest.mark.parametrize(
    ("close", "expected"),
    [
        ("10.10", ("9.60", "10.61")),  # 9.595 and 10.605
        ("0.8002", ("0.6402", "0.9602")),  # 0.64016 and 0.96024
        ("0.1002", ("0.0251", "0.1754")),  # 0.02505 and 0.17535
        ("0.8334", ("0.6667", "1.00")),  # 1.00008
    ],
)
def test_bands_round_to_the_nearest_tick(close, expected):
    assert bands(Floor("09:30:00", close, luld_tier=1).events) == [expected]


@pytest.mark.parametrize(
    ("sale", "expected"),
    [
        ("10.10", [("9.60", "10.61")]),
        ("10.0999", []),
        ("9.90", [("9.41", "10.40")]),
        ("9.9001", []),
    ],
)
def test_the_reference_moves_when_the_mean_is_one_percent_away(sale, expected):
    assert bands(Floor("10:00:00", luld_tier=1).sale(sale)) == expected


def test_the_mean_ignores_size_and_rounds_a_half_up():
    floor = Floor("09:30:00", "0.50", luld_tier=1)
    floor.sale("0.6000", 900)
    floor.sale("0.6001")
    floor.sale("0.7000", 99)
    assert bands(floor.at("09:30:30")) == [("0.4501", "0.7501")]


def test_a_move_of_either_band_alone_is_announced():
    floor = Floor("15:40:00", "0.10", luld_tier=1)
    assert bands(floor.sale("0.12")) == [("0.0001", "0.30")]
    floor = Floor("10:00:00", "0.50", luld_tier=1)
    assert bands(floor.sale("0.8550")) == [("0.705", "1.01")]
    floor.at("10:05:00")
    assert bands(floor.sale("0.8636")) == [("0.7136", "1.01")]


def test_each_reference_lasts_thirty_seconds():
    floor = Floor("10:00:00", luld_tier=1)
    floor.sale("10.20")
    floor.at("10:00:29.999999999")
    assert bands(floor.sale("10.60")) == []
    assert bands(floor.at("10:00:30")) == [("9.88", "10.92")]


def test_a_trade_here_moves_the_bands_at_once():
    assert bands(Floor("10:00:00", luld_tier=1).cross("10.20")) == [("9.69", "10.71")]


@pytest.mark.parametrize("here", [False, True])
def test_a_broken_sale_leaves_the_mean_at_once(here):
    floor = Floor("09:30:00", luld_tier=1)
    floor.sale("10.00")
    if here:
        floor.cross("10.40")
    else:
        floor.sale("10.40", sale_id="x")
    assert bands(floor.at("09:31:00")) == [("9.69", "10.71")]
    broken = (
        floor.run("break_trade", trade_id=1) if here else floor.do("break_away_sale", sale_id="x")
    )
    assert bands(broken) == [("9.50", "10.50")]


def test_breaking_a_sale_older_than_five_minutes_leaves_the_mean_alone():
    floor = Floor("10:00:00", luld_tier=1)
    floor.sale("10.00", sale_id="x")
    floor.at("10:06:00")
    floor.sale("10.00")
    assert floor.do("break_away_sale", sale_id="x") == []


def test_with_no_recent_sale_the_reference_stays():
    floor = Floor("10:00:00", luld_tier=1)
    floor.sale("10.20")
    assert bands(floor.at("11:00:00")) == []


def test_the_doubling_moves_with_an_early_close():
    floor = Floor("12:40:00", day=EARLY_CLOSE, luld_tier=1)
    assert floor.last("bands", "at", "lower", "upper") == ("12:35:00", "9.00", "11.00")


def test_supplied_bands_stop_the_computing():
    floor = Floor("10:00:00", luld_tier=1)
    floor.do("bands", lower="9.00", upper="12.00")
    assert bands(floor.sale("10.40") + floor.at("15:40:00")) == []


def test_a_symbol_with_no_tier_or_no_price_has_no_bands():
    assert bands(Floor("10:00:00").sale("10.40")) == []
    assert bands(Floor("10:00:00", None, luld_tier=1).events) == []


def test_a_symbol_listed_in_regular_hours_has_bands_at_once():
    floor = Floor("10:00:00")
    assert bands(floor.do("list", "ZEXIT", previous_close="20.00", luld_tier=2)) == [
        ("18.00", "22.00")
    ]
