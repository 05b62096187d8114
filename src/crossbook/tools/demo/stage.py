"""What the demo shows. Every market figure here was read from the feed."""

import textwrap
from collections import deque
from typing import Final

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from crossbook.engine.prices import format_price
from crossbook.engine.times import format_seconds
from crossbook.inputs.calendar import new_york_time
from crossbook.marketdata.codes import SINGLE_PRICE_CROSS
from crossbook.marketdata.messages import AuctionInformation, TradeReport, TradingStatus
from crossbook.marketdata.receiver import Update
from crossbook.marketdata.view import AUCTION_PHASE, MarketView, Phase
from crossbook.tools.columns import columns
from crossbook.tools.demo.members import Desk
from crossbook.tools.feed_screen import screen

_NEWS_ROWS: Final = 4
_FRAMES_BETWEEN_LINES: Final = 15  # of Auction Information, when the output is not a terminal
_NAMES: Final = {
    Phase.OPENING_AUCTION: "Opening Auction",
    Phase.CLOSING_AUCTION: "Closing Auction",
    Phase.IPO_AUCTION: "IPO Auction",
    Phase.HALT_AUCTION: "Halt Auction",
    Phase.VOLATILITY_AUCTION: "Volatility Auction",
}
_IMBALANCES: Final = {"B": "buy", "S": "sell"}


class Stage:
    """A screen that is redrawn on a terminal, and plain lines anywhere else."""

    def __init__(self, desks: list[Desk], page: str) -> None:
        self._view = MarketView()
        self._desks = desks
        self._page = f"The live auction page: {page}"
        self._console = Console(markup=False, highlight=False, emoji=False)
        self._live: Live | None = None
        if self._console.is_interactive:
            self._live = Live(
                console=self._console, auto_refresh=False, transient=True, vertical_overflow="crop"
            )
        self._caption = ""
        self._news: deque[Text] = deque(maxlen=_NEWS_ROWS)
        self._crosses: list[list[str]] = []
        self._messages = self._frames = 0
        self._told: dict[str, int] = {}  # the frame of each symbol's latest information line

    def open(self, fix: str, feed: str) -> None:
        print(f"Crossbook: a trading day, sped up. FIX {fix}, DEEP {feed}")
        if self._live:
            self._live.start()
        else:
            print(self._page, flush=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def say(self, caption: str) -> None:
        self._caption = caption
        if not self._live:
            print(f"\n{caption}", flush=True)

    def hear(self, update: Update) -> None:
        self._messages += 1
        symbol = self._view.apply(update)
        if isinstance(update, TradeReport) and update.flags & SINGLE_PRICE_CROSS and symbol:
            name = _name(symbol.auction) if symbol.auction else "Opening Process"
            shares, price = f"{update.size:,}", format_price(update.price)
            self._crosses.append([_clock(update.time), update.symbol, name, shares, price])
            self._report(update.time, update.symbol, f"{name} matched {shares} at {price}", "green")
            self._told.pop(update.symbol, None)
        elif isinstance(update, TradingStatus) and update.status == "P":
            self._report(update.time, update.symbol, "Trading is paused", "yellow")
        elif isinstance(update, AuctionInformation) and not self._live:
            told = self._told.get(update.symbol)
            if told is None or self._frames - told >= _FRAMES_BETWEEN_LINES:
                self._told[update.symbol] = self._frames
                self._report(update.time, update.symbol, _information(update), "")

    @property
    def heard_the_close(self) -> bool:
        return all(each.official_close for each in self._view.symbols.values() if each.directory)

    def refresh(self) -> None:
        self._frames += 1
        if self._live and self._view.time:
            self._live.update(self._frame(), refresh=True)

    def summary(self) -> None:
        heading = ["Time", "Symbol", "Auction", "Shares", "Price"]
        print("\nThe day's auctions, as the feed printed them:")
        print(textwrap.indent("\n".join(columns([heading, *self._crosses], "<<<>>")), "  "))
        print(f"\n{self._traffic()}.")
        print("\nTo trade on a venue of your own, at any hour: crossbook serve --clock 09:27:00")

    def _report(self, time: int, symbol: str, words: str, style: str) -> None:
        line = f"  {_clock(time)}  {symbol:<6} {words}"
        self._news.append(Text(line, style))
        if not self._live:
            print(line, flush=True)

    def _traffic(self) -> str:
        orders = sum(desk.reports["accepted"] for desk in self._desks)
        fills = sum(desk.reports["fill"] for desk in self._desks)
        return (
            f"{len(self._desks)} members over FIX: {orders:,} orders, {fills:,} fills. "
            f"DEEP over UDP: {self._messages:,} messages"
        )

    def _frame(self) -> RenderableType:
        return Group(
            Text(self._page),
            Text(f"\n{self._caption}", "bold"),
            screen(self._view, self._view.time),
            Text(self._traffic(), "dim"),
            *reversed(self._news),
        )


def _clock(unix_ns: int) -> str:
    return format_seconds(new_york_time(unix_ns)[1])


def _name(information: AuctionInformation) -> str:
    return _NAMES[AUCTION_PHASE[information.auction_type]]


def _information(information: AuctionInformation) -> str:
    side = _IMBALANCES.get(information.imbalance_side)
    imbalance = f"{information.imbalance_shares:,} more to {side}" if side else "no imbalance"
    if not information.paired_shares:
        return f"{_name(information)}: nothing paired yet, {imbalance}"
    return (
        f"{_name(information)}: indicative {format_price(information.indicative_price)}, "
        f"{information.paired_shares:,} paired, {imbalance}"
    )
