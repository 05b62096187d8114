"""Supply and demand at each price, added up from the levels that the engine priced."""

from typing import NamedTuple

from crossbook.engine.events.explanation import Workings


class Rung(NamedTuple):
    price: int
    buy: int  # shares entered at this price
    sell: int
    demand: int  # shares that accept this price, market orders included
    supply: int

    @property
    def paired(self) -> int:
        return min(self.demand, self.supply)


def market_shares(levels: list[tuple[int, int]]) -> int:
    return sum(shares for price, shares in levels if not price)


def ladder(workings: Workings) -> list[Rung]:
    """A rung for each entered price and for the auction's own, lowest first."""
    prices = sorted({price for price, _ in workings.demand + workings.supply} | {workings.price})
    entered = {price: [0, 0] for price in prices}
    for side, levels in enumerate((workings.demand, workings.supply)):
        for price, shares in levels:
            entered[price][side] += shares
    demand = sum(shares for _, shares in workings.demand)
    supply = market_shares(workings.supply)
    rungs = []
    for price, (buy, sell) in entered.items():
        if price:
            supply += sell
            rungs.append(Rung(price, buy, sell, demand, supply))
            demand -= buy
    return rungs


def around(rungs: list[Rung], workings: Workings, each_side: int) -> list[Rung]:
    """The rungs nearest the auction's price or, with none, its tie breaker."""
    focus = workings.price or workings.tie_breaker
    middle = min(range(len(rungs)), key=lambda n: abs(rungs[n].price - focus), default=0)
    return rungs[max(0, middle - each_side) : middle + each_side + 1]
