"""Adds the checks of `arguments` where a compiled class cannot have them in its own code.

This module is not compiled. Compiled code assigns fields directly, so it pays nothing for these.
"""

from dataclasses import fields
from functools import wraps
from typing import Any, Final

from crossbook.engine.arguments import annotated, wrong

_I64: Final = range(-(1 << 63), 1 << 63)
_NO_LIMIT: Final = 10**18


def guard_constructor(kind: Any) -> None:
    """For a frozen dataclass. Compiled, its own constructor would refuse first, with no name."""
    construct = kind.__init__
    known = {field.name: field for field in fields(kind)}

    def checked(name: str, value: Any) -> object:
        field = known[name]
        if not isinstance(field.default, tuple):
            return _in_64_bits(name, annotated(field.type, name, value))
        if isinstance(value, str | bytes) or not hasattr(value, "__iter__"):
            raise wrong(name, "a tuple", value)
        each, item_kind = f"each of {name}", type(field.default[0])
        return tuple(_in_64_bits(each, annotated(item_kind, each, item)) for item in value)

    @wraps(construct)
    def __init__(self: object, *values: object, **named: object) -> None:
        # Any that are too many or unknown go on to the constructor, which says so.
        values = (*map(checked, known, values), *values[len(known) :])
        named |= {name: checked(name, value) for name, value in named.items() if name in known}
        construct(self, *values, **named)

    kind.__init__ = __init__


def _in_64_bits(name: str, value: object) -> object:
    if type(value) is not int or value in _I64:
        return value
    if name.startswith("max_") and value > 0:
        return _NO_LIMIT  # neither is ever reached
    raise ValueError(f"{name} must fit in 64 bits")


def guard_assignments(kind: Any) -> None:
    """For a command whose constructor checks its fields: a later change is checked in that way."""
    construct = kind.__init__

    def __setattr__(self: Any, name: str, value: object) -> None:
        if type(value) is not type(getattr(self, name)) and name in kind.FIELDS:
            value = getattr(kind(**self.fields() | {name: value}), name)
        object.__setattr__(self, name, value)

    @wraps(construct)
    def __init__(self: object, *values: object, **named: object) -> None:
        draft = Draft()
        construct(draft, *values, **named)
        object.__setattr__(self, "__dict__", draft.__dict__)

    class Draft:
        """Takes an interpreted constructor's assignments, which need no second check."""

    kind.__setattr__ = __setattr__
    if not hasattr(kind, "__mypyc_attrs__"):
        kind.__init__ = __init__
