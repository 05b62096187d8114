"""The messages of TOPS, DEEP and DEEP+, with their fields in wire order.

Prices are integers in $0.0001 and times are Unix nanoseconds. Codes are the specification's
characters, and text comes without its trailing spaces. `codes.py` has the flag bits.
"""

import struct
from collections.abc import Callable
from functools import lru_cache
from typing import Final, NamedTuple, final

from msgspec import Struct

from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.transport import FeedError

# Every message but the System Event has its symbol in the same place.
SYSTEM_EVENT: Final = 0x53
SYMBOL_AT: Final = 10
SYMBOL_END: Final = 18


class Origin(NamedTuple):
    """Sequence numbers count within one of these."""

    protocol: int = 0  # compares equal to a `Protocol`, and to a `Feed`
    channel: int = 0
    session: int = 0


NOWHERE: Final = Origin()


class Message(Struct, kw_only=True, frozen=True, gc=False):
    """These two fields come from the segment that carried the message."""

    origin: Origin = NOWHERE
    sequence: int = 0


@final
class SystemEvent(Message, frozen=True):
    event: str  # O, S, R, M, E, C: from Start of Messages to End of Messages
    time: int


@final
class SecurityDirectory(Message, frozen=True):
    flags: int
    time: int
    symbol: str
    round_lot: int
    previous_close: int
    luld_tier: int


@final
class TradingStatus(Message, frozen=True):
    status: str  # H halted, O order acceptance, P paused, T trading
    time: int
    symbol: str
    reason: str


@final
class RetailLiquidity(Message, frozen=True):
    indicator: str  # A buy interest, B sell, C both; empty for none
    time: int
    symbol: str


@final
class OperationalHalt(Message, frozen=True):
    status: str  # O halted, N not
    time: int
    symbol: str


@final
class ShortSaleTest(Message, frozen=True):
    on: int
    time: int
    symbol: str
    detail: str


@final
class SecurityEvent(Message, frozen=True):
    event: str  # O opening process complete, C closing
    time: int
    symbol: str


@final
class QuoteUpdate(Message, frozen=True):
    flags: int
    time: int
    symbol: str
    bid_size: int
    bid: int
    ask: int
    ask_size: int


@final
class PriceLevelUpdate(Message, frozen=True):
    side: str  # the message type: 8 buy, 5 sell
    complete: int  # 0 while more updates of the same event follow
    time: int
    symbol: str
    size: int
    price: int


class Sale(Message, frozen=True):
    flags: int
    time: int
    symbol: str
    size: int
    price: int
    trade_id: int


@final
class TradeReport(Sale, frozen=True):
    pass


@final
class TradeBreak(Sale, frozen=True):
    pass


@final
class OfficialPrice(Message, frozen=True):
    price_type: str  # Q opening, M closing
    time: int
    symbol: str
    price: int


@final
class AuctionInformation(Message, frozen=True):
    auction_type: str  # O opening, C closing, I IPO, H halt, V volatility
    time: int
    symbol: str
    paired_shares: int
    reference_price: int
    indicative_price: int
    imbalance_shares: int
    imbalance_side: str  # B, S or N
    extension: int
    scheduled: int  # Unix seconds
    book_clearing_price: int
    collar_reference_price: int
    lower_collar: int
    upper_collar: int


@final
class AddOrder(Message, frozen=True):
    side: str  # 8 buy, 5 sell
    time: int
    symbol: str
    order_id: int
    size: int
    price: int


@final
class OrderModify(Message, frozen=True):
    flags: int
    time: int
    symbol: str
    order_id: int
    size: int  # now shown
    price: int

    @property
    def keeps_priority(self) -> bool:
        return bool(self.flags & 0x01)


@final
class OrderDelete(Message, frozen=True):
    time: int
    symbol: str
    order_id: int


@final
class OrderExecuted(Message, frozen=True):
    flags: int  # a sale's
    time: int
    symbol: str
    order_id: int
    size: int  # traded
    price: int  # the trade's, which need not be the order's
    trade_id: int


@final
class ClearBook(Message, frozen=True):
    time: int
    symbol: str


OrderMessage = AddOrder | OrderModify | OrderDelete | OrderExecuted | ClearBook  # DEEP+ only
SymbolMessage = (
    SecurityDirectory
    | TradingStatus
    | RetailLiquidity
    | OperationalHalt
    | ShortSaleTest
    | SecurityEvent
    | QuoteUpdate
    | PriceLevelUpdate
    | TradeReport
    | TradeBreak
    | OfficialPrice
    | AuctionInformation
    | OrderMessage
)
AnyMessage = SystemEvent | SymbolMessage


Reader = Callable[[bytes, int, Origin, int], AnyMessage]  # data, offset, origin and sequence


@lru_cache(maxsize=1 << 15)  # a day has about 12,000 symbols
def _text(raw: bytes) -> str:
    return raw.decode("latin-1").rstrip(" ")


class Layout:
    """`fields` are `struct` codes. The first is the type byte: skipped, or kept as a field."""

    def __init__(self, kind: type[AnyMessage], fields: str, read: Reader | None = None) -> None:
        self.kind = kind
        self.struct = struct.Struct("<" + fields)
        self.size = self.struct.size
        codes = [code for code in fields.split() if code != "x"]
        self.names = kind.__struct_fields__[: len(codes)]
        self.texts = [(index, int(code[:-1])) for index, code in enumerate(codes) if "s" in code]
        self.read: Reader = read or self._read

    def _read(self, data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
        values = list(self.struct.unpack_from(data, at))
        for index, _ in self.texts:
            values[index] = _text(values[index])
        return self.kind(*values, origin=origin, sequence=sequence)


# These make up nearly all of a day, and naming their fields is twice as fast as `Layout._read`.


def _quote(data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
    flags, time, symbol, bid_size, bid, ask, ask_size = _QUOTE.struct.unpack_from(data, at)
    return QuoteUpdate(
        flags, time, _text(symbol), bid_size, bid, ask, ask_size, origin=origin, sequence=sequence
    )


def _level(data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
    side, complete, time, symbol, size, price = _LEVEL.struct.unpack_from(data, at)
    return PriceLevelUpdate(
        _text(side), complete, time, _text(symbol), size, price, origin=origin, sequence=sequence
    )


def _trade(data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
    flags, time, symbol, size, price, trade_id = _TRADE.struct.unpack_from(data, at)
    return TradeReport(
        flags, time, _text(symbol), size, price, trade_id, origin=origin, sequence=sequence
    )


def _add(data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
    side, time, symbol, order_id, size, price = _ADD.struct.unpack_from(data, at)
    return AddOrder(
        _text(side), time, _text(symbol), order_id, size, price, origin=origin, sequence=sequence
    )


def _modify(data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
    flags, time, symbol, order_id, size, price = _MODIFY.struct.unpack_from(data, at)
    return OrderModify(
        flags, time, _text(symbol), order_id, size, price, origin=origin, sequence=sequence
    )


def _delete(data: bytes, at: int, origin: Origin, sequence: int) -> AnyMessage:
    time, symbol, order_id = _DELETE.struct.unpack_from(data, at)
    return OrderDelete(time, _text(symbol), order_id, origin=origin, sequence=sequence)


_QUOTE: Final = Layout(QuoteUpdate, "x B q 8s I q q I", _quote)
_LEVEL: Final = Layout(PriceLevelUpdate, "1s B q 8s I q", _level)
_TRADE: Final = Layout(TradeReport, "x B q 8s I q q", _trade)
_ADD: Final = Layout(AddOrder, "x 1s q 8s q I q", _add)
_MODIFY: Final = Layout(OrderModify, "x B q 8s q I q", _modify)
_DELETE: Final = Layout(OrderDelete, "x x q 8s q", _delete)
LAYOUTS: Final = {
    SYSTEM_EVENT: Layout(SystemEvent, "x 1s q"),
    ord("D"): Layout(SecurityDirectory, "x B q 8s I q B"),
    ord("H"): Layout(TradingStatus, "x 1s q 8s 4s"),
    ord("I"): Layout(RetailLiquidity, "x 1s q 8s"),
    ord("O"): Layout(OperationalHalt, "x 1s q 8s"),
    ord("P"): Layout(ShortSaleTest, "x B q 8s 1s"),
    ord("E"): Layout(SecurityEvent, "x 1s q 8s"),
    ord("Q"): _QUOTE,
    ord("8"): _LEVEL,
    ord("5"): _LEVEL,
    ord("T"): _TRADE,
    ord("B"): Layout(TradeBreak, "x B q 8s I q q"),
    ord("X"): Layout(OfficialPrice, "x 1s q 8s q"),
    ord("A"): Layout(AuctionInformation, "x 1s q 8s I q q I 1s B I q q q q"),
}
DEEP_PLUS_LAYOUTS: Final = LAYOUTS | {
    ord("a"): _ADD,
    ord("M"): _MODIFY,
    ord("R"): _DELETE,
    ord("L"): Layout(OrderExecuted, "x B q 8s q I q q"),
    ord("C"): Layout(ClearBook, "x x q 8s"),
}
_TYPES: Final = {layout.kind: code for code, layout in DEEP_PLUS_LAYOUTS.items()}
_DEEP_PLUS: Final = Protocol.DEEP_PLUS.value


def layouts_of(protocol: int) -> dict[int, Layout]:
    """By type byte. Those of DEEP+'s orders are unknown types in any other feed."""
    return DEEP_PLUS_LAYOUTS if protocol == _DEEP_PLUS else LAYOUTS


def decode_message(data: bytes, origin: Origin = NOWHERE, sequence: int = 0) -> AnyMessage | None:
    """None for an empty message or an unknown type. Bytes beyond the known fields are ignored.

    DEEP+'s own types are known only if `origin` names that protocol.
    """
    layout = layouts_of(origin[0]).get(data[0]) if data else None
    if layout is None:
        return None
    if len(data) < layout.size:
        name = layout.kind.__name__
        raise FeedError(f"a {name} message has {len(data)} bytes and needs {layout.size}")
    return layout.read(data, 0, origin, sequence)


def encode_message(message: AnyMessage) -> bytes:
    """Raises FeedError for a value that its field cannot hold."""
    code = _TYPES[type(message)]
    layout = DEEP_PLUS_LAYOUTS[code]
    values = [getattr(message, name) for name in layout.names]
    try:
        for index, width in layout.texts:
            if len(values[index]) > width:
                raise ValueError(f"{layout.names[index]} is longer than {width} characters")
            values[index] = values[index].ljust(width).encode("latin-1")
        data = layout.struct.pack(*values)
    except (ValueError, struct.error) as error:
        raise FeedError(f"cannot encode {layout.kind.__name__}: {error}") from None
    return data if layout is _LEVEL else bytes([code]) + data[1:]
