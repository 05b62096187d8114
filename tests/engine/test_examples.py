"""Every scenario file states what must happen in `# expect` comments."""

import json
import re
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

from crossbook.scenario import replay

HERE = Path(__file__).parent
FILES = sorted([*HERE.glob("examples/*/*.jsonl"), *HERE.parents[1].glob("examples/*.jsonl")])
EXPECTATION = re.compile(r"^# expect(?:-(count|last|fills))? (?:(\d+) )?(\{.*)$", re.MULTILINE)
NUMBER = re.compile(r"\d+(\.\d+)?")


def fits(event, pattern):
    def same(field, wanted):
        found = event.get(field, ...)
        if field == "at":
            return found.startswith(wanted)
        if field != "id" and all(
            isinstance(v, str) and NUMBER.fullmatch(v) for v in (found, wanted)
        ):
            return Decimal(found) == Decimal(wanted)
        return found == wanted

    return all(same(field, wanted) for field, wanted in pattern.items())


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_example(path):
    text = path.read_text()
    events = replay(text)
    expectations = EXPECTATION.findall(text)
    assert len(expectations) == text.count("\n# expect") > 0
    for kind, count, pattern_text in expectations:
        pattern = json.loads(pattern_text)
        if kind == "fills":
            filled = Counter()
            for fill in (event for event in events if event["event"] == "fill"):
                filled[fill["id"]] += fill["qty"]
            assert filled == pattern
            continue
        alike = [event for event in events if event["event"] == pattern["event"]]
        found = sum(fits(event, pattern) for event in (alike[-1:] if kind == "last" else alike))
        assert found == int(count) if kind == "count" else found, pattern
