"""The root of all events."""

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.record import Record


@mypyc_attr(acyclic=True)
class Event(Record):
    """`symbol` is empty where an event has none."""

    at: i64
    symbol: str
    # One call of the engine can hold a command and several timers. After the first of those, the
    # first event of each has this set. It is no field, so it is not compared, shown or stored.
    begins_work: bool = False

    def begin_work(self) -> None:
        self.begins_work = True
