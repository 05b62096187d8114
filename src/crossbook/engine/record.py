"""Value semantics for commands and events.

The busy ones spell out their constructors: mypyc compiles those, but not a dataclass's, which
is eight times slower to call.
"""

import dataclasses
from typing import Any, ClassVar, Final

from mypy_extensions import mypyc_attr

from crossbook.engine.arguments import annotated
from crossbook.engine.copying import Reduced

Names = tuple[str, ...]

_FIELD_TYPES: Final[dict[type, dict[str, object]]] = {}


@mypyc_attr(allow_interpreted_subclasses=True, acyclic=True)
class Record:
    NAME: ClassVar[str] = ""  # in the scenario language
    FIELDS: ClassVar[Names] = ()

    def fields(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.FIELDS}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Record) or type(other) is not type(self):
            return False
        return other.fields() == self.fields()

    def __reduce__(self) -> Reduced:
        """For `pickle` and `copy`. `FIELDS` is in the order of the constructor's arguments."""
        return type(self), self._values()

    def _values(self) -> tuple[object, ...]:
        return tuple([getattr(self, name) for name in self.FIELDS])

    def __repr__(self) -> str:
        listed = ", ".join([f"{name}={value!r}" for name, value in self.fields().items()])
        return f"{type(self).__name__}({listed})"


@mypyc_attr(allow_interpreted_subclasses=True, acyclic=True)
class Command(Record):
    """Anything that `Exchange.apply` takes."""

    def _assign_checked(self, name: str, value: object) -> None:
        """The `__setattr__` of a command that is a dataclass. It is here to be compiled."""
        types = _FIELD_TYPES.get(type(self))
        if types is None:
            types = _FIELD_TYPES[type(self)] = _field_types(self)
        annotation = types.get(name)
        if type(value) is not annotation:
            value = annotated(annotation, name, value)
        object.__setattr__(self, name, value)


def _field_types(command: Any) -> dict[str, object]:
    return {field.name: field.type for field in dataclasses.fields(command)}
