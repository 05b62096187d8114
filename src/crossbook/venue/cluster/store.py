"""The replicated journal as the venue sees it: the stream, and a copy of it in the data folder.

Resends and gap fills read the copy. It is byte for byte a local journal, and never synced: each
start makes it again from the stream.
"""

import asyncio
from collections.abc import Callable
from typing import Final

import structlog

from crossbook.inputs.errors import BadInput
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.cluster.stream import Stream
from crossbook.venue.journal.disk import Folder
from crossbook.venue.journal.reading import naming_file
from crossbook.venue.journal.store import ORIGIN, SUFFIX, FileJournal, FileStore

FINISH_SECONDS: Final = 2.0

log = structlog.get_logger()


class ReplicatedStore:
    """`fail` gets whatever goes wrong after an append has returned."""

    def __init__(
        self, stream: Stream, lease: Lease, folder: Folder, fail: Callable[[Exception], None]
    ) -> None:
        self.stream = stream
        self.copies = FileStore(folder, sync=False, prewrite_bytes=0)
        self._lease = lease
        self._fail = fail
        self._appending: asyncio.Task[None] | None = None

    def adopt_folder(self, set_aside: bool) -> None:
        """Copies get overwritten, so journals that came from anywhere else must not be here."""
        folder = self.copies.folder.path
        with naming_file(folder):
            origin, identity = folder / ORIGIN, f"{self.stream.identity}\n".encode()
            if origin.exists() and origin.read_bytes() == identity:
                return
            if self.copies.names() and not set_aside:
                raise BadInput(
                    f"{folder}: its journals are not copies of the stream {self.stream.name}; "
                    "move them away, or choose another folder with --data"
                )
            self.set_copies_aside()
            with origin.open("wb") as file:
                file.write(identity)

    def set_copies_aside(self) -> None:
        if self.copies.names():
            shelf = self.copies.folder.path / self.copies.set_aside()
            log.info("earlier journals set aside", folder=str(shelf))

    def create(self, date: str) -> "ReplicatedJournal":
        if any(name > date + SUFFIX for name in self.copies.names()):
            self.set_copies_aside()  # a new rehearsal: the folder's last day must be this one
        return ReplicatedJournal(self, date, self.copies.create(date))

    def replicate(self, record: bytes, opens_day: str, done: Callable[[], None]) -> None:
        self._appending = asyncio.create_task(self._replicate(record, opens_day, done))

    async def _replicate(self, record: bytes, opens_day: str, done: Callable[[], None]) -> None:
        try:
            await self._lease.until_valid()
            await self.stream.append(record, opens_day)
            await self._lease.until_valid()  # the process may have been frozen meanwhile
            done()
        except Exception as error:
            self._fail(error)

    async def close(self, finish: bool) -> None:
        """With `finish`, what is in flight gets a moment: it may name a faulty symbol."""
        while finish and self._appending and not self._appending.done():
            finish = bool((await asyncio.wait([self._appending], timeout=FINISH_SECONDS))[0])
        if self._appending is not None:
            self._appending.cancel()


class ReplicatedJournal:
    def __init__(self, store: ReplicatedStore, date: str, copy: FileJournal) -> None:
        self._store = store
        self._date = date
        self._copy = copy

    def append(self, record: bytes, done: Callable[[], None]) -> None:
        opens_day = "" if self._copy.end else self._date
        self._store.replicate(record, opens_day, lambda: self._copy.append(record, done))

    def keep(self, record: bytes) -> None:
        """Copy a record that the stream already has."""
        self._copy.append(record, lambda: None)

    def read(self, offset: int, size: int) -> bytes:
        return self._copy.read(offset, size)

    def idle(self) -> None:
        """A copy needs no upkeep."""

    def close(self) -> None:
        self._copy.close()
