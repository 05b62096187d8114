"""A copy of an exchange goes on as the original would have. CROSSBOOK_SEEDS=500 tries more days."""

import copy
import gc
import os
import pickle
import random
import sys
from enum import Enum

import pytest

import crossbook
from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.commands.orders import Cancel, NewOrder
from crossbook.engine.copying import pack, unpack
from crossbook.engine.digest import fold
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import LATEST_REVISION, Rules
from crossbook.engine.terms import Side, TimeInForce
from crossbook.engine.times import time_of_day
from tests.engine.builds import interpreted
from tests.engine.random_day import END, RandomDay
from tests.engine.support import DAY

SEEDS = int(os.environ.get("CROSSBOOK_SEEDS", "8"))
TEN = time_of_day(10)
WAYS = [Exchange.copy, copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))]


def random_day(seed):
    day = RandomDay(seed, [0, 0.04, 0.15, 0.4][seed % 4])
    rules = Rules(compute_instability=True, revision=LATEST_REVISION - seed % LATEST_REVISION)
    steps = [(day.now, listing) for listing in day.listings()] + list(day.steps())
    return Exchange(DAY, rules, explain=True), steps


def play(exchange, steps):
    return [event for at, command in steps for event in exchange.apply(at, command)]


def finish(exchange, steps):
    events = play(exchange, steps) + exchange.advance(END)
    return events, exchange.states(), exchange.carry_over(), exchange.work_done


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_day_passed_from_copy_to_copy_is_the_same_day(seed):
    chance = random.Random(seed)
    original, steps = random_day(seed)
    exchange = original.copy()
    copy_at = set(chance.sample(range(len(steps)), min(len(steps), 15)))
    for index, (at, command) in enumerate(steps):
        if index in copy_at:
            left_behind, exchange = exchange, chance.choice(WAYS)(exchange)
            play(left_behind, steps[index : index + 5])  # neither this nor its end touches the copy
            del left_behind
        events, expected = exchange.apply(at, command), original.apply(at, command)
        assert events == expected, f"at step {index}"
        assert fold(0, events) == fold(0, expected)
    assert finish(exchange, []) == finish(original, [])


def mutable_objects(whole):
    found, waiting = {}, [whole]
    while waiting:
        each = waiting.pop()
        if id(each) not in found and not isinstance(each, int | str | Enum | type | None):
            found[id(each)] = each
            names = getattr(each, "__mypyc_attrs__", ())
            waiting += [*gc.get_referents(each), *(getattr(each, name, None) for name in names)]
    return {key: each for key, each in found.items() if not isinstance(each, tuple)}


@pytest.mark.parametrize("way", WAYS)
def test_a_copy_shares_nothing_that_can_change(way):
    exchange, steps = random_day(1)
    play(exchange, steps[: len(steps) // 2])
    ours, theirs = mutable_objects(exchange), mutable_objects(way(exchange))
    assert len(ours) > 500 and not ours.keys() & theirs.keys()


def go_on(exchange, first, second):
    return play(exchange, first), exchange, finish(exchange.copy(), second)


def test_a_day_goes_on_in_another_process_and_build_and_comes_back():
    exchange, steps = random_day(6)
    third = len(steps) // 3
    first, second = steps[third : 2 * third], steps[2 * third :]
    play(exchange, steps[:third])
    events, returned, ending = interpreted(go_on, exchange, first, second)
    assert events == play(exchange, first)
    assert ending == finish(returned, second) == finish(exchange, second)


def listed(at=TEN):
    exchange = Exchange(DAY, Rules())
    exchange.apply(at, ListSymbol("ZIEXT", previous_close=100_000))
    return exchange


def test_long_queues_and_many_prices_need_no_deep_recursion():
    count = 50_000 if crossbook.BUILD == "compiled" else 5_000
    exchange = listed()
    for number in range(count):
        exchange.apply(TEN, NewOrder(f"b{number}", "ZIEXT", Side.BUY, 1, 100_000))
    for number in range(5_000):
        exchange.apply(TEN, NewOrder(f"s{number}", "ZIEXT", Side.SELL, 1, 100_100 + 100 * number))
    events = copy.deepcopy(exchange).apply(TEN, NewOrder("all", "ZIEXT", Side.SELL, count, 100_000))
    filled = [event.id for event in events if event.NAME == "fill" and event.id != "all"]
    assert filled == [f"b{number}" for number in range(count)]
    assert exchange.open_order_count == count + 5_000


def test_the_progress_callback_stays_with_the_original():
    exchange, calls = listed(), []
    exchange.watch_progress(lambda count: calls.append(count))
    for number in range(300):
        side = [Side.BUY, Side.SELL][number % 2]
        exchange.apply(TEN, NewOrder(f"o{number}", "ZIEXT", side, 100, tif=TimeInForce.ON_CLOSE))
    events = exchange.copy().advance(END)
    assert calls == []
    assert exchange.advance(END) == events and calls


def test_what_the_caller_does_with_its_events_is_not_copied():
    exchange = listed()
    exchange.advance(TEN).append(lambda: "no pickle takes this")
    assert exchange.copy().states() == exchange.states()


def test_whatever_refers_to_an_exchange_refers_to_its_copy():
    exchange = listed()
    copied, holder = copy.deepcopy((exchange, {"exchange": exchange}))
    assert holder["exchange"] is copied and copied is not exchange


def test_copies_that_are_dropped_leave_nothing_behind():
    exchange, steps = random_day(0)
    half = len(steps) // 2
    play(exchange, steps[:half])

    def blocks_after(copies):
        for _ in range(copies):
            play(exchange.copy(), steps[half : half + 50])
        while gc.collect():
            pass
        sys._clear_type_cache()  # it holds on to the names of fields
        return sys.getallocatedblocks()

    before = blocks_after(3)
    assert blocks_after(20) - before < 20


def test_a_pickle_that_is_cut_short_is_an_error_and_no_crash():
    exchange = listed()
    exchange.apply(TEN, NewOrder("b", "ZIEXT", Side.BUY, 100, 100_000))
    packed = pack(exchange)
    for length in range(0, len(packed), len(packed) // 100):
        with pytest.raises((pickle.UnpicklingError, EOFError)):
            unpack(packed[:length])
    assert unpack(packed).apply(TEN, Cancel("b"))[0].NAME == "canceled"


@pytest.mark.skipif(crossbook.BUILD != "compiled", reason="only compiled code could crash on it")
def test_a_pickle_with_other_fields_is_refused():
    with pytest.raises(pickle.UnpicklingError, match="Market was pickled by another release"):
        unpack(pack(listed()).replace(b"outage_until", b"outage_since"))
