"""The whole service on a fake clock, disk and network. A seed picks trading and faults."""

import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import date
from unittest.mock import patch

import crossbook
from crossbook.engine.commands.operator import (
    AwayQuote,
    BreakTrade,
    Halt,
    Resume,
    RunAuction,
    Unstable,
)
from crossbook.engine.rules import Rules
from crossbook.engine.terms import AwayVenue, QuoteSide
from crossbook.engine.times import HOUR, MILLISECOND, SECOND, format_seconds, time_of_day
from crossbook.gateway.settings import FixSettings
from crossbook.gateway.turns import BATCH_UNITS, LONE_TURN_UNITS, TURN_UNITS
from crossbook.inputs.calendar import midnight_epoch_ns
from crossbook.marketdata.gapfill import encode_request
from crossbook.marketdata.receiver import Receiver
from crossbook.marketdata.transport import Feed, decode_segment
from crossbook.venue.core.checkpoints import load_checkpoint, write_checkpoint
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.context import NoDriver, ProcessContext
from crossbook.venue.core.file_recovery import unconnected_context
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.recovery import Recovery
from crossbook.venue.core.sequencer import Sequencer
from crossbook.venue.core.start import Start, open_venue
from crossbook.venue.journal.checkpoint_file import Unusable
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.reading import header_of
from crossbook.venue.journal.scan import Scanner
from crossbook.venue.journal.store import FileStore, checkpoint_name
from crossbook.venue.settings.loader import load_settings
from tests.venue.simulation.disk import Crash, FakeFile, FakeFolder, LateJournal
from tests.venue.simulation.member import Member, Wire

DATE = "2026-01-05"
MIDNIGHT = midnight_epoch_ns(date.fromisoformat(DATE))
PRICES = {"ZIEXT": 1000, "ZEXIT": 2000, "ZVZZT": 1000}  # in cents
STEPS = 500
SESSIONS = [
    {"comp_id": "MEMBER1", "mpid": "MEMA", "cancel_on_disconnect": "none"},
    {"comp_id": "MEMBER2", "mpid": "MEMB", "cancel_on_disconnect": "continuous"},
    {"comp_id": "MEMBER3", "mpid": "MEMC", "cancel_on_disconnect": "all"},
    {"comp_id": "GREEDY", "mpid": "MEMG", "max_hidden_orders": 150},
    {"comp_id": "COPY", "drop_copy_of": ["MEMBER1"]},
]
SETTINGS = load_settings(None, {}, {"fix": {"sessions": SESSIONS}, "journal": {"prewrite_mib": 1}})
EARLIER_RELEASE = "0.1.0", replace(SETTINGS, rules=Rules(revision=1))
VENUES = (AwayVenue.XNGS, AwayVenue.BATS, AwayVenue.UNNAMED)
LATER_ORDERS = (
    {18: "u", 59: "M"},
    {18: "u", 59: 3},
    {18: "j", 59: 0},
    {18: "j", 59: 0, 38: 900, 111: 200, 8020: 100},
    {18: "o", 40: "P", 59: 0, 211: "0.02"},
    {18: "P", 40: "P", 59: 0, 211: "-0.03"},
    {18: "z", 40: "P", 59: 0, 54: 1},
    {18: "M", 40: "P", 59: 0, 9416: "T"},
    {18: "d", 40: "P", 59: 3, 9416: "R"},
)
GREED = ("flood", "sweep", "sweep", "pegs", "echoes", "cross")


class Subscriber:
    def __init__(self, feed, loss):
        self.feed = feed
        self.loss = loss
        self.receiver = Receiver()
        self.updates = []

    def hear(self, datagram):
        self.updates += self.receiver.receive(decode_segment(datagram))


class World(NoDriver):
    def __init__(self, seed, checkpoints=True):
        rng = self.rng = random.Random(seed)
        # A chance of their own, so that they are all that differs between two runs of a seed
        self.checkpoint_rng = random.Random(seed) if checkpoints else None
        self.closing = rng.random() < 0.5
        self.speed = rng.choice([None, 1, 5])  # None is the wall clock
        match = time_of_day(16) if self.closing else time_of_day(9, 30)
        self.opens_at = match - 90 * SECOND * (self.speed or 1)
        self.now = MIDNIGHT + (self.opens_at if self.speed is None else 5 * 86_400 * SECOND)
        self.down_at = MIDNIGHT + match - SECOND if self.speed is None else None
        self.late = rng.random() < 0.4
        self.silent_until = 0  # a late journal's servers answer nothing before this
        self.clock_error = 0
        self.upgrade_at = self.now + rng.choice([0, 0, 60]) * SECOND
        self.on_earlier_release = False
        self.roughness = rng.choice([0.3, 1, 2])
        self.folder = FakeFolder(rng)
        self.members = [Member(each["comp_id"], lambda: self.now) for each in SESSIONS]
        self.subscribers = [Subscriber(feed, loss) for feed in Feed for loss in (0.02, 0.5)]
        self.datagrams = []  # all that the venue ever sent
        self.faults = Counter()
        self.core = None
        self.woken = False

    def run(self):
        for _ in range(STEPS):
            self.step(self.roughness)
        self.settle(40)
        if self.speed is None:
            self.now = MIDNIGHT + time_of_day(17, 0, 1)
        else:
            self.core.set_clock(MIDNIGHT + time_of_day(17, 0, 1), 0.0, lambda: None)
        self.settle(80)

    def settle(self, steps):
        """Without faults or new orders, everyone must catch up."""
        for _ in range(steps):
            self.step(0)

    def step(self, roughness):
        self.rough = roughness
        self.now += self.rng.randrange(1, 500) * MILLISECOND
        self.folder.crash_chance = 0.002 * roughness
        self.folder.full = self.happens(0.002)
        self.clock_error = 0
        if self.core is not None and self.happens(0.02):  # a process that starts must believe it
            self.faults["clock step"] += 1
            self.clock_error = self.rng.choice([-8 * HOUR, 8 * HOUR, 20 * SECOND])
        if self.late and self.happens(0.005):
            self.faults["silent server"] += 1
            self.silent_until = self.now + self.rng.randint(2, 9) * SECOND
        try:
            if self.core is None and (not roughness or self.rng.random() < 0.3):
                self.boot()
            if self.core is not None:
                self.serve()
        except Crash:
            self.die("crash in a write")
        except WriteFailed:
            self.die("full disk")

    def happens(self, chance):
        return self.rng.random() < chance * self.rough

    # The process

    def boot(self):
        machine = MachineClocks(lambda: self.now + self.clock_error, self.time, int, int)
        context = ProcessContext(Clock(machine), self, timer_items_a_turn=100)
        clock = self.speed and f"{DATE}T{format_seconds(self.opens_at)}"
        was_earlier, self.on_earlier_release = self.on_earlier_release, self.now < self.upgrade_at
        self.faults["upgrade"] += was_earlier and not self.on_earlier_release
        version, settings = (
            EARLIER_RELEASE if self.on_earlier_release else (crossbook.__version__, SETTINGS)
        )
        with patch("crossbook.__version__", version):
            self.take_checkpoint()
            start = Start(clock=clock, speed=self.speed)
            self.core = open_venue(settings, start, self.folder, context)
        if self.late:
            self.core.sequencer.journal = LateJournal(self.core.sequencer.journal)
        self.core.start()

    def take_checkpoint(self):
        """Before a start: of the records up to any one, as a worker that had got so far would."""
        rng, name = self.checkpoint_rng, f"{DATE}.journal"
        if rng is None or name not in self.folder.files or rng.random() < 0.2:
            return
        journal = FileStore(self.folder, False, 0).open(name)
        sequencer = Sequencer(header_of(journal), FixSettings(), {}, journal, unconnected_context())
        recovery = Recovery(sequencer)
        earlier = None
        with suppress(Unusable):
            earlier = load_checkpoint(journal, recovery)
        scanner = Scanner(journal.read, journal.file.size(), sequencer.end, sequencer.records)
        records = list(iter(scanner.next, None))
        for record in records[: rng.choice([len(records), rng.randint(1, len(records) + 1)])]:
            recovery.feed(record)
        if recovery.can_be_saved:
            self.faults["checkpoint"] += 1
            file = self.folder.files[checkpoint_name(name)] = FakeFile(FakeFolder(rng))
            write_checkpoint(recovery, file, earlier)

    def time(self):
        return self.now

    def wake(self):
        self.woken = True

    def serve(self):
        core = self.core
        for member in self.rng.sample(self.members, len(self.members)):
            self.attend(member)
            if self.rng.random() < 0.5:
                self.turn()
        if not core.ended and not core.stopping:
            self.operate()
        core.tick()
        self.turn()
        if core.failure is not None:
            raise core.failure
        self.check_progress()
        self.fill_gaps()
        if core.stopped:
            core.sequencer.journal.close()
            self.die("orderly stop")
        elif self.down_at and self.now > self.down_at and self.happens(0.3):
            self.down_at = None  # once, at about the time of the match
            self.die("kill")
        elif core.sequencer.mid_timer and self.happens(0.3):
            self.die("kill in a timer")
        elif core.sequencer.gateway.is_busy and self.happens(0.4):
            self.die("kill between slices")
        elif self.happens(0.004):
            self.die("kill")
        elif self.happens(0.002) or (self.on_earlier_release and self.now >= self.upgrade_at):
            core.stop()

    def check_progress(self):
        """Whatever members and the host's clock do, market time is the true time."""
        sequencer = self.core.sequencer
        if self.speed is None:
            assert self.core.day.reached_ns <= self.now, "market time followed a wrong clock"
            if sequencer.in_flight is None and self.core.wait_ns():
                assert self.core.day.reached_ns == self.now, "timers are late"

    def turn(self):
        core = self.core
        answers = self.now >= self.silent_until and not self.happens(0.3)
        if self.late and not core.ended and answers:
            core.sequencer.journal.complete()
        while self.woken or (core.wait_ns() == 0 and not core.ended):
            self.woken = False
            core.run()
            is_busy = core.sequencer.gateway.is_busy or core.sequencer.mid_timer
            if is_busy and self.happens(0.9):
                self.woken = True  # the rest waits, so that other things happen in between
                return
            self.in_one_turn(core.serve_waiting)

    def in_one_turn(self, call, *arguments):
        sequencer = self.core.sequencer
        units = sequencer.turns.units
        call(*arguments)
        assert sequencer.turns.units - units < LONE_TURN_UNITS + TURN_UNITS, (
            "a turn went on too long"
        )
        assert sequencer.batch.steps.count < BATCH_UNITS // 50, "the next record has no bound"

    def die(self, cause):
        self.faults[cause] += 1
        self.core = None
        if self.rng.random() < 0.5:
            self.folder.cut_power()
        self.now += self.rng.choice([0, 1, 5, 20]) * SECOND
        for member in self.members:
            if member.wire is not None:  # what had left the venue may still arrive
                member.receive(self.some_of(member.wire.to_member))
                member.drop()

    def operate(self):
        core, rng = self.core, self.rng
        symbol = rng.choice(list(PRICES))
        cents = PRICES[symbol] + rng.randint(-2, 2)
        if core.day.held() and rng.random() < 0.2:
            self.faults["hold"] += 1
            command = RunAuction()
        elif self.happens(0.1):
            command = AwayQuote(symbol, (cents - 5) * 100, (cents + 5) * 100)
        elif self.happens(0.1) and not self.on_earlier_release:
            bid, ask = (cents - 2) * 100, (cents + 2) * 100
            command = AwayQuote(symbol, bid, ask, rng.choice(VENUES), 200, 300)
        elif self.happens(0.1) and not self.on_earlier_release:
            command = Unstable(symbol, rng.choice(list(QuoteSide)), ms=500)
        elif self.happens(0.02):
            soon = core.sequencer.at + 20 * SECOND
            command = rng.choice([Resume(symbol, soon), BreakTrade(rng.randint(1, 20))])
        elif self.happens(0.002):
            command = Halt(symbol)
        else:
            return
        core.follow_clock()
        if not core.sequencer.mid_timer:
            core.sequencer.operate(command)

    # Members

    def attend(self, member):
        wire = member.wire
        if wire is None:
            if not self.rough or self.rng.random() < 0.3:
                wire = Wire(self.rng.choice([200, 5_000, 1_000_000]) if self.rough else 1_000_000)
                wire.peer = self.core.connect(wire, "127.0.0.1")
                member.log_on(wire)
            return
        member.keep_alive()
        if member.comp_id == "GREEDY":
            if member.logged_on and not wire.to_venue and self.happens(0.008):
                self.be_greedy(member)
        elif member.logged_on and self.rough and member.comp_id != "COPY":
            for _ in range(self.rng.choice([0, 0, 0, 0, 1, 1, 3])):
                self.trade(member)
        if not wire.held and (data := self.some_of(wire.to_venue)) and not wire.closed:
            self.in_one_turn(wire.peer.receive, data)
        member.receive(self.some_of(wire.to_member))
        if (wire.closed and not wire.to_member) or self.happens(0.005):
            self.faults["disconnect"] += 1
            member.drop()
            wire.peer.lost()
        elif wire.blocked and not wire.to_member and not wire.closed:
            wire.blocked = False
            wire.peer.writable()
        self.wake()

    def some_of(self, buffer):
        size = self.rng.randint(0, len(buffer)) if self.happens(0.2) else len(buffer)
        data = bytes(buffer[:size])
        del buffer[:size]
        return data

    def trade(self, member):
        rng = self.rng
        ours = {11: f"{member.comp_id}-{len(member.sent)}", 60: member.stamp()}
        orders = [body for kind, body, _ in member.sent[-20:] if kind in "DG"]
        if orders and rng.random() < 0.3:
            old = rng.choice(orders)
            if rng.random() < 0.5:
                member.send("F", ours | {41: old[11]} | {tag: old[tag] for tag in (38, 54, 55)})
            else:
                member.send("G", old | ours | {41: old[11], 38: rng.randint(1, 9) * 100})
            return
        symbol = rng.choice(list(PRICES))
        cents = PRICES[symbol] + rng.randint(-4, 4)
        terms = {
            21: 1,
            55: symbol,
            54: rng.choice("12"),
            38: rng.randint(1, 9) * 100,
            40: 2,
            44: f"{cents // 100}.{cents % 100:02}",
            59: rng.choice("005MM3" + ("77" if self.closing else "22")),
        }
        if rng.random() < 0.4 and not self.on_earlier_release:
            terms |= rng.choice(LATER_ORDERS)
        member.send("D", ours | terms)

    def be_greedy(self, member):
        def order(fields):
            usual = {21: 1, 55: "ZVZZT", 54: 1, 38: 100, 40: 2, 44: "9.90", 59: "M"}
            member.send("D", {11: f"G{len(member.sent)}", 60: member.stamp()} | usual | fields)

        greed = self.rng.choice(GREED)
        self.faults[greed] += 1
        if greed == "sweep":
            order({54: 2, 38: 400, 111: 1, 44: "10.00"})
            order({38: 400, 44: "10.00", 59: 3})
        elif greed == "cross":
            for number in range(600):
                order({55: "ZIEXT", 54: 1 + number % 2, 44: "10.00", 59: 7 if self.closing else 2})
        elif greed == "echoes":
            for _ in range(150):
                member.send("1", {112: "x" * 8_000})
        else:
            for _ in range(450 if greed == "flood" else 200):
                order({} if greed == "flood" else {18: "M", 40: "P", 44: "10.01", 59: 0})

    # Subscribers

    def send(self, datagrams):
        end, file = self.core.sequencer.end, self.folder.files.get(f"{DATE}.journal")
        if end:
            latest = slice(max(0, end - 64), end)
            assert file.durable[latest] == file.cached[latest], "a record was released unsynced"
        self.datagrams += datagrams
        for feed, datagram in datagrams:
            for subscriber in self.subscribers:
                if subscriber.feed == feed:
                    self.carry(datagram, subscriber)

    def carry(self, datagram, subscriber):
        if self.rough and self.rng.random() < subscriber.loss:
            self.faults["lost packet"] += 1
            return
        for _ in range(2 if self.happens(0.05) else 1):
            subscriber.hear(datagram)

    def fill_gaps(self):
        for subscriber in self.subscribers:
            if self.rough and self.rng.random() < 0.8:
                continue
            if request := subscriber.receiver.request():
                asked = encode_request(request)
                for reply in self.core.day.archive.answer_datagram(subscriber.feed, asked):
                    self.carry(reply, subscriber)
