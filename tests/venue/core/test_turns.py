"""No member has the venue for long. The clock stands still, so only counted work ends a turn."""

import pytest
from structlog.testing import capture_logs

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.terms import Peg, Side
from crossbook.engine.times import SECOND
from crossbook.gateway.server import READ_BYTES
from crossbook.gateway.turns import BATCH_UNITS, TURN_UNITS
from tests.venue.core.desk import PROMPTLY
from tests.venue.rig import events_in, unix_ns
from tests.venue.simulation.disk import LateJournal

MIB = 1 << 20


def test_a_flood_of_orders_waits_in_its_socket(desk):
    venue = desk()
    venue.orders(venue.greedy, count=3_000)
    venue.turn()
    assert venue.turns_for_another_answer() == PROMPTLY
    assert venue.greedy.wire.to_venue and len(venue.greedy.reports) < 2_000
    venue.run()
    assert [report[11] for report in venue.greedy.reports] == [f"o{n}" for n in range(1, 3_001)]


def test_repricing_counts_towards_a_turn(desk):
    venue = desk()
    venue.do("away_quote", symbol="ZIEXT", bid="9.90", ask="10.10")
    venue.orders(venue.greedy, {18: "M", 40: "P", 44: None}, count=1_000)
    venue.orders(venue.greedy, {18: "d", 40: "P", 44: None}, count=1_000)
    venue.run()
    for cents in range(91, 100):
        for _ in range(3):
            venue.orders(venue.greedy, {44: f"9.{cents}"})
            cancel = {11: f"c{len(venue.greedy.sent)}", 41: f"o{len(venue.greedy.sent) - 1}"}
            venue.greedy.send("F", cancel | {54: 1, 55: "ZIEXT", 60: venue.greedy.stamp()})
    assert venue.turns_for_another_answer() == PROMPTLY
    assert len(venue.greedy.reports) < 2_000 + 54
    venue.run()
    assert len(venue.greedy.reports) == 2_000 + 54


def test_messages_held_behind_a_gap_are_served_in_turns(desk):
    venue = desk()
    venue.orders(venue.greedy)
    first = bytes(venue.greedy.wire.to_venue)
    venue.greedy.wire.to_venue.clear()
    venue.orders(venue.greedy, count=2_500)
    while venue.greedy.wire.to_venue:
        venue.greedy.wire.to_member.clear()  # it never hears the ResendRequest
        venue.turn()
    venue.greedy.wire.to_venue += first
    assert venue.turns_for_another_answer() == PROMPTLY
    assert 0 < venue.core.context.stats.orders < 2_500
    for _ in range(30):
        venue.greedy.wire.to_member.clear()
        venue.turn()
    assert venue.core.context.stats.orders == 2_501 + 1


def test_a_long_resend_goes_out_in_turns(desk):
    venue = desk()
    venue.orders(venue.greedy, count=4_000)
    venue.run()
    resent = []
    take = venue.greedy._take
    venue.greedy._take = lambda message: (resent.append(message), take(message))
    venue.greedy.send("2", {7: 2, 16: 0})
    assert venue.turns_for_another_answer() == PROMPTLY
    assert 0 < len(resent) < 2_000
    venue.run()
    assert [int(message[34]) for message in resent] == list(range(2, 4_002))


def test_the_next_record_is_bounded_while_the_journal_does_not_answer(desk):
    venue = desk()
    sequencer = venue.core.sequencer
    journal = sequencer.journal = LateJournal(sequencer.journal)
    venue.orders(venue.greedy, count=5_000)
    assert sum(venue.turn() for _ in range(30)) < BATCH_UNITS + 2 * TURN_UNITS
    assert len(venue.greedy.wire.to_venue) > READ_BYTES and not venue.greedy.reports
    while journal.waiting:
        journal.complete()
        venue.run()
    sequencer.journal = journal.journal
    assert len(venue.greedy.reports) == 5_000


def test_a_report_that_waits_shows_its_order_as_its_event_left_it(desk):
    venue = desk(fix={"cooldown_factor": 0})
    venue.orders(venue.greedy, {54: 2, 38: 2_000, 111: 1, 1: "ACCOUNT"})
    venue.run()
    venue.orders(venue.other, {38: 1_500})
    venue.orders(venue.other, {38: 10})
    venue.run()
    shown = [(int(r[14]), int(r[151]), r[111], r[1]) for r in venue.greedy.reports]
    assert shown == [(n, 2_000 - n, "1", "ACCOUNT") for n in range(1_511)]


def test_a_members_next_answer_comes_after_the_reports_that_it_is_owed(desk):
    venue = desk(fix={"cooldown_factor": 0})
    venue.orders(venue.greedy, {54: 2, 38: 1_000, 111: 1})
    venue.orders(venue.greedy, {38: 1_000})
    venue.orders(venue.greedy, {44: "0"})
    venue.run()
    assert [r[150] for r in venue.greedy.reports] == [*"00", *"1" * 1_998, *"22", "8"]


@pytest.mark.parametrize("crash", [False, True])
def test_cancel_on_disconnect_takes_turns_and_outlasts_a_crash(desk, crash):
    venue = desk()
    venue.orders(venue.greedy, count=3_000)
    venue.run()
    venue.greedy.wire.closed = True
    assert venue.turns_for_another_answer() == PROMPTLY
    assert 0 < len(venue.core.sequencer.exchange.open_orders("ZIEXT")) < 3_000
    if crash:
        venue.restart()
    venue.run()
    reasons = [each["reason"] for each in events_in(venue.data, "canceled")]
    assert reasons.count("disconnected") == 3_000 + crash


def test_a_restart_cancels_in_slices_and_before_a_match_that_is_due(desk):
    venue = desk(wall="2026-01-05T15:49:00", cancel_on_disconnect="continuous")
    venue.orders(venue.greedy, count=3_000)
    venue.do("order", id="s", symbol="ZIEXT", side="sell", qty=300_000, tif="on_close")
    sequencer = venue.core.sequencer
    records = sequencer.records
    venue.kill()
    venue.now = unix_ns("2026-01-05T16:00:01")
    venue.start()
    assert venue.core.sequencer.records - records > 5
    assert {each["at"][:8] for each in events_in(venue.data, "canceled")} == {"15:49:00"}
    assert [each.id for each in venue.core.sequencer.exchange.open_orders("ZIEXT")] == ["s"]


def test_a_disabled_session_gets_every_cancel_before_its_logout(desk):
    venue = desk()
    venue.orders(venue.greedy, count=2_000)
    venue.run()
    venue.core.sequencer.gateway.disable("GREEDY")
    assert venue.turns_for_another_answer() == PROMPTLY and venue.greedy.logged_on
    venue.run()
    assert [report[150] for report in venue.greedy.reports] == [*"0" * 2_000, *"4" * 2_000]
    assert not venue.greedy.logged_on


def test_a_member_that_comes_back_at_once_keeps_its_new_order(desk):
    venue = desk()
    venue.orders(venue.greedy, count=3_000)
    venue.run()
    venue.greedy.wire.closed = True
    venue.turn()
    venue.run = venue.turn
    venue.log_on(venue.greedy)
    venue.orders(venue.greedy)
    del venue.run
    venue.run()
    assert [each.id for each in venue.core.sequencer.exchange.open_orders("ZIEXT")] == ["CB3001"]


@pytest.mark.parametrize(("company", "waits"), [(True, True), (False, False)])
def test_a_session_cools_down_after_a_long_command_unless_it_is_alone(desk, company, waits):
    venue = desk()
    if not company:
        venue.other.send("5", {})
        venue.other.logged_on = False
    venue.run()
    venue.orders(venue.greedy, {54: 2, 38: 3_000, 111: 1})
    venue.orders(venue.greedy, {38: 3_000})
    venue.orders(venue.greedy, {11: "next"})
    venue.run()
    assert (venue.greedy.reports[-1][11] != "next") == waits
    if company:
        assert venue.turns_for_another_answer() == PROMPTLY
    venue.wait(2)
    assert venue.greedy.reports[-1][11] == "next"


def rest_pegs(venue):
    """They are of two kinds, so that each has to be moved by itself."""
    venue.do("away_quote", symbol="ZIEXT", bid="9.80", ask="10.10")
    for number in range(20_000):
        peg = Peg.MIDPOINT if number % 2 else Peg.DISCRETIONARY
        venue.core.sequencer.operate(NewOrder(f"p{number}", "ZIEXT", Side.BUY, 100, peg=peg))
    venue.run()


def test_others_catch_up_before_a_session_gets_another_long_command(desk):
    venue = desk()
    rest_pegs(venue)
    for cents in range(82, 100, 2):
        venue.orders(venue.greedy, {44: f"9.{cents}"})
    venue.orders(venue.other, {55: "ZEXIT", 44: "20.00"}, count=700)  # under one command's work
    while len(venue.other.reports) < 700:
        venue.turn()
    assert len(venue.greedy.reports) == 1


def test_a_session_cools_down_for_moving_its_own_pegs(desk):
    venue = desk()
    rest_pegs(venue)
    venue.orders(venue.greedy, {18: "R", 40: "P", 44: None}, count=9_000)
    venue.run()
    with capture_logs() as logs:
        venue.orders(venue.greedy, {44: "9.82"})
        venue.run()
    assert [entry.get("comp_id") for entry in logs] == [None, "GREEDY"]


def test_nobody_cools_down_for_moving_another_members_pegs(desk):
    venue = desk()
    rest_pegs(venue)
    with capture_logs() as logs:
        for price in "9.92", "9.94":
            venue.orders(venue.other, {44: price})
        venue.run()
    assert len(venue.other.reports) == 2
    assert [entry["symbol"] for entry in logs] == ["ZIEXT", "ZIEXT"]


def test_the_owner_of_a_peg_that_trades_as_it_moves_cools_down_and_not_the_quoter(desk):
    venue = desk()
    venue.do("away_quote", symbol="ZIEXT", bid="9.80", ask="10.10")
    venue.orders(venue.greedy, {54: 2, 38: 2_500, 111: 1})
    venue.orders(venue.greedy, {38: 2_500, 18: "M", 40: "P", 44: None})
    venue.run()
    with capture_logs() as logs:
        venue.orders(venue.other, {44: "9.92"})
        venue.run()
    assert venue.core.context.stats.trades == 2_500
    assert [(entry["event"], entry["comp_id"]) for entry in logs] == [("fix_cooldown", "GREEDY")]


def test_a_session_cools_down_after_its_orders_expire_together(desk):
    venue = desk()
    venue.orders(venue.greedy, {59: 6, 126: "20260105-15:00:01"}, count=4_500)
    venue.run()
    venue.wait(1)
    venue.orders(venue.greedy)
    venue.run()
    assert len(venue.greedy.reports) == 9_000
    venue.wait(1)
    assert len(venue.greedy.reports) == 9_001


def test_gtt_orders_that_another_member_fills_do_not_count_as_expiring(desk):
    venue = desk()
    venue.orders(venue.greedy, {59: 6, 126: "20260105-16:00:00"}, count=4_500)
    venue.run()
    with capture_logs() as logs:
        venue.orders(venue.other, {54: 2, 38: 450_000})
        venue.run()
    assert [entry["comp_id"] for entry in logs] == ["OTHER"]


def test_nobody_waits_for_expiries_that_each_reprice_many_pegs(desk):
    venue = desk()
    venue.orders(venue.greedy, {54: 2, 44: "10.10"})
    for n in range(90):
        venue.orders(venue.greedy, {44: f"9.{99 - n}", 59: 6, 126: f"20260105-15:00:01.{n:03}"})
    for kind in "Md":
        venue.orders(venue.greedy, {18: kind, 40: "P", 44: None}, count=500)
    venue.run()
    venue.now += 2 * SECOND
    venue.orders(venue.other, {55: "ZEXIT", 44: "20.00"})
    venue.turn()
    venue.turn()
    assert venue.other.reports and len(venue.greedy.reports) < 1_091 + 90


@pytest.mark.parametrize("limit", [10, 0])
def test_long_echoes_cannot_fill_the_journal(desk, limit):
    venue = desk(max_messages_per_second=limit)
    size = venue.core.sequencer.end
    for _ in range(600):
        venue.greedy.send("1", {112: "x" * 8_000})
    venue.run()
    venue.wait(5)
    # A mebibyte saved up, and 64 KiB a second. Headers and the record's frame come on top.
    assert MIB < venue.core.sequencer.end - size < 1.15 * (MIB + 5 * 65_536)
    assert venue.turns_for_another_answer() == PROMPTLY


def test_what_only_a_drop_copy_echoes_counts_against_its_source(desk):
    venue = desk(dialect="fix42")
    size = venue.core.sequencer.end
    venue.orders(venue.greedy, {18: "1 " * 3_500 + "1"}, count=400)
    venue.run()
    assert MIB < venue.core.sequencer.end - size < 1.5 * MIB


def test_rejects_over_the_rate_limit_cannot_fill_the_journal(desk):
    venue = desk(max_messages_per_second=10)
    venue.orders(venue.greedy, count=5_000)
    venue.run()
    assert 1_000 < len(venue.greedy.reports) < 4_200
    assert {report[58] for report in venue.greedy.reports[10:]} == {
        "Over the session's limit of 10 messages a second"
    }
    venue.wait(4)
    assert len(venue.greedy.reports) == 5_000


def test_a_member_that_the_venue_makes_wait_is_taken_neither_for_silent_nor_for_late(desk):
    venue = desk(fix={"max_excess_bytes_per_second": 1_024})
    for _ in range(20):
        venue.greedy.send("1", {112: "x" * 8_000})
    venue.orders(venue.greedy)
    for _ in range(14):
        venue.other.keep_alive()
        venue.copy.keep_alive()
        venue.wait(10)
        assert venue.greedy.logged_on
    assert [report[150] for report in venue.greedy.reports] == ["0"]  # though over 120 s old
    assert [kind for kind, _, _ in venue.greedy.sent].count("0") == 0  # it got no TestRequest
