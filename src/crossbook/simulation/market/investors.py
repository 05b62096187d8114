"""Those who trade through the day: takers, patient investors, hidden interest and arbitrageurs."""

from typing import Final, final

from crossbook.engine.copying import Copyable
from crossbook.engine.prices import CENT, DOLLAR, MARKET
from crossbook.engine.terms import Peg, TimeInForce
from crossbook.engine.times import MINUTE
from crossbook.simulation.market.chance import Chance
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.market.profile import level_gap, tick_at
from crossbook.simulation.market.value import FINE
from crossbook.simulation.orders import SIGNS, OwnOrder

TAKER: Final = "SIMT"
PATIENT: Final = "SIML"
HIDDEN: Final = "SIMH"
ARBITRAGEUR: Final = "SIMX"

# The pegs that rest behind the quote all day, and their lots
_STANDING_PEGS: Final = {Peg.PRIMARY: (5, 15), Peg.OFFSET: (60, 100)}
_LOTS_WITHIN_REACH: Final = 110  # about what one order can take: those, and three displayed levels
_IMPACT_LEVELS: Final = 4  # how far the price moves when all that is within reach is taken

_ARBITRAGE_LOTS: Final = (10, 30)


@final
class Investors(Copyable):
    def __init__(self, desk: Desk, chance: Chance) -> None:
        self._desk = desk
        self._chance = chance
        self._standing: dict[tuple[Peg, int], OwnOrder] = {}
        self._at_the_midpoint: OwnOrder | None = None
        for order in desk.orders.open.values():
            if order.peg is not None and order.peg in _STANDING_PEGS:
                self._standing[order.peg, order.sign] = order
            elif order.peg is not None:
                self._at_the_midpoint = order

    def arrive(self, now: int, centre: int) -> None:
        """One taker, and now and then an investor who will wait."""
        chance = self._chance
        self.take(self._informed_sign(centre), centre)
        if chance.percent(25):
            self._wait_in_the_queue(now, chance.sign(), centre)
        if self._desk.is_regular and chance.percent(45):
            self._wait_at_the_midpoint(chance.sign(), centre)

    def keep_pegs(self, centre: int) -> None:
        desk = self._desk
        for peg, lots in _STANDING_PEGS.items():
            for sign in SIGNS:
                order = self._standing.get((peg, sign))
                if order is None or order.leaves * 2 < order.qty:
                    if order is not None:
                        desk.orders.cancel(order)
                    size = desk.lots(self._chance.within(lots), centre)
                    self._standing[peg, sign] = self._peg_behind(peg, sign, size, centre)

    def take_what_is_mispriced(self, sign: int, limit: int, centre: int) -> None:
        """`limit` is the furthest rank at which a trade still gains."""
        desk = self._desk
        rank = min(limit, desk.band(sign))
        if -desk.best(-sign) <= rank:
            size = desk.lots(self._chance.within(_ARBITRAGE_LOTS), centre)
            desk.enter(ARBITRAGEUR, sign, rank, size, TimeInForce.IOC)

    def _informed_sign(self, centre: int) -> int:
        """A taker is a little likelier to go for the side that is nearer the centre."""
        desk, sign = self._desk, self._chance.sign()
        further = -desk.best(-sign) - sign * centre > sign * centre - desk.best(sign)
        return -sign if further and self._chance.percent(30) else sign

    def take(self, sign: int, centre: int) -> None:
        desk = self._desk
        quote = -desk.best(-sign)
        if quote != MARKET:
            desk.enter(TAKER, sign, quote + level_gap(centre), self._size(), TimeInForce.IOC)

    def _size(self) -> int:
        chance, lot = self._chance, self._desk.lot
        kind = chance.below(100)
        if kind < 42:
            return 1 + chance.below(lot) * chance.between(1, 4) // 4  # an odd lot, often small
        if kind < 84:
            return lot
        return lot * (chance.between(2, 4) if kind < 96 else chance.between(5, 15))

    def _wait_in_the_queue(self, now: int, sign: int, centre: int) -> None:
        desk, chance = self._desk, self._chance
        front = min(desk.best(sign), sign * centre - 1, desk.band(sign))
        rank = front - level_gap(centre) * max(0, chance.between(-2, 6))
        if desk.best(sign) == -MARKET or sign * rank <= 0:
            return
        request = desk.request(PATIENT, sign, rank, self._size(), TimeInForce.GTT)
        request.expire = min(now + chance.between(MINUTE, 8 * MINUTE), desk.rules.end_at)
        kind = chance.below(100)
        if kind < 15:
            request.display = 0
        elif kind < 30 and desk.lot * 10 <= desk.rules.max_order_shares:
            request.display, request.qty = desk.lot, desk.lot * chance.between(3, 10)
        desk.orders.enter(request)

    def _wait_at_the_midpoint(self, sign: int, centre: int) -> None:
        desk, chance = self._desk, self._chance
        if self._at_the_midpoint is not None:
            desk.orders.cancel(self._at_the_midpoint)
        rank = sign * centre + 3 * level_gap(centre)
        request = desk.request(HIDDEN, sign, rank, desk.lot * chance.between(1, 6), TimeInForce.DAY)
        request.peg = Peg.MIDPOINT if chance.percent(50) else Peg.DISCRETIONARY
        self._at_the_midpoint = desk.orders.enter(request)

    def _peg_behind(self, peg: Peg, sign: int, size: int, centre: int) -> OwnOrder:
        request = self._desk.request(HIDDEN, sign, 0, size, TimeInForce.DAY)
        if peg is Peg.OFFSET and centre >= DOLLAR + 10 * CENT:
            behind = min(level_gap(centre) + tick_at(centre), self._desk.rules.max_offset_price)
            request.peg, request.offset = peg, -sign * behind
        else:
            request.peg = Peg.PRIMARY  # an offset in whole cents would be too far behind
        return self._desk.orders.enter(request)


def impact(desk: Desk, shares: int, price: int) -> int:
    """How far others move a `Value` at first, by buying so many shares."""
    reach = desk.lots(_LOTS_WITHIN_REACH, price)
    return shares * _IMPACT_LEVELS * level_gap(price) * FINE // reach
