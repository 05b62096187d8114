"""How long orders wait when one of three NATS servers goes silent, or is cut off from its peers."""

import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import count

from benchmarks.harness import PRICE, Figure
from benchmarks.member import ACCEPTED, Member, order
from benchmarks.servers import SYMBOLS, scratch
from tests.venue.cluster.support import NatsServers, Pair

CLOCK = "--clock", "2026-01-05T10:00:00"
SICK, HEALTHY = 0, 1
FAULTS = {
    "silent": ("silent", False),
    "silent, over TLS": ("silent", True),
    "cut off": ("cut off", False),
}
WATCH_SECONDS = 3.0  # longer than the lease, since orders flow until that runs out
STALL_SECONDS = 0.25
PAUSE_SECONDS = 0.02
NEVER_SECONDS = 15.0  # the figure if no answer comes, or the member is disconnected


def seconds_to_resume(
    fault: str, tls: bool, leaders: tuple[int, int], first_servers: tuple[int, int] = (SICK, SICK)
) -> float:
    """`leaders` are the stream's and the lease's; `first_servers` the primary's and standby's."""
    with scratch() as folder, NatsServers(folder, 3, tls=tls, proxied=fault != "silent") as servers:
        stream = servers.new_stream(*leaders)
        pair = Pair(folder, *CLOCK, symbols=SYMBOLS)
        for server, number in zip(pair, first_servers, strict=True):
            journal = servers.journal(stream=stream, nats=[servers.urls[number]])
            server.config.write_text(server.config.read_text() + journal)
        with pair, Member(pair.primary.fix_port) as member, servers.sick(SICK, fault):
            member.socket.settimeout(NEVER_SECONDS)
            with suppress(OSError, AssertionError):
                return _end_of_last_stall(member)
    return NEVER_SECONDS


def _end_of_last_stall(member: Member) -> float:
    began, resumed, ids = time.perf_counter(), 0.0, count()
    while (sent := time.perf_counter()) < began + min(
        NEVER_SECONDS, max(WATCH_SECONDS, resumed + 1)
    ):
        [message] = member.render([order(f"o{next(ids)}", "ZIEXT", True, 100, PRICE)])
        member.socket.sendall(message)
        member.expect(1, ACCEPTED)
        answered = time.perf_counter()
        if not resumed or answered - sent > STALL_SECONDS:
            resumed = answered - began
        time.sleep(PAUSE_SECONDS)
    return resumed


def figures() -> Iterator[Figure]:
    for name, (fault, tls) in FAULTS.items():
        for role, leader in ("a follower", HEALTHY), ("the leader", SICK):
            seconds = seconds_to_resume(fault, tls, (leader, leader))
            measure = f"Trading resumes after the primary's NATS server, {role}, is {name}"
            yield Figure(measure, seconds, "s", at_most=10)
