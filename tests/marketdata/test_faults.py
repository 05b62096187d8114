"""What each feed fault puts on the wire."""

import pytest

from crossbook.marketdata.fault_kinds import PacketFault
from crossbook.marketdata.faults import FeedFaults
from crossbook.marketdata.transport import Feed, Segment, decode_segment, encode_segment


def packet(number, feed=Feed.DEEP, messages=(b"m",)):
    return feed.value, encode_segment(Segment(feed.value, 1, 1, 0, number, 0, list(messages)))


def numbers(datagrams):
    return [decode_segment(data).first for _, data in datagrams]


@pytest.mark.parametrize(
    ("fault", "sent"),
    [
        (PacketFault.DROP_PACKETS, [3, 4]),
        (PacketFault.REPEAT_PACKETS, [1, 1, 2, 2, 3, 4]),
        (PacketFault.REORDER_PACKETS, [3, 1, 2, 4]),
    ],
)
def test_a_fault_strikes_its_count_of_one_feeds_packets_and_no_heartbeat(fault, sent):
    faults = FeedFaults(pytest.fail)
    faults.arm(Feed.DEEP, fault, 2)
    spared = [packet(1, Feed.TOPS), packet(1, messages=())]
    assert faults.apply(spared) == spared
    assert (
        numbers(each for number in (1, 2, 3, 4) for each in faults.apply([packet(number)])) == sent
    )
    assert (faults.armed(), faults.is_active) == ([], False)


def test_a_held_packet_follows_a_heartbeat_or_leaves_when_the_fault_is_cleared():
    released = []
    faults = FeedFaults(released.extend)
    faults.arm(Feed.DEEP, PacketFault.REORDER_PACKETS, 5)
    assert numbers(faults.apply([packet(1), packet(2, messages=()), packet(2)])) == [2, 1]
    faults.clear()
    assert (released, faults.is_active) == ([packet(2)], False)
