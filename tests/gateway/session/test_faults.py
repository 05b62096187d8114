"""Each session fault, byte for byte, and what a crash or a reset makes of it."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.reports import CancelRejected
from crossbook.engine.terms import Side
from crossbook.gateway.ports import NoTarget
from crossbook.gateway.session.delayed import MOST_DELAYED
from crossbook.gateway.session.fault_kinds import FaultKind, Garbling
from crossbook.gateway.session.faults import Fault
from tests.gateway.support import Venue, decode, pick, wrap


@pytest.fixture
def venue():
    return Venue(cancel_on_disconnect="none")


def arm(venue, kind, **fields):
    venue.gateway.rehearsal.arm("MEMBER1", Fault(FaultKind(kind), **fields))
    venue.commit()


def unasked(venue, action, *arguments, comp_id="MEMBER1"):
    events = getattr(venue.gateway.rehearsal.unasked(comp_id), action)(*arguments)
    venue.commit()
    return events


def problems(venue):
    return [each.problem for each in venue.gateway.messages("MEMBER1").read(0, 99) if each.problem]


def test_skipped_messages_leave_a_gap_that_a_resend_fills(venue):
    member = venue.member()
    arm(venue, "skip_sequence", count=2)
    with capture_logs() as logs:
        assert pick(member.raw(b"".join(map(member.new, "abc"))), 34, 11) == ["4 c"]
    assert [(each["event"], each["number"]) for each in logs] == [
        ("fault_struck", n) for n in (2, 3)
    ]
    assert pick(member.send("2", {7: 2, 16: 3}), 34, 11, 43) == ["2 a Y", "3 b Y"]
    assert venue.gateway.sessions()[0].unsent == 0
    assert problems(venue) == ["fault skip_sequence: numbered and stored, but not sent"] * 2


def test_a_logon_and_a_logout_are_spared(venue):
    arm(venue, "skip_sequence")
    assert pick(venue.member().send("5"), 35) == ["5"]
    assert len(venue.gateway.rehearsal.armed()) == 1


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize("kind", ["skip_sequence", "garble", "silence", "delay_reports"])
@pytest.mark.parametrize("reset", [False, True])
def test_a_report_that_was_kept_from_the_member_outlasts_its_connection(venue, kind, reset, crash):
    member = venue.member()
    arm(venue, kind, seconds=60.0)
    member.connection.receive(member.new("a"))
    venue.commit()
    if crash:
        venue.crash()
    else:
        member.drop()
        venue.gateway.rehearsal.clear()
    if reset:
        got = venue.connect().logon({141: "Y"})
    else:
        again = member.again()
        got = again.logon() + again.send("2", {7: 2, 16: 0})
    assert pick([each for each in got if each[35] == "8"], 34, 11, 150) == ["2 a 0"]


@pytest.mark.parametrize("field", Garbling)
def test_garbling_spoils_the_frame_and_a_resend_is_whole(venue, field):
    member = venue.member()
    arm(venue, "garble", field=field)
    member.connection.receive(member.new("a"))
    venue.commit()
    data, member.inbox = member.inbox, b""
    _, length, body = data[:-7].split(b"\x01", 2)
    assert (
        int(data[-4:-1]) != sum(data[:-7]) % 256,
        int(length[2:]) != len(body),
        b"\x0134=2\x01" not in body,
    ) == {
        "checksum": (True, False, False),
        "body_length": (False, True, False),
        "msg_seq_num": (True, False, True),
    }[field]
    (meant,) = decode(wrap(body.replace(b"34=?", b"34=2")))
    (resent,) = member.send("2", {7: 2, 16: 0})
    assert resent == meant | {43: "Y", 122: meant[52], 9: resent[9], 10: resent[10]}


@pytest.mark.parametrize(("poss_dup", "second"), [(True, "2 a Y"), (False, "2 a -")])
def test_a_message_is_repeated(venue, poss_dup, second):
    member = venue.member()
    arm(venue, "repeat_sequence", poss_dup=poss_dup)
    assert pick(member.order("a") + member.order("b"), 34, 11, 43) == ["2 a -", second, "3 b -"]


def test_faults_take_a_message_each_in_the_order_they_were_armed(venue):
    member = venue.member()
    arm(venue, "repeat_sequence")
    arm(venue, "skip_sequence")
    assert pick(member.raw(b"".join(map(member.new, "abc"))), 11) == ["a", "a", "c"]


def test_the_venue_asks_for_a_message_that_it_lost(venue):
    member = venue.member()
    arm(venue, "skip_inbound")
    assert member.order("a") == []
    assert pick(member.order("b"), 35, 7, 16) == ["2 2 0"]
    assert pick(member.order("a", {34: 2, 43: "Y", 122: member.now}), 11) == ["a", "b"]
    assert problems(venue) == ["fault skip_inbound: dropped, as if it had never come"]


def test_a_silence_holds_everything_and_blames_the_member_for_nothing(venue):
    member = venue.member(fields={108: 1})
    arm(venue, "silence", seconds=5.0)
    assert member.order("a") + member.send("1", {112: "there?"}) == []
    venue.wait(4.9)
    assert (member.take(), member.closed) == ([], False)
    venue.wait(0.1)
    assert pick(member.take()[:2], 34, 35, 112) == ["2 8 -", "3 0 there?"]
    assert problems(venue) == ["fault silence: sent late"] * 2


def test_a_logon_that_resets_waits_for_a_silence_to_end(venue):
    arm(venue, "silence", seconds=1.0)
    member = venue.connect()
    assert member.logon({141: "Y"}) == []
    venue.wait(1)
    assert pick(member.take(), 34, 35) == ["1 A"]


def test_heartbeats_pass_delayed_reports_and_leave_no_gap(venue):
    member = venue.member(fields={108: 2})
    arm(venue, "delay_reports", seconds=3.0)
    venue.wait(1)  # the seconds count from the first report
    assert member.order("a") + member.cancel("b", "a") == []
    venue.wait(2)
    assert pick(member.take() + member.send("1", {112: "x"}), 34, 35) == ["2 0", "3 0"]
    venue.wait(0.9)
    assert member.take() == []
    venue.wait(0.1)
    assert pick(member.take() + member.order("c"), 34, 11) == ["4 a", "5 b", "6 c"]


@pytest.mark.parametrize("kind", ["silence", "delay_reports"])
@pytest.mark.parametrize("by_member", [True, False])
def test_a_logout_comes_after_what_was_held(venue, kind, by_member):
    member = venue.member()
    arm(venue, kind, seconds=60.0)
    member.order("a")
    if not by_member:
        venue.gateway.logout_all("Goodbye")
    assert pick(member.raw(member.encode("5") if by_member else b""), 35) == ["8", "5"]


ENDINGS = {
    "stop": lambda venue, member: venue.gateway.logout_all("Goodbye"),
    "disable": lambda venue, member: venue.gateway.disable("MEMBER1"),
    "answer": lambda venue, member: member.connection.receive(member.encode("5")),
    "fatal error": lambda venue, member: member.connection.receive(member.encode("0", {34: 1})),
}


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("kind", ["skip_sequence", "garble"])
def test_a_gap_is_filled_before_any_logout(venue, kind, ending):
    member = venue.member()
    arm(venue, kind)
    member.connection.receive(member.new("a", {59: 3}))  # accepted, and then cancelled
    venue.commit()
    member.inbox = b""
    ENDINGS[ending](venue, member)
    venue.commit()
    assert pick(member.take(), 34, 35, 43) == ["2 8 Y", "3 8 Y", "4 5 -"]


def test_what_is_skipped_on_the_way_to_a_logout_is_resent_too(venue):
    member = venue.member()
    member.order("a")
    arm(venue, "skip_sequence", count=9)
    venue.gateway.disable("MEMBER1")
    venue.commit()
    assert pick(member.take(), 34, 150, 43) == ["3 4 Y", "4 - -"]


def test_a_gap_that_the_member_has_had_filled_is_not_filled_again(venue):
    member = venue.member()
    arm(venue, "skip_sequence")
    member.order("a")
    member.send("2", {7: 2, 16: 0})
    assert pick(member.send("5"), 35) == ["5"]


def test_a_member_whose_logon_was_silenced_gets_what_it_could_not_ask_for(venue):
    member = venue.member()
    member.order("a")  # the venue cannot know whether this answer arrived
    member.drop()
    arm(venue, "silence", seconds=60.0)
    again = member.again()
    assert again.logon() == []
    venue.gateway.logout_all("Goodbye")
    venue.commit()
    assert pick(again.take(), 34, 35, 43) == ["3 A -", "1 4 Y", "2 8 Y", "3 4 Y", "4 5 -"]


def test_a_resend_request_is_never_lost(venue):
    member = venue.member()
    member.order("a")
    arm(venue, "skip_inbound")
    assert pick(member.send("2", {7: 2, 16: 0}), 11) == ["a"]
    assert member.order("b") == []


@pytest.mark.parametrize("kind", ["skip_sequence", "garble"])
def test_a_report_that_came_behind_a_gap_is_flagged_after_a_crash_and_a_reset(venue, kind):
    member = venue.member()
    arm(venue, kind)
    member.connection.receive(member.new("a"))
    venue.commit()
    member.inbox = b""
    assert pick(member.order("b"), 11) == ["b"]
    venue.crash()
    assert pick(venue.connect().logon({141: "Y"})[1:], 11, 97) == ["a Y", "b Y"]


def test_a_delay_ends_early_rather_than_grow(venue):
    member = venue.member()
    arm(venue, "delay_reports", seconds=60.0)
    names = [f"o{number}" for number in range(MOST_DELAYED + 1)]
    assert member.raw(b"".join(map(member.new, names[:-1]))) == []
    member.connection.receive(member.new(names[-1]))
    venue.commit()
    assert member.inbox.count(b"\x0135=8\x01") == len(names)
    assert venue.gateway.rehearsal.armed() == []


def test_two_crashes_send_delayed_reports_once(venue):
    member = venue.member()
    arm(venue, "delay_reports", seconds=60.0)
    member.order("a")
    venue.gateway.rehearsal.arm("MEMBER1", Fault(FaultKind.DELAY_REPORTS, seconds=60.0))
    assert pick(member.order("b") + member.order("c"), 11) == ["a"]
    venue.crash()
    venue.crash()
    again = member.again()
    again.logon()
    assert pick(again.send("2", {7: 2, 16: 0}), 34, 11) == ["2 a", "3 b", "4 c", "5 -"]


def test_each_reject_strikes_its_own_kind_of_request(venue):
    member = venue.member()
    member.order("a")
    arm(venue, "reject_cancel", text="Not now")
    arm(venue, "reject_replace", count=2)
    assert pick(member.order("b"), 150) == ["0"]
    assert pick(member.cancel("c", "a"), 35, 434, 39, 58) == ["9 1 0 Not now"]
    for name in "de":
        assert pick(member.replace(name, "a", {38: 200}), 35, 434) == ["9 2"]
    assert pick(member.replace("f", "a", {38: 200}) + member.cancel("g", "f"), 150) == ["5", "4"]
    assert problems(venue)[0] == "rejected by a fault: Not now"


def test_a_rejected_order_has_used_its_cl_ord_id_even_after_a_crash(venue):
    member = venue.member()
    arm(venue, "reject_order")
    assert pick(member.order("a"), 150, 103) == ["8 0"]
    venue.crash()
    again = member.again()
    again.logon()
    assert pick(again.order("a"), 150, 103) == ["8 6"]


def test_a_disconnect_sends_no_logout_and_cancels_as_a_real_one_does():
    venue = Venue()
    member = venue.member()
    member.order("a")
    venue.gateway.disconnect("MEMBER1")
    venue.commit()
    assert (member.take(), member.closed, venue.open_orders()["MEMBER1"]) == ([], True, 0)


def test_a_restated_order_keeps_its_place_and_its_name_across_a_crash(venue):
    member = venue.member()
    member.order("a", {38: 500})
    member.order("b")
    unasked(venue, "restate", "a", 200)
    assert pick(member.take(), 150, 39, 378, 11, 41, 38, 151) == ["D 0 5 a - 200 200"]
    venue.crash()
    again = member.again()
    again.logon()
    venue.operate(NewOrder("s", "ZIEXT", Side.SELL, 100, 100_000))
    assert pick(again.take(), 11, 38, 151) == ["a 200 100"]
    # The member may not have seen the new size yet.
    assert pick(again.cancel("c", "a", {38: 500}), 150, 41) == ["4 a"]


def test_only_the_sessions_own_open_order_is_struck_by_default_its_latest(venue):
    member, other = venue.member(), venue.member("MEMBER2")
    for name in "abc":
        member.order(name)
    other.order("x")
    for name in ("", "", "CB1"):
        unasked(venue, "cancel", name)
    assert pick(member.take(), 11, 150) == ["c 4", "b 4", "a 4"]
    for name in ("", "a", "x", "CB4"):
        with pytest.raises(NoTarget, match="MEMBER1 has no open order"):
            unasked(venue, "cancel", name)
    with pytest.raises(NoTarget, match="below the 100 shares"):
        unasked(venue, "restate", "", 100, comp_id="MEMBER2")


def test_an_order_that_is_locked_in_stays(venue):
    member = venue.member()
    member.order("a", {59: 7, 38: 200})
    venue.advance(15, 56)
    for events in (unasked(venue, "cancel", ""), unasked(venue, "restate", "", 100)):
        assert [type(each) for each in events] == [CancelRejected]
    assert member.take() == []


def test_busts_go_back_through_the_sessions_fills_even_after_a_crash(venue):
    member = venue.member()
    member.order("a", {38: 200})
    for name in "st":
        venue.operate(NewOrder(name, "ZIEXT", Side.SELL, 100, 100_000))
    first, second = pick(member.take(), 17)
    with pytest.raises(NoTarget, match="MEMBER2 has no fill in trade 1"):
        unasked(venue, "bust", 1, comp_id="MEMBER2")
    unasked(venue, "bust", 0)
    assert pick(member.take(), 35, 19) == [f"UCC {second}"]
    venue.crash()
    again = member.again()
    again.logon()
    unasked(venue, "bust", 0)
    assert pick(again.take(), 35, 19) == [f"UCC {first}"]
    with pytest.raises(NoTarget, match="trade 1 is broken already"):
        unasked(venue, "bust", 1)
    with pytest.raises(NoTarget, match="no fill to bust"):
        unasked(venue, "bust", 0)
