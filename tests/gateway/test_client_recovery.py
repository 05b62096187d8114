"""The Python client against a venue that loses, repeats and garbles messages."""

import pytest

from crossbook.gateway import client
from crossbook.testing import Venue, VenueError

FAULTS = [
    [("skip_sequence", {})],
    [("skip_sequence", {"count": 3})],
    [("skip_inbound", {})],
    [("skip_inbound", {"count": 3})],
    [("repeat_sequence", {"count": 2})],
    *[[("garble", {"field": field})] for field in ("checksum", "body_length", "msg_seq_num")],
    [("skip_sequence", {"count": 2}), ("skip_inbound", {"count": 2}), ("garble", {})],
]


@pytest.fixture(scope="module")
def venue():
    with pytest.MonkeyPatch.context() as patch, Venue(timeout=20) as venue:
        patch.setattr(client, "_PROBE_SECONDS", 0.05)
        patch.setattr(client, "_MOST_PROBES", 400)
        yield venue


@pytest.mark.parametrize("faults", FAULTS, ids=str)
def test_each_report_comes_once_and_in_order(venue, faults):
    member = venue.member("MEMBER1")
    before = len(member.reports)
    for name, fields in faults:
        venue.fault(name, session="MEMBER1", **fields)
    member.order("ZIEXT", "buy", 100, 10)
    member.order("ZIEXT", "sell", 100, 10)
    assert [it.kind for it in member.reports[before:]] == ["accepted", "accepted", "fill", "fill"]
    assert venue.faults == [] and venue.orders() == []


def test_a_repeat_with_no_flag_ends_the_session(venue):
    member = venue.member("MEMBER2")
    venue.fault("repeat_sequence", session="MEMBER2", poss_dup=False)
    with pytest.raises(VenueError, match="again, with no PossDupFlag"):
        for _ in range(2):
            member.order("ZIEXT", "buy", 100, 9, tif="ioc")
