"""Inbound sequence numbers: gaps, gap fills and resets at their limits."""

import pytest

from crossbook.engine.times import SECOND
from tests.gateway.support import Venue, pick


def expected(venue):
    return venue.gateway.sessions()[0].next_inbound


def heartbeat(peer, number):
    """The BeginSeqNo of each ResendRequest that a Heartbeat with this number draws."""
    return pick(peer.send("0", {34: number}), 7)


@pytest.mark.parametrize("gap_fill", [None, "Y"])
@pytest.mark.parametrize(
    ("new", "served"), [(3, "cdef"), (4, "def"), (5, "ef"), (6, "f"), (7, ""), (10**12, "")]
)
def test_a_sequence_reset_serves_what_is_held_from_its_new_number_on(
    venue, peer, gap_fill, new, served
):
    peer.raw(b"".join(peer.new(id, {34: number}) for number, id in enumerate("cdef", 3)))
    assert pick(peer.send("4", {34: 2, 123: gap_fill, 36: new}), 11) == list(served)
    assert expected(venue) == max(new, 7)


@pytest.mark.parametrize(
    ("held", "new", "left"), [((3, 4, 20, 21), 5, 2), ((3, 9, 20, 21), 10, 2), ((3, 4, 5, 6), 7, 0)]
)
@pytest.mark.parametrize("gap_fill", [None, "Y"])
def test_messages_that_a_reset_skips_no_longer_count_as_held(held, new, left, gap_fill):
    peer = Venue(fix={"max_held_messages": 4}).member()
    for number in held:
        heartbeat(peer, number)
    peer.send("4", {34: 2, 123: gap_fill, 36: new})
    for number in range(30, 34 - left):
        heartbeat(peer, number)
    assert not peer.closed
    heartbeat(peer, 40)
    assert peer.closed


def test_messages_that_have_been_served_no_longer_count_as_held():
    peer = Venue(fix={"max_held_messages": 1}).member()
    assert [heartbeat(peer, number) for number in (3, 2, 5, 4)] == [["2"], [], ["4"], []]


def test_a_second_copy_of_a_held_message_neither_replaces_it_nor_takes_room():
    peer = Venue(fix={"max_held_messages": 1}).member()
    peer.order("first", {34: 3})
    assert peer.order("second", {34: 3}) == []
    assert pick(peer.send("0"), 11) == ["first"]


def test_held_messages_stop_at_a_second_gap(venue, peer):
    peer.raw(peer.new("c", {34: 3}) + peer.new("e", {34: 5}))
    assert (pick(peer.order("b", {34: 2}), 11), expected(venue)) == (["b", "c"], 4)
    assert pick(peer.order("d", {34: 4}), 11) == ["d", "e"]


def test_a_held_gap_fill_takes_effect_in_its_turn(venue, peer):
    peer.send("4", {34: 3, 123: "Y", 36: 6})
    peer.order("f", {34: 6})
    assert (pick(peer.order("b", {34: 2}), 11), expected(venue)) == (["b", "f"], 7)


@pytest.mark.parametrize(("new", "answer"), [(2, ["3 2 36 5"]), (3, [])])
def test_a_gap_fill_must_point_beyond_its_own_number(venue, peer, new, answer):
    assert pick(peer.send("4", {123: "Y", 36: new}), 35, 45, 371, 373) == answer
    assert expected(venue) == 3


def test_a_gap_fill_needs_no_original_sending_time(venue, peer):
    assert (peer.send("4", {43: "Y", 123: "Y", 36: 9}), expected(venue)) == ([], 9)


def test_a_gap_fill_that_is_too_low_and_no_duplicate_ends_the_session(peer):
    assert (pick(peer.send("4", {34: 1, 123: "Y", 36: 9}), 35), peer.closed) == (["5"], True)


@pytest.mark.parametrize(
    ("fields", "answer"), [({}, "3 36 1"), ({36: "x"}, "3 36 6"), ({36: 9, 112: "x"}, "3 112 2")]
)
def test_a_malformed_hard_reset_is_rejected_at_once_and_moves_nothing(venue, peer, fields, answer):
    assert pick(peer.send("4", {34: 7, **fields}), 35, 371, 373) == [answer]
    assert expected(venue) == 2


def test_a_hard_reset_that_goes_back_is_told_the_lowest_number_it_may_name(peer):
    peer.send("0")
    assert pick(peer.send("4", {36: 2}), 58) == ["NewSeqNo(36) must be 3 or more"]


def test_a_gap_is_asked_for_again_every_ten_seconds_and_no_sooner(venue, peer):
    asked = [heartbeat(peer, 3)]
    for number, pause in enumerate([10 * SECOND - 1, 1, 10 * SECOND - 1, 1], 4):
        venue.wall += pause
        asked.append(heartbeat(peer, number))
    assert asked == [["2"], [], ["2"], [], ["2"]]


def test_a_gap_that_moves_has_another_ten_seconds(venue, peer):
    heartbeat(peer, 6)
    venue.wall += 10 * SECOND
    assert heartbeat(peer, 2) + heartbeat(peer, 7) == []
    venue.wall += 10 * SECOND - 1
    assert heartbeat(peer, 8) == []
    venue.wall += 1
    assert heartbeat(peer, 9) == ["3"]


def test_a_second_gap_beyond_the_one_asked_for_gets_its_own_request(peer):
    assert [heartbeat(peer, number) for number in (3, 5, 2, 6)] == [["2"], [], [], ["4"]]


def test_a_gap_is_asked_for_while_a_test_request_is_out(venue):
    peer = venue.member(fields={108: 1})
    venue.wait(1.2)
    peer.take()
    assert heartbeat(peer, 3) == ["2"]


def test_a_reset_forgets_the_held_messages_and_the_request_for_them(venue, peer):
    peer.raw(peer.new("old", {34: 9}) + peer.new("older", {34: 4}))
    peer.logon({34: 1, 141: "Y"})
    assert pick(peer.order("new", {34: 3}), 35, 7, 16) == ["2 2 0"]
    assert (pick(peer.send("0", {34: 2}), 11), expected(venue)) == (["new"], 4)


def test_a_new_connection_forgets_the_held_messages_and_asks_again(venue, peer):
    peer.order("lost", {34: 3})
    peer.drop()
    peer = venue.connect()
    assert pick(peer.logon({34: 4}), 35, 7) == ["A -", "2 2"]
    assert (peer.send("0", {34: 2}), expected(venue)) == ([], 3)
    assert (peer.send("0", {34: 3}), expected(venue)) == ([], 5)


def test_a_resend_request_that_fills_a_gap_lets_the_held_messages_run(peer):
    peer.order("c", {34: 3})
    assert pick(peer.send("2", {34: 2, 7: 1, 16: 1}), 35, 11) == ["4 -", "8 c"]


def test_a_resend_request_that_is_too_low_uses_no_number_and_lets_nothing_run(venue, peer):
    assert pick(peer.send("2", {34: 1, 7: 1, 16: 1}), 35) == ["4"]
    assert (expected(venue), peer.closed) == (2, False)


def test_a_malformed_resend_request_waits_for_its_turn_to_be_rejected(venue, peer):
    assert pick(peer.send("2", {34: 3, 7: 1}), 35) == ["2"]
    assert pick(peer.send("0", {34: 2}), 35, 45, 371, 373) == ["3 3 16 1"]
    assert expected(venue) == 4


def test_a_malformed_logon_within_a_session_resets_nothing(venue, peer):
    assert pick(peer.logon({141: "Y", 108: None}), 35, 34, 371, 373) == ["3 2 108 1"]
    assert expected(venue) == 3


def test_only_a_logon_may_reset_the_numbers(venue, peer):
    assert pick(peer.send("0", {141: "Y"}), 35, 34, 371, 373) == ["3 2 141 2"]


def test_a_malformed_logout_is_still_answered(peer):
    assert (pick(peer.send("5", {112: "x"}), 35), peer.closed) == (["5"], True)


def test_a_logout_ahead_of_sequence_runs_nothing_that_is_held(venue, peer):
    peer.order("c", {34: 3})
    assert pick(peer.send("5", {34: 4}), 35) == ["5"]
    assert (venue.gateway.counters.orders, expected(venue)) == (0, 2)


def test_held_orders_do_not_run_once_the_message_that_fills_the_gap_has_ended_the_session(
    venue, peer
):
    peer.order("c", {34: 3})
    requests = peer.encode("2", {34: 1, 7: 1, 16: 1}) * 100
    answers = peer.raw(requests + peer.encode("2", {34: 2, 7: 1, 16: 1}))
    assert (answers[-1][35], peer.closed) == ("5", True)
    assert "More than 100 ResendRequests" in answers[-1][58]
    assert expected(venue) == 3


def test_a_duplicate_flag_of_n_does_not_excuse_a_low_number(peer):
    assert pick(peer.send("0", {34: 1, 43: "N", 122: peer.now}), 35) == ["5"]


@pytest.mark.parametrize(
    ("type", "fields", "after"), [("0", {}, 3), ("4", {36: 9}, 9), ("j", {372: 8, 380: 0}, 3)]
)
def test_a_message_that_gets_no_answer_is_still_counted_after_a_restart(
    venue, peer, type, fields, after
):
    assert peer.send(type, fields) == []
    venue.crash()
    assert expected(venue) == after


def test_a_logout_far_behind_sequence_does_not_wind_the_count_back(venue, peer):
    peer.send("0")
    assert (pick(peer.send("5", {34: 1}), 35), expected(venue)) == (["5"], 3)
