"""Between members' sockets and a primary: output waits while the lease is in doubt."""

from collections.abc import Callable

from crossbook.gateway.ports import Link, Receiver
from crossbook.venue.core.venue_core import VenueCore


class FlowControl:
    def __init__(self, core: VenueCore, may_send: Callable[[], bool]) -> None:
        self.may_send = may_send
        self._core = core
        self.waiting: dict[ControlledSocket, None] = {}  # in the order in which they came

    def connect(self, socket: Link, host: str) -> Receiver:
        return ControlledSocket(self, socket, self._core, host)

    def reopen(self) -> None:
        """Call it after each turn of the venue."""
        if self.waiting and self.may_send():
            waiting, self.waiting = self.waiting, {}
            for controlled in waiting:
                controlled.resume()


class ControlledSocket:
    """One member's socket. To the gateway it is a `Link`, and to the socket a `Receiver`."""

    def __init__(self, flow_control: FlowControl, socket: Link, core: VenueCore, host: str) -> None:
        self._flow_control = flow_control
        self._socket = socket
        self._unsent: list[bytes] = []  # the gateway stops writing once it is told to
        self._peer = core.connect(self, host)

    def receive(self, data: bytes) -> None:
        self._peer.receive(data)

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

    def hold_input(self, held: bool) -> None:
        self._socket.hold_input(held)

    def resume(self) -> None:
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
