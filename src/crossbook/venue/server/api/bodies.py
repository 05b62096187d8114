"""The bodies and queries of the operator's requests."""

from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from crossbook.engine.record import Command
from crossbook.inputs import jsontext, values
from crossbook.inputs.calendar import midnight_epoch_ns, new_york_time
from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.textfile import split_lines
from crossbook.scenario.commands import Kind, operator_command, read_fields
from crossbook.scenario.lines import significant
from crossbook.venue.core.clock import MAX_SPEED


class ClockChange(NamedTuple):
    to_ns: int | None  # Unix time
    step_ns: int | None
    speed: float | None


def query_number(query: Mapping[str, str], name: str, default: int, most: int) -> int:
    text = query.get(name, str(default))
    if not text.isdecimal() or len(text) > len(str(most)) or int(text) > most:
        raise BadInput(f"{name}: expected 0 to {most}, not {values.shown(text)}")
    return int(text)


def parse_commands(body: bytes, max_line_bytes: int) -> Iterator[Command]:
    """One JSON object, a JSON array of them, or JSON Lines."""
    for place, line in _objects(body, max_line_bytes):
        with within(place):
            command = operator_command(jsontext.as_object(line))
        yield command


def _objects(body: bytes, max_line_bytes: int) -> Iterator[tuple[str, object]]:
    # An array may fill the whole body with one line, so lines are measured only where they count.
    lines = list(split_lines(body, "body", max_bytes=4 * len(body)))
    numbered = list(significant(lines))
    start = numbered[0][1].strip() if numbered else ""
    if start.startswith("[") or (start.startswith("{") and _spans_lines(start, numbered)):
        with within("body"):
            document = jsontext.decode("\n".join(lines))
        if isinstance(document, list):
            yield from ((f"body, item {n}", item) for n, item in enumerate(document, 1))
        else:
            yield "body", document
        return
    for number, text in numbered:
        place = f"body, line {number}"
        with within(place):
            if len(text.encode()) > max_line_bytes:
                raise BadInput(f"the line is longer than {max_line_bytes:,} bytes")
            line = jsontext.decode(text)
        yield place, line


def _spans_lines(start: str, numbered: list[tuple[int, str]]) -> bool:
    """Whether the body is one object laid out over several lines."""
    return len(numbered) > 1 and not start.endswith("}") and numbered[1][1].lstrip()[0] != "{"


def parse_clock_change(body: bytes, now_ns: int) -> ClockChange:
    kinds = {
        "speed": Kind("N", _read_speed),
        "step": Kind("N", _read_step),
        "to": Kind("TIME", lambda value: _read_instant(value, new_york_time(now_ns)[0])),
    }
    text = "\n".join(split_lines(body, "body"))
    with within("body"):
        fields = read_fields("the clock", jsontext.as_object(jsontext.decode(text)), kinds, {})
        if not fields or ("step" in fields and "to" in fields):
            raise BadInput('give "speed", one of "step" and "to", or both')
    return ClockChange(fields.get("to"), fields.get("step"), fields.get("speed"))


def _read_speed(value: object) -> float:
    if isinstance(value, int | Decimal) and not isinstance(value, bool):
        speed = float(Decimal(value))
        if 0 <= speed <= MAX_SPEED:
            return speed
    raise BadInput(f"expected a number from 0 to {MAX_SPEED:,.0f}, not {values.shown(value)}")


def _read_step(value: object) -> int:
    step_ns = values.parse_scaled(value, 9, " of nanoseconds")
    if step_ns < 0:
        raise BadInput("the clock only moves forward")
    return step_ns


def _read_instant(value: object, today: date) -> int:
    day, _, time = values.parse_text(value).rpartition("T")
    return midnight_epoch_ns(values.parse_date(day) if day else today) + values.parse_time(time)
