"""The scenario language: one vocabulary for replays, the operator API and the journal's export."""

from crossbook.scenario.commands import command_object, parse_command
from crossbook.scenario.events import event_object
from crossbook.scenario.lines import (
    NewDay,
    Step,
    day_line,
    parse_scenario,
    read_scenario,
    step_line,
)
from crossbook.scenario.player import play, replay

__all__ = [
    "NewDay",
    "Step",
    "command_object",
    "day_line",
    "event_object",
    "parse_command",
    "parse_scenario",
    "play",
    "read_scenario",
    "replay",
    "step_line",
]
