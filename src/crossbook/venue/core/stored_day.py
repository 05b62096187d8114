"""Plays a stored day again for a reader, and gives only events that the day really had."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from crossbook.engine.commands.operator import Outage
from crossbook.engine.digest import fold
from crossbook.engine.events.explanation import Explanation
from crossbook.engine.exchange import Exchange
from crossbook.scenario.player import Played
from crossbook.venue.journal.contents import check_digest, contents_of, unplayable
from crossbook.venue.journal.header import read_header
from crossbook.venue.journal.reading import find_journal, opened
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.steps import OUTAGE_TIME_AT, decode_step


def play_stored(path: Path, explain: bool = False) -> Iterator[Played]:
    """A record's events are given only once their digest is found to be the recorded one."""
    with opened(find_journal(path)) as journal:
        scanner = Scanner(journal.read, journal.file.size())
        record = scanner.next()
        header = read_header(record or b"")
        exchange = Exchange(header.day(), header.parsed_rules(), explain)
        digest = 0
        while record is not None:
            number, offset = scanner.number - 1, scanner.offset - len(record)
            steps, recorded, _, _ = contents_of(record, number, offset)
            try:
                played = [_play(exchange, step) for step in steps]
            except Exception as error:
                raise unplayable(error, number, offset) from error
            for each in played:
                # The venue itself asks for no explanations, so its digest has none.
                digest = fold(digest, [e for e in each.events if not isinstance(e, Explanation)])
            check_digest(recorded, digest, number, offset)
            yield from played
            record = scanner.next()


def _play(exchange: Exchange, step: int | list[Any]) -> Played:
    if isinstance(step, int):
        return Played(exchange.day, step, None, exchange.advance(step))
    command = decode_step(step)
    at = step[OUTAGE_TIME_AT] if isinstance(command, Outage) else exchange.now
    return Played(exchange.day, at, command, exchange.apply(at, command))
