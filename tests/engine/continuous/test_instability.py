"""Quote instability: Rule 11.190(g). The sums are worked by hand from docs/instability.md."""

import math

import pytest

from crossbook.engine.rules import Rules
from crossbook.engine.tape.instability import least_firing_score
from tests.engine.support import Floor, pick

AT_THE_BID = ("XNGS", "BATS", "EDGX", "ARCX")
OTHERS = ("XNYS", "XBOS", "BATY", "EDGA")


class Crumbling:
    """Four venues at the best price and four a tick behind. Five are at the other side's best."""

    def __init__(self, side="bid", far="10.01", **rules):
        self.floor = Floor("09:59:00", rules=Rules(**{"compute_instability": True} | rules))
        self.side = side
        self.far = dict.fromkeys([*AT_THE_BID, "XNYS"], far)
        for venue in (*AT_THE_BID, *OTHERS):
            self.quote(venue, "10.00" if venue in AT_THE_BID else "9.99")

    def quote(self, venue, near):
        far = self.far.get(venue, "10.05")
        if self.side == "ask":  # the mirror image about 10.00
            near, far = (f"{20 - float(price):.2f}" for price in (far, near))
        return self.floor.do("away_quote", venue=venue, bid=near, ask=far)

    def at(self, microseconds):
        self.floor.at(f"10:00:00.{microseconds:06}")

    def leave(self, microseconds, venue):
        self.at(microseconds)
        return pick(self.quote(venue, "9.99"), "quote_instability", "side", "price")

    def has_discretion(self):
        name = len(self.floor.events)
        self.floor.buy(f"p{name}", 100, peg="primary")
        bid = f"{self.floor.state().away_bid / 10_000:.2f}"
        filled = pick(self.floor.sell(f"s{name}", 100, bid, tif="ioc"), "fill")
        self.floor.cancel(f"p{name}")
        return bool(filled)


def test_thresholds_become_whole_scores():
    assert [least_firing_score(each) for each in (3_900, 4_500, 5_100)] == [-4_473, -2_006, 401]
    for threshold in (1, 3_200, 5_000, 6_000, 9_999):
        score = least_firing_score(threshold)
        below, at = (1 / (1 + math.exp(-x / 10_000)) for x in (score - 1, score))
        assert below <= threshold / 10_000 < at


@pytest.mark.parametrize("side", ["bid", "ask"])
def test_venues_that_leave_in_quick_succession_fire_it(side):
    market = Crumbling(side)
    assert market.leave(0, "BATS") == []  # x = -1.7724
    assert market.leave(100, "EDGX") == [(side, "10.00")]  # 0.1243
    assert market.leave(400, "XNGS") == [(side, "10.00")]  # 1.5088
    assert market.leave(900, "ARCX") == []


def test_it_lasts_two_milliseconds_from_the_latest_firing():
    market = Crumbling()
    for at, venue in (0, "BATS"), (100, "EDGX"), (400, "XNGS"):
        market.leave(at, venue)
    market.at(2_399)
    assert not market.has_discretion()
    market.at(2_400)
    assert market.has_discretion()


def test_a_new_best_bid_ends_it():
    market = Crumbling()
    for at, venue in (0, "BATS"), (100, "EDGX"), (400, "XNGS"), (900, "ARCX"):
        market.leave(at, venue)
    assert market.has_discretion()


@pytest.mark.parametrize(("offer", "fires"), [("10.01", True), ("10.02", False), ("10.04", True)])
def test_slow_leavers_fall_outside_the_window_and_the_spread_sets_the_threshold(offer, fires):
    market = Crumbling(far=offer)
    assert market.leave(0, "BATS") == []
    assert market.leave(1_500, "EDGX") == []  # -1.0694
    assert bool(market.leave(3_000, "XNGS")) is fires  # -0.3664, so p = 0.4094


def test_it_does_not_fire_again_within_200_microseconds():
    market = Crumbling()
    market.leave(0, "BATS")
    assert market.leave(100, "EDGX") != []
    assert market.leave(299, "XNGS") == []


@pytest.mark.parametrize(
    "rules", [{"compute_instability": False}, {"instability_thresholds": (5_400,) * 4}]
)
def test_it_is_off_by_default_and_follows_its_settings(rules):
    assert not Rules().compute_instability
    market = Crumbling(**rules)
    market.leave(0, "BATS")
    assert market.leave(100, "EDGX") == []  # p = 0.5310


def test_a_routed_order_that_empties_the_venues_fires_it():
    floor = Floor("09:59:00", rules=Rules(compute_instability=True))
    for venue in AT_THE_BID:
        floor.do("away_quote", venue=venue, bid="10.00", bid_size=100, ask="10.01", ask_size=100)
    floor.at("10:00:00")
    floor.buy("d", 100, "9.99", discretionary_limit=True)
    events = floor.sell("r", 300, "10.00", routable=True)
    assert pick(events, "quote_instability", "side", "price") == [("bid", "10.00")]
    assert pick(events, "restated") == []  # it is behind that price already


@pytest.mark.parametrize(("revision", "ends"), [(2, False), (3, True)])
def test_a_given_determination_ends_with_the_away_price_on_its_side_alone(revision, ends):
    floor = Floor("10:00:00", rules=Rules(revision=revision))
    floor.quote("10.00", "10.10")
    floor.buy("peg", 500, peg="discretionary")
    floor.do("unstable", side="bid", ms=1000)
    floor.quote("10.00", "10.08")
    floor.buy("own bid", 100, "10.01")
    assert pick(floor.sell("a", 100, "10.03", tif="ioc"), "fill") == []
    floor.quote("9.99", "10.08")
    assert bool(pick(floor.sell("b", 100, "10.03", tif="ioc"), "fill")) is ends
