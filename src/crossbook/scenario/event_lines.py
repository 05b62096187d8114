"""Events as lines of JSON or CSV.

A line is its fields' texts end to end, each with its punctuation. Most values have been seen a
moment before, so each field keeps its latest texts, and a line is then put together with no Python
code run for a field.
"""

import re
from collections.abc import Callable
from typing import Any, Final

from crossbook.engine.events.base import Event
from crossbook.inputs import jsontext
from crossbook.scenario.events import Field, layout_of

_TEXTS_KEPT: Final = 2048  # for each field
# A spreadsheet takes the first four for a formula, and may pass over blanks before them.
_NEEDS_APOSTROPHE: Final = re.compile(r"[=+\-@'\s]")
_NEEDS_QUOTES: Final = re.compile(r'[,"\r\n]')
_USERS_FIELDS: Final = ("id", "symbol")

Spelling = Callable[[Field, object], str]


class _Texts(dict[Any, str]):
    """One field's texts, by the event's attribute."""

    def __init__(self, field: Field, spell: Spelling) -> None:
        super().__init__()
        self._field = field
        self._spell = spell

    def __missing__(self, attribute: object) -> str:
        if len(self) >= _TEXTS_KEPT:
            self.clear()
        text = self[attribute] = self._spell(self._field, self._field.write(attribute))
        return text


class EventLines:
    def __init__(self, spell: Spelling, end: str) -> None:
        self._spell = spell
        self._end = end
        self._texts: dict[Field, _Texts] = {}  # kinds of event share them
        self._layouts: dict[type[Event], tuple[list[_Texts], Callable[[Event], Any]]] = {}

    def line(self, event: Event) -> str:
        texts, read = self._layouts.get(type(event)) or self._lay_out(type(event))
        return "".join(map(dict.__getitem__, texts, read(event))) + self._end

    def _lay_out(self, kind: type[Event]) -> tuple[list[_Texts], Callable[[Event], Any]]:
        fields, read = layout_of(kind)
        texts = [self._texts.setdefault(field, _Texts(field, self._spell)) for field in fields]
        self._layouts[kind] = (texts, read)
        return self._layouts[kind]


def json_by_layout() -> EventLines:
    """Each line is `event_object` as `jsontext.encode` gives it."""
    return EventLines(_json_member, "}\n")


def csv_lines() -> EventLines:
    """Each line starts with a comma, since the table puts the date before it."""
    return EventLines(_csv_cell, "\n")


def _json_member(field: Field, value: object) -> str:
    if value is None and field.optional:
        return ""
    text = str(value) if type(value) is int else jsontext.encode(value)
    return f'{{"at":{text}' if field.name == "at" else f',"{field.name}":{text}'


def _csv_cell(field: Field, value: object) -> str:
    if value is None:
        return ","
    if isinstance(value, bool):
        return ",true" if value else ",false"
    text = str(value)
    if field.name in _USERS_FIELDS:
        # Always quoted: a reader that guesses the dialect sees only the first rows.
        return _quoted(f"'{text}" if _NEEDS_APOSTROPHE.match(text) else text)
    return _quoted(text) if _NEEDS_QUOTES.search(text) else f",{text}"


def _quoted(text: str) -> str:
    return ',"' + text.replace('"', '""') + '"'
