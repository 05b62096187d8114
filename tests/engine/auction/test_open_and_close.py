"""The Opening and Closing Auctions, beyond the worked examples: Rule 11.350(a) to (d), (g)."""

import pytest

from tests.engine.support import Floor, kinds, pick, refusal

PRICES = ("reference_price", "indicative_price", "book_clearing_price")
COLLAR = ("lower_collar", "collar_reference_price", "upper_collar")
IMBALANCE = ("paired_shares", "imbalance_shares", "imbalance_side")
PUBLIC = ("session", "status", "trade", "official_price", "depth", "quote", "process_complete")


@pytest.fixture
def floor():
    floor = Floor("15:00:00")
    floor.quote("10.00", "10.02")
    return floor


@pytest.mark.parametrize(
    ("away", "own", "last_sale", "collar"),
    [
        (("9.50", "10.50"), (), "9.60", ("8.50", "10.00", "11.50")),  # 5% from the midpoint
        (("9.49", "10.51"), (), "9.60", ("8.53", "9.60", "11.47")),  # too wide: the last sale
        (("9.00", "11.00"), (), "12.00", ("7.90", "11.00", "12.10")),  # held to the offer
        (("10.00", "10.00"), (), None, ("9.00", "10.00", "11.00")),  # locked is valid
        (("10.10", "10.06"), ("10.00", "10.20"), None, ("8.99", "10.10", "11.21")),  # crossed
        (("10.10", "10.06"), ("10.04", None), None, ("9.04", "10.04", "11.04")),
        (("10.30", None), (), None, ("9.27", "10.30", "11.33")),
        ((None, "9.00"), (), None, ("8.10", "9.00", "9.90")),
        ((), (), None, ("9.00", "10.00", "11.00")),  # no quote: the previous close
        ((), (), "10.1249", ("9.11", "10.12", "11.13")),
        ((), (), "0.9999", ("0.4999", "0.9999", "1.49")),  # these three as on IEX's feed
        ((), (), "29.97", ("26.98", "29.97", "32.96")),
        (("9.95", "9.96"), (), None, ("8.96", "9.955", "10.95")),
        ((), (), "0.40", ("0.0001", "0.40", "0.90")),
        (("39.00", "41.00"), (), "39.50", ("35.00", "40.00", "45.00")),  # 2.5%
        (("38.99", "41.01"), (), "39.50", ("35.04", "39.50", "44.96")),
        (("98.50", "101.50"), (), "99.00", ("88.50", "100.00", "111.50")),  # 1.5%
        (("98.49", "101.51"), (), "99.00", ("88.59", "99.00", "111.41")),
    ],
)
def test_reference_price_range_and_collar(away, own, last_sale, collar):
    floor = Floor("15:00:00")
    for place, price in zip((floor.buy, floor.sell), own, strict=False):
        if price:
            place(price, 100, price)
    floor.quote(*away)
    if last_sale:
        floor.sale(last_sale)
    floor.at("15:50:00")
    assert floor.last("auction_info", *COLLAR) == collar


def test_prices_over_no_orders_are_zero(floor):
    floor.at("15:50:00")
    assert floor.last("auction_info", *PRICES, *IMBALANCE) == ("0.00", "0.00", "0.00", 0, 0, "none")
    floor.buy("b", 100, "10.00")
    floor.at("15:50:01")
    assert floor.last("auction_info", *PRICES) == ("0.00", "10.01", "0.00")


def test_information_goes_out_each_second_from_lock_in_to_the_match(floor):
    times = pick(floor.at("16:00:01"), "auction_info", "at")
    assert times == [f"15:5{second // 60}:{second % 60:02}" for second in range(600)]


def test_the_indication_follows_a_replace_and_equals_the_match(floor):
    floor.buy("b", 300, "10.05", tif="on_close")
    floor.sell("s", 300, "10.05")
    floor.at("15:55:00")
    assert floor.last("auction_info", "indicative_price") == "10.05"
    floor.replace("s", price="10.03")
    floor.at("16:00:00")
    assert floor.last("auction_info", "indicative_price") == "10.03"
    assert floor.all("trade", "price") == ["10.03"]


def test_market_orders_then_price_then_display_then_time(floor):
    floor.buy("hidden", 100, "10.00", display=0)
    floor.buy("day", 100, "10.00")
    floor.buy("loc", 100, "10.00", tif="on_close", display=0)
    floor.buy("last", 100, "10.00")
    floor.buy("better", 100, "10.01", tif="on_close")
    floor.buy("moc", 100, tif="on_close")
    floor.sell("s", 550, tif="on_close")
    assert pick(floor.at("16:00:00"), "fill", "id", "qty") == [
        ("moc", 100), ("better", 100), ("day", 100), ("loc", 100), ("last", 100), ("hidden", 50),
        ("s", 550),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("changes", "winner"),
    [([{"qty": 100}], "a"), ([{"qty": 300}], "b"), ([{"price": "9.99"}, {"price": "10.01"}], "b")],
)
def test_what_loses_time_priority_on_the_auction_book(floor, changes, winner):
    floor.buy("a", 200, "10.01", tif="on_close")
    floor.buy("b", 200, "10.01", tif="on_close")
    floor.sell("s", 100, tif="on_close")
    for change in changes:
        floor.replace("a", **change)
    floor.at("16:00:00")
    assert floor.fills() == {winner: 100, "s": 100}


def test_reserve_shares_take_part_so_the_book_does_not_end_crossed():
    floor = Floor("09:00:00")
    floor.sell("reserve", 1000, "10.00", tif="sys", display=100)
    floor.buy("b", 800, "10.05")
    floor.at("09:30:00")
    assert floor.all("fill", "id", "qty") == [("b", 800), ("reserve", 800)]
    assert floor.last("quote", "bid", "ask", "ask_size") == (None, "10.00", 100)


def test_an_order_queued_for_the_open_hides_its_reserve_and_expires():
    floor = Floor("09:00:00")
    floor.buy("reserve", 1000, "10.00", display=200)
    floor.sell("s", 300, "10.00", tif="on_open")
    assert floor.all("depth") == []
    floor.at("16:00:00")
    assert floor.all("depth", "at", "size") == [("09:30:00", 200), ("16:00:00", 0)]
    assert floor.all("canceled", "id", "qty", "reason") == [("reserve", 700, "expired")]


def test_modifiers_are_ignored_in_the_match_and_enforced_after_it():
    floor = Floor("09:00:00")
    floor.buy("min", 900, "10.00", display=0, min_qty=500, agid="A1")
    floor.sell("moo", 100, tif="on_open", agid="A1")
    floor.at("09:30:00")
    floor.sell("small", 100, "10.00", tif="ioc", member="MEMB")
    floor.sell("own", 800, "10.00", tif="ioc", agid="A1N")
    assert floor.fills() == {"min": 100, "moo": 100}
    assert floor.last("canceled", "id", "reason") == ("own", "anti_internalization")


def test_lock_in_spares_pegs_and_the_continuous_book():
    floor = Floor("09:29:55")
    assert refusal(floor.buy("peg", 100, peg="midpoint")) is None
    assert refusal(floor.buy("ioc", 100, peg="midpoint", tif="ioc")) == "peg_not_accepted"
    assert refusal(floor.buy("sys", 100, "11.50", tif="sys")) is None
    assert refusal(floor.replace("peg", qty=200)) is None
    assert refusal(floor.cancel("peg")) is None


def test_only_on_close_orders_are_corrected_and_the_venue_can_ask_what_is_locked(floor):
    floor.buy("day", 100, "10.00")
    floor.buy("moc", 100, tif="on_close")
    assert not floor.exchange.locked_in("moc")
    floor.at("15:50:00")
    assert floor.exchange.locked_in("moc") and not floor.exchange.locked_in("day")
    assert refusal(floor.run("correct_error", id="day")) == "not_on_close"


def test_an_order_that_expires_at_the_match_takes_part_in_it(floor):
    floor.buy("gtt", 200, "10.00", tif="gtt", expire="16:00:00")
    floor.sell("s", 100, tif="on_close")
    floor.at("16:00:00")
    assert floor.fills() == {"gtt": 100, "s": 100}
    assert floor.all("canceled", "id", "qty") == [("gtt", 100)]


def test_what_survives_the_close(floor):
    for tif in ("day", "gtx", "sys", "on_close"):
        floor.buy(tif, 100, "9.90", tif=tif)
    floor.at("16:00:00")
    assert set(floor.resting()) == {"gtx", "sys"}


def test_the_order_of_events_at_the_open_and_the_close():
    floor = Floor("09:00:00")
    floor.do("list", "ZEXIT", previous_close="10.00")
    for symbol in ("ZIEXT", "ZEXIT"):
        for tif in ("on_open", "on_close"):
            floor.do("order", symbol, id=f"b{symbol}{tif}", side="buy", qty=100, tif=tif)
            floor.do("order", symbol, id=f"s{symbol}{tif}", side="sell", qty=100, tif=tif)
    assert [kind for kind in kinds(floor.at("09:30:00")) if kind in PUBLIC] == [
        "session", *["trade", "process_complete"] * 2, *["official_price"] * 2, *["quote"] * 2,
    ]  # fmt: skip
    assert [kind for kind in kinds(floor.at("16:00:00")) if kind in PUBLIC] == [
        "session", *["trade", "quote", "official_price", "process_complete"] * 2,
    ]  # fmt: skip


def test_with_no_trade_all_day_both_official_prices_are_the_previous_close(floor):
    floor.sale("10.50")
    floor.at("16:00:00")
    assert floor.all("official_price", "at", "kind", "price") == [
        ("16:00:00", "open", "10.00"),
        ("16:00:00", "close", "10.00"),
    ]


def test_an_odd_lot_closing_auction_can_be_the_official_open_too(floor):
    floor.cross("10.01", qty=10, tif="on_close")
    floor.at("16:00:00")
    assert floor.all("official_price", "kind", "price") == [("open", "10.01"), ("close", "10.01")]


def test_short_sales_left_out_are_left_out_of_the_information(floor):
    floor.do("short_sale_test", on=True)
    floor.buy("b", 300, "10.01", tif="on_close")
    floor.buy("bid", 500, "10.00", tif="on_close")
    for id, qty in (("first", 200), ("second", 200), ("behind", 50)):
        floor.order(id, "sell_short", qty, tif="on_close")
    floor.order("exempt", "sell_short_exempt", 50, tif="on_close")
    floor.at("16:00:00")
    assert floor.last("auction_info", "indicative_price", *IMBALANCE) == ("10.01", 250, 50, "buy")
    assert floor.fills() == {"b": 250, "first": 200, "exempt": 50}


def test_with_no_bid_no_short_sale_is_left_out():
    floor = Floor("15:00:00")
    floor.do("short_sale_test", on=True)
    floor.buy("b", 100, "9.50", tif="on_close")
    floor.order("s", "sell_short", 100, tif="on_close")
    floor.at("16:00:00")
    assert floor.fills() == {"b": 100, "s": 100}


def test_an_auction_may_trade_through_the_away_quote(floor):
    floor.cross("10.50", tif="on_close")
    assert pick(floor.at("16:00:00"), "trade", "price", "exempt") == [("10.50", True)]


@pytest.mark.parametrize(
    ("away", "close"),
    [(("25.20", "25.10"), "25.20"), (("24.90", "24.80"), "25.25")],
    ids=["2.5%, so the last sale", "5%, so this exchange's midpoint"],
)
def test_the_maximum_percentage_goes_by_the_nbbos_midpoint(away, close):
    floor = Floor("15:00:00", previous_close="25.20")
    floor.buy("bid", 100, "24.50")  # 2.97% from this exchange's own midpoint
    floor.sell("offer", 100, "26.00")
    floor.quote(*away)
    floor.buy("b", 100, tif="on_close")
    floor.sell("s", 100, tif="on_close")
    assert pick(floor.at("16:00:00"), "trade", "price") == [close]
