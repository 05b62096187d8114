"""A feed's day so far. It is read by gap fill, so no lost or dropped packet can leave a hole."""

import socket
import threading
from collections.abc import Mapping
from typing import get_args

import msgspec

from crossbook.inputs.errors import BadInput, suggestion
from crossbook.marketdata.gapfill import Request, encode_request
from crossbook.marketdata.messages import AnyMessage, Message, Origin
from crossbook.marketdata.receiver import Receiver
from crossbook.marketdata.settings import parse_address
from crossbook.marketdata.transport import decode_segment, split_segments
from crossbook.testing.errors import VenueError

_KINDS = {kind.__name__: kind for kind in get_args(AnyMessage)}
_TYPES = {
    field.name: field.type for kind in _KINDS.values() for field in msgspec.structs.fields(kind)
}


class FeedReader:
    def __init__(self, gap_fill: str, seconds: float) -> None:
        self._address = parse_address(gap_fill)
        self._seconds = seconds
        self._receiver = Receiver()
        self._messages: list[AnyMessage] = []
        self._reading = threading.Lock()

    def read(self, position: Mapping[str, int]) -> list[AnyMessage]:
        """Every message up to `position`, which is the feed's item of `GET /api/feeds`."""
        origin = Origin(position["protocol"], position["channel"], position["session"])
        with self._reading:
            if origin != self._receiver.origin:  # a new day
                self._receiver, self._messages = Receiver(), []
            if self._receiver.next <= position["newest"]:
                self._fetch(Request(*origin, [(self._receiver.next, position["newest"])]))
            if self._receiver.next <= position["newest"]:
                raise VenueError(f"gap fill ended before message {self._receiver.next}")
            return list(self._messages)

    def _fetch(self, request: Request) -> None:
        try:
            with socket.create_connection(self._address, self._seconds) as connection:
                connection.sendall(encode_request(request))
                rest = b""
                while data := connection.recv(65_536):
                    whole, rest = split_segments(rest + data)
                    for segment in whole:
                        updates = self._receiver.receive(decode_segment(segment))
                        self._messages += [each for each in updates if isinstance(each, Message)]
        except OSError as error:
            raise VenueError(f"no answer from gap fill: {error!r}") from None


def select(
    messages: list[AnyMessage], kind: str | type | None, fields: Mapping[str, object]
) -> list[AnyMessage]:
    """Those of a kind that have these fields. What nothing could match is refused."""
    name = kind.__name__ if isinstance(kind, type) else kind
    if name is not None and name not in _KINDS:
        raise BadInput(f"no feed message is called {name!r}; {suggestion(str(name), _KINDS)}")
    kinds = tuple(_KINDS.values()) if name is None else (_KINDS[name],)
    known = dict.fromkeys(field for each in kinds for field in each.__struct_fields__)
    for field, value in fields.items():
        if field not in known:
            raise BadInput(
                f"{name or 'a message'} has no field {field!r}; {suggestion(field, known)}"
            )
        _check_type(field, value)
    return [
        message
        for message in messages
        if isinstance(message, kinds)
        and all(getattr(message, field, None) == value for field, value in fields.items())
    ]


def _check_type(field: str, value: object) -> None:
    if _TYPES[field] is int:
        fits = hasattr(value, "__index__")
        expected = "a whole number (the feeds' prices are in $0.0001, so $10.05 is 100500)"
    elif _TYPES[field] is str:
        fits, expected = isinstance(value, str), "text"
    else:
        fits, expected = isinstance(value, tuple), "a message's origin"
    if not fits:
        raise BadInput(f"{field}: expected {expected}, not {value!r}")
