"""Reads a capture for an event loop. A pipe can keep its reader waiting, so it gets a thread."""

import asyncio
import os
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from queue import Empty, Queue
from threading import Thread
from typing import Final

from crossbook.marketdata.capture import STANDARD_INPUT, Batch, Capture

MAX_WAITING_BATCHES: Final = 4096
WAIT_SECONDS: Final = 0.1


async def batches_of(source: str, symbols: Collection[str]) -> AsyncIterator[Batch]:
    if source != STANDARD_INPUT and os.path.isfile(source):
        with Capture(source) as capture:
            for batch in capture.batches(symbols):
                yield batch
        return
    waiting: Queue[Batch | Exception | None] = Queue(MAX_WAITING_BATCHES)
    # A daemon, because nothing can interrupt its read when the time is up.
    Thread(target=_read, args=(source, symbols, waiting), daemon=True).start()
    while True:
        with suppress(Empty):
            if waiting.empty():
                item = await asyncio.to_thread(waiting.get, timeout=WAIT_SECONDS)
            else:
                item = waiting.get()
            if item is None:
                return
            if isinstance(item, Exception):
                raise item
            yield item


def _read(source: str, symbols: Collection[str], waiting: Queue[Batch | Exception | None]) -> None:
    try:
        with Capture(source) as capture:
            for batch in capture.batches(symbols):
                if batch.updates:
                    waiting.put(batch)
    except Exception as error:
        waiting.put(error)
    else:
        waiting.put(None)
