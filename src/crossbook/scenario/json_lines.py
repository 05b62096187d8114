"""Events as lines of JSON, with those of everyday trading spelled out for speed.

The rest follow their layout in `events`. A test holds the two ways to the same text.
"""

from collections.abc import Callable, Iterable
from json.encoder import encode_basestring_ascii as quoted
from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.events.base import Event
from crossbook.engine.events.public import Depth, Quote, Trade
from crossbook.engine.events.reports import Accepted, Canceled, Fill, Replaced
from crossbook.engine.prices import format_price
from crossbook.engine.reasons import TEXT
from crossbook.inputs.values import full_time_text
from crossbook.scenario.event_lines import json_by_layout
from crossbook.scenario.player import Played

_PRICES_KEPT: Final = 4096
_REASONS: Final[dict[str, str]] = {
    reason: f'"reason":"{reason}","text":{quoted(text)}' for reason, text in TEXT.items()
}


def write_json(played: Iterable[Played], write: Callable[[str], object], block_lines: int) -> None:
    """Write the events, so many lines at a time. What came before an error is written too."""
    lines = JsonLines()
    block: list[str] = []
    try:
        for each in played:
            for event in each.events:
                block.append(lines.line(event))
                if len(block) >= block_lines:
                    text = "".join(block)
                    block.clear()
                    write(text)
    finally:
        write("".join(block))


@final
class JsonLines:
    """Each line is `event_object` as `jsontext.encode` gives it."""

    def __init__(self) -> None:
        self._by_layout = json_by_layout().line
        self._prices = {0: "null"}
        # The latest event's time and symbol, which the next is likely to share.
        self._at: i64 = -1
        self._symbol = ""
        self._at_text = self._symbol_text = ""

    def line(self, event: Event) -> str:
        if isinstance(event, Depth):
            return self._depth(event)
        if isinstance(event, Accepted):
            return f'{self._start(event, "accepted")},"id":{quoted(event.id)}}}\n'
        if isinstance(event, Canceled):
            return self._canceled(event)
        if isinstance(event, Quote):
            return self._quote(event)
        if isinstance(event, Fill):
            return self._fill(event)
        if isinstance(event, Trade):
            return self._trade(event)
        if isinstance(event, Replaced):
            return self._replaced(event)
        return self._by_layout(event)

    def _depth(self, depth: Depth) -> str:
        return (
            f'{self._start(depth, "depth")},"buy":{_flag(depth.buy)},'
            f'"price":{self._price(depth.price)},"size":{depth.size},"last":{_flag(depth.last)}}}\n'
        )

    def _canceled(self, canceled: Canceled) -> str:
        return (
            f'{self._start(canceled, "canceled")},"id":{quoted(canceled.id)},'
            f'"qty":{canceled.qty},{_REASONS[canceled.reason]}}}\n'
        )

    def _replaced(self, replaced: Replaced) -> str:
        reason = "" if replaced.reason is None else f",{_REASONS[replaced.reason]}"
        return (
            f'{self._start(replaced, "replaced")},"id":{quoted(replaced.id)},"qty":{replaced.qty},'
            f'"price":{self._price(replaced.price)},"leaves":{replaced.leaves}{reason}}}\n'
        )

    def _quote(self, quote: Quote) -> str:
        return (
            f"{self._start(quote, 'quote')},"
            f'"bid":{self._price(quote.bid)},"bid_size":{quote.bid_size},'
            f'"ask":{self._price(quote.ask)},"ask_size":{quote.ask_size},'
            f'"available":{_flag(quote.available)},"regular":{_flag(quote.regular)}}}\n'
        )

    def _fill(self, fill: Fill) -> str:
        trade_id = str(fill.trade_id) if fill.trade_id else "null"
        venue = "" if fill.venue is None else f',"venue":{quoted(fill.venue)}'
        return (
            f'{self._start(fill, "fill")},"id":{quoted(fill.id)},"qty":{fill.qty},'
            f'"price":{self._price(fill.price)},"leaves":{fill.leaves},"trade_id":{trade_id},'
            f'"liquidity":{quoted(fill.liquidity)},"cross":{_word(fill.cross)},'
            f'"displayed":{_flag(fill.displayed)},"internal":{_flag(fill.internal)},'
            f'"unstable":{_flag(fill.unstable)}{venue}}}\n'
        )

    def _trade(self, trade: Trade) -> str:
        return (
            f'{self._start(trade, "trade")},"trade_id":{trade.trade_id},"qty":{trade.qty},'
            f'"price":{self._price(trade.price)},"cross":{_word(trade.cross)},'
            f'"iso":{_flag(trade.iso)},"regular":{_flag(trade.regular)},'
            f'"odd_lot":{_flag(trade.odd_lot)},"exempt":{_flag(trade.exempt)}}}\n'
        )

    def _start(self, event: Event, name: str) -> str:
        if event.at != self._at:
            self._at, self._at_text = event.at, full_time_text(event.at)
        if event.symbol != self._symbol:
            self._symbol = event.symbol
            self._symbol_text = f',"symbol":{quoted(event.symbol)}' if event.symbol else ""
        return f'{{"at":"{self._at_text}","event":"{name}"{self._symbol_text}'

    def _price(self, price: int) -> str:
        text = self._prices.get(price)
        if text is None:
            if len(self._prices) > _PRICES_KEPT:
                self._prices = {0: "null"}
            text = self._prices[price] = f'"{format_price(price)}"'
        return text


def _flag(value: bool) -> str:
    return "true" if value else "false"


def _word(value: object) -> str:
    return "null" if value is None else quoted(str(value))
