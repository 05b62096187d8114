"""Playing scenarios, and `crossbook replay`."""

import json
import subprocess
import sys

import pytest

import crossbook
from crossbook.engine.rules import Rules
from crossbook.engine.times import HOUR
from crossbook.marketdata.messages import AuctionInformation, TradeReport
from crossbook.marketdata.pcap import read_updates
from crossbook.marketdata.transport import Feed
from crossbook.scenario import replay
from tests.tools.command_line import run

LISTING = '{"do":"list","symbol":"ZIEXT","previous_close":"10.00"}\n'
CLOSE = (
    LISTING
    + """\
{"at":"15:00:00","do":"away_quote","symbol":"ZIEXT","bid":"10.09","ask":"10.11"}
{"do":"order","id":"b","symbol":"ZIEXT","side":"buy","qty":1500,"price":"10.10","tif":"on_close"}
{"do":"order","id":"s","symbol":"ZIEXT","side":"sell","qty":1000,"tif":"on_close"}
{"at":"16:00:00","do":"wait"}
"""
)


def order(id="a", side="buy", qty=100, symbol="ZIEXT", **rest):
    line = {"at": "12:00:00", "do": "order", "id": id, "symbol": symbol, "side": side, "qty": qty}
    return json.dumps(line | rest) + "\n"


def only(kind, events):
    return [event for event in events if event["event"] == kind]


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "close.jsonl"
    path.write_text(CLOSE)
    return path


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        (order(qty=0, price="10.00"), "invalid_qty"),
        (order(price="10.001"), "invalid_tick"),
        (order(price="0"), "invalid_price"),
        (order(price=-10), "invalid_price"),
        (order(price="10.00", symbol="NOSUCHSYMBOL"), "unknown_symbol"),
        (order("s", price="10.00"), "duplicate_id"),
        (order(price="10.00", expire="00:00:00"), "expire_without_gtt"),
        ('{"do":"replace","id":"s","price":0}', "invalid_price"),
        ('{"do":"reschedule","auction":"closing","match":"00:00:00"}', "invalid_time"),
    ],
)
def test_what_the_rules_forbid_gives_an_event_and_never_a_trade(line, reason):
    events = replay(LISTING + order("s", "sell", price="10.00") + line)
    assert events[-1]["reason"] == reason
    assert events[-1]["text"]
    assert not only("trade", events)


def test_events_have_null_for_no_price_but_auction_information_has_zero():
    events = replay(LISTING + order(price="9.99"))
    quote, information = only("quote", events)[-1], only("auction_info", events)[0]
    assert (quote["bid"], quote["bid_size"], quote["ask"], quote["ask_size"]) == (
        "9.99",
        100,
        None,
        0,
    )
    assert (information["indicative_price"], information["scheduled"]) == ("0.00", "09:30:00")
    assert only("accepted", events) == [
        {"at": "12:00:00.000000000", "event": "accepted", "symbol": "ZIEXT", "id": "a"}
    ]


def test_a_trade_break_has_its_own_time_and_the_trades_figures():
    trade = order(price="10.01") + order("s", "sell", price="10.01")
    events = replay(LISTING + trade + '{"at":"13:00:00","do":"break_trade","trade_id":1}')
    (broken,) = only("trade_break", events)
    assert [broken[name] for name in ("at", "trade_id", "qty", "price")] == [
        "13:00:00.000000000", 1, 100, "10.01",
    ]  # fmt: skip


def test_a_replay_stops_at_its_last_line():
    assert not only("trade", replay(CLOSE.replace("16:00:00", "15:59:59.999999999")))


@pytest.mark.parametrize("then", ["", '{"at":"05:00:00","do":"wait"}'])
def test_a_later_day_finishes_the_day_before_and_carries_its_close_over(then):
    unfinished = CLOSE.replace("16:00:00", "15:00:00")
    events = replay(unfinished + '{"do":"day","date":"2026-01-06"}\n' + then)
    assert [listed["previous_close"] for listed in only("listed", events)] == ["10.00", "10.10"]


def test_rules_come_from_the_caller_or_from_the_day_line():
    by_caller = replay(CLOSE, Rules(close_at=15 * HOUR + HOUR // 2))
    assert replay('{"do":"day","rules":{"close_at":"15:30:00"}}\n' + CLOSE) == by_caller
    assert only("trade", by_caller)[0]["at"] == "15:30:00.000000000"


def test_an_outage_across_the_close_holds_the_symbol_until_the_operator_runs_it():
    events = replay(
        CLOSE.replace('"16:00:00","do":"wait"', '"16:05:00","do":"outage"')
        + '{"at":"16:06:00","do":"run_auction"}'
    )
    assert only("status", events)[0]["reason"] == "held"
    assert [trade["at"][:8] for trade in only("trade", events)] == ["16:06:00"]


def test_json_is_one_event_a_line_however_the_options_are_ordered(scenario):
    printed = run("replay", scenario, "--json")
    assert (printed.status, [json.loads(line) for line in printed.lines]) == (0, replay(CLOSE))
    assert run("replay", "--json", scenario) == printed


def test_the_account_tells_auction_information_only_when_it_changes(scenario):
    account = run("replay", scenario)
    assert account.lines[0] == "Monday 2026-01-05"
    assert len([line for line in account.lines if "Closing Auction due" in line]) == 1
    assert "> order b: buy 1,500 at 10.10, tif on_close" in account.out
    assert "Closing Auction matches 1,000 at 10.10" in account.out
    assert "left out (718 messages)" in account.out  # of 120 at the open and 600 at the close


def test_the_account_spells_out_control_characters(scenario):
    scenario.write_text(LISTING + order(symbol="\x1b[2J"))
    account = run("replay", scenario).out
    assert "\\x1b[2J" in account
    assert "\x1b" not in account


def test_a_malformed_line_is_status_2_and_one_line(scenario):
    scenario.write_text(LISTING + order(qty="many"))
    result = run("replay", scenario, "--json")
    expected = f'crossbook: {scenario}, line 2: field "qty": expected a number, not "many"\n'
    assert (result.status, result.err) == (2, expected)


def test_the_capture_holds_both_feeds(scenario, tmp_path):
    assert run("replay", scenario, "--pcap", tmp_path / "day.pcap.gz").status == 0
    updates = list(read_updates(tmp_path / "day.pcap.gz"))
    for feed in Feed:
        heard = [update for update in updates if update.origin.protocol == feed]
        assert sum(isinstance(update, AuctionInformation) for update in heard) == 720
        (cross,) = [update for update in heard if isinstance(update, TradeReport)]
        # 2026-01-05 21:00:00 UTC
        assert (cross.size, cross.price, cross.time) == (1000, 101_000, 1_767_646_800 * 10**9)


def test_a_failed_replay_leaves_an_older_capture_and_the_scenario_alone(scenario, tmp_path):
    capture = tmp_path / "day.pcap"
    capture.write_bytes(b"older")
    scenario.write_text(CLOSE + "oops")
    for target in (capture, scenario, tmp_path / "absent" / "day.pcap", tmp_path):
        assert run("replay", scenario, "--pcap", target).status == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "day.pcap": "older",
        "close.jsonl": CLOSE + "oops",
    }


def test_a_plain_replay_loads_no_heavy_package(scenario):
    script = (
        "import atexit, sys; from crossbook.tools.cli import main;"
        "heavy = {'typer', 'rich', 'holidays', 'aiohttp', 'asyncio', 'msgspec'};"
        "atexit.register(lambda: print(heavy & set(sys.modules), file=sys.stderr)); main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "replay", scenario], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"set()\n")


def test_the_version_names_the_build():
    assert run("--version").out == f"crossbook {crossbook.__version__} ({crossbook.BUILD})\n"
    assert crossbook.BUILD.startswith(("compiled", "interpreted"))


@pytest.mark.parametrize(
    ("dates", "on"),
    [
        (["2026-01-12"], True),
        (["2026-01-10", "2026-01-12"], True),
        (["2026-01-13"], False),
        (["2026-01-10", "2026-01-13"], False),
        (["2026-01-12", "2026-01-13"], False),
    ],
)
def test_a_fridays_short_sale_test_lasts_through_monday_even_if_that_is_skipped(dates, on):
    lines = [
        '{"do":"day","date":"2026-01-09"}',
        '{"do":"list","symbol":"ZIEXT","previous_close":"10.00"}',
        '{"at":"10:00:00","do":"away_sale","symbol":"ZIEXT","price":"9.00","qty":100}',
        *(f'{{"do":"day","date":"{date}"}}' for date in dates),
    ]
    listed = [event for event in replay("\n".join(lines)) if event["event"] == "listed"]
    assert listed[-1]["short_sale_test"] == ("carried_over" if on else "off")
