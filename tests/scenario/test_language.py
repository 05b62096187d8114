"""Reading and writing commands, and the errors for lines that are malformed."""

import dataclasses
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crossbook.engine.commands import operator
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.reasons import Reason
from crossbook.engine.rules import LATEST_REVISION, Rules
from crossbook.engine.terms import Peg, Side, TimeInForce, Widening
from crossbook.engine.times import HOUR, MILLISECOND, MINUTE, SECOND
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import parse_price, parse_time
from crossbook.scenario import (
    command_object,
    cues,
    day_line,
    parse_command,
    parse_scenario,
    replay,
    step_line,
)
from crossbook.scenario.commands import FORMS
from crossbook.scenario.lines import DEFAULT_DAY
from crossbook.scenario.reader import LONG_SCENARIO_LINES
from crossbook.scenario.rules import parse_rules, rules_object

ORDER = '"do":"order","id":"a","symbol":"Z","side":"buy"'


def parse(*lines):
    return list(parse_scenario(lines, "file"))


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ('"10.10"', 101_000),
        ("10.1", 101_000),
        ("0.29", 2_900),  # 2899.9999999999995 through a float
        ("1.0001", 10_001),
        ("10", 100_000),
        ("1e2", 1_000_000),
        ('"10.100000000"', 101_000),
        ('" $1,200.50 "', 12_005_000),
        ('".5"', 5_000),
    ],
)
def test_prices_are_read_exactly(text, price):
    assert parse(f'{{{ORDER},"qty":1,"price":{text}}}')[1].command.price == price


@pytest.mark.parametrize("text", ["10,05", "1,234", "1.234,50", "1_0", "\u0661", "NaN", "", "1 0"])
def test_an_ambiguous_price_is_refused(text):
    with pytest.raises(BadInput, match="expected a price"):
        parse_price(text)


def test_times_have_up_to_nine_decimals():
    assert parse_time("09:30:00.25") == 9 * HOUR + 30 * MINUTE + 250 * MILLISECOND
    assert parse_time("00:00:01.000000001") == SECOND + 1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"do":"wait"', "not JSON at column 13: it ends early"),
        ("{\u201cdo\u201d:1}", "straight double quotes"),
        ('{"do":"wait"} # soon', "a comment needs a line of its own"),
        ("My scenario", "or a comment starting with #"),
        ("[", "no array around them"),
        ("[1]", "expected a JSON object"),
        ("[" * 60_000, "nested too deeply"),
        ("{}", 'field "do": missing'),
        ('{"Do":"wait"}', 'field "do": missing (found "Do")'),
        ('{"do":"oder"}', 'field "do": unknown command "oder"; did you mean "order"?'),
        ('{"do":["wait"]}', 'field "do": expected a string, not a list'),
        (f"{{{ORDER}}}", 'field "qty": missing'),
        (f'{{{ORDER},"qty":1,"prise":1}}', 'field "prise": order has no such field; did you mean'),
        (f'{{{ORDER},"qty":1,"qty":2}}', 'field "qty": given twice'),
        (f'{{{ORDER},"qty":"100"}}', 'field "qty": expected a number, not "100"'),
        (f'{{{ORDER},"qty":true}}', 'field "qty": expected a number, not true'),
        (f'{{{ORDER},"qty":1.5}}', 'field "qty": 1.5 is not a whole number'),
        (f'{{{ORDER},"qty":NaN}}', 'field "qty": expected a number, not NaN'),
        (f'{{{ORDER},"qty":{10**18}}}', 'field "qty": 1000000000000000000 is too large'),
        (f'{{{ORDER},"qty":{"9" * 5000}}}', "too large"),
        (f'{{{ORDER},"qty":1,"price":1e999999999}}', 'field "price": 1E+999999999 is too large'),
        (f'{{{ORDER},"qty":1,"price":1e-999999999}}', "not a whole number of $0.0001"),
        (f'{{{ORDER},"qty":1,"price":"10.00001"}}', "not a whole number of $0.0001"),
        (f'{{{ORDER},"qty":1,"tif":"onclose"}}', 'field "tif": unknown value "onclose"; did you'),
        (f'{{{ORDER},"qty":1,"iso":"yes"}}', 'field "iso": expected true or false'),
        ('{"do":"cancel","id":"a\\nb"}', 'field "id": expected up to 128 printable characters'),
        ('{"do":"cancel","id":"\\ud800"}', 'field "id": "\\ud800" holds a character'),
        ('{"do":"list","symbol":"NINECHARS"}', 'field "symbol": a symbol is 1 to 8 ASCII'),
        ('{"do":"list","symbol":"ziext"}', 'upper case: write "ZIEXT"'),
        ('{"do":"contingency","procedure":"open","symbol":""}', 'field "symbol": it is empty'),
        (
            '{"do":"wait","at":"09:59:59.9"}',
            'field "at": time goes back from 10:00:00 to 09:59:59.9',
        ),
        ('{"do":"wait","at":"24:00:00"}', 'field "at": expected a time as HH:MM:SS'),
        ('{"do":"wait","at":"10:00:00.0000000001"}', 'field "at": expected a time'),
        ('{"do":"day","date":"2026-02-30"}', 'field "date": there is no date "2026-02-30"'),
        ('{"do":"day","date":"2026-01-05"}', 'field "date": 2026-01-05 is not after 2026-01-05'),
        ('{"do":"day","date":"9999-01-01"}', 'field "date": the calendar runs from'),
        ('{"do":"day","rules":{"close":1}}', 'field "rules": "close": no such rule; did you mean'),
        ('{"do":"day","rules":{"open_at":"16:30:00"}}', "open_at: it must be before"),
        ('{"do":"day","rules":{"lock_out_seconds":0}}', "lock_out_seconds: it must be above zero"),
    ],
    ids=lambda value: value[:40],
)
def test_a_malformed_line_names_its_file_line_and_field(line, message):
    with pytest.raises(BadInput) as raised:
        parse("# a comment", "", '{"at":"10:00:00","do":"wait"}', line)
    assert str(raised.value).startswith("file, line 4: ")
    assert message in str(raised.value)
    assert "\n" not in str(raised.value)
    with pytest.raises(BadInput) as late:  # where another decoder has taken over
        parse(*['{"at":"10:00:00","do":"wait"}'] * LONG_SCENARIO_LINES, line)
    assert str(late.value) == str(raised.value).replace("4", str(LONG_SCENARIO_LINES + 1), 1)


def test_a_line_without_a_time_has_that_of_the_line_before():
    wait = '{"do":"wait"}'
    steps = parse(
        wait, '{"at":"12:00:00","do":"wait"}', wait, '{"do":"day","date":"2026-01-06"}', wait
    )
    assert [step.at // HOUR for step in steps] == [7, 7, 12, 12, 7, 7]


def test_null_is_a_field_left_out_and_words_may_be_in_any_case():
    line = {"do": "Order", "id": "a", "symbol": "NA", "side": "BUY", "qty": 5, "price": None}
    assert parse_command(line) == NewOrder("a", "NA", Side.BUY, 5)


def test_the_table_has_every_field_of_every_command_of_the_engine():
    found = [*vars(operator).values(), *vars(cues).values()]
    kinds = [kind for kind in found if getattr(kind, "NAME", "")]
    expected = {kind.NAME: {field.name for field in dataclasses.fields(kind)} for kind in kinds}
    expected |= {kind.NAME: set(kind.FIELDS) for kind in (NewOrder, Cancel, Replace)}
    assert {name: set(form.fields) for name, form in FORMS.items()} == expected


@pytest.mark.parametrize(
    ("command", "fields"),
    [
        (
            NewOrder("a", "Z", Side.SELL, 5, 100_150, TimeInForce.GTT, display=0, peg=Peg.MIDPOINT,
                     expire=15 * HOUR + 500 * MILLISECOND),
            '"do":"order","id":"a","symbol":"Z","side":"sell","qty":5,"price":"10.015","tif":"gtt",'
            '"display":0,"peg":"midpoint","expire":"15:00:00.5"',
        ),
        (Cancel("a", Reason.DISCONNECTED), '"do":"cancel","id":"a","reason":"disconnected"'),
        (Replace("a", qty=0, price=-1), '"do":"replace","id":"a","qty":0,"price":"-0.0001"'),
        (operator.ListSymbol("Z", listed=False), '"do":"list","symbol":"Z","listed":false'),
        (operator.Outage(5000), '"do":"outage","grace_ms":5000'),
    ],
)  # fmt: skip
def test_a_command_is_written_without_its_defaults_and_read_back(command, fields):
    line = step_line(10 * HOUR + 1, command)
    assert line == f'{{"at":"10:00:00.000000001",{fields}}}'
    assert parse(line)[1] == (10 * HOUR + 1, command)


def test_a_day_line_states_its_revision_and_the_rules_that_differ():
    rules = Rules(volatility_widening=Widening.REFERENCE, lock_out_ns=1_500 * MILLISECOND)
    line = day_line(DEFAULT_DAY, rules)
    assert json.loads(line)["rules"] == {
        "lock_out_seconds": 1.5,
        "volatility_widening": "reference",
        "revision": LATEST_REVISION,
    }
    assert parse(line)[0].rules == rules
    assert (
        day_line(DEFAULT_DAY, Rules(revision=1))
        == '{"do":"day","date":"2026-01-05","rules":{"revision":1}}'
    )
    assert parse_rules(rules_object(Rules()), rules) == Rules()


EDGES = {
    "N": [0, -1, 1, 2, 100, 10**18 - 1, 1 - 10**18],
    "PRICE": ["0", "-1", "0.0001", "10.00", "10.005", "11", "99999999999999"],
    "HH:MM:SS": ["00:00:00", "09:30:00", "12:05:00", "16:00:00", "23:59:59.999999999"],
    "true|false": [True, False],
    "SYMBOL": ["Z", "Z", "Y", "NEW"],
    "ID": ["a", "b", "c"],
    "DOLLARS": ["0", "-0.01", "0.0001", "100", "-99999999999999"],
    "PERCENT": [-90, "0.01", "+1000%"],
    "VENUE": ["XNGS", "bats"],
    "MPID": ["MEMA"],
    "TEXT": ["AAO", "?"],
    "REASON": ["news", "held", "normal", "requested", "expired"],
}


def lines_of(do):
    fields = {
        name: st.sampled_from(EDGES.get(kind.label) or kind.label.split("|"))
        for name, kind in FORMS[do].fields.items()
    }
    required = {name: fields.pop(name) for name in FORMS[do].required}
    return st.fixed_dictionaries({"do": st.just(do)} | required, optional=fields)


@settings(max_examples=80, derandomize=True, deadline=None, database=None)
@given(st.lists(st.one_of(*map(lines_of, FORMS)), min_size=3, max_size=12))
def test_any_well_formed_command_gives_events_and_survives_an_export(lines):
    commands = []
    for line in lines:
        try:
            commands.append(parse_command(line))
        except BadInput as error:
            assert "unknown value" in str(error)  # the two kinds of REASON share their samples
    assert [parse_command(command_object(command)) for command in commands] == commands
    listing = [operator.ListSymbol("Z", True, 100_000), operator.ListSymbol("Y", False, 100_000)]
    steps = [step_line(12 * HOUR, command) for command in listing + commands]
    assert replay("\n".join([*steps, step_line(12 * HOUR + 10 * SECOND, operator.Wait())]))
