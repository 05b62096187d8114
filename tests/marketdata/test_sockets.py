"""The server and the subscriber, over loopback, on both event loops."""

import asyncio
import errno
import functools
import shutil
import socket
import subprocess
import sys
import threading
from contextlib import asynccontextmanager

import pytest
import uvloop

from crossbook.engine.times import HOUR
from crossbook.marketdata import sender, server, subscriber
from crossbook.marketdata.receiver import Gap, NewSession
from crossbook.marketdata.server import FeedServer
from crossbook.marketdata.settings import FeedSettings
from crossbook.marketdata.subscriber import Source, Subscriber
from crossbook.marketdata.transport import Segment, encode_segment, split_segments
from tests.marketdata.support import DEEP, ROOT, SESSION, Feeds, bell, listed, numbers, opened
from tests.marketdata.test_gapfill import request, served

ANY_PORT = "127.0.0.1:0"


def on_both_loops(test):
    @functools.wraps(test)
    def run(*arguments, **fixtures):
        for loop in (uvloop.new_event_loop, asyncio.new_event_loop):
            with asyncio.Runner(loop_factory=loop) as runner:
                runner.run(asyncio.wait_for(test(*arguments, **fixtures), 30))

    return run


@asynccontextmanager
async def serving(feeds, **settings):
    settings = {"tops": (), "deep": (), "tops_gap_fill": "", "deep_gap_fill": ANY_PORT} | settings
    running = FeedServer(FeedSettings(**settings))
    await running.start()
    running.open_day(feeds.archive)
    running.address = ("127.0.0.1", running.gap_fill[DEEP].port)
    running.source = f"127.0.0.1:{running.address[1]}"
    try:
        yield running
    finally:
        await running.close()


def udp(host="127.0.0.1"):
    one = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    one.bind((host, 0))
    return one


def deliver(datagrams, address):
    with udp() as line:
        for feed, data in datagrams:
            if feed == DEEP:
                line.sendto(data, address)


async def take(listener, count):
    return [await anext(listener) for _ in range(count)]


async def ask(address, data):
    reader, writer = await asyncio.open_connection(*address)
    writer.write(data)
    try:
        return await reader.read()
    except ConnectionResetError:
        return b""
    finally:
        writer.close()


@on_both_loops
async def test_a_spin_of_thousands_reaches_both_lines_and_is_delivered_once():
    feeds = Feeds()
    async with Subscriber(Source([ANY_PORT, "localhost:0"])) as listener:
        lines = tuple(f"{host}:{port}" for host, port in listener.addresses)
        async with serving(feeds, deep=lines) as running:
            running.send(feeds.batch(bell(), *(listed(f"S{n}") for n in range(5000))))
            running.send(feeds.levels(1, symbol="S0"))
            assert numbers(await take(listener, 20_003)) == list(range(1, 20_003))
            assert running.dropped == 0


@on_both_loops
async def test_a_late_joiner_fetches_the_day_and_a_heartbeat_reveals_a_loss():
    feeds = opened()
    feeds.levels(5000, per_batch=500)
    async with serving(feeds) as running, Subscriber(Source(ANY_PORT, running.source)) as listener:
        deliver([(DEEP, b"noise"), *feeds.levels(1)], listener.addresses[0])
        assert numbers(await take(listener, 5007)) == list(range(1, 5007))
        feeds.levels(3)
        deliver(feeds.publisher.heartbeats(0, HOUR), listener.addresses[0])
        assert numbers(await take(listener, 3)) == [5007, 5008, 5009]


@on_both_loops
async def test_a_slow_consumer_loses_nothing(monkeypatch):
    monkeypatch.setattr(subscriber, "MAX_UNREAD", 10)
    feeds = opened()
    async with serving(feeds) as running, Subscriber(Source(ANY_PORT, running.source)) as listener:
        deliver([*feeds.sent, *feeds.levels(50)], listener.addresses[0])
        updates = await take(listener, 10)
        deliver(feeds.publisher.heartbeats(0, HOUR), listener.addresses[0])
        assert numbers(updates + await take(listener, 46)) == list(range(1, 56))


@on_both_loops
async def test_partitions_on_one_address_are_filled_by_their_own_servers():
    one, two = opened(channel=1), opened(channel=2)
    async with serving(one) as first, serving(two) as second:
        sources = Source(ANY_PORT, first.source, 1), Source(ANY_PORT, second.source, 2)
        async with Subscriber(*sources) as listener:
            deliver(one.levels(1) + two.levels(2), listener.addresses[0])
            updates = await take(listener, 15)
    by_channel = [numbers(u for u in updates if u.origin.channel == n) for n in (1, 2)]
    assert by_channel == [list(range(1, 7)), list(range(1, 8))]


@on_both_loops
async def test_the_next_day_is_followed_and_filled():
    today, tomorrow = opened(), opened(session=99)
    async with serving(today) as running, Subscriber(Source(ANY_PORT, running.source)) as listener:
        deliver(today.sent, listener.addresses[0])
        await take(listener, 6)
        running.open_day(tomorrow.archive)
        deliver(tomorrow.levels(1), listener.addresses[0])
        updates = await take(listener, 7)
    assert (updates[0], numbers(updates)) == (NewSession((DEEP, 1, 99)), [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("has_server", [False, True])
@on_both_loops
async def test_a_loss_that_cannot_be_filled_is_reported(has_server):
    feeds = opened()
    async with serving(opened(session=99)) as wrong:
        source = Source(ANY_PORT, wrong.source if has_server else "")
        async with Subscriber(source, patience=0.01) as listener:
            deliver([*feeds.sent, feeds.levels(3)[2]], listener.addresses[0])
            *_, gap, after = await take(listener, 8)
    assert (gap, after.sequence) == (Gap(after.origin, 6, 7), 8)


def test_the_blocking_interface():
    with udp() as probe:
        address = probe.getsockname()
    done, sent = threading.Event(), opened().sent

    def repeat():
        for _ in range(3000):
            deliver(sent, address)
            if done.wait(0.01):
                return

    threading.Thread(target=repeat, daemon=True).start()
    updates = iter(Subscriber(Source(f"127.0.0.1:{address[1]}")))
    assert numbers(next(updates) for _ in range(6)) == [1, 2, 3, 4, 5]
    done.set()
    updates.close()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as again:
        again.bind(address)


@on_both_loops
async def test_tcp_serves_and_closes_or_drops_without_a_reply(monkeypatch):
    monkeypatch.setattr(server, "ASK_SECONDS", 0.2)
    feeds = opened()
    feeds.levels(3000, per_batch=100)
    async with serving(feeds) as running:
        replies, rest = split_segments(await ask(running.address, request((2, 10**9))))
        assert (served(replies), rest) == (list(range(2, 3006)), b"")
        for data in (request((2, 1)), b"GET / HTTP/1.1\r\n\r\n", b""):
            assert await ask(running.address, data) == b""


@on_both_loops
async def test_a_connection_that_has_not_asked_makes_way(monkeypatch):
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 1)
    monkeypatch.setattr(server, "ASK_SECONDS", 1_000)
    async with serving(opened()) as running:
        reader, writer = await asyncio.open_connection(*running.address)
        assert served([await ask(running.address, request((1, 5)))]) == [1, 2, 3, 4, 5]
        assert await reader.read() == b""
        writer.close()


@on_both_loops
async def test_a_pass_reads_one_chunk_however_many_ask_over_tcp_and_udp():
    feeds = opened()
    feeds.levels(20)
    reads, read = [], feeds.history.read
    feeds.history.read = lambda *place: reads.append(place) or read(*place)
    async with serving(feeds) as running:
        scattered = request(*[(n, n) for n in range(6, 26, 2)])
        asking = asyncio.gather(*(ask(running.address, scattered) for _ in range(20)))
        with udp() as line:
            for _ in range(20):
                line.sendto(scattered, running.address)
            most = 0
            while len(reads) < 400:
                before = len(reads)
                await asyncio.sleep(0)
                most = max(most, len(reads) - before)
        await asking
    assert most == 1


@on_both_loops
async def test_a_client_that_reads_nothing_is_dropped_and_holds_nobody_up(monkeypatch):
    monkeypatch.setattr(server, "STALL_SECONDS", 0.2)
    monkeypatch.setattr(server, "MAX_CONNECTIONS", 1)
    feeds = opened()
    large = encode_segment(Segment(DEEP, 1, SESSION, 0, 0, 0, [bytes(60_000)]))
    honest = feeds.history.read

    def endless(stream, number):
        """From 6 on, each message is a large one."""
        renumbered = large[:24] + number.to_bytes(8, "little") + large[32:]
        return honest(stream, number) if number <= 5 else (number, 1, renumbered)

    feeds.history.read = endless
    feeds.publisher.restore((DEEP, 10**6, 1, large))
    async with serving(feeds) as running:
        with socket.create_connection(running.address) as stalled:
            stalled.sendall(request((1, 10**6)))
            while not (reply := await ask(running.address, request((1, 5)))):
                await asyncio.sleep(0.02)
    assert served([reply]) == [1, 2, 3, 4, 5]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a second loopback address")
@on_both_loops
async def test_udp_replies_go_only_to_allowed_networks():
    async with serving(opened(), gap_fill_networks=("127.0.0.1/32",)) as running:
        with udp("127.0.0.2") as outsider, udp() as insider:
            outsider.sendto(request((1, 5)), running.address)
            insider.sendto(b"noise", running.address)
            insider.sendto(request((2, 3)), running.address)
            insider.settimeout(10)
            assert served([await asyncio.to_thread(insider.recv, 2000)]) == [2, 3]
            with pytest.raises(BlockingIOError):
                outsider.recv(2000, socket.MSG_DONTWAIT)


class Line:
    """Stands in for a sender's socket."""

    def __init__(self, error):
        self.error, self.sent = error, []

    def sendto(self, data, _):
        if self.error:
            raise OSError(self.error, "refused")
        self.sent.append(data)

    def close(self):
        pass


@pytest.mark.parametrize(
    ("error", "sent", "dropped"), [(errno.EAGAIN, b"cde", 2), (errno.ENETUNREACH, b"", 5)]
)
@on_both_loops
async def test_a_failing_line_costs_bounded_memory_and_no_error(monkeypatch, error, sent, dropped):
    monkeypatch.setattr(sender, "MAX_WAITING", 3)
    one = sender.Sender("127.0.0.1:1")
    one._socket.close()
    line = one._socket = Line(error)
    one.send([b"a", b"b", b"c", b"d", b"e"])
    line.error = 0
    await one.close()
    assert (b"".join(line.sent), one.dropped) == (sent, dropped)


@on_both_loops
async def test_a_port_in_use_is_named():
    async with serving(opened()) as running:
        with pytest.raises(OSError, match=f"deep_gap_fill: cannot listen on {running.source}: "):
            await serving(opened(), deep_gap_fill=running.source).__aenter__()
        with pytest.raises(OSError, match=f"cannot listen on {running.source}: "):
            await Subscriber(Source(running.source)).__aenter__()


@pytest.mark.parametrize(
    "setting",
    [
        {"tops": ("127.0.0.1",)},
        {"deep": ("127.0.0.1:0",)},
        {"tops_gap_fill": "127.0.0.1:70000"},
        {"gap_fill_networks": ("10.0.0.0/33",)},
        {"interface": "eth0"},
        {"channel": 2**32},
        {"ttl": -1},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=f"^{next(iter(setting))}: "):
        FeedSettings(**setting)


async def multicast():
    """Run only inside a network namespace, by the test below."""
    groups, feeds = ("239.1.1.1:10378", "239.1.1.2:10378"), opened()
    async with (
        serving(feeds, deep=groups, interface="127.0.0.1", ttl=0) as running,
        Subscriber(Source(groups), interface="127.0.0.1") as both_lines,
        Subscriber(Source(groups[1]), interface="127.0.0.1") as line_b,
    ):
        running.send([*feeds.sent, *feeds.levels(2)])
        for listener in (both_lines, line_b):
            print(numbers(await asyncio.wait_for(take(listener, 8), 20)))


def test_multicast_in_a_network_namespace():
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("a network namespace needs `unshare` and `ip`")
    for flags in ("-n", "-rn"):
        inside = ["unshare", flags, "sh", "-c", 'ip link set lo up multicast on && exec "$@"', "sh"]
        if subprocess.run([*inside, "true"], capture_output=True).returncode == 0:
            break
    else:
        pytest.skip("this user may not make a network namespace")
    script = "import tests.marketdata.test_sockets as t; t.uvloop.run(t.multicast())"
    run = subprocess.run(
        [*inside, sys.executable, "-c", script],
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert run.stdout == "[1, 2, 3, 4, 5, 6, 7]\n" * 2, run.stderr
