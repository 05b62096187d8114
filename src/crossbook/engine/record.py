"""Value semantics for commands and events.

The busy ones spell out their constructors: mypyc compiles those, but not a dataclass's, which
is eight times slower to call.
"""

from typing import ClassVar

from mypy_extensions import mypyc_attr

from crossbook.engine.copying import Reduced

Names = tuple[str, ...]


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
