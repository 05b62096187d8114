"""Fuzz the framer, the session and order entry: `python -m tests.gateway.fuzz -runs=100000`.

An input is lines. One that starts with "!" goes as it is, with "|" for SOH. Any other is a type
and fields, and is given a right header and checksum, without which little would be reached.
"""

import logging
import sys
import tempfile
from pathlib import Path

import atheris
import structlog

with atheris.instrument_imports(include=["crossbook.gateway"]):
    from crossbook.engine.commands.operator import AwayQuote, Unstable
    from crossbook.engine.terms import AwayVenue, QuoteSide
    from crossbook.gateway.codec.framing import Framer
    from tests.gateway.support import WALL, Venue, stamp, wrap

NOW = stamp(WALL).encode()
ORDER = b"|55=ZIEXT|40=2|44=10.00|38=100|60=" + NOW
PEG = b"|55=ZIEXT|40=P|38=100|60=" + NOW
SEEDS = [
    b"D|11=a|54=1%s|111=0|110=50|9500=C\nD|11=b|54=5|114=N|7928=AAD%s" % (ORDER, ORDER),
    b"D|115=F|11=a|54=1|59=6|126=20260105-16:00:00|1=X%s\nG|11=b|41=a|54=1%s" % (ORDER, ORDER),
    b"D|11=a|54=2|18=u|65=A|386=1|336=X%s\nF|11=c|41=a|54=2%s" % (ORDER, ORDER),
    b"D|11=a|54=1%s\n#drop\nA|108=1|141=Y|95=3|96=a|b\n2|7=1|16=0\n#wait\n5" % ORDER,
    b"#skip\n1|112=x\n4|123=Y|36=9\n4|36=20\n0|43=Y|122=%s\n#block\n2|7=2|16=3\n#read" % NOW,
    b"D|11=a|54=1%s\n#crash\nA|108=30\n3|45=1\nH|97=Y" % ORDER,
    b"D|11=a|54=1%s\n3|45=2|371=18\n#drop\nA|108=30|789=2|5001=x\n3|45=3|371=18" % ORDER,
    b"#open\nD|11=a|54=1|18=j|111=50|8020=20%s\n#unstable\nG|11=b|41=a|54=1%s" % (ORDER, ORDER),
    b"#open\nD|11=a|54=1|18=o|211=-0.01%s\nG|11=b|41=a|54=1|211=.02%s\n#crash" % (PEG, PEG),
    b"D|11=a|54=2|18=P|211=0.01%s\nD|11=b|54=1|18=z%s\n#open" % (PEG, PEG),
    b"#open\nD|11=a|54=1|18=M|9416=T%s\nD|11=b|54=2|18=d|59=3|9416=R%s" % (PEG, PEG),
    b"#open\nD|11=a|54=2|18=u%s\nG|11=b|41=a|54=2%s\nF|11=c|41=b|54=2%s" % (ORDER, ORDER, ORDER),
    b"!8=FIX.4.2|9=5|35=0|10=161|\n!8=FIX.4.2|9=99999|",
]


def act(venue, peer, line):
    """Returns the peer that goes on."""
    if line == b"#wait":
        venue.wait(1.5)
    elif line == b"#open":
        venue.advance(10, 0)
        venue.operate(AwayQuote("ZIEXT", 100_000, 100_400, AwayVenue.BATS, 60, 60))
    elif line == b"#unstable":
        venue.operate(Unstable("ZIEXT", QuoteSide.BID))
    elif line == b"#skip":
        peer.number += 1
    elif line in (b"#block", b"#read"):
        peer.reading = line == b"#read"
        peer.connection.writable()
    elif line in (b"#drop", b"#crash"):
        (peer.drop if line == b"#drop" else venue.crash)()
        return peer.again()
    elif line.startswith(b"!"):
        peer.connection.receive(line[1:].replace(b"|", b"\x01"))
    else:
        type, bar, rest = line.partition(b"|")
        header = b"35=%s|49=MEMBER1|56=IEXG|34=%d|52=%s" % (type, peer.number, NOW)
        peer.number += 1
        peer.connection.receive(wrap((header + bar + rest + b"|").replace(b"|", b"\x01")))
    return peer


def check(data):
    venue = Venue(9 * 3600 * 10**9, dialect="fix42" if len(data) % 2 else "iex")
    peer = venue.member()
    for line in data.split(b"\n")[:40]:
        peer = act(venue, peer, line)
        venue.commit()
        assert peer.closed or len(peer.connection.framer.data) < 8192
        # Whatever came in, what goes out is whole messages without repeated or empty fields.
        framer = Framer(1 << 20)
        framer.feed(peer.inbox)
        peer.inbox = b""
        while (message := framer.next()) is not None:
            fault = message.reject  # stock FIX 4.2 leaves out 18 and 59
            may_lack = (52,) if message.get(58).startswith("Logon refused") else (18, 59)
            assert message.type and (fault is None or fault.tag in may_lack), message.values
        assert not framer.data
    in_engine = sum(len(venue.exchange.open_orders(symbol)) for symbol in ("ZIEXT", "ZVZZT"))
    assert venue.open_orders()["MEMBER1"] == in_engine
    assert venue.member("MEMBER2").order("still served")[0][150] == "0"


if __name__ == "__main__":
    structlog.configure(wrapper_class=structlog.make_filtering_bound_logger(logging.ERROR))
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(seed)
        limits = ["-timeout=10", "-rss_limit_mb=4096", "-malloc_limit_mb=1024", "-max_len=2048"]
        atheris.Setup([sys.argv[0], corpus, *limits, *sys.argv[1:]], check)
        atheris.Fuzz()
