"""Order entry in IEX's dialect and in stock FIX 4.2."""

import pytest

from crossbook.engine.commands.operator import (
    AwayQuote,
    BreakTrade,
    CorrectError,
    Halt,
    ListSymbol,
    Resume,
    Unstable,
)
from crossbook.engine.commands.orders import Cancel, NewOrder
from crossbook.engine.terms import MinQtyMode, Peg, QuoteSide, Side, TimeInForce
from crossbook.engine.times import HOUR, time_of_day
from tests.gateway.support import Venue, pick

SELL = {54: 2}
MARKET = {40: 1, 44: None}
STATE = (11, 41, 150, 39, 38, 14, 151)


@pytest.fixture
def venue():
    return Venue()


@pytest.fixture
def buyer(venue):
    return venue.member()


@pytest.fixture
def seller(venue):
    return venue.member("MEMBER2")


def body(message):
    return {tag: value for tag, value in message.items() if tag not in (8, 9, 10, 34, 49, 52, 56)}


def test_an_acknowledgement_and_a_fill_in_full(buyer, seller):
    [accepted] = buyer.order("a", {1: "ACCT", 38: 300, 58: "not returned", 8484: "nor this"})
    taker = seller.order("s", {**SELL, 44: "9.99"})
    [fill] = buyer.take()
    shared = {
        35: "8", 37: "CB1", 11: "a", 1: "ACCT", 20: "0", 18: "i", 38: "300", 40: "2", 44: "10.00",
        47: "A", 54: "1", 55: "ZIEXT", 59: "0", 60: "20260105-15:00:00.000",
    }  # fmt: skip
    assert body(accepted) == shared | {
        17: accepted[17], 150: "0", 39: "0", 14: "0", 151: "300", 6: "0.00", 31: "0.00", 32: "0",
    }  # fmt: skip
    assert body(fill) == shared | {
        17: fill[17], 150: "1", 39: "1", 14: "100", 151: "200", 6: "10.00", 31: "10.00", 32: "100",
        30: "IEXG", 382: "1", 375: "IEXG", 851: "1", 9730: "ML",
    }  # fmt: skip
    assert pick(taker, 150, 39, 31, 851, 9730) == ["0 0 0.00 - -", "2 2 10.00 2 TL"]
    assert len({each[17] for each in (accepted, fill, *taker)}) == 4


@pytest.mark.parametrize(
    ("fields", "meaning"),
    [
        ({59: "M", 47: "P"}, {"tif": TimeInForce.SYS}),
        ({59: 5, 18: "u"}, {"tif": TimeInForce.GTX, "routable": True}),
        ({59: 3, 18: "f"}, {"tif": TimeInForce.IOC, "iso": True}),
        ({59: 4, **MARKET}, {"tif": TimeInForce.FOK, "price": 0}),
        ({59: 7, **MARKET}, {"tif": TimeInForce.ON_CLOSE, "price": 0}),
        ({59: 6, 126: "20260105-16:00:00"}, {"tif": TimeInForce.GTT, "expire": 11 * HOUR}),
        ({111: 100}, {}),
        ({111: 0}, {"display": 0}),
        ({38: 500, 111: 200}, {"qty": 500, "display": 200}),
        ({40: "P", 18: "M"}, {"peg": Peg.MIDPOINT}),
        ({40: "P", 18: "R", 44: None}, {"peg": Peg.PRIMARY, "price": 0}),
        ({40: "P", 18: "d", 111: 0}, {"peg": Peg.DISCRETIONARY, "display": 0}),
        (
            {111: 0, 110: 50, 9500: "A"},
            {"display": 0, "min_qty": 50, "min_qty_mode": MinQtyMode.AON_REMAINING},
        ),
        ({7928: "G1B"}, {"agid": "G1B"}),
        ({7928: "---"}, {}),
        ({54: 5, 114: "N"}, {"side": Side.SELL_SHORT}),
        ({54: 6, 114: "N"}, {"side": Side.SELL_SHORT_EXEMPT}),
    ],
)
def test_what_each_field_means_and_what_is_echoed(venue, buyer, fields, meaning):
    accepted = buyer.order("a", fields)[0]
    usual = {"symbol": "ZIEXT", "side": Side.BUY, "qty": 100, "price": 100_000}
    assert venue.records[-1][0][0][1] == NewOrder("CB1", **usual | meaning)
    assert accepted[150] == "0"
    for tag, value in fields.items():
        echoed = value is not None and tag not in (114, 7928, 9500)
        assert accepted.get(tag) == (str(value) if echoed else None)


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({40: "P", 18: "Q"}, 0, "Market Maker Peg"),
        ({40: 4, 99: "9.00"}, 0, "stop limit"),
        ({40: "B"}, 0, "TimeInForce(59) 7"),
        ({59: 1}, 0, "GTC"),
        ({54: 8}, 0, "Side(54) 8"),
        ({47: "I"}, 0, "Rule80A(47)"),
        ({18: "i M"}, 0, "exactly one"),
        ({18: "M"}, 0, "OrdType(40) P"),
        ({40: "P"}, 0, "ExecInst(18) M, R or d"),
        ({54: 5}, 0, "LocateReqd(114)"),
        ({44: None}, 0, "needs Price(44)"),
        ({40: 1}, 0, "cannot have Price(44)"),
        ({44: 0}, 0, "above zero"),
        ({44: "-1"}, 0, "above zero"),
        ({44: "9" * 30}, 3, "highest order price"),
        ({44: "1000000"}, 3, "highest order price"),
        ({44: "10.001"}, 0, "whole cents"),
        ({44: "0.12345"}, 0, "$0.0001"),
        ({38: 0}, 0, "OrderQty(38)"),
        ({38: "1.5"}, 0, "OrderQty(38)"),
        ({38: 10_000_001}, 3, "largest order size"),
        ({111: -1}, 0, "MaxFloor(111)"),
        ({110: -1}, 0, "MinQty(110)"),
        ({110: 50}, 0, "MinQty(110) on a limit order needs MaxFloor(111) 0"),
        ({59: 6}, 0, "ExpireTime(126)"),
        ({59: 6, 126: "20260307-13:00:00"}, 0, "ExpireTime(126)"),
        ({7928: "TOOLONG"}, 0, "(7928)"),
        ({1: "x" * 17}, 0, "Account(1)"),
        ({11: "x" * 21}, 0, "ClOrdID(11)"),
        ({11: "a,b"}, 0, "ClOrdID(11)"),
        ({55: "NOPE"}, 1, "not traded here"),
        ({55: b"\xff<b>"}, 1, "not traded here"),
        ({55: "ZVZZT", 59: 7}, 0, "listed on this exchange"),
    ],
)
def test_a_refusal_says_why(venue, buyer, fields, code, words):
    [report] = buyer.order("a", fields)
    assert pick([report], 35, 150, 39, 151, 14, 103) == [f"8 8 8 0 0 {code}"]
    assert words in report[58]
    assert report[38] == str(fields.get(38, 100))
    assert venue.open_orders()["MEMBER1"] == 0
    assert sum(venue.gateway.counters.rejects.values()) == 1


@pytest.mark.parametrize(
    ("fields", "tags"),
    [
        ({111: 200}, [111, 38]),
        ({110: 100}, [110, 111]),
        ({9500: "C"}, [9500, 110]),
        ({59: 6}, [59, 126]),
        ({18: "f"}, [18, 59]),
        ({18: "u", 7928: "ABD"}, [18, 7928]),
        ({44: "10.005"}, [44]),
    ],
)
def test_the_engines_refusals_name_their_fields_by_tag(buyer, fields, tags):
    [report] = buyer.order("a", fields)
    assert report[150] == "8"
    assert [tag for tag in tags if f"({tag})" not in report[58]] == []


def test_refusals_by_the_clock():
    assert pick(Venue(7 * HOUR).member().order("a"), 103) == ["2"]
    assert pick(Venue(time_of_day(15, 59, 50)).member().order("a", {59: 7}), 103) == ["4"]


def test_another_partition_is_named():
    peer = Venue(elsewhere={"ZXIET": "west"}).member()
    assert pick(peer.order("a", {55: "ZXIET"}), 103, 58) == ["1 ZXIET trades in partition west"]


@pytest.mark.parametrize(
    ("listed", "root", "suffix"),
    [("XY.A", "XY.A", None), ("XY.A", "XY A", None), ("XY-B", "XY", "PRB"), ("XY+", "XY", "WS")],
)
def test_the_three_styles_of_symbol(venue, buyer, listed, root, suffix):
    venue.operate(ListSymbol(listed, previous_close=100_000))
    answer = buyer.order("a", {55: root, 65: suffix})
    assert pick(answer, 150, 55, 65) == [f"0 {root} {suffix or '-'}"]
    assert len(venue.exchange.open_orders(listed)) == 1


def test_a_repeated_cl_ord_id_is_refused_before_it_trades(buyer, seller):
    buyer.order("a", {44: "9.00"})
    seller.order("a", SELL)
    assert pick(buyer.order("a"), 150, 103) == ["8 6"]
    assert pick(buyer.cancel("a", "a") + buyer.replace("a", "a"), 35, 102) == ["9 2"] * 2
    assert seller.take() == []
    assert pick(buyer.cancel("b", "a"), 150, 44) == ["4 9.00"]
    assert pick(buyer.order("b"), 103) == ["6"]


def test_a_fill_carries_the_cl_ord_id_in_force(buyer, seller):
    buyer.order("a", {38: 300, 1: "ACCT"})
    seller.order("s", SELL)
    seller.order("t", {**SELL, 44: "10.01"})
    reports = buyer.replace("b", "a", {38: 500, 44: "10.01"}) + buyer.cancel("c", "b", {38: 500})
    assert pick(reports, *STATE, 6, 1) == [
        "a - 1 1 300 100 200 10.00 ACCT",
        "b a 5 5 500 100 400 10.00 -",
        "b - 1 1 500 200 300 10.005 -",
        "c b 4 4 500 200 0 10.005 -",
    ]


def test_a_replace_keeps_or_clears_the_minimum(buyer):
    buyer.order("a", {111: 0, 110: 50})
    reports = buyer.replace("b", "a", {111: 0}) + buyer.replace("c", "b", {110: 0})
    assert pick(reports, 150, 110, 111) == ["5 50 0", "5 - 0"]


def test_a_replace_down_to_what_has_filled_ends_the_order(venue, buyer, seller):
    buyer.order("a", {38: 300})
    seller.order("s", SELL)
    buyer.take()
    assert pick(buyer.replace("b", "a", {38: 99}), 35, 434, 102, 39) == ["9 2 2 1"]
    assert pick(buyer.replace("c", "a", {38: 100}), *STATE) == ["c a 5 5 100 100 0"]
    assert venue.open_orders()["MEMBER1"] == 0


def test_an_order_shown_whole_never_grows_past_the_max_floor_that_it_states(buyer):
    assert pick(buyer.order("a", {38: 200, 111: 200}), 111) == ["200"]
    [refused] = buyer.replace("b", "a", {38: 5000, 111: 200})
    assert refused[35] == "9" and "MaxFloor(111)" in refused[58]
    assert pick(buyer.replace("c", "a", {38: 5000, 111: 5000}), 150, 38, 111) == ["5 5000 5000"]
    assert pick(buyer.replace("d", "c", {38: 100, 111: 200}), 150, 38, 111) == ["5 100 100"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({54: 2}, "Side(54)"),
        ({55: "ZVZZT"}, "Symbol(55)"),
        ({59: 3}, "TimeInForce(59)"),
        ({59: 7}, "TimeInForce(59)"),
        ({18: "j"}, "ExecInst(18)"),
        ({47: "P"}, "Rule80A(47)"),
        ({111: 0}, "MaxFloor(111)"),
        ({7928: "AAO"}, "(7928)"),
        ({126: "20260105-16:00:00"}, "ExpireTime(126)"),
        (MARKET, "OrdType(40)"),
        ({44: None}, "Price(44)"),
        ({44: "10.001"}, "whole cents"),
        ({38: 0}, "OrderQty(38)"),
    ],
)
def test_a_refused_replace_leaves_the_order_as_it_was(buyer, fields, words):
    buyer.order("a")
    [answer] = buyer.replace("b", "a", {38: 200, **fields})
    assert pick([answer], 35, 37, 11, 41, 39, 434, 102) == ["9 CB1 b a 0 2 2"]
    assert words in answer[58]
    assert pick(buyer.cancel("c", "a"), *STATE) == ["c a 4 4 100 0 0"]


def test_cancel_rejects(buyer, seller):
    buyer.order("filled")
    seller.order("s", SELL)
    buyer.order("old")
    buyer.replace("new", "old")
    answers = buyer.cancel("1", "filled") + buyer.cancel("2", "nothing") + buyer.cancel("3", "old")
    answers += buyer.cancel("4", "new", {38: 1}) + buyer.cancel("5", "new", SELL)
    assert pick(answers, 35, 434, 11, 41, 37, 39, 102) == [
        "9 1 1 filled CB1 2 0",
        "9 1 2 nothing NONE 8 1",
        "9 1 3 old CB3 0 1",
        "9 1 4 new CB3 0 2",
        "9 1 5 new CB3 0 2",
    ]


def test_a_session_touches_only_its_own_orders(venue, buyer, seller):
    buyer.order("a")
    answers = seller.cancel("x", "a", {37: "CB1"}) + seller.replace("y", "CB1", {37: "CB1"})
    assert pick(answers, 37, 102) == ["NONE 1"] * 2
    assert (buyer.take(), venue.open_orders()["MEMBER1"]) == ([], 1)


def test_the_exchange_cancels_under_the_orders_own_id(venue, buyer):
    reports = buyer.order("ioc", {59: 3})[1:]
    buyer.order("gtt", {59: 6, 126: "20260105-16:00:00"})
    buyer.order("told")
    buyer.order("error", {59: 7})
    buyer.order("day")
    venue.operate(Cancel("CB3"))
    venue.advance(15, 52)
    reports += buyer.take()
    assert pick(buyer.cancel("x", "error") + buyer.replace("y", "error", {59: 7}), 102) == ["0"] * 2
    venue.operate(CorrectError("CB4"))
    venue.advance(17, 0)
    assert pick(reports + buyer.take(), 11, 41, 150, 39, 151, 60) == [
        f"{id} {id} 4 4 0 20260105-{time}:00.000"
        for id, time in [
            ("ioc", "15:00"), ("told", "15:00"), ("gtt", "16:00"), ("error", "20:52"),
            ("day", "21:00"),
        ]
    ]  # fmt: skip


def test_self_trade_prevention_restates_the_larger_order(buyer):
    buyer.order("big", {38: 300, 7928: "AAD"})
    reports = buyer.order("small", {**SELL, 7928: "AAD"})[1:]
    assert sorted(pick(reports, 11, 150, 39, 378, 38, 151)) == [
        "big D 0 4 200 200",
        "small 4 4 - 100 0",
    ]
    assert pick(buyer.cancel("c", "big", {38: 300}), 150) == ["4"]


def test_continuous_liquidity_codes(venue, buyer, seller):
    def codes():
        return sorted(each for each in pick(reports, 851, 9730) if each != "- -")

    reports = buyer.order("hidden", {111: 0}) + buyer.order("own", SELL)
    assert codes() == ["1 MIS", "2 TIS"]
    venue.operate(AwayQuote("ZIEXT", 99_900, 100_500))
    buyer.order("shown")
    venue.operate(Unstable("ZIEXT", QuoteSide.BID))
    reports = seller.order("quick", SELL) + buyer.take()
    assert codes() == ["1 ML", "2 TLQ"]
    seller.order("offer", {**SELL, 44: "10.06"})
    buyer.order("slid", {44: "10.06"})
    venue.operate(AwayQuote("ZIEXT", 99_900, 100_900))
    reports = buyer.take() + seller.take()
    assert codes() == ["1 ML", "9 TL"]


def test_auction_liquidity_codes():
    venue = Venue(9 * HOUR)
    buyer, seller = venue.member(), venue.member("MEMBER2")
    buyer.order("open", {59: 2})
    seller.order("open", {**SELL, 59: "M"})
    buyer.order("away", {55: "ZVZZT"})
    seller.order("away", {**SELL, 55: "ZVZZT"})
    venue.advance(10, 0)
    venue.operate(Halt("ZIEXT"))
    venue.operate(Resume("ZIEXT"))
    fills = buyer.order("halt") + seller.order("halt", SELL)
    venue.advance(15, 0)
    fills += buyer.order("close", {59: 7, **MARKET}) + seller.order("close", SELL)
    venue.advance(16, 0)
    fills = [each for each in fills + buyer.take() + seller.take() if 851 in each]
    assert sorted(pick(fills, 11, 54, 851, 9730)) == [
        "away 1 4 X", "away 2 4 X", "close 1 4 C", "close 2 4 CD", "halt 1 4 H", "halt 2 4 H",
        "open 1 4 O", "open 2 4 OD",
    ]  # fmt: skip


def test_a_bust_names_the_fill_and_leaves_the_order_as_it_was(venue, buyer, seller):
    buyer.order("a", {38: 300, 1: "ACCT"})
    seller.order("s", SELL)
    seller.order("t", {**SELL, 38: 50})
    fill = buyer.take()[1]
    venue.advance(10, 5)
    venue.operate(BreakTrade(2))
    [bust] = buyer.take()
    assert body(bust) == {
        35: "UCC", 17: bust[17], 19: fill[17], 20: "1", 37: "CB1", 11: "a", 1: "ACCT", 54: "1",
        55: "ZIEXT", 31: "10.00", 32: "50", 382: "1", 375: "IEXG", 9730: "ML",
        42: "20260105-15:00:00.000", 60: "20260105-15:05:00.000",
    }  # fmt: skip
    assert pick(seller.take(), 35, 11) == ["UCC t"]
    assert pick(buyer.cancel("c", "a"), 14) == ["150"]


def test_busts_can_be_switched_off():
    venue = Venue(trade_busts=False)
    peer = venue.member()
    peer.raw(peer.new("a") + peer.new("b", SELL))
    assert [event.NAME for event in venue.operate(BreakTrade(1))] == ["trade_break"]
    assert peer.take() == []


def test_fix42_has_its_own_on_close_types_and_no_iex_values():
    venue = Venue(dialect="fix42")
    peer = venue.member()
    reports = peer.order("moc", {40: 5, 44: None, 18: None, 59: None})
    reports += peer.order("loc", {40: "B", **SELL}) + peer.order("sys", {59: "M", 44: "9.00"})
    reports += peer.replace("loc2", "loc", {40: "B", **SELL, 44: "9.99"})
    venue.advance(16, 0)
    venue.operate(BreakTrade(1))
    reports += peer.take()
    assert sorted(pick(reports, 11, 35, 20, 150, 40)) == [
        "loc 8 0 0 B", "loc2 8 0 2 B", "loc2 8 0 5 B", "loc2 8 1 2 B", "moc 8 0 0 5",
        "moc 8 0 2 5", "moc 8 1 2 5", "sys 8 0 0 2",
    ]  # fmt: skip
    assert not any(tag in each for each in reports for tag in (18, 42, 59, 851, 9730))


def test_a_drop_copy_gets_each_report_in_its_own_dialect_and_cannot_trade():
    sessions = [
        {"comp_id": "MEMBER1", "mpid": "MEMA"},
        {"comp_id": "MEMBER2", "mpid": "MEMA", "dialect": "fix42"},
        {"comp_id": "OTHER"},
        {"comp_id": "COPY", "drop_copy_of": ["MEMBER1", "MEMBER2"]},
    ]
    venue = Venue(fix={"sessions": sessions})
    first = venue.member()
    originals = first.order("a", {115: "FIRM"}) + first.order("b", {59: 1})
    first.cancel("x", "nothing")
    venue.member("MEMBER2").order("c", {40: "B"})
    venue.member("OTHER").order("d", SELL)
    originals += first.take()
    copy = venue.connect("COPY")
    copies = copy.logon({141: "Y"})[1:]
    assert pick(copies, 11, 150, 109, 40, 59, 9730, 128) == [
        "a 0 FIRM 2 0 - -", "b 8 MEMA001 2 1 - -", "c 0 MEMA002 2 7 - -", "a 2 FIRM 2 0 ML -",
    ]  # fmt: skip
    assert pick(originals, 17) == pick(copies[:2] + copies[3:], 17)
    assert pick(copy.order("e") + copy.cancel("f", "c"), 35) == ["j", "j"]


def copied(source_dialect, copy_dialect, fields):
    sessions = [
        {"comp_id": "MEMBER1", "dialect": source_dialect},
        {"comp_id": "COPY", "drop_copy_of": ["MEMBER1"], "dialect": copy_dialect},
    ]
    venue = Venue(fix={"sessions": sessions})
    copy = venue.member("COPY")
    venue.member().order("a", fields)
    return copy.take()


@pytest.mark.parametrize(("fields", "type"), [({40: 1, 44: None}, "5"), ({40: 2}, "B")])
def test_a_stock_drop_copy_sees_that_an_order_is_for_the_close(fields, type):
    assert pick(copied("iex", "fix42", {59: 7, **fields}), 150, 40, 59) == [f"0 {type} -"]


def test_the_reject_of_an_order_with_no_size_has_the_field_that_iex_requires():
    assert pick(copied("fix42", "iex", {38: None, 152: 1000}), 150, 38) == ["8 0"]


@pytest.mark.parametrize(
    ("strict", "kind", "answer"), [(True, "FUT", "8"), (True, "CS", "0"), (False, "FUT", "0")]
)
def test_a_strict_session_trades_only_stocks(strict, kind, answer):
    order = {167: kind, 18: "i", 47: "A", 59: 0}
    assert pick(Venue(strict=strict).member().order("a", order), 150) == [answer]
