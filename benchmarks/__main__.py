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
from pathlib import Path

import crossbook
from benchmarks.harness import GROUPS, Figure
from benchmarks.servers import is_isolated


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


def isolate() -> None:
    """Start again in a network namespace with only loopback, where one can be made."""
    enter = [
        "unshare",
        "--map-root-user",
        "--net",
        "sh",
        "-c",
        'ip link set lo up && exec "$@"',
        "-",
    ]
    if is_isolated():
        return
    if shutil.which("unshare") and not subprocess.run([*enter, "true"], check=False).returncode:
        os.execvp("unshare", [*enter, sys.executable, "-m", "benchmarks", *sys.argv[1:]])
    print("No network namespace can be made, so QuickFIX's acceptor is left out.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here")
    arguments = parser.parse_args()
    for group in set(arguments.groups) - set(GROUPS):
        parser.error(f"no group {group}; choose from {', '.join(GROUPS)}")
    isolate()
    print(", ".join(f"{key}: {value}" for key, value in machine().items()))
    results = []
    for group in arguments.groups or GROUPS:
        module = importlib.import_module(f"benchmarks.{group}")
        print(f"\n{group}: {(module.__doc__ or '').splitlines()[0]}", flush=True)
        for figure in module.measure():
            print(row(figure), flush=True)
            results.append({"group": group, **dataclasses.asdict(figure), "met": figure.met})
    if arguments.json:
        arguments.json.write_text(json.dumps({"machine": machine(), "figures": results}, indent=2))


main()
