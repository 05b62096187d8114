"""How far the market lets one side's orders go: where they may trade, and where they rest.

Everything here is a rank, so "the less aggressive of" is `min` for buys and sells alike. The
values stay fixed while one order matches.
"""

from typing import Final, assert_never, final

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, Order
from crossbook.engine.prices import MARKET, PARKED, floor_tick, portion, signed, tick_behind
from crossbook.engine.revisions import corrections
from crossbook.engine.rules import Rules
from crossbook.engine.tape.nbbo import Nbbo
from crossbook.engine.terms import Peg

UNBOUNDED: Final[i64] = MARKET - 1  # no bound, but it does not reach a parked order


def order_collar(rules: Rules, reference: i64, sign: i64, regular: bool) -> i64:
    """The Order Collar's threshold for one side: Rule 11.190(f)(1)."""
    if not reference:
        return UNBOUNDED
    if reference <= rules.low_tier_price:
        bps = rules.order_collar_low_bps
    elif reference <= rules.middle_tier_price:
        bps = rules.order_collar_middle_bps
    else:
        bps = rules.order_collar_high_bps
    if not regular:
        bps *= rules.order_collar_extended_hours_factor
    return floor_tick(signed(reference, sign) + portion(reference, bps))


@final
class Limits:
    def __init__(self, sign: i64, revision: i64) -> None:
        self.sign = sign
        self.revision = revision
        self.bound: i64 = UNBOUNDED  # the Order Collar or the price band, whichever is nearer
        self._unstable_until: i64 = 0
        self._unstable_rank: i64 = MARKET
        self._near: i64 = PARKED  # this side of the NBBO
        self._far: i64 = MARKET  # its other side
        self._last_sale: i64 = PARKED  # of today's regular hours
        self._away: i64 = MARKET  # the away quote's other side
        self._behind_away: i64 = MARKET
        self._midpoint: i64 = MARKET
        self._crossed = False
        self._sliding_first = False
        self._pegs_trade = False
        self._short_shown: i64 = MARKET  # under the short sale test
        self._short_hidden: i64 = MARKET

    def update(
        self, nbbo: Nbbo, bound: i64, short_sale_floor: i64, last_sale: i64, sliding_first: bool
    ) -> None:
        """`short_sale_floor` is the bid that short sales must stay above, or 0."""
        sign = self.sign
        near = nbbo.bid if sign == BUY else nbbo.ask
        away = nbbo.away_ask if sign == BUY else nbbo.away_bid
        self.bound = bound
        self._near = signed(near, sign) if near else PARKED
        self._far = nbbo.ask if sign == BUY else -nbbo.bid
        self._last_sale = signed(last_sale, sign) if last_sale else PARKED
        self._away = signed(away, sign) if away else MARKET
        self._behind_away = tick_behind(self._away) or PARKED  # no price is behind $0.0001
        # Flooring a rank rounds a buy down and a sell up.
        self._midpoint = signed(nbbo.bid + nbbo.ask, sign) // 2 if nbbo.has_midpoint else MARKET
        self._crossed = nbbo.is_crossed
        self._sliding_first = sliding_first
        self._pegs_trade = 0 < nbbo.bid < nbbo.ask
        self._short_shown = MARKET
        self._short_hidden = MARKET
        if short_sale_floor and sign != BUY:
            self._short_shown = tick_behind(-short_sale_floor)
            self._short_hidden = self._short_shown
            if self._pegs_trade:
                self._short_hidden = max(self._short_shown, self._midpoint)

    def reach(self, order: Order) -> i64:
        """The worst price that an incoming order may take."""
        rank = min(order.limit, self.bound)
        if not self._may_trade_through(order):
            rank = min(rank, self._away)  # no trade-through: Rule 11.230(a)(2)
        if order.is_short:
            rank = min(rank, self._short_hidden)
        if order.peg is not None:
            rank = min(rank, self._peg_reach(order, order.peg))
        elif self._sliding_first and order.limit >= self._away:
            rank = min(rank, self.cap_of(order, order.display > 0))
        return rank

    def _may_trade_through(self, order: Order) -> bool:
        """A sweep may, and so may a limit order in a crossed market: Rule 11.190(a)(2)."""
        if self._crossed and order.is_market:
            return corrections.MARKET_ORDER_TRADE_THROUGH.is_missing_from(self.revision)
        return order.iso or self._crossed

    def ceiling(self, displayed: bool, peg: Peg | None, offset: i64, short: bool) -> i64:
        """The best price at which a resting order may stay. Beyond it, the order must slide.

        A displayed order stays when the away quote locks it, or crosses this exchange's quote.
        An odd lot is not a quote, so it slides once the away quote passes it: a trade at its
        price would be a trade-through.
        """
        if not displayed or self._sliding_first:
            return self.cap(displayed, peg, offset, short)
        rank = self.bound if self._crossed else min(self.bound, self._away)
        return min(rank, self._short_shown) if short else rank

    def cap_of(self, order: Order, displayed: bool) -> i64:
        return self.cap(displayed, order.peg, order.offset, order.is_short)

    def cap(self, displayed: bool, peg: Peg | None, offset: i64, short: bool) -> i64:
        """The best price at which an order may come to rest: Rule 11.190(h)."""
        if displayed:
            rank = min(self.bound, self._behind_away)
            return min(rank, self._short_shown) if short else rank
        return min(self.bound, self.hidden_cap(peg, offset, short))

    def hidden_cap(self, peg: Peg | None, offset: i64, short: bool) -> i64:
        """The cap of non-displayed shares, but for the Order Collar and the price band."""
        rank = min(self._midpoint, self._away) if peg is None else self.pegged(peg, offset)
        return min(rank, self._short_hidden) if short else rank

    def pegged(self, peg: Peg, offset: i64) -> i64:
        """Rule 11.350(b)(1)(A)(i). Pegs sit out a one-sided, locked or crossed NBBO."""
        if not self._pegs_trade:
            return PARKED
        if peg is Peg.MIDPOINT:
            return self._midpoint
        if peg is Peg.DISCRETIONARY:
            return self._near
        if peg is Peg.PRIMARY:
            return self._priced(tick_behind(self._near))
        if peg is Peg.CORPORATE:
            return self._priced(min(tick_behind(self._near), self._last_sale))
        if peg is Peg.OFFSET:
            return self._priced(min(self._near + offset, self._far))
        if peg is Peg.MARKET:
            return self._priced(min(self._far + offset, self._far))
        assert_never(peg)

    def _priced(self, rank: i64) -> i64:
        """A peg's rank on the tick. At a price of zero or less, it sits out."""
        return floor_tick(rank) if rank != PARKED and signed(rank, self.sign) > 0 else PARKED

    @property
    def midpoint_improvement(self) -> i64:
        """How much better the midpoint is than this side of the NBBO."""
        return self._midpoint - self._near if self._pegs_trade else 0

    def discretion(self, peg: Peg | None, now: i64) -> i64:
        """How far a resting peg may step up. Never during quote instability: Rule 11.190(g)."""
        if peg is None or not self._pegs_trade or self.is_unstable(now):
            return PARKED
        if peg is Peg.MIDPOINT or peg is Peg.OFFSET or peg is Peg.MARKET:
            return PARKED
        if peg is Peg.CORPORATE:
            return min(self._midpoint, self._last_sale)
        if peg is Peg.DISCRETIONARY:
            return self._midpoint
        if peg is Peg.PRIMARY:
            return self._near
        assert_never(peg)

    def _peg_reach(self, order: Order, peg: Peg) -> i64:
        """An incoming Discretionary Peg takes up to the midpoint, though it rests behind it."""
        if not self._pegs_trade or order.is_provider:  # a provider waits for a Retail order
            return PARKED
        if peg is Peg.MIDPOINT or peg is Peg.DISCRETIONARY:
            return self._midpoint
        if peg is Peg.CORPORATE:
            return min(self._midpoint, self._last_sale)
        if peg is Peg.PRIMARY or peg is Peg.OFFSET or peg is Peg.MARKET:
            return self.pegged(peg, order.offset)
        assert_never(peg)

    # Quote instability: Rule 11.190(g)

    def is_unstable(self, now: i64) -> bool:
        return now < self._unstable_until

    def unstable_rank(self, now: i64) -> i64:
        """The price of the determination in force. MARKET if there is none, or it has no price."""
        return self._unstable_rank if self.is_unstable(now) else MARKET

    def declare_unstable(self, rank: i64, until: i64) -> None:
        self._unstable_rank = rank
        self._unstable_until = max(self._unstable_until, until)

    def end_instability(self) -> None:
        self._unstable_until = 0
