"""Copies one day from the stream to a file, without the lease and without writing to NATS."""

import logging
from pathlib import Path
from typing import BinaryIO, Final

import structlog
import uvloop

from crossbook.inputs.errors import BadInput
from crossbook.venue.cluster.connection import OutOfTouch, connected
from crossbook.venue.cluster.stream import Purged, Stream
from crossbook.venue.journal import frames
from crossbook.venue.settings import Settings

CONNECT_SECONDS: Final = 3.0
PATIENCE_SECONDS: Final = 12.0  # NATS may be electing a leader


def fetch_day(settings: Settings, date: str | None, path: Path) -> None:
    """By default the latest."""
    # Standard output is for the command's answer, and a failure is its one line.
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.CRITICAL))
    try:
        with path.open("wb") as file:
            uvloop.run(_fetch(settings, date, file))
    except (OutOfTouch, Purged) as error:
        raise BadInput(f"journal.nats: {error}") from None


async def _fetch(settings: Settings, date: str | None, file: BinaryIO) -> None:
    async with connected(settings.journal, CONNECT_SECONDS) as nats:
        nats.patience_seconds = PATIENCE_SECONDS
        stream = Stream(nats, settings.stream)
        await stream.open(None)
        if not await stream.seek_day(date or "*"):
            raise BadInput(f"stream {stream.name}: it has no day {date or 'yet'}")
        end = await stream.end()
        while stream.sequence < end:
            for record in (await stream.read())[0]:
                if file.tell() and frames.has_frame(record) and frames.record_number(record) == 0:
                    return
                file.write(record)
