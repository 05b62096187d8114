"""What holds for the local journal and the replicated one alike."""

import json
import shutil

import pytest

from tests.tools.command_line import run
from tests.venue.cluster.support import KEEP_ORDERS, order
from tests.venue.server.test_serve import Trader
from tests.venue.support import Server


class Venue(Server):
    """`source` is where commands find its days. A replicated one loses its disk when it dies."""

    def crash(self):
        self.kill()
        if self.source == self.config:
            shutil.rmtree(self.data)
        self.start()

    def ctl(self, *words):
        return run("ctl", "--url", f"127.0.0.1:{self.http_port}", "--json", *words)

    def events(self, kind, *options):
        scenario = self.folder / "day.jsonl"
        scenario.write_text(run("journal", "export", self.source, *options).out)
        events = map(json.loads, run("replay", scenario, "--json").lines)
        return [event for event in events if event["event"] == kind]


@pytest.fixture(params=["local", "replicated"])
def venue(request, tmp_path):
    replicated = request.param == "replicated"
    journal = request.getfixturevalue("one_server").journal(lease_seconds=0.5) if replicated else ""
    clock = "--clock", "2026-01-05T15:45:00", "--speed", "0"
    venue = Venue(tmp_path, *clock, settings=journal + KEEP_ORDERS)
    venue.source = venue.config if replicated else venue.data
    with venue:
        yield venue


def test_a_crash_keeps_orders_sequence_numbers_and_receipts(venue):
    trader = Trader()
    trader.connect(venue)
    assert trader.buy() and trader.buy()
    many = [order(f"many-{number}", symbol="ZEXIT", price="19.99") for number in range(2_000)]
    assert venue.post("/api/commands", many)[0] == 200  # one record, far above the payload limit
    sale = "--key", "k", json.dumps(order("sale", "sell", price="9.90"))
    refused = "--key", "r", "resume", "ZIEXT"
    assert venue.ctl(*sale).lines
    refusal = venue.ctl(*refused)
    venue.crash()

    assert venue.ctl(*sale) == (0, "", "")
    assert venue.ctl(*refused) == refusal and refusal.status == 1
    assert "used for another request" in venue.ctl("--key", "k", "halt", "ZIEXT").err
    trader.connect(venue)
    assert trader.talk_until(lambda: len(trader.reports) == 3)
    assert [(r[11], r[150]) for r in trader.reports] == [
        ("order-0", "0"), ("order-1", "0"), ("order-0", "2"),
    ]  # fmt: skip
    assert venue.get("/api/symbols/ZEXIT/orders?limit=0")[1]["total"] == 2_000
    assert len(venue.events("trade")) == 1
    assert "intact. 2026-01-05 up to 15:45:00" in run("journal", "verify", venue.source).out


def test_days_carry_over_and_each_can_be_exported_and_explained(venue):
    sides = [order(side, side, price="10.05", tif="on_close") for side in ("buy", "sell")]
    venue.post("/api/commands", sides)
    halt = "--key", "h", "halt", "ZEXIT"
    venue.ctl(*halt)
    assert venue.post("/api/clock", {"to": "2026-01-06T07:00:00"})[0] == 200
    venue.crash()

    assert venue.get("/api/clock")[1]["date"] == "2026-01-06"
    assert venue.get("/api/symbols/ZIEXT")[1]["previous_close"] == "10.05"
    assert venue.ctl(*halt) == (0, "", "")
    assert venue.events("trade") == []
    first_day = "--date", "2026-01-05"
    assert [(e["qty"], e["price"]) for e in venue.events("trade", *first_day)] == [(100, "10.05")]
    assert "10.05" in run("explain", venue.source, *first_day, "--order", "buy").out
    missing = run("journal", "verify", venue.source, "--date", "2026-01-02")
    assert missing.status == 2 and "2026-01-02" in missing.err

    assert venue.stop() == 0
    venue.arguments.append("--new-rehearsal")
    venue.start()
    assert venue.get("/api/symbols/ZIEXT")[1]["previous_close"] == "10.00"
    assert "2026-01-05 up to 15:45:00" in run("journal", "verify", venue.data).out
