"""What a market looks like, from its feed alone. None stands for what the feed cannot tell."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise

from crossbook.engine.prices import CENT, DOLLAR, on_tick
from crossbook.engine.times import HOUR, MINUTE
from crossbook.marketdata.codes import ODD_LOT, SINGLE_PRICE_CROSS
from crossbook.marketdata.messages import (
    AuctionInformation,
    Message,
    OrderExecuted,
    PriceLevelUpdate,
    SystemEvent,
    TradeReport,
)
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import NewSession, Update
from crossbook.marketdata.view import NO_LEVEL, MarketView, Phase, SymbolView

BUSIEST = 20
SHORTEST_DAY = 3 * HOUR  # a test day's session can last a minute
HALF_HOUR = 30 * MINUTE
LEAST_RETURNS = 120

Table = dict[str, float | None]


class Quotes:
    """One symbol's book in one session, weighted by the time for which it had two sides."""

    def __init__(self, start: int) -> None:
        self.messages = self.changes = self.two_sided_ns = 0
        self.sums: Counter[str] = Counter()
        self.midpoints: list[float | None] = []  # at each minute from the start
        self._start = self._since = start
        self._best = (NO_LEVEL, NO_LEVEL)
        self._levels = 0.0

    def note(self, symbol: SymbolView) -> None:
        self._best, self._levels = symbol.best(), (len(symbol.bids) + len(symbol.asks)) / 2

    def follow(self, symbol: SymbolView, time: int) -> None:
        self.hold_until(time)
        before = self._best
        self.note(symbol)
        self.messages += 1
        self.changes += self._best != before

    def hold_until(self, time: int) -> None:
        span, self._since = time - self._since, time
        (bid, bid_size), (ask, ask_size) = self._best
        midpoint = (bid + ask) / 2 if 0 < bid < ask else None
        while self._start + (len(self.midpoints) + 1) * MINUTE <= time:
            self.midpoints.append(midpoint)
        if midpoint and span:
            self.two_sided_ns += span
            self.sums["ticks"] += span * (ask - bid) / (CENT if bid >= DOLLAR else 1)
            self.sums["bps"] += span * (ask - bid) / midpoint * 10_000
            self.sums["shares"] += span * (bid_size + ask_size) / 2
            self.sums["dollars"] += span * (bid * bid_size + ask * ask_size) / 2 / DOLLAR
            self.sums["levels"] += span * self._levels

    def returns(self) -> list[float]:
        return [math.log(b / a) for a, b in pairwise(self.midpoints) if a and b]


class Session:
    def __init__(self, view: MarketView) -> None:
        self.start = self.end = view.time
        self.is_whole = False
        self.quotes: dict[str, Quotes] = defaultdict(lambda: Quotes(self.start))
        self.level_updates = self.odd_lots = self.between_ticks = self.undisplayed = 0
        self.sizes: Counter[int] = Counter()
        self.volume: Counter[int] = Counter()  # by half hour from the start
        for name, symbol in view.symbols.items():
            self.quotes[name].note(symbol)

    def trade(self, trade: TradeReport | OrderExecuted, symbol: SymbolView) -> None:
        """A trade comes before the end of its event, so the view still has the book that it met."""
        self.sizes[trade.size] += 1
        self.volume[(trade.time - self.start) // HALF_HOUR] += trade.size
        self.odd_lots += bool(trade.flags & ODD_LOT)
        self.between_ticks += not on_tick(trade.price)
        if type(trade) is TradeReport:
            self.undisplayed += trade.price not in symbol.bids and trade.price not in symbol.asks

    def finish(self, time: int, by_the_bell: bool) -> None:
        self.end = time
        self.is_whole = by_the_bell and time - self.start >= SHORTEST_DAY
        for quotes in self.quotes.values():
            quotes.hold_until(time)

    def quoted(self) -> list[Quotes]:
        """Those with two sides for most of the time, the one with most messages first."""
        span = self.end - self.start
        chosen = [each for each in self.quotes.values() if 2 * each.two_sided_ns > span]
        return sorted(chosen, key=lambda each: -each.messages)


class Day:
    """Reads the first feed of a capture, to the end of its first day."""

    def __init__(self, updates: Iterable[Update]) -> None:
        self.view = MarketView()
        self.protocol = 0
        self.sessions: dict[Phase, Session] = {}
        self.crosses: dict[str, Counter[str]] = {"O": Counter(), "C": Counter()}  # by symbol
        self.imbalances: dict[str, list[AuctionInformation]] = defaultdict(list)
        self._session: Session | None = None
        for update in updates:
            self.protocol = self.protocol or update.origin.protocol
            if update.origin.protocol == self.protocol:
                if isinstance(update, NewSession) and self.view.time:
                    break
                self._read(update)
        if self._session is not None:
            self._session.finish(self.view.time, by_the_bell=False)

    def _read(self, update: Update) -> None:
        view, session, phase = self.view, self._session, self.view.session
        symbol = view.apply(update)
        if view.session is not phase:
            if session is not None:
                session.finish(view.time, by_the_bell=type(update) is SystemEvent)
            self._session = None
            if view.session not in self.sessions:
                self._session = self.sessions[view.session] = Session(view)
        elif symbol is None or not isinstance(update, Message):
            return
        elif type(update) is AuctionInformation:
            if update.auction_type == "C":
                self.imbalances[symbol.symbol].append(update)
        elif type(update) is TradeReport and update.flags & SINGLE_PRICE_CROSS:
            auction = symbol.auction
            if auction and auction.auction_type in "OC" and update.time - auction.time < MINUTE:
                self.crosses[auction.auction_type][symbol.symbol] += update.size
        elif session is not None:
            if isinstance(update, (TradeReport, OrderExecuted)):
                session.trade(update, symbol)
            session.level_updates += type(update) is PriceLevelUpdate
            session.quotes[symbol.symbol].follow(symbol, view.time)


def describe(updates: Iterable[Update]) -> dict[Phase, Table]:
    """For the pre-market and regular sessions, if the feed has their start."""
    day, tables = Day(updates), {}
    for phase in (Phase.PRE_MARKET, Phase.REGULAR):
        if (session := day.sessions.get(phase)) is None:
            continue
        measured = _books(session, day.protocol) | _trades(session, day.protocol)
        is_regular = phase is Phase.REGULAR
        whole_day = _whole_day(day, session)
        measured |= whole_day if is_regular and session.is_whole else dict.fromkeys(whole_day)
        closing = _imbalances(day.imbalances.values() if is_regular else ())
        tables[phase] = {
            "Minutes": (session.end - session.start) / MINUTE,
            "Messages that the capture lacks": day.view.lost,
            # After a gap, neither a book nor a count can be trusted.
            **(dict.fromkeys(measured) if day.view.lost else measured),
            **closing,
        }
    return tables


def median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def _ratio(part: float, whole: float, scale: int = 1) -> float | None:
    return scale * part / whole if whole else None


def _books(session: Session, protocol: int) -> Table:
    quoted = session.quoted()
    table: Table = {"Symbols with two sides for most of the time": len(quoted)}
    busiest = quoted[:BUSIEST] if len(quoted) > BUSIEST else []
    for key, name in (
        ("ticks", "Spread, ticks"),
        ("bps", "Spread, basis points"),
        ("shares", "Shares at the best price"),
        ("dollars", "Dollars at the best price"),
        ("levels", "Levels a side"),
    ):
        is_known = key != "levels" or protocol in (Protocol.DEEP, Protocol.DEEP_PLUS)
        for label, symbols in ((name, quoted), (f"{name}: the {BUSIEST} busiest", busiest)):
            means = (each.sums[key] / each.two_sided_ns for each in symbols)
            table[label] = median(means) if is_known else None
    return table


def _trades(session: Session, protocol: int) -> Table:
    count = session.sizes.total()
    with_levels = count if protocol == Protocol.DEEP else 0
    with_depth = count if protocol in (Protocol.DEEP, Protocol.DEEP_PLUS) else 0
    changes = sum(each.changes for each in session.quotes.values())
    return {
        "Trades, besides crosses": count,
        "Level updates for each trade": _ratio(session.level_updates, with_levels),
        "Changes of the best prices or sizes for each trade": _ratio(changes, count),
        "Trade size, median": median(session.sizes.elements()),
        "Trade size, mean": _ratio(session.volume.total(), count),
        "Odd lots, % of trades": _ratio(session.odd_lots, count, 100),
        "Between ticks, % of trades": _ratio(session.between_ticks, count, 100),
        "At no displayed level, % of trades": _ratio(session.undisplayed, with_depth, 100),
    }


def _whole_day(day: Day, session: Session) -> Table:
    last = round((session.end - session.start) / HALF_HOUR) - 1
    table: Table = {
        f"{name} half hour, % of continuous volume": _ratio(
            session.volume[index], session.volume.total(), 100
        )
        for name, index in (("First", 0), ("Middle", last // 2), ("Last", last))
    }
    for name, crosses in (("Opening", day.crosses["O"]), ("Closing", day.crosses["C"])):
        volume = sum(day.view.symbols[symbol].volume for symbol in crosses)
        table[f"{name} cross, % of its symbols' volume"] = _ratio(crosses.total(), volume, 100)
    paths = [each.returns() for each in session.quoted()]
    paths = [path for path in paths if len(path) >= LEAST_RETURNS]
    measures: dict[str, Callable[[list[float]], float | None]] = {
        "Daily volatility of the midpoint, %": lambda path: 100 * math.hypot(*path),
        "One-minute returns: autocorrelation": _autocorrelation,
        "Their sizes: autocorrelation": lambda path: _autocorrelation([abs(r) for r in path]),
    }
    return table | {name: median(map(measure, paths)) for name, measure in measures.items()}


def _autocorrelation(values: Sequence[float]) -> float | None:
    try:
        return statistics.correlation(values[:-1], values[1:])
    except statistics.StatisticsError:  # the price never moved
        return None


def _imbalances(closes: Iterable[list[AuctionInformation]]) -> Table:
    """Auction Information starts at the lock-in. A close that is cut short is left out."""
    first, later, last = [], [], []
    for told in closes:
        shares, due = told[0].imbalance_shares, told[0].time + 5 * MINUTE
        if shares and told[-1].time >= max(due, (told[-1].scheduled - 2) * 10**9):
            first.append(100 * shares / (shares + told[0].paired_shares))
            later.append(100 * next(x for x in told if x.time >= due).imbalance_shares / shares)
            last.append(100 * told[-1].imbalance_shares / shares)
    return {
        "Closing imbalance at the lock-in, % of the heavier side": median(first),
        "The same 5 minutes later, % of the first": median(later),
        "The same at the end, % of the first": median(last),
    }
