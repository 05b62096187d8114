"""Real QuickFIX, set up as the members' page says and in the ways that people get wrong."""

import re
import time
from pathlib import Path

import pytest

from crossbook.gateway.dictionary import generate
from crossbook.testing import Venue
from tests.gateway.support import pick
from tests.gateway.test_quickfix import CLOCK
from tests.peers.quickfix_member import DICTIONARIES, PATIENCE_SECONDS, QuickFixMember

PAGE = Path(__file__).parents[2] / "docs/members.md"
SAMPLE = re.search(r"```ini\n(.*?)```", PAGE.read_text(), re.DOTALL)[1]
MEMBER = {"comp_id": "MEMBER1"}
BUY = {54: 1, 38: 100, 44: "10.00"}
SELL = BUY | {54: 2}
QUICK = "ReconnectInterval=1\nLogonTimeout=2\n"
# QuickFIX resets its session at this time, which must not come in the middle of a test.
FAR_OFF = time.strftime("%H:%M:%S", time.gmtime(time.time() + 12 * 3_600))


def as_printed(folder, venue, dictionary=None, more=""):
    """Only the port and the session's hours differ from the page."""
    (folder / "FIX42-IEX.xml").write_text(dictionary or generate())
    settings = SAMPLE.replace("=9878", f"={venue.fix_port}")
    settings = settings.replace("Time=00:00:00", f"Time={FAR_OFF}")
    settings = settings.replace("[DEFAULT]\n", f"[DEFAULT]\n{more}")
    return QuickFixMember(folder, venue.fix_port, settings=settings)


def trade(member, prefix=""):
    before = len(member.reports)
    member.order(f"{prefix}b", BUY)
    member.order(f"{prefix}s", SELL)
    member.wait_until(lambda: len(member.reports) >= before + 4)
    assert pick(member.reports[before:], 150) == ["0", "0", "2", "2"]


def test_the_sample_settings_work_as_printed(tmp_path):
    with Venue(clock=CLOCK) as venue, as_printed(tmp_path, venue) as member:
        trade(member)
    assert member.rejects == []


def test_the_stock_dictionary_sees_its_fills_and_is_told_what_to_set(tmp_path):
    stock = DICTIONARIES["fix42"].read_text()
    with Venue(clock=CLOCK) as venue, as_printed(tmp_path, venue, stock) as member:
        trade(member)
    assert all("DataDictionary=FIX42-IEX.xml" in each[58] for each in member.reports)
    assert (member.logons, len(member.rejects)) == (1, 4)


def test_a_dictionary_without_the_echoes_loses_no_answer(tmp_path):
    earlier = generate()
    for message, field in ("OrderCancelReject", "Account"), ("ExecutionReport", "AntiInternal"):
        pattern = rf'(<message name="{message}".*?)<field name="{field}[^>]*>'
        earlier = re.sub(pattern, r"\1", earlier, count=1, flags=re.DOTALL)
    with Venue(clock=CLOCK) as venue, as_printed(tmp_path, venue, earlier) as member:
        member.order("b", BUY | {1: "ACCT", 7928: "G1"})
        member.order("s", SELL | {7928: "G1"})
        member.send("F", {11: "x", 41: "b", 54: 1, 55: "ZIEXT"})
        member.wait_until(lambda: len(member.reports) == 4)
    assert pick(member.reports, 35, 150, 97) == ["8 0 -", "8 0 -", "8 4 Y", "9 - Y"]


@pytest.mark.parametrize("more", ["", "ResetOnLogon=Y\n"])
def test_reset_on_logon_works_with_an_engine_that_keeps_its_numbers(tmp_path, more):
    with Venue(clock=CLOCK, sessions=[MEMBER | {"reset_on_logon": True}]) as venue:
        for prefix in "12":
            with as_printed(tmp_path, venue, more=QUICK + more) as member:
                trade(member, prefix)
            assert (member.logons, pick(member.admin_in, 35, 141)) == (1, ["A Y"])


def test_refused_logons_cost_the_engine_no_report(tmp_path):
    with Venue(clock=CLOCK) as venue, as_printed(tmp_path, venue, more=QUICK) as member:
        member.order("b", BUY)
        member.wait_until(lambda: member.reports)
        venue.request("POST", "/api/sessions/MEMBER1/disable")
        member.wait_until(lambda: len(member.reports) == 2 and not member.logged_on)
        [log] = tmp_path.glob("log/*MEMBER1*messages*")
        deadline = time.monotonic() + PATIENCE_SECONDS
        while log.read_text().count("Logon refused: the operator has disabled") < 2:
            assert time.monotonic() < deadline
            time.sleep(0.1)
        venue.request("POST", "/api/sessions/MEMBER1/enable")
        member.wait_until(lambda: member.logged_on)
        trade(member, "again")
    assert [each for each in member.admin_out if "too low" in each.get(58, "")] == []


def test_a_wrong_password_reaches_the_application(tmp_path):
    with Venue(clock=CLOCK, sessions=[MEMBER | {"password": "sesame"}]) as venue:
        member = as_printed(tmp_path, venue)
        try:
            member.wait_until(lambda: member.admin_in)
        finally:
            member.__exit__()
    assert pick(member.admin_in, 35, 58) == ["5 Logon refused: wrong password"]
