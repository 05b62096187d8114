"""The page, its JSON and its WebSocket. All of it is public."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from importlib.resources import files
from typing import Final

import msgspec
from aiohttp import WSCloseCode, WSMsgType, web

from crossbook.engine.times import format_time
from crossbook.inputs.calendar import new_york_time
from crossbook.marketdata.visit import Standing, Visit
from crossbook.venue.server.web.board import Board
from crossbook.venue.server.web.documents import Document
from crossbook.venue.server.web.follower import Follower, Market

MAX_VIEWERS: Final = 200
MAX_REQUEST_BYTES: Final = 256
FRAME_SECONDS: Final = 0.25
STALL_SECONDS: Final = 10.0  # for a viewer that reads nothing
PATIENCE_SECONDS: Final = 5.0  # of a JSON request, while the board catches up

CONTENT_TYPES: Final = {
    "html": "text/html",
    "css": "text/css",
    "js": "text/javascript",
    "svg": "image/svg+xml",
}
HEADERS: Final = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Choice(msgspec.Struct, forbid_unknown_fields=True):
    """The one thing that a viewer may send."""

    symbol: str | None


class Viewer:
    """Has no queue: each frame is whatever changed since the last, so a slow one just skips."""

    def __init__(self) -> None:
        self.symbol: str | None = None
        self.chose = asyncio.Event()
        self.board: Board | None = None
        self.version = 0
        self.detail = b""


def mount(app: web.Application, market: Market) -> None:
    page = Page(market)
    app.router.add_get("/", page.file)
    app.router.add_get("/static/{name}", page.file)
    app.router.add_get("/api/market", page.market)
    app.router.add_get("/api/market/{symbol:.+}", page.symbol)
    app.router.add_get("/api/live", page.live)
    app.cleanup_ctx.append(page.following)
    app.on_shutdown.append(page.dismiss)


class Page:
    def __init__(self, market: Market) -> None:
        self._market = market
        self._follower = Follower(market)
        self._sockets: set[web.WebSocketResponse] = set()
        static = files("crossbook.venue.server.web") / "static"
        self._files = {file.name: file.read_bytes() for file in static.iterdir() if file.is_file()}

    async def following(self, _: web.Application) -> AsyncIterator[None]:
        task = asyncio.create_task(self._follower.run())
        yield
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)

    async def dismiss(self, _: web.Application) -> None:
        closing = [
            socket.close(code=WSCloseCode.GOING_AWAY, drain=False) for socket in self._sockets
        ]
        with suppress(TimeoutError):  # a stalled viewer must not hold up a stop or a change of role
            async with asyncio.timeout(FRAME_SECONDS):
                await asyncio.gather(*closing, return_exceptions=True)

    async def file(self, request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        kind = CONTENT_TYPES.get(name.rpartition(".")[2])
        if name not in self._files or kind is None:
            raise web.HTTPNotFound
        return web.Response(
            body=self._files[name], content_type=kind, charset="utf-8", headers=HEADERS
        )

    async def market(self, _: web.Request) -> web.Response:
        async with self._follower.watching(PATIENCE_SECONDS), self._follower.turn():
            if (board := self._follower.board) is None:
                return _not_ready()
            return _json(self._heading() | {"symbols": board.sorted_rows()})

    async def symbol(self, request: web.Request) -> web.Response:
        name = request.match_info["symbol"]
        async with self._follower.watching(PATIENCE_SECONDS), self._follower.turn():
            if (board := self._follower.board) is None:
                return _not_ready()
            detail = board.detail(name) or board.detail(name.upper())
            if detail is None:
                return _json({"error": f"today's feed has no symbol {name[:32]!r}"}, 404)
            return _json(self._heading() | detail)

    async def live(self, request: web.Request) -> web.StreamResponse:
        if len(self._sockets) >= MAX_VIEWERS:
            return _json({"error": f"the limit of {MAX_VIEWERS} live viewers is reached"}, 503)
        socket = web.WebSocketResponse(
            compress=False,
            max_msg_size=MAX_REQUEST_BYTES,
            heartbeat=2 * STALL_SECONDS,
            timeout=1,
            autoping=False,  # aiohttp would answer a flood of them without a pause
        )
        if not socket.can_prepare(request):  # aiohttp's refusal would quote the headers
            return _json({"error": "this route needs a WebSocket handshake"}, 400)
        self._sockets.add(socket)
        try:
            await socket.prepare(request)
            viewer = Viewer()
            sending = asyncio.create_task(self._send(request, socket, viewer))
            try:
                await self._listen(socket, viewer, _as_viewer(request))
            finally:
                sending.cancel()
                await socket.close(drain=False)
        except ConnectionError:
            pass
        finally:
            self._sockets.discard(socket)
            _unlink(socket.exception())
        return socket

    async def _listen(
        self, socket: web.WebSocketResponse, viewer: Viewer, hold_input: Callable[[bool], None]
    ) -> None:
        hold_input(False)
        async for message in socket:
            if message.type is WSMsgType.ERROR:
                _unlink(message.data)
                return
            if message.type is WSMsgType.PING:
                await socket.pong(message.data)
            elif message.type is not WSMsgType.PONG:
                try:
                    viewer.symbol = msgspec.json.decode(message.data, type=Choice).symbol
                except (msgspec.DecodeError, UnicodeError):
                    expected = b'expected {"symbol": "NAME"}'
                    await socket.close(code=WSCloseCode.UNSUPPORTED_DATA, message=expected)
                    return
                viewer.detail = b""
                viewer.chose.set()
            hold_input(True)
            async with self._follower.turn():  # so that all viewers' floods count as one
                pass
            await asyncio.sleep(FRAME_SECONDS / 10)  # a flood is read no faster than this
            hold_input(False)

    async def _send(
        self, request: web.Request, socket: web.WebSocketResponse, viewer: Viewer
    ) -> None:
        try:
            async with self._follower.watching(FRAME_SECONDS):
                while True:
                    viewer.chose.clear()
                    async with self._follower.turn():
                        frame = self._frame(viewer)
                    async with asyncio.timeout(STALL_SECONDS):
                        await socket.send_frame(frame, WSMsgType.TEXT)
                    with suppress(TimeoutError):
                        async with asyncio.timeout(FRAME_SECONDS):
                            await viewer.chose.wait()
        except (TimeoutError, ConnectionError):
            if request.transport is not None:
                request.transport.abort()

    def _frame(self, viewer: Viewer) -> bytes:
        board = self._follower.board
        reset = board is None or board is not viewer.board
        if reset:
            viewer.board, viewer.version, viewer.detail = board, 0, b""
        frame = self._heading() | {"reset": reset, "symbols": []}
        if board is not None:
            frame["symbols"] = board.rows(viewer.version)
            viewer.version = board.version
            if viewer.symbol is not None:
                detail = msgspec.json.encode(board.detail(viewer.symbol))
                if detail != viewer.detail:
                    viewer.detail = detail
                    frame["detail"] = msgspec.Raw(detail)
        return msgspec.json.encode(frame)

    def _heading(self) -> Document:
        date, at = new_york_time(self._market.now_ns)
        clock, board = self._market.clock, self._follower.board
        return {
            "date": date,
            "time": format_time(at),
            "simulated": clock.simulated,
            "speed": clock.speed,
            "session": board.session if board else None,
            "unread": self._follower.unread,
        }


def _as_viewer(request: web.Request) -> Callable[[bool], None]:
    """Gives the connection a viewer's standing. The result holds its input, or lets it flow."""
    visit = request.transport
    if not isinstance(visit, Visit):
        return lambda held: None
    visit.standing, visit.read_bytes = Standing.WATCHING, MAX_REQUEST_BYTES
    return visit.hold_input


def _unlink(error: BaseException | None) -> None:
    """A socket keeps its error, whose traceback would keep the socket until the day's end."""
    if error is not None:
        error.__traceback__ = error.__context__ = None


def _json(document: Document, status: int = 200) -> web.Response:
    body = msgspec.json.encode(document)
    return web.Response(body=body, status=status, content_type="application/json", headers=HEADERS)


def _not_ready() -> web.Response:
    return _json({"error": "today's feed is not read yet; try again shortly"}, 503)
