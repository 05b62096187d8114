"""Engine events in, TOPS and DEEP segments out. There is no socket here, and no clock.

One batch:

    publisher.publish(events)                  # as often as needed
    chunks = publisher.seal(at)                # for the journal
    datagrams = publisher.release(chunks, now) # once they are durable, in the order sealed

`at` is always market time, which stamps every message and segment. `now` is any steady wall
clock in nanoseconds; it only paces the heartbeats.
"""

from datetime import date
from typing import Final, final

from crossbook.engine.events.base import Event
from crossbook.engine.events.public import (
    AuctionInfo,
    Depth,
    Listed,
    OfficialPrice,
    ProcessComplete,
    Quote,
    SessionChange,
    ShortSaleTest,
    Status,
    Trade,
    TradeBreak,
)
from crossbook.engine.terms import Bell, ShortSaleState, StatusReason, TradingStatus
from crossbook.engine.times import MILLISECOND, SECOND, Day
from crossbook.marketdata import render
from crossbook.marketdata.codes import (
    PRICE_TYPE,
    SECURITY_EVENT,
    SHORT_SALE_DETAIL,
    SYSTEM_EVENT,
    trading_status,
)
from crossbook.marketdata.stream import Chunk, Stream
from crossbook.marketdata.transport import FEEDS, Feed

# The feed's protocol id, and one segment.
Datagram = tuple[int, bytes]

HEARTBEAT_NS: Final = SECOND


def new_session_id(day: Day, wall_ns: int) -> int:
    """For a day's empty journal, which must then keep it.

    The high half is the date, as at IEX. The low half tells one rehearsal of it from the next.
    """
    days = (date.fromisoformat(day.date) - date(1970, 1, 1)).days
    return (days & 0xFFFF) << 16 | wall_ns // (10 * MILLISECOND) & 0xFFFF


@final
class Listing:
    """What the feeds have said of one symbol. They keep two kinds of halt apart."""

    def __init__(self, event: Listed) -> None:
        self.symbol = event.symbol.encode("ascii", "replace")[:8].ljust(8)
        self.listed = event.listed
        self.operational_halt = False
        self.status = "T"
        self.reason = ""
        if event.halted is not None:
            self.change(TradingStatus.HALTED, event.halted)

    def change(self, status: TradingStatus, reason: StatusReason) -> None:
        ours = reason is StatusReason.OPERATIONAL or reason is StatusReason.HELD
        self.operational_halt = ours and status is not TradingStatus.TRADING
        if not self.operational_halt:
            self.status, self.reason = trading_status(status, reason, self.listed)


@final
class Publisher:
    """Both feeds, for one day."""

    def __init__(self, day: Day, session: int, channel: int = 1) -> None:
        self.day = day
        self._streams = {int(feed): Stream(feed, channel, session) for feed in FEEDS}
        self.tops = self.stream(Feed.TOPS)
        self.deep = self.stream(Feed.DEEP)
        self._all = list(self._streams.values())
        self._with_quotes = [self.stream(feed) for feed, row in FEEDS.items() if row.quotes]
        self._with_depth = [self.stream(feed) for feed, row in FEEDS.items() if row.depth]
        self._midnight = day.midnight_epoch_ns
        self._listings: dict[str, Listing] = {}
        self._on_air = False  # between Start of Messages and End of Messages
        self._at = 0
        self._heartbeat_due = dict.fromkeys(self._streams, 0)

    def stream(self, feed: int) -> Stream:
        return self._streams[feed]

    def publish(self, events: list[Event]) -> None:
        """Add the public ones among `events` to the batch."""
        for event in events:
            if isinstance(event, SessionChange):
                self._session_change(event)
            elif not self._on_air:
                continue
            elif isinstance(event, Depth):
                for stream in self._with_depth:
                    render.price_level_update(stream, self._time(event), self._symbol(event), event)
            elif isinstance(event, Quote):
                for stream in self._with_quotes:
                    render.quote_update(stream, self._time(event), self._symbol(event), event)
            elif isinstance(event, Trade):
                self._prints(ord("T"), event, event)
            elif isinstance(event, AuctionInfo):
                symbol = self._symbol(event)
                for stream in self._all:
                    render.auction_information(stream, self._midnight, symbol, event)
            else:
                self._publish_rare(event)
        if events:
            self._at = events[-1].at

    def seal(self, at: int) -> list[Chunk]:
        """End the batch. Its segments' send time is `at`, or their last event's if later."""
        chunks: list[Chunk] = []
        send_time = self.send_time(at)
        for stream in self._all:
            stream.seal(send_time, chunks)
        return chunks

    def release(self, chunks: list[Chunk], now: int) -> list[Datagram]:
        """What to send for a durable batch. Gap fill serves it from here on."""
        datagrams: list[Datagram] = []
        for feed, first, count, data in chunks:
            for segment in self.stream(feed).release(first, count, data):
                datagrams.append((feed, segment))
            self._heartbeat_due[feed] = now + HEARTBEAT_NS
        return datagrams

    def heartbeats(self, at: int, now: int) -> list[Datagram]:
        """One for each feed that has been silent for a second. Call it several times a second.

        They tell only of what was released, so they need no journal.
        """
        datagrams: list[Datagram] = []
        send_time = self.send_time(at)
        for feed, stream in self._streams.items():
            if is_due(self._heartbeat_due[feed], now):
                self._heartbeat_due[feed] = now + HEARTBEAT_NS
                datagrams.append((feed, stream.heartbeat(send_time)))
        return datagrams

    def send_time(self, at: int = 0) -> int:
        """Unix time for a segment: that of `at`, but never before one already stamped."""
        self._at = max(self._at, at)
        return self._midnight + self._at

    def recover(self, events: list[Event]) -> None:
        """In place of `publish`, for events that the journal already holds. Renders nothing."""
        for event in events:
            if isinstance(event, Status):
                if self._on_air:
                    self._listings[event.symbol].change(event.status, event.reason)
            elif isinstance(event, Listed):
                self._listings.setdefault(event.symbol, Listing(event))
            elif isinstance(event, SessionChange):
                self._on_air = event.session is not Bell.END_OF_MESSAGES
        if events:
            self._at = events[-1].at

    def restore(self, chunk: Chunk) -> None:
        """Carry on after a journalled chunk. Each feed's last one is enough."""
        feed, first, count, data = chunk
        self.stream(feed).restore(first, count, data)

    def _time(self, event: Event) -> int:
        return self._midnight + event.at

    def _symbol(self, event: Event) -> bytes:
        return self._listings[event.symbol].symbol

    def _prints(self, kind: int, event: Event, trade: Trade) -> None:
        time, symbol = self._time(event), self._symbol(event)
        for stream in self._all:
            render.prints(stream, kind, time, symbol, trade)

    def _session_change(self, event: SessionChange) -> None:
        self._on_air = event.session is not Bell.END_OF_MESSAGES
        for stream in self._all:
            render.system_event(stream, self._time(event), SYSTEM_EVENT[event.session])

    def _publish_rare(self, event: Event) -> None:
        if isinstance(event, Status):
            self._status(event)
        elif isinstance(event, Listed):
            self._spin(event)
        elif isinstance(event, TradeBreak):
            self._prints(ord("B"), event, event.trade)
        elif isinstance(event, ShortSaleTest):
            if event.state is not ShortSaleState.CARRIED_OVER:  # the opening spin told of that
                self._short_sale_test(event, event.state)
        elif isinstance(event, ProcessComplete):
            code = SECURITY_EVENT[event.kind]
            for stream in self._with_depth:
                render.security_event(stream, self._time(event), self._symbol(event), code)
        elif isinstance(event, OfficialPrice) and self._listings[event.symbol].listed:
            time, symbol = self._time(event), self._symbol(event)
            for stream in self._all:
                render.official_price(stream, time, symbol, PRICE_TYPE[event.kind], event.price)

    def _spin(self, event: Listed) -> None:
        """The group of messages that starts a symbol's day."""
        known = event.symbol in self._listings
        listing = self._listings.setdefault(event.symbol, Listing(event))
        time, symbol = self._time(event), listing.symbol
        if listing.listed:
            for stream in self._all:
                render.security_directory(stream, time, symbol, event)
        if known:
            return  # an IPO was scheduled, and only the issue price is news
        self._short_sale_test(event, event.short_sale_test)
        for stream in self._all:
            render.operational_halt(stream, time, symbol, listing.operational_halt)
            render.trading_status(stream, time, symbol, listing.status, listing.reason)
        empty = Quote(event.at, event.symbol, 0, 0, 0, 0, event.halted is None, event.regular)
        for stream in self._with_quotes:
            render.quote_update(stream, time, symbol, empty)

    def _short_sale_test(self, event: Event, state: ShortSaleState) -> None:
        listing = self._listings[event.symbol]
        on = state is ShortSaleState.TRIGGERED or state is ShortSaleState.CARRIED_OVER
        detail = SHORT_SALE_DETAIL[state] if listing.listed else "N" if on else " "
        for stream in self._all:
            render.short_sale_test(stream, self._time(event), listing.symbol, on, detail)

    def _status(self, event: Status) -> None:
        listing = self._listings[event.symbol]
        was_halted, status, reason = listing.operational_halt, listing.status, listing.reason
        listing.change(event.status, event.reason)
        time, symbol = self._time(event), listing.symbol
        # Trading Status goes first, so that a symbol moving from one kind of halt to the other
        # never looks open in between.
        for stream in self._all:
            if listing.status != status or listing.reason != reason:
                render.trading_status(stream, time, symbol, listing.status, listing.reason)
            if listing.operational_halt != was_halted:
                render.operational_halt(stream, time, symbol, listing.operational_halt)


def is_due(due: int, now: int) -> bool:
    """A wall clock that was set back must not silence the heartbeats."""
    return not now < due <= now + HEARTBEAT_NS
