"""A seeded day of commands: every order type, and every way to stop and restart a symbol."""

import random

from crossbook.engine.commands import operator as op
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.prices import floor_tick
from crossbook.engine.terms import (
    Auction,
    AwayVenue,
    Band,
    HaltReason,
    IssueKind,
    MinQtyMode,
    Peg,
    Procedure,
    QuoteSide,
    Retail,
    Side,
    TimeInForce,
    UnderwriterAction,
)
from crossbook.engine.times import MINUTE, SECOND, time_of_day

BOUNDARIES = [
    time_of_day(*hms)
    for hms in [
        (8, 0), (9, 28), (9, 29, 50), (9, 30), (10, 15), (15, 25), (15, 35), (15, 45), (15, 50),
        (15, 55), (15, 59, 50), (16, 0), (16, 5), (16, 55), (17, 0),
    ]
]  # fmt: skip
END = BOUNDARIES[-1]
VENUES = [AwayVenue.XNGS, AwayVenue.EDGX, AwayVenue.BATS, AwayVenue.MEMX, AwayVenue.UNNAMED]
DISPLAY_RANGES = [(60, 50), (150, 100), (200, 100), (300, 200)]


class RandomDay:
    def __init__(self, seed, disruptions):
        self.chance = random.Random(seed)
        self.disruptions = disruptions  # the share of commands that stop or restart trading
        self.close = self.chance.choice([100_000, 100_000, 10_000, 30_000, 600_000, 5])
        self.tick = 1 if self.close < 10_000 else 100
        self.spread = self.chance.choice([2, 4, 8, 60])
        self.venues = self.chance.sample(VENUES, self.chance.choice([1, 1, 2, 3]))
        self.sized = self.chance.choice([0, 0.8, 1, 1])  # the share of quotes that have a size
        self.ids = []
        self.now = time_of_day(7, 59)

    def listings(self):
        tier = self.chance.choice([0, 1, 2])
        return [
            op.ListSymbol("HERE", True, self.close, tier),
            op.ListSymbol("AWAY", False, self.close, tier),
        ]

    def steps(self):
        """Bursts of commands, around and exactly on the day's boundaries."""
        chance = self.chance
        if chance.random() < self.disruptions * 3:
            kind = chance.choice(list(IssueKind))
            yield self.now, op.Ipo("HERE", self.close, kind=kind)
        while self.now < END:
            boundary = next(at for at in BOUNDARIES if at > self.now)
            jump = chance.choice([1, SECOND, 15 * SECOND, MINUTE, 5 * MINUTE, 90 * MINUTE])
            self.now = min(self.now + jump, boundary)
            if chance.random() < self.disruptions / 8:
                if chance.random() < 0.3:  # a long one, which may span several matches
                    self.now = max(self.now, min(chance.choice(BOUNDARIES) + 5 * SECOND, END))
                yield self.now, op.Outage(chance.choice([0, 100_000, 30_000_000]))
            for _ in range(chance.randint(0, 14)):
                yield self.now, self.command()

    def command(self):
        chance = self.chance
        symbol = chance.choice(["HERE", "AWAY"])
        if chance.random() < self.disruptions:
            return self.disruption(chance.choice(["HERE", symbol]))
        roll = chance.random()
        if roll < 0.62 or not self.ids:
            return self.order(symbol)
        if roll < 0.68:
            return Cancel(chance.choice(self.ids[-30:]))
        if roll < 0.78:
            changes = {"qty": self.qty(), "price": self.price(), "min_qty": chance.choice([0, 200])}
            changes["offset"] = self.offset()
            chosen = chance.choice([["qty"], ["qty", "price"], *([key] for key in changes)])
            return Replace(chance.choice(self.ids[-30:]), **{key: changes[key] for key in chosen})
        return self.market_data(symbol)

    def price(self):
        ticks = self.chance.randint(-self.spread, self.spread)
        return floor_tick(max(1, self.close + ticks * self.tick))

    def qty(self):
        return self.chance.choice([30, 100, 100, 150, 200, 500, 1000])

    def offset(self):
        return self.chance.randint(-3, 3) * self.chance.choice([self.tick, 100])

    def soon(self):
        return min(END, self.now + self.chance.choice([0, 1, 30, 300, 1500]) * SECOND)

    def order(self, symbol):
        chance = self.chance
        self.ids.append(f"o{len(self.ids)}")
        tif = chance.choice([*TimeInForce, TimeInForce.DAY, TimeInForce.DAY, TimeInForce.SYS])
        order = NewOrder(self.ids[-1], symbol, Side.BUY, self.qty(), self.price(), tif)
        order.side = chance.choice([*Side, Side.BUY, Side.BUY])
        order.member = chance.choice(["MEMA", "MEMB"])
        order.expire = self.soon() if tif is TimeInForce.GTT else 0
        others = ["market", "hidden", "reserve", "range", "peg", "peg", "peg", "retail", "iso"]
        kind = chance.choice(["plain"] * 5 + others)
        if kind == "market" or (kind in ("peg", "retail") and chance.random() < 0.5):
            order.price = 0
        if kind == "peg":
            order.peg = chance.choice(list(Peg))
            order.offset = self.offset() if order.peg in (Peg.OFFSET, Peg.MARKET) else 0
            order.side = Side.BUY if order.peg is Peg.CORPORATE else order.side
        elif kind == "retail":
            order.peg, order.retail = Peg.MIDPOINT, chance.choice(list(Retail))
            if order.retail is Retail.ORDER:
                order.tif, order.expire = TimeInForce.IOC, 0
        elif kind == "range":
            order.qty = max(order.qty, 500)
            order.display, order.display_range = chance.choice(DISPLAY_RANGES)
        elif kind == "hidden":
            order.display = 0
        elif kind == "reserve":
            order.display = min(order.qty, chance.choice([50, 100, 150]))
        elif kind == "iso":
            order.iso, order.tif, order.expire = True, TimeInForce.IOC, 0
        if kind in ("peg", "hidden", "market") and chance.random() < 0.35:
            order.min_qty = chance.choice([100, 200, 400])
            order.min_qty_mode = chance.choice([None, *MinQtyMode])
        elif not (order.peg or order.iso) and tif not in ("fok", "on_open", "on_close"):
            order.routable = chance.random() < 0.3
            rests = order.price > 0 and tif != "ioc"
            order.discretionary_limit = rests and not order.routable and chance.random() < 0.3
        if chance.random() < 0.3:
            order.agid = "A1" + chance.choice(["", "O", "N", "B", "S", "D"])
        return order

    def market_data(self, symbol):
        chance = self.chance
        roll = chance.random()
        if roll < 0.65:
            bid, ask = sorted([self.price(), self.price()], reverse=chance.random() < 0.08)
            prices = bid * (roll > 0.05), ask * (chance.random() > 0.08)
            sizes = [self.qty() if each and chance.random() < self.sized else 0 for each in prices]
            return op.AwayQuote(symbol, *prices, chance.choice(self.venues), *sizes)
        if roll < 0.8:
            price = max(1, self.price() * chance.choice([100, 100, 100, 89, 96, 106]) // 100)
            return op.AwaySale(symbol, price, self.qty())
        if roll < 0.87:
            price = chance.choice([0, self.price()])
            return op.Unstable(symbol, chance.choice(list(QuoteSide)), 2000, price)
        if roll < 0.94:
            return op.SetShortSaleTest(symbol, chance.random() < 0.5)
        lower = self.price()
        return op.SetBands(symbol, lower, floor_tick(lower + self.spread * self.tick + 100))

    def disruption(self, symbol):
        chance = self.chance
        either = chance.choice([symbol, ""])
        later = chance.choice([0, self.soon()])
        common = [
            op.Halt(symbol, chance.choice(list(HaltReason))),
            op.Pause(symbol, chance.choice(list(Band))),
            op.Resume(symbol, later),
            op.Resume(symbol),
            op.Underwriter("HERE", UnderwriterAction.READY),
            op.Underwriter("HERE", UnderwriterAction.APPROVE, 5_000, 5_000),
        ]
        rare = [
            op.CircuitBreaker(chance.choice([1, 1, 2, 3])),
            op.Contingency(chance.choice(list(Procedure)), either, 0, later, chance.random() < 0.3),
            op.Reschedule(chance.choice(list(Auction)), either, later),
            op.Underwriter("HERE", chance.choice(list(UnderwriterAction)), match=self.soon()),
            op.Ipo("HERE", self.close, 0, later, chance.choice(list(IssueKind))),
            op.Hold(symbol),
            op.RunAuction(either),
            op.BreakTrade(chance.randint(1, 20)),
            op.CorrectError(chance.choice(self.ids or ["none"])),
        ]
        return chance.choice(common if chance.random() < 0.65 else rare)
