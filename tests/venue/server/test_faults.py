"""Faults and the message viewer on a real process, with QuickFIX and the project's subscriber."""

import asyncio
import json
import socket
import subprocess

import pytest

from crossbook.marketdata.receiver import Gap, NewSession
from crossbook.marketdata.subscriber import Source, Subscriber
from crossbook.venue.server.access import VARIABLE
from tests.gateway.support import encode, pick
from tests.peers.quickfix_member import QuickFixMember
from tests.tools.command_line import run
from tests.venue.support import CROSSBOOK, PATIENCE_SECONDS, TOKEN, Server

PAUSED = ("--clock", "2026-01-05T12:00:00", "--speed", "0")
SETTINGS = """
[[fix.sessions]]
comp_id = "MEMBER1"
cancel_on_disconnect = "none"

[[fix.sessions]]
comp_id = "STOCK"
dialect = "fix42"

[[fix.sessions]]
comp_id = "GUARDED"
password = "open-sesame"
"""
BUY = {54: 1, 38: 100, 44: "9.50", 18: "i", 47: "A", 59: 0}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("venue"), *PAUSED, settings=SETTINGS) as server:
        yield server


@pytest.fixture(scope="module")
def member(server):
    with QuickFixMember(server.folder, server.fix_port) as member:
        yield member


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv(VARIABLE, TOKEN)


def ctl(server, *words):
    return run("ctl", "--url", f"127.0.0.1:{server.http_port}", *words)


def cause(server, fault, **fields):
    target = {} if "feed" in fields else {"session": "MEMBER1"}
    status, answer = server.post("/api/faults", {"fault": fault, **target, **fields})
    assert status == 200, answer
    return answer


def answers(member, name):
    return [each for each in member.reports if each[11].startswith(name)]


def trade_on(member, name):
    """Three orders are each answered once and in order, whatever strikes the first two."""
    for number in "123":
        member.order(name + number, BUY)
    member.wait_until(lambda: len(answers(member, name)) >= 3)
    assert pick(answers(member, name), 11, 150) == [f"{name}{number} 0" for number in "123"]
    assert member.rejects == []


@pytest.mark.parametrize(
    ("name", "fault", "fields"),
    [
        ("skip", "skip_sequence", {"count": 2}),
        ("sum", "garble", {}),
        ("length", "garble", {"field": "body_length"}),
        ("number", "garble", {"field": "msg_seq_num"}),
    ],
)
def test_quickfix_asks_for_what_it_missed(server, member, name, fault, fields):
    asked, logons = pick(member.admin_out, 35).count("2"), member.logons
    cause(server, fault, **fields)
    trade_on(member, name)
    assert answers(member, name)[0][43] == "Y"
    assert (pick(member.admin_out, 35).count("2"), member.logons) == (asked + 1, logons)
    assert server.get("/api/faults") == (200, {"faults": []})


def test_quickfix_resends_what_the_venue_lost(server, member):
    asked = pick(member.admin_in, 35).count("2")
    cause(server, "skip_inbound", count=2)
    trade_on(member, "lost")
    assert pick(member.admin_in, 35).count("2") == asked + 1


def test_quickfix_ignores_a_possible_duplicate(server, member):
    logons = member.logons
    cause(server, "repeat_sequence")
    trade_on(member, "twice")
    assert member.logons == logons


def test_quickfix_logs_out_for_an_unflagged_duplicate_and_comes_back(server, member):
    logons = member.logons
    cause(server, "repeat_sequence", poss_dup=False)
    member.order("fatal", BUY)
    member.wait_until(lambda: member.logons > logons)
    logout = [each for each in member.admin_out if each[35] == "5"][-1]
    assert logout[58].startswith("MsgSeqNum too low")
    trade_on(member, "after-fatal")
    assert len(answers(member, "fatal")) == 1


def test_quickfix_comes_back_after_a_disconnect(server, member):
    logons, logouts = member.logons, pick(member.admin_in, 35).count("5")
    cause(server, "disconnect")
    member.wait_until(lambda: member.logons > logons)
    trade_on(member, "dropped")
    assert pick(member.admin_in, 35).count("5") == logouts


@pytest.mark.parametrize("fault", ["silence", "delay_reports"])
def test_what_is_held_back_comes_when_the_time_is_up(server, member, fault):
    assert cause(server, fault, seconds=0.3)["faults"][0]["fault"] == fault
    trade_on(member, fault[:5])
    assert server.get("/api/faults") == (200, {"faults": []})


def test_quickfix_takes_rejects_and_unasked_reports_in_both_dialects(server, member):
    with QuickFixMember(server.folder, server.fix_port, "STOCK", "fix42") as stock:
        for comp_id, each, more in (("MEMBER1", member, BUY), ("STOCK", stock, {})):

            def step(count, each=each):
                each.wait_until(lambda: len(answers(each, "u-")) == count)

            order = {**more, 55: "ZEXIT", 54: 1, 38: 500, 44: "20.00"}
            assert ctl(server, "fault", "reject_order", comp_id, "text=No thanks").out == "Done.\n"
            each.order("u-1", order)
            each.order("u-2", order)
            step(2)
            sell = f"order sell-{comp_id} ZEXIT sell 100 price=20.00"
            assert ctl(server, *sell.split()).status == 0
            assert ctl(server, "fault", "restate_order", comp_id, "qty=300").status == 0
            assert ctl(server, "fault", "bust_trade", comp_id).status == 0
            assert ctl(server, "fault", "cancel_order", comp_id, "order=u-2").status == 0
            step(6)
            bust = "UCC - 1 - -" if comp_id == "MEMBER1" else "8 1 1 - 200"
            assert pick(answers(each, "u-"), 35, 150, 20, 378, 151) == [
                "8 8 0 - 0", "8 0 0 - 500", "8 1 0 - 400", "8 D 0 5 200", bust, "8 4 0 - 0",
            ]  # fmt: skip
            assert answers(each, "u-")[0][58] == "No thanks"
            assert each.rejects == []


def test_a_kill_with_reports_skipped_and_delayed_loses_none(tmp_path):
    with (
        Server(tmp_path, *PAUSED, settings=SETTINGS) as server,
        QuickFixMember(tmp_path, server.fix_port) as member,
    ):
        member.order("a", BUY | {38: 500})
        member.wait_until(lambda: member.reports)
        cause(server, "skip_sequence")
        cause(server, "restate_order", qty=400)
        cause(server, "delay_reports", seconds=3600)
        cause(server, "restate_order", qty=300)
        cause(server, "reject_order")
        assert len(member.reports) == 1
        server.kill()
        server.start()
        assert server.get("/api/faults") == (200, {"faults": []})
        cause(server, "cancel_order", order="a")
        member.wait_until(lambda: len(member.reports) == 4)
        assert pick(member.reports, 150, 38) == ["0 500", "D 400", "D 300", "4 300"]
        assert server.stop() == 0
    assert run("journal", "verify", server.data).status == 0


@pytest.mark.parametrize("fault", ["drop_packets", "repeat_packets", "reorder_packets"])
def test_a_subscriber_gets_each_message_once_and_in_order(server, fault):
    async def listen():
        source = Source(f"127.0.0.1:{server.deep_port}", f"127.0.0.1:{server.deep_gap_fill_port}")
        prices, numbers = [], []
        async with Subscriber(source) as subscriber, asyncio.timeout(PATIENCE_SECONDS):
            cause(server, fault, feed="deep", count=2)
            for cents in range(4):
                order = {
                    "symbol": "ZVZZT",
                    "side": "buy",
                    "qty": 100,
                    "price": f"{dollars}.0{cents}",
                }
                server.post("/api/commands", {"do": "order", "id": f"{fault}{cents}", **order})
            async for update in subscriber:
                assert not isinstance(update, Gap)
                if not isinstance(update, NewSession):
                    numbers.append(update.sequence)
                    if getattr(update, "price", 0) // 10_000 == dollars:
                        prices.append(update.price % 10_000 // 100)
                if len(prices) == 4:
                    return prices, numbers

    dollars = len(fault) - 10  # each case has prices of its own
    prices, numbers = asyncio.run(listen())
    assert prices == [0, 1, 2, 3]
    assert numbers == list(range(1, len(numbers) + 1))
    entries = [json.loads(line) for line in server.log().splitlines()]
    assert server.get("/api/faults") == (200, {"faults": []})
    assert "fault_armed" in [each["event"] for each in entries if each.get("fault") == fault]


def test_ctl_lists_and_clears_faults(server):
    ctl(server, "fault", "delay-reports", "GUARDED", "seconds=2.5")
    ctl(server, "fault", "repeat_sequence", "GUARDED", "--count", "3", "poss_dup=false")
    ctl(server, "fault", "drop_packets", "tops", "count=9e2")
    assert [line.split() for line in ctl(server, "faults").lines[1:]] == [
        ["delay_reports", "GUARDED", "seconds", "2.5"],
        ["repeat_sequence", "GUARDED", "count", "3,", "poss_dup", "no"],
        ["drop_packets", "tops", "count", "900"],
    ]
    assert ctl(server, "faults", "clear").lines == ["No fault is armed."]


def test_a_repeated_request_arms_nothing(server):
    for _ in range(2):
        assert ctl(server, "--key", "once", "fault", "garble", "GUARDED").status == 0
        armed = ctl(server, "faults").lines
        ctl(server, "faults", "clear")
    assert armed == ["No fault is armed."]


@pytest.mark.parametrize(
    ("body", "status", "error"),
    [
        ("[]", 400, "expected one object"),
        ({"session": "GUARDED"}, 400, 'field "fault": missing'),
        ({"fault": "garbel"}, 400, 'did you mean "garble"?'),
        ({"fault": "garble"}, 400, 'field "session": missing'),
        ({"fault": "garble", "feed": "tops"}, 400, "garble takes session, count, field"),
        ({"fault": "garble", "session": "NOBODY"}, 404, 'no session has the comp ID "NOBODY"'),
        ({"fault": "bust_trade", "session": "NOBODY"}, 404, "no session has"),
        ({"fault": "drop_packets", "feed": "depth"}, 400, 'did you mean "deep"?'),
        ({"fault": "drop_packets", "feed": "deep", "count": 0}, 400, "expected 1 to 10,000"),
        ({"fault": "silence", "session": "GUARDED", "seconds": 1e9}, 400, "up to 3,600"),
        ({"fault": "reject_order", "session": "GUARDED", "text": "a\x0144=1"}, 400, "printable"),
        ({"fault": "disconnect", "session": "GUARDED"}, 400, "GUARDED is not logged on"),
        ({"fault": "cancel_order", "session": "GUARDED"}, 400, "GUARDED has no open order"),
        ({"fault": "bust_trade", "session": "GUARDED"}, 400, "GUARDED has no fill"),
    ],
)
def test_a_bad_request_names_its_cause_and_arms_nothing(server, body, status, error):
    answer = server.post("/api/faults", body)
    assert answer[0] == status and error in answer[1]["error"]
    assert server.get("/api/faults") == (200, {"faults": []})


def knock(server, data):
    with socket.create_connection(("127.0.0.1", server.fix_port), PATIENCE_SECONDS) as peer:
        peer.sendall(data)
        while peer.recv(4096):
            pass


def logon(comp_id, *more):
    header = [(35, "A"), (49, comp_id), (56, "IEXG"), (34, 1), (52, "20260105-12:00:00")]
    return encode([*header, (98, 0), (108, 30), *more])


def test_a_venue_on_the_wall_clock_refuses_faults_and_shows_messages(tmp_path):
    with Server(tmp_path, settings=SETTINGS) as server:
        refused = ctl(server, "fault", "garble", "MEMBER1")
        assert refused.status == 2 and "only for a rehearsal" in refused.err
        assert "named no known session" in ctl(server, "messages", "GUARDED").err

        knock(server, logon("GUARDED", (554, "open-sesamy")))
        page = server.get("/api/sessions/GUARDED/messages")[1]
        assert [
            (m["number"], m["direction"], m["name"], m["problem"]) for m in page["messages"]
        ] == [
            (1, "in", "Logon", "refused, from 127.0.0.1: wrong password"),
            (2, "out", "Logout", None),
        ]
        assert (page["next"], page["missed"]) == (2, 0)
        first = page["messages"][0]
        assert "|554=***|" in first["text"] and "sesam" not in json.dumps(page)
        assert {"tag": 98, "name": "EncryptMethod", "value": "0", "meaning": "None"} in first[
            "fields"
        ]
        for query, numbers in (("after=1", [2]), ("limit=1", [1]), ("after=2", [])):
            page = server.get(f"/api/sessions/GUARDED/messages?{query}")[1]
            assert [each["number"] for each in page["messages"]] == numbers
        assert server.get("/api/sessions/GUARDED/messages?after=-1")[0] == 400
        assert server.get("/api/sessions/NOBODY/messages")[0] == 404
        lines = ctl(server, "messages", "GUARDED", "--json").lines
        assert [json.loads(line)["name"] for line in lines] == ["Logon", "Logout"]

        knock(server, logon("\x1b[2JTYPO"))
        shown = ctl(server, "messages").out
        assert "SenderCompID(49) is not a session here" in shown and "49=\\x1b[2JTYPO|" in shown
        assert "HeartBtInt(108)=30" in shown and "\x1b" not in shown


def test_ctl_follows_a_session(server):
    url = f"127.0.0.1:{server.http_port}"
    command = [*CROSSBOOK, "ctl", "--url", url, "messages", "GUARDED", "--follow", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as follower:
        try:
            for number in (1, 3):
                knock(server, logon("GUARDED"))
                pair = [json.loads(follower.stdout.readline()) for _ in range(2)]
                assert [each["number"] for each in pair] == [number, number + 1]
        finally:
            follower.kill()
