"""Each order type is accepted, and does what the rules say when it meets a seller.

These tests share one venue, with a symbol for each.
"""

from datetime import UTC, datetime, time
from zoneinfo import ZoneInfo

import pytest

from crossbook.testing import Venue

NO_PRICE = {44: None}
PEG = {40: "P", 44: None}

# Other exchanges bid 10.00, offer 10.10 and last traded at 10.05.
# A buy rests, and then a seller offers 100 shares.
RESTING = {
    # name: the order's fields, the seller's limit, the trade's price
    "limit": ({44: "10.02"}, "10.00", "10.02"),
    "good till extended hours end": ({44: "10.02", 59: 5}, "10.00", "10.02"),
    "system hours": ({44: "10.02", 59: "M"}, "10.00", "10.02"),
    "non-displayed": ({44: "10.02", 111: 0}, "10.00", "10.02"),
    "reserve": ({44: "10.02", 38: 500, 111: 100}, "10.00", "10.02"),
    "minimum quantity": ({44: "10.02", 111: 0, 110: 100}, "10.00", "10.02"),
    "d-limit": ({44: "10.02", 18: "j"}, "10.00", "10.02"),
    "midpoint peg": (PEG | {18: "M"}, "10.00", "10.05"),
    "primary peg": (PEG | {18: "R"}, "10.00", "10.00"),
    "discretionary peg": (PEG | {18: "d"}, "10.03", "10.03"),
    "corporate peg": (PEG | {18: "z"}, "10.00", "10.00"),
    "offset peg": (PEG | {18: "o", 211: "0.02"}, "10.00", "10.02"),
    "market peg": (PEG | {18: "P", 211: "-0.06"}, "10.00", "10.04"),
}
# Here the seller's 100 shares rest first, unseen, at the midpoint of 10.05.
TAKING = {
    "market": NO_PRICE | {40: 1},
    "immediate or cancel": {44: "10.06", 59: 3},
    "fill or kill": {44: "10.06", 59: 4},
    "intermarket sweep": {44: "10.06", 59: 3, 18: "f"},
    "retail": PEG | {18: "M", 59: 3, 9416: "R"},
}
OTHERS = ["routable", "short sale", "retail liquidity provider", "good till time"]
SYMBOLS = {name: f"Z{number}" for number, name in enumerate([*RESTING, *TAKING, *OTHERS])}


@pytest.fixture(scope="module")
def venue(sessions):
    with Venue(clock="10:00:00", symbols=SYMBOLS.values(), sessions=sessions) as venue:
        for symbol in SYMBOLS.values():
            quote = {"bid": "10.00", "bid_size": 100, "ask": "10.10", "ask_size": 100}
            venue.do("away_quote", symbol=symbol, venue="XNGS", **quote)
            venue.do("away_sale", symbol=symbol, price="10.05", qty=100)
        yield venue


@pytest.fixture(scope="module")
def engine(venue, connect):
    with connect(venue) as engine:
        yield engine


def enter(engine, name, fields):
    """The order's symbol is also its ClOrdID."""
    symbol = SYMBOLS[name]
    engine.order(symbol, {55: symbol} | fields)
    engine.expect({11: symbol, 150: "0"})
    return symbol


@pytest.mark.parametrize("name", RESTING)
def test_a_resting_order_is_filled(engine, contra, name):
    fields, limit, price = RESTING[name]
    symbol = enter(engine, name, fields)
    contra.order(symbol, "sell", 100, limit, tif="ioc")
    engine.expect({11: symbol, 32: "100", 31: price, 851: "1"})


@pytest.mark.parametrize("name", TAKING)
def test_an_incoming_order_takes(engine, contra, name):
    contra.order(SYMBOLS[name], "sell", 100, peg="midpoint")
    symbol = enter(engine, name, TAKING[name])
    engine.expect({11: symbol, 150: "2", 32: "100", 31: "10.05", 851: "2"})


def test_a_routable_order_is_filled_elsewhere(engine):
    enter(engine, "routable", {44: "10.10", 18: "u"})
    engine.expect({150: "2", 31: "10.10", 30: "XNGS", 851: "3"})


def test_a_short_sale_is_filled(engine, contra):
    symbol = enter(engine, "short sale", {54: 5, 114: "N", 44: "10.08"})
    contra.order(symbol, "buy", 100, "10.08")
    engine.expect({150: "2", 54: "5", 31: "10.08"})


def test_a_retail_liquidity_provider_meets_a_retail_order(engine, contra):
    symbol = enter(engine, "retail liquidity provider", PEG | {18: "M", 9416: "T"})
    contra.order(symbol, "sell", 100, peg="midpoint", tif="ioc", retail="order")
    engine.expect({150: "2", 31: "10.05", 9730: "MIA"})


def test_a_good_till_time_order_expires(venue, engine):
    expiry = datetime.combine(venue.date, time(10, 5), ZoneInfo("America/New_York"))
    symbol = enter(engine, "good till time", {59: 6, 126: f"{expiry.astimezone(UTC):%Y%m%d-%T}"})
    venue.jump("10:05:00")
    engine.expect({11: symbol, 150: "4", 151: "0"})
