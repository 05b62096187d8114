"""A scenario that `serve` plays behind its live members."""

import re
from collections import deque
from pathlib import Path

from crossbook.engine.commands.operator import ListSymbol, Wait
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import NEVER
from crossbook.venue.errors import BadInput
from crossbook.venue.scenario import NewDay, Step, read_scenario
from crossbook.venue.scenario.lines import DEFAULT_DAY


class Part:
    """One day's lines, of which `steps` are still to play."""

    def __init__(self, rules: Rules | None = None) -> None:
        self.rules = rules
        self.steps: deque[Step] = deque()

    def symbols(self) -> set[str]:
        return {step.command.symbol for step in self.steps if isinstance(step.command, ListSymbol)}

    def next_at(self) -> int:
        return self.steps[0].at if self.steps else NEVER

    def take(self, until: int) -> list[Command]:
        commands = []
        while self.next_at() <= until:
            commands.append(self.steps.popleft().command)
        return commands


class Backdrop:
    """A scenario of one day plays on whichever day comes first. Longer ones keep their dates."""

    def __init__(self, path: Path | None = None, rules: Rules | None = None) -> None:
        self.first_date: str | None = None  # if the file states one
        self._parts: dict[str, Part] = {}
        part = Part()
        for step in read_scenario(path, rules) if path else ():
            if isinstance(step, NewDay):
                if not self._parts and step.day is not DEFAULT_DAY:
                    self.first_date = step.day.date
                part = self._parts[step.day.date] = Part(step.rules)
            elif isinstance(step.command, NewOrder) and re.fullmatch(r"CB\d+", step.command.id):
                raise BadInput(
                    f'{path}: field "id": {step.command.id} is kept for members\' orders'
                )
            elif not isinstance(step.command, Wait):
                part.steps.append(step)
        self._any_date = len(self._parts) == 1

    def part_for(self, date: str) -> Part:
        if self._any_date and self._parts:
            return self._parts.popitem()[1]
        return self._parts.pop(date, Part())
