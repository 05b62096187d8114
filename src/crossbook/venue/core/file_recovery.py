"""Recovers a day from a journal file: for a restart, or only to verify it."""

from pathlib import Path

from crossbook.engine.copying import without_collecting
from crossbook.gateway.settings import FixSettings
from crossbook.venue.core.checkpoints import starting_from_checkpoint, tell_of_passing_over
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.context import NoDriver, ProcessContext
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal.checkpoint_file import Unusable
from crossbook.venue.journal.header import Header
from crossbook.venue.journal.reading import find_journal, header_of, opened
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.store import FileJournal


def recover(
    journal: FileJournal,
    fix: FixSettings,
    elsewhere: dict[str, str],
    context: ProcessContext,
    checkpoint_bytes: int = 0,
) -> tuple[Header, Recovery, int]:
    """Replay a file. The last result counts the bytes of a torn tail.

    With `checkpoint_bytes`, the size from which a journal should have one, its checkpoint is used.
    """
    header = header_of(journal)

    def begin() -> Recovery:
        return Recovery(Sequencer(header, fix, elsewhere, journal, context))

    recovery, torn = begin(), None
    if checkpoint_bytes:
        try:
            with starting_from_checkpoint(journal, recovery):
                torn = replay_on(journal, recovery)
        except Unusable as why:
            tell_of_passing_over(journal, why, checkpoint_bytes)
            recovery, torn = begin(), None
    if torn is None:
        torn = replay_on(journal, recovery)
    recovery.finish()
    return header, recovery, torn


def replay_on(journal: FileJournal, recovery: Recovery) -> int:
    """The records that it has not had yet. Returns the size of a torn tail."""
    sequencer = recovery.sequencer
    scanner = Scanner(journal.read, journal.file.size(), sequencer.end, sequencer.records)

    def feed() -> None:
        while (record := scanner.next()) is not None:
            recovery.feed(record)

    without_collecting(feed)  # replay makes no garbage cycles
    return scanner.torn


def unconnected_context() -> ProcessContext:
    """For a day that is only being read."""
    return ProcessContext(Clock(MachineClocks()), NoDriver())


def verify(path: Path) -> tuple[Header, Recovery, int]:
    """Do all that a restart with no checkpoint does, and send nothing."""
    with opened(find_journal(path)) as journal:
        return recover(journal, FixSettings(), {}, unconnected_context())
