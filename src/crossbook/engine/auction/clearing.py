"""The clearing price of every auction and of the Opening Process.

Steps (i) to (iii) of Rule 11.350(c)(2)(B) come to this: pair shares from the top of both sides
while their prices cross. The prices that trade all of those shares, and leave nothing unexecuted
at a better price, form a range. The price in it nearest the tie breaker wins.
"""

from typing import final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.prices import MARKET, clamp


@final
@mypyc_attr(acyclic=True)
class CurvePoint:
    def __init__(self, rank: i64, shares: i64) -> None:
        self.rank = rank
        self.shares = shares


Curve = list[CurvePoint]  # one side's shares by price, best first


@final
@mypyc_attr(acyclic=True)
class Clearing:
    """A price of MARKET or -MARKET means that market buys or sells are left over."""

    def __init__(self, demand: Curve, supply: Curve, tie_breaker: i64) -> None:
        self.paired: i64 = 0
        self.most_shares_low: i64 = -MARKET  # step (i): the last sell and the last buy to pair
        self.most_shares_high: i64 = MARKET
        buy: i64 = 0
        sell: i64 = 0
        bought: i64 = 0  # of the current step
        sold: i64 = 0
        while buy < len(demand) and sell < len(supply) and demand[buy].rank >= -supply[sell].rank:
            shares = min(demand[buy].shares - bought, supply[sell].shares - sold)
            self.paired += shares
            self.most_shares_high = demand[buy].rank
            self.most_shares_low = -supply[sell].rank
            bought += shares
            sold += shares
            if bought == demand[buy].shares:
                buy += 1
                bought = 0
            if sold == supply[sell].shares:
                sell += 1
                sold = 0
        # Step (ii): the most aggressive unexecuted orders.
        self.low = max(self.most_shares_low, demand[buy].rank if buy < len(demand) else -MARKET)
        self.high = min(self.most_shares_high, -supply[sell].rank if sell < len(supply) else MARKET)
        self.price = clamp(tie_breaker, self.low, self.high)  # step (iii)


def is_determinable(price: i64) -> bool:
    return -MARKET < price < MARKET


def shares_accepting(curve: Curve, rank: i64) -> i64:
    shares: i64 = 0
    for point in curve:
        if point.rank < rank:
            break
        shares += point.shares
    return shares


def add(first: Curve, second: Curve) -> Curve:
    """The sum of two curves. A point may be negative, to take shares out."""
    if not first or not second:
        return first or second
    total: Curve = []
    index: i64 = 0
    for point in first:
        while index < len(second) and second[index].rank > point.rank:
            total.append(second[index])
            index += 1
        if index < len(second) and second[index].rank == point.rank:
            shares = point.shares + second[index].shares
            index += 1
            if shares:
                total.append(CurvePoint(point.rank, shares))
        else:
            total.append(point)
    while index < len(second):
        total.append(second[index])
        index += 1
    return total
