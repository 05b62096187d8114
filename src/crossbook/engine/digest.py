"""A rolling checksum of events, by which a recovery knows that it has repeated them.

Journals store it, so what it covers and how must never change.
"""

from typing import Final

from mypy_extensions import i64

from crossbook.engine.events.base import Event
from crossbook.engine.events.public import (
    AuctionInfo,
    Bands,
    Depth,
    OfficialPrice,
    Quote,
    RetailLiquidity,
    Status,
    Trade,
    TradeBreak,
)
from crossbook.engine.events.reports import Accepted, Canceled, Fill, OrderEvent, Replaced, Restated

_PRIME: Final = 2_147_483_647
_FACTOR: Final = 48_271


def fold(digest: i64, events: list[Event]) -> i64:
    for event in events:
        if isinstance(event, OrderEvent):
            digest = _fold_report(_text(digest, event.id), event)
        else:
            digest = _fold_public(_text(digest, event.symbol), event)
        digest = _mix(digest, event.at, 0, 0)
    return digest


def _fold_report(digest: i64, event: OrderEvent) -> i64:
    if isinstance(event, Accepted):
        return _mix(digest, 1, 0, 0)
    if isinstance(event, Canceled):
        return _mix(digest, 2, event.qty, 0)
    if isinstance(event, Fill):
        return _mix(_mix(digest, 3, event.qty, event.price), event.leaves, event.trade_id, 0)
    if isinstance(event, Replaced):
        return _mix(digest, 4, event.leaves, event.price)
    if isinstance(event, Restated):
        return _mix(digest, 12, event.price, 0)
    return _text(digest, type(event).NAME)


def _fold_public(digest: i64, event: Event) -> i64:
    if isinstance(event, Depth):
        return _mix(digest, 5 if event.buy else 6, event.price, event.size)
    if isinstance(event, Quote):
        return _mix(_mix(digest, 7, event.bid, event.bid_size), event.ask, event.ask_size, 0)
    if isinstance(event, Trade):
        return _mix(digest, 8, event.qty, event.price)
    if isinstance(event, AuctionInfo):
        digest = _mix(digest, event.reference_price, event.paired_shares, event.imbalance_shares)
        digest = _mix(digest, event.indicative_price, event.book_clearing_price, event.scheduled)
        return _mix(digest, event.lower_collar, event.upper_collar, event.extension)
    if isinstance(event, OfficialPrice):
        return _mix(digest, 9, event.price, 0)
    if isinstance(event, Bands):
        return _mix(digest, 10, event.lower, event.upper)
    if isinstance(event, TradeBreak):
        return _mix(digest, 11, event.trade.trade_id, 0)
    if isinstance(event, RetailLiquidity):
        return _text(digest, event.side)
    return _text(digest, event.status if isinstance(event, Status) else type(event).NAME)


def _mix(digest: i64, first: i64, second: i64, third: i64) -> i64:
    return (digest * _FACTOR + first + second * 31 + third * 1_009) % _PRIME


def _text(digest: i64, text: str) -> i64:
    for index in range(len(text)):
        digest = (digest * 33 + ord(text[index])) & 0xFFFFFFFF
    return digest
