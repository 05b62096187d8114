"""A replay told for a person: each command, then what came of it."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Final

from crossbook.engine.commands.operator import ListSymbol, Wait
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import AuctionInfo, Depth, Quote, Status
from crossbook.engine.events.reports import Accepted
from crossbook.engine.times import Day
from crossbook.inputs.values import time_text
from crossbook.scenario.commands import command_object
from crossbook.scenario.events import event_object
from crossbook.scenario.player import Played
from crossbook.scenario.wording import describe_command, describe_event, printable

_BOLD, _RED, _GREEN, _YELLOW, _CYAN = 1, 31, 32, 33, 36  # ANSI codes
_COLOURS: Final = {
    "trade": _GREEN,
    "official_price": _GREEN,
    "auction_info": _CYAN,
    "status": _YELLOW,
    "rejected": _RED,
    "cancel_rejected": _RED,
    "command_rejected": _RED,
}


def _day_heading(day: Day) -> str:
    kind = ", no trading" if not day.trading else ", early close" if day.early_close else ""
    return f"{date.fromisoformat(day.date):%A} {day.date}{kind}"


class Account:
    """Auction Information and quotes are told when they change."""

    def __init__(self, colour: bool) -> None:
        self._colour = colour
        self._day: Day | None = None
        self._at = -1
        self._no_time = ""  # as wide as the time, for further lines of the same instant
        self._told: dict[tuple[str, str], str] = {}  # by symbol and kind of event
        self._repeats = 0

    def tell(self, replay: Iterable[Played]) -> Iterator[str]:
        for played in replay:
            yield from self._tell(played)
        if self._day is None:
            yield "The scenario has no commands."
        if self._repeats:
            yield f"\nUnchanged Auction Information is left out ({self._repeats:,} messages)."

    def _tell(self, played: Played) -> Iterator[str]:
        if played.day is not self._day:
            gap = "\n" if self._day else ""
            yield gap + self._style(_day_heading(played.day), _BOLD)
            self._day, self._at, self._told = played.day, -1, {}
        if played.command and type(played.command) not in (ListSymbol, Wait):
            command = command_object(played.command)
            symbol = command.get("symbol", played.events[0].symbol if "id" in command else "")
            text = self._style(f"> {describe_command(command)}", _BOLD)
            yield self._line(played.at, str(symbol), text)
        for event in played.events:
            if told := self._news(event):
                text = self._style(f"  {told}", _COLOURS.get(event.NAME))
                yield self._line(event.at, event.symbol, text)

    def _news(self, event: Event) -> str | None:
        if isinstance(event, (Accepted, Depth)):
            return None
        text = describe_event(event_object(event))
        if isinstance(event, Status):
            self._told.pop((event.symbol, AuctionInfo.NAME), None)
        elif text and isinstance(event, AuctionInfo | Quote):
            key = (event.symbol, event.NAME)
            empty = isinstance(event, Quote) and not event.bid and not event.ask
            if text == self._told.get(key, text if empty else None):
                self._repeats += isinstance(event, AuctionInfo)
                return None
            self._told[key] = text
        return text

    def _line(self, at: int, symbol: str, text: str) -> str:
        time = self._no_time
        if at != self._at:
            time = time_text(at)
            self._at, self._no_time = at, " " * len(time)
        return f"{time}  {printable(symbol):<8} {text}"

    def _style(self, text: str, code: int | None) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self._colour and code else text
