"""The market as the feeds show it, rebuilt from their messages."""

from collections import deque
from enum import StrEnum
from heapq import nlargest, nsmallest
from typing import Final

from crossbook.engine.times import SECOND
from crossbook.marketdata.codes import SINGLE_PRICE_CROSS
from crossbook.marketdata.messages import (
    AuctionInformation,
    OfficialPrice,
    OperationalHalt,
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
from crossbook.marketdata.receiver import Gap, NewSession, Update

SALES_KEPT: Final = 20
# Auction Information comes every second, and nothing announces a suspended auction.
AUCTION_SILENCE_NS: Final = 5 * SECOND

Level = tuple[int, int]  # price and shares
NO_LEVEL: Final = (0, 0)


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


class SymbolView:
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
        self.bids: dict[int, int] = {}  # from DEEP: shares by price
        self.asks: dict[int, int] = {}
        self.sales: deque[TradeReport] = deque(maxlen=SALES_KEPT)  # newest first
        self.volume = 0
        self.official_open = 0
        self.official_close = 0
        self.auction: AuctionInformation | None = None  # the latest, kept after it has ended
        self.auction_over = False
        self.cross: Level | None = None  # the price and shares at which it matched
        self._unfinished: dict[tuple[str, int], int] = {}

    def depth(self, levels: int = 10) -> tuple[list[Level], list[Level]]:
        """Bids and asks, best first."""
        return nlargest(levels, self.bids.items()), nsmallest(levels, self.asks.items())

    def best(self) -> tuple[Level, Level]:
        """The bid and the ask: TOPS's if it was heard, else DEEP's. An empty side is (0, 0)."""
        if (quote := self.quote) is not None:
            return (quote.bid, quote.bid_size), (quote.ask, quote.ask_size)
        return max(self.bids.items(), default=NO_LEVEL), min(self.asks.items(), default=NO_LEVEL)

    def apply(self, message: SymbolMessage) -> None:
        # On these classes `isinstance` goes through a metaclass, at several times the cost.
        if type(message) is PriceLevelUpdate:
            self._level(message)
        elif type(message) is QuoteUpdate:
            self.quote = message
        elif message.origin.protocol != self.origin.protocol:
            return  # both feeds carry the rest, and it must count once
        elif type(message) is AuctionInformation:
            self.auction, self.auction_over, self.cross = message, False, None
        elif type(message) is TradeReport:
            self._trade(message)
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

    def _trade(self, trade: TradeReport) -> None:
        if trade.flags & SINGLE_PRICE_CROSS and self.auction is not None:
            self.auction_over = True
            if self.cross is None:
                self.cross = (trade.price, trade.size)
            elif self.sales and self.sales[0].time == trade.time:  # a further print of one cross
                self.cross = (trade.price, self.cross[1] + trade.size)
        self.sales.appendleft(trade)
        self.volume += trade.size


class MarketView:
    """Takes either feed or both, from any number of partitions."""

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
        symbol = self.symbols.get(update.symbol)
        if symbol is None:
            symbol = self.symbols[update.symbol] = SymbolView(update.symbol, origin)
        symbol.apply(update)
        return symbol

    def running_auction(self, symbol: SymbolView) -> AuctionInformation | None:
        auction = symbol.auction
        if auction is None or symbol.auction_over:
            return None
        return auction if self.time - auction.time < AUCTION_SILENCE_NS else None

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
