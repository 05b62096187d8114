"""The other exchanges' quotes in one symbol. Their best prices are the away quote."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.prices import PARKED, ZERO, signed
from crossbook.engine.terms import AwayVenue

VENUE_NUMBERS: Final = {venue: number for number, venue in enumerate(AwayVenue)}


@final
class VenueQuote:
    """One venue's bid or offer. Its rank is PARKED if it has none, and its size 0 if not known."""

    def __init__(self, venue: AwayVenue) -> None:
        self.venue = venue
        self.number: i64 = VENUE_NUMBERS[venue]
        self.rank: i64 = PARKED
        self.size: i64 = 0

    @property
    def price(self) -> i64:
        return ZERO if self.rank == PARKED else max(self.rank, -self.rank)


@final
class AwaySide:
    def __init__(self, sign: i64) -> None:
        self.sign = sign
        self.best_rank: i64 = PARKED
        self.quotes: list[VenueQuote] = []  # in the router's order

    @property
    def best_price(self) -> i64:
        return ZERO if self.best_rank == PARKED else signed(self.best_rank, self.sign)

    @property
    def shares_at_best(self) -> i64:
        shares: i64 = 0
        for quote in self.quotes:
            if quote.rank == self.best_rank:
                shares += quote.size
        return shares

    def sized_at_best(self) -> list[VenueQuote]:
        return [quote for quote in self.quotes if quote.rank == self.best_rank and quote.size]

    def set(self, venue: AwayVenue, price: i64, size: i64) -> bool:
        """True if the venue's price has changed."""
        quote = self._quote_of(venue)
        quote.size = size
        rank = signed(price, self.sign) if price else PARKED
        if rank == quote.rank:
            return False
        quote.rank = rank
        self.best_rank = PARKED
        for each in self.quotes:
            self.best_rank = max(self.best_rank, each.rank)
        return True

    def take(self, quote: VenueQuote, shares: i64) -> bool:
        """A venue fills a routed order from its quote. True if that leaves it with none."""
        assert 0 < shares <= quote.size, "a venue fills no more than it shows"
        quote.size -= shares
        return not quote.size and self.set(quote.venue, 0, 0)

    def _quote_of(self, venue: AwayVenue) -> VenueQuote:
        for quote in self.quotes:
            if quote.venue is venue:
                return quote
        quote = VenueQuote(venue)
        self.quotes.append(quote)
        self.quotes.sort(key=_number_of)
        return quote


@final
class AwayQuotes:
    def __init__(self) -> None:
        self.bids = AwaySide(1)
        self.offers = AwaySide(-1)
        # From the day's first quote with a size, the router handles the routable orders.
        self.can_be_routed_to = False

    def side(self, sign: i64) -> AwaySide:
        return self.bids if sign > 0 else self.offers

    def set(self, venue: AwayVenue, bid: i64, bid_size: i64, ask: i64, ask_size: i64) -> bool:
        """True if either of the venue's prices has changed."""
        if bid_size or ask_size:
            self.can_be_routed_to = True
        bid_changed = self.bids.set(venue, bid, bid_size)
        return self.offers.set(venue, ask, ask_size) or bid_changed


def _number_of(quote: VenueQuote) -> i64:
    return quote.number
