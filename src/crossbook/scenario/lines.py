"""A scenario's lines: reading them into timed steps, and writing them."""

from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Final, NamedTuple

from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import HOUR, Day
from crossbook.inputs import jsontext, values
from crossbook.inputs.calendar import midnight_epoch_ns
from crossbook.inputs.errors import BadInput
from crossbook.inputs.textfile import read_lines
from crossbook.scenario.commands import DAY, command_object
from crossbook.scenario.reader import Reader
from crossbook.scenario.rules import rules_object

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
    reader = Reader(DEFAULT_DAY, rules or Rules(), START)
    has_day = False
    for number, text in significant(lines):
        try:
            command = reader.read(text)
        except BadInput as error:
            raise error.within(f"{name}, line {number}") from None
        if command is None:
            yield NewDay(reader.at, reader.day, reader.rules)
        else:
            if not has_day:
                yield NewDay(min(START, reader.at), reader.day, reader.rules)
            yield Step(reader.at, command)
        has_day = True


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
    return jsontext.encode_flat({"at": values.time_text(at)} | command_object(command))
