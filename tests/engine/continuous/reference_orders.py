"""The reference matcher's orders, and the prices at which each may trade and rest."""

from dataclasses import dataclass
from hashlib import blake2b
from math import inf
from typing import NamedTuple

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.prices import CENT, DOLLAR

BUY, SELL = 1, -1
ROUND_LOT = 100
OUT = -inf  # the price of a peg that sits out


def down_to_tick(price):
    """Rule 11.210: the tick is $0.01 from $1.00 up, and $0.0001 below."""
    tick = CENT if abs(price) >= DOLLAR else 1
    return price // tick * tick


def tick_below(price):
    return price if price == inf else down_to_tick(price - 1)


def draw(seed, id, leaves):
    """Choice: the random number is a hash, so that a replay draws the same."""
    return int.from_bytes(blake2b(f"{seed} {id} {leaves}".encode(), digest_size=8).digest())


class Part(NamedTuple):
    """Shares on the book. A reserve order has two parts: Rule 11.190(b)(2)."""

    price: float
    shares: int
    time: int


@dataclass(eq=False)
class Order:
    request: NewOrder
    side: int
    own_limit: float  # the member's
    limit: float  # lower, once a D-Limit order has moved
    offset: int
    qty: int
    leaves: int
    min_qty: int
    age: int  # when the member last gave up its place
    parts: dict  # by whether they are displayed
    left: float = OUT  # where a peg rested before it sat out

    @property
    def is_market(self):
        return not self.request.price and not self.request.peg

    @property
    def limit_price(self):
        return 0 if self.own_limit == inf else abs(self.own_limit)

    @property
    def immediate(self):
        return self.request.tif in ("ioc", "fok") or self.is_market

    @property
    def is_retail(self):
        pegged = self.request.peg in ("midpoint", "discretionary")
        return self.request.retail == "order" and pegged and self.immediate

    @property
    def is_provider(self):
        return self.request.retail == "provider" and not self.immediate

    @property
    def display(self):
        if self.request.peg:
            return 0
        return inf if self.request.display in (None, self.request.qty) else self.request.display

    @property
    def loose(self):
        """The open shares that are off the book, and match as an incoming order."""
        return self.leaves - sum(part.shares for part in self.parts.values())

    @property
    def minimum(self):
        """Rule 11.190(b)(11): fewer shares than the minimum fill all at once."""
        return min(self.min_qty, self.leaves)

    @property
    def refills_below(self):
        odd = self.request.display_range and self.display < ROUND_LOT
        return 1 if odd else ROUND_LOT

    def next_display(self, seed):
        """Rule 11.190(b)(2): its display size, or an even draw from the range around it."""
        display, spread = self.display, self.request.display_range
        if not spread or display == inf:
            return display
        if display < ROUND_LOT:
            sizes = [n for n in range(display - spread, display + spread + 1) if n < ROUND_LOT]
        else:
            sizes = range(display - spread, display + spread + 1, ROUND_LOT)
            sizes = [max(n, ROUND_LOT) for n in sizes]
        return sizes[draw(seed, self.request.id, self.leaves) % len(sizes)]

    def take(self, displayed, shares):
        part = self.parts.pop(displayed)
        if part.shares > shares:
            self.parts[displayed] = part._replace(shares=part.shares - shares)

    def lift(self, shares):
        """Leave so many shares loose. Choice: hidden shares go before displayed ones."""
        for displayed in (False, True):
            if self.loose < shares and displayed in self.parts:
                self.take(displayed, shares - self.loose)


class View(NamedTuple):
    """The market as one side sees it. It is fixed while one order matches."""

    bid: float  # the NBBO
    offer: float
    away_offer: float
    bound: float  # the Order Collar or the price band
    short_sale_test: bool
    last_sale: int  # of regular hours, or 0

    @property
    def crossed(self):
        return self.bid > self.offer

    @property
    def midpoint(self):
        """Between two $0.0001 steps it rounds down. Choice: a locked NBBO has one."""
        return (self.bid + self.offer) // 2 if -inf < self.bid <= self.offer < inf else inf

    @property
    def pegs_trade(self):
        return -inf < self.bid < self.offer < inf

    def peg(self, order):
        """Rule 11.350(b)(1)(A)(i): its resting price, and how far its discretion goes."""
        kind = order.request.peg
        if not self.pegs_trade:
            return OUT, OUT
        if kind == "primary":
            return tick_below(self.bid), self.bid
        if kind == "corporate":
            rests = min(tick_below(self.bid), down_to_tick(self.last_sale))
            return (rests, min(self.midpoint, self.last_sale)) if self.last_sale else (OUT, OUT)
        if kind in ("offset", "market"):
            start = self.bid if kind == "offset" else self.offer
            price = down_to_tick(min(start + order.side * order.offset, self.offer))
            return (price, price) if price * order.side > 0 else (OUT, OUT)
        return self.bid if kind == "discretionary" else self.midpoint, self.midpoint

    def most(self, order, displayed=False):
        """What binds an order wherever it trades or rests: Rule 11.190(f) and (h)."""
        price = min(order.limit, self.bound)
        if self.short_sale_test and order.request.side == "sell_short":
            above_the_bid = tick_below(self.offer)
            if not displayed and self.midpoint < self.offer:
                above_the_bid = max(above_the_bid, self.midpoint)
            price = min(price, above_the_bid)
        return price

    def takes_up_to(self, order):
        """Rule 11.230(a)(2): only a sweep, or a limit order in a crossed market, trades through."""
        if order.is_provider:
            return OUT
        price = self.most(order)
        if not (order.request.iso or (self.crossed and not order.is_market)):
            price = min(price, self.away_offer)
        if order.request.peg:
            rests, discretion = self.peg(order)
            price = min(price, rests if order.request.peg == "primary" else discretion)
        return price

    def rests_at(self, order, displayed):
        """Rule 11.190(h): display-price sliding, and the midpoint constraint."""
        if displayed:
            return min(self.most(order, True), tick_below(self.away_offer))
        if order.request.peg:
            return min(self.most(order), self.peg(order)[0])
        return min(self.most(order), self.midpoint, self.away_offer)

    def may_stay_at(self, order, displayed):
        """A displayed order stays when the away market comes to it.

        Choice: one that is passed slides unless the NBBO is crossed, as a round lot would make it.
        """
        if displayed:
            return min(self.most(order, True), inf if self.crossed else self.away_offer)
        return self.rests_at(order, False)
