"""What the Halt, IPO and Volatility Auctions share: Rule 11.350(e) and (f).

Each second the auction is attempted if it is due, and otherwise its information goes out. A
subclass says who is eligible, what stands in the way of a match, and how the auction is
extended.
"""

from crossbook.engine.auction.allocation import Allocation, cross
from crossbook.engine.auction.clearing import is_determinable
from crossbook.engine.auction.closing import finish_close
from crossbook.engine.auction.explain import explain
from crossbook.engine.auction.information import publish_information, repeat_information
from crossbook.engine.auction.leftovers import expire_regular_session, release
from crossbook.engine.auction.parameters import AuctionParameters, ContinuousInterest
from crossbook.engine.auction.pricing import Pricing, price_auction, short_sale_floor
from crossbook.engine.book.book import Book
from crossbook.engine.continuous.publishing import settle_and_publish
from crossbook.engine.events.explanation import Outcome
from crossbook.engine.phases import Session
from crossbook.engine.prices import BASIS_POINTS
from crossbook.engine.symbol.auctions import PendingAuction
from crossbook.engine.symbol.luld import restart_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Auction
from crossbook.engine.times import SECOND, ceil_second


class Reopening(PendingAuction):
    def __init__(self, security: Security, auction: Auction) -> None:
        super().__init__(auction)
        self.security = security
        self.extension = 0
        self._recent_prices: list[int] = []  # the last indicative prices that were published

    def announce(self) -> None:
        """Move the symbol into this auction's phase."""
        raise NotImplementedError

    def extend_for(self, obstacle: Outcome, pricing: Pricing) -> None:
        """An attempt has failed: extend the auction, if its rule says so."""
        raise NotImplementedError

    def books(self) -> list[Book]:
        """A match at or after the open takes in the orders queued for it: Rule 11.350(c)(2)(D)."""
        security = self.security
        if security.opening.due and self.match_at >= security.opening.at:
            return [security.reopening_book, security.opening.book]
        return [security.reopening_book]

    def tie_breaker(self) -> int:
        """Rule 11.350(a)(33)."""
        sales = self.security.sales
        return self.security.nbbo.round_sale(sales.consolidated or sales.collar_reference)

    def short_sale_floor(self) -> int:
        return short_sale_floor(self.security)

    def parameters(self) -> AuctionParameters:
        return AuctionParameters(
            self.auction,
            self.books(),
            ContinuousInterest.DISPLAYED,  # Rule 11.350(a)(3)
            self.tie_breaker(),
            self.short_sale_floor(),
        )

    def is_due(self) -> bool:
        return self.security.market.now >= self.match_at and not self.suspended

    def obstacle(self, pricing: Pricing) -> Outcome | None:
        """Rule 11.350(e)(2)(B)(i) and (ii). With nothing to pair, nothing stands in the way."""
        if not is_determinable(pricing.unbounded_price):
            return Outcome.MARKET_IMBALANCE
        if pricing.clearing.paired and self._has_jumped(pricing.price):
            return Outcome.PRICE_JUMP
        return None

    def schedule(self, match_at: int) -> None:
        self.match_at = ceil_second(match_at)
        self.suspended = False
        self.security.information.invalidate()

    def start(self, match_at: int) -> None:
        self.security.halt_state.await_auction(self)
        self.schedule(match_at)
        self.announce()
        self.security.set_timer(Timer.REOPENING, self.security.market.now)

    def tick(self) -> None:
        if not self.attempt():
            self.inform()
            now = self.security.market.now
            self.security.set_timer(Timer.REOPENING, now - now % SECOND + SECOND)

    def attempt(self) -> bool:
        security = self.security
        if not self.is_due() or security.market.breaker_in_force:
            return False
        pricing = price_auction(security, self.parameters())
        obstacle = self.obstacle(pricing)
        if obstacle is None:
            allocation = Allocation(security, pricing)
            explain(security, allocation)
            self._reopen(allocation)
            return True
        if security.market.explain:
            explain(security, Allocation(security, pricing), obstacle)
        self.extend_for(obstacle, pricing)
        return False

    def scheduled_time(self) -> int:
        """What Auction Information gives as the Scheduled Auction Time."""
        return self.match_at

    def inform(self) -> None:
        security = self.security
        if security.information.unchanged is not None:
            price = repeat_information(security, security.information.unchanged)
        else:
            price = publish_information(
                security, self.parameters(), self.scheduled_time(), self.extension
            )
        self._recent_prices.append(price)
        if len(self._recent_prices) > security.market.rules.price_jump_messages:
            self._recent_prices.pop(0)

    def count_extension(self) -> None:
        self.extension += 1
        self.security.information.invalidate()

    def extend(self, period_ns: int) -> None:
        self.count_extension()
        self.schedule(self.security.market.now + period_ns)

    def _has_jumped(self, price: int) -> bool:
        rules = self.security.market.rules
        for earlier in self._recent_prices:
            move = abs(price - earlier)
            if not earlier or (
                move >= rules.price_jump_minimum_price
                and move * BASIS_POINTS >= earlier * rules.price_jump_bps
            ):
                return True
        return False

    def _reopen(self, allocation: Allocation) -> None:
        security = self.security
        first_of_day = security.session is Session.REGULAR and not security.opening.official_price
        official = first_of_day or self.closes or self.auction is Auction.IPO
        reopen(security)
        price = cross(security, allocation, official)
        resume_continuous_trading(security, price)
        if self.closes:
            finish_close(security, price or security.sales.here)  # Rule 11.350(f)(3)(B)(ii)


def reopen(security: Security) -> None:
    """End a halt or pause that was to end in an auction. Supplied bands do not outlive it."""
    security.resume_trading()
    security.bands.clear()
    if security.session is Session.REGULAR or security.session is Session.POST_MARKET:
        security.opening.finish()


def resume_continuous_trading(security: Security, price: int) -> None:
    restart_bands(security, price)
    release_queued(security)


def release_queued(security: Security) -> None:
    if security.session is Session.POST_MARKET:
        expire_regular_session(security)
    books = [security.reopening_book]
    release(security, books if security.opening.due else [*books, security.opening.book])
    settle_and_publish(security)  # a close or a hold may follow in the same instant
