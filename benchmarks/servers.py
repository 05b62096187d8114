"""Starts a fresh server for each run: Crossbook with both feeds on, or a peer."""

import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.venue.support import Server, free_port

SYMBOLS = "symbol,previous_close\nZIEXT,100.00\n"


def is_isolated() -> bool:
    """QuickFIX's acceptor listens on every interface, so it runs only where there is just one."""
    return [name for _, name in socket.if_nameindex()] == ["lo"]


@contextmanager
def scratch() -> Iterator[str]:
    """Beside the checkout, since /tmp may be in memory, where a sync costs nothing."""
    Path("build").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=Path("build").resolve()) as folder:
        yield folder


@contextmanager
def venue(
    settings: str = "", clock: str = "10:00:00", speed: int = 1, symbols: str = SYMBOLS
) -> Iterator[Server]:
    """`server.feeds` are the sockets that the two feeds go to."""
    with scratch() as folder, _feed_socket() as tops, _feed_socket() as deep:
        arguments = ["--clock", f"2026-01-05T{clock}", "--speed", speed]
        server = Server(folder, *arguments, settings=settings, symbols=symbols)
        server.environ = {"CROSSBOOK_JOURNAL_PREWRITE_MIB": "16"}  # the shipped default
        server.feeds = [tops, deep]
        server.tops_port, server.deep_port = (feed.getsockname()[1] for feed in server.feeds)
        with server:
            yield server


@contextmanager
def peer(name: str) -> Iterator[int]:
    """Its port."""
    port = free_port()
    with scratch() as folder:
        command = [sys.executable, "-m", "benchmarks.peers", name, str(port), folder]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            try:
                assert process.stdout and process.stdout.readline(), f"{name} did not start"
                yield port
            finally:
                process.kill()


@contextmanager
def listening(name: str) -> Iterator[int]:
    """The FIX port of a contender, by its name in the results."""
    if name.startswith("Crossbook"):
        settings = "[journal]\nsync = false\n" if "unsynced" in name else ""
        settings += "[fix]\nbusy_poll_ms = 0\n" if "not polling" in name else ""
        with venue(settings) as server:
            yield server.fix_port
    else:
        with peer(name.split()[-1].lower()) as port:
            yield port


def _feed_socket() -> socket.socket:
    feed = socket.socket(type=socket.SOCK_DGRAM)
    feed.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 23)
    feed.bind(("127.0.0.1", 0))
    return feed
