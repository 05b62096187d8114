"""What a strategy sees and can do. The expected values follow from the scripted orders."""

import datetime as dt
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy
import pytest

from crossbook import Simulation, Strategy
from crossbook.quant import floor
from tests.quant.support import line, order, rows, scripted, seen, strategy


def test_it_starts_with_the_market_so_far_and_is_not_called_for_it():
    def start(self):
        self.first = self.market("AAA")

    mine = strategy(on_start=start)
    scripted(date="2026-07-14").run(mine)
    first = mine.first
    assert (first.bid, first.ask, first.bids, first.asks) == (
        9.99,
        10.01,
        [(9.99, 500)],
        [(10.01, 500)],
    )
    assert (first.previous_close, first.last_price, first.status) == (10.0, None, "trading")
    assert mine.seen == [
        ("on_start", dt.datetime(2026, 7, 14, 14, 0, tzinfo=dt.UTC)),
        ("on_end", dt.datetime(2026, 7, 14, 10, 1, tzinfo=ZoneInfo("America/New_York"))),
    ]


def test_a_fill_moves_position_cash_and_pnl():
    mine = strategy(on_start=lambda self: self.order("AAA", "buy", 300))
    result = scripted().run(mine)
    assert [each[0] for each in mine.seen[1:-1]] == [
        "on_report", "on_report", "on_fill", "on_depth", "on_trade",
        "on_official_price",  # with no Opening Auction, the first trade is the official open
        "on_quote",
    ]  # fmt: skip
    assert rows(result.fills, "side", "qty", "price", "liquidity") == [
        ("buy", 300, 10.01, "removed")
    ]
    assert (result.positions, result.cash, result.pnl) == ({"AAA": 300}, -3003.0, -3.0)
    assert rows(result.holdings, "mark", "cash", "pnl") == [(10.0, -3003.0, -3.0)]
    assert (mine.position("AAA"), mine.cash, mine.pnl) == (300, -3003.0, -3.0)


def test_it_is_shown_nothing_of_hidden_orders_or_other_members_reports():
    mine = strategy()
    scripted(
        order("10:00:10", "hidden", "buy", 900, "10.00", display=0),
        order("10:00:11", "for the close", "sell", 900, tif="on_close"),
        line("10:00:12", "away_quote", bid="9.98", ask="10.02"),
    ).run(mine)
    assert [each[0] for each in mine.seen] == ["on_start", "on_end"]


@pytest.mark.parametrize("access_delay", [0, 0.125])
def test_latency_delays_the_feed_the_order_and_its_report(access_delay):
    def take(self, quote):
        if quote.ask == 10.00:
            self.order("AAA", "buy", 100, "10.00")

    mine, one_way = strategy(on_quote=take), dt.timedelta(seconds=0.25 + access_delay)
    delays = {"inbound_delay_seconds": access_delay, "outbound_delay_seconds": access_delay}
    day = scripted(
        order("10:00:10", "s", "sell", 100, "10.00"), latency=0.25, settings={"rules": delays}
    )
    day.run(mine)
    _, quote_came, quote = next(each for each in mine.seen if each[0] == "on_quote")
    _, fill_came, fill = next(each for each in mine.seen if each[0] == "on_fill")
    assert [quote_came, fill.time, fill_came] == [quote.time + one_way * n for n in (1, 2, 3)]


def test_the_nearer_of_two_strategies_wins_the_race():
    def take(self, quote):
        if quote.ask == 10.00:
            self.order("AAA", "buy", 100, 10, "ioc")

    day = scripted(
        order("10:00:10", "s", "sell", 100, "10.00"), latency={"far": 0.002, "near": 0.001}
    )
    result = day.run(far=strategy(on_quote=take), near=strategy(on_quote=take))
    assert rows(result.orders, "strategy", "status") == [("near", "filled"), ("far", "canceled")]


def test_two_strategies_trade_with_each_other():
    buyer = strategy(on_start=lambda self: self.order("AAA", "buy", 200, 10))
    seller = strategy(on_start=lambda self: self.order("AAA", "sell", 200, 10))
    result = scripted().run(buyer, seller)
    assert rows(result.holdings, "strategy", "position") == [("Mine", 200), ("Mine2", -200)]
    assert result.fills["liquidity"] == ["added", "removed"]
    with pytest.raises(ValueError, match="2 strategies; see the accounts"):
        _ = result.pnl


def test_changes_to_one_order_wait_for_each_other():
    def start(self):
        mine = self.order("AAA", "buy", 100, "9.90")
        self.replace(mine, price=9.90 + 0.01)
        self.replace(mine.id, qty=300)
        self.cancel(mine)
        self.cancel(mine)

    result = scripted(latency=1).run(strategy(on_start=start))
    reports = [
        (time.second, *rest) for time, *rest in rows(result.reports, "time", "kind", "qty", "price")
    ]
    assert reports == [
        (1, "accepted", 100, 9.90),
        (1, "replaced", 100, 9.91),
        (3, "replaced", 300, 9.91),
        (5, "canceled", 300, 9.91),
        (7, "cancel_rejected", 300, 9.91),
    ]


def test_a_broken_trade_is_taken_back():
    mine = strategy(on_start=lambda self: self.order("AAA", "sell", 100))
    result = scripted({"at": "10:00:30", "do": "break_trade", "trade_id": 1}).run(mine)
    assert rows(result.fills, "qty", "price") == [(100, 9.99), (-100, 9.99)]
    assert (result.positions, result.cash, result.trade_breaks["trade_id"]) == ({"AAA": 0}, 0, [1])
    assert len(seen(mine, "on_trade_break")) == 1


def test_timers_fire_in_market_time():
    def start(self):
        self.timer("10:00:25", name="at")
        self.timer(after=dt.timedelta(seconds=5), name="after")
        self.timer(after=6, name="never").cancel()
        self.timer(dt.time(9), name="passed")
        self.timer(every=20, name="every")

    mine = strategy(on_start=start)
    scripted(end="10:00:59").run(mine)
    fired = [(each[1].second, each[2].name) for each in mine.seen if each[0] == "on_timer"]
    assert fired == [(0, "passed"), (5, "after"), (20, "every"), (25, "at"), (40, "every")]


def test_a_halt_and_its_auction_are_seen_as_the_feed_tells_them():
    def join(self, status):
        if status.status == "order_acceptance":
            self.order("AAA", "buy", 500, "10.01")

    mine = strategy(on_status=join)
    result = scripted(line("10:00:10", "halt"), line("10:00:20", "resume"), end="10:06:00").run(
        mine
    )
    statuses = [("halted", "T1"), ("order_acceptance", "T2"), ("trading", "")]
    assert [(each.status, each.reason) for each in seen(mine, "on_status")] == statuses
    assert rows(result.statuses, "status", "reason") == statuses
    last = seen(mine, "on_auction_information")[-1]
    assert (last.auction, last.paired_shares, last.seconds_left) == ("halt", 500, 1)
    assert rows(result.auctions, "auction", "qty", "price") == [("halt", 500, 10.01)]
    assert result.fills["auction"] == ["halt"]
    assert mine.market("AAA").auction_information is None


def test_an_order_after_the_end_is_rejected_and_a_report_on_its_way_still_arrives():
    mine = strategy(
        on_start=lambda self: self.order("AAA", "buy", 100),
        on_end=lambda self: self.order("AAA", "sell", 100),
    )
    result = scripted(latency=40).run(mine)
    assert rows(result.orders, "status", "reason") == [("filled", None), ("rejected", "run_ended")]


@pytest.mark.parametrize("price", ["9.95", 9.95, 9.94 + 0.01, Decimal("9.95"), numpy.float64(9.95)])
def test_a_price_may_be_any_kind_of_number(price):
    mine = strategy(on_start=lambda self: self.order("AAA", "buy", numpy.int64(100), price))
    assert rows(scripted().run(mine).orders, "qty", "price", "status") == [(100, 9.95, "open")]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda it: it.order("AAA", "by", 100), 'side: unknown value "by"; did you mean "buy"'),
        (lambda it: it.order("AAA", 100, "buy"), "side: expected a string"),
        (lambda it: it.order("AAA", None, 100), "side: expected a string"),
        (lambda it: it.order("AAA", "buy", -100), "qty: it must be above zero"),
        (lambda it: it.order("AAA", "buy", 1.5), "qty: 1.5 is not a whole number"),
        (lambda it: it.order("AAA", "buy", True), "qty: expected a number"),
        (lambda it: it.order("AAA", "buy", 1, 0), "price: it must be above zero"),
        (lambda it: it.order("AAA", "buy", 1, float("nan")), "price: expected a number"),
        (lambda it: it.order("AAA", "buy", 1, 10 / 3), "round it"),
        (lambda it: it.order("AAA", "buy", 1, tif="moc"), "tif: unknown value"),
        (lambda it: it.order("A\x01A", "buy", 1), "symbol: expected printable ASCII"),
        (lambda it: it.order("AAA", "buy", 1, expire="2020-01-02T11:00"), "it is on 2020-01-02"),
        (lambda it: it.cancel("bid"), "one of this run's orders"),
        (lambda it: it.replace(it.order("AAA", "buy", 1), 2), "market order cannot be replaced"),
        (lambda it: it.replace(it.order("AAA", "buy", 1, 9)), "give a qty, a price or an offset"),
        (lambda it: it.timer(), "give a time"),
        (lambda it: it.timer(5), "expected a time"),
        (lambda it: it.timer(every=0), "above zero"),
        (lambda it: it.position("AAB"), 'have not named "AAB"'),
    ],
)
def test_a_wrong_argument_names_its_cause(call, words):
    with pytest.raises(ValueError, match=words):
        scripted().run(strategy(on_start=call))


def test_a_misspelt_callback_is_an_error_and_other_names_are_free():
    with pytest.raises(ValueError, match="did you mean on_auction_information"):

        class Misspelt(Strategy):
            def on_auction_info(self, info): ...

    class Free(Strategy):
        def __init__(self):
            self.cash, self.position, self.symbols = 5, 0, ["mine"]

        def on_my_signal(self): ...

        def on_start(self):
            self.order("AAA", "buy", 100)

    assert scripted().run(Free()).cash == -1001
    with pytest.raises(ValueError, match=r"write Free\(\)"):
        Simulation().run(Free)
    with pytest.raises(RuntimeError, match="not running yet"):
        Free().order("AAA", "buy", 100)


@pytest.mark.parametrize(
    "again", [lambda self, *_: self.order("NONE", "buy", 1), lambda self, *_: self.timer(after=0)]
)
def test_a_strategy_that_would_stop_the_clock_fails(again, monkeypatch):
    monkeypatch.setattr(floor, "MAX_ACTIONS_AT_ONE_TIME", 50)
    with pytest.raises(RuntimeError, match="the clock cannot move"):
        scripted().run(strategy(on_start=again, on_report=again, on_timer=again))
