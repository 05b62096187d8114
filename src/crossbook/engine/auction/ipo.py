"""The IPO Auction: Rule 11.350(e), with the underwriter's part in Rule 11.280(h)(8)."""

from typing import final

from crossbook.engine.auction.pricing import Pricing, price_auction
from crossbook.engine.auction.reopening import Reopening
from crossbook.engine.events.explanation import Outcome
from crossbook.engine.events.reports import IpoReady
from crossbook.engine.phases import Phase, Trigger
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Auction, StatusReason, TradingStatus
from crossbook.engine.times import NEVER, ceil_second


@final
class IpoAuction(Reopening):
    """Halted, then accepting orders, then displaying information, then in pre-launch."""

    def __init__(self, security: Security, accept_at: int, underwritten: bool) -> None:
        super().__init__(security, Auction.IPO)
        self.accept_at = accept_at
        self.underwritten = underwritten
        self.indicated_price: int | None = None  # what the underwriter was shown
        self._approved = False
        self._lowest = 0
        self._highest = 0
        self._missed_bands = False
        self._displaying_since = NEVER

    @property
    def _is_displaying(self) -> bool:
        return self._displaying_since != NEVER

    def announce(self) -> None:
        status = TradingStatus.HALTED
        self.security.announce(Trigger.SCHEDULE_IPO, status, StatusReason.IPO_NOT_TRADING)

    def tie_breaker(self) -> int:
        """The issue price, which stands as the previous close: Rule 11.350(a)(33)."""
        return self.security.sales.previous_close

    def short_sale_floor(self) -> int:
        """Rule 11.350(g) does not apply to an IPO."""
        return 0

    def may_be_set_for(self, match_at: int) -> bool:
        """An IPO matches in or after regular hours, once its acceptance period has begun."""
        security = self.security
        first = max(self.accept_at, security.opening.at)
        return first <= match_at and self._after_display(match_at) <= security.market.rules.end_at

    def may_be_extended_to(self, match_at: int) -> bool:
        market = self.security.market
        if match_at <= self.match_at and not corrections.EXTEND_ONLY_LATER.is_missing_from(
            market.revision
        ):
            return False
        return match_at >= int(market.now) and self.may_be_set_for(match_at)

    def schedule(self, match_at: int) -> None:
        super().schedule(self._after_display(match_at))

    def _after_display(self, match_at: int) -> int:
        """Rule 11.350(a)(5): a match moves later if the Display Only Period would be cut short."""
        market = self.security.market
        if corrections.DISPLAY_ONLY_PERIOD.is_missing_from(market.revision):
            return match_at
        starts = min(self._displaying_since, max(self.accept_at, int(market.now)))
        return max(match_at, ceil_second(starts + market.rules.ipo_display_only_ns))

    def is_due(self) -> bool:
        accepting = self.security.phase is not Phase.IPO_PENDING
        return super().is_due() and accepting and (self._approved or not self.underwritten)

    def obstacle(self, pricing: Pricing) -> Outcome | None:
        obstacle = super().obstacle(pricing)
        if obstacle is not None:
            return obstacle
        # Rule 11.350(e)(2)(C) lets only a Halt Auction end without a trade.
        needs_a_trade = not corrections.IPO_NEEDS_A_TRADE.is_missing_from(
            self.security.market.revision
        )
        if needs_a_trade and not pricing.clearing.paired:
            return Outcome.NOTHING_TO_PAIR
        if self._approved and not self._lowest <= pricing.price <= self._highest:
            return Outcome.OUTSIDE_UNDERWRITER_BANDS
        return None

    def extend_for(self, obstacle: Outcome, pricing: Pricing) -> None:
        market = self.security.market
        if obstacle is Outcome.OUTSIDE_UNDERWRITER_BANDS:
            # Rule 11.350(e)(2)(B)(iii): one extension, which lasts until the price is inside them.
            if not (
                self._missed_bands or corrections.BAND_MISS_EXTENDS.is_missing_from(market.revision)
            ):
                self._missed_bands = True
                self.count_extension()
        elif obstacle is not Outcome.NOTHING_TO_PAIR:
            self.extend(market.rules.ipo_extension_ns)

    def tick(self) -> None:
        security = self.security
        now = int(security.market.now)
        accepting = TradingStatus.ORDER_ACCEPTANCE
        if now < self.accept_at:
            security.set_timer(Timer.REOPENING, self.accept_at)
            return
        if security.phase is Phase.IPO_PENDING:
            security.announce(Trigger.ACCEPT_IPO, accepting, StatusReason.IPO_ACCEPTANCE)
        display_at = self.match_at - security.market.rules.ipo_display_only_ns
        if not self._is_displaying and now >= display_at:
            self._displaying_since = now
            self.match_at = self._after_display(self.match_at)  # it starts late after an outage
        if security.phase is Phase.IPO_ACCEPTANCE and self.underwritten and super().is_due():
            security.announce(Trigger.PRE_LAUNCH, accepting, StatusReason.IPO_PRE_LAUNCH)
        if self._is_displaying:
            super().tick()
        else:
            security.set_timer(Timer.REOPENING, display_at)

    def ready(self) -> None:
        """Rule 11.280(h)(8)(A): show the underwriter the price, and wait for a new approval."""
        security = self.security
        price = price_auction(security, self.parameters()).price
        self.indicated_price = price
        self._approved = False
        security.market.events.append(IpoReady(security.market.now, security.symbol, price))

    def approve(self, band_up: int, band_down: int) -> None:
        assert self.indicated_price is not None
        self._lowest = self.indicated_price - band_down
        self._highest = self.indicated_price + band_up
        self._approved = True
        extension = self.extension
        if not self.attempt() and self.extension != extension:
            self.inform()

    def delay(self, match_at: int) -> None:
        """Rule 11.350(e)(2)(B)(iv). Not automatic, so the Extension Number stays."""
        self.indicated_price = None
        self._approved = False
        self.schedule(match_at)
        if not self._is_displaying:
            self.security.set_timer(Timer.REOPENING, self.security.market.now)
