"""From a scenario or a journal to the answer that `crossbook explain` gives."""

from collections.abc import Iterator
from pathlib import Path
from typing import Final

from crossbook.venue.errors import BadInput
from crossbook.venue.explain import svg
from crossbook.venue.explain.auction import tell_auction, title
from crossbook.venue.explain.inquiry import Case, Findings, Question, inquire
from crossbook.venue.scenario import NewDay, Step, play, read_scenario
from crossbook.venue.scenario.values import shown, time_text

_CHOICES_NAMED: Final = 4


def examine(path: Path, question: Question) -> Findings:
    """Replay a file. Raises `BadInput` if nothing in it answers the question."""
    findings = inquire(play(_steps(path), explain=True), question)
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


def _steps(path: Path) -> Iterator[Step | NewDay]:
    if not path.is_dir() and path.suffix != ".journal":
        yield from read_scenario(path)
        return
    from crossbook.venue.journal.reading import read_day

    day, rules, commands = read_day(path)
    yield NewDay(0, day, rules)
    yield from (Step(at, command) for at, command in commands)
