"""Reading a scenario's lines one after another."""

from typing import Final, final

from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.inputs import jsontext, values
from crossbook.inputs.calendar import day_of
from crossbook.inputs.errors import BadInput
from crossbook.scenario.commands import DAY, Kind, command_name, read_command, read_fields
from crossbook.scenario.rules import parse_rules

LONG_SCENARIO_LINES: Final = 2_000


@final
class Reader:
    """What one line leaves for the next: the day, its rules and the time."""

    def __init__(self, default_day: Day, rules: Rules, start: int) -> None:
        self.day = self._default_day = default_day
        self.rules = rules
        self.at = self._start = start
        self._lines = 0
        self._quick: jsontext.QuickDecoder | None = None
        self._has_time = False  # until then a day's time may go back from its start

    def read(self, text: str) -> Command | None:
        """The line's command, or None if it begins a day."""
        self._lines += 1
        if self._lines == LONG_SCENARIO_LINES:
            self._quick = jsontext.QuickDecoder()
        quick = self._quick
        line = jsontext.as_object(jsontext.decode(text) if quick is None else quick.decode(text))
        at = line.pop("at", None)
        do = command_name(line)
        if do != DAY:
            self._move_to(at)
            return read_command(do, line)
        self._begin_day(line)
        if at is not None:
            self._move_to(at)
        return None

    def _begin_day(self, line: dict[str, object]) -> None:
        kinds = {"date": Kind("DATE", values.parse_date), "rules": Kind("RULES", self._read_rules)}
        fields = read_fields(DAY, line, kinds, {})
        day = day_of(fields["date"]) if "date" in fields else self._default_day
        if self._lines > 1 and day.date <= self.day.date:
            raise BadInput(
                f'field "date": {day.date} is not after {self.day.date}, '
                "the day of the lines before it"
            )
        self.day, self.rules = day, fields.get("rules", self.rules)
        self.at, self._has_time = self._start, False

    def _read_rules(self, value: object) -> Rules:
        if not isinstance(value, dict):
            raise BadInput(f"expected an object of rule settings, not {values.shown(value)}")
        return parse_rules(value, self.rules)

    def _move_to(self, value: object) -> None:
        try:
            at = self.at if value is None else values.parse_time(value)
        except BadInput as error:
            raise error.within('field "at"') from None
        if self._has_time and at < self.at:
            times = f"{values.time_text(self.at)} to {values.time_text(at)}"
            raise BadInput(f'field "at": time goes back from {times}')
        self.at, self._has_time = at, True
