"""The list of corrections, and that an earlier revision goes without them."""

import re
from collections import Counter
from pathlib import Path

import pytest

from crossbook.engine.revisions import corrections
from crossbook.engine.rules import LATEST_REVISION, Rules
from crossbook.inputs.errors import BadInput
from crossbook.scenario import replay

ROOT = Path(__file__).parents[3]
LISTED = {
    name: each
    for name, each in vars(corrections).items()
    if isinstance(each, corrections.Correction)
}


def test_each_correction_is_asked_about_at_one_place():
    source = "".join(path.read_text() for path in ROOT.glob("src/crossbook/**/*.py"))
    asked = Counter(re.findall(r"corrections\.(\w+)\.is_missing_from", source))
    assert asked == dict.fromkeys(LISTED, 1)


def test_the_latest_revision_is_that_of_the_latest_correction():
    assert {each.revision for each in LISTED.values()} == set(range(2, LATEST_REVISION + 1))
    assert Rules().revision == LATEST_REVISION


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/engine/examples/corrections/*")), ids=lambda path: path.stem
)
def test_a_corrected_example_goes_otherwise_under_revision_1(path):
    assert replay(path.read_text(), Rules(revision=1)) != replay(path.read_text())


@pytest.mark.parametrize(
    ("revision", "cause"), [(0, "above zero"), (LATEST_REVISION + 1, f"at most {LATEST_REVISION}")]
)
def test_an_unknown_revision_is_refused(revision, cause):
    with pytest.raises(BadInput, match=f"revision: .*{cause}"):
        replay(f'{{"do":"day","rules":{{"revision":{revision}}}}}')
