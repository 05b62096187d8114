"""A real process on a host that lets it down: few descriptors, a stalled log, emptied files."""

import fcntl
import json
import os
import re
import resource
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from tests.venue.server.test_serve import Trader
from tests.venue.simulation.member import Member, Wire
from tests.venue.support import PATIENCE_SECONDS, TOKEN, Server

EVENING = "--clock", "2026-01-05T16:30:00", "--speed", "0"
NEXT_DAY = {"to": "2026-01-06T01:00:00"}
SYMBOLS = "symbol\nZIEXT\n"
DOCS = Path(__file__).parents[3] / "docs"


def call(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)


def test_idle_connections_leave_descriptors_for_members_and_for_midnight(tmp_path):
    server = Server(tmp_path, *EVENING, symbols=SYMBOLS)
    server.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    with ExitStack() as held:
        held.push(server)
        for port, count in ((server.http_port, 300), (server.deep_gap_fill_port, 70)):
            for _ in range(count):
                held.enter_context(call(port))
        assert server.get("/healthz")[0] == 200
        Trader().connect(server)
        (tmp_path / "symbols.csv").write_text(f"{SYMBOLS}NEW\n")
        assert server.post("/api/clock", NEXT_DAY)[0] == 200
        assert server.get("/api/symbols/NEW")[0] == 200
        assert server.await_log("the limit on open files")["connections"] == 93


def test_a_settings_file_emptied_overnight_opens_no_session(tmp_path):
    settings = '[[fix.sessions]]\ncomp_id = "ALPHA"\npassword = "a-password"\n'
    with Server(tmp_path, *EVENING, settings=settings, symbols=SYMBOLS) as server:
        server.config.write_text("")
        assert server.post("/api/clock", NEXT_DAY)[0] == 200
        assert [each["comp_id"] for each in server.get("/api/sessions")[1]["sessions"]] == ["ALPHA"]
        assert len(server.get("/api/symbols")[1]["symbols"]) == 1
        assert "it is now empty" in server.await_log("the edited settings are not used")["cause"]


@pytest.mark.skipif(sys.platform != "linux", reason="sets the size of a pipe")
def test_a_log_that_nobody_reads_stops_neither_trading_nor_the_exit(tmp_path):
    server = Server(tmp_path, *EVENING)
    pipe = tmp_path / "serve.log"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as log, ExitStack() as cleanup:
        fcntl.fcntl(log, fcntl.F_SETPIPE_SZ, 4096)
        server.launch()
        cleanup.push(server)
        os.set_blocking(log.fileno(), True)
        serving = next(e for line in log if (e := json.loads(line))["event"] == "serving")
        server.fix_port, server.http_port = (
            int(serving[key].rstrip("/").rpartition(":")[2]) for key in ("fix", "http")
        )
        nobody = Member("NOBODY", time.time_ns)
        nobody.log_on(Wire(0))
        for port, count in ((server.fix_port, 50), (server.http_port, 1_100)):
            for _ in range(count):
                with call(port) as stranger, suppress(ConnectionError):
                    stranger.sendall(nobody.wire.to_venue)
                    stranger.recv(1)
        trader = Trader()
        trader.connect(server)
        assert trader.buy()
        trader.socket.close()
        assert re.search(r"\ncrossbook_log_drops_total [1-9]", server.get("/metrics")[1])
        assert server.stop() == 0


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
def test_the_documented_curl_line_takes_a_token_file_from_windows(tmp_path):
    line = re.search(
        r"^curl .*?/api/commands$", (DOCS / "operator-api.md").read_text(), re.M | re.S
    )
    with Server(tmp_path, *EVENING) as server:

        def run(command):
            command = command.replace(":8080", f":{server.http_port}")
            environ = os.environ | {"no_proxy": "*"}
            return subprocess.check_output(
                command, shell=True, cwd=tmp_path, env=environ, text=True
            )

        file = tmp_path / "crossbook-data" / "operator.token"
        file.parent.mkdir()
        for encoding in ("utf-16", "utf-8-sig", "utf-8"):
            file.write_bytes(f"{TOKEN}\r\n".encode(encoding))
            assert "events" in json.loads(run(line[0]))
        answer = run(f'curl -H "Authorization: Bearer $(cat {file})" http://127.0.0.1:8080/')
        assert "carriage return" in answer and TOKEN not in answer
        assert server.await_log("the settings file is empty")
        assert server.stop() == 0
    assert "http_refused" in server.log() and TOKEN not in server.log()
