"""How a process joins the stream: it finds there what its folder has, and then the latest day."""

import asyncio
from contextlib import closing, suppress
from typing import Final

from crossbook.venue.cluster.copies import Copies, Copy, StreamLost
from crossbook.venue.cluster.stream import NoStream, Purged, Stream
from crossbook.venue.journal import frames

POLL_SECONDS: Final = 0.05


async def open_stream(stream: Stream, replicas: int, copies: Copies, afresh: bool) -> None:
    """With `afresh`, the operator has asked for a new rehearsal, so other journals give way."""
    try:
        # An empty stream in place of a lost one would be in the way of its backup.
        await stream.open(None if copies.origin() and not afresh else replicas)
    except NoStream:
        finding = f"its journals are copies of a stream, and NATS has no stream {stream.name}"
        raise StreamLost(copies.path, finding) from None
    copies.adopt(stream.identity, set_aside=afresh)


async def seek_latest_day(stream: Stream, copies: Copies, afresh: bool) -> Copy | None:
    """Returns the folder's copy of that day, if it has one, to be compared as the day is read."""
    latest_date = await stream.seek_day()
    latest_start = stream.sequence
    if afresh and not latest_date:
        copies.set_aside()
    copy = copies.open_latest()
    if copy is None:
        return None
    try:
        found = await stream.seek_day(copy.date, copy.first_record())
    except BaseException:
        copy.journal.close()
        raise
    if found and stream.sequence >= latest_start:
        return copy
    with closing(copy.journal):
        if found:
            with suppress(Purged):
                await _compare_earlier_day(stream, copy)
        elif not (stream.was_purged and latest_date > copy.date):
            cause = "; it has been purged" if stream.was_purged else ""
            finding = f"stream {stream.name} does not have the start of this day{cause}"
            raise StreamLost(copy.path, finding)
    await stream.seek_day()
    return None


async def _compare_earlier_day(stream: Stream, copy: Copy) -> None:
    begun = False
    while True:
        records, at_end = await stream.read()
        for record in records:
            if begun and frames.has_frame(record) and frames.record_number(record) == 0:
                copy.expect_no_more()
                return
            begun = True
            copy.keep(record)
        if at_end:  # of a replica that is behind: a later day is known to follow
            await asyncio.sleep(POLL_SECONDS)
