"""A member's FIX engine that shares no code with the gateway, and the wire between them."""

import re
from datetime import UTC, datetime

FRAME = re.compile(rb"8=FIX\.4\.2\x01.*?\x0110=\d{3}\x01", re.DOTALL)
SESSION_TYPES = "01245A"
HEADER_TAGS = (8, 9, 10, 43, 52, 122)  # those that a resend may change


class Wire:
    """A TCP connection. The gateway's end of it is a Link."""

    def __init__(self, window):
        self.window = window
        self.to_venue = bytearray()
        self.to_member = bytearray()
        self.blocked = False
        self.held = False
        self.closed = False
        self.peer = None

    def write(self, data):
        self.to_member += data
        self.blocked = len(self.to_member) > self.window
        return not self.blocked

    def hold_input(self, held):
        self.held = held

    def close(self):
        self.closed = True

    def abort(self):
        self.closed = True
        self.to_member.clear()


class Member:
    """It keeps its sequence numbers and what it sent, as an engine with a message store does."""

    def __init__(self, comp_id, wall_ns):
        self.comp_id = comp_id
        self.wall_ns = wall_ns
        self.wire = None
        self.logged_on = False
        self.sent = []  # type, body and SendingTime; the first has MsgSeqNum 1
        self.expected = 1
        self.reports = []
        self._seen = {}
        self._held = {}
        self._buffer = b""
        self._sent_ns = 0

    def log_on(self, wire):
        self.wire = wire
        self.send("A", {98: 0, 108: 30})

    def drop(self):
        self.wire, self.logged_on, self._held, self._buffer = None, False, {}, b""

    def send(self, kind, body):
        self.sent.append((kind, body, self.stamp()))
        self._write(kind, len(self.sent), body)

    def keep_alive(self):
        if self.logged_on and self.wall_ns() - self._sent_ns > 20e9:
            self.send("0", {})

    def stamp(self):
        return datetime.fromtimestamp(self.wall_ns() // 10**9, UTC).strftime("%Y%m%d-%H:%M:%S")

    def _write(self, kind, number, body):
        fields = {35: kind, 49: self.comp_id, 56: "IEXG", 34: number, 52: self.stamp(), **body}
        text = "".join(f"{tag}={value}\x01" for tag, value in fields.items())
        data = f"8=FIX.4.2\x019={len(text)}\x01{text}".encode()
        self.wire.to_venue += data + b"10=%03d\x01" % (sum(data) % 256)
        self._sent_ns = self.wall_ns()

    def receive(self, data):
        self._buffer += data
        while match := FRAME.match(self._buffer):
            self._buffer = self._buffer[match.end() :]
            assert int(match[0][-4:-1]) == sum(match[0][:-7]) % 256
            pairs = (field.split("=", 1) for field in match[0].decode().split("\x01")[:-1])
            self._take({int(tag): value for tag, value in pairs})

    def _take(self, message):
        kind, number = message[35], int(message[34])
        if kind != "4":
            content = {tag: value for tag, value in message.items() if tag not in HEADER_TAGS}
            assert self._seen.setdefault(number, content) == content, f"{number} was used twice"
        if kind == "A":
            self.logged_on = True
        elif kind == "2":
            self._resend(int(message[7]), int(message[16]) or len(self.sent))
        elif kind == "5" and self.logged_on:
            self.logged_on = False
            self.send("5", {})
        if number < self.expected:
            assert message.get(43) == "Y", f"{self.comp_id} got {number} again, unflagged"
            if kind == "4":
                self.expected = max(self.expected, int(message[36]))
        else:
            if number > self.expected and not self._held:
                self.send("2", {7: self.expected, 16: 0})
            self._held[number] = message
        while self.expected in self._held:
            self._process(self._held.pop(self.expected))
        self._held = {n: held for n, held in self._held.items() if n > self.expected}

    def _process(self, message):
        kind = message[35]
        self.expected = int(message[36]) if kind == "4" else self.expected + 1
        assert kind not in "3j", f"the venue rejected a good message: {message}"
        if kind == "1":
            self.send("0", {112: message[112]})
        elif kind not in SESSION_TYPES:
            self.reports.append(message)

    def _resend(self, first, last):
        for number in range(first, last + 1):
            kind, body, stamp = self.sent[number - 1]
            if kind in SESSION_TYPES:
                kind, body = "4", {123: "Y", 36: number + 1}
            self._write(kind, number, {43: "Y", 122: stamp, **body})
