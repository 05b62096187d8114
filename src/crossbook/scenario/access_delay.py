"""The access delay in a scenario: members' lines reach the book later than they are sent."""

from collections import deque
from collections.abc import Iterable, Iterator

from crossbook.engine.commands.operator import Outage, Wait
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.inputs.values import END_OF_DAY
from crossbook.scenario.lines import NewDay, Step


def at_the_book(steps: Iterable[Step | NewDay], delay_ns: int = 0) -> Iterator[Step | NewDay]:
    """The steps in the order, and with the times, at which the book gets them.

    `delay_ns` holds until the first `NewDay`. Each day then has that of its own rules.
    """
    on_the_way: deque[Step] = deque()
    written_at = reached_at = 0  # the latest line's own time, and the book's
    for step in steps:
        if isinstance(step, NewDay):
            yield from on_the_way
            on_the_way.clear()
            delay_ns = step.rules.inbound_delay_ns
            written_at = reached_at = step.at
        elif delay_ns:
            while on_the_way and on_the_way[0].at <= step.at:
                reached_at = on_the_way[0].at
                yield on_the_way.popleft()
            if isinstance(step.command, Outage) and reached_at < written_at:
                yield Step(written_at, Wait())  # it starts no earlier than the line before it
            written_at = step.at
            if isinstance(step.command, NewOrder | Cancel | Replace):
                on_the_way.append(Step(min(step.at + delay_ns, END_OF_DAY), step.command))
                continue
            reached_at = step.at
        yield step
    yield from on_the_way
