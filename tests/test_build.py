"""The compiled and the interpreted build are the same program, and stale binaries are ignored."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

import crossbook
from crossbook.build import STAMP, SWITCH, fingerprint

RANDOM_DAYS = """
import hashlib, crossbook
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import Rules
from tests.engine.random_day import RandomDay
from tests.engine.support import DAY

seen = hashlib.sha256()
for seed in range(3):
    day, exchange = RandomDay(seed, 0.1), Exchange(DAY, Rules())
    for at, command in [*((day.now, listing) for listing in day.listings()), *day.steps()]:
        seen.update(repr(exchange.apply(at, command)).encode())
print(crossbook.BUILD, seen.hexdigest(), sep="|")
"""


def run(code, **environ):
    inherited = {name: value for name, value in os.environ.items() if name != SWITCH}
    return subprocess.run(
        [sys.executable, "-c", code],
        env=inherited | environ,
        cwd=Path(__file__).parents[1],
        capture_output=True,
        text=True,
    )


@pytest.mark.skipif(crossbook.BUILD != "compiled", reason="the compiled build is not in use")
def test_both_builds_give_the_same_events():
    compiled = run(RANDOM_DAYS).stdout.split("|")
    interpreted = run(RANDOM_DAYS, **{SWITCH: "1"}).stdout.split("|")
    assert compiled[0] == "compiled" and interpreted[0].startswith("interpreted")
    assert compiled[1] == interpreted[1]


def test_an_edit_to_the_source_sets_the_binaries_aside(tmp_path):
    package = tmp_path / "crossbook"
    binaries = shutil.ignore_patterns("*.so", "__pycache__")
    shutil.copytree(Path(crossbook.__file__).parent, package, ignore=binaries)
    (package / STAMP).write_text(fingerprint(package))
    (package / "engine" / f"times{EXTENSION_SUFFIXES[0]}").write_text("not a library")
    code = "import crossbook.engine.times as t, crossbook; print(t.EDITED, crossbook.BUILD)"
    assert "ImportError" in run(code, PYTHONPATH=str(tmp_path)).stderr  # the binary was tried

    with (package / "engine/times.py").open("a") as source:
        source.write("EDITED = True\n")
    assert run(code, PYTHONPATH=str(tmp_path)).stdout.startswith("True interpreted: the source")
