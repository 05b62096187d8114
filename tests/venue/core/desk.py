"""A venue with a greedy member and a bystander, which a test runs one turn at a time."""

from crossbook.engine.times import SECOND
from crossbook.gateway.turns import TURN_UNITS
from tests.tools.command_line import run
from tests.venue.rig import Rig
from tests.venue.simulation.member import Member

LIMIT = {21: 1, 55: "ZIEXT", 54: 1, 38: 100, 40: 2, 44: "10.00", 59: 0}
PROMPTLY = 2  # one turn to be read and journalled, and one for the answer to reach the member


def fills(member):
    return [(report[37], report[17]) for report in member.reports if report[150] == "2"]


class Desk(Rig):
    """A greedy member, another in a different symbol, and a drop copy of the first."""

    timer_items_a_turn = 500

    def __init__(self, data, wall="2026-01-05T10:00:00", fix=None, **greedy):
        sessions = [
            {"comp_id": "GREEDY", **greedy},
            {"comp_id": "OTHER"},
            {"comp_id": "COPY", "drop_copy_of": ["GREEDY"]},
        ]
        super().__init__(data, wall, fix={"sessions": sessions, **(fix or {})})
        self.start()
        self.members = [Member(each["comp_id"], lambda: self.now) for each in sessions]
        self.greedy, self.other, self.copy = map(self.log_on, self.members)

    def orders(self, member, fields=None, count=1):
        for _ in range(count):
            order = {11: f"o{len(member.sent)}", 60: member.stamp(), **LIMIT, **(fields or {})}
            member.send("D", {tag: value for tag, value in order.items() if value is not None})

    def turn(self):
        """One pass of the event loop. Returns the work that it did."""
        units = self.core.sequencer.turns.units
        for member in self.members:
            self._carry(member)
        self.core.run()
        self.core.serve_waiting()
        assert self.core.failure is None
        return self.core.sequencer.turns.units - units

    def turns_for_another_answer(self):
        answers = len(self.other.reports)
        self.orders(self.other, {55: "ZEXIT", 44: "20.00"})
        for turns in range(1, 100):
            assert self.turn() < 3 * TURN_UNITS
            if len(self.other.reports) > answers:
                return turns
        raise AssertionError("the other member got no answer")

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.now += SECOND // 10
            self.core.tick()
            self.run()

    def restart(self, from_checkpoint=False):
        self.kill()
        if from_checkpoint:
            result = run("journal", "checkpoint", self.data)
            assert result.status == 0 or "in the middle of sending reports" in result.err
        self.start()
        for member in self.members:
            self.log_on(member)

    def close(self):
        self.kill()
