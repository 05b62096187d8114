"""The Volatility Auction, and closing with one: Rule 11.350(f)."""

from typing import final

from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.auction.pricing import Pricing
from crossbook.engine.auction.reopening import Reopening
from crossbook.engine.book.book import Book
from crossbook.engine.events.explanation import Outcome
from crossbook.engine.phases import Trigger
from crossbook.engine.prices import ceil_tick, floor_tick, portion
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import (
    Auction,
    Band,
    ScheduledTime,
    StatusReason,
    TradingStatus,
    Widening,
)


@final
class VolatilityAuction(Reopening):
    def __init__(self, security: Security, band: Band) -> None:
        super().__init__(security, Auction.VOLATILITY)
        # Rule 11.350(a)(31) and (32)
        self._lower = security.bands.lower
        self._upper = security.bands.upper
        self._reference = self._lower if band is Band.LOWER else self._upper
        self._every_second = False
        self._unscheduled = False  # its information gives no time, as IEX's did in 2018
        self._on_close_orders_joined = False
        self._widen(band)

    def announce(self) -> None:
        self.security.announce(Trigger.PAUSE, TradingStatus.PAUSED, StatusReason.VOLATILITY)

    def books(self) -> list[Book]:
        books = super().books()
        if self._has_on_close_orders():
            books.append(self.security.closing.book)
        return books

    def parameters(self) -> AuctionParameters:
        parameters = super().parameters()
        parameters.set_collar(self._lower, self._upper, self._reference)
        parameters.set_reference_price_range(self._lower, self._upper)
        return parameters

    def is_due(self) -> bool:
        return super().is_due() or (self._every_second and not self.suspended)

    def obstacle(self, pricing: Pricing) -> Outcome | None:
        """Rule 11.350(f)(2)(C). An Impermissible Price outranks a jump: it widens the collar."""
        outside = pricing.price and not self._lower <= pricing.price <= self._upper
        if outside and pricing.clearing.paired:
            return Outcome.OUTSIDE_COLLAR
        return super().obstacle(pricing)

    def extend_for(self, obstacle: Outcome, pricing: Pricing) -> None:
        """Rule 11.350(f)(2)(D). Only a failure at a five-minute mark extends."""
        market = self.security.market
        if market.now < self.match_at:
            if market.rules.scheduled_time is ScheduledTime.ZERO and not self._unscheduled:
                self._unscheduled = True
                self.security.information.invalidate()
            return
        if obstacle is not Outcome.PRICE_JUMP:
            self._widen(Band.UPPER if pricing.unbounded_price > self._upper else Band.LOWER)
        self.extend(market.rules.volatility_period_ns)
        self._every_second = self.extension >= 2 and not self.closes

    def schedule(self, match_at: int) -> None:
        super().schedule(match_at)
        self._every_second = False
        closing = self.security.closing
        # Rule 11.350(f)(3): a match that would fall after the closing lock-in becomes the close.
        if self.match_at > closing.lock_in_at:
            self.match_at = max(self.match_at if self.closes else 0, closing.at)
            if not self.closes:
                self.closes = True
                self._cancel_ineligible()

    def tick(self) -> None:
        if self._has_on_close_orders() and not self._on_close_orders_joined:
            self._on_close_orders_joined = True
            self.security.information.invalidate()
        super().tick()

    def scheduled_time(self) -> int:
        return 0 if self._unscheduled and self._every_second else self.match_at

    def inform(self) -> None:
        """Under a closing contingency there will be no auction to tell of: Rule 11.350(f)(3)(D)."""
        if not self.closes or self.security.closing.contingency is None:
            super().inform()

    def _has_on_close_orders(self) -> bool:
        """Rule 11.350(a)(1)(E)(i)."""
        return self.closes and self.security.market.now >= self.security.closing.lock_in_at

    def _widen(self, band: Band) -> None:
        rules = self.security.market.rules
        threshold = self._lower if band is Band.LOWER else self._upper
        base = threshold if rules.volatility_widening is Widening.COLLAR else self._reference
        step = portion(base, rules.volatility_collar_bps)
        if self._reference <= rules.volatility_low_price:
            step = rules.volatility_low_step_price
        if band is Band.LOWER:
            self._lower = ceil_tick(max(1, threshold - step))
        else:
            self._upper = floor_tick(threshold + step)

    def _cancel_ineligible(self) -> None:
        """Rule 11.350(f)(3)(A)(iii), so that members can enter this interest again."""
        security = self.security
        for order in security.orders():
            hidden = order.hidden
            sits_out = order.on_continuous_book and order.expires_at_the_close
            if hidden is not None and (sits_out or order.peg is not None):
                security.reduce(order, hidden.shares, Reason.VOLATILITY_CLOSE)
