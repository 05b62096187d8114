"""Recovers a day from a journal file: for a restart, or only to verify it."""

import gc
from pathlib import Path

from crossbook.gateway.settings import FixSettings
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.context import NoDriver, ProcessContext
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal.header import Header, read_header
from crossbook.venue.journal.reading import find_journal, opened
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.store import FileJournal


def recover(
    journal: FileJournal, fix: FixSettings, elsewhere: dict[str, str], context: ProcessContext
) -> tuple[Header, Recovery, int]:
    """Replay a whole file. The last result counts the bytes of a torn tail."""
    scanner = Scanner(journal.read, journal.file.size())
    record = scanner.next()
    assert record is not None
    header = read_header(record)
    recovery = Recovery(Sequencer(header, fix, elsewhere, journal, context))
    collecting = gc.isenabled()
    gc.disable()  # replay makes no garbage cycles, and each collection would walk the growing books
    try:
        while record is not None:
            recovery.feed(record)
            record = scanner.next()
    finally:
        if collecting:
            gc.enable()
    recovery.finish()
    return header, recovery, scanner.torn


def verify(path: Path) -> tuple[Header, Recovery, int]:
    """Do all that a restart does with a day, and send nothing."""
    context = ProcessContext(Clock(MachineClocks()), NoDriver())
    with opened(find_journal(path)) as journal:
        return recover(journal, FixSettings(), {}, context)
