"""Continuous trading in one symbol, written from the rules and as plainly as they allow.

It shares no logic with the engine, keeps no index, and works everything out afresh each time.
A sell's prices are held negated, so each rule is written once, for a buy: higher is more
aggressive, and "the less aggressive of" is `min`. "Choice:" marks a point on which the rules are
silent, where this follows the engine. Auctions, halts and prices near $0.0001 are left out.
"""

from copy import copy
from fractions import Fraction
from math import floor, inf

from crossbook.engine.events.public import Depth, Quote, RetailLiquidity, ShortSaleTest, Trade
from crossbook.engine.events.reports import (
    Accepted,
    Canceled,
    CancelRejected,
    Fill,
    Pending,
    QuoteInstability,
    Rejected,
    Replaced,
    Restated,
)
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Liquidity, QuoteSide, RetailInterest, ShortSaleState
from crossbook.engine.times import MILLISECOND, time_of_day
from tests.engine.continuous.reference_instability import Signal
from tests.engine.continuous.reference_orders import (
    BUY,
    OUT,
    ROUND_LOT,
    SELL,
    Order,
    Part,
    View,
    down_to_tick,
    tick_below,
)
from tests.engine.continuous.reference_router import Router

OPEN, CLOSE = time_of_day(9, 30), time_of_day(16)


def is_valid_offset(offset, limit):
    return abs(offset) <= 100 * DOLLAR and (offset % CENT == 0 or 0 < limit < DOLLAR)


class Reference:
    def __init__(self, at, listing, rules):
        """Of `rules` it reads only the settings that the flows vary."""
        self.now = at
        self.seed = rules.replenishment_seed
        self.signal = Signal() if rules.compute_instability else None
        self.router = Router(self)
        self.listing = listing
        self.orders = []  # the open ones, as they arrived
        self.ids = set()
        self.sales = []  # (name, price, regular) of the round lots that stand, here and away
        self.trades = 0
        self.clock = 0
        self.away = {BUY: -inf, SELL: -inf}
        self.bands = {BUY: inf, SELL: inf}
        self.unstable_until = {BUY: 0, SELL: 0}
        self.unstable_price = {BUY: -inf, SELL: -inf}
        self.retail_interest = RetailInterest.NONE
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
        last = next((price for _, price, regular in reversed(self.sales) if regular), 0)
        views = {}
        for side in (BUY, SELL):
            bound = min(self.collar(side), self.bands[side] if self.regular else inf)
            test = bool(self.short_sale_causes)
            views[side] = View(best[side], -best[-side], -self.away[-side], bound, test, last)
        return views

    def record_sale(self, name, price, shares):
        """Regulation SHO, Rule 201: a listed symbol that falls 10% sets off the short sale test."""
        if shares >= ROUND_LOT:
            self.sales = [*self.sales, (name, price, self.regular)]
            fell = price * 10 <= self.listing.previous_close * 9
            if fell and self.regular and self.listing.listed:
                self.set_short_sale_causes(self.short_sale_causes | {name})

    def set_short_sale_causes(self, causes):
        if bool(causes) != bool(self.short_sale_causes):
            state = ShortSaleState.TRIGGERED if causes else ShortSaleState.LIFTED
            self.tell(ShortSaleTest, bool(causes), state)
        self.short_sale_causes = causes

    # Quote instability: Rule 11.190(g)

    def unstable(self, side):
        return self.now < self.unstable_until[side]

    def venue_moved(self, venue):
        """Follow a venue's new quote, or the end of one that the router has used up."""
        for side in (BUY, SELL):
            if self.away[side] != self.router.best(side):
                if self.unstable(side):
                    self.notes.add("a new price ended instability")
                self.away[side], self.unstable_until[side] = self.router.best(side), 0
        prices = {side: quote.price for side, quote in self.router.quotes[venue].items()}
        if self.signal and (fired := self.signal.update(self.now, venue, prices)):
            side, price = fired
            self.unstable_until = {side: self.now + 2 * MILLISECOND, -side: 0}
            self.unstable_price[side] = price
            self.tell(QuoteInstability, QuoteSide.BID if side == BUY else QuoteSide.ASK, abs(price))

    def adjust(self, order):
        """Rule 11.190(b)(7): a D-Limit order goes to one tick below an unstable price."""
        price = self.unstable_price[order.side]
        applies = order.request.discretionary_limit and self.unstable(order.side)
        if not applies or not order.limit >= price > -inf:
            return False
        order.limit = tick_below(price)
        self.tell(Restated, order.request.id, abs(order.limit))
        return True

    def move_d_limits(self):
        """They keep their order. Choice: they go first, and none moves up until its turn."""
        book = [each for side in (BUY, SELL) if self.unstable(side) for each in self.book(side)]
        moved = [order for order, _, _ in book if self.adjust(order)]
        views = self.look() if moved else None
        for order, displayed, part in book:
            if order in moved:
                self.notes.add("resting d-limit moved")
                price = min(part.price, order.limit)
                order.parts[displayed] = Part(price, part.shares, self.stamp())
                if displayed:  # it is newly displayed, so it may have to slide
                    self.place(order, True, views, part.shares, at_most=price)
                if order.parts[displayed].price == part.price:  # only a move gives a new time
                    order.parts[displayed] = part

    # Matching

    def arrive(self, order, views):
        """A member's order, or one that the router has taken off the book."""
        self.adjust(order)
        if self.router.routes(order):
            views = self.router.sweep(order, views)
        self.enter(order, views, Liquidity.REMOVED)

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
        if order.leaves and order.immediate:
            self.reduce(order, order.leaves, Reason.UNFILLED)
        if order.loose and order.display and True not in order.parts:
            self.place(order, True, views, min(order.next_display(self.seed), order.loose))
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
        if not order.is_retail:
            book = [each for each in book if not each[0].is_provider]
        found = [(o, displayed, part.price) for o, displayed, part in book if part.price >= worst]
        for peg, _, part in sorted(book, key=lambda each: each[2].time):
            if (
                peg.request.peg in ("primary", "discretionary", "corporate")
                and OUT < part.price < worst
            ):
                if worst > min(theirs.most(peg), theirs.peg(peg)[1]):
                    continue
                if self.unstable(peg.side):  # Rule 11.190(g)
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
        resting.take(displayed, shares)
        internal = order.request.member == resting.request.member
        unstable = self.unstable(resting.side)
        for each, role in ((resting, Liquidity.ADDED), (order, liquidity)):
            each.leaves -= shares
            flags = displayed, internal, unstable and each is order
            self.tell(Fill, each.request.id, shares, price, each.leaves, id, role, None, *flags)
        for each in (resting, order):
            # Choice: only a fill leaves a remainder to cancel; a replace or a decrement does not.
            if each.request.min_qty_mode == "cancel_remaining" and 0 < each.leaves < each.min_qty:
                self.reduce(each, each.leaves, Reason.MIN_QTY_REMAINDER)
        showing = part.shares - shares
        if displayed and showing < resting.refills_below and False in resting.parts:
            # Rule 11.190(b)(2). Choice: a refill is newly displayed, so it may have to slide.
            more = min(resting.next_display(self.seed) - showing, resting.parts[False].shares)
            resting.take(False, more)
            self.place(resting, True, views, showing + more, at_most=part.price)
            slid = resting.parts[True].price != part.price
            self.notes.add("refill slid" if slid else "refill")

    # Resting

    def place(self, order, displayed, views, shares, at_most=inf):
        price = min(at_most, views[order.side].rests_at(order, displayed))
        order.parts[displayed] = Part(price, shares, self.stamp())

    def shrink(self, order, shares):
        """It keeps its place."""
        order.qty -= shares
        order.leaves -= shares
        order.lift(0)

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
        self.move_d_limits()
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
        if theirs.pegs_trade and not self.unstable(-order.side):
            prices.append(theirs.midpoint)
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
                request = order.request
                if request.tif == "day" or request.peg or request.discretionary_limit:
                    self.reduce(order, order.leaves, Reason.EXPIRED)
            self.router.resweep()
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
        if not is_valid_offset(request.offset, request.price):
            return Reason.INVALID_OFFSET
        if not self.last_sale:
            return Reason.NO_REFERENCE_PRICE
        if self.regular:
            return None
        if request.discretionary_limit:
            return Reason.D_LIMIT_NOT_ACCEPTED
        is_retail = request.retail == "order" and request.peg in ("midpoint", "discretionary")
        has_role = is_retail if request.tif in ("ioc", "fok") else request.retail == "provider"
        if has_role or request.peg in ("offset", "market", "corporate"):
            return Reason.LATER_PEG_NOT_ACCEPTED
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
        terms = limit, limit, request.offset, request.qty, request.qty, request.min_qty
        order = Order(request, side, *terms, self.stamp(), {})
        self.orders.append(order)
        self.arrive(order, self.look())

    def find(self, id):
        for order in self.orders:
            if order.request.id == id:
                return order
        if id in self.ids:
            return self.tell(CancelRejected, id, Reason.ORDER_FINISHED)
        return self.events.append(CancelRejected(self.now, "", id, Reason.UNKNOWN_ORDER))

    def on_cancel(self, command):
        if order := self.find(command.id):
            if self.router.holds(order):
                self.tell(Pending, command.id, "cancel")
            self.reduce(order, order.leaves, command.reason)

    def on_replace(self, change):
        """Rule 11.220(a)(1)(C): only a smaller size keeps its place."""
        if not (order := self.find(change.id)):
            return
        qty = order.qty if change.qty is None else change.qty
        limit = order.own_limit if change.price is None else order.side * change.price
        offset = order.offset if change.offset is None else change.offset
        min_qty = order.min_qty if change.min_qty is None else change.min_qty
        if qty < order.qty - order.leaves:
            return self.tell(CancelRejected, change.id, Reason.QTY_BELOW_FILLED)
        if min_qty and order.display:
            return self.tell(CancelRejected, change.id, Reason.MIN_QTY_WITH_DISPLAY)
        if not is_valid_offset(offset, abs(limit)):
            return self.tell(CancelRejected, change.id, Reason.INVALID_OFFSET)
        if self.router.holds(order):
            self.tell(Pending, change.id, "replace")
        views, terms = self.look(), (order.limit, order.min_qty, order.offset)
        if change.price is not None and not (limit == order.own_limit and qty < order.qty):
            order.own_limit = order.limit = limit
        order.min_qty, order.offset = min_qty, offset
        if qty > order.qty or terms != (order.limit, min_qty, offset) or self.router.holds(order):
            order.age, order.parts = self.stamp(), {}
        self.shrink(order, order.qty - qty)
        self.tell_replaced(order, None)
        if order.loose:
            # Choice: it meets the market that its old price was part of, unless that is crossed.
            if views[BUY].crossed:
                self.settle()
                views = self.look()
            self.arrive(order, views)

    def on_away_quote(self, quote):
        self.router.on_quote(quote)
        self.venue_moved(quote.venue)
        self.router.resweep()

    def on_away_sale(self, sale):
        self.record_sale(sale.sale_id, sale.price, sale.qty)

    def on_bands(self, bands):
        self.bands = {BUY: bands.upper, SELL: -bands.lower}
        self.router.resweep()

    def on_unstable(self, signal):
        side = BUY if signal.side == "bid" else SELL
        until = self.now + signal.ms * MILLISECOND
        self.unstable_until[side] = max(self.unstable_until[side], until)
        self.unstable_price[side] = side * signal.price or self.look()[side].bid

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
        sides = self.has_retail_interest(BUY) + 2 * self.has_retail_interest(SELL)
        interest = RetailInterest(["none", "buy", "sell", "both"][sides])
        if interest != self.retail_interest:
            self.retail_interest = interest
            self.tell(RetailLiquidity, interest)

    def has_retail_interest(self, side):
        """A round lot of providers at a midpoint that is $0.001 better than the NBB."""
        parts = [o.parts[False] for o in self.orders if o.side == side and o.is_provider]
        if not parts:
            return False
        view = self.look()[side]
        shares = sum(part.shares for part in parts if part.price == view.midpoint)
        return shares >= ROUND_LOT and view.midpoint - view.bid >= CENT // 10

    def tell(self, event, *fields):
        self.events.append(event(self.now, self.listing.symbol, *fields))

    def tell_replaced(self, order, reason):
        self.tell(Replaced, order.request.id, order.qty, order.limit_price, order.leaves, reason)

    def stamp(self):
        self.clock += 1
        return self.clock
