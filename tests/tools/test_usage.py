"""A mistyped command line is bad input like any other."""

import subprocess
import sys

import pytest

from tests.tools.command_line import run


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("srve", "srve"),
        ("--verbose", "--verbose"),
        ("serve --spede 1", "--spede"),
        ("serve --speed fast", "--speed"),
        ("serve --speed", "--speed"),
        ("send", "side"),
        ("send hold 100 ZIEXT", "side"),
        ("send buy 0 ZIEXT", "qty"),
        ("replay one.jsonl two.jsonl", "two.jsonl"),
        ("journal mend", "mend"),
        ("ctl", "COMMAND"),
    ],
)
def test_a_usage_error_is_one_line_with_status_2(words, cause):
    status, out, err = run(*words.split())
    assert (status, out) == (2, "")
    (line,) = err.splitlines()
    assert line.startswith("crossbook: ") and cause in line and "--help" in line


@pytest.mark.parametrize(("words", "listed"), [("", "serve"), ("journal", "verify")])
def test_a_group_alone_lists_its_commands(words, listed):
    status, _, err = run(*words.split())
    assert status == 2
    assert any(line.split()[:1] == [listed] for line in err.splitlines())


def test_help_is_not_an_error():
    status, out, err = run("serve", "--help")
    assert (status, err) == (0, "") and "--clock" in out


def test_python_runs_the_package_as_the_command():
    def module(word):
        command = [sys.executable, "-m", "crossbook", word]
        return subprocess.run(command, capture_output=True, text=True)

    helped, refused = module("--help"), module("srve")
    assert helped.returncode == 0 and "Usage: crossbook " in helped.stdout
    assert (refused.returncode, refused.stdout, refused.stderr) == run("srve")
