"""One strategy, in a simulation and against a real venue over FIX and the feeds."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor

import pytest

from crossbook import Live, Simulation, Strategy
from crossbook.quant import LiveError, live
from crossbook.testing import Venue
from tests.quant.support import rows

DATE = "2026-03-10"
COLUMNS = ("kind", "id", "side", "qty", "price", "leaves", "liquidity", "auction", "reason", "text")


class Varied(Strategy):
    """It acts only at instants where the test holds the venue's clock."""

    answers = 0

    def on_start(self):
        market = self.market("ZIEXT")
        self.order("ZIEXT", "buy", 200)
        self.order("ZIEXT", "buy", 100, market.bid + 0.005)
        resting = self.order("ZIEXT", "sell", 300, market.ask + 0.5, display=100)
        self.replace(resting, qty=400)
        self.replace(resting, price=market.ask + 0.6)
        self.cancel(resting)
        self.on_close = self.order("ZIEXT", "sell", 900, tif="on_close")

    def on_auction_information(self, info):
        if info.seconds_left == 600:
            self.cancel(self.on_close)
            self.order("ZIEXT", "buy", 100, "9.00", "gtt", expire="15:55:00")

    def on_report(self, report):
        self.answers += 1


def test_a_live_run_has_the_reports_and_the_feed_of_the_simulation():
    times = {"start": "15:49:00", "end": "16:00:00", "date": DATE}
    expected = Simulation(seed=3, symbols="ZIEXT", **times).run(Varied())
    mine = Varied()
    with (
        ThreadPoolExecutor() as pool,
        Venue(clock=f"{DATE}T15:49:00", market=True, seed=3, symbols=["ZIEXT"]) as venue,
    ):
        running = pool.submit(Live(venue, end="16:00:00").run, mine)
        for held_at, then in ((dt.time(15, 49), "15:50:00"), (dt.time(15, 50), "16:00:00")):
            due = sum(time.time() <= held_at for time in expected.reports["time"])
            venue.wait_until(lambda due=due: mine.answers >= due or running.done())
            venue.jump(then)
        result = running.result(30)

    def by_order(result):
        return sorted(rows(result.reports, *COLUMNS), key=lambda row: row[1])

    assert by_order(result) == by_order(expected)
    assert {"fill", "rejected", "replaced", "canceled", "cancel_rejected"} < {
        *result.reports["kind"]
    }
    assert result.auction_information == expected.auction_information
    assert result.auctions == expected.auctions
    assert (result.pnl, result.positions) == (expected.pnl, {"ZIEXT": -700})


class Resting(Strategy):
    def on_start(self):
        self.resting = self.order("ZIEXT", "buy", 100, 9)
        self.timer(after=60)

    def on_timer(self, timer):
        raise ZeroDivisionError


def test_a_failure_cancels_the_orders_and_a_lost_venue_keeps_the_result(monkeypatch):
    with ThreadPoolExecutor() as pool, Venue(clock="10:00:00") as venue:
        running = pool.submit(Live(venue).run, Resting())
        venue.wait_until(venue.orders)
        venue.step(60)
        with pytest.raises(ZeroDivisionError):
            running.result(30)
        assert venue.orders() == []

        running = pool.submit(Live(venue).run, mine := Resting())
        venue.wait_until(lambda: venue.orders() and mine.resting.status == "open")
        venue.kill()
        with pytest.raises(LiveError, match="closed the connection") as caught:
            running.result(30)
        assert caught.value.result.orders["status"] == ["open"]
        monkeypatch.setattr(live, "_JOINING_SILENCE_SECONDS", 0.05)
        with pytest.raises(LiveError, match="Is a venue running"):
            Live(venue).run(Resting())


class Ticking(Strategy):
    def on_start(self):
        self.timer(every=1)

    def on_timer(self, timer):
        self.order("ZIEXT", "buy", 100, 9)


def test_after_a_jump_missed_turns_are_left_out_and_nothing_is_sent_past_the_end():
    with ThreadPoolExecutor() as pool, Venue(clock="10:00:00") as venue:
        with pytest.raises(LiveError, match="cannot reach deep_gap_fill"):
            Live(venue, deep_gap_fill=venue.deep_address).run(Ticking())
        running = pool.submit(Live(venue, end="10:30:00").run, mine := Ticking())
        venue.wait_until(lambda: vars(mine) and mine.now.hour == 10)
        venue.jump("10:10:00")
        venue.wait_until(venue.orders)
        venue.jump("11:00:00")
        assert running.result(30).orders["status"] == ["canceled"]
