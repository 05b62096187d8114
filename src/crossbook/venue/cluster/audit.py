"""Asks the stream's leader, once a second, whether it still has what this process has seen.

Nothing else would tell an idle primary or a standby: to a reader, a stream that has lost its tail
looks like one with nothing new. The same goes for a server that is cut off from its peers, which
fails these requests and so is left.
"""

import asyncio
from functools import partial
from typing import Final

from nats.js.errors import NotFoundError

from crossbook.venue.cluster.connection import UNANSWERED, NotYet
from crossbook.venue.cluster.links import Link
from crossbook.venue.cluster.stream import Purged, Rewritten, Seen, Stream

AUDIT_SECONDS: Final = 1.0
# A leader that is cut off answers for a while from what it had. Each doubt is put to another
# server, and one good answer clears them, as does any progress.
MOST_DOUBTS: Final = 3


class Doubt(NotYet):
    """One server says that something is missing."""


async def audit(stream: Stream) -> None:
    """Until it raises Rewritten or Purged."""
    doubts = 0
    while True:
        seen = stream.last_seen  # from before the wait: a later append would hide a change
        await asyncio.sleep(AUDIT_SECONDS)
        try:
            await stream.requester.once(partial(_inspect, stream, seen))
        except Doubt as doubt:
            doubts = doubts + 1 if stream.last_seen is seen else 0
            if doubts == MOST_DOUBTS:
                raise Rewritten(str(doubt)) from None
        except UNANSWERED:
            pass
        else:
            doubts = 0


async def _inspect(stream: Stream, seen: Seen | None, link: Link) -> None:
    await stream.check_unchanged(seen, link)  # only a leader answers this
    try:
        info = await stream.leaders_info(link)
    except NotFoundError:
        raise Doubt(f"stream {stream.name} is gone") from None
    if info.config.description != stream.identity:
        raise Rewritten(f"stream {stream.name} has been made anew")
    if info.state.first_seq > stream.sequence + 1:
        raise Purged(stream.name, stream.sequence + 1, info.state.first_seq)
    if seen is not None and info.state.last_seq < seen.sequence:
        end = info.state.last_seq
        raise Doubt(f"stream {stream.name} ends at message {end}, and had {seen.sequence}")
