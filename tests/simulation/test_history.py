"""A capture as the market. Each expected book is worked out from the messages, by hand."""

import random

import pytest

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.terms import Auction
from crossbook.engine.times import time_of_day
from crossbook.marketdata import messages
from crossbook.marketdata.protocols import Protocol
from tests.simulation.support import (
    REFUSALS,
    directory,
    history,
    information,
    level,
    quote,
    status,
    trade,
    unix,
)

BOOK = [level("10:00:00", "bid", "10.00", 300), level("10:00:00", "ask", "10.05", 300)]
CROSS = 0x18


def order(run, id, side, qty, price=None, **fields):
    return run.order(id, side, qty, price, symbol="AAA", **fields)


def updates(run):
    return [(each.buy, each.price, each.size) for each in run.events("depth")]


def test_with_no_member_every_level_update_comes_back(tmp_path):
    chance, book, recorded = random.Random(1), {}, []
    for number in range(1_500):
        side, cents = chance.choice([("bid", -1), ("ask", 1)])
        price = f"{(5_000 + cents * chance.randint(1, 12)) / 100:.2f}"
        size = chance.choice([0, 0, 7, 100, 250, 900])
        if book.get((side, price), 0) != size:
            book[side, price] = size
            recorded.append(level(f"10:00:00.{number:04}", side, price, size))
    run = history(tmp_path, recorded)
    run.until("11:00:00")
    assert updates(run) == [(each.side == "8", each.price, each.size) for each in recorded]
    assert run.events("trade", *REFUSALS) == []


def test_a_level_that_moves_is_one_event_even_through_the_other_side(tmp_path):
    move = [
        level("10:00:01", "bid", "10.06", 200, complete=0),
        level("10:00:01", "bid", "10.00", 0, complete=0),
        level("10:00:01", "ask", "10.05", 0, complete=0),
        level("10:00:01", "ask", "10.09", 100),
    ]
    run = history(tmp_path, BOOK + move)
    run.until("10:00:01")
    assert run.book("AAA") == {100_600: 200, -100_900: 100}
    assert len(run.commands("replace")) == 2 and not run.events("trade")


def test_a_locked_record_does_not_trade_with_itself(tmp_path):
    lock = [level("10:00:01", "bid", "10.05", 100), level("10:00:02", "bid", "10.05", 0)]
    run = history(tmp_path, BOOK + lock)
    run.until("10:00:01")
    assert run.book("AAA") == {100_000: 300, 100_500: 100}
    run.until("10:00:02")
    assert run.book("AAA") == {100_000: 300, -100_500: 300} and not run.events("trade")


def test_time_only_moves_forward(tmp_path):
    run = history(tmp_path, [*BOOK, level("09:59:59.87", "bid", "5.00", 100, symbol="BBB")])
    run.until("10:00:00")
    assert run.book("BBB") == {50_000: 100}


def test_a_member_joins_the_queue_and_is_filled_when_real_trades_reach_it(tmp_path):
    later = [
        level("10:00:02", "bid", "10.00", 800),  # 500 join behind the member
        level("10:00:03", "bid", "10.00", 600),  # and it is those who cancel
        trade("10:00:04", "10.00", 250),
        level("10:00:04", "bid", "10.00", 350),
        trade("10:00:05", "10.00", 120),
        level("10:00:05", "bid", "10.00", 230),
    ]
    run = history(tmp_path, BOOK + later)
    run.until("10:00:01")
    order(run, "m", "buy", 100, "10.00")
    run.until("10:00:04")
    assert run.filled("m") == 0
    run.until("10:00:05")
    assert run.filled("m") == 70
    assert run.book("AAA")[100_000] == 230 + 30


@pytest.mark.parametrize("protocol", [Protocol.DEEP, Protocol.TOPS])
def test_real_liquidity_is_taken_once_only(tmp_path, protocol):
    recorded = [
        *BOOK,
        level("10:00:02", "ask", "10.04", 100),
        level("10:00:03", "ask", "10.04", 0),
        level("10:00:04", "ask", "10.05", 400),
        level("10:00:06", "ask", "10.05", 0),
        level("10:00:07", "ask", "10.05", 500),
    ]
    if protocol is Protocol.TOPS:
        offers = [(0, 5, 300), (2, 4, 100), (3, 5, 300), (4, 5, 400), (6, 6, 100), (7, 5, 500)]
        recorded = [quote(f"10:00:0{s}", "10.00", 300, f"10.0{c}", size) for s, c, size in offers]
    run = history(tmp_path, recorded, protocol)
    for second, expected in ((1, 300), (3, 0), (5, 100), (8, 500)):
        run.until(f"10:00:0{second}")
        order(run, f"m{second}", "buy", 1_000, "10.05", tif="ioc")
        assert run.filled(f"m{second}") == expected


def test_a_trade_that_meets_no_level_is_a_sale_elsewhere_unless_a_member_is_there(tmp_path):
    hidden = [trade(f"10:00:0{s}", price, 100) for s, price in ((1, "10.02"), (3, "10.02"))]
    run = history(tmp_path, [*BOOK, *hidden, trade("10:00:05", "10.025", 100)])
    run.until("10:00:02")
    assert not run.events("trade") and run.state("AAA").last_sale == 100_200
    order(run, "inside", "sell", 100, "10.02")
    run.until("10:00:04")
    order(run, "peg", "buy", 300, peg="midpoint")
    run.until("10:00:05")
    assert [(each.qty, each.price) for each in run.events("trade")] == [
        (100, 100_200),
        (100, 100_250),
    ]
    assert run.book("AAA") == {100_000: 300, -100_500: 300}


def test_a_recorded_order_that_crosses_a_member_fills_it(tmp_path):
    run = history(tmp_path, [*BOOK, level("10:00:02", "ask", "10.02", 500)])
    run.until("10:00:01")
    order(run, "m", "buy", 200, "10.03")
    run.until("10:00:02")
    assert run.filled("m") == 200 and run.book("AAA")[-100_200] == 300


def test_a_refilled_reserve_order_goes_behind_the_member(tmp_path):
    run = history(tmp_path, [*BOOK, *(trade(f"10:00:0{s}", "10.00", 300) for s in (2, 3))])
    run.until("10:00:01")
    order(run, "m", "buy", 100, "10.00")
    run.until("10:00:02")
    assert (run.filled("m"), run.book("AAA")[100_000]) == (0, 400)
    run.until("10:00:03")
    assert (run.filled("m"), run.book("AAA")[100_000]) == (100, 300)


def test_a_recorded_break_breaks_the_trade_here(tmp_path):
    broken = messages.TradeBreak(0, unix("10:05:00"), "AAA", 100, 100_000, 77)
    run = history(tmp_path, [*BOOK, trade("10:00:01", "10.00", 100, trade_id=77), broken])
    run.until("10:05:00")
    assert [each.trade.trade_id for each in run.events("trade_break")] == [1]


def test_deep_plus_keeps_each_orders_own_place(tmp_path):
    def at(second):
        return unix(f"10:00:0{second}")

    recorded = [
        messages.AddOrder("8", at(0), "AAA", 1, 100, 100_000),
        messages.AddOrder("8", at(0), "AAA", 2, 400, 100_000),
        messages.AddOrder("8", at(2), "AAA", 3, 500, 100_000),
        messages.OrderDelete(at(3), "AAA", 1),  # ahead of the member
        messages.OrderModify(1, at(3), "AAA", 2, 300, 100_000),  # smaller, and still ahead
        messages.OrderExecuted(0, at(4), "AAA", 2, 200, 100_000, 1),
        messages.OrderModify(0, at(5), "AAA", 2, 100, 100_000),  # now at the back
        messages.OrderExecuted(0, at(6), "AAA", 3, 100, 100_000, 2),
        messages.ClearBook(at(7), "AAA"),
    ]
    run = history(tmp_path, recorded, Protocol.DEEP_PLUS)
    run.until("10:00:01")
    order(run, "m", "buy", 100, "10.00")
    run.until("10:00:05")
    assert (run.filled("m"), run.book("AAA")) == (0, {100_000: 700})
    run.until("10:00:06")
    assert (run.filled("m"), run.book("AAA")) == (100, {100_000: 500})
    run.until("10:00:07")
    assert run.book("AAA") == {}


def test_tops_1_5_halts_by_its_quotes_flag(tmp_path):
    recorded = [
        quote("10:00:00", "10.00", 300, "10.05", 300),
        quote("10:01:00", 0, 0, 0, 0, flags=0x80),
        quote("10:02:00", "12.00", 100, "12.05", 200),
    ]
    run = history(tmp_path, recorded, Protocol.TOPS_1_5)
    run.until("10:02:00")
    assert [each.status for each in run.events("status")] == ["halted", "trading"]
    assert run.book("AAA") == {120_000: 100, -120_500: 200}


def test_the_close_is_published_as_recorded_and_matches_at_the_recorded_price(tmp_path):
    recorded = [
        directory("07:30:00"),
        information("15:50:00.01", "C", "16:00:00", "10.00", 5_000, 2_000, "B"),
        information("15:58:00.01", "C", "16:00:00", "10.00", 6_000, 300, "S"),
        trade("16:00:00.4", "10.02", 7_000, CROSS),
    ]
    run = history(tmp_path, recorded)
    run.until("15:45:00")
    run.until("15:57:00")
    first = run.events("auction_info", auction=Auction.CLOSING)[0]
    assert (first.at, first.paired_shares, first.imbalance_shares, first.imbalance_side) == (
        *(time_of_day(15, 50), 5_000, 2_000, "buy"),
    )
    order(run, "m", "sell", 100, "9.90", tif="on_close")
    run.until("16:00:01")
    assert [(each.qty, each.price) for each in run.events("trade")] == [(7_000, 100_200)]
    assert run.filled("m") == 100 and run.events(*REFUSALS) == []


def test_a_halt_auction_is_extended_and_reopens_as_recorded(tmp_path):
    recorded = [
        directory("07:30:00"),
        status("11:00:00.5", "H", "T1"),
        status("11:10:00.1", "O", "T2"),
        information("11:10:00.1", "H", "11:15:00", "12.00", 400),
        information("11:15:00.1", "H", "11:16:00", "12.00", 900, extension=1),
        status("11:16:00.2", "T"),
        trade("11:16:00.2", "12.10", 1_000, CROSS),
        level("11:16:00.2", "bid", "12.05", 100),
    ]
    run = history(tmp_path, recorded)
    run.until("11:17:00")
    (cross,) = run.events("trade", cross=Auction.HALT)
    assert (cross.at, cross.qty, cross.price) == (time_of_day(11, 16), 1_000, 121_000)
    assert run.book("AAA") == {120_500: 100} and run.events(*REFUSALS) == []


def test_a_pause_has_the_recorded_collars(tmp_path):
    collars = (95_000, 90_300, 105_000)  # the lower band, 5% below it, and the upper band
    recorded = [
        directory("07:30:00"),
        status("11:00:00.7", "P"),
        information("11:00:00.7", "V", "11:05:01", "9.40", 400, collars=collars),
        status("11:05:01.1", "T"),
        trade("11:05:01.1", "9.40", 400, CROSS),
    ]
    run = history(tmp_path, recorded)
    run.until("11:06:00")
    last = run.events("auction_info", auction=Auction.VOLATILITY)[-1]
    assert (last.collar_reference_price, last.lower_collar, last.upper_collar) == collars
    assert [each.price for each in run.events("trade", cross=Auction.VOLATILITY)] == [94_000]


def test_a_symbol_listed_elsewhere_opens_at_its_recorded_cross(tmp_path):
    recorded = [level("09:00:00", "bid", "10.00", 100), trade("09:30:01.5", "10.07", 900, CROSS)]
    run = history(tmp_path, recorded)
    run.until("09:10:00")
    order(run, "m", "buy", 100)
    run.until("09:31:00")
    assert [(each.qty, each.price) for each in run.events("trade")] == [(900, 100_700)]
    assert run.filled("m") == 100


def test_the_round_lot_comes_from_the_list_or_is_inferred(tmp_path):
    recorded = [
        level("10:00:00", "bid", "300.00", 40, symbol="DEAR"),
        level("10:00:00", "bid", "300.00", 40, symbol="KNOWN"),
        level("10:00:00", "bid", "240.00", 40),
        trade("10:00:01", "240.10", 40, flags=0),
    ]
    run = history(tmp_path, recorded, known=[ListSymbol("KNOWN", True, 2_990_000, 0, 10)])
    run.until("10:00:00")
    assert (run.state("AAA").round_lot, run.state("AAA").bid) == (100, 0)
    run.until("10:00:01")
    assert [run.state(name).round_lot for name in ("DEAR", "KNOWN", "AAA")] == [40, 10, 40]
    assert run.state("AAA").bid == 2_400_000
    assert (run.state("KNOWN").previous_close, run.state("KNOWN").listed) == (2_990_000, False)


def test_a_first_price_far_from_the_market_does_not_set_the_order_collar(tmp_path):
    stub = level("09:59:00", "bid", "0.01", 100)
    run = history(tmp_path, [stub, *BOOK])
    run.until("10:00:00")
    order(run, "m", "buy", 100)
    assert run.book("AAA") == {100: 100, 100_000: 300, -100_500: 200}


def test_a_test_days_own_sessions_are_kept_even_on_a_saturday(tmp_path):
    saturday = 5 * time_of_day(24)
    bells = {"S": "11:05:00", "R": "11:07:00.02", "M": "11:10:00.01", "E": "11:12:00"}
    recorded = [messages.SystemEvent(bell, unix(time) + saturday) for bell, time in bells.items()]
    run = history(tmp_path, recorded)
    run.until("12:00:00")
    assert run.exchange.day.date == "2026-01-10"
    rung = {each.session: each.at for each in run.events("session")}
    assert (rung["regular"], rung["post_market"]) == (time_of_day(11, 7), time_of_day(11, 10))
