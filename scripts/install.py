"""`pip install` for the Makefile: a line for each step, and pip's own output only if it fails.

    install.py ARGUMENT...    pip's arguments
    install.py --runtime      what Crossbook needs to run, without Crossbook itself

It runs in an empty environment, so it uses only the standard library.
"""

import queue
import re
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path

PATIENCE_SECONDS = 10  # the longest silence
# What to say for some of pip's lines. The last are the build's own, from setup.py.
STEPS = {
    r"Collecting ([\w.-]+)": r"fetching \1",
    r" *Running command pip subprocess to install build dependencies": "fetching the build tools",
    r"Installing collected packages": "installing the packages",
    r" *crossbook: (.+)": r"\1",
}


def install(arguments: list[str]) -> int:
    """pip's exit status."""
    command = [sys.executable, "-m", "pip", "install", "--verbose", *arguments]
    pip = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
    )
    output: list[str] = []
    steps: queue.SimpleQueue[str] = queue.SimpleQueue()

    def read() -> None:
        for line in pip.stdout or ():
            output.append(line)
            for pattern, step in STEPS.items():
                if match := re.match(pattern, line):
                    steps.put(match.expand(step))
        steps.put("")

    threading.Thread(target=read, daemon=True).start()
    show(steps)
    if pip.wait():
        sys.stderr.writelines(output)
    return pip.returncode


def show(steps: queue.SimpleQueue[str]) -> None:
    """Until an empty one comes. A long step is shown again, with the time."""
    start, step = time.monotonic(), "waiting for pip"
    while True:
        try:
            step = steps.get(timeout=PATIENCE_SECONDS)
        except queue.Empty:
            step = f"still {step.removeprefix('still ')}"
        if not step:
            return
        print(f"{time.monotonic() - start:5.0f} s  {step}", flush=True)


def runtime_dependencies() -> list[str]:
    with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
        return list(tomllib.load(file)["project"]["dependencies"])


if __name__ == "__main__":
    try:
        sys.exit(install(runtime_dependencies() if sys.argv[1:] == ["--runtime"] else sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
