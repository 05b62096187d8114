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

    def sweep(self, order, liquidity):
        """Route an order's loose shares, and give the market that what is left of them meets."""
        market, side = self.market, order.side
        constraint = market.collar(side)
        while order.loose and self.on_offer(order, constraint):
            market.match(order, self.capped(side, -self.best(-side)), liquidity)
            for venue in self.on_offer(order, constraint):
                if order.loose:
                    self.send(order, venue)
            market.settle()
        return self.capped(side, constraint if order.immediate else inf)

    def capped(self, side, price):
        views = self.market.look()
        return views | {side: views[side]._replace(bound=min(views[side].bound, price))}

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
        market = self.market
        market.settle()
        for side in (BUY, SELL):
            for order in dict.fromkeys(order for order, _, _ in market.book(side)):
                if order.leaves and self.holds(order) and (sizes := self.on_offer(order, inf)):
                    locked = order.limit == -self.best(-side)
                    market.notes.add("re-sweep when " + ("locked" if locked else "crossed"))
                    order.lift(sum(sizes.values()) if locked else order.leaves)
                    market.arrive(order, market.look(), Liquidity.RECHECK)
                    market.settle()
