"""The readers' short cuts take and refuse what their plain descriptions do."""

import json
import re
import tracemalloc
from decimal import Decimal

import pytest

from crossbook.engine.times import HOUR, SECOND, format_time
from crossbook.inputs import jsontext
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import full_time_text, parse_price, parse_time

TIME = re.compile(r"([01]\d|2[0-3]):([0-5]\d):([0-5]\d)(?:\.(\d{1,9}))?", re.ASCII)


def near(text):
    """Each start of the text, and each with one character changed or added."""
    for end in range(len(text) + 1):
        for index in range(end + 1):
            for character in ("", *"0469:./- _\u0661"):
                yield text[:index] + character + text[index + 1 : end]


def test_a_time_is_read_as_its_pattern_says():
    for text in {*near("23:59:59.123456789"), *near("09:30:00.5")}:
        if match := TIME.fullmatch(text.strip()):
            seconds = int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3])
            assert parse_time(text) == seconds * SECOND + int((match[4] or "").ljust(9, "0"))
        else:
            with pytest.raises(BadInput, match="expected a time"):
                parse_time(text)


def test_a_time_is_written_as_the_engine_writes_it():
    times = [0, 1, SECOND - 1, SECOND, 10 * HOUR + 120, 10 * HOUR + 999, 25 * HOUR, 7]
    assert list(map(full_time_text, times)) == list(map(format_time, times))


def test_memory_does_not_grow_with_the_number_of_prices_read():
    tracemalloc.start()
    right = all(parse_price(f"{cents}.01") == cents * 10_000 + 100 for cents in range(20_000))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert right and kept < 1_000_000


@pytest.mark.parametrize(
    "text",
    [
        '{"a":1,"a":1}',
        '{"a":1,"b":2,"\\u0061":3}',
        '{"b":{"a":1,"a":2}}',
        '{"b":[{"a":1,"a":2}],"c":3}',
        '{"a":",","a":2}',
        ' {"a":1,"a":2}',
    ],
)
def test_a_key_that_comes_twice_is_found_wherever_it_is(text):
    with pytest.raises(BadInput, match='field "a": given twice'):
        jsontext.QuickDecoder().decode(text)


@pytest.mark.parametrize(
    "value", ["-0", "9" * 30, "1.10", "1E400", "NaN", '"1,2"', "[3,4]", '{"a":1}', '"\\ud800é"']
)
def test_other_json_is_read_as_the_standard_module_reads_it(value):
    for text in (value, f'{{"a":{value}}}', f' {{"a": {value}, "b": null}} '):
        expected = json.loads(text, parse_float=Decimal, parse_constant=Decimal)
        assert repr(jsontext.QuickDecoder().decode(text)) == repr(expected)


@pytest.mark.parametrize("members", [{}, {'"': "é\\\n", "b": -1, "c": True, "d": None, "e": [1.5]}])
def test_a_flat_object_is_written_as_the_standard_module_writes_it(members):
    assert jsontext.encode_flat(members) == json.dumps(members, separators=(",", ":"))
