"""Heartbeats, silence, slow readers and the rate limit, each to the tick."""

import pytest

from crossbook.engine.times import MILLISECOND, SECOND
from tests.gateway.support import Venue, pick


def timeline(venue, peer, tenths):
    """What comes in so many ticks, as the tick's number and the type, or "closed"."""
    seen = []
    for tick in range(1, tenths + 1):
        venue.wait(0.1)
        seen += [f"{tick} {type}" for type in pick(peer.take(), 35)]
        if peer.closed:
            return [*seen, f"{tick} closed"]
    return seen


@pytest.mark.parametrize("reset", [None, "Y"])
def test_silence_is_timed_from_the_logon_and_not_from_the_connection(reset):
    venue = Venue()
    peer = venue.connect()
    venue.wait(3)
    peer.logon({108: 5, 141: reset})
    assert timeline(venue, peer, 130) == ["50 0", "60 1", "110 0", "120 closed"]


def test_a_heartbeat_interval_of_zero_turns_the_timers_off():
    venue = Venue()
    assert timeline(venue, venue.member(fields={108: 0}), 400) == []


def test_a_reset_within_a_session_sets_a_new_heartbeat_interval():
    venue = Venue()
    peer = venue.member()
    venue.wait(2)
    peer.logon({34: 1, 108: 1, 141: "Y"})
    assert timeline(venue, peer, 12) == ["10 0", "12 1"]


def test_a_report_puts_off_the_heartbeat_but_not_the_test_request():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    peer.order("a")
    venue.wait(0.5)
    venue.member("MEMBER2").order("s", {54: 2})
    peer.take()
    assert timeline(venue, peer, 7) == ["7 1"]


def test_a_message_puts_off_the_test_request_but_not_the_heartbeat():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    venue.wait(0.5)
    peer.send("0")
    assert timeline(venue, peer, 12) == ["5 0", "12 1"]


def test_silence_is_timed_from_a_message_that_came_between_two_ticks():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    venue.wall += 50 * MILLISECOND
    peer.send("0")
    venue.wall += 50 * MILLISECOND
    venue.gateway.tick()
    assert timeline(venue, peer, 12) == ["9 0", "12 1"]


def test_a_garbled_message_does_not_break_the_silence():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    garbled = peer.new("a").replace(b"38=100", b"38=900")
    venue.wait(0.5)
    peer.raw(garbled)
    assert timeline(venue, peer, 7) == ["5 0", "7 1"]
    peer.raw(garbled)
    assert timeline(venue, peer, 13) == ["10 0", "12 closed"]


def test_any_message_answers_a_test_request():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    venue.wait(1.2)
    heartbeat, request = peer.take()
    assert (112 in heartbeat, bool(request[112])) == (False, True)
    assert pick(peer.order("a"), 150) == ["0"]
    assert timeline(venue, peer, 12) == ["10 0", "12 1"]


def test_a_silent_member_is_still_timed_out_after_the_clock_is_set_back():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    venue.wall -= 60 * SECOND
    venue.gateway.tick()
    venue.commit()
    assert pick(peer.take(), 35) == ["0"]
    assert timeline(venue, peer, 30) == ["10 0", "12 1", "22 0", "24 closed"]


def test_two_ticks_in_one_instant_send_one_heartbeat():
    venue = Venue()
    peer = venue.member(fields={108: 1})
    venue.wait(1)
    venue.gateway.tick()
    venue.commit()
    assert pick(peer.take(), 35) == ["0"]


def test_the_time_allowed_for_a_logon_follows_the_settings():
    venue = Venue(fix={"logon_timeout_seconds": 0.5})
    assert timeline(venue, venue.connect(), 6) == ["5 closed"]
    assert venue.gateway.counters.refused_logons == 1


def test_a_slow_logon_does_not_shorten_the_wait_for_a_logout():
    venue = Venue()
    peer = venue.connect()
    venue.wait(5)
    peer.logon({108: 1})
    venue.wait(0.5)
    venue.gateway.logout_all("Shutting down")
    venue.commit()
    assert pick(peer.take(), 35) == ["5"]
    assert timeline(venue, peer, 30) == ["20 closed"]


def test_the_wait_for_a_logout_starts_when_ours_has_been_written():
    venue = Venue()
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    venue.gateway.logout_all("Shutting down")
    assert timeline(venue, peer, 50) == []
    peer.reading = True
    assert pick(peer.read_on(), 35) == ["5"]
    assert timeline(venue, peer, 30) == ["20 closed"]


def test_other_messages_do_not_lengthen_the_wait_for_a_logout():
    venue = Venue()
    peer = venue.member()
    venue.gateway.logout_all("Shutting down")
    venue.commit()
    venue.wait(1.5)
    peer.send("0")
    assert timeline(venue, peer, 10) == ["5 closed"]


def test_only_an_unbroken_spell_of_not_reading_counts():
    venue = Venue(fix={"unread_timeout_seconds": 1})
    peer = venue.member()
    venue.wait(2)
    peer.reading = False
    peer.raw(peer.new("a"))
    peer.raw(peer.new("b"))
    assert timeline(venue, peer, 9) == []
    assert pick(peer.read_on(), 11) == ["b"]
    assert timeline(venue, peer, 20) == ["10 closed"]


def test_a_member_that_sends_but_does_not_read_is_dropped_even_without_heartbeats():
    venue = Venue(fix={"unread_timeout_seconds": 1})
    peer = venue.member(fields={108: 0})
    peer.reading = False
    peer.order("a")
    venue.wait(0.5)
    peer.send("0")
    assert timeline(venue, peer, 10) == ["5 closed"]


def test_the_rate_limit_starts_afresh_after_exactly_a_second():
    venue = Venue(max_messages_per_second=2)
    peer = venue.member()
    answers = peer.order("a")
    venue.wall += SECOND - 1
    answers += peer.order("b") + peer.order("c")
    venue.wall += 1
    answers += peer.order("c") + peer.order("d") + peer.order("e")
    assert pick(answers, 11, 150) == ["a 0", "b 0", "c 8", "c 0", "d 0", "e 8"]


def test_session_messages_count_towards_the_rate_limit_and_garbled_ones_do_not():
    peer = Venue(max_messages_per_second=2).member()
    peer.send("0")
    order = peer.new("a")
    peer.raw(order.replace(b"38=100", b"38=900"))
    assert pick(peer.raw(order) + peer.order("b"), 150) == ["0", "8"]


def test_a_clock_that_is_set_back_does_not_keep_a_member_over_the_rate_limit():
    venue = Venue(max_messages_per_second=1)
    peer = venue.member()
    answers = peer.order("a") + peer.order("b")
    venue.wall -= 1
    assert pick(answers + peer.order("b"), 150) == ["0", "8", "0"]
