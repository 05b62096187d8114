"""IEX-TP gap fill without I/O: the request, and the replies read back from the journal."""

from collections import deque
from collections.abc import Iterator
from struct import Struct
from typing import Final, NamedTuple, Protocol

from crossbook.marketdata.publisher import Publisher
from crossbook.marketdata.transport import (
    MAX_PAYLOAD_BYTES,
    VERSION,
    Feed,
    FeedError,
    Segment,
    decode_segment,
    encode_segment,
    payload_bytes,
    split_segments,
)

REQUEST: Final = Struct("<BBHIII")
RANGE: Final = Struct("<qq")
BY_SEQUENCE_NUMBER: Final = 1
MAX_RANGES: Final = 4096  # in one request, and waiting on one connection
MAX_UDP_MESSAGES: Final = 1000
_COUNT_AND_FIRST: Final = Struct("<14xH8xq")  # of a segment's header

Range = tuple[int, int]  # first and last sequence number, inclusive


class Request(NamedTuple):
    protocol: int
    channel: int
    session: int
    ranges: list[Range]


def encode_request(request: Request) -> bytes:
    protocol, channel, session, ranges = request
    head = REQUEST.pack(VERSION, BY_SEQUENCE_NUMBER, protocol, channel, session, len(ranges))
    return head + b"".join([RANGE.pack(*pair) for pair in ranges])


def request_bytes(data: bytes) -> int:
    """The size of the request that `data` starts with, as far as it shows yet."""
    if len(data) < REQUEST.size:
        return REQUEST.size
    version, kind, _, _, _, count = REQUEST.unpack_from(data)
    if version != VERSION:
        raise FeedError(f"IEX-TP version {version} is not supported")
    if kind != BY_SEQUENCE_NUMBER:
        raise FeedError(f"request type {kind} is not served: ask by sequence number, type 1")
    if count > MAX_RANGES:
        raise FeedError(f"{count} ranges are more than the limit of {MAX_RANGES}")
    return REQUEST.size + int(count) * RANGE.size


def decode_request(data: bytes, after: int = -1) -> Request:
    """Raises FeedError unless `data` is one request, whose ranges ascend from beyond `after`."""
    size = request_bytes(data)
    if len(data) != size:
        raise FeedError(f"the request has {len(data)} bytes and should have {size}")
    _, _, protocol, channel, session, _ = REQUEST.unpack_from(data)
    ranges = list(RANGE.iter_unpack(data[REQUEST.size :]))
    for first, last in ranges:
        if not after < first <= last:
            raise FeedError(f"the range {first} to {last} is out of order")
        after = last
    return Request(protocol, channel, session, ranges)


class History(Protocol):
    def read(self, stream: int, number: int, /) -> tuple[int, int, bytes]:
        """The durable chunk that holds this message: its first number, its count, its data."""


class Archive:
    """What the feeds have released today. None of it is kept in memory."""

    def __init__(self, publisher: Publisher, history: History) -> None:
        self.publisher = publisher
        self._history = history

    def newest(self, feed: Feed) -> int:
        return self.publisher.stream(feed).released - 1

    def segments(self, feed: Feed, first: int, last: int) -> Iterator[Segment]:
        """The segments as they were sent, trimmed to the range or to the live position."""
        number = max(first, 1)
        while number <= min(last, self.newest(feed)):
            start, count, data = self._history.read(feed.value, number)
            for datagram in split_segments(data)[0]:
                messages, begins = _COUNT_AND_FIRST.unpack_from(datagram)
                if begins <= last and number < begins + messages:
                    yield _trimmed(decode_segment(datagram), number, last)
            number = start + count

    def check(self, feed: Feed, request: Request) -> None:
        stream = self.publisher.stream(feed)
        for name, asked, served in (
            ("protocol", request.protocol, stream.protocol),
            ("channel", request.channel, stream.channel),
            ("session", request.session, stream.session),
        ):
            if asked != served:
                raise FeedError(f"the request is for {name} {asked:#x}, not {served:#x}")

    def replies(self, feed: Feed, first: int, last: int) -> Iterator[bytes]:
        """A range, with small segments joined so that it takes few datagrams."""
        held: Segment | None = None
        size = 0
        for segment in self.segments(feed, first, last):
            more = payload_bytes(segment.messages)
            if held is not None and size + more <= MAX_PAYLOAD_BYTES:
                messages = held.messages + segment.messages
                held = held._replace(send_time=segment.send_time, messages=messages)
                size += more
            else:
                if held is not None:
                    yield encode_segment(held)
                held, size = segment, more
        if held is not None:
            yield encode_segment(held)

    def probe_reply(self, feed: Feed) -> bytes:
        return self.publisher.stream(feed).heartbeat(self.publisher.send_time())

    def answer_datagram(self, feed: Feed, data: bytes) -> Iterator[bytes]:
        """The reply to a UDP request, read as it is consumed. Raises FeedError if none is due."""
        request = decode_request(data)
        self.check(feed, request)
        return self._limited(feed, request) if request.ranges else iter([self.probe_reply(feed)])

    def _limited(self, feed: Feed, request: Request) -> Iterator[bytes]:
        allowance = MAX_UDP_MESSAGES
        for first, last in request.ranges:
            if allowance <= 0 or first > self.newest(feed):
                return
            first = max(first, 1)
            last = min(last, first + allowance - 1)
            allowance -= last - first + 1
            yield from self.replies(feed, first, last)


def _trimmed(segment: Segment, first: int, last: int) -> Segment:
    skip = max(first - segment.first, 0)
    end = last - segment.first + 1
    if skip == 0 and end >= len(segment.messages):
        return segment
    return segment._replace(
        offset=segment.offset + payload_bytes(segment.messages[:skip]),
        first=segment.first + skip,
        messages=segment.messages[skip:end],
    )


class Connection:
    """The server's side of one TCP connection. Replies are pulled, so a slow reader costs nothing.

    Once `asked` is true and `pull` has nothing, the connection is to be closed.
    """

    def __init__(self, archive: Archive, feed: Feed) -> None:
        self.asked = False
        self._archive = archive
        self._feed = feed
        self._buffer = b""
        self._after = -1
        self._waiting: deque[Range | None] = deque()  # None asks for a heartbeat
        self._replies: Iterator[bytes] | None = None  # to the first of those

    def receive(self, data: bytes) -> None:
        """Raises FeedError for an invalid request; drop the connection then."""
        self._buffer += data
        while len(self._buffer) >= (size := request_bytes(self._buffer)):
            request = decode_request(self._buffer[:size], self._after)
            self._buffer = self._buffer[size:]
            self._archive.check(self._feed, request)
            if len(self._waiting) + max(len(request.ranges), 1) > MAX_RANGES:
                raise FeedError(f"more than {MAX_RANGES} ranges are waiting")
            self.asked = True
            if request.ranges:
                self._waiting.extend(request.ranges)
                self._after = request.ranges[-1][1]
            else:
                self._waiting.append(None)

    def pull(self) -> bytes:
        """The next segment to write, or nothing if all that was asked for has been given."""
        newest = self._archive.newest(self._feed)
        while self._waiting:
            asked = self._waiting[0]
            if asked is None:
                self._waiting.popleft()
                return self._archive.probe_reply(self._feed)
            if asked[0] <= newest:
                if self._replies is None:
                    self._replies = self._archive.replies(self._feed, asked[0], asked[1])
                if segment := next(self._replies, b""):
                    return segment
            self._waiting.popleft()
            self._replies = None
        return b""
