"""What the page shows of one day, rebuilt from the released feeds in steps of bounded size.

Reading the feeds back from the journal, as a subscriber would, keeps the page off the orders'
path, makes it right after a restart, and leaves it no way to show anything that is not public.
"""

from collections.abc import Iterator
from typing import Final

import msgspec

from crossbook.engine.times import SECOND
from crossbook.marketdata.gapfill import Archive
from crossbook.marketdata.messages import AuctionInformation, decode_message
from crossbook.marketdata.transport import FEEDS, Feed, Segment
from crossbook.marketdata.view import MarketView, Phase
from crossbook.venue.server.web import documents
from crossbook.venue.server.web.trail import Trail

QUOTE_UPDATE: Final = ord("Q")


class Board:
    def __init__(self, archive: Archive) -> None:
        self.archive = archive
        self.day = archive.publisher.day
        self.version = 0  # counts the changes of rows
        self.session = Phase.CLOSED  # as of the rows
        self._view = MarketView()
        self._read = dict.fromkeys(Feed, 0)
        self._trails: dict[str, Trail] = {}
        self._rows: dict[str, tuple[int, msgspec.Raw]] = {}  # in the order of their last change
        self._names: list[str] = []  # of the rows, sorted when they were last asked for
        self._stale: set[str] = set()
        self._in_auction: set[str] = set()
        self._swept = 0

    @property
    def released(self) -> int:
        return sum(self.archive.newest(feed) for feed in Feed)

    @property
    def unread(self) -> int:
        return self.released - sum(self._read.values())

    def read(self) -> Iterator[None]:
        """Catch up with what has been released by now, a segment at each step."""
        newest = {feed: self.archive.newest(feed) for feed in Feed}
        time = self.archive.publisher.send_time()
        for feed in (Feed.DEEP, Feed.TOPS):
            for segment in self.archive.segments(feed, self._read[feed] + 1, newest[feed]):
                self._apply(feed, segment)
                yield
        self._view.time = max(self._view.time, time)

    def render(self) -> Iterator[None]:
        """Bring the rows up to what has been read, a symbol at each step."""
        view = self._view
        if view.session is not self.session:
            self._stale.update(view.symbols)
            self.session = view.session
        elif view.time // SECOND != self._swept:
            for name in list(self._in_auction):  # one can end by falling silent
                if view.running_auction(view.symbols[name]) is None:
                    self._stale.add(name)
                yield
        self._swept = view.time // SECOND
        while self._stale:
            self._render(self._stale.pop())
            yield

    def rows(self, since: int = 0) -> list[msgspec.Raw]:
        """The summaries of the symbols that changed after a version."""
        changed = []
        for version, row in reversed(self._rows.values()):
            if version <= since:
                break
            changed.append(row)
        return changed

    def sorted_rows(self) -> list[msgspec.Raw]:
        if len(self._names) != len(self._rows):  # no row is ever removed
            self._names = sorted(self._rows)
        return [self._rows[name][1] for name in self._names]

    def detail(self, name: str) -> documents.Document | None:
        symbol = self._view.symbols.get(name)
        if symbol is None:
            return None
        trail = self._trails.get(name)
        return documents.detail(self._view, symbol, trail, self.day.midnight_epoch_ns)

    def _apply(self, feed: Feed, segment: Segment) -> None:
        quotes_only = not FEEDS[feed].depth
        for data in segment.messages:
            if quotes_only and data[0] != QUOTE_UPDATE:
                continue  # DEEP has all the rest
            message = decode_message(data)
            if type(message) is AuctionInformation:
                self._inform(message)
            elif message is not None and (symbol := self._view.apply(message)) is not None:
                self._stale.add(symbol.symbol)
        self._read[feed] = segment.first + len(segment.messages) - 1

    def _inform(self, info: AuctionInformation) -> None:
        """Thousands come each second, and most leave their symbol's row as it is."""
        name = info.symbol
        trail = self._trails.get(name)
        if trail is None or not trail.continues_with(info) or self._view.symbols[name].cross:
            trail = self._trails[name] = Trail(info)
            self._stale.add(name)
        elif info.indicative_price != trail.latest.indicative_price or name not in self._in_auction:
            self._stale.add(name)
        trail.add(info)
        self._view.apply(info)

    def _render(self, name: str) -> None:
        symbol = self._view.symbols[name]
        if self._view.running_auction(symbol) is None:
            self._in_auction.discard(name)
        else:
            self._in_auction.add(name)
        row = msgspec.Raw(msgspec.json.encode(documents.summary(self._view, symbol)))
        if name not in self._rows or self._rows[name][1] != row:
            self.version += 1
            self._rows.pop(name, None)
            self._rows[name] = (self.version, row)
