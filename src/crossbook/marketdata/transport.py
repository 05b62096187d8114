"""IEX-TP version 1: a segment is a 40-byte header, then messages, each behind its length."""

from enum import IntEnum
from struct import Struct
from typing import Final, NamedTuple

VERSION: Final = 1
HEADER: Final = Struct("<BxHIIHHqqq")
HEADER_BYTES: Final = 40
PAYLOAD_LENGTH_AT: Final = 12
MAX_PAYLOAD_BYTES: Final = 1472 - HEADER_BYTES  # what one Ethernet frame holds


class FeedError(ValueError):
    """Bytes that do not follow the format. The text names the cause."""


class Feed(IntEnum):
    """The values are IEX's protocol ids. They also number the feeds' streams in the journal."""

    TOPS = 0x8003
    DEEP = 0x8004


class FeedRow(NamedTuple):
    key: str  # its name in the settings, where `KEY_gap_fill` is its gap fill address
    port: int  # in a capture
    quotes: bool  # it carries Quote Updates
    depth: bool  # it carries Price Level Updates and Security Events


# Every feed carries the messages that are not named here: trades, status and auctions.
FEEDS: Final = {
    Feed.TOPS: FeedRow("tops", 10377, quotes=True, depth=False),
    Feed.DEEP: FeedRow("deep", 10378, quotes=False, depth=True),
}
FEED_NAMED: Final = {row.key: feed for feed, row in FEEDS.items()}
PROTOCOLS: Final = frozenset([feed.value for feed in Feed])


class Segment(NamedTuple):
    """One datagram. With no messages it is a heartbeat, and `first` is the next number due."""

    protocol: int
    channel: int
    session: int
    offset: int
    first: int
    send_time: int  # Unix nanoseconds
    messages: list[bytes]


def payload_bytes(messages: list[bytes]) -> int:
    return sum([len(message) + 2 for message in messages])


def encode_segment(segment: Segment) -> bytes:
    protocol, channel, session, offset, first, send_time, messages = segment
    payload = b"".join([len(message).to_bytes(2, "little") + message for message in messages])
    header: bytes = HEADER.pack(
        VERSION, protocol, channel, session, len(payload), len(messages), offset, first, send_time
    )
    return header + payload


def decode_segment(data: bytes) -> Segment:
    """Raises FeedError unless `data` is exactly one segment."""
    size = len(data)
    if size < HEADER_BYTES:
        raise FeedError(f"a segment of {size} bytes is shorter than its header")
    version, protocol, channel, session, length, count, offset, first, sent = HEADER.unpack_from(
        data
    )
    if version != VERSION:
        raise FeedError(f"IEX-TP version {version} is not supported")
    if HEADER_BYTES + length != size:
        raise FeedError(f"the header promises {length} bytes and {size - HEADER_BYTES} follow")
    if first < 0 or offset < 0:
        raise FeedError("the sequence number or the stream offset is negative")
    messages: list[bytes] = []
    at = HEADER_BYTES
    while at + 2 <= size:
        start = at + 2
        at = start + data[at] + (data[at + 1] << 8)
        messages.append(data[start:at])
    if at != size or len(messages) != count:
        raise FeedError(f"the payload does not divide into the header's {count} messages")
    return Segment(protocol, channel, session, offset, first, sent, messages)


def split_segments(data: bytes) -> tuple[list[bytes], bytes]:
    """Cut segments that lie end to end, as on TCP, into the whole ones and an unfinished rest."""
    whole: list[bytes] = []
    at = 0
    while at + HEADER_BYTES <= len(data):
        length = data[at + PAYLOAD_LENGTH_AT] + (data[at + PAYLOAD_LENGTH_AT + 1] << 8)
        end = at + HEADER_BYTES + length
        if end > len(data):
            break
        whole.append(data[at:end])
        at = end
    return whole, data[at:]
