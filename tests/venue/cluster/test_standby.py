"""Standbys on one NATS server: ports, days, the grace period, credentials and bad settings."""

import shutil
import sys
import time

import pytest

from crossbook.engine.times import HOUR
from crossbook.inputs.errors import BadInput
from crossbook.venue.settings.loader import load_settings
from tests.tools.command_line import run
from tests.venue.cluster.support import (
    NatsServers,
    Pair,
    eventually,
    is_ready,
    make_certificate,
    order,
    refusal,
)
from tests.venue.rig import events_in, unix_ns
from tests.venue.support import CROSSBOOK, Server

PAUSED = "--clock", "2026-01-05T15:45:00", "--speed", "0"
CROSS = [order(side, side, price="10.05", tif="on_close") for side in ("buy", "sell")]


def test_a_standby_on_the_same_ports_follows_into_the_next_day(one_server, tmp_path):
    pair = Pair(tmp_path, *PAUSED, "--new-rehearsal", settings=one_server.journal(lease_seconds=60))
    primary, standby = pair
    for port in ("fix_port", "http_port", "tops_gap_fill_port", "deep_gap_fill_port"):
        setattr(standby, port, getattr(primary, port))
    with pair:
        primary.post("/api/commands", CROSS)
        primary.post("/api/clock", {"to": "2026-01-06T07:00:00"})
        assert primary.stop() == 0  # it gives the lease up, so nobody waits a minute
        standby.await_serving()
        assert standby.get("/api/clock")[1]["date"] == "2026-01-06"
        assert standby.get("/api/symbols/ZIEXT")[1]["previous_close"] == "10.05"
    first, second = ((each.data / "2026-01-05.journal").read_bytes() for each in pair)
    assert first == second


def set_wall_clock(server, text):
    offset = unix_ns(text) - time.time_ns()
    shift = f"import time; now = time.time_ns; time.time_ns = lambda: now() + {offset}; "
    server.command = [sys.executable, "-c", shift + CROSSBOOK[-1]]


def test_a_standby_whose_clock_is_hours_ahead_does_not_end_the_day(one_server, tmp_path):
    pair = Pair(tmp_path, settings=one_server.journal())
    primary, standby = pair
    set_wall_clock(primary, "2026-01-05T10:00:00")
    set_wall_clock(standby, "2026-01-05T18:00:00")
    with pair:
        primary.post("/api/commands", order("day"))
        ahead = standby.await_log("cannot take over while this host's clock")["by_seconds"]
        assert ahead == pytest.approx(8 * 3_600, abs=60)
        assert primary.stop() == 0
        assert "clock is ahead" in standby.get("/readyz")[1]["error"]
        primary.start()  # it could not, if the standby had taken the lease
        assert primary.get("/api/symbols/ZIEXT/orders")[1]["total"] == 1


@pytest.mark.parametrize(("takeover", "crosses"), [("16:00:01", 1), ("16:00:31", 0)])
def test_a_missed_match_runs_late_within_the_grace_period(one_server, tmp_path, takeover, crosses):
    primary, standby = Pair(tmp_path, settings=one_server.journal(lease_seconds=0.5))
    set_wall_clock(primary, "2026-01-05T15:45:00")
    set_wall_clock(standby, f"2026-01-05T{takeover}")
    with primary:
        primary.post("/api/commands", CROSS)
    with standby:
        assert standby.get("/api/symbols/ZIEXT")[1]["held"] == (not crosses)
    trades = events_in(standby.data, "trade")
    assert len(trades) == crosses and all(trade["at"] > takeover for trade in trades)


def test_a_standby_takes_over_by_a_clock_that_was_corrected_while_it_waited(one_server, tmp_path):
    pair = Pair(tmp_path, settings=one_server.journal(stall_seconds=1))
    corrected = tmp_path / "corrected"
    for server in pair:
        set_wall_clock(server, "2026-01-05T10:00:00")
    error = f"lambda: 0 if os.path.exists({str(corrected)!r}) else {8 * HOUR}"
    pair.standby.command[-1] = (
        f"import os, time; true = time.time_ns; error = {error}; "
        f"time.time_ns = lambda: true() + error(); {pair.standby.command[-1]}"
    )
    with pair:
        corrected.touch()
        pair.standby.await_log("the venue now follows the host's clock")
        assert pair.primary.stop() == 0
        assert pair.standby.await_serving().get("/api/clock")[1]["at"].startswith("10:0")


def test_a_timer_that_stops_the_primary_does_not_stop_the_standby(one_server, tmp_path):
    pair = Pair(tmp_path, *PAUSED, settings=one_server.journal())
    fault = (
        "from crossbook.engine.control.schedule import ACTIONS, Timer; ACTIONS[Timer.CLOSE] = int; "
    )
    pair.primary.command = [*CROSSBOOK[:2], fault + CROSSBOOK[2]]
    with pair:
        assert pair.primary.post("/api/clock", {"to": "16:00:00"})[0] == 503
        assert pair.primary.wait() == 1
        states = pair.standby.await_serving().get("/api/symbols")[1]["symbols"]
        assert [state["symbol"] for state in states if state["held"]] == ["ZIEXT"]


def test_a_primary_steps_down_when_nats_stays_away_and_returns_with_it(tmp_path):
    with NatsServers(tmp_path / "nats", 1) as servers:
        settings = servers.journal(stall_seconds=1, lease_seconds=0.5)
        with Server(tmp_path, *PAUSED, settings=settings) as server:
            server.post("/api/commands", CROSS)
            servers.kill(0)
            status, answer = server.post("/api/commands", order("never"))
            assert status == 503 and "no quorum" in answer["error"]
            server.await_log("stepped down")
            assert server.get("/healthz")[0] == 200
            servers.start(0)
            eventually(lambda: server.log().count('"serving"') == 2)
            assert server.get("/api/symbols/ZIEXT/orders")[1]["total"] == 2


@pytest.mark.skipif(not shutil.which("openssl"), reason="it needs openssl")
def test_credentials_and_tls(tmp_path):
    cert, key = make_certificate(tmp_path)
    options = f"""
        tls {{cert_file: "{cert}", key_file: "{key}", ca_file: "{cert}", verify: true}}
        authorization {{user: venue, password: right-secret}}
    """
    with NatsServers(tmp_path / "nats", 1, options) as servers:
        tls = {"tls_ca": str(cert), "tls_cert": str(cert), "tls_key": str(key)}
        url = servers.urls[0].replace("//", "//venue:wrong-secret@")
        server = Server(tmp_path, *PAUSED, settings=servers.journal(nats=[url], **tls))
        assert refusal(server).endswith(f"127.0.0.1:{servers.ports[0]}: Authorization Violation")
        assert "secret" not in server.log()

        server.config.write_text(servers.journal(nats_user="venue", **tls))
        server.environ = {"CROSSBOOK_JOURNAL_NATS_PASSWORD": "right-secret"}
        with server:
            assert is_ready(server) and "secret" not in server.log()

        server.config.write_text(servers.journal(nats_user="venue"))
        assert "certificate verify failed" in refusal(server)


def test_what_cannot_work_is_one_line(one_server, tmp_path):
    server = Server(tmp_path, *PAUSED, settings=one_server.journal(replicas=3))
    assert "journal.replicas: 3 needs a NATS cluster" in refusal(server)
    assert "NATS has no stream crossbook" in run("journal", "export", one_server.urls[0]).err

    server.config.write_text(one_server.journal())
    (server.data / "2026-01-05.journal").write_text("a local day")
    assert "its journals are not copies of the stream" in refusal(server)
    assert (server.data / "2026-01-05.journal").read_text() == "a local day"

    server.command = [*CROSSBOOK[:2], f"import sys; sys.modules['nats'] = None; {CROSSBOOK[2]}"]
    assert refusal(server).endswith("pip install '.[nats]'")


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"nats": ["http://venue:secret@host"]}, "journal.nats: server 1 is not like nats://"),
        ({"nats": ["nats://venue:secret@host:port"]}, "journal.nats: server 1 is not like"),
        ({"stream": "a.b"}, "journal.stream: a name is"),
        ({"tls_ca": "absent.pem"}, "journal.tls_ca: absent.pem: No such file"),
    ],
)
def test_bad_settings(table, cause):
    with pytest.raises(BadInput, match=cause) as error:
        load_settings(None, {}, {"journal": table})
    assert "secret" not in str(error.value)
