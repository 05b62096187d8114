"""Events as JSON objects."""

from collections.abc import Callable
from enum import StrEnum
from typing import Any, Final

from crossbook.engine.events.base import Event
from crossbook.engine.events.public import AuctionInfo, TradeBreak
from crossbook.engine.prices import format_price
from crossbook.engine.reasons import TEXT, Reason
from crossbook.engine.terms import StatusReason
from crossbook.engine.times import format_seconds, format_time

STATUS_TEXT: Final = {
    StatusReason.NORMAL: "Trading normally",
    StatusReason.NEWS: "Halted for news (Rule 11.280(g))",
    StatusReason.NEWS_RELEASED: "Accepting orders for the Halt Auction (Rule 11.350(e)(1))",
    StatusReason.OPERATIONAL: "Halted on this exchange alone (Rule 11.280(g))",
    StatusReason.VOLATILITY: "Limit Up-Limit Down trading pause (Rule 11.280(e))",
    StatusReason.CIRCUIT_BREAKER_1: "Level 1 market-wide circuit breaker (Rule 11.280(a))",
    StatusReason.CIRCUIT_BREAKER_2: "Level 2 market-wide circuit breaker (Rule 11.280(a))",
    StatusReason.CIRCUIT_BREAKER_3: "Level 3 market-wide circuit breaker (Rule 11.280(a))",
    StatusReason.IPO_NOT_TRADING: "A new issue that is not trading yet (Rule 11.280(g)(7))",
    StatusReason.IPO_DEFERRED: "The IPO is postponed (Rule 11.280(h)(8)(B))",
    StatusReason.IPO_ACCEPTANCE: "Accepting orders for the IPO Auction (Rule 11.350(e)(1))",
    StatusReason.IPO_PRE_LAUNCH: "The IPO's Pre-Launch Period (Rule 11.280(h)(8)(A))",
    StatusReason.HELD: "Held on this exchange until the operator acts",
}
_PRICES: Final = (
    "price", "bid", "ask", "lower", "upper", "previous_close", "reference_price",
    "indicative_price", "book_clearing_price", "collar_reference_price", "lower_collar",
    "upper_collar",
)  # fmt: skip


def price_or_null(price: int) -> str | None:
    return format_price(price) if price else None


_WRITERS: Final[dict[str, Callable[[Any], object]]] = dict.fromkeys(_PRICES, price_or_null)
# Auction Information keeps its zeros, as on the wire.
_INFO_WRITERS: Final[dict[str, Callable[[Any], object]]] = {
    **dict.fromkeys(_PRICES, format_price),
    "scheduled": format_seconds,
}


def event_object(event: Event) -> dict[str, Any]:
    """Plain strings, numbers, booleans and None, ready for any JSON encoder."""
    found: dict[str, Any] = {"at": format_time(event.at), "event": event.NAME}
    if event.symbol:
        found["symbol"] = event.symbol
    source = event.trade if isinstance(event, TradeBreak) else event
    writers = _INFO_WRITERS if isinstance(event, AuctionInfo) else _WRITERS
    for name in source.FIELDS:
        value = getattr(source, name)
        if name in writers:
            found[name] = writers[name](value)
        elif name == "reason":
            if value is not None:
                found[name] = value.value
                found["text"] = TEXT[value] if isinstance(value, Reason) else STATUS_TEXT[value]
        elif name == "venue":
            if value is not None:  # a routed fill, which has no trade here
                found[name], found["trade_id"] = value.value, None
        elif name not in ("at", "symbol"):
            found[name] = value.value if isinstance(value, StrEnum) else value
    return found
