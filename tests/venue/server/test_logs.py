"""The log never blocks, is bounded, and holds no secret."""

import json
import logging
import sys
import threading
import warnings

import pytest
import structlog

from crossbook.venue.server import log_queue, log_scrubbing
from crossbook.venue.server.log_queue import BURST_LINES, MAX_KINDS, LogQueue
from crossbook.venue.server.log_scrubbing import hide, secrets_of
from crossbook.venue.server.logs import service_log
from crossbook.venue.settings import load_settings


class Reader:
    def __init__(self):
        self.now = 0.0
        self.lines = []
        self.error = None
        self.reading = threading.Event()
        self.reported = threading.Event()
        self.queue = LogQueue(self.write, lambda counts: counts, lambda: self.now)

    def write(self, line):
        self.reading.wait()
        if self.error:
            raise self.error
        self.lines.append(line)
        if isinstance(line, dict):
            self.reported.set()

    def log(self, kind, times=1, size=10):
        for _ in range(times):
            if self.queue.admit(kind):
                self.queue.put(kind, kind.encode().ljust(size))

    def finish(self):
        """The kinds that were written, and the sum of the reports."""
        self.reading.set()
        assert self.queue.close(60)
        reports = [line for line in self.lines if isinstance(line, dict)]
        written = [line.decode().strip() for line in self.lines if isinstance(line, bytes)]
        return written, sum(sum(report.values()) for report in reports)


def test_a_flood_of_one_kind_gets_a_burst_and_then_a_trickle():
    reader = Reader()
    reader.log("refused", 5_000)
    reader.log("new day")
    reader.now += 3
    reader.log("refused", 5_000)
    dropped = 10_000 - BURST_LINES - 3
    assert reader.finish() == (["refused"] * BURST_LINES + ["new day"] + ["refused"] * 3, dropped)
    assert reader.queue.dropped == dropped


def test_a_stalled_reader_costs_bounded_memory_and_is_told_when_it_is_back():
    reader = Reader()
    reader.log("flood", 100, size=64 << 10)
    reader.log("new day")
    for kind in range(20):
        reader.log(f"kind {kind}", 8, size=64 << 10)
    reader.reading.set()
    assert reader.reported.wait(60)
    written, dropped = reader.finish()
    assert written[:9] == ["flood"] * 8 + ["new day"]
    assert (len(written), dropped) == (log_queue.MAX_WAITING_BYTES // (64 << 10), 261 - 64)


def test_endless_kinds_count_as_one():
    reader = Reader()
    for kind in range(5_000):
        reader.log(str(kind))
    assert len(reader.finish()[0]) == MAX_KINDS + BURST_LINES


def test_closing_does_not_wait_for_a_stalled_reader():
    reader = Reader()
    reader.log("stopped")
    assert not reader.queue.close(0)
    assert reader.finish() == (["stopped"], 0)


def test_lines_that_cannot_be_written_are_counted():
    reader = Reader()
    reader.error = BrokenPipeError()
    reader.log("lost", 3)
    assert (reader.finish(), reader.queue.dropped) == (([], 0), 3)


@pytest.fixture
def logged(capfd, monkeypatch):
    monkeypatch.setattr(log_scrubbing, "_secrets", set())
    monkeypatch.setattr(logging.getLogger(), "handlers", [])
    monkeypatch.setattr(logging.getLogger(), "level", logging.WARNING)

    def run(action):
        with service_log():
            action()
        out, err = capfd.readouterr()
        assert out == ""
        return [json.loads(line) for line in err.splitlines()]

    return run


def test_all_that_the_process_says_goes_through_the_queue(logged):
    def speak():
        structlog.get_logger().info("ours", number=1)
        logging.getLogger("asyncio").warning("took %d seconds", 3)
        print("printed")
        sys.stderr.write(warnings.formatwarning("warned", UserWarning, "file", 1))

    events = [entry["event"] for entry in logged(speak)]
    assert events == ["ours", "took 3 seconds", "printed", "file:1: UserWarning: warned"]


def test_secrets_and_peers_bytes_are_hidden_wherever_an_error_quotes_them(logged):
    journal = {
        "nats": ["nats://me:in%20the-url@host", "url-token@host"],
        "nats_password": "of-nats",
    }
    fix = {"sessions": [{"comp_id": "A", "password": "of-a-member"}]}
    secrets = ["in the-url", "url-token", "of-nats", "of-a-member"]
    sent, url = "554=raw", "tls://me:pw@host"

    def speak():
        hide(secrets_of(load_settings(None, {}, {"journal": journal, "fix": fix})))
        text = f"{secrets} {sent.encode()!r} {url}"
        structlog.get_logger().error("ours", cause=text, exc_info=ValueError(text))
        logging.getLogger("asyncio").error("in %s", text, exc_info=ValueError(text))
        logging.getLogger("aiohttp.server").error("from %s", sent, exc_info=ValueError(sent))
        print(text)

    entries = logged(speak)
    assert len(entries) == 4 and all("ValueError" in each["exception"] for each in entries[:3])
    assert [word for word in (*secrets, sent, "me:pw") if word in str(entries)] == []
