"""What the demo shows. Every market figure here was read from the feed."""

import asyncio
import textwrap
from collections import deque
from typing import Final

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from crossbook.engine.prices import format_price
from crossbook.engine.times import MINUTE, SECOND, format_seconds
from crossbook.inputs.calendar import new_york_time
from crossbook.marketdata.codes import SINGLE_PRICE_CROSS
from crossbook.marketdata.messages import AuctionInformation, TradeReport, TradingStatus
from crossbook.marketdata.receiver import Gap, NewSession, Update
from crossbook.marketdata.view import AUCTION_PHASE, MarketView, Phase
from crossbook.tools.columns import columns
from crossbook.tools.feed_screen import screen

_NEWS_ROWS: Final = 4
# The market time between lines of Auction Information, when the output is not a terminal
_LINE_GAPS: Final = {"I": 6 * MINUTE, "V": MINUTE}
_USUAL_LINE_GAP: Final = 5 * MINUTE // 2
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

    def __init__(self, page: str) -> None:
        self._view = MarketView()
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
        self._messages = self._trades = 0
        self._heard = asyncio.Event()
        self._told: dict[str, int] = {}  # the time of each symbol's latest information line
        self._followed = ""
        self._start_price = self._percent_told = 0

    def open(self, fix: str, feed: str) -> None:
        print(f"Crossbook: a trading day, sped up. FIX {fix}, DEEP {feed}")
        if self._live:
            self._live.start()
        else:
            print(self._page, flush=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def say(self, caption: str, follow: str = "") -> None:
        """Until the next caption, each further percent that `follow` moves is reported."""
        self._caption = caption
        self._followed, self._percent_told = follow, 0
        self._start_price = self._midpoint()
        if not self._live:
            print(f"\n{caption}", flush=True)

    def tell(self, time: int, symbol: str, words: str) -> None:
        """A line about the viewer's own orders."""
        self._report(time, symbol, words, "bold magenta")

    async def hear_up_to(self, sequence_number: int) -> None:
        while self._messages < sequence_number:
            self._heard.clear()
            await self._heard.wait()
        self._follow()  # only now is no quote half moved

    def hear(self, update: Update) -> None:
        if isinstance(update, Gap):
            self._messages = update.last
        elif not isinstance(update, NewSession):
            self._messages += 1
        self._heard.set()
        self._trades += isinstance(update, TradeReport)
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
            gap = _LINE_GAPS.get(update.auction_type, _USUAL_LINE_GAP)
            is_last = update.scheduled - update.time // SECOND == 1
            if is_last or update.time // gap > self._told.get(update.symbol, 0) // gap:
                self._told[update.symbol] = update.time
                self._report(update.time, update.symbol, _information(update), "")

    def _midpoint(self) -> int:
        """Of the symbol that is followed, or 0."""
        return self._view.symbols[self._followed].midpoint() if self._followed else 0

    def _follow(self) -> None:
        """By the quote, since a price can run a long way between two trades."""
        start, price = self._start_price, self._midpoint()
        percent = 100 * abs(price - start) / start if start and price else 0
        if int(percent) > self._percent_told:
            self._percent_told = int(percent)
            (bid, _), (ask, _) = self._view.symbols[self._followed].best()
            quote = f"Bid {format_price(bid)}, ask {format_price(ask)}"
            move = f"{'up' if price > start else 'down'} {percent:.1f}%"
            self._report(self._view.time, self._followed, f"{quote}: {move}", "yellow")

    def refresh(self) -> None:
        if self._live and self._view.time:
            self._live.update(self._frame(), refresh=True)

    def summary(self, fills: list[str]) -> None:
        heading = ["Time", "Symbol", "Auction", "Shares", "Price"]
        print("\nThe day's auctions, as the feed printed them:")
        print(textwrap.indent("\n".join(columns([heading, *self._crosses], "<<<>>")), "  "))
        print("\nYour fills, as FIX reported them:")
        print(textwrap.indent("\n".join(fills), "  "))
        print(f"\n{self._traffic()}.")
        print("\nTo trade against this market yourself, at any hour:")
        print("  crossbook serve --market --clock 15:45:00")

    def _report(self, time: int, symbol: str, words: str, style: str) -> None:
        line = f"  {_clock(time)}  {symbol:<6} {words}"
        self._news.append(Text(line, style))
        if not self._live:
            print(line, flush=True)

    def _traffic(self) -> str:
        return f"{self._trades:,} trades, in {self._messages:,} DEEP messages over UDP"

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
