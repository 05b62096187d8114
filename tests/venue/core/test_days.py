"""Starts, restarts and the change of day."""

import dataclasses
import gc
import weakref

import pytest
from structlog.testing import capture_logs

from crossbook.engine.control.schedule import ACTIONS
from crossbook.engine.exchange import TimerFault
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.times import HOUR, SECOND, time_of_day
from crossbook.inputs.errors import BadInput
from crossbook.venue.core.sequencer import BATCH_EVENTS, Sequencer
from crossbook.venue.core.start import closed_market_notice
from crossbook.venue.journal.reading import read_day
from tests.venue.rig import Rig, events_in, unix_ns


def paused(tmp_path, clock, **settings):
    return Rig(tmp_path / "data", **settings).start(clock=clock, speed=0)


def listings(rig):
    return {event["symbol"]: event for event in events_in(rig.data, "listed")}


def test_a_restart_resumes_the_journals_time_and_speed_and_says_so(tmp_path):
    rig = Rig(tmp_path).start(clock="2026-01-05T11:00:00", speed=10)
    rig.now += 6 * SECOND
    rig.core.tick()
    rig.kill()
    rig.now += HOUR
    with capture_logs() as logs:
        rig.start(clock="2026-03-02T15:00:00", speed=0)
    assert (rig.core.clock.now_ns(), rig.core.clock.speed) == (unix_ns("2026-01-05T11:01:00"), 10)
    assert logs[0]["event"] == "resumed the journal at its own time and speed"
    assert "--new-rehearsal" in logs[1]["event"]


@pytest.mark.parametrize(
    ("today", "taken", "why"),
    [
        ("2026-12-23", "2026-12-23", None),
        ("2026-12-24", "2026-12-23", "an early close"),
        ("2026-12-25", "2026-12-23", "Christmas Day"),
        ("2026-11-28", "2026-11-25", "Saturday"),  # after Thanksgiving and its early close
        ("2026-03-08", "2026-03-06", "Sunday"),  # the clocks go forward
        ("2027-01-01", "2026-12-31", "New Year's Day"),
    ],
)
def test_a_time_alone_means_the_latest_full_day(tmp_path, today, taken, why):
    with capture_logs() as logs:
        rig = Rig(tmp_path, wall=f"{today}T23:30:00").start(clock="9:27")
    assert rig.core.clock.now_ns() == unix_ns(f"{taken}T09:27:00")
    said = [each["event"] for each in logs if "--clock" in each["event"]]
    assert [taken in each and each.endswith(why) for each in said] == ([True] if why else [])


def test_an_early_close_that_is_asked_for_is_kept(tmp_path):
    scenario = tmp_path / "scenario.jsonl"
    scenario.write_text('{"do": "day", "date": "2026-12-24"}\n')
    for name, options in {
        "date": {"clock": "2026-12-24T12:45:00"},
        "scenario": {"clock": "12:45:00", "scenario": scenario},
    }.items():
        with capture_logs() as logs:
            rig = Rig(tmp_path / name, wall="2026-12-25T12:00:00").start(**options)
        assert rig.core.clock.now_ns() == unix_ns("2026-12-24T12:45:00")
        assert not any("--clock" in each["event"] for each in logs)


def test_a_new_rehearsal_restarts_numbers_and_keeps_the_old_journal(tmp_path):
    rig = paused(tmp_path, "2026-01-05T11:00:00")
    rig.order(rig.log_on(), "a")
    session = rig.core.day.header.feed_session
    rig.stop()
    rig.now += SECOND
    rig.start(clock="2026-01-05T10:00:00", new_rehearsal=True)
    member = rig.log_on()
    rig.order(member, "a")
    assert [(report[34], report[150]) for report in member.reports] == [("2", "0")]
    assert rig.core.day.header.feed_session != session
    assert len(events_in(rig.data / "earlier-1", "accepted")) == 1


def test_real_trading_is_never_set_aside_but_an_untouched_day_is(tmp_path):
    rig = Rig(tmp_path / "used").start()
    rig.order(rig.log_on(), "a")
    rig.stop()
    with pytest.raises(BadInput, match="holds trading by the wall clock"):
        rig.start(clock="09:00:00", new_rehearsal=True)
    assert not rig.start(clock="09:00:00").core.clock.simulated

    rig = Rig(tmp_path / "untouched", wall="2026-01-04T12:00:00").start()
    rig.stop()
    assert rig.start(clock="09:00:00").journals() == ["2026-01-02"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"clock": "noon"}, "--clock: expected HH:MM:SS"),
        ({"clock": "2026-02-30T09:00:00"}, "--clock: there is no date"),
        ({"clock": "09:00:00", "speed": -1}, "--speed: the speed must be from 0"),
        ({"clock": "09:00:00", "speed": float("nan")}, "--speed: the speed must be from 0"),
        ({"speed": 2}, "--speed needs --clock"),
        ({"new_rehearsal": True}, "--new-rehearsal needs --clock"),
    ],
)
def test_a_bad_start_writes_nothing(tmp_path, options, cause):
    with pytest.raises(BadInput, match=cause):
        Rig(tmp_path).start(**options)
    assert not list(tmp_path.iterdir())


def test_speed_1_alone_is_the_wall_clock(tmp_path):
    rig = Rig(tmp_path)
    rig.start(speed=1.0)
    assert not rig.core.clock.simulated


@pytest.mark.parametrize(
    ("wall", "words"),
    [
        ("2026-01-17T12:00:00", "closed (Saturday) until 2026-01-20 08:00:00"),
        ("2026-01-05T03:00:00", "closed (it is 03:00:00 in New York) until 2026-01-05 08:00:00"),
        ("2026-01-05T17:00:00", "until 2026-01-06 08:00:00"),
    ],
)
def test_a_closed_market_says_how_to_rehearse(tmp_path, wall, words):
    notice = closed_market_notice(Rig(tmp_path, wall).start().core)
    assert words in notice and "crossbook serve --clock 09:27:00" in notice


def test_a_first_start_in_mid_day_holds_nothing(tmp_path):
    rig = Rig(tmp_path, "2026-01-05T12:00:00").start()
    assert rig.core.day.held() == [] and closed_market_notice(rig.core) is None
    assert len(events_in(tmp_path, "process_complete")) == 4


@pytest.mark.parametrize("how", ["killed", "frozen"])
def test_down_across_the_open_holds_symbols_until_the_operator_acts(tmp_path, how):
    rig = Rig(tmp_path, "2026-01-05T09:20:00").start()
    rig.cross("on_open")
    rig.now = unix_ns("2026-01-05T09:40:00")
    with capture_logs() as logs:
        if how == "killed":
            rig.kill()
            rig.start()
        rig.run()
    assert "ZIEXT" in logs[-1]["symbols"] and "run_auction" in logs[-1]["event"]
    assert events_in(tmp_path, "trade") == []
    rig.do("run_auction")
    [trade] = events_in(tmp_path, "trade")
    assert (trade["at"][:8], trade["cross"], trade["qty"]) == ("09:40:00", "opening", 100)


def test_down_for_days_opens_today_with_what_carries_over(tmp_path):
    rig = Rig(tmp_path).start()
    rig.do("halt", symbol="ZEXIT")
    rig.do("short_sale_test", symbol="ZIEXT", on=True)
    rig.kill()
    rig.now = unix_ns("2026-01-08T07:00:00")
    rig.start().run()
    assert rig.journals() == ["2026-01-05", "2026-01-08"]
    assert listings(rig)["ZEXIT"]["halted"] == "news"
    assert listings(rig)["ZIEXT"]["short_sale_test"] == "off"
    assert rig.core.day.held() == []


def test_a_timer_that_fails_stops_the_venue_and_holds_its_symbol(tmp_path, monkeypatch):
    rig = paused(tmp_path, "2026-01-05T09:20:00")
    rig.cross("on_open")
    with monkeypatch.context() as patch:
        patch.setitem(ACTIONS, Timer.OPEN, lambda security: 1 / 0)
        rig.jump("2026-01-05T09:31:00")
    assert isinstance(rig.core.failure, TimerFault)
    for _ in range(2):
        rig.kill()
        rig.start()
    rig.jump("2026-01-05T09:31:00")
    assert rig.core.day.held() == ["ZIEXT"] and events_in(rig.data, "trade") == []
    rig.do("run_auction", symbol="ZIEXT")
    rig.kill()
    assert rig.start().core.day.held() == []


@pytest.mark.parametrize(("end", "exec_types"), [("kill", ["0", "4"]), ("stop", ["0"])])
def test_only_a_crash_counts_as_a_disconnect_and_before_time_moves(tmp_path, end, exec_types):
    rig = Rig(tmp_path).start()
    member = rig.log_on()
    rig.order(member, "a")
    getattr(rig, end)()
    rig.now += 20 * SECOND
    rig.start().log_on(member)
    assert [report[150] for report in member.reports] == exec_types
    assert {event["at"][:8] for event in events_in(tmp_path, "canceled")} <= {"10:00:00"}


def test_the_next_day_restarts_numbers_and_keeps_closes_halts_and_disabled_sessions(tmp_path):
    rig = paused(tmp_path, "2026-01-16T15:00:00")  # the Friday before a Monday holiday
    rig.cross("on_close")
    rig.do("halt", symbol="ZEXIT")
    rig.do("short_sale_test", symbol="ZXIET", on=True)
    rig.do("list", symbol="NEW", previous_close="5")
    rig.core.sequencer.gateway.disable("MEMBER2")
    first = rig.log_on()
    rig.order(first, "a", price="9.00")
    rig.jump("2026-01-20T10:00:00")

    assert rig.journals() == [f"2026-01-{day}" for day in range(16, 21)]
    assert first.wire is None
    listed = listings(rig)
    assert listed["ZIEXT"]["previous_close"] == "10.05"
    assert listed["ZEXIT"]["halted"] == "news"
    assert listed["ZXIET"]["short_sale_test"] == "carried_over"
    assert listed["NEW"]["previous_close"] == "5.00"
    assert rig.core.sequencer.gateway.disabled() == ["MEMBER2"]
    second = rig.log_on()
    rig.order(second, "a")
    assert [(report[34], report[150]) for report in second.reports] == [("2", "0")]


@pytest.mark.parametrize(
    ("friday", "monday", "open_utc"),
    [("2026-03-06", "2026-03-09", 1773063000), ("2026-10-30", "2026-11-02", 1793629800)],
)
def test_the_open_follows_a_clock_change(tmp_path, friday, monday, open_utc):
    rig = paused(tmp_path, f"{friday}T18:00:00")
    rig.jump(f"{monday}T09:31:00")
    assert len(rig.journals()) == 4
    assert read_day(rig.data)[0].midnight_epoch_ns + time_of_day(9, 30) == open_utc * SECOND


def test_edited_settings_wait_for_the_next_day(tmp_path):
    rig = paused(tmp_path, "2026-01-05T16:30:00")
    rig.kill()
    rules = dataclasses.replace(rig.settings.rules, max_order_shares=500)
    rig.settings = dataclasses.replace(rig.settings, rules=rules, symbols=rig.settings.symbols[:1])
    rig.start()
    assert (read_day(rig.data)[1].max_order_shares, len(listings(rig))) == (10_000_000, 4)
    rig.jump("2026-01-06T01:00:00")
    assert (read_day(rig.data)[1].max_order_shares, len(listings(rig))) == (500, 1)


def test_settings_broken_overnight_leave_the_old_ones_in_force(tmp_path):
    def reload():
        raise BadInput("settings.toml, line 1: no such setting")

    rig = Rig(tmp_path).start(reload, clock="2026-01-05T23:00:00", speed=0)
    rig.jump("2026-01-06T01:00:00")
    assert rig.core.failure is None and len(listings(rig)) == 4


def test_nothing_of_a_day_stays_in_memory(tmp_path):
    rig = paused(tmp_path, "2026-01-05T16:30:00")
    gc.collect()
    before = sum(isinstance(each, Sequencer) for each in gc.get_objects())
    journal = weakref.ref(rig.core.sequencer.journal)
    rig.jump("2026-01-08T01:00:00")
    gc.collect()
    assert journal() is None
    assert sum(isinstance(each, Sequencer) for each in gc.get_objects()) == before


def test_a_long_jump_is_taken_in_bounded_batches(tmp_path):
    rig = paused(tmp_path, "2026-01-05T15:00:00")
    for number in range(37):
        rig.do("list", symbol=f"S{number}", previous_close="10")
    sequencer = rig.core.sequencer
    rig.core.set_clock(unix_ns("2026-01-05T16:30:00"), 0.0, lambda: None)
    rig.core.run()
    # Forty symbols publish each second from 15:50.
    assert time_of_day(15, 50) < sequencer.at <= time_of_day(15, 50, BATCH_EVENTS // 40)
    rig.run()
    assert sequencer.at == time_of_day(16, 30)
