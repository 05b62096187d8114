"""The table of ids, against a dict."""

import pickle
import random

import pytest

from crossbook.engine.book.id_table import ABSENT, TAKEN, IdTable

KINDS = {
    "counted": lambda chance: f"CB{chance.randrange(3_000)}",
    "several counters": lambda chance: f"{chance.choice('ABC')}-{chance.randrange(900):04}",
    "any text": lambda chance: "".join(chance.choices("a0\xff\U0010ffff", k=chance.randrange(40))),
    "equal hashes": lambda chance: "\0" * chance.randrange(30) + chance.choice(["", "a", "b"]),
}


@pytest.mark.parametrize("kind", KINDS)
def test_it_and_its_copies_number_ids_in_order_of_arrival(kind):
    chance = random.Random(kind)
    table, expected = IdTable(), {}
    for turn in range(4_000):
        id = KINDS[kind](chance)
        assert table.number_of(id) == expected.get(id, ABSENT)
        assert table.add(id) == (TAKEN if id in expected else len(expected))
        expected.setdefault(id, len(expected))
        if turn % 900 == 0:
            table = pickle.loads(pickle.dumps(table))
    assert {id: table.number_of(id) for id in expected} == expected
