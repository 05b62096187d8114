"""The quick writer gives what `json` makes of `event_object`."""

import json
import tracemalloc

import pytest

from crossbook.engine.events.public import Depth, Quote, Trade
from crossbook.engine.events.reports import Accepted, Canceled, Fill, Replaced
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Auction, AwayVenue, Liquidity
from crossbook.engine.times import HOUR, SECOND
from crossbook.inputs.errors import BadInput
from crossbook.scenario import event_object
from crossbook.scenario.json_lines import JsonLines, write_json
from crossbook.scenario.lines import DEFAULT_DAY
from crossbook.scenario.player import Played


def by_json(events):
    return [json.dumps(event_object(event), separators=(",", ":")) + "\n" for event in events]


def one_flag_at_a_time(count):
    return [[index == raised for index in range(count)] for raised in range(count + 1)]


def everyday_events(at, symbol, id, price):
    yield Accepted(at, symbol, id)
    for reason in Reason:
        yield Canceled(at, symbol, id, 7, reason)
    for reason in (None, *Reason):
        yield Replaced(at, symbol, id, 300, price, 200, reason)
    for first, second in one_flag_at_a_time(2):
        yield Depth(at, symbol, first, price, 300, second)
        yield Quote(at, symbol, price, 100, 0, 0, first, second)
        yield Quote(at, symbol, 1, 0, price, 200, first, second)
    for cross in (None, *Auction):
        for flags in one_flag_at_a_time(4):
            yield Trade(at, symbol, 9, 50, price, cross, *flags)
        for liquidity in Liquidity:
            for flags in one_flag_at_a_time(3):
                yield Fill(at, symbol, id, 50, price, 25, 9, liquidity, cross, *flags)
    for venue in AwayVenue:
        yield Fill(at, symbol, id, 50, price, 0, 0, liquidity, None, False, False, False, venue)


def test_the_events_that_are_spelled_out_follow_their_layouts():
    cases = [
        (0, "ZIEXT", "a", 100_000),
        (10 * HOUR + 1, 'Z"\\', 'a "b" \\ é€😀', 100_150),
        (10 * HOUR + SECOND - 1, "", "\x7f", 1),
        (10 * HOUR + SECOND, "ZIEXT", "a", 0),
        (25 * HOUR, "ZIEXT", "a", 10**17),
        (HOUR, "ZEXIT", "a", 100_000),  # the next day
    ]
    events = [event for case in cases for event in everyday_events(*case)]
    assert list(map(JsonLines().line, events)) == by_json(events)


def test_memory_does_not_grow_with_the_number_of_prices():
    lines = JsonLines()
    tracemalloc.start()
    for price in range(1, 30_000):
        line = lines.line(Depth(0, "Z", True, price, 1, True))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert '"price":"2.9999"' in line and kept < 1_000_000


def test_lines_are_written_in_blocks_and_none_is_lost_to_an_error():
    events = [Accepted(0, "Z", id) for id in "abcde"]

    def played():
        yield Played(DEFAULT_DAY, 0, None, events)
        raise BadInput("line 6")

    blocks = []
    with pytest.raises(BadInput):
        write_json(played(), blocks.append, 2)
    a, b, c, d, e = by_json(events)
    assert blocks == [a + b, c + d, e]
