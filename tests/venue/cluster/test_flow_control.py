"""What stands between members' sockets and a primary, with a journal that answers when told."""

import pytest

from crossbook.venue.cluster.flow_control import FlowControl
from tests.venue.rig import Rig
from tests.venue.simulation.disk import LateJournal
from tests.venue.simulation.member import Member, Wire


class Desk:
    """A member that has logged on under flow control."""

    def __init__(self, rig):
        self.core = rig.core
        self.journal = self.core.sequencer.journal = LateJournal(self.core.sequencer.journal)
        self.has_lease = True
        self.flow_control = FlowControl(self.core, lambda: self.has_lease)
        self.socket = Wire(1 << 30)
        self.controlled = self.flow_control.connect(self.socket, "127.0.0.1")
        self.member = Member("MEMBER1", lambda: rig.now)
        self.member.log_on(self.socket)
        self.deliver()
        self.journal.complete()
        self.socket.to_member.clear()

    def deliver(self):
        data = bytes(self.socket.to_venue)
        self.socket.to_venue.clear()
        self.controlled.receive(data)
        self.turn()
        return len(data)

    def turn(self):
        self.core.run()
        self.flow_control.reopen()


@pytest.fixture
def desk(tmp_path):
    rig = Rig(tmp_path).start()
    yield Desk(rig)
    rig.core.sequencer.journal.close()
    rig.folder.close()


def test_output_waits_for_the_lease(desk):
    desk.member.send("1", {112: "ping"})
    desk.deliver()
    desk.has_lease = False
    desk.journal.complete()
    desk.turn()
    assert not desk.socket.to_member
    desk.has_lease = True
    desk.turn()
    assert desk.socket.to_member.count(b"112=ping") == 1
