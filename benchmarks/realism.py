"""python -m benchmarks.realism [CAPTURE ...]: simulated days beside real ones, as Markdown."""

import argparse
from pathlib import Path

from benchmarks.feed_statistics import Table, describe, median
from benchmarks.servers import scratch
from benchmarks.simulated import simulate
from crossbook.marketdata.pcap import read_updates
from crossbook.marketdata.transport import FeedError
from crossbook.marketdata.view import Phase

SESSIONS = {Phase.PRE_MARKET: "pre-market", Phase.REGULAR: "regular"}


def simulated_columns(seeds: int, *options: str | Path) -> dict[str, Table]:
    """Each figure is the median of the days."""
    days = []
    with scratch() as folder:
        for seed in range(1, seeds + 1):
            capture = Path(folder, f"{seed}.pcap")
            simulate("--seed", seed, "--pcap", capture, "--feed", "deep", *options)
            days.append(describe(read_updates(capture)))
    return {
        f"Simulated, {SESSIONS[phase]}": {
            name: median(day[phase][name] for day in days) for name in table
        }
        for phase, table in days[0].items()
    }


def real_columns(capture: Path) -> dict[str, Table]:
    try:
        tables = describe(read_updates(capture))
    except (OSError, FeedError) as error:
        raise SystemExit(f"{capture}: {getattr(error, 'strerror', None) or error}") from None
    name = capture.name.partition(".pcap")[0]
    return {f"{name}, {SESSIONS[phase]}": table for phase, table in tables.items()} or {name: {}}


def cell(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{round(value, 3):.3g}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.realism")
    parser.add_argument("captures", nargs="*", type=Path, metavar="CAPTURE")
    parser.add_argument("--seeds", type=int, default=5, metavar="N", help="days to simulate")
    parser.add_argument("--config", type=Path, metavar="FILE", help="settings for those days")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds: at least one day is needed")
    real: dict[str, Table] = {}
    for capture in arguments.captures:
        real |= real_columns(capture)
    options = ["--config", arguments.config] if arguments.config else []
    columns = simulated_columns(arguments.seeds, *options) | real
    print(f"| | {' | '.join(columns)} |\n|---{'|--:' * len(columns)}|")
    for name in next(iter(columns.values())):
        print(f"| {name} | {' | '.join(cell(table.get(name)) for table in columns.values())} |")


if __name__ == "__main__":
    main()
