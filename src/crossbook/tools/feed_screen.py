"""The feeds for a person: a screen of the whole market, or a line for each message."""

from heapq import nsmallest
from typing import Final

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from crossbook.engine.prices import format_price
from crossbook.engine.times import SECOND, format_seconds, format_time
from crossbook.inputs.calendar import new_york_time
from crossbook.marketdata import codes, messages
from crossbook.marketdata.messages import AuctionInformation
from crossbook.marketdata.protocols import NAMES
from crossbook.marketdata.receiver import Gap, NewSession, Update
from crossbook.marketdata.view import AUCTION_PHASE, STATUS_PHASE, MarketView, Phase, SymbolView

NOTHING: Final = "-"
SIDES: Final = {"B": "buy", "S": "sell"}
SIDE_STYLES: Final = {"B": "green", "S": "red"}
RETAIL_SIDES: Final = {"A": "buy", "B": "sell", "C": "both"}
BELLS: Final = {
    "O": "start of messages",
    "S": "pre-market session",
    "R": "regular session",
    "M": "post-market session",
    "E": "market closed",
    "C": "end of messages",
}
SALE_FLAGS: Final = {
    codes.SINGLE_PRICE_CROSS: "cross",
    codes.SWEEP: "sweep",
    codes.EXTENDED_HOURS: "extended hours",
    codes.ODD_LOT: "odd lot",
}


def screen(view: MarketView, now_ns: int, rows: int = 20) -> RenderableType:
    """Running auctions, soonest first, then quotes. `now_ns` is market time, as Unix time."""
    date, at = new_york_time(now_ns)
    title = Text.assemble(
        (f"{date} {format_seconds(at)}", "bold"), " New York   ", _phase(view.session)
    )
    if view.lost:
        title.append(f"   {view.lost:,} messages lost", "bold red")
    running = [info for s in view.symbols.values() if (info := view.running_auction(s))]
    auctions = nsmallest(max(rows // 2, 1), running, key=lambda a: (a.scheduled, a.symbol))
    symbols = nsmallest(
        max(rows - len(auctions), 1),
        view.symbols.values(),
        key=lambda s: (-s.volume, s.directory is None, s.symbol),
    )
    parts: list[RenderableType] = [title]
    if auctions:
        parts.append(_auctions(auctions, len(running), now_ns))
    parts.append(_quotes(view, sorted(symbols, key=lambda s: s.symbol)))
    return Group(*parts)


def _table(words: tuple[str, ...], figures: tuple[str, ...], shown: int, total: int) -> Table:
    caption = f"{shown:,} of {total:,}" if shown < total else None
    table = Table(
        box=box.SIMPLE_HEAD,
        header_style="dim",
        caption=caption,
        pad_edge=False,
        padding=(0, 1, 0, 0),
    )
    for heading in words + figures:
        table.add_column(heading, justify="left" if heading in words else "right", overflow="fold")
    return table


def _auctions(auctions: list[AuctionInformation], total: int, now_ns: int) -> Table:
    figures = ("Match in", "Indicative", "Paired", "Imbalance", "Collars")
    table = _table(("Symbol", "Auction"), figures, len(auctions), total)
    for info in auctions:
        left = max(info.scheduled - now_ns // SECOND, 0)
        extension = f" +{info.extension}" if info.extension else ""
        table.add_row(
            Text(_printable(info.symbol), "bold"),
            Text(_auction_name(info).removesuffix(" auction") + extension, "cyan"),
            f"{left // 60}:{left % 60:02}" if info.scheduled else NOTHING,
            Text(_price(info.indicative_price), "bold"),
            f"{info.paired_shares:,}",
            Text(_imbalance(info), SIDE_STYLES.get(info.imbalance_side, "")),
            _collars(info),
        )
    return table


def _quotes(view: MarketView, symbols: list[SymbolView]) -> Table:
    figures = ("Bid", "Ask", "Last", "Volume", "Official")
    retail = any(symbol.retail_liquidity for symbol in symbols)  # a column only while it is of use
    table = _table(
        ("Symbol", "Phase"), figures + ("Retail",) * retail, len(symbols), len(view.symbols)
    )
    for symbol in symbols:
        bid, ask = symbol.best()
        table.add_row(
            Text(_printable(symbol.symbol), "bold"),
            _phase(view.phase(symbol), short=True),
            Text(_level(*bid), "green"),
            Text(_level(*ask), "red"),
            _price(symbol.sales[0].price if symbol.sales else 0),
            f"{symbol.volume:,}",
            _price(symbol.official_close or symbol.official_open),
            *[RETAIL_SIDES.get(symbol.retail_liquidity, NOTHING)] * retail,
        )
    return table


def line(update: Update) -> str:
    """One update in words, behind its New York time and its symbol."""
    if isinstance(update, NewSession | Gap):
        protocol, channel, session = update.origin
        where = f"{NAMES[protocol]} channel {channel}"
        if isinstance(update, Gap):
            return f"# {where}: lost messages {update.first} to {update.last}"
        return f"# {where}: session {session:#010x}"
    at = format_time(new_york_time(update.time)[1])
    if isinstance(update, messages.SystemEvent):
        return _printable(f"{at} {'':8} {BELLS.get(update.event, f'system event {update.event}')}")
    return _printable(f"{at} {update.symbol:8} {_words(update)}")


def _words(message: messages.SymbolMessage) -> str:
    match message:
        case messages.QuoteUpdate() if message.flags & codes.UNAVAILABLE:
            return "quote unavailable"
        case messages.QuoteUpdate():
            bid, ask = _level(message.bid, message.bid_size), _level(message.ask, message.ask_size)
            return f"quote bid {bid}, ask {ask}"
        case messages.PriceLevelUpdate():
            return f"depth {_book_side(message.side)} {_level(message.price, message.size)}"
        case messages.TradeReport() | messages.TradeBreak():
            kind = "trade" if isinstance(message, messages.TradeReport) else "trade break"
            return f"{kind} {_sale(message)}"
        case messages.AddOrder():
            level = _level(message.price, message.size)
            return f"order {message.order_id} added, {_book_side(message.side)} {level}"
        case messages.OrderModify():
            place = "keeps" if message.keeps_priority else "loses"
            level = _level(message.price, message.size)
            return f"order {message.order_id} now {level}, {place} its place"
        case messages.OrderDelete():
            return f"order {message.order_id} deleted"
        case messages.OrderExecuted():
            return f"order {message.order_id} traded {_sale(message)}"
        case messages.ClearBook():
            return "book cleared"
        case AuctionInformation():
            return _information(message)
        case messages.OfficialPrice():
            kind = "open" if message.price_type == "Q" else "close"
            return f"official {kind} {_price(message.price)}"
        case messages.TradingStatus():
            status = STATUS_PHASE.get(message.status, "trading").replace("_", " ")
            return f"status {status}" + (f" ({message.reason})" if message.reason else "")
        case messages.OperationalHalt():
            return f"operational halt {'on' if message.status == 'O' else 'off'}"
        case messages.ShortSaleTest():
            return f"short sale test {'on' if message.on else 'off'}"
        case messages.SecurityEvent():
            return f"{'opening' if message.event == 'O' else 'closing'} process complete"
        case messages.SecurityDirectory():
            return f"listed, previous close {_price(message.previous_close)}"
        case messages.RetailLiquidity():
            side = RETAIL_SIDES.get(message.indicator, "")
            return f"retail liquidity {message.indicator or 'none'}" + (
                f" ({side})" if side else ""
            )


def _book_side(side: str) -> str:
    return "bid" if side == "8" else "ask"


def _sale(sale: messages.Sale | messages.OrderExecuted) -> str:
    flags = "".join(f", {word}" for bit, word in SALE_FLAGS.items() if sale.flags & bit)
    return f"{_level(sale.price, sale.size)}, id {sale.trade_id}{flags}"


def _information(info: AuctionInformation) -> str:
    due = format_seconds(new_york_time(info.scheduled * SECOND)[1]) if info.scheduled else NOTHING
    return (
        f"{_auction_name(info)} at {due}: indicative {_price(info.indicative_price)}, "
        f"reference {_price(info.reference_price)}, paired {info.paired_shares:,}, "
        f"imbalance {_imbalance(info)}, book {_price(info.book_clearing_price)}, "
        f"collars {_collars(info)} around {_price(info.collar_reference_price)}"
    ) + (f", extension {info.extension}" if info.extension else "")


def _phase(phase: Phase, short: bool = False) -> Text:
    words = phase.replace("_market", "-market").replace("_", " ").replace("ipo", "IPO")
    if phase in AUCTION_PHASE.values():
        return Text("auction" if short else words, "cyan")
    return Text(words, "yellow" if phase in STATUS_PHASE.values() else "")


def _auction_name(info: AuctionInformation) -> str:
    phase = AUCTION_PHASE.get(info.auction_type)
    return _phase(phase).plain if phase else "auction"


def _price(price: int) -> str:
    return format_price(price) if price > 0 else NOTHING


def _level(price: int, shares: int) -> str:
    return f"{shares:,} @ {_price(price)}" if price else NOTHING


def _imbalance(info: AuctionInformation) -> str:
    side = SIDES.get(info.imbalance_side)
    return f"{info.imbalance_shares:,} {side}" if side else "none"


def _collars(info: AuctionInformation) -> str:
    if not info.upper_collar:
        return NOTHING
    return f"{_price(info.lower_collar)}-{_price(info.upper_collar)}"


def _printable(text: str) -> str:
    """Bytes from the network must not reach a terminal as control codes."""
    return text if text.isprintable() else "".join(c if c.isprintable() else "?" for c in text)
