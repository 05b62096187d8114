"""The fields of each kind of event, which its object, its JSON line and its table all follow."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from functools import lru_cache
from operator import attrgetter
from typing import Any, Final, NamedTuple

from crossbook.engine.events.base import Event
from crossbook.engine.events.public import AuctionInfo, Status, Trade
from crossbook.engine.events.reports import Fill
from crossbook.engine.prices import format_price
from crossbook.engine.reasons import TEXT
from crossbook.engine.terms import StatusReason
from crossbook.engine.times import format_seconds
from crossbook.inputs.values import full_time_text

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


class Field(NamedTuple):
    name: str
    attribute: str  # of the event, with dots as for `attrgetter`
    write: Callable[[Any], object]  # from the attribute alone, so its results can be kept
    optional: bool = False  # an object leaves it out, where another field would be null


@lru_cache(maxsize=4096)
def price_or_null(price: int) -> str | None:
    return format_price(price) if price else None


def _plain(value: object) -> object:
    return str(value) if isinstance(value, StrEnum) else value


def _plain_or_null(value: object) -> object:
    return _plain(value) or None


_FIRST: Final = (
    Field("at", "at", full_time_text),
    Field("event", "NAME", _plain),
    Field("symbol", "symbol", _plain_or_null, optional=True),
)


def _own_fields(kind: type[Event]) -> Iterator[Field]:
    for name in kind.FIELDS:
        if name in _PRICES:
            # Auction Information keeps its zeros, as on the wire.
            yield Field(name, name, format_price if kind is AuctionInfo else price_or_null)
        elif name == "trade":
            for field in _own_fields(Trade):
                yield field._replace(attribute=f"trade.{field.attribute}")
        elif name == "scheduled":
            yield Field(name, name, format_seconds)
        elif name == "reason":
            yield Field(name, name, _plain, optional=True)
            yield Field("text", name, (STATUS_TEXT if kind is Status else TEXT).get, optional=True)
        elif name == "trade_id" and kind is Fill:
            yield Field(name, name, _plain_or_null)  # a routed fill has no trade here
        elif name not in ("at", "symbol"):
            yield Field(name, name, _plain, optional=name == "venue")


class Layout(NamedTuple):
    fields: tuple[Field, ...]
    read: Callable[[Event], tuple[Any, ...]]  # the attributes of them all, in one call


_LAYOUTS: Final[dict[type[Event], Layout]] = {}


def layout_of(kind: type[Event]) -> Layout:
    if kind not in _LAYOUTS:
        fields = (*_FIRST, *_own_fields(kind))
        _LAYOUTS[kind] = Layout(fields, attrgetter(*[field.attribute for field in fields]))
    return _LAYOUTS[kind]


def event_object(event: Event) -> dict[str, Any]:
    """Plain strings, numbers, booleans and None, ready for any JSON encoder."""
    fields, read = layout_of(type(event))
    found: dict[str, Any] = {}
    for (name, _, write, optional), attribute in zip(fields, read(event), strict=True):
        value = write(attribute)
        if value is not None or not optional:
            found[name] = value
    return found
