"""A huge cross takes many turns, and is still one step for members, the journal and a crash."""

import asyncio

import pytest

from crossbook.engine.commands.operator import Halt
from crossbook.engine.times import SECOND
from crossbook.gateway.turns import TURN_UNITS
from crossbook.marketdata.transport import decode_segment
from crossbook.venue.core.interruptible import Interruptible
from crossbook.venue.core.running_venue import RunningVenue
from tests.venue.core.desk import PROMPTLY, fills
from tests.venue.rig import events_in, unix_ns


def work_until(venue, *times):
    for time in times:
        venue.run()
        venue.worked += unix_ns(f"2026-01-05T{time}") - venue.now
        venue.now = unix_ns(f"2026-01-05T{time}")
    venue.core.run()
    assert venue.core.sequencer.mid_timer


def matching(desk, orders):
    """The Closing Auction has begun, and has given way for the first time."""
    venue = desk(wall="2026-01-05T15:49:00", cancel_on_disconnect="none")
    for side in 1, 2:
        venue.orders(venue.greedy, {54: side, 59: 7}, count=orders // 2)
    work_until(venue, "15:59:59", "16:00:00")
    return venue


def cross_of(desk, orders):
    venue = matching(desk, orders)
    while venue.core.sequencer.mid_timer:
        venue.core.run()
    assert venue.core.context.stats.trades == 1
    return venue


def all_fills(orders):
    return [(f"CB{n}", f"F{n}") for n in range(1, orders + 1)]


def test_heartbeats_go_on_through_the_match(desk):
    venue = matching(desk, 1_000)
    datagrams, beats = [], []
    venue.send = datagrams.extend
    while venue.core.sequencer.mid_timer:
        beats.append((venue.other.expected, len(datagrams)))
        assert not any(decode_segment(segment).messages for _, segment in datagrams)
        assert not fills(venue.greedy)
        venue.worked += 30 * SECOND  # each turn is as long as HeartBtInt
        venue.now += 30 * SECOND
        venue.core.tick()
        venue.turn()
    assert len(beats) > 3
    assert beats == [(beats[0][0] + n, 2 * n) for n in range(len(beats))]
    venue.run()
    assert fills(venue.greedy) == all_fills(1_000) and venue.other.logged_on
    venue.restart()  # the records in the middle of the match replay with their digests
    assert len(events_in(venue.data, "trade")) == 1


def test_an_order_sent_during_the_match_comes_after_it(desk):
    venue = matching(desk, 1_000)
    venue.orders(venue.other, {54: 2, 59: 7})
    venue.run()
    assert [report[150] for report in venue.other.reports] == ["8"]
    assert fills(venue.greedy) == all_fills(1_000)


@pytest.mark.parametrize("turns", [0, 4, 6])  # in the engine, the digest and the gateway
def test_a_crash_during_the_match_undoes_it_whole(desk, turns):
    venue = matching(desk, 1_000)
    for _ in range(turns):
        venue.core.run()
    venue.greedy.wire.peer.lost()  # so that there is something to journal
    venue.core.sequencer.commit()
    assert venue.core.sequencer.mid_timer and not events_in(venue.data, "trade")
    venue.restart()
    assert fills(venue.greedy) == fills(venue.copy) == all_fills(1_000)


def test_an_orderly_stop_during_the_match_waits_for_it_and_its_reports(desk):
    venue = matching(desk, 1_000)
    venue.core.stop()
    venue.run()
    assert venue.core.stopped and fills(venue.greedy) == all_fills(1_000)


def test_a_stall_during_the_open_is_an_outage_once_the_open_has_ended(desk):
    venue = desk(wall="2026-01-05T09:27:00", cancel_on_disconnect="none")
    for side in 1, 2:
        venue.orders(venue.greedy, {54: side, 59: 2}, count=500)
    venue.cross("on_close")
    work_until(venue, "09:29:59", "09:30:00")
    venue.now = unix_ns("2026-01-05T16:30:00")
    venue.run()
    assert [trade["cross"] for trade in events_in(venue.data, "trade")] == ["opening"]
    assert "ZIEXT" in venue.core.day.held()


def test_only_the_venues_own_turn_goes_on_with_the_match(desk):
    venue = matching(desk, 1_000)
    for _ in range(50):
        venue.other.wire.peer.writable()
    assert venue.core.sequencer.mid_timer


def test_a_failure_during_the_match_lets_go_of_its_stack():
    held = []

    def work():
        try:
            timer.give_way(1)
        finally:
            held.append("let go")

    timer = Interruptible(1)
    timer.start(work)
    assert held == []
    timer.drop()
    assert held == ["let go"]


def test_the_operator_waits_for_the_match(desk):
    venue = matching(desk, 1_000)

    async def halt():
        running = RunningVenue(venue.core, int)
        answer = asyncio.create_task(running.execute([Halt("ZIEXT")]))
        while not answer.done():
            await asyncio.sleep(0)
            venue.turn()
        return answer.result()

    assert asyncio.run(halt())[0].status == "halted"
    kinds = [event["event"] for event in events_in(venue.data)]
    assert [kind for kind in kinds if kind in ("trade", "status")] == ["trade", "status"]


def test_the_reports_of_a_huge_cross_go_out_in_slices(desk):
    venue = cross_of(desk, 6_000)
    venue.orders(venue.other, {55: "ZEXIT", 59: "M"})
    assert max(venue.turn() for _ in range(PROMPTLY)) < 2 * TURN_UNITS
    assert len(venue.other.reports) == 1
    assert venue.turn() < 2 * TURN_UNITS and 0 < len(fills(venue.greedy)) < 3_000
    venue.run()
    assert fills(venue.greedy) == all_fills(6_000)


@pytest.mark.parametrize("turns", [0, 2])
def test_a_crash_between_the_slices_loses_and_repeats_no_report(desk, turns):
    venue = cross_of(desk, 4_000)
    for _ in range(turns):
        venue.turn()
    assert venue.core.sequencer.gateway.is_busy
    venue.restart()
    venue.restart()
    assert fills(venue.greedy) == fills(venue.copy) == all_fills(4_000)


def test_an_orderly_stop_sends_the_rest_of_a_cross_before_the_logout(desk):
    venue = cross_of(desk, 3_000)
    venue.core.stop()
    venue.run()
    assert venue.core.stopped and len(fills(venue.greedy)) == len(fills(venue.copy)) == 3_000
