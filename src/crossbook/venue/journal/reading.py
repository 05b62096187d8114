"""Reading a journal file without changing it. A venue may be writing it meanwhile."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from crossbook.engine.commands.operator import Outage, Wait
from crossbook.engine.commands.orders import NewOrder, Replace
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.gateway.ports import Note
from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.contents import contents_of
from crossbook.venue.journal.disk import DiskFolder
from crossbook.venue.journal.errors import Damage
from crossbook.venue.journal.header import Header, read_header
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.steps import NOTE_AT, OUTAGE_TIME_AT, decode_step
from crossbook.venue.journal.store import FileJournal, FileStore, journal_names


@contextmanager
def naming_file(path: Path) -> Iterator[None]:
    """Turn damage and read errors into one line that names the file."""
    try:
        yield
    except Damage as error:
        raise BadInput(f"{path}, {error}") from error
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None


def find_journal(path: Path) -> Path:
    """The file itself, or a data folder's latest day."""
    with naming_file(path):
        if not path.is_dir():
            path.stat()
            return path
        if names := journal_names(os.listdir(path)):
            return path / names[-1]
    raise BadInput(f"{path}: this folder has no journal")


@contextmanager
def opened(path: Path) -> Iterator[FileJournal]:
    with naming_file(path):
        journal = FileStore(DiskFolder(path.parent), False, 0).open(path.name)
        try:
            yield journal
        finally:
            journal.close()


def header_of(journal: FileJournal) -> Header:
    return read_header(Scanner(journal.read, journal.file.size()).next() or b"")


def read_day(path: Path | str) -> tuple[Day, Rules, Iterator[tuple[int, Command]]]:
    """A day's commands with their times at the book. A last `Wait` is at the journal's end."""
    file = find_journal(Path(path))
    with opened(file) as journal:
        header = header_of(journal)
    return header.day(), header.parsed_rules(), _commands(file)


def orders_named(path: Path | str, cl_ord_id: str) -> list[tuple[str, str]]:
    """The comp ID and the OrderID of each order that has gone by a ClOrdID."""
    with opened(find_journal(Path(path))) as journal:
        found = [
            (note[0], command.id)
            for _, command, note in entries_in(journal)
            if note and note[1] == cl_ord_id and isinstance(command, NewOrder | Replace)
        ]
    return list(dict.fromkeys(found))


def _commands(path: Path) -> Iterator[tuple[int, Command]]:
    with opened(path) as journal:
        yield from ((at, command) for at, command, _ in entries_in(journal))


def entries_in(journal: FileJournal) -> Iterator[tuple[int, Command, Note]]:
    at = 0
    scanner = Scanner(journal.read, journal.file.size())
    while (record := scanner.next()) is not None:
        number, offset = scanner.number - 1, scanner.offset - len(record)
        for step in contents_of(record, number, offset)[0]:
            if isinstance(step, int):
                at = step
                continue
            try:
                command = decode_step(step)
                until = int(step[OUTAGE_TIME_AT]) if isinstance(command, Outage) else at
            except (LookupError, TypeError, ValueError) as error:
                raise Damage(offset, f"record {number} has a bad step: {error!r}") from None
            if until != at:
                yield at, Wait(), None  # an outage starts where time had got to
            at = until
            yield at, command, step[NOTE_AT]
    yield at, Wait(), None
