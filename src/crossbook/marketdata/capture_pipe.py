"""Reads a capture on a thread, because a pipe can keep its reader waiting for ever."""

import os
from collections.abc import Collection
from queue import Empty, Queue
from threading import Thread
from typing import Final

from crossbook.marketdata.capture import STANDARD_INPUT, Batch, Capture

MAX_WAITING_BATCHES: Final = 4096
WAIT_SECONDS: Final = 0.1


def is_pipe(source: str) -> bool:
    """Whether it can be read only once, and may keep its reader waiting."""
    return source == STANDARD_INPUT or (os.path.exists(source) and not os.path.isfile(source))


class PipedCapture:
    def __init__(self, source: str, symbols: Collection[str]) -> None:
        self.position = 0  # as `Capture.position`
        self.is_over = False
        self._waiting: Queue[Batch | Exception | None] = Queue(MAX_WAITING_BATCHES)
        # A daemon, because nothing can interrupt its read.
        Thread(target=self._read, args=(source, symbols), daemon=True).start()

    @property
    def is_ready(self) -> bool:
        return not self._waiting.empty()

    def take(self) -> Batch | None:
        """None at the end, or after a short wait for nothing. Raises what `Capture` raises."""
        try:
            item = self._waiting.get(timeout=WAIT_SECONDS)
        except Empty:
            return None
        if item is None or isinstance(item, Exception):
            self.is_over = True
        if isinstance(item, Exception):
            raise item
        return item

    def _read(self, source: str, symbols: Collection[str]) -> None:
        try:
            with Capture(source) as capture:
                for batch in capture.batches(symbols):
                    self.position = capture.position
                    self._waiting.put(batch)
        except Exception as error:
            self._waiting.put(error)
        else:
            self._waiting.put(None)
