"""The engine against the reference matcher. CROSSBOOK_SEEDS=2000 runs many more flows."""

import json
import os
from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

import pytest

from crossbook.engine.events.public import Depth, Trade
from crossbook.engine.events.reports import Accepted, Canceled, Fill
from crossbook.engine.exchange import Exchange
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Liquidity, MinQtyMode, Peg, RetailInterest, Side
from crossbook.scenario import event_object, parse_command, replay, step_line
from tests.engine.continuous.flows import REGULAR, RULES, SYMBOL, flow
from tests.engine.continuous.reference import Reference
from tests.engine.continuous.reference_orders import OUT
from tests.engine.support import DAY

SEEDS = max(150, int(os.environ.get("CROSSBOOK_SEEDS", "0")))  # fewer would not reach every rule
NOT_MODELLED = {
    "session", "bands", "official_price", "process_complete", "trade_break", "command_rejected",
}  # fmt: skip


class Step(NamedTuple):
    """What one command gave: events, and then the open orders."""

    command: object
    notes: set
    expected: list
    actual: list

    @property
    def agrees(self):
        return self.expected == self.actual

    @property
    def difference(self):
        """The first thing that differs, as expected and as it was."""
        pairs = zip_longest(self.expected, self.actual)
        return next(((ours, theirs) for ours, theirs in pairs if ours != theirs), (None, None))


class Open(NamedTuple):
    id: str
    qty: int
    leaves: int
    price: int
    resting_price: int
    shown: int


def play(commands):
    """Give each command to both. The first one lists the symbol."""
    (at, listing), *rest = commands
    exchange, reference = Exchange(DAY, RULES), Reference(at, listing, RULES)
    exchange.apply(at, listing)
    for at, command in rest:
        expected = reference.apply(at, command) + reference_orders(reference)
        actual = comparable(exchange.apply(at, command)) + engine_orders(exchange)
        yield Step(command, reference.notes | set(holds(reference)), expected, actual)


def holds(reference):
    """What keeps displayed orders short of their limits."""
    views = reference.look()
    for order in reference.orders:
        view, part = views[order.side], order.parts.get(True)
        if part and part.price < order.limit:
            if part.price == view.bound:
                what = "collar" if view.bound == reference.collar(order.side) else "band"
            else:
                what = "short sale test" if part.price == view.most(order, True) else "away quote"
            yield f"{what} held an order"


def comparable(events):
    """A run of depth is one change to the book, in no set order. Its `last` flags stay in place."""
    found, run = [], []
    for event in events:
        if event.NAME == "depth":
            run.append(event)
            if event.last:
                run.sort(key=lambda each: each.price if each.buy else -each.price)
                found += [Depth(e.at, e.symbol, e.buy, e.price, e.size, e is run[-1]) for e in run]
                run = []
        elif event.NAME not in NOT_MODELLED:
            found += [*run, event]
    return found + run


def engine_orders(exchange):
    orders = exchange.open_orders(SYMBOL)
    return [Open(*(getattr(order, name) for name in Open._fields)) for order in orders]


def reference_orders(reference):
    found = []
    for order in sorted(reference.orders, key=lambda order: order.age):
        displayed = True in order.parts
        part = order.parts[displayed]
        resting = 0 if part.price == OUT else abs(part.price)
        shown = part.shares if displayed else 0
        found.append(
            Open(order.request.id, order.qty, order.leaves, order.limit_price, resting, shown)
        )
    return found


def fails(commands):
    return not all(step.agrees for step in play(commands))


def shrink(commands):
    """Drop commands for as long as the two still disagree."""
    commands = commands[: 2 + [step.agrees for step in play(commands)].index(False)]
    while True:
        length = len(commands)
        for index in reversed(range(1, length)):
            if fails(shorter := commands[:index] + commands[index + 1 :]):
                commands = shorter
        if len(commands) == length:
            return commands


def report(commands):
    """A scenario for `crossbook replay`, with the first difference as comments."""
    expected, actual = next(step for step in play(commands) if not step.agrees).difference
    lines = [step_line(at, command) for at, command in commands]
    rules = {"compute_instability": True, "replenishment_seed": RULES.replenishment_seed}
    day = json.dumps({"do": "day", "rules": rules})
    return "\n".join([day, *lines, f"# reference: {expected}", f"# engine:    {actual}"])


# Random flows

MUST_BE_REACHED = {
    *(f"{tif} order traded" for tif in ("day", "gtx", "sys", "gtt", "ioc", "fok")),
    *(f"{kind} order traded" for kind in ("market", "iso", "displayed", "hidden", "reserve")),
    *(f"{peg} peg {has} a limit traded" for peg in Peg for has in ("with", "without")),
    *(f"{mode} minimum traded" for mode in MinQtyMode),
    *(f"{side} traded" for side in Side),
    *(f"anti-internalization {action}" for action in "ONBSD"),
    *(f"away quote {kind}" for kind in ("normal", "locked", "crossed", "one-sided", "empty")),
    *(f"short sale test set by {cause}" for cause in ("short_sale_test", "order", "away_sale")),
    *(f"{what} held an order" for what in ("collar", "band", "short sale test", "away quote")),
    *(f"trade {when}" for when in ("before the open", "in regular hours", "after the close")),
    "trade below $1.00", "trade at $1.00", "trade above $1.00", "trade at half a cent",
    "odd lot trade", "exempt trade", "recheck fill", "unstable fill", "internal fill",
    "canceled requested", "canceled unfilled", "canceled min_qty_remainder",
    "gtt expired", "day expired", "replaced", "replaced anti_internalization", "replace traded",
    "rejected peg_not_accepted", "rejected market_not_accepted", "rejected tif_not_accepted",
    "rejected no_reference_price", "rejected duplicate_id", "rejected invalid_tick",
    "cancel_rejected order_finished", "cancel_rejected qty_below_filled",
    "away_sale repriced", "away_quote repriced", "bands repriced", "break_away_sale repriced",
    "primary peg used discretion", "discretionary peg used discretion",
    "instability stopped discretion", "peg sat out", "peg kept its place",
    "refill", "refill slid", "too few for fok", "too few for composite",
    "passed a resting minimum", "cancel_remaining stopped", "aon_remaining stopped",
    *(f"{what} stopped the router" for what in ("limit", "lack of a size", "bands", "collar")),
    "constraint stopped the router", "short sale test stopped the router",
    "re-sweep when locked", "re-sweep when crossed",
    *(f"{cause} routed" for cause in ("order", "replace", "away_quote", "bands")),
    *(f"{kind} routed" for kind in ("market order", "hidden order", "reserve order", "ioc order")),
    "sell_short routed", "sell_short_exempt routed", "pending cancel", "pending replace",
    *(f"{cause} restated" for cause in ("order", "replace", "away_quote", "unstable")),
    "resting d-limit moved", "d-limit order traded", "d-limit order expired at the close",
    "bid computed unstable", "ask computed unstable", "a new price ended instability",
    "corporate peg used discretion", "offset replaced", "random reserve order traded",
    "retail order traded", "retail provider traded",
    *(f"retail interest {side}" for side in RetailInterest),
    "rejected invalid_offset", "cancel_rejected invalid_offset", "rejected d_limit_not_accepted",
}  # fmt: skip


def reached(step, orders):
    """What a step on which the two agreed has shown. `orders` holds the terms of each, by id."""
    command = step.command
    yield from step.notes
    if command.NAME == "away_quote":
        bid, ask = command.bid, command.ask
        kind = "crossed" if bid > ask else "locked" if bid == ask else "normal"
        yield "away quote " + (kind if bid and ask else "one-sided" if bid or ask else "empty")
    for event in step.actual:
        match getattr(event, "NAME", None):
            case "trade":
                yield from kinds_of_trade(event)
                yield f"{command.NAME} traded"
            case "fill" if event.venue:
                yield f"{command.NAME} routed"
                yield from (f"{kind} routed" for kind in kinds_of_order(orders[event.id]))
            case "pending":
                yield f"pending {event.do}"
            case "restated":
                yield f"{command.NAME} restated"
            case "quote_instability":
                yield f"{event.side} computed unstable"
            case "retail_liquidity":
                yield f"retail interest {event.side}"
            case "replaced" if getattr(command, "offset", None) and not event.reason:
                yield "offset replaced"
            case "fill":
                yield from (f"{kind} traded" for kind in kinds_of_order(orders[event.id]))
                yield from (
                    f"{flag} fill" for flag in ("unstable", "internal") if getattr(event, flag)
                )
                yield f"{event.liquidity} fill"
            case "depth" if not any(isinstance(each, Canceled) for each in step.actual):
                yield f"{command.NAME} repriced"
            case "short_sale_test" if event.on:
                yield f"short sale test set by {command.NAME}"
            case "canceled" if event.reason is Reason.EXPIRED:
                yield f"{orders[event.id].tif} expired"
                if orders[event.id].discretionary_limit and orders[event.id].tif in ("gtx", "sys"):
                    yield "d-limit order expired at the close"
            case "canceled" | "replaced" | "rejected" | "cancel_rejected":
                yield f"{event.NAME} {event.reason or ''}".strip()


def kinds_of_trade(trade):
    extended = "before the open" if trade.at < REGULAR else "after the close"
    yield "trade " + ("in regular hours" if trade.regular else extended)
    where = "below" if trade.price < DOLLAR else "above" if trade.price > DOLLAR else "at"
    yield f"trade {where} $1.00"
    if trade.price > DOLLAR and trade.price % CENT == CENT // 2:
        yield "trade at half a cent"
    if trade.odd_lot:
        yield "odd lot trade"
    if trade.exempt:
        yield "exempt trade"


def kinds_of_order(order):
    yield from (order.side, f"{order.tif} order")
    if order.peg:
        yield f"{order.peg} peg {'with' if order.price else 'without'} a limit"
    elif order.iso or not order.price:
        yield "iso order" if order.iso else "market order"
    elif order.display in (None, order.qty):
        yield "displayed order"
    else:
        yield "reserve order" if order.display else "hidden order"
    if order.min_qty_mode:
        yield f"{order.min_qty_mode} minimum"
    if order.discretionary_limit:
        yield "d-limit order"
    if order.display_range and order.display < order.qty:
        yield "random reserve order"
    if order.peg and order.retail and (order.tif in ("ioc", "fok")) == (order.retail == "order"):
        yield f"retail {order.retail}"


def test_the_engine_agrees_with_the_reference_on_random_flows():
    seen = Counter()
    for seed in range(SEEDS):
        commands = flow(seed)
        orders = {}
        for step in play(commands):
            if not step.agrees:
                pytest.fail(f"# seed {seed}\n{report(shrink(commands))}", pytrace=False)
            if any(isinstance(event, Accepted) for event in step.actual):
                orders[step.command.id] = step.command
            seen.update(reached(step, orders))
    assert sorted(what for what in MUST_BE_REACHED if not seen[what]) == []


def test_a_disagreement_shrinks_to_a_scenario_that_replays(monkeypatch):
    def always_cancel_the_resting_order(self, _, resting):
        self.reduce(resting, resting.leaves, Reason.ANTI_INTERNALIZATION)

    monkeypatch.setattr(Reference, "prevent", always_cancel_the_resting_order)
    commands = next(commands for commands in map(flow, range(20)) if fails(commands))
    shrunk = shrink(commands)
    assert len(shrunk) < 6
    assert "anti_internalization" in [event.get("reason") for event in replay(report(shrunk))]


# Named cases


def order(id, side, qty, price=None, **fields):
    return {"do": "order", "id": id, "side": side, "qty": qty, "price": price, **fields}


def away(bid, ask, **fields):
    return {"do": "away_quote", "bid": bid, "ask": ask, **fields}


class Case(NamedTuple):
    rule: str
    lines: list
    trades: list  # the resting order, shares and price of each, and whether it is exempt


LOCKED_RESERVE = [order("reserve", "buy", 200, "10.00", display=100), away("9.90", "10.00")]
PASSED_OVER = [*LOCKED_RESERVE, order("block", "buy", 200, "9.95", display=0, min_qty=200)]
AS_IOC = "Fill-or-kill and a composite minimum go by what the same order would fill as IOC"
NO_SHORT_SALE_ROUTES = "While the short sale test is on, a short sale is not routed"
CASES = {
    "a_market_order_stops_at_a_crossed_away_quote": Case(
        "A market order never trades through",
        [order("s", "sell", 100, "10.08"), away("10.05", "10.02"), order("b", "buy", 100)],
        [],
    ),
    "a_sweeps_trade_through_is_exempt": Case(
        "A trade worse than the away quote is flagged exempt",
        [
            away("10.00", "10.02"),
            order("s", "sell", 100, "10.03"),
            order("b", "buy", 100, "10.03", tif="ioc", iso=True),
        ],
        ["s 100 10.03 exempt"],
    ),
    "breaking_the_only_trigger_ends_the_short_sale_test": Case(
        "Breaking the only trade that set off the short sale test ends it",
        [
            order("b", "buy", 200, "9.00"),
            order("s", "sell", 100, "9.00"),
            {"do": "break_trade", "trade_id": 1},
            order("short", "sell_short", 100, "9.00"),
        ],
        ["b 100 9.00", "b 100 9.00"],
    ),
    "fill_or_kill_counts_a_refill_that_slides": Case(
        AS_IOC,
        [*LOCKED_RESERVE, order("s", "sell", 200, "9.99", tif="fok")],
        ["reserve 100 10.00", "reserve 100 9.99"],
    ),
    "a_composite_minimum_counts_a_refill_that_slides": Case(
        AS_IOC,
        [*LOCKED_RESERVE, order("s", "sell", 200, "9.99", tif="ioc", min_qty=200)],
        ["reserve 100 10.00", "reserve 100 9.99"],
    ),
    "fill_or_kill_never_fills_in_part": Case(
        AS_IOC,
        [*PASSED_OVER, order("s", "sell", 300, "9.95", tif="fok")],
        [],
    ),
    "a_composite_minimum_never_fills_short": Case(
        AS_IOC,
        [*PASSED_OVER, order("s", "sell", 300, "9.95", tif="ioc", min_qty=300)],
        [],
    ),
    "a_peg_that_waits_its_turn_keeps_its_discretion": Case(
        "A resting peg uses discretion against a repriced order, as against an incoming one",
        [
            away("10.00", "10.04"),
            order("first", "sell", 100, peg="primary"),
            order("b", "buy", 200, "10.03", display=0),
            order("second", "sell", 100, peg="primary"),
            away("10.00", "10.03"),
        ],
        ["second 100 10.03", "first 100 10.03"],
    ),
    "an_order_repriced_between_others_turns_is_matched": Case(
        "An order that the system reprices is matched like an incoming one",
        [
            away("9.97", "10.00"),
            order("shown", "sell", 100, "10.01"),
            order("first", "buy", 200, "10.03", display=0),
            order("second", "buy", 800, "10.02", display=0),
            order("hidden", "sell", 500, "10.02", display=0),
            away("10.00", "10.06"),
        ],
        ["shown 100 10.01", "hidden 100 10.02", "second 400 10.02"],
    ),
    "a_peg_that_trades_as_it_returns_keeps_its_place": Case(
        "A peg that sat out keeps its place if it returns to the same price",
        [
            away("10.00", "10.02"),
            order("peg", "buy", 300, peg="midpoint"),
            order("later", "buy", 200, "10.01", display=0, min_qty=200),
            away("10.00", None),
            order("small", "sell", 100, "10.01", display=0),
            away("10.00", "10.02"),
            order("s", "sell", 200, "10.01"),
        ],
        ["small 100 10.01", "peg 200 10.01"],
    ),
    "a_d_limit_order_never_moves_to_a_price_that_crosses_the_away_quote": Case(
        "A displayed order comes to rest at least one tick below the away offer",
        [
            order("b", "buy", 100, "10.05", discretionary_limit=True),
            away("10.00", "10.02"),
            {"do": "unstable", "side": "bid", "price": "10.05"},
            order("s", "sell", 100, "10.00"),
        ],
        ["b 100 10.01"],
    ),
    "a_short_sale_that_sets_off_the_test_is_routed_no_further": Case(
        NO_SHORT_SALE_ROUTES,
        [
            away("9.00", "9.10", venue="ARCX", bid_size=100),
            away("9.00", "9.10", venue="XNGS", bid_size=100),
            order("short", "sell_short", 200, "9.00", routable=True),
            order("b", "buy", 100, "9.01"),
        ],
        ["short 100 9.01"],
    ),
    "a_locked_short_sale_that_sets_off_the_test_comes_back": Case(
        NO_SHORT_SALE_ROUTES,
        [
            away("9.00", "9.10"),
            order("short", "sell_short", 300, "9.00", display=0, routable=True),
            order("first", "buy", 100, "9.00"),
            away("9.00", "9.10", bid_size=200),
            order("second", "buy", 200, "9.05"),
        ],
        ["first 100 9.00", "short 200 9.05"],
    ),
}


def commands_of(case):
    lines = [{"do": "list", "previous_close": "10.00"}, *case.lines]
    named = [line if "trade_id" in line else {"symbol": SYMBOL, **line} for line in lines]
    return [(REGULAR, parse_command(line)) for line in named]


@pytest.mark.parametrize("name", CASES)
def test_the_reference_follows_the_rule(name):
    steps = play(commands_of(CASES[name]))
    events = [event for step in steps for event in step.expected]
    exempt = {event.trade_id: event.exempt for event in events if isinstance(event, Trade)}
    trades = [
        f"{fill.id} {fill.qty} {event_object(fill)['price']}" + " exempt" * exempt[fill.trade_id]
        for fill in events
        if isinstance(fill, Fill) and fill.liquidity is Liquidity.ADDED
    ]
    assert trades == CASES[name].trades


@pytest.mark.parametrize("name", CASES)
def test_the_engine_follows_the_rule(name):
    for step in play(commands_of(CASES[name])):
        assert step.actual == step.expected
