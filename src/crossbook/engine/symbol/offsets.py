"""Counts a symbol's different peg offsets. Each adds to the cost of every change of the NBBO."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.prices import CENT

_USUAL: Final = 10 * CENT  # whole cents up to this are always allowed, so no member can deny them


@final
class PegOffsets:
    def __init__(self, most: int) -> None:
        self._most = most
        self._orders: dict[int, int] = {}  # how many open orders have each unusual offset

    def has_room_for(self, offset: i64) -> bool:
        return _is_usual(offset) or offset in self._orders or len(self._orders) < self._most

    def count(self, offset: i64, orders: int) -> None:
        if not _is_usual(offset):
            self._orders[offset] = self._orders.get(offset, 0) + orders
            if not self._orders[offset]:
                del self._orders[offset]


def _is_usual(offset: i64) -> bool:
    return -_USUAL <= offset <= _USUAL and offset % CENT == 0
