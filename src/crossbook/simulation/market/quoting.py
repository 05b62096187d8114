"""Keeps the market makers, the away market and the pegs around the value, in a lawful order."""

from typing import Final, final

from crossbook.engine.copying import Copyable
from crossbook.engine.prices import floor_tick, portion
from crossbook.simulation.market.away import AwayMarket
from crossbook.simulation.market.chance import Chance
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.market.investors import Investors
from crossbook.simulation.market.makers import Makers, ladder
from crossbook.simulation.market.profile import Profile, level_gap, tick_at
from crossbook.simulation.market.value import FINE, Value
from crossbook.simulation.orders import BUY, SELL, SIGNS

_EXTENDED_HOURS_WIDENING: Final = 3
_STALE_SALE_BPS: Final = 100  # well inside the Order Collar, which goes by the last sale


@final
class Quoting(Copyable):
    def __init__(self, desk: Desk, value: Value, profile: Profile, chance: Chance) -> None:
        self.away = AwayMarket(desk, chance)
        self.investors = Investors(desk, chance)
        self.limit_state = 0  # the sign of a side that is quoted at its band
        self.makers = Makers(desk, chance)
        self._desk = desk
        self._value = value
        self._profile = profile
        self._chance = chance
        self._extra_ticks = 0
        self._fronts: dict[int, int] = {}  # as last quoted; empty if that needs doing again

    def invalidate(self) -> None:
        self._fronts = {}

    def vary_spread(self) -> None:
        if self._chance.percent(15):
            self._extra_ticks = self._chance.between(-1, 1)

    def is_mispriced(self) -> bool:
        """Whether someone bids or offers through the value."""
        desk, fine = self._desk, self._value.fine_centre
        return desk.best(BUY) * FINE > fine or desk.best(SELL) * FINE > -fine

    def requote(self) -> bool:
        """False if another's order was in the way, so that they should soon try again."""
        desk, away, makers = self._desk, self.away, self.makers
        fine = self._within_the_bands(self._value.fine_centre)
        fronts = self._fronts_around(fine)
        if fronts == self._fronts and not self.is_mispriced():
            return True
        self._fronts = fronts
        centre = fine // FINE
        gap = level_gap(centre)
        ladders = {sign: ladder(fronts[sign], gap) for sign in SIGNS}
        self.limit_state = sum(sign for sign in SIGNS if fronts[sign] == desk.band(sign))

        # Those on the side that the price is moving towards go first, so that no quote is crossed.
        for sign in SIGNS:
            makers.retreat(sign, ladders[sign])
        self._move_away_quotes(ladders, gap)
        if abs(centre - desk.last_sale) > portion(centre, _STALE_SALE_BPS):
            away.report_sale(centre, BUY if centre > desk.last_sale else SELL)
        for sign in SIGNS:
            self.investors.take_what_is_mispriced(sign, (sign * fine - 1) // FINE, centre)
        is_clear = True
        for sign in SIGNS:
            clear = min(desk.short_of_the_quote(sign), away.short_of_the_quote(sign))
            front = min(fronts[sign], clear)
            if front != fronts[sign]:
                is_clear = False
                self.invalidate()
            if sign * front > 0:
                makers.quote(sign, ladders[sign] if front == fronts[sign] else ladder(front, gap))
        if desk.is_regular:
            self.investors.keep_pegs(centre)
        return is_clear and not (self.is_mispriced() and not self.limit_state)

    def _move_away_quotes(self, ladders: dict[int, list[int]], gap: int) -> None:
        """An order may not trade through them, so the levels that are ahead are within reach."""
        levels, targets = self._profile.away_levels, {}
        for sign, ranks in ladders.items():
            level = 0 if sign == self.limit_state else min(levels, len(ranks) - 1)
            targets[sign] = min(ranks[level], self._desk.short_of_the_quote(sign))
        self.away.follow(targets, gap, exactly=bool(self.limit_state) or not levels)

    def _within_the_bands(self, fine: int) -> int:
        """Beyond a band, one side is quoted at it and the other just outside."""
        room = self._profile.spread(fine // FINE) + 2 * tick_at(fine // FINE)
        lowest, highest = -self._desk.band(SELL) - room, self._desk.band(BUY) + room
        return max(lowest * FINE, min(fine, highest * FINE))

    def _fronts_around(self, fine: int) -> dict[int, int]:
        desk, centre = self._desk, fine // FINE
        tick = tick_at(centre)
        spread = self._profile.spread(centre) + self._extra_ticks * tick
        if not desk.is_regular:
            spread *= _EXTENDED_HOURS_WIDENING
        # Rounding outwards adds a tick.
        half = max(0, min(spread - tick, centre)) * FINE // 2
        return {
            sign: min(floor_tick((sign * fine - half - (sign == SELL)) // FINE), desk.band(sign))
            for sign in SIGNS
        }
