"""JSON read strictly: numbers exactly, and no key twice."""

import json
from decimal import Decimal
from json.encoder import encode_basestring_ascii as quoted
from typing import Final, final

from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown


def _unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found = dict(pairs)
    if len(found) < len(pairs):
        seen = set()
        for name, _ in pairs:
            if name in seen:
                raise BadInput(f"field {shown(name)}: given twice")
            seen.add(name)
    return found


_DECODER: Final = json.JSONDecoder(
    object_pairs_hook=_unique, parse_float=Decimal, parse_constant=Decimal
)
encode: Final = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def encode_flat(members: dict[str, object]) -> str:
    """As `encode`, which takes longer to start than a few strings and integers take to write."""
    texts = [f"{quoted(name)}:{_encode_value(value)}" for name, value in members.items()]
    return f"{{{','.join(texts)}}}"


def _encode_value(value: object) -> str:
    if isinstance(value, str):
        return quoted(value)
    return str(value) if type(value) is int else encode(value)


def decode(text: str) -> object:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, " if error.lineno > 1 else ""
        raise BadInput(f"not JSON at {place}column {error.colno}: {_cause(error)}") from None
    except (ValueError, ArithmeticError):
        raise BadInput("a number is too large") from None
    except RecursionError:
        raise BadInput("the JSON is nested too deeply") from None


@final
class QuickDecoder:
    """For many lines. Loading msgspec takes as long as it saves on a few thousand."""

    def __init__(self) -> None:
        import msgspec

        self._decode = msgspec.json.Decoder(float_hook=Decimal).decode
        self._errors = (msgspec.DecodeError, ValueError, ArithmeticError, RecursionError)

    def decode(self, text: str) -> object:
        """As the module's `decode`, which gets every mistake and all but a plain object."""
        try:
            found = self._decode(text)
        except self._errors:
            found = None
        # If each comma stands between two of the keys that were kept, no key came twice.
        if isinstance(found, dict) and text.count(",") == len(found) - 1:
            return found
        return decode(text)


def as_object(value: object) -> dict[str, object]:
    if not isinstance(value, dict):
        raise BadInput(f'expected a JSON object such as {{"do":"wait"}}, not {shown(value)}')
    return value


def _cause(error: json.JSONDecodeError) -> str:
    found = error.doc[error.pos : error.pos + 1]
    if error.doc.strip() == "[":
        return "a scenario is one object a line, with no array around them"
    if not found:
        return "it ends early; each command is one whole object on one line"
    if found in "\u201c\u201d\u2018\u2019'":
        return 'strings need straight double quotes (")'
    if error.msg == "Extra data":
        return f"unexpected {shown(found)} after the object; a comment needs a line of its own"
    if error.pos == 0:
        return 'a line is an object such as {"do":"wait"}, or a comment starting with #'
    return f"{error.msg.removesuffix(' at').lower()}, found {shown(found)}"
