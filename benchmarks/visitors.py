"""Visitors with no token, each doing its worst against a server until an event is set.

Run each in a process of its own. None goes on for longer than `LONGEST_SECONDS`.
"""

import gzip
import resource
import selectors
import socket
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, suppress

from crossbook.marketdata.gapfill import MAX_RANGES, Request, encode_request
from crossbook.marketdata.transport import Feed
from crossbook.venue.journal.header import read_header
from crossbook.venue.journal.reading import find_journal, opened
from crossbook.venue.journal.scan import Scanner
from tests.venue.support import Server

LONGEST_SECONDS = 600
IDLE_CONNECTIONS = 1_400  # over 1,100 of them to the HTTP port
WEBSOCKET = (
    "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
)
PING = b"\x89\x80\0\0\0\0"
CHOICE = b'\x81\x92\0\0\0\0{"symbol":"ZIEXT"}'


class Script:
    """What one connection sends: `first`, and then `again` for as long as it is taken."""

    def __init__(self, port: int, first: bytes, again: bytes = b"", reads: bool = True) -> None:
        self.port, self.first, self.again, self.reads = port, first, again, reads


def get(path: str, headers: str = "") -> bytes:
    return f"GET {path} HTTP/1.1\r\nHost: venue\r\n{headers}\r\n".encode()


def _until(stop: threading.Event) -> Iterator[None]:
    deadline = time.monotonic() + LONGEST_SECONDS
    while not stop.is_set() and time.monotonic() < deadline:
        yield


def _connect(port: int) -> socket.socket:
    connection = socket.socket()
    connection.setblocking(False)
    connection.connect_ex(("127.0.0.1", port))
    return connection


def _play(scripts: list[Script], stop: threading.Event) -> None:
    """Keep a connection open for each script, and start it again whenever the venue hangs up."""
    unsent: dict[socket.socket, memoryview] = {}
    scratch = bytearray(1 << 20)
    with selectors.DefaultSelector() as selector:

        def begin(script: Script) -> None:
            connection = _connect(script.port)
            unsent[connection] = memoryview(script.first or script.again)
            selector.register(connection, selectors.EVENT_WRITE | script.reads, script)

        def step(connection: socket.socket, script: Script, events: int) -> None:
            if events & selectors.EVENT_READ and not connection.recv_into(scratch):
                raise ConnectionResetError
            if events & selectors.EVENT_WRITE:
                rest = unsent[connection][connection.send(unsent[connection]) :]
                unsent[connection] = rest or memoryview(script.again)
                if not unsent[connection]:
                    selector.modify(connection, selectors.EVENT_READ, script)

        for script in scripts:
            begin(script)
        for _ in _until(stop):
            for key, events in selector.select(0.1):
                try:
                    step(key.fileobj, key.data, events)
                except BlockingIOError:
                    pass
                except OSError:
                    selector.unregister(key.fileobj)
                    del unsent[key.fileobj]
                    key.fileobj.close()
                    begin(key.data)
    for connection in unsent:
        connection.close()


def gzip_posts(server: Server, stop: threading.Event) -> None:
    """Each body is 256 KB, and would inflate to 256 MB."""
    body = gzip.compress(bytes(1 << 20)) * 256
    head = "POST /api/commands HTTP/1.1\r\nHost: venue\r\nContent-Encoding: gzip\r\n"
    post = f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body
    _play([Script(server.http_port, b"", post)] * 10, stop)


def metrics(server: Server, stop: threading.Event) -> None:
    _play([Script(server.http_port, b"", get("/metrics") * 100)] * 100, stop)


def page(server: Server, stop: threading.Event) -> None:
    """Documents and streams, for readers both quick and stalled."""
    port, live = server.http_port, get("/api/live", WEBSOCKET)
    paths = "/api/market", "/api/market/ZIEXT", "/static/app.js"
    scripts = [Script(port, b"", get(path) * 100, reads) for path in paths for reads in (1, 0)]
    scripts += [Script(port, live, frames * 500) for frames in (b"", PING, CHOICE)]
    scripts.append(Script(port, live, b"\xff" * 1000))  # dropped, again and again
    _play([*scripts, Script(port, live, CHOICE * 500, reads=False)] * 40, stop)


def pipelined(server: Server, stop: threading.Event) -> None:
    """Cheap requests without end, long headers, and what is not HTTP at all."""
    padding = "".join(f"X-{n}: {'x' * 8000}\r\n" for n in range(100))
    requests = [get(path) * 1000 for path in ("/healthz", "/readyz", "/nothing", "/api/symbols")]
    requests += [get("/", padding), get("/", "Bad\rHeader: 1\r\n")]
    _play([Script(server.http_port, b"", each) for each in requests] * 50, stop)


def idle_connections(server: Server, stop: threading.Event) -> None:
    """Silent and half-sent ones, to every port but FIX's. New ones replace the oldest."""
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, 4096), hard))
    most = min(IDLE_CONNECTIONS, resource.getrlimit(resource.RLIMIT_NOFILE)[0] - 64)
    ports = [*[server.http_port] * 9, server.tops_gap_fill_port, server.deep_gap_fill_port]
    held: deque[socket.socket] = deque()
    for number, _ in enumerate(_until(stop)):
        held.append(_connect(ports[number % len(ports)]))
        if number % 2:
            with suppress(OSError):
                held[-1].send(b"GET / HTTP/1.1\r\n"[:15])
        if len(held) > most:
            held.popleft().close()
            stop.wait(0.0002)
    for connection in held:
        connection.close()


def gap_fill(server: Server, stop: threading.Event) -> None:
    """The whole day, and the longest lists of ranges, over TCP and UDP on both feeds."""
    with opened(find_journal(server.data)) as journal:
        header = read_header(Scanner(journal.read, journal.file.size()).next())
    scattered = [(2 * n + 1, 2 * n + 1) for n in range(MAX_RANGES - 8)]  # it fits in a datagram
    beyond = [(first + 10**12, last + 10**12) for first, last in scattered]
    asks = [
        (port, encode_request(Request(feed, header.feed_channel, header.feed_session, ranges)))
        for feed, port in (
            (Feed.TOPS, server.tops_gap_fill_port),
            (Feed.DEEP, server.deep_gap_fill_port),
        )
        for ranges in ([(1, 10**12)], scattered, beyond, [])
    ]

    def send_datagrams() -> None:
        with closing(socket.socket(type=socket.SOCK_DGRAM)) as line:
            for _ in _until(stop):
                for port, request in asks * 8:
                    line.sendto(request, ("127.0.0.1", port))
                stop.wait(0.01)

    datagrams = threading.Thread(target=send_datagrams)
    datagrams.start()
    probes = [Script(port, b"", ask * 256) for port, ask in asks if len(ask) == 16]
    _play([*(Script(port, ask) for port, ask in asks), *probes] * 12, stop)
    datagrams.join()


VISITORS: dict[str, Callable[[Server, threading.Event], None]] = {
    "gzip POSTs": gzip_posts,
    "/metrics": metrics,
    "page and streams": page,
    "pipelined requests": pipelined,
    "idle connections": idle_connections,
    "gap fill": gap_fill,
}
