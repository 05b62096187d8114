"""Computes quote instability from the away venues' quotes: Rule 11.190(g).

The formula is a logistic one with ten terms. It fires when 1 / (1 + e^-x) is above a threshold, so
each threshold is turned once into the least x that passes it, and the rest is whole numbers.
The *near* side is the one being judged, and the *far* side the other.
"""

from decimal import ROUND_FLOOR, Context, Decimal
from functools import cache
from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.prices import BASIS_POINTS, CENT, PARKED
from crossbook.engine.rules import Rules
from crossbook.engine.tape.away import VENUE_NUMBERS, AwayQuotes, AwaySide
from crossbook.engine.terms import AwayVenue
from crossbook.engine.times import NEVER

# What one update did to a best price that it did not change
NEITHER: Final[i64] = 0
JOINED: Final[i64] = 1
LEFT: Final[i64] = -1

_LONG_AGO: Final[i64] = -NEVER


@cache
def least_firing_score(threshold: int) -> int:
    """The least x that fires. It and the threshold are both in ten-thousandths."""
    exact = Context(prec=30)
    log_odds = exact.ln(exact.divide(Decimal(threshold), Decimal(BASIS_POINTS - threshold)))
    return int(exact.multiply(log_odds, BASIS_POINTS).to_integral_value(ROUND_FLOOR)) + 1


def _venue_set(venues: tuple[AwayVenue, ...]) -> i64:
    """A bit for each venue."""
    return sum([1 << VENUE_NUMBERS[venue] for venue in set(venues)])


@final
class BestPrice:
    """The counted venues at one side's best price, and what they have done since it changed.

    It keeps the last time of each thing, and no list of updates, so its size is fixed.
    """

    def __init__(self) -> None:
        self.rank: i64 = PARKED
        self.count: i64 = 0
        self.latest: i64 = NEITHER
        self.previous: i64 = NEITHER
        self._venues: i64 = 0
        self._count_ended_at: dict[int, int] = {}
        self._venue_left_at: dict[int, int] = {}  # by its bit; only those that have not come back

    def update(self, now: i64, side: AwaySide, counted: i64) -> None:
        rank: i64 = PARKED
        venues: i64 = 0
        count: i64 = 0
        for quote in side.quotes:
            bit = 1 << quote.number
            if counted & bit and quote.rank != PARKED and quote.rank >= rank:
                if quote.rank > rank:
                    rank, venues, count = quote.rank, 0, 0
                venues |= bit
                count += 1
        self.previous, self.latest = self.latest, NEITHER
        if rank != self.rank:
            self.previous = NEITHER
            self._count_ended_at.clear()
            self._venue_left_at.clear()
        elif count > self.count:
            self.latest = JOINED
            self._count_ended_at[self.count] = now
            self._venue_left_at.pop(venues ^ self._venues, None)
        elif count < self.count:
            self.latest = LEFT
            self._count_ended_at[self.count] = now
            self._venue_left_at[venues ^ self._venues] = now
        self.rank, self._venues, self.count = rank, venues, count

    def counts_since(self, start: i64) -> list[int]:
        """Those that were in force at that time or later."""
        return [self.count, *[count for count, at in self._count_ended_at.items() if at > start]]

    def leavers_since(self, start: i64, among: i64) -> i64:
        return len([bit for bit, at in self._venue_left_at.items() if at > start and bit & among])


@final
class InstabilitySignal:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._counted = _venue_set(rules.instability_venues)
        self._delta_venues = _venue_set(rules.instability_delta_venues)
        self._least_scores = [least_firing_score(each) for each in rules.instability_thresholds]
        self._bid = BestPrice()
        self._offer = BestPrice()
        self._updated_at: i64 = _LONG_AGO
        self._fired_at: i64 = _LONG_AGO  # at the present best prices

    def update(self, now: i64, away: AwayQuotes, venue: AwayVenue) -> i64:
        """A venue's price has changed. Returns the rank that is now unstable, or PARKED."""
        if not self._counted >> VENUE_NUMBERS[venue] & 1:
            return PARKED
        bid, offer = self._bid, self._offer
        before = bid.rank, offer.rank
        bid.update(now, away.bids, self._counted)
        offer.update(now, away.offers, self._counted)
        if (bid.rank, offer.rank) != before:
            self._fired_at = _LONG_AGO
        start = now - self._rules.instability_window_ns
        previous_counts = self._updated_at >= start
        self._updated_at = now

        spread = -offer.rank - bid.rank
        if bid.rank == PARKED or offer.rank == PARKED or spread <= 0:
            return PARKED
        if now - self._fired_at < self._rules.instability_repeat_ns:
            return PARKED
        bid_score = self._score(bid, offer, start, previous_counts)
        offer_score = self._score(offer, bid, start, previous_counts)
        if max(bid_score, offer_score) < self._least_scores[min((spread - 1) // CENT, 3)]:
            return PARKED
        self._fired_at = now
        return bid.rank if bid_score >= offer_score else offer.rank

    def _score(self, near: BestPrice, far: BestPrice, start: i64, previous_counts: bool) -> int:
        terms: list[int] = [
            1,
            near.count,  # N
            far.count,  # F
            near.count - max(near.counts_since(start)),  # NC
            far.count - min(far.counts_since(start)),  # FC
            int(near.latest == JOINED),  # EPos
            int(near.latest == LEFT),  # ENeg
            int(previous_counts and near.previous == JOINED),  # EPosPrev
            int(previous_counts and near.previous == LEFT),  # ENegPrev
            near.leavers_since(start, self._delta_venues),  # Delta
        ]
        score = 0
        for coefficient, term in zip(self._rules.instability_coefficients, terms, strict=True):
            score += coefficient * term
        return score
