"""One visitor's TCP connection, as a transport that reads and writes only in its turn.

The loop's own transports read up to 256 KiB from every ready socket in each pass. With this one,
what is not yet served stays in the socket.
"""

import asyncio
import socket
from collections import deque
from collections.abc import Callable, Hashable
from contextlib import suppress
from enum import Enum, auto
from typing import Any, Final

from crossbook.marketdata.turns import turns

READ_BYTES: Final = 4 * 1024
WRITE_BYTES: Final = 128 * 1024  # in one turn; also the most that waits in the kernel
LINGER_SECONDS: Final = 5.0


class Standing(Enum):
    """Who gives way when the port is full."""

    PASSING = auto()  # first
    WATCHING = auto()  # once few passing ones are left
    KEPT = auto()  # last, and never while it is busy


class Visit(asyncio.Transport):
    """Whoever serves the connection sets `lane`, `read_bytes`, `standing` and `busy`."""

    def __init__(
        self,
        connection: socket.socket,
        protocol: asyncio.Protocol,
        on_end: Callable[["Visit"], None],
    ) -> None:
        """Raises OSError if the peer has already gone."""
        names = {"peername": connection.getpeername(), "sockname": connection.getsockname()}
        super().__init__({"socket": connection, **names})
        connection.setblocking(False)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(AttributeError, OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, WRITE_BYTES)
        self._loop = asyncio.get_running_loop()
        self.lane: Hashable = None
        self.read_bytes = READ_BYTES
        self.standing = Standing.PASSING
        self.busy = False  # the peer is waiting for us, so its silence is not idleness
        self.active_at = self._loop.time()  # input does not count: a request must be finished
        self._socket = connection
        self._descriptor = connection.fileno()
        self._protocol = protocol
        self._on_end = on_end
        self._turns = turns()
        self._unsent: deque[memoryview] = deque()
        self._unsent_bytes = 0
        self._paused = False  # by the protocol
        self._held = False
        self._read_all = False
        self._written_all = False
        self._closing = False
        self._ended = False
        self._linger: asyncio.TimerHandle | None = None

    def begin(self) -> None:
        self._protocol.connection_made(self)
        self._await_input()

    def touch(self) -> None:
        self.active_at = self._loop.time()

    # Reading

    def hold_input(self, held: bool) -> None:
        """Like `pause_reading`, which belongs to the protocol."""
        self._held = held
        self._await_input()

    def pause_reading(self) -> None:
        self._paused = True

    def resume_reading(self) -> None:
        self._paused = False
        self._await_input()

    def is_reading(self) -> bool:
        if self._ended or self._read_all:
            return False
        return self._closing or not (self._paused or self._held)

    def _await_input(self) -> None:
        if self.is_reading():
            self._loop.add_reader(self._descriptor, self._readable)

    def _readable(self) -> None:
        self._loop.remove_reader(self._descriptor)
        if self.is_reading():
            self._turns.call(self.lane, self._read)

    def _read(self) -> None:
        if not self.is_reading():
            return
        try:
            data = self._socket.recv(WRITE_BYTES if self._closing else self.read_bytes)
        except BlockingIOError:
            self._await_input()
            return
        except OSError:
            self.abort()
            return
        if not data:
            self._read_all = True
            if self._closing or not self._protocol.eof_received():
                self.close()
            return
        self._await_input()
        if not self._closing:
            self._protocol.data_received(data)

    # Writing

    def write(self, data: "bytes | bytearray | memoryview[Any]") -> None:
        if self._closing or not data:
            return
        was_waiting = bool(self._unsent)
        self._unsent.append(memoryview(bytes(data)))
        self._unsent_bytes += len(self._unsent[-1])
        if not was_waiting:
            self._send()
            if self._unsent:
                self._protocol.pause_writing()

    def get_write_buffer_size(self) -> int:
        return self._unsent_bytes

    def _writable(self) -> None:
        self._loop.remove_writer(self._descriptor)
        self._turns.call(self.lane, self._write_on)

    def _write_on(self) -> None:
        self._send()
        if not self._unsent and not self._ended:
            self._protocol.resume_writing()
            self._finish_output()

    def _send(self) -> None:
        try:
            sent = self._socket.send(self._unsent[0][:WRITE_BYTES])
        except BlockingIOError:
            pass
        except OSError:
            self.abort()
            return
        else:
            self.touch()
            self._unsent_bytes -= sent
            if rest := self._unsent.popleft()[sent:]:
                self._unsent.appendleft(rest)
        if self._unsent:
            self._loop.add_writer(self._descriptor, self._writable)

    # Ending

    def can_write_eof(self) -> bool:
        return True

    def write_eof(self) -> None:
        self._written_all = True
        self._finish_output()

    def is_closing(self) -> bool:
        return self._closing

    def close(self) -> None:
        """Input is then thrown away for a while: closing over it would lose the peer its answer."""
        self._closing = True
        self.write_eof()
        self._await_input()

    def _finish_output(self) -> None:
        if self._unsent or self._ended or not self._written_all:
            return
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_WR)
        if self._closing and self._read_all:
            self.abort()
        elif self._closing and self._linger is None:
            self._linger = self._loop.call_later(LINGER_SECONDS, self.abort)

    def abort(self) -> None:
        """The descriptor is free on return."""
        if self._ended:
            return
        self._ended = self._closing = True
        self._loop.remove_reader(self._descriptor)
        self._loop.remove_writer(self._descriptor)
        self._socket.close()
        for work in (self._read, self._write_on, self.abort):
            self._turns.forget(work)
        if self._linger is not None:
            self._linger.cancel()
            self._linger = None
        self._unsent.clear()
        self._unsent_bytes = 0
        self._on_end(self)
        self._loop.call_soon(self._protocol.connection_lost, None)
        # The two refer to each other, and the venue collects old cycles only between days.
        self._protocol = asyncio.Protocol()
