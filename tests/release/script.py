"""Plays a script of members, the operator and crashes against a venue on a fake clock.

A script has a step on each line, and `#` starts a comment.

    start FILE [TIME]     start with these settings; TIME simulates the clock, paused
    at [DATE]TIME         move market time on; the wall clock moves too, unless it is simulated
    stop, crash           end the process
    fault SYMBOL          end it by a failure in that symbol's timer
    tear                  after a crash, leave only half of the last record
    store NAME            keep the folder as a stored day; the lines below are its continuation
    explain OPTIONS       a question about the next stored day
    COMP_ID logon TAGS    also `logout`, `hang_up`, and `resend` to answer a ResendRequest
    COMP_ID TYPE TAGS     a FIX message; after `lose`, it is numbered and never arrives

Any other line is the arguments of `crossbook ctl`.
"""

import copy
import json
import os
import re
import shlex
import struct
import tomllib
import zlib
from datetime import UTC, datetime
from unittest.mock import patch
from zoneinfo import ZoneInfo

from crossbook.engine.times import SECOND
from tests.release.internals import TOKEN, ServedRig
from tests.tools.command_line import run

NEW_YORK = ZoneInfo("America/New_York")
FIX_MESSAGE = re.compile(r"8=FIX\.4\.2\|.*?\|10=\d{3}\|")
FRAME = struct.Struct("<3sBIqqII")  # see docs/journal.md


def read_script(path):
    lines = (shlex.split(line, comments=True) for line in path.read_text().splitlines())
    return [words for words in lines if words]


def whole_records(journal):
    """The offset, size and contents of each record, by the documented format alone."""
    offset = 0
    while journal[offset : offset + 3] == b"CBJ":
        _, _, contents, _, size, checksum, _ = FRAME.unpack_from(journal, offset)
        body = journal[offset + FRAME.size : offset + size]
        if zlib.crc32(body) != checksum:
            return
        yield offset, size, body[:contents]
        offset += size


class Member:
    """A FIX engine that does only what the script says, so that its bytes never change."""

    def __init__(self, comp_id, wall_ns, sent):
        self.comp_id = comp_id
        self.wall_ns = wall_ns
        self.sent = sent  # type, tags and SendingTime; the first has MsgSeqNum 1
        self.received = []
        self.logon_tags = []
        self.wire = None
        self._leaving = False
        self._asked_from = None

    def log_on(self, wire):
        self.wire, self._leaving, self._asked_from = wire, False, None
        if "141=Y" in self.logon_tags:
            self.sent.clear()
        self.send("A", ["98=0", "108=30", *self.logon_tags])

    def log_out(self):
        self._leaving = True
        self.send("5", [])

    def drop(self):
        self.wire = None

    def send(self, kind, tags, lost=False):
        if kind in "DFG":
            tags = [*tags, f"60={self._stamp()}"]
        self.sent.append([kind, tags, self._stamp()])
        if not lost:
            self._write(kind, len(self.sent), tags)

    def resend(self):
        """Answer the venue's ResendRequest, if it has sent one."""
        first, self._asked_from = self._asked_from, None
        for number in range(first, len(self.sent) + 1) if first else ():
            kind, tags, stamp = self.sent[number - 1]
            if kind in "01245A":
                kind, tags = "4", ["123=Y", f"36={number + 1}"]
            self._write(kind, number, ["43=Y", f"122={stamp}", *tags])

    def receive(self, data):
        text = data.decode("latin-1").replace("\x01", "|")
        messages = FIX_MESSAGE.findall(text)
        assert "".join(messages) == text
        self.received += messages
        for message in messages:
            if asked := re.search(r"\|35=2\|.*\|7=(\d+)\|", message):
                self._asked_from = int(asked[1])
            elif "|35=5|" in message and not self._leaving:
                self.log_out()

    def _stamp(self):
        return datetime.fromtimestamp(self.wall_ns() // SECOND, UTC).strftime("%Y%m%d-%H:%M:%S")

    def _write(self, kind, number, tags):
        header = [f"35={kind}", f"49={self.comp_id}", "56=IEXG", f"34={number}"]
        text = "".join(f"{tag}\x01" for tag in (*header, f"52={self._stamp()}", *tags))
        data = f"8=FIX.4.2\x019={len(text)}\x01{text}".encode()
        self.wire.to_venue += data + b"10=%03d\x01" % (sum(data) % 256)


class Player:
    """`outside` is what a journal does not hold: the wall clock, and the members' own stores."""

    def __init__(self, scripts, data, outside=None):
        outside = copy.deepcopy(outside) or {"wall_ns": 0, "simulated": False, "sent": {}}
        self.scripts = scripts
        self.data = data
        self.wall_ns = outside["wall_ns"]
        self.simulated = outside["simulated"]
        self.members = {}
        for comp_id, sent in outside["sent"].items():
            self.member(comp_id).sent = sent
        self.rig = None
        self.comp_ids = []
        self.answers = []  # of `ctl`
        self.datagrams = []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.rig:
            self._end(self.rig.kill)

    def outside(self):
        sent = {comp_id: member.sent for comp_id, member in self.members.items()}
        return copy.deepcopy({"wall_ns": self.wall_ns, "simulated": self.simulated, "sent": sent})

    def member(self, comp_id):
        if comp_id not in self.members:
            self.members[comp_id] = Member(comp_id, lambda: self.wall_ns, [])
        return self.members[comp_id]

    def play(self, *steps):
        for words in steps:
            self._step(words)
            if self.rig:
                self.rig.run()
                assert self.rig.failure is None, words
                self.datagrams += self.rig.datagrams
                self.rig.datagrams.clear()

    def _step(self, words):
        match words:
            case ["start", settings, *clock]:
                self._start(self.scripts / settings, *clock)
            case ["at", time]:
                self._move_to(time)
            case ["stop"]:
                self._end(self.rig.stop)
            case ["crash"]:
                self._end(self.rig.kill)
            case ["fault", symbol]:
                self._end(lambda: self.rig.fail_timer(symbol))
            case ["tear"]:
                self._tear(max(self.data.glob("*.journal")))
            case ["store" | "explain", *_]:
                pass  # they are for the recorder
            case [comp_id, *action] if comp_id.isupper():
                self._act(self.member(comp_id), action)
            case _:
                self.answers.append({"ctl": shlex.join(words), **self.ctl(*words)})

    def ctl(self, *words):
        with patch.dict(os.environ, CROSSBOOK_OPERATOR_TOKEN=TOKEN):
            result = self.rig.call(run, "ctl", "--url", self.rig.url, "--json", *words)
        return {"status": result.status, "out": [json.loads(line) for line in result.lines]}

    def _start(self, path, clock=None):
        settings = tomllib.loads(path.read_text())
        settings["symbols"] = str(self.scripts / settings["symbols"])
        self.comp_ids = [session["comp_id"] for session in settings["fix"]["sessions"]]
        options = {}
        if clock:
            options = {"clock": clock, "speed": 0}
            self.simulated = True
        self._set_wall(self.wall_ns + SECOND)
        rig = ServedRig(self.data, self.wall_ns, settings)
        rig.members = self.members.values()
        self.rig = rig.start(**options)

    def _end(self, how):
        how()
        self.datagrams += self.rig.datagrams
        self.rig = None

    def _move_to(self, time):
        if self.simulated:
            self._set_wall(self.wall_ns + SECOND)  # so that SendingTimes differ
            assert self.ctl("clock", "jump", time)["status"] == 0, time
            return
        if "T" not in time:
            time = f"{datetime.fromtimestamp(self.wall_ns // SECOND, NEW_YORK).date()}T{time}"
        seconds = datetime.fromisoformat(time).replace(tzinfo=NEW_YORK).timestamp()
        self._set_wall(int(seconds) * SECOND)

    def _set_wall(self, wall_ns):
        self.wall_ns = wall_ns
        if self.rig:
            self.rig.now = wall_ns

    def _act(self, member, action):
        match action:
            case ["logon", *tags]:
                member.logon_tags = tags
                self.rig.log_on(member)
            case ["logout"]:
                member.log_out()
            case ["hang_up"]:
                member.wire.close()
            case ["resend"]:
                member.resend()
            case ["lose", kind, *tags]:
                member.send(kind, tags, lost=True)
            case [kind, *tags]:
                member.send(kind, tags)

    @staticmethod
    def _tear(path):
        journal = path.read_bytes()
        *_, (offset, size, _) = whole_records(journal)
        # A crash also leaves the zeros that were written ahead.
        path.write_bytes(journal[: offset + size // 2] + bytes(4096))
