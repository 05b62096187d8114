"""What the gateway needs from the process around it, and what it hands back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Final, Protocol

from crossbook.engine.events.base import Event
from crossbook.engine.record import Command

FIRST_STREAM: Final = 16  # sessions take this stream and those above; lower ones are the feeds'
TICK_SECONDS: Final = 0.1
MAX_AWAITING_LOGON: Final = 512

Chunk = tuple[int, int, int, bytes]  # stream, first ordinal (from 1), count, whole FIX messages
Note = Any  # a tuple of strings, or None; it may come back from the journal as a list
State = Any  # nested tuples, lists and dicts of integers, booleans and strings; likewise


class NoTarget(Exception):
    """A fault has nothing to strike. Its text says why."""


class Core(Protocol):
    def submit(self, command: Command, note: Note) -> list[Event]:
        """Apply a command at the current market time, and journal it with its note.

        The gateway reports the events returned, so they must not also go to `Gateway.report`.
        """

    def in_slices(self, events: list[Event]) -> Iterator[list[Event]]:
        """Between two slices, the core may run the gateway's heartbeats, and journal them."""

    def market_time(self) -> int: ...

    def on_continuous_book(self, id: str) -> bool: ...

    def locked_in(self, id: str) -> bool: ...


class History(Protocol):
    def read(self, stream: int, number: int) -> tuple[int, int, bytes]:
        """The released chunk that holds a message: its first ordinal, its count and its bytes."""


class Link(Protocol):
    """One member's socket. No method may call back into the gateway before it returns."""

    def write(self, data: bytes) -> bool:
        """Take all the bytes. False asks for no more until `Connection.writable` is called."""

    def hold_input(self, held: bool) -> None:
        """While it is held, what the member sends stays in the kernel."""

    def close(self) -> None:
        """Close once what was written has left."""

    def abort(self) -> None:
        """Close now."""


class Receiver(Protocol):
    """What a socket reports to: a `Connection`."""

    def receive(self, data: bytes) -> None: ...

    def writable(self) -> None: ...

    def lost(self) -> None: ...


@dataclass(frozen=True)
class SessionState:
    """What the operator is shown of a session."""

    comp_id: str
    mpid: str
    dialect: str
    drop_copy: bool
    logged_on: bool
    disabled: bool
    peer: str
    next_inbound: int
    next_outbound: int
    unsent: int
    open_orders: int
