"""The limits of a Logon, and what the operator is told of one."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import MILLISECOND, SECOND
from tests.gateway.support import WALL, Venue, pick, stamp

LIMIT = 120 * SECOND


@pytest.mark.parametrize(
    ("fields", "accepted"),
    [
        ({52: stamp(WALL + LIMIT)}, True),
        ({52: stamp(WALL - LIMIT)}, True),
        ({52: stamp(WALL + LIMIT + MILLISECOND)}, False),
        ({52: stamp(WALL - LIMIT - MILLISECOND)}, False),
        ({108: 0}, True),
        ({108: 86_400}, True),
        ({108: 86_401}, False),
        ({34: 0, 141: "Y"}, False),
    ],
)
def test_a_logon_is_accepted_up_to_each_limit_and_no_further(fields, accepted):
    venue = Venue()
    peer = venue.connect()
    assert ("A" in pick(peer.logon(fields), 35), peer.closed) == (accepted, not accepted)
    counters = venue.gateway.counters
    assert (counters.logons, counters.refused_logons) == (accepted, not accepted)


def test_a_logons_time_is_judged_when_it_arrives_and_not_when_its_socket_opened():
    venue = Venue()
    peer = venue.connect()
    venue.wall += 200 * SECOND
    assert pick(peer.logon(), 35, 52) == [f"A {peer.now}"]


def test_a_first_message_over_the_size_limit_is_refused_for_its_length():
    peer = Venue(fix={"max_message_bytes": 256}).connect()
    with capture_logs() as logs:
        assert "A" not in pick(peer.logon({553: "x" * 256}), 35)
    assert peer.closed
    assert "BodyLength(9)" in logs[0]["cause"]


@pytest.mark.parametrize(
    ("password", "fields", "accepted"),
    [
        ("", {554: "anything"}, True),
        ("secret", {554: "secret", 95: 5, 96: "other"}, True),
        ("secret", {554: "secre"}, False),
        ("secret", {554: "SECRET"}, False),
        ("sésame", {554: "sésame".encode()}, True),
    ],
)
def test_a_password_must_match_byte_for_byte_if_the_session_has_one(password, fields, accepted):
    peer = Venue(password=password).connect()
    assert ("A" in pick(peer.logon(fields), 35), peer.closed) == (accepted, not accepted)


def test_the_venue_goes_by_the_comp_id_in_its_settings():
    venue = Venue(fix={"comp_id": "OTHER"})
    assert "A" not in pick(venue.connect().logon(), 35)
    peer = venue.connect()
    answers = peer.logon({56: "OTHER"}) + peer.send("1", {56: "OTHER", 112: "x"})
    assert pick(answers, 35, 49) == ["A OTHER", "0 OTHER"]


def test_a_session_that_the_settings_dropped_cannot_log_on_and_is_not_listed():
    venue = Venue()
    peer = venue.member()
    venue.crash(sessions=[{"comp_id": "MEMBER2"}])
    peer = peer.again()
    assert ("A" in pick(peer.logon(), 35), peer.closed) == (False, True)
    assert [each.comp_id for each in venue.gateway.sessions()] == ["MEMBER2"]


def test_a_session_is_taken_until_its_logout_has_been_answered():
    venue = Venue()
    first = venue.member()
    venue.gateway.disable("MEMBER1")
    venue.gateway.enable("MEMBER1")
    venue.commit()
    early = first.again()
    assert ("A" in pick(early.logon(), 35), early.closed) == (False, True)
    first.send("5")
    assert pick(first.again().logon(), 35, 34) == ["A 3"]


def test_a_refusal_is_logged_once_with_the_address_and_a_comp_id_of_bounded_length():
    venue = Venue()
    peer = venue.connect("X" * 65, "10.0.0.7")
    with capture_logs() as logs:
        peer.raw(peer.encode("A", {108: 30}) + peer.encode("A", {108: 30}))
        venue.gateway.logout_all("Shutting down")
    assert [(each["event"], each["comp_id"], each["peer"]) for each in logs] == [
        ("fix_logon_refused", "X" * 64, "10.0.0.7")
    ]
    assert venue.gateway.counters.refused_logons == 1


def test_a_good_logon_is_logged_and_its_address_is_shown_until_it_leaves():
    venue = Venue()
    peer = venue.connect(host="10.0.0.7")
    with capture_logs() as logs:
        peer.logon()
    assert [(each["event"], each["comp_id"], each["peer"]) for each in logs] == [
        ("fix_logon", "MEMBER1", "10.0.0.7")
    ]
    peer.number = 1
    peer.logon({141: "Y"})
    assert venue.gateway.sessions()[0].peer == "10.0.0.7"
    peer.drop()
    assert venue.gateway.sessions()[0].peer == ""


def test_a_logon_that_is_one_too_low_is_no_logon_and_cancels_nothing():
    venue = Venue()
    first = venue.member()
    first.order("a")
    first.send("5")
    late = venue.connect()
    assert (pick(late.logon({34: 3}), 35, 34), late.closed) == (["5 4"], True)
    counters = venue.gateway.counters
    assert (counters.logons, counters.disconnects, venue.open_orders()["MEMBER1"]) == (1, 0, 1)
    assert pick(first.again().logon(), 35, 34) == ["A 5"]


@pytest.mark.parametrize("reset", [None, "Y"])
def test_the_answer_to_a_logon_swaps_the_routing_tags(reset):
    answer = Venue().connect().logon({115: "FIRM", 116: "DESK", 144: "NY", 141: reset})
    assert pick(answer, 35, 98, 108, 128, 129, 145) == ["A 0 30 FIRM DESK NY"]


def test_a_reset_flag_of_n_resets_nothing():
    first = Venue().member()
    first.send("5")
    assert pick(first.again().logon({141: "N"}), 35, 34) == ["A 3"]


def test_an_order_may_follow_its_logon_in_the_same_read():
    peer = Venue().connect()
    answers = peer.raw(peer.encode("A", {108: 30}) + peer.new("a"))
    assert pick(answers, 34, 35, 150) == ["1 A -", "2 8 0"]


def test_a_connection_without_a_logon_outlasts_a_writable_socket_and_ends_with_a_lost_one():
    venue = Venue()
    peer = venue.connect()
    assert (peer.read_on(), venue.gateway.connected) == ([], 1)
    peer.drop()
    assert (venue.gateway.connected, venue.gateway.counters.disconnects) == (0, 0)
    venue.wait(10.1)
    assert venue.gateway.counters.refused_logons == 0


def test_a_disabling_and_an_enabling_each_survive_a_restart_by_themselves():
    venue = Venue()
    venue.gateway.disable("MEMBER1")
    venue.commit()
    venue.crash()
    assert venue.gateway.disabled() == ["MEMBER1"]
    venue.gateway.enable("MEMBER1")
    venue.commit()
    venue.crash()
    assert pick(venue.connect().logon(), 35, 34) == ["A 1"]


def test_logons_and_refusals_add_up_and_a_refusal_names_the_right_value():
    venue = Venue()
    venue.member()
    venue.member("MEMBER2")
    first, second = venue.connect(), venue.connect()
    with capture_logs() as logs:
        first.logon({56: "NYSE"})
        second.raw(second.encode("A", {108: 30}, "FIX.4.4"))
    assert ("IEXG" in logs[0]["cause"], "FIX.4.2" in logs[1]["cause"]) == (True, True)
    assert (venue.gateway.counters.logons, venue.gateway.counters.refused_logons) == (2, 2)
