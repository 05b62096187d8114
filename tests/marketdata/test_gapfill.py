import struct

import pytest

from crossbook.marketdata.gapfill import Connection, Request, decode_request, encode_request
from crossbook.marketdata.messages import decode_message
from crossbook.marketdata.transport import FeedError, decode_segment
from tests.marketdata.support import DEEP, SESSION, TOPS, opened, raw, segments, trade


def request(*ranges, version=1, kind=1, protocol=0x8004, channel=1, session=SESSION):
    head = struct.pack("<BBHIII", version, kind, protocol, channel, session, len(ranges))
    return head + b"".join(struct.pack("<qq", *pair) for pair in ranges)


def served(replies):
    parts = map(decode_segment, replies)
    return [part.first + index for part in parts for index in range(len(part.messages))]


@pytest.fixture
def feeds():
    """DEEP's messages 1 to 3,000, in batches of three sizes."""
    feeds = opened()
    feeds.levels(495)
    feeds.levels(100, per_batch=7)
    feeds.levels(2400, per_batch=2400)
    return feeds


def test_the_request_both_ways():
    data = bytes.fromhex("01 01 0380 02000000 0100ea4f 01000000 0500000000000000 0001000000000000")
    assert decode_request(data) == Request(0x8003, 2, 0x4FEA0001, [(5, 256)])
    assert encode_request(decode_request(data)) == data


@pytest.mark.parametrize(
    "pair", [(1, 1), (3, 8), (499, 502), (503, 503), (590, 1400), (2600, 3000)]
)
def test_a_reply_has_the_bytes_numbers_and_offsets_first_sent(feeds, pair):
    sent = raw(feeds.sent)
    replies = list(feeds.archive.answer_datagram(DEEP, request(pair)))
    assert served(replies) == list(range(pair[0], pair[1] + 1))
    for data in replies:
        reply = decode_segment(data)
        start = reply.first - 1
        assert reply.messages == sent[start : start + len(reply.messages)]
        assert reply.offset == sum(len(message) + 2 for message in sent[:start])
        assert reply.send_time >= max(decode_message(one).time for one in reply.messages)
        assert len(data) <= 1472


def test_small_segments_are_joined(feeds):
    replies = feeds.archive.answer_datagram(DEEP, request((6, 105)))
    assert [len(decode_segment(data).messages) for data in replies] == [44, 44, 12]


def test_udp_stops_at_a_thousand_messages(feeds):
    replies = feeds.archive.answer_datagram(DEEP, request((0, 600), (1001, 2000), (2500, 2501)))
    assert served(replies) == [*range(1, 601), *range(1001, 1401)]


def test_a_probe_gets_a_heartbeat(feeds):
    (reply,) = map(decode_segment, feeds.archive.answer_datagram(DEEP, request()))
    assert (reply.first, reply.messages) == (3001, [])


def test_tops_is_served_too(feeds):
    (reply,) = feeds.archive.answer_datagram(TOPS, request((1, 99), protocol=0x8003))
    assert decode_segment(reply) == segments(feeds.sent, TOPS)[0]


def test_what_is_not_yet_durable_is_not_served(feeds):
    feeds.publisher.publish([trade()])
    feeds.publisher.seal(0)
    assert served(feeds.archive.answer_datagram(DEEP, request((3000, 2**63 - 1)))) == [3000]


INVALID = [
    (request((1, 2), version=2), "version 2"),
    (request((1, 2), kind=2), "request type 2"),
    (request((1, 2), protocol=0x8003), "protocol 0x8003"),
    (request((1, 2), channel=2), "channel 0x2"),
    (request((1, 2), session=5), "session 0x5"),
    (request((2, 1)), "2 to 1"),
    (request((-1, 1)), "-1 to 1"),
    (request((1, 5), (5, 6)), "5 to 6"),
    (request((7, 8), (1, 2)), "1 to 2"),
    (request()[:12] + b"\xff\xff\xff\xff", "more than the limit"),
]


@pytest.mark.parametrize(("data", "cause"), INVALID)
def test_an_invalid_request_is_refused(data, cause):
    archive = opened().archive
    with pytest.raises(FeedError, match=cause):
        archive.answer_datagram(DEEP, data)
    with pytest.raises(FeedError, match=cause):
        Connection(archive, DEEP).receive(data)


@pytest.mark.parametrize("data", [b"", request((1, 2))[:-1], request((1, 2)) + b"\0"])
def test_a_datagram_is_exactly_one_request(data):
    with pytest.raises(FeedError, match="should have"):
        opened().archive.answer_datagram(DEEP, data)


def test_tcp_takes_requests_byte_by_byte_and_ends_at_the_live_position(feeds):
    connection = Connection(feeds.archive, DEEP)
    for byte in request((2, 3), (10, 10)) + request((1000, 10**15)):
        connection.receive(bytes([byte]))
    assert served(iter(connection.pull, b"")) == [2, 3, 10, *range(1000, 3001)]


def test_ranges_ascend_across_a_connections_requests(feeds):
    connection = Connection(feeds.archive, DEEP)
    connection.receive(request((5, 9)))
    with pytest.raises(FeedError, match="9 to 12"):
        connection.receive(request((9, 12)))


def test_history_is_read_only_as_replies_are_taken(feeds):
    connection = Connection(feeds.archive, DEEP)
    connection.receive(request((6, 3000)))
    assert feeds.history.reads == 0
    connection.pull()
    assert feeds.history.reads == 45  # the 44 that fit, and the one that did not


def test_waiting_ranges_are_bounded(feeds):
    connection = Connection(feeds.archive, DEEP)
    connection.receive(request() * 4096)
    with pytest.raises(FeedError, match="4096 ranges are waiting"):
        connection.receive(request())
