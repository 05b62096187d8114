"""Captures that are hard to play: reopenings, hidden levels, locks, and what is wrong in a file."""

from pathlib import Path

import pytest
from msgspec.structs import replace

from crossbook.engine.rules import Rules
from crossbook.engine.times import HOUR, time_of_day
from crossbook.marketdata import messages
from crossbook.marketdata.protocols import Protocol
from crossbook.simulation.history.history import History
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.offline import OfflineDay
from tests.simulation.support import (
    REFUSALS,
    Run,
    directory,
    history,
    information,
    level,
    quote,
    status,
    trade,
    unix,
    write_capture,
)
from tests.simulation.test_history import BOOK, CROSS, order

PCAP_HEADER_BYTES = 24


def played(path):
    """The whole day, and what its user is told."""
    recording = Recording(str(path))
    recording.close()
    offline = OfflineDay(recording.day, recording.rules(Rules()))
    run = Run(offline, History(offline.exchange, offline.send, recording))
    run.until("16:59:00")
    return run, recording.troubles()


def trades(run):
    return [(each.at, each.qty, each.price) for each in run.events("trade")]


# Reopenings


@pytest.mark.parametrize("price", ["10.00", "14.00", "6.00"])
@pytest.mark.parametrize("stop", ["H", "HO", "P"])
@pytest.mark.parametrize("minute", ["11:03", "11:05", "11:17", "15:47"])
def test_with_no_auction_information_it_reopens_when_the_capture_does(
    tmp_path, minute, stop, price
):
    ask = int(float(price) * 10_000)
    recorded = [
        directory("07:30:00"),
        *(status("11:00:00", code) for code in stop),
        trade(f"{minute}:00.2", price, 1_000, CROSS),
        status(f"{minute}:00.2", "T"),
        messages.AddOrder("5", unix(f"{minute}:00.3"), "AAA", 1, 300, ask),
        messages.OrderExecuted(0, unix(f"{minute}:00.4"), "AAA", 1, 200, ask, 2),
    ]
    run = history(tmp_path, recorded, Protocol.DEEP_PLUS)
    run.until("16:01:00")
    at = time_of_day(*map(int, minute.split(":")))
    assert trades(run) == [(at, 1_000, ask), (at + 400_000_000, 200, ask)]
    assert run.events(*REFUSALS) == []


@pytest.mark.parametrize("price", ["9.00", "7.50", "12.00"])
def test_a_pause_reopens_on_time_with_a_cross_outside_the_collar(tmp_path, price):
    recorded = [
        directory("07:30:00"),
        status("11:00:00.7", "P"),
        information("11:00:00.7", "V", "11:05:01", "9.10", 400, collars=(95_000, 90_300, 105_000)),
        status("11:05:01.1", "T"),
        trade("11:05:01.1", price, 400, CROSS),
    ]
    run = history(tmp_path, recorded)
    run.until("11:06:00")
    assert trades(run) == [(time_of_day(11, 5, 1), 400, int(float(price) * 10_000))]


def test_a_reopening_with_no_cross_loses_no_trade(tmp_path):
    recorded = [
        directory("07:30:00"),
        status("11:00:00", "H"),
        status("11:01:00", "O"),
        status("11:02:00.1", "T"),
        level("11:02:00.2", "bid", "10.00", 300),
        trade("11:02:00.3", "10.00", 100),
    ]
    run = history(tmp_path, recorded)
    run.until("11:03:00")
    assert trades(run) == [(unix("11:02:00.3") - unix("00:00:00"), 100, 100_000)]


def test_a_members_market_order_that_cannot_be_filled_extends_the_auction(tmp_path):
    recorded = [
        directory("07:30:00"),
        *(status("11:00:00", code) for code in "HO"),
        trade("11:05:00.2", "10.00", 100, CROSS),
        status("11:05:00.2", "T"),
    ]
    run = history(tmp_path, recorded)
    run.until("11:01:00")
    order(run, "m", "buy", 5_000)
    run.until("11:05:30")
    assert run.state("AAA").phase == "order_acceptance"
    run.do("cancel", id="m")
    run.until("11:08:00")
    assert run.state("AAA").phase == "regular"


# The queue


def test_a_tops_level_keeps_its_place_ahead_of_a_member_while_it_is_hidden(tmp_path):
    recorded = [
        quote("10:00:00", "10.00", 300, "10.05", 300),
        quote("10:00:02", "10.01", 100, "10.05", 300),
        quote("10:00:03", "10.02", 100, "10.05", 300),
        quote("10:00:04", "10.00", 400, "10.05", 300),
        trade("10:00:05", "10.00", 350),
        quote("10:00:05", "10.00", 100, "10.05", 300),
        quote("10:00:06", "10.01", 100, "10.05", 300),
        quote("10:00:07", "9.99", 100, "10.05", 300),
    ]
    run = history(tmp_path, recorded, Protocol.TOPS)
    run.until("10:00:01")
    order(run, "m", "buy", 100, "10.00")
    run.until("10:00:05")
    assert run.filled("m") == 50
    run.until("10:00:07")
    assert run.book("AAA") == {100_000: 50, 99_900: 100, -100_500: 300}


def test_a_lock_neither_fills_a_queued_member_nor_moves_it_up(tmp_path):
    recorded = [
        *BOOK,
        level("10:00:02", "bid", "10.05", 100),
        level("10:00:03", "bid", "10.05", 0),
        trade("10:00:04", "10.05", 320),
    ]
    run = history(tmp_path, recorded)
    run.until("10:00:01")
    order(run, "m", "sell", 200, "10.05")
    run.until("10:00:03")
    assert run.filled("m") == 0
    run.until("10:00:04")
    assert run.filled("m") == 20


# What cannot be played


@pytest.mark.parametrize(
    ("message", "told"),
    [
        (level("10:00:01", "bid", "10.001", 100), "is not a whole tick"),
        (level("10:00:01", "ask", "2000000", 100), "levels left out because their price is zero"),
        (level("10:00:01", "bid", "9.00", 10_000_001), "levels cut down"),
        (trade("10:00:01", "2000000", 100), "trades left out because their price"),
        (trade("10:00:01", "10.00", 0), "no shares"),
        (trade("10:00:01", "10.00", 10_000_001), "no more than max_order_shares"),
        (level("10:00:01", "bid", "9.00", 100, symbol="aaa"), "symbol cannot be listed"),
    ],
)
def test_what_the_rules_refuse_is_counted(tmp_path, message, told):
    _, troubles = played(write_capture(tmp_path / "day.pcap", [*BOOK, message, message]))
    (trouble,) = troubles
    assert told in trouble and trouble.endswith(f": 2, first in '{message.symbol}'")


def test_a_quote_below_the_directorys_round_lot_rests_and_is_counted(tmp_path):
    recorded = [directory("07:30:00"), quote("10:00:00", "10.00", 40, "10.05", 100)]
    run, (trouble,) = played(write_capture(tmp_path / "day.pcap", recorded, Protocol.TOPS))
    assert "below the round lot: 1," in trouble and run.book("AAA")[100_000] == 40


LEVELS = [level(f"10:0{n}:00", "bid", "10.00", 100 * (n + 1)) for n in range(6)]


@pytest.mark.parametrize("place", [0, 1, 3, 4])
@pytest.mark.parametrize("hours", [3, 24, 24 * 900, -24, -24 * 9_000])
def test_a_wild_timestamp_moves_no_other_message(tmp_path, place, hours):
    recorded = list(LEVELS)
    recorded[place] = replace(LEVELS[place], time=LEVELS[place].time + hours * HOUR)
    run, (trouble,) = played(write_capture(tmp_path / "day.pcap", recorded))
    times = [time_of_day(10, n) for n in range(6)]
    times[place] = times[place - 1 if place else 1]
    assert [(each.at, each.size) for each in run.events("depth")] == list(
        zip(times, range(100, 700, 100), strict=True)
    )
    assert "wild timestamp" in trouble and run.exchange.day.date == "2026-01-05"


@pytest.mark.parametrize(("moved", "told"), [(1, "wild timestamp"), (2, "only its first day")])
def test_a_second_day_has_more_than_one_message(tmp_path, moved, told):
    later = [replace(each, time=each.time + 24 * HOUR) for each in LEVELS[4 : 4 + moved]]
    run, (trouble,) = played(write_capture(tmp_path / "day.pcap", LEVELS[:4] + later))
    assert told in trouble and run.book("AAA") == {100_000: 500 if moved == 1 else 400}


@pytest.mark.parametrize(
    ("levels", "bid", "told"),
    [
        (2, 90_000, "its TOPS was played, and other messages passed over: 2 of DEEP"),
        (6, 100_000, "its DEEP was played, and other messages passed over: 9 of TOPS"),
    ],
)
def test_the_richest_feed_is_played_unless_it_is_a_scrap(tmp_path, levels, bid, told):
    quotes = [quote(f"10:0{n}:00", "9.00", 100 + n, "11.00", 100) for n in range(9)]
    deep = Path(write_capture(tmp_path / "deep.pcap", LEVELS[:levels]))
    tops = Path(write_capture(tmp_path / "tops.pcap", quotes, Protocol.TOPS))
    deep.write_bytes(deep.read_bytes() + tops.read_bytes()[PCAP_HEADER_BYTES:])
    run, troubles = played(deep)
    assert (run.state("AAA").bid, troubles) == (bid, [told])
