"""One member's round trips, while another member, a visitor or a server does its worst."""

import multiprocessing
import select
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import pairwise
from multiprocessing.synchronize import Event

from benchmarks import sick_servers
from benchmarks.auctions import CROSS_ORDERS, cross_orders
from benchmarks.greedy import (
    GREEDS,
    IOC,
    ON_CLOSE,
    Greed,
    bids_that_expire_in_turn,
    flicker,
    two_kinds_of_pegs,
)
from benchmarks.harness import PRICE, Figure, percentile
from benchmarks.member import ACCEPTED, Member, order
from benchmarks.servers import venue
from benchmarks.visitors import VISITORS
from tests.venue.support import Server

RATE = 500
SECONDS = 10
SYMBOLS = "symbol,previous_close\nZIEXT,100.00\nZEXIT,100.00\n"
WHOLE_MARKET = SYMBOLS + "".join(f"S{number},100.00\n" for number in range(3_398))
SESSIONS = "".join(
    f'[[fix.sessions]]\ncomp_id = "{name}"\n' for name in ("OTHER", "OWNER", "GREEDY")
)
FILLED = b"\x01150=2\x01"
MIB = 1 << 20

forking = multiprocessing.get_context("fork")


class Bystander(Member):
    """It sends orders in ZEXIT at a steady rate, and times each from when it was due."""

    def __init__(self, server: Server) -> None:
        super().__init__(server.fix_port, "OTHER")
        self.filled_at = 0.0

    def round_trips(self, seconds: float = SECONDS) -> list[float]:
        """Sorted milliseconds."""
        ids = (f"b{number}" for number in range(int(RATE * seconds)))
        messages = self.render(order(id, "ZEXIT", True, 100, PRICE // 2, IOC) for id in ids)
        times: list[float] = []
        sent, tail, start = 0, b"", time.perf_counter()
        while len(times) < len(messages):
            elapsed = time.perf_counter() - start
            assert elapsed < 10 * seconds, "the venue fell too far behind"
            due = min(len(messages), int(elapsed * RATE) + 1)
            self.socket.sendall(b"".join(messages[sent:due]))
            sent = due
            if select.select([self.socket], [], [], 1 / RATE - elapsed % (1 / RATE))[0]:
                data = tail + self.socket.recv(MIB)
                elapsed = time.perf_counter() - start
                for _ in range(data.count(ACCEPTED)):
                    times.append((elapsed - len(times) / RATE) * 1e3)
                if FILLED in data:
                    self.filled_at = time.perf_counter()
                tail = data[1 - len(ACCEPTED) :]
        return sorted(times)


@contextmanager
def meanwhile(work: Callable[[Event], None]) -> Iterator[None]:
    """In another process, so that it cannot hold up the bystander's own thread."""
    stop = forking.Event()
    process = forking.Process(target=work, args=[stop])
    process.start()
    try:
        yield
    finally:
        stop.set()
        process.join(2)
        process.kill()


def flood(connection: socket.socket, data: bytes, stop: Event) -> None:
    """It reads all that it is sent, as a member must to stay connected."""

    def send() -> None:
        with suppress(OSError):
            connection.sendall(data)

    threading.Thread(target=send, daemon=True).start()
    while not stop.is_set():
        if select.select([connection], [], [], 0.1)[0]:
            assert connection.recv(MIB), "the greedy member was disconnected"


def peak_mib(server: Server) -> float:
    with open(f"/proc/{server.process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def journal_mib(server: Server) -> float:
    return sum(path.stat().st_size for path in server.data.glob("*.journal")) / MIB


def judged(name: str, times: list[float], server: Server) -> Iterator[Figure]:
    yield Figure(f"{name}: p99", percentile(times, 0.99), "ms", at_most=10)
    yield Figure(f"{name}: worst", times[-1], "ms", at_most=250)
    yield Figure(f"{name}: peak memory", peak_mib(server), "MiB", at_most=2_048)


@contextmanager
def greedy_member(greed: Greed, server: Server) -> Iterator[None]:
    with Member(server.fix_port, "GREEDY") as member, Member(server.fix_port, "OWNER") as another:
        owner = another if greed.book_is_anothers else member
        if book := owner.render(greed.book()):
            owner.pipeline(book)
        data = b"".join(member.render(greed.flood()))
        if greed.moves_to:
            server.post("/api/clock", {"to": greed.moves_to})
        server.post("/api/clock", {"speed": 1})
        if greed.hangs_up:
            member.socket.close()
            yield
        else:
            with meanwhile(partial(flood, member.socket, data)):
                yield


def beside_a_member(name: str, greed: Greed) -> Iterator[Figure]:
    symbols = WHOLE_MARKET if greed.whole_market else SYMBOLS
    with venue(SESSIONS + greed.session, greed.clock, 0, symbols) as server:
        with greedy_member(greed, server), Bystander(server) as bystander:
            yield from judged(name, bystander.round_trips(), server)
        if greed.session:
            yield Figure(f"{name}: journal", journal_mib(server), "MiB")


def beside_a_visitor(name: str, visitor: Callable[[Server, Event], None]) -> Iterator[Figure]:
    with (
        venue(SESSIONS, symbols=WHOLE_MARKET) as server,
        meanwhile(partial(visitor, server)),
    ):
        time.sleep(1)  # so that the bystander has to log on through it
        with Bystander(server) as bystander:
            yield from judged(name, bystander.round_trips(), server)


def through_the_close(greed: Greed) -> tuple[list[float], float]:
    """The bystander's round trips, and how many milliseconds late its on-close order filled."""
    with venue(SESSIONS, "15:45:00", 0, SYMBOLS) as server, Bystander(server) as bystander:
        bystander.pipeline(bystander.render([order("c", "ZEXIT", True, 100, 0, ON_CLOSE)]))
        terms = {"symbol": "ZEXIT", "side": "sell", "qty": 100, "tif": "on_close"}
        server.post("/api/commands", {"do": "order", "id": "sale", **terms})
        with greedy_member(greed, server):
            now = server.get("/api/clock")[1]["at"]
            closes_at = time.perf_counter() + 60 - float(now.rpartition(":")[2])
            times = bystander.round_trips(6)
    assert bystander.filled_at, "the close was skipped"
    return times, (bystander.filled_at - closes_at) * 1e3


def longest_silences(greed: Greed, seconds: float = 12) -> list[float]:
    """Towards an idle member with a HeartBtInt of 1, and on TOPS."""
    with (
        venue(SESSIONS, "15:45:00", 0, SYMBOLS) as server,
        greedy_member(greed, server),
        Member(server.fix_port, "OTHER", heartbeat=1) as idle,
    ):
        start = time.perf_counter()
        heard = {idle.socket: [start], server.feeds[0]: [start]}
        while time.perf_counter() < start + seconds:
            idle.socket.sendall(idle.render(["0|112=idle"])[0])
            for line in select.select(list(heard), [], [], 0.5)[0]:
                assert line.recv(MIB), "the idle member was disconnected"
                heard[line].append(time.perf_counter())
        end = time.perf_counter()
        assert server.get("/api/symbols/ZIEXT")[1]["official_close"], "the close has not run"
    return [max(b - a for a, b in pairwise([*times, end])) for times in heard.values()]


def auctions() -> Iterator[Figure]:
    moving = Greed(two_kinds_of_pegs, flicker, moves_to="15:59:57", book_is_anothers=True)
    _, late = through_the_close(moving)
    yield Figure("The close, while 25,000 pegs move: a fill's lateness", late, "ms", at_most=250)

    _, late = through_the_close(
        Greed(partial(bids_that_expire_in_turn, "20:59:59"), moves_to="15:59:57")
    )
    yield Figure("The close, while expiries move them: a fill's lateness", late, "ms", at_most=250)

    def huge() -> Iterator[str]:
        terms = enumerate(cross_orders(CROSS_ORDERS))
        return (order(f"o{number}", "ZIEXT", *each, ON_CLOSE) for number, each in terms)

    times, late = through_the_close(Greed(huge, moves_to="15:59:58"))
    name = "A cross of 496,000 orders"
    yield Figure(f"{name}: a fill in another symbol, lateness", late, "ms")
    yield Figure(f"{name}: worst", times[-1], "ms", at_most=250)
    fix, feed = longest_silences(Greed(huge, moves_to="15:59:58"))
    yield Figure(f"{name}: longest gap in FIX heartbeats of 1 s", fix, "s", at_most=2)
    yield Figure(f"{name}: longest gap on a feed", feed, "s", at_most=2)


def measure() -> Iterator[Figure]:
    for name, greed in GREEDS.items():
        yield from beside_a_member(name, greed)
    yield from auctions()
    for name, visitor in VISITORS.items():
        yield from beside_a_visitor(name, visitor)
    yield from sick_servers.figures()
