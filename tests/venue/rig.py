"""The venue in this process, on a real folder and a clock that the test moves."""

from dataclasses import replace
from datetime import datetime

from crossbook.engine.times import SECOND
from crossbook.gateway.server import READ_BYTES
from crossbook.inputs.calendar import NEW_YORK
from crossbook.scenario import NewDay, Step, event_object, parse_command, play
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.context import TIMER_ITEMS_A_TURN, NoDriver, ProcessContext
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.start import Start, open_venue
from crossbook.venue.journal.disk import DataFolder
from crossbook.venue.journal.reading import read_day
from crossbook.venue.settings.loader import load_settings
from tests.venue.simulation.member import Member, Wire


def unix_ns(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=NEW_YORK).timestamp()) * SECOND


def events_in(path, kind=None):
    """What a journal's commands give, as `replay --json` would print it."""
    day, rules, commands = read_day(path)
    rules = replace(rules, inbound_delay_ns=0)  # the journal's times are those at the book
    played = play([NewDay(0, day, rules), *(Step(*each) for each in commands)])
    events = [event_object(event) for each in played for event in each.events]
    return [event for event in events if kind in (None, event["event"])]


class Rig(NoDriver):
    timer_items_a_turn = TIMER_ITEMS_A_TURN

    def __init__(self, data, wall="2026-01-05T10:00:00", **settings):
        self.data = data
        self.now = unix_ns(wall)
        self.clock_error = 0  # of the host's wall clock
        self.worked = 0  # the part of `now` that the venue has spent working
        self.slept = 0  # the part for which the host was suspended
        self.settings = load_settings(None, {}, {"journal": {"prewrite_mib": 0}} | settings)
        self.core = self.folder = None
        self.woken = False
        self.members = []

    def start(self, reload=None, **options):
        machine = MachineClocks(
            lambda: self.now + self.clock_error,
            lambda: self.now - self.slept,
            lambda: self.worked,
            lambda: self.slept,
        )
        context = ProcessContext(Clock(machine), self, timer_items_a_turn=self.timer_items_a_turn)
        self.folder = DataFolder(self.data)
        try:
            self.core = open_venue(
                self.settings, Start(self.data, **options), self.folder, context, reload
            )
        except BaseException:
            self.folder.close()
            raise
        self.core.start()
        return self

    def wake(self):
        self.woken = True

    def kill(self):
        self.core.sequencer.journal.file.close()
        self.folder.close()
        for member in self.members:
            member.drop()

    def stop(self):
        self.core.stop()
        self.run()
        assert self.core.stopped
        self.core.sequencer.journal.close()
        self.folder.close()

    def run(self):
        """Until the venue and its members have nothing more to say to each other."""
        core, busy = self.core, True
        while busy and not core.ended:
            self.woken = False
            core.run()
            core.serve_waiting()
            busy = self.woken or core.wait_ns() == 0
            for member in self.members:
                busy |= self._carry(member)

    def _carry(self, member):
        wire = member.wire
        if wire is None:
            return False
        to_venue = b"" if wire.held else bytes(wire.to_venue[:READ_BYTES])
        to_member = bytes(wire.to_member)
        del wire.to_venue[: len(to_venue)], wire.to_member[:]
        member.receive(to_member)
        if wire.closed:
            member.drop()
            wire.peer.lost()
        elif to_venue:
            wire.peer.receive(to_venue)
        return bool(to_venue or to_member or wire.closed)

    def jump(self, text):
        arrived = []
        self.core.set_clock(unix_ns(text), 0.0, lambda: arrived.append(True))
        self.run()
        assert arrived or self.core.failure

    def do(self, do, **fields):
        self.core.follow_clock()
        events = self.core.sequencer.operate(parse_command({"do": do, **fields}))
        self.run()
        return [event_object(event) for event in events]

    def cross(self, tif, price="10.05"):
        """A buy and a sell that will match in an auction."""
        for side in "buy", "sell":
            order = {"symbol": "ZIEXT", "side": side, "qty": 100, "price": price, "tif": tif}
            assert self.do("order", id=f"{side}-{tif}", **order)[0]["event"] == "accepted"

    def log_on(self, member=None):
        if member is None:
            member = Member("MEMBER1", lambda: self.now)
            self.members.append(member)
        wire = Wire(1 << 30)
        wire.peer = self.core.connect(wire, "127.0.0.1")
        member.log_on(wire)
        self.run()
        return member

    def order(self, member, cl_ord_id, side="1", price="10.00", tif="0"):
        terms = {21: 1, 55: "ZIEXT", 54: side, 38: 100, 40: 2, 44: price, 59: tif}
        member.send("D", {11: cl_ord_id, 60: member.stamp(), **terms})
        self.run()

    def journals(self):
        return sorted(path.stem for path in self.data.glob("*.journal"))
