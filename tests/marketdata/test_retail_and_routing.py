"""The Retail Liquidity Indicator is on both feeds, and routed fills are on neither."""

import json
import struct

import pytest
from rich.console import Console

from crossbook.marketdata import messages as m
from crossbook.marketdata.pcap import PcapWriter, read_packets, read_updates
from crossbook.marketdata.transport import encode_segment
from crossbook.marketdata.view import MarketView
from crossbook.tools.feed_screen import screen
from crossbook.venue.server.web.board import Board
from tests.marketdata.support import DEEP, MIDNIGHT, NOON, TOPS, iex_parser
from tests.tools.command_line import run
from tests.venue.rig import Rig

LIST = {"do": "list", "symbol": "ZIEXT", "previous_close": "10.10"}
QUOTE = {"do": "away_quote", "symbol": "ZIEXT", "bid": "10.10", "ask": "10.14"}


def provider(id, side, qty):
    terms = {"symbol": "ZIEXT", "side": side, "qty": qty, "peg": "midpoint", "retail": "provider"}
    return {"do": "order", "id": id} | terms


RETAIL = [
    {"at": "12:00:00"} | QUOTE,
    provider("60", "buy", 60),
    provider("40", "buy", 40),  # A
    provider("sell", "sell", 100),  # C
    provider("retail", "sell", 50) | {"retail": "order", "tif": "ioc"},  # B
    {"do": "cancel", "id": "sell"},  # a space
]


@pytest.fixture
def capture(tmp_path):
    def capture(*lines):
        (tmp_path / "day").write_text("\n".join(map(json.dumps, lines)))
        assert run("replay", tmp_path / "day", "--pcap", tmp_path / "day.pcap").status == 0
        return tmp_path / "day.pcap"

    return capture


def raw(path, feed):
    segments = [packet.segment for packet in read_packets(path)]
    return [data for each in segments if each.protocol == feed for data in each.messages]


@pytest.mark.parametrize(("feed", "group"), [(TOPS, b"SDPOHQ"), (DEEP, b"SDPOH")])
@pytest.mark.parametrize(("revision", "last"), [(1, b""), (2, b""), (3, b"I")])
def test_it_ends_the_start_of_day_from_revision_3(capture, feed, group, revision, last):
    messages = raw(capture({"do": "day", "rules": {"revision": revision}}, LIST), feed)
    assert bytes(data[0] for data in messages) == group + last


@pytest.mark.parametrize("feed", [TOPS, DEEP])
def test_each_change_is_a_message(capture, feed):
    messages = [data for data in raw(capture(LIST, *RETAIL), feed) if data[:1] == b"I"]
    assert bytes(data[1] for data in messages) == b" ACB "
    assert messages[1] == b"IA" + struct.pack("<q", MIDNIGHT + NOON) + b"ZIEXT   "


def test_watch_and_the_view_show_it(capture):
    path = capture(LIST, *RETAIL[:3])
    assert run("watch", "--pcap", path).lines[-1].endswith("ZIEXT    retail liquidity A (buy)")
    view = MarketView()
    for update in read_updates(path):
        view.apply(update)
    assert view.symbols["ZIEXT"].retail_liquidity == "A"
    console = Console(width=80, record=True)
    console.print(screen(view, view.time))
    rows = [line.split() for line in console.export_text().splitlines() if line.strip()]
    assert (rows[1][-1], rows[-1][-1]) == ("Retail", "buy")


def test_iex_parser_reads_it(capture, tmp_path):
    packets = list(read_packets(capture(LIST, *RETAIL)))
    for feed in (TOPS, DEEP):
        with PcapWriter(tmp_path / feed.name) as writer:
            for packet in packets:
                if packet.segment.protocol == feed:
                    writer.write(encode_segment(packet.segment))
    for messages in iex_parser(tmp_path / "TOPS", tmp_path / "DEEP"):
        found = [each for each in messages if each["type"] == "retail_liquidity_indicator"]
        assert [each["indicator"].strip() for each in found] == ["", "A", "C", "B", ""]
        assert {each["symbol"] for each in found} == {"ZIEXT"}


def test_gap_fill_and_the_page_carry_on_after_a_restart(tmp_path):
    rig = Rig(tmp_path).start(clock="12:00:00", speed=0)
    for line in [QUOTE, *RETAIL[1:3]]:
        rig.do(**line)
    rig.kill()
    rig.start()
    for line in RETAIL[3:]:
        rig.do(**line)
    archive = rig.core.day.archive
    for feed in (TOPS, DEEP):
        segments = archive.segments(feed, 1, archive.newest(feed))
        messages = [m.decode_message(data) for each in segments for data in each.messages]
        found = [x for x in messages if type(x) is m.RetailLiquidity and x.symbol == "ZIEXT"]
        assert [each.indicator for each in found] == ["", "A", "C", "B", ""]
        assert len({each.time for each in found}) == 5
    board = Board(archive)
    list(board.read())
    assert board.unread == 0 and board.detail("ZIEXT")["volume"] == 50


def test_a_routed_fill_is_on_no_feed(capture):
    quote = {"at": "12:00:00", "venue": "XNGS", "ask_size": 200} | QUOTE
    terms = {"symbol": "ZIEXT", "side": "buy", "qty": 200, "price": "10.14", "routable": True}
    quiet = [raw(capture(LIST, quote), feed) for feed in (TOPS, DEEP)]
    path = capture(LIST, quote, {"do": "order", "id": "r"} | terms)
    assert "r filled 200 at 10.14 on XNGS" in run("replay", path.with_suffix("")).out
    assert [raw(path, feed) for feed in (TOPS, DEEP)] == quiet
