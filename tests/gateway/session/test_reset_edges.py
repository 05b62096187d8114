"""Which reports follow a Logon that resets the numbers, and which are marked as PossResend."""

import pytest

from tests.gateway.support import Venue, pick


@pytest.fixture
def venue():
    return Venue(cancel_on_disconnect="none")


@pytest.fixture(params=[False, True], ids=["running", "restarted"])
def maybe_crash(request, venue):
    return venue.crash if request.param else venue.commit


def leave(venue, fills):
    """MEMBER1 logs out, having had numbers 1 to 3. Its order then fills a share at a time."""
    away = venue.member()
    away.order("a")
    away.send("5")
    seller = venue.member("MEMBER2")
    for number in range(fills):
        sell(seller, f"s{number}")
    return away, seller


def sell(seller, id):
    seller.order(id, {54: 2, 38: 1})


def after_reset(venue, *tags):
    """What follows the Logon."""
    logon, *rest = venue.connect().logon({141: "Y"})
    assert pick([logon], 35, 34) == ["A 1"]
    return pick(rest, *tags)


def fills_after_reset(venue):
    """The CumQty and PossResend of each report."""
    return [each[2:] for each in after_reset(venue, 35, 14, 97) if each[0] == "8"]


def test_a_single_missed_report_follows_a_reset(venue, maybe_crash):
    leave(venue, 1)
    maybe_crash()
    assert after_reset(venue, 34, 14, 97) == ["2 1 -"]


def test_only_reports_up_to_the_last_that_was_sent_are_marked(venue, maybe_crash):
    away, seller = leave(venue, 1)
    peer = away.again()
    peer.logon()
    sell(seller, "seen")
    peer.drop()
    sell(seller, "unseen")
    maybe_crash()
    *_, seen, unseen = fills_after_reset(venue)
    assert (seen, unseen) == ("2 Y", "3 -")


@pytest.mark.parametrize(
    ("begin", "end", "left"),
    [(4, 4, "23"), (4, 5, "3"), (2, 4, "23"), (2, 2, "123"), (5, 5, "123"), (5, 0, ""), (7, 0, "")],
)
def test_a_resend_counts_as_delivery_only_if_it_leaves_no_hole_before_it(
    venue, maybe_crash, begin, end, left
):
    peer = leave(venue, 3)[0].again()
    peer.logon()
    peer.send("2", {7: begin, 16: end})
    peer.drop()
    maybe_crash()
    assert [each[0] for each in fills_after_reset(venue)] == list(left)


def test_a_resend_of_all_that_was_missed_also_settles_what_was_sent_since(venue):
    away, seller = leave(venue, 1)
    peer = away.again()
    peer.logon()
    sell(seller, "seen")
    peer.send("2", {7: 4, 16: 4})
    assert venue.gateway.sessions()[0].unsent == 0
    peer.drop()
    assert after_reset(venue, 35) == []


def test_asking_for_all_from_a_number_on_shows_only_that_the_earlier_ones_arrived(venue):
    peer = leave(venue, 3)[0].again()
    peer.reading = False
    peer.logon()
    assert peer.send("2", {7: 5, 16: 0}) == []
    peer.drop()
    assert [each[0] for each in fills_after_reset(venue)] == ["2", "3"]


def test_asking_for_old_messages_does_not_bring_them_back_after_a_reset(venue):
    peer = venue.member()
    peer.order("a")
    peer.reading = False
    peer.order("b")
    peer.send("2", {7: 1, 16: 0})
    peer.drop()
    assert after_reset(venue, 11) == []


def test_asking_for_a_report_that_no_socket_took_does_not_write_off_those_before_it(venue):
    peer = venue.member()
    peer.reading = False
    for id in "abc":
        peer.order(id)
    peer.send("2", {7: 4, 16: 0})
    peer.drop()
    assert after_reset(venue, 11, 97) == ["b -", "c -"]


def test_session_messages_that_were_never_sent_are_dropped_by_a_reset(venue, maybe_crash):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.send("1", {112: "x"})
    peer.send("ZZ")
    peer.drop()
    maybe_crash()
    assert after_reset(venue, 35) == []
    assert venue.gateway.sessions()[0].next_outbound == 2


def test_a_reject_from_before_a_reset_is_neither_sent_nor_resent_but_a_later_one_is(
    venue, maybe_crash
):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    peer.send("ZZ")
    peer.drop()
    peer = venue.connect()
    answers = peer.raw(peer.encode("A", {108: 30, 141: "Y"}) + peer.encode("YY"))
    assert pick(answers, 34, 35, 372) == ["1 A -", "2 8 -", "3 0 -", "4 3 YY"]
    peer.drop()
    maybe_crash()
    peer = peer.again()
    peer.logon()
    assert pick(peer.send("2", {7: 1, 16: 4}), 34, 35, 36) == ["1 4 2", "2 8 -", "3 4 4", "4 3 -"]


def test_number_one_after_a_reset_is_the_logon_and_not_the_report_before_it(venue):
    peer = venue.member()
    peer.order("old")
    peer.number = 1
    peer.logon({141: "Y"})
    peer.order("new")
    assert pick(peer.send("2", {7: 1, 16: 0}), 34, 35, 36, 11) == ["1 4 2 -", "2 8 - new"]


def test_a_reset_in_the_same_read_as_an_order_renumbers_its_report(venue):
    peer = venue.member()
    peer.order("earlier")
    before = peer.new("a")
    peer.number = 1
    after = peer.encode("A", {108: 30, 141: "Y"}) + peer.encode("1", {112: "x"})
    assert pick(peer.raw(before + after), 34, 35, 11, 112) == ["1 A - -", "2 8 a -", "3 0 - x"]


def test_a_reset_does_not_unblock_a_socket_or_keep_a_waiting_resend(venue):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    peer.send("2", {7: 1, 16: 0})
    peer.reading = True
    answers = peer.logon({34: 1, 141: "Y"})
    assert pick(answers + peer.read_on(), 34, 35, 11, 43) == ["1 A - -", "2 8 b -"]


def test_a_reset_on_a_blocked_socket_does_not_stop_the_unread_timer():
    venue = Venue(fix={"unread_timeout_seconds": 1})
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    venue.wait(0.5)
    peer.connection.receive(peer.encode("A", {34: 1, 108: 30, 141: "Y"}))
    venue.wait(0.5)
    assert peer.closed


def test_a_logout_after_a_reset_still_closes_the_socket(venue):
    peer = venue.member(fields={141: "Y"})
    assert (pick(peer.send("5"), 34, 35), peer.closed) == (["2 5"], True)


def test_a_report_that_was_sent_at_once_is_not_sent_again_after_a_crash(venue):
    venue.member().order("a")
    venue.crash()
    assert after_reset(venue, 11) == []


def test_a_report_that_a_blocked_socket_never_took_survives_a_crash(venue):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    venue.crash()
    assert after_reset(venue, 11, 97) == ["b -"]


def test_a_report_that_waited_behind_a_resend_survives_a_crash(venue):
    peer = venue.member()
    peer.reading = False
    assert pick(peer.raw(peer.encode("2", {7: 1, 16: 0}) + peer.new("a")), 35) == ["4"]
    venue.crash()
    assert after_reset(venue, 11) == ["a"]


def test_a_report_numbered_after_the_logout_survives_a_crash(venue):
    peer = venue.member()
    peer.order("a")
    venue.gateway.logout_all("Shutting down")
    assert pick(peer.cancel("b", "a"), 35) == ["5"]
    venue.crash()
    assert after_reset(venue, 11, 150) == ["b 4"]


def test_missed_reports_survive_a_crash_that_follows_a_logon_without_a_resend(venue):
    leave(venue, 1)[0].again().logon()
    venue.crash()
    assert [each[0] for each in fills_after_reset(venue)] == ["1"]


def test_the_rest_of_a_batch_too_large_for_the_socket_survives_a_crash(venue):
    peer = venue.member()
    peer.reading = False
    ids = [f"o{n}" for n in range(120)]
    taken = peer.raw(b"".join(peer.new(id, {115: "F" * 900}) for id in ids))
    assert 0 < len(taken) < 60
    venue.wait(0.1)
    venue.crash()
    assert pick(taken, 11) + after_reset(venue, 11) == ids


@pytest.mark.parametrize("then", ["tick", "drop"])
def test_a_backlog_that_has_drained_is_not_sent_again_after_a_crash(venue, then):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    assert pick(peer.read_on(), 11) == ["b"]
    if then == "tick":
        venue.wait(0.1)
    else:
        peer.drop()
    venue.crash()
    assert after_reset(venue, 11) == []


def test_a_backlog_that_drained_with_the_logout_is_not_sent_again_after_a_crash(venue):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    peer.send("5")
    peer.reading = True
    assert (pick(peer.read_on(), 35), peer.closed) == (["8", "5"], True)
    venue.crash()
    assert after_reset(venue, 11) == []


def test_a_report_whose_socket_was_lost_before_its_release_survives_a_crash(venue):
    peer = venue.member()
    peer.connection.receive(peer.new("a") + peer.encode("5"))
    sealed = venue.seal()
    peer.connection.lost()
    venue.gateway.release(sealed)
    venue.commit()
    venue.crash()
    assert after_reset(venue, 35, 11)[:1] == ["8 a"]


def test_missed_reports_survive_a_crash_when_the_socket_took_only_the_resets_logon(venue):
    leave(venue, 2)
    peer = venue.connect()
    peer.reading = False
    assert pick(peer.logon({141: "Y"}), 35) == ["A"]
    venue.crash()
    assert after_reset(venue, 34, 14, 97) == ["2 1 -", "3 2 -"]


def test_a_report_missed_in_the_same_batch_as_the_logon_survives_a_crash(venue):
    away, seller = leave(venue, 0)
    seller.connection.receive(seller.new("s", {54: 2, 38: 1}))
    assert pick(away.again().logon(), 35, 34) == ["A 5"]
    venue.crash()
    assert [each[0] for each in fills_after_reset(venue)] == ["1"]


def test_a_report_sent_in_the_same_batch_as_the_logon_is_not_sent_again_after_a_crash(venue):
    peer = venue.connect()
    assert len(peer.raw(peer.encode("A", {108: 30}) + peer.new("a"))) == 2
    venue.crash()
    assert after_reset(venue, 35) == []


def test_a_resend_of_old_messages_does_not_make_later_ones_undelivered(venue):
    peer = leave(venue, 0)[0].again()
    peer.logon()
    assert pick(peer.send("2", {7: 1, 16: 1}), 35) == ["4"]
    peer.drop()
    assert after_reset(venue, 35) == []


def test_no_kind_of_unsent_session_message_takes_up_a_number_after_a_reset(venue):
    peer = venue.member(fields={108: 1})
    peer.reading = False
    peer.order("a")
    venue.wait(1.2)
    peer.send("H")
    peer.send("0", {34: 9})
    peer.send("5")
    peer.drop()
    peer.again().logon()
    venue.crash()
    assert after_reset(venue, 35) == []


def test_a_heartbeat_from_the_same_read_as_a_reset_is_dropped(venue):
    peer = venue.member()
    data = peer.encode("1", {112: "x"}) + peer.encode("A", {34: 1, 108: 30, 141: "Y"})
    assert pick(peer.raw(data), 34, 35) == ["1 A"]


def test_a_report_that_is_sealed_but_not_released_follows_a_reset(venue):
    peer = venue.member()
    peer.connection.receive(peer.new("a"))
    sealed = venue.seal()
    peer.connection.receive(peer.encode("A", {34: 1, 108: 30, 141: "Y"}))
    venue.gateway.release(sealed)
    venue.commit()
    assert pick(peer.take(), 34, 35, 11) == ["1 A -", "2 8 a"]


def test_a_gap_fill_settles_the_missed_session_messages_that_it_stands_for(venue):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    peer.send("1", {112: "x"})
    peer.drop()
    peer = peer.again()
    peer.logon()
    assert pick(peer.send("2", {7: 3, 16: 4}), 35) == ["8", "4"]
    assert venue.gateway.sessions()[0].unsent == 0


@pytest.mark.parametrize("then", ["order", "request"])
def test_a_backlog_counts_as_delivered_from_the_moment_it_drains(venue, then):
    peer = venue.member()
    peer.reading = False
    peer.order("a")
    peer.order("b")
    peer.reading = then == "order"
    assert pick(peer.read_on(), 11) == ["b"]
    if then == "order":
        peer.order("c")
    else:
        peer.send("2", {7: 1, 16: 0})
    venue.crash()
    assert after_reset(venue, 11) == []


def test_a_report_that_waited_for_a_blocked_socket_is_not_marked(venue):
    away, seller = leave(venue, 1)
    peer = away.again()
    peer.reading = False
    peer.logon()
    sell(seller, "seen")
    sell(seller, "unseen")
    assert pick(peer.read_on(), 14) == ["2"]
    peer.drop()
    assert fills_after_reset(venue)[1:] == ["2 Y", "3 -"]
