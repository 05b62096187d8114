"""Pipelined FIX orders to acknowledgements."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from itertools import islice

from benchmarks.harness import Figure, interleaved
from benchmarks.matching import Workload
from benchmarks.member import Member, requests
from benchmarks.servers import is_isolated, listening, venue


def new_orders(count: int) -> list[str]:
    """The mixed stream without its cancels, so one in six orders trades."""
    actions = Workload(1_000, 2 * count)
    return list(islice(requests(a for a in actions.setup + actions.actions if a[3]), count))


def acknowledge(name: str, orders: list[str]) -> float:
    with listening(name) as port, Member(port) as member:
        return len(orders) / member.pipeline(member.render(orders))


def with_sessions(count: int, orders: list[str]) -> float:
    """Each session sends 50 orders in turn, and then each reads its answers."""
    sessions = "".join(f'[[fix.sessions]]\ncomp_id = "M{n}"\n' for n in range(count))
    with venue(sessions) as server, ExitStack() as stack:
        members = [stack.enter_context(Member(server.fix_port, f"M{n}")) for n in range(count)]
        turns = [
            (
                member := members[start // 50 % count],
                b"".join(member.render(orders[start : start + 50])),
            )
            for start in range(0, len(orders), 50)
        ]
        started = time.perf_counter()
        for first in range(0, len(turns), count):
            for member, data in turns[first : first + count]:
                member.socket.sendall(data)
            for member, _ in turns[first : first + count]:
                member.expect(50, b"\x01150=0\x01")
        return len(orders) / (time.perf_counter() - started)


def measure() -> Iterator[Figure]:
    orders = new_orders(200_000)
    contenders = {"Crossbook": partial(acknowledge, "Crossbook", orders)}
    if is_isolated():
        contenders["QuickFIX"] = partial(acknowledge, "QuickFIX", orders[:20_000])
    rates = interleaved(contenders, 5)
    for name, rate in rates.items():
        yield Figure(name, rate, "orders/s")
    if "QuickFIX" in rates:
        ratio = rates["Crossbook"] / rates["QuickFIX"]
        yield Figure("Crossbook / QuickFIX", ratio, "x", at_least=15)
    sizes = {f"{n} sessions": partial(with_sessions, n, orders[:50_000]) for n in (10, 100)}
    for name, rate in interleaved(sizes, 3).items():
        yield Figure(name, rate, "orders/s")
