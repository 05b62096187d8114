"""A symbol's messages share a timestamp just when they are one event."""

from collections import defaultdict

import pytest

from crossbook.engine.commands import operator as op
from crossbook.engine.commands.orders import Cancel, NewOrder
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import LATEST_REVISION, Rules
from crossbook.engine.terms import HaltReason, Side, TimeInForce
from crossbook.engine.times import SECOND, time_of_day
from crossbook.marketdata import messages as m
from crossbook.marketdata.pcap import read_packets
from crossbook.marketdata.publisher import Publisher
from crossbook.scenario import NewDay, Step, play
from crossbook.tools.cli.outputs import Outputs, recorded
from tests.engine.random_day import RandomDay
from tests.marketdata.support import DAY, DEEP, MIDNIGHT, NOON, SESSION, TOPS, raw, segments
from tests.venue.rig import Rig

OPEN, CLOSE = time_of_day(9, 30), time_of_day(16)


def order(id, side=Side.BUY, price=100_000, tif=TimeInForce.SYS, symbol="ZIEXT", **terms):
    return NewOrder(id, symbol, side, 100, price, tif, **terms)


def scenario(*steps, revision=LATEST_REVISION):
    listings = [(0, op.ListSymbol(name, previous_close=100_000)) for name in ("ZIEXT", "ZEXIT")]
    day = NewDay(0, DAY, Rules(revision=revision))
    return [day, *(Step(*each) for each in [*listings, *steps])]


def played(*steps):
    return list(play(scenario(*steps)))


def latest():
    return Publisher(DAY, SESSION, revision=Rules().revision)


def published(calls, publisher=None):
    publisher = publisher or latest()
    for call in calls:
        publisher.publish(call.events)
    return publisher.release(publisher.seal(0), 0)


def stamps(datagrams, feed, at, symbol="ZIEXT"):
    """The type of each message stamped just after `at`, and by how many nanoseconds."""
    found = []
    for data in raw(datagrams, feed):
        message = m.decode_message(data)
        late = message.time - MIDNIGHT - at
        if 0 <= late < 1000 and getattr(message, "symbol", symbol) == symbol:
            found.append(f"{chr(data[0])}+{late}")
    return " ".join(found)


BURST = [
    (OPEN, order("first")),  # the day's first trade sets an official price
    (OPEN, order("sale", Side.SELL)),
    (NOON, order("a")),
    (NOON, order("other", symbol="ZEXIT")),
    (NOON, order("hidden", price=90_000, display=0)),
    (NOON, order("b", price=99_000)),
    (NOON, NewOrder("sweep", "ZIEXT", Side.SELL, 200, 99_000)),
    (NOON + 1, order("c")),
    (NOON + 9, Cancel("c")),
]


def test_each_command_of_one_instant_takes_the_next_free_nanosecond_of_its_symbol():
    sent = published(played(*BURST))
    assert stamps(sent, DEEP, NOON) == "8+0 8+1 T+2 T+2 8+2 8+2 8+3 8+9"
    assert stamps(sent, TOPS, NOON) == "Q+0 T+2 T+2 Q+2 Q+3 Q+9"
    assert stamps(sent, TOPS, NOON, "ZEXIT") == "Q+0"


def test_a_day_of_the_first_revision_keeps_plain_market_time():
    sent = published(played(*BURST), Publisher(DAY, SESSION, revision=1))
    assert stamps(sent, TOPS, NOON) == "Q+0 T+0 T+0 Q+0 Q+1 Q+9"


def test_a_caller_that_gives_no_revision_may_publish_an_event_at_a_time():
    publisher = Publisher(DAY, SESSION)
    for call in played(*BURST):
        for event in call.events:
            publisher.publish([event])
    assert stamps(published([], publisher), TOPS, NOON) == "Q+0 T+0 T+0 Q+0 Q+1 Q+9"


def test_a_send_time_is_never_before_a_moved_timestamp():
    publisher = latest()
    sent = published(played(*BURST[:-2]), publisher) + publisher.heartbeats(NOON, SECOND)
    assert {one.send_time for one in segments(sent)} == {MIDNIGHT + NOON + 2}


@pytest.mark.parametrize("revision", [1, 2])
def test_a_replay_is_captured_with_the_timestamps_of_its_revision(tmp_path, revision):
    replay, rules = play(scenario(*BURST, revision=revision)), Rules(revision=revision)
    list(recorded(replay, Outputs(pcap=tmp_path / "day.pcap"), lambda day: rules))
    packets = [segment for _, segment in read_packets(tmp_path / "day.pcap")]
    messages = [data for one in packets if one.protocol == DEEP for data in one.messages]
    assert messages == raw(published(played(*BURST), Publisher(DAY, SESSION, revision=revision)))


# The next five follow IEX's captures: TOPS of 2018-01-27, and DEEP of 2017-04-25.


def test_each_symbols_opening_spin_has_one_timestamp():
    assert stamps(published(played()), TOPS, 0, "ZEXIT") == "S+0 D+0 P+0 O+0 H+0 Q+0 I+0"


@pytest.mark.parametrize(
    ("at", "tif", "tops", "deep"),
    [
        (OPEN, TimeInForce.ON_OPEN, "S+0 T+0 X+1 Q+0 Q+2", "S+0 T+0 E+0 X+1 8+2"),
        (CLOSE, TimeInForce.ON_CLOSE, "S+0 T+0 Q+0 X+1 Q+2", "S+0 T+0 X+1 E+0 8+2"),
    ],
)
def test_a_cross_has_the_bells_timestamp_and_its_official_price_a_later_one(at, tif, tops, deep):
    early = time_of_day(9)
    pairs = [
        (early, order(f"{side}{kind}", side, tif=kind))
        for kind in {TimeInForce.ON_OPEN, tif}
        for side in (Side.BUY, Side.SELL)
    ]
    sent = published(played(*pairs, (at, order("after"))))
    assert (stamps(sent, TOPS, at), stamps(sent, DEEP, at)) == (tops, deep)


def halted_and_resumed(match):
    return played(
        (NOON - SECOND, op.Halt("ZIEXT", HaltReason.NEWS)),
        (NOON, op.Resume("ZIEXT", match)),
        (NOON + SECOND, order("b")),
        (NOON + SECOND, order("s", Side.SELL)),
        (NOON + 9 * SECOND, op.Wait()),
    )


def test_a_halt_shares_its_timestamp_with_its_empty_quote():
    assert stamps(published(halted_and_resumed(0)), TOPS, NOON - SECOND) == "H+0 Q+0"


def test_auction_information_is_later_than_the_status_that_starts_it():
    sent = published(halted_and_resumed(0))
    assert (stamps(sent, TOPS, NOON), stamps(sent, DEEP, NOON + SECOND)) == ("H+0 A+1", "A+0")


def test_a_reopening_has_one_timestamp_but_for_its_official_price():
    match = NOON + 5 * SECOND
    assert stamps(published(halted_and_resumed(match)), TOPS, match) == "H+0 T+0 X+1 Q+0"


def test_a_timer_that_a_command_sets_off_at_once_is_an_event_of_its_own():
    assert stamps(published(halted_and_resumed(NOON)), TOPS, NOON) == "H+0 H+1 Q+1"


def test_two_timers_of_one_instant_are_two_events():
    expiring = order("gtt", tif=TimeInForce.GTT, expire=OPEN)
    sent = published(played((time_of_day(9), expiring), (OPEN, op.Wait())))
    assert stamps(sent, TOPS, OPEN) == "S+0 Q+0 Q+1"
    assert stamps(sent, DEEP, OPEN) == "S+0 E+0 8+1"


@pytest.mark.parametrize("seed", range(6))
def test_a_random_day_has_the_same_timestamps_after_a_recovery_in_larger_steps(seed):
    day = RandomDay(seed, 0.15)
    steps = [(day.now, listing) for listing in day.listings()] + list(day.steps())
    calls = list(play([NewDay(0, DAY, Rules()), *(Step(*each) for each in steps)]))
    commands = [index for index, call in enumerate(calls) if call.command is not None]
    whole = published(calls)

    times = defaultdict(list)
    for message in map(m.decode_message, raw(whole, TOPS) + raw(whole, DEEP)):
        if type(message) is m.QuoteUpdate or getattr(message, "complete", 0):
            times[type(message), message.symbol].append(message.time)
    assert all(each == sorted(set(each)) for each in times.values())

    for done in range(2, len(steps), len(steps) // 5):
        exchange, publisher = Exchange(DAY, Rules()), latest()
        for at, command in steps[:done]:
            if not isinstance(command, op.Outage):
                publisher.recover(exchange.advance(at))
            publisher.recover(exchange.apply(at, command))
        rest = published(calls[commands[done - 1] + 1 :], publisher)
        for feed in (TOPS, DEEP):
            after = raw(rest, feed)
            expected = raw(whole, feed)
            assert after == expected[len(expected) - len(after) :]


def test_a_venue_restarted_on_a_paused_clock_gives_no_timestamp_twice(tmp_path):
    rig = Rig(tmp_path, "2026-01-05T12:00:00")
    sent = []
    rig.send = sent.extend
    for run in range(2):
        rig.start()
        for number in range(2):
            rig.do("order", id=f"{run}-{number}", symbol="ZIEXT", side="buy", qty=100, price="10")
        rig.kill()
    assert stamps(sent, TOPS, NOON).endswith("Q+0 Q+1 Q+2 Q+3")


def test_one_command_that_takes_a_symbol_through_two_steps_is_one_event():
    late = CLOSE + 60 * SECOND
    day = played((OPEN - SECOND, order("b")), (late, op.Outage()), (late, op.RunAuction("ZIEXT")))
    told = stamps(published(day), DEEP, late).split()
    assert [each for each in told if each.startswith("E")] == ["E+0", "E+0"]  # the open, the close


def test_a_command_is_apart_from_the_timer_that_fires_in_its_call():
    exchange, publisher = Exchange(DAY, Rules()), latest()
    for at, command in [
        (0, op.ListSymbol("ZIEXT", previous_close=100_000)),
        (NOON - 1000, order("old", tif=TimeInForce.GTT, expire=NOON)),
        (NOON, order("new")),
    ]:
        publisher.publish(exchange.apply(at, command))
    assert stamps(published([], publisher), DEEP, NOON) == "8+0 8+1"
