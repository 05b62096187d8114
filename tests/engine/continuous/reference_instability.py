"""The reference matcher's quote instability formula, from the whole history of the quotes.

As there, an offer's price is held negated.
"""

from math import exp, inf
from typing import NamedTuple

from crossbook.engine.prices import CENT
from crossbook.engine.times import MICROSECOND, MILLISECOND
from tests.engine.continuous.reference_orders import BUY, SELL

COUNTED = ["XNYS", "ARCX", "XNGS", "XBOS", "BATS", "BATY", "EDGX", "EDGA"]
DELTA_VENUES = {"XNGS", "EDGX", "BATS"}


class State(NamedTuple):
    """The counted venues' prices after an update."""

    at: float
    prices: dict  # by venue, then by side

    def best(self, side):
        return max(each[side] for each in self.prices.values())

    def at_best(self, side):
        return {venue for venue, each in self.prices.items() if each[side] == self.best(side)}

    @property
    def quote(self):
        return self.best(BUY), -self.best(SELL)


class Signal:
    def __init__(self):
        self.states = [State(-inf, {venue: {BUY: -inf, SELL: -inf} for venue in COUNTED})]
        self.fired = 0  # the index of the state in which it last did

    def update(self, at, venue, prices):
        """The side and price of the determination that a venue's quote brings, if any."""
        before = self.states[-1].prices
        if venue not in COUNTED or prices == before[venue]:
            return None
        self.states.append(state := State(at, before | {venue: prices}))
        bid, offer = state.quote
        if not -inf < bid < offer < inf:
            return None
        since = self.states[self.fired :]
        if at - since[0].at < 200 * MICROSECOND and all(s.quote == state.quote for s in since):
            return None
        spread = offer - bid
        threshold = (
            0.45 if CENT < spread <= 2 * CENT else 0.51 if 2 * CENT < spread <= 3 * CENT else 0.39
        )
        side = max((BUY, SELL), key=self.probability)
        if self.probability(side) <= threshold:
            return None
        self.fired = len(self.states) - 1
        return side, state.best(side)

    def window(self, side):
        """The state a millisecond ago, or when the best price last changed, and all since."""
        now, start = self.states[-1], len(self.states) - 1
        while self.states[start].at > now.at - MILLISECOND and self.states[start - 1].best(
            side
        ) == now.best(side):
            start -= 1
        return self.states[start:]

    def change(self, side, index):
        """1 if an update joined the best price, and -1 if it left, without changing that price."""
        before, after = self.states[index - 1], self.states[index]
        if before.best(side) != after.best(side):
            return 0
        return len(after.at_best(side)) - len(before.at_best(side))

    def probability(self, side):
        near = [state.at_best(side) for state in self.window(side)]
        far = [state.at_best(-side) for state in self.window(-side)]
        counts = [len(venues) for venues in near]
        latest = self.change(side, -1)
        # Choice: an update of exactly a millisecond ago is in the window, but not what it ended.
        recent = len(near) > 1 and self.states[-2].at >= self.states[-1].at - MILLISECOND
        previous = self.change(side, -2) if recent else 0
        x = (
            -1.2867
            - 0.7030 * counts[-1]
            + 0.0143 * len(far[-1])
            - 0.2170 * (counts[-1] - max(counts))
            + 0.1526 * (len(far[-1]) - min(map(len, far)))
            - 0.4771 * (latest > 0)
            + 0.8703 * (latest < 0)
            + 0.1830 * (previous > 0)
            + 0.5122 * (previous < 0)
            + 0.4645 * len(DELTA_VENUES & set().union(*near) - near[-1])
        )
        return 1 / (1 + exp(-round(x, 4)))
