"""A program that was written against a recorded release keeps working."""

import pkgutil
import re

import pytest

from tests.release import interface
from tests.release.record import INTERFACE, releases


@pytest.fixture(scope="module", params=releases(), ids=lambda folder: folder.name)
def recorded(request):
    return interface.from_text((request.param / INTERFACE).read_text())


def test_nothing_of_the_interface_is_lost(recorded):
    today = interface.as_text(interface.describe(interface.python_names(recorded)))
    broken = list(interface.breaks(recorded, interface.from_text(today)))
    assert not broken, "\n".join(broken)


def test_every_name_imports_in_the_build_that_is_running(recorded):
    missing = []
    for key, facts in recorded.items():
        # An attribute may exist only on instances.
        if re.fullmatch(r"python [\w.:]+", key) and facts != ["attribute"]:
            try:
                pkgutil.resolve_name(key.removeprefix("python "))
            except (ImportError, AttributeError):
                missing.append(key)
    assert missing == []


BEFORE = """\
f | function
f(a) | position 0 | required
f(b) | position 1 | default 1
"""


@pytest.mark.parametrize(
    ("old", "new", "broken"),
    [
        ("default 1\n", "default 1\nf(c) | position 2 | default 0\n", []),
        ("default 1\n", "default 1\ng | function\ng(a) | position 0 | required\n", []),
        ("required", "default 0", []),
        ("f(b)", "f(c)", ["f(b)"]),
        ("position 1", "position 2", ["f(b)"]),
        ("default 1", "default 2", ["f(b)"]),
        ("default 1", "required", ["f(b)", "f(b)"]),
        ("default 1\n", "default 1\nf(c) | required\n", ["f(c)"]),
    ],
)
def test_additions_pass_and_other_changes_do_not(old, new, broken):
    before, after = interface.from_text(BEFORE), interface.from_text(BEFORE.replace(old, new))
    assert [line.partition(":")[0] for line in interface.breaks(before, after)] == broken
