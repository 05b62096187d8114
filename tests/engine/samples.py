"""One of every command and event, made from the annotations in their source."""

import ast
import dataclasses
import functools
import inspect
import sys
from enum import Enum
from pathlib import Path
from typing import get_args

from mypy_extensions import i64

import crossbook
from crossbook.engine.commands import operator, orders
from crossbook.engine.events import explanation, public, reports
from crossbook.engine.record import Record
from crossbook.scenario import cues


def _records(*modules):
    return [
        kind
        for module in modules
        for kind in vars(module).values()
        if inspect.isclass(kind) and issubclass(kind, Record) and kind.NAME
        if kind.__module__ == module.__name__
    ]


COMMANDS = _records(orders, operator, cues)
EVENTS = _records(public, reports, explanation)


@functools.cache
def field_types(kind):
    """Those of the constructor. A compiled class has no annotations, so the source is read."""
    if issubclass(kind, operator.OperatorCommand):
        return {field.name: field.type for field in dataclasses.fields(kind)}
    module = sys.modules[kind.__module__]
    path = Path(crossbook.__file__).parents[1] / f"{kind.__module__.replace('.', '/')}.py"
    body = _named(ast.parse(path.read_text()), kind.__name__)
    if dataclasses.is_dataclass(kind):
        given = {n.target.id: n.annotation for n in body.body if isinstance(n, ast.AnnAssign)}
    else:
        given = {each.arg: each.annotation for each in _named(body, "__init__").args.args[1:]}
    names = vars(module) | {"i64": i64, "SupportsIndex": int}
    return {
        name: eval(ast.unparse(annotation).replace(" | Unchecked", ""), names)
        for name, annotation in given.items()
    }


def _named(tree, name):
    return next(node for node in tree.body if getattr(node, "name", "") == name)


def without_none(kind):
    choices = get_args(kind)
    return choices[0] if type(None) in choices else kind


def sample(kind, number=1):
    """Its numbers and texts all differ, so that fields which change places are noticed."""
    kind = without_none(kind)
    if get_args(kind):
        items = [sample(each, number) for each in get_args(kind) if each is not ...]
        return kind.__origin__(items)
    if issubclass(kind, Enum):
        return list(kind)[-1]
    if issubclass(kind, Record) or dataclasses.is_dataclass(kind):
        return kind(**sample_fields(kind))
    return {int: number, i64: number, str: f"text{number}", bool: number % 2 == 0}[kind]


def sample_fields(kind):
    listed = enumerate(field_types(kind).items(), 1)
    return {name: sample(each, number) for number, (name, each) in listed}
