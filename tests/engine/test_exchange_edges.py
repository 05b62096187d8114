"""The engine's entry point and its snapshots."""

from dataclasses import asdict, astuple

import pytest

from crossbook.engine.exchange import Exchange
from crossbook.engine.phases import Phase
from crossbook.engine.rules import Rules
from crossbook.inputs.values import parse_time
from tests.engine.support import DAY, EARLY_CLOSE, Floor, kinds, pick, refusal


def test_the_bells_ring_once_each_and_an_early_close_moves_only_one():
    assert Floor("18:00:00", day=EARLY_CLOSE, listed=False).all("session", "at", "session") == [
        ("07:00:00", "start_of_messages"),
        ("08:00:00", "pre_market"),
        ("09:30:00", "regular"),
        ("13:00:00", "post_market"),
        ("17:00:00", "closed"),
        ("17:00:00", "end_of_messages"),
    ]


def test_time_cannot_go_back():
    with pytest.raises(ValueError, match="cannot go back"):
        Floor("08:00:00").at("07:59:59.999999999")


def test_a_refusal_names_the_command_and_its_symbol():
    floor = Floor()
    fields = ("do", "symbol", "reason")
    for do in ("halt", "run_auction"):
        assert pick(floor.do(do, "NONE"), "command_rejected", *fields) == [
            (do, "NONE", "unknown_symbol")
        ]
    assert pick(floor.do("list"), "command_rejected", "symbol") == ["ZIEXT"]
    assert floor.run("wait") == []


@pytest.mark.parametrize("do", ["cancel", "replace", "correct_error"])
def test_an_order_must_be_known_and_open_to_be_changed(do):
    floor = Floor("09:00:00")
    assert refusal(floor.run(do, id="b")) == "unknown_order"
    floor.buy("b", 100, tif="on_close")
    floor.cancel("b")
    assert pick(floor.run(do, id="b"), "cancel_rejected", "symbol", "reason") == [
        ("ZIEXT", "order_finished")
    ]


def test_the_venue_can_ask_about_any_order_or_symbol():
    floor = Floor("09:00:00")
    floor.buy("live", 100, "9.00", tif="sys")
    floor.buy("queued", 100, "9.00")
    exchange = floor.exchange
    assert [exchange.on_continuous_book(id) for id in ("live", "queued", "none")] == [
        True, False, False,
    ]  # fmt: skip
    assert not exchange.locked_in("none") and exchange.open_orders("NONE") == []
    assert exchange.next_timer() == parse_time("09:28:00")


@pytest.mark.parametrize("held", ["ZIEXT", "ZEXIT"])
def test_a_command_for_all_symbols_is_refused_only_if_it_fits_none(held):
    floor = Floor("09:00:00")
    floor.do("list", "ZEXIT", previous_close="10.00")
    assert refusal(floor.run("run_auction")) == "wrong_phase"
    floor.do("hold", held)
    floor.at("09:31:00")
    events = floor.run("run_auction")
    assert refusal(events) is None and pick(events, "process_complete", "symbol") == [held]


@pytest.mark.parametrize(("auction", "moved"), [("opening", "ZIEXT"), ("opening_process", "ZVZZT")])
def test_the_opening_auction_and_the_opening_process_are_moved_apart(auction, moved):
    floor = Floor("09:00:00")
    floor.do("list", "ZVZZT", listed=False)
    floor.run("reschedule", auction=auction, match="09:40:00")
    assert pick(floor.at("09:40:00"), "process_complete", "symbol", at="09:40:00") == [moved]


def test_a_command_for_all_symbols_is_refused_if_there_are_none_of_its_kind():
    assert refusal(Floor().run("reschedule", auction="opening_process")) == "no_such_auction"


def test_a_command_that_names_a_symbol_leaves_the_others_alone():
    floor = Floor("09:00:00")
    floor.do("list", "ZEXIT")
    floor.do("reschedule", "ZEXIT", auction="opening")
    assert [state.match_at for state in floor.exchange.states()] == [parse_time("09:30:00"), 0]


@pytest.mark.parametrize("until", ["09:30:00", "09:45:00"])
def test_each_open_puts_its_own_prices_and_quotes_last(until):
    floor = Floor("09:00:00")
    floor.do("list", "ZVZZT", listed=False)
    floor.do("reschedule", "ZVZZT", auction="opening_process", match="09:40:00")
    floor.cross("10.00")
    floor.at(until)
    opening = [event for event in floor.events if event["at"] == "09:30:00"]
    assert kinds(opening)[-3:] == ["process_complete", "official_price", "quote"]
    times = [event["at"] for event in floor.events]
    assert times == sorted(times)


def test_a_trade_is_broken_once_and_only_before_the_day_ends():
    floor = Floor("09:00:00", listed=False)
    floor.cross("10.10", tif="sys")
    floor.cross("10.20", 200, tif="sys")
    for trade_id in (0, -1, 3):
        assert refusal(floor.run("break_trade", trade_id=trade_id)) == "unknown_trade"
    events = floor.run("break_trade", trade_id=2)
    assert pick(events, "trade_break", "symbol", "trade_id", "qty") == [("ZIEXT", 2, 200)]
    assert kinds(floor.run("break_trade", trade_id=2)) == ["command_rejected"]
    floor.at("17:00:00")
    assert refusal(floor.run("break_trade", trade_id=1)) == "market_closed"


def test_a_snapshot_of_a_symbol_gives_each_of_its_figures():
    floor = Floor("10:00:00")
    floor.cross("10.10")
    floor.sale("10.20")
    floor.quote("9.80", "10.40")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.buy("b", 200, "9.90")
    floor.sell("s", 300, "10.30")
    assert asdict(floor.state()) == {
        "symbol": "ZIEXT", "listed": True, "phase": "regular", "status": "trading",
        "reason": "normal", "held": False, "auction": "closing",
        "match_at": parse_time("16:00:00"), "bid": 99_000, "bid_size": 200, "ask": 103_000,
        "ask_size": 300, "away_bid": 98_000, "away_ask": 104_000, "last_sale": 102_000,
        "previous_close": 100_000, "official_open": 101_000, "official_close": 0,
        "lower_band": 90_000, "upper_band": 110_000, "limit_state": False,
        "straddle_state": False, "short_sale_test": False, "round_lot": 100,
    }  # fmt: skip
    floor.do("reschedule", auction="closing")
    assert (floor.state().auction, floor.state().match_at) == ("closing", 0)
    floor.at("16:00:00")
    assert (floor.state().auction, floor.state().official_close) == (None, 101_000)


@pytest.mark.parametrize(("side", "price"), [("buy", "9.60"), ("sell", "10.40")])
def test_our_own_quote_inside_the_bands_ends_a_straddle_state(side, price):
    floor = Floor("10:00:00")
    floor.do("bands", lower="9.50", upper="10.50")
    floor.quote(*(("9.40", "10.00") if side == "buy" else ("10.00", "10.60")))
    floor.order("o", side, 100, price)
    assert not floor.state().straddle_state


@pytest.mark.parametrize(
    ("listing", "auction"),
    [
        ({}, "opening"),
        ({"listed": False}, "opening_process"),
        ({"halted": "ipo_deferred"}, "closing"),
    ],
)
def test_a_snapshot_names_the_next_auction(listing, auction):
    assert Floor(**listing).state().auction == auction


def test_a_snapshot_of_orders_is_oldest_first_and_shows_only_what_the_public_sees():
    floor = Floor("10:00:00")
    floor.quote("10.00", "10.04")
    floor.sell("moc", 100, tif="on_close")
    floor.buy("res", 500, "10.10", display=200, member="MEMB", tif="gtx")
    floor.sell("taker", 50, "10.03")  # the reserve is at the midpoint, so it fills first
    floor.sell("peg", 100, peg="primary")
    rows = [astuple(order) for order in floor.exchange.open_orders("ZIEXT")]
    assert {row[12:] for row in rows} == {(False, False, None, 0, 0)}  # no later order's terms
    assert [row[:12] for row in rows] == [
        ("moc", "ZIEXT", "MEMA", "sell", 100, 100, 0, 0, 0, "on_close", None, "closing"),
        ("res", "ZIEXT", "MEMB", "buy", 500, 450, 101_000, 100_300, 200, "gtx", None, "continuous"),
        ("peg", "ZIEXT", "MEMA", "sell", 100, 100, 0, 100_500, 0, "day", "primary", "continuous"),
    ]  # fmt: skip


def test_with_no_symbol_the_first_bell_starts_the_messages():
    events = Exchange(DAY, Rules()).advance(parse_time("08:00:00"))
    assert [event.session for event in events] == ["start_of_messages", "pre_market"]


@pytest.mark.parametrize("expire", ["09:10:00", "09:10:01", "10:00:00"])
def test_a_rescheduled_open_is_in_the_same_order_and_complete_before_anything_else(expire):
    floor = Floor("09:00:00")
    floor.do("list", "ZEXIT", previous_close="10.00")
    floor.run("reschedule", auction="opening", match="09:10:00")
    for symbol in ("ZIEXT", "ZEXIT"):
        floor.cross("10.00", symbol=symbol)
    floor.buy("gtt", 100, "9.00", tif="gtt", expire=expire, display=0)
    floor.at("09:09:59")
    assert kinds(floor.at("09:11:00"))[:12] == [
        *["trade", "fill", "fill", "process_complete"] * 2, *["official_price"] * 2, *["quote"] * 2,
    ]  # fmt: skip


def test_a_symbols_phase_follows_the_day_and_an_unlisted_one_has_none():
    floor = Floor("08:30:00")
    assert floor.exchange.phase("ZIEXT") is Phase.PRE_MARKET
    floor.at("10:00:00")
    assert floor.exchange.phase("ZIEXT") is Phase.REGULAR
    assert floor.exchange.phase("NONE") is None
