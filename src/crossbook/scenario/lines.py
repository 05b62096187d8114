"""A scenario's lines: reading them into timed steps, and writing them."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Final, NamedTuple

from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import HOUR, Day
from crossbook.inputs import jsontext, values
from crossbook.inputs.calendar import day_of, midnight_epoch_ns
from crossbook.inputs.errors import BadInput
from crossbook.inputs.textfile import read_lines
from crossbook.scenario.commands import (
    DAY,
    Kind,
    command_name,
    command_object,
    read_command,
    read_fields,
)
from crossbook.scenario.rules import parse_rules, rules_object

START: Final = 7 * HOUR
# Stated rather than looked up, so that most replays never load the holiday calendar.
DEFAULT_DAY: Final = Day("2026-01-05", midnight_epoch_ns(date(2026, 1, 5)))


class Step(NamedTuple):
    at: int
    command: Command


class NewDay(NamedTuple):
    at: int
    day: Day
    rules: Rules


def read_scenario(path: Path | str, rules: Rules | None = None) -> Iterator[Step | NewDay]:
    return parse_scenario(read_lines(path), str(path), rules)


def parse_scenario(
    lines: Iterable[str], name: str = "scenario", rules: Rules | None = None
) -> Iterator[Step | NewDay]:
    """One item a line, after a `NewDay` for the default day if the first line is not a `day`."""
    reader = _Reader(rules or Rules())
    for number, text in significant(lines):
        try:
            item = reader.read(jsontext.as_object(jsontext.decode(text)))
        except BadInput as error:
            raise error.within(f"{name}, line {number}") from None
        if reader.day is None:
            yield reader.begin_default_day(item.at)
        yield item


def significant(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """The lines that are neither blank nor comments, with their numbers."""
    for number, line in enumerate(lines, 1):
        text = line.rstrip()
        if text and text.lstrip()[0] != "#":
            yield number, text


def day_line(day: Day, rules: Rules, at_the_book: bool = False) -> str:
    """A `day` line, with the rule settings that are not the shipped ones.

    It always states the revision, or a later release would play the day under its own.
    `at_the_book` says that the times of the day's lines have had their access delay already.
    """
    settings = rules_object(rules, Rules()) | {"revision": rules.revision}
    if at_the_book and rules.inbound_delay_ns:
        settings["inbound_delay_seconds"] = 0  # stated, or a venue's settings would delay them
    return jsontext.encode({"do": DAY, "date": day.date, "rules": settings})


def step_line(at: int, command: Command) -> str:
    return jsontext.encode({"at": values.time_text(at)} | command_object(command))


class _Reader:
    """What one line leaves for the next: the day, its rules and the time."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.day: Day | None = None
        self._at: int | None = None  # None until a line of this day has had a time

    def read(self, line: dict[str, object]) -> Step | NewDay:
        at = line.pop("at", None)
        do = command_name(line)
        if do == DAY:
            return self._new_day(line, at)
        return Step(self._move_to(at), read_command(do, line))

    def begin_default_day(self, first_at: int) -> NewDay:
        self.day = DEFAULT_DAY
        return NewDay(min(START, first_at), DEFAULT_DAY, self._rules)

    def _new_day(self, line: dict[str, object], at: object) -> NewDay:
        kinds = {"date": Kind("DATE", values.parse_date), "rules": Kind("RULES", self._read_rules)}
        fields = read_fields(DAY, line, kinds, {})
        day = day_of(fields["date"]) if "date" in fields else DEFAULT_DAY
        if self.day and day.date <= self.day.date:
            raise BadInput(
                f'field "date": {day.date} is not after {self.day.date}, '
                "the day of the lines before it"
            )
        self.day, self._rules, self._at = day, fields.get("rules", self._rules), None
        return NewDay(START if at is None else self._move_to(at), day, self._rules)

    def _read_rules(self, value: object) -> Rules:
        if not isinstance(value, dict):
            raise BadInput(f"expected an object of rule settings, not {values.shown(value)}")
        return parse_rules(value, self._rules)

    def _move_to(self, value: object) -> int:
        if value is None:
            at = START if self._at is None else self._at
        else:
            try:
                at = values.parse_time(value)
            except BadInput as error:
                raise error.within('field "at"') from None
        if self._at is not None and at < self._at:
            times = f"{values.time_text(self._at)} to {values.time_text(at)}"
            raise BadInput(f'field "at": time goes back from {times}')
        self._at = at
        return at
