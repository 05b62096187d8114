"""Where records go: the interface that the venue writes to, and the local files behind it."""

import re
import tempfile
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Protocol

import structlog

from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.disk import DataFolder, File, Folder
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.frames import FRAME_SIZE
from crossbook.venue.journal.sync_thread import SyncThread

SUFFIX = ".journal"
CHECKPOINT_SUFFIX = ".checkpoint"
UNFINISHED = "next-day.tmp"
RESTORING = "restoring.tmp"
ORIGIN = "stream.id"  # in a folder whose journals are copies: of which stream
ZEROS = bytes(256 << 10)
TAIL_BYTES = 256  # more than the zeros that a record can end with

log = structlog.get_logger()


class RecordsLost(WriteFailed):
    """A restart would not find records that were acknowledged."""


class Journal(Protocol):
    """One day's records, laid end to end. An offset counts from the start of the first."""

    def append(self, record: bytes, done: Callable[[], None]) -> None:
        """Call `done` once the record is durable, before returning or later.

        The next append waits for that. A failure raises WriteFailed or, if it comes later, goes to
        `VenueCore.fail`.
        """

    def read(self, offset: int, size: int) -> bytes:
        """Bytes of records that are done."""

    def idle(self) -> None:
        """The venue has nothing to do: a good moment for upkeep."""

    def close(self) -> None: ...


class Store(Protocol):
    def create(self, date: str) -> Journal:
        """A new day. It exists once its first record is durable."""


def journal_names(names: Iterable[str]) -> list[str]:
    """The journals among a folder's files, oldest first."""
    return sorted(name for name in names if re.fullmatch(r"\d{4}-\d\d-\d\d\.journal", name))


def checkpoint_name(journal_name: str) -> str:
    return journal_name.removesuffix(SUFFIX) + CHECKPOINT_SUFFIX


class FileStore:
    """A file a day in the data folder."""

    def __init__(
        self, folder: Folder, sync: bool, prewrite_bytes: int, sync_thread: SyncThread | None = None
    ) -> None:
        self.folder = folder
        self.sync = sync
        self.sync_thread = sync_thread or SyncThread()
        self.prewrite_bytes = prewrite_bytes if sync else 0

    def names(self) -> list[str]:
        return journal_names(self.folder.names())

    def create(self, date: str) -> "FileJournal":
        try:
            file = self.folder.open(UNFINISHED)
            file.truncate(0)
        except OSError as error:
            raise self.failure(date + SUFFIX, error) from error
        return FileJournal(self, date + SUFFIX, file)

    def open(self, name: str) -> "FileJournal":
        """For reading only, until `resume_at`."""
        return FileJournal(self, name, self.folder.open(name))

    def set_aside(self) -> str:
        """Move every journal into a new subfolder, and return its name."""
        taken = self.folder.names()
        shelf = next(name for n in count(1) if (name := f"earlier-{n}") not in taken)
        for name in self.names():  # the latest goes last, so a crash here leaves it in charge
            if (checkpoint := checkpoint_name(name)) in taken:
                self.folder.rename(checkpoint, f"{shelf}/{checkpoint}")
            self.folder.rename(name, f"{shelf}/{name}")
        return shelf

    def failure(self, name: str, error: OSError) -> WriteFailed:
        return WriteFailed(f"{self.folder.path / name}: cannot write: {error.strerror}")


class FileJournal:
    """Records overwrite zeros that were synced beforehand, so that their own sync has no
    metadata to write.

    A record is done only if it follows the one before, in the file that a restart would open.
    """

    def __init__(self, store: FileStore, name: str, file: File) -> None:
        self.store = store
        self.name = name
        self.file = file
        self.end = 0  # of the records; 0 until this process has the right to write more
        self.written = 0  # the end of the zeros
        self._tail = b""  # the last bytes of the records
        self._spoiled = False
        self._origin = b""  # what ORIGIN held, if this is a copy

    def copy_aside(self, offset: int, size: int) -> str:
        """Keep a torn tail: a last record that the disk spoiled looks the same. Gives its name."""
        name = f"{self.name}.torn-at-{offset}"
        try:
            with closing(self.store.folder.open(name)) as copy:
                _copy(self.file, offset, size, copy)
        except OSError as error:
            raise self.store.failure(name, error) from error
        return name

    def resume_at(self, end: int) -> None:
        """Drop what follows the last good record. What stays may never have been synced."""
        try:
            self.file.truncate(end)
            self.file.sync()
            self._tail = self.file.read(max(end - TAIL_BYTES, 0), min(end, TAIL_BYTES))
        except OSError as error:
            raise self.store.failure(self.name, error) from error
        self.end = self.written = end

    def append(self, record: bytes, done: Callable[[], None]) -> None:
        store = self.store
        self._write(record)
        if store.sync and self.end and store.sync_thread.takes(record):
            store.sync_thread.start(self._sync, partial(self._confirm, record, done))
            return
        if store.sync or self.end == 0:
            self._sync()
        self._confirm(record, done)

    def _write(self, record: bytes) -> None:
        end = self.end + len(record)
        try:
            self.file.write(self.end, record)
            if end > self.written:
                self.written = end
                if len(record) < len(ZEROS) // 8 <= self.store.prewrite_bytes:
                    self._extend()
        except OSError as error:
            raise self.store.failure(self.name, error) from error

    def _sync(self) -> None:
        try:
            self.file.sync()
        except OSError as error:
            raise self.store.failure(self.name, error) from error

    def _confirm(self, record: bytes, done: Callable[[], None]) -> None:
        end = self.end + len(record)
        try:
            if self.end == 0:
                self.store.folder.rename(UNFINISHED, self.name)
                self._origin = _read_origin(self.store.folder)
            # Reading back by name is cheaper than `holds`: once a file's times have been asked
            # for, Linux updates them at the next write, and its sync has metadata to write.
            seam, at = self._tail + record[:FRAME_SIZE], self.end - len(self._tail)
            if self.store.folder.peek(self.name, at, len(seam)) != seam:
                self._check(end)
        except OSError as error:
            raise self.store.failure(self.name, error) from error
        self.end, self._tail = end, record[-TAIL_BYTES:]
        done()

    def _check(self, end: int) -> None:
        """Call it after the write: a file that was cut short then has a hole, and a restart
        refuses it rather than carry on without what was lost."""
        tail = self._tail
        if self.file.read(self.end - len(tail), len(tail)) != tail:
            path = self.store.folder.path / self.name
            self._spoiled = True
            raise RecordsLost(f"{path}: something else cut it short or wrote over it")
        if not self.store.folder.holds(self.name, self.file):
            try:
                self._put_back(end)
            except OSError as error:
                raise RecordsLost(
                    f"{self.store.folder.path / self.name}: it was deleted, moved or replaced, and "
                    f"cannot be put back: {error.strerror}; {self._rescue(end)}"
                ) from error

    def _put_back(self, end: int) -> None:
        """The open file still has every record. Whatever took its name is kept beside it."""
        folder, aside = self.store.folder, {}
        copy = folder.open(RESTORING)
        try:
            _copy(self.file, 0, end, copy)
            taken = folder.names()
            if self._origin and ORIGIN not in taken:
                with closing(folder.open(ORIGIN)) as origin:
                    origin.write(0, self._origin)
            if self.name in taken:
                free = next(name for n in count(1) if (name := f"{self.name}.{n}") not in taken)
                folder.rename(self.name, free)
                aside = {"in_its_place": free}
            folder.rename(RESTORING, self.name)
        except OSError:
            with closing(copy), suppress(OSError):
                copy.truncate(0)
            raise
        self.file.close()
        self.file, self.written = copy, end
        path = str(folder.path / self.name)
        log.error("the journal was deleted, moved or replaced; it is put back", file=path, **aside)

    def _rescue(self, end: int) -> str:
        """The last chance: a deleted file ends with the process."""
        try:
            with (
                closing(DataFolder(Path(tempfile.mkdtemp(prefix="crossbook-")))) as folder,
                closing(folder.open(self.name)) as copy,
            ):
                _copy(self.file, 0, end, copy)
        except (OSError, BadInput) as error:
            return f"no copy could be saved: {error}"
        return f"it is saved as {folder.path / self.name}"

    def read(self, offset: int, size: int) -> bytes:
        return self.file.read(offset, size)

    def idle(self) -> None:
        try:
            if self.end and not self.store.folder.holds(self.name, self.file):
                self._check(self.end)
            if self.written - self.end < self.store.prewrite_bytes and self._extend():
                self.file.sync()
        except OSError as error:
            raise self.store.failure(self.name, error) from error

    def _extend(self) -> bool:
        try:
            self.file.write(self.written, ZEROS)
        except OSError:  # records may still fit in what room is left
            return False
        self.written += len(ZEROS)
        return True

    def close(self) -> None:
        if self.end and not self._spoiled:
            with suppress(OSError):  # the zeros are harmless if they stay
                self.file.truncate(self.end)
                self.file.sync()
        self.file.close()


def _copy(source: File, offset: int, size: int, copy: File) -> None:
    copy.truncate(0)
    for done in range(0, size, len(ZEROS)):
        copy.write(done, source.read(offset + done, min(size - done, len(ZEROS))))
    copy.sync()


def _read_origin(folder: Folder) -> bytes:
    if ORIGIN not in folder.names():
        return b""
    with closing(folder.open(ORIGIN)) as origin:
        return origin.read(0, origin.size())
