import random
import sys

import pytest

from crossbook.marketdata import messages as m
from crossbook.marketdata.capture import Capture
from crossbook.marketdata.columns import ENOUGH_ROWS
from crossbook.marketdata.fields import MAX_PROBES, TEXT_SLOTS
from crossbook.marketdata.pcap import read_columns, read_updates
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import Gap, NewSession
from crossbook.marketdata.transport import FeedError
from tests.marketdata.test_capture import file_of, quote, rough_day, segment
from tests.marketdata.test_pcap import capture


def rows(tables):
    return {
        kind: [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
        for kind, table in tables.items()
        if table.row_count
    }


def rows_of(updates):
    found = {}
    for update in updates:
        names = update._fields if isinstance(update, tuple) else update.__struct_fields__
        row = {name: getattr(update, name) for name in names if name != "origin"}
        found.setdefault(type(update), []).append(row | update.origin._asdict())
    return found


def test_fields_read_in_place_are_those_that_struct_reads(saved):
    rng = random.Random(1)
    raw = [
        bytes([code]) + fill(layout.size - 1 + extra)
        for code, layout in m.DEEP_PLUS_LAYOUTS.items()
        for fill in (rng.randbytes, bytes, lambda n: b" " * n, lambda n: b"\xff" * n)
        for extra in (0, 3)
    ]
    parts = [segment(n, data, protocol=Protocol.DEEP_PLUS) for n, data in enumerate(raw, 1)]
    origin = m.Origin(Protocol.DEEP_PLUS, 1, 1)
    expected = [NewSession(origin)] + [m.decode_message(d, origin, n) for n, d in enumerate(raw, 1)]
    path = saved(file_of(*parts))
    assert list(read_updates(path)) == expected
    assert rows(read_columns(path)) == rows_of(expected)


def test_symbols_that_fall_on_one_slot_stay_apart(saved):
    keys = [int.from_bytes(b"AAAAAAAA") + n * TEXT_SLOTS for n in range(MAX_PROBES + 3)]
    names = [key.to_bytes(8, "little").decode("latin-1") for key in keys] * 2
    path = saved(file_of(segment(1), segment(1, *map(quote, names))))
    assert [update.symbol for update in list(read_updates(path))[1:]] == names
    assert read_columns(path)[m.QuoteUpdate]["symbol"] == names


@pytest.mark.parametrize("symbols", [(), ["A"]])
@pytest.mark.parametrize("seed", range(4))
def test_updates_and_columns_are_those_of_the_slow_way(saved, seed, symbols):
    frames = rough_day(random.Random(seed))
    seconds = [n // 9 for n in range(len(frames))]
    with Capture(saved(capture(*frames, order=">", seconds=seconds))) as slow:
        expected = [update for batch in slow.batches(symbols) for update in batch.updates]
    path = saved(capture(*frames, seconds=seconds))
    assert list(read_updates(path, symbols)) == expected
    assert rows(read_columns(path, symbols)) == rows_of(expected)
    assert Gap in rows_of(expected)


def test_a_long_capture_comes_in_parts(saved):
    packet = [quote("A")] * 32
    count = ENOUGH_ROWS + 8192
    path = saved(file_of(*(segment(n, *packet) for n in range(1, count, 32))))
    with Capture(path) as opened:
        sizes = [part[m.QuoteUpdate].row_count for part in opened.columns()]
    assert len(sizes) == 2 and sizes[0] <= ENOUGH_ROWS + 64 * 32
    assert list(read_columns(path)[m.QuoteUpdate]["sequence"]) == list(range(1, count + 1))


LAST = 2**63 - 1


@pytest.mark.parametrize(
    ("data", "numbers", "cause"),
    [
        (file_of(*(segment(n, quote("A")) for n in (1, 2, 3)))[:-1], [1, 2], "packet 3: the file"),
        (file_of(segment(LAST), segment(LAST, quote("A"), quote("A"))), [LAST], "too large"),
    ],
    ids=["cut", "overflow"],
)
def test_the_rows_before_an_error_come_first(saved, data, numbers, cause):
    with Capture(saved(data)) as opened:
        parts = opened.columns()
        assert list(next(parts)[m.QuoteUpdate]["sequence"]) == numbers
        with pytest.raises(FeedError, match=cause):
            next(parts)


def test_data_frames_take_the_columns_with_their_types(saved, monkeypatch):
    tables = read_columns(saved(file_of(segment(1, quote("A"), quote("BB")))))
    quotes, trades = tables[m.QuoteUpdate], tables[m.TradeReport]
    expected = {
        "flags": [0, 0], "time": [0, 0], "symbol": ["A", "BB"], "bid_size": [1, 1], "bid": [2, 2],
        "ask": [3, 3], "ask_size": [4, 4], "sequence": [1, 2], "protocol": [0x8003, 0x8003],
        "channel": [1, 1], "session": [1, 1],
    }  # fmt: skip
    assert quotes.to_pandas().to_dict("list") == expected
    assert quotes.to_arrow().to_pydict() == expected
    assert quotes.to_polars().to_dict(as_series=False) == expected
    schemas = trades.to_pandas().dtypes, trades.to_polars().schema
    assert [(str(each["symbol"]), str(each["price"])) for each in schemas] == [
        ("string", "int64"), ("String", "Int64"),
    ]  # fmt: skip
    assert trades.to_arrow().schema.types[1:3] == ["int64", "string"]
    monkeypatch.setitem(sys.modules, "numpy", None)
    assert quotes.to_polars().to_dict(as_series=False) == expected
