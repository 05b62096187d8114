"""`crossbook serve` as a real process."""

import json
import resource
import socket
import sys
import time

import pytest

from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.disk import DataFolder
from tests.venue.rig import events_in
from tests.venue.simulation.member import Member, Wire
from tests.venue.support import PATIENCE_SECONDS, Server

PAUSED = "--clock", "2026-01-05T11:00:00", "--speed", "0"
KEEP_ORDERS = '[[fix.sessions]]\ncomp_id = "MEMBER1"\ncancel_on_disconnect = "none"'

# Every record goes to the sync thread. Its syncs fail while there is a file with the given name.
WITH_THE_SYNC_THREAD = """
import os, threading
from crossbook.tools.cli import main
from crossbook.venue.journal import disk, sync_thread

def sync(descriptor):
    if threading.current_thread() is not threading.main_thread() and os.path.exists({!r}):
        raise OSError(5, "Input/output error")
    os.fsync(descriptor)

sync_thread.LEAST_BYTES, disk._sync_data = 1, sync
main()
"""


class Trader(Member):
    def __init__(self):
        super().__init__("MEMBER1", time.time_ns)

    def connect(self, server):
        self.drop()
        self.socket = socket.create_connection(("127.0.0.1", server.fix_port), PATIENCE_SECONDS)
        self.log_on(Wire(0))
        assert self.talk_until(lambda: self.logged_on)

    def talk_until(self, done):
        """False if the venue hung up first."""
        while True:
            try:
                self.socket.sendall(self.wire.to_venue)
                self.wire.to_venue.clear()
                if done():
                    return True
                data = self.socket.recv(65_536)
            except ConnectionError:
                data = b""
            if not data:
                self.socket.close()
                return False
            self.receive(data)

    def buy(self):
        terms = {21: 1, 55: "ZIEXT", 54: 1, 38: 100, 40: 2, 44: "9.90", 59: 0, 60: self.stamp()}
        answered = len(self.reports)
        self.send("D", {11: f"order-{answered}", **terms})
        return self.talk_until(lambda: len(self.reports) > answered)


@pytest.mark.parametrize("delay", [0, 0.00035, 0.02])  # off, spun through, and with an alarm
def test_sigterm_logs_members_out_and_leaves_their_orders(tmp_path, delay):
    rules = f"[rules]\ninbound_delay_seconds = {delay}\noutbound_delay_seconds = {delay}"
    with Server(tmp_path, *PAUSED, settings=rules) as server:
        trader = Trader()
        trader.connect(server)
        trader.buy()
        with pytest.raises(BadInput, match="in use by another process"):
            DataFolder(server.data)
        server.process.terminate()
        assert trader.talk_until(lambda: not trader.logged_on)
        assert server.wait() == 0
        assert json.loads(server.log().splitlines()[-1])["event"] == "stopped"
    assert len(events_in(server.data, "accepted")) == 1
    assert events_in(server.data, "canceled") == []


def test_a_full_disk_stops_trading_with_every_acknowledgement_written(tmp_path):
    server = Server(tmp_path, *PAUSED, settings=KEEP_ORDERS)
    with server:
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (150_000, 150_000))
        trader = Trader()
        trader.connect(server)
        for _ in range(1_000):
            if not trader.buy():
                break
        assert server.wait() == 1
        assert "cannot write: File too large" in server.log() and "Traceback" not in server.log()
    acknowledged = len(trader.reports)
    assert 0 < acknowledged == len(events_in(server.data, "accepted"))
    with server:
        trader.connect(server)  # the order that got no answer is resent
        assert trader.talk_until(lambda: len(trader.reports) > acknowledged)
    assert [(r[11], r[150]) for r in trader.reports] == [
        (f"order-{number}", "0") for number in range(acknowledged + 1)
    ]


@pytest.mark.parametrize("key", ["fix", "http"])
def test_a_port_in_use_is_one_line_and_starts_no_journal(tmp_path, key):
    server = Server(tmp_path, *PAUSED)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        setattr(server, f"{key}_port", port)
        server.launch()
        assert server.wait() == 2
    assert server.log() == (
        f"crossbook: {key}.listen: cannot listen on 127.0.0.1:{port}: address already in use\n"
    )
    assert not list(server.data.glob("*.journal"))


@pytest.mark.parametrize("is_spoiled", [False, True])
def test_an_order_is_answered_only_if_the_sync_thread_succeeds(tmp_path, is_spoiled):
    server = Server(tmp_path, *PAUSED, settings=KEEP_ORDERS)
    server.command = [sys.executable, "-c", WITH_THE_SYNC_THREAD.format(str(tmp_path / "spoil"))]
    with server:
        trader = Trader()
        trader.connect(server)
        assert all(trader.buy() for _ in range(20))
        if is_spoiled:
            (tmp_path / "spoil").touch()
            assert not trader.buy()
            assert server.wait() == 1
            assert "cannot write: Input/output error" in server.log()
        else:
            trader.socket.close()
            assert server.stop() == 0
    assert len(events_in(server.data, "accepted")) == len(trader.reports) == 20
