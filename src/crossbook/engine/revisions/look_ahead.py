"""Superseded by `corrections.FILL_OR_KILL`: how revision 1 judged that an order would fill.

It estimates the match without running it, and is wrong when a reserve order's refill slides. Days
of revision 1 need exactly this, so do not mend it.
"""

from collections.abc import Callable, Iterator

from mypy_extensions import i64

from crossbook.engine.book.order import ALL_SHARES, Entry, Order
from crossbook.engine.prices import PARKED


def estimate_fills_enough(
    order: Order,
    needed: i64,
    met: Iterator[Entry],
    trades_left: i64,
    display_caps: tuple[i64, i64],
    would_internalize: Callable[[Order, Order], bool],
    shares_lost: Callable[[Order, Order, i64], tuple[int, int]],
) -> bool:
    """`display_caps` are the best ranks for a refill: of any other order, and of a short sale."""
    leaves = order.leaves
    filled = 0
    trades = 0  # at most
    smallest_refill = ALL_SHARES
    counted: set[Entry] = set()  # reserve orders' other halves, already dealt with
    refills = 0  # they come after the other displayed shares at their price
    refills_at = PARKED
    for entry in met:
        resting = entry.order
        if refills and (not entry.displayed or entry.level.rank != refills_at):
            trades += _refills_needed(min(leaves, refills, needed - filled), smallest_refill)
            filled += min(leaves, refills)
            leaves -= min(leaves, refills)
            refills = 0
            smallest_refill = ALL_SHARES
        if filled >= needed or not leaves:
            break
        if entry in counted or min(leaves, entry.shares) < resting.effective_min_qty:
            continue
        if not order.may_take(resting):  # an upgrade in mid-day can bring in providers
            continue
        counted.add(entry)
        if would_internalize(order, resting):
            leaves -= shares_lost(order, resting, leaves)[0]
            counted.update([half for half in (resting.shown, resting.hidden) if half is not None])
            continue
        trades += 1
        filled += min(leaves, entry.shares)
        leaves -= min(leaves, entry.shares)
        if entry.displayed and resting.hidden is not None and resting.hidden not in counted:
            counted.add(resting.hidden)
            refills_at = entry.level.rank
            if refills_at <= (display_caps[1] if resting.is_short else display_caps[0]):
                refills += resting.hidden.shares
                smallest_refill = min(smallest_refill, resting.display)
    trades += _refills_needed(min(leaves, refills, needed - filled), smallest_refill)
    return filled + min(leaves, refills) >= needed and trades <= trades_left


def _refills_needed(shares: i64, display: i64) -> i64:
    return (max(shares, 0) + display - 1) // display
