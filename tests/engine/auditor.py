"""Follows a day from outside, by its commands and events, and checks it after every step."""

from collections import Counter

from crossbook.engine.commands import operator as op
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events import public, reports
from crossbook.engine.events.explanation import Explanation, Outcome
from crossbook.engine.phases import NOT_STOPPED, Phase
from crossbook.engine.terms import Liquidity, Procedure, Side, TimeInForce, TradingStatus


class Symbol:
    def __init__(self, listing):
        self.listed = listing.listed
        self.previous_close = listing.previous_close
        self.sales = []  # the round lots and official prints that stand: (trade id, price)
        self.away_bid = self.away_ask = 0
        self.official = set()
        self.depth = {}
        self.quote = (0, 0, 0, 0)
        self.stopped = False
        self.owes_auction = listing.listed
        self.orders = []

    @property
    def reference(self):
        return self.sales[-1][1] if self.sales else self.previous_close


class Auditor:
    def __init__(self, exchange):
        self.exchange = exchange
        self.symbols = {}
        self.request = {}
        self.limits = {}
        self.leaves = {}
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
        for event in events:
            symbol = self.symbols.get(event.symbol)
            self.seen[event.NAME] += 1
            if isinstance(event, public.Trade):
                trade = event
                self.seen[event.cross] += 1
                references.append(symbol.reference)
                unfilled[trade.trade_id, True] = unfilled[trade.trade_id, False] = trade.qty
                assert not symbol.stopped
                if not trade.odd_lot or self._sets_official_price(trade, events):
                    symbol.sales.append((trade.trade_id, trade.price))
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
            else:
                self._note(command, event, symbol)
        assert not any(unfilled.values()), "each trade's buys and sells add up to it"
        assert self.exchange.open_order_count == sum(map(bool, self.leaves.values()))
        for state in self.exchange.states():
            self._check_book(state, self.symbols[state.symbol])

    def finish(self):
        assert not any(self.leaves.values()), "an order is stranded"
        assert all(state.bid == state.ask == 0 for state in self.exchange.states())

    def _follow(self, command):
        symbol = self.symbols.get(getattr(command, "symbol", ""))
        if isinstance(command, op.ListSymbol):
            self.symbols[command.symbol] = Symbol(command)
        elif isinstance(command, op.AwayQuote):
            symbol.away_bid, symbol.away_ask = command.bid, command.ask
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
        elif isinstance(event, public.Depth):
            assert symbol.depth.get((event.buy, event.price), 0) != event.size
            symbol.depth[event.buy, event.price] = event.size
        elif isinstance(event, public.Quote):
            symbol.quote = (event.bid, event.bid_size, event.ask, event.ask_size)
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
            (fill.price - reference) * sign * 100 <= reference * collar(reference, trade.regular)
            for reference in references
        ), "beyond the Order Collar"

    def _check_fill(self, fill, trade, symbol):
        sign = 1 if self._buys(fill.id) else -1
        self.leaves[fill.id] -= fill.qty
        self.filled[fill.id] += fill.qty
        assert fill.qty > 0 and fill.leaves == self.leaves[fill.id] >= 0
        assert fill.price == trade.price > 0
        limit = self.limits[fill.id]
        assert not limit or fill.price * sign <= limit * sign, "beyond its limit"
        if fill.cross is not None:
            return
        away = symbol.away_ask if sign == 1 else symbol.away_bid
        if away and fill.price * sign > away * sign:
            assert trade.iso or self._is_crossed(symbol), "a trade-through"
        if self.request[fill.id].peg is not None:
            assert trade.regular

    @staticmethod
    def _is_crossed(symbol):
        """By the away quote itself, or by its passing our quote, which stood still."""
        bids, asks = sides(symbol.orders)
        bid, ask = round_lot_quote(bids)[0], round_lot_quote(asks)[0]
        return max(symbol.away_bid, bid) > min(symbol.away_ask or 10**12, ask or 10**12)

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
                assert request.display in (None, request.qty) or order.shown <= request.display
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


def collar(reference, regular):
    percent = 10 if reference <= 250_000 else 5 if reference <= 500_000 else 3
    return percent if regular else 2 * percent


def round_lot_quote(levels):
    total = 0
    for price, shares in levels:
        total += shares
        if total >= 100:
            return price, total
    return 0, 0
