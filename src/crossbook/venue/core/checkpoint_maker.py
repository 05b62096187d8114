"""Makes checkpoints of a journal file, which a venue may be writing meanwhile."""

import os
from contextlib import closing, suppress
from pathlib import Path
from typing import Final

from crossbook.gateway.settings import FixSettings
from crossbook.venue.core.checkpoints import label_of, load_checkpoint, write_checkpoint
from crossbook.venue.core.file_recovery import replay_on, unconnected_context
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.journal.checkpoint_file import Label, Unusable, check_covered
from crossbook.venue.journal.disk import DiskFile
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.reading import header_of
from crossbook.venue.journal.store import FileJournal, checkpoint_name

UNFINISHED_SUFFIX: Final = ".tmp"


def unfinished_path(checkpoint: Path, pid: int) -> Path:
    return checkpoint.with_name(f"{checkpoint.name}.{pid}{UNFINISHED_SUFFIX}")


class CheckpointMaker:
    def __init__(self, journal: FileJournal) -> None:
        self.path = journal.store.folder.path / checkpoint_name(journal.name)
        self._journal = journal
        self._recovery: Recovery | None = None
        self._latest: Label | None = None  # the checkpoint to build on
        with suppress(Unusable):
            self._latest = label_of(journal)

    @property
    def covered(self) -> int:
        """How much of the journal its checkpoint stands in for."""
        return 0 if self._latest is None else self._latest.end

    def check_covered_records(self) -> None:
        """If they have changed, the whole journal is replayed, which finds the damage."""
        try:
            if self._latest is not None:
                check_covered(self._latest, self._journal.read)
        except Unusable:
            self._latest = None

    def catch_up(self) -> Recovery:
        """Replay all that the journal has now."""
        if self._recovery is None:
            self._recovery = self._begin()
            try:
                self._latest = self._latest and load_checkpoint(self._journal, self._recovery)
            except Unusable:
                self._recovery, self._latest = self._begin(), None
        replay_on(self._journal, self._recovery)
        return self._recovery

    def _begin(self) -> Recovery:
        header = header_of(self._journal)
        return Recovery(Sequencer(header, FixSettings(), {}, self._journal, unconnected_context()))

    def write(self, recovery: Recovery) -> None:
        """The last checkpoint stays until this one is whole."""
        unfinished = unfinished_path(self.path, os.getpid())
        try:
            with closing(DiskFile(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)) as file:
                label = write_checkpoint(recovery, file, self._latest)
            unfinished.replace(self.path)
        except OSError as error:
            raise WriteFailed(f"{self.path}: cannot write: {error.strerror}") from error
        finally:
            with suppress(OSError):
                unfinished.unlink()
        self._latest = label
