"""A scenario that `serve` plays beside its live members."""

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
from crossbook.scenario.access_delay import at_the_book
from crossbook.scenario.lines import DEFAULT_DAY
from crossbook.simulation.orders import ID_PREFIX
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.settings import Settings


class ScenarioDay:
    """One day's lines, of which `steps` are still to play."""

    def __init__(self, rules: Rules | None = None) -> None:
        self.rules = rules
        self.steps: deque[Step] = deque()

    def symbols(self) -> set[str]:
        return {step.command.symbol for step in self.steps if isinstance(step.command, ListSymbol)}

    def next_at(self) -> int:
        return self.steps[0].at if self.steps else NEVER

    def delay(self, delay_ns: int) -> None:
        """Give the lines their times at the book. Call it once, before any is skipped or played."""
        steps = at_the_book(self.steps, delay_ns)
        self.steps = deque(step for step in steps if isinstance(step, Step))

    def skip(self, until: int) -> None:
        """Pass over the lines that a recovered day has played already."""
        self._take(until)

    def play(self, sequencer: Sequencer, until: int) -> bool:
        """Play the lines due by `until`, each at its time. False if the batch filled first."""
        while (at := self.next_at()) <= until:
            if not sequencer.advance(at):
                return False
            for command in self._take(max(at, sequencer.at)):
                sequencer.operate(command)
        return True

    def _take(self, until: int) -> list[Command]:
        commands = []
        while self.next_at() <= until:
            commands.append(self.steps.popleft().command)
        return commands


class LiveScenario:
    """A scenario of one day plays on whichever day comes first. Longer ones keep their dates."""

    def __init__(self, path: Path | None, settings: Settings) -> None:
        self.first_date: str | None = None  # None if the scenario states no date
        self.checksum = 0  # of a one-day scenario; by it, a journal knows that it has played
        self._cluster = settings.cluster
        self._days: dict[str, ScenarioDay] = {}
        self._orders: dict[str, NewOrder] = {}  # by their ids in the file
        day = ScenarioDay()
        for step in read_scenario(path, settings.rules) if path else ():
            if isinstance(step, NewDay):
                day = self._days[step.day.date] = ScenarioDay(step.rules)
                if step.day is not DEFAULT_DAY:
                    self.first_date = min(self._days)
            elif isinstance(step.command, BreakTrade) and self._cluster.partition:
                raise BadInput(f"{path}: break_trade: each partition has its own trade ids")
            elif self._adopt(step.command):
                day.steps.append(step)
        if len(self._days) == 1:
            lines = "\n".join(step_line(*step) for step in day.steps)
            self.checksum = zlib.crc32(lines.encode()) + 1

    def day_for(self, date: str, played: int) -> ScenarioDay:
        """`played` is the checksum of a scenario that had an earlier day."""
        if self.checksum and self.checksum != played and self._days:
            return self._days.popitem()[1]
        return ScenarioDay() if self.checksum else self._days.pop(date, ScenarioDay())

    def dates_before(self, date: str) -> list[str]:
        return [each for each in self._days if each < date and not self.checksum]

    def _adopt(self, command: Command) -> bool:
        """Whether it plays on this partition.

        An id of the kind that FIX orders or simulated ones have gets a prefix, so that an exported
        day can be played beside new orders.
        """
        if isinstance(command, NewOrder):
            self._orders[command.id] = command
            if re.fullmatch(rf"(was-)*(CB|{ID_PREFIX}\d+-)\d+", command.id):
                command.id = f"was-{command.id}"
        elif isinstance(command, Cancel | Replace | CorrectError) and command.id in self._orders:
            order = self._orders[command.id]
            command.id = order.id
            return not self._cluster.elsewhere(order)
        return type(command) is not Wait and not self._cluster.elsewhere(command)
