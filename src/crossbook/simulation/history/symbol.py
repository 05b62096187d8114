"""One symbol of a recorded day: its messages, turned into commands."""

from typing import Final, final

from crossbook.engine.commands.operator import BreakTrade, ListSymbol, SetShortSaleTest
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import AuctionInfo, Depth, Trade
from crossbook.engine.events.reports import Canceled, Fill, OrderEvent, Rejected
from crossbook.engine.exchange import Exchange
from crossbook.engine.phases import CONTINUOUS, Phase
from crossbook.engine.prices import ceil_tick, floor_tick, on_tick
from crossbook.engine.terms import Peg, Source, TimeInForce
from crossbook.marketdata.codes import ODD_LOT, SINGLE_PRICE_CROSS, SWEEP, UNAVAILABLE
from crossbook.marketdata.messages import (
    AddOrder,
    ClearBook,
    OperationalHalt,
    OrderDelete,
    OrderExecuted,
    OrderModify,
    PriceLevelUpdate,
    QuoteUpdate,
    ShortSaleTest,
    SymbolMessage,
    TradeBreak,
    TradeReport,
    TradingStatus,
)
from crossbook.marketdata.protocols import Protocol
from crossbook.simulation.history import losses
from crossbook.simulation.history.auctions import RecordedAuctions
from crossbook.simulation.history.book import RESTING, RecordedBook
from crossbook.simulation.history.inference import Inference
from crossbook.simulation.history.prints import Prints
from crossbook.simulation.history.quotes import RecordedQuotes
from crossbook.simulation.orders import BUY, SELL, SIDES, SIGNS, Ids, OwnOrders
from crossbook.simulation.traders import Send

TAKER: Final = "HISX"

_SIGNS: Final = {"8": BUY, "5": SELL}


@final
class RecordedSymbol:
    """Until it `is_live`, after a restart, messages change the record and nothing else."""

    def __init__(
        self,
        listing: ListSymbol,
        lot_is_known: bool,
        exchange: Exchange,
        send: Send,
        ids: Ids,
        prints: Prints,
        lost: losses.Losses,
    ) -> None:
        self.name = name = listing.symbol
        self.is_live = False
        self.has_members = False
        self._exchange = exchange
        self._send = send
        self._ids = ids
        self._prints = prints
        self._losses = lost
        self._orders = orders = OwnOrders(send)
        self.book = RecordedBook(name, orders, ids, exchange.rules, lost)
        self._quotes = RecordedQuotes(self.book)
        self._inference = Inference(listing, lot_is_known, exchange.day.date, send)
        self.auctions = RecordedAuctions(name, exchange, send, orders, ids, self._inference)
        self._phase: Phase | None = None  # None when it may have changed
        self._is_mid_event = False
        self._is_taking = False
        self._trades_made: list[Trade] = []
        self._short_sale_test = False
        self._last_price = listing.previous_close

    def go_live(self, is_resumed: bool) -> None:
        self.is_live = True
        if is_resumed:
            state = self._exchange.state(self.name)
            assert state is not None
            orders = self._exchange.open_orders(self.name)
            self._inference.resume(state.round_lot, state.last_sale or state.previous_close)
            self._orders.adopt(orders)
            for own in self._orders.open.values():
                if own.member == RESTING:
                    self._quotes.adopt(own.sign, own.rank, own.leaves)
            self.book.adopt(restore_all=not (self.has_members and state.phase in CONTINUOUS))
            shown: dict[int, int] = {}
            for order in orders if self.has_members else ():
                rank = order.resting_price * (BUY if order.side is SIDES[BUY] else SELL)
                shown[rank] = shown.get(rank, 0) + order.shown
                self.book.note_shown(rank, shown[rank])

    # The exchange's events

    def owns(self, order_id: str) -> bool:
        return order_id in self._orders.open

    def forget_phase(self) -> None:
        self._phase = None

    def see(self, event: Event) -> None:
        if isinstance(event, OrderEvent):
            order = self._orders.see(event)
            if order is not None and isinstance(event, Fill):
                by_the_record = self._is_taking or event.cross is not None
                self.book.note_loss(order, event.qty, comes_back=by_the_record)
            elif order is not None and isinstance(event, Canceled):
                self.book.note_loss(order, event.qty, comes_back=True)
            elif order is not None and isinstance(event, Rejected):
                self._losses.note(losses.REJECTED + event.reason.value, self.name)
        elif isinstance(event, Depth):
            if self.has_members:
                self.book.note_shown(event.price if event.buy else -event.price, event.size)
        elif isinstance(event, Trade):
            if not event.odd_lot:
                self._inference.note_sale(event.price)
            if self._is_taking:
                self._trades_made.append(event)
        elif isinstance(event, AuctionInfo):
            self.auctions.see_information(event)

    # The record's messages

    def play(self, message: SymbolMessage) -> None:
        book = self.book
        if type(message) is PriceLevelUpdate:
            rank = _SIGNS[message.side] * message.price
            book.record(rank, rank, message.size)
            self._is_mid_event = not message.complete
            self.settle()
        elif type(message) is QuoteUpdate:
            self._quote(message)
        elif type(message) is AddOrder:
            book.remove(message.order_id)
            book.record(message.order_id, _SIGNS.get(message.side, 0) * message.price, message.size)
        elif type(message) is OrderDelete:
            book.remove(message.order_id)
        elif type(message) is OrderModify:
            self._modify(message)
        elif type(message) is OrderExecuted:
            slot = book.slots.get(message.order_id)
            self._trade(message, message.price if slot is None else abs(slot.rank))
            if slot is not None:
                book.record(message.order_id, slot.rank, max(0, slot.size - message.size))
        elif type(message) is TradeReport:
            self._trade(message, message.price)
        elif type(message) is ClearBook:
            for key in list(book.slots):
                book.remove(key)
        else:
            self._play_rare(message)

    def _play_rare(self, message: SymbolMessage) -> None:
        if type(message) is TradingStatus:
            self._follow_status(self.auctions.note_status(message.status))
        elif type(message) is OperationalHalt:
            self._follow_status(self.auctions.note_operational_halt(message.status == "O"))
        elif type(message) is ShortSaleTest:
            was, self._short_sale_test = self._short_sale_test, bool(message.on)
            if self.is_live and was != self._short_sale_test:
                self._send(SetShortSaleTest(self.name, self._short_sale_test))
        elif type(message) is TradeBreak and self.is_live:
            for trade_id in self._prints.take_back(message.trade_id):
                self._send(BreakTrade(trade_id))

    def _follow_status(self, has_changed: bool) -> None:
        if has_changed and self.is_live:
            self.auctions.follow_status(self._last_price)

    def settle(self) -> None:
        """Bring the book to the record, unless that is in the middle of an event."""
        if self._is_mid_event:
            return
        if not self.is_live:
            self.book.note_settled()
            return
        book, inference = self.book, self._inference
        is_trading = self._current_phase() in CONTINUOUS
        grows = is_trading and book.is_owing
        if grows:
            bid, ask = book.best_owed(BUY), book.best_owed(SELL)
            if not (inference.is_near(bid) and inference.is_near(ask)):
                book.settle(is_trading=False)  # a new last sale would make the old levels slide
                inference.allow(bid)
                inference.allow(ask)
        book.settle(is_trading)
        if grows:
            inference.centre_on(book.best(BUY), book.best(SELL))

    def _current_phase(self) -> Phase:
        if self._phase is None:
            self._phase = self._exchange.phase(self.name)
            assert self._phase is not None
        return self._phase

    def _quote(self, quote: QuoteUpdate) -> None:
        if quote.origin.protocol == Protocol.TOPS_1_5:  # it has no Trading Status
            status = "H" if quote.flags & UNAVAILABLE else "T"
            self._follow_status(self.auctions.note_status(status))
        self._quote_side(BUY, quote.bid, quote.bid_size)
        self._quote_side(SELL, quote.ask, quote.ask_size)
        self.settle()

    def _quote_side(self, sign: int, price: int, size: int) -> None:
        if price and size and self.is_live:
            self._inference.note_round_lot(size)
            if size < self._inference.lot:
                self._losses.note(losses.ODD_QUOTE, self.name)
        self._quotes.record(sign, sign * price if size else 0, size)

    def _modify(self, change: OrderModify) -> None:
        slot = self.book.slots.get(change.order_id)
        if slot is not None:
            rank = slot.sign * change.price
            keeps_place = change.keeps_priority and rank == slot.rank
            taken = 0 if keeps_place else self.book.remove(change.order_id)
            self.book.record(change.order_id, rank, change.size, taken)

    # Trades

    def _trade(self, trade: TradeReport | OrderExecuted, price: int) -> None:
        """Against the book where it can be, so that a member whom it reaches is filled."""
        if not (trade.size and 0 < trade.price <= self._exchange.rules.max_order_price):
            self._losses.note(losses.TRADE_PRICE if trade.size else losses.NO_SHARES, self.name)
            return
        self._last_price = trade.price
        if not self.is_live:
            return
        left = trade.size
        if trade.flags & SINGLE_PRICE_CROSS:
            left = 0 if self.auctions.has_just_crossed else left
        else:
            if trade.flags & ODD_LOT:
                self._inference.note_odd_lot(trade.size)
            else:
                self._inference.note_round_lot(trade.size)
            if self._current_phase() in CONTINUOUS:
                if left > self._exchange.rules.max_order_shares:
                    self._losses.note(losses.TRADE_SIZE, self.name)
                left = self._take(price, left, bool(trade.flags & SWEEP))
                self._prints.keep(trade.trade_id, [each.trade_id for each in self._trades_made])
        self._prints.count(on_the_book=left < trade.size)
        if left:
            self._inference.report_sale(trade.price, left)

    def _take(self, price: int, shares: int, is_sweep: bool) -> int:
        """Returns the shares that found nobody. The record does not say which side was resting."""
        self._trades_made = []
        signs = [sign for sign in SIGNS if self.book.best(sign) == sign * price]
        if not signs and self.has_members:
            signs = [sign for sign in SIGNS if self.book.best(-sign) < -sign * price]
        for sign in signs:
            shares = self._hit(-sign, floor_tick(-sign * price), shares, None, is_sweep)
        if not on_tick(price) and self._phase is Phase.REGULAR:
            for sign in signs:  # a member's peg may be at that midpoint
                shares = self._hit(-sign, ceil_tick(-sign * price), shares, Peg.MIDPOINT, False)
        return shares

    def _hit(self, sign: int, rank: int, shares: int, peg: Peg | None, is_sweep: bool) -> int:
        if not shares:
            return 0
        self._inference.allow(rank)
        qty, before = min(shares, self._exchange.rules.max_order_shares), len(self._trades_made)
        request = NewOrder(
            self._ids.next(), self.name, SIDES[sign], qty, abs(rank), TimeInForce.IOC
        )
        request.member, request.source = TAKER, Source.RECORDED
        request.peg, request.iso = peg, is_sweep
        self._is_taking = True
        self._orders.enter(request)
        self._is_taking = False
        return shares - sum([each.qty for each in self._trades_made[before:]])
