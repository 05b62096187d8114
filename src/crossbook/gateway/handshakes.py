"""TLS handshakes on the FIX port: a bounded number, started one after another."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import cast

import structlog

from crossbook.gateway.settings import FixSettings, allows

INTERVAL_SECONDS = 0.004  # one takes up to a millisecond of the processor

log = structlog.get_logger()


class Handshakes:
    """The event loop could do them all itself, but would take on any number at once."""

    def __init__(
        self,
        settings: FixSettings,
        context: ssl.SSLContext,
        member: Callable[[], asyncio.BaseProtocol],
        most: int,
    ) -> None:
        self._settings = settings
        self._context = context
        self._member = member
        self._most = most
        self._under_way: dict[asyncio.Task[None], socket.socket] = {}  # oldest first
        self._one_at_a_time = asyncio.Lock()

    def add(self, transport: asyncio.Transport) -> None:
        peer = transport.get_extra_info("peername")
        if not peer or not allows(self._settings.allow, peer[0]):
            log.warning(
                "fix_logon_refused", cause="the address is not in fix.allow", peer=peer and peer[0]
            )
            return
        if len(self._under_way) >= self._most:
            self._drop(next(iter(self._under_way)))
        accepted = transport.get_extra_info("socket").dup()
        task = asyncio.create_task(self._shake_hands(accepted))
        self._under_way[task] = accepted
        task.add_done_callback(self._drop)

    async def _shake_hands(self, accepted: socket.socket) -> None:
        async with self._one_at_a_time:
            await asyncio.sleep(INTERVAL_SECONDS)
        with suppress(OSError):
            await asyncio.get_running_loop().connect_accepted_socket(
                self._member,
                socket.socket(fileno=accepted.detach()),  # from here on the transport closes it
                ssl=self._context,
                ssl_handshake_timeout=self._settings.logon_timeout_seconds,
            )

    def _drop(self, task: asyncio.Task[None]) -> None:
        if accepted := self._under_way.pop(task, None):
            task.cancel()
            accepted.close()


class BeforeTls(asyncio.Protocol):
    """Hands a copy of a new socket over, before anything has been read from it."""

    def __init__(self, handshakes: Handshakes) -> None:
        self._handshakes = handshakes

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        plain = cast(asyncio.Transport, transport)
        with suppress(OSError):
            self._handshakes.add(plain)
        plain.abort()
