"""How many shares a reserve order shows: Rule 11.190(b)(2), and its random replenishment.

A draw is a hash of the day's seed, the order's id and its open shares. It needs no state, so a
trial match, a recovery and a replay all draw the same.
"""

from hashlib import blake2b

from mypy_extensions import i64

from crossbook.engine.book.order import Order
from crossbook.engine.symbol.security import Security


def display_size(security: Security, order: Order) -> i64:
    """What it shows next, if it has that many."""
    if not order.display_range:
        return order.display
    lot = security.round_lot
    lowest, highest = order.display - order.display_range, order.display + order.display_range
    if order.display < lot:
        return lowest + _draw(security, order, min(highest, lot - 1) - lowest + 1)
    return max(lot, lowest + lot * _draw(security, order, (highest - lowest) // lot + 1))


def needs_refill(security: Security, order: Order, shown: i64) -> bool:
    """Below a round lot it does. A random odd lot is used up first."""
    is_random_odd_lot = order.display_range > 0 and order.display < security.round_lot
    return shown < (1 if is_random_odd_lot else security.round_lot)


def _draw(security: Security, order: Order, choices: int) -> i64:
    key = f"{security.market.rules.replenishment_seed} {order.id} {order.leaves}"
    return int.from_bytes(blake2b(key.encode(), digest_size=8).digest()) % choices
