"""Between members' sockets and a primary: input waits for the journal, and output for the lease."""

from collections.abc import Callable
from typing import Final

from crossbook.gateway.ports import Receiver
from crossbook.gateway.server import Socket
from crossbook.venue.core.venue_core import VenueCore

# What all members together may add to the next record while one is in flight. Each socket can
# exceed it by one read.
MAX_WAITING_BYTES: Final = 256 << 10


class FlowControl:
    def __init__(self, core: VenueCore, may_send: Callable[[], bool]) -> None:
        self.may_send = may_send
        self._core = core
        self._batch = core.sequencer.batch
        self._batch_bytes = 0
        self.waiting: dict[ControlledSocket, None] = {}  # in the order in which they came

    def connect(self, socket: Socket, host: str) -> Receiver:
        return ControlledSocket(self, socket, self._core, host)

    def is_full(self, more_bytes: int = 0) -> bool:
        sequencer = self._core.sequencer
        if self._batch is not sequencer.batch or sequencer.in_flight is None:
            self._batch, self._batch_bytes = sequencer.batch, 0
        self._batch_bytes += more_bytes
        return self._batch_bytes > MAX_WAITING_BYTES

    def reopen(self) -> None:
        """Call it after each turn of the venue."""
        if self.waiting and self.may_send() and not self.is_full():
            waiting, self.waiting = self.waiting, {}
            for controlled in waiting:
                controlled.resume()


class ControlledSocket:
    """One member's socket. To the gateway it is a `Link`, and to the socket a `Receiver`."""

    def __init__(
        self, flow_control: FlowControl, socket: Socket, core: VenueCore, host: str
    ) -> None:
        self._flow_control = flow_control
        self._socket = socket
        self._unsent: list[bytes] = []  # the gateway stops writing once it is told to
        self._peer = core.connect(self, host)

    def receive(self, data: bytes) -> None:
        self._peer.receive(data)
        if self._flow_control.is_full(len(data)):
            self._socket.hold_input(True)
            self._flow_control.waiting[self] = None

    def writable(self) -> None:
        if not self._unsent:
            self._peer.writable()

    def lost(self) -> None:
        self._flow_control.waiting.pop(self, None)
        self._peer.lost()

    def write(self, data: bytes) -> bool:
        if not self._unsent and self._flow_control.may_send():
            return self._socket.write(data)
        self._unsent.append(data)
        self._flow_control.waiting[self] = None
        return False

    def resume(self) -> None:
        self._socket.hold_input(False)
        if self._unsent:
            unsent, self._unsent = self._unsent, []
            if self._socket.write(b"".join(unsent)):
                self._peer.writable()

    def close(self) -> None:
        if self._flow_control.may_send():
            self._socket.close()
        else:
            self._socket.abort()

    def abort(self) -> None:
        self._socket.abort()
