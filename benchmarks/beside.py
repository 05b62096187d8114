"""python -m benchmarks.beside CHECKOUT [--rounds N] [GROUP ...]

Runs the benchmarks of this checkout and of another, installed one in turn, and compares them.
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import GROUPS

HERE = Path(__file__).parents[1]


def run(checkout: Path, group: str) -> Iterator[tuple[tuple[str, str], float]]:
    """Each figure of one group, by its measure and its unit."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "bench.json")
        command = [checkout / ".venv/bin/python", "-m", "benchmarks", "--json", results, group]
        subprocess.run(command, cwd=checkout, check=True, stdout=subprocess.DEVNULL)
        for figure in json.loads(results.read_text())["figures"]:
            yield (figure["measure"], figure["unit"]), figure["value"]


def row(measure: str, unit: str, theirs: list[float], ours: list[float]) -> str:
    """The two medians, how much better ours is, and how far one checkout's rounds lay apart."""
    there, here = statistics.median(theirs), statistics.median(ours)
    line = f"  {measure:<62}{there:>14,.2f}{here:>14,.2f} {unit:<11}"
    if unit == "x" or not there or not here:  # a ratio to a peer can be better either way
        return line.rstrip()
    gain = here / there - 1 if unit.endswith("/s") else 1 - here / there
    spread = max((max(each) - min(each)) / statistics.median(each) for each in (theirs, ours))
    return f"{line}{gain:>+8.1%}{spread:>8.0%}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.beside")
    parser.add_argument("checkout", type=Path, help="another checkout, after `make install`")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--rounds", type=int, default=3, metavar="N")
    arguments = parser.parse_intermixed_args()
    other = arguments.checkout.resolve()
    if not (other / ".venv/bin/python").exists():
        parser.error(f"{other} has no .venv; run `make install` there")
    if arguments.rounds < 1 or not set(arguments.groups) <= set(GROUPS):
        parser.error(f"give 1 or more rounds, and groups from {', '.join(GROUPS)}")
    for group in arguments.groups or GROUPS:
        figures: dict[tuple[str, str], list[list[float]]] = defaultdict(lambda: [[], []])
        for round in range(arguments.rounds):
            print(f"{group}: round {round + 1} of {arguments.rounds}", file=sys.stderr)
            for side in (0, 1) if round % 2 else (1, 0):  # neither always goes first
                for key, value in run((other, HERE)[side], group):
                    figures[key][side].append(value)
        print(f"{group:<64}{'other':>14}{'this':>14}{'better':>20}{'spread':>8}")
        for (measure, unit), (theirs, ours) in figures.items():
            if theirs and ours:
                print(row(measure, unit, theirs, ours), flush=True)


main()
