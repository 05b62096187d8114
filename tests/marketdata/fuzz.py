"""Fuzz targets for everything that parses outside bytes.

python -m tests.marketdata.fuzz {segment,gap_fill,pcap} -max_total_time=600
"""

import gzip
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["crossbook"]):
    from crossbook.marketdata import gapfill, messages, pcap, receiver, transport, view

from crossbook.tools.cli.watch_run import json_line
from crossbook.tools.feed_screen import line
from tests.marketdata.support import DEEP, SESSION, opened
from tests.marketdata.test_deep_plus import ORDERS
from tests.marketdata.test_messages import LAYOUTS
from tests.marketdata.test_pcap import capture, ethernet, ipv4
from tests.marketdata.test_pcapng import enhanced, interface, section

FEEDS = opened()
FEEDS.levels(40, per_batch=3)
FOLDER = tempfile.TemporaryDirectory()
SEGMENTS = [
    transport.encode_segment(transport.Segment(DEEP, 1, 1, 0, number, 0, [bytes.fromhex(text)]))
    for number, (text, _) in enumerate(LAYOUTS, 1)
]
CAPTURE = capture(*(ethernet(ipv4(one)) for one in SEGMENTS))
ORDER_SEGMENTS = [
    transport.encode_segment(transport.Segment(0x8005, 1, 1, 0, number, 0, [bytes.fromhex(text)]))
    for number, (text, _) in enumerate(ORDERS, 1)
]
PCAPNG = section() + interface() + b"".join(enhanced(ethernet(ipv4(s))) for s in ORDER_SEGMENTS)
REQUEST = gapfill.encode_request(gapfill.Request(DEEP, 1, SESSION, [(1, 3), (9, 30)]))


def consume(updates):
    market = view.MarketView()
    for update in updates:
        if symbol := market.apply(update):
            assert market.phase(symbol)
        assert line(update).isprintable() and json_line(update)


def segment(data):
    subscriber, updates = receiver.Receiver(), []
    whole, rest = transport.split_segments(data)
    for datagram in [*whole, rest]:
        with suppress(transport.FeedError):
            decoded = transport.decode_segment(datagram)
            assert transport.encode_segment(decoded)[2:] == datagram[2:]
            if decoded.protocol in transport.PROTOCOLS:
                updates += subscriber.receive(decoded)
            for raw in decoded.messages:
                if message := messages.decode_message(raw):
                    assert raw.startswith(messages.encode_message(message))
    if request := subscriber.request():
        assert gapfill.decode_request(gapfill.encode_request(request)) == request
    consume(updates + subscriber.skip())


def gap_fill(data):
    replies = []
    with suppress(transport.FeedError):
        replies += FEEDS.archive.answer_datagram(DEEP, data)
    with suppress(transport.FeedError):
        connection = gapfill.Connection(FEEDS.archive, DEEP)
        connection.receive(data[:7])
        connection.receive(data[7:])
        replies += iter(connection.pull, b"")
    assert sum(len(transport.decode_segment(one).messages) for one in replies) <= 2 * 45


def pcap_file(data):
    path = Path(FOLDER.name, "capture")
    path.write_bytes(data)
    with suppress(transport.FeedError):
        consume(pcap.read_updates(path))


TARGETS = {
    "segment": (segment, [*SEGMENTS, b"".join(SEGMENTS)]),
    "gap_fill": (gap_fill, [REQUEST, REQUEST[:12] + bytes(4)]),
    "pcap": (pcap_file, [CAPTURE, PCAPNG, gzip.compress(CAPTURE, mtime=0)]),
}

if __name__ == "__main__":
    target, seeds = TARGETS[sys.argv[1]]
    corpus = Path(FOLDER.name, "corpus")
    corpus.mkdir()
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    limits = ["-timeout=10", "-rss_limit_mb=4096", "-malloc_limit_mb=1024", "-max_len=4096"]
    atheris.Setup([sys.argv[0], str(corpus), *limits, *sys.argv[2:]], target)
    atheris.Fuzz()
