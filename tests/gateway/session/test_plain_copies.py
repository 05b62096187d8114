"""What a member's Reject of a report brings."""

import pytest

from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.terms import AwayVenue
from tests.gateway.support import Venue, pick


def test_a_rejected_report_is_copied_once_without_the_additions():
    peer = Venue().member()
    [report] = peer.order("a", {115: "FIRM", 59: "M"})
    [copy] = peer.send("3", {45: 2, 371: 18})
    assert pick([copy], 34, 97, 128, 17, 18, 59) == [f"3 Y FIRM {report[17]} - -"]
    assert "DataDictionary=FIX42-IEX.xml" in copy[58]
    assert peer.send("3", {45: 2, 371: 18}) + peer.send("3", {45: 3, 371: 18}) == []
    assert pick(peer.order("b"), 18) == ["i"]


@pytest.mark.parametrize(
    ("tag", "left"),
    [(851, "u - R - BATS"), (9882, "u - R - BATS"), (18, "- - - - BATS")],
    ids=["an earlier dictionary's value", "an earlier dictionary's tag", "the stock dictionary"],
)
def test_a_routed_fill_loses_only_what_the_dictionary_may_lack(tag, left):
    venue = Venue()
    venue.operate(AwayQuote("ZIEXT", ask=100_000, venue=AwayVenue.BATS, ask_size=100))
    peer = venue.member()
    peer.order("a", {18: "u"})
    assert pick(peer.send("3", {45: 3, 371: tag}), 18, 851, 9730, 9882, 30) == [left]


@pytest.mark.parametrize("reset", ["Y", None])
@pytest.mark.parametrize(
    ("number", "tag"), [(0, 18), (1, 18), (2, 44), (2, None), (3, 18), (-1, 18)]
)
def test_any_other_reject_brings_nothing(number, tag, reset):
    peer = Venue().member(fields={141: reset})
    peer.order("a")
    assert peer.send("3", {45: number, 371: tag}) == []
