"""One of three NATS servers is silent or cut off, or the primary itself stands still."""

import json
import shutil
import signal
import time

import pytest

from tests.peers.quickfix_member import QuickFixMember
from tests.venue.cluster.support import (
    KEEP_ORDERS,
    NatsServers,
    Pair,
    eventually,
    is_ready,
    stream_of,
)
from tests.venue.support import CROSSBOOK

PAUSED = "--clock", "2026-01-05T15:45:00", "--speed", "0"
BID = {54: 1, 38: 100, 44: "10.00"}
SICK = 0


@pytest.mark.skipif(not shutil.which("openssl"), reason="it needs openssl")
@pytest.mark.parametrize(
    ("fault", "leaders"), [("silent", SICK), ("cut off", SICK), ("routes closed", 1)]
)
def test_the_pair_carries_on_through_other_servers(tmp_path, fault, leaders):
    with NatsServers(tmp_path / "nats", 3, tls=True, proxied=True) as servers:
        stream = servers.new_stream(leaders, leaders)
        # Both are told of the sick server alone, so both begin there and must discover the others.
        settings = servers.journal(stream=stream, nats=[servers.urls[SICK]], lease_seconds=10)
        with (
            Pair(tmp_path, *PAUSED, settings=settings + KEEP_ORDERS) as pair,
            QuickFixMember(tmp_path, pair.primary.fix_port) as member,
        ):
            primary, standby = pair
            member.order("before", BID)
            member.wait_until(lambda: member.reports)
            with servers.sick(SICK, fault):
                member.order("after", BID)
                member.wait_until(lambda: len(member.reports) == 2)
                assert "stepped down" not in primary.log() and '"serving"' not in standby.log()

                assert primary.stop() == 0
                assert standby.await_serving().get("/api/symbols/ZIEXT/orders")[1]["total"] == 2

                primary.config.write_text(servers.journal(stream=stream))  # the sick one is first
                primary.launch()
                primary.await_log("following a day")
            assert [report[11] for report in member.reports] == ["before", "after"]


def lease_seconds(servers, server):
    async def read(client):
        bucket = await client.jetstream().key_value(f"{stream_of(server)}-lease")
        return json.loads((await bucket.get("primary")).value)["seconds"]

    return servers.ask(read)


def test_a_long_step_costs_neither_a_primary_nor_its_successor_the_lease(one_server, tmp_path):
    pair = Pair(tmp_path, *PAUSED, settings=one_server.journal(lease_seconds=1) + KEEP_ORDERS)
    primary, standby = pair
    large_book = "import crossbook.venue.cluster.primary as p; p.SECONDS_AN_ORDER = 60; "
    slow_takeover = (
        "import time; from crossbook.venue.cluster.replica import Replica as R; h = R.hand_over; "
        "import structlog; R.hand_over = lambda self: structlog.get_logger().info('slow') "
        "or time.sleep(1) or h(self); "
    )
    primary.command = [*CROSSBOOK[:2], large_book + CROSSBOOK[2]]
    standby.command = [*CROSSBOOK[:2], large_book + slow_takeover + CROSSBOOK[2]]
    with pair:
        with QuickFixMember(tmp_path, primary.fix_port) as member:
            member.order("rests", BID)
            eventually(lambda: lease_seconds(one_server, primary) > 60)
        primary.process.send_signal(signal.SIGSTOP)
        time.sleep(2)
        primary.process.send_signal(signal.SIGCONT)
        assert is_ready(primary) and "slow" not in standby.log()

        assert primary.stop() == 0
        standby.await_log("slow")
        assert lease_seconds(one_server, standby) > 60
        assert is_ready(standby.await_serving())
