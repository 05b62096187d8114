"""A scenario command as it is typed at a shell: `halt ZIEXT reason=operational`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress

from crossbook.inputs import jsontext
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown
from crossbook.scenario.commands import FLAG, FORMS, INTEGER, Form, Kind
from crossbook.venue.fault_forms import FAULT_FORMS, fault_name

_NAMED = re.compile(r"(?:--)?([a-z][a-z_-]*)=(.*)|--([a-z][a-z_-]*)", re.DOTALL)


def usage(do: str) -> str:
    form = FORMS[do]
    placed = _by_position(form)
    words = [do]
    for name, kind in form.fields.items():
        if name in placed:
            word = kind.label if "|" in kind.label else name.upper()
            words.append(word if name in form.required else f"[{word}]")
        else:
            words.append(f"[{name}={kind.label}]")
    return " ".join(words)


def command_line(do: str, words: list[str]) -> dict[str, object]:
    """Words may be `name=value`, `--name value`, or bare in the order that `usage` shows."""
    form = FORMS[do]
    named, bare = _sorted_out(form.fields, words, ("do",))
    free = [name for name in _by_position(form) if name not in named]
    if len(bare) > len(free):
        raise BadInput(f"{shown(bare[len(free)])} needs a field's name; usage: {usage(do)}")
    named |= dict(zip(free, bare, strict=False))
    return {"do": do} | {name: _typed(form.fields.get(name), name, named[name]) for name in named}


def fault_usage(name: str) -> str:
    form = FAULT_FORMS[name]
    words = [name, form.fields[form.target].label]
    for field, kind in form.fields.items():
        if field != form.target:
            word = f"{field}={kind.label}"
            words.append(word if field in form.required else f"[{word}]")
    return " ".join(words)


def fault_line(word: str, words: list[str]) -> dict[str, object]:
    """Only the session or the feed may be bare."""
    name = fault_name(word.replace("-", "_"))
    form = FAULT_FORMS[name]
    named, bare = _sorted_out(form.fields, words, ("fault",))
    if bare and form.target not in named:
        named[form.target] = bare.pop(0)
    if bare:
        raise BadInput(f"{shown(bare[0])} needs a field's name; usage: fault {fault_usage(name)}")
    return {"fault": name} | {key: _typed(form.fields.get(key), key, named[key]) for key in named}


def _sorted_out(
    kinds: Mapping[str, Kind], words: list[str], given: tuple[str, ...]
) -> tuple[dict[str, str], list[str]]:
    """The named words, and the bare ones."""
    named: dict[str, str] = {}
    bare: list[str] = []
    for name, value in _pairs(kinds, words):
        if not name:
            bare.append(value)
        elif name in named or name in given:
            raise BadInput(f'field "{name}": given twice')
        else:
            named[name] = value
    return named, bare


def _by_position(form: Form) -> list[str]:
    return [name for name in form.fields if name in form.required or name == "symbol"]


def _pairs(kinds: Mapping[str, Kind], words: list[str]) -> Iterator[tuple[str, str]]:
    words = list(words)
    while words:
        word = words.pop(0)
        match = _NAMED.fullmatch(word)
        if not match:
            yield "", word
            continue
        name = (match[1] or match[3]).replace("-", "_")
        if match[1]:
            yield name, match[2]
        elif kinds.get(name) is FLAG and words[:1] not in (["true"], ["false"]):
            yield name, "true"
        else:
            yield name, words.pop(0) if words else ""


def _typed(kind: Kind | None, name: str, text: str) -> object:
    """A word that is not of its field's type stays text, for the field's reader to refuse."""
    if kind is not None and kind.label in (INTEGER.label, FLAG.label):
        with suppress(BadInput):
            value = jsontext.decode(text.lower())
            return text if value is None else value
    return text.upper() if name == "symbol" else text
