"""The page's data, from feeds made by hand."""

import asyncio
import functools
from contextlib import asynccontextmanager
from itertools import pairwise
from types import SimpleNamespace

import pytest
from aiohttp import WSMsgType, WSServerHandshakeError, web
from aiohttp.test_utils import TestClient, TestServer

from crossbook.engine.events import public as e
from crossbook.engine.terms import Auction, Bell, Imbalance
from crossbook.engine.times import HOUR, SECOND
from crossbook.venue.server.web import follower, mount, routes
from crossbook.venue.server.web.board import Board
from tests.marketdata.support import MIDNIGHT, NOON, Feeds, bell, listed, opened, trade


def asynchronous(test):
    @functools.wraps(test)
    def run(**fixtures):
        asyncio.run(asyncio.wait_for(test(**fixtures), 30))

    return run


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(routes, "FRAME_SECONDS", 0.01)
    monkeypatch.setattr(follower, "POLL_SECONDS", 0.01)


@asynccontextmanager
async def page(feeds):
    clock = SimpleNamespace(speed=30.0, simulated=True)
    market = SimpleNamespace(archive=feeds and feeds.archive, now_ns=MIDNIGHT + NOON, clock=clock)
    app = web.Application()
    mount(app, market)
    async with TestClient(TestServer(app)) as client:
        yield client, market


async def get(client, path):
    return await (await client.get(path)).json()


async def frame_with(socket, key):
    while not (frame := await socket.receive_json()).get(key):
        pass
    return frame


def information(at, price=101_000, auction=Auction.CLOSING):
    return e.AuctionInfo(
        at, "ZIEXT", auction, 100_500, 900, 200, Imbalance.SELL, price, 0, 100_050, 90_000,
        110_000, 16 * HOUR, 0,
    )  # fmt: skip


@asynchronous
async def test_one_symbol_in_full():
    feeds = Feeds(bell(), listed(), bell(Bell.REGULAR))
    feeds.batch(*(e.Depth(NOON, "ZIEXT", True, 100_000 - 100 * n, 50, True) for n in range(12)))
    feeds.batch(e.Quote(NOON, "ZIEXT", 99_900, 100, 0, 0, True, True), trade(4, 30, odd_lot=True))
    feeds.batch(*(information(NOON + n * SECOND, 101_000 + n // 2 * 100) for n in range(4)))
    async with page(feeds) as (client, _):
        body = await get(client, "/api/market/ziext")
    bids = ["10.00", "9.99", "9.98", "9.97", "9.96", "9.95", "9.94", "9.93", "9.92", "9.91"]
    assert body == {
        "date": "2026-01-05", "time": "12:00:00.000000000", "simulated": True, "speed": 30,
        "session": "regular", "unread": 0,
        "symbol": "ZIEXT", "listed": True, "phase": "closing_auction",
        "bid": "9.99", "bid_size": 100, "ask": None, "ask_size": 0,
        "last": "10.01", "previous_close": "10.00", "volume": 30, "indicative_price": "10.11",
        "reason": None, "operational_halt": False, "short_sale_test": False,
        "official_open": None, "official_close": None,
        "bids": [{"price": price, "qty": 50} for price in bids], "asks": [],
        "sales": [{
            "at": "12:00:00.000000000", "trade_id": 4, "price": "10.01", "qty": 30,
            "cross": False, "iso": False, "odd_lot": True, "extended_hours": False,
        }],
        "auction": {
            "auction": "closing", "at": "12:00:03.000000000", "running": True, "cross": None,
            "reference_price": "10.05", "paired_shares": 900, "imbalance_shares": 200,
            "imbalance_side": "sell", "indicative_price": "10.11", "book_clearing_price": None,
            "collar_reference_price": "10.005", "lower_collar": "9.00", "upper_collar": "11.00",
            "scheduled": "16:00:00", "extension": 0,
            "history": [
                ["12:00:00", "10.10", "9.00", "11.00", 900, -200],
                ["12:00:02", "10.11", "9.00", "11.00", 900, -200],
            ],
        },
    }  # fmt: skip


@asynchronous
async def test_json_shows_all_that_was_released_and_nothing_sooner():
    feeds = Feeds(bell(), listed("B"), listed("A"))
    async with page(feeds) as (client, _):
        for volume in (100, 200):
            feeds.batch(trade(symbol="B"))
            rows = (await get(client, "/api/market"))["symbols"]
            assert [(row["symbol"], row["volume"]) for row in rows] == [("A", 0), ("B", volume)]
        feeds.publisher.publish([trade(symbol="B")])
        feeds.publisher.seal(NOON)
        assert (await get(client, "/api/market/B"))["volume"] == 200


@asynchronous
async def test_the_list_follows_an_auction_that_is_suspended_and_resumes():
    feeds = opened()
    feeds.batch(bell(Bell.REGULAR), information(NOON))
    async with page(feeds) as (client, _):
        assert (await get(client, "/api/market"))["symbols"][0]["phase"] == "closing_auction"
        feeds.batch(at=NOON + 10 * SECOND)
        assert (await get(client, "/api/market"))["symbols"][0]["phase"] == "regular"
        for seconds, price in ((11, "10.10"), (12, "10.10"), (13, "10.20")):
            feeds.batch(information(NOON + seconds * SECOND, int(price.replace(".", "")) * 100))
            assert (await get(client, "/api/market"))["symbols"][0]["indicative_price"] == price


@asynchronous
async def test_the_websocket_sends_everything_then_changes_then_the_next_day():
    feeds = Feeds(bell(), listed("A"), listed("B"))
    async with page(feeds) as (client, market), client.ws_connect("/api/live") as socket:
        first = await frame_with(socket, "symbols")
        assert (first["reset"], {row["symbol"] for row in first["symbols"]}) == (True, {"A", "B"})
        feeds.batch(trade(symbol="B"))
        change = await frame_with(socket, "symbols")
        assert (change["reset"], [row["last"] for row in change["symbols"]]) == (False, ["10.01"])
        await socket.send_json({"symbol": "B"})
        assert len((await frame_with(socket, "detail"))["detail"]["sales"]) == 1
        market.archive = Feeds(bell(), listed("B")).archive
        fresh = await frame_with(socket, "symbols")
        assert (fresh["reset"], len(fresh["symbols"]), fresh["detail"]["sales"]) == (True, 1, [])


@pytest.mark.parametrize(("text", "code"), [("[", 1003), ('{"symbol":1}', 1003), ("x" * 999, 1009)])
@asynchronous
async def test_a_bad_message_closes_the_websocket(text, code):
    async with page(opened()) as (client, _), client.ws_connect("/api/live") as socket:
        await socket.send_str(text)
        while (message := await socket.receive()).type is WSMsgType.TEXT:
            pass
        assert (message.type, message.data) == (WSMsgType.CLOSE, code)


@asynchronous
async def test_viewers_are_bounded(monkeypatch):
    monkeypatch.setattr(routes, "MAX_VIEWERS", 1)
    async with page(opened()) as (client, _), client.ws_connect("/api/live"):
        with pytest.raises(WSServerHandshakeError, match="503"):
            await client.ws_connect("/api/live")


@asynchronous
async def test_a_viewer_that_reads_nothing_loses_its_place(monkeypatch):
    monkeypatch.setattr(routes, "MAX_VIEWERS", 1)
    monkeypatch.setattr(routes, "STALL_SECONDS", 0.2)
    monkeypatch.setattr(routes.Page, "_frame", lambda *_: b" " * (1 << 20))
    async with page(opened()) as (client, _), client.ws_connect("/api/live"):
        while (await client.get("/api/live")).status == 503:
            await asyncio.sleep(0.02)
        async with client.ws_connect("/api/live") as socket:
            assert (await socket.receive()).type is WSMsgType.TEXT


@asynchronous
async def test_what_is_not_there():
    async with page(None) as (client, market):
        assert (await client.get("/api/market")).status == 503
        market.archive = opened().archive
        paths = [
            "/api/market/NONE",
            "/static/none.js",
            "/static/..%2Froutes.py",
            "/",
            "/api/market",
        ]
        assert [(await client.get(path)).status for path in paths] == [404, 404, 404, 200, 200]


def test_the_board_works_in_small_steps():
    feeds = Feeds(bell(), *(listed(f"S{n}") for n in range(2000)))
    board = Board(feeds.archive)
    unread = [board.unread, *(board.unread for _ in board.read())]
    assert unread[-1] == 0
    assert max(before - after for before, after in pairwise(unread)) < 70
    assert [board.version for _ in board.render()] == list(range(1, 2001))


def history(*events):
    board = Board(Feeds(bell(), listed(), *events).archive)
    list(board.read())
    return board.detail("ZIEXT")["auction"]["history"]


def test_a_long_auction_keeps_its_ends_in_few_points():
    points = history(*(information(NOON + n * SECOND, 100_000 + 100 * n) for n in range(3000)))
    assert 100 <= len(points) <= 200
    assert [point[:2] for point in (points[0], points[-1])] == [
        ["12:00:00", "10.00"],
        ["12:49:59", "39.99"],
    ]


@pytest.mark.parametrize(
    "later",
    [
        [information(NOON + 60 * SECOND, 50_000)],
        [information(NOON + SECOND, 50_000, Auction.VOLATILITY)],
        [trade(cross=Auction.CLOSING), information(NOON + SECOND, 50_000)],
    ],
)
def test_another_auction_starts_another_chart(later):
    assert [point[1] for point in history(information(NOON), *later)] == ["5.00"]
