"""The FIX session: logging on, and recovering from a gap in either direction or a crash."""

import datetime

import pytest


def test_logon_and_logout(venue, engine):
    logon, answer = venue.messages("FIRM", "Logon")
    assert (logon.direction, logon["MsgSeqNum"], logon["HeartBtInt"]) == ("in", "1", "30")
    assert (answer.direction, answer["SenderCompID"]) == ("out", "IEXG")

    venue.stop()
    venue.wait_until(lambda: not engine.logged_on, "the engine to log out")


def test_the_engine_asks_for_what_it_missed(venue, engine):
    venue.fault("skip_sequence", session="FIRM")
    engine.order("a")  # its acknowledgment is lost
    engine.order("b")  # and this one's shows the gap

    engine.expect({11: "a", 150: "0", 43: "Y"})
    engine.expect({11: "b", 150: "0"})
    [request] = venue.messages("FIRM", "ResendRequest", "in")
    assert request["BeginSeqNo"] == "2"  # the venue's Logon was 1


def test_the_engine_resends_what_the_venue_missed(venue, engine):
    venue.fault("skip_inbound", session="FIRM")
    engine.order("a")
    engine.order("b")

    engine.expect({11: "a", 150: "0"})
    engine.expect({11: "b", 150: "0"})
    assert len(venue.messages("FIRM", "ResendRequest", "out")) == 1
    assert venue.messages("FIRM", "NewOrderSingle", ClOrdID="a", PossDupFlag="Y")
    assert len(venue.orders()) == 2  # neither was entered twice


@pytest.mark.parametrize(("fault", "end"), [("skip_sequence", "stop"), ("garble", "midnight")])
def test_a_fill_that_goes_missing_just_before_a_logout_still_comes(venue, engine, fault, end):
    engine.order("a")
    engine.expect({11: "a", 150: "0"})
    venue.fault(fault, session="FIRM")
    venue.do("order", id="s", symbol="ZIEXT", side="sell", qty=100, price="10.00")

    if end == "stop":
        venue.stop()
    else:
        venue.jump(f"{venue.date + datetime.timedelta(days=1)}T00:00:01")

    engine.expect({11: "a", 150: "2", 43: "Y"})  # the venue resends it ahead of its Logout


def test_after_a_crash_the_engine_learns_that_its_order_was_cancelled(venue, engine):
    engine.order("a")
    engine.expect({11: "a", 150: "0"})

    venue.kill()
    venue.restart()

    engine.expect({11: "a", 150: "4", 43: "Y"})  # cancel on disconnect, which comes by resend
    assert engine.logons == 2
