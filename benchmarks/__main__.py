"""python -m benchmarks [--json FILE] [GROUP ...]"""

import argparse
import dataclasses
import importlib
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import crossbook
from benchmarks.harness import GROUPS, ONLINE_GROUPS, Figure
from benchmarks.servers import is_isolated

ISOLATE = ("unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "-")


def machine() -> dict[str, object]:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return {
        "processor": models[0] if models else platform.processor(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "build": crossbook.BUILD,
    }


def row(figure: Figure) -> str:
    value = f"{figure.value:,.0f}" if figure.value >= 100 else f"{figure.value:.3g}"
    line = f"  {figure.measure:<62}{value:>12} {figure.unit:<11}"
    if figure.met is None:
        return line.rstrip()
    target = f"<= {figure.at_most:g}" if figure.at_least is None else f">= {figure.at_least:g}"
    return f"{line}{target:<9}{'met' if figure.met else 'MISSED'}"


def can_isolate() -> bool:
    if shutil.which("unshare") and not subprocess.run([*ISOLATE, "true"], check=False).returncode:
        return True
    print("No network namespace can be made, so QuickFIX's acceptor is left out.")
    return False


def run_isolated(groups: list[str]) -> list[dict[str, object]]:
    """In a process of its own, whose network namespace has only loopback."""
    with tempfile.TemporaryDirectory() as folder:
        results = Path(folder, "bench.json")
        command = [*ISOLATE, sys.executable, "-m", "benchmarks", "--json", str(results), *groups]
        if status := subprocess.run(command, check=False).returncode:
            sys.exit(status)
        return list(json.loads(results.read_text())["figures"])


def run_here(groups: list[str]) -> Iterator[dict[str, object]]:
    for group in groups:
        module = importlib.import_module(f"benchmarks.{group}")
        print(f"\n{group}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        for figure in module.measure():
            print(row(figure), flush=True)
            yield {"group": group, **dataclasses.asdict(figure), "met": figure.met}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    arguments = parser.parse_args()
    for group in set(arguments.groups) - set(GROUPS):
        parser.error(f"no group {group}; choose from {', '.join(GROUPS)}")
    groups = arguments.groups or list(GROUPS)
    offline = [group for group in groups if group not in ONLINE_GROUPS]
    if offline and not is_isolated() and can_isolate():
        results = run_isolated(offline)
        results += run_here([group for group in groups if group in ONLINE_GROUPS])
    else:
        print(", ".join(f"{key}: {value}" for key, value in machine().items()))
        results = list(run_here(groups))
    if arguments.json:
        arguments.json.write_text(json.dumps({"machine": machine(), "figures": results}, indent=2))


main()
