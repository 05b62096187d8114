"""Each piece of state has one owner: no module assigns a field of another module's class."""

import ast
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src/crossbook"
FOLDERS = ("engine", "gateway", "venue/core")

# The linked lists of a book are one structure, so its folder owns them together.
SHARED_BY_FOLDER = "engine/book"
NOT_STATE = {
    "gateway/tls.py": {"context.verify_mode"},  # the standard library's way to set up TLS
    "engine/symbol/display.py": {"last.last"},  # an event that has not left the engine yet
    "engine/guards.py": {"kind.__init__", "kind.__setattr__"},  # methods, set once
    "venue/core/live_scenario.py": {"command.id"},  # a command that it has just read
}


def assigned(text):
    """The fields that a module assigns on `self`, and its other assignments to fields."""
    own, others = set(), set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            if isinstance(node.value, ast.Name) and node.value.id == "self":
                own.add(node.attr)
            else:
                others.add(ast.unparse(node))
    return own, others


def trespasses(text, owned=()):
    own, others = assigned(text)
    return {
        target
        for target in others
        if target.rpartition(".")[2] not in {*own, *owned}
        and not any(word in target for word in ("counters.", "stats."))  # totals for metrics
    }


def test_an_assignment_to_another_modules_field_is_noticed():
    assert trespasses("def halt(security):\n    security.halted = True") == {"security.halted"}


@pytest.mark.parametrize("folder", FOLDERS)
def test_fields_are_assigned_only_by_their_owners(folder):
    book = [path.read_text() for path in (SOURCE / SHARED_BY_FOLDER).glob("*.py")]
    book_fields = {field for text in book for field in assigned(text)[0]}
    found = {}
    for path in (SOURCE / folder).rglob("*.py"):
        name = path.relative_to(SOURCE).as_posix()
        owned = book_fields if name.startswith(SHARED_BY_FOLDER) else ()
        found[name] = trespasses(path.read_text(), owned) - NOT_STATE.get(name, set())
    assert len(found) > 10
    assert {name: targets for name, targets in found.items() if targets} == {}
