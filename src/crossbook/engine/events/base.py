"""The root of all events."""

from mypy_extensions import mypyc_attr

from crossbook.engine.record import Record


@mypyc_attr(acyclic=True)
class Event(Record):
    """`symbol` is empty where an event has none."""

    at: int
    symbol: str
