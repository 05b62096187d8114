"""Limit States and Straddle States: Rule 11.280(e)."""

import pytest

from tests.engine.support import Floor, pick


def banded(at="10:00:00", **listing):
    floor = Floor(at, **listing)
    floor.do("bands", lower="9.50", upper="10.50")
    return floor


@pytest.mark.parametrize(
    ("bid", "ask", "limit", "straddle"),
    [
        ("9.50", "10.50", False, False),
        ("9.49", "9.51", False, True),
        ("10.49", "10.51", False, True),
        ("9.40", "9.50", True, False),
        ("10.50", "10.60", True, False),
        (None, "10.00", False, False),
        ("10.00", None, False, False),
    ],
)
def test_a_quote_at_the_far_band_is_a_limit_state_and_one_outside_a_straddle(
    bid, ask, limit, straddle
):
    floor = banded()
    floor.quote(bid, ask)
    assert (floor.state().limit_state, floor.state().straddle_state) == (limit, straddle)
    assert pick(floor.at("10:00:15"), "status", "at") == ["10:00:15"] * limit


@pytest.mark.parametrize("at", ["09:00:00", "16:30:00"])
def test_bands_mean_nothing_outside_regular_hours(at):
    floor = banded(at)
    floor.quote("9.40", "9.50")
    assert not floor.state().limit_state and not floor.state().straddle_state
    floor.quote()
    floor.buy("b", 100, "10.80", tif="sys")
    assert floor.resting() == {"b": 10.80}


def test_with_no_bands_there_is_neither_state():
    floor = Floor("10:00:00")
    floor.quote("9.00", "11.00")
    assert not floor.state().limit_state and not floor.state().straddle_state


def test_our_own_offer_at_the_lower_band_pauses_on_that_side():
    floor = banded()
    floor.sell("s", 100, "9.20")
    floor.at("10:00:15")
    assert floor.last("auction_info", "collar_reference_price", "lower_collar", "upper_collar") == (
        "9.50", "9.03", "10.50",
    )  # fmt: skip


@pytest.mark.parametrize(
    ("quote", "paused_at"), [(("9.30", "9.50"), "10:00:15"), (("10.50", "10.60"), "10:00:25")]
)
def test_only_a_change_of_band_starts_the_fifteen_seconds_again(quote, paused_at):
    floor = banded()
    floor.quote("9.40", "9.50")
    floor.at("10:00:10")
    floor.quote(*quote)
    assert pick(floor.at("10:00:30"), "status", "at") == [paused_at]


def test_a_symbol_listed_elsewhere_is_not_paused_by_its_limit_state():
    floor = banded(listed=False)
    floor.quote("9.40", "9.50")
    assert floor.at("10:01:00") == [] and floor.state().limit_state


def test_the_reference_catches_up_as_soon_as_the_limit_state_ends():
    floor = Floor("10:00:00", luld_tier=1)
    floor.quote("9.40", "9.50")
    assert pick(floor.sale("9.60"), "bands") == []
    assert pick(floor.quote("9.50", "9.60"), "bands", "lower", "upper") == [("9.12", "10.08")]


def test_an_outage_does_not_count_toward_a_limit_state():
    floor = banded()
    floor.quote("9.40", "9.50")
    floor.restart("10:02:00")
    floor.at("10:02:30")
    assert floor.all("status", "at") == ["10:02:15"]


def test_bands_do_not_move_until_an_outage_is_over():
    floor = Floor("15:30:00", luld_tier=1)
    assert pick(floor.restart("15:40:00"), "bands", "at", "upper") == [("15:40:00", "11.00")]


def test_bands_do_not_move_in_a_halt_and_catch_up_when_an_operational_one_ends():
    floor = Floor("15:30:00", luld_tier=1)
    floor.do("halt", reason="operational")
    assert floor.at("15:40:00") == []
    assert pick(floor.do("resume"), "bands", "lower", "upper") == [("9.00", "11.00")]


@pytest.mark.parametrize(
    ("lower", "upper", "resting"),
    [("9.50", "10.50", (10.50, 9.50)), ("8.00", "13.00", (11.00, 9.00))],
)
def test_new_bands_are_announced_and_bind_unless_the_order_collar_is_nearer(lower, upper, resting):
    for side, limit, price in zip(("buy", "sell"), ("20.00", "1.00"), resting, strict=True):
        floor = Floor("10:00:00")
        floor.order("o", side, 100, limit)
        events = floor.do("bands", lower=lower, upper=upper)
        assert pick(events, "bands", "lower", "upper") == [(lower, upper)]
        assert floor.resting() == {"o": price}
