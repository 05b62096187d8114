"""From a scenario or a journal to the answer that `crossbook explain` gives."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Final

from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown, time_text
from crossbook.scenario import play, read_scenario
from crossbook.tools.explain import svg
from crossbook.tools.explain.auction import Case, tell_auction, title
from crossbook.tools.explain.inquiry import Findings, Question, inquire
from crossbook.venue.core.stored_day import play_stored
from crossbook.venue.journal.reading import orders_named

_CHOICES_NAMED: Final = 4


def examine(path: Path, question: Question) -> Findings:
    """Replay a file. Raises `BadInput` if nothing in it answers the question."""
    if question.order is not None and _is_journal(path):
        question = replace(question, order=_order_id(path, question.order))
    if _is_journal(path):
        played = play_stored(path, explain=True)
    else:
        played = play(read_scenario(path), explain=True)
    findings = inquire(played, question)
    if question.order is not None and not findings.stories:
        raise BadInput(f"{path}: no order has the id {shown(question.order)}")
    if not findings.cases and not findings.stories:
        kind = f"{question.auction} auction" if question.auction else "auction"
        kind += f" in {shown(question.symbol)}" if question.symbol else ""
        kind += f" at {time_text(question.at)}" if question.at is not None else ""
        kind += f" on {question.date}" if question.date else ""
        raise BadInput(f"{path}: no {kind} was attempted by the time of its last line")
    return findings


def tell(findings: Findings, rows: int) -> Iterator[str]:
    sections = [story.tell(rows) for story in findings.stories]
    sections += [tell_auction(case, rows) for case in _worth_telling(findings)]
    for number, section in enumerate(sections):
        if number:
            yield ""
        yield from section


def write_svg(findings: Findings, path: Path) -> None:
    cases = _worth_telling(findings)
    if not cases:
        raise BadInput("--svg: the order was in no auction, so there are no curves to draw")
    if len(cases) > 1:
        named = "; ".join(title(case.last) for case in cases[:_CHOICES_NAMED])
        raise BadInput(
            f"--svg draws one auction and there are {len(cases):,}; choose with --symbol, "
            f"--auction, --at or --date: {named}{'; ...' if len(cases) > _CHOICES_NAMED else ''}"
        )
    try:
        path.write_text(svg.draw(cases[0].last), encoding="utf-8")
    except OSError as error:
        raise BadInput(f"{path}: cannot write it: {error.strerror}") from None


def _worth_telling(findings: Findings) -> list[Case]:
    """Auctions with no orders are told only where there is nothing else."""
    return [case for case in findings.cases if case.last.workings.participants] or findings.cases


def _is_journal(path: Path) -> bool:
    return os.path.isdir(path) or path.suffix == ".journal"


def _order_id(journal: Path, name: str) -> str:
    """Members know their orders by ClOrdID, and the engine by OrderID."""
    found = orders_named(journal, name)
    if len(found) > 1:
        choices = ", ".join(f"{order_id} ({comp_id})" for comp_id, order_id in found)
        raise BadInput(f"--order: several orders have that ClOrdID; choose one of {choices}")
    return found[0][1] if found else name
