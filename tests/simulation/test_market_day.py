"""A whole simulated day obeys the rules, and has the shape of a real one."""

from itertools import pairwise
from statistics import median, pstdev

import pytest

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.prices import CENT
from crossbook.engine.terms import Auction
from crossbook.engine.times import MINUTE, time_of_day
from crossbook.simulation.settings import SymbolSettings
from crossbook.venue.settings import load_settings
from tests.engine.support import EARLY_CLOSE
from tests.simulation.support import REFUSALS, ZIEXT, market

OPEN, CLOSE = time_of_day(9, 30), time_of_day(16)


@pytest.fixture(scope="module")
def day():
    run = market("07:00:00", [ZIEXT, ListSymbol("ZVZZT", False, 100_000)])
    run.until("17:00:00")
    return run


def shares(run, start, end):
    trades = run.events("trade", symbol="ZIEXT", cross=None)
    return sum(trade.qty for trade in trades if start <= trade.at < end)


def test_no_command_is_refused_and_nothing_is_left(day):
    assert day.events(*REFUSALS) == []
    assert day.exchange.open_order_count == 0
    assert day.exchange.away_quotes("ZIEXT") == []


def test_it_opens_and_closes_by_auction_with_thousands_of_trades_between(day):
    crosses = [(each.symbol, each.cross) for each in day.events("trade") if each.cross]
    assert crosses == [
        ("ZIEXT", Auction.OPENING),
        ("ZVZZT", Auction.OPENING_PROCESS),
        ("ZIEXT", Auction.CLOSING),
    ]
    assert len(day.events("trade", symbol="ZIEXT")) > 2_000


def test_volume_is_heavy_at_both_ends_and_about_a_tenth_is_in_the_close(day):
    midday = shares(day, time_of_day(12, 30), time_of_day(13))
    assert shares(day, OPEN, OPEN + 30 * MINUTE) > 2 * midday
    assert shares(day, CLOSE - 30 * MINUTE, CLOSE) > 2 * midday
    (close,) = day.events("trade", cross=Auction.CLOSING)
    assert 0.06 < close.qty / sum(each.qty for each in day.events("trade", symbol="ZIEXT")) < 0.14


def test_the_quote_is_two_sided_and_a_few_ticks_wide(day):
    quotes = [each for each in day.events("quote", symbol="ZIEXT") if OPEN < each.at < CLOSE]
    assert all(0 < each.bid < each.ask for each in quotes)
    assert 1 <= median((each.ask - each.bid) // CENT for each in quotes) <= 4


def test_the_closing_imbalance_shrinks_towards_the_match(day):
    information = day.events("auction_info", auction=Auction.CLOSING)
    first, middle, last = (information[second] for second in (0, 300, 599))
    assert first.imbalance_shares > middle.imbalance_shares > last.imbalance_shares
    assert last.imbalance_shares < first.imbalance_shares / 4
    assert last.paired_shares > first.paired_shares


def test_every_kind_of_trader_is_there_under_an_mpid_that_no_session_has(day):
    orders = day.commands("order")
    assert {each.peg for each in orders} == {None, "midpoint", "primary", "discretionary", "offset"}
    assert {each.tif for each in orders} == {"sys", "ioc", "gtt", "day", "on_open", "on_close"}
    assert {0, 100} < {each.display for each in orders}
    sessions = {each.mpid for each in load_settings(environ={}).fix.sessions}
    members = {each.member for each in orders}
    assert len(members) == 8 and not members & sessions
    quotes = [each for each in day.commands("away_quote") if each.bid]
    assert len({each.venue for each in quotes}) == 3
    assert all(each.bid_size and each.ask_size for each in quotes)


def test_no_venue_locks_or_crosses_another(day):
    own, away = (0, 0), {}
    for each in day.played:
        command = each.command
        if command and command.NAME == "away_quote" and command.symbol == "ZIEXT":
            away[command.venue] = command.bid, command.ask
        for event in each.events:
            own = (
                (event.bid, event.ask) if (event.NAME, event.symbol) == ("quote", "ZIEXT") else own
            )
        bids, asks = zip(own, *away.values(), strict=True)
        assert max(bids) < min(filter(None, asks), default=1 << 60)


@pytest.mark.parametrize(
    "listing",
    [
        ListSymbol("ZIEXT", previous_close=0),
        ListSymbol("ZIEXT", False, previous_close=0),
        ListSymbol("ZIEXT", previous_close=1),
        ListSymbol("ZIEXT", previous_close=9_990, luld_tier=2),
        ListSymbol("ZIEXT", previous_close=7_000_000_000, luld_tier=1, round_lot=1),
    ],
)
def test_any_price_trades_and_so_does_a_symbol_with_none(listing):
    run = market("15:55:00", [listing])
    run.until("16:05:00")
    assert run.events(*REFUSALS) == []
    assert len(run.events("trade", cross=None)) > 50
    assert len(run.events("trade", cross=Auction.CLOSING)) == listing.listed


def test_an_early_close_has_its_auction_at_one():
    run = market("12:55:00", day=EARLY_CLOSE)
    run.until("13:10:00")
    assert [each.at for each in run.events("trade", cross=Auction.CLOSING)] == [time_of_day(13)]
    assert run.events(*REFUSALS) == []


def test_activity_volatility_and_spread_are_set_for_each_symbol():
    names = ("USUAL", "BUSY", "WILD", "WIDE", "IDLE")
    rows = (
        SymbolSettings(symbol="busy", activity=32),
        SymbolSettings(symbol="WILD", volatility=9),
        SymbolSettings(symbol="WIDE", spread=20),
        SymbolSettings(symbol="IDLE", activity=0, volatility=0, price="77.00"),
    )
    listings = [ListSymbol(name, previous_close=0 if name == "IDLE" else 500_000) for name in names]
    run = market(listings=listings, symbols=rows)
    midpoints = {name: [] for name in names}
    for minute in range(1, 31):
        run.until(time_of_day(12, minute))
        for name in names:
            midpoints[name].append(run.midpoint(name))
    trades = {name: len(run.events("trade", symbol=name, cross=None)) for name in names}
    moves = {name: pstdev(b - a for a, b in pairwise(each)) for name, each in midpoints.items()}
    assert 3 < trades["BUSY"] / trades["USUAL"] < 5.5 and trades["IDLE"] == 0
    assert 4 < moves["WILD"] / moves["USUAL"] < 9
    assert 19 * CENT <= run.state("WIDE").ask - run.state("WIDE").bid <= 24 * CENT
    assert abs(run.midpoint("IDLE") - 770_000) < 20 * CENT


def test_many_symbols_share_the_total_activity():
    listings = [ListSymbol(f"S{number}", False, 100_000) for number in range(40)]
    run = market(listings=listings, total_activity=40)
    run.until("12:20:00")
    takers = [each for each in run.commands("order") if each.member == "SIMT"]
    assert len(takers) == pytest.approx(40 * 20 * 0.7, rel=0.15)  # midday is 70% of the average
