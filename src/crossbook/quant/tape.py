"""The feeds' messages of one run, kept as they came, and made into tables on request."""

from collections.abc import Callable, Collection
from typing import Any, Final

from msgspec.structs import astuple

from crossbook.engine.terms import Auction
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.marketdata import messages
from crossbook.marketdata.codes import AUCTION_WORDS, SINGLE_PRICE_CROSS
from crossbook.marketdata.view import AUCTION_SILENCE_NS
from crossbook.quant import market_data
from crossbook.quant.market_data import Stamped, Status, trade_of
from crossbook.quant.table import Table
from crossbook.quant.watcher import SHOWN, STATUS_MESSAGES, Watcher

MAX_ROWS: Final = 5_000_000  # of each table, at about 250 bytes

# The message that each table is made from, and its row
_TABLES: Final[dict[str, tuple[type, type[Stamped]]]] = {
    "trades": (messages.TradeReport, market_data.Trade),
    "trade_breaks": (messages.TradeBreak, market_data.Trade),
    "auction_information": (messages.AuctionInformation, market_data.AuctionInformation),
    "official_prices": (messages.OfficialPrice, market_data.OfficialPrice),
    "quotes": (messages.QuoteUpdate, market_data.Quote),
    "depth": (messages.PriceLevelUpdate, market_data.Depth),
}
_ALWAYS: Final = ("trade_breaks", "official_prices")
_OPTIONAL: Final = [name for name in _TABLES if name not in _ALWAYS]
USUALLY_KEPT: Final = ("trades", "auction_information", "quotes")


def read_kept(keep: object) -> tuple[str, ...]:
    names = (keep,) if isinstance(keep, str) else keep
    if not isinstance(names, Collection):
        raise BadInput(f"expected the names of tables, not {keep!r}")
    for name in names:
        if name not in _OPTIONAL:
            raise BadInput(f"no table {name!r} is optional; {suggestion(str(name), _OPTIONAL)}")
    return tuple(names)


class Tape:
    def __init__(self, keep: Collection[str]) -> None:
        self._kept: dict[type, list[Any]] = {_TABLES[name][0]: [] for name in (*keep, *_ALWAYS)}
        self._overflowed: set[type] = set()
        self._is_on = False
        self._statuses = Watcher()  # it sees only the messages that change a status
        self._changes: list[Status] = []
        self._latest_information: dict[str, messages.AuctionInformation] = {}
        self._crosses: list[tuple[str, messages.TradeReport]] = []

    def start(self) -> None:
        """What came before is in no table."""
        self._is_on = True

    def add(self, message: messages.AnyMessage) -> None:
        kind = type(message)
        if type(message) is messages.AuctionInformation:
            self._latest_information[message.symbol] = message
        elif kind in STATUS_MESSAGES and (status := self._statuses.apply(message)) and self._is_on:
            self._changes.append(status)
        if not self._is_on:
            return
        if type(message) is messages.TradeReport and message.flags & SINGLE_PRICE_CROSS:
            self._crosses.append((self._auction_of(message), message))
        if (kept := self._kept.get(kind)) is not None:
            kept.append(message)
            if len(kept) > MAX_ROWS:
                self._overflowed.add(kind)
                del self._kept[kind]

    def table(self, name: str) -> Table:
        kind, row = _TABLES[name]
        if kind in self._overflowed:
            raise BadInput(f"it had over {MAX_ROWS:,} rows; choose fewer symbols or a shorter time")
        if kind not in self._kept:
            raise BadInput(f'it was not kept; add "{name}" to keep=')
        convert: Callable[[Any], Stamped] = SHOWN[kind][1]
        return Table.of(row.__struct_fields__, map(astuple, map(convert, self._kept[kind])))

    def statuses(self) -> Table:
        return Table.of(Status.__struct_fields__, map(astuple, self._changes))

    def auctions(self) -> Table:
        crosses = [(auction, trade_of(cross)) for auction, cross in self._crosses]
        return Table.of(
            ("time", "time_ns", "symbol", "auction", "qty", "price"),
            [
                (it.time, it.time_ns, it.symbol, auction, it.qty, it.price)
                for auction, it in crosses
            ],
        )

    def _auction_of(self, cross: messages.TradeReport) -> str:
        """Only the Opening Process has no Auction Information."""
        information = self._latest_information.get(cross.symbol)
        if information is None or cross.time - information.time > AUCTION_SILENCE_NS:
            return Auction.OPENING_PROCESS.value
        return AUCTION_WORDS[information.auction_type]
