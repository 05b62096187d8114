"""The root of all events."""

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.record import Record


@mypyc_attr(acyclic=True)
class Event(Record):
    """`symbol` is empty where an event has none."""

    at: i64
    symbol: str
