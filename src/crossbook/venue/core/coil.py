"""The access delay of a live venue: IEX's coil of fibre, between the sockets and all else.

It runs on the steady clock, so a paused venue still answers. What is in it is like bytes in the
network: it is not journalled, and a crash loses it.
"""

from collections import deque
from collections.abc import Callable
from typing import Final

from crossbook.engine.times import NEVER
from crossbook.gateway.ports import Link, Receiver
from crossbook.marketdata.publisher import Datagram

MAX_BYTES: Final = 256 * 1024  # of one connection, each way
LEAST_BYTES: Final = 128  # what a read or a write counts for, since each is a few objects
MAX_PACKETS: Final = 131_072  # of all the feeds

Piece = bytes | None  # None is the end of the connection


class Coil:
    """Each queue holds the time at which a thing went in, and is first in, first out."""

    def __init__(
        self,
        steady_ns: Callable[[], int],
        send: Callable[[list[Datagram]], None],
        wake: Callable[[], None],
    ) -> None:
        self.inbound_ns = self.outbound_ns = 0
        self.is_carrying = False  # while it is not, there is nothing to deliver or wait for
        self.dropped = 0  # packets
        self._steady_ns = steady_ns
        self._send = send
        self._wake = wake
        self._inbound: deque[tuple[int, Fibre, Piece]] = deque()
        self._outbound: deque[tuple[int, Fibre, Piece]] = deque()
        self._packets: deque[tuple[int, Datagram]] = deque(maxlen=MAX_PACKETS)
        self._readable: dict[Fibre, None] = {}  # in the order in which they became so

    def set_delays(self, inbound_ns: int, outbound_ns: int) -> None:
        """They also hold for what is on its way."""
        self.inbound_ns, self.outbound_ns = inbound_ns, outbound_ns

    # What goes in

    def send(self, datagrams: list[Datagram]) -> None:
        if datagrams:
            now = self._enter()
            self.dropped += max(0, len(self._packets) + len(datagrams) - MAX_PACKETS)
            self._packets.extend([(now, each) for each in datagrams])  # gap fill has the oldest

    def carry_in(self, fibre: "Fibre", piece: Piece) -> None:
        self._inbound.append((self._enter(), fibre, piece))

    def carry_out(self, fibre: "Fibre", piece: Piece) -> None:
        self._outbound.append((self._enter(), fibre, piece))

    def read_again(self, fibre: "Fibre") -> None:
        self._enter()
        self._readable[fibre] = None

    def _enter(self) -> int:
        self.is_carrying = True
        self._wake()  # so that the driver asks again how long to wait
        return self._steady_ns()

    # What comes out

    @property
    def has_output(self) -> bool:
        return bool(self._outbound or self._packets)

    def wait_ns(self) -> int:
        """The real time until there is something to deliver."""
        if self._readable:
            return 0
        due = [self._inbound[0][0] + self.inbound_ns] if self._inbound else []
        due += [each[0][0] + self.outbound_ns for each in (self._outbound, self._packets) if each]
        return max(0, min(due) - self._steady_ns()) if due else NEVER

    def deliver_input(self) -> None:
        """Like a socket, a connection is read once in a turn, however much has come."""
        entered_by = self._steady_ns() - self.inbound_ns
        while self._inbound and self._inbound[0][0] <= entered_by:
            _, fibre, piece = self._inbound.popleft()
            fibre.arrive(piece)
            self._readable[fibre] = None
        readable, self._readable = self._readable, {}
        for fibre in readable:
            fibre.read()

    def deliver_output(self) -> None:
        entered_by = self._steady_ns() - self.outbound_ns
        written: dict[Fibre, None] = {}
        while self._outbound and self._outbound[0][0] <= entered_by:
            _, fibre, piece = self._outbound.popleft()
            fibre.leave(piece)
            written[fibre] = None
        datagrams = []
        while self._packets and self._packets[0][0] <= entered_by:
            datagrams.append(self._packets.popleft()[1])
        if datagrams:
            self._send(datagrams)
        for fibre in written:
            if fibre.offer_room():
                self._wake()
        self.is_carrying = bool(self._inbound or self._readable) or self.has_output

    def cut(self) -> None:
        """Lose all that is on its way, but close the sockets that were to be closed."""
        for _, fibre, piece in self._outbound:
            if piece is None:
                fibre.leave(piece)
        for queue in (self._inbound, self._outbound, self._packets, self._readable):
            queue.clear()
        self.is_carrying = False


class Fibre:
    """One member's way through the coil: a `Link` to the gateway, a `Receiver` to the socket."""

    def __init__(self, coil: Coil, socket: Link, connect: Callable[[Link], Receiver]) -> None:
        self._coil = coil
        self._socket = socket
        self._arrived: list[bytes] = []  # out of the coil, and waiting for the gateway
        self._loss_has_arrived = False
        self._bytes_in = 0  # in the coil, or arrived
        self._bytes_out = 0
        self._gateway_holds = False
        self._socket_is_held = False
        self._socket_is_full = False
        self._gateway_waits = False  # for `writable`
        self._was_written_to = False
        self._is_gone = False  # the socket takes nothing more
        self._peer = connect(self)

    # From the socket

    def receive(self, data: bytes) -> None:
        self._bytes_in += _cost(data)
        self._coil.carry_in(self, data)
        self._hold_socket()

    def lost(self) -> None:
        self._is_gone = True
        self._coil.carry_in(self, None)

    def writable(self) -> None:
        self._socket_is_full = False
        self.offer_room()

    # From the gateway

    def write(self, data: bytes) -> bool:
        self._was_written_to = True
        self._bytes_out += _cost(data)
        self._coil.carry_out(self, data)
        self._gateway_waits = not self._has_room
        return not self._gateway_waits

    def hold_input(self, held: bool) -> None:
        self._gateway_holds = held
        self._hold_socket()
        if not held and (self._arrived or self._loss_has_arrived):
            self._coil.read_again(self)

    def close(self) -> None:
        if self._was_written_to:
            self._coil.carry_out(self, None)
        else:  # or a flood of strangers would keep more descriptors than the gateway allows them
            self.leave(None)

    def abort(self) -> None:
        self._is_gone = True
        self._socket.abort()

    # From the coil

    def arrive(self, piece: Piece) -> None:
        if piece is None:
            self._loss_has_arrived = True
        else:
            self._arrived.append(piece)

    def read(self) -> None:
        """The gateway hears of a loss only once it has served the bytes before it."""
        if self._arrived and not self._gateway_holds:
            arrived, self._arrived = self._arrived, []
            self._bytes_in -= sum(map(_cost, arrived))
            self._peer.receive(b"".join(arrived))
            self._hold_socket()
        if self._loss_has_arrived and not self._gateway_holds:
            self._loss_has_arrived = False
            self._peer.lost()

    def leave(self, piece: Piece) -> None:
        if piece is not None:
            self._bytes_out -= _cost(piece)
            self._socket_is_full = self._is_gone or not self._socket.write(piece)
        elif not self._is_gone:
            self._is_gone = True
            self._socket.close()

    def offer_room(self) -> bool:
        """Whether the gateway was told to write on."""
        if not (self._gateway_waits and self._has_room):
            return False
        self._gateway_waits = False
        self._peer.writable()
        return True

    @property
    def _has_room(self) -> bool:
        return self._bytes_out < MAX_BYTES and not self._socket_is_full

    def _hold_socket(self) -> None:
        held = self._gateway_holds or self._bytes_in >= MAX_BYTES
        if held != self._socket_is_held:
            self._socket_is_held = held
            self._socket.hold_input(held)


def _cost(data: bytes) -> int:
    return max(len(data), LEAST_BYTES)
