"""A whole day in a screenful: its auctions and halts, and each symbol's prices and volume."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Final

from crossbook.engine.events.base import Event
from crossbook.engine.events.public import Listed, Status, Trade
from crossbook.engine.events.reports import CancelRejected, CommandRejected, Fill, Rejected
from crossbook.engine.prices import format_price
from crossbook.engine.terms import Auction
from crossbook.engine.times import format_seconds
from crossbook.scenario.events import event_object
from crossbook.scenario.player import Played
from crossbook.scenario.wording import describe_event, printable
from crossbook.simulation.orders import is_own
from crossbook.tools.columns import columns

_MOST_ROWS: Final = 30


def _is_news(event: Event) -> bool:
    if isinstance(event, Fill):
        return not is_own(event.id)
    return isinstance(event, (Status, Rejected, CancelRejected, CommandRejected))


class _Figures:
    def __init__(self, trade: Trade) -> None:
        self.first = self.high = self.low = self.last = trade.price
        self.trades = self.shares = self.in_the_close = 0

    def add(self, trade: Trade) -> None:
        self.high, self.low = max(self.high, trade.price), min(self.low, trade.price)
        self.last = trade.price
        self.trades += 1
        self.shares += trade.qty
        self.in_the_close += trade.qty if trade.cross is Auction.CLOSING else 0

    def row(self) -> list[str]:
        prices = map(format_price, (self.first, self.high, self.low, self.last))
        close = f"{self.in_the_close / self.shares:.1%}" if self.in_the_close else "-"
        return [*prices, f"{self.trades:,}", f"{self.shares:,}", close]


class DaySummary:
    def __init__(self, played: Iterable[Played]) -> None:
        self._date = ""
        self.commands = self._events = self._untold = 0
        self._listed: set[str] = set()
        self._figures: dict[str, _Figures] = {}
        self._news: list[list[str]] = []
        for each in played:
            self._date = each.day.date
            self.commands += each.command is not None
            self._events += len(each.events)
            for event in each.events:
                if isinstance(event, Trade):
                    self._add_trade(event)
                elif isinstance(event, Listed):
                    self._listed.add(event.symbol)
                elif _is_news(event):
                    self._tell(event)

    def _add_trade(self, trade: Trade) -> None:
        if trade.symbol not in self._figures:
            self._figures[trade.symbol] = _Figures(trade)
        self._figures[trade.symbol].add(trade)
        if trade.cross is not None:
            self._tell(trade)

    def _tell(self, event: Event) -> None:
        if len(self._news) == _MOST_ROWS:
            self._untold += 1
        else:
            words = describe_event(event_object(event)) or ""
            self._news.append([format_seconds(event.at), printable(event.symbol), words])

    def lines(self, origin: str) -> Iterator[str]:
        if not self._date:
            yield "Nothing happened."
            return
        yield f"{date.fromisoformat(self._date):%A} {self._date}, {printable(origin)}"
        if self._news:
            yield ""
            yield from columns(self._news, "<<<")
        if self._untold:
            yield f"and {self._untold:,} more"
        busiest = sorted(self._figures.items(), key=lambda item: -item[1].shares)[:_MOST_ROWS]
        if busiest:
            heading = ["Symbol", "First", "High", "Low", "Last", "Trades", "Shares", "In the close"]
            rows = sorted([printable(symbol), *figures.row()] for symbol, figures in busiest)
            yield ""
            yield from columns([heading, *rows], "<>>>>>>>")
        if len(busiest) < len(self._figures):
            yield f"These are the busiest of {len(self._figures):,} symbols that traded."
        trades = sum(figures.trades for figures in self._figures.values())
        yield (
            f"\nSymbols: {len(self._listed):,}. Commands: {self.commands:,}. "
            f"Events: {self._events:,}. Trades: {trades:,}."
        )
        yield "For every event, add --json, --account, --tables DIR or --pcap FILE."
