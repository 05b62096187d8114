"""The markets' draws and ids."""

from random import Random

import pytest

from crossbook.simulation.market.chance import Chance
from crossbook.simulation.orders import Ids, is_own


def test_draws_are_those_of_pythons_generator_taken_one_at_a_time():
    chance, plain = Chance("a key"), Random("a key")
    for _ in range(500):
        assert chance.below(1 << 30) == plain.getrandbits(30)
        assert (chance.normal(1_000_000) > 0) == (plain.getrandbits(10) >= 512)


def test_a_markets_ids_are_its_own():
    assert is_own(Ids(0).next()) and is_own(Ids(12).next())


@pytest.mark.parametrize("id", ["", "SIM", "SIM1", "SIM1-", "SIM-1", "1-2", "SIM1-2-3", "SIM1-2x"])
def test_a_members_id_is_not_mistaken_for_a_markets(id):
    assert not is_own(id)
