"""Two market makers, who between them show a ladder of prices on each side."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.copying import Copyable
from crossbook.engine.prices import floor_tick
from crossbook.engine.terms import TimeInForce
from crossbook.simulation.market.chance import Chance
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.orders import BUY, SELL, OwnOrder

MPIDS: Final = ("SIMM", "SIMN")
LEVELS: Final = 5

_LOTS: Final = (3, 9)  # at the front; each level behind it has one more


def ladder(front: i64, gap: i64) -> list[int]:
    """Ranks, best first. All but the front are on a fixed grid, so a small move disturbs few."""
    second = (front - 1) // gap * gap
    ranks: list[int] = [front]
    for level in range(LEVELS - 1):
        rank = min(floor_tick(second - level * gap), floor_tick(ranks[-1] - 1))
        if (rank > 0) == (front > 0):  # a bid cannot go down to zero
            ranks.append(rank)
    return ranks


@final
class Makers(Copyable):
    """Their orders are SYS, so that they rest through the open and the close."""

    def __init__(self, desk: Desk, chance: Chance) -> None:
        self._desk = desk
        self._chance = chance
        self._orders: dict[int, list[OwnOrder]] = {BUY: [], SELL: []}
        for order in desk.orders.open.values():
            if order.member in MPIDS:
                self._orders[order.sign].append(order)

    def retreat(self, sign: int, ranks: list[int]) -> None:
        """Move back only the orders that are ahead of the ladder, before anyone can take them."""
        orders, front = self._orders[sign], ranks[0]
        exposed = [order for order in orders if order.rank > front and order.leaves]
        if exposed:
            self._move(exposed, _vacant(orders, ranks, 1), ranks)

    def quote(self, sign: int, ranks: list[int]) -> None:
        """Have one order of at least a round lot at each of the ranks, and no other."""
        orders = self._orders[sign] = [order for order in self._orders[sign] if order.leaves]
        lot = self._desk.lot
        spare = [order for order in orders if order.leaves < lot or not _is_in(ranks, order.rank)]
        vacant = _vacant(orders, ranks, lot)
        self._move(spare, vacant, ranks)
        for level in vacant:
            member = MPIDS[self._chance.below(len(MPIDS))]
            size = self._size(ranks[level], level)
            orders.append(self._desk.enter(member, sign, ranks[level], size, TimeInForce.SYS))

    def resize_one(self) -> None:
        """Most of a real book's changes are of size alone, and most are near the front."""
        chance = self._chance
        orders = [order for order in self._orders[chance.sign()] if order.leaves]
        if not orders:
            return
        place = min(chance.below(len(orders)), chance.below(len(orders)))
        for order in orders:
            level = _count_above(orders, order.rank)
            if level <= place < _count_above(orders, order.rank - 1):
                size = self._size(order.rank, level)
                if size != order.leaves:
                    self._desk.orders.replace(order, order.rank, size)
                return

    def _move(self, orders: list[OwnOrder], vacant: list[int], ranks: list[int]) -> None:
        for order in orders:
            if not vacant:
                self._desk.orders.cancel(order)
            elif order.leaves:
                level = vacant.pop(0)
                self._desk.orders.replace(order, ranks[level], self._size(ranks[level], level))

    def _size(self, rank: int, level: int) -> int:
        lots = self._chance.within(_LOTS) + level
        return min(self._desk.lots(lots, abs(rank)), self._desk.rules.max_order_shares // 2)


def _vacant(orders: list[OwnOrder], ranks: list[int], least_shares: int) -> list[int]:
    """The levels of a ladder, counted from its front, that have no order of so many shares."""
    return [
        level
        for level, rank in enumerate(ranks)
        if not any(order.rank == rank and order.leaves >= least_shares for order in orders)
    ]


def _is_in(ranks: list[int], rank: int) -> bool:
    """Compiled, `in` would box the rank and compare objects."""
    return any(each == rank for each in ranks)


def _count_above(orders: list[OwnOrder], rank: int) -> int:
    return sum(order.rank > rank for order in orders)
