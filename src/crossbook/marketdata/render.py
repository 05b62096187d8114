"""Engine events written straight into a stream, with no message object in between.

Each function writes one message. `time` is Unix nanoseconds and `symbol` is padded to 8 bytes.
`messages.py` has the same layouts for readers; the tests hold the two equal.
"""

from typing import Final

from librt.strings import BytesWriter, write_i64_le, write_u32_le
from mypy_extensions import i64, u32

from crossbook.engine.events.public import AuctionInfo, Depth, Listed, Quote, Trade
from crossbook.engine.times import NEVER, SECOND
from crossbook.marketdata.codes import (
    AUCTION_TYPE,
    EXTENDED_HOURS,
    IMBALANCE_SIDE,
    ODD_LOT,
    SINGLE_PRICE_CROSS,
    SWEEP,
    TEST_SYMBOL,
    TEST_SYMBOLS,
    TRADE_THROUGH_EXEMPT,
    UNAVAILABLE,
)
from crossbook.marketdata.stream import Stream

MAX_U32: Final = 0xFFFF_FFFF
MAX_U8: Final = 0xFF
# Added to the trade id of each further print of one cross, so that ids stay unique.
NEXT_PRINT: Final = 1 << 40


def start(stream: Stream, size: i64, kind: int, code: int, time: int, symbol: bytes) -> BytesWriter:
    """The fields that every message opens with."""
    out = stream.begin(size)
    out.append(kind)
    out.append(code)
    write_i64_le(out, time)
    out.write(symbol)
    return out


def saturated(out: BytesWriter, value: int) -> None:
    write_u32_le(out, u32(min(value, MAX_U32)))


def system_event(stream: Stream, time: int, event: str) -> None:
    start(stream, 10, ord("S"), ord(event), time, b"")


def security_directory(stream: Stream, time: int, symbol: bytes, event: Listed) -> None:
    flags = TEST_SYMBOL if event.symbol in TEST_SYMBOLS else 0
    out = start(stream, 31, ord("D"), flags, time, symbol)
    saturated(out, event.round_lot)
    write_i64_le(out, event.previous_close)
    out.append(event.luld_tier)


def trading_status(stream: Stream, time: int, symbol: bytes, status: str, reason: str) -> None:
    start(stream, 22, ord("H"), ord(status), time, symbol).write(reason.encode().ljust(4))


def retail_liquidity(stream: Stream, time: int, symbol: bytes, indicator: str) -> None:
    start(stream, 18, ord("I"), ord(indicator), time, symbol)


def operational_halt(stream: Stream, time: int, symbol: bytes, halted: bool) -> None:
    start(stream, 18, ord("O"), ord("O") if halted else ord("N"), time, symbol)


def short_sale_test(stream: Stream, time: int, symbol: bytes, on: bool, detail: str) -> None:
    start(stream, 19, ord("P"), int(on), time, symbol).append(ord(detail))


def security_event(stream: Stream, time: int, symbol: bytes, event: str) -> None:
    start(stream, 18, ord("E"), ord(event), time, symbol)


def official_price(stream: Stream, time: int, symbol: bytes, price_type: str, price: int) -> None:
    write_i64_le(start(stream, 26, ord("X"), ord(price_type), time, symbol), price)


def quote_update(stream: Stream, time: int, symbol: bytes, quote: Quote) -> None:
    flags = (0 if quote.available else UNAVAILABLE) | (0 if quote.regular else EXTENDED_HOURS)
    out = start(stream, 42, ord("Q"), flags, time, symbol)
    saturated(out, quote.bid_size)
    write_i64_le(out, quote.bid)
    write_i64_le(out, quote.ask)
    saturated(out, quote.ask_size)


def price_level_update(stream: Stream, time: int, symbol: bytes, depth: Depth) -> None:
    out = start(stream, 30, ord("8") if depth.buy else ord("5"), int(depth.last), time, symbol)
    saturated(out, depth.size)
    write_i64_le(out, depth.price)


def sale_flags(trade: Trade) -> int:
    flags = 0 if trade.regular else EXTENDED_HOURS
    if trade.iso:
        flags |= SWEEP
    if trade.odd_lot:
        flags |= ODD_LOT
    if trade.exempt:
        flags |= TRADE_THROUGH_EXEMPT
    if trade.cross is not None:
        flags |= SINGLE_PRICE_CROSS | TRADE_THROUGH_EXEMPT
    return flags


def prints(stream: Stream, kind: int, time: int, symbol: bytes, trade: Trade) -> None:
    """A Trade Report or Break: several, if the shares do not fit in one."""
    flags = sale_flags(trade)
    shares = trade.qty
    trade_id = trade.trade_id
    while shares > 0:
        out = start(stream, 38, kind, flags, time, symbol)
        saturated(out, shares)
        write_i64_le(out, trade.price)
        write_i64_le(out, trade_id)
        shares -= MAX_U32
        trade_id += NEXT_PRINT


def auction_information(
    stream: Stream, midnight: int, symbol: bytes, info: AuctionInfo, late: int = 0
) -> None:
    """Its timestamp is `late` nanoseconds after the event's time."""
    time = midnight + info.at + late
    out = start(stream, 80, ord("A"), ord(AUCTION_TYPE[info.auction]), time, symbol)
    saturated(out, info.paired_shares)
    write_i64_le(out, info.reference_price)
    write_i64_le(out, info.indicative_price)
    saturated(out, info.imbalance_shares)
    out.append(ord(IMBALANCE_SIDE[info.imbalance_side]))
    out.append(min(info.extension, MAX_U8))
    saturated(out, (midnight + info.scheduled) // SECOND if 0 < info.scheduled < NEVER else 0)
    write_i64_le(out, info.book_clearing_price)
    write_i64_le(out, info.collar_reference_price)
    write_i64_le(out, info.lower_collar)
    write_i64_le(out, info.upper_collar)
