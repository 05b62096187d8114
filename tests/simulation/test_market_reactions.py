"""What the simulated traders do about members' orders, the operator's cues, halts and IPOs."""

import pytest

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.prices import CENT
from crossbook.engine.terms import Auction
from crossbook.engine.times import MINUTE, SECOND
from tests.simulation.support import REFUSALS, market

SIDES = pytest.mark.parametrize(("side", "sign"), [("buy", 1), ("sell", -1)])


def closing_price(run):
    run.until("16:00:00")
    return run.events("trade", cross=Auction.CLOSING)[0].price


@SIDES
def test_market_orders_fill_at_once_however_many_come_while_time_stands_still(side, sign):
    run = market()
    before = run.midpoint()
    for number in range(40):
        run.order(f"m{number}", side, 1_000)
        assert run.filled(f"m{number}") == 1_000
        assert len(run.book()) >= 8
    assert sign * (run.midpoint() - before) > 5 * CENT


@SIDES
def test_a_large_order_moves_the_price_which_then_recovers_in_part(side, sign):
    run = market(activity=0, volatility=0)
    before = run.midpoint()
    run.order("large", side, 60_000, f"{10 + sign * 0.9:.2f}")
    run.until("12:00:05")
    assert run.filled("large") == 60_000
    moved = sign * (run.midpoint() - before)
    run.until("12:10:00")
    assert moved >= 10 * CENT
    assert 0.25 * moved < sign * (run.midpoint() - before) < 0.6 * moved


def test_a_resting_order_waits_its_turn_and_is_filled_by_takers():
    run = market()
    run.order("patient", "buy", 100, f"{run.state().bid / 10_000:.2f}")
    assert run.filled("patient") == 0
    run.until("12:30:00")
    assert run.filled("patient") == 100


def test_a_routable_order_goes_on_to_the_away_venues_which_quote_again():
    run = market()
    run.order("far", "buy", 30_000, "10.50", routable=True, tif="ioc")
    assert any(fill.venue for fill in run.events("fill", id="far"))
    assert [bool(each.bid and each.ask) for each in run.exchange.away_quotes("ZIEXT")] == [True] * 3


@SIDES
def test_a_large_on_close_order_draws_offsetting_interest_and_still_moves_the_close(side, sign):
    usual, run = market("15:45:00"), market("15:45:00")
    run.order("large", side, 300_000, tif="on_close")
    # The manual gives 1.5% for each 100,000 shares, and under 0.8% for the imbalance itself.
    assert 40 * CENT <= sign * (closing_price(run) - closing_price(usual)) <= 55 * CENT
    assert run.filled("large") == 300_000
    information = run.events("auction_info", auction=Auction.CLOSING)
    assert information[0].imbalance_side == side
    assert information[-1].imbalance_shares < information[0].imbalance_shares / 5


@SIDES
@pytest.mark.parametrize("at", ["15:49:00", "15:59:00"])
def test_pushing_the_price_and_unwinding_in_the_close_loses_money(side, sign, at):
    run = market("15:30:00", volatility=0)
    for number in range(50):
        run.order(f"m{number}", side, 4_000)
        run.until(run.exchange.now + 20 * SECOND)
    paid = sum(fill.qty * fill.price for n in range(50) for fill in run.events("fill", id=f"m{n}"))
    run.until(at)
    limit = f"{run.midpoint() * (1 - sign * 0.08) / 10_000:.2f}"
    run.order("out", "sell" if sign > 0 else "buy", 200_000, limit, tif="on_close")
    assert sign * (200_000 * closing_price(run) - paid) < 0
    assert run.filled("out") == 200_000


def test_an_on_close_order_of_many_days_volume_is_not_filled_whole():
    run = market("15:45:00")
    run.order("huge", "buy", 10_000_000, tif="on_close")
    assert closing_price(run) > 115_000 and 900_000 < run.filled("huge") < 3_000_000


@pytest.mark.parametrize("percent", [8, "-12.5", 150])
def test_news_moves_the_quote_at_once_even_beyond_the_order_collar(percent):
    run = market(listings=[ListSymbol("ZIEXT", previous_close=1_000_000)])
    run.do("news", symbol="ZIEXT", percent=percent)
    assert run.midpoint() == pytest.approx(1_000_000 * (1 + float(percent) / 100), rel=0.002)
    run.order("m", "buy", 100)
    assert run.filled("m") == 100 and run.events(*REFUSALS) == []


@SIDES
@pytest.mark.parametrize("at", ["07:30:00", "15:45:00", "15:55:00"])
def test_a_one_sided_close_keeps_its_imbalance_and_moves_the_price(side, sign, at):
    usual, run = market(at, activity=1), market(at, activity=1)
    run.do("one_sided_close", symbol="ZIEXT", side=side, qty=40_000)
    assert sign * (closing_price(run) - closing_price(usual)) >= 5 * CENT
    late = run.events("auction_info", auction=Auction.CLOSING)[-60]
    assert (late.imbalance_side, late.imbalance_shares > 10_000) == (side, True)
    assert run.events(*REFUSALS) == []


@pytest.mark.parametrize("tier", [0, 1, 2])
@pytest.mark.parametrize(("band", "sign"), [("upper", 1), ("lower", -1)])
def test_a_run_into_a_band_ends_in_a_volatility_auction(tier, band, sign):
    run = market(listings=[ListSymbol("ZIEXT", previous_close=100_000, luld_tier=tier)])
    run.do("run_to_band", symbol="ZIEXT", band=band)
    run.until("12:02:30")
    assert run.state().phase == "paused" and run.exchange.away_quotes("ZIEXT") == []
    run.until("12:08:00")
    (cross,) = run.events("trade", cross=Auction.VOLATILITY)
    assert sign * (cross.price - 100_000) > 45 * CENT
    assert abs(run.midpoint() - cross.price) < 15 * CENT
    assert run.events(*REFUSALS) == []


def test_a_symbol_listed_elsewhere_is_paused_and_reopened_by_its_own_market():
    run = market(listings=[ListSymbol("ZIEXT", False, 100_000)])
    run.do("run_to_band", symbol="ZIEXT", band="lower")
    run.until("12:08:00")
    paused, resumed = run.events("status")
    assert (paused.status, resumed.status) == ("paused", "trading")
    assert resumed.at - paused.at == 5 * MINUTE
    assert 0 < run.midpoint() < 95_500


@pytest.mark.parametrize("at", ["09:00:00", "12:00:00", "16:10:00"])
def test_news_in_a_halt_is_priced_by_the_halt_auction(at):
    run = market(at)
    run.do("halt", symbol="ZIEXT")
    run.do("news", symbol="ZIEXT", percent=-20)
    run.do("resume", symbol="ZIEXT")
    run.order("m", "sell", 20_000, "7.00", tif="sys")
    run.until(run.exchange.now + 5 * MINUTE + SECOND)
    (cross,) = run.events("trade", cross=Auction.HALT)
    assert cross.price == pytest.approx(80_000, rel=0.02) and run.filled("m") == 20_000
    assert run.midpoint() == pytest.approx(cross.price, rel=0.01)
    assert run.events(*REFUSALS) == []


def test_a_new_symbol_leaves_time_for_its_ipo_and_then_trades_above_the_issue_price():
    run = market("11:00:00", listings=[])
    run.do("list", symbol="ZIEXT")
    run.until("11:03:00")
    assert run.state().bid and not run.events("trade")
    run.do("ipo", symbol="ZIEXT", issue_price="18.00", match="11:40:00")
    run.until("11:40:00")
    run.do("underwriter", symbol="ZIEXT", action="ready")
    run.do("underwriter", symbol="ZIEXT", action="approve")
    (cross,) = run.events("trade", cross=Auction.IPO)
    assert 186_000 < cross.price < 230_000
    run.until("11:45:00")
    assert run.events("trade", cross=None) and run.events(*REFUSALS) == []


def test_the_traders_follow_a_close_that_is_moved_and_come_back_after_a_contingency():
    run = market("15:00:00")
    run.do("reschedule", auction="closing", match="16:20:00")
    run.until("16:20:00")
    assert run.events("trade", cross=Auction.CLOSING)[0].qty > 20_000
    run = market("15:00:00")
    run.do("contingency", procedure="close_secondary")
    assert len(run.book()) >= 10
    run.until("16:20:00")
    assert [each.reason for each in run.events(*REFUSALS)] == ["no_closing_auction"] * 2


def test_a_circuit_breaker_halts_them_and_they_reopen_the_market():
    run = market()
    run.do("circuit_breaker", level=1)
    run.until("12:16:00")
    assert len(run.events("trade", cross=Auction.HALT)) == 1
    assert run.state().bid and run.events(*REFUSALS) == []
