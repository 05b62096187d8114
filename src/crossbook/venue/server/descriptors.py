"""Shares out the process's file descriptors, so that visitors cannot take those of members."""

import resource
from typing import Final, NamedTuple

from crossbook.gateway.server import most_awaiting_logon
from crossbook.marketdata.server import MAX_CONNECTIONS
from crossbook.marketdata.transport import Feed
from crossbook.venue.settings import Settings

OWN_USE: Final = 64  # the loop, listeners, NATS, journals, spares, and the files read at midnight
FEWEST: Final = 4


class Shares(NamedTuple):
    http: int
    gap_fill: int  # for each feed


def connection_shares(settings: Settings, limit: int | None = None) -> Shares:
    """`limit` is by default the soft one of this process."""
    if limit is None:
        limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if limit == resource.RLIM_INFINITY:
        return Shares(settings.http.max_connections, MAX_CONNECTIONS)
    fix = len(settings.fix.sessions) + 2 * most_awaiting_logon(limit)
    lines = sum(len(settings.feed.destinations(feed)) for feed in Feed)
    left = limit - OWN_USE - fix - lines
    gap_fill = min(MAX_CONNECTIONS, max(FEWEST, left // 8))
    http = min(settings.http.max_connections, max(FEWEST, left - gap_fill * len(Feed)))
    return Shares(http, gap_fill)
