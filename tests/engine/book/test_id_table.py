"""The table of ids, against a dict."""

import pickle
import random

import pytest

from crossbook.engine.book.id_table import ABSENT, TAKEN, IdTable
from crossbook.engine.book.order import Order
from crossbook.engine.book.order_table import OrderTable
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.terms import Side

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
        assert id not in expected or table.likely_number_of(id) != ABSENT
        assert table.add(id) == (TAKEN if id in expected else len(expected))
        expected.setdefault(id, len(expected))
        if turn % 900 == 0:
            table = pickle.loads(pickle.dumps(table))
    assert {id: table.number_of(id) for id in expected} == expected


def test_an_order_is_not_taken_for_another_whose_id_has_the_same_hash():
    table = OrderTable()
    first, second = (Order(NewOrder(id, "ZIEXT", Side.BUY, 100), 0, 0) for id in ("a", "\0a"))
    table.add(first)
    assert table.get(second.id) is None
    table.add(second)
    assert table.get(first.id) is first and table.get(second.id) is second
