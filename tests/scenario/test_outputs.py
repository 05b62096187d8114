"""`--json`, `--pcap`, `--feed` and `--tables`."""

import csv
import gzip
import json
import os
import re
from pathlib import Path

import pytest

from crossbook.engine.rules import Rules
from crossbook.engine.times import HOUR
from crossbook.marketdata.pcap import read_packets
from crossbook.marketdata.transport import Feed
from crossbook.scenario import play, read_scenario, replay, step_line
from crossbook.tools.cli.outputs import Outputs, recorded
from tests.engine.random_day import RandomDay
from tests.tools.command_line import run


def line(**fields):
    return json.dumps(fields) + "\n"


def order(id, side="buy", symbol="ZIEXT", **rest):
    terms = {"qty": 100, "price": "10.00", "tif": "sys"} | rest
    return line(do="order", id=id, symbol=symbol, side=side, **terms)


LISTING = line(at="08:00:00", do="list", symbol="ZIEXT", previous_close="10.00")
TRADE = LISTING + order("b") + order("s", "sell")
ROUTED = (
    line(at="08:01:00", do="away_quote", symbol="ZIEXT", venue="XNYS", ask="10.00", ask_size=100)
    + order("r", routable=True)
    + line(at="08:02:00", do="break_trade", trade_id=1)
)


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def replayed(text, *options):
    Path("day.jsonl").write_text(text)
    return run("replay", "day.jsonl", *options)


def rows(kind):
    with open(f"out/{kind}.csv", newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, strict=True))


def files():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def random_day():
    day = RandomDay(3, 0.05)
    steps = [*((7 * HOUR, listing) for listing in day.listings()), *day.steps()]
    return "".join(step_line(*step) + "\n" for step in steps)


def cell(value):
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)


@pytest.mark.parametrize("text", [TRADE + ROUTED, random_day()], ids=["routed", "random"])
def test_the_json_lines_and_the_tables_hold_the_same_events(text):
    events = replay(text)
    printed = replayed(text, "--json", "--tables", "out", "--pcap", "out/day.pcap")
    assert printed.lines == [json.dumps(event, separators=(",", ":")) for event in events]
    tables = {path.stem: iter(rows(path.stem)) for path in Path("out").glob("*.csv")}
    for event in events:
        row = next(tables[event["event"]])
        cells = {name: cell(value) for name, value in event.items()}
        assert row == dict.fromkeys(row, "") | cells | {"date": "2026-01-05"}
    assert not any(list(rest) for rest in tables.values())


def test_a_table_has_every_column_whatever_its_first_row_has():
    replayed(TRADE + ROUTED, "--tables", "out")
    found = [(row["id"], row["trade_id"], row["venue"]) for row in rows("fill")]
    assert sorted(found) == [("b", "1", ""), ("r", "", "XNYS"), ("s", "1", "")]
    assert Path("out/trade.csv").read_bytes() == (
        b"date,at,event,symbol,trade_id,qty,price,cross,iso,regular,odd_lot,exempt\n"
        b'2026-01-05,08:00:00.000000000,trade,"ZIEXT",1,100,10.00,,false,false,false,false\n'
    )


def test_every_documented_kind_has_a_table_even_with_no_rows():
    page = (Path(__file__).parents[2] / "docs/scenarios.md").read_text()
    listed = page.split("| `event` | Fields |")[1].split("\n\n")[0]
    kinds = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|(.*?)\|", listed, re.MULTILINE)))
    replayed("", "--tables", "out")
    assert sorted(os.listdir("out")) == sorted(f"{kind}.csv" for kind in kinds)
    assert Path("out/official_price.csv").read_text() == "date,at,event,symbol,kind,price\n"


def test_each_row_has_the_date_of_its_day():
    replayed(TRADE + line(do="day", date="2026-01-06"), "--tables", "out")
    assert [row["date"] for row in rows("listed")] == ["2026-01-05", "2026-01-06"]


@pytest.mark.parametrize(
    ("text", "written"),
    [
        *[(text, text) for text in ("a,b", 'a"b', "a\nb", "a\rb", "é€😀", "a=1", "a\\")],
        *[(text, f"'{text}") for text in ("=1+1", "+1", "-1", "@A1", "\t=1", " =1", "'=1")],
    ],
)
def test_users_text_stays_in_its_cell_and_is_never_a_formula(text, written):
    is_an_id = text.isprintable()
    rejected = order(text if is_an_id else "a", symbol=text)
    printed = replayed(rejected, "--tables", "out", "--json")
    (row,) = rows("rejected")
    assert (row["symbol"], row["id"]) == (written, written if is_an_id else "a")
    assert row["reason"] == "unknown_symbol"
    assert printed.out.isascii()
    assert json.loads(printed.lines[-1])["symbol"] == text


def test_a_run_replaces_all_older_tables_and_no_other_file():
    replayed(TRADE, "--tables", "out")
    Path("out/notes.csv").write_text("mine")
    assert replayed(LISTING, "--tables", "out").status == 0
    assert rows("trade") == rows("fill") == []
    assert Path("out/notes.csv").read_text() == "mine"


@pytest.mark.parametrize("folder", ["out", "new/deeper"])
def test_a_failed_run_changes_no_file_but_prints_what_came_before(folder):
    replayed(TRADE, "--tables", "out", "--pcap", "day.pcap")
    Path("bad.jsonl").write_text(LISTING + "oops")
    before = files()
    result = run("replay", "bad.jsonl", "--tables", folder, "--pcap", "day.pcap", "--json")
    assert (result.status, files()) == (2, before)
    assert [json.loads(each) for each in result.lines] == replay(LISTING)


def test_a_run_that_is_left_unfinished_changes_no_file():
    replayed(TRADE)
    before = files()
    outputs = Outputs(pcap=Path("day.pcap.gz"), tables=Path("out"))
    playing = recorded(play(read_scenario("day.jsonl")), outputs, lambda day: Rules())
    next(playing)
    del playing
    assert files() == before


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--feed tops", "--feed chooses the feed of a capture, so it needs --pcap FILE"),
        ("--feed top --pcap a", '--feed: unknown feed "top"; did you mean "tops"?'),
        ("--pcap mine/../day.jsonl", "--pcap: mine/../day.jsonl is an input of this run"),
        ("--tables day.jsonl", "--tables: day.jsonl is an input of this run"),
        ("--tables a --pcap a/fill.csv", "--pcap: a/fill.csv is also written by --tables"),
        ("--tables mine/trade.csv", "mine/trade.csv: it is not a folder"),
        ("--tables day.jsonl/a", "day.jsonl/a: cannot write it: Not a directory"),
        ("--tables mine", "mine/trade.csv: it is not a table of an earlier run"),
        ("--tables a --pcap b/c", "b/c: cannot write it: No such file or directory"),
        ("--tables a --pcap /dev/full", "/dev/full: cannot write it: No space left on device"),
    ],
)
def test_an_output_that_cannot_be_written_is_one_line_and_changes_no_file(options, error):
    Path("mine").mkdir()
    Path("mine/trade.csv").write_text("date,price\n")
    Path("day.jsonl").write_text(TRADE)
    before = files()
    result = run("replay", "day.jsonl", *options.split())
    assert (result.status, result.err.count("\n"), files()) == (2, 1, before)
    assert result.err.startswith(f"crossbook: {error}")


@pytest.mark.parametrize("feed", Feed)
def test_feed_keeps_the_packets_of_one_feed(feed):
    replayed(TRADE, "--pcap", "both.pcap")
    replayed(TRADE, "--pcap", "one.pcap", "--feed", feed.name.lower())
    kept = [packet for packet in read_packets("both.pcap") if packet.segment.protocol == feed]
    assert kept
    assert list(read_packets("one.pcap")) == kept


def test_a_gzipped_capture_has_no_name_or_time_in_it():
    replayed(TRADE, "--pcap", "day.pcap")
    replayed(TRADE, "--pcap", "day.pcap.gz")
    packed = Path("day.pcap.gz").read_bytes()
    assert packed[3:8] == bytes(5)  # FLG and MTIME, in RFC 1952
    assert gzip.decompress(packed) == Path("day.pcap").read_bytes()
