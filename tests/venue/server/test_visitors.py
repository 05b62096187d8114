"""What HTTP visitors can cost, counted in requests, bytes and connections."""

import asyncio
import gc
import gzip
import re
import socket
import zlib
from contextlib import asynccontextmanager

import pytest
from aiohttp import web
from structlog.testing import capture_logs

from crossbook.inputs.errors import BadInput
from crossbook.marketdata.visit import Standing
from crossbook.venue.cluster.http_port import HttpPort, standby_app
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.server import http_server, scraping
from crossbook.venue.server.api import create_app
from crossbook.venue.server.api.inflating import STEP_BYTES, inflate
from crossbook.venue.server.descriptors import OWN_USE, connection_shares
from crossbook.venue.server.http_server import HttpServer
from crossbook.venue.settings import load_settings
from tests.marketdata.test_door import most_in_a_pass, until
from tests.marketdata.test_sockets import on_both_loops
from tests.venue.rig import Rig

TOKEN = "the-operators-token"
BEARER = f"Authorization: Bearer {TOKEN}\r\n"
WEBSOCKET = (
    "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
)
BOMB = gzip.compress(bytes(1 << 20)) * 200


def get(path, headers=""):
    return f"GET {path} HTTP/1.1\r\nHost: venue\r\n{headers}\r\n".encode()


def post(path, body, headers=""):
    return b"POST" + get(path, f"{headers}Content-Length: {len(body)}\r\n")[3:] + body


async def response(reader):
    head = await reader.readuntil(b"\r\n\r\n")
    length = re.search(rb"Content-Length: (\d+)", head)
    return int(head.split()[1]), await reader.readexactly(int(length[1]) if length else 0)


class Site:
    def __init__(self, server, venue):
        self.server, self.venue = server, venue
        self.address = server.listen("127.0.0.1", 0)
        self.served = []
        self.writers = []

    async def note(self, request, response):
        self.served.append(request.path)

    async def send(self, data):
        reader, writer = await asyncio.open_connection(*self.address)
        self.writers.append(writer)
        writer.write(data)
        return reader

    async def ask(self, data):
        return await response(await self.send(data))

    def hang_up(self):
        while self.writers:
            self.writers.pop().transport.abort()


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path, http={"idle_seconds": 1}).start()
    yield rig
    rig.kill()


@asynccontextmanager
async def serving(rig, most=100):
    server, venue = HttpServer(most, 1_000), RunningVenue(rig.core, lambda: 0)
    app = create_app(venue, TOKEN, rig.data)
    app.on_response_prepare.append(lambda *arguments: site.note(*arguments))
    await server.show(app)
    site = Site(server, venue)
    try:
        yield site
    finally:
        site.hang_up()
        await server.close()


@on_both_loops
async def test_a_flood_is_served_one_request_a_pass_and_others_overtake_it(rig):
    async with serving(rig) as site:
        for _ in range(40):
            await site.send(get("/nothing") * 2_000)
        assert await most_in_a_pass(lambda: len(site.served), lambda: len(site.served) > 200) == 1
        with socket.create_connection(site.address) as probe:  # it needs no pass to send
            before = len(site.served)
            probe.sendall(get("/readyz") + get("/api/clock", BEARER))
            await until(lambda: "/api/clock" in site.served[before:])
        assert site.served[before:].count("/nothing") < 40 and "/readyz" in site.served[before:]


@on_both_loops
async def test_pipelined_requests_are_all_answered_in_order(rig):
    async with serving(rig) as site:
        padding = f"Cookie: {'x' * 1_000}\r\n"
        reader = await site.send((get("/healthz", padding) + get("/nothing")) * 100)
        assert [(await response(reader))[0] for _ in range(200)] == [200, 404] * 100


@on_both_loops
async def test_waiting_scrapes_share_a_reading(rig, monkeypatch):
    monkeypatch.setattr(scraping, "REST_SECONDS", 0)
    async with serving(rig) as site:
        readings = []
        site.venue.held = lambda: readings.append(1) or []
        callers = [socket.create_connection(site.address) for _ in range(50)]
        for caller in callers:
            caller.sendall(get("/metrics"))
        await until(lambda: len(site.served) == 50)
        assert len(readings) < 20
        site.venue.held = lambda: ["ZIEXT"]
        assert b"\ncrossbook_held_symbols 1.0\n" in (await site.ask(get("/metrics")))[1]
        for caller in callers:
            caller.close()


@pytest.mark.parametrize(("path", "status"), [("/api/commands", 401), ("/", 405), ("/no", 404)])
@on_both_loops
async def test_a_visitors_body_is_refused_and_never_inflated(rig, monkeypatch, path, status):
    inflaters = []
    monkeypatch.setattr(zlib, "decompressobj", lambda *a, **k: inflaters.append(1))
    async with serving(rig) as site:
        reader = await site.send(post(path, BOMB, "Content-Encoding: gzip\r\n"))
        assert (await response(reader))[0] == status
        assert (await reader.read(), inflaters) == (b"", [])


@pytest.mark.parametrize(
    ("encoding", "body", "status", "words"),
    [
        ("gzip", gzip.compress(b'{"do":"hlat"}'), 400, b"halt"),  # so it was understood
        ("gzip", BOMB, 413, b"http.max_body_bytes"),
        ("gzip", b'{"do":"wait"}', 400, b"not encoded as its headers say"),
        ("br", b"?", 400, b"use gzip or deflate"),
    ],
    ids=["read", "bomb", "plain", "other"],
)
@on_both_loops
async def test_the_operators_body_is_inflated_up_to_the_limit(rig, encoding, body, status, words):
    async with serving(rig) as site:
        headers = f"{BEARER}Content-Encoding: {encoding}\r\n"
        answer = await site.ask(post("/api/commands", body, headers))
    assert answer[0] == status and words in answer[1]


@pytest.mark.parametrize("size", [0, 5, STEP_BYTES, 5 * STEP_BYTES + 1])
def test_every_form_of_compression_is_inflated_in_steps(size):
    for text in (bytes(size), bytes(n * n % 251 for n in range(size))):
        packed = zlib.compress(text)
        joined = gzip.compress(text[:3]) + gzip.compress(text[3:])
        for encoding, body in (("GZIP", joined), ("deflate", packed), ("deflate", packed[2:-4])):
            pieces = list(inflate(body, encoding))
            assert b"".join(pieces) == text and max(map(len, pieces)) <= STEP_BYTES
        with pytest.raises(BadInput, match="cut short"):
            list(inflate(joined[:-1], "gzip"))


def test_the_operators_half_sent_body_times_out(rig):
    async def run():
        async with serving(rig) as site:
            return await site.ask(post("/api/commands", b"{}", BEARER)[:-1])

    assert asyncio.run(run())[0] == 408


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (get("/", f"Authorization: Bearer {TOKEN}\r\r\n"), 400),
        (get("/", f"Authorization: Bearer {TOKEN}{'x' * 9_000}\r\n"), 400),
        (f"{TOKEN} / HTTP/1.1\r\n\r\n".encode(), 400),
        (get("/", f"X: {TOKEN}{'x' * 8_000}\r\n" * 10), 431),
        (get("/", f"Expect: {TOKEN}\r\n"), 417),
        (get("/api/live", f"Upgrade: {TOKEN}\r\n"), 400),
    ],
    ids=["carriage return", "long line", "no method", "long head", "expect", "upgrade"],
)
@on_both_loops
async def test_a_bad_request_is_quoted_nowhere(rig, caplog, data, status):
    async with serving(rig) as site:
        with capture_logs() as entries:
            answer = await site.ask(data)
    assert answer[0] == status and answer[1].startswith(b'{"error"')
    assert TOKEN not in f"{answer} {entries} {caplog.text}"


@on_both_loops
async def test_idle_connections_make_way_but_not_a_viewer_or_the_operator(rig):
    async with serving(rig, most=8) as site:
        assert (await site.ask(get("/api/live", WEBSOCKET)))[0] == 101
        assert (await site.ask(get("/api/clock", BEARER)))[0] == 200
        for number in range(40):
            await site.send(get("/")[: number % 2 * 10])
        assert (await site.ask(get("/healthz")))[0] == 200
        standings = [visit.standing for visit in site.server.door.visits]
        assert [standings.count(each) for each in Standing] == [6, 1, 1]


@on_both_loops
async def test_a_viewers_flood_of_pings_stays_in_its_socket(rig):
    async with serving(rig) as site:
        reader = await site.send(get("/api/live", WEBSOCKET))
        assert (await response(reader))[0] == 101
        site.writers[0].write(b"\x89\x81\0\0\0\0?" * 5_000)
        await reader.readuntil(b"\x8a\x01?")
        await reader.readuntil(b"\x8a\x01?")
        (visit,) = site.server.door.visits
        assert len(visit.get_extra_info("socket").recv(1 << 20, socket.MSG_PEEK)) > 30_000


@on_both_loops
async def test_nothing_of_a_visit_waits_for_a_full_collection(rig):
    """The venue runs one only between days."""
    requests = [get(path) * 40 for path in ("/nothing", "/api/market", "/api/clock", "/metrics")]
    requests += [get("/") + b"\0", post("/", BOMB), b""]
    frames = b"", b"\xff\xff", b"\x81\x81\0\0\0\0?", b"\x88\x80\0\0\0\0"
    requests += [get("/api/live", WEBSOCKET) + frame for frame in frames]

    def remains():
        kinds = (http_server._Connection, web.BaseRequest)
        return sum(isinstance(each, kinds) for each in gc.get_objects())

    gc.collect()
    gc.disable()
    try:
        before = remains()
        async with serving(rig, most=4) as site:
            tasks = len(asyncio.all_tasks())
            for request in requests * 2:
                reader = await site.send(request)
                if request:
                    await response(reader)
            site.hang_up()
            await until(lambda: not site.server.door.visits and len(asyncio.all_tasks()) <= tasks)
            for _ in range(10):
                await asyncio.sleep(0)
            assert remains() == before
    finally:
        gc.enable()


@on_both_loops
async def test_every_request_is_answered_across_a_change_of_role():
    def app(role):
        return standby_app(lambda: role, lambda: True, load_settings(None, {}).cluster, TOKEN)

    async def probe(passes):
        for _ in range(passes):
            await asyncio.sleep(0)
        with socket.create_connection(port.address) as caller:
            caller.sendall(get("/readyz"))
            reader, writer = await asyncio.open_connection(sock=caller.dup())
        status, _ = await response(reader)
        return status, reader, writer

    port = HttpPort(load_settings(None, {}, {"http": {"listen": "127.0.0.1:0"}}))
    assert port.try_to_open()
    await port.show(app("old"))
    probes = [asyncio.create_task(probe(passes)) for passes in range(30)]
    for _ in range(10):
        await asyncio.sleep(0)
    await port.show(app("new"))
    for status, reader, writer in await asyncio.gather(*probes):
        writer.write(get("/readyz"))
        assert status == 503 and b"new" in (await response(reader))[1]
        writer.close()
    await port.close()


@pytest.mark.parametrize(
    ("limit", "sessions", "shares"),
    [(256, 3, (93, 15)), (1024, 3, (512, 64)), (1024, 300, (302, 50)), (1 << 20, 3, (512, 64))],
)
def test_connections_are_fitted_to_the_limit_on_open_files(limit, sessions, shares):
    members = [{"comp_id": f"M{n}"} for n in range(sessions)]
    http, gap_fill = connection_shares(
        load_settings(None, {}, {"fix": {"sessions": members}}), limit
    )
    assert (http, gap_fill) == shares
    assert http + 2 * gap_fill + sessions + min(512, limit // 4) + OWN_USE <= limit
