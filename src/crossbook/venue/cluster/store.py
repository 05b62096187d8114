"""The replicated journal as the venue sees it: the stream, and a copy of it in the data folder.

Resends and gap fills read the copy. It is byte for byte a local journal, and is not synced, since
what a crash takes from it is still in the stream.
"""

import asyncio
from collections.abc import Callable
from typing import Final

from crossbook.venue.cluster.copies import Copies, Copy
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.cluster.stream import Stream

FINISH_SECONDS: Final = 2.0


class ReplicatedStore:
    """`fail` gets whatever goes wrong after an append has returned."""

    def __init__(
        self, stream: Stream, lease: Lease, copies: Copies, fail: Callable[[Exception], None]
    ) -> None:
        self.stream = stream
        self.copies = copies
        self._lease = lease
        self._fail = fail
        self._appending: asyncio.Task[None] | None = None

    def create(self, date: str) -> "ReplicatedJournal":
        return ReplicatedJournal(self, self.copies.create(date))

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
    def __init__(self, store: ReplicatedStore, copy: Copy) -> None:
        self._store = store
        self.copy = copy
        self._file = copy.journal

    def append(self, record: bytes, done: Callable[[], None]) -> None:
        opens_day = "" if self._file.end else self.copy.date
        self._store.replicate(record, opens_day, lambda: self._file.append(record, done))

    def read(self, offset: int, size: int) -> bytes:
        return self._file.read(offset, size)

    def idle(self) -> None:
        """A copy needs no upkeep."""

    def close(self) -> None:
        self._file.close()
