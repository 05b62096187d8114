"""Random days under the auditor. CROSSBOOK_SEEDS=2000 runs many more."""

import os
from collections import Counter

import pytest

from crossbook.engine.commands.operator import Outage
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.digest import fold
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import Rules
from crossbook.engine.terms import Auction, Peg, Retail, Side
from tests.engine.auditor import Auditor
from tests.engine.random_day import END, RandomDay
from tests.engine.support import DAY

SEEDS = int(os.environ.get("CROSSBOOK_SEEDS", "40"))


def audit(seed, disruptions, **limits):
    day = RandomDay(seed, disruptions)
    steps = [(day.now, listing) for listing in day.listings()] + list(day.steps())
    rules = Rules(compute_instability=True, **limits)
    exchange = Exchange(DAY, rules, explain=True)
    auditor = Auditor(exchange)
    history = []

    def check(command, events):
        history.extend(event for event in events if event.NAME != "explanation")
        try:
            auditor.step(command, events)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}, at {exchange.now}, after {command}") from error

    for at, command in steps:
        if not isinstance(command, Outage):
            while exchange.next_timer() <= at:  # one instant at a time
                events = exchange.advance(exchange.next_timer())
                if any(event.NAME != "auction_info" for event in events):
                    check(None, events)
                else:
                    history.extend(events)
        check(command, exchange.apply(at, command))
    check(None, exchange.advance(END))
    auditor.finish()

    # The same commands give the same events, however time is cut up.
    again = Exchange(DAY, rules)
    events = [event for at, command in steps for event in again.apply(at, command)]
    events += again.advance(END)
    assert [e for e in events if e.NAME != "auction_info"] == [
        e for e in history if e.NAME != "auction_info"
    ], f"seed {seed}"
    assert fold(0, events) == fold(0, history), f"seed {seed}"
    return auditor.seen


def test_days_of_every_order_type():
    seen = sum((audit(seed, 0) for seed in range(SEEDS // 4)), Counter())
    assert min(seen[None], seen["replaced"], seen["canceled"]) > 100
    assert seen[Auction.OPENING] and seen[Auction.CLOSING] and seen[Auction.OPENING_PROCESS]
    assert seen["routed fill"] and seen["pending"] and seen["restated"]
    assert seen["corporate fill"] and seen["provider fill"] and seen["retail_liquidity"]


@pytest.mark.parametrize("disruptions", [0.04, 0.15])
def test_days_with_halts_pauses_and_contingencies(disruptions):
    seen = sum((audit(seed, disruptions) for seed in range(SEEDS // 2)), Counter())
    assert seen[Auction.HALT] and seen[Auction.VOLATILITY]


def with_bystanders(steps):
    """Beside every tenth order, pegs that trade with no order of a day without Retail orders."""
    for count, (at, command) in enumerate(steps):
        yield at, command
        if isinstance(command, NewOrder) and count % 10 == 0:
            pegs = [
                (Side.BUY, {"peg": Peg.CORPORATE, "min_qty": 10**6}),
                (Side.BUY, {"peg": Peg.MIDPOINT, "retail": Retail.PROVIDER}),
                (Side.SELL, {"peg": Peg.MIDPOINT, "retail": Retail.PROVIDER}),
            ]
            for index, (side, fields) in enumerate(pegs):
                yield at, NewOrder(f"peg{count}.{index}", command.symbol, side, 10**6, **fields)


def auction_results(steps):
    exchange = Exchange(DAY, Rules())
    events = [event for at, command in steps for event in exchange.apply(at, command)]
    return [e for e in events if e.NAME == "auction_info" or (e.NAME == "trade" and e.cross)]


def test_corporate_pegs_and_providers_change_no_auction_and_no_auction_information():
    for seed in range(SEEDS // 8):
        day = RandomDay(seed, 0.04)
        steps = [(day.now, listing) for listing in day.listings()] + list(day.steps())
        steps = [step for step in steps if getattr(step[1], "retail", None) is not Retail.ORDER]
        assert auction_results(with_bystanders(steps)) == auction_results(steps), f"seed {seed}"


def test_days_with_the_tightest_limits_on_work():
    limits = {"max_matches_at_once": 1, "max_passes_at_once": 1, "max_sliding_orders": 1}
    limits |= {"max_repricings_at_once": 1, "max_price_levels": 1}
    seen = sum((audit(seed, 0.04, **limits) for seed in range(SEEDS // 4)), Counter())
    assert seen[None] > 100


def test_days_in_which_disruptions_pile_on_each_other():
    seen = sum((audit(seed, 0.6) for seed in range(SEEDS)), Counter())
    assert seen["status"] > seen["accepted"] > 100
