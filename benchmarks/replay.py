"""`replay --json`, beside the standard `json` merely parsing its input and writing its output.

Crossbook is timed as a whole process, from its start to its exit. `json` is timed in this process,
with the events ready as dicts, so it pays for neither a start nor any matching.
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.harness import PRICE, Figure, interleaved, timed
from benchmarks.matching import COMMANDS, Workload, commands
from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.times import HOUR, MICROSECOND
from crossbook.scenario import step_line

ROUNDS = 7
RESTING = 1_000
GAP = 137 * MICROSECOND  # every line has a time of its own


def write_scenario(path: Path, count: int) -> None:
    """A listing, and then `count` orders and cancels in the mix of the `matching` group."""
    resting = min(RESTING, count)
    workload = Workload(resting, count - resting)
    stream = [ListSymbol("ZIEXT", previous_close=PRICE)]
    stream += commands(workload.setup + workload.actions)
    with path.open("w") as file:
        for number, command in enumerate(stream):
            file.write(f"{step_line(10 * HOUR + number * GAP, command)}\n")


def run_crossbook(scenario: Path, output: Path) -> float:
    command = [sys.executable, "-m", "crossbook", "replay", str(scenario), "--json"]
    with output.open("w") as file, timed() as watch:
        subprocess.run(command, stdout=file, check=True)
    return watch.seconds


def run_json(scenario: Path, events: list[object], output: Path) -> float:
    encode = json.JSONEncoder(separators=(",", ":")).encode
    with scenario.open() as lines, output.open("w") as file, timed() as watch:
        for line in lines:
            json.loads(line)
        for event in events:
            file.write(f"{encode(event)}\n")
    return watch.seconds


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        scenario, short, ours, theirs = (Path(folder, name) for name in "abcd")
        write_scenario(scenario, COMMANDS)
        write_scenario(short, 1)
        run_crossbook(scenario, ours)
        events = [json.loads(line) for line in ours.read_text().splitlines()]
        runs = {
            "one order": partial(run_crossbook, short, ours),
            "Crossbook": partial(run_crossbook, scenario, ours),
            "json": partial(run_json, scenario, events, theirs),
        }
        seconds = interleaved(runs, ROUNDS)
        assert ours.read_bytes() == theirs.read_bytes()
    what = f"{COMMANDS:,} commands, {len(events):,} events"
    yield Figure(f"{what}: Crossbook", seconds["Crossbook"], "s")
    yield Figure(f"{what}: json", seconds["json"], "s")
    yield Figure("Crossbook / json", seconds["Crossbook"] / seconds["json"], "x", at_most=1)
    yield Figure("One order, which is mostly the start", seconds["one order"] * 1000, "ms")
