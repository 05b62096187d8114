"""The pytest plugin and the manual's examples, each run as a user would, in a folder of its own."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from crossbook.testing import Venue

ROOT = Path(__file__).parents[2]
EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/testing.md").read_text(), re.DOTALL)
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PLUGIN = PROJECT["entry-points"]["pytest11"]["crossbook"]

SUITE = """
import pytest

pytestmark = pytest.mark.crossbook(clock="2026-01-05T11:00:00", sessions=["MODULE"])

@pytest.fixture
def crossbook_options():
    return {"clock": "09:00:00", "symbols": ["SUITE"]}

@pytest.mark.crossbook(sessions=["TEST"], rules={"max_order_shares": 1})
@pytest.mark.parametrize("crossbook_venue", [{"rules": {"max_order_shares": 50}}], indirect=True)
def test_fails(crossbook_venue):
    venue = crossbook_venue
    print("SEEN", *venue.symbols, venue.time, *venue.sessions)
    print("SEEN", venue.member("TEST").order("SUITE", "buy", 50, 10).kind)
    assert venue.member("TEST").order("SUITE", "buy", 51, 10, id="big").kind == "accepted"
"""


def python(folder, *arguments):
    environ = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    return subprocess.run(
        [sys.executable, "-W", "error", *arguments],
        cwd=folder,
        env=environ | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )


def test_the_manual_opens_with_ten_lines_that_run_as_printed(tmp_path):
    assert len(EXAMPLES[0].splitlines()) <= 10
    (tmp_path / "opening.py").write_text(EXAMPLES[0])
    ran = python(tmp_path, "opening.py")
    assert (ran.stdout, ran.stderr) == (EXAMPLES[0].rpartition("# ")[2], "")


def test_the_fixture_takes_options_and_a_failure_shows_the_log_and_the_messages(tmp_path):
    (tmp_path / "test_manual.py").write_text(EXAMPLES[1])
    (tmp_path / "test_suite.py").write_text(SUITE)
    shown = python(tmp_path, "-m", "pytest", "-p", PLUGIN, "--strict-markers").stdout
    assert "1 failed, 1 passed in" in shown, shown
    assert "SEEN SUITE 11:00:00 TEST\nSEEN accepted\n" in shown
    assert re.search(r"Crossbook log.*\n(.*\n)*.* fix_logon .*comp_id=\"TEST\"", shown)
    assert re.search(r"FIX messages of TEST.*\n(.*\n)*out ExecutionReport .*\|11=big\|", shown)


def test_an_exception_that_leaves_the_block_carries_the_same():
    with pytest.raises(ZeroDivisionError) as raised, Venue() as venue:
        venue.member("MEMBER2").order("ZIEXT", "buy", 100, 10, id="last")
        raise ZeroDivisionError
    log, messages = raised.value.__notes__
    assert "serving" in log and "|11=last|" in messages


def test_loading_the_plugin_imports_none_of_the_venue(tmp_path):
    script = f"import sys, {PLUGIN}; print(*sorted(m for m in sys.modules if 'crossbook' in m))"
    loaded = python(tmp_path, "-c", script).stdout.split()
    assert loaded == ["crossbook", "crossbook.build", "crossbook.testing", PLUGIN]


def test_the_kit_needs_no_pytest(tmp_path):
    script = "import sys; sys.modules['pytest'] = None; from crossbook.testing import *"
    assert python(tmp_path, "-c", script).stderr == ""
