"""Connects the engine under test to a venue. The tests know the engine only through `Engine`."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from crossbook.gateway.dictionary import SHIPPED

# With the dictionary, QuickFIX rejects any report that is not valid in IEX's dialect.
CONFIG = """
[DEFAULT]
ConnectionType=initiator
ReconnectInterval=1
NonStopSession=Y
StartTime=00:00:00
EndTime=00:00:00
SocketNodelay=Y
UseDataDictionary=Y
DataDictionary={dictionary}

[SESSION]
BeginString=FIX.4.2
SenderCompID=FIRM
TargetCompID={venue.comp_id}
SocketConnectHost={venue.host}
SocketConnectPort={venue.fix_port}
HeartBtInt=30
"""


class Engine:
    """`reports` has each application message that the engine took, as a dictionary by tag."""

    def __init__(self, venue, config):
        self.reports = []
        self.logons = 0
        self.logged_on = False
        self._venue = venue
        self._read_up_to = 0
        script = Path(__file__).with_name("quickfix_process.py")
        self._process = subprocess.Popen(
            [sys.executable, script, config], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._listener = threading.Thread(target=self._listen)
        self._listener.start()

    def send(self, type, fields):
        """A field whose value is None is left out."""
        tags = {tag: value for tag, value in {35: type, **fields}.items() if value is not None}
        self._process.stdin.write(json.dumps(tags).encode() + b"\n")
        self._process.stdin.flush()

    def order(self, id, fields=None):
        """A day order to buy 100 ZIEXT at 10.00, but for `fields`."""
        self.send("D", self._terms(id) | (fields or {}))

    def replace(self, id, original, fields):
        self.send("G", self._terms(id) | {41: original} | fields)

    def cancel(self, id, original):
        self.send("F", {11: id, 41: original, 55: "ZIEXT", 54: 1, 38: 100})

    def expect(self, fields):
        """The next report must have these fields. Returns all of it."""
        __tracebackhide__ = True
        unread = self._venue.wait_until(
            lambda: self.reports[self._read_up_to :], f"a report with {fields}"
        )
        self._read_up_to += 1
        assert {tag: unread[0].get(tag) for tag in fields} == fields, unread[0]
        return unread[0]

    def close(self):
        self._process.kill()
        self._listener.join()
        self._process.communicate()

    def _terms(self, id):
        return {
            11: id,
            21: 1,
            55: "ZIEXT",
            54: 1,
            38: 100,
            40: 2,
            44: "10.00",
            59: 0,
            18: "i",
            47: "A",
        }

    def _listen(self):
        for line in self._process.stdout:
            what, text = json.loads(line)
            if what == "report":
                pairs = (field.partition("=") for field in text.split("\x01")[:-1])
                self.reports.append({int(tag): value for tag, _, value in pairs})
            else:
                self.logged_on = what == "logon"
                self.logons += self.logged_on


@pytest.fixture(scope="session")
def connect(tmp_path_factory):
    """`with connect(venue) as engine:` gives an engine that is logged on."""

    @contextmanager
    def connect(venue):
        config = tmp_path_factory.mktemp("quickfix") / "firm.cfg"
        config.write_text(CONFIG.format(venue=venue, dictionary=SHIPPED))
        engine = Engine(venue, config)
        try:
            venue.wait_until(lambda: engine.logged_on, "the engine to log on", timeout=60)
            yield engine
            assert venue.messages("FIRM", "Reject") == [], "one side refused a message as invalid"
        finally:
            engine.close()

    return connect


@pytest.fixture(scope="session")
def sessions():
    """The engine is FIRM, and is held to IEX's own checks. CONTRA trades with it."""
    return [{"comp_id": "FIRM", "strict": True}, "CONTRA"]


@pytest.fixture
def crossbook_options(sessions):
    return {"sessions": sessions}


@pytest.fixture
def venue(crossbook_venue):
    return crossbook_venue


@pytest.fixture
def engine(venue, connect):
    with connect(venue) as engine:
        yield engine


@pytest.fixture
def contra(venue):
    return venue.member("CONTRA")
