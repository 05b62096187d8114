"""From `make demo` in a fresh clone until a market is on the screen.

The clone is of this checkout's last commit. pip's cache starts empty, so the figure depends on
the way to the package index.
"""

import os
import pty
import re
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from benchmarks.harness import Figure
from benchmarks.servers import is_isolated

LIMIT_SECONDS = 45
GIVE_UP_SECONDS = 600
MARKET = re.compile(rb"ZIEXT.*\d\.\d\d")  # a symbol's row, with a price
# These would lead the clone back to this checkout, or to the `make` that runs the benchmarks.
NOT_INHERITED = ("PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS", "MAKELEVEL")


def watch(screen: int) -> Iterator[float]:
    """The times at which something was shown, until a market was."""
    shown = b""
    deadline = time.monotonic() + GIVE_UP_SECONDS
    with suppress(OSError):  # the terminal closes when `make` ends
        while select.select([screen], [], [], max(0, deadline - time.monotonic()))[0]:
            shown += os.read(screen, 65536)
            yield time.monotonic()
            if MARKET.search(shown):
                return
    raise RuntimeError(f"`make demo` showed no market:\n{shown.decode(errors='replace')}")


def run_demo(clone: Path, cache: Path) -> list[float]:
    """The time of the command, and those of its output on a terminal."""
    environ = {name: value for name, value in os.environ.items() if name not in NOT_INHERITED}
    environ |= {"PIP_CACHE_DIR": str(cache), "TERM": "xterm", "COLUMNS": "100", "LINES": "40"}
    screen, terminal = pty.openpty()
    start = time.monotonic()
    with subprocess.Popen(
        ["make", "demo", f"PYTHON={Path(sys.executable).resolve()}"],
        cwd=clone,
        env=environ,
        stdin=terminal,
        stdout=terminal,
        stderr=terminal,
        start_new_session=True,
    ) as make:
        os.close(terminal)
        try:
            return [start, *watch(screen)]
        finally:
            os.killpg(make.pid, signal.SIGTERM)
            os.close(screen)


def measure() -> Iterator[Figure]:
    if is_isolated():
        print("  Left out, since there is no network for pip.")
        return
    with tempfile.TemporaryDirectory() as folder:
        clone, cache = Path(folder, "crossbook"), Path(folder, "cache")
        subprocess.run(["git", "clone", "--quiet", Path(__file__).parents[1], clone], check=True)
        first, again = run_demo(clone, cache), run_demo(clone, cache)
    yield Figure("Until a market is shown", first[-1] - first[0], "s", at_most=LIMIT_SECONDS)
    yield Figure("The longest silence before it", max(b - a for a, b in pairwise(first)), "s")
    yield Figure("Until a market is shown, the second time", again[-1] - again[0], "s")
