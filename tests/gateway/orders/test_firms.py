"""OnBehalfOfCompID(115) names the firm behind a request."""

import pytest

from crossbook.inputs.values import parse_name
from tests.gateway.support import Venue, pick

GROUP = {7928: "G1O"}


def fills(reports):
    return pick([each for each in reports if 9730 in each], 128, 9730)


def test_two_firms_on_one_session_trade_with_each_other():
    bureau = Venue().member()
    bureau.order("b", {115: "AAAA", **GROUP})
    assert sorted(fills(bureau.order("s", {115: "BBBB", 54: 2, **GROUP}))) == ["AAAA ML", "BBBB TL"]


def test_a_firm_is_the_same_direct_and_through_a_bureau():
    venue = Venue()
    bureau, direct = venue.member(), venue.member("MEMBER2")
    direct.order("b", GROUP)
    bureau.order("s", {115: "MEMB", 54: 2, **GROUP})
    assert pick(direct.take(), 150, 7928) == ["4 G1O"]
    assert fills(direct.order("b2")) + fills(bureau.take()) == ["- TLS", "MEMB MLS"]


@pytest.mark.parametrize("crash", [False, True])
@pytest.mark.parametrize("action", ["cancel", "replace"])
@pytest.mark.parametrize("owner", ["AAAA", None])
def test_another_firms_order_is_answered_as_an_unknown_one(owner, action, crash):
    venue = Venue(cancel_on_disconnect="none")
    bureau = venue.member()
    bureau.order("a", {115: owner, 1: "PRIVATE"})
    if crash:
        venue.crash()
        bureau = bureau.again()
        bureau.logon()
    ask = getattr(bureau, action)
    answers = ask("x", "a", {115: "BBBB"}) + ask("y", "never", {115: "BBBB"})
    first, second = pick(answers, 35, 128, 37, 39, 102, 1, 58)
    assert first == second
    assert first.startswith("9 BBBB NONE 8 1 - ")
    assert pick(ask("x", "a", {115: "BBBB"}), 128, 37, 1) == ["BBBB NONE -"]  # a repeated ClOrdID
    assert pick(ask("z", "a", {115: owner or "MEMA"}), 35) == ["8"]


@pytest.mark.parametrize(("strict", "answer"), [(False, "8 AAAA"), (True, "9 -")])
def test_a_cancel_that_names_no_firm(strict, answer):
    bureau = Venue(strict=strict).member()
    bureau.order("a", {115: "AAAA"})
    assert pick(bureau.cancel("x", "a", {38: 100}), 35, 128) == [answer]


@pytest.mark.parametrize(("revision", "source"), [(1, "MEMA"), (2, "AAAA")])
def test_a_drop_copy_names_the_firm(revision, source):
    sessions = [
        {"comp_id": "MEMBER1", "mpid": "MEMA"},
        {"comp_id": "COPY", "drop_copy_of": ["MEMBER1"]},
    ]
    venue = Venue(fix={"sessions": sessions}, revision=revision)
    copy, bureau = venue.member("COPY"), venue.member()
    bureau.order("a", {115: "AAAA"})
    bureau.order("b", {116: "DESK"})
    assert pick(copy.take(), 109) == [source, "MEMA001"]


@pytest.mark.parametrize("firm", ["Two Words", "x" * 500, b"\x7f\xff"])
def test_any_firm_is_a_member_that_an_export_can_name(firm):
    venue = Venue()
    assert pick(venue.member().order("a", {115: firm}), 150) == ["0"]
    parse_name(venue.records[-1][0][0][1].member)


def test_a_day_of_revision_1_has_one_firm_for_each_session():
    bureau = Venue(revision=1).member()
    bureau.order("b", {115: "AAAA", **GROUP})
    assert pick(bureau.order("s", {115: "BBBB", 54: 2, **GROUP}), 150, 7928) == ["0 -", "4 -"]
    assert pick(bureau.cancel("x", "s", {115: "AAAA", 54: 2}), 150) == ["4"]


@pytest.mark.parametrize(
    ("firm", "exec_type"), [("AAAA", "0"), ("MEMA", "0"), (None, "0"), ("MEMB", "8")]
)
def test_a_session_with_a_list_of_firms_trades_for_no_other(firm, exec_type):
    (report,) = Venue(firms=("AAAA",)).member().order("a", {115: firm})
    assert pick([report], 150) == [exec_type]
    assert ("OnBehalfOfCompID(115)" in report.get(58, "")) == (exec_type == "8")


def test_a_strict_session_is_told_that_a_cancel_lacks_the_firm():
    bureau = Venue(strict=True).member()
    bureau.order("a", {115: "AAAA", 18: "i", 47: "A", 59: 0})
    assert "OnBehalfOfCompID(115)" in bureau.cancel("x", "a", {38: 100})[0][58]
