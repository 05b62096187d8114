"""Running a scenario through the engine, with no clock, journal or network."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from crossbook.engine.commands.operator import Outage
from crossbook.engine.events.base import Event
from crossbook.engine.exchange import Exchange
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.inputs.textfile import split_lines
from crossbook.inputs.values import END_OF_DAY
from crossbook.scenario.access_delay import at_the_book
from crossbook.scenario.events import event_object
from crossbook.scenario.lines import START, NewDay, Step, parse_scenario
from crossbook.scenario.rollover import carry_over


class Played(NamedTuple):
    """A command and its events or, with no command, the events of timers."""

    day: Day
    at: int
    command: Command | None
    events: list[Event]


def replay(text: str, rules: Rules | None = None) -> list[dict[str, Any]]:
    """The events of a scenario's text, as `crossbook replay --json` prints them."""
    steps = parse_scenario(split_lines(text.encode(), "scenario"), rules=rules)
    return [event_object(event) for played in play(steps) for event in played.events]


def play(steps: Iterable[Step | NewDay], explain: bool = False) -> Iterator[Played]:
    """Run steps that start with a `NewDay`, until the last has reached the book."""
    exchange: Exchange | None = None
    carried: list[Command] = []
    at = START
    for step in at_the_book(steps):
        if isinstance(step, NewDay):
            if exchange:
                yield from _run(exchange, min(at, START), carried)
                yield from _advance(exchange, END_OF_DAY)
                carried = list(carry_over(exchange, date.fromisoformat(step.day.date)))
            exchange = Exchange(step.day, step.rules, explain)
        else:
            assert exchange, "steps start with a NewDay"
            # Listings wait for the day's first command, which may be earlier than the usual start.
            if carried:
                yield from _run(exchange, min(at, step.at, START), carried)
                carried = []
            if step.at < exchange.next_timer():  # as for nearly every line
                events = exchange.apply(step.at, step.command)
                yield Played(exchange.day, step.at, step.command, events)
            else:
                yield from _run(exchange, step.at, [step.command])
        at = step.at
    if exchange:
        yield from _run(exchange, min(at, START), carried)
        yield from _advance(exchange, at)


def _run(exchange: Exchange, at: int, commands: list[Command]) -> Iterator[Played]:
    for command in commands:
        # An outage must see the timers that were missed, so it is not preceded by an advance.
        if at > exchange.now and not isinstance(command, Outage):
            yield from _advance(exchange, at)
        yield Played(exchange.day, at, command, exchange.apply(at, command))


def _advance(exchange: Exchange, until: int) -> Iterator[Played]:
    """A timer at a time: the close of thousands of symbols is millions of events."""
    while True:
        at = max(exchange.now, min(until, exchange.next_timer()))
        if events := exchange.advance(at):
            yield Played(exchange.day, at, None, events)
        if at >= until:
            return
