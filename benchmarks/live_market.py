"""A venue of 3,400 listed symbols at speed 1, with simulated traders and without."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.sharedctypes import SynchronizedArray
from multiprocessing.synchronize import Event
from typing import NamedTuple

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.fairness import MIB, SESSIONS, WHOLE_MARKET, Bystander, forking, meanwhile
from benchmarks.harness import DAY, Figure, percentile
from benchmarks.servers import _feed_socket, scratch
from crossbook.engine.times import SECOND
from crossbook.inputs.values import parse_time
from tests.venue.support import Server

POLL_SECONDS = 0.05
ALONE_SECONDS = 2  # before the member logs on, since its own orders take much of a core
IDLE_SECONDS = 0.4
PATIENCE_SECONDS = 300
COUNTED = ("orders", "cancels", "replaces")  # the venue keeps no count of away quotes and sales


class Stretch(NamedTuple):
    clock: str
    seconds: int  # of the member's orders


# With traders, and then without. An empty venue has no backlog to build up, so it needs less time.
STRETCHES = {
    "Midday": (Stretch("12:30:00", 5), Stretch("12:30:00", 3)),
    "The open": (Stretch("09:29:55", 10), Stretch("09:29:57", 3)),
    "The close": (Stretch("15:59:30", 38), Stretch("15:59:57", 3)),
}


def in_seconds(time_of_day: str) -> float:
    return parse_time(time_of_day) / SECOND


def market_time(server: Server) -> float:
    """While the venue has work that is due, its clock shows how far the engine has come."""
    return in_seconds(server.get("/api/clock")[1]["at"])


def metrics(server: Server) -> dict[str, float]:
    families = text_string_to_metric_families(server.get("/metrics")[1])
    return {sample.name: sample.value for family in families for sample in family.samples}


def wait_until(what: str, has_happened: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not has_happened():
        assert time.monotonic() < deadline, f"the venue never {what}"
        time.sleep(POLL_SECONDS)


class PatientServer(Server):
    """It serves once its traders have reached the clock, which can outlast a test's patience."""

    def await_serving(self) -> Server:
        try:
            wait_until("served", lambda: self.process.poll() is not None or "serving" in self.log())
        except BaseException:
            self.kill()
            raise
        return super().await_serving()


@contextmanager
def paused_venue(clock: str, *options: str) -> Iterator[Server]:
    with scratch() as folder, _feed_socket() as tops, _feed_socket() as deep:
        arguments = ["--clock", f"{DAY.date}T{clock}", "--speed", 0, *options]
        server = PatientServer(folder, *arguments, settings=SESSIONS, symbols=WHOLE_MARKET)
        server.environ = {"CROSSBOOK_JOURNAL_PREWRITE_MIB": "16"}  # the shipped default
        server.tops_port, server.deep_port = (feed.getsockname()[1] for feed in (tops, deep))
        with server:
            wait_until("reached its clock", lambda: market_time(server) >= in_seconds(clock))
            yield server


def is_idle(server: Server) -> bool:
    """After the start, the public page reads the day so far with all the time that is spare."""
    before = metrics(server)
    time.sleep(IDLE_SECONDS)
    return core_share(before, metrics(server), IDLE_SECONDS) < 10


def watch_lag(server: Server, ahead: float, lags: SynchronizedArray, stop: Event) -> None:
    """Keeps the worst and the latest. Each includes the way back of the HTTP answer."""
    while not stop.wait(POLL_SECONDS):
        reached = market_time(server)
        lag = time.perf_counter() + ahead - reached
        lags[:] = [max(lags[0], lag), lag]


def core_share(before: dict[str, float], after: dict[str, float], seconds: float) -> float:
    return (
        100 * (after["process_cpu_seconds_total"] - before["process_cpu_seconds_total"]) / seconds
    )


def through(name: str, stretch: Stretch, *options: str) -> Iterator[Figure]:
    start = time.perf_counter()
    with paused_venue(stretch.clock, *options) as server:
        ready = time.perf_counter() - start
        wait_until("came to rest", partial(is_idle, server))
        idle = time.perf_counter() - start - IDLE_SECONDS
        lags = forking.Array("d", 2)
        paused = metrics(server)
        start = time.perf_counter()
        server.post("/api/clock", {"speed": 1})
        with meanwhile(partial(watch_lag, server, in_seconds(stretch.clock) - start, lags)):
            time.sleep(ALONE_SECONDS)
            before, joined = metrics(server), time.perf_counter()
            with Bystander(server) as bystander:
                times = bystander.round_trips(stretch.seconds)
                after, seconds = metrics(server), time.perf_counter() - joined
    alone = core_share(paused, before, joined - start)
    yield Figure(f"{name}: ready after", ready, "s")
    yield Figure(f"{name}: idle after", idle, "s")
    yield Figure(f"{name}: lag, worst", lags[0] * 1e3, "ms")
    yield Figure(f"{name}: lag, at the end", lags[1] * 1e3, "ms")
    yield Figure(f"{name}: share of a core, before the member", alone, "%")
    yield Figure(f"{name}: share of a core, with it", core_share(before, after, seconds), "%")
    if options:
        totals = [f"crossbook_{kind}_total" for kind in COUNTED]
        sent = sum(after[total] - before[total] for total in totals) - len(times)
        yield Figure(f"{name}: traders' orders, cancels and replaces", sent / seconds, "a second")
    yield Figure(f"{name}: round trip, p50", percentile(times, 0.5), "ms")
    yield Figure(f"{name}: round trip, p99", percentile(times, 0.99), "ms", at_most=10)
    yield Figure(f"{name}: round trip, worst", times[-1], "ms", at_most=250)
    yield Figure(f"{name}: resident memory", after["process_resident_memory_bytes"] / MIB, "MiB")


def figures() -> Iterator[Figure]:
    for name, (busy, empty) in STRETCHES.items():
        yield from through(name, busy, "--market")
        yield from through(f"{name}, no market", empty)
