"""The market as the feeds show it, rebuilt from their messages."""

from collections import deque
from enum import StrEnum
from heapq import nlargest, nsmallest
from typing import Final

from crossbook.engine.copying import Copyable
from crossbook.engine.times import SECOND
from crossbook.marketdata.codes import EXTENDED_HOURS, SINGLE_PRICE_CROSS, UNAVAILABLE
from crossbook.marketdata.messages import (
    AddOrder,
    AuctionInformation,
    ClearBook,
    OfficialPrice,
    OperationalHalt,
    OrderDelete,
    OrderExecuted,
    OrderModify,
    Origin,
    PriceLevelUpdate,
    QuoteUpdate,
    RetailLiquidity,
    SecurityDirectory,
    SecurityEvent,
    ShortSaleTest,
    SymbolMessage,
    SystemEvent,
    TradeBreak,
    TradeReport,
    TradingStatus,
)
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import Gap, NewSession, Update

SALES_KEPT: Final = 20
# Auction Information comes every second, and nothing announces a suspended auction.
AUCTION_SILENCE_NS: Final = 5 * SECOND

Level = tuple[int, int]  # price and shares
NO_LEVEL: Final = (0, 0)
Order = tuple[str, int, int]  # side, price and shares

TOPS_1_5: Final[int] = Protocol.TOPS_1_5.value
DEEP_PLUS: Final[int] = Protocol.DEEP_PLUS.value
# All year, the pre-market session lies within these hours of UTC, and the post-market outside.
MORNING_HOURS: Final = range(6, 16)


class Phase(StrEnum):
    CLOSED = "closed"
    PRE_MARKET = "pre_market"
    REGULAR = "regular"
    POST_MARKET = "post_market"
    HALTED = "halted"
    PAUSED = "paused"
    ORDER_ACCEPTANCE = "order_acceptance"
    OPENING_AUCTION = "opening_auction"
    CLOSING_AUCTION = "closing_auction"
    IPO_AUCTION = "ipo_auction"
    HALT_AUCTION = "halt_auction"
    VOLATILITY_AUCTION = "volatility_auction"


SESSION_PHASE: Final = {"S": Phase.PRE_MARKET, "R": Phase.REGULAR, "M": Phase.POST_MARKET}
STATUS_PHASE: Final = {"H": Phase.HALTED, "P": Phase.PAUSED, "O": Phase.ORDER_ACCEPTANCE}
AUCTION_PHASE: Final = {
    "O": Phase.OPENING_AUCTION,
    "C": Phase.CLOSING_AUCTION,
    "I": Phase.IPO_AUCTION,
    "H": Phase.HALT_AUCTION,
    "V": Phase.VOLATILITY_AUCTION,
}
# The auctions that each System Event ends, whether or not anything matched.
BELL_ENDS: Final = {"R": "O", "M": "C", "E": "OCIHV"}


class SymbolView(Copyable):
    def __init__(self, symbol: str, origin: Origin) -> None:
        self.symbol = symbol
        self.origin = origin  # of its first message
        self.directory: SecurityDirectory | None = None  # only for a symbol listed here
        self.status = "T"
        self.reason = ""
        self.operational_halt = False
        self.short_sale_test = False
        self.retail_liquidity = ""  # A buy interest, B sell, C both
        self.quote: QuoteUpdate | None = None  # from TOPS
        self.bids: dict[int, int] = {}  # from DEEP or DEEP+: shares by price
        self.asks: dict[int, int] = {}
        self.orders: dict[int, Order] = {}  # from DEEP+, by id, in order of time priority
        self.sales: deque[TradeReport] = deque(maxlen=SALES_KEPT)  # newest first
        self.volume = 0
        self.official_open = 0
        self.official_close = 0
        self.auction: AuctionInformation | None = None  # the latest, kept after it has ended
        self.auction_over = False
        self.cross: Level | None = None  # the price and shares at which it matched
        self._unfinished: dict[tuple[str, int], int] = {}
        self._by_order = False  # DEEP+ has the book, so DEEP's copy of it is passed over

    def depth(self, levels: int = 10) -> tuple[list[Level], list[Level]]:
        """Bids and asks, best first."""
        return nlargest(levels, self.bids.items()), nsmallest(levels, self.asks.items())

    def best(self) -> tuple[Level, Level]:
        """The bid and ask: TOPS's if it was heard, else the book's. An empty side is (0, 0)."""
        if (quote := self.quote) is not None:
            return (quote.bid, quote.bid_size), (quote.ask, quote.ask_size)
        return max(self.bids.items(), default=NO_LEVEL), min(self.asks.items(), default=NO_LEVEL)

    def midpoint(self) -> int:
        """Of the best prices, or 0 if a side is empty."""
        (bid, _), (ask, _) = self.best()
        return (bid + ask) // 2 if bid and ask else 0

    def running_auction(self, now: int) -> AuctionInformation | None:
        auction = self.auction
        if auction is None or self.auction_over:
            return None
        return auction if now - auction.time < AUCTION_SILENCE_NS else None

    def apply(self, message: SymbolMessage) -> None:
        # On these classes `isinstance` goes through a metaclass, at several times the cost.
        if type(message) is PriceLevelUpdate:
            if not self._by_order:
                self._level(message)
        elif type(message) is QuoteUpdate:
            self.quote = message
            if message.origin.protocol == TOPS_1_5:  # which has no Trading Status
                self.status = "H" if message.flags & UNAVAILABLE else "T"
        elif message.origin.protocol == DEEP_PLUS and self._change_orders(message):
            return
        elif message.origin.protocol != self.origin.protocol:
            return  # both feeds carry the rest, and it must count once
        elif type(message) is AuctionInformation:
            self.auction, self.auction_over, self.cross = message, False, None
        elif type(message) is TradeReport:
            self._trade(message)
        elif type(message) is OrderExecuted:
            self._trade(_as_trade(message))
        elif type(message) is TradeBreak:
            self.volume = max(self.volume - message.size, 0)
            standing = [sale for sale in self.sales if sale.trade_id != message.trade_id]
            self.sales = deque(standing, maxlen=SALES_KEPT)
        elif type(message) is TradingStatus:
            self.status, self.reason = message.status, message.reason
            self.auction_over |= message.status != "O" or message.reason != "IPO3"
        elif type(message) is OperationalHalt:
            self.operational_halt = message.status == "O"
            self.auction_over |= self.operational_halt
        elif type(message) is SecurityEvent:
            self.auction_over = True
        elif type(message) is ShortSaleTest:
            self.short_sale_test = bool(message.on)
        elif type(message) is RetailLiquidity:
            self.retail_liquidity = message.indicator
        elif type(message) is SecurityDirectory:
            self.directory = message
        elif type(message) is OfficialPrice:
            if message.price_type == "Q":
                self.official_open = message.price
            else:
                self.official_close = message.price

    def _level(self, update: PriceLevelUpdate) -> None:
        """The book moves only when an event is complete, so it is never seen half changed."""
        if not update.complete:
            self._unfinished[update.side, update.price] = update.size
            return
        while self._unfinished:
            (side, price), size = self._unfinished.popitem()
            self._set_level(side, price, size)
        self._set_level(update.side, update.price, update.size)

    def _set_level(self, side: str, price: int, size: int) -> None:
        levels = self.bids if side == "8" else self.asks
        if size:
            levels[price] = size
        else:
            levels.pop(price, None)

    def _change_orders(self, message: SymbolMessage) -> bool:
        """Whether the message needs nothing more. An order that was never seen stays unknown."""
        if type(message) is AddOrder:
            if not self._by_order:
                self._clear()
            self._resize(message.order_id, 0)
            self._rest(message.order_id, (message.side, message.price, message.size))
        elif type(message) is OrderDelete:
            self._resize(message.order_id, 0)
        elif type(message) is OrderModify:
            if (order := self.orders.get(message.order_id)) is not None:
                if message.keeps_priority and message.price == order[1]:
                    self._resize(message.order_id, message.size)
                else:
                    self._resize(message.order_id, 0)
                    self._rest(message.order_id, (order[0], message.price, message.size))
        elif type(message) is OrderExecuted:
            if (order := self.orders.get(message.order_id)) is not None:
                self._resize(message.order_id, max(order[2] - message.size, 0))
            return False
        elif type(message) is ClearBook:
            self._clear()
        else:
            return False
        return True

    def _clear(self) -> None:
        self._by_order = True
        self.orders.clear()
        self.bids.clear()
        self.asks.clear()

    def _rest(self, order_id: int, order: Order) -> None:
        side, price, size = order
        if size:
            self.orders[order_id] = order
            self._add_shares(side, price, size)

    def _resize(self, order_id: int, size: int) -> None:
        if (order := self.orders.get(order_id)) is None:
            return
        side, price, before = order
        self._add_shares(side, price, size - before)
        if size:
            self.orders[order_id] = (side, price, size)
        else:
            del self.orders[order_id]

    def _add_shares(self, side: str, price: int, shares: int) -> None:
        levels = self.bids if side == "8" else self.asks
        self._set_level(side, price, levels.get(price, 0) + shares)

    def _trade(self, trade: TradeReport) -> None:
        if trade.flags & SINGLE_PRICE_CROSS and self.auction is not None:
            self.auction_over = True
            if self.cross is None:
                self.cross = (trade.price, trade.size)
            elif self.sales and self.sales[0].time == trade.time:  # a further print of one cross
                self.cross = (trade.price, self.cross[1] + trade.size)
        self.sales.appendleft(trade)
        self.volume += trade.size


def _as_trade(fill: OrderExecuted) -> TradeReport:
    return TradeReport(
        fill.flags, fill.time, fill.symbol, fill.size, fill.price, fill.trade_id,
        origin=fill.origin, sequence=fill.sequence,
    )  # fmt: skip


def _session_of(quote: QuoteUpdate) -> Phase:
    """For TOPS 1.5, which has no System Events."""
    if not quote.flags & EXTENDED_HOURS:
        return Phase.REGULAR
    hour = quote.time // (3600 * SECOND) % 24
    return Phase.PRE_MARKET if hour in MORNING_HOURS else Phase.POST_MARKET


class MarketView:
    """Takes one feed or several, from any number of partitions."""

    def __init__(self) -> None:
        self.symbols: dict[str, SymbolView] = {}
        self.time = 0  # of the latest message; move it on by heartbeats, if you have them
        self.session = Phase.CLOSED
        self.lost = 0  # messages that were given up on
        self._session_ids: dict[int, int] = {}  # by channel
        self._bell_time = 0

    def apply(self, update: Update) -> SymbolView | None:
        """Gives the symbol that changed, if it was just one."""
        if isinstance(update, NewSession):
            self._new_session(update.origin)
            return None
        origin = update.origin
        if self._session_ids.get(origin.channel, origin.session) != origin.session:
            return None  # the other feed has already moved on
        if isinstance(update, Gap):
            self.lost += update.last - update.first + 1
            return None
        if update.time > self.time:
            self.time = update.time
        if type(update) is SystemEvent:
            self._bell(update)
            return None
        if origin.protocol == TOPS_1_5 and type(update) is QuoteUpdate:
            self.session = _session_of(update)
        symbol = self.symbols.get(update.symbol)
        if symbol is None:
            symbol = self.symbols[update.symbol] = SymbolView(update.symbol, origin)
        symbol.apply(update)
        return symbol

    def running_auction(self, symbol: SymbolView) -> AuctionInformation | None:
        return symbol.running_auction(self.time)

    def phase(self, symbol: SymbolView) -> Phase:
        if symbol.operational_halt:
            return Phase.HALTED
        if (auction := self.running_auction(symbol)) and auction.auction_type in AUCTION_PHASE:
            return AUCTION_PHASE[auction.auction_type]
        return STATUS_PHASE.get(symbol.status, self.session)

    def _new_session(self, origin: Origin) -> None:
        if self._session_ids.setdefault(origin.channel, origin.session) == origin.session:
            return
        self._session_ids[origin.channel] = origin.session
        self.symbols = {
            name: symbol
            for name, symbol in self.symbols.items()
            if symbol.origin.channel != origin.channel
        }
        self.time = self.lost = self._bell_time = 0
        self.session = Phase.CLOSED

    def _bell(self, bell: SystemEvent) -> None:
        if bell.time >= self._bell_time:  # one feed or partition may be behind another
            self._bell_time = bell.time
            self.session = SESSION_PHASE.get(bell.event, Phase.CLOSED)
        ended = BELL_ENDS.get(bell.event, "")
        for symbol in self.symbols.values():
            if symbol.origin == bell.origin and symbol.auction is not None:
                symbol.auction_over |= symbol.auction.auction_type in ended
