"""Copies and pickles of objects whose classes may be compiled.

Nothing here lists a class's fields, so a new field or a new class is copied with no more work.
"""

import gc
from array import array
from collections.abc import Callable
from io import BytesIO
from pickle import HIGHEST_PROTOCOL, Pickler, Unpickler, UnpicklingError
from typing import Any, Final, Protocol

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr

Fields = dict[str, object]
Reduced = tuple[Any, ...]  # what `__reduce__` gives to `pickle` and `copy`

_VECTOR: Final[object] = type(vec[i64]())
_PARTS_AT_ONCE: Final = 1_000


class Sink(Protocol):
    def write(self, data: bytes, /) -> object: ...


@mypyc_attr(allow_interpreted_subclasses=True)
class _Allocator:
    """A compiled class's `__new__` calls its `__init__`, unless the class is `serializable`, which
    slows every read of its fields. mypyc allocates without it only inside a `__new__` like this.
    """

    def __new__(cls: Any) -> Any:
        return object.__new__(cls)


def blank(kind: Any) -> Any:
    """An object with no fields. Compiled code would crash on it, so it must be filled first."""
    return _Allocator.__new__(kind)


def _compiled_fields(kind: type) -> list[str]:
    return [name for name in getattr(kind, "__mypyc_attrs__", ()) if name != "__dict__"]


class Copyable:
    """Lets a compiled class be copied and pickled as an interpreted one is."""

    def __reduce__(self) -> Reduced:
        names = _compiled_fields(type(self)) or vars(self)
        return blank, (type(self),), {name: getattr(self, name) for name in names}

    def __setstate__(self, fields: Fields) -> None:
        _check_names(type(self), list(fields))
        for name, value in fields.items():
            setattr(self, name, value)


def _check_names(kind: type, names: list[str]) -> None:
    expected = _compiled_fields(kind)
    if expected and set(expected) != set(names):
        raise UnpicklingError(f"this {kind.__name__} was pickled by another release of Crossbook")


def pack(whole: object) -> bytes:
    """An object and all its parts: the objects of the engine's classes that it leads to.

    A plain pickle would recurse along each queue. Here a part is written blank where it is first
    met, and its fields follow later. A class's `RESET_IN_A_COPY` has fields to replace, and
    a class with a `vec` needs a `restore_vector`.
    """
    file = BytesIO()
    pack_into(file, whole)
    return file.getvalue()


def pack_into(file: Sink, whole: object) -> None:
    without_collecting(lambda: _pack(file, whole))


def unpack(packed: bytes) -> Any:
    return unpack_from(Unpickler(BytesIO(packed)))


def unpack_from(reader: Unpickler) -> Any:
    return without_collecting(lambda: _unpack(reader))


def without_collecting(work: Callable[[], Any]) -> Any:
    """The garbage collector would take most of the time, walking objects that are all in use."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        return work()
    finally:
        if was_enabled:
            gc.enable()


def _pack(file: Sink, whole: object) -> None:
    packer = _Packer(file, whole)
    packer.dump(whole)
    while packer.unwritten:
        kind, parts = packer.unwritten.popitem()
        names = _compiled_fields(kind) or list(vars(parts[0]))
        reset: Fields = getattr(kind, "RESET_IN_A_COPY", {})
        for start in range(0, len(parts), _PARTS_AT_ONCE):
            some = parts[start : start + _PARTS_AT_ONCE]
            columns = [
                [reset[name]] * len(some) if name in reset else [getattr(p, name) for p in some]
                for name in names
            ]
            packer.dump((some, names, columns))
    packer.dump(None)


def _unpack(reader: Unpickler) -> Any:
    whole, own_fields = reader.load(), reader.load()
    while (table := reader.load()) is not None:
        _fill(*table)
    _fill(*own_fields)  # last, so that after an error its `__del__` meets no blank part
    return whole


def _fill(parts: list[Any], names: list[str], columns: list[list[object]]) -> None:
    _check_names(type(parts[0]), names)
    for name, column in zip(names, columns):  # noqa: B905 (mypyc compiles only the plain form)
        is_vector = isinstance(column[0], array)
        for index, part in enumerate(parts):
            if is_vector:
                part.restore_vector(column[index])  # a `vec` that `setattr` sets is never freed
            else:
                setattr(part, name, column[index])


@mypyc_attr(native_class=False)
class _Packer(Pickler):
    def __init__(self, file: Sink, whole: object) -> None:
        Pickler.__init__(self, file, HIGHEST_PROTOCOL)
        self.unwritten: dict[type, list[object]] = {}  # the parts whose fields are to follow
        self._is_part: dict[type, bool] = {type(whole): True}

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if kind not in self._is_part:
            self._is_part[kind] = _is_part(kind)
        if self._is_part[kind]:
            self.unwritten.setdefault(kind, []).append(obj)
            return blank, (kind,)
        return (array, ("q", bytes(memoryview(obj)))) if kind is _VECTOR else NotImplemented


def _is_part(kind: Any) -> bool:
    """Enums, records and dataclasses are values, which pickle themselves."""
    return (
        kind.__module__.startswith("crossbook.engine.")
        and kind.__reduce__ is object.__reduce__
        and kind.__reduce_ex__ is object.__reduce_ex__
        and not hasattr(kind, "__dataclass_fields__")
    )
