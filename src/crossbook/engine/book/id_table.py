"""Remembers every id of the day, for duplicate checks and cancels."""

from collections.abc import Iterable
from typing import Final, Generic, TypeVar, final

from librt.vecs import vec
from mypy_extensions import i64

Value = TypeVar("Value")

TAKEN: Final[i64] = -1

_NUMBER_BITS: Final = 32
_NUMBER: Final[i64] = (1 << _NUMBER_BITS) - 1
_PRIME: Final[i64] = (1 << 31) - 1
_PART_SHIFT: Final = 24  # the seven bits of a hash above these choose its part
_STRIDE: Final[i64] = 257  # odd, so that a search can reach every slot
# The salt differs in each process, so that a member cannot choose ids that collide. It changes
# where ids lie in the table, and no result. A copy of a table keeps its salt.
_SALT: Final[i64] = (1 << 29) + hash("salt") % (1 << 29)


@final
class _Part:
    """The slots for one range of hashes. Each part grows alone, so that no pause is long."""

    def __init__(self) -> None:
        self.slots = vec[i64]([0] * 16)  # at most half are used
        self._used: i64 = 0

    def restore_vector(self, slots: Iterable[int]) -> None:
        self.slots = vec[i64](slots)

    def fill(self, place: i64, slot: i64) -> None:
        self.slots[place] = slot
        self._used += 1
        if 2 * self._used > len(self.slots):
            self._grow()

    def _grow(self) -> None:
        size: i64 = 2 * len(self.slots)
        slots = vec[i64]([0] * size)
        for slot in self.slots:
            if slot:
                place = slot >> _NUMBER_BITS & (size - 1)
                while slots[place]:
                    place = (place + _STRIDE) & (size - 1)
                slots[place] = slot
        self.slots = slots


@final
class IdTable(Generic[Value]):
    """A hash table that only grows. Ids are numbered in order of arrival, from 0.

    With millions of keys, a dict misses the processor's cache several times for each key. Here a
    slot is one word that holds an id's hash and its number, so a search reads no other id.
    """

    def __init__(self) -> None:
        self.values: list[Value] = []  # by number
        self._ids: list[str] = []
        self._salt = _SALT
        self._parts = [_Part() for _ in range((_PRIME >> _PART_SHIFT) + 1)]

    def get(self, id: str) -> Value | None:
        slot = self._slot_of(id)
        return self.values[(slot & _NUMBER) - 1] if slot else None

    def has(self, id: str) -> bool:
        return self._slot_of(id) != 0

    def add(self, id: str, value: Value) -> i64:
        """Returns the id's number, or TAKEN if it is in the table already, which is unchanged."""
        hashed = _hash(id, self._salt)
        part = self._parts[hashed >> _PART_SHIFT]
        place = self._place(part, id, hashed)
        if part.slots[place]:
            return TAKEN
        self._ids.append(id)
        self.values.append(value)
        count: i64 = len(self._ids)
        part.fill(place, hashed << _NUMBER_BITS | count)
        return count - 1

    def replace(self, number: i64, value: Value) -> None:
        self.values[number] = value

    def _slot_of(self, id: str) -> i64:
        hashed = _hash(id, self._salt)
        part = self._parts[hashed >> _PART_SHIFT]
        return part.slots[self._place(part, id, hashed)]

    def _place(self, part: _Part, id: str, hashed: i64) -> i64:
        """The id's slot, or the empty one that it would take."""
        slots = part.slots
        mask: i64 = len(slots) - 1
        place = hashed & mask
        while slot := slots[place]:
            if slot >> _NUMBER_BITS == hashed and self._ids[(slot & _NUMBER) - 1] == id:
                break
            place = (place + _STRIDE) & mask
        return place


def _hash(id: str, salt: i64) -> i64:
    """A polynomial modulo a prime. Ids that count upwards get neighbouring slots."""
    total: i64 = 0
    for index in range(i64(len(id))):
        total *= salt
        total = (total & _PRIME) + (total >> 31) + i64(ord(id[index]))
    return total & _PRIME
