"""Price bands: a run into one on cue, and the pause of a symbol that is listed elsewhere."""

from typing import Final, final

from crossbook.engine.commands.operator import Pause, SetBands
from crossbook.engine.copying import Copyable
from crossbook.engine.prices import MARKET, ceil_tick, floor_tick, portion
from crossbook.engine.terms import Band, StatusReason
from crossbook.engine.times import NEVER, SECOND
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.market.profile import MILLION, level_gap
from crossbook.simulation.market.value import FINE, Value
from crossbook.simulation.orders import BUY

_STRIDE_NS: Final = 2 * SECOND
_LEAST_STRIDE_MILLIONTHS: Final = 4_000
_BEYOND_THE_BAND_BPS: Final = 150


@final
class BandRun(Copyable):
    """The fair price strides to just beyond a band. It ends when the symbol stops trading."""

    def __init__(self, desk: Desk, value: Value) -> None:
        self.sign = 0
        self.next_at = NEVER
        self._desk = desk
        self._value = value

    def start(self, sign: int, now: int) -> None:
        self.sign = sign
        self.next_at = now if sign and self._desk.is_regular else NEVER

    def stride(self, now: int) -> None:
        desk, value, sign = self._desk, self._value, self.sign
        self.next_at = now + _STRIDE_NS
        if desk.band(sign) == MARKET:
            supply_bands(desk, value.centre)
        band = sign * desk.band(sign)
        target = band + sign * (band * _BEYOND_THE_BAND_BPS // 10_000 + 2 * level_gap(band))
        left = sign * (target * FINE - value.fine_centre) * MILLION // value.fair
        if left > 0:
            value.move(sign * min(left, max(left // 8, _LEAST_STRIDE_MILLIONTHS)))


@final
class ListingMarket(Copyable):
    """Pauses a symbol that is listed elsewhere, and reopens it: Rule 11.280(e)(7) and (8)."""

    def __init__(self, desk: Desk, value: Value) -> None:
        self.next_at = NEVER
        self._desk = desk
        self._value = value
        self._limit_state = 0  # the sign of the side that is at its band
        self._is_paused = False

    def note_limit_state(self, sign: int, now: int) -> None:
        if sign != self._limit_state and not self._desk.state.listed:
            self._limit_state = sign
            self.next_at = now + self._desk.rules.limit_state_ns if sign else NEVER

    def follow_status(self, now: int) -> None:
        desk = self._desk
        paused = desk.state.reason is StatusReason.VOLATILITY and not desk.state.listed
        if paused != self._is_paused or not (paused or desk.is_regular):
            self._is_paused, self._limit_state = paused, 0
            self.next_at = now + desk.rules.volatility_period_ns if paused else NEVER

    def act(self) -> None:
        desk = self._desk
        self.next_at = NEVER
        if self._is_paused:
            supply_bands(desk, self._value.centre)
        else:
            desk.send(Pause(desk.symbol, Band.UPPER if self._limit_state == BUY else Band.LOWER))


def supply_bands(desk: Desk, centre: int) -> None:
    width = max(portion(centre, desk.rules.band_tier_1_bps), 10 * level_gap(centre))
    desk.send(SetBands(desk.symbol, ceil_tick(centre - width), floor_tick(centre + width)))
