"""A market played offline, and captures written by hand."""

from types import SimpleNamespace

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.rules import Rules
from crossbook.engine.times import SECOND
from crossbook.inputs.values import parse_price, parse_time
from crossbook.marketdata import messages
from crossbook.marketdata.pcap import PcapWriter
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.transport import Segment, encode_segment, payload_bytes
from crossbook.scenario import Step, parse_command
from crossbook.scenario.lines import DEFAULT_DAY
from crossbook.simulation.history.history import History
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.market.market import SimulatedMarket
from crossbook.simulation.offline import OfflineDay, listed_first
from crossbook.simulation.settings import MarketSettings

ZIEXT = ListSymbol("ZIEXT", previous_close=100_000)
REFUSALS = ("rejected", "cancel_rejected", "command_rejected")


class Run:
    """An offline day that a test moves on, and gives commands to."""

    def __init__(self, offline, traders):
        self.offline, self.traders, self.exchange = offline, traders, offline.exchange
        self.played = []

    def until(self, time, steps=()):
        at = parse_time(time) if isinstance(time, str) else time
        new = list(self.offline.play(self.traders, steps, at))
        self.exchange.advance(at)
        self.played += new
        return [event for each in new for event in each.events]

    def do(self, do, **fields):
        """The command's events, and those of the traders' answer in the same instant."""
        now = self.exchange.now
        return self.until(now, [Step(now, parse_command({"do": do, **fields}))])

    def order(self, id, side, qty, price=None, symbol="ZIEXT", **fields):
        return self.do("order", id=id, symbol=symbol, side=side, qty=qty, price=price, **fields)

    def events(self, *names, **fields):
        return [
            event
            for each in self.played
            for event in each.events
            if event.NAME in names and all(getattr(event, k) == v for k, v in fields.items())
        ]

    def commands(self, name):
        return [each.command for each in self.played if each.command and name == each.command.NAME]

    def filled(self, id):
        return sum(fill.qty for fill in self.events("fill", id=id))

    def state(self, symbol="ZIEXT"):
        return self.exchange.state(symbol)

    def midpoint(self, symbol="ZIEXT"):
        return (self.state(symbol).bid + self.state(symbol).ask) // 2

    def book(self, symbol="ZIEXT"):
        """Displayed shares by price, from the depth events. An offer's price is negative."""
        levels = {}
        for depth in self.events("depth", symbol=symbol):
            levels[depth.price if depth.buy else -depth.price] = depth.size
        return {price: size for price, size in levels.items() if size}


def market(start="12:00:00", listings=(ZIEXT,), seed=1, day=DEFAULT_DAY, **settings):
    offline = OfflineDay(day, Rules())
    traders = SimulatedMarket(
        offline.exchange, offline.send, MarketSettings(**settings), seed, parse_time(start)
    )
    run = Run(offline, traders)
    run.until(start, listed_first(list(listings), [], Rules()))
    return run


def unix(time):
    return DEFAULT_DAY.midnight_epoch_ns + parse_time(time)


def level(time, side, price, size, complete=1, symbol="AAA"):
    code = {"bid": "8", "ask": "5"}[side]
    return messages.PriceLevelUpdate(code, complete, unix(time), symbol, size, parse_price(price))


def quote(time, bid, bid_size, ask, ask_size, flags=0, symbol="AAA"):
    bid, ask = parse_price(bid), parse_price(ask)
    return messages.QuoteUpdate(flags, unix(time), symbol, bid_size, bid, ask, ask_size)


def trade(time, price, size, flags=None, trade_id=1, symbol="AAA"):
    flags = (0x20 if size < 100 else 0) if flags is None else flags
    return messages.TradeReport(flags, unix(time), symbol, size, parse_price(price), trade_id)


def status(time, code, reason="", symbol="AAA"):
    return messages.TradingStatus(code, unix(time), symbol, reason)


def directory(time, close="10.00", symbol="AAA"):
    return messages.SecurityDirectory(0, unix(time), symbol, 100, parse_price(close), 1)


def information(time, kind, match, price, paired, imbalance=0, side="N", **more):
    price = parse_price(price)
    terms = SimpleNamespace(**{"extension": 0, "collars": (0, 0, 0), "book": price} | more)
    return messages.AuctionInformation(
        *(kind, unix(time), "AAA", paired, price, price, imbalance, side, terms.extension),
        *(unix(match) // SECOND, terms.book, *terms.collars),
    )


def write_capture(path, recorded, protocol=Protocol.DEEP):
    """A packet for each message."""
    offset = 0
    with PcapWriter(path) as writer:
        for number, message in enumerate(recorded, 1):
            data = [messages.encode_message(message)]
            segment = Segment(protocol, 1, 0x4FEA0000, offset, number, message.time, data)
            writer.write(encode_segment(segment))
            offset += payload_bytes(data)
    return str(path)


def history(folder, recorded, protocol=Protocol.DEEP, known=(), symbols=()):
    recording = Recording(write_capture(folder / "day.pcap", recorded, protocol), symbols)
    recording.close()  # all of it is in the preview
    offline = OfflineDay(recording.day, recording.rules(Rules()))
    return Run(offline, History(offline.exchange, offline.send, recording, known))
