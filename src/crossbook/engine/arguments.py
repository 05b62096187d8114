"""Checks of what a program passes to the engine, which are the same compiled and interpreted.

Each returns the value as the engine holds it, or raises an error that names the argument.
"""

import reprlib
from enum import Enum
from operator import index
from typing import Any, Final, Never, Protocol, TypeVar, get_args

Kind = TypeVar("Kind")

_PRICES: Final = (
    "price", "bid", "ask", "lower", "upper", "offset", "previous_close", "band_up", "band_down",
)  # fmt: skip
_TIMES: Final = ("at", "expire", "match", "accept_from")


class Unchecked(Protocol):
    """No value is one, so to a type checker `Side | Unchecked` is just `Side`.

    mypyc then lets any value through to the checks here. Its own errors name no argument.
    """

    def is_unchecked(self) -> Never: ...


def whole(name: str, value: object) -> int:
    return value if type(value) is int else _as_whole(name, value)


def text(name: str, value: object) -> str:
    if isinstance(value, str):
        return value
    raise wrong(name, "a str", value)


def flag(name: str, value: object) -> bool:
    return value if isinstance(value, bool) else _as_flag(name, value)


def instance(kind: type[Kind], name: str, value: Any) -> Kind:
    if type(value) is not kind and not isinstance(value, kind):
        raise wrong(name, _described(kind, value), value)
    return value


def annotated(annotation: Any, name: str, value: object) -> object:
    """By the type of a dataclass's field. One of a type that the engine has no use for passes."""
    if annotation is int:
        return whole(name, value)
    if annotation is str:
        return text(name, value)
    if annotation is bool:
        return flag(name, value)
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return instance(annotation, name, value)
    if value is not None and (choices := get_args(annotation))[1:] == (type(None),):
        return annotated(choices[0], name, value)
    return value


def wrong(name: str, expected: str, value: object) -> TypeError:
    kind = type(value).__name__
    given = "None" if value is None else f"the {kind} {reprlib.repr(value)}"
    if isinstance(value, Enum):
        given = f"{kind}.{value.name}"
    elif isinstance(value, type):
        given = f"the class {value.__name__}"
    return TypeError(f"{name} must be {expected}, not {given}")


def _as_whole(name: str, value: Any) -> int:
    """numpy's integers pass. No float does, since a price of 10.0 is meant in dollars."""
    if not _is_bool(value):
        try:
            return int(index(value))
        except TypeError:
            pass
    unit = ""
    if name in _PRICES or name.endswith("_price"):
        unit = " in units of $0.0001"
    elif name in _TIMES or name.endswith(("_at", "_ns")):
        unit = " in nanoseconds"
    raise wrong(name, f"an int{unit}", value)


def _as_flag(name: str, value: Any) -> bool:
    if _is_bool(value) or (hasattr(value, "__index__") and value in (0, 1)):
        return bool(value)
    raise wrong(name, "True or False", value)


def _is_bool(value: object) -> bool:
    return type(value).__name__ in ("bool", "bool_")  # numpy's too


def _described(kind: type, value: object) -> str:
    described = f"of type {kind.__name__}"
    if not issubclass(kind, Enum):
        return described
    members: list[Enum] = list(kind)
    meant = [member for member in members if isinstance(value, str) and member.value == value]
    return f"{described}, such as {kind.__name__}.{(meant or members)[0].name}"
