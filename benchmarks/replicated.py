"""The replicated journal beside the local one, with three NATS servers on this machine."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

from benchmarks.harness import Figure, interleaved
from benchmarks.latency import one_at_a_time
from benchmarks.member import Member
from benchmarks.servers import SYMBOLS, scratch, venue
from benchmarks.throughput import new_orders
from tests.venue.cluster.support import KEEP_ORDERS, NatsServers, Pair, eventually, is_open

CLOCK = "--clock", "2026-01-05T10:00:00"
JOURNALS = {
    "Local, synced": None,
    "Three replicas": "2m",  # NATS's default sync_interval
    "Three replicas, synced": "always",
}


def on_journal(name: str, run: Callable[[int], float]) -> float:
    sync = JOURNALS[name]
    if sync is None:
        with venue() as server:
            return run(server.fix_port)
    with (
        scratch() as folder,
        NatsServers(folder, 3, sync=sync) as servers,
        venue(servers.journal()) as server,
    ):
        return run(server.fix_port)


def pipelined(orders: list[str], port: int) -> float:
    with Member(port) as member:
        return len(orders) / member.pipeline(member.render(orders))


def takeover(orders: list[str]) -> tuple[float, float]:
    """Seconds from SIGKILL until the standby's FIX port opens, and journal bytes an order."""
    with scratch() as folder, NatsServers(folder, 3) as servers:
        settings = servers.journal() + KEEP_ORDERS
        with Pair(folder, *CLOCK, settings=settings, symbols=SYMBOLS) as pair:
            with Member(pair.primary.fix_port) as member:
                member.pipeline(member.render(orders))
                started = time.perf_counter()
                pair.primary.kill()
            eventually(lambda: is_open(pair.standby.fix_port))
            seconds = time.perf_counter() - started
            size = sum(path.stat().st_size for path in pair.standby.data.glob("*.journal"))
    return seconds, size / len(orders)


def measure() -> Iterator[Figure]:
    orders = new_orders(200_000)
    for label, unit, run in (
        ("pipelined", "orders/s", partial(pipelined, orders)),
        ("one at a time, p50", "µs", partial(one_at_a_time, count=2_000)),
    ):
        contenders = {name: partial(on_journal, name, run) for name in JOURNALS}
        for name, value in interleaved(contenders, 3).items():
            yield Figure(f"{name}: {label}", value, unit)
    seconds, sizes = zip(*(takeover(orders[:50_000]) for _ in range(3)), strict=True)
    yield Figure("Takeover after 50,000 orders: the slowest of 3", max(seconds), "s", at_most=5)
    yield Figure(
        "Journal for each order, with its reports and feeds", statistics.median(sizes), "bytes"
    )
