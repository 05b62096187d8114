"""Three NATS servers, a primary, its standby and a QuickFIX member. Then something breaks."""

import json
import signal
import socket
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress

import pytest

from crossbook.marketdata.messages import TradeReport
from crossbook.marketdata.receiver import Gap, NewSession
from crossbook.marketdata.subscriber import Source, Subscriber
from tests.peers.quickfix_member import QuickFixMember
from tests.tools.command_line import run
from tests.venue.cluster.support import (
    KEEP_ORDERS,
    NatsServers,
    Pair,
    eventually,
    is_open,
    is_ready,
    stream_of,
)
from tests.venue.rig import events_in

BEFORE_THE_CLOSE = "--clock", "2026-01-05T15:45:00", "--speed", "0"


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    with NatsServers(tmp_path_factory.mktemp("nats"), 3) as servers:
        yield servers


@pytest.fixture
def pair(servers, tmp_path):
    with Pair(tmp_path, *BEFORE_THE_CLOSE, settings=servers.journal() + KEEP_ORDERS) as pair:
        yield pair


@pytest.fixture
def member(pair, tmp_path):
    with Trader(tmp_path, pair.primary.fix_port, heartbeat=1, standby=pair.standby.fix_port) as one:
        yield one


class Trader(QuickFixMember):
    """It sends limit-on-close orders in pairs that match each other."""

    sent = 0

    def send_pairs(self, count):
        for side in [1, 2] * count:
            self.order(f"o{self.sent}", {54: side, 38: 100, 44: "10.00", 59: 7})
            self.sent += 1

    def await_answers(self):
        self.wait_until(lambda: len(self.reports) >= self.sent)

    @contextmanager
    def trading(self):
        """Orders flow while the block runs, and all are answered when it ends."""
        done = threading.Event()

        def flow():
            while not done.wait(0.01) and self.sent < 6_000:
                self.send_pairs(1)

        thread = threading.Thread(target=flow)
        thread.start()
        try:
            self.wait_until(lambda: len(self.reports) >= 20)
            yield
        finally:
            done.set()
            thread.join()
        self.await_answers()


def close_and_audit(pair, server, member):
    """Every order was accepted once and filled once, in one cross, for all who look."""
    assert server.post("/api/clock", {"to": "16:00:05"})[0] == 200
    member.wait_until(lambda: len(member.reports) >= 2 * member.sent)
    expected = {(f"o{number}", kind): 1 for number in range(member.sent) for kind in "02"}
    assert Counter((report[11], report[150]) for report in member.reports) == expected
    assert len({report[17] for report in member.reports}) == len(member.reports)
    assert member.rejects == []

    shares = member.sent // 2 * 100
    scenario = server.folder / "day.jsonl"
    scenario.write_text(run("journal", "export", server.config).out)
    events = map(json.loads, run("replay", scenario, "--json").lines)
    assert [event["qty"] for event in events if event["event"] == "trade"] == [shares]

    gap_fill = [f"127.0.0.1:{each.tops_gap_fill_port}" for each in pair]
    updates = []
    for update in Subscriber(Source(f"127.0.0.1:{server.tops_port}", gap_fill)):
        updates.append(update)
        if isinstance(update, Gap | TradeReport):
            break
    assert isinstance(updates[0], NewSession) and updates[-1].size == shares
    assert [update.sequence for update in updates[1:]] == list(range(1, len(updates)))


def test_the_primary_is_killed(pair, member):
    primary, standby = pair
    assert standby.get("/healthz")[0] == 200
    assert standby.get("/readyz")[0] == standby.post("/api/commands", {"do": "wait"})[0] == 503
    assert not is_open(standby.fix_port)
    with member.trading():
        primary.kill()
        primary.data.rename(primary.folder / "lost")
        eventually(lambda: is_ready(standby))
    close_and_audit(pair, standby, member)


def test_the_primary_is_frozen_and_woken_after_the_takeover(pair, member):
    primary, standby = pair
    with member.trading():
        primary.process.send_signal(signal.SIGSTOP)
        eventually(lambda: is_ready(standby))
    # All this waits for it in the kernel, and its heartbeats are overdue.
    with (
        socket.socket(type=socket.SOCK_DGRAM) as feed,
        socket.create_connection(("127.0.0.1", primary.fix_port)) as fix,
    ):
        feed.bind(("127.0.0.1", primary.tops_port))
        feed.settimeout(5)
        new_sender = feed.recvfrom(2048)[1]
        primary.process.send_signal(signal.SIGCONT)
        assert not is_ready(primary)
        primary.await_log("following a day")
        with suppress(ConnectionError):
            assert fix.recv(100) == b""
        feed.setblocking(False)
        with suppress(BlockingIOError):
            while True:
                assert feed.recvfrom(2048)[1] == new_sender
    assert "stepped down" in primary.log() and not is_open(primary.fix_port)
    close_and_audit(pair, standby, member)
    eventually(lambda: events_in(primary.data, "trade"))  # it is a standby now


def test_the_primary_is_killed_during_the_closing_auction(pair, member):
    primary, standby = pair
    member.send_pairs(1_000)
    member.await_answers()
    assert primary.post("/api/clock", {"to": "15:59:59.9", "speed": 1})[0] == 200
    member.wait_until(lambda: len(member.reports) > member.sent)  # the first of the fills
    primary.kill()
    eventually(lambda: is_ready(standby))
    standby.post("/api/clock", {"speed": 0})
    close_and_audit(pair, standby, member)


def test_the_streams_leader_is_killed_and_then_the_quorum_is_lost(servers, pair, tmp_path):
    stream = stream_of(pair.primary)
    with Trader(tmp_path, pair.primary.fix_port, standby=pair.standby.fix_port) as member:
        with member.trading():
            leader = servers.leader(stream)
            servers.kill(leader)
        member.send_pairs(1)
        member.await_answers()

        second = min(servers.processes)
        servers.kill(second)
        answered = len(member.reports)
        member.send_pairs(5)
        eventually(lambda: "no quorum" in pair.primary.get("/readyz")[1].get("error", ""))
        time.sleep(0.5)
        assert len(member.reports) == answered
        assert pair.primary.post("/api/commands", {"do": "wait"})[0] == 503
        assert "no quorum" in pair.primary.log() and not is_ready(pair.standby)

        servers.start(leader)
        servers.start(second)
        member.await_answers()
        close_and_audit(pair, eventually(lambda: next(filter(is_ready, pair), None)), member)
