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
        orders = self._orders[sign]
        exposed = [order for order in orders if order.rank > ranks[0] and order.leaves]
        if exposed:
            self._move(exposed, self._vacant(orders, ranks), ranks)

    def quote(self, sign: int, ranks: list[int]) -> None:
        """Have one order of at least a round lot at each of the ranks, and no other."""
        orders = self._orders[sign] = [order for order in self._orders[sign] if order.leaves]
        lot = self._desk.lot
        spare = [order for order in orders if order.rank not in ranks or order.leaves < lot]
        vacant = self._vacant([order for order in orders if order.leaves >= lot], ranks)
        self._move(spare, vacant, ranks)
        for rank in vacant:
            member = MPIDS[self._chance.below(len(MPIDS))]
            size = self._size(rank, ranks)
            orders.append(self._desk.enter(member, sign, rank, size, TimeInForce.SYS))

    def resize_one(self) -> None:
        """Most of a real book's changes are of size alone, and most are near the front."""
        chance = self._chance
        orders = [order for order in self._orders[chance.sign()] if order.leaves]
        if orders:
            by_age = [order.rank for order in orders]
            ranks = sorted(by_age)
            ranks.reverse()
            rank = ranks[min(chance.below(len(ranks)), chance.below(len(ranks)))]
            order = orders[by_age.index(rank)]
            size = self._size(rank, ranks)
            if size != order.leaves:
                self._desk.orders.replace(order, rank, size)

    def _vacant(self, orders: list[OwnOrder], ranks: list[int]) -> list[int]:
        taken = [order.rank for order in orders if order.leaves]
        return [rank for rank in ranks if rank not in taken]

    def _move(self, orders: list[OwnOrder], vacant: list[int], ranks: list[int]) -> None:
        for order in orders:
            if not vacant:
                self._desk.orders.cancel(order)
            elif order.leaves:
                rank = vacant.pop(0)
                self._desk.orders.replace(order, rank, self._size(rank, ranks))

    def _size(self, rank: int, ranks: list[int]) -> int:
        lots = self._chance.within(_LOTS) + ranks.index(rank)
        return min(self._desk.lots(lots, abs(rank)), self._desk.rules.max_order_shares // 2)
