"""The table of ids, against a dict."""

import random

import pytest

from crossbook.engine.book.id_table import TAKEN, IdTable

KINDS = {
    "counted": lambda chance: f"CB{chance.randrange(3_000)}",
    "several counters": lambda chance: f"{chance.choice('ABC')}-{chance.randrange(900):04}",
    "any text": lambda chance: "".join(chance.choices("a0\xff\U0010ffff", k=chance.randrange(40))),
    "equal hashes": lambda chance: "\0" * chance.randrange(30) + chance.choice(["", "a", "b"]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_keeps_each_ids_first_value_and_numbers_them_in_order(kind):
    chance = random.Random(kind)
    table, expected = IdTable(), {}
    for value in range(4_000):
        id = KINDS[kind](chance)
        assert (table.has(id), table.get(id)) == (id in expected, expected.get(id))
        assert table.add(id, value) == (TAKEN if id in expected else len(expected))
        expected.setdefault(id, value)
    assert table.values == list(expected.values())
    assert {id: table.get(id) for id in expected} == expected
