"""Seeded flows of orders and market news for one symbol, crowded enough that they meet.

A flow stays clear of auctions. Only a symbol listed elsewhere trades through the close, and no
flow lasts long enough for a Limit State to become a pause.
"""

from collections.abc import Iterator
from random import Random

from crossbook.engine.commands.operator import (
    AwayQuote,
    AwaySale,
    BreakAwaySale,
    BreakTrade,
    ListSymbol,
    SetBands,
    SetShortSaleTest,
    Unstable,
)
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.rules import Rules
from crossbook.engine.terms import AwayVenue, MinQtyMode, Peg, QuoteSide, Retail, Side, TimeInForce
from crossbook.engine.times import MICROSECOND, MILLISECOND, time_of_day

SYMBOL = "ZIEXT"
LENGTH = 100
PRE_MARKET, REGULAR, POST_MARKET = time_of_day(8, 30), time_of_day(11), time_of_day(16, 30)
LAST_MOMENTS = time_of_day(16) - LENGTH // 2 * MILLISECOND
# Tiny ticks, the change of tick at $1.00, and the edges of the Order Collar's tiers.
CENTERS = [40, 50 * CENT, DOLLAR, DOLLAR, 10 * DOLLAR, 10 * DOLLAR, 25 * DOLLAR, 50 * DOLLAR]
SIZES = [1, 30, 50, 70, 100, 100, 100, 100, 150, 200, 200, 300, 500, 800]
# Six count toward quote instability, and three of those toward its Delta.
VENUES = [AwayVenue(v) for v in ("XNGS", "EDGX", "BATS", "ARCX", "XNYS", "BATY", "MEMX", "XXXX")]
DISPLAY_RANGES = [(60, 50), (40, 10), (2, 1), (150, 100), (200, 100), (300, 200)]
# Only a flow that names counted venues computes a determination.
RULES = Rules(compute_instability=True, replenishment_seed=7)


def flow(seed):
    """Pairs of a time and a command. The first lists the symbol."""
    return list(Flow(seed).steps())


class Flow:
    def __init__(self, seed):
        self.random = random = Random(seed)
        self.start = random.choice([PRE_MARKET, POST_MARKET, LAST_MOMENTS, *[REGULAR] * 7])
        self.now = self.start
        self.center = random.choice(CENTERS)
        self.spread = random.choice([2, 4, 8])
        self.ids = []
        self.sale_ids = []
        # Each flow leans on a few features, so that rare mixtures of them come up.
        features = "peg hidden reserve minimum agid short immediate disorder sales bands"
        self.leaning = {name: random.choice([0, 0.1, 0.2, 0.5]) for name in features.split()}
        later = "routable d_limit offset corporate retail range bursts"
        self.leaning |= {name: random.choice([0, 0, 0.2, 0.4]) for name in later.split()}
        self.venues = random.sample(VENUES, random.choice([0, 1, 2, 3, 5, 8]))
        self.sized = random.choice([0, 0.7, 1, 1, 1])  # the share of quotes that have a size
        self.quotes = {}  # each venue's last
        self.inside = self.price(-1), self.price(1)  # what the venues gather around
        self.orders = {}

    def steps(self):
        random = self.random
        listed = self.start != LAST_MOMENTS and random.random() < 0.8
        # The second close puts the short sale trigger among the flow's prices.
        closes = [self.center, self.price(-2) * 10 // 9, 0]
        yield self.now, ListSymbol(SYMBOL, listed, random.choices(closes, [12, 7, 1])[0])
        length = 0
        while length < LENGTH:
            self.now += random.choice([0, 1, 1, 2]) * MILLISECOND
            makers = {
                self.order: 6,
                self.cancel: 0.5,
                self.replace: 1,
                self.away_quote: 1.5,
                self.away_sale: 0.1 + 2 * self.leaning["sales"],
                self.broken_sale: self.leaning["sales"] / 2,
                self.bands: self.leaning["bands"],
                self.unstable: self.leaning["peg"] + self.leaning["d_limit"],
                self.short_sale_test: self.leaning["short"],
            }
            if len(self.venues) > 1:
                makers |= {
                    self.burst: self.leaning["bursts"],
                    self.ladder: self.leaning["routable"],
                }
            made = random.choices(list(makers), list(makers.values()))[0]()
            for command in made if isinstance(made, Iterator) else [made]:
                yield self.now, command
                length += 1

    def leans(self, feature):
        return self.random.random() < self.leaning[feature]

    def price(self, ticks):
        price = self.center
        for _ in range(abs(ticks)):
            if ticks > 0:
                price += CENT if price >= DOLLAR else 1
            else:
                price -= CENT if price > DOLLAR else 1
        return price

    def near(self, lean=0):
        return self.price(self.random.randint(-self.spread, self.spread) + lean)

    def order(self):
        random = self.random
        buy = random.random() < 0.5
        side = Side.BUY if buy else Side.SELL
        if not buy and (self.leans("short") or self.leans("short")):
            side = random.choice([Side.SELL_SHORT] * 4 + [Side.SELL_SHORT_EXEMPT])
        qty = random.choice(SIZES)
        request = {
            "price": self.near(-1 if buy else 1),
            "member": random.choice(["MEMA"] * 3 + ["MEMB"]),
        }
        # Before the open DAY and GTX orders would wait for the auction.
        tifs = ["sys", "gtt"] + ([] if self.start == PRE_MARKET else ["day", "day", "gtx"])
        if self.leans("immediate") or random.random() < 0.1:
            tifs = ["ioc", "fok"]
            request["price"] = self.near(1 if buy else -1)
        tif = TimeInForce(random.choice(tifs))
        immediate = tif in ("ioc", "fok")
        if tif == "gtt":
            request["expire"] = self.now + random.randint(1, 40) * MILLISECOND
        if peg := self.peg(buy, immediate):
            request |= peg
            request["price"] *= random.random() < 0.5
        elif tif in ("day", "ioc", "fok") and random.random() < (0.25 if immediate else 0.05):
            request["price"] = 0
        elif tif == "ioc" and random.random() < 0.25:
            request["iso"] = True
        elif self.leans("hidden"):
            request["display"] = 0
        elif not immediate and self.leans("reserve"):
            qty = max(qty, 200)
            request["display"] = random.choice([40, 100, 100, 150, 200])
        elif not immediate and self.leans("range"):
            qty = random.choice([300, 450, 800])
            request["display"], request["display_range"] = random.choice(DISPLAY_RANGES)
        elif random.random() < 0.01:
            request["price"] += 1
        unseen = (
            immediate or "peg" in request or request.get("display") == 0 or not request["price"]
        )
        plain = tif != "fok" and "iso" not in request and request.get("retail") != "provider"
        if plain and "peg" not in request and self.leans("routable"):
            request["routable"] = True
        elif request["price"] and not immediate and "peg" not in request and self.leans("d_limit"):
            request["discretionary_limit"] = True
        elif plain and unseen and self.leans("minimum"):
            request["min_qty"] = random.choice([50, 100, 200, 300, qty])
            request["min_qty_mode"] = random.choice([None, *MinQtyMode])
        if self.leans("agid") or self.leans("agid"):
            group = random.choice(["A1"] * 6 + ["B2", "--"])
            actions = ["", *"ONBS"] + ([] if "routable" in request else ["D"])
            request["agid"] = group + ("" if group == "--" else random.choice(actions))
        if "peg" not in request and self.leans("retail") and random.random() < 0.1:
            request["retail"] = Retail.ORDER  # which makes no difference to it
        id = self.recent_id() if random.random() < 0.005 else f"o{len(self.ids)}"
        self.ids.append(id)
        order = NewOrder(id, SYMBOL, side, qty, tif=tif, **request)
        self.orders.setdefault(id, order)
        return order

    def peg(self, buy, immediate):
        """The fields of a peg, if the next order is to be one."""
        random = self.random
        if self.leans("retail") or (immediate and self.leans("retail")):
            if immediate and random.random() < 0.9:
                return {
                    "peg": random.choice([Peg.MIDPOINT, Peg.DISCRETIONARY]),
                    "retail": Retail.ORDER,
                }
            return {
                "peg": Peg.MIDPOINT,
                "retail": random.choice([Retail.PROVIDER] * 9 + [Retail.ORDER]),
            }
        if self.leans("offset"):
            peg = Peg.MARKET if immediate else random.choice([Peg.OFFSET, Peg.MARKET])
            return {"peg": peg, "offset": self.offset()}
        if buy and self.leans("corporate"):
            return {"peg": Peg.CORPORATE}
        if self.leans("peg"):
            return {"peg": random.choice([Peg.MIDPOINT, Peg.PRIMARY, Peg.DISCRETIONARY])}
        return None

    def offset(self):
        """Mostly a few ticks, which below $1.00 need a limit there."""
        random = self.random
        if random.random() < 0.05:
            return random.choice([-100 * DOLLAR, 100 * DOLLAR, 101 * DOLLAR])
        small = self.center <= DOLLAR and random.random() < 0.6
        return random.randint(-self.spread, self.spread) * (1 if small else CENT)

    def recent_id(self):
        return self.random.choice(self.ids[-8:] or ["unknown"])

    def cancel(self):
        return Cancel(self.recent_id())

    def replace(self):
        random = self.random
        recent = [self.orders[id] for id in self.ids[-20:]]
        later = [each.id for each in recent if each.offset or each.discretionary_limit]
        id = random.choice(later) if later and random.random() < 0.5 else self.recent_id()
        order = self.orders.get(id) or NewOrder(id, SYMBOL, Side.BUY, 100)
        takes_minimum = not (order.routable or order.discretionary_limit or order.retail)
        return Replace(
            id,
            random.choice([None, random.choice(SIZES)]),
            random.choice([None, None, self.near(), self.near(), order.price or None]),
            random.choice([0, 100, 200]) if takes_minimum and self.leans("minimum") else None,
            random.choice([None, self.offset()]) if order.peg in ("offset", "market") else None,
        )

    def away_quote(self):
        random = self.random
        low = random.randint(-self.spread - 1, self.spread // 2)
        bid, ask = self.price(low), self.price(low + random.randint(1, 2 * self.spread))
        if self.leans("disorder"):
            bid, ask = random.choice([(bid, bid), (ask, bid), (bid, 0), (0, ask), (0, 0)])
        venue = random.choice(self.venues or [AwayVenue.UNNAMED])
        if len(self.venues) > 1 and random.random() < 0.7:
            # The venue that has stood longest moves, or else stale quotes would cross the market.
            venue = self.stalest()
            if random.random() < 0.7 and not self.leans("disorder"):
                bid, ask = min(self.inside[0], self.near()), max(self.inside[1], self.near())
        return self.venue_quote(venue, bid, ask)

    def stalest(self):
        return next(iter([v for v in self.venues if v not in self.quotes] or self.quotes))

    def venue_quote(self, venue, bid, ask):
        random = self.random
        sizes = [
            price and random.random() < self.sized and random.choice(SIZES[:-2])
            for price in (bid, ask)
        ]
        self.quotes.pop(venue, None)
        self.quotes[venue] = bid, ask
        return AwayQuote(SYMBOL, bid, ask, venue, *map(int, sizes))

    def burst(self):
        """The venues gather at one quote, and then leave it quickly, mostly on one side."""
        random = self.random
        low = random.randint(-self.spread, self.spread // 2)
        high = low + random.randint(1, 4)
        self.inside = self.price(low), self.price(high)
        for venue in self.venues:
            self.now += random.choice([0, 100]) * MICROSECOND
            yield self.venue_quote(venue, *self.inside)
        self.now += random.choice([0, 1]) * MILLISECOND
        usual = random.choice([(-1, 0), (0, 1), (-1, -1), (1, 1)])
        for venue in random.choices(self.venues, k=len(self.venues) + 1):
            self.now += random.choice([0, 50, 100, 100, 200, 500]) * MICROSECOND
            down, up = random.choice([usual, usual, usual, (0, 0), (-1, 1)])
            yield self.venue_quote(venue, self.price(low + down), self.price(high + up))
            if random.random() < 0.3:
                yield self.order()

    def ladder(self):
        """Offers or bids over several prices, and a routable order that would take them all."""
        random = self.random
        side = random.choice([Side.BUY, Side.BUY, Side.SELL, Side.SELL_SHORT, Side.SELL_SHORT])
        steps = random.choice([(1, 3, 3, 4), (3, 3, 4, 4), (2, 3, 4, 4), (2, 1, 2, 1)])
        for venue, ticks in zip(self.venues, steps, strict=False):
            yield self.venue_quote(venue, self.price(-ticks), self.price(ticks))
        # A buy has the Router Constraint among them, and a short sale may set off the test.
        percent = 10 if self.center < 25 * DOLLAR else 5
        edge = self.price(2) * 100 // (100 + percent)
        yield AwaySale(SYMBOL, edge if side is Side.BUY else self.center, 100)
        if side is Side.SELL_SHORT:
            yield SetShortSaleTest(SYMBOL, False)
        price = self.price(random.choice([3, 4]) * (1 if side is Side.BUY else -1))
        tif = random.choice([TimeInForce.IOC, TimeInForce.SYS])
        self.ids.append(id := f"o{len(self.ids)}")
        self.orders[id] = NewOrder(id, SYMBOL, side, 800, price, tif, routable=True)
        yield self.orders[id]

    def away_sale(self):
        """Most put one side of the Order Collar among the flow's prices."""
        percent = self.random.choice([0, 0, 3, 5, 10, 10, 20]) * self.random.choice([1, -1])
        if self.start in (PRE_MARKET, POST_MARKET):
            percent *= self.random.choice([1, 2])
        self.sale_ids.append(f"s{len(self.sale_ids)}")
        price = self.near() * 100 // (100 + percent)
        return AwaySale(SYMBOL, price, self.random.choice([99, 100, 100, 500]), self.sale_ids[-1])

    def broken_sale(self):
        if self.sale_ids and self.random.random() < 0.5:
            return BreakAwaySale(SYMBOL, self.random.choice(self.sale_ids[-2:]))
        return BreakTrade(self.random.randint(1, 1 + len(self.ids) // 3))

    def bands(self):
        low = self.random.randint(-2 * self.spread, 1)
        high = low + self.random.randint(1, 3 * self.spread)
        return SetBands(SYMBOL, self.price(low), self.price(high))

    def unstable(self):
        random = self.random
        price = random.choice([0, 0, self.near()])
        return Unstable(SYMBOL, random.choice(list(QuoteSide)), random.choice([2, 10]), price)

    def short_sale_test(self):
        return SetShortSaleTest(SYMBOL, self.random.random() < 0.75)
