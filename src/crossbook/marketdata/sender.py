"""Datagrams to one multicast group or unicast address, without ever blocking the caller."""

import asyncio
import errno
import socket
from collections import deque
from collections.abc import Callable
from typing import Final

import structlog

from crossbook.marketdata.settings import resolve

# A long burst goes out at about 400 megabits a second, in turns short enough for orders to
# pass between them, and small enough for a subscriber's default socket buffer.
TURN_BYTES: Final = 64 * 1024
TURN_SECONDS: Final = 0.001
MAX_WAITING: Final = 65_536
SOCKET_BUFFER_BYTES: Final = 4 << 20
SMALL_DATAGRAM_BYTES: Final = 512  # what the smallest one costs a socket buffer, roughly

log = structlog.get_logger()


class Sender:
    def __init__(self, destination: str, interface: str = "", ttl: int = 1) -> None:
        """Raises OSError for an unknown host or interface."""
        family, self._address = resolve(destination)
        self.destination = destination
        self.dropped = 0
        self.may_send: Callable[[], bool] = lambda: True
        self._waiting: deque[bytes] = deque()
        self._timer: asyncio.TimerHandle | None = None
        self._failing = False
        self._socket = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._configure(interface, ttl)
        except OSError:
            self._socket.close()
            raise

    def send(self, datagrams: list[bytes]) -> None:
        self._waiting.extend(datagrams)
        if self._timer is None:
            self._turn()
        while len(self._waiting) > MAX_WAITING:
            self._waiting.popleft()  # the oldest: gap fill has it
            self.dropped += 1

    async def close(self) -> None:
        """Gives what is waiting about a second to leave."""
        for _ in range(1000):
            if not self._waiting:
                break
            await asyncio.sleep(TURN_SECONDS)
        if self._timer is not None:
            self._timer.cancel()
        self._socket.close()

    def _configure(self, interface: str, ttl: int) -> None:
        option = self._socket.setsockopt
        self._socket.setblocking(False)
        option(socket.SOL_SOCKET, socket.SO_SNDBUF, SOCKET_BUFFER_BYTES)
        if self._socket.family == socket.AF_INET6:
            option(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS, ttl)
            return
        option(socket.IPPROTO_IP, socket.IP_MULTICAST_TTL, ttl)
        if interface:
            option(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, socket.inet_aton(interface))

    def _turn(self) -> None:
        self._timer = None
        waiting = self._waiting
        if not self.may_send():
            self.dropped += len(waiting)
            waiting.clear()
        allowance = TURN_BYTES
        while waiting and allowance > 0:
            try:
                self._socket.sendto(waiting[0], self._address)
                self._failing = False
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.ENOBUFS):
                    break
                self._lost(error)
            allowance -= len(waiting.popleft()) + SMALL_DATAGRAM_BYTES
        if waiting:
            self._timer = asyncio.get_running_loop().call_later(TURN_SECONDS, self._turn)

    def _lost(self, error: OSError) -> None:
        self.dropped += 1
        if not self._failing:
            self._failing = True
            log.warning("feed_send_failed", destination=self.destination, cause=error.strerror)
