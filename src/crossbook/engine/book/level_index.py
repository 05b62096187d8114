"""Finds a price level by rank."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.book.order import PriceLevel

BLOCK: Final = 256


@final
class LevelIndex:
    """Levels in rising rank, in short blocks so that adding one never shifts them all.

    This is how sortedcontainers works, but compiled it is several times quicker.
    """

    def __init__(self) -> None:
        self._blocks: list[list[PriceLevel]] = []  # none is empty

    def at_or_behind(self, rank: i64) -> PriceLevel | None:
        if not self._blocks:
            return None
        block = self._blocks[self._block_for(rank)]
        count = _count_up_to(block, rank)
        return block[count - 1] if count else None

    def down_to(self, floor: i64) -> list[PriceLevel]:
        """Best first. Unlike following links, this lets the processor fetch many levels at once."""
        levels: list[PriceLevel] = []
        for block in reversed(self._blocks):
            for level in reversed(block):
                if level.rank < floor:
                    return levels
                levels.append(level)
        return levels

    def add(self, level: PriceLevel) -> None:
        if not self._blocks:
            self._blocks.append([level])
            return
        index = self._block_for(level.rank)
        block = self._blocks[index]
        block.insert(_count_up_to(block, level.rank), level)
        if len(block) > 2 * BLOCK:
            self._blocks[index : index + 1] = [block[:BLOCK], block[BLOCK:]]

    def remove(self, level: PriceLevel) -> None:
        index = self._block_for(level.rank)
        block = self._blocks[index]
        block.pop(_count_up_to(block, level.rank) - 1)
        if not block:
            self._blocks.pop(index)

    def _block_for(self, rank: i64) -> i64:
        """The last block that starts at or behind a rank, or else the first."""
        low: i64 = 0
        high: i64 = len(self._blocks) - 1
        while low < high:
            middle = (low + high + 1) >> 1
            if self._blocks[middle][0].rank <= rank:
                low = middle
            else:
                high = middle - 1
        return low


def _count_up_to(block: list[PriceLevel], rank: i64) -> i64:
    low: i64 = 0
    high: i64 = len(block)
    while low < high:
        middle = (low + high) >> 1
        if block[middle].rank <= rank:
            low = middle + 1
        else:
            high = middle
    return low
