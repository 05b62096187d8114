"""The access delay in a scenario: docs/instability.md."""

import json
from pathlib import Path

import pytest

from crossbook.engine.rules import Rules
from crossbook.marketdata.messages import QuoteUpdate, decode_message
from crossbook.marketdata.pcap import read_packets
from crossbook.scenario import replay
from tests.tools.command_line import run

EXAMPLE = Path(__file__).parents[2] / "examples/speed-bump.jsonl"
DAY = {"do": "day", "rules": {"inbound_delay_seconds": 0.00035}}
LIST = {"do": "list", "symbol": "ZIEXT", "previous_close": "10.00"}


def order(id, at, side="buy", **more):
    terms = {"symbol": "ZIEXT", "side": side, "qty": 100, "price": "10.00"}
    return {"at": at, "do": "order", "id": id} | terms | more


def text(*lines):
    return "\n".join(map(json.dumps, lines))


def told(*lines):
    events = replay(text(DAY, LIST, *lines))
    return [(e["at"], e["event"], e["id"]) for e in events if "id" in e]


def trades(events):
    return [(event["qty"], event["price"]) for event in events if event["event"] == "trade"]


def test_the_examples_peg_is_picked_off_only_without_the_delay():
    lines = EXAMPLE.read_text().splitlines()
    undelayed = "\n".join(line for line in lines if '"do":"day"' not in line)
    assert trades(replay("\n".join(lines))) == []
    assert trades(replay(undelayed)) == [(500, "10.12")]
    assert trades(replay(undelayed, Rules(inbound_delay_ns=350_000))) == []


def test_members_lines_arrive_in_order_also_after_the_last_line():
    replace, cancel = {"do": "replace", "id": "a", "qty": 50}, {"do": "cancel", "id": "a"}
    assert told(order("a", "10:00:00"), replace, {"at": "10:00:00.0001"} | cancel) == [
        ("10:00:00.000350000", "accepted", "a"),
        ("10:00:00.000350000", "replaced", "a"),
        ("10:00:00.000450000", "canceled", "a"),
    ]


@pytest.mark.parametrize(("at", "traded"), [("00.000349999", 0), ("00.000350000", 1)])
def test_a_halt_overtakes_an_order_unless_they_arrive_together(at, traded):
    halt = {"at": f"10:00:{at}", "do": "halt", "symbol": "ZIEXT"}
    lines = DAY, LIST, order("b", "09:59:00"), order("s", "10:00:00", "sell"), halt
    assert len(trades(replay(text(*lines)))) == traded


def test_a_d_limit_bid_has_moved_when_the_sell_arrives():
    quote = {"at": "09:59:00", "do": "away_quote", "symbol": "ZIEXT", "bid": 10.10, "ask": 10.14}
    bid = order("b", "09:59:00", price="10.10", discretionary_limit=True)
    sell = order("s", "10:00:00", "sell", price="10.09", iso=True, tif="ioc")
    fires = {"at": "10:00:00.0002", "do": "unstable", "symbol": "ZIEXT", "side": "bid"}
    assert trades(replay(text(DAY, LIST, quote, bid, sell, fires))) == [(100, "10.09")]


def test_sessions_and_lock_in_are_judged_on_arrival():
    cancel = {"at": "15:49:59.9999", "do": "cancel", "id": "b"}
    events = told(
        order("a", "07:59:59.9999", tif="sys"), order("b", "15:00:00", tif="on_close"), cancel
    )
    assert [event for _, event, _ in events] == ["accepted", "accepted", "cancel_rejected"]


def test_a_message_arrives_within_its_own_day_and_each_day_has_its_own_delay():
    next_day = {"do": "day", "date": "2026-01-06", "rules": {"inbound_delay_seconds": 0}}
    assert told(order("a", "23:59:59.9999"), next_day, order("b", "10:00:00")) == [
        ("23:59:59.999999999", "rejected", "a"),
        ("10:00:00.000000000", "accepted", "b"),
    ]


def test_an_outage_starts_once_the_messages_before_it_have_arrived():
    lines = order("a", "15:00:00", tif="on_close"), {"at": "16:05:00", "do": "outage"}
    assert told(*lines) == [("15:00:00.000350000", "accepted", "a")]
    assert "held" in [event.get("reason") for event in replay(text(DAY, LIST, *lines))]


def test_an_outage_that_overtakes_a_message_starts_at_that_messages_line():
    outage = {"at": "10:00:00.0001", "do": "outage"}
    events = replay(text(DAY, LIST, order("a", "10:00:00"), outage))
    assert "held" not in [event.get("reason") for event in events]  # it did not miss the open


def test_a_captures_packets_leave_after_the_outbound_delay(tmp_path):
    day = {"do": "day", "rules": DAY["rules"] | {"outbound_delay_seconds": 0.000037}}
    (tmp_path / "day").write_text(text(day, LIST, order("a", "10:00:00")))
    assert run("replay", tmp_path / "day", "--pcap", tmp_path / "out").status == 0
    ((packet, quote),) = [
        (packet, message)
        for packet in read_packets(tmp_path / "out")
        for message in map(decode_message, packet.segment.messages)
        if isinstance(message, QuoteUpdate) and message.bid
    ]
    times = quote.time, packet.segment.send_time, packet.time
    assert [time % 10**9 for time in times] == [350_000, 387_000, 387_000]
