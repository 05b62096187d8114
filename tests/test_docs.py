"""The docs say what the code does, and point at things that exist."""

import re

import pytest

from tests.engine.entry.test_admission import ACCEPTED
from tests.generated_docs import BLOCKS, DOCS, regenerated

ROOT = DOCS.parent


@pytest.mark.parametrize(("page", "name"), BLOCKS)
def test_generated_blocks_are_current(page, name):
    assert (DOCS / page).read_text() == regenerated(page, name), "run `make docs`"


def test_the_clause_table_names_real_code_and_tests():
    tests = "".join(path.read_text() for path in ROOT.glob("tests/**/test_*.py"))
    examples = {path.stem for path in ROOT.glob("tests/engine/examples/*/*.jsonl")}
    rows = [line for line in (DOCS / "rules.md").read_text().splitlines() if line.startswith("| (")]
    assert len(rows) > 100
    for row in rows:
        _, clause, _, code, checks, _ = row.split("|")
        if code.strip() in ("Human procedure", "Not built"):
            continue
        assert "`" in code and "`" in checks, clause
        for place in re.findall(r"`(.+?)`", code):
            module, name = place.split(":")
            source = (ROOT / "src/crossbook/engine" / f"{module}.py").read_text()
            assert re.search(rf"(def|class) {name}\b", source), place
        for check in re.findall(r"`(.+?)`", checks):
            assert check in examples or f"def test_{check}(" in tests, check


def test_the_table_of_order_types_is_the_one_that_is_tested():
    page = (DOCS / "orders.md").read_text()
    rows = re.findall(r"^\|[^|]+\|((?: (?:Live|Waits|No) \|){7})$", page, re.MULTILINE)
    letters = {"Live": "L", "Waits": "Q", "No": "-"}
    documented = ["".join(letters[word] for word in re.findall(r"\w+", row)) for row in rows]
    assert documented == [row for _, row in ACCEPTED]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_architecture_page_names_real_files():
    page = (DOCS / "architecture.md").read_text()
    paths = re.findall(r"`(\w+/[\w/.-]*)`", page)
    package = ""
    for indent, name in re.findall(r"^( {0,2})(\w+(?:/|\.py))  ", page, re.MULTILINE):
        package = package if indent else name
        paths.append(package + name if indent else name)
    roots = (ROOT, ROOT / "src/crossbook", ROOT / "tests/release/8f39264")
    missing = [path for path in paths if not any((root / path).exists() for root in roots)]
    assert len(paths) > 60 and missing == ["tests/release/NAME"]
