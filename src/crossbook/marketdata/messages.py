"""The messages of TOPS 1.6 and DEEP 1.0, with their fields in wire order.

Prices are integers in $0.0001 and times are Unix nanoseconds. Codes are the specification's
characters, and text comes without its trailing spaces. `codes.py` has the flag bits.
"""

import struct
from typing import Final, NamedTuple, final

from msgspec import Struct

from crossbook.marketdata.transport import FeedError


class Origin(NamedTuple):
    """Sequence numbers count within one of these."""

    protocol: int = 0  # compares equal to a `Feed`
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
)
AnyMessage = SystemEvent | SymbolMessage


class Layout:
    """`fields` are `struct` codes. The first is the type byte: skipped, or kept as a field."""

    def __init__(self, kind: type[AnyMessage], fields: str) -> None:
        self.kind = kind
        self.struct = struct.Struct("<" + fields)
        codes = [code for code in fields.split() if code != "x"]
        self.names = kind.__struct_fields__[: len(codes)]
        self.texts = [(index, int(code[:-1])) for index, code in enumerate(codes) if "s" in code]


_LEVEL: Final = Layout(PriceLevelUpdate, "1s B q 8s I q")
LAYOUTS: Final = {
    ord("S"): Layout(SystemEvent, "x 1s q"),
    ord("D"): Layout(SecurityDirectory, "x B q 8s I q B"),
    ord("H"): Layout(TradingStatus, "x 1s q 8s 4s"),
    ord("I"): Layout(RetailLiquidity, "x 1s q 8s"),
    ord("O"): Layout(OperationalHalt, "x 1s q 8s"),
    ord("P"): Layout(ShortSaleTest, "x B q 8s 1s"),
    ord("E"): Layout(SecurityEvent, "x 1s q 8s"),
    ord("Q"): Layout(QuoteUpdate, "x B q 8s I q q I"),
    ord("8"): _LEVEL,
    ord("5"): _LEVEL,
    ord("T"): Layout(TradeReport, "x B q 8s I q q"),
    ord("B"): Layout(TradeBreak, "x B q 8s I q q"),
    ord("X"): Layout(OfficialPrice, "x 1s q 8s q"),
    ord("A"): Layout(AuctionInformation, "x 1s q 8s I q q I 1s B I q q q q"),
}
_TYPES: Final = {layout.kind: code for code, layout in LAYOUTS.items()}


def decode_message(data: bytes, origin: Origin = NOWHERE, sequence: int = 0) -> AnyMessage | None:
    """None for an empty message or an unknown type. Bytes beyond the known fields are ignored."""
    layout = LAYOUTS.get(data[0]) if data else None
    if layout is None:
        return None
    try:
        values = list(layout.struct.unpack_from(data))
    except struct.error:
        name, size = layout.kind.__name__, layout.struct.size
        raise FeedError(f"a {name} message has {len(data)} bytes and needs {size}") from None
    for index, _ in layout.texts:
        values[index] = values[index].decode("latin-1").rstrip(" ")
    return layout.kind(*values, origin=origin, sequence=sequence)


def encode_message(message: AnyMessage) -> bytes:
    """Raises FeedError for a value that its field cannot hold."""
    code = _TYPES[type(message)]
    layout = LAYOUTS[code]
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
