"""The data folder's copies of the stream's days.

A record is copied only after NATS has stored it. So if a copy has anything that the stream lacks,
NATS has lost it, and the copy may be the only record of acknowledged orders. Therefore a copy is
never made again: it is compared with the stream, and then continued.
"""

import structlog

from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.disk import Folder
from crossbook.venue.journal.reading import naming_file
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.store import ORIGIN, SUFFIX, FileJournal, FileStore

log = structlog.get_logger()


class StreamLost(BadInput):
    """The stream lacks what a copy has. What to do about it is the operator's choice."""

    def __init__(self, place: object, finding: str) -> None:
        super().__init__(
            f"{place}: {finding}. Acknowledged orders may now be in this folder alone, and it is "
            "kept. Restore the stream, or serve the folder without journal.nats, or give those "
            'orders up by moving its journals away: see "If the stream loses records" in '
            "docs/cluster.md"
        )


class Copy:
    """One day's. `keep` takes the stream's records from the first."""

    def __init__(self, journal: FileJournal, stream: str) -> None:
        self.journal = journal
        self.date = journal.name.removesuffix(SUFFIX)
        self.path = journal.store.folder.path / journal.name
        self._stream = stream
        self._size = journal.file.size()  # as it was found
        self._offset = 0  # of the next record to compare
        self._records = 0
        self._damaged = False

    def first_record(self) -> bytes | None:
        """None if it is damaged."""
        return self._record_at(0)

    def skip_to(self, offset: int, number: int) -> None:
        """`keep` starts with this record instead."""
        self._offset, self._records = offset, number

    def keep(self, record: bytes) -> None:
        if self._offset >= self._size:
            self.journal.append(record, lambda: None)
            return
        with naming_file(self.path):
            if self.journal.read(self._offset, len(record)) != record:
                self._mend(record)
        self._offset += len(record)
        self._records += 1
        if self._offset >= self._size:
            self.journal.resume_at(self._offset)

    def expect_no_more(self) -> None:
        """Call it once the stream is known to have no more of this day."""
        if self._offset < self._size:
            raise StreamLost(
                self.path,
                f"stream {self._stream} is shorter than this copy: it has {self._records} records "
                f"of the day, and the copy has {self._size - self._offset} bytes after them",
            )

    def _mend(self, record: bytes) -> None:
        """A crash can tear the copy or leave holes in it, as it is not synced."""
        if self._record_at(self._offset) is not None:
            finding = f"stream {self._stream} differs from this copy at record {self._records}"
            raise StreamLost(self.path, finding)
        if not self._damaged:
            self._damaged = True
            kept = self.journal.copy_aside(self._offset, self._size - self._offset)
            log.warning("the copy is damaged, and is mended from the stream", kept=kept)
        self.journal.file.write(self._offset, record)

    def _record_at(self, offset: int) -> bytes | None:
        with naming_file(self.path):
            return Scanner(self.journal.read, self._size).record_at(offset)


class Copies:
    def __init__(self, folder: Folder, stream: str) -> None:
        self.path = folder.path
        self._files = FileStore(folder, sync=False, prewrite_bytes=0)
        self._stream = stream

    def origin(self) -> str:
        """The identity of the stream that the journals are copies of, or "" if there are none."""
        with naming_file(self.path):
            origin = self.path / ORIGIN
            if self._files.names() and origin.exists():
                return origin.read_bytes().decode(errors="replace").removesuffix("\n")
        return ""

    def adopt(self, identity: str, set_aside: bool) -> None:
        """Journals that came from anywhere else must not be here."""
        origin = self.origin()
        if origin == identity:
            return
        with naming_file(self.path):
            if self._files.names() and not set_aside:
                finding = f"its journals are not copies of the stream {self._stream}"
                if origin:
                    raise StreamLost(self.path, f"{finding}, but of another or an earlier one")
                advice = "move them away, or choose another folder with --data"
                raise BadInput(f"{self.path}: {finding}; {advice}")
            self.set_aside()
            with (self.path / ORIGIN).open("wb") as file:
                file.write(f"{identity}\n".encode())

    def set_aside(self) -> None:
        if self._files.names():
            log.info("earlier journals set aside", folder=str(self.path / self._files.set_aside()))

    def open_latest(self) -> Copy | None:
        with naming_file(self.path):
            names = self._files.names()
            return Copy(self._files.open(names[-1]), self._stream) if names else None

    def create(self, date: str) -> Copy:
        if any(name >= date + SUFFIX for name in self._files.names()):
            self.set_aside()  # a new rehearsal: the folder's last day must be this one
        return Copy(self._files.create(date), self._stream)
