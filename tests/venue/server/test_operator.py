"""The operator API, its metrics and `crossbook ctl`, against a real process."""

import asyncio
import json
import shutil
import socket
import stat
import subprocess
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from crossbook.engine.terms import Side, TimeInForce
from crossbook.gateway.client import Member, MemberError
from crossbook.inputs.errors import BadInput
from crossbook.venue.server.access import FILE_NAME, VARIABLE, find_token, operator_token
from tests.tools.command_line import run
from tests.venue.support import CROSSBOOK, TOKEN, Server

PAUSED_AT_NOON = ("--clock", "2026-01-05T12:00:00", "--speed", "0")
HALT = '{"do":"halt","symbol":"ZIEXT"}'


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """For tests that leave the clock, the sessions and ZIEXT as they were."""
    with Server(tmp_path_factory.mktemp("shared"), *PAUSED_AT_NOON) as server:
        yield server


@pytest.fixture
def fresh(tmp_path):
    with Server(tmp_path, *PAUSED_AT_NOON) as server:
        yield server


@pytest.fixture(autouse=True)
def token(monkeypatch):
    monkeypatch.setenv(VARIABLE, TOKEN)


def ctl(server, *words):
    return run("ctl", "--url", f"127.0.0.1:{server.http_port}", *words)


def request(server, method, path, body=None, **headers):
    connection = HTTPConnection("127.0.0.1", server.http_port, timeout=60)
    connection.request(method, path, body, headers)
    with connection.getresponse() as response:
        return response.status, response.read()


def is_trading(server):
    return server.get("/api/symbols/ZIEXT")[1]["status"] == "trading"


def metrics(server):
    families = text_string_to_metric_families(request(server, "GET", "/metrics")[1].decode())
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


def buy(id, symbol="ZEXIT"):
    return {"do": "order", "id": id, "symbol": symbol, "side": "buy", "qty": 100, "price": 19.99}


@pytest.mark.parametrize("given", ["", "Bearer", "Bearer wrong", "Bearer é", f"Basic {TOKEN}"])
def test_every_operator_route_needs_the_token(shared, given):
    headers = {"Authorization": given} if given else {}
    for path in ("clock", "symbols", "symbols/ZIEXT", "symbols/ZIEXT/orders", "sessions"):
        assert request(shared, "GET", f"/api/{path}", **headers)[0] == 401
    for path in ("commands", "clock", *(f"sessions/MEMBER1/{a}" for a in ("disable", "cancel"))):
        assert request(shared, "POST", f"/api/{path}", HALT, **headers)[0] == 401
    assert is_trading(shared)


def test_health_metrics_and_the_page_need_none(shared):
    for path in ("/healthz", "/readyz", "/metrics", "/", "/api/market"):
        assert request(shared, "GET", path)[0] == 200


@pytest.mark.parametrize(
    ("ids", "write"),
    [
        (["one"], lambda orders: json.dumps(orders[0])),
        (["laid-out"], lambda orders: json.dumps(orders[0], indent=2)),
        (["a1", "a2"], lambda orders: json.dumps(orders, indent=2)),
        ([f"long{n}" for n in range(1000)], json.dumps),
        (["l1", "l2"], lambda orders: "# two\r\n" + "\r\n\r\n".join(map(json.dumps, orders))),
        (["w1", "w2"], lambda orders: "\n".join(map(json.dumps, orders)).encode("utf-16")),
    ],
    ids=["object", "indented", "array", "long array", "lines", "utf-16"],
)
def test_a_body_is_an_object_an_array_or_lines(shared, ids, write):
    status, answer = shared.post("/api/commands", write([buy(id) for id in ids]))
    accepted = [event["id"] for event in answer["events"] if event["event"] == "accepted"]
    assert (status, accepted) == (200, ids)


@pytest.mark.parametrize(
    ("body", "error"),
    [
        ("", "body: it holds no command"),
        (b"\xff\xfe\xfd", "not valid UTF-16"),
        (f"{HALT}\noops", "body, line 2: not JSON"),
        (f"[{HALT}, 7]", "body, item 2: expected a JSON object"),
        (f'{HALT}\n{{"do":"halt"}}', 'body, line 2: field "symbol": missing'),
        (f'{HALT}\n{{"do":"wait","at":"13:00:00"}}', 'field "at"'),
        (f'{HALT}\n{{"do":"day"}}', "day is for scenarios"),
        (f"{HALT}\n{json.dumps(buy('CB1'))}", "kept for orders that come over FIX"),
        (f'{HALT}\n{{"do":"wait"{" " * 70_000}}}', "line 2: the line is longer"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_body_is_400_and_changes_nothing(shared, body, error):
    status, answer = shared.post("/api/commands", body)
    assert status == 400
    assert error in answer["error"]
    assert is_trading(shared)


def test_a_body_over_the_limit_is_413_whether_or_not_it_says_so(shared):
    bearer = {"Authorization": f"Bearer {TOKEN}"}
    chunks = [HALT.encode(), *[b"\n" * 65_536] * 16]
    assert request(shared, "POST", "/api/commands", chunks, **bearer)[0] == 413
    declared = bearer | {"Content-Length": str(2**20 + 1)}
    assert request(shared, "POST", "/api/commands", HALT, **declared)[0] == 413
    assert is_trading(shared)


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"speed": -1},
        {"speed": "fast"},
        {"step": -1},
        {"step": 1, "to": "13:00:00"},
        {"step": 60, "speed": 10**9},
        {"to": "11:00:00", "speed": 5},
        {"to": "2030-01-01T10:00:00"},
        {"pause": True},
    ],
)
def test_a_bad_change_of_the_clock_changes_nothing(shared, body):
    assert shared.post("/api/clock", body)[0] == 400
    assert shared.get("/api/clock")[1] == {
        "date": "2026-01-05", "at": "12:00:00.000000000", "simulated": True, "speed": 0,
    }  # fmt: skip


def test_what_is_not_there_is_404(shared):
    assert shared.get("/api/symbols/NOPE") == (404, {"error": 'no symbol "NOPE" is traded here'})
    assert shared.post("/api/sessions/NOBODY/disable", "")[0] == 404
    assert shared.get("/readyz")[0] == 200


@pytest.mark.parametrize(
    ("words", "bid"),
    [
        (["away_quote", "zxiet", "bid=99.01"], "99.01"),
        (["away-quote", "--symbol", "ZXIET", "--bid=99.02"], "99.02"),
        (['{"do":"away_quote","symbol":"ZXIET","bid":99.03}'], "99.03"),
    ],
)
def test_ctl_takes_words_options_or_json(shared, words, bid):
    assert ctl(shared, *words) == (0, "Done.\n", "")
    assert json.loads(ctl(shared, "--json", "symbols", "ZXIET").out)["away_bid"] == bid


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("resume ZIEXT", 1, "resume refused"),
        ("hlat ZIEXT", 2, 'did you mean "halt"?'),
        ("halt", 2, 'field "symbol": missing'),
        ("halt ZIEXT news", 2, "usage: halt SYMBOL [reason=news|operational]"),
        ("halt ZIEXT reson=news", 2, 'did you mean "reason"?'),
        ("order a ZIEXT buy lots", 2, 'field "qty": expected a number, not "lots"'),
        ("order a ZIEXT buy 100 price=", 2, 'field "price": expected a price'),
        ("contingency open symbol=", 2, 'field "symbol": it is empty'),
        ("clock speed fast", 2, "expected pause, speed N"),
        ("clock jump 09:00:00", 2, "only moves forward"),
        ("orders NOPE", 2, "no symbol"),
        ("session MEMBER1", 2, "wrong arguments"),
    ],
)
def test_ctl_says_what_is_wrong(shared, words, status, message):
    result = ctl(shared, *words.split())
    assert result.status == status
    assert message in result.out + result.err
    assert is_trading(shared)


def test_ctl_without_the_token_or_the_venue(shared, monkeypatch, tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        absent = run("ctl", "--url", f"127.0.0.1:{silent.getsockname()[1]}", "clock")
    assert (absent.status, "cannot reach" in absent.err) == (1, True)
    monkeypatch.setenv(VARIABLE, "wrong")
    assert "refused the token" in ctl(shared, "clock").err
    monkeypatch.delenv(VARIABLE)
    assert "no token" in ctl(shared, "--data", tmp_path, "clock").err
    (tmp_path / FILE_NAME).write_text(f"{TOKEN}\r\n")
    assert ctl(shared, "--data", tmp_path, "clock").status == 0


def test_ctl_finds_the_address_in_the_settings(shared, tmp_path):
    (tmp_path / "venue.toml").write_text(f'[http]\nlisten = "0.0.0.0:{shared.http_port}"')
    told = run("ctl", "--config", tmp_path / "venue.toml", "clock").out
    assert told == "2026-01-05 12:00:00.000 New York, simulated and paused\n"


def test_a_file_with_a_bad_line_is_not_sent_at_all(shared, tmp_path):
    (tmp_path / "lines").write_text(f"{HALT}\n" * 3000 + "oops\n")
    result = ctl(shared, "stream", tmp_path / "lines")
    assert (result.status, "lines, line 3001" in result.err) == (2, True)
    assert is_trading(shared)


def test_a_pipe_is_sent_line_by_line_as_it_comes(shared):
    command = [*CROSSBOOK, "ctl", "--url", f"127.0.0.1:{shared.http_port}", "--json", "stream"]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        print(json.dumps(buy("piped")), file=process.stdin, flush=True)
        assert json.loads(process.stdout.readline())["id"] == "piped"
        _, errors = process.communicate(f"oops\n{HALT}\n")
    assert (process.returncode, "standard input, line 2" in errors) == (2, True)
    assert is_trading(shared)


def test_a_close_by_hand_survives_a_crash_and_is_explained_from_the_journal(fresh):
    async def trade():
        member = await Member.connect("127.0.0.1", fresh.fix_port, "MEMBER1")
        member.order("ZIEXT", Side.BUY, 500, 100_200, TimeInForce.ON_CLOSE, cl_ord_id="mine")
        await member.report()
        await member.logout()

    asyncio.run(trade())
    ctl(fresh, "order", "s", "ZIEXT", "sell", "300", "price=10.00", "tif=on_close")
    assert ctl(fresh, "clock", "jump", "15:58:00").out.startswith("2026-01-05 15:58:00.000")
    fresh.kill()
    fresh.start()
    rows = [line.split() for line in ctl(fresh, "orders", "ZIEXT").lines[1:]]
    assert [(row[2], row[3], row[6]) for row in rows] == [
        ("closing", "buy", "500"),
        ("closing", "sell", "300"),
    ]
    assert fresh.get("/api/symbols/ZIEXT/orders?limit=1")[1]["total"] == 2
    assert "closing 16:00:00" in ctl(fresh, "symbols").lines[1]
    ctl(fresh, "clock", "step", "2m")
    assert fresh.get("/api/symbols/ZIEXT")[1]["official_close"] == "10.02"
    assert "speed 2.5" in ctl(fresh, "clock", "speed", "2.5").out
    assert "paused" in ctl(fresh, "clock", "pause").out
    assert "300 of 500 filled at 10.02" in run("explain", fresh.data, "--order", "mine").lines[0]


def test_the_answer_to_a_cancel_that_takes_many_turns_has_every_event(fresh):
    async def trade():
        member = await Member.connect("127.0.0.1", fresh.fix_port, "MEMBER2")
        for _ in range(1_500):
            member.order("ZIEXT", Side.BUY, 100, 99_900)
        for _ in range(1_500):
            await member.report()
        listed = fresh.get("/api/symbols/ZIEXT/orders?limit=300")[1]
        return listed, fresh.post("/api/sessions/MEMBER2/cancel", b"")[1]["events"]

    listed, events = asyncio.run(trade())
    ids = [f"CB{number}" for number in range(1, 1_501)]
    assert (listed["total"], [order["id"] for order in listed["orders"]]) == (1_500, ids[:300])
    assert [event["id"] for event in events if event["event"] == "canceled"] == ids


def test_disabling_a_session_cancels_its_orders_and_shows_in_the_metrics(fresh):
    async def trade():
        member = await Member.connect("127.0.0.1", fresh.fix_port, "MEMBER2")
        member.order("ZIEXT", Side.BUY, 100, 99_900)
        member.order("ZIEXT", Side.BUY, 100, 99_950)
        assert [(await member.report()).kind for _ in range(2)] == ["accepted", "rejected"]
        before = metrics(fresh)
        assert "logged on" in ctl(fresh, "sessions").lines[2]
        assert "[session_disabled]" in ctl(fresh, "session", "disable", "MEMBER2").out
        assert [report.kind async for report in member] == ["canceled"]
        with pytest.raises(MemberError):
            await Member.connect("127.0.0.1", fresh.fix_port, "MEMBER2")
        ctl(fresh, "hold", "ZEXIT")
        after = metrics(fresh)
        ctl(fresh, "session", "enable", "MEMBER2")
        member = await Member.connect("127.0.0.1", fresh.fix_port, "MEMBER2")
        member.order("ZIEXT", Side.BUY, 100, 99_900)
        await member.report()
        assert "100 shares" in ctl(fresh, "session", "cancel", "MEMBER2").out
        await member.logout()
        return before, after

    before, after = asyncio.run(trade())
    expected = {
        ("crossbook_orders_total",): (2, 2),
        ("crossbook_rejects_total", "invalid_tick"): (1, 1),
        ("crossbook_open_orders",): (1, 0),
        ("crossbook_sessions", "logged_on"): (1, 0),
        ("crossbook_sessions", "disabled"): (0, 1),
        ("crossbook_held_symbols",): (0, 1),
    }
    assert {key: (before[key], after[key]) for key in expected} == expected
    assert 0 < after["crossbook_data_free_bytes",] < shutil.disk_usage(fresh.folder).total
    assert before["crossbook_order_latency_seconds_bucket", "+Inf"] == 2
    assert (
        after["crossbook_journal_sync_seconds_count",]
        > before["crossbook_journal_sync_seconds_count",]
    )
    assert not [key for key in after if {"ZIEXT", "ZEXIT", "MEMBER2"} & set(key)]


def test_a_token_is_made_once_for_its_owner_unless_the_environment_has_one(tmp_path):
    assert operator_token(tmp_path, {VARIABLE: "given\n"}) == "given"
    assert find_token(tmp_path, {VARIABLE: ""}) is None
    made = operator_token(tmp_path, {})
    assert len(made) >= 32
    assert operator_token(tmp_path, {}) == made
    assert stat.S_IMODE((tmp_path / FILE_NAME).stat().st_mode) == 0o600
    (tmp_path / FILE_NAME).write_text("\n")
    with pytest.raises(BadInput, match="a token is 1 to"):
        operator_token(tmp_path, {})


def test_ctl_takes_the_fields_of_the_router_and_the_later_orders(fresh):
    def said(words):
        result = ctl(fresh, *words.split())
        assert result.status == 0, result
        return result.out

    said("away_quote ZIEXT venue=xngs bid=9.99 bid_size=300 --ask 10.03 --ask-size 200")
    said("order a ZIEXT buy 100 peg=offset offset=-0.02")
    said("order b ZIEXT buy 100 --peg market --offset -0.05")
    said("replace a --offset=-0.03")
    said("order c ZIEXT buy 900 price=9.99 --discretionary-limit display=300 display_range=100")
    assert "c repriced to 9.98" in said("unstable ZIEXT bid price=9.99")
    assert "Retail liquidity: buy" in said("order d ZIEXT buy 100 peg=midpoint retail=provider")
    rows = [line.split() for line in said("orders ZIEXT").splitlines()[1:]]
    assert {row[0]: " ".join(row[10:]) for row in rows} == {  # the resting price, and the notes
        "a": "9.96 offset -0.03",
        "b": "9.98 offset -0.05",
        "c": "9.98 discretionary_limit, display_range 100",
        "d": "10.01 retail provider",
    }
    assert "e filled 100 at 10.03 on XNGS" in said("order e ZIEXT buy 100 price=10.03 --routable")
    said("away_quote ZIEXT ask=10.05")
    assert [line.split() for line in said("away ZIEXT").splitlines()[1:]] == [
        ["XNGS", "300", "9.99", "10.03", "100"],
        ["XXXX", "-", "-", "10.05", "-"],
    ]
