"""A venue that plays a capture is stopped, and started again."""

import json
import os
import pty
import random
import signal
import subprocess
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import SECOND
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.protocols import Protocol
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.server import logs
from crossbook.venue.server.start_bar import StartBar
from tests.simulation.support import level, quote, trade, write_capture
from tests.venue.core.test_market import RECORDED, shown
from tests.venue.rig import Rig, events_in, unix_ns
from tests.venue.support import Server

LONG = [level(f"10:{n // 60:02}:{n % 60:02}", "bid", "10.00", 100 + n) for n in range(3_000)]


def warnings(entries):
    return [each["event"] for each in entries if each["log_level"] in ("warning", "error")]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_wait_for_a_pipe(tmp_path, number):
    server = Server(tmp_path, "--history", "-")
    server.launch(stdin=subprocess.PIPE)
    with server.process:
        server.await_log("waiting for the beginning of the capture")
        server.process.send_signal(number)
        assert server.wait() == 0
    assert "serving" not in [json.loads(line)["event"] for line in server.log().splitlines()]
    assert not list(server.data.glob("*.journal"))


def test_a_start_that_was_cut_short_goes_on_to_its_clock(tmp_path, monkeypatch):
    options = {"history": write_capture(tmp_path / "day.pcap", LONG), "clock": "10:45", "speed": 0}
    start = VenueCore.start
    with monkeypatch.context() as patch:
        patch.setattr(VenueCore, "start", lambda core: start(core, lambda: True))
        rig = Rig(tmp_path / "data").start(**options)
    rig.stop()
    assert rig.core.day.reached_ns < unix_ns("2026-01-05T10:30:00")
    with capture_logs() as entries:
        rig.start(**options)
    assert rig.core.day.reached_ns == unix_ns("2026-01-05T10:45:00")
    assert shown(rig, "AAA", "buy") == [100 + 45 * 60] and warnings(entries) == []


def test_a_long_start_has_a_bar_below_the_log_of_a_terminal(tmp_path, monkeypatch):
    start, rig = VenueCore.start, Rig(tmp_path / "data")

    def start_slowly(core):
        bar = StartBar(core)

        def turn():
            rig.now += SECOND
            bar.update()

        start(core, on_turn=turn)
        bar.close()

    monkeypatch.setattr(VenueCore, "start", start_slowly)
    screen, terminal = pty.openpty()
    with open(terminal, "w") as stream, capture_logs():
        monkeypatch.setattr(logs, "_current", log := logs._Log(stream))
        rig.start(history=write_capture(tmp_path / "day.pcap", LONG), clock="10:45", speed=0)
        log.queue.close(10)
    text = ""
    while not text.endswith(f"10:45:00{logs.CLEAR_LINE}"):
        text += os.read(screen, 4096).decode()
    os.close(screen)
    assert f"10:45:00 [{'#' * 30}] 100% of the way to 10:45:00" in text and "#-" in text


def test_without_its_capture_the_venue_waits_and_is_not_ready(tmp_path):
    capture = Path(write_capture(tmp_path / "day.pcap", RECORDED))
    rig = Rig(tmp_path / "data").start(history=str(capture))
    rig.stop()
    moved = capture.rename(tmp_path / "moved")
    with capture_logs() as entries:
        rig.start()
    (warning,) = warnings(entries)
    assert warning == RunningVenue(rig.core, int).problem and "--history" in warning
    rig.now += 60 * SECOND
    rig.run()
    rig.stop()
    rig.start(history=str(moved))
    assert (rig.core.clock.speed, rig.core.day.reached_ns) == (1, unix_ns("2026-01-05T10:00:00"))
    rig.jump("2026-01-05T10:00:05")
    rig.stop()
    moved.unlink()
    with capture_logs() as entries:
        rig.start()  # all of it has been played
    assert RunningVenue(rig.core, int).ready and warnings(entries) == []


def test_another_feed_of_the_same_day_is_another_capture(tmp_path):
    rig = Rig(tmp_path / "data").start(history=write_capture(tmp_path / "deep", RECORDED), speed=0)
    rig.stop()
    quotes = [quote("10:00:00", "10.00", 300, "10.05", 300)]
    with pytest.raises(BadInput, match="it began with DEEP"):
        rig.start(history=write_capture(tmp_path / "tops", quotes, Protocol.TOPS))


def test_what_is_left_out_is_logged_at_once_and_counted_at_the_end(tmp_path):
    odd = [level(f"10:00:0{n}", "bid", "10.001", 100) for n in (0, 1, 2)]
    capture = write_capture(tmp_path / "day.pcap", [*odd, *RECORDED[3:]])
    with capture_logs() as entries:
        rig = Rig(tmp_path / "data").start(history=capture, speed=0)
        assert len(warnings(entries)) == 1
        rig.jump("2026-01-05T10:00:05")
    assert warnings(entries)[1].endswith("not a whole tick: 3, first in 'AAA'")


@pytest.mark.parametrize("seed", range(4))
def test_restarts_do_not_change_the_feed_of_a_book_that_locks(tmp_path, seed):
    chance, recorded = random.Random(seed), []
    for second in range(60):
        side, cents = chance.choice([("bid", chance.randint(0, 3)), ("ask", chance.randint(2, 5))])
        size = chance.choice([0, 100, 200, 300])
        recorded.append(level(f"10:00:{second:02}", side, f"10.0{cents}", size))
    capture = write_capture(tmp_path / "day.pcap", recorded)
    feeds = []
    for name, restarts in (("whole", ()), ("broken", range(5, 60, 6))):
        rig = Rig(tmp_path / name).start(history=capture, speed=0)
        for second in restarts:
            rig.jump(f"2026-01-05T10:00:{second:02}")
            rig.kill()
            rig.start()
        rig.jump("2026-01-05T10:01:00")
        rig.stop()
        feeds.append([each for each in events_in(rig.data) if each["event"] in ("depth", "quote")])
    assert feeds[0] == feeds[1]


def test_a_hidden_tops_level_keeps_its_place_through_a_restart(tmp_path):
    recorded = [
        quote("10:00:00", "10.00", 300, "10.05", 300),
        quote("10:00:02", "10.01", 100, "10.05", 300),
        quote("10:00:04", "10.00", 300, "10.05", 300),
        trade("10:00:05", "10.00", 100),
        quote("10:00:05", "10.00", 200, "10.05", 300),
    ]
    capture = write_capture(tmp_path / "day.pcap", recorded, Protocol.TOPS)
    rig = Rig(tmp_path / "data").start(history=capture, speed=0)
    rig.do("order", id="m", symbol="AAA", side="buy", qty=150, price="10.00")
    rig.jump("2026-01-05T10:00:03")
    rig.kill()
    rig.start().jump("2026-01-05T10:00:05")
    assert shown(rig, "AAA", "buy") == [200, 150]
