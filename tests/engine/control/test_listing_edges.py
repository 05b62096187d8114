"""Listing a symbol, and what it carries into the next day."""

import pytest

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.times import Day
from tests.engine.support import EARLY_CLOSE, Floor, kinds, pick, refusal

HOLIDAY = Day("2026-12-25", 0, trading=False)


@pytest.mark.parametrize(
    ("fields", "valid"),
    [
        ({"symbol": ""}, False),
        ({"previous_close": -1}, False),
        ({"previous_close": 10**13}, True),
        ({"previous_close": 10**13 + 1}, False),
        ({"luld_tier": -1}, False),
        ({"luld_tier": 2}, True),
        ({"luld_tier": 3}, False),
        ({"round_lot": 0}, False),
        ({"round_lot": 1}, True),
        ({"round_lot": 10**11}, True),
        ({"round_lot": 10**11 + 1}, False),
    ],
)
def test_a_listings_values_must_be_in_range(fields, valid):
    exchange = Floor().exchange
    exchange.apply(exchange.now, ListSymbol(**{"symbol": "ZEXIT", **fields}))
    assert len(exchange.states()) == 1 + valid


def test_a_symbol_is_listed_once_with_a_lasting_halt_at_most_and_not_under_a_breaker():
    floor = Floor("10:00:00", listed=False)
    assert refusal(floor.do("list")) == "already_listed"
    assert refusal(floor.do("list", "ZEXIT", halted="volatility")) == "invalid_value"
    floor.run("circuit_breaker", level=1)
    assert refusal(floor.do("list", "ZEXIT")) == "circuit_breaker_in_force"
    floor.at("10:15:00")
    assert refusal(floor.do("list", "ZEXIT")) is None


def test_a_listing_announces_its_terms_then_its_halt_and_its_short_sale_test():
    terms = {"luld_tier": 2, "round_lot": 10, "halted": "news", "short_sale_test": "carried_over"}
    floor = Floor(**terms)
    assert kinds(floor.events) == ["session", "listed", "status", "short_sale_test"]
    assert floor.all("listed", "previous_close", "listed", "regular", **terms) == [
        ("10.00", True, False)
    ]
    assert kinds(Floor().events) == ["session", "listed"]


@pytest.mark.parametrize(
    ("at", "phase", "auction", "completed"),
    [
        ("08:00:00", "pre_market", "opening_process", ["open", "close"]),
        ("09:30:00", "regular", None, ["close"]),
        ("16:00:00", "post_market", None, []),
        ("17:00:00", "closed", None, []),
    ],
)
def test_a_symbol_listed_late_joins_the_day_where_it_stands(at, phase, auction, completed):
    floor = Floor(at, listed=False)
    events = floor.do("list", "ZEXIT", listed=False)
    assert kinds(events) == ["listed"] and events[0]["regular"] == (phase == "regular")
    state = floor.exchange.states()[1]
    assert (state.phase, state.auction) == (phase, auction)
    assert pick(floor.at("18:00:00"), "process_complete", "kind", symbol="ZEXIT") == completed
    assert floor.exchange.states()[1].phase == "closed"


def test_a_symbol_keeps_its_terms_overnight():
    floor = Floor("17:00:00", listed=False, luld_tier=2, round_lot=10)
    assert floor.exchange.carry_over() == [ListSymbol("ZIEXT", False, 100_000, 2, 10)]


def test_a_listed_symbol_carries_its_official_close_and_not_an_away_one():
    floor = Floor("10:00:00")
    floor.cross("10.10")
    floor.sale("10.30", closing=True)
    floor.at("17:00:00")
    assert floor.exchange.carry_over()[0].previous_close == 101_000


@pytest.mark.parametrize(("state", "next_day"), [("carried_over",) * 2, ("off",) * 2])
def test_a_holiday_changes_nothing(state, next_day):
    floor = Floor("18:00:00", day=HOLIDAY, short_sale_test=state)
    (listing,) = floor.exchange.carry_over()
    assert (listing.previous_close, listing.short_sale_test) == (100_000, next_day)
    assert floor.state().auction is None and floor.all("session") == []


@pytest.mark.parametrize(
    ("halted", "phase"),
    [("news", "halted"), ("operational", "halted"), ("ipo_deferred", "ipo_pending")],
)
def test_a_halt_from_yesterday_lasts_until_the_operator_ends_it(halted, phase):
    floor = Floor("17:00:00", halted=halted)
    assert (floor.state().phase, floor.exchange.carry_over()[0].halted) == (phase, halted)


@pytest.mark.parametrize(
    ("halted", "listed", "status"),
    [
        ("news", True, "order_acceptance"),
        ("operational", True, "trading"),
        ("news", False, "trading"),
    ],
)
def test_only_a_listed_symbols_halt_for_news_from_yesterday_needs_an_auction(
    halted, listed, status
):
    floor = Floor("08:30:00", halted=halted, listed=listed)
    assert pick(floor.do("resume"), "status", "status") == [status]


def test_the_close_and_not_the_open_is_the_next_previous_close():
    floor = Floor("10:00:00")
    floor.cross("10.10")
    floor.cross("10.20")
    floor.at("17:00:00")
    assert floor.exchange.carry_over()[0].previous_close == 102_000


def test_a_symbol_listed_after_an_early_close_has_no_close_to_come():
    floor = Floor("14:00:00", day=EARLY_CLOSE)
    floor.do("list", "ZEXIT", previous_close="10.00")
    assert floor.exchange.states()[1].auction is None
