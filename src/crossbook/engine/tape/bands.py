"""Limit Up-Limit Down price bands, Rule 11.280(e): supplied, or computed until some are."""

from collections import deque
from typing import final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.prices import BASIS_POINTS, DOLLAR, nearest_tick
from crossbook.engine.rules import Rules
from crossbook.engine.tape.sale_log import Sale
from crossbook.engine.terms import Band
from crossbook.engine.times import NEVER


@final
@mypyc_attr(acyclic=True)
class _Instant:
    """The eligible sales of one instant. They leave the window together."""

    def __init__(self, at: i64) -> None:
        self.at = at
        self.count = 0
        self.total = 0  # of their prices


@final
class PriceBands:
    """`lower` and `upper` are 0 while there are none."""

    def __init__(self, rules: Rules, tier: int, close_at: int) -> None:
        self.tier = tier
        self.lower = 0
        self.upper = 0
        self.supplied = False
        self.limit_state: Band | None = None
        self._rules = rules
        self._doubling_at = close_at - rules.band_doubling_ns
        self._reference = 0
        self._held_until = 0
        self._window: deque[_Instant] = deque()
        self._window_count = 0
        self._window_total = 0

    @property
    def are_computed(self) -> bool:
        return self.tier != 0 and not self.supplied

    def supply(self, lower: int, upper: int) -> None:
        self.lower = lower
        self.upper = upper
        self.supplied = True

    def clear(self) -> None:
        self.lower = 0
        self.upper = 0
        self.supplied = False

    def set_limit_state(self, band: Band | None) -> None:
        self.limit_state = band

    def set_reference(self, now: int, price: int) -> None:
        self._reference = price
        self._held_until = now + self._rules.band_hold_ns

    def add(self, sale: Sale) -> None:
        if not self._window or self._window[-1].at != sale.at:
            self._window.append(_Instant(sale.at))
        self._count(self._window[-1], 1, sale.price)

    def remove(self, sale: Sale) -> None:
        instant = next((each for each in self._window if each.at == sale.at), None)
        if instant is not None:
            self._count(instant, -1, -sale.price)
            if not instant.count:
                self._window.remove(instant)

    def _count(self, instant: _Instant, count: int, total: int) -> None:
        instant.count += count
        instant.total += total
        self._window_count += count
        self._window_total += total

    def compute(self, now: int, previous_close: int) -> bool:
        """Follow the mean of recent sales. True if the bands moved."""
        rules = self._rules
        while self._window and self._window[0].at <= now - rules.band_window_ns:
            past = self._window.popleft()
            self._count(past, -past.count, -past.total)
        count = self._window_count
        if count and now >= self._held_until and self.limit_state is None:
            drift = abs(self._window_total - self._reference * count)
            if drift * BASIS_POINTS >= rules.band_move_bps * self._reference * count:
                self.set_reference(now, (2 * self._window_total + count) // (2 * count))
        if not self._reference:
            return False
        width = self._scaled_width(now, previous_close or self._reference)
        scaled = self._reference * BASIS_POINTS
        lower = _nearest(max(scaled - width, BASIS_POINTS))
        upper = _nearest(scaled + width)
        moved = lower != self.lower or upper != self.upper
        self.lower = lower
        self.upper = upper
        return moved

    def next_change(self, now: int) -> int:
        """When `compute` could next move the bands with no new sale."""
        at = self._window[0].at + self._rules.band_window_ns if self._window else NEVER
        for other in (self._held_until, self._doubling_at):
            if other > now:
                at = min(at, other)
        return at

    def _scaled_width(self, now: int, previous_close: int) -> int:
        """Half the bands' width, times BASIS_POINTS so that it is rounded only once."""
        rules = self._rules
        factor = 2 if now >= self._doubling_at else 1
        if previous_close > rules.band_high_price:
            bps = rules.band_tier_1_bps * factor if self.tier == 1 else rules.band_tier_2_bps
            return self._reference * bps
        if previous_close >= rules.band_low_price:
            return self._reference * rules.band_middle_bps * factor
        most = rules.band_low_maximum_price * BASIS_POINTS
        return min(most, self._reference * rules.band_low_bps) * factor


def _nearest(scaled: int) -> int:
    price = scaled // BASIS_POINTS
    if price < DOLLAR:
        return (scaled + BASIS_POINTS // 2) // BASIS_POINTS
    return nearest_tick(price)
