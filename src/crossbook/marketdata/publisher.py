"""Engine events in, TOPS and DEEP segments out. There is no socket here, and no clock.

One batch:

    publisher.publish(events)                  # as often as needed
    chunks = publisher.seal(at)                # for the journal
    datagrams = publisher.release(chunks, now) # once they are durable, in the order sealed

`at` is always market time, which stamps every message and segment. `now` is any steady wall
clock in nanoseconds; it only paces the heartbeats.

Subscribers take a symbol's messages with one timestamp to be one atomic event. Here that is called
an update, since "event" is the engine's word. It is the work of one command or one timer.
"""

from datetime import date
from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.copying import Copyable
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import (
    AuctionInfo,
    Depth,
    Listed,
    OfficialPrice,
    ProcessComplete,
    Quote,
    RetailLiquidity,
    SessionChange,
    ShortSaleTest,
    Status,
    Trade,
    TradeBreak,
)
from crossbook.engine.events.reports import Accepted, Canceled, Fill
from crossbook.engine.revisions import corrections
from crossbook.engine.terms import Bell, RetailInterest, ShortSaleState, StatusReason, TradingStatus
from crossbook.engine.times import MILLISECOND, SECOND, Day
from crossbook.marketdata import render
from crossbook.marketdata.codes import (
    PRICE_TYPE,
    RETAIL_INDICATOR,
    SECURITY_EVENT,
    SHORT_SALE_DETAIL,
    SYSTEM_EVENT,
    trading_status,
)
from crossbook.marketdata.stream import Chunk, Stream
from crossbook.marketdata.transport import FEEDS, Feed

# The feed's protocol id, and one segment.
Datagram = tuple[int, bytes]
SavedPublisher = tuple[dict[str, "Listing"], bool, int, int, int]

HEARTBEAT_NS: Final = SECOND


def new_session_id(day: Day, wall_ns: int) -> int:
    """For a day's empty journal, which must then keep it.

    The high half is the date, as at IEX. The low half tells one rehearsal of it from the next.
    """
    days = (date.fromisoformat(day.date) - date(1970, 1, 1)).days
    return (days & 0xFFFF) << 16 | wall_ns // (10 * MILLISECOND) & 0xFFFF


@final
class Listing(Copyable):
    """What the feeds have said of one symbol. They keep two kinds of halt apart."""

    def __init__(self, event: Listed) -> None:
        self.name = event.symbol
        self.symbol = event.symbol.encode("ascii", "replace")[:8].ljust(8)
        self.listed = event.listed
        self.operational_halt = False
        self.status = "T"
        self.reason = ""
        self._work: i64 = -1  # the command or timer that made its latest update
        self._at: i64 = -1  # that update's market time
        self._stamp: i64 = -1  # and its timestamp, since midnight
        self._latest: i64 = -1  # the latest timestamp that it has given out
        if event.halted is not None:
            self.change(TradingStatus.HALTED, event.halted)

    def change(self, status: TradingStatus, reason: StatusReason) -> None:
        ours = reason is StatusReason.OPERATIONAL or reason is StatusReason.HELD
        self.operational_halt = ours and status is not TradingStatus.TRADING
        if not self.operational_halt:
            self.status, self.reason = trading_status(status, reason, self.listed)

    def stamp(self, at: i64, work: i64, step: i64) -> i64:
        """The timestamp that all the messages of one command or timer share."""
        if work != self._work or at != self._at:
            self._work = work
            self._at = at
            self._stamp = self.stamp_apart(at, step)
        return self._stamp

    def stamp_apart(self, at: i64, step: i64) -> i64:
        """The earliest timestamp from `at` on that none of the symbol's messages has had."""
        self._latest = max(at, self._latest + step)
        return self._latest


@final
class _Streams:
    """The streams that each kind of message is written to."""

    def __init__(self, streams: list[Stream]) -> None:
        self.all = streams
        self.quotes = [stream for stream in streams if FEEDS[Feed(stream.protocol)].quotes]
        self.depth = [stream for stream in streams if FEEDS[Feed(stream.protocol)].depth]


@final
class Publisher:
    """Every feed in `FEEDS`, for one day.

    Give it the `revision` of the day's rules, and each call of the engine in one `publish`.
    Without a revision it stamps plain market time, so a caller may cut the events up anyhow.
    """

    def __init__(self, day: Day, session: int, channel: int = 1, revision: int = 1) -> None:
        self.day = day
        self._streams = {int(feed): Stream(feed, channel, session) for feed in FEEDS}
        self.tops = self.stream(Feed.TOPS)  # these two are part of the public interface
        self.deep = self.stream(Feed.DEEP)
        self._live = _Streams(list(self._streams.values()))
        self._nowhere = _Streams([])
        self._midnight = day.midnight_epoch_ns
        self._listings: dict[str, Listing] = {}
        self._latest_listing: Listing | None = None
        self._on_air = False  # between Start of Messages and End of Messages
        self._at = 0
        self._work: i64 = 0  # counts commands and timers
        # The least time between two updates of a symbol, in nanoseconds
        self._step: i64 = 0 if corrections.EVENT_TIMESTAMPS.is_missing_from(revision) else 1
        self._latest_stamp: i64 = 0
        self._retail_at_start = not corrections.RETAIL_AT_START.is_missing_from(revision)
        self._heartbeat_due = dict.fromkeys(self._streams, 0)

    def stream(self, feed: int) -> Stream:
        return self._streams[feed]

    def publish(self, events: list[Event]) -> None:
        """Add the public ones among `events` to the batch. No update spans two calls."""
        self._follow(events, self._live)

    def seal(self, at: int) -> list[Chunk]:
        """End the batch. Its segments' send time is `at`, or their latest timestamp if later."""
        chunks: list[Chunk] = []
        send_time = self.send_time(at)
        for stream in self._live.all:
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
        return self._midnight + max(self._at, int(self._latest_stamp))

    def recover(self, events: list[Event]) -> None:
        """In place of `publish`, for events that the journal already holds. Renders nothing."""
        self._follow(events, self._nowhere)

    def restore(self, chunk: Chunk) -> None:
        """Carry on after a journalled chunk. Each feed's last one is enough."""
        feed, first, count, data = chunk
        self.stream(feed).restore(first, count, data)

    def save(self) -> SavedPublisher:
        """All that `recover` has done, for a checkpoint."""
        return self._listings, self._on_air, self._at, self._work, self._latest_stamp

    def load(self, saved: SavedPublisher) -> None:
        self._listings, self._on_air, self._at, self._work, self._latest_stamp = saved

    def _follow(self, events: list[Event], to: _Streams) -> None:
        """Recovery comes this way too, so that it leaves just the state that publishing did."""
        self._work += 1
        for event in events:
            if event.begins_work:
                self._work += 1
            if isinstance(event, SessionChange):
                self._session_change(event, to)
            elif not self._on_air:
                continue
            elif isinstance(event, Depth):
                listing = self._listing_of(event)
                at = self._stamp(listing, event)
                for stream in to.depth:
                    render.price_level_update(stream, self._unix(at), listing.symbol, event)
            elif isinstance(event, Quote):
                listing = self._listing_of(event)
                at = self._stamp(listing, event)
                for stream in to.quotes:
                    render.quote_update(stream, self._unix(at), listing.symbol, event)
            elif isinstance(event, Trade):
                self._prints(ord("T"), event, event, to)
            elif isinstance(event, AuctionInfo):
                listing = self._listing_of(event)
                # At IEX it shares its timestamp with nothing, not even the halt that starts it.
                late = self._stamp_apart(listing, event) - event.at
                for stream in to.all:
                    render.auction_information(stream, self._midnight, listing.symbol, event, late)
            elif not isinstance(event, (Accepted, Canceled, Fill)):  # the commonest private ones
                self._follow_rare(event, to)
        if events:
            self._at = events[-1].at

    def _follow_rare(self, event: Event, to: _Streams) -> None:
        if isinstance(event, Status):
            self._status(event, to)
        elif isinstance(event, Listed):
            self._spin(event, to)
        elif isinstance(event, RetailLiquidity):
            self._retail_liquidity(event, event.side, to)
        elif isinstance(event, TradeBreak):
            self._prints(ord("B"), event, event.trade, to)
        elif isinstance(event, ShortSaleTest):
            if event.state is not ShortSaleState.CARRIED_OVER:  # the opening spin told of that
                self._short_sale_test(event, event.state, to)
        elif isinstance(event, ProcessComplete):
            listing = self._listing_of(event)
            at = self._stamp(listing, event)
            code = SECURITY_EVENT[event.kind]
            for stream in to.depth:
                render.security_event(stream, self._unix(at), listing.symbol, code)
        elif isinstance(event, OfficialPrice) and self._listing_of(event).listed:
            self._official_price(event, to)

    def _listing_of(self, event: Event) -> Listing:
        """Events come in runs of one symbol, and comparing is quicker than looking up."""
        listing = self._latest_listing
        if listing is None or listing.name != event.symbol:
            listing = self._latest_listing = self._listings[event.symbol]
        return listing

    def _stamp(self, listing: Listing, event: Event) -> i64:
        return self._noted(listing.stamp(event.at, self._work, self._step))

    def _stamp_apart(self, listing: Listing, event: Event) -> i64:
        return self._noted(listing.stamp_apart(event.at, self._step))

    def _noted(self, stamp: i64) -> i64:
        if stamp > self._latest_stamp:
            self._latest_stamp = stamp
        return stamp

    def _unix(self, at: i64) -> int:
        return self._midnight + int(at)

    def _prints(self, kind: int, event: Event, trade: Trade, to: _Streams) -> None:
        listing = self._listing_of(event)
        at = self._stamp(listing, event)
        for stream in to.all:
            render.prints(stream, kind, self._unix(at), listing.symbol, trade)

    def _session_change(self, event: SessionChange, to: _Streams) -> None:
        self._on_air = event.session is not Bell.END_OF_MESSAGES
        for stream in to.all:
            render.system_event(stream, self._unix(event.at), SYSTEM_EVENT[event.session])

    def _official_price(self, event: OfficialPrice, to: _Streams) -> None:
        """IEX stamps it later than the rest of its cross, even than a quote that follows it."""
        listing = self._listing_of(event)
        self._stamp(listing, event)  # the cross takes its timestamp first
        time = self._unix(self._stamp_apart(listing, event))
        for stream in to.all:
            render.official_price(stream, time, listing.symbol, PRICE_TYPE[event.kind], event.price)

    def _spin(self, event: Listed, to: _Streams) -> None:
        """The group of messages that starts a symbol's day."""
        known = event.symbol in self._listings
        listing = self._listings.setdefault(event.symbol, Listing(event))
        time, symbol = self._unix(self._stamp(listing, event)), listing.symbol
        if listing.listed:
            for stream in to.all:
                render.security_directory(stream, time, symbol, event)
        if known:
            return  # an IPO was scheduled, and only the issue price is news
        self._short_sale_test(event, event.short_sale_test, to)
        for stream in to.all:
            render.operational_halt(stream, time, symbol, listing.operational_halt)
            render.trading_status(stream, time, symbol, listing.status, listing.reason)
        empty = Quote(event.at, event.symbol, 0, 0, 0, 0, event.halted is None, event.regular)
        for stream in to.quotes:
            render.quote_update(stream, time, symbol, empty)
        if self._retail_at_start:
            self._retail_liquidity(event, RetailInterest.NONE, to)

    def _retail_liquidity(self, event: Event, interest: RetailInterest, to: _Streams) -> None:
        listing = self._listing_of(event)
        time = self._unix(self._stamp(listing, event))
        for stream in to.all:
            render.retail_liquidity(stream, time, listing.symbol, RETAIL_INDICATOR[interest])

    def _short_sale_test(self, event: Event, state: ShortSaleState, to: _Streams) -> None:
        listing = self._listing_of(event)
        on = state is ShortSaleState.TRIGGERED or state is ShortSaleState.CARRIED_OVER
        detail = SHORT_SALE_DETAIL[state] if listing.listed else "N" if on else " "
        time = self._unix(self._stamp(listing, event))
        for stream in to.all:
            render.short_sale_test(stream, time, listing.symbol, on, detail)

    def _status(self, event: Status, to: _Streams) -> None:
        listing = self._listing_of(event)
        was_halted, status, reason = listing.operational_halt, listing.status, listing.reason
        listing.change(event.status, event.reason)
        new_status = listing.status != status or listing.reason != reason
        new_halt = listing.operational_halt != was_halted
        if not (new_status or new_halt):
            return
        time = self._unix(self._stamp(listing, event))
        # Trading Status goes first, so that a symbol moving from one kind of halt to the other
        # never looks open in between.
        for stream in to.all:
            if new_status:
                render.trading_status(stream, time, listing.symbol, listing.status, listing.reason)
            if new_halt:
                render.operational_halt(stream, time, listing.symbol, listing.operational_halt)


def is_due(due: int, now: int) -> bool:
    """A wall clock that was set back must not silence the heartbeats."""
    return not now < due <= now + HEARTBEAT_NS
