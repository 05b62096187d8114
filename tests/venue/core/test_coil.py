"""The access delay of a live venue: docs/instability.md and docs/limits.md."""

import json

import pytest

from crossbook.engine.times import SECOND
from crossbook.marketdata.transport import decode_segment
from crossbook.venue.cluster.flow_control import FlowControl
from crossbook.venue.core.coil import Coil, Fibre
from crossbook.venue.settings.loader import load_settings
from tests.tools.command_line import run
from tests.venue.core.test_live_scenario import order, written
from tests.venue.rig import Rig, events_in
from tests.venue.simulation.member import Member, Wire

US = 1_000
KIB = 1024
DELAYS = {"inbound_delay_seconds": 0.00035, "outbound_delay_seconds": 0.000037}


class DelayedRig(Rig):
    def __init__(self, data, wall="2026-01-05T10:00:00", rules=DELAYS, **settings):
        super().__init__(data, wall, rules=rules, **settings)
        self.packets = []

    def send(self, datagrams):
        self.packets += [decode_segment(data) for _, data in datagrams]

    def wait(self, ns):
        """Like a driver, it runs the core only when that asks."""
        end = self.now + ns
        self.run()
        while not self.core.ended and self.now + self.core.wait_ns() <= end:
            self.now += self.core.wait_ns()
            self.run()
        self.now = end

    def member(self, member=None):
        member = self.log_on(member)
        self.wait(2_000 * US)
        assert member.logged_on
        self.packets.clear()
        return member


@pytest.fixture
def rig(tmp_path):
    return DelayedRig(tmp_path / "data").start()


@pytest.mark.parametrize("options", [{}, {"clock": "10:00:00", "speed": 0}])
@pytest.mark.parametrize(("inbound", "outbound"), [(350, 350), (350, 37), (350, 0), (0, 37)])
def test_each_way_takes_its_delay_even_while_paused(tmp_path, options, inbound, outbound):
    rules = {"inbound_delay_seconds": inbound / 1e6, "outbound_delay_seconds": outbound / 1e6}
    rig = DelayedRig(tmp_path, rules=rules).start(**options)
    member = rig.member()
    rig.order(member, "a")
    rig.wait((inbound + outbound) * US - 1)
    assert (member.reports, rig.packets) == ([], [])
    assert len(events_in(rig.data, "accepted")) == (1 if outbound else 0)
    rig.wait(1)
    assert len(member.reports) == 1 and len(rig.packets) == 2


def test_the_operator_overtakes_a_member(rig):
    rig.order(rig.member(), "a")
    rig.wait(349 * US)
    rig.do("order", id="b", symbol="ZIEXT", side="buy", qty=100, price="10.00")
    rig.wait(SECOND)
    assert [(e["id"], e["at"]) for e in events_in(rig.data, "accepted")] == [
        ("b", "10:00:00.002349000"),
        ("CB1", "10:00:00.002350000"),
    ]


def test_heartbeats_do_not_overtake_the_packets_before_them(rig):
    rig.wait(2 * SECOND)
    rig.packets.clear()
    rig.core.tick()
    assert rig.packets == []
    rig.wait(37 * US)
    assert [packet.messages for packet in rig.packets] == [[], []]


def test_a_loss_comes_after_a_burst_that_takes_many_turns(rig):
    member = rig.member()
    terms = {21: 1, 55: "ZIEXT", 54: 1, 38: 100, 40: 2, 44: "10.00", 60: member.stamp()}
    for number in range(6_000):
        member.send("D", {11: number, **terms})
    wire = member.wire
    member.drop()
    wire.peer.receive(bytes(wire.to_venue))
    wire.peer.lost()
    rig.wait(349 * US)
    assert rig.core.sequencer.gateway.connected == 1
    rig.wait(SECOND)
    assert (rig.core.context.stats.orders, rig.core.sequencer.gateway.connected) == (6_000, 0)


@pytest.mark.parametrize("lost_after", [100, 360], ids=["the order", "its report"])
def test_a_member_recovers_what_a_crash_loses(rig, lost_after):
    member = rig.member()
    rig.order(member, "a")
    rig.wait(lost_after * US)
    rig.kill()
    assert member.reports == []
    rig.start().member(member)
    assert [report[11] for report in member.reports if report[150] == "0"] == ["a"]
    assert len(events_in(rig.data, "accepted")) == 1


def test_a_stop_waits_for_the_logout_and_the_last_packets(rig):
    member = rig.member()
    wire = member.wire
    rig.do("order", id="b", symbol="ZIEXT", side="buy", qty=100, price="10.00")
    rig.core.stop()
    rig.wait((37 + 350 + 37) * US - 1)  # the Logout, its answer and the close
    assert not (member.logged_on or wire.closed or rig.core.stopped)
    records = rig.core.sequencer.records
    rig.core.tick()
    rig.wait(1)
    assert wire.closed and rig.core.stopped and len(rig.packets) == 2
    assert rig.core.sequencer.finished and rig.core.sequencer.records == records


def test_a_failure_closes_the_sockets_and_sends_no_more(rig):
    member = rig.member()
    rig.order(member, "a")
    rig.wait(360 * US)
    rig.core.fail(RuntimeError())
    assert member.wire.closed and not member.wire.to_member and not rig.packets


def test_a_new_day_has_its_own_delays_and_follows_the_old_days_packets(tmp_path):
    undelayed = load_settings(None, {}, {"journal": {"prewrite_mib": 0}})
    rig = DelayedRig(tmp_path).start(lambda: undelayed, clock="10:00:00", speed=0)
    member = rig.member()
    rig.core.set_clock(rig.now + 24 * 3600 * SECOND, 0.0, lambda: None)
    rig.wait(2_000 * US)
    assert rig.core.day.header.date == "2026-01-06" and member.wire is None
    sessions = [packet.session for packet in rig.packets]
    assert sessions == sorted(sessions) and len(set(sessions)) == 2
    assert rig.log_on().logged_on  # at once


def test_the_lease_is_checked_as_output_leaves(rig):
    leases = [True]
    flow_control = FlowControl(rig.core, lambda: leases[-1])
    wire = Wire(1 << 30)
    Member("MEMBER1", lambda: rig.now).log_on(wire)
    flow_control.connect(wire, "127.0.0.1").receive(bytes(wire.to_venue))
    rig.wait(360 * US)
    leases.append(False)
    rig.wait(SECOND)
    assert not wire.to_member
    leases.append(True)
    flow_control.reopen()
    assert b"35=A" in wire.to_member


def test_an_export_is_not_delayed_again(rig, tmp_path):
    rig.order(rig.member(), "a")
    rig.wait(SECOND)
    (tmp_path / "export").write_text(run("journal", "export", rig.data).out)
    replayed = [json.loads(line) for line in run("replay", tmp_path / "export", "--json").lines]
    assert replayed == events_in(rig.data)
    again = DelayedRig(tmp_path / "again").start(clock="10:01:00", scenario=tmp_path / "export")
    assert [event["at"] for event in events_in(again.data, "accepted")] == ["10:00:00.002350000"]


@pytest.mark.parametrize("killed_at", [100, 400])
def test_a_scenarios_order_arrives_once_across_a_restart_with_other_settings(tmp_path, killed_at):
    scenario = written(tmp_path / "s", order("a", at="10:00:00"))
    rig = DelayedRig(tmp_path / "data").start(clock="10:00:00", speed=0, scenario=scenario)
    rig.core.set_clock(rig.now + killed_at * US, 0.0, lambda: None)
    rig.run()
    rig.kill()
    rig = Rig(rig.data).start(scenario=scenario)
    rig.jump("2026-01-05T10:01:00")
    answers = [(e["event"], e["at"]) for e in events_in(rig.data) if "id" in e]
    assert answers == [("accepted", "10:00:00.000350000")]


class Bench:
    """A coil of 350 µs each way, with one connection and itself as the gateway."""

    def __init__(self, window=1 << 30):
        self.now = 0
        self.heard, self.packets = [], []
        self.coil = Coil(lambda: self.now, self.packets.extend, lambda: None)
        self.coil.set_delays(350 * US, 350 * US)
        self.socket = Wire(window)
        self.fibre = Fibre(self.coil, self.socket, lambda link: self)

    def receive(self, data):
        self.heard.append(data)

    def writable(self):
        self.heard.append("writable")

    def lost(self):
        self.heard.append("lost")

    def wait(self, us):
        self.now += us * US
        self.coil.deliver_input()
        self.coil.deliver_output()


@pytest.mark.parametrize(("size", "count"), [(KIB, 256), (1, 2 * KIB)])
def test_a_full_coil_holds_the_socket(size, count):
    bench = Bench()
    for _ in range(count):
        assert not bench.socket.held
        bench.fibre.receive(bytes(size))
    assert bench.socket.held
    bench.wait(350)
    assert bench.heard == [bytes(size * count)] and not bench.socket.held


def test_what_has_arrived_waits_while_the_gateway_holds_its_input():
    bench = Bench()
    bench.fibre.receive(b"a")
    bench.fibre.lost()
    bench.fibre.hold_input(True)
    bench.wait(350)
    assert bench.heard == [] and bench.socket.held and not bench.coil.is_carrying
    bench.fibre.hold_input(False)
    assert bench.heard == [] and bench.coil.wait_ns() == 0
    bench.wait(0)
    assert bench.heard == [b"a", "lost"]


def test_a_full_coil_or_a_full_socket_stops_the_writer():
    bench = Bench(window=300 * KIB)
    assert [bench.fibre.write(bytes(128 * KIB)) for _ in range(2)] == [True, False]
    bench.wait(350)
    assert bench.heard == ["writable"] and bench.fibre.write(bytes(128 * KIB))
    bench.wait(350)
    assert not bench.fibre.write(b"a")
    bench.wait(350)
    assert bench.heard == ["writable"]
    bench.fibre.writable()
    assert bench.heard == ["writable"] * 2


def test_a_close_follows_the_bytes_before_it_and_an_abort_loses_them():
    closed, aborted, stranger = Bench(), Bench(), Bench()
    closed.fibre.write(b"a")
    closed.fibre.close()
    aborted.fibre.write(b"a")
    aborted.fibre.abort()
    stranger.fibre.close()
    assert [each.socket.closed for each in (closed, aborted, stranger)] == [False, True, True]
    closed.wait(350)
    aborted.wait(350)
    assert closed.socket.closed and closed.socket.to_member == b"a"
    assert aborted.socket.to_member == b""


def test_the_oldest_packets_are_dropped_from_a_full_coil():
    bench = Bench()
    bench.coil.send(list(range(131_072 + 5)))
    bench.wait(350)
    assert (bench.coil.dropped, bench.packets[0], len(bench.packets)) == (5, 5, 131_072)
