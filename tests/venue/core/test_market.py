"""A simulated or recorded market in a running venue."""

import shutil

import pytest

from crossbook.engine.times import SECOND
from crossbook.inputs.errors import BadInput
from crossbook.venue.core.file_recovery import verify
from crossbook.venue.core.market_day import TURN_COMMANDS
from crossbook.venue.journal.contents import contents_of
from crossbook.venue.journal.reading import opened
from crossbook.venue.journal.scan import Scanner
from tests.simulation.support import level, trade, write_capture
from tests.venue.rig import Rig, events_in, unix_ns

QUIET = {"activity": 1}
RECORDED = [
    level("10:00:00", "bid", "10.00", 300),
    level("10:00:00", "ask", "10.05", 300),
    level("10:00:00", "ask", "7.00", 100, symbol="BBB"),
    level("10:00:02", "bid", "10.00", 500),
    trade("10:00:04", "10.00", 350),
    level("10:00:04", "bid", "10.00", 150),
    level("10:00:04", "ask", "10.05", 400),
]


def paused(folder, clock="15:45:00", market=QUIET, **options):
    return Rig(folder, market=market).start(
        clock=f"2026-01-05T{clock}", speed=0, market=True, **options
    )


def state(rig, symbol="ZIEXT"):
    return rig.core.sequencer.exchange.state(symbol)


def shown(rig, symbol, side):
    orders = rig.core.sequencer.exchange.open_orders(symbol)
    return [each.shown for each in orders if each.side == side and each.shown]


def refusals(rig):
    return [each for each in events_in(rig.data) if each["event"].endswith("rejected")]


@pytest.mark.parametrize("clock", ["08:00:00", "09:30:00", "12:34:56", "15:59:55", "16:00:00"])
def test_from_the_first_instant_each_symbol_has_depth_and_an_away_market(tmp_path, clock):
    rig = paused(tmp_path, clock)
    for each in rig.core.sequencer.exchange.states():
        assert 0 < each.away_bid <= each.bid < each.ask <= each.away_ask
        assert (
            len(shown(rig, each.symbol, "buy")) >= 4 and len(shown(rig, each.symbol, "sell")) >= 4
        )


def test_a_member_is_filled_at_once_and_in_the_close_that_a_jump_plays(tmp_path):
    rig = paused(tmp_path)
    member = rig.log_on()
    for cl_ord_id, tif in (("now", "0"), ("close", "7")):
        terms = {21: 1, 55: "ZIEXT", 54: 1, 38: 100, 40: 1, 59: tif}
        member.send("D", {11: cl_ord_id, 60: member.stamp(), **terms})
    rig.run()
    assert [each[11] for each in member.reports if each[39] == "2"] == ["now"]
    rig.jump("2026-01-05T16:00:01")
    assert [each[11] for each in member.reports if each[39] == "2"] == ["now", "close"]
    assert state(rig).official_close


def test_the_speed_of_the_clock_does_not_change_the_day(tmp_path):
    at_once, in_steps = paused(tmp_path / "a"), paused(tmp_path / "b")
    for minute in range(46, 56):
        in_steps.jump(f"2026-01-05T15:{minute}:07")
    at_once.jump("2026-01-05T15:55:07")
    assert events_in(at_once.data) == events_in(in_steps.data)
    other = paused(tmp_path / "c", seed=2)
    other.jump("2026-01-05T15:55:07")
    assert events_in(other.data, "trade") != events_in(at_once.data, "trade")


def test_a_restart_carries_the_market_on_with_what_only_its_traders_knew(tmp_path):
    rig = paused(tmp_path, "15:30:00", seed=7)
    rig.do("halt", symbol="ZIEXT")
    rig.do("news", symbol="ZIEXT", percent=30)
    rig.do("run_to_band", symbol="ZEXIT", band="lower")
    orders = rig.core.sequencer.exchange.open_order_count
    rig.kill()
    rig.start()
    assert abs(rig.core.sequencer.exchange.open_order_count - orders) <= 4
    rig.do("resume", symbol="ZIEXT")
    rig.jump("2026-01-05T15:54:00")
    rig.kill()
    rig.start(market=True).jump("2026-01-05T16:00:00")
    crosses = {(each["symbol"], each["cross"]): each for each in events_in(tmp_path, "trade")}
    assert 12.8 < float(crosses["ZIEXT", "halt"]["price"]) < 13.2
    assert {("ZEXIT", "volatility"), ("ZXIET", "closing")} < crosses.keys()
    assert refusals(rig) == []


def test_no_market_takes_its_orders_away_for_good(tmp_path):
    rig = paused(tmp_path, "12:00:00")
    rig.stop()
    rig.start(market=False).stop()
    rig.start().jump("2026-01-05T12:10:00")
    assert rig.core.sequencer.exchange.open_order_count == 0 and not state(rig).away_bid


def test_it_goes_on_over_a_weekend_from_the_official_close(tmp_path):
    rig = Rig(tmp_path, market=QUIET).start(clock="2026-01-09T15:58:00", speed=0, market=True)
    rig.do("news", symbol="ZIEXT", percent=8)
    rig.jump("2026-01-10T12:00:00")
    rig.kill()
    rig.start().jump("2026-01-12T09:30:00")
    assert state(rig).previous_close == pytest.approx(108_000, rel=0.01)
    assert state(rig).official_open == pytest.approx(108_000, rel=0.02)
    rig.stop()
    assert verify(tmp_path)[1].stopped


def test_on_the_wall_clock_it_starts_now_and_sleeps_through_an_outage(tmp_path):
    rig = Rig(tmp_path, wall="2026-01-05T11:00:00").start(market=True)
    assert state(rig).bid
    for _ in range(120):
        rig.now += SECOND
        rig.run()
    rig.kill()
    rig.now = unix_ns("2026-01-05T13:00:00")
    rig.start().run()
    times = [each["at"] for each in events_in(tmp_path, "trade")]
    assert times and all("11:00:00" <= at <= "11:02:01" for at in times)
    assert rig.do("order", id="m", symbol="ZIEXT", side="buy", qty=100)[-1]["event"] != "canceled"


def test_with_a_member_connected_the_market_takes_short_turns(tmp_path):
    (tmp_path / "symbols.csv").write_text("symbol\n" + "".join(f"S{n}\n" for n in range(60)))
    rig = Rig(tmp_path / "data", symbols=str(tmp_path / "symbols.csv"))
    rig.start(clock="2026-01-05T07:59:00", speed=0, market=True)
    rig.log_on()
    first = rig.core.sequencer.records
    rig.jump("2026-01-05T08:00:00")
    rig.stop()
    with opened(rig.data / "2026-01-05.journal") as journal:
        scanner, sizes = Scanner(journal.read, journal.file.size()), []
        while record := scanner.next():
            sizes.append(len(contents_of(record, scanner.number - 1, 0)[0]))
    assert sum(sizes[first:]) > 60 * 13 and max(sizes[first:]) < TURN_COMMANDS + 30


def test_a_stop_in_the_middle_of_a_jump_skips_no_time(tmp_path):
    rig = paused(tmp_path, "10:00:00", {"activity": 8})
    rig.core.set_clock(unix_ns("2026-01-05T15:00:00"), 0.0, lambda: None)
    rig.core.run()
    rig.stop()
    assert rig.core.sequencer.at < 11 * 3600 * SECOND


@pytest.fixture
def capture(tmp_path):
    return write_capture(tmp_path / "day.pcap.gz", RECORDED)


def test_history_has_the_captures_day_and_symbols_and_starts_with_its_trading(tmp_path, capture):
    rig = Rig(tmp_path / "data", wall="2026-06-01T03:00:00").start(history=capture, speed=0)
    assert rig.core.day.reached_ns == unix_ns("2026-01-05T10:00:00")
    assert [each.symbol for each in rig.core.sequencer.exchange.states()] == ["AAA", "BBB"]
    assert (state(rig, "AAA").bid, state(rig, "AAA").ask) == (100_000, 100_500)
    rig.jump("2026-01-06T10:00:00")
    assert rig.core.sequencer.exchange.open_order_count == 0


def test_history_resumes_where_it_was_and_what_was_taken_stays_taken(tmp_path, capture):
    rig = Rig(tmp_path / "data").start(history=capture, speed=0, symbols=("AAA",))
    rig.do("order", id="take", symbol="AAA", side="buy", qty=200)
    rig.do("order", id="join", symbol="AAA", side="buy", qty=100, price="10.00")
    rig.jump("2026-01-05T10:00:03")
    rig.kill()
    rig.start()
    assert (shown(rig, "AAA", "buy"), shown(rig, "AAA", "sell")) == ([300, 100, 200], [100])
    rig.jump("2026-01-05T10:00:05")
    assert (shown(rig, "AAA", "buy"), shown(rig, "AAA", "sell")) == ([50, 150], [200])
    assert state(rig, "BBB") is None and refusals(rig) == []


def test_a_capture_that_has_moved_can_be_given_again(tmp_path, capture):
    rig = Rig(tmp_path / "data").start(history=capture, speed=0)
    rig.stop()
    moved = shutil.move(capture, tmp_path / "moved")
    rig.start().stop()
    rig.start(history=str(moved)).jump("2026-01-05T10:00:05")
    assert shown(rig, "AAA", "sell") == [400]


def test_another_market_is_refused_on_a_captures_journal(tmp_path, capture):
    rig = Rig(tmp_path / "data").start(history=capture, speed=0)
    rig.stop()
    other = write_capture(tmp_path / "other.pcap", RECORDED[3:])
    for options in (
        {"history": other},
        {"history": capture, "symbols": ("AAA",)},
        {"market": True},
    ):
        with pytest.raises(BadInput, match="add --new-rehearsal"):
            rig.start(**options)
    rig.start(history=other, new_rehearsal=True, speed=0)
    assert shown(rig, "AAA", "buy") == [500]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seed": 3}, "--seed needs --market"),
        ({"symbols": ("AAA",)}, "--symbol needs --history"),
        ({"history": True, "market": True}, "neither --market"),
        ({"history": True, "symbols": ("CCC",)}, "has no CCC"),
        ({"history": True, "clock": "2026-01-06T10:00"}, "the capture's day is 2026-01-05"),
        ({"history": "missing.pcap"}, "missing.pcap: No such file"),
        ({"history": __file__}, "not a pcap"),
    ],
)
def test_bad_options_leave_no_journal(tmp_path, capture, options, cause):
    rig = Rig(tmp_path / "data")
    with pytest.raises(BadInput, match=cause):
        rig.start(**options | ({"history": capture} if options.get("history") is True else {}))
    assert rig.journals() == []
