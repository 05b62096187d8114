import random

import pytest

from crossbook.engine.times import HOUR
from crossbook.marketdata import receiver as module
from crossbook.marketdata.gapfill import encode_request
from crossbook.marketdata.messages import Origin
from crossbook.marketdata.receiver import Gap, NewSession, Receiver
from crossbook.marketdata.transport import Segment, decode_segment
from tests.marketdata.support import DEEP, SESSION, numbers, opened, segments

ORIGIN = Origin(DEEP, 1, SESSION)
BELL = b"SR" + bytes(8)


def part(first, count=1, session=SESSION):
    return Segment(DEEP, 1, session, 0, first, 0, [BELL] * count)


def fill(receiver, archive):
    updates = []
    while request := receiver.request():
        for data in archive.answer_datagram(DEEP, encode_request(request)):
            updates += receiver.receive(decode_segment(data))
    return updates


def test_a_gap_holds_later_messages_back_until_it_is_filled():
    receiver = Receiver()
    first = receiver.receive(part(1, 2))
    assert (first[0], numbers(first)) == (NewSession(ORIGIN), [1, 2])
    assert receiver.receive(part(5)) == receiver.receive(part(8, 2)) == []
    assert receiver.request() == (*ORIGIN, [(3, 4), (6, 7)])
    assert numbers(receiver.receive(part(2, 3))) == [3, 4, 5]
    assert numbers(receiver.receive(part(6, 3))) == [6, 7, 8, 9]
    assert receiver.request() is None


def test_a_heartbeat_reveals_a_lost_tail():
    receiver = Receiver()
    receiver.receive(part(1))
    receiver.receive(part(4, 0))
    assert receiver.request().ranges == [(2, 3)]


def test_joining_late():
    whole, rest = Receiver(), Receiver(from_start=False)
    assert (numbers(whole.receive(part(50))), whole.request().ranges) == ([], [(1, 49)])
    assert (numbers(rest.receive(part(50))), rest.request()) == ([50], None)


def test_giving_up_reports_each_hole():
    receiver = Receiver()
    for segment in (part(1), part(4), part(9, 0)):
        receiver.receive(segment)
    before, held, after = receiver.skip()
    assert (before, held.sequence, after) == (Gap(ORIGIN, 2, 3), 4, Gap(ORIGIN, 5, 8))
    assert numbers(receiver.receive(part(8, 2))) == [9]


def test_unknown_messages_keep_their_numbers_and_unreadable_ones_are_reported():
    updates = Receiver().receive(part(1)._replace(messages=[b"?new", b"", b"S", BELL]))
    assert (updates[1], numbers(updates)) == (Gap(ORIGIN, 3, 3), [4])


def test_a_new_session_starts_from_one_and_stragglers_do_not_undo_it():
    receiver = Receiver(from_start=False)
    receiver.receive(part(70), now=0)
    assert receiver.receive(part(3, session=9), now=1) == [NewSession(Origin(DEEP, 1, 9))]
    assert receiver.receive(part(71), now=2) == []
    assert receiver.request() == (DEEP, 1, 9, [(1, 2)])


def test_an_earlier_session_is_followed_again_once_the_later_one_is_silent():
    receiver = Receiver()
    receiver.receive(part(1), now=0)
    receiver.receive(part(1, session=9), now=1)
    assert receiver.receive(part(2, 0), now=60) == [NewSession(ORIGIN)]


def test_what_cannot_be_held_is_asked_for_again():
    receiver, large = Receiver(), [bytes(1 << 20)]
    room = module.MAX_HELD_BYTES >> 20
    for number in range(2, 100):
        receiver.receive(part(number)._replace(messages=large))
    assert receiver.request().ranges == [(1, 1), (room + 2, 99)]


@pytest.mark.parametrize("seed", range(10))
def test_two_lossy_lines_and_gap_fill_give_each_message_once_in_order(seed):
    chance, feeds = random.Random(seed), opened()
    for _ in range(60):
        feeds.levels(chance.randrange(1, 60), per_batch=chance.randrange(1, 60))
    total = feeds.archive.newest(DEEP)
    line_b = map(decode_segment, feeds.archive.replies(DEEP, 1, total))  # cut differently
    heard = [one for one in [*segments(feeds.sent), *line_b] if chance.random() < 0.5]
    heard.sort(key=lambda one: one.first + chance.randrange(100))
    receiver, updates = Receiver(), []
    for segment in heard + segments(feeds.publisher.heartbeats(0, HOUR)):
        updates += receiver.receive(segment)
        if chance.random() < 0.1 or not segment.messages:
            updates += fill(receiver, feeds.archive)
    assert numbers(updates) == list(range(1, total + 1))
    assert [level.size for level in updates[6:]] == list(range(6, total + 1))
