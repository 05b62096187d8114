"""A scenario that `serve` plays behind its live members."""

import re
import zlib
from collections import deque
from pathlib import Path

from crossbook.engine.commands.operator import BreakTrade, CorrectError, ListSymbol, Wait
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import NEVER
from crossbook.inputs.errors import BadInput
from crossbook.scenario import NewDay, Step, read_scenario, step_line
from crossbook.scenario.lines import DEFAULT_DAY
from crossbook.venue.settings import Settings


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

    def __init__(self, path: Path | None, settings: Settings) -> None:
        self.first_date: str | None = None  # unless it has one day, and states no date
        self.checksum = 0  # of a scenario of one day, by which a journal knows that it has played
        self._cluster = settings.cluster
        self._parts: dict[str, Part] = {}
        self._orders: dict[str, NewOrder] = {}  # by their ids in the file
        part = Part()
        for step in read_scenario(path, settings.rules) if path else ():
            if isinstance(step, NewDay):
                part = self._parts[step.day.date] = Part(step.rules)
                if step.day is not DEFAULT_DAY:
                    self.first_date = min(self._parts)
            elif isinstance(step.command, BreakTrade) and self._cluster.partition:
                raise BadInput(f"{path}: break_trade: each partition has its own trade ids")
            elif self._adopt(step.command):
                part.steps.append(step)
        if len(self._parts) == 1:
            lines = "\n".join(step_line(*step) for step in part.steps)
            self.checksum = zlib.crc32(lines.encode()) + 1

    def part_for(self, date: str, played: int) -> Part:
        """`played` is the checksum of a scenario that had an earlier day."""
        if self.checksum and self.checksum != played and self._parts:
            return self._parts.popitem()[1]
        return Part() if self.checksum else self._parts.pop(date, Part())

    def dates_before(self, date: str) -> list[str]:
        return [each for each in self._parts if each < date and not self.checksum]

    def _adopt(self, command: Command) -> bool:
        """Whether it plays here. Ids like FIX orders' get a prefix, so that an export can play."""
        if isinstance(command, NewOrder):
            self._orders[command.id] = command
            if re.fullmatch(r"(was-)*CB\d+", command.id):
                command.id = f"was-{command.id}"
        elif isinstance(command, Cancel | Replace | CorrectError) and command.id in self._orders:
            order = self._orders[command.id]
            command.id = order.id
            return not self._cluster.elsewhere(order)
        return not isinstance(command, Wait) and not self._cluster.elsewhere(command)
