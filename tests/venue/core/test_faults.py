"""Random faults and kills on a real journal. A drop copy that no fault strikes is the witness."""

import os
import random
from contextlib import suppress

import pytest

from crossbook.gateway.ports import NoTarget
from crossbook.gateway.session.fault_kinds import FaultKind
from crossbook.gateway.session.faults import Fault
from tests.venue.core.desk import Desk

SEEDS = int(os.environ.get("CROSSBOOK_SEEDS", "4"))
KINDS = [kind for kind in FaultKind if kind is not FaultKind.GARBLE]  # this member would stop at it


def cause_one(desk, chance):
    gateway = desk.core.sequencer.gateway
    unasked = gateway.rehearsal.unasked("GREEDY")
    fault = Fault(chance.choice(KINDS), chance.randint(1, 3), chance.uniform(0.1, 1.5))
    with suppress(NoTarget):
        chance.choice(
            [
                *[lambda: gateway.rehearsal.arm("GREEDY", fault)] * 6,
                lambda: gateway.disconnect("GREEDY"),
                lambda: unasked.cancel(""),
                lambda: unasked.restate("", chance.choice([100, 200])),
                lambda: unasked.bust(0),
            ]
        )()


def reconnect(desk):
    if (wire := desk.greedy.wire) is not None:
        desk.greedy.drop()
        wire.peer.lost()
    desk.log_on(desk.greedy)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_correct_member_ends_with_every_report_once_and_in_order(tmp_path, seed):
    chance, desk = random.Random(seed), Desk(tmp_path)
    member = desk.greedy
    for _ in range(80):
        step = chance.random()
        if member.wire is None:
            reconnect(desk)
        elif step < 0.45:
            desk.orders(member, {54: chance.choice("12"), 38: chance.choice([200, 300])})
        elif step < 0.85:
            cause_one(desk, chance)
        elif step < 0.95:
            desk.wait(0.5)
        else:
            desk.restart(from_checkpoint=seed % 2 == 1)
        if chance.random() < 0.7:  # or the next step shares its batch, and a kill may undo it
            desk.run()
    desk.core.sequencer.gateway.rehearsal.clear()
    reconnect(desk)
    desk.close()

    def told(each):
        return [[report.get(tag) for tag in (17, 11, 150, 38, 151)] for report in each.reports]

    assert told(member) == told(desk.copy)
    answered = [report[11] for report in member.reports if report.get(150) in ("0", "8")]
    assert answered == [body[11] for kind, body, _ in member.sent if kind == "D"]
