"""One order's round trip: one at a time, and at offered rates."""

import os
import socket
import statistics
import time
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import PRICE, Figure, interleaved, percentile
from benchmarks.member import Member, order
from benchmarks.servers import is_isolated, listening, scratch
from crossbook.engine.prices import CENT

END = b"\x0110="
WARM_UP = 500
SECONDS_AT_EACH_RATE = 3


def passive_orders(member: Member, count: int) -> list[bytes]:
    """None trades, so each has exactly one answer."""
    prices = (PRICE + (1 + n % 50) * (CENT if n % 2 else -CENT) for n in range(count))
    return member.render(order(f"o{n}", "ZIEXT", p < PRICE, 100, p) for n, p in enumerate(prices))


def one_at_a_time(port: int, logon: bool = True, count: int = 5_000) -> float:
    """The median, in microseconds."""
    times = []
    with Member(port, heartbeat=30 * logon) as member:
        for message in passive_orders(member, WARM_UP + count):
            start = time.perf_counter()
            member.socket.sendall(message)
            while END not in member.socket.recv(4096)[-8:]:
                pass
            times.append(time.perf_counter() - start)
    return statistics.median(times[WARM_UP:]) * 1e6


def at_rate(port: int, rate: int) -> list[float]:
    """Sorted microseconds, each from when its order was due, so a stall counts in full."""
    times: list[float] = []
    with Member(port) as member:
        messages = passive_orders(member, WARM_UP + rate * SECONDS_AT_EACH_RATE)
        member.pipeline(messages[:WARM_UP])
        messages = messages[WARM_UP:]
        member.socket.setblocking(False)
        sent, unsent, tail = 0, b"", b""
        start = time.perf_counter()
        while len(times) < len(messages):
            elapsed = time.perf_counter() - start
            assert elapsed < 20 * SECONDS_AT_EACH_RATE, "the server fell too far behind"
            due = min(len(messages), int(elapsed * rate) + 1)
            unsent += b"".join(messages[sent:due])
            sent = due
            try:
                if unsent:
                    unsent = unsent[member.socket.send(unsent) :]
                data = tail + member.socket.recv(1 << 20, socket.MSG_DONTWAIT)
            except BlockingIOError:
                continue
            elapsed = time.perf_counter() - start
            for _ in range(data.count(b"\x01150=0\x01")):
                times.append((elapsed - len(times) / rate) * 1e6)
            tail = data[-6:]
    return sorted(times)


def tails(names: list[str], rate: int, rounds: int) -> Iterator[Figure]:
    """The contenders take turns, and each percentile is the median of the rounds'."""
    runs: dict[str, list[list[float]]] = {name: [] for name in names}
    for name in names * rounds:
        with listening(name) as port:
            runs[name].append(at_rate(port, rate))

    def typical(name: str, share: float) -> float:
        return statistics.median(percentile(times, share) for times in runs[name])

    for name in names:
        for label, share in (("p50", 0.5), ("p99", 0.99), ("p99.9", 0.999)):
            yield Figure(f"{name} at {rate:,}/s: {label}", typical(name, share), "µs")
    if "QuickFIX" in names:
        ratio = typical("Crossbook unsynced", 0.99) / typical("QuickFIX", 0.99)
        yield Figure(f"Crossbook unsynced / QuickFIX at {rate:,}/s: p99", ratio, "x", at_most=1)


def one_sync() -> float:
    """The disk's part: the median microseconds to write and sync a record in a prewritten file."""
    times = []
    with scratch() as folder, open(f"{folder}/file", "wb", buffering=0) as file:
        file.write(bytes(1 << 20))
        os.fsync(file.fileno())
        for number in range(1_000):
            start = time.perf_counter()
            os.pwrite(file.fileno(), b"x" * 700, number * 700)
            os.fdatasync(file.fileno())
            times.append(time.perf_counter() - start)
    return statistics.median(times) * 1e6


def round_trip(name: str) -> float:
    with listening(name) as port:
        return one_at_a_time(port, logon="echo" not in name)


def measure() -> Iterator[Figure]:
    names = ["uvloop echo", "Crossbook unsynced", "Crossbook synced", *["QuickFIX"] * is_isolated()]
    contenders = {name: partial(round_trip, name) for name in names}
    medians = interleaved({**contenders, "One sync alone": one_sync}, 5)
    for name, median in medians.items():
        yield Figure(f"{name}: p50", median, "µs")
    ratio = medians["Crossbook unsynced"] / medians["uvloop echo"]
    yield Figure("Crossbook unsynced / echo", ratio, "x", at_most=3)
    if "QuickFIX" in medians:
        ratio = medians["Crossbook synced"] / medians["QuickFIX"]
        yield Figure("Crossbook synced / QuickFIX", ratio, "x", at_most=1)
        ratio = medians["Crossbook unsynced"] / medians["QuickFIX"]
        yield Figure("Crossbook unsynced / QuickFIX", ratio, "x", at_most=0.5)
    yield from tails([*names[1:], "Crossbook unsynced, not polling"], 2_000, rounds=5)
    yield from tails(names[1:3], 20_000, rounds=3)
