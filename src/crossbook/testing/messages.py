"""The FIX messages that the venue has seen, as its message viewer gives them."""

import re
import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Final, Self
from urllib.parse import quote

from crossbook.gateway.codec.fields import FIELDS, Format
from crossbook.gateway.codec.readable import MESSAGE_NAMES, UNKNOWN
from crossbook.inputs.errors import BadInput, suggestion

MAX_KEPT: Final = 100_000  # of one session
_PAGE: Final = 1_000
_ROUTINE: Final = ("Heartbeat", "TestRequest")
_TAGS: Final = {field.name: tag for tag, field in FIELDS.items()}
_LOST: Final = "Lost"  # the name of what stands for messages that the venue no longer had
_NAMES: Final = [*MESSAGE_NAMES.values(), UNKNOWN, _LOST]
_NUMBER: Final = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)")


def tag_of(field: int | str) -> int:
    """A tag, from itself or its name."""
    if isinstance(field, int):
        return field
    if field not in _TAGS:
        raise BadInput(f"no FIX field is called {field!r}; {suggestion(field, _TAGS)}")
    return _TAGS[field]


class ByTag:
    """`message[11]` and `message["ClOrdID"]` are the same text."""

    fields: dict[int, str]

    def __getitem__(self, field: int | str) -> str:
        if (value := self.get(field)) is None:
            raise KeyError(f"no field {field} in {self}")
        return value

    def __contains__(self, field: int | str) -> bool:
        return tag_of(field) in self.fields

    def get(self, field: int | str) -> str | None:
        return self.fields.get(tag_of(field))


@dataclass(frozen=True, repr=False)
class FixMessage(ByTag):
    direction: str  # "in" to the venue, or "out"
    time: str  # by the wall clock
    name: str  # such as NewOrderSingle
    text: str  # with | for the separator
    fields: dict[int, str]
    problem: str  # why the venue rejected or ignored it, or ""

    @classmethod
    def of(cls, seen: Mapping[str, Any]) -> Self:
        fields = {each["tag"]: each["value"] for each in seen["fields"]}
        problem = seen["problem"] or ""
        return cls(seen["direction"], seen["time"], seen["name"], seen["text"], fields, problem)

    def __repr__(self) -> str:
        line = f"{self.direction:3} {self.name} {self.text}"
        line += f"  <- {self.problem}" if self.problem else ""
        return line if line.isprintable() else ascii(line)[1:-1]


class Transcript:
    """One session's. It outlasts a restart, which the venue's own record does not."""

    def __init__(self, comp_id: str | None) -> None:
        """None stands for all the connections that named no session."""
        owner = "strangers" if comp_id is None else f"sessions/{quote(comp_id, safe='')}"
        self._path = f"/api/{owner}/messages"
        self._messages: deque[FixMessage] = deque(maxlen=MAX_KEPT)
        self._after = 0
        self._reading = threading.Lock()

    @property
    def messages(self) -> list[FixMessage]:
        with self._reading:
            return list(self._messages)

    def catch_up(self, get: Callable[[str], Any]) -> None:
        with self._reading:
            while True:
                page = get(f"{self._path}?after={self._after}&limit={_PAGE}")
                if missed := page["missed"]:
                    problem = f"the venue no longer had the {missed:,} messages that came here"
                    self._messages.append(FixMessage("", "", _LOST, "", {}, problem))
                self._messages.extend(FixMessage.of(each) for each in page["messages"])
                self._after = page["next"]
                if len(page["messages"]) < _PAGE:
                    return

    def note_restart(self) -> None:
        self._after = 0


def select(
    messages: list[FixMessage],
    name: str | None,
    direction: str | None,
    fields: Mapping[str, object],
) -> list[FixMessage]:
    """Those that have all that is given. What nothing could match is refused."""
    if name is not None and name not in _NAMES:
        raise BadInput(f"no FIX message is called {name!r}; {suggestion(str(name), _NAMES)}")
    if direction not in (None, "in", "out"):
        raise BadInput(f'direction: expected "in" (to the venue) or "out", not {direction!r}')
    wanted = {tag_of(field): _wanted(field, value) for field, value in fields.items()}
    return [
        message
        for message in messages
        if name in (None, message.name)
        and direction in (None, message.direction)
        and all(_matches(message.fields.get(tag), value) for tag, value in wanted.items())
    ]


def _wanted(name: str, value: object) -> str | Decimal:
    """A numeric field is compared as a number, and any other as text."""
    field = FIELDS[tag_of(name)]
    text = str(value)
    if field.type == "BOOLEAN":
        text = {"True": "Y", "False": "N"}.get(text, text)
        fits, expected = text in ("Y", "N"), '"Y", "N", True or False'
    elif field.format in (Format.WHOLE, Format.DECIMAL):
        if _NUMBER.fullmatch(text):
            return Decimal(text)
        fits, expected = False, "a number"
    elif field.format is Format.CHAR:
        fits, expected = len(text) == 1, "its code, which is one character"
    else:
        fits, expected = isinstance(value, str) or type(value) is int, "text"
    if not fits:
        raise BadInput(f"{name}: expected {expected}, not {value!r}")
    return text


def _matches(text: str | None, wanted: str | Decimal) -> bool:
    if text is None or isinstance(wanted, str):
        return text == wanted
    return _NUMBER.fullmatch(text) is not None and Decimal(text) == wanted


def last_told(messages: list[FixMessage], most: int) -> str:
    """The last ones, a line each, without the heartbeats that would crowd them out."""
    told = [each for each in messages if each.problem or each.name not in _ROUTINE]
    earlier = [f"({len(told) - most} earlier messages)"] if told[most:] else []
    return "\n".join(earlier + [repr(each) for each in told[-most:]])
