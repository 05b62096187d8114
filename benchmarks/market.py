"""The simulated market and the replay of a capture: offline, and in a venue of 3,400 symbols.

Set BENCH_CAPTURE to the path of a real capture to have it played too.
"""

import os
import random
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from statistics import median

from benchmarks import live_market
from benchmarks.harness import DAY, PRICE, Figure, timed
from benchmarks.servers import scratch
from benchmarks.simulated import simulate
from crossbook.engine.exchange import Exchange
from crossbook.engine.prices import CENT
from crossbook.engine.record import Command
from crossbook.engine.times import HOUR, MILLISECOND
from crossbook.marketdata.messages import AnyMessage, PriceLevelUpdate, TradeReport, encode_message
from crossbook.marketdata.pcap import PcapWriter
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.transport import Segment, encode_segment, payload_bytes
from crossbook.scenario.player import Played
from crossbook.simulation.history.history import History
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.market.market import DEFAULT_SEED, SimulatedMarket
from crossbook.simulation.offline import OfflineDay, listed_first
from crossbook.tools.cli.simulate_run import seldom_collecting
from crossbook.venue.settings import load_settings

# Messages. A capture's first 150,000 are read ahead and held, so growth is measured beyond them.
SHORT, MIDDLING, LONG = 50_000, 160_000, 500_000
CAPTURED_SYMBOLS = 100
MESSAGES_A_PACKET = 4
ROUNDS = 5


class Script:
    """The commands of a day that has been played, to give to a fresh engine."""

    def __init__(self, exchange: Exchange, played: Iterable[Played]) -> None:
        self.commands: list[tuple[int, Command]] = []
        self._events = 0
        for each in played:
            self._events += len(each.events)
            if each.command is not None:
                self.commands.append((each.at, each.command))
        self._day, self._rules, self._end = exchange.day, exchange.rules, exchange.now

    def engine_seconds(self) -> float:
        """With the garbage collector set as `simulate` sets it."""
        exchange, events = Exchange(self._day, self._rules), 0
        with timed() as watch, seldom_collecting():
            for at, command in self.commands:
                events += len(exchange.apply(at, command))
            events += len(exchange.advance(self._end))
        assert events == self._events, "the engine alone had another day"
        return watch.seconds


def simulated_script() -> Script:
    settings = load_settings(None)
    offline = OfflineDay(DAY, settings.rules)
    market = SimulatedMarket(offline.exchange, offline.send, settings.market, DEFAULT_SEED)
    steps = listed_first(settings.symbols, [], settings.rules)
    return Script(offline.exchange, offline.play(market, steps, settings.rules.end_at))


def recorded_script(capture: Path) -> Script:
    settings = load_settings(None)
    with closing(Recording(str(capture))) as recording:
        offline = OfflineDay(recording.day, recording.rules(settings.rules))
        history = History(offline.exchange, offline.send, recording, settings.symbols)
        return Script(offline.exchange, offline.play(history, []))


def beside_the_engine(name: str, script: Script, *options: str | Path) -> Iterator[Figure]:
    """The run is all that the process does between its imports and its exit."""
    count = len(script.commands)
    rounds = [(simulate(*options), script.engine_seconds()) for _ in range(ROUNDS)]
    alone = median(seconds for _, seconds in rounds)
    times = {
        "the whole process": median(run.seconds for run, _ in rounds),
        "the run, without Python's start": median(count / run.rate for run, _ in rounds),
    }
    yield Figure(f"{name}: commands", count, "")
    yield Figure(f"{name}: the engine alone", count / alone, "commands/s")
    for label, seconds in times.items():
        yield Figure(f"{name}: {label}", count / seconds, "commands/s")
        yield Figure(f"{name}: {label} / the engine alone", seconds / alone, "x", at_most=3)


def default_day(folder: Path) -> Iterator[Figure]:
    name = "The default day"
    yield Figure(f"{name}: only its summary", simulate().seconds, "s")
    for options in (["--json"], ["--tables", folder / "tables"], ["--pcap", folder / "day.pcap"]):
        yield Figure(f"{name}: {options[0]}", simulate(*options).seconds, "s")
    yield from beside_the_engine(name, simulated_script())


def deep_messages() -> Iterator[AnyMessage]:
    """From 10:00, without end. Books have up to five levels a side, and 3% of events trade."""
    chance = random.Random(1)
    books: dict[tuple[str, str], dict[int, int]] = {}
    time = DAY.midnight_epoch_ns + 10 * HOUR
    while True:
        time += MILLISECOND
        symbol, side = f"S{chance.randrange(CAPTURED_SYMBOLS)}", chance.choice("85")
        levels = books.setdefault((symbol, side), {})
        outwards = -CENT if side == "8" else CENT
        trades = bool(levels) and chance.random() < 0.03
        ticks = min(levels) if trades else chance.randint(1, 5)
        price = PRICE + ticks * outwards
        size = levels.pop(ticks, 0)
        if trades:
            yield TradeReport(0, time, symbol, size, price, time)
        elif not size:
            levels[ticks] = 100 * chance.randint(1, 9)
        yield PriceLevelUpdate(side, 1, time, symbol, levels.get(ticks, 0), price)


def write_capture(path: Path, count: int, a_packet: int = MESSAGES_A_PACKET) -> None:
    messages, offset = deep_messages(), 0
    with PcapWriter(path) as writer:
        for first in range(1, count + 1, a_packet):
            packet = list(islice(messages, a_packet))
            blocks = [encode_message(message) for message in packet]
            segment = Segment(Protocol.DEEP, 1, 1, offset, first, packet[-1].time, blocks)
            writer.write(encode_segment(segment))
            offset += payload_bytes(blocks)


def generated_captures(folder: Path) -> Iterator[Figure]:
    peaks = {}
    for count in (SHORT, MIDDLING, LONG):
        name, capture = f"{count:,} DEEP messages", folder / f"{count}.pcap"
        write_capture(capture, count)
        whole = simulate("--history", capture)
        one = simulate("--history", capture, "--symbol", "S0")
        if count == MIDDLING:
            yield from beside_the_engine(name, recorded_script(capture), "--history", capture)
        for label, run in ((name, whole), (f"{name}, --symbol", one)):
            yield Figure(f"{label}: played", count / run.seconds, "messages/s")
            yield Figure(f"{label}: peak memory", run.peak_mib, "MiB")
        peaks[count] = (whole.peak_mib, one.peak_mib)
    for label, before, after in zip(("", ", --symbol"), peaks[MIDDLING], peaks[LONG], strict=True):
        growth = (after - before) * 2**20 / (LONG - MIDDLING)
        yield Figure(f"Memory for each further message{label}", growth, "bytes")


def real_capture(capture: Path) -> Iterator[Figure]:
    name = "The real capture"
    yield from beside_the_engine(name, recorded_script(capture), "--history", capture)
    yield Figure(f"{name}: peak memory", simulate("--history", capture).peak_mib, "MiB")


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        yield from default_day(Path(folder))
        yield from generated_captures(Path(folder))
    if capture := os.environ.get("BENCH_CAPTURE"):
        yield from real_capture(Path(capture))
    yield from live_market.figures()
