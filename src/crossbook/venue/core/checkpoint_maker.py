"""Makes checkpoints of a journal file, which a venue may be writing meanwhile."""

import os
from contextlib import closing, suppress
from typing import Final

from crossbook.gateway.settings import FixSettings
from crossbook.venue.core.checkpoints import label_of, load_checkpoint, write_checkpoint
from crossbook.venue.core.file_recovery import replay_on, unconnected_context
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal.checkpoint_file import Unusable
from crossbook.venue.journal.disk import DiskFile
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.reading import header_of
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.store import FileJournal, checkpoint_name

UNFINISHED_SUFFIX: Final = ".tmp"


class CheckpointMaker:
    """`covered` is how much of the journal its checkpoint stands in for."""

    def __init__(self, journal: FileJournal) -> None:
        self.path = journal.store.folder.path / checkpoint_name(journal.name)
        self.covered = 0
        with suppress(Unusable):
            self.covered = label_of(journal).end
        self._journal = journal
        self._recovery: Recovery | None = None

    def check_covered_records(self) -> None:
        """A start from the checkpoint has not read them. Raises Damage."""
        scanner = Scanner(self._journal.read, self._journal.file.size())
        while scanner.offset < self.covered and scanner.next() is not None:
            pass

    def catch_up(self) -> Recovery:
        """Replay all that the journal has now."""
        if self._recovery is None:
            self._recovery = self._begin()
            try:
                load_checkpoint(self._journal, self._recovery)
            except Unusable:
                self._recovery, self.covered = self._begin(), 0
        replay_on(self._journal, self._recovery)
        return self._recovery

    def _begin(self) -> Recovery:
        header = header_of(self._journal)
        return Recovery(Sequencer(header, FixSettings(), {}, self._journal, unconnected_context()))

    def write(self, recovery: Recovery) -> None:
        """The last checkpoint stays until this one is whole."""
        unfinished = self.path.with_name(f"{self.path.name}.{os.getpid()}{UNFINISHED_SUFFIX}")
        try:
            with closing(DiskFile(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)) as file:
                write_checkpoint(recovery, file)
            unfinished.replace(self.path)
        except OSError as error:
            raise WriteFailed(f"{self.path}: cannot write: {error.strerror}") from error
        finally:
            with suppress(OSError):
                unfinished.unlink()
        self.covered = recovery.sequencer.end
