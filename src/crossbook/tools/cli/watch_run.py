"""What `crossbook watch` does once its options are read."""

import asyncio
import sys
from collections.abc import Coroutine
from contextlib import AsyncExitStack
from itertools import product
from pathlib import Path
from typing import Final, NamedTuple

import msgspec
from msgspec.structs import astuple
from rich.console import Console
from rich.live import Live

from crossbook.engine.prices import format_price
from crossbook.engine.times import SECOND
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.capture import STANDARD_INPUT
from crossbook.marketdata.messages import DEEP_PLUS_LAYOUTS, SYMBOL_AT, SYMBOL_END, SystemEvent
from crossbook.marketdata.protocols import NAMES, Protocol
from crossbook.marketdata.receiver import Gap, NewSession, Update
from crossbook.marketdata.subscriber import Source, Subscriber
from crossbook.marketdata.transport import FEEDS, PROTOCOLS, Feed, FeedError
from crossbook.marketdata.view import MarketView
from crossbook.tools.cli.watch_pipe import batches_of
from crossbook.tools.feed_screen import line, screen

REFRESH_SECONDS: Final = 0.2
QUIET_SECONDS: Final = 3.0
LONGEST_PAUSE_SECONDS: Final = 1.0  # in playing a capture
UPDATES_PER_TURN: Final = 1000
SCREEN_FRAME_ROWS: Final = 12
PRICE_ENDINGS: Final = ("price", "collar", "bid", "ask", "close")
FIELDS: Final = {layout.kind: layout.names for layout in DEEP_PLUS_LAYOUTS.values()}
PRICES: Final = {
    kind: [name for name in names if name.endswith(PRICE_ENDINGS)] for kind, names in FIELDS.items()
}
IDS: Final = {
    kind: [name for name in names if name.endswith("_id")] for kind, names in FIELDS.items()
}


class Addresses(NamedTuple):
    configs: list[Path]
    listen: list[str]
    gap_fill: list[str]
    interface: str


class Display:
    """Shows one feed: as a screen that is redrawn if `live`, else as lines."""

    def __init__(self, asked: Protocol | None, symbols: list[str], json: bool, live: bool) -> None:
        self.asked = asked
        self.passed_over: set[int] = set()
        self._shown = 0
        self.heard = False
        self.subscriber: Subscriber | None = None
        self._symbols = {name.strip().upper() for names in symbols for name in names.split(",")}
        self._render = json_line if json else line
        self._view = MarketView() if live else None

    def spellings(self) -> set[str]:
        """The chosen symbols in every mix of cases, since a capture's filter is exact."""
        return {
            "".join(letters)
            for name in self._symbols
            # One letter too many is enough to match nothing.
            for letters in product(*[{c, c.lower()} for c in name[: SYMBOL_END - SYMBOL_AT + 1]])
        }

    def add(self, update: Update) -> None:
        if update.origin.protocol != self._shown and not self._turn_to(update.origin.protocol):
            return
        self.heard = True
        if (
            self._symbols
            and not isinstance(update, (NewSession, Gap, SystemEvent))
            and update.symbol.upper() not in self._symbols
        ):
            return
        if self._view is None:
            sys.stdout.write(self._render(update) + "\n")
        else:
            self._view.apply(update)

    def _turn_to(self, protocol: int) -> bool:
        """The first feed that fits is shown, but TOPS 1.5 and DEEP+ give way to the venue's own."""
        kind = Protocol.TOPS if protocol == Protocol.TOPS_1_5 else protocol
        free = not self._shown or (protocol in PROTOCOLS and self._shown not in PROTOCOLS)
        if not free or self.asked not in (None, kind):
            self.passed_over.add(protocol)
            return False
        self._shown = protocol
        if self._view is not None:
            self._view = MarketView()
        return True

    async def show(self, run: Coroutine[None, None, None], seconds: float | None) -> None:
        """Keep the output fresh until `run` ends or the time is up."""
        clock = asyncio.get_running_loop().time
        end = clock() + (seconds or float("inf"))
        task = asyncio.create_task(run)
        live = Live(console=Console(), auto_refresh=False)
        try:
            while not task.done() and clock() < end:
                await asyncio.wait([task], timeout=min(REFRESH_SECONDS, end - clock()))
                self._refresh(live)
            if task.done():
                task.result()
        finally:
            task.cancel()
            live.stop()

    def _refresh(self, live: Live) -> None:
        view = self._view
        if view is None:
            sys.stdout.flush()
        elif self.heard:
            if self.subscriber is not None:
                view.time = max(view.time, self.subscriber.market_time)
            live.start()
            live.update(
                screen(view, view.time, live.console.height - SCREEN_FRAME_ROWS), refresh=True
            )


async def follow(addresses: Addresses, feed: Feed, from_start: bool, display: Display) -> None:
    sources, interface = _sources(addresses, feed)

    def say_if_quiet() -> None:
        if not display.heard:
            where = ", ".join(address for source in sources for address in source.lines)
            hint = f"Nothing heard on {where} yet. Is `crossbook serve` sending there?"
            print(hint, file=sys.stderr)

    async with AsyncExitStack() as stack:
        try:
            display.subscriber = Subscriber(*sources, from_start=from_start, interface=interface)
            await stack.enter_async_context(display.subscriber)
        except (ValueError, OSError) as error:
            raise BadInput(str(error)) from None
        asyncio.get_running_loop().call_later(QUIET_SECONDS, say_if_quiet)
        async for update in display.subscriber:
            display.add(update)


def _sources(addresses: Addresses, feed: Feed) -> tuple[list[Source], str]:
    """And the interface."""
    if addresses.listen:
        return [Source(addresses.listen, addresses.gap_fill)], addresses.interface
    from crossbook.venue.settings import load_settings

    paths: list[Path | None] = [*addresses.configs] or [None]
    files = [load_settings(path) for path in paths]
    sources: dict[int, Source] = {}
    for settings in files:
        lines, cluster = settings.feed.destinations(feed), settings.cluster
        for each in cluster.partitions:
            channel = cluster.channel_of(each.name)
            servers = getattr(each, f"{FEEDS[feed].key}_gap_fill")
            if each.name == cluster.partition:
                sources[channel] = Source(lines, servers or settings.feed.gap_fill(feed), channel)
            else:  # on the same lines, unless a file of its own says otherwise
                sources.setdefault(channel, Source(lines, servers, channel))
    plain = [settings.feed for settings in files if not settings.cluster.partitions]
    for one in plain:  # files with one channel are a primary's and its standbys'
        known = sources.get(one.channel, Source(()))
        sources[one.channel] = Source(
            list(dict.fromkeys([*known.lines, *one.destinations(feed)])),
            [*known.servers, one.gap_fill(feed)],
            one.channel if len(files) > 1 else None,
        )
    return list(sources.values()), addresses.interface or files[0].feed.interface


async def play(source: str, speed: float | None, display: Display) -> None:
    name = "standard input" if source == STANDARD_INPUT else source
    latest = work = 0
    owed = 0.0
    try:
        async for _, updates in batches_of(source, display.spellings()):
            for update in updates:
                if speed and not isinstance(update, NewSession | Gap) and update.time > latest:
                    owed += (update.time - (latest or update.time)) / SECOND / speed
                    latest = update.time
                if owed > 0.01:
                    await asyncio.sleep(min(owed, LONGEST_PAUSE_SECONDS))
                    owed = 0.0
                display.add(update)
            work += 1 + len(updates)
            if work >= UPDATES_PER_TURN:
                await asyncio.sleep(0)
                work = 0
    except FeedError as error:
        raise BadInput(f"{name}: {error}") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BadInput(f"{name}: {error.strerror}") from None
    if not display.heard:
        wanted = NAMES[display.asked] if display.asked else "TOPS, DEEP or DEEP+"
        others = " and ".join(NAMES[protocol] for protocol in sorted(display.passed_over))
        raise BadInput(f"{name}: it holds no {wanted} packets" + (others and f", only {others}"))


def json_line(update: Update) -> str:
    protocol, channel, session = update.origin
    fields: dict[str, object] = {
        "type": type(update).__name__,
        "feed": NAMES[protocol],
        "channel": channel,
        "session": session,
    }
    if isinstance(update, Gap):
        fields |= {"first": update.first, "last": update.last}
    elif not isinstance(update, NewSession):
        fields["sequence"] = update.sequence
        kind = type(update)
        fields.update(zip(FIELDS[kind], astuple(update), strict=False))  # less origin and sequence
        for name in PRICES[kind]:
            fields[name] = _decimal(getattr(update, name))
        for name in IDS[kind] if protocol == Protocol.DEEP_PLUS else ():
            fields[name] = str(fields[name])  # they pass 2^53, where JavaScript starts to round
    return msgspec.json.encode(fields).decode()


def _decimal(price: int) -> str:
    return format_price(price) if price >= 0 else "-" + format_price(-price)
