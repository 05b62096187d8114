"""A host clock that is wrong, and a venue that is late."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import HOUR, SECOND, time_of_day
from crossbook.venue.core.running_venue import RunningVenue
from tests.venue.rig import Rig, events_in


def pass_time(rig, seconds):
    for _ in range(round(seconds * 10)):
        rig.now += SECOND // 10
        rig.core.tick()
        rig.run()


def problem(rig):
    return RunningVenue(rig.core, lambda: 0).problem


@pytest.mark.parametrize("error", [8 * HOUR, -8 * HOUR, 48 * HOUR, 20 * SECOND])
def test_a_clock_that_is_wrong_for_a_moment_changes_nothing(tmp_path, error):
    rig = Rig(tmp_path).start()
    member = rig.log_on()
    rig.order(member, "before")
    with capture_logs() as logs:
        rig.clock_error = error
        pass_time(rig, 0.5)
        rig.order(member, "during")
        rig.clock_error = 0
        pass_time(rig, 0.5)
    rig.order(member, "after")
    assert [(report[150], report[52], report[60]) for report in member.reports] == [
        ("0", f"20260105-15:00:{second}", f"20260105-15:00:{second}")
        for second in ("00.000", "00.500", "01.000")
    ]
    assert [entry["log_level"] for entry in logs] == ["error", "info"]
    assert not problem(rig)


def test_a_step_that_lasts_is_followed_and_is_an_outage(tmp_path):
    rig = Rig(tmp_path, wall="2026-01-05T15:00:00").start()
    rig.clock_error = HOUR + 10 * SECOND
    pass_time(rig, 29)
    assert rig.core.sequencer.at == time_of_day(15, 0, 29)
    pass_time(rig, 2)
    assert rig.core.sequencer.at == time_of_day(16, 0, 41)
    assert "ZIEXT" in rig.core.day.held()


def test_a_host_that_slept_is_believed_at_once(tmp_path):
    rig = Rig(tmp_path).start()
    rig.now += HOUR
    rig.slept += HOUR
    pass_time(rig, 0.1)
    assert rig.core.sequencer.at == time_of_day(11) + SECOND // 10


def test_a_small_correction_is_followed_at_once(tmp_path):
    rig = Rig(tmp_path).start()
    rig.clock_error = SECOND // 2
    pass_time(rig, 0.5)
    assert rig.core.sequencer.at == time_of_day(10, 0, 1)


def test_the_venue_is_not_ready_while_market_time_waits_for_the_clock(tmp_path):
    rig = Rig(tmp_path).start()
    rig.clock_error = 8 * HOUR
    pass_time(rig, 31)
    assert not problem(rig)
    rig.clock_error = 0
    pass_time(rig, 31)
    assert problem(rig).startswith("market time stands still, 28")


@pytest.mark.parametrize(("worked", "closes"), [(True, 1), (False, 0)])
def test_only_time_in_which_the_venue_did_not_work_is_an_outage(tmp_path, worked, closes):
    rig = Rig(tmp_path, wall="2026-01-05T15:49:59").start()
    rig.cross("on_close")
    rig.now += 700 * SECOND
    rig.worked += 700 * SECOND * worked
    rig.run()
    assert len(events_in(rig.data, "trade")) == closes


def test_a_member_waits_for_the_timers_that_are_due(tmp_path):
    symbols = tmp_path / "symbols.csv"
    symbols.write_text(
        "symbol,previous_close\nZIEXT,10\n" + "".join(f"S{n},9\n" for n in range(60))
    )
    rig = Rig(tmp_path / "data", wall="2026-01-05T15:49:59", symbols=str(symbols)).start()
    member = rig.log_on()
    rig.now += 595 * SECOND  # 36,000 messages of Auction Information are due
    rig.worked += 595 * SECOND
    member.send(
        "D", {11: "a", 60: member.stamp(), 21: 1, 55: "ZIEXT", 54: 1, 38: 100, 40: 1, 59: 7}
    )
    rig._carry(member)
    assert rig.core.sequencer.at < time_of_day(15, 55) and member.wire.held
    rig.run()
    assert "locked out" in member.reports[0][58]
