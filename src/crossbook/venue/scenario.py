"""An old import path, kept for programs written against it. See `crossbook.scenario`."""

import sys
from importlib import import_module

from crossbook.scenario import (
    NewDay,
    Step,
    command_object,
    day_line,
    event_object,
    parse_command,
    parse_scenario,
    play,
    read_scenario,
    replay,
    step_line,
)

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

# This was a package, so its modules can still be imported through it.
for _package, _names in {
    "inputs": "jsontext values",
    "scenario": "account capture commands events lines player rules wording",
}.items():
    for _name in _names.split():
        _module = import_module(f"crossbook.{_package}.{_name}")
        globals()[_name] = sys.modules[f"{__name__}.{_name}"] = _module
