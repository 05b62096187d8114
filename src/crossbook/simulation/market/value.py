"""What a symbol is worth to its traders: a hidden fair price, and what orders have done to it."""

from typing import Final, final

from crossbook.engine.copying import Copyable
from crossbook.engine.times import SECOND

FINE: Final = 1_000  # a value is held in thousandths of $0.0001, so that small moves add up

_LOWEST: Final = 12 * FINE  # leaves room for bids below it
LASTING_PERCENT: Final = 40  # of a push
_RECOVERY_NS: Final = 40 * SECOND
_LEAN_PERCENT: Final = 35  # of the way to its target, each time


@final
class Value(Copyable):
    def __init__(self, price: int, highest_price: int) -> None:
        self._highest = highest_price * FINE * 4 // 5
        self.fair = self._bounded(price * FINE)
        self._pressure = 0  # the part of a push that fades
        self._lean = 0  # towards a published imbalance
        self._faded_at = 0

    @property
    def fine_centre(self) -> int:
        """What the traders quote around."""
        return self._bounded(self.fair + self._pressure + self._lean)

    @property
    def centre(self) -> int:
        return self.fine_centre // FINE

    def is_recovering(self, by_more_than: int) -> bool:
        return abs(self._pressure) > by_more_than * FINE

    def move(self, millionths: int) -> None:
        self.fair = self._bounded(self.fair + self.fair * millionths // 1_000_000)

    def start_from(self, price: int) -> None:
        self.fair, self._pressure, self._lean = self._bounded(price * FINE), 0, 0

    def push(self, fine_amount: int) -> None:
        lasting = fine_amount * LASTING_PERCENT // 100
        self.fair = self._bounded(self.fair + lasting)
        self._pressure += fine_amount - lasting

    def fade(self, now: int) -> None:
        if self._pressure:
            left = abs(self._pressure) * _RECOVERY_NS // (_RECOVERY_NS + now - self._faded_at)
            self._pressure = left if self._pressure > 0 else -left
        self._faded_at = now

    def lean_towards(self, basis_points: int, all_the_way: bool) -> None:
        target = self.fair * basis_points // 10_000
        self._lean += (target - self._lean) * (100 if all_the_way else _LEAN_PERCENT) // 100

    def end_auction(self, price: int) -> None:
        """Trading goes on from the auction's price, if it had one, and then recovers in part."""
        target = price * FINE or self.fine_centre
        self._lean = 0
        self.push(target - self.fine_centre)

    def save(self) -> list[int]:
        return [self.fair, self._pressure, self._lean, self._faded_at]

    def restore(self, saved: list[int]) -> None:
        self.fair, self._pressure, self._lean, self._faded_at = saved

    def _bounded(self, fine_price: int) -> int:
        return max(_LOWEST, min(fine_price, self._highest))
