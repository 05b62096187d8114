"""The bytes here are written out from the layouts in IEX's specifications."""

import pytest

from crossbook.marketdata import messages as m
from crossbook.marketdata.transport import (
    FeedError,
    Segment,
    decode_segment,
    encode_segment,
    split_segments,
)

TIME = 0x0102030405060708
T = "0807060504030201"
ZIEXT = "5a49455854202020"
P1005 = "9488010000000000"  # $10.05 is 100,500, or 0x018894
P1010 = "888a010000000000"

LAYOUTS = [
    (f"53 52 {T}", m.SystemEvent("R", TIME)),
    (
        f"44 80 {T} {ZIEXT} 64000000 {P1005} 02",
        m.SecurityDirectory(0x80, TIME, "ZIEXT", 100, 100_500, 2),
    ),
    (f"48 48 {T} {ZIEXT} 54312020", m.TradingStatus("H", TIME, "ZIEXT", "T1")),
    (f"49 20 {T} {ZIEXT}", m.RetailLiquidity("", TIME, "ZIEXT")),
    (f"4f 4e {T} {ZIEXT}", m.OperationalHalt("N", TIME, "ZIEXT")),
    (f"50 01 {T} {ZIEXT} 41", m.ShortSaleTest(1, TIME, "ZIEXT", "A")),
    (f"45 43 {T} {ZIEXT}", m.SecurityEvent("C", TIME, "ZIEXT")),
    (
        f"51 40 {T} {ZIEXT} 2c010000 {P1005} {P1010} ffffffff",
        m.QuoteUpdate(0x40, TIME, "ZIEXT", 300, 100_500, 101_000, 2**32 - 1),
    ),
    (
        f"38 01 {T} {ZIEXT} 2c010000 {P1005}",
        m.PriceLevelUpdate("8", 1, TIME, "ZIEXT", 300, 100_500),
    ),
    (f"35 00 {T} {ZIEXT} 00000000 {P1010}", m.PriceLevelUpdate("5", 0, TIME, "ZIEXT", 0, 101_000)),
    (
        f"54 18 {T} {ZIEXT} 2c010000 {P1005} 0700000000000000",
        m.TradeReport(0x18, TIME, "ZIEXT", 300, 100_500, 7),
    ),
    (
        f"42 20 {T} {ZIEXT} 05000000 {P1005} 0700000000000000",
        m.TradeBreak(0x20, TIME, "ZIEXT", 5, 100_500, 7),
    ),
    (f"58 4d {T} {ZIEXT} {P1010}", m.OfficialPrice("M", TIME, "ZIEXT", 101_000)),
    (
        f"41 43 {T} {ZIEXT} a0860100 {P1005} {P1010} 10270000 42 02 44332211"
        " 0100000000000000 0200000000000000 0300000000000000 0400000000000000",
        m.AuctionInformation(
            "C", TIME, "ZIEXT", 100_000, 100_500, 101_000, 10_000, "B", 2, 0x11223344, 1, 2, 3, 4
        ),
    ),
]
each_layout = pytest.mark.parametrize(
    ("data", "message"),
    [pytest.param(bytes.fromhex(text), message, id=text[:2]) for text, message in LAYOUTS],
)


@each_layout
def test_both_ways(data, message):
    assert m.decode_message(data) == message
    assert m.encode_message(message) == data


@each_layout
def test_extra_bytes_are_ignored_and_missing_ones_are_not(data, message):
    assert m.decode_message(data + b"new field") == message
    with pytest.raises(FeedError, match=f"has {len(data) - 1} bytes and needs {len(data)}"):
        m.decode_message(data[:-1])


@pytest.mark.parametrize("data", [b"", b"z", b"a" + bytes(40)])
def test_empty_and_unknown_messages_are_skipped(data):
    assert m.decode_message(data) is None


@pytest.mark.parametrize(
    "message",
    [
        m.SecurityEvent("C", TIME, "NINECHARS"),
        m.SecurityEvent("C", TIME, "€"),
        m.TradeReport(0, TIME, "ZIEXT", 2**32, 1, 1),
    ],
)
def test_encoding_never_cuts_a_value_short(message):
    with pytest.raises(FeedError, match="cannot encode"):
        m.encode_message(message)


SEGMENT = bytes.fromhex(
    f"01 00 0480 02000000 0100ea4f 0e00 0200 0010000000000000 2a00000000000000 {T}"
    f" 0a00 5352{T} 0000"
)


def test_a_segment_both_ways():
    segment = Segment(0x8004, 2, 0x4FEA0001, 4096, 42, TIME, [bytes.fromhex(f"5352{T}"), b""])
    assert decode_segment(SEGMENT) == segment
    assert encode_segment(segment) == SEGMENT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (SEGMENT[:39], "shorter than its header"),
        (b"\x02" + SEGMENT[1:], "version 2"),
        (SEGMENT[:-1], "promises 14 bytes and 13 follow"),
        (SEGMENT[:14] + b"\x03" + SEGMENT[15:], "3 messages"),
        (SEGMENT[:40] + b"\xff" + SEGMENT[41:], "2 messages"),
        (SEGMENT[:31] + b"\x80" + SEGMENT[32:], "negative"),
    ],
)
def test_a_damaged_segment_names_the_cause(data, cause):
    with pytest.raises(FeedError, match=cause):
        decode_segment(data)


def test_a_stream_of_segments_may_be_cut_anywhere():
    stream = SEGMENT * 3
    for cut in range(len(stream)):
        early, rest = split_segments(stream[:cut])
        late, rest = split_segments(rest + stream[cut:])
        assert (early + late, rest) == ([SEGMENT] * 3, b"")
