"""Runs `crossbook simulate` as a user would, in a process of its own."""

import re
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# The child reports its own peak, since the one that `wait4` gives starts from its parent's.
_PROGRAM = """
import atexit, sys
from crossbook.tools.cli import main
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
main()
"""


class Run(NamedTuple):
    seconds: float  # with the start of the process
    peak_mib: float
    rate: float  # commands a second without that start, as its summary tells it; or else 0


def simulate(*options: str | int | Path) -> Run:
    """What it prints is thrown away."""
    command = [sys.executable, "-c", _PROGRAM, "simulate", *map(str, options)]
    start = time.perf_counter()
    done = subprocess.run(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False
    )
    seconds = time.perf_counter() - start
    complaint, _, status = done.stderr.rpartition("Name:\t")
    if done.returncode:
        raise SystemExit(complaint.strip() or f"simulate ended with status {done.returncode}")
    peak_kib = int(status.partition("VmHWM:")[2].split()[0])
    told = re.search(r"([\d,]+) commands a second", complaint)
    return Run(seconds, peak_kib / 1024, float(told[1].replace(",", "")) if told else 0)
