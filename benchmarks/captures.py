"""Reading a gzipped capture: to messages and to columns beside iex-parser, and for one symbol.

Set BENCH_CAPTURE to the path of a real capture of TOPS 1.6 or DEEP to have it read too.
"""

import gzip
import os
import shutil
import time
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

from iex_parser import DEEP_1_0, TOPS_1_6, Parser

from benchmarks.harness import Figure, interleaved
from benchmarks.market import write_capture
from benchmarks.servers import scratch
from crossbook.marketdata.capture import Capture
from crossbook.marketdata.capture_bytes import GZIP
from crossbook.marketdata.messages import Message
from crossbook.marketdata.pcap import read_columns, read_updates
from crossbook.marketdata.protocols import Protocol

PACKETS = 25_000
# iex-parser's cost is mostly for each packet, and IEX's captures average from one to six.
MESSAGES_A_PACKET = (1, 6)
PEER_NAMES = {Protocol.TOPS: TOPS_1_6, Protocol.DEEP: DEEP_1_0}
READ_BYTES = 1 << 16


def seconds_of(work: Callable[[], object]) -> Callable[[], float]:
    """Of processor time, in all threads: iex-parser reads on one of its own."""

    def run() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return run


def drain(items: Iterator[object]) -> None:
    for _ in items:
        pass


def batches(path: Path, *symbols: str) -> None:
    with Capture(path) as capture:
        for _, updates in capture.batches(symbols):
            for _ in updates:
                pass


def inflate(path: Path) -> None:
    """zlib alone, which is quicker than the gzip module."""
    inflater = zlib.decompressobj(wbits=31)
    with path.open("rb") as file:
        while data := file.read(READ_BYTES):
            inflater.decompress(data)
            while inflater.eof and (data := inflater.unused_data):  # a further member
                inflater = zlib.decompressobj(wbits=31)
                inflater.decompress(data)


def figures(name: str, path: Path) -> Iterator[Figure]:
    symbols: Counter[str] = Counter()
    protocol = 0
    for update in read_updates(path):
        if isinstance(update, Message):
            symbols[getattr(update, "symbol", "")] += 1
            protocol = update.origin.protocol
    count, busiest = symbols.total(), max(filter(None, symbols), key=symbols.__getitem__)

    def peer() -> None:
        with Parser(str(path), PEER_NAMES[protocol]) as reader:
            assert sum(1 for _ in reader) == count, "iex-parser read other messages"

    ours = {
        "messages": lambda: drain(read_updates(path)),
        "messages in batches": lambda: batches(path),
        "columns": lambda: read_columns(path),
    }
    # It hangs on a feed that it does not know.
    readers = ours | ({"iex-parser": peer} if protocol in PEER_NAMES else {})
    seconds = interleaved({label: seconds_of(read) for label, read in readers.items()}, 3)
    for label, taken in seconds.items():
        yield Figure(f"{name}: {label}", count / taken, "messages/s")
    for label in ours if "iex-parser" in seconds else ():
        ratio = seconds["iex-parser"] / seconds[label]
        yield Figure(f"{name}: {label}, against iex-parser", ratio, "x", at_least=100)
    pickers = {"inflate": lambda: inflate(path), "pick": lambda: batches(path, busiest)}
    seconds = interleaved({label: seconds_of(read) for label, read in pickers.items()}, 15)
    ratio = seconds["pick"] / seconds["inflate"]
    yield Figure(f"{name}: the busiest symbol's share", 100 * symbols[busiest] / count, "%")
    yield Figure(f"{name}: picking it, time against inflating", ratio, "x", at_most=2)


def gzipped(path: Path, folder: Path) -> Path:
    with path.open("rb") as source:
        if source.peek(len(GZIP)).startswith(GZIP):
            return path
        with gzip.open(folder / "real.pcap.gz", "wb", compresslevel=6) as copy:
            shutil.copyfileobj(source, copy)
    return folder / "real.pcap.gz"


def measure() -> Iterator[Figure]:
    with scratch() as folder:
        for each in MESSAGES_A_PACKET:
            path = Path(folder, f"{each}.pcap.gz")
            write_capture(path, PACKETS * each, each)
            yield from figures(f"DEEP, {each} a packet", path)
        if capture := os.environ.get("BENCH_CAPTURE"):
            yield from figures("The real capture", gzipped(Path(capture), Path(folder)))
