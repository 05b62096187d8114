"""The gateway's sockets: a thin asyncio adapter."""

import asyncio
import resource
import socket
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from crossbook.gateway.handshakes import BeforeTls, Handshakes
from crossbook.gateway.ports import MAX_AWAITING_LOGON, Link, Receiver
from crossbook.gateway.settings import FixSettings
from crossbook.gateway.tls import tls_context

# What one member may have read or written for it before the others get their turn.
READ_BYTES = 128 * 1024
WRITE_BYTES = 512 * 1024
WRITE_COST_BYTES = 4 * 1024  # the least that a write counts for: each may have cost a disk read
UNSENT_BYTES = 256 * 1024
LINGER_SECONDS = 5.0


Connect = Callable[[Link, str], Receiver]


def most_awaiting_logon(descriptors: int | None = None) -> int:
    """As many again may be in a TLS handshake. Both together get a quarter of the descriptors."""
    descriptors = descriptors or resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if descriptors == resource.RLIM_INFINITY:
        return MAX_AWAITING_LOGON
    return max(1, min(MAX_AWAITING_LOGON, descriptors // 8))


async def listen(
    host: str, port: int, settings: FixSettings, connect: Connect, wake: Callable[[], None]
) -> asyncio.Server:
    """Accept members. `connect` is that of the current day's gateway.

    `wake` is called whenever the gateway may have become `pending`. An exception from the gateway
    goes to the event loop's exception handler.
    """
    member = partial(_Socket, connect, wake)
    accept: Callable[[], asyncio.BaseProtocol] = member
    if context := tls_context(settings):
        accept = partial(BeforeTls, Handshakes(settings, context, member, most_awaiting_logon()))
    return await asyncio.get_running_loop().create_server(accept, host, port, backlog=1024)


class _Socket(asyncio.BufferedProtocol):
    transport: asyncio.Transport
    connection: Receiver

    def __init__(self, connect: Connect, wake: Callable[[], None]) -> None:
        self.connect = connect
        self.wake = wake
        self.loop = asyncio.get_running_loop()
        self.buffer = memoryview(bytearray(READ_BYTES))
        self.read_bytes = 0
        self.written_bytes = 0
        self.full = False
        self.held = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        # Otherwise the kernel buffers megabytes, and a slow reader looks like a stopped one.
        with suppress(AttributeError, OSError):
            transport.get_extra_info("socket").setsockopt(
                socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, UNSENT_BYTES
            )
        peer = transport.get_extra_info("peername")
        self.connection = self.connect(self, peer[0] if peer else "")

    def get_buffer(self, sizehint: int) -> memoryview:
        return self.buffer

    def buffer_updated(self, nbytes: int) -> None:
        self.connection.receive(bytes(self.buffer[:nbytes]))
        self.wake()
        self.read_bytes += nbytes
        if self.read_bytes >= READ_BYTES and not self.transport.is_closing():
            self.read_bytes = 0
            self.transport.pause_reading()
            self.loop.call_soon(self.read_on)

    def read_on(self) -> None:
        if not self.held and not self.transport.is_closing():
            self.transport.resume_reading()

    def hold_input(self, held: bool) -> None:
        self.held = held
        if held and not self.transport.is_closing():
            self.transport.pause_reading()
        self.read_on()

    def connection_lost(self, exc: Exception | None) -> None:
        self.connection.lost()
        self.wake()

    def pause_writing(self) -> None:
        self.full = True

    def resume_writing(self) -> None:
        self.full = False
        self.loop.call_soon(self.write_on)

    def write_on(self) -> None:
        if not self.full and not self.transport.is_closing():
            self.written_bytes = 0
            self.connection.writable()
            self.wake()

    def write(self, data: bytes) -> bool:
        if self.transport.is_closing():
            return False
        self.transport.write(data)
        self.written_bytes += max(len(data), WRITE_COST_BYTES)
        if self.written_bytes < WRITE_BYTES:
            return not self.full
        self.loop.call_soon(self.write_on)
        return False

    def close(self) -> None:
        self.transport.close()
        self.loop.call_later(LINGER_SECONDS, self.transport.abort)

    def abort(self) -> None:
        self.transport.abort()
