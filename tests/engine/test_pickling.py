"""Commands, events and the other values can be pickled and copied, in either build."""

import copy
import pickle

import pytest

from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.reports import Accepted
from crossbook.engine.rules import Rules
from crossbook.engine.state import OrderState, SymbolState
from crossbook.engine.times import Day
from crossbook.marketdata import messages
from crossbook.scenario.player import Played
from tests.engine.builds import interpreted
from tests.engine.samples import COMMANDS, EVENTS, sample


def feed_messages():
    kinds = [each for each in vars(messages).values() if isinstance(each, type)]
    return [
        kind(**{name: number for number, name in enumerate(kind.__struct_fields__)})
        for kind in kinds
        if issubclass(kind, messages.Message)
    ]


def values():
    made = [sample(kind) for kind in [*COMMANDS, *EVENTS, Rules, Day, SymbolState, OrderState]]
    played = Played(sample(Day), 1, sample(NewOrder), [sample(kind) for kind in EVENTS])
    return [*made, played, *feed_messages()]


def pickled(protocol):
    return lambda value: pickle.loads(pickle.dumps(value, protocol))


WAYS = [copy.copy, copy.deepcopy, pickled(2), pickled(pickle.HIGHEST_PROTOCOL)]


@pytest.mark.parametrize("way", WAYS)
def test_every_value_comes_back_equal(way):
    assert len(COMMANDS) >= 29 and len(EVENTS) >= 25
    for value in values():
        again = way(value)
        assert again == value and type(again) is type(value)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", [NewOrder, AwayQuote])
def test_a_copy_of_a_command_is_changed_alone(way, kind):
    command = sample(kind)
    way(command).symbol = "OTHER"
    assert command == sample(kind)


@pytest.mark.parametrize("way", WAYS)
def test_an_event_keeps_the_mark_by_which_the_feeds_time_it(way):
    event = sample(Accepted)
    assert not way(event).begins_work
    event.begin_work()
    assert way(event).begins_work


def compare(theirs):
    return theirs == values(), values()


def test_a_pickle_of_one_build_loads_in_the_other():
    assert interpreted(compare, values()) == (True, values())
