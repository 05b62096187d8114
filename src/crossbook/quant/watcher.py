"""The market as one subscriber has seen it: depth from DEEP, and all else from TOPS."""

from collections.abc import Callable
from typing import Any, Final

from crossbook.marketdata import messages
from crossbook.marketdata.transport import Feed
from crossbook.marketdata.view import SymbolView
from crossbook.quant import market_data
from crossbook.quant.market_data import Stamped, Status, standing_of
from crossbook.quant.units import timestamp

STATUS_MESSAGES: Final = (messages.TradingStatus, messages.OperationalHalt, messages.ShortSaleTest)
# The callback that each other kind of message goes to, and how it is shown
SHOWN: Final[dict[type, tuple[str, Callable[[Any], Stamped]]]] = {
    messages.QuoteUpdate: ("on_quote", market_data.quote_of),
    messages.PriceLevelUpdate: ("on_depth", market_data.depth_of),
    messages.TradeReport: ("on_trade", market_data.trade_of),
    messages.TradeBreak: ("on_trade_break", market_data.trade_of),
    messages.AuctionInformation: ("on_auction_information", market_data.information_of),
    messages.OfficialPrice: ("on_official_price", market_data.official_price_of),
    messages.SystemEvent: ("on_session", market_data.session_change_of),
}
_TOPS: Final = messages.Origin(Feed.TOPS)


def is_watched(message: messages.AnyMessage) -> bool:
    """Both feeds carry most messages, and each must count once."""
    return message.origin.protocol == Feed.TOPS or type(message) is messages.PriceLevelUpdate


class Watcher:
    def __init__(self) -> None:
        self.symbols: dict[str, SymbolView] = {}

    def apply(self, message: messages.AnyMessage) -> Status | None:
        """Gives the symbol's new status, if the message has changed it."""
        if type(message) is messages.SystemEvent:
            return None
        view = self.symbols.get(message.symbol)
        if view is None:
            view = self.symbols[message.symbol] = SymbolView(message.symbol, _TOPS)
        if type(message) not in STATUS_MESSAGES:
            view.apply(message)
            return None
        before = standing_of(view)
        view.apply(message)
        if standing_of(view) == before:
            return None
        return Status(timestamp(message.time), message.time, view.symbol, *standing_of(view))

    def mark(self, symbol: str) -> int:
        """The official close, or else the midpoint, or else the last trade, or else 0."""
        view = self.symbols.get(symbol)
        if view is None:
            return 0
        return view.official_close or view.midpoint() or (view.sales[0].price if view.sales else 0)
