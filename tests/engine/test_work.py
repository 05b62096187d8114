"""What one command may cost: the limits on it, and the count by which the venue shares its time."""

import random

import pytest

from crossbook.engine.book.order import Order
from crossbook.engine.book.side import BookSide
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.rules import Rules
from crossbook.engine.terms import Side
from tests.engine.support import Floor, pick


def quoted(**limits):
    floor = Floor("10:00:00", rules=Rules(**limits))
    floor.quote("9.90", "10.10")
    return floor


@pytest.mark.parametrize(
    ("qty", "tif", "filled", "canceled"),
    [
        (5, "day", 5, []),
        (6, "day", 5, [(1, "match_limit")]),
        (5, "fok", 5, []),
        (6, "fok", 0, [(6, "match_limit")]),
    ],
)
def test_an_order_matches_only_so_many_times(qty, tif, filled, canceled):
    floor = quoted(max_matches_at_once=5)
    floor.sell("reserve", 1_000, "10.00", display=1)
    assert pick(floor.buy("b", qty, "10.00", tif=tif), "canceled", "qty", "reason") == canceled
    assert floor.fills().get("b", 0) == filled
    assert len(pick(floor.buy("next", 5, "10.00"), "trade")) == 5


def test_anti_internalization_counts_as_matching():
    floor = quoted(max_matches_at_once=3)
    for id in "abcde":
        floor.sell(id, 100, "10.00", agid="A1O", member="M")
    canceled = pick(floor.buy("x", 100, "10.00", agid="A1O", member="M"), "canceled", "id")
    assert canceled == ["a", "b", "c", "x"]


def test_each_order_that_an_auction_releases_may_match_once():
    floor = Floor("09:00:00", rules=Rules(max_matches_at_once=2), listed=False)
    floor.quote("9.90", "10.10")
    for number in range(6):  # these sit out the cross, and then enter one by one
        floor.buy(f"b{number}", 100, "10.00", display=0, min_qty=100)
        floor.sell(f"s{number}", 100, "10.00", display=0, min_qty=100)
    assert pick(floor.at("09:30:00"), "trade", "qty") == [100] * 6


@pytest.mark.parametrize(("wall", "outcome"), [(3, "fill"), (4, "canceled")])
def test_an_order_passes_over_only_so_many_minimum_quantities(wall, outcome):
    floor = quoted(max_passes_at_once=3)
    for number in range(wall):
        floor.buy(f"w{number}", 500, peg="midpoint", min_qty=500)
    floor.buy("small", 100, peg="midpoint")
    events = floor.sell("s", 100, "10.00")
    assert [event["event"] for event in events if event.get("id") == "s"] == ["accepted", outcome]
    assert pick(events, "canceled", "reason") == ["pass_limit"] * (outcome == "canceled")


def test_a_used_up_limit_cancels_no_repriced_peg_and_bounds_the_work():
    floor = quoted(max_passes_at_once=100)
    for number in range(50):
        floor.buy(f"b{number}", 500, peg="midpoint", min_qty=500, min_qty_mode="aon_remaining")
    for number in range(50):
        floor.sell(f"s{number}", 100, peg="midpoint")
    before = floor.exchange.work_done
    assert pick(floor.quote("9.92", "10.10"), "canceled") == []
    assert set(floor.resting().values()) == {10.01} and len(floor.resting()) == 100
    assert floor.exchange.work_done - before < 50 * 50


def test_failed_trials_are_bounded_and_leave_other_orders_their_matches():
    floor = quoted(max_matches_at_once=40, max_passes_at_once=4_000)
    for number in range(30):
        floor.sell(f"s{number}", 100, "10.01", display=0)
    for number in range(30):
        floor.buy(f"b{number}", 5_000, peg="midpoint", min_qty=5_000, min_qty_mode="composite")
    floor.buy("plain", 200, peg="midpoint")
    before = floor.exchange.work_done
    assert pick(floor.quote("9.92", "10.10"), "fill", "id", liquidity="added") == ["s0", "s1"]
    assert floor.exchange.work_done - before < 2 * 4_000  # and not 30 trials of 30 matches


def test_trials_that_succeed_deep_in_a_queue_of_pegs_are_bounded_too():
    floor = quoted(max_passes_at_once=1_000)
    for number in range(120):
        floor.buy(f"p{number}", 100, "9.95" if number < 100 else "9.99", peg="discretionary")
    for number in range(20):
        floor.sell(f"s{number}", 100, peg="midpoint", min_qty=100, min_qty_mode="composite")
    assert 0 < len(pick(floor.quote("9.90", "10.08"), "trade")) < 10
    assert floor.all("canceled") == []


@pytest.mark.parametrize(("bids", "reasons"), [(3, set()), (9, {"repricing_limit"})])
def test_an_open_reprices_only_so_often(bids, reasons):
    floor = Floor("09:00:00", rules=Rules(max_repricings_at_once=35))
    floor.quote("9.90", "10.10")
    for number in range(10):
        floor.buy(f"p{number}", 100, peg=("midpoint", "discretionary")[number % 2])
    for number in range(bids):
        floor.buy(f"b{number}", 100, f"9.{91 + number}")
    assert set(pick(floor.at("09:30:00"), "canceled", "reason")) == reasons
    assert all(f"b{number}" in floor.resting() for number in range(bids))


def test_a_side_has_only_so_many_sliding_orders():
    floor = quoted(max_sliding_orders=2)
    outcomes = [pick(floor.buy(id, 100, "10.20"), "canceled", "reason") for id in "abc"]
    assert outcomes == [[], [], ["sliding_limit"]]
    floor.buy("at its limit", 100, "10.09")
    floor.cancel("a")
    floor.buy("d", 100, "10.20")
    assert floor.resting() == {"b": 10.09, "at its limit": 10.09, "d": 10.09}


@pytest.mark.parametrize("tif", ["day", "on_close"])
def test_a_full_side_takes_only_its_own_prices_and_those_near_the_market(tif):
    floor = quoted(max_price_levels=2)
    for id, price in enumerate(["5.00", "6.00", "7.00", "6.00", "9.00", "8.99"]):
        floor.buy(str(id), 100, price, tif=tif)
    floor.replace("3", price="4.00")
    assert floor.all("canceled", "id", reason="price_level_limit") == ["2", "5", "3"]


@pytest.mark.parametrize(("seconds_apart", "pegs_left"), [(1, 10), (0, 0)])
def test_the_expiries_of_one_second_share_the_limit_on_repricing(seconds_apart, pegs_left):
    floor = quoted(max_repricings_at_once=25)
    for n in range(8):
        expire = f"10:01:0{n * seconds_apart}.00{n}"
        floor.buy(f"b{n}", 100, f"9.{99 - n}", tif="gtt", expire=expire)
    for number in range(10):
        floor.buy(f"p{number}", 100, peg=("primary", "discretionary")[number % 2])
    floor.at("10:02:00")
    assert len(floor.resting()) == pegs_left


def test_past_the_limit_on_repricing_a_member_with_few_pegs_keeps_them():
    floor = quoted(max_repricings_at_once=2_000)
    for n in range(3):
        floor.buy(f"b{n}", 100, f"9.{99 - n}", tif="gtt", expire=f"10:01:00.00{n}")
    for number in range(1_001):
        floor.buy(f"p{number}", 100, peg=("primary", "discretionary")[number % 2])
    floor.buy("bystander", 100, peg="discretionary", member="OTHR")
    floor.at("10:02:00")
    assert floor.resting() == {"bystander": 9.90}


def test_passing_over_minimum_quantities_does_not_use_up_the_limit_on_repricing():
    floor = quoted(max_repricings_at_once=400)
    for n in range(4):
        floor.buy(f"g{n}", 100, f"9.{98 - 2 * n}", tif="gtt", expire=f"10:01:00.00{n}")
    for number in range(50):
        floor.buy(f"b{number}", 500, peg="midpoint", min_qty=500, min_qty_mode="aon_remaining")
        floor.sell(f"s{number}", 100, peg="midpoint")
    assert set(pick(floor.at("10:02:00"), "canceled", "reason")) == {"expired"}


def test_orders_that_never_meet_cost_a_quote_little_and_all_of_it_as_repricing():
    floor = quoted(max_passes_at_once=2_000)
    for number in range(50):
        floor.buy(f"b{number}", 500, peg="midpoint", min_qty=500, min_qty_mode="aon_remaining")
        floor.sell(f"s{number}", 100, peg="midpoint")
    work, repricing = floor.exchange.work_done, floor.exchange.repricing_done
    floor.buy("quote", 100, "9.92")
    work, repricing = floor.exchange.work_done - work, floor.exchange.repricing_done - repricing
    assert work == repricing <= 2 * 100 * 10 + 2_000 // 10  # each may step back, and then move


@pytest.mark.parametrize(
    ("second", "trades"), [("00.5", [2_000, 2, 2]), ("01.0", [2_000, 2, 2_000])]
)
def test_the_timers_of_one_second_share_the_limit_on_matches_in_all_symbols(second, trades):
    floor = Floor("10:00:00", rules=Rules(max_matches_at_once=2_000))
    for symbol, at in ("A", "00.0"), ("B", "00.0"), ("C", second):
        floor.do("list", symbol=symbol, previous_close="10.00")
        floor.do("away_quote", symbol=symbol, bid="9.50", ask="10.70")
        floor.sell(f"{symbol}-gtt", 100, "10.20", symbol=symbol, tif="gtt", expire=f"10:01:{at}")
        floor.sell(f"{symbol}-reserve", 9_000, "10.00", symbol=symbol, display=1)
        floor.buy(f"{symbol}-peg", 9_000, symbol=symbol, peg="midpoint")
    symbols = pick(floor.at("10:02:00"), "trade", "symbol")
    assert [symbols.count(symbol) for symbol in "ABC"] == trades
    assert len(pick(floor.buy("command", 5_000, "10.00", symbol="B"), "trade")) == 2_000


def test_repricing_is_counted_though_it_has_no_events():
    floor = quoted()
    for number in range(100):
        floor.buy(f"p{number}", 100, peg="midpoint")
    before = floor.exchange.work_done
    floor.quote("9.90", "10.10")
    assert floor.exchange.work_done == before
    floor.quote("9.92", "10.10")
    assert floor.exchange.work_done >= before + 100


def test_a_queue_of_pegs_that_moves_as_one_goes_behind_what_rests_there_in_its_own_order():
    floor = quoted()
    for number in range(100):
        floor.buy(f"p{number}", 100, peg="discretionary")
    floor.buy("there first", 100, "9.91", display=0)
    before = floor.exchange.work_done
    floor.quote("9.91", "10.10")
    assert floor.exchange.work_done - before == 100  # a tenth of what moving each would cost
    floor.buy("later", 100, "9.91", display=0)
    filled = pick(floor.sell("s", 20_000, "9.91"), "fill", "id", liquidity="added")
    assert filled == ["there first", *(f"p{number}" for number in range(100)), "later"]


def test_discretion_goes_to_the_oldest_peg_whose_limit_allows_it_in_a_long_queue():
    floor = quoted()
    for number in range(300):
        limit = {100: "9.99", 200: "10.00", 250: "9.98"}.get(number, "9.95")
        floor.buy(f"p{number}", 100, limit, peg="discretionary")

    def fills(id, qty, price, **fields):
        return pick(floor.sell(id, qty, price, **fields), "fill", "id", liquidity="added")

    assert fills("too large", 400, "9.98", tif="fok") == []
    assert fills("a", 100, "10.00", tif="ioc") == ["p200"]
    floor.buy("late", 100, "10.00", peg="discretionary")
    assert fills("b", 400, "9.98", tif="ioc") == ["p100", "p250", "late"]
    assert fills("c", 200, "9.95", tif="ioc") == ["p0", "p1"]


@pytest.mark.parametrize("seed", range(5))
def test_a_queues_search_by_limit_finds_what_a_walk_would(seed):
    chance, side, entries = random.Random(seed), BookSide(1), []

    for stamp in range(0, 6_000, 2):
        order = Order(NewOrder("", "", Side.BUY, 1, 1 + int(chance.expovariate(0.2))), 0, 0)
        earlier = chance.random() < 0.01  # as when a peg gets its old place back
        stamp = stamp - 2 * chance.randrange(5) - 1 if earlier else stamp
        if all(each.stamp != stamp for each in entries[-10:]):
            entries.append(side.link(order, 0, 1, stamp, False))
            entries.sort(key=lambda each: each.stamp)
        if len(entries) > 1 and chance.random() < 0.7:
            entries.pop(chance.randrange(len(entries))).remove()
        rank, start = chance.randrange(45), chance.randrange(len(entries))
        expected = next((each for each in entries[start:] if each.order.limit >= rank), None)
        assert side.best.hidden.first_reaching(rank, entries[start]) is expected
    for entry in entries:
        entry.remove()
