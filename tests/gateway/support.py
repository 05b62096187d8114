"""A gateway on the real engine, with a fake clock, journal and sockets. Peers speak simplefix."""

from bisect import bisect_right
from datetime import UTC, datetime

import msgspec
import simplefix

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import LATEST_REVISION, Rules
from crossbook.engine.times import HOUR, SECOND, Day, time_of_day
from crossbook.gateway.counters import Counters
from crossbook.gateway.gateway import Gateway
from crossbook.gateway.settings import FixSettings

DAY = Day("2026-01-05", int(datetime(2026, 1, 5, 5, tzinfo=UTC).timestamp()) * SECOND)
WALL = int(datetime(2026, 3, 7, 12, tzinfo=UTC).timestamp()) * SECOND  # far from market time
LIMIT = {21: 1, 18: "i", 38: 100, 40: 2, 44: "10.00", 47: "A", 54: 1, 55: "ZIEXT", 59: 0}


def stamp(unix_ns):
    moment = datetime.fromtimestamp(unix_ns // SECOND, UTC)
    return f"{moment:%Y%m%d-%H:%M:%S}.{unix_ns % SECOND // 10**6:03}"


def encode(pairs, version="FIX.4.2"):
    """simplefix's encoding of these fields, in this order. None leaves a field out."""
    message = simplefix.FixMessage()
    message.append_pair(8, version)
    for tag, value in pairs:
        if value is not None:
            message.append_pair(tag, value if isinstance(value, bytes) else str(value))
    return message.encode()


def wrap(body):
    """A right length and checksum around any bytes."""
    data = b"8=FIX.4.2\x019=%d\x01%s" % (len(body), body)
    return data + b"10=%03d\x01" % (sum(data) % 256)


def decode(data):
    """Messages as dictionaries. simplefix must make the same length and checksum of each."""
    messages = []
    for piece in data.split(b"8=FIX.4.2\x01")[1:]:
        parser = simplefix.FixParser()
        parser.append_buffer(b"8=FIX.4.2\x01" + piece)
        message = parser.get_message()
        assert message.encode() == b"8=FIX.4.2\x01" + piece
        messages.append({int(tag): value.decode("latin-1") for tag, value in message.pairs})
        assert len(messages[-1]) == len(message.pairs), "a tag is repeated"
    return messages


def pick(messages, *tags):
    """Each message's values for some tags, joined by spaces, with "-" for one that is absent."""
    return [" ".join(message.get(tag, "-") for tag in tags) for message in messages]


class Venue:
    """Keyword arguments are MEMBER1's settings. `fix` has the listener's, or other sessions."""

    def __init__(
        self, at=10 * HOUR, fix=None, elsewhere=None, revision=LATEST_REVISION, rules=(), **member1
    ):
        sessions = [
            {"comp_id": "MEMBER1", "mpid": "MEMA", **member1},
            {"comp_id": "MEMBER2", "mpid": "MEMB"},
        ]
        self.fix = {"sessions": sessions, **(fix or {})}
        self.elsewhere = elsewhere
        self.revision = revision
        self.rules = dict(rules)
        self.wall = WALL
        self.steady = 0
        self.records = []  # (steps, state)
        self.chunks = {}
        self.reads = 0
        self._start()
        self.operate(ListSymbol("ZIEXT", previous_close=100_000))
        self.operate(ListSymbol("ZVZZT", listed=False, previous_close=100_000))
        self.advance(at)

    def _start(self):
        self.exchange = Exchange(DAY, Rules(revision=self.revision, **self.rules))
        self.steps = []
        settings = msgspec.convert(self.fix, FixSettings)
        self.gateway = Gateway(
            settings,
            DAY,
            self,
            self,
            lambda: self.wall,
            Counters(),
            self.elsewhere or {},
            self.revision,
            lambda: self.steady,
        )

    # The gateway's core and history

    def submit(self, command, note):
        self.steps.append((self.exchange.now, command, _stored(note)))
        return self.exchange.apply(self.exchange.now, command)

    def in_slices(self, events):
        yield events

    def market_time(self):
        return self.exchange.now

    def on_continuous_book(self, id):
        return self.exchange.on_continuous_book(id)

    def locked_in(self, id):
        return self.exchange.locked_in(id)

    def read(self, stream, number):
        self.reads += 1
        chunks = self.chunks[stream]
        first, count, data = chunks[bisect_right(chunks, number, key=lambda each: each[0]) - 1]
        assert first <= number < first + count
        return first, count, data

    # The test's controls

    def seal(self):
        sealed = self.gateway.seal()
        self.records.append((self.steps, _stored(sealed.state)))
        self.steps = []
        for stream, first, count, data in sealed.chunks:
            chunks = self.chunks.setdefault(stream, [])
            assert first == (chunks[-1][0] + chunks[-1][1] if chunks else 1)
            assert len(data) <= 80_000
            chunks.append((first, count, data))
        return sealed

    def commit(self):
        turns = self.gateway.turns
        turns.start_batch()  # as the sequencer does, even with nothing to journal
        while self.steps or self.gateway.pending or turns.has_work:
            self.turn()
            turns.start_batch()
        turns.end_turn()

    def turn(self):
        self.gateway.release(self.seal())
        self.gateway.turns.start_batch()
        self.gateway.turns.end_turn()
        self.gateway.take_turn()

    def operate(self, command):
        events = self.submit(command, None)
        self.gateway.report(events)
        self.commit()
        return events

    def advance(self, *time):
        """To a market time: nanoseconds, or hours, minutes and seconds."""
        at = time[0] if len(time) == 1 else time_of_day(*time)
        self.steps.append((at, None, None))
        self.gateway.report(self.exchange.advance(at))
        self.commit()

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.wall += SECOND // 10
            self.steady += SECOND // 10
            self.gateway.tick()
            self.commit()

    def crash(self, **fix):
        """Lose the open batch and every socket, and recover, perhaps with other settings."""
        self.fix |= fix
        self._start()
        for steps, state in self.records:
            self.gateway.start_replay(state)
            for at, command, note in steps:
                exchange = self.exchange
                events = exchange.advance(at) if command is None else exchange.apply(at, command)
                self.gateway.replay(command, note, events)
            self.gateway.restore(state)
        self.gateway.resume()
        self.commit()

    def connect(self, comp_id="MEMBER1", host="127.0.0.1"):
        return Peer(self, comp_id, host)

    def member(self, comp_id="MEMBER1", fields=None):
        """A peer that has logged on."""
        peer = self.connect(comp_id)
        assert pick(peer.logon(fields), 35) == ["A"]
        return peer

    def open_orders(self):
        return {each.comp_id: each.open_orders for each in self.gateway.sessions()}


def _stored(value):
    return msgspec.msgpack.decode(msgspec.msgpack.encode(value))


class Peer:
    """A member's end of a connection. Each sending method returns what has arrived since."""

    def __init__(self, venue, comp_id, host):
        self.venue = venue
        self.comp_id = comp_id
        self.number = 1
        self.inbox = b""
        self.reading = True
        self.held = False
        self.closed = False
        self.connection = venue.gateway.connect(self, host)

    def write(self, data):
        assert not self.closed
        self.inbox += data
        return self.reading

    def hold_input(self, held):
        self.held = held

    def close(self):
        self.closed = True

    abort = close

    def take(self):
        data, self.inbox = self.inbox, b""
        return decode(data)

    def raw(self, data):
        self.connection.receive(data)
        self.venue.commit()
        return self.take()

    def encode(self, type, fields=None, version="FIX.4.2"):
        """It takes the next number unless `fields` has 34. Header fields are put first."""
        fields = dict(fields or {})
        header = {35: type, 49: self.comp_id, 56: "IEXG", 34: self.number, 52: self.now}
        self.number += 34 not in fields
        for tag in (*header, 43, 97, 122, 115, 116, 144):
            if tag in fields:
                header[tag] = fields.pop(tag)
        return encode([*header.items(), *fields.items()], version)

    def send(self, type, fields=None):
        return self.raw(self.encode(type, fields))

    @property
    def now(self):
        return stamp(self.venue.wall)

    def logon(self, fields=None):
        return self.send("A", {98: 0, 108: 30, **(fields or {})})

    def new(self, cl_ord_id, fields=None):
        """The bytes of an order: by default, buy 100 ZIEXT at 10.00."""
        return self.encode("D", {11: cl_ord_id, **LIMIT, 60: self.now, **(fields or {})})

    def order(self, cl_ord_id, fields=None):
        return self.raw(self.new(cl_ord_id, fields))

    def cancel(self, cl_ord_id, original, fields=None):
        usual = {11: cl_ord_id, 41: original, 54: 1, 55: "ZIEXT", 60: self.now}
        return self.send("F", usual | (fields or {}))

    def replace(self, cl_ord_id, original, fields=None):
        return self.send("G", {11: cl_ord_id, 41: original, **LIMIT, 60: self.now} | (fields or {}))

    def drop(self):
        self.closed = True
        self.connection.lost()
        self.venue.commit()

    def read_on(self):
        self.connection.writable()
        self.venue.commit()
        return self.take()

    def again(self):
        """A new connection that carries on with this one's outbound numbers."""
        peer = self.venue.connect(self.comp_id)
        peer.number = self.number
        return peer
