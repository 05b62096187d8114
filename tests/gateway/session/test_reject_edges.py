"""Faulty messages: which answer each gets, and whether it uses a number."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import MILLISECOND, SECOND
from tests.gateway.support import WALL, Venue, pick, stamp

LIMIT = 120 * SECOND
GARBLED = b"8=FIX.4.2\x019=5\x0135=0\x0110=000\x01"
ROUTE = {115: "FIRM", 116: "DESK", 144: "NY"}


def expected(venue):
    return venue.gateway.sessions()[0].next_inbound


@pytest.mark.parametrize(
    "fields",
    [
        {52: stamp(WALL + LIMIT)},
        {52: stamp(WALL - LIMIT)},
        {43: "Y", 122: stamp(WALL)},
        {43: "Y", 122: stamp(WALL - 3600 * SECOND)},
        {43: "Y", 52: stamp(WALL + 2 * SECOND), 122: stamp(WALL + SECOND)},
        {43: "N", 122: stamp(WALL + SECOND)},
        {43: "N"},
        {122: stamp(WALL + SECOND)},
    ],
)
def test_times_at_their_limits_are_accepted(peer, fields):
    assert pick(peer.order("a", fields), 35, 150) == ["8 0"]


@pytest.mark.parametrize(("number", "after"), [(1, 2), (2, 3), (3, 2)])
@pytest.mark.parametrize(
    ("fields", "tag", "code", "words"),
    [
        ({49: "MEMBER2"}, 49, 9, "must be MEMBER1"),
        ({56: "NYSE"}, 56, 9, "must be IEXG"),
        ({52: stamp(WALL + LIMIT + MILLISECOND)}, 52, 10, "120 seconds"),
        ({43: "Y", 52: stamp(WALL - SECOND), 122: stamp(WALL - 999 * MILLISECOND)}, 122, 10, "52"),
    ],
)
def test_a_fatal_header_is_named_whatever_its_number_and_counted_only_in_sequence(
    venue, peer, number, after, fields, tag, code, words
):
    reject, logout = peer.send("0", {34: number, **fields})
    assert pick([reject], 35, 45, 371, 372, 373) == [f"3 {number} {tag} 0 {code}"]
    assert (logout[35], words in reject[58], logout[58]) == ("5", True, reject[58])
    assert (expected(venue), peer.closed) == (after, tag != 122)


@pytest.mark.parametrize(
    ("fields", "answer"),
    [
        ({49: None}, "3 49 1"),
        ({56: None}, "3 56 1"),
        ({52: None}, "3 52 1"),
        ({52: "noon"}, "3 52 6"),
        ({52: None, 43: "Y", 122: stamp(WALL)}, "3 52 1"),
        ({43: "Y", 122: "noon"}, "3 122 6"),
        ({43: "Y"}, "3 122 1"),
    ],
)
def test_a_header_field_that_is_only_missing_or_malformed_keeps_the_session(
    venue, peer, fields, answer
):
    assert pick(peer.send("0", fields), 35, 371, 373) == [answer]
    assert (expected(venue), peer.closed) == (3, False)


def test_a_sending_time_at_the_start_of_1970_is_off_and_not_malformed(peer):
    assert pick(peer.send("0", {52: "19700101-00:00:00"}), 35, 373) == ["3 10", "5 -"]


@pytest.mark.parametrize("number", [None, "x", -1])
def test_a_message_without_a_usable_number_ends_the_session_even_as_a_duplicate(peer, number):
    [logout] = peer.send("0", {34: number, 43: "Y", 122: peer.now})
    assert (logout[35], "MsgSeqNum(34)" in logout[58], peer.closed) == ("5", True, True)


def test_a_logout_for_another_version_names_the_right_one(venue, peer):
    [logout] = peer.raw(peer.encode("0", {}, "FIX.4.1"))
    assert (logout[35], "FIX.4.2" in logout[58], expected(venue)) == ("5", True, 2)


def test_the_size_limit_follows_the_settings():
    peer = Venue(fix={"max_message_bytes": 300}).member()
    assert pick(peer.order("a", {58: "x" * 300}), 58) == ["A message is longer than 300 bytes"]


def test_an_empty_type_is_an_empty_value_and_is_not_echoed(venue, peer):
    assert pick(peer.send(""), 35, 45, 371, 372, 373) == ["3 2 35 - 4"]
    assert expected(venue) == 3


def test_a_type_of_iex_that_only_the_venue_sends_is_not_served(peer):
    assert pick(peer.send("UCC"), 35, 372, 380) == ["j UCC 3"]


@pytest.mark.parametrize("reset", [None, "N"])
def test_a_second_logon_without_a_reset_is_rejected_without_a_reason_code(venue, peer, reset):
    assert pick(peer.logon({108: 1, 141: reset}), 35, 45, 371, 372, 373) == ["3 2 141 A -"]
    venue.wait(3)
    assert (peer.take(), expected(venue)) == ([], 3)


def test_rejects_and_heartbeats_swap_the_routing_tags_and_rejects_say_why(peer):
    answers = peer.send("ZZ", ROUTE) + peer.send("H", ROUTE) + peer.send("1", {112: "x", **ROUTE})
    assert pick(answers, 35, 128, 129, 145) == [f"{type} FIRM DESK NY" for type in "3j0"]
    assert (answers[0][371], "MsgType(35)" in answers[0][58]) == ("35", True)
    assert "not served" in answers[1][58]


def test_messages_and_rejects_are_counted_by_kind(venue, peer):
    before = venue.gateway.counters.messages
    peer.raw(peer.encode("ZZ") + GARBLED * 2 + peer.encode("ZZ") + peer.encode("H"))
    counters = venue.gateway.counters
    assert (counters.messages - before, counters.garbled) == (3, 2)
    assert counters.rejects == {"session_reject": 2, "unsupported_message": 1}


def test_a_drop_copy_session_may_ask_for_a_heartbeat_but_for_nothing_about_an_order():
    peer = Venue(drop_copy_of=["MEMBER2"]).member()
    answers = peer.order("a") + peer.cancel("b", "a") + peer.replace("c", "a")
    assert pick(answers, 35, 45, 372, 380) == ["j 2 D 3", "j 3 F 3", "j 4 G 3"]
    assert pick(peer.send("1", {112: "x"}), 35, 112) == ["0 x"]


@pytest.mark.parametrize("failed", [False, True])
def test_the_ten_thousandth_garbled_message_ends_the_session_and_ten_are_logged(
    venue, peer, failed
):
    if failed:
        peer.send("0", {43: "Y", 122: stamp(WALL + SECOND)})
    with capture_logs() as logs:
        assert (peer.raw(GARBLED * 9_999), peer.closed) == ([], False)
    assert [(each["event"], each["comp_id"], each["expected"]) for each in logs] == [
        ("fix_garbled", "MEMBER1", peer.number)
    ] * 10
    assert (pick(peer.raw(GARBLED), 35), peer.closed) == ([] if failed else ["5"], True)
