"""Prices are integers in $0.0001. Zero means "no price", as on IEX's feeds.

A *rank* is a price times its side's sign (+1 buys, -1 sells). A higher rank is more aggressive
on either side, so one code path serves both: "the less aggressive of" is always `min`.
"""

from typing import Final

DOLLAR: Final = 10_000
CENT: Final = 100
BASIS_POINTS: Final = 10_000

MARKET: Final = 1 << 50  # the rank of a market order, and of "no limit"
PARKED: Final = -MARKET  # the rank of an order that may not trade for now


def signed(value: int, sign: int) -> int:
    """A price as a rank, or a rank as a price. mypyc multiplies negative numbers slowly."""
    return value if sign > 0 else -value


def on_tick(price: int) -> bool:
    """Whether a price is a whole minimum price variation: $0.01 from $1.00, $0.0001 below."""
    return price < DOLLAR or price % CENT == 0


def floor_tick(rank: int) -> int:
    """Round a price down to the tick; for a rank, that is to the passive side."""
    return rank if -DOLLAR < rank < DOLLAR else rank - rank % CENT


def ceil_tick(price: int) -> int:
    return -floor_tick(-price)


def nearest_tick(price: int) -> int:
    """Ties round up."""
    return price if price < DOLLAR else floor_tick(price + CENT // 2)


def tick_behind(rank: int) -> int:
    """The next tick on the passive side of a rank."""
    return floor_tick(rank - 1)


def portion(price: int, basis_points: int) -> int:
    """A share of a price, rounded down, so that a range built from it rounds inward."""
    return price * basis_points // BASIS_POINTS


def clamp(price: int, low: int, high: int) -> int:
    return max(low, min(price, high))


def format_price(price: int) -> str:
    """Dollars with two to four decimals: 10.10, 10.015, 0.0001."""
    fraction = str(price % DOLLAR + DOLLAR)
    digits = 2 if price % CENT == 0 else 3 if price % 10 == 0 else 4
    return f"{price // DOLLAR}.{fraction[1 : digits + 1]}"
