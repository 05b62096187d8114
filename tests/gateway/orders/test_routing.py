"""The reports of a routable order: IEX's FIX Specification 2.91, pages 92 to 104."""

import pytest

from crossbook.engine.commands.operator import AwayQuote, BreakTrade
from crossbook.engine.terms import AwayVenue
from tests.gateway.support import Venue, pick

ROUTABLE = {18: "u"}
SESSIONS = [
    {"comp_id": "MEMBER1", "mpid": "MEMA", "cancel_on_disconnect": "none"},
    {"comp_id": "MEMBER2", "mpid": "MEMB"},
    {"comp_id": "COPY", "drop_copy_of": ["MEMBER1"], "dialect": "fix42"},
]


def offer(venue, name, shares, price):
    venue.operate(AwayQuote("ZIEXT", ask=price, venue=AwayVenue(name), ask_size=shares))


@pytest.fixture
def venue():
    return Venue(fix={"sessions": SESSIONS, "routed_liquidity_codes": {"EDGX": "N"}})


def test_a_sweep_and_a_re_sweep(venue):
    buyer, copy = venue.member(), venue.member("COPY")
    venue.member("MEMBER2").order("s", {54: 2, 44: "10.02"})
    offer(venue, "XNGS", 200, 100_200)
    offer(venue, "ARCX", 300, 100_300)
    offer(venue, "BATS", 500, 100_500)
    fills = buyer.order("r", ROUTABLE | {38: 1000, 44: "10.04"})[1:]
    assert pick(fills[-1:], 6, 14, 151) == ["10.025 600 400"]
    offer(venue, "EDGX", 100, 100_400)
    offer(venue, "BATS", 200, 100_300)
    fills += buyer.take()
    assert pick(fills, 32, 31, 30, 851, 9730, 9882) == [
        "100 10.02 IEXG 2 TL -",
        "200 10.02 XNGS 3 R -",
        "300 10.03 ARCX 3 R -",
        "100 10.04 EDGX 3 N N",
        "200 10.03 BATS 3 R R",
    ]
    assert set(pick(fills, 150, 382, 375)) == {"1 1 IEXG"}
    copies = copy.take()[1:]
    assert pick(copies, 17, 30) == pick(fills, 17, 30)
    assert set(pick(copies, 109, 851, 9730, 9882)) == {"MEMA001 - - -"}


def test_only_the_trades_here_can_be_broken(venue):
    buyer = venue.member()
    fills = []
    for number in range(4):
        seller = venue.connect("MEMBER2")
        seller.logon({141: "Y"})
        seller.order(number, {54: 2})
        offer(venue, "XNGS", 100, 100_000)
        offer(venue, "ARCX", 100, 100_000)
        fills += buyer.order(number, ROUTABLE | {38: 300})[1:]
        venue.crash()
        buyer = buyer.again()
        buyer.logon()
    assert len(set(pick(fills, 17))) == 12
    for trade_id in range(5):
        venue.operate(BreakTrade(trade_id))
    assert pick(buyer.take(), 19) == [each[17] for each in fills if each[30] == "IEXG"]


def test_a_replace_and_a_cancel_are_pending_first(venue):
    buyer, copy = venue.member(), venue.member("COPY")
    offer(venue, "XNGS", 100, 100_000)
    buyer.order("a", ROUTABLE | {38: 300})
    copy.take()
    answers = buyer.replace("b", "a", ROUTABLE | {38: 400, 44: "9.99"}) + buyer.cancel("c", "b")
    state = (11, 41, 150, 39, 38, 44, 14, 151, 32)
    assert pick(answers, *state) == [
        "b a E E 300 10.00 100 200 0",
        "b a 5 5 400 9.99 100 300 0",
        "c b 6 6 400 9.99 100 300 0",
        "c b 4 4 400 9.99 100 0 0",
    ]
    assert pick(copy.take(), *state) == pick(answers, *state)


def test_nothing_else_is_pending(venue):
    buyer = venue.member()
    buyer.order("unsized", ROUTABLE)
    answers = buyer.cancel("x", "unsized")
    offer(venue, "XNGS", 100, 100_500)
    buyer.order("a", ROUTABLE)
    buyer.order("iex only")
    answers += buyer.cancel("y", "iex only") + buyer.replace("z", "a", ROUTABLE | {44: "9.999"})
    venue.gateway.cancel_orders("MEMBER1")
    venue.commit()
    assert pick(answers + buyer.take(), 11, 150, 39) == ["x 4 4", "y 4 4", "z - 0", "a 4 4"]


def test_owed_reports_outlast_a_crash(venue):
    """The pending report is sent at once, and the last of the fills that follow it are owed."""
    buyer, seller = venue.member(), venue.member("MEMBER2")
    seller.raw(b"".join(seller.new(number, {54: 2, 38: 1, 44: "10.01"}) for number in range(260)))
    offer(venue, "BATS", 100, 100_200)
    buyer.order("a", ROUTABLE)
    change = {11: "b", 41: "a", 38: 400, 40: 2, 44: "10.02", 54: 1, 55: "ZIEXT", 60: buyer.now}
    venue.gateway.turns.start_batch()
    buyer.connection.receive(buyer.encode("G", change))
    venue.seal()
    assert venue.gateway.is_busy
    venue.crash()
    buyer = buyer.again()
    buyer.logon()
    reports = [each for each in buyer.send("2", {7: 3, 16: 0}) if each[35] == "8"]
    assert pick(reports, 11, 150, 30) == ["b E -", "b 5 -", *["b 1 IEXG"] * 260, "b 1 BATS"]
    assert pick(reports[-1:], 17, 14, 9882) == ["R1 360 R"]
