"""What sets one auction apart from another. The pricing and matching code reads only this."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.book import Book
from crossbook.engine.book.order import BUY
from crossbook.engine.prices import MARKET, signed
from crossbook.engine.terms import Auction


@final
class AuctionParameters:
    def __init__(self, auction: Auction, books: list[Book], tie_breaker: i64) -> None:
        self.auction = auction
        self.tie_breaker = tie_breaker

        # Who is eligible: Rule 11.350(a)(1) to (3)
        self.books = books  # together, the Auction Book
        self.continuous_shown = True
        self.continuous_hidden = True
        self.continuous_is_auction_book = False  # after a halt or pause: Rule 11.350(a)(4)
        self.min_qty_sits_out = False
        self.discretion_book: Book | None = None  # whose pegs may use discretion
        self.short_sale_floor: i64 = 0  # the NBB, while the short sale test is on

        # The Reference Price Range, and where non-displayed interest inside it counts
        self.range_low: i64 = -MARKET
        self.range_high: i64 = MARKET
        self.hidden_buys_at: i64 = 0
        self.hidden_sells_at: i64 = 0

        # The collar, or the Cross Price Constraint
        self.collar_reference: i64 = 0
        self.lower: i64 = -MARKET
        self.upper: i64 = MARKET
        self.collar_binds = True  # else a price outside it puts the match off
        self.fixed_price = False  # the tie breaker is the price, whatever the orders

    def hidden_counts_at(self, sign: i64, rank: i64) -> i64:
        """The rank that non-displayed Continuous Book shares are priced at: Rule 11.350(a)(2)."""
        if self.hidden_buys_at and self.range_low <= signed(rank, sign) <= self.range_high:
            return self.hidden_buys_at if sign == BUY else -self.hidden_sells_at
        return rank
