"""iex-parser reads a whole day that the real engine made."""

from decimal import Decimal

from crossbook.engine.commands.operator import BreakTrade, Halt, ListSymbol, SetShortSaleTest
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import Rules
from crossbook.engine.terms import HaltReason, Side, TimeInForce
from crossbook.engine.times import time_of_day
from crossbook.marketdata.messages import QuoteUpdate
from crossbook.marketdata.pcap import PcapWriter, read_columns
from tests.marketdata.support import DAY, DEEP, TOPS, Feeds, iex_parser

ON_CLOSE = TimeInForce.ON_CLOSE
COMMANDS = [
    (7, ListSymbol("ZIEXT", previous_close=101_000)),
    (7, ListSymbol("ZVZZT", listed=False, previous_close=100_000)),
    (10, NewOrder("bid", "ZIEXT", Side.BUY, 300, 100_900)),
    (10, NewOrder("ask", "ZIEXT", Side.SELL, 200, 101_100)),
    (11, NewOrder("hit", "ZIEXT", Side.SELL, 100, 100_900)),
    (12, BreakTrade(1)),
    (12, SetShortSaleTest("ZVZZT", True)),
    (12, Halt("ZVZZT", HaltReason.OPERATIONAL)),
    (15, NewOrder("b", "ZIEXT", Side.BUY, 1500, 101_000, ON_CLOSE)),
    (15, NewOrder("s", "ZIEXT", Side.SELL, 1000, 0, ON_CLOSE)),
]


def test_a_day_with_a_close(tmp_path):
    exchange, feeds = Exchange(DAY, Rules()), Feeds()
    for hour, command in COMMANDS:
        feeds.batch(*exchange.apply(time_of_day(hour), command))
    feeds.batch(*exchange.advance(time_of_day(18)))
    for feed in (TOPS, DEEP):
        with PcapWriter(tmp_path / feed.name) as writer:
            for data in [data for owner, data in feeds.sent if owner == feed]:
                writer.write(data)
    tops, deep = iex_parser(tmp_path / "TOPS", tmp_path / "DEEP")

    def fields(messages, kind, *names):
        return [tuple(one[name] for name in names) for one in messages if one["type"] == kind]

    for messages in (tops, deep):
        assert fields(messages, "system_event", "event") == [(code,) for code in "OSRMEC"]
        closing = [one for one in messages if one.get("auction_type") == "C"]
        assert len(closing) == 600
        assert closing[0] == {
            "type": "auction_information", "auction_type": "C", "symbol": "ZIEXT",
            "timestamp": "2026-01-05 20:50:00+00:00", "paired_shares": 1000,
            "reference_price": "10.1", "indicative_clearing_price": "10.1",
            "imbalance_shares": 500, "imbalance_side": "B", "extension_number": 0,
            "scheduled_auction_time": "2026-01-05 21:00:00+00:00",
            "auction_book_clearing_price": "10.1", "collar_reference_price": "10.1",
            "lower_auction_collar_price": "9.08", "upper_auction_collar_price": "11.12",
        }  # fmt: skip
        trades = fields(messages, "trade_report", "flags", "size", "price", "trade_id")
        assert trades == [(0, 100, "10.09", 1), (0x18, 1000, "10.1", 2)]
        assert fields(messages, "trade_break", "size", "trade_id") == [(100, 1)]
        assert fields(messages, "official_price", "price_type", "price")[-1] == ("M", "10.1")
        assert fields(messages, "operational_halt", "symbol", "halt_status")[-1] == ("ZVZZT", "O")
        assert fields(messages, "short_sale_price_test_status", "status", "detail")[-1] == (1, "N")

    quotes = fields(tops, "quote_update", "bid_size", "bid_price", "ask_price", "ask_size")
    assert (200, "10.09", "10.11", 200) in quotes
    ours = read_columns(tmp_path / "TOPS")[QuoteUpdate]
    assert list(zip(ours["bid_size"], ours["bid"], ours["ask"], ours["ask_size"], strict=True)) == [
        (bid_size, Decimal(bid) * 10_000, Decimal(ask) * 10_000, ask_size)
        for bid_size, bid, ask, ask_size in quotes
    ]
    assert fields(deep, "price_level_update", "side", "price", "size")[:3] == [
        ("B", "10.09", 300), ("S", "10.11", 200), ("B", "10.09", 200),
    ]  # fmt: skip
    close = [
        one["type"]
        for one in tops
        if one["timestamp"] == "2026-01-05 21:00:00+00:00" and one.get("symbol") != "ZVZZT"
    ]
    assert close == ["system_event", "trade_report", "quote_update", "official_price"]
