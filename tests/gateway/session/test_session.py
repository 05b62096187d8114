"""The FIX 4.2 session rules: Logon and Logout, sequence numbers, and bad messages."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import SECOND
from tests.gateway.support import WALL, Venue, encode, pick, stamp, wrap

DUPLICATE = {43: "Y", 122: stamp(WALL - SECOND)}


def is_in_step(peer):
    """Whether the venue expects exactly the peer's next number."""
    return pick(peer.send("1", {112: "ping"}), 35, 112) == ["0 ping"]


# Logon and Logout


def test_logon_is_answered_on_the_wall_clock(venue):
    answer = venue.connect().logon({98: None, 108: 17})
    assert pick(answer, 35, 34, 49, 56, 52, 98, 108, 141) == [
        "A 1 IEXG MEMBER1 20260307-12:00:00.000 0 17 -"
    ]


def test_nothing_is_sent_before_its_batch_is_released(venue):
    peer = venue.connect()
    peer.connection.receive(peer.encode("A", {108: 30, 141: "Y"}))
    first = venue.seal()
    peer.connection.receive(peer.new("a"))
    second = venue.seal()
    peer.connection.writable()
    assert peer.take() == []
    venue.gateway.release(first)
    assert pick(peer.take(), 35) == ["A"]
    venue.gateway.release(second)
    assert pick(peer.take(), 35) == ["8"]


@pytest.mark.parametrize("announced", [True, False])
def test_a_reset_restarts_both_counters(announced):
    venue = Venue(reset_on_logon=not announced)
    first = venue.member()
    first.order("a")
    first.send("5")
    peer = venue.connect()
    answer = peer.logon({141: "Y" if announced else None})
    assert pick(answer, 35, 34, 141) == ["A 1 Y"]
    assert pick(peer.order("b"), 34, 150) == ["2 0"]


def test_a_reset_within_a_session(peer):
    peer.order("a")
    peer.number = 1
    assert pick(peer.logon({141: "Y"}), 35, 34) == ["A 1"]
    assert pick(peer.logon(), 35, 34) == ["3 2"]
    assert pick(peer.cancel("b", "a"), 34, 150) == ["3 4"]


def test_a_logon_ahead_of_sequence_is_answered_before_the_gap_is_asked_for(venue):
    peer = venue.connect()
    peer.number = 5
    assert pick(peer.logon(), 35, 7, 16) == ["A - -", "2 1 0"]
    assert peer.send("4", {34: 1, **DUPLICATE, 123: "Y", 36: 5}) == []
    assert is_in_step(peer)


def test_a_logon_behind_sequence_is_logged_out(venue, peer):
    peer.send("5")
    late = venue.connect()
    assert pick(late.logon(), 35, 58) == ["5 MsgSeqNum too low, expecting 3 but received 1"]
    assert late.closed


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        (lambda p: p.encode("A", {108: 30, 141: "Y", 49: "NOBODY"}), "SenderCompID"),
        (lambda p: p.encode("A", {108: 30, 141: "Y"}).replace(b"\x019=", b"\x019=1"), "length"),
        (lambda p: p.encode("0"), "not a Logon"),
        (lambda p: b"GET / HTTP/1.1\r\n", "not a FIX message"),
    ],
)
def test_a_bad_first_message_closes_without_a_reply_or_a_change(venue, peer, first, cause):
    peer.send("5")
    before = len(venue.records), venue.gateway.sessions()
    stranger = venue.connect()
    with capture_logs() as logs:
        assert stranger.raw(first(stranger)) == []
    assert stranger.closed
    assert cause in logs[0]["cause"]
    assert (len(venue.records), venue.gateway.sessions()) == before


def test_a_second_connection_leaves_the_first_untouched(venue, peer):
    peer.order("a")
    second = venue.connect()
    assert (pick(second.logon({141: "Y"}), 35), second.closed) == (["5"], True)
    second.drop()
    assert is_in_step(peer)
    assert venue.open_orders()["MEMBER1"] == 1


@pytest.mark.parametrize(("number", "expected"), [(1, 2), (2, 3), (9, 2)])
def test_a_logout_is_answered_and_counted_only_in_sequence(venue, peer, number, expected):
    assert (pick(peer.send("5", {34: number}), 35), peer.closed) == (["5"], True)
    assert venue.gateway.sessions()[0].next_inbound == expected


def test_our_logout_waits_two_seconds_and_counts_the_reply(venue, peer):
    silent, idle = venue.member("MEMBER2"), venue.connect()
    venue.gateway.logout_all("Shutting down")
    venue.wait(1.5)
    assert pick(peer.take() + silent.take(), 35, 58) == ["5 Shutting down"] * 2
    assert (peer.closed, silent.closed, idle.closed) == (False, False, True)
    assert (peer.send("5"), peer.closed) == ([], True)
    venue.wait(0.7)
    assert (silent.closed, venue.gateway.connected, venue.connect().closed) == (True, 0, True)
    assert [each.next_inbound for each in venue.gateway.sessions()] == [3, 2]


def test_silence_brings_a_heartbeat_a_test_request_and_a_close(venue, peer):
    timeline = []
    for second in range(1, 80):
        venue.wait(1)
        timeline += [(second, type) for type in pick(peer.take(), 35)]
        if peer.closed:
            break
    assert (timeline, second) == ([(30, "0"), (36, "1"), (66, "0")], 72)


def test_an_answered_test_request_keeps_the_session(venue, peer):
    venue.wait(36)
    peer.send("0", {112: peer.take()[-1][112]})
    venue.wait(70)
    assert not peer.closed


@pytest.mark.parametrize("jump", [60, -60])
def test_a_stall_of_ours_or_a_clock_change_times_nobody_out(venue, jump):
    peer = venue.member(fields={108: 1})
    venue.wait(1.3)
    assert pick(peer.take(), 35) == ["0", "1"]
    venue.wall += jump * SECOND
    venue.wait(0.2)
    assert (pick(peer.take(), 35), peer.closed) == (["0"], False)


def test_a_connection_has_ten_seconds_to_log_on(venue):
    peer = venue.connect()
    peer.raw(b"8=FIX.4.2\x019=")
    venue.wait(9.9)
    assert not peer.closed
    venue.wait(0.1)
    assert peer.closed


def test_idle_connections_cannot_keep_a_member_out(venue, peer):
    idle = [venue.connect() for _ in range(2000)]
    assert sum(not each.closed for each in idle) < 600
    assert is_in_step(peer) and is_in_step(venue.member("MEMBER2"))


# Sequence numbers


@pytest.mark.parametrize("flags", [{}, DUPLICATE])
def test_messages_behind_a_gap_run_in_order_after_one_request(peer, flags):
    assert pick(peer.order("c", {34: 4}), 35, 7, 16) == ["2 2 0"]
    assert peer.order("d", {34: 5}) == []
    assert pick(peer.order("a", {34: 2, **flags}), 11) == ["a"]
    assert pick(peer.order("b", {34: 3, **flags}), 11) == ["b", "c", "d"]
    assert peer.order("c", {34: 4, **DUPLICATE}) == []
    assert pick(peer.order("f", {34: 7}), 35, 7) == ["2 6"]


def test_a_gap_is_asked_for_again_if_the_resend_never_comes(venue, peer):
    assert pick(peer.send("0", {34: 3}), 35, 7) == ["2 2"]
    venue.wait(10)
    assert pick(peer.send("0", {34: 4}) + peer.send("0", {34: 5}), 35, 7) == ["2 2"]


def test_only_so_many_messages_are_held():
    peer = Venue(fix={"max_held_messages": 3}).member()
    answers = [each for number in range(3, 7) for each in peer.send("0", {34: number})]
    assert (pick(answers, 35), peer.closed) == (["2", "5"], True)
    assert "More than 3 messages" in answers[1][58]


def test_too_low_is_a_logout_that_names_both_numbers(peer):
    assert pick(peer.send("0", {34: 1}), 35, 58) == [
        "5 MsgSeqNum too low, expecting 2 but received 1"
    ]
    assert peer.closed


@pytest.mark.parametrize("number", [1, 2])
def test_a_possible_duplicate_needs_its_original_time(peer, number):
    answer = peer.order("a", {34: number, 43: "Y"})
    assert pick(answer, 35, 45, 371, 373) == [f"3 {number} 122 1"]
    peer.number = number + 1
    assert is_in_step(peer)


def test_a_possible_resend_is_dropped_only_if_known(peer):
    assert pick(peer.order("a", {97: "Y"}), 150) == ["0"]
    assert peer.order("a", {97: "Y"}) == []
    assert is_in_step(peer)


def test_a_gap_fill_obeys_its_own_number(peer):
    assert pick(peer.send("4", {34: 3, 123: "Y", 36: 10}), 35, 7) == ["2 2"]
    assert peer.send("4", {34: 1, 43: "Y", 123: "Y", 36: 50}) == []
    peer.send("0")
    assert pick(peer.send("4", {34: 10, 123: "Y", 36: 4}), 35, 373) == ["3 5"]
    peer.number = 11
    assert is_in_step(peer)


def test_a_gap_fill_discards_what_it_skips(venue, peer):
    peer.order("skipped", {34: 3})
    peer.order("kept", {34: 5})
    assert pick(peer.send("4", {34: 2, 123: "Y", 36: 5}), 11) == ["kept"]


@pytest.mark.parametrize("own", [0, 1, 2, 99])
def test_a_hard_reset_ignores_its_own_number(peer, own):
    assert peer.send("4", {34: own, 36: 20}) == []
    assert peer.send("4", {34: own, 36: 20, 123: "N"}) == []
    assert pick(peer.send("4", {34: own, 36: 19}), 35, 371, 373) == ["3 36 5"]
    peer.number = 20
    assert is_in_step(peer)


# Bad messages


def test_a_garbled_frame_uses_no_number(venue, peer):
    order = peer.new("a")
    assert peer.raw(order.replace(b"38=100", b"38=900")) == []
    assert pick(peer.raw(order), 38, 150) == ["100 0"]
    assert venue.gateway.counters.garbled == 1


def test_endless_garbage_ends_the_session(peer):
    assert pick(peer.raw(b"8=FIX.4.2\x019=x\x01" * 20_000), 35, 58) == [
        "5 Too many garbled messages"
    ]


def test_a_message_over_the_limit_is_refused(peer):
    assert pick(peer.order("a", {58: "x" * 8192}), 35, 58) == [
        "5 A message is longer than 8192 bytes"
    ]


def test_a_change_of_version_ends_the_session(peer):
    assert (pick(peer.raw(peer.encode("0", {}, "FIX.4.4")), 35), peer.closed) == (["5"], True)


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({49: "MEMBER2"}, 9),
        ({56: "NYSE"}, 9),
        ({52: stamp(WALL + 121 * SECOND)}, 10),
        ({52: stamp(WALL - 121 * SECOND)}, 10),
    ],
)
def test_a_reject_and_then_a_logout(venue, peer, fields, code):
    assert pick(peer.order("a", fields), 35, 45, 373) == [f"3 2 {code}", "5 - -"]
    assert peer.closed
    assert venue.gateway.counters.orders == 0


def test_a_late_original_time_is_a_logout_whose_answer_is_counted(venue, peer):
    silent = venue.member("MEMBER2")
    for each in (peer, silent):
        answers = each.order("a", {43: "Y", 122: stamp(WALL + SECOND)})
        assert (pick(answers, 35, 45, 373), each.closed) == (["3 2 10", "5 - -"], False)
    assert (peer.send("5"), peer.closed) == ([], True)
    assert (silent.order("b"), silent.closed) == ([], False)
    venue.wait(2.2)
    assert (silent.closed, venue.gateway.counters.orders) == (True, 0)
    assert [each.next_inbound for each in venue.gateway.sessions()] == [4, 3]


@pytest.mark.parametrize(
    ("type", "answer"), [("ZZ", "3 2 ZZ 11 -"), ("H", "j 2 H - 3"), ("8", "j 2 8 - 3")]
)
def test_types_that_are_not_served(peer, type, answer):
    assert pick(peer.send(type, {11: "a"}), 35, 45, 372, 373, 380) == [answer]
    assert is_in_step(peer)


@pytest.mark.parametrize(
    ("old", "new", "tag", "code"),
    [
        ("21=1", "999=1", 999, 0),
        ("21=1", "0=1", 0, 0),
        ("21=1", "-1=1", -1, 0),
        ("55=ZIEXT", "58=x", 55, 1),
        ("49=MEMBER1", "50=x", 49, 1),
        ("21=1", "112=x", 112, 2),
        ("55=ZIEXT", "55=", 55, 4),
        ("54=1", "54=Z", 54, 5),
        ("18=i", "18=i ?", 18, 5),
        ("38=100", "38=+100", 38, 6),
        ("54=1", "54=12", 54, 6),
        ("60=2026", "60=26", 60, 6),
        ("21=1", "354=9|355=short", 355, 6),
        ("21=1", "50=desk", 50, "-"),
        ("21=1", "38=100", 38, "-"),
        ("21=1", "386=2|336=DAY", 386, "-"),
        ("21=1", "336=DAY", 386, "-"),
    ],
)
def test_a_bad_field_is_rejected_and_uses_its_number(venue, peer, old, new, tag, code):
    body = peer.new("a").split(b"\x01", 2)[2][:-7]
    body = body.replace(old.encode(), new.replace("|", "\x01").encode())
    assert pick(peer.raw(wrap(body)), 35, 45, 372, 371, 373) == [f"3 2 D {tag} {code}"]
    assert is_in_step(peer)
    assert venue.exchange.open_orders("ZIEXT") == []


def test_fields_in_any_order_and_numbers_in_any_form(peer):
    header = [(35, "D"), (52, "20260307-12:00:00"), (34, "002"), (56, "IEXG"), (49, "MEMBER1")]
    group = [(386, 2), (336, "A"), (336, "B")]
    body = [(60, "20260307-12:00:00.123456789"), (55, "ZIEXT"), (54, 1), (44, "10."), (40, 2)]
    answer = peer.raw(encode([*header, *group, *body, (38, "100.0"), (11, "a")]))
    assert pick(answer, 150, 38, 44, 18, 47, 59) == ["0 100 10.00 i A 0"]


def test_a_reject_from_the_peer_gets_no_answer(peer):
    with capture_logs() as logs:
        assert peer.send("3", {45: 1, 371: 18}) + peer.send("j", {372: 8, 380: 0}) == []
    assert [(each["number"], each["tag"]) for each in logs] == [(1, 18)]
    assert is_in_step(peer)


def test_replies_swap_the_routing_tags(venue, peer):
    route = {115: "FIRM", 116: "DESK", 144: "NY"}
    answers = peer.order("a", route) + peer.order("b", {**route, 54: "Z"})
    answers += peer.cancel("c", "x", route)
    venue.member("MEMBER2").order("s", {54: 2})
    assert pick(answers + peer.take(), 35, 128, 129, 145, 115) == [
        f"{type} FIRM DESK NY -" for type in "8398"
    ]
