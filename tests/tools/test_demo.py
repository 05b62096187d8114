import os
import re
import signal
import subprocess
from http.client import HTTPConnection

from tests.venue.support import CROSSBOOK


def demo(folder, seconds):
    """In an empty folder that is also its place for temporary files."""
    # A setting for a real venue must not reach the demo.
    environ = os.environ | {"TMPDIR": str(folder), "CROSSBOOK_SYMBOLS": "absent.csv"}
    command = [*CROSSBOOK, "demo", "--seconds", str(seconds)]
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen(command, cwd=folder, env=environ, text=True, **pipes)


def test_the_day_has_each_auction_and_leaves_nothing_behind(tmp_path):
    process = demo(tmp_path, 2)
    out, errors = process.communicate(timeout=120)
    assert (process.returncode, errors) == (0, "")
    auctions = ["Opening"] * 3 + ["IPO", "Volatility"] + ["Closing"] * 4
    assert re.findall(r"(\w+) Auction matched", out) == auctions
    assert set(re.findall(r"(\w+) Auction: ", out)) == set(auctions)
    assert re.search(r"ZXIET +Bid .*: up [34]\.\d%", out)  # the news is worth 4%
    imbalances = re.findall(r"ZIEXT +Closing Auction: .* ([\d,]+) more to buy", out)
    first, *_, last = (int(each.replace(",", "")) for each in imbalances)
    assert last < first
    opened, closed = re.findall(r"ZIEXT +\w+ Auction matched [\d,]+ at (\S+)", out)
    assert f"bought 500 ZIEXT at {opened}, with a market-on-open order" in out
    assert re.search(r"bought \d+ ZXIET at \S+, with a market order", out)
    assert f"sold 500 ZIEXT at {closed}, with a market-on-close order" in out
    assert out.endswith("crossbook serve --market --clock 15:45:00\n")
    assert "\x1b" not in out
    assert not list(tmp_path.iterdir())


def test_the_page_is_where_it_says_and_ctrl_c_clears_up(tmp_path):
    with demo(tmp_path, 600) as process:
        try:
            process.stdout.readline()
            address = re.search("http://(.+)/", process.stdout.readline())[1]
            page = HTTPConnection(address, timeout=60)
            page.request("GET", "/")
            assert b"Crossbook" in page.getresponse().read()
        finally:
            process.send_signal(signal.SIGINT)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, "")
    assert not list(tmp_path.iterdir())
