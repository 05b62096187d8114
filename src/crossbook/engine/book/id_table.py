"""Remembers every id of the day, for duplicate checks and cancels."""

from typing import Final, Generic, TypeVar, final

from librt.vecs import vec
from mypy_extensions import i64

Value = TypeVar("Value")

TAKEN: Final[i64] = -1

_NUMBER_BITS: Final = 32
_NUMBER: Final[i64] = (1 << _NUMBER_BITS) - 1
_PRIME: Final[i64] = (1 << 31) - 1
_STRIDE: Final[i64] = 257  # odd, so that a search can reach every slot
# The salt differs in each process, so that a member cannot choose ids that collide. It changes
# where ids lie in the table, and no result.
_SALT: Final[i64] = (1 << 29) + hash("salt") % (1 << 29)


@final
class IdTable(Generic[Value]):
    """A hash table that only grows. Ids are numbered in order of arrival, from 0.

    With millions of keys, a dict misses the processor's cache several times for each key. Here a
    slot is one word that holds an id's hash and its number, so a search reads no other id.
    """

    def __init__(self) -> None:
        self.values: list[Value] = []  # by number
        self._ids: list[str] = []
        self._slots = vec[i64]([0] * 16)  # at most half are used

    def get(self, id: str) -> Value | None:
        slot = self._slots[self._place(id, _hash(id))]
        return self.values[(slot & _NUMBER) - 1] if slot else None

    def has(self, id: str) -> bool:
        return self._slots[self._place(id, _hash(id))] != 0

    def add(self, id: str, value: Value) -> i64:
        """Returns the id's number, or TAKEN if it is in the table already, which is unchanged."""
        hashed = _hash(id)
        place = self._place(id, hashed)
        if self._slots[place]:
            return TAKEN
        self._ids.append(id)
        self.values.append(value)
        count: i64 = len(self._ids)
        self._slots[place] = hashed << _NUMBER_BITS | count
        if 2 * count > len(self._slots):
            self._grow()
        return count - 1

    def replace(self, number: i64, value: Value) -> None:
        self.values[number] = value

    def _place(self, id: str, hashed: i64) -> i64:
        """The id's slot, or the empty one that it would take."""
        slots = self._slots
        mask: i64 = len(slots) - 1
        place = hashed & mask
        while slot := slots[place]:
            if slot >> _NUMBER_BITS == hashed and self._ids[(slot & _NUMBER) - 1] == id:
                break
            place = (place + _STRIDE) & mask
        return place

    def _grow(self) -> None:
        size: i64 = 2 * len(self._slots)
        slots = vec[i64]([0] * size)
        for slot in self._slots:
            if slot:
                place = slot >> _NUMBER_BITS & (size - 1)
                while slots[place]:
                    place = (place + _STRIDE) & (size - 1)
                slots[place] = slot
        self._slots = slots


def _hash(id: str) -> i64:
    """A polynomial modulo a prime. Ids that count upwards get neighbouring slots."""
    salt = _SALT
    total: i64 = 0
    for index in range(i64(len(id))):
        total *= salt
        total = (total & _PRIME) + (total >> 31) + i64(ord(id[index]))
    return total & _PRIME
