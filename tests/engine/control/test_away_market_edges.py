"""What the away market may say."""

import pytest

from tests.engine.support import Floor, pick, refusal

HIGHEST = "999999.99"
TOO_HIGH = "1000000.00"


@pytest.mark.parametrize(
    ("do", "fields", "reason"),
    [
        ("away_quote", {"bid": "1.0001"}, "invalid_tick"),
        ("away_quote", {"ask": "1.0001"}, "invalid_tick"),
        ("away_quote", {"bid": TOO_HIGH}, "invalid_value"),
        ("away_quote", {"ask": TOO_HIGH}, "invalid_value"),
        ("away_quote", {"bid": "0.0001", "ask": HIGHEST}, None),
        ("away_sale", {"price": "0", "qty": 100}, "invalid_value"),
        ("away_sale", {"price": TOO_HIGH, "qty": 100}, "invalid_value"),
        ("away_sale", {"price": "10.00", "qty": 0}, "invalid_value"),
        ("away_sale", {"price": "10.0001", "qty": 1}, None),
        ("backup_close", {"price": "0"}, "invalid_value"),
        ("backup_close", {"price": HIGHEST}, None),
        ("unstable", {"side": "bid", "ms": -1}, "invalid_value"),
        ("unstable", {"side": "bid", "ms": 0}, None),
        ("unstable", {"side": "bid", "ms": 86_400_000}, None),
        ("unstable", {"side": "bid", "ms": 86_400_001}, "invalid_value"),
        ("bands", {"lower": "0", "upper": "11.00"}, "invalid_value"),
        ("bands", {"lower": "10.00", "upper": "10.00"}, "invalid_value"),
        ("bands", {"lower": "9.001", "upper": "11.00"}, "invalid_tick"),
        ("bands", {"lower": "9.00", "upper": "11.001"}, "invalid_tick"),
        ("bands", {"lower": "0.0001", "upper": "0.0002"}, None),
    ],
)
def test_a_value_out_of_range_is_refused_and_changes_nothing(do, fields, reason):
    floor = Floor("09:00:00")
    before = floor.state()
    assert refusal(floor.do(do, **fields)) == reason
    assert reason is None or floor.state() == before


def test_only_a_listed_symbol_has_a_back_up_exchange():
    assert refusal(Floor(listed=False).do("backup_close", price="10.00")) == "not_listed_here"


@pytest.mark.parametrize(
    ("state", "switches", "announced"),
    [
        ("off", [False], []),
        ("off", [True, True], [(True, "triggered")]),
        ("triggered", [False, False], [(False, "lifted")]),
        ("carried_over", [False, True], [(False, "lifted"), (True, "triggered")]),
        ("carried_over", [True], [(True, "triggered")]),
    ],
)
def test_only_a_change_of_the_short_sale_test_is_announced(state, switches, announced):
    floor = Floor(short_sale_test=state)
    events = [event for on in switches for event in floor.do("short_sale_test", on=on)]
    assert pick(events, "short_sale_test", "on", "state") == announced


@pytest.mark.parametrize(
    ("side", "at", "trades"),
    [("bid", "10:00:00.009999999", 0), ("bid", "10:00:00.01", 1), ("ask", "10:00:00", 1)],
)
def test_instability_binds_its_own_side_until_the_longest_signal_ends(side, at, trades):
    floor = Floor("10:00:00")
    floor.quote("10.00", "10.04")
    floor.buy("peg", 100, peg="discretionary")
    floor.do("unstable", side=side, ms=10)
    floor.do("unstable", side=side, ms=1)
    floor.at(at)
    assert len(pick(floor.sell("s", 100, "10.02", tif="ioc"), "trade")) == trades


def test_bands_end_no_halt_but_the_pause_that_waits_for_them():
    floor = Floor("10:00:00", listed=False)
    floor.do("pause", band="lower")
    floor.do("halt")
    assert pick(floor.do("bands", lower="9.00", upper="11.00"), "status") == []


def test_bands_after_the_end_of_the_day_resume_nothing():
    floor = Floor("10:00:00", listed=False)
    floor.do("pause", band="lower")
    floor.at("17:00:00")
    assert pick(floor.do("bands", lower="9.00", upper="11.00"), "status") == []


def test_an_away_sale_is_eligible_by_the_clock_though_the_open_here_is_late():
    floor = Floor("09:00:00")
    floor.do("reschedule", auction="opening")
    floor.at("09:30:00")
    floor.sale("10.20")
    assert floor.state().last_sale == 102_000
