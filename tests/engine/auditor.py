"""Follows a day from outside, by its commands and events, and checks it after every step."""

from collections import Counter

from crossbook.engine.commands import operator as op
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events import public, reports
from crossbook.engine.events.explanation import Explanation, Outcome
from crossbook.engine.phases import NOT_STOPPED, Phase
from crossbook.engine.rules import UNLIMITED
from crossbook.engine.terms import (
    Liquidity,
    Official,
    Peg,
    Procedure,
    Retail,
    Side,
    TimeInForce,
    TradingStatus,
)


class Symbol:
    def __init__(self, listing):
        self.listed = listing.listed
        self.previous_close = listing.previous_close
        self.sales = []  # the round lots and official prints that stand: (trade id, price)
        self.venues = {True: {}, False: {}}  # the bids and the offers: price and size, by venue
        self.bands = (0, 0)
        self.short_sale_test = False
        self.retail_interest = "none"
        self.has_closed = False
        self.official = set()
        self.depth = {}
        self.quote = (0, 0, 0, 0)
        self.quote_is_regular = False
        self.stopped = False
        self.owes_auction = listing.listed
        self.orders = []

    @property
    def reference(self):
        return self.sales[-1][1] if self.sales else self.previous_close

    def away(self, bid):
        prices = [price for price, _ in self.venues[bid].values() if price]
        return (max if bid else min)(prices, default=0)

    def shows_shares_at_best(self, bid):
        return any(size and price == self.away(bid) for price, size in self.venues[bid].values())


class Auditor:
    def __init__(self, exchange):
        self.exchange = exchange
        self.symbols = {}
        self.request = {}
        self.limits = {}
        self.leaves = {}
        self.resized = set()
        self.filled = Counter()
        self.seen = Counter()  # what the day exercised

    def step(self, command, events):
        refused = any(isinstance(event, reports.CommandRejected) for event in events)
        if not refused:
            self._follow(command)
        references = []  # of the Order Collar: before each trade of the order that is matching
        taker = resting = None
        unfilled = Counter()
        trade = None
        limits = {name: {(each.reference, each.bands)} for name, each in self.symbols.items()}
        unbanded = {state.symbol for state in self.exchange.states() if not state.lower_band}
        for event in events:
            symbol = self.symbols.get(event.symbol)
            if isinstance(event, public.Status) and event.symbol in unbanded:
                symbol.bands = (0, 0)  # no event says that a reopening has cleared them
            self.seen[event.NAME] += 1
            if isinstance(event, public.Trade):
                trade = event
                self.seen[event.cross] += 1
                references.append(symbol.reference)
                unfilled[trade.trade_id, True] = unfilled[trade.trade_id, False] = trade.qty
                assert not symbol.stopped
                if not trade.odd_lot or self._sets_official_price(trade, events):
                    symbol.sales.append((trade.trade_id, trade.price))
            elif isinstance(event, reports.Fill) and event.liquidity is Liquidity.ROUTED:
                self._check_routed(event, symbol, limits[event.symbol])
                taker = None
            elif isinstance(event, reports.Fill):
                unfilled[event.trade_id, self._buys(event.id)] -= event.qty
                self._check_fill(event, trade, symbol)
                if event.liquidity is Liquidity.ADDED:
                    resting = event
                elif event.cross is None:
                    if event.id != taker:
                        references, taker = references[-1:], event.id
                    for fill in (resting, event):
                        self._check_collar(fill, trade, references)
                    self._check_retail(resting, event)
            else:
                self._note(command, event, symbol)
            if symbol:
                limits[event.symbol].add((symbol.reference, symbol.bands))
        assert not any(unfilled.values()), "each trade's buys and sells add up to it"
        assert self.exchange.open_order_count == sum(map(bool, self.leaves.values()))
        for state in self.exchange.states():
            symbol = self.symbols[state.symbol]
            self._check_book(state, symbol)
            self._check_later_orders(state, symbol)
            if self._resweeps(None if refused else command, events, state.symbol):
                self._check_reswept(symbol, limits[state.symbol])

    def finish(self):
        assert not any(self.leaves.values()), "an order is stranded"
        assert all(state.bid == state.ask == 0 for state in self.exchange.states())

    def _follow(self, command):
        symbol = self.symbols.get(getattr(command, "symbol", ""))
        if isinstance(command, op.ListSymbol):
            self.symbols[command.symbol] = Symbol(command)
        elif isinstance(command, op.AwayQuote):
            symbol.venues[True][command.venue] = command.bid, command.bid_size
            symbol.venues[False][command.venue] = command.ask, command.ask_size
        elif isinstance(command, op.AwaySale) and command.qty >= 100:
            symbol.sales.append((0, command.price))
        elif isinstance(command, op.Ipo):
            symbol.sales = []
        elif isinstance(command, op.Contingency) and command.procedure in (
            Procedure.OPEN,
            Procedure.REOPEN,
        ):
            for each in [symbol] if symbol else self.symbols.values():
                each.owes_auction = False

    def _note(self, command, event, symbol):
        if isinstance(event, reports.Accepted):
            assert isinstance(command, NewOrder)
            self.request[event.id] = command
            self.limits[event.id] = command.price
            self.leaves[event.id] = command.qty
        elif isinstance(event, reports.Canceled):
            assert event.qty == self.leaves[event.id] > 0
            self.leaves[event.id] = 0
            is_fok = self.request[event.id].tif is TimeInForce.FOK
            if is_fok and event.reason != "auction_ended" and command is self.request[event.id]:
                assert not self.filled[event.id], "fill or kill"
        elif isinstance(event, reports.Replaced):
            assert event.leaves == event.qty - self.filled[event.id] >= 0
            self.leaves[event.id] = event.leaves
            self.limits[event.id] = event.price
            self.resized.add(event.id)
        elif isinstance(event, reports.Restated):
            assert self.request[event.id].discretionary_limit and not symbol.stopped
            sign = 1 if self._buys(event.id) else -1
            assert event.price > 0 and event.price * sign < self.limits[event.id] * sign
            self.limits[event.id] = event.price
        elif isinstance(event, public.Bands):
            symbol.bands = event.lower, event.upper
        elif isinstance(event, public.ShortSaleTest):
            symbol.short_sale_test = event.on
        elif isinstance(event, public.RetailLiquidity):
            assert event.side != symbol.retail_interest
            symbol.retail_interest = event.side
        elif isinstance(event, public.ProcessComplete):
            symbol.has_closed |= event.kind is Official.CLOSE
        elif isinstance(event, public.Depth):
            assert symbol.depth.get((event.buy, event.price), 0) != event.size
            symbol.depth[event.buy, event.price] = event.size
        elif isinstance(event, public.Quote):
            symbol.quote = (event.bid, event.bid_size, event.ask, event.ask_size)
            symbol.quote_is_regular = event.regular
        elif isinstance(event, public.TradeBreak):
            symbol.sales = [sale for sale in symbol.sales if sale[0] != event.trade.trade_id]
        elif isinstance(event, public.OfficialPrice):
            assert event.kind not in symbol.official, "a second official price"
            symbol.official.add(event.kind)
        elif isinstance(event, public.Status):
            symbol.stopped = event.status is not TradingStatus.TRADING
        elif isinstance(event, Explanation):
            done = event.workings.outcome in (Outcome.MATCHED, Outcome.NO_MATCH)
            if done and (event.auction == "opening" or event.at >= self.exchange.rules.open_at):
                symbol.owes_auction = False

    def _buys(self, id):
        return self.request[id].side is Side.BUY

    @staticmethod
    def _sets_official_price(trade, events):
        official = [e for e in events if isinstance(e, public.OfficialPrice) and e.at == trade.at]
        return trade.cross is not None and any(
            (e.symbol, e.price) == (trade.symbol, trade.price) for e in official
        )

    def _check_collar(self, fill, trade, references):
        sign = 1 if self._buys(fill.id) else -1
        assert any(
            within_collar(fill.price, sign, reference, trade.regular) for reference in references
        ), "beyond the Order Collar"
        if self.request[fill.id].peg is Peg.CORPORATE:
            self.seen["corporate fill"] += 1
            assert fill.price <= max(references), "above the last sale"

    def _check_retail(self, resting, taker):
        assert not is_provider(self.request[taker.id]), "a provider never takes"
        if is_provider(self.request[resting.id]):
            self.seen["provider fill"] += 1
            assert self.request[taker.id].retail is Retail.ORDER

    def _count_fill(self, fill):
        sign = 1 if self._buys(fill.id) else -1
        self.leaves[fill.id] -= fill.qty
        self.filled[fill.id] += fill.qty
        assert fill.qty > 0 and fill.leaves == self.leaves[fill.id] >= 0
        limit = self.limits[fill.id]
        assert not limit or fill.price * sign <= limit * sign, "beyond its limit"

    def _check_routed(self, fill, symbol, limits):
        """`limits` has the collar references and bands so far, as a price is taken in one go."""
        self.seen["routed fill"] += 1
        self._count_fill(fill)
        request, buys = self.request[fill.id], self._buys(fill.id)
        assert request.routable and not fill.trade_id and fill.cross is None
        assert not symbol.stopped, "routed in a halt"
        assert not (request.side is Side.SELL_SHORT and symbol.short_sale_test)
        price, size = symbol.venues[not buys][fill.venue]
        assert fill.price == price == symbol.away(not buys), "past a better quote"
        assert fill.qty <= size, "more than the venue showed"
        regular = symbol.quote_is_regular and fill.at < self.exchange.rules.close_at
        sign = 1 if buys else -1
        assert any(within_collar(price, sign, reference, regular) for reference, _ in limits)
        assert not regular or any(within_bands(price, bands) for _, bands in limits)
        symbol.venues[not buys][fill.venue] = price * (size > fill.qty), size - fill.qty
        if fill.qty >= 100:
            symbol.sales.append((0, price))

    def _resweeps(self, command, events, name):
        if self.exchange.rules.max_matches_at_once != UNLIMITED:
            return False
        causes = public.Bands, public.Status, public.ProcessComplete
        return (isinstance(command, op.AwayQuote) and command.symbol == name) or any(
            isinstance(event, causes) and event.symbol == name for event in events
        )

    def _check_reswept(self, symbol, limits):
        """No routable order is left with an away quote that it could have taken all along."""
        for order in symbol.orders:
            sign = 1 if order.side is Side.BUY else -1
            price = symbol.away(sign < 0)
            rests = self.request[order.id].routable and order.book == "continuous"
            restricted = order.side is Side.SELL_SHORT and symbol.short_sale_test
            if (
                rests
                and not (symbol.stopped or restricted)
                and symbol.shows_shares_at_best(sign < 0)
            ):
                assert price * sign > order.price * sign or not all(
                    within_collar(price, sign, reference, True) and within_bands(price, bands)
                    for reference, bands in limits
                ), "not re-swept"

    def _check_fill(self, fill, trade, symbol):
        sign = 1 if self._buys(fill.id) else -1
        request = self.request[fill.id]
        self._count_fill(fill)
        assert fill.price == trade.price > 0
        if fill.cross is not None:
            assert request.peg is not Peg.CORPORATE and not is_provider(request), "in an auction"
            return
        away = symbol.away(sign < 0)
        if away and fill.price * sign > away * sign:
            assert trade.iso or self._is_crossed(symbol), "a trade-through"
        if request.peg is not None or request.discretionary_limit:
            assert trade.regular

    @staticmethod
    def _is_crossed(symbol):
        """By the away quote itself, or by its passing our quote, which stood still."""
        bids, asks = sides(symbol.orders)
        bid, ask = round_lot_quote(bids)[0], round_lot_quote(asks)[0]
        return max(symbol.away(True), bid) > min(symbol.away(False) or 10**12, ask or 10**12)

    def _check_later_orders(self, state, symbol):
        bid = max(symbol.away(True), state.bid)
        ask = min(symbol.away(False) or 10**18, state.ask or 10**18)
        midpoints = {True: (bid + ask) // 2, False: (bid + ask + 1) // 2}
        provided = Counter()
        for order in symbol.orders:
            request, buys = self.request[order.id], order.side is Side.BUY
            assert not (request.discretionary_limit and symbol.has_closed), "after the close"
            if is_provider(request) and order.resting_price == midpoints[buys]:
                provided[buys] += order.leaves
            if order.shown and request.display_range and request.display != request.qty:
                untouched = not self.filled[order.id] and order.id not in self.resized
                assert not untouched or order.shown >= request.display - request.display_range
                assert request.display >= 100 or order.shown < 100, "it stays an odd lot"
        trading = not symbol.stopped and 0 < bid < ask
        to_buy = trading and provided[True] >= 100 and midpoints[True] - bid >= 10
        to_sell = trading and provided[False] >= 100 and ask - midpoints[False] >= 10
        assert symbol.retail_interest == ["none", "buy", "sell", "both"][to_buy + 2 * to_sell]

    def _check_book(self, state, symbol):
        symbol.orders = orders = self.exchange.open_orders(state.symbol)
        mine = {
            id: n for id, n in self.leaves.items() if n and self.request[id].symbol == state.symbol
        }
        assert {order.id: order.leaves for order in orders} == mine, "shares are conserved"
        assert symbol.stopped == (state.phase not in NOT_STOPPED) or state.phase is Phase.CLOSED
        assert not (state.phase is Phase.REGULAR and symbol.owes_auction), "opened with no auction"

        displayed = Counter()
        for order in orders:
            request = self.request[order.id]
            if order.shown:
                assert request.peg is None and request.display != 0, "a hidden order shows"
                if request.display not in (None, request.qty):
                    assert order.shown <= request.display + request.display_range
            if order.book == "continuous":
                assert request.price or request.peg, "a market order rests"
                assert request.tif not in (TimeInForce.IOC, TimeInForce.FOK)
                assert order.shown or request.peg or request.display == 0, (
                    "a reserve never refilled"
                )
                if order.shown and order.resting_price and not symbol.stopped:
                    displayed[order.side is Side.BUY, order.resting_price] += order.shown
        assert displayed == +Counter(symbol.depth), "depth rebuilds the displayed book"
        bids, asks = sides([] if symbol.stopped else orders)
        assert not bids or not asks or bids[0][0] < asks[0][0], "locked or crossed"
        assert symbol.quote == (*round_lot_quote(bids), *round_lot_quote(asks))


def sides(orders):
    """The displayed bids and offers, best first: price and shares."""
    shares = Counter()
    for order in orders:
        if order.shown and order.resting_price:
            shares[order.side is Side.BUY, order.resting_price] += order.shown
    bids = [(price, size) for (buy, price), size in shares.items() if buy]
    asks = [(price, size) for (buy, price), size in shares.items() if not buy]
    return sorted(bids, reverse=True), sorted(asks)


def is_provider(request):
    immediate = request.tif in (TimeInForce.IOC, TimeInForce.FOK)
    return request.retail is Retail.PROVIDER and not immediate


def within_bands(price, bands):
    lower, upper = bands
    return not lower or lower <= price <= upper


def within_collar(price, sign, reference, regular):
    percent = 10 if reference <= 250_000 else 5 if reference <= 500_000 else 3
    return (price - reference) * sign * 100 <= reference * percent * (1 if regular else 2)


def round_lot_quote(levels):
    total = 0
    for price, shares in levels:
        total += shares
        if total >= 100:
            return price, total
    return 0, 0
