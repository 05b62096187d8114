"""Continuous trading in one symbol, written from the rules and as plainly as they allow.

It shares no logic with the engine, keeps no index, and works everything out afresh each time.
A sell's prices are held negated, so each rule is written once, for a buy: higher is more
aggressive, and "the less aggressive of" is `min`. "Choice:" marks a point on which the rules are
silent, where this follows the engine. Auctions, halts and prices near $0.0001 are left out.
"""

from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from math import floor, inf
from typing import NamedTuple

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import Depth, Quote, ShortSaleTest, Trade
from crossbook.engine.events.reports import (
    Accepted,
    Canceled,
    CancelRejected,
    Fill,
    Rejected,
    Replaced,
)
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Liquidity, ShortSaleState
from crossbook.engine.times import MILLISECOND, time_of_day

BUY, SELL = 1, -1
OPEN, CLOSE = time_of_day(9, 30), time_of_day(16)
ROUND_LOT = 100
OUT = -inf  # the price of a peg that sits out


def down_to_tick(price):
    """Rule 11.210: the tick is $0.01 from $1.00 up, and $0.0001 below."""
    tick = CENT if abs(price) >= DOLLAR else 1
    return price // tick * tick


def tick_below(price):
    return price if price == inf else down_to_tick(price - 1)


class Part(NamedTuple):
    """Shares on the book. A reserve order has two parts: Rule 11.190(b)(2)."""

    price: float
    shares: int
    time: int


@dataclass(eq=False)
class Order:
    request: NewOrder
    side: int
    limit: float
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
        return 0 if self.limit == inf else abs(self.limit)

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


class View(NamedTuple):
    """The market as one side sees it. It is fixed while one order matches."""

    bid: float  # the NBBO
    offer: float
    away_offer: float
    bound: float  # the Order Collar or the price band
    short_sale_test: bool

    @property
    def crossed(self):
        return self.bid > self.offer

    @property
    def midpoint(self):
        """Between two $0.0001 steps it rounds down. Choice: a locked NBBO has one."""
        return (self.bid + self.offer) // 2 if -inf < self.bid <= self.offer < inf else inf

    def peg(self, kind):
        """Rule 11.350(b)(1)(A)(i): its resting price, and how far its discretion goes."""
        if not -inf < self.bid < self.offer < inf:
            return OUT, OUT
        if kind == "primary":
            return tick_below(self.bid), self.bid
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
        price = self.most(order)
        if not (order.request.iso or (self.crossed and not order.is_market)):
            price = min(price, self.away_offer)
        if order.request.peg:
            rests, discretion = self.peg(order.request.peg)
            price = min(price, rests if order.request.peg == "primary" else discretion)
        return price

    def rests_at(self, order, displayed):
        """Rule 11.190(h): display-price sliding, and the midpoint constraint."""
        if displayed:
            return min(self.most(order, True), tick_below(self.away_offer))
        if order.request.peg:
            return min(self.most(order), self.peg(order.request.peg)[0])
        return min(self.most(order), self.midpoint, self.away_offer)

    def may_stay_at(self, order, displayed):
        """A displayed order stays when the away market comes to it.

        Choice: one that is passed slides unless the NBBO is crossed, as a round lot would make it.
        """
        if displayed:
            return min(self.most(order, True), inf if self.crossed else self.away_offer)
        return self.rests_at(order, False)


class Reference:
    def __init__(self, at, listing):
        self.now = at
        self.listing = listing
        self.orders = []  # the open ones, as they arrived
        self.ids = set()
        self.sales = []  # (name, price) of the round lots that stand, here and away
        self.trades = 0
        self.clock = 0
        self.away = {BUY: -inf, SELL: -inf}
        self.bands = {BUY: inf, SELL: inf}
        self.unstable_until = {BUY: 0, SELL: 0}
        self.short_sale_causes = set()  # the sales, or the operator, that keep the test on
        self.published = {}, (0, 0, 0, 0, True, self.regular)
        self.events = []
        self.notes = set()  # for the tests: the rules that the last command called on

    # The market

    @property
    def regular(self):
        return OPEN <= self.now < CLOSE

    @property
    def last_sale(self):
        return self.sales[-1][1] if self.sales else self.listing.previous_close

    def book(self, side):
        """Rule 11.220(a)(1): by price, then display, then time."""
        found = [(o, *item) for o in self.orders if o.side == side for item in o.parts.items()]
        return sorted(found, key=lambda each: (-each[2].price, not each[1], each[2].time))

    def depth(self, side):
        sizes = {}
        for _, displayed, part in self.book(side):
            if displayed:
                sizes[part.price] = sizes.get(part.price, 0) + part.shares
        return sizes

    def quote(self, side):
        """The best price at which displayed shares, there or better, make a round lot."""
        shares = 0
        for price, size in self.depth(side).items():
            shares += size
            if shares >= ROUND_LOT:
                return price, shares
        return -inf, 0

    def collar(self, side):
        """Rule 11.190(f)(1), rounded inward."""
        last = self.last_sale
        percent = 10 if last <= 25 * DOLLAR else 5 if last <= 50 * DOLLAR else 3
        width = Fraction(last * percent * (1 if self.regular else 2), 100)
        return down_to_tick(floor(side * last + width)) if last else inf

    def look(self):
        best = {side: max(self.away[side], self.quote(side)[0]) for side in (BUY, SELL)}
        views = {}
        for side in (BUY, SELL):
            bound = min(self.collar(side), self.bands[side] if self.regular else inf)
            test = bool(self.short_sale_causes)
            views[side] = View(best[side], -best[-side], -self.away[-side], bound, test)
        return views

    def record_sale(self, name, price, shares):
        """Regulation SHO, Rule 201: a listed symbol that falls 10% sets off the short sale test."""
        if shares >= ROUND_LOT:
            self.sales = [*self.sales, (name, price)]
            fell = price * 10 <= self.listing.previous_close * 9
            if fell and self.regular and self.listing.listed:
                self.set_short_sale_causes(self.short_sale_causes | {name})

    def set_short_sale_causes(self, causes):
        if bool(causes) != bool(self.short_sale_causes):
            state = ShortSaleState.TRIGGERED if causes else ShortSaleState.LIFTED
            self.tell(ShortSaleTest, bool(causes), state)
        self.short_sale_causes = causes

    # Matching

    def enter(self, order, views, liquidity):
        """Match an order's loose shares, then rest or cancel what is left: Rule 11.230(a)."""
        request = order.request
        if order.is_market and views[BUY].crossed:
            self.notes.add("market order in a crossed market")
        composite = request.min_qty_mode in (None, "composite")
        needed = order.leaves if request.tif == "fok" else order.minimum if composite else 0
        if not needed or self.would_fill(order, views) >= needed:
            self.match(order, views, liquidity)
        else:
            self.notes.add("too few for fok" if request.tif == "fok" else "too few for composite")
        if order.leaves and (request.tif in ("ioc", "fok") or order.is_market):
            self.reduce(order, order.leaves, Reason.UNFILLED)
        if order.loose and order.display and True not in order.parts:
            self.place(order, True, views, min(order.display, order.loose))
        if order.loose:
            self.place(order, False, views, order.loose)

    def would_fill(self, order, views):
        """Fill-or-kill and a composite minimum go by what the same order would fill as IOC."""
        trial = copy(self)
        trial.orders, trial.events, trial.notes = [copy(o) for o in self.orders], [], set()
        for each in trial.orders:
            each.parts = dict(each.parts)
        trial.match(trial.orders[self.orders.index(order)], views, Liquidity.REMOVED)
        self.notes |= {"trial: " + note for note in trial.notes}
        return sum(event.qty for event in trial.events if isinstance(event, Trade))

    def within_reach(self, order, views):
        """The resting shares that an incoming order meets, in turn, and the price of each.

        Pegs using discretion come last, oldest first, at the incoming order's limit.
        Choice: that limit is as far as the order may go, if something holds it short of its own.
        """
        worst, theirs = -views[order.side].takes_up_to(order), views[-order.side]
        book = self.book(-order.side)
        found = [(o, displayed, part.price) for o, displayed, part in book if part.price >= worst]
        for peg, _, part in sorted(book, key=lambda each: each[2].time):
            kind = peg.request.peg
            if kind in ("primary", "discretionary") and OUT < part.price < worst:
                if worst > min(theirs.most(peg), theirs.peg(kind)[1]):
                    continue
                if self.now < self.unstable_until[peg.side]:  # Rule 11.190(g)
                    self.notes.add("instability stopped discretion")
                    continue
                found.append((peg, False, worst))
                if part.price != theirs.rests_at(peg, False):
                    self.notes.add("discretion before its turn")
        return found

    def match(self, order, views, liquidity):
        while order.loose:
            met = self.within_reach(order, views)
            # A resting minimum lets smaller orders pass.
            willing = [each for each in met if order.loose >= each[0].minimum]
            if willing[:1] != met[:1]:
                self.notes.add("passed a resting minimum")
            if not willing:
                return
            resting, displayed, price = willing[0]
            shares = min(order.loose, resting.parts[displayed].shares)
            if order.request.min_qty_mode not in (None, "composite") and shares < order.minimum:
                # Choice: it stops at the first order too small, and a reserve counts part by part.
                return self.notes.add(f"{order.request.min_qty_mode} stopped")
            group = order.request.agid[:2]
            own = order.request.member == resting.request.member
            if own and group not in ("", "--") and group == resting.request.agid[:2]:
                self.prevent(order, resting)
            else:
                self.trade(order, resting, displayed, price, shares, views, liquidity)

    def prevent(self, order, resting):
        """Rule 11.190(e): the newer order's action decides. Choice: a replace can make it newer."""
        older, newer = sorted((order, resting), key=lambda each: each.age)
        action = newer.request.agid[2:] or "O"
        smaller = min(order.leaves, resting.leaves)
        self.notes.add(f"anti-internalization {action}")
        for each in (resting, order):
            loses = {"O": each is older, "N": each is newer, "S": each.leaves == smaller}
            if loses.get(action, True):
                shares = smaller if action == "D" else each.leaves
                self.reduce(each, shares, Reason.ANTI_INTERNALIZATION)

    def trade(self, order, resting, displayed, price, shares, views, liquidity):
        part = resting.parts[displayed]
        if price != part.price:
            self.notes.add(f"{resting.request.peg} peg used discretion")
        self.trades += 1
        id, price, odd = self.trades, abs(price), shares < ROUND_LOT
        # A trade-through is flagged exempt. Choice: so is any other trade in a crossed market.
        exempt = views[BUY].crossed or not self.away[BUY] <= price <= -self.away[SELL]
        self.tell(Trade, id, shares, price, None, order.request.iso, self.regular, odd, exempt)
        self.record_sale(id, price, shares)
        self.take(resting, displayed, shares)
        internal = order.request.member == resting.request.member
        unstable = self.now < self.unstable_until[resting.side]
        for each, role in ((resting, Liquidity.ADDED), (order, liquidity)):
            each.leaves -= shares
            flags = displayed, internal, unstable and each is order
            self.tell(Fill, each.request.id, shares, price, each.leaves, id, role, None, *flags)
        for each in (resting, order):
            # Choice: only a fill leaves a remainder to cancel; a replace or a decrement does not.
            if each.request.min_qty_mode == "cancel_remaining" and 0 < each.leaves < each.min_qty:
                self.reduce(each, each.leaves, Reason.MIN_QTY_REMAINDER)
        showing = part.shares - shares
        if displayed and showing < ROUND_LOT and False in resting.parts:
            # Rule 11.190(b)(2). Choice: a refill is newly displayed, so it may have to slide.
            more = min(resting.display - showing, resting.parts[False].shares)
            self.take(resting, False, more)
            self.place(resting, True, views, showing + more, at_most=part.price)
            slid = resting.parts[True].price != part.price
            self.notes.add("refill slid" if slid else "refill")

    # Resting

    def place(self, order, displayed, views, shares, at_most=inf):
        price = min(at_most, views[order.side].rests_at(order, displayed))
        order.parts[displayed] = Part(price, shares, self.stamp())

    def take(self, order, displayed, shares):
        part = order.parts.pop(displayed)
        if part.shares > shares:
            order.parts[displayed] = part._replace(shares=part.shares - shares)

    def shrink(self, order, shares):
        """It keeps its place. Choice: hidden shares go before displayed ones."""
        order.qty -= shares
        order.leaves -= shares
        for displayed in (False, True):
            if order.loose < 0 and displayed in order.parts:
                self.take(order, displayed, -order.loose)

    def reduce(self, order, shares, reason):
        self.shrink(order, shares)
        if order.leaves:
            self.tell_replaced(order, reason)
        else:
            self.tell(Canceled, order.request.id, shares, reason)

    def misplaced(self, views, back_only=False):
        """Parts that may not stay where they are, or may move up. Oldest first."""
        found = [
            (part.time, order, displayed)
            for order in self.orders
            for displayed, part in order.parts.items()
            if part.price > views[order.side].may_stay_at(order, displayed)
            or (not back_only and part.price < views[order.side].rests_at(order, displayed))
        ]
        return [each[1:] for each in sorted(found, key=lambda each: each[0])]

    def settle(self):
        """An order that the system reprices is matched like an incoming one.

        Choice: those that move together go one at a time, non-displayed first, then oldest first.
        Each waits at its old price, but before the turn of one that could trade, every order that
        may not stay where it is steps back.
        """
        unmatched = set()  # parts that have stepped back, and have had no turn since
        while True:
            views = self.look()
            turns = self.misplaced(views)
            for order, displayed in unmatched - set(turns):
                if displayed in order.parts and self.within_reach(order, views):
                    turns.append((order, displayed))
                    self.notes.add("stepped back into a match")
            if not turns:
                return
            unmatched = set()
            for order, displayed in sorted(turns, key=lambda t: (t[1], t[0].parts[t[1]].time)):
                if self.could_trade(order, self.look()):
                    while behind := self.misplaced(views := self.look(), back_only=True):
                        for each in behind:
                            self.step_back(*each, views)
                        unmatched.update(behind)
                unmatched.discard((order, displayed))
                if displayed in order.parts:
                    self.reprice(order, displayed, self.look())

    def could_trade(self, order, views):
        """Whether it reaches a resting order, or the midpoint while discretion is allowed."""
        theirs = views[-order.side]
        prices = [part.price for _, _, part in self.book(-order.side)]
        if self.now >= self.unstable_until[-order.side]:
            prices.append(theirs.peg("discretionary")[1])
        return max(prices, default=OUT) >= -views[order.side].takes_up_to(order)

    def step_back(self, order, displayed, views):
        part = order.parts[displayed]
        self.place(order, displayed, views, part.shares)
        if order.parts[displayed].price == OUT:
            order.parts[False], order.left = part._replace(price=OUT), part.price
            self.notes.add("peg sat out")

    def reprice(self, order, displayed, views):
        """Choice: a displayed part takes its reserve with it. A hidden one moves alone."""
        part, price = order.parts[displayed], views[order.side].rests_at(order, displayed)
        if price == OUT:
            return None if part.price == OUT else self.step_back(order, displayed, views)
        returns = part.price == OUT and price == order.left
        order.parts = {True: order.parts[True]} if True in order.parts and not displayed else {}
        # A peg that returns to the price it left was not repriced, and keeps its place.
        # Choice: it is matched only if an order rests within its reach.
        worst = -views[order.side].takes_up_to(order)
        if not returns or any(p.price >= worst for _, _, p in self.book(-order.side)):
            self.enter(order, views, Liquidity.RECHECK)
            if returns and order.leaves:
                self.notes.add("peg met an order as it returned")
        if returns and order.leaves:
            order.parts[False] = Part(price, order.leaves, part.time)
            self.notes.add("peg kept its place")

    # Commands

    def apply(self, at, command):
        """What is scheduled for a time happens before a command stamped with it."""
        self.events, self.notes = [], set()
        for due in sorted({CLOSE, *(order.request.expire for order in self.orders)}):
            if self.now < due <= at:
                self.now = due
                self.expire()
        self.now = at
        getattr(self, "on_" + command.NAME)(command)
        self.publish()
        return self.events

    def expire(self):
        """Rule 11.190(c). Choice: at the close, DAY orders and pegs go before GTT orders."""
        if self.now == CLOSE:
            for order in sorted(self.orders, key=lambda each: each.age):
                if order.request.tif == "day" or order.request.peg:
                    self.reduce(order, order.leaves, Reason.EXPIRED)
            self.publish()
        for order in self.orders:
            if order.request.expire == self.now:
                self.reduce(order, order.leaves, Reason.EXPIRED)
        self.publish()

    def refusal(self, request):
        """Rule 11.190(a) and (f)(1)(B), for an order whose fields go together."""
        if request.id in self.ids:
            return Reason.DUPLICATE_ID
        if request.price != down_to_tick(request.price):
            return Reason.INVALID_TICK
        if not self.last_sale:
            return Reason.NO_REFERENCE_PRICE
        if self.regular:
            return None
        if request.peg or not request.price:
            return Reason.PEG_NOT_ACCEPTED if request.peg else Reason.MARKET_NOT_ACCEPTED
        return Reason.TIF_NOT_ACCEPTED if request.tif == "day" else None

    def on_order(self, request):
        reason = self.refusal(request)
        self.ids.add(request.id)
        if reason:
            return self.tell(Rejected, request.id, reason)
        self.tell(Accepted, request.id)
        side = BUY if request.side == "buy" else SELL
        limit = side * request.price or inf
        order = Order(
            request, side, limit, request.qty, request.qty, request.min_qty, self.stamp(), {}
        )
        self.orders.append(order)
        self.enter(order, self.look(), Liquidity.REMOVED)

    def find(self, id):
        for order in self.orders:
            if order.request.id == id:
                return order
        if id in self.ids:
            return self.tell(CancelRejected, id, Reason.ORDER_FINISHED)
        return self.events.append(CancelRejected(self.now, "", id, Reason.UNKNOWN_ORDER))

    def on_cancel(self, command):
        if order := self.find(command.id):
            self.reduce(order, order.leaves, command.reason)

    def on_replace(self, change):
        """Rule 11.220(a)(1)(C): only a smaller size keeps its place."""
        if not (order := self.find(change.id)):
            return
        qty = order.qty if change.qty is None else change.qty
        limit = order.limit if change.price is None else order.side * change.price
        min_qty = order.min_qty if change.min_qty is None else change.min_qty
        if qty < order.qty - order.leaves:
            return self.tell(CancelRejected, change.id, Reason.QTY_BELOW_FILLED)
        if min_qty and order.display:
            return self.tell(CancelRejected, change.id, Reason.MIN_QTY_WITH_DISPLAY)
        views = self.look()
        if qty > order.qty or (limit, min_qty) != (order.limit, order.min_qty):
            order.limit, order.min_qty, order.age = limit, min_qty, self.stamp()
            order.parts = {}
        self.shrink(order, order.qty - qty)
        self.tell_replaced(order, None)
        if order.loose:
            # Choice: it meets the market that its old price was part of, unless that is crossed.
            if views[BUY].crossed:
                self.settle()
                views = self.look()
            self.enter(order, views, Liquidity.REMOVED)

    def on_away_quote(self, quote):
        self.away = {BUY: quote.bid or -inf, SELL: -quote.ask or -inf}

    def on_away_sale(self, sale):
        self.record_sale(sale.sale_id, sale.price, sale.qty)

    def on_bands(self, bands):
        self.bands = {BUY: bands.upper, SELL: -bands.lower}

    def on_unstable(self, signal):
        side = BUY if signal.side == "bid" else SELL
        until = self.now + signal.ms * MILLISECOND
        self.unstable_until[side] = max(self.unstable_until[side], until)

    def on_short_sale_test(self, command):
        self.set_short_sale_causes(self.short_sale_causes | {"operator"} if command.on else set())

    def on_break_trade(self, command):
        self.forget_sale(command.trade_id)

    def on_break_away_sale(self, command):
        self.forget_sale(command.sale_id)

    def forget_sale(self, name):
        """A broken sale is no reference price, and no longer keeps the short sale test on."""
        self.sales = [sale for sale in self.sales if sale[0] != name]
        self.set_short_sale_causes(self.short_sale_causes - {name})

    # Events

    def publish(self):
        """Choice: the net change in depth, then the quote, follow all of the trading."""
        self.settle()
        self.orders = [order for order in self.orders if order.leaves]
        old_depth, old_quote = self.published
        depth = self.depth(BUY) | self.depth(SELL)
        changed = sorted({price for price, _ in depth.items() ^ old_depth.items()})
        for price in changed:
            self.tell(Depth, price > 0, abs(price), depth.get(price, 0), price == changed[-1])
        (bid, bid_size), (ask, ask_size) = self.quote(BUY), self.quote(SELL)
        quote = bid_size and bid, bid_size, ask_size and -ask, ask_size, True, self.regular
        if quote != old_quote:
            self.tell(Quote, *quote)
        self.published = depth, quote

    def tell(self, event, *fields):
        self.events.append(event(self.now, self.listing.symbol, *fields))

    def tell_replaced(self, order, reason):
        self.tell(Replaced, order.request.id, order.qty, order.limit_price, order.leaves, reason)

    def stamp(self):
        self.clock += 1
        return self.clock
