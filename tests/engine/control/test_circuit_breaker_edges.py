"""Market-wide circuit breakers: Rule 11.280(a) and (b)."""

import pytest

from tests.engine.support import Floor, pick, refusal

IN_FORCE = "circuit_breaker_in_force"
UNAVAILABLE = "circuit_breaker_unavailable"


def trip(floor, level=1):
    return floor.run("circuit_breaker", level=level)


@pytest.mark.parametrize(
    ("at", "level", "reason"),
    [
        ("10:00:00", 0, "invalid_value"),
        ("10:00:00", 4, "invalid_value"),
        ("09:29:59", 3, UNAVAILABLE),
        ("09:30:00", 1, None),
        ("15:24:59.999999999", 2, None),
        ("15:25:00", 1, UNAVAILABLE),
        ("15:59:59", 3, None),
        ("16:00:00", 3, UNAVAILABLE),
    ],
)
def test_each_level_has_its_hours(at, level, reason):
    events = trip(Floor(at, listed=False), level)
    assert refusal(events) == reason
    assert pick(events, "status", "reason") == ([] if reason else [f"circuit_breaker_{level}"])


def test_a_second_level_starts_its_own_fifteen_minutes():
    floor = Floor("10:00:00", listed=False)
    trip(floor)
    floor.at("10:10:00")
    trip(floor, 2)
    floor.at("11:00:00")
    assert floor.all("status", "at", "reason") == [
        ("10:00:00", "circuit_breaker_1"),
        ("10:10:00", "circuit_breaker_2"),
        ("10:25:00", "normal"),
    ]


def test_level_three_outlasts_level_one_and_admits_no_other():
    floor = Floor("10:00:00", listed=False)
    trip(floor)
    trip(floor, 3)
    assert refusal(trip(floor, 2)) == IN_FORCE
    assert pick(floor.at("17:00:00"), "status") == []


def test_a_halt_declared_under_a_breaker_outlasts_it():
    floor = Floor("10:00:00", listed=False)
    trip(floor)
    floor.do("halt")
    assert floor.at("11:00:00") == []


@pytest.mark.parametrize("listed", [True, False])
@pytest.mark.parametrize("stop", ["hold", "halt"])
def test_only_level_three_touches_a_symbol_that_is_stopped_for_its_own_reason(stop, listed):
    floor = Floor("10:00:00", listed=listed)
    floor.do(stop)
    assert trip(floor) == []
    assert pick(trip(floor, 3), "status", "status", "reason") == [("halted", "circuit_breaker_3")]


def test_a_held_symbol_cannot_trade_before_the_breaker_ends():
    floor = Floor("09:00:00")
    floor.restart("09:40:00")
    trip(floor)
    assert refusal(floor.do("run_auction")) == IN_FORCE
    assert refusal(floor.do("contingency", procedure="open")) == IN_FORCE
    assert refusal(floor.do("reschedule", auction="opening", match="10:00:00")) == IN_FORCE
    floor = Floor("10:00:00")
    floor.do("hold")
    trip(floor)
    assert refusal(floor.do("resume")) == IN_FORCE


def test_no_contingency_and_no_new_time_reopens_a_symbol_under_a_breaker():
    floor = Floor("10:00:00")
    trip(floor)
    assert refusal(floor.do("contingency", procedure="reopen")) == IN_FORCE
    floor.do("reschedule", auction="halt", match="10:00:10")
    assert pick(floor.at("10:00:20"), "status") == []


def test_a_fault_that_ends_under_a_breaker_leaves_the_symbol_to_reopen_with_the_rest():
    floor = Floor("10:00:00", listed=False)
    floor.do("halt", reason="operational")
    trip(floor)
    assert pick(floor.do("resume"), "status", "reason") == ["circuit_breaker_1"]
    assert pick(floor.at("10:20:00"), "status", "at") == ["10:15:00"]


@pytest.mark.parametrize("contingency", [False, True])
def test_a_breaker_turns_a_pause_into_a_halt_auction(contingency):
    floor = Floor("10:00:00")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    floor.do("reschedule", auction="volatility", match="11:00:00")
    if contingency:
        floor.do("contingency", procedure="reopen")
    assert pick(trip(floor), "auction_info", "auction", "scheduled") == [("halt", "10:15:00")]
    assert pick(floor.do("bands", lower="9.00", upper="11.00"), "status") == []


def test_a_halt_auction_that_was_due_sooner_waits_for_the_breaker():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    assert pick(trip(floor), "auction_info", "scheduled") == ["10:15:00"]
    assert floor.state().match_at == (10 * 60 + 15) * 60 * 10**9


def test_an_ipo_stays_scheduled_until_level_three():
    floor = Floor("10:00:00")
    ipo = {"issue_price": "10.00", "accept_from": "11:00:00", "match": "12:00:00"}
    floor.do("ipo", **ipo)
    assert trip(floor) == [] and floor.state().auction == "ipo"
    assert pick(trip(floor, 3), "status", "reason") == ["circuit_breaker_3"]
    assert floor.at("12:30:00") == []
    assert refusal(floor.do("ipo", **ipo)) == IN_FORCE


@pytest.mark.parametrize(("up_at", "resumed"), [("10:20:00", ["10:20:00"]), ("17:00:00", [])])
def test_a_breaker_that_ends_in_an_outage_ends_when_the_venue_is_back_that_day(up_at, resumed):
    floor = Floor("10:00:00", listed=False)
    trip(floor)
    assert pick(floor.restart(up_at), "status", "at") == resumed


@pytest.mark.parametrize(("level", "listed"), [(1, True), (1, False), (3, True)])
def test_a_breaker_withdraws_the_quote_at_once(level, listed):
    floor = Floor("10:00:00", listed=listed)
    floor.buy("b", 100, "9.90")
    assert pick(trip(floor, level), "quote", "bid", "available") == [(None, False)]
