"""Packed rows give back what was put in them."""

import pickle
import random

from crossbook.engine.rows import Rows

LETTERS = "a\0\x7f\x80\xff\ud800\U0010ffff"
FIELDS = {
    "small": lambda chance: chance.getrandbits(chance.choice([1, 7, 8, 14, 15, 47, 63])),
    "number": lambda chance: chance.choice([1, -1]) * 2 ** chance.randrange(70) - 1,
    "text": lambda chance: "".join(chance.choices(LETTERS, k=chance.randrange(200))),
    "flag": lambda chance: chance.random() < 0.5,
}


def test_every_row_reads_back_while_more_are_added_and_from_a_copy():
    chance, rows, expected = random.Random(1), Rows(), []

    def check(number):
        row = rows.read(number)
        assert [(kind, getattr(row, kind)()) for kind, _ in expected[number]] == expected[number]

    for number in range(1_100):
        kinds = chance.choices(list(FIELDS), k=chance.randrange(5))
        expected.append([(kind, FIELDS[kind](chance)) for kind in kinds])
        for kind, value in expected[-1]:
            getattr(rows, f"put_{kind}")(value)
        assert rows.end_row() == number
        check(chance.randint(0, number))
        if number in (0, 255, 256, 700):
            rows = pickle.loads(pickle.dumps(rows))
    for number in range(rows.count):
        check(number)
