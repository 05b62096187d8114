"""DEEP+ and TOPS 1.5, which are only read. The layouts are written out from IEX's tables."""

import pytest
from msgspec.structs import replace

from crossbook.engine.times import SECOND
from crossbook.marketdata import messages as m
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.transport import FeedError
from crossbook.marketdata.view import MarketView
from tests.marketdata.test_messages import P1005, P1010, TIME, ZIEXT, T

PLUS, OLD = m.Origin(Protocol.DEEP_PLUS, 1, 1), m.Origin(Protocol.TOPS_1_5, 1, 1)
ID, NUMBER = "0b00000000006300", 0x6300000000000B
ORDERS = [
    (
        f"61 35 {T} {ZIEXT} {ID} 64000000 {P1005}",
        m.AddOrder("5", TIME, "ZIEXT", NUMBER, 100, 100_500),
    ),
    (
        f"4d 01 {T} {ZIEXT} {ID} 32000000 {P1005}",
        m.OrderModify(1, TIME, "ZIEXT", NUMBER, 50, 100_500),
    ),
    (
        f"4c 20 {T} {ZIEXT} {ID} 14000000 {P1010} 0700000000000000",
        m.OrderExecuted(0x20, TIME, "ZIEXT", NUMBER, 20, 101_000, 7),
    ),
    (f"52 00 {T} {ZIEXT} {ID}", m.OrderDelete(TIME, "ZIEXT", NUMBER)),
    (f"43 00 {T} {ZIEXT}", m.ClearBook(TIME, "ZIEXT")),
]


@pytest.mark.parametrize(("text", "message"), ORDERS, ids="aMLRC")
def test_both_ways_and_only_in_deep_plus(text, message):
    data = bytes.fromhex(text)
    assert m.decode_message(data + b"more", PLUS, 9) == replace(message, origin=PLUS, sequence=9)
    assert m.encode_message(message) == data
    with pytest.raises(FeedError, match=f"needs {len(data)}"):
        m.decode_message(data[:-1], PLUS)
    for protocol in (0, Protocol.TOPS_1_5, Protocol.TOPS, Protocol.DEEP):
        assert m.decode_message(data, m.Origin(protocol)) is None


def test_only_the_lowest_bit_keeps_priority():
    kept = [m.OrderModify(flags, 0, "A", 1, 1, 1).keeps_priority for flags in (0, 1, 0x80, 0x81)]
    assert kept == [False, True, False, True]


def add(order_id, size, price, side="8"):
    return m.AddOrder(side, 0, "A", order_id, size, price, origin=PLUS)


def modify(order_id, size, price, flags=0):
    return m.OrderModify(flags, 0, "A", order_id, size, price, origin=PLUS)


def fill(order_id, size, price, trade_id=1):
    return m.OrderExecuted(0, 0, "A", order_id, size, price, trade_id, origin=PLUS)


def after(*updates):
    view = MarketView()
    return [view.apply(update) for update in updates][-1]


BOOK = [add(1, 100, 50), add(2, 200, 50), add(3, 300, 60, "5")]


@pytest.mark.parametrize(
    ("changes", "bids", "asks", "queue", "volume"),
    [
        ([], {50: 300}, {60: 300}, [1, 2, 3], 0),
        ([modify(1, 40, 50, flags=1)], {50: 240}, {60: 300}, [1, 2, 3], 0),
        ([modify(1, 100, 50)], {50: 300}, {60: 300}, [2, 3, 1], 0),
        ([modify(3, 10, 55)], {50: 300}, {55: 10}, [1, 2, 3], 0),
        ([fill(1, 30, 49)], {50: 270}, {60: 300}, [1, 2, 3], 30),
        ([fill(3, 300, 60)], {50: 300}, {}, [1, 2], 300),
        (
            [m.OrderDelete(0, "A", 1, origin=PLUS), add(1, 5, 61, "5")],
            {50: 200},
            {60: 300, 61: 5},
            [2, 3, 1],
            0,
        ),
        ([add(1, 5, 49)], {50: 200, 49: 5}, {60: 300}, [2, 3, 1], 0),
        ([modify(9, 1, 50), fill(9, 7, 50)], {50: 300}, {60: 300}, [1, 2, 3], 7),
        ([m.ClearBook(0, "A", origin=PLUS)], {}, {}, [], 0),
    ],
)
def test_the_book(changes, bids, asks, queue, volume):
    symbol = after(*BOOK, *changes)
    assert (symbol.bids, symbol.asks) == (bids, asks)
    assert (list(symbol.orders), symbol.volume) == (queue, volume)


def test_volume_is_fills_and_trades_less_breaks():
    hidden = m.TradeReport(0, 0, "A", 7, 55, 2, origin=PLUS)
    broken = m.TradeBreak(0, 0, "A", 30, 50, 1, origin=PLUS)
    symbol = after(*BOOK, fill(1, 30, 50), hidden, fill(2, 5, 51, trade_id=3), broken)
    assert (symbol.volume, [(s.size, s.price) for s in symbol.sales]) == (12, [(5, 51), (7, 55)])


def test_with_deep_as_well_nothing_counts_twice():
    deep = m.Origin(Protocol.DEEP, 1, 1)
    symbol = after(
        m.PriceLevelUpdate("8", 1, 0, "A", 100, 50, origin=deep),
        add(1, 100, 50),
        m.TradeReport(0, 0, "A", 30, 50, 1, origin=deep),
        m.PriceLevelUpdate("8", 1, 0, "A", 70, 50, origin=deep),
        fill(1, 30, 50),
    )
    assert (symbol.bids, symbol.volume) == ({50: 70}, 30)


@pytest.mark.parametrize(
    ("flags", "utc_hour", "phase"),
    [(0x40, 13, "pre_market"), (0, 15, "regular"), (0x40, 21, "post_market"), (0x80, 15, "halted")],
)
def test_tops_1_5_tells_the_phase_only_by_its_quotes(flags, utc_hour, phase):
    view = MarketView()
    quote = m.QuoteUpdate(flags, utc_hour * 3600 * SECOND, "A", 0, 0, 0, 0, origin=OLD)
    assert view.phase(view.apply(quote)) == phase


def test_a_tops_1_5_trade_ends_in_reserved_bytes():
    data = bytes.fromhex(f"54 20 {T} {ZIEXT} 05000000 {P1005} 0700000000000000 00000000")
    trade = m.TradeReport(0x20, TIME, "ZIEXT", 5, 100_500, 7, origin=OLD)
    assert m.decode_message(data, OLD) == trade
