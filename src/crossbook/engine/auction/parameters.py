"""What sets one auction apart from another. The pricing and matching code reads only this."""

from enum import Enum
from typing import final

from mypy_extensions import i64

from crossbook.engine.book.book import Book
from crossbook.engine.book.order import BUY
from crossbook.engine.prices import MARKET, signed
from crossbook.engine.terms import Auction


class ContinuousInterest(Enum):
    """Which shares of the Continuous Book take part: Rule 11.350(a)(1) to (4)."""

    ALL = 0  # the open and the close
    DISPLAYED = 1  # after a halt or pause, when they count as part of the Auction Book
    NONE = 2  # the primary closing contingency procedure


@final
class AuctionParameters:
    def __init__(
        self,
        auction: Auction,
        books: list[Book],
        continuous: ContinuousInterest,
        tie_breaker: i64,
        short_sale_floor: i64,
        discretion_book: Book | None = None,
        fixed_price: bool = False,
    ) -> None:
        self.auction = auction
        self.tie_breaker = tie_breaker
        self.fixed_price = fixed_price  # the tie breaker is the price, whatever the orders

        # Who is eligible
        self.books = books  # together, the Auction Book
        self.continuous_shown = continuous is not ContinuousInterest.NONE
        self.continuous_hidden = continuous is ContinuousInterest.ALL
        self.continuous_is_auction_book = continuous is ContinuousInterest.DISPLAYED
        self.min_qty_sits_out = auction is Auction.OPENING_PROCESS  # Rule 11.231(a)
        self.discretion_book = discretion_book  # whose pegs may use discretion
        self.short_sale_floor = short_sale_floor  # the NBB under the short sale test, or else 0

        # The Reference Price Range, and the prices at which non-displayed shares inside it count
        self.range_low: i64 = -MARKET
        self.range_high: i64 = MARKET
        self._hidden_buys_at: i64 = 0
        self._hidden_sells_at: i64 = 0

        # The collar, or the Cross Price Constraint
        self.collar_reference: i64 = 0
        self.lower: i64 = -MARKET
        self.upper: i64 = MARKET

    @property
    def collar_binds(self) -> bool:
        """Whether the price is held inside the collar. A Volatility Auction is extended instead."""
        return self.auction is not Auction.VOLATILITY

    def set_collar(self, lower: i64, upper: i64, reference: i64 = 0) -> None:
        self.lower = lower
        self.upper = upper
        self.collar_reference = reference

    def is_beyond_collar(self, sign: i64, rank: i64) -> bool:
        return rank > (self.upper if sign == BUY else -self.lower)

    def set_reference_price_range(self, low: i64, high: i64) -> None:
        self.range_low = low
        self.range_high = high

    def count_hidden_at(self, buys: i64, sells: i64) -> None:
        self._hidden_buys_at = buys
        self._hidden_sells_at = sells

    def hidden_counts_at(self, sign: i64, rank: i64) -> i64:
        """The rank that non-displayed Continuous Book shares are priced at: Rule 11.350(a)(2)."""
        if self._hidden_buys_at and self.range_low <= signed(rank, sign) <= self.range_high:
            return self._hidden_buys_at if sign == BUY else -self._hidden_sells_at
        return rank
