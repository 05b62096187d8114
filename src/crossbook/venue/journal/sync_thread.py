"""Syncs a large record in another thread, so that the venue can fill the next batch meanwhile."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Final

# Only a flood makes a record this large. A smaller one is synced at once, which answers sooner.
LEAST_BYTES: Final = 256 << 10

Step = Callable[[], None]


class SyncThread:
    """Its owner calls `finish` before each turn, so a disk that hangs still stops the venue."""

    def __init__(self) -> None:
        self._pool: ThreadPoolExecutor | None = None
        self._unfinished: tuple[Future[None], Step] | None = None

    def open(self) -> None:
        self._pool = ThreadPoolExecutor(1, "journal-sync")

    def takes(self, record: bytes) -> bool:
        return len(record) >= LEAST_BYTES and self._pool is not None

    @property
    def is_busy(self) -> bool:
        return self._unfinished is not None

    def start(self, sync: Step, then: Step) -> None:
        assert self._pool is not None and not self.is_busy, "one record is in flight at a time"
        begun = threading.Event()

        def work() -> None:
            begun.set()
            sync()

        self._unfinished = self._pool.submit(work), then
        begun.wait()  # compiled code keeps Python's lock, so the thread could not begin later

    def finish(self) -> None:
        """Wait for the sync, and do what follows it in this thread. Raises what either does."""
        if self._unfinished is not None:
            (synced, then), self._unfinished = self._unfinished, None
            synced.result()
            then()

    def close(self) -> None:
        """Call `finish` first. Later records are synced at once."""
        pool, self._pool = self._pool, None
        if pool is not None:
            pool.shutdown()
