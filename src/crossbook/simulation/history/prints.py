"""What became of the recorded trades."""

from collections import OrderedDict
from typing import Final, final

_MOST_KEPT: Final = 100_000  # a break of an older trade is passed over


@final
class Prints:
    def __init__(self) -> None:
        self.on_the_book = 0
        self.elsewhere = 0
        self._trade_ids: OrderedDict[int, list[int]] = OrderedDict()  # here, by the recorded id

    def count(self, on_the_book: bool) -> None:
        self.on_the_book += on_the_book
        self.elsewhere += not on_the_book

    def keep(self, recorded_id: int, trade_ids: list[int]) -> None:
        if trade_ids:
            self._trade_ids[recorded_id] = trade_ids
            if len(self._trade_ids) > _MOST_KEPT:
                self._trade_ids.popitem(last=False)

    def take_back(self, recorded_id: int) -> list[int]:
        return self._trade_ids.pop(recorded_id, [])
