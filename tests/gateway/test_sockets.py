"""The adapter, the member client and `crossbook send`, against a real venue."""

import asyncio
import resource
import shutil
import signal
import socket
import ssl
import subprocess
import time
from contextlib import ExitStack, suppress
from types import SimpleNamespace

import pytest
import uvloop

from crossbook.engine.terms import Peg, Side
from crossbook.gateway.client import Member, MemberError
from crossbook.gateway.server import READ_BYTES, listen
from crossbook.gateway.settings import FixSettings
from crossbook.gateway.tls import tls_context
from crossbook.tools.cli import main
from tests.gateway.support import LIMIT, encode, stamp
from tests.venue.support import CROSSBOOK, Server

PAUSED = ("--clock", "2026-01-05T10:00:00", "--speed", "0")
NAMES = ("MEMBER1", "MEMBER2", "CLIENT", "WAITER", "GOOD", "FLOODER", "BABBLER")
SETTINGS = "[fix]\nunread_timeout_seconds = 1\n" + "".join(
    f'[[fix.sessions]]\ncomp_id = "{name}"\ncancel_on_disconnect = "all"\n' for name in NAMES
)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("venue"), *PAUSED, settings=SETTINGS) as running:
        yield running


@pytest.fixture
def send(server, capsys):
    def run(line, port=server.fix_port):
        with pytest.raises(SystemExit) as exit:
            main(["send", "--fix", f"127.0.0.1:{port}", *line.split()])
        printed = capsys.readouterr()
        return exit.value.code, (printed.out + printed.err).splitlines()

    return run


def test_send_leaves_an_order_working_and_shows_what_happened_meanwhile(send):
    assert send("buy 300 ziext $10.05 --id first") == (
        0,
        [
            "accepted  first  buy 300 ZIEXT at 10.05  leaves 300",
            "The order is still working. To cancel it, repeat the command with --cancel first",
        ],
    )
    assert send("sell 100 ZIEXT --comp-id MEMBER2 --id sale") == (
        0,
        [
            "accepted  sale  sell 100 ZIEXT  leaves 100",
            "fill  sale  sell 100 ZIEXT at 10.05  leaves 0",
        ],
    )
    assert send("buy 300 ZIEXT 10.05 --cancel first --id second") == (
        0,
        [
            "fill  first  buy 100 ZIEXT at 10.05  leaves 200",
            "canceled  second  buy 300 ZIEXT at 10.05  leaves 0",
        ],
    )


def test_a_cancel_marks_only_the_reports_of_other_orders(send):
    send("buy 100 ZEXIT 20.01 --id other")
    send("buy 300 ZEXIT 20.00 --id meant")
    send("sell 200 ZEXIT 20.00 --comp-id MEMBER2")
    assert send("buy 300 ZEXIT --cancel meant --id last")[1] == [
        "fill  other  buy 100 ZEXIT at 20.01  leaves 0  [another order]",
        "fill  meant  buy 100 ZEXIT at 20.00  leaves 200",
        "canceled  last  buy 300 ZEXIT at 20.00  leaves 0",
    ]


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("buy 1 ZIEXT 9 --tif gtt --expire 2026-01-05T11:00:00 --display 0", 0, "still working"),
        ("sell_short 1 ZIEXT 11 --peg midpoint --min-qty 1 --tif ioc", 0, "could not fill"),
        ("buy 900 ZIEXT 9 --d-limit --display 300 --display-range 100", 0, "still working"),
        ("buy 900 ZIEXT 9 --display 300 --display-range 300", 1, "DisplayRange(8020) must"),
        ("buy 1 ZIEXT 9 --discretionary-limit --tif ioc", 1, "j (D-Limit) needs"),
        ("buy 1 ZIEXT 9 --discretionary-limit --routable", 1, "not u (routable) with j (D-Limit)"),
        ("sell 1 ZIEXT --peg corporate", 1, "needs Side(54) 1"),
        ("buy 1 ZIEXT --peg primary --retail provider", 1, "needs ExecInst(18) M"),
        ("buy 1 ZIEXT --peg midpoint --retail order --tif ioc", 0, "could not fill"),
        ("buy 1 ZIEXT --peg offset --offset tick", 2, "--offset: expected a price"),
        ("buy 1 NOPE 10", 1, "not traded here"),
        ("buy 1 ZIEXT --cancel nothing", 1, "No order of this session"),
        ("buy 1 ZIEXT 0", 2, "PRICE: a limit is above zero"),
        ("buy 1 ZIEXT ten", 2, "PRICE: expected a price"),
        ("buy 1 ZIEXT 10 --expire noon", 2, "--expire"),
        ("buy 1 ZIEXT 10 --id é", 2, "--id"),
        ("buy 1 ZIEXT 10 --tls-ca missing.pem", 2, "--tls-ca"),
        ("buy 1 ZIEXT 10 --comp-id NOBODY", 2, "Logon of NOBODY to IEXG was not accepted"),
        ("buy 1 ZIEXT 10 --target NYSE", 2, "not accepted: TargetCompID(56) is not IEXG"),
    ],
)
def test_send_says_how_it_ended(send, line, status, words):
    code, lines = send(line if "--comp-id" in line else f"{line} --comp-id CLIENT")
    assert (code, words in lines[-1]) == (status, True), lines


def test_send_shows_routed_fills_pending_reports_and_restatements(tmp_path, send):
    with Server(tmp_path, *PAUSED) as venue:

        def lines(line):
            return [each for each in send(line, venue.fix_port)[1] if "still working" not in each]

        quote = {"bid": "10.00", "ask": "10.02", "ask_size": 200, "venue": "XNGS"}
        venue.post("/api/commands", {"do": "away_quote", "symbol": "ZIEXT", **quote})
        assert lines("buy 300 ZIEXT 10.02 --routable --id r") == [
            "accepted  r  buy 300 ZIEXT at 10.02  leaves 300",
            "fill  r  buy 200 ZIEXT at 10.02 on XNGS  leaves 100",
        ]
        assert lines("buy 300 ZIEXT --cancel r --id x") == [
            "pending_cancel  x  buy 300 ZIEXT at 10.02  leaves 100",
            "canceled  x  buy 300 ZIEXT at 10.02  leaves 0",
        ]
        venue.post("/api/commands", {"do": "unstable", "symbol": "ZIEXT", "side": "bid"})
        assert lines("buy 100 ZIEXT 10.00 --d-limit --id d")[1] == (
            "restated  d  buy 100 ZIEXT at 10.00  leaves 100  "
            "Repriced to 9.99 by quote instability (Rule 11.190(b)(7))"
        )
        assert lines("buy 100 ZIEXT --peg market --offset -0.01 --id p") == [
            "accepted  p  buy 100 ZIEXT offset -0.01  leaves 100"
        ]


def test_the_client_replaces_a_peg(server):
    async def converse():
        member = await Member.connect("127.0.0.1", server.fix_port, "CLIENT")
        first = member.order("ZVZZT", Side.BUY, 100, peg=Peg.OFFSET, offset=-100)
        second = member.replace(first, "ZVZZT", Side.BUY, 200, 0, peg=Peg.OFFSET)
        member.replace(second, "ZVZZT", Side.BUY, 200, 0, peg=Peg.OFFSET, offset=0)
        await member.logout()
        return [(each.kind, each.fields[211]) async for each in member if each.symbol == "ZVZZT"]

    assert asyncio.run(converse()) == [
        ("accepted", "-0.01"), ("replaced", "-0.01"), ("replaced", "0.00"),
    ]  # fmt: skip


def test_send_without_a_venue(send):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        code, [line] = send("buy 1 ZIEXT 10", unused.getsockname()[1])
    assert (code, "nothing is listening" in line) == (2, True)


def test_interrupting_send_does_not_cancel_its_order(server, send):
    venue = f"--fix 127.0.0.1:{server.fix_port}"
    line = f"send buy 1 ZEXIT 19 --id kept --wait 60 --comp-id WAITER {venue}"
    with subprocess.Popen([*CROSSBOOK, *line.split()], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"accepted")
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    code, [answer] = send("buy 1 ZEXIT --cancel kept --comp-id WAITER")
    assert (code, answer.split()[0]) == (0, "canceled")


def test_the_client_replaces_and_keeps_text_as_text(server):
    async def trade():
        member = await Member.connect("127.0.0.1", server.fix_port, "CLIENT")
        with pytest.raises(ValueError, match="separator"):
            member.order("ZXIET\x0138=9", Side.BUY, 1)
        first = member.order("ZXIET", Side.BUY, 100, 990_000)
        member.cancel(member.replace(first, "ZXIET", Side.BUY, 50, 980_000), "ZXIET", Side.BUY)
        await member.logout()
        with pytest.raises(MemberError, match="logged out"):
            member.order("ZXIET", Side.BUY, 1)
        return [(each.kind, each.leaves) async for each in member]

    assert asyncio.run(trade()) == [("accepted", 100), ("replaced", 50), ("canceled", 0)]


def test_a_flooder_that_never_reads_and_a_babbler_are_dropped_and_a_good_member_is_not(server):
    def message(comp_id, number, type, fields):
        now = stamp(time.time_ns())
        header = [(35, type), (49, comp_id), (56, "IEXG"), (34, number), (52, now)]
        return encode([*header, *fields.items()])

    def misbehave(comp_id, data):
        """Returns once the venue has hung up."""
        with socket.socket() as raw, suppress(ConnectionError):
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
            raw.settimeout(30)
            raw.connect(("127.0.0.1", server.fix_port))
            raw.sendall(message(comp_id, 1, "A", {108: 30}) + data)
            for _ in range(3000):
                raw.send(b"?")
                time.sleep(0.01)
            raise AssertionError(f"{comp_id} was never dropped")

    async def trade():
        order = {**LIMIT, 55: "ZVZZT", 59: 3, 60: stamp(time.time_ns())}
        flood = b"".join(message("FLOODER", n, "D", {11: n, **order}) for n in range(2, 3000))
        member = await Member.connect("127.0.0.1", server.fix_port, "GOOD")
        others = asyncio.gather(
            asyncio.to_thread(misbehave, "FLOODER", flood),
            asyncio.to_thread(misbehave, "BABBLER", b"8=FIX.4.2\x019=5\x01" * 100_000),
        )
        answers = []
        while not others.done():
            member.cancel("nothing", "ZIEXT", Side.BUY)
            answers.append(await asyncio.wait_for(member.report(), 30))
        await others
        await member.logout()
        return {each.kind for each in answers}

    assert asyncio.run(trade()) == {"cancel_rejected"}
    assert "the member is not reading" in server.log()
    assert "Too many garbled messages" in server.log()


def test_sockets_take_turns_at_being_read():
    reads = []

    async def flood():
        done = asyncio.Event()

        def receive(data):
            reads.append(data)
            if sum(map(len, reads)) == sent:
                done.set()

        receiver = SimpleNamespace(receive=receive, lost=lambda: None)
        listener = await listen("127.0.0.1", 0, FixSettings(), lambda *_: receiver, lambda: None)
        listener.sockets[0].setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        address = listener.sockets[0].getsockname()
        with socket.create_connection(address) as loud, socket.create_connection(address) as quiet:
            loud.setblocking(False)
            sent = loud.send(b"x" * (1 << 20)) + quiet.send(b"?")
            await asyncio.wait_for(done.wait(), 30)
        listener.close()

    uvloop.run(flood())
    before = sum(map(len, reads[: reads.index(b"?")]))
    assert before <= 3 * READ_BYTES < sum(map(len, reads))


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl makes the certificate")
def test_tls_with_a_client_certificate_and_a_password(tmp_path):
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 "
        "-subj /CN=venue -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    )
    subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    settings = (
        '[fix]\ntls_cert = "cert.pem"\ntls_key = "key.pem"\ntls_client_ca = "cert.pem"\n'
        '[[fix.sessions]]\ncomp_id = "MEMBER1"\npassword = "sésame ouvre-toi"\n'
    )
    anonymous, known = (ssl.create_default_context(cafile=tmp_path / "cert.pem") for _ in "12")
    known.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")

    async def trade(port):
        right = "sésame ouvre-toi"
        for tls, password in ((None, right), (anonymous, right), (known, "sésame")):
            with pytest.raises(MemberError):
                await Member.connect("127.0.0.1", port, "MEMBER1", password=password, tls=tls)
        member = await Member.connect("127.0.0.1", port, "MEMBER1", password=right, tls=known)
        for _ in range(600):
            member.order("ZIEXT", Side.BUY, 1, 99_000)
        await member.logout()
        return [each.kind async for each in member]

    server = Server(tmp_path, *PAUSED, settings=settings)
    server.start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    with ExitStack() as strangers:
        strangers.push(server)
        for _ in range(300):  # more than the venue has descriptors, and none begins its handshake
            strangers.enter_context(socket.create_connection(("127.0.0.1", server.fix_port)))
        assert asyncio.run(trade(server.fix_port)) == ["accepted"] * 600
        assert server.stop() == 0
    for path in [tmp_path / "serve.log", *server.data.rglob("*.journal")]:
        assert b"ouvre-toi" not in path.read_bytes()


def test_a_certificate_that_cannot_be_used_is_named(tmp_path):
    (tmp_path / "text.pem").write_text("not a certificate")
    for name, cause in (("text.pem", "PEM"), ("absent.pem", "No such file")):
        with pytest.raises(ValueError, match=f"{name}.*{cause}"):
            tls_context(FixSettings(tls_cert=str(tmp_path / name)))
