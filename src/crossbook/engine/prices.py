"""Prices are integers in $0.0001. Zero means "no price", as on IEX's feeds.

A *rank* is a price times its side's sign (+1 buys, -1 sells). A higher rank is more aggressive
on either side, so one code path serves both: "the less aggressive of" is always `min`.

On the busy path integers are typed `i64`. Interpreted that is plain `int`; compiled it is a machine
word. An expression that may give either kind is boxed, hence ZERO.
"""

from typing import Final

from mypy_extensions import i64

ZERO: Final[i64] = 0
DOLLAR: Final = 10_000
CENT: Final = 100
BASIS_POINTS: Final = 10_000

MARKET: Final[i64] = 1 << 50  # the rank of a market order, and of "no limit"
PARKED: Final[i64] = -MARKET  # the rank of an order that may not trade for now


def signed(value: i64, sign: i64) -> i64:
    """A price as a rank, or a rank as a price."""
    return value if sign > 0 else -value


def on_tick(price: int) -> bool:
    """Whether a price is a whole minimum price variation: $0.01 from $1.00, $0.0001 below."""
    return price < DOLLAR or price % CENT == 0


def floor_tick(rank: i64) -> i64:
    """Round a price down to the tick; for a rank, that is to the passive side."""
    return rank if -DOLLAR < rank < DOLLAR else rank - rank % CENT


def ceil_tick(price: i64) -> i64:
    return -floor_tick(-price)


def nearest_tick(price: i64) -> i64:
    """Ties round up."""
    return price if price < DOLLAR else floor_tick(price + CENT // 2)


def tick_behind(rank: i64) -> i64:
    """The next tick on the passive side of a rank."""
    return floor_tick(rank - 1)


def portion(price: i64, basis_points: i64) -> i64:
    """A share of a price, rounded down, so that a range built from it rounds inward."""
    return price * basis_points // BASIS_POINTS


def clamp(price: i64, low: i64, high: i64) -> i64:
    return max(low, min(price, high))


def format_price(price: int) -> str:
    """Dollars with two to four decimals: 10.10, 10.015, 0.0001."""
    fraction = str(price % DOLLAR + DOLLAR)
    digits = 2 if price % CENT == 0 else 3 if price % 10 == 0 else 4
    return f"{price // DOLLAR}.{fraction[1 : digits + 1]}"
