"""Each report reaches its member once: resends, resets, slow readers and restarts."""

import random

import pytest

from crossbook.engine.commands.operator import BreakTrade
from crossbook.engine.times import SECOND
from tests.gateway.support import Venue, pick

SELL = {54: 2}
ENVELOPE = (9, 10, 43, 52, 122)


def without_envelope(message):
    return {tag: value for tag, value in message.items() if tag not in ENVELOPE}


def fill_while_away(venue, count=2):
    """MEMBER1 leaves with an order resting, which then fills in parts of one share."""
    away = venue.member()
    away.order("a", {38: 10_000})
    away.send("5")
    seller = venue.member("MEMBER2")
    seller.raw(b"".join(seller.new(f"s{n}", {**SELL, 38: 1}) for n in range(count)))
    return away


def test_a_resend_keeps_reports_and_rejects_and_fills_the_rest():
    venue = Venue()
    peer = venue.member()
    sent = peer.order("a")
    peer.send("1", {112: 1})
    peer.send("1", {112: 2})
    sent += peer.send("ZZ") + peer.cancel("b", "nothing")
    peer.send("1", {112: 3})
    venue.wait(3)
    again = peer.raw(peer.encode("2", {7: 1, 16: 0}) + peer.new("c"))
    assert pick(again, 34, 35, 43, 123, 36) == [
        "1 4 Y Y 2", "2 8 Y - -", "3 4 Y Y 5", "5 3 Y - -", "6 9 Y - -", "7 4 Y Y 8", "8 8 - - -",
    ]  # fmt: skip
    kept = [each for each in again[:-1] if each[35] != "4"]
    assert list(map(without_envelope, kept)) == list(map(without_envelope, sent))
    assert pick(kept, 122, 52) == [f"{each[52]} {peer.now}" for each in sent]
    assert all(122 in each for each in again[:-1])


@pytest.mark.parametrize(
    ("begin", "end", "answer"),
    [(2, 2, ["2 8"]), (3, 999999, ["3 8"]), (4, 0, ["4 3"]), (0, 0, ["4 3"]), (3, 2, ["4 3"])],
)
def test_resend_ranges(begin, end, answer):
    peer = Venue().member()
    peer.raw(peer.new("a") + peer.new("b"))
    assert pick(peer.send("2", {7: begin, 16: end}), 34, 35) == answer


def test_a_resend_request_is_served_before_ours_and_only_once():
    peer = Venue().member()
    peer.order("a")
    assert pick(peer.send("2", {34: 4, 7: 2, 16: 0}), 35, 43) == ["8 Y", "2 -"]
    assert pick(peer.send("2", {34: 5, 7: 2, 16: 2}), 35, 43) == ["8 Y"]
    assert peer.send("0", {34: 3}) == []
    assert pick(peer.send("2", {34: 1, 7: 2, 16: 2}), 35, 43) == ["8 Y"]
    assert pick(peer.order("b", {34: 6}), 150) == ["0"]


def test_only_so_many_resends_wait():
    peer = Venue().member()
    answers = peer.raw(b"".join(peer.encode("2", {7: 1, 16: 0}) for _ in range(500)))
    assert (pick(answers, 35), peer.closed) == (["4"] * 100 + ["5"], True)


@pytest.mark.parametrize("end", [0, 5])
def test_an_absent_member_gets_its_reports_by_resend_and_not_again(end):
    venue = Venue()
    peer = fill_while_away(venue).again()
    assert pick(peer.logon(), 35, 34) == ["A 6"]
    assert pick(peer.send("2", {7: 4, 16: end})[:2], 34, 43, 14) == ["4 Y 1", "5 Y 2"]
    peer.send("5")
    assert pick(venue.connect().logon({141: "Y"}), 35) == ["A"]


@pytest.mark.parametrize("crash", [False, True])
def test_unsent_reports_go_out_under_new_numbers_after_a_reset(crash):
    venue = Venue(cancel_on_disconnect="none")
    fill_while_away(venue)
    if crash:
        venue.crash()
    venue.wait(1)
    peer = venue.connect()
    answer = peer.logon({141: "Y"})
    assert pick(answer, 34, 35, 14, 43, 97) == ["1 A - - -", "2 8 1 - -", "3 8 2 - -"]
    assert {each[52] for each in answer} == {peer.now}
    if crash:
        venue.crash()
        peer = peer.again()
        peer.logon()
    again = peer.send("2", {7: 1, 16: 3})
    assert pick(again, 34, 35, 36, 14) == ["1 4 2 -", "2 8 - 1", "3 8 - 2"]
    peer.send("5")
    assert pick(venue.connect().logon({141: "Y"}), 35) == ["A"]


def test_a_reset_on_a_new_session_can_be_resent():
    peer = Venue().member(fields={141: "Y"})
    assert pick(peer.send("2", {7: 1, 16: 0}), 34, 35, 36) == ["1 4 2"]


def test_reports_sent_beyond_an_unfilled_gap_are_marked_after_a_reset():
    venue = Venue()
    peer = fill_while_away(venue, 1).again()
    peer.logon()
    peer.order("b")
    peer.send("5")
    answer = venue.connect().logon({141: "Y"})
    assert pick(answer, 34, 35, 11, 97) == ["1 A - -", "2 8 a Y", "3 0 - -", "4 8 b Y", "5 0 - -"]


def test_a_backlog_streams_as_the_socket_takes_it_with_fresh_sending_times():
    venue = Venue(fix={"unread_timeout_seconds": 1})
    peer = venue.member()
    peer.reading = False
    pieces = [peer.raw(b"".join(peer.new(f"o{n}") for n in range(1500)))]
    assert venue.reads == 0
    while pieces[-1]:
        venue.wall += 200 * SECOND
        venue.gateway.tick()
        pieces.append(peer.read_on())
        assert {each[52] for each in pieces[-1]} <= {peer.now}
    assert max(map(len, pieces)) < 400
    reports = [each for piece in pieces for each in piece if each[35] == "8"]
    assert pick(reports, 34, 11) == [f"{n + 2} o{n}" for n in range(1500)]


def test_new_output_waits_for_a_slow_resend():
    venue = Venue()
    peer = fill_while_away(venue, 600).again()
    peer.logon()
    peer.reading = False
    got = peer.send("2", {7: 4, 16: 0}) + peer.order("new")
    assert len(got) < 400
    while more := peer.read_on():
        got += more
    assert pick(got, 34) == [str(number) for number in range(4, 606)]
    assert pick(got[-3:], 35, 43, 11) == ["8 Y a", "4 Y -", "8 - new"]


def test_a_member_that_reads_nothing_is_dropped_and_recovers_by_resend():
    venue = Venue()
    peer = venue.member()
    peer.reading = False
    assert pick(peer.order("a") + peer.order("b"), 11) == ["a"]
    venue.wait(9.9)
    assert not peer.closed
    venue.wait(0.1)
    assert peer.closed
    peer = peer.again()
    peer.logon()
    assert pick(peer.send("2", {7: 3, 16: 5}), 11, 150) == ["b 0", "a 4", "b 4"]


def test_a_restart_keeps_orders_numbers_and_identifiers():
    venue = Venue(cancel_on_disconnect="none")
    peer = venue.member()
    before = peer.order("a", {1: "ONE", 38: 300, 111: 100, 115: "FIRM"})
    venue.member("MEMBER2").order("s", SELL)
    before += peer.replace("b", "a", {1: "TWO", 38: 400, 44: "9.99"})
    before += peer.order("refused", {40: 3}) + peer.cancel("stray", "nothing")
    peer.connection.receive(peer.new("never journalled"))
    venue.crash()
    peer = peer.again()
    assert pick(peer.logon(), 35, 34, 7) == ["A 7 -", "2 8 6"]
    after = peer.order("never journalled", {34: 6, 43: "Y", 122: peer.now})
    for used in ("a", "b", "refused", "stray"):
        after += peer.order(used)
    after += peer.cancel("c", "b")
    venue.operate(BreakTrade(1))
    after += peer.take()
    assert pick(after[:5], 37, 150, 103) == ["CB3 0 -"] + ["NONE 8 6"] * 4
    assert pick(after[5:6], 37, 11, 41, 1, 38, 44, 111, 14, 6, 128) == [
        "CB1 c b TWO 400 9.99 100 100 10.00 FIRM"
    ]
    assert after[6][19] == before[1][17]
    exec_ids = [each[17] for each in before + after if 17 in each]
    assert len(set(exec_ids)) == len(exec_ids)


def test_a_crash_disconnects_live_sessions_but_not_those_that_logged_out():
    venue = Venue()
    live, gone = venue.member(), venue.member("MEMBER2")
    live.order("a")
    gone.order("b")
    gone.send("5")
    venue.crash()
    venue.crash()
    assert venue.open_orders() == {"MEMBER1": 0, "MEMBER2": 1}
    assert pick(venue.connect().logon({141: "Y"}), 35, 11, 150) == ["A - -", "8 a 4"]


def test_a_shutdown_cancels_nothing_even_without_a_reply():
    venue = Venue()
    peer = venue.member()
    peer.order("a")
    venue.gateway.logout_all("Shutting down")
    assert pick(peer.order("late"), 35) == ["5"]
    peer.drop()
    venue.crash()
    assert venue.open_orders()["MEMBER1"] == 1
    answer = venue.connect().logon({141: "Y"})
    assert pick(answer[1:], 11, 150, 58) == ["late 8 The session is logging out"]


def test_sessions_may_be_added_removed_and_reordered_between_restarts():
    venue = Venue()
    first = venue.member()
    first.order("a")
    first.send("5")
    venue.crash(sessions=[{"comp_id": "NEW"}, {"comp_id": "MEMBER2"}])
    assert first.again().logon() == []
    new = venue.member("NEW")
    assert pick(new.order("a", SELL), 34, 150) == ["2 0", "3 2"]
    venue.crash(sessions=[{"comp_id": "MEMBER1", "dialect": "fix42"}, {"comp_id": "NEW"}])
    for peer, numbers in ((first.again(), ["2 1", "4 1"]), (new.again(), ["2 2", "3 2"])):
        peer.logon()
        reports = [each for each in peer.send("2", {7: 1, 16: 0}) if each[35] == "8"]
        assert pick(reports, 34, 54) == numbers
        assert {each[56] for each in reports} == {peer.comp_id}


def test_a_removed_sessions_reports_keep_its_dialect():
    sessions = [{"comp_id": "MEMBER1", "dialect": "fix42"}, {"comp_id": "MEMBER2"}]
    venue = Venue()
    venue.crash(sessions=sessions)
    first = venue.member()
    first.order("a")
    first.send("5")
    venue.crash(sessions=sessions[1:])
    venue.member("MEMBER2").order("a", SELL)
    venue.crash(sessions=sessions)
    peer = first.again()
    peer.logon()
    fills = [each for each in peer.send("2", {7: 1, 16: 0}) if each.get(150) == "2"]
    assert pick(fills, 11, 18, 851, 9730) == ["a - - -"]


@pytest.mark.parametrize("seed", range(20))
def test_a_member_that_resets_at_random_gets_each_fill_once_and_in_order(seed):
    rng = random.Random(seed)
    venue = Venue(cancel_on_disconnect="none")
    peer, seller = venue.member(), venue.member("MEMBER2")
    peer.order("a", {38: 10_000})
    got, fills, expected = [], 0, 3
    for step in range(60, -1, -1):
        action = rng.choice(["fill", "fill", "leave", "block", "reset", "return"]) if step else ""
        arrived = []
        if action == "fill":
            fills += 1
            seller.order(f"s{fills}", {**SELL, 38: 1})
        elif action == "leave":
            peer.drop()
        elif action == "block":
            peer.reading = False
        elif action == "return" and peer.closed:
            peer = peer.again()
            peer.logon()
            arrived = peer.send("2", {7: expected, 16: 0})
        elif action != "return":
            peer.drop()
            peer, expected = venue.connect(), 1
            peer.reading = not step or rng.random() < 0.5
            arrived = peer.logon({141: "Y"})
        for message in arrived + peer.take():
            assert int(message[34]) == expected
            expected = int(message.get(36, expected + 1))
            got += [int(message[14])] if message[35] == "8" else []
    assert got == list(range(1, fills + 1))
