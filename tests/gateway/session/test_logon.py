"""Logons with extra tags, refused Logons, garbled first messages and resets."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.times import SECOND
from tests.gateway.support import WALL, Venue, pick, stamp, wrap


def away_with_a_missed_fill(venue):
    """The member has had messages 1 to 3, and its fill is number 4."""
    peer = venue.member()
    peer.order("a")
    peer.send("5")
    venue.member("MEMBER2").order("s", {54: 2})
    return peer.again()


@pytest.mark.parametrize("extra", [{789: 1}, {5001: "x"}, {20001: "x"}, {464: "N"}, {58: "hello"}])
def test_a_logon_may_carry_other_tags(extra):
    assert pick(Venue().connect().logon(extra), 35, 34) == ["A 1"]


@pytest.mark.parametrize(
    ("expected", "resent"),
    [(5, []), (4, ["8 4 Y -", "4 5 Y 6"]), (3, ["4 3 Y 4", "8 4 Y -", "4 5 Y 6"])],
)
def test_what_the_member_lacks_is_resent_and_the_logon_gap_filled(expected, resent):
    venue = Venue()
    peer = away_with_a_missed_fill(venue)
    assert pick(peer.logon({789: expected}), 35, 34, 43, 36) == ["A 5 - -", *resent]
    assert pick(peer.order("b"), 34) == ["6"]
    assert venue.gateway.sessions()[0].unsent == 0


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({56: "NYSE"}, "TargetCompID(56)"),
        ({554: "guess"}, "wrong password"),
        ({554: "guess", 789: 99}, "wrong password"),
        ({52: stamp(WALL - 121 * SECOND)}, "120 seconds"),
        ({108: None}, "HeartBtInt(108) is required"),
        ({108: -1}, "HeartBtInt(108) is out of range"),
        ({789: 4}, "the next is 3 but received 4"),
        ({789: 2, 141: "Y"}, "the next is 1 but received 2"),
        ({789: 0}, "(789) is out of range"),
    ],
)
def test_a_refused_logon_is_told_why_and_changes_nothing(fields, cause):
    venue = Venue(password="sesame")
    peer = venue.member(fields={554: "sesame"})
    peer.send("5")
    before = len(venue.records), venue.gateway.sessions()
    peer = peer.again()
    [logout] = peer.logon({554: "sesame", **fields})
    assert (logout[35], cause in logout[58], peer.closed) == ("5", True, True)
    assert "sesame" not in str(logout) and "guess" not in str(logout)
    assert (len(venue.records), venue.gateway.sessions()) == before


def test_the_wrong_version_and_a_disabled_session_are_told():
    venue = Venue()
    peer = venue.connect()
    assert "FIX.4.2" in peer.raw(peer.encode("A", {108: 30}, "FIX.4.4"))[0][58]
    venue.gateway.disable("MEMBER1")
    assert "disabled" in venue.connect().logon()[0][58]


def test_a_day_of_revision_1_refuses_in_silence():
    assert Venue(revision=1).connect().logon({56: "NYSE"}) == []


@pytest.mark.parametrize(
    ("garble", "cause"),
    [
        (lambda data: data[:-4] + data[-3:], "CheckSum(10) must be three digits"),
        (lambda data: data[:-4] + data[-2:], "CheckSum(10) must be three digits"),
        (lambda data: data[:-1] + b"\n", "CheckSum(10) must be three digits"),
        (lambda data: data.replace(b"108=30", b"108=31"), "CheckSum(10) is not the sum"),
        (lambda data: data.replace(b"108=30", b"108=3"), "BodyLength(9) is more"),
        (lambda data: data.replace(b"108=30", b"108=300"), "BodyLength(9) is not the length"),
        (lambda data: data.replace(b"\x01", b"|"), "must each end with an SOH"),
        (lambda data: data.replace(b"\x019=", b"\x017="), "second field"),
        (lambda data: wrap(b"49=MEMBER1\x0135=A\x01"), "third field"),
        (lambda data: wrap(b"35=A\x01oops\x01"), "tag number"),
    ],
)
def test_a_garbled_first_message_is_named_at_once(garble, cause):
    peer = Venue().connect()
    with capture_logs() as logs:
        assert peer.raw(garble(peer.encode("A", {108: 30}))) == []
    assert peer.closed and cause in logs[0]["cause"]


def test_a_first_message_that_never_ends_is_named_at_the_timeout():
    venue = Venue()
    peer = venue.connect()
    peer.raw(peer.encode("A", {108: 30})[:-1])
    with capture_logs() as logs:
        venue.wait(10)
    assert "never ended" in logs[0]["cause"]


@pytest.mark.parametrize("asked", [True, False])
def test_a_reset_asks_for_nothing_from_before_it(asked):
    peer = Venue(reset_on_logon=not asked).connect()
    peer.number = 7
    assert pick(peer.logon({141: "Y" if asked else None}), 35, 34, 141) == ["A 1 Y"]
    assert peer.order("old", {34: 2, 43: "Y", 122: peer.now}) == []
    assert pick(peer.order("new"), 11, 150) == ["new 0"]


@pytest.mark.parametrize("logon", [1, 7])
@pytest.mark.parametrize(("confirms", "number"), [(True, 1), (False, 1), (False, 2)])
def test_an_engine_may_start_again_after_a_reset_that_it_did_not_ask_for(logon, confirms, number):
    peer = Venue(reset_on_logon=True).connect()
    peer.logon({34: logon})
    peer.number = number
    if confirms:
        assert peer.logon({141: "Y"}) == []
    assert pick(peer.order("a") + peer.order("b"), 34, 150) == ["2 0", "3 0"]
    assert pick(peer.order("c", {34: 1}), 35) == ["5"]


def test_a_strict_session_refuses_a_reset_above_one():
    venue = Venue(strict=True)
    answers = venue.connect().logon({34: 7, 141: "Y"}) + venue.member().logon({141: "Y"})
    assert pick(answers, 35) == ["5", "5"]
    assert all("must be 1" in each[58] for each in answers)


def test_a_day_of_revision_1_resets_as_it_did():
    peer = Venue(revision=1, reset_on_logon=True).connect()
    assert pick(peer.logon({34: 7}), 35, 141, 7) == ["A - -", "2 - 1"]


@pytest.mark.parametrize(("waiting", "number"), [(True, "0"), (False, "4")])
def test_the_logout_for_a_low_logon_is_not_counted_in_place_of_a_waiting_report(waiting, number):
    venue = Venue()
    peer = venue.member()
    peer.order("a")
    peer.send("5")  # the venue has now sent three messages, and received three
    if waiting:
        venue.member("MEMBER2").order("s", {54: 2})
    [logout] = peer.again().logon({34: 3})
    assert (logout[35], logout[34]) == ("5", number)
    assert "MsgSeqNum too low, expecting 4 but received 3" in logout[58]


@pytest.mark.parametrize(("comp_id", "number"), [("MEMBER1", "1"), ("COPY", "0")])
def test_a_drop_copy_may_not_count_even_the_first_refusal(comp_id, number):
    """Its first message can be a report that is waiting for it."""
    sessions = [{"comp_id": "MEMBER1"}, {"comp_id": "COPY", "drop_copy_of": ["MEMBER1"]}]
    [logout] = Venue(fix={"sessions": sessions}).connect(comp_id).logon({56: "NYSE"})
    assert logout[34] == number
