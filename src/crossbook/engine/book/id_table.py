"""Remembers every id of the day, for duplicate checks and cancels."""

from typing import Final, final

from librt.strings import BytesWriter, read_u32_le, write_u32_le
from librt.vecs import vec
from mypy_extensions import i64, u32

from crossbook.engine.copying import Reduced

TAKEN: Final[i64] = -1
ABSENT: Final[i64] = -1

_NUMBER_BITS: Final = 32
_NUMBER: Final[i64] = (1 << _NUMBER_BITS) - 1
_PRIME: Final[i64] = (1 << 31) - 1
_PART_SHIFT: Final = 24  # the seven bits of a hash above these choose its part
_STRIDE: Final[i64] = 257  # odd, so that a search can reach every slot
# The salt differs in each process, so that a member cannot choose ids that collide. It changes
# where ids lie in the table, and no result. A copy of a table keeps its salt.
_SALT: Final[i64] = (1 << 29) + hash("salt") % (1 << 29)
_PAGE_BITS: Final = 8
_IDS_IN_A_PAGE: Final[i64] = 1 << _PAGE_BITS
_BOUND_SIZE: Final[i64] = 4

_State = tuple[int, list[tuple[bytes, int]], list[str], list[bytes], list[str]]


@final
class _Part:
    """The slots for one range of hashes. Each part grows alone, so that no pause is long."""

    def __init__(self, slots: vec[i64], used: i64) -> None:
        self.slots = slots
        self.used = used  # two thirds of them at most

    def fill(self, place: i64, slot: i64) -> None:
        self.slots[place] = slot
        self.used += 1
        if 3 * self.used > 2 * len(self.slots):
            slots = vec[i64]([0] * (2 * len(self.slots)))
            for each in self.slots:
                if each:
                    slots[_free_place(slots, each >> _NUMBER_BITS)] = each
            self.slots = slots


def _free_place(slots: vec[i64], hashed: i64) -> i64:
    mask: i64 = len(slots) - 1
    place = hashed & mask
    while slots[place]:
        place = (place + _STRIDE) & mask
    return place


@final
class IdTable:
    """A hash table that only grows. Ids are numbered in order of arrival, from 0.

    With millions of keys, a dict misses the processor's cache several times for each key. Here a
    slot is one word that holds an id's hash and its number, so a search reads no other id.
    All but the latest ids are joined into pages, since a string of its own costs each 50 bytes.
    """

    def __init__(self) -> None:
        self._salt = _SALT
        self._parts = [_Part(vec[i64]([0] * 16), 0) for _ in range((_PRIME >> _PART_SHIFT) + 1)]
        self._pages: list[str] = []
        self._bounds: list[bytes] = []  # for each page: where each id starts, and where it ends
        self._latest: list[str] = []

    def number_of(self, id: str) -> i64:
        """Or ABSENT."""
        hashed = _hash(id, self._salt)
        part = self._parts[hashed >> _PART_SHIFT]
        return (part.slots[self._place(part, id, hashed)] & _NUMBER) - 1

    def likely_number_of(self, id: str) -> i64:
        """That of the first id with the same hash, or ABSENT. It reads no page, so a caller that
        has the numbered id at hand can check it more quickly than `number_of` would."""
        hashed = _hash(id, self._salt)
        slots = self._parts[hashed >> _PART_SHIFT].slots
        mask: i64 = len(slots) - 1
        place = hashed & mask
        slot = slots[place]
        while slot != 0 and slot >> _NUMBER_BITS != hashed:
            place = (place + _STRIDE) & mask
            slot = slots[place]
        return (slot & _NUMBER) - 1

    def add(self, id: str) -> i64:
        """Returns the id's number, or TAKEN if it is in the table already, which is unchanged."""
        hashed = _hash(id, self._salt)
        part = self._parts[hashed >> _PART_SHIFT]
        place = self._place(part, id, hashed)
        if part.slots[place]:
            return TAKEN
        self._latest.append(id)
        count = i64(len(self._pages)) * _IDS_IN_A_PAGE + i64(len(self._latest))
        part.fill(place, hashed << _NUMBER_BITS | count)
        if len(self._latest) == _IDS_IN_A_PAGE:
            self._turn_page()
        return count - 1

    def _place(self, part: _Part, id: str, hashed: i64) -> i64:
        """The id's slot, or the empty one that it would take."""
        slots = part.slots
        mask: i64 = len(slots) - 1
        place = hashed & mask
        while slot := slots[place]:
            if slot >> _NUMBER_BITS == hashed and self._is_at((slot & _NUMBER) - 1, id):
                break
            place = (place + _STRIDE) & mask
        return place

    def _is_at(self, number: i64, id: str) -> bool:
        index, place = number >> _PAGE_BITS, number & (_IDS_IN_A_PAGE - 1)
        if index == len(self._pages):
            return self._latest[place] == id
        page, bounds = self._pages[index], self._bounds[index]
        start = _bound(bounds, place)
        length: i64 = len(id)
        if _bound(bounds, place + 1) - start != length:
            return False
        same: i64 = 0
        while same < length and ord(page[start + same]) == ord(id[same]):
            same += 1
        return same == length

    def _turn_page(self) -> None:
        bounds = BytesWriter()
        end: i64 = 0
        write_u32_le(bounds, 0)
        for id in self._latest:
            end += len(id)
            write_u32_le(bounds, u32(end))
        self._pages.append("".join(self._latest))
        self._bounds.append(bounds.getvalue())
        self._latest.clear()

    def __reduce__(self) -> Reduced:
        parts = [(bytes(memoryview(part.slots)), int(part.used)) for part in self._parts]
        return IdTable, (), (self._salt, parts, self._pages, self._bounds, self._latest)

    def __setstate__(self, state: _State) -> None:
        self._salt, parts, self._pages, self._bounds, latest = state
        self._parts = [_Part(vec[i64](memoryview(data).cast("q")), used) for data, used in parts]
        self._latest = list(latest)


def _bound(bounds: bytes, place: i64) -> i64:
    return i64(read_u32_le(bounds, place * _BOUND_SIZE))


def _hash(text: str, salt: i64) -> i64:
    """A polynomial modulo a prime. Ids that count upwards get neighbouring slots."""
    total: i64 = 0
    for index in range(i64(len(text))):
        total *= salt
        total = (total & _PRIME) + (total >> 31) + i64(ord(text[index]))
    return total & _PRIME
