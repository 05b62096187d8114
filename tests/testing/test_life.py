"""A venue's start, restart and end: it is nobody else's, and leaves nothing behind."""

import os
import select
import signal
import subprocess
import sys
import tempfile

import pytest

from crossbook.inputs import calendar
from crossbook.testing import BadInput, Venue, VenueError, ports
from crossbook.testing.waiting import wait


@pytest.fixture(autouse=True)
def leaves_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield
    assert list(tmp_path.glob("crossbook-venue-*")) == []


def test_a_restart_keeps_the_ports_the_clock_the_orders_and_the_messages(monkeypatch):
    monkeypatch.setenv("CROSSBOOK_FIX_COMP_ID", "OTHER")
    monkeypatch.setenv("CROSSBOOK_FIX_LISEN", "a name that `serve` would refuse")
    monkeypatch.setenv("CROSSBOOK_OPERATOR_TOKEN", "another venue's")
    monkeypatch.setenv("CROSSBOOK_SECRET", "sesame")
    monkeypatch.setenv("http_proxy", "not a proxy")
    with Venue(sessions=[{"comp_id": "A", "password_env": "CROSSBOOK_SECRET"}]) as venue:
        assert calendar.why_not_full(venue.date) is None
        venue.member("A").order("ZIEXT", "buy", 100, 10, id="a")
        venue.jump("11:00:00")
        before = venue.feed("tops")

        venue.restart()
        assert (str(venue.time), venue.speed, len(venue.orders())) == ("11:00:00", 0, 1)
        assert venue.feed("tops") == before
        member = venue.member("A")

        venue.kill()
        assert not member.logged_on and str(venue.time) == "11:00:00"
        with pytest.raises(VenueError, match="not running; `restart` brings it back"):
            venue.orders()
        venue.restart()
        assert venue.member("A").wait_for("canceled").id == "a"  # cancel on disconnect
        assert len(venue.messages("A", "Logon", "in")) == 3
        pid = venue.pid
    assert venue.log.count(f'"fix": "{venue.fix_address}"') == 3
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)
    with pytest.raises(VenueError, match="closed"):
        venue.start()


def test_a_venue_that_dies_ends_a_wait_and_fails_the_block():
    death = r"(?s)ended by itself: it got signal 9 .*serving"
    with pytest.raises(VenueError, match=death), Venue() as venue:
        os.kill(venue.pid, signal.SIGKILL)
        with pytest.raises(VenueError, match=death):
            venue.wait_until(lambda: False, timeout=60)


def test_nothing_is_left_when_the_tests_whole_process_group_is_killed(tmp_path):
    script = (
        "from crossbook.testing import Venue\nwith Venue() as v: print(v.pid, flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        start_new_session=True,
    ) as test:
        process = os.pidfd_open(int(test.stdout.readline()))
        assert list(tmp_path.glob("crossbook-venue-*/data"))
        os.killpg(test.pid, signal.SIGKILL)
    assert select.select([process], [], [], 60)[0]
    os.close(process)
    wait(lambda: not list(tmp_path.glob("crossbook-venue-*")), 60, "the folder to go")


def test_ports_are_claimed_until_the_close(monkeypatch):
    first = Venue()
    monkeypatch.setattr(ports, "_FIRSTS", [first.fix_port - 1])
    with pytest.raises(VenueError, match="no ports are free"):
        Venue()
    first.close()
    assert Venue().fix_port == first.fix_port


def test_ports_are_outside_the_kernels_range_where_there_is_room(tmp_path, monkeypatch):
    (tmp_path / "range").write_text("15000\t60999\n")
    monkeypatch.setattr(ports, "_KERNEL_RANGE", tmp_path / "range")
    assert all(Venue().fix_port > 60_999 for _ in range(20))


def test_a_start_that_takes_too_long_is_ended():
    with pytest.raises(VenueError, match="waited 0 s for the venue to start"):
        Venue(timeout=0).start()


def test_a_start_that_crashes_shows_why(tmp_path, monkeypatch):
    (tmp_path / "uvloop.py").write_text("raise ImportError('a broken install')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(VenueError, match=r"(?s)did not start: .* status was 1.*a broken install"):
        Venue().start()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"clock": "teatime"}, '^clock: expected HH:MM:SS.*"teatime"'),
        ({"sessions": [{"comp_id": "A", "mpd": "B"}]}, r'^fix.sessions\[0\].mpd: .*mean "mpid"'),
        ({"symbols": ["ZIEXT", "FARTOOLONG"]}, "^symbols, entry 2: "),
        ({"sed": 1}, "^no option is called 'sed'; did you mean \"seed\""),
        ({"clock": 1545}, "^clock: expected a time"),
        ({"speed": "fast"}, "^speed: expected a number"),
        ({"symbols": "ZIEXT"}, "^symbols: there is no file .*give a list"),
        ({"symbols": []}, "^symbols: the list is empty"),
        ({"symbols": [{"symbol": "A", "previus_close": 1}]}, 'did you mean "previous_close"'),
        ({"sessions": "MEMBER1"}, "^sessions: expected a list"),
        ({"market": "yes"}, "^market: expected True"),
        ({"seed": 3}, "needs market=True"),
        ({"market": True, "seed": -1}, "^seed: expected a whole number"),
        ({"market": True, "history": "day.pcap"}, "^history: the capture is the market"),
        ({"scenario": "nosuch.jsonl"}, "^scenario: there is no file"),
        ({"rules": ["open_at"]}, "^rules: expected a dictionary"),
        ({"settings": {"journal": {"nats": ["127.0.0.1"]}}}, "in its own folder"),
    ],
)
def test_a_wrong_option_is_named(options, cause):
    with pytest.raises(BadInput, match=cause):
        Venue(**options).start()
