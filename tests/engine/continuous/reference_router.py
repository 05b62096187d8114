"""The reference matcher's away venues and router. As there, a sell's prices are held negated."""

from math import inf
from typing import NamedTuple

from crossbook.engine.events.reports import Fill
from crossbook.engine.terms import Liquidity
from tests.engine.continuous.reference_orders import BUY, SELL

VENUES = "XNYS ARCX XASE XCHI XCIS BATS BATY EDGA EDGX XNGS XBOS XPHL LTSE MEMX EPRL XXXX"


class Shown(NamedTuple):
    """One side of one venue's quote."""

    price: float = -inf
    size: int = 0


def capped(views, side, price):
    return views | {side: views[side]._replace(bound=min(views[side].bound, price))}


class Router:
    def __init__(self, market):
        self.market = market
        self.quotes = {}  # by venue, then by side
        self.has_seen_a_size = False

    def on_quote(self, quote):
        self.quotes[quote.venue] = {
            BUY: Shown(quote.bid or -inf, quote.bid_size),
            SELL: Shown(-quote.ask or -inf, quote.ask_size),
        }
        self.has_seen_a_size |= bool(quote.bid_size or quote.ask_size)

    def best(self, side):
        return max((quote[side].price for quote in self.quotes.values()), default=-inf)

    def holds(self, order):
        return order.request.routable and self.has_seen_a_size

    def routes(self, order):
        restricted = order.request.side == "sell_short" and self.market.short_sale_causes
        return self.holds(order) and not restricted

    def on_offer(self, order, constraint):
        """The venues at the best away offer that the order may go to, in turn, and their sizes."""
        market, side = self.market, order.side
        offer = -self.best(-side)
        sizes = {
            venue: self.quotes[venue][-side].size
            for venue in sorted(self.quotes, key=VENUES.split().index)
            if self.quotes[venue][-side].price == -offer
        }
        outside = market.regular and not -market.bands[-side] <= offer <= market.bands[side]
        stops = {
            "limit": offer == inf or offer > order.limit,
            "short sale test": not self.routes(order),
            "lack of a size": not any(sizes.values()),
            "bands": outside,
            "collar": offer > market.collar(side),
            "constraint": offer > constraint,
        }
        for what, holds in stops.items():
            if holds:
                market.notes.add(f"{what} stopped the router")
                return {}
        return {venue: size for venue, size in sizes.items() if size}

    def sweep(self, order, views):
        """Route an incoming order, and give the market that what is left of it meets."""
        constraint = self.market.collar(order.side)
        while order.loose and (sizes := self.on_offer(order, constraint)):
            self.take_one_price(order, sizes, views)
            self.market.settle()
            views = self.market.look()
        return capped(views, order.side, constraint if order.immediate else inf)

    def take_one_price(self, order, venues, views):
        """Choice: the Order Collar stays fixed through one price, here and away."""
        offer = views[order.side].away_offer
        self.market.match(order, capped(views, order.side, offer), Liquidity.REMOVED)
        for venue in venues:
            if order.loose and self.routes(order):
                self.send(order, venue)

    def send(self, order, venue):
        market, quote = self.market, self.quotes[venue]
        price, size = quote[-order.side]
        shares = min(order.loose, size)
        order.leaves -= shares
        fields = 0, Liquidity.ROUTED, None, False, False, False, venue
        market.tell(Fill, order.request.id, shares, abs(price), order.leaves, *fields)
        market.record_sale("routed", abs(price), shares)
        quote[-order.side] = Shown(price, size - shares) if size > shares else Shown()
        market.venue_moved(venue)

    def resweep(self):
        """Rule 11.230(c), in book priority.

        Choice: buys go first, and each order has one turn. The orders that it would take to use up
        the best offer are lined up together, and keep their turns though the first moves the rest.
        """
        self.market.settle()
        for side in (BUY, SELL):
            done = []
            while waiting := [o for o in self.reaching_an_offer(side) if o not in done]:
                shares, line = sum(self.on_offer(waiting[0], inf).values()), []
                while waiting and sum(order.leaves for order in line) < shares:
                    line.append(waiting.pop(0))
                for order in line:
                    self.resweep_order(order)
                done += line

    def reaching_an_offer(self, side):
        orders = dict.fromkeys(order for order, _, _ in self.market.book(side) if self.holds(order))
        return [order for order in orders if self.on_offer(order, inf)]

    def resweep_order(self, order):
        """Choice: a locked order goes again if shares here kept it from using up the offer."""
        market = self.market
        while order.leaves and (sizes := self.on_offer(order, inf)):
            views = market.look()
            if order.limit == views[order.side].away_offer:
                market.notes.add("re-sweep when locked")
                order.lift(sum(sizes.values()))
                self.take_one_price(order, sizes, views)
                if not order.loose:
                    market.settle()
                    continue
            else:
                market.notes.add("re-sweep when crossed")
            order.parts = {}
            market.settle()  # Choice: the book trades on before the order comes back
            market.arrive(order, market.look())
            market.settle()
            return
