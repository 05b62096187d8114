"""What `crossbook replay` does once its options are read."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.scenario import NewDay, Step, play, read_scenario
from crossbook.tools.cli.outputs import Outputs, print_account, print_json, recorded


def run_replay(file: Path, outputs: Outputs) -> None:
    rules: dict[Day, Rules] = {}
    steps = read_scenario(file)
    replay = play(_noting_rules(steps, rules) if outputs.pcap else steps)
    show = print_json if outputs.json else print_account
    show(recorded(replay, outputs, rules.__getitem__, [file]))


def _noting_rules(
    steps: Iterable[Step | NewDay], rules: dict[Day, Rules]
) -> Iterator[Step | NewDay]:
    for step in steps:
        if isinstance(step, NewDay):
            rules[step.day] = step.rules
        yield step
