"""Seeded chance in whole numbers, which come out the same on every machine and build."""

import math
from random import Random
from statistics import NormalDist
from typing import Final, final

from librt.strings import read_u32_le
from mypy_extensions import i64

from crossbook.engine.copying import Copyable

_WORD_BYTES: Final = 4
_WORDS_AT_ONCE: Final = 64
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
        self._words = b""
        self._used: i64 = 0  # of those bytes

    def _bits(self, count: i64) -> int:
        """What `Random.getrandbits` would give. Its words are fetched many at a time."""
        if self._used == len(self._words):
            self._words = self._random.randbytes(_WORDS_AT_ONCE * _WORD_BYTES)
            self._used = 0
        word = i64(read_u32_le(self._words, self._used))
        self._used += _WORD_BYTES
        return word >> (32 - count)

    def below(self, count: int) -> int:
        return self._bits(30) * count >> 30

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
        return 1 + (mean * _EXPONENTIAL[self._bits(_BITS)] >> _BITS)

    def normal(self, deviation: int) -> int:
        return (deviation * _NORMAL[self._bits(_BITS)] + _SCALE // 2) >> _BITS
