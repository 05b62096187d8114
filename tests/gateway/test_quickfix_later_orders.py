"""Real QuickFIX, with dictionary validation on, trades IEX's later orders and routable ones."""

import re

import pytest

from crossbook.gateway.dictionary import generate
from crossbook.testing import Venue
from tests.gateway.support import pick
from tests.gateway.test_quickfix import CLOCK, SESSIONS
from tests.gateway.test_quickfix_newcomer import as_printed
from tests.peers.quickfix_member import QuickFixMember

BUY = {21: 1, 55: "ZIEXT", 54: 1, 38: 1000}
ORDERS = {
    "d-limit": {40: 2, 18: "j", 44: "10.05"},
    "offset": {40: "P", 18: "o", 211: "-0.03"},
    "market": {40: "P", 18: "P", 211: "-0.01"},
    "corporate": {40: "P", 18: "z", 44: "10.13"},
    "provider": {40: "P", 18: "M", 9416: "T"},
    "random": {40: 2, 44: "10.05", 111: 400, 8020: 200},
    "routable": {40: 2, 18: "u", 44: "10.05"},
}
ROUTED = BUY | {11: "routed", 40: 2, 18: "u", 44: "10.14", 38: 100}
RETAIL = BUY | {11: "retail", 54: 2, 38: 50, 40: "P", 18: "M", 59: 3, 9416: "R"}
QUOTE = {"venue": "EDGX", "bid": "10.10", "ask": "10.14", "bid_size": 500, "ask_size": 500}


def ask(member, type, fields, answers):
    before = len(member.reports)
    member.send(type, fields)
    member.wait_until(lambda: len(member.reports) >= before + answers)
    return member.reports[before:]


@pytest.mark.parametrize(("comp_id", "dialect"), [("MEMBER1", "iex"), ("MEMBER2", "fix42")])
def test_each_order_is_entered_replaced_and_cancelled(tmp_path, comp_id, dialect):
    def iex_only(values):
        return values if dialect == "iex" else re.sub(r"\S+", "-", values)

    with (
        Venue(clock=CLOCK, sessions=SESSIONS) as venue,
        QuickFixMember(tmp_path, venue.fix_port, comp_id, dialect) as member,
    ):
        venue.do("away_quote", symbol="ZIEXT", **QUOTE)
        for name, fields in ORDERS.items():
            expected = "0E564" if name == "routable" else "054"
            each = len(expected) // 2
            change = {38: 900, 211: "-0.02" if 211 in fields else None}
            reports = ask(member, "D", BUY | fields | {11: name}, 1)
            reports += ask(member, "G", BUY | fields | change | {11: f"{name}2", 41: name}, each)
            reports += ask(member, "F", BUY | {11: f"{name}3", 41: f"{name}2", 38: 900}, each)
            assert pick(reports, 150, 39) == [f"{code} {code}" for code in expected], name
            assert (reports[-1][38], reports[-1].get(211)) == ("900", change[211])

        _, fill = ask(member, "D", ROUTED, 2)
        assert pick([fill], 150, 30, 31) == ["2 EDGX 10.14"]
        assert pick([fill], 851, 9730, 9882) == [iex_only("3 R R")]

        ask(member, "D", BUY | ORDERS["provider"] | {11: "resting"}, 1)
        fills = sorted(ask(member, "D", RETAIL, 3)[1:], key=lambda report: report[11])
        assert pick(fills, 11, 32, 31) == ["resting 50 10.12", "retail 50 10.12"]
        assert pick(fills, 9416, 9730) == [iex_only("T MISA"), iex_only("R TISR")]

        venue.do("unstable", symbol="ZIEXT", side="bid")
        _, restated = ask(member, "D", BUY | {11: "moved", 40: 2, 18: "j", 44: "10.10"}, 2)
        assert pick([restated], 150, 378, 44, 9690) == [f"D 3 10.10 {iex_only('10.09')}"]

        refused = BUY | {11: "refused", 40: 2, 44: "10.05", 211: "0.001", 9416: "X", 8020: 1}
        assert pick(ask(member, "D", refused, 1), 150) == ["8"]
    assert member.rejects == []


def test_a_dictionary_from_before_the_router_loses_no_fill(tmp_path):
    earlier = generate().replace('<value enum="3" description="ROUTED" />', "")
    earlier = re.sub(r'<field [^>]*name="FeeCode"[^>]*>', "", earlier)
    with Venue(clock=CLOCK) as venue, as_printed(tmp_path, venue, earlier) as member:
        venue.do("away_quote", symbol="ZIEXT", **QUOTE)
        assert pick(ask(member, "D", ROUTED, 2), 150, 30, 97) == ["0 - -", "2 EDGX Y"]
