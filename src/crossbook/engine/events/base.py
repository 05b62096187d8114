"""The root of all events."""

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.copying import Reduced
from crossbook.engine.record import Record


@mypyc_attr(acyclic=True)
class Event(Record):
    """`symbol` is empty where an event has none."""

    at: i64
    symbol: str
    # One call of the engine can run several timers and a command. This marks the first event of
    # each, except of the first. It is not a field, so it is not compared, shown or journalled.
    begins_work: bool = False

    def begin_work(self) -> None:
        self.begins_work = True

    def __reduce__(self) -> Reduced:
        return type(self), self._values(), {"begins_work": True} if self.begins_work else None
