"""python -m benchmarks.fidelity CAPTURE ...: how much of a capture comes back when it is played.

Both the capture and what comes back are held in memory, so give it an extract and not a whole day.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import closing
from pathlib import Path

from benchmarks.servers import scratch
from benchmarks.simulated import simulate
from crossbook.engine.times import SECOND
from crossbook.inputs.errors import BadInput
from crossbook.marketdata import messages
from crossbook.marketdata.codes import SINGLE_PRICE_CROSS
from crossbook.marketdata.pcap import read_updates
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.transport import FeedError
from crossbook.marketdata.view import NO_LEVEL, MarketView
from crossbook.simulation.history.recording import Recording

# The feed that a capture is compared with
FEEDS = {
    Protocol.DEEP_PLUS: "deep",
    Protocol.DEEP: "deep",
    Protocol.TOPS: "tops",
    Protocol.TOPS_1_5: "tops",
}
KINDS = (
    "Level updates",
    "Quotes",
    "Trades",
    "Trades at a displayed price",
    "Crosses",
    "Official prices",
    "Auction Information",
    "Its paired shares",
    "Its imbalance",
    "Its reference price",
)


class Feed:
    """What one feed of a capture said. An update that changes nothing is left out."""

    def __init__(self, capture: Path, protocol: int) -> None:
        self.said: dict[str, dict[str, list[Hashable]]] = {
            kind: defaultdict(list) for kind in KINDS
        }
        self._view = MarketView()
        self._standing: dict[Hashable, Hashable] = {}
        for update in read_updates(capture):
            if update.origin.protocol == protocol:
                self._view.apply(update)
                if isinstance(update, messages.SymbolMessage):
                    for kind, fact in self._facts(update):
                        self.said[kind][update.symbol].append(fact)

    def books(self) -> dict[str, object]:
        """Those that are not empty at the end."""
        return {
            name: (symbol.bids, symbol.asks, symbol.best())
            for name, symbol in self._view.symbols.items()
            if symbol.best() != (NO_LEVEL, NO_LEVEL)
        }

    def _is_news(self, key: Hashable, value: Hashable, empty: Hashable) -> bool:
        before, self._standing[key] = self._standing.get(key, empty), value
        return value != before

    def _facts(self, message: messages.SymbolMessage) -> Iterator[tuple[str, Hashable]]:
        if type(message) is messages.PriceLevelUpdate:
            if self._is_news((message.symbol, message.side, message.price), message.size, 0):
                yield "Level updates", (message.side, message.price, message.size)
        elif type(message) is messages.QuoteUpdate:
            quote = (message.bid, message.bid_size, message.ask, message.ask_size)
            if self._is_news(message.symbol, quote, (0, 0, 0, 0)):
                yield "Quotes", quote
        elif isinstance(message, (messages.TradeReport, messages.OrderExecuted)):
            sale, book = (message.price, message.size), self._view.symbols[message.symbol]
            if message.flags & SINGLE_PRICE_CROSS:
                yield "Crosses", sale
                return
            yield "Trades", sale
            if message.price in (*book.bids, *book.asks, *(price for price, _ in book.best())):
                yield "Trades at a displayed price", sale
        elif type(message) is messages.OfficialPrice:
            yield "Official prices", (message.price_type, message.price)
        elif type(message) is messages.AuctionInformation:
            when = (message.time // SECOND, message.auction_type)
            imbalance = (message.imbalance_shares, message.imbalance_side)
            paired, reference = message.paired_shares, message.reference_price
            yield "Auction Information", (when, paired, imbalance, reference)
            yield "Its paired shares", (when, paired)
            yield "Its imbalance", (when, imbalance)
            yield "Its reference price", (when, reference)


def in_order(recorded: Sequence[Hashable], played: Sequence[Hashable]) -> int:
    """The length of the longest common subsequence, with a bit for each recorded item.

    difflib does not find the longest, and takes minutes over a quote that flickers.
    """
    if recorded == played:
        return len(recorded)
    places: dict[Hashable, int] = defaultdict(int)
    for index, item in enumerate(recorded):
        places[item] |= 1 << index
    unmatched = every = (1 << len(recorded)) - 1
    for item in played:
        found = unmatched & places.get(item, 0)
        unmatched = ((unmatched + found) | (unmatched - found)) & every
    return len(recorded) - unmatched.bit_count()


def compare(recorded: Feed, played: Feed) -> Iterator[str]:
    yield "| | Recorded | Back in order | Share | Back in any order | Extra |"
    yield "|---|--:|--:|--:|--:|--:|"
    for kind in KINDS:
        ours, theirs = played.said[kind], recorded.said[kind]
        pairs = [(theirs[symbol], ours[symbol]) for symbol in {*ours, *theirs}]
        total, given = (sum(map(len, side.values())) for side in (theirs, ours))
        if total or given:
            ordered = sum(in_order(*pair) for pair in pairs)
            back = sum((Counter(a) & Counter(b)).total() for a, b in pairs)
            # Rounded down, so that only all of them is 100%.
            share = f"{10_000 * ordered // total / 100:g}%" if total else "-"
            yield f"| {kind} | {total:,} | {ordered:,} | {share} | {back:,} | {given - back:,} |"
    wanted, got = recorded.books(), played.books()
    names = sorted({*wanted, *got})
    differing = [name for name in names if wanted.get(name) != got.get(name)]
    yield f"\nFinal books that are not empty: {len(names):,}. Of them, {len(differing):,} differ."
    if differing:
        yield f"The first are {', '.join(differing[:8])}."


def report(capture: Path) -> Iterator[str]:
    with closing(Recording(str(capture))) as recording:
        protocol = recording.protocol
    feed = FEEDS[protocol]
    with scratch() as folder:
        output = Path(folder, "played.pcap")
        simulate("--history", capture, "--pcap", output, "--feed", feed)
        played = Feed(output, Protocol[feed.upper()])
    yield from compare(Feed(capture, protocol), played)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.fidelity")
    parser.add_argument("captures", nargs="+", type=Path, metavar="CAPTURE")
    for capture in parser.parse_args().captures:
        try:
            print(f"## {capture.name}\n", *report(capture), "", sep="\n", flush=True)
        except BadInput as error:
            raise SystemExit(str(error)) from None
        except (OSError, FeedError) as error:
            raise SystemExit(f"{capture}: {getattr(error, 'strerror', None) or error}") from None


if __name__ == "__main__":
    main()
