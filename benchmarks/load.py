"""The whole service through a huge cross, and through a whole market's Auction Information."""

import select
import socket
import statistics
import threading
import time
from collections import Counter
from collections.abc import Iterator
from itertools import count

from benchmarks.auctions import CROSS_ORDERS, cross_orders
from benchmarks.harness import PRICE, Figure
from benchmarks.member import REPORT, Member, order
from benchmarks.servers import venue
from crossbook.engine.prices import CENT
from tests.peers.quickfix_member import QuickFixMember

ON_CLOSE = 7
SYMBOLS = 3_400
ROUNDS = 10
HEARTBEAT = 1


def huge_cross() -> Iterator[Figure]:
    """A QuickFIX member stands by, and would hang up if the venue went quiet."""
    with venue(clock="15:40:00", speed=0) as server, Member(server.fix_port) as member:
        terms = enumerate(cross_orders(CROSS_ORDERS))
        member.pipeline(member.render(order(f"o{n}", "ZIEXT", *t, ON_CLOSE) for n, t in terms))
        server.post("/api/clock", {"to": "15:59:59"})
        with QuickFixMember(
            server.folder, server.fix_port, "MEMBER2", heartbeat=HEARTBEAT
        ) as other:
            clock = threading.Thread(target=server.post, args=["/api/clock", {"step": 1}])
            started = time.perf_counter()
            clock.start()
            member.expect(CROSS_ORDERS + 1, REPORT)  # a fill or a cancel each; one order gets both
            seconds = time.perf_counter() - started
            clock.join()
            dropped = other.logons - other.logged_on
    yield Figure("496,000 orders: every report received", seconds, "s", at_most=10)
    yield Figure(f"Sessions timed out meanwhile, HeartBtInt {HEARTBEAT}", dropped, "", at_most=0)


def information_seconds(feed: socket.socket, messages: int) -> Counter[bytes]:
    """How many of the next Auction Information messages bear each timestamp."""
    seen: Counter[bytes] = Counter()
    feed.settimeout(10)
    while seen.total() < messages:
        segment = feed.recv(2048)
        offset = 40
        while offset < len(segment):
            if segment[offset + 2] == ord("A"):
                seen[segment[offset + 4 : offset + 12]] += 1
            offset += 2 + int.from_bytes(segment[offset : offset + 2], "little")
    return seen


def whole_market() -> Iterator[Figure]:
    names = [f"S{number}" for number in range(SYMBOLS)]
    symbols = "symbol,previous_close\n" + "".join(f"{name},100.00\n" for name in names)
    ids = count()

    def one_each(member: Member, turn: int) -> list[bytes]:
        """Crossing on-close orders, and two in five on the Continuous Book."""
        buy, live = turn % 2 == 0, turn % 5 < 2
        price = PRICE + (1 + turn) * (CENT if buy != live else -CENT)
        tif = 0 if live else ON_CLOSE
        return member.render(order(f"o{next(ids)}", name, buy, 100, price, tif) for name in names)

    with venue(clock="15:49:59", speed=0, symbols=symbols) as server:
        tops = server.feeds[0]
        with Member(server.fix_port) as member:
            for turn in range(40):
                member.pipeline(one_each(member, turn))
            times = []
            for turn in range(ROUNDS):
                member.pipeline(one_each(member, 40 + turn))
                started = time.perf_counter()
                server.post("/api/clock", {"step": 1})
                times.append((time.perf_counter() - started) * 1e3)
            yield Figure("3,400 symbols: a round, median", statistics.median(times), "ms")
            yield Figure("3,400 symbols: a round, slowest", max(times), "ms", at_most=100)

            tops.setblocking(False)
            while select.select([tops], [], [], 0.1)[0] and len(tops.recv(2048)) > 40:
                pass
            server.post("/api/clock", {"speed": 1})
            seen: Counter[bytes] = Counter()
            for turn in range(ROUNDS):
                member.pipeline(one_each(member, 50 + turn))
                seen += information_seconds(tops, SYMBOLS)
    stamps = [int.from_bytes(stamp, "little") // 10**9 for stamp in seen]
    whole = sum(messages == SYMBOLS for messages in seen.values())
    skipped = max(stamps) - min(stamps) + 1 - whole
    yield Figure("Rounds skipped or cut short in real time", skipped, "", at_most=0)


def measure() -> Iterator[Figure]:
    yield from huge_cross()
    yield from whole_market()
