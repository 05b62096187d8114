"""A scenario command as it is typed at a shell: `halt ZIEXT reason=operational`."""

import re
from collections.abc import Iterator
from contextlib import suppress

from crossbook.inputs import jsontext
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown
from crossbook.scenario.commands import FLAG, FORMS, INTEGER, Form, Kind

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
    named: dict[str, str] = {}
    bare: list[str] = []
    for name, value in _pairs(form, words):
        if not name:
            bare.append(value)
        elif name in named or name == "do":
            raise BadInput(f'field "{name}": given twice')
        else:
            named[name] = value
    free = [name for name in _by_position(form) if name not in named]
    if len(bare) > len(free):
        raise BadInput(f"{shown(bare[len(free)])} needs a field's name; usage: {usage(do)}")
    named |= dict(zip(free, bare, strict=False))
    return {"do": do} | {name: _typed(form.fields.get(name), name, named[name]) for name in named}


def _by_position(form: Form) -> list[str]:
    return [name for name in form.fields if name in form.required or name == "symbol"]


def _pairs(form: Form, words: list[str]) -> Iterator[tuple[str, str]]:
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
        elif form.fields.get(name) is FLAG and words[:1] not in (["true"], ["false"]):
            yield name, "true"
        else:
            yield name, words.pop(0) if words else ""


def _typed(kind: Kind | None, name: str, text: str) -> object:
    """A word that is not of its field's type stays text, for the field's reader to refuse."""
    if kind is INTEGER or kind is FLAG:
        with suppress(BadInput):
            value = jsontext.decode(text.lower())
            return text if value is None else value
    return text.upper() if name == "symbol" else text
