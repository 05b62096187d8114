"""One pass over a day's events that keeps only what a question needs."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from crossbook.engine.events.explanation import Explanation
from crossbook.engine.terms import Auction
from crossbook.engine.times import SECOND
from crossbook.scenario.player import Played
from crossbook.tools.explain.auction import Case
from crossbook.tools.explain.story import Story


@dataclass(frozen=True)
class Question:
    """Each None leaves that choice open."""

    symbol: str | None = None
    auction: Auction | None = None
    date: str | None = None
    at: int | None = None  # matched to the second
    order: str | None = None


@dataclass
class Findings:
    cases: list[Case] = field(default_factory=list)
    stories: list[Story] = field(default_factory=list)  # ids start afresh each day


def inquire(replay: Iterable[Played], question: Question) -> Findings:
    """With an order in the question, the cases are only the auctions that it was in."""
    findings = Findings()
    latest: dict[tuple[str, str], Case] = {}
    story: Story | None = None
    for played in replay:
        if question.date not in (None, played.day.date):
            continue
        if question.order is not None:
            if story is None or story.day is not played.day:
                story = Story(played.day, question.order)
                findings.stories.append(story)
            story.follow(played)
        for event in played.events:
            if isinstance(event, Explanation) and _asked(event, question):
                key = (played.day.date, event.symbol)
                case = latest.get(key)
                if case and not case.over and case.last.auction is event.auction:
                    case.extensions[case.last.workings.outcome] += 1
                    case.last = event
                else:
                    latest[key] = Case(played.day, event, event.at)
                    findings.cases.append(latest[key])
    findings.stories = [story for story in findings.stories if story.order]
    return findings


def _asked(event: Explanation, question: Question) -> bool:
    return (
        question.symbol in (None, event.symbol)
        and question.auction in (None, event.auction)
        and (question.at is None or question.at // SECOND == event.at // SECOND)
        and (
            question.order is None
            or any(part.id == question.order for part in event.workings.participants)
        )
    )
