"""Seeded chance in whole numbers, which come out the same on every machine and build."""

import math
from random import Random
from statistics import NormalDist
from typing import Final, final

from crossbook.engine.copying import Copyable

_BITS: Final = 10
_SCALE: Final = 1 << _BITS
_QUANTILES: Final = [(index + 0.5) / _SCALE for index in range(_SCALE)]
_EXPONENTIAL: Final = [round(-math.log(share) * _SCALE) for share in _QUANTILES]
_NORMAL: Final = [round(NormalDist().inv_cdf(share) * _SCALE) for share in _QUANTILES]


@final
class Chance(Copyable):
    """Each key gives a stream of its own, so that one trader's draws do not shift another's."""

    def __init__(self, key: str) -> None:
        self._random = Random(key)

    def below(self, count: int) -> int:
        return self._random.getrandbits(30) * count >> 30

    def between(self, lowest: int, highest: int) -> int:
        return lowest + self.below(highest - lowest + 1)

    def within(self, bounds: tuple[int, int]) -> int:
        return self.between(bounds[0], bounds[1])

    def percent(self, likelihood: int) -> bool:
        return self.below(100) < likelihood

    def sign(self) -> int:
        return 2 * self.below(2) - 1

    def wait(self, mean: int) -> int:
        """The time to the next of arrivals that come independently."""
        return 1 + (mean * _EXPONENTIAL[self._random.getrandbits(_BITS)] >> _BITS)

    def normal(self, deviation: int) -> int:
        return (deviation * _NORMAL[self._random.getrandbits(_BITS)] + _SCALE // 2) >> _BITS
