"""A wrong argument is an error that names it and changes nothing, in either build."""

import dataclasses
from decimal import Decimal
from enum import Enum
from fractions import Fraction

import pytest

from crossbook.engine.commands import operator as op
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.exchange import Exchange
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.terms import AwayVenue, Imbalance, Side
from crossbook.engine.times import NEVER, Day, time_of_day
from tests.engine.builds import interpreted
from tests.engine.samples import COMMANDS, field_types, sample, sample_fields, without_none
from tests.engine.support import DAY

TEN = time_of_day(10)
LATER = time_of_day(16, 30)
HUGE = 2**70


class Integer:
    """As numpy's are: no int, but it can stand for one."""

    def __init__(self, value):
        self.value = value

    def __index__(self):
        return self.value


def wrong_values(annotation):
    kind = without_none(annotation)
    if kind is int:
        wrong = [100.0, 10.5, "100", Decimal(100), Fraction(100), True, Side.BUY]
    elif kind is str:
        wrong = [1, b"ZIEXT", ["ZIEXT"]]
    elif kind is bool:
        wrong = ["false", 2, 1.0]
    elif isinstance(kind, type) and issubclass(kind, Enum):
        wrong = [next(iter(kind)).value, 1, Imbalance.BUY, kind]
    else:
        wrong = [1, "XNYS", [1.5], ["XNYS"]]
    return wrong + [None] * (kind is annotation)


def wrong_fields(kind):
    return [
        (name, value) for name, each in field_types(kind).items() for value in wrong_values(each)
    ]


def error(call, *arguments, **named):
    with pytest.raises((TypeError, ValueError)) as raised:
        call(*arguments, **named)
    return f"{raised.type.__name__}: {raised.value}"


@pytest.mark.parametrize("kind", [*COMMANDS, Day, Rules])
def test_a_wrong_field_is_refused_by_name(kind):
    right = sample_fields(kind)
    for name, value in wrong_fields(kind):
        given = right | {name: value}
        by_name = error(kind, **given)
        assert by_name.replace("each of ", "").startswith(f"TypeError: {name} must be ")
        assert error(kind, *given.values()) == by_name


@pytest.mark.parametrize("kind", COMMANDS)
def test_a_wrong_assignment_is_refused_and_changes_nothing(kind):
    command = sample(kind)
    for name, value in wrong_fields(kind):
        assert error(setattr, command, name, value).startswith(f"TypeError: {name} must be ")
    assert command == sample(kind)


def test_a_misspelt_field_of_an_order_is_refused():
    with pytest.raises(AttributeError, match="prize"):
        sample(NewOrder).prize = 100_000


def test_the_errors_say_what_to_write():
    assert error(NewOrder, "a", "ZIEXT", "sell", 100) == (
        "TypeError: side must be of type Side, such as Side.SELL, not the str 'sell'"
    )
    assert error(NewOrder, "a", "ZIEXT", Side.BUY, 100, 10.5) == (
        "TypeError: price must be an int in units of $0.0001, not the float 10.5"
    )
    assert error(Rules, open_at="09:30") == (
        "TypeError: open_at must be an int in nanoseconds, not the str '09:30'"
    )


@pytest.mark.parametrize("kind", [*COMMANDS, Day, Rules])
def test_other_integers_become_ints_and_0_and_1_become_bools(kind):
    right = sample_fields(kind)
    stand_ins = {int: Integer, bool: int, tuple: list}
    given = {name: stand_ins.get(type(v), lambda same: same)(v) for name, v in right.items()}
    assert repr(kind(**given)) == repr(kind(**right))
    if issubclass(kind, Command):
        command = kind(**right)
        for name, value in given.items():
            setattr(command, name, value)
        assert repr(command) == repr(kind(**right))


def test_numpys_own_values_pass():
    numpy = pytest.importorskip("numpy")
    order = NewOrder(numpy.str_("a"), "ZIEXT", Side.BUY, numpy.int32(100), iso=numpy.True_)
    assert order == NewOrder("a", "ZIEXT", Side.BUY, 100, iso=True) and type(order.qty) is int
    assert "qty must be" in error(Replace, "a", numpy.True_)
    assert "price must be" in error(Replace, "a", price=numpy.float64(10))


def trading(**rules):
    exchange = Exchange(DAY, Rules(**rules))
    exchange.apply(Integer(TEN), op.ListSymbol("ZIEXT", previous_close=100_000))
    exchange.apply(TEN, NewOrder("s", "ZIEXT", Side.SELL, 100, 100_000, display=0))
    return exchange


@dataclasses.dataclass
class Unknown(op.SymbolCommand):
    NAME = "unknown"


def wrong_calls():
    for at in [float(LATER), "16:30:00", None, True, Decimal(LATER), -HUGE, TEN - 1, NEVER, HUGE]:
        yield "at", "advance", at
        for command in [Cancel("s"), sample(NewOrder), op.Outage(5)]:
            yield "at", "apply", at, command
    for command in [None, "cancel", {"do": "wait"}, op.Wait, Command(), Unknown("ZIEXT"), DAY]:
        yield "command", "apply", LATER, command
    for method in ["state", "phase", "open_orders", "away_quotes"]:
        yield "symbol", method, None
    yield "order_id", "locked_in", 1
    yield "order_id", "on_continuous_book", 1
    yield "most", "oldest_orders", "ZIEXT", 1.0


def test_a_wrong_call_leaves_the_exchange_as_it_was():
    exchange = trading()
    for name, method, *arguments in wrong_calls():
        assert f": {name} " in error(getattr(exchange, method), *arguments)
    assert exchange.now == TEN
    assert exchange.advance(LATER) == trading().advance(LATER)


def test_an_outage_that_goes_back_in_time_does_not_begin():
    exchange = trading()
    before = exchange.__reduce__()
    assert "cannot go back" in error(exchange.apply, TEN - 1, op.Outage(5))
    assert exchange.__reduce__() == before


@pytest.mark.filterwarnings("error")  # as from a `__del__` that fails
def test_an_exchange_needs_a_day_and_rules():
    assert "day must be of type Day" in error(Exchange, "2026-01-05", Rules())
    assert "rules must be of type Rules, not the class Rules" in error(Exchange, DAY, Rules)
    assert "explain must be True or False" in error(Exchange, DAY, Rules(), "no")


def test_settings_fit_in_64_bits():
    assert error(Day, "2026-01-05", HUGE) == "ValueError: midnight_epoch_ns must fit in 64 bits"
    assert error(Rules, close_at=HUGE) == "ValueError: close_at must fit in 64 bits"
    assert "must fit" in error(Rules, max_price_levels=-HUGE)
    assert "must fit" in error(Rules, instability_thresholds=(1, 2, 3, HUGE))


@pytest.mark.parametrize("limit", [2**63 - 1, HUGE])
def test_a_limit_of_any_size_is_no_limit(limit):
    names = [name for name in field_types(Rules) if name.startswith("max_")]
    exchange = trading(**dict.fromkeys(names, limit))
    events = exchange.apply(TEN, NewOrder("b", "ZIEXT", Side.BUY, 100, 100_000))
    assert [event.qty for event in events if event.NAME == "trade"] == [100]


def test_rules_that_are_replaced_are_checked_too():
    assert "revision must be" in error(dataclasses.replace, Rules(), revision="2")
    rules = dataclasses.replace(Rules(), instability_venues=[AwayVenue.XNYS])
    assert rules.instability_venues == (AwayVenue.XNYS,)


def answers_to_huge_numbers():
    """Each is a value that the rules refuse or allow, so none is an error."""
    commands = [
        NewOrder("b", "ZIEXT", Side.BUY, 100, 100_000, display=0), Replace("s"),
        op.ListSymbol("MORE"), op.AwayQuote("ZIEXT", 99_000, 101_000),
        op.AwaySale("ZIEXT", 100_000, 100), op.SetBands("ZIEXT", 90_000, 110_000),
        op.Ipo("NEW", 100_000), *(sample(kind) for kind in COMMANDS),
    ]  # fmt: skip
    answers = []
    for command in commands:
        fields = command.fields()
        if fields.get("symbol", "").startswith("text"):
            fields["symbol"] = "ZIEXT"
        for name, kind in field_types(type(command)).items():
            for value in [HUGE, -HUGE] if without_none(kind) is int else []:
                exchange = trading()
                exchange.apply(TEN, op.ListSymbol("NEW"))
                if isinstance(command, op.Resume):
                    exchange.apply(TEN, op.Halt("ZIEXT"))
                answers.append(exchange.apply(TEN, type(command)(**fields | {name: value})))
    return answers


def all_errors():
    errors = [
        error(kind, **sample_fields(kind) | {name: value})
        for kind in [*COMMANDS, Day]
        for name, value in wrong_fields(kind)
    ]
    exchange = trading()
    return errors + [error(getattr(exchange, call[1]), *call[2:]) for call in wrong_calls()]


def outcomes():
    return all_errors(), answers_to_huge_numbers()


def test_both_builds_give_the_same_errors_and_answers():
    assert interpreted(outcomes) == outcomes()
