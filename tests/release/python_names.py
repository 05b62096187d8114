"""Describes the documented Python modules. It needs the interpreted build, for its signatures.

As a program, it reads a JSON list of `module:name`, or null for all that the modules define.
"""

import ast
import dataclasses
import inspect
import json
import pkgutil
import struct
import sys
import textwrap
from collections.abc import Mapping
from enum import Enum
from importlib import import_module

import msgspec

ENGINE = "terms times prices rules reasons record phases exchange state digest"
MODULES = [
    *(f"crossbook.engine.{name}" for name in ENGINE.split()),
    "crossbook.gateway.client",
    "crossbook.gateway.dictionary",
]
PACKAGES = ["crossbook.engine.commands", "crossbook.engine.events", "crossbook.marketdata"]
# Their values are meant to change.
VARYING = ["crossbook:__version__", "crossbook:BUILD"]
PROTOCOL_METHODS = {
    f"__{name}__"
    for name in (
        "aenter", "aexit", "aiter", "anext", "bool", "call", "contains", "enter", "exit",
        "getitem", "iter", "len", "next",
    )
}  # fmt: skip
PLAIN = (type(None), bool, int, float, str, bytes)


def documented_names():
    modules = MODULES + PACKAGES
    for package in PACKAGES:
        found = pkgutil.iter_modules(import_module(package).__path__, f"{package}.")
        modules += [each.name for each in found]
    build, scenario = import_module("crossbook.build"), import_module("crossbook.venue.scenario")
    functions = [name for name in _defined_in(build) if inspect.isfunction(getattr(build, name))]
    return [
        *VARYING,
        "crossbook.venue.cli:main",
        "crossbook.venue.errors:BadInput",
        *(f"crossbook.build:{name}" for name in functions),
        *(f"crossbook.venue.scenario:{name}" for name in scenario.__all__),
        *(f"{module}:{name}" for module in modules for name in _defined_in(import_module(module))),
    ]


def _defined_in(module):
    names = list(getattr(module, "__all__", []))
    for node in ast.parse(inspect.getsource(module) or "pass").body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names += [each.id for each in _assigned(node, ast.Name)]
    return [name for name in names if not name.startswith("_") and name != "log"]


def _assigned(tree, kind):
    nodes = ast.walk(tree)
    return [each for each in nodes if isinstance(each, kind) and isinstance(each.ctx, ast.Store)]


def describe(names):
    for name in names:
        try:
            thing = pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            continue  # the comparison reports it
        key = f"python {name}"
        if name in VARYING:
            yield key, [type(thing).__name__]
        elif inspect.isclass(thing) and thing.__module__.startswith("crossbook"):
            yield from _class(key, thing)
        elif inspect.isroutine(thing):
            yield from _function(key, thing)
        else:
            yield from _constant(key, thing)


def _class(key, kind):
    bases = [base.__name__ for base in kind.__mro__[1:-1]]
    yield key, ["class", *(f"is {name}" for name in bases if _is_lasting(name))]
    own = [base for base in kind.__mro__ if base.__module__.startswith("crossbook")]
    members = {name for base in own for name in (*vars(base), *_attributes(base))}
    if issubclass(kind, Enum):
        for name, member in kind.__members__.items():
            yield f"{key}.{name}", [f"= {_shown(member.value)}"]
        members -= set(kind.__members__)
    elif not getattr(kind, "_is_protocol", False):
        yield from _parameters(key, kind)
    fields = _defaults(kind)
    for name in sorted(members):
        if name.startswith("_") and name not in PROTOCOL_METHODS:
            continue
        member = inspect.getattr_static(kind, name, None)
        if isinstance(member, classmethod | staticmethod):
            yield from _function(f"{key}.{name}", getattr(kind, name), "on the class")
        elif inspect.isfunction(member):
            yield from _function(f"{key}.{name}", member.__get__(object()))
        elif name == "FIELDS":
            yield from _constant(f"{key}.{name}", set(member))
        elif name.isupper() and name not in fields:
            yield from _constant(f"{key}.{name}", member)
        else:  # a field may become a property, and no caller can tell
            yield f"{key}.{name}", ["attribute"]


def _is_lasting(base):
    """The other bases are private, or differ between versions of Python."""
    return not base.startswith("_") and base not in ("Generic", "Protocol", "ReprEnum")


def _attributes(kind):
    yield from inspect.get_annotations(kind)
    tree = ast.parse(textwrap.dedent(inspect.getsource(kind)))
    for node in _assigned(tree, ast.Attribute):
        if isinstance(node.value, ast.Name) and node.value.id == "self":
            yield node.attr


def _function(key, function, *facts):
    awaited = inspect.iscoroutinefunction(function)
    yield key, ["async function" if awaited else "function", *facts]
    yield from _parameters(key, function)


def _parameters(key, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # a built-in, or an exception with a built-in's constructor
        return
    defaults = _defaults(function)
    for position, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"{key}({'*' if each.kind is each.VAR_POSITIONAL else '**'})", []
            continue
        facts = [] if each.kind is each.KEYWORD_ONLY else [f"position {position}"]
        if each.kind is not each.POSITIONAL_ONLY:
            facts.append("by name")
        default = defaults.get(each.name, each.default)
        facts.append("required" if default is each.empty else f"default {_shown(default)}")
        yield f"{key}({each.name})", facts


def _defaults(kind):
    """A dataclass's or a Struct's fields. Their signatures hide what a factory makes."""
    if dataclasses.is_dataclass(kind):
        fields, absent = dataclasses.fields(kind), dataclasses.MISSING
    elif inspect.isclass(kind) and issubclass(kind, msgspec.Struct):
        fields, absent = msgspec.structs.fields(kind), msgspec.NODEFAULT
    else:
        return {}
    return {
        each.name: each.default_factory()
        if each.default_factory is not absent
        else (inspect.Parameter.empty if each.default is absent else each.default)
        for each in fields
    }


def _constant(key, value):
    """A collection gets a line for each item, so that it may grow."""
    if isinstance(value, Mapping):
        yield key, ["mapping"]
        for name, item in value.items():
            yield from _constant(f"{key}[{_shown(name)}]", item)
    elif isinstance(value, set | frozenset):
        yield key, ["collection", *sorted(f"has {_shown(item)}" for item in value)]
    elif isinstance(value, list | tuple):
        yield key, ["sequence", *(f"{n}: {_shown(item)}" for n, item in enumerate(value))]
    elif isinstance(value, (*PLAIN, Enum, struct.Struct)) or inspect.isclass(value):
        yield key, [f"= {_shown(value)}"]
    else:
        yield key, []  # a type alias, or a path on this installation


def _shown(value):
    """Without addresses or modules, which may change."""
    if isinstance(value, Enum):
        return f"{type(value).__name__}.{value.name}"
    if isinstance(value, PLAIN):
        return repr(value)
    if isinstance(value, struct.Struct):
        return f"Struct({value.format!r})"
    if hasattr(value, "_fields") and not inspect.isclass(value):
        usual = value._field_defaults
        given = [item for name, item in value._asdict().items() if usual.get(name, ...) != item]
        return f"{type(value).__name__}({', '.join(map(_shown, given))})"
    if isinstance(value, list | tuple):
        return f"({', '.join(map(_shown, value))})"
    return getattr(value, "__name__", None) or f"{type(value).__name__}()"


if __name__ == "__main__":
    assert import_module("crossbook").BUILD.startswith("interpreted")
    json.dump(dict(describe(json.load(sys.stdin) or documented_names())), sys.stdout)
