"""A long day: its restart after SIGKILL, and the memory that it keeps."""

import time
from collections.abc import Iterable, Iterator
from itertools import islice

from benchmarks.harness import PRICE, Figure
from benchmarks.matching import Workload
from benchmarks.member import Member, order, requests
from benchmarks.servers import venue
from tests.venue.support import Server

DAY_COMMANDS = 5_000_000
SLICE = 100_000
RESTARTS = 3
SETTLING_PAIRS = 100_000  # until buffers and the message log have reached their sizes
MEASURED_PAIRS = 1_000_000
MIB = 1 << 20


def resident_bytes(server: Server) -> int:
    with open(f"/proc/{server.process.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmRSS")) * 1024


def send(member: Member, messages: Iterable[str]) -> float:
    """The seconds that the venue took. Rendering each slice is left out."""
    stream = iter(messages)
    slices = iter(lambda: member.render(islice(stream, SLICE)), [])
    return sum(member.pipeline(each) for each in slices)


def timed_restart(server: Server) -> float:
    started = time.perf_counter()
    server.start()
    seconds = time.perf_counter() - started
    server.kill()
    return seconds


def long_day() -> Iterator[Figure]:
    workload = Workload(10_000, DAY_COMMANDS - 10_000)
    with venue(speed=0) as server:
        with Member(server.fix_port) as member:
            live = send(member, requests(workload.setup + workload.actions))
            memory = resident_bytes(server)
            server.kill()
        restart = max(timed_restart(server) for _ in range(RESTARTS))
        (checkpoint,) = server.data.glob("*.checkpoint")
        sizes = checkpoint.stat().st_size, checkpoint.with_suffix(".journal").stat().st_size
        checkpoint.unlink()
        replay = timed_restart(server)
    yield Figure("A day of 5,000,000 commands, live", DAY_COMMANDS / live, "commands/s")
    yield Figure(f"Its restart: the slowest of {RESTARTS}", restart, "s", at_most=3)
    yield Figure("That restart's rate / the live rate", live / restart, "x", at_least=10)
    yield Figure("Its restart with no checkpoint", replay, "s")
    yield Figure("The process at the end of that day", memory / MIB, "MiB")
    yield Figure("Its checkpoint", sizes[0] / MIB, "MiB")
    yield Figure("Its journal", sizes[1] / MIB, "MiB")


def orders_and_cancels(numbers: range, id_length: int) -> Iterator[str]:
    for number in numbers:
        id = str(number).zfill(id_length - 1)
        yield order(f"O{id}", "ZIEXT", True, 100, PRICE)
        yield f"F|11=X{id}|41=O{id}|55=ZIEXT|54=1|38=100"


def bytes_kept(id_length: int) -> float:
    """The growth of the whole process, for each order that was entered and cancelled."""
    with venue() as server, Member(server.fix_port) as member:
        send(member, orders_and_cancels(range(SETTLING_PAIRS), id_length))
        before = resident_bytes(server)
        measured = range(SETTLING_PAIRS, SETTLING_PAIRS + MEASURED_PAIRS)
        send(member, orders_and_cancels(measured, id_length))
        return (resident_bytes(server) - before) / MEASURED_PAIRS


def measure() -> Iterator[Figure]:
    yield from long_day()
    for length in (8, 20):
        name = f"Kept for an order and its cancel, ClOrdIDs of {length} characters"
        yield Figure(name, bytes_kept(length), "bytes", at_most=200)
