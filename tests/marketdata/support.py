import json
import subprocess
import sys
from bisect import bisect_right
from pathlib import Path

from crossbook.engine.events.public import Depth, Listed, SessionChange, Trade
from crossbook.engine.terms import Bell, ShortSaleState
from crossbook.engine.times import SECOND, Day, time_of_day
from crossbook.marketdata.gapfill import Archive
from crossbook.marketdata.messages import Message, decode_message
from crossbook.marketdata.publisher import Publisher
from crossbook.marketdata.transport import Feed, decode_segment

ROOT = Path(__file__).parents[2]
MIDNIGHT = 1_767_589_200 * SECOND  # 2026-01-05 05:00 UTC
DAY = Day("2026-01-05", MIDNIGHT)
SESSION = 0x4FEA0001
NOON = time_of_day(12)
TOPS, DEEP = Feed.TOPS, Feed.DEEP


def bell(session=Bell.START_OF_MESSAGES, at=0):
    return SessionChange(at, "", session)


def listed(symbol="ZIEXT", here=True, halted=None, short=ShortSaleState.OFF, at=0):
    return Listed(at, symbol, here, 100_000, 1, 100, halted, short, False)


def trade(trade_id=1, qty=100, cross=None, at=NOON, symbol="ZIEXT", **flags):
    flags = {"iso": False, "regular": True, "odd_lot": False, "exempt": False} | flags
    return Trade(at, symbol, trade_id, qty, 100_100, cross, **flags)


class History:
    def __init__(self):
        self.chunks = {TOPS: [], DEEP: []}
        self.reads = 0

    def read(self, stream, number):
        self.reads += 1
        chunks = self.chunks[stream]
        first, count, data = chunks[bisect_right(chunks, number, key=lambda c: c[0]) - 1]
        assert first <= number < first + count
        return first, count, data


class Feeds:
    """A publisher with a journal in memory."""

    def __init__(self, *opening, day=DAY, session=SESSION, channel=1):
        self.publisher = Publisher(day, session, channel)
        self.history = History()
        self.archive = Archive(self.publisher, self.history)
        self.sent = []
        if opening:
            self.batch(*opening)

    def batch(self, *events, at=0, now=0):
        self.publisher.publish(list(events))
        chunks = self.publisher.seal(at)
        for stream, *chunk in chunks:
            self.history.chunks[stream].append(tuple(chunk))
        datagrams = self.publisher.release(chunks, now)
        self.sent += datagrams
        return datagrams

    def levels(self, count, per_batch=1, symbol="ZIEXT"):
        """Each DEEP message's size is its own sequence number."""
        datagrams = []
        for start in range(0, count, per_batch):
            first = self.archive.newest(DEEP) + 1
            sizes = range(first, first + min(per_batch, count - start))
            datagrams += self.batch(*(Depth(NOON, symbol, True, 100_000, n, True) for n in sizes))
        return datagrams


def opened(**options):
    """Five messages on DEEP: Start of Messages, and ZIEXT's D, P, O and H."""
    return Feeds(bell(), listed(), **options)


def segments(datagrams, feed=DEEP):
    return [decode_segment(data) for owner, data in datagrams if owner == feed]


def raw(datagrams, feed=DEEP):
    return [message for segment in segments(datagrams, feed) for message in segment.messages]


def decoded(datagrams, feed=DEEP):
    return [decode_message(message) for message in raw(datagrams, feed)]


def numbers(updates):
    return [update.sequence for update in updates if isinstance(update, Message)]


IEX_PARSER = """
import json, sys
from iex_parser import DEEP_1_0, TOPS_1_6, Parser

def text(value):
    return value.decode() if isinstance(value, bytes) else str(value)

def read(path, protocol):
    with Parser(path, protocol) as reader:
        return list(reader)

print(json.dumps([read(sys.argv[1], TOPS_1_6), read(sys.argv[2], DEEP_1_0)], default=text))
"""


def iex_parser(tops_pcap, deep_pcap):
    """What an outside decoder reads. It hangs on what it does not know, hence the process."""
    command = [sys.executable, "-c", IEX_PARSER, tops_pcap, deep_pcap]
    return json.loads(subprocess.run(command, capture_output=True, timeout=90, check=True).stdout)
