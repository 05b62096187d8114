"""Reads a capture for an event loop, which a pipe must not keep waiting."""

import asyncio
from collections.abc import AsyncIterator, Collection

from crossbook.marketdata.capture import Batch, Capture
from crossbook.marketdata.capture_pipe import PipedCapture, is_pipe


async def batches_of(source: str, symbols: Collection[str]) -> AsyncIterator[Batch]:
    if not is_pipe(source):
        with Capture(source) as capture:
            for each in capture.batches(symbols):
                yield each
        return
    pipe = PipedCapture(source, symbols)
    while not pipe.is_over:
        batch = pipe.take() if pipe.is_ready else await asyncio.to_thread(pipe.take)
        if batch is not None and batch.updates:
            yield batch
