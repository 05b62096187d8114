"""Every way for a connection to end, from every stage that it can be in."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import SECOND
from tests.gateway.support import Peer, Venue, pick, stamp


class Watched(Peer):
    """It notes whether its socket was closed after the last write, or cut off."""

    def __init__(self, venue):
        self.ends = []
        super().__init__(venue, "MEMBER1", "127.0.0.1")

    def close(self):
        self.closed = True
        self.ends.append("close")

    def abort(self):
        self.closed = True
        self.ends.append("abort")


def shut_down(peer):
    peer.venue.gateway.logout_all("Shutting down")


def too_low(peer):
    peer.connection.receive(peer.encode("0", {34: 1}))


def late_original(peer):
    peer.connection.receive(peer.encode("0", {43: "Y", 122: stamp(peer.venue.wall + SECOND)}))


def log_out(peer):
    peer.connection.receive(peer.encode("5"))


def lose(peer):
    peer.drop()


def stop_process(peer):
    peer.venue.gateway.close()


def stay(peer):
    """The member stays logged on."""


def fall_silent(peer):
    """Long enough for a TestRequest."""
    peer.venue.wait(1.2)


def wait(peer):
    peer.venue.wait(2.5)


def trading(reading=True, **fix):
    """A member with an order resting and an interval of one second. Both next numbers are 3."""
    venue = Venue(fix=fix)
    peer = Watched(venue)
    peer.logon({108: 1})
    peer.reading = reading
    peer.order("a")
    return venue, peer


LOGGED_ON = [
    (log_out, ["5"], ["close"], False),
    (too_low, ["5"], ["close"], True),
    (late_original, ["3", "5"], [], True),
    (shut_down, ["5"], [], False),
    (lose, [], [], True),
    (stop_process, [], ["close"], False),
]


@pytest.mark.parametrize(
    ("stage", "event", "sent", "ends", "cancels"),
    [
        *[(stage, *row) for stage in (stay, fall_silent) for row in LOGGED_ON],
        (shut_down, log_out, [], ["close"], False),
        (shut_down, too_low, [], ["close"], False),
        (shut_down, late_original, [], [], False),
        (shut_down, shut_down, [], [], False),
        (shut_down, lose, [], [], False),
        (shut_down, stop_process, [], ["close"], False),
        (shut_down, wait, [], ["close"], False),
        (late_original, log_out, [], ["close"], True),
        (late_original, too_low, [], [], True),
        (late_original, late_original, [], [], True),
        (late_original, shut_down, [], [], True),
        (late_original, lose, [], [], True),
        (late_original, stop_process, [], ["close"], True),
        (late_original, wait, [], ["close"], True),
    ],
)
def test_each_event_sends_closes_and_cancels_as_its_stage_demands(
    stage, event, sent, ends, cancels
):
    venue, peer = trading()
    stage(peer)
    venue.commit()
    peer.take()
    event(peer)
    venue.commit()
    assert (pick(peer.take(), 35), peer.ends) == (sent, ends)
    assert venue.open_orders()["MEMBER1"] == (not cancels)
    assert venue.gateway.counters.disconnects == cancels
    assert not venue.gateway.sessions()[0].logged_on
    assert venue.gateway.connected == (not peer.closed)


@pytest.mark.parametrize(
    ("stage", "cancels"),
    [
        (stay, True),
        (fall_silent, True),
        (shut_down, False),
        (late_original, True),
        (log_out, False),
        (too_low, True),
    ],
)
def test_a_member_that_does_not_read_is_cut_off_at_any_stage(stage, cancels):
    venue, peer = trading(reading=False, unread_timeout_seconds=1.5)
    stage(peer)
    venue.commit()
    assert peer.ends == []
    venue.wait(1.5)
    assert (peer.take(), peer.ends) == ([], ["abort"])
    venue.crash()
    assert venue.open_orders()["MEMBER1"] == (not cancels)


def test_a_member_that_ignores_a_test_request_is_cut_off_without_a_logout():
    venue, peer = trading()
    venue.wait(2.4)
    assert (pick(peer.take(), 35), peer.ends) == (["0", "1", "0"], ["abort"])


@pytest.mark.parametrize("stage", [log_out, too_low])
def test_a_closing_socket_waits_for_its_logout_and_reads_nothing_more(stage):
    venue, peer = trading(reading=False)
    stage(peer)
    shut_down(peer)
    expected = venue.gateway.sessions()[0].next_inbound
    peer.order("b", {34: expected})
    venue.wait(3)
    assert (peer.ends, venue.gateway.sessions()[0].next_inbound) == ([], expected)
    assert (pick(peer.read_on(), 35), peer.ends) == (["5"], ["close"])


@pytest.mark.parametrize("stage", [shut_down, late_original])
def test_logouts_that_cross_close_the_socket_only_when_ours_is_written(stage):
    venue, peer = trading()
    stage(peer)
    log_out(peer)
    assert peer.ends == []
    venue.commit()
    assert (pick(peer.take(), 35)[-1], peer.ends) == ("5", ["close"])


def test_nothing_behind_a_logout_in_the_same_read_is_served():
    venue, peer = trading()
    assert pick(peer.raw(peer.encode("5") + peer.new("b")), 35, 58) == ["5 -"]
    assert (venue.open_orders()["MEMBER1"], venue.gateway.sessions()[0].next_inbound) == (1, 4)


@pytest.mark.parametrize("stage", [stay, fall_silent])
def test_a_cancel_still_works_after_the_venues_logout(stage):
    venue, peer = trading()
    stage(peer)
    for _ in range(2):
        shut_down(peer)
        venue.commit()
        peer.send("0")
    assert peer.cancel("b", "a") == []
    assert venue.open_orders()["MEMBER1"] == 0


@pytest.mark.parametrize(
    "events", [(late_original,), (late_original, shut_down), (shut_down, late_original)]
)
def test_after_a_late_original_time_only_a_logout_is_read(events):
    venue, peer = trading()
    for event in events:
        event(peer)
        venue.commit()
    peer.take()
    for type, fields in ("0", {}), ("2", {7: 1, 16: 0}), ("4", {36: 50}), ("1", {112: "x"}):
        assert peer.send(type, {34: 4, **fields}) == []
    assert (venue.gateway.sessions()[0].next_inbound, peer.ends) == (4, [])


def test_a_reset_does_not_undo_the_venues_logout():
    _, peer = trading()
    shut_down(peer)
    assert pick(peer.logon({34: 1, 141: "Y"}), 35, 34) == ["5 3"]
    assert peer.ends == ["close"]


def test_a_gap_is_not_asked_for_after_the_venues_logout():
    venue, peer = trading()
    shut_down(peer)
    peer.send("0", {34: 9})
    assert venue.gateway.sessions()[0].next_outbound == 4


def test_a_resend_is_served_after_the_venues_logout_but_goes_no_further_than_it():
    _, peer = trading()
    shut_down(peer)
    peer.cancel("b", "a")
    assert pick(peer.send("2", {7: 2, 16: 0}), 34, 35, 36) == ["2 8 -", "3 4 4"]
    assert pick(peer.send("2", {7: 2, 16: 4}), 34, 35, 36) == ["2 8 -", "3 4 4"]


def test_the_socket_stays_open_for_a_resend_that_was_asked_for_before_the_members_logout():
    venue, peer = trading()
    shut_down(peer)
    venue.commit()
    peer.take()
    answers = peer.raw(peer.encode("2", {7: 2, 16: 2}) + peer.encode("5"))
    assert (pick(answers, 34, 43), peer.ends) == (["2 Y"], ["close"])


def test_a_resend_that_is_never_read_does_not_hold_the_socket_beyond_the_wait_for_a_logout():
    venue, peer = trading()
    peer.reading = False
    shut_down(peer)
    venue.commit()
    peer.raw(peer.encode("2", {7: 2, 16: 2}) + peer.encode("5"))
    with capture_logs() as logs:
        venue.wait(2)
    assert (peer.ends, [each["event"] for each in logs]) == (["close"], ["fix_closed"])


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ((log_out,), "the member logged out"),
        ((too_low,), "MsgSeqNum too low"),
        ((lose,), "the member closed the connection"),
        ((wait,), "did not answer a TestRequest"),
        ((shut_down, log_out), "Shutting down"),
        ((shut_down, wait), "Shutting down"),
        ((shut_down, lose), "the member closed the connection"),
        ((late_original, wait), "OrigSendingTime(122)"),
    ],
)
def test_the_end_of_a_connection_is_logged_once_with_its_cause(events, cause):
    venue, peer = trading()
    with capture_logs() as logs:
        for event in (*events, lose):
            event(peer)
            venue.commit()
    [entry] = logs
    assert (entry["event"], entry["comp_id"]) == ("fix_closed", "MEMBER1")
    assert cause in entry["cause"]


@pytest.mark.parametrize("stage", [stay, shut_down, late_original, log_out])
def test_the_end_of_the_process_writes_and_journals_nothing(stage):
    venue, peer = trading()
    peer.connection.receive(peer.new("b"))
    stage(peer)
    sealed = venue.seal()
    venue.gateway.close()
    venue.gateway.release(sealed)
    assert (peer.take(), peer.ends, venue.gateway.pending) == ([], ["close"], False)


def test_the_end_of_the_process_closes_a_connection_that_has_not_logged_on():
    venue = Venue()
    peer = Watched(venue)
    venue.gateway.close()
    assert (peer.ends, venue.gateway.counters.refused_logons) == (["close"], 0)


def test_a_socket_that_has_closed_is_given_nothing_and_is_not_listened_to():
    venue, old = trading(reading=False)
    old.order("b")
    old.drop()
    peer = old.again()
    peer.logon()
    peer.connection.receive(peer.new("c"))
    peer.reading = False
    venue.commit()
    peer.order("d")
    assert (old.read_on(), old.order("e", {34: peer.number}), old.ends) == ([], [], [])
    assert pick(peer.read_on(), 11) == ["d"]


def test_a_lost_socket_is_one_disconnection_even_if_a_crash_follows():
    venue, peer = trading()
    venue.wait(0.5)
    venue.wall += 50_000_000
    peer.drop()
    lost_at = peer.now
    venue.crash()
    assert venue.gateway.counters.disconnects == 0
    venue.wait(1)
    peer = peer.again()
    peer.logon()
    assert pick(peer.send("2", {7: 3, 16: 3}), 150, 122) == [f"4 {lost_at}"]


@pytest.mark.parametrize("stage", [stay, fall_silent, shut_down, late_original, log_out])
@pytest.mark.parametrize(
    ("event", "ends", "cause"),
    [
        (lose, [], "the member closed the connection"),
        (wait, ["abort"], "the member is not reading"),
    ],
)
def test_a_blocked_socket_ends_once_at_any_stage_and_the_cause_is_logged(stage, event, ends, cause):
    venue, peer = trading(
        reading=False, unread_timeout_seconds=1.3 if stage is fall_silent else 0.1
    )
    stage(peer)
    with capture_logs() as logs:
        event(peer)
        venue.wait(0.1)
    assert (peer.ends, [each["cause"] for each in logs]) == (ends, [cause])


def test_a_logout_in_the_last_moment_of_the_wait_closes_the_socket_once():
    venue, peer = trading()
    shut_down(peer)
    venue.commit()
    venue.wait(1.9)
    peer.send("5")
    venue.wait(0.2)
    assert peer.ends == ["close"]


def test_a_shutdown_still_awaits_the_logout_of_a_member_that_has_failed():
    venue, peer = trading()
    for event in late_original, shut_down, log_out:
        event(peer)
        venue.commit()
    assert (venue.gateway.sessions()[0].next_inbound, peer.ends) == (5, ["close"])


def test_garbage_ends_a_session_that_owes_a_heartbeat_and_its_cancels_come_after_the_logout():
    venue, peer = trading()
    fall_silent(peer)
    peer.take()
    answers = peer.raw(b"8=FIX.4.2\x019=5\x0135=0\x0110=000\x01" * 10_000)
    assert (pick(answers, 35), peer.ends) == (["5"], ["close"])
    assert venue.open_orders()["MEMBER1"] == 0


def test_a_closing_connection_does_not_store_what_it_is_sent():
    _, peer = trading(reading=False)
    log_out(peer)
    before = len(peer.connection.framer.data)
    peer.raw(b"x" * 10_000)
    assert len(peer.connection.framer.data) == before


def test_a_close_that_changes_nothing_takes_no_record_in_the_journal():
    venue, peer = trading()
    before = len(venue.records)
    peer.send("5")
    assert (len(venue.records), peer.ends) == (before + 1, ["close"])


def test_a_disconnection_that_cancels_nothing_is_not_repeated_by_a_crash():
    venue = Venue()
    venue.member().drop()
    venue.crash()
    assert venue.gateway.counters.disconnects == 0


def test_a_held_cancel_runs_when_its_gap_fills_after_the_venues_logout():
    venue, peer = trading()
    peer.cancel("b", "a", {34: 4})
    shut_down(peer)
    peer.send("0", {34: 3})
    assert venue.open_orders()["MEMBER1"] == 0


def test_the_wait_for_a_logout_ends_even_if_missed_reports_were_never_asked_for():
    venue, old = trading()
    old.drop()
    peer = old.again()
    peer.logon()
    shut_down(peer)
    venue.commit()
    venue.wait(2)
    assert (pick(peer.take(), 35), peer.closed) == (["5"], True)
