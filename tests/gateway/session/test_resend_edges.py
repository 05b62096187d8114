"""Serving ResendRequests and backlogs: ranges, order, sending times and slow sockets."""

import pytest

from crossbook.engine.times import MILLISECOND, SECOND
from crossbook.gateway.ports import FIRST_STREAM
from tests.gateway.support import WALL, Venue, pick, stamp


def orders(peer, ids):
    """Send them in one read, so that their reports are in one batch."""
    return peer.raw(b"".join(peer.new(id) for id in ids))


@pytest.mark.parametrize(
    ("begin", "end", "numbers"),
    [
        (1, 1, "1"),
        (3, 3, "3"),
        (3, 6, "3456"),
        (4, 5, "45"),
        (7, 7, "7"),
        (7, 0, "7"),
        (6, 8, "67"),
    ],
)
def test_a_range_is_resent_exactly_wherever_its_batches_begin_and_end(peer, begin, end, numbers):
    orders(peer, "234")
    orders(peer, "567")
    assert pick(peer.send("2", {7: begin, 16: end}), 34, 43, 11) == [
        "1 Y -" if number == "1" else f"{number} Y {number}" for number in numbers
    ]


@pytest.mark.parametrize("reset", [None, "Y"])
@pytest.mark.parametrize(
    ("begin", "end", "tag", "words"),
    [(0, 1, 7, "from 1 to 3"), (4, 4, 7, "from 1 to 3"), (2, 1, 16, "below BeginSeqNo(7)")],
)
def test_a_range_that_was_never_sent_is_rejected_and_uses_its_number(
    venue, reset, begin, end, tag, words
):
    peer = venue.member(fields={141: reset})
    orders(peer, "ab")
    [reject] = peer.send("2", {7: begin, 16: end})
    assert (pick([reject], 35, 45, 371, 373), words in reject[58]) == ([f"3 4 {tag} 5"], True)
    assert venue.gateway.sessions()[0].next_inbound == 5


def test_a_run_of_session_messages_is_one_gap_fill_that_ends_with_the_range(venue, peer):
    peer.order("a")
    for _ in range(3):
        peer.send("1", {112: "x"})
    venue.wall += SECOND
    assert pick(peer.send("2", {7: 3, 16: 4}), 34, 35, 36, 43, 122, 123) == [
        f"3 4 5 Y {peer.now} Y"
    ]


def test_every_kind_of_session_message_but_a_reject_is_left_out_of_a_resend(venue):
    peer = venue.member(fields={108: 1})
    venue.wait(1.2)
    sent = peer.take() + peer.send("0", {34: 3}) + peer.send("5", {34: 2})
    assert pick(sent, 35) == ["0", "1", "2", "5"]
    peer = venue.connect()
    peer.number = 3
    peer.logon()
    peer.send("H")
    assert pick(peer.send("2", {7: 1, 16: 0}), 34, 35, 36) == ["1 4 7", "7 j -"]


def test_a_report_in_the_same_batch_is_sent_before_it_is_resent(peer):
    answers = peer.raw(peer.new("a") + peer.encode("2", {7: 2, 16: 0}) + peer.new("b"))
    assert pick(answers, 34, 11, 43, 97) == ["2 a - -", "2 a Y -", "3 b - -"]


def test_waiting_resends_are_served_in_the_order_they_were_asked_for(peer):
    orders(peer, "ab")
    first, second = peer.encode("2", {7: 3, 16: 3}), peer.encode("2", {7: 2, 16: 2})
    assert pick(peer.raw(first + second), 11) == ["b", "a"]


def test_output_between_two_requests_goes_between_their_resends(peer):
    peer.reading = False
    peer.order("a")
    peer.send("2", {7: 2, 16: 0})
    peer.order("b")
    peer.send("2", {7: 2, 16: 0})
    peer.order("c")
    peer.reading = True
    assert pick(peer.read_on(), 11, 43) == ["a Y", "b -", "a Y", "b Y", "c -"]


def test_a_resend_waits_for_a_report_that_is_not_yet_durable(venue, peer):
    peer.connection.receive(peer.new("a"))
    first = venue.seal()
    peer.connection.receive(peer.new("b") + peer.encode("2", {7: 2, 16: 0}))
    second = venue.seal()
    venue.gateway.release(first)
    assert pick(peer.take(), 11, 43) == ["a -"]
    venue.gateway.release(second)
    assert pick(peer.take(), 11, 43) == ["b -", "a Y", "b Y"]


def test_an_original_sending_time_is_never_later_than_the_resend(venue, peer):
    peer.order("a")
    venue.wall -= 5 * SECOND
    assert pick(peer.send("2", {7: 2, 16: 2}), 52, 122) == [f"{peer.now} {peer.now}"]


@pytest.mark.parametrize(
    ("delay", "renewed"), [(10 * SECOND, False), (10 * SECOND + MILLISECOND, True)]
)
def test_a_report_that_waited_over_ten_seconds_gets_a_new_sending_time(venue, peer, delay, renewed):
    peer.reading = False
    peer.order("a")
    peer.raw(peer.new("b") + peer.encode("1", {112: "x"}) + peer.encode("ZZ"))
    venue.wall += delay
    time = peer.now if renewed else stamp(WALL)
    assert pick(peer.read_on(), 34, 35, 52, 43, 97, 112) == [
        f"3 8 {time} - - -", f"4 0 {time} - - x", f"5 3 {time} - - -",
    ]  # fmt: skip


def test_a_blocked_socket_is_given_one_batch_each_time_it_is_writable(peer):
    peer.reading = False
    assert pick(orders(peer, "a") + orders(peer, "bc") + orders(peer, "d"), 11) == ["a"]
    assert [pick(peer.read_on(), 11) for _ in range(3)] == [["b", "c"], ["d"], []]


def test_a_member_that_keeps_up_is_served_without_reading_the_journal_or_a_second_record(venue):
    peer = venue.member()
    records = len(venue.records)
    assert len(orders(peer, [f"o{n}" for n in range(300)])) == 300
    venue.wait(0.2)
    assert (venue.reads, len(venue.records)) == (0, records + 1)


def test_a_session_is_journalled_once_for_each_batch(venue, peer):
    peer.connection.receive(peer.new("a") + peer.new("b"))
    sealed = venue.seal()
    assert (len(sealed.state[1]), [chunk[1:3] for chunk in sealed.chunks]) == (1, [(2, 2)])


def test_a_batch_sealed_for_a_lost_connection_does_not_release_the_next_ones_logon(venue, peer):
    peer.connection.receive(peer.new("a"))
    sealed = venue.seal()
    peer.connection.lost()
    again = venue.connect()
    again.connection.receive(again.encode("A", {108: 30, 141: "Y"}))
    venue.gateway.release(sealed)
    again.connection.writable()
    assert peer.take() + again.take() == []
    venue.commit()
    assert pick(again.take(), 34, 35, 150) == ["1 A -", "2 8 0", "3 8 4"]


def test_each_session_resends_its_own_reports_whichever_was_first_after_a_restart():
    venue = Venue(fix={"sessions": [{"comp_id": each} for each in "ABC"]})
    peers = [venue.member("A"), venue.member("B")]
    for peer in reversed(peers):
        peer.order(peer.comp_id)
        peer.send("5")
    venue.crash()
    peers.append(venue.member("C"))
    peers[2].order("C")
    peers[2].send("5")
    for old in peers:
        peer = old.again()
        peer.logon()
        assert pick(peer.send("2", {7: 2, 16: 2}), 11) == [peer.comp_id]


def test_a_batch_without_output_journals_no_chunk(venue, peer):
    peer.connection.receive(peer.encode("0"))
    assert venue.seal().chunks == []


def test_output_from_before_a_request_goes_before_its_resend(peer):
    peer.order("a")
    answers = peer.raw(peer.new("b") + peer.encode("2", {7: 2, 16: 2}))
    assert pick(answers, 11, 43) == ["b -", "a Y"]


def test_missed_reports_that_are_not_asked_for_cost_no_reads_and_no_idle_records(venue, peer):
    peer.order("a")
    peer.drop()
    peer = peer.again()
    peer.logon()
    assert len(orders(peer, [f"o{n}" for n in range(300)])) == 300
    records = len(venue.records)
    venue.wait(0.3)
    assert (venue.reads, len(venue.records)) == (0, records)


def test_sessions_take_the_streams_above_the_feeds_one_after_another():
    venue = Venue(fix={"sessions": [{"comp_id": each} for each in "ABCD"]})
    for comp_id in "ABC":
        venue.member(comp_id)
    venue.crash()
    venue.member("D")
    assert list(venue.chunks) == list(range(FIRST_STREAM, FIRST_STREAM + 4))
