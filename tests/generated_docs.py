"""The parts of the docs that are made from the code. `make docs` rewrites them."""

import re
from collections import defaultdict
from pathlib import Path

from crossbook.engine.phases import TRANSITIONS
from crossbook.engine.reasons import TEXT
from crossbook.engine.revisions import corrections
from crossbook.gateway.session.states import TRANSITIONS as FIX_TRANSITIONS
from crossbook.scenario.events import STATUS_TEXT

DOCS = Path(__file__).parents[1] / "docs"


def phase_diagram():
    edges = defaultdict(list)
    for phase, moves in TRANSITIONS.items():
        for trigger, target in moves.items():
            if target is not phase:
                edges[phase, target].append("reopen" if trigger.startswith("reopen") else trigger)
    return _diagram("closed", edges)


def fix_state_diagram():
    edges = defaultdict(list)
    for state, rows in FIX_TRANSITIONS.items():
        for trigger, (target, _) in rows.items():
            if target is not state:
                edges[state, target].append(trigger)
    return _diagram("awaiting_logon", edges)


def _diagram(first, edges):
    arrows = [f"    {a} --> {b}: {', '.join(triggers)}" for (a, b), triggers in edges.items()]
    return "\n".join(["```mermaid", "stateDiagram-v2", f"    [*] --> {first}", *arrows, "```"])


def code_table(texts):
    rows = [f"| `{code}` | {text} |" for code, text in texts.items()]
    return "\n".join(["| `reason` | Meaning |", "|---|---|", *rows])


def correction_table():
    rows = [
        f"| {each.revision} | {each.rule} |"
        for each in vars(corrections).values()
        if isinstance(each, corrections.Correction)
    ]
    return "\n".join(["| Revision | From then on |", "|---|---|", *rows])


BLOCKS = {
    ("rules.md", "corrections"): correction_table,
    ("architecture.md", "fix-states"): fix_state_diagram,
    ("auctions.md", "phases"): phase_diagram,
    ("reasons.md", "reasons"): lambda: code_table(TEXT),
    ("reasons.md", "statuses"): lambda: code_table(STATUS_TEXT),
}


def regenerated(page, name):
    block = re.compile(rf"(<!-- generated: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    text, count = block.subn(
        lambda found: f"{found[1]}{BLOCKS[page, name]()}\n{found[2]}", (DOCS / page).read_text()
    )
    assert count == 1, f"{page} has no block {name}"
    return text


if __name__ == "__main__":
    for page, name in BLOCKS:
        (DOCS / page).write_text(regenerated(page, name))
