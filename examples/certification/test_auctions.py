"""The open, a halt and the close. The clock is paused, so each test moves it."""

import pytest

AUCTION_FILL = {150: "2", 32: "100", 851: "4"}
MARKET = {40: 1, 44: None}


@pytest.mark.crossbook(clock="09:15:00")
def test_the_open(venue, engine, contra):
    engine.order("market", MARKET | {59: 2})
    engine.order("limit", {44: "10.05", 59: 2})
    engine.expect({11: "market", 150: "0"})
    engine.expect({11: "limit", 150: "0"})
    contra.order("ZIEXT", "sell", 200, "10.05", tif="on_open")

    venue.jump("09:30:00")

    engine.expect(AUCTION_FILL | {11: "market", 31: "10.05", 9730: "O"})
    engine.expect(AUCTION_FILL | {11: "limit", 31: "10.05", 9730: "O"})


@pytest.mark.crossbook(clock="11:00:00")
def test_a_halt_and_its_auction(venue, engine, contra):
    venue.do("halt", symbol="ZIEXT")
    engine.order("refused")
    engine.expect({11: "refused", 150: "8"})

    venue.do("resume", symbol="ZIEXT", match="11:05:00")
    engine.order("a")
    engine.expect({11: "a", 150: "0"})
    contra.order("ZIEXT", "sell", 100, "10.00")
    assert contra.fills == []  # the orders cross, but wait for the auction

    venue.jump("11:05:00")

    engine.expect(AUCTION_FILL | {11: "a", 31: "10.00", 9730: "H"})
    statuses = venue.feed("tops", "TradingStatus", symbol="ZIEXT")
    assert [each.status for each in statuses[-3:]] == ["H", "O", "T"]


@pytest.mark.crossbook(clock="15:45:00")
def test_the_close(venue, engine, contra):
    engine.order("market", MARKET | {59: 7})
    engine.order("limit", {44: "10.05", 59: 7})
    engine.expect({11: "market", 150: "0"})
    engine.expect({11: "limit", 150: "0"})
    contra.order("ZIEXT", "sell", 200, "10.05", tif="on_close")

    venue.jump("15:55:00")  # on-close orders are locked in from 15:50
    engine.cancel("late", "limit")
    engine.expect({35: "9", 11: "late", 102: "0"})

    venue.jump("16:00:00")

    engine.expect(AUCTION_FILL | {11: "market", 31: "10.05", 9730: "C"})
    engine.expect(AUCTION_FILL | {11: "limit", 31: "10.05", 9730: "C"})
    assert venue.symbols["ZIEXT"]["official_close"] == "10.05"
