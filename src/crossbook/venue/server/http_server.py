"""Serves an aiohttp application within the visitors' share of the event loop.

Connections belong to the server and not to the application, so they outlast a change of role.
"""

import asyncio
import errno
import socket
from collections.abc import Callable, Hashable
from http import HTTPStatus
from typing import Any, Final, cast

import msgspec
import structlog
from aiohttp import web
from aiohttp.http_exceptions import LineTooLong

from crossbook.marketdata.door import Door, listen_at
from crossbook.marketdata.settings import Address
from crossbook.marketdata.turns import turns
from crossbook.marketdata.visit import READ_BYTES, Standing, Visit
from crossbook.venue.server.api.routes import TOKEN, answer, has_token
from crossbook.venue.server.log_scrubbing import hide

CLOSING_SECONDS: Final = 0.5  # for the requests in hand, when their application is withdrawn
MAX_HEAD_BYTES: Final = 64 * 1024
OPERATOR_READ_BYTES: Final = 64 * 1024
PROBES: Final = ("/healthz", "/readyz")

# Lanes. A connection's first read has its own, since only that shows who is asking.
NEWCOMERS: Final = "http newcomers"
VISITORS: Final = "http visitors"
PROBERS: Final = "http probes"
OPERATOR: Final = "http operator"

log = structlog.get_logger()


class HttpServer:
    """Call `show` before any port is opened."""

    _make_request: Callable[..., web.BaseRequest]

    def __init__(self, max_connections: int, idle_seconds: float) -> None:
        self.door = Door("http.listen", self._connection, max_connections, idle_seconds)
        self._server = web.Server(self._serve, request_factory=self._request)
        self._runner: web.AppRunner | None = None
        self._in_hand: set[asyncio.Task[Any]] = set()  # the requests of the present application

    async def show(self, app: web.Application) -> None:
        """Serve this from now on, and end the application before it."""
        hide([app.get(TOKEN, "")])
        runner = web.AppRunner(app)
        await runner.setup()
        assert runner.server is not None
        self._make_request = runner.server.request_factory
        await self._replace(runner)

    def listen(self, host: str, port: int) -> Address:
        """On each of the host's addresses, and gives the first. Raises OSError."""
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        addresses: list[Address] = []
        for family, place in sorted({(each[0], each[4]) for each in found}):
            try:
                listener = listen_at(family, place)
            except OSError as error:
                if addresses and error.errno in (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL):
                    continue  # the name has an IPv6 address, and the machine has none
                raise
            self.door.open(listener)
            addresses.append(listener.getsockname()[:2])
        return addresses[0]

    async def close(self) -> None:
        self.door.stop_accepting()
        try:
            await self._replace(None)
        finally:
            self.door.close()

    async def _replace(self, runner: web.AppRunner | None) -> None:
        old, self._runner = self._runner, runner
        in_hand, self._in_hand = self._in_hand, set()
        if old is None:
            return
        await old.shutdown()
        if in_hand:
            await asyncio.wait(in_hand, timeout=CLOSING_SECONDS)
        for task in in_hand:
            task.cancel()  # which closes its connection
        await old.cleanup()

    def _connection(self) -> asyncio.Protocol:
        # A body is inflated only by a route that has seen the token, and never drained.
        return _Connection(
            self._server,
            loop=asyncio.get_running_loop(),
            access_log=None,  # type: ignore[arg-type]
            auto_decompress=False,
            lingering_time=0,
            keepalive_timeout=7 * 86_400,  # the door's comes first
        )

    def _request(self, *parts: Any) -> web.BaseRequest:
        return self._make_request(*parts)

    async def _serve(self, request: web.BaseRequest) -> web.StreamResponse:
        connection, task = cast(_Connection, request.protocol), asyncio.current_task()
        assert task is not None
        lane = self._lane(request)
        connection.begin_request(lane, task)
        try:
            await turns().take(lane)
            response = await self._respond(request, task)
        finally:
            connection.end_request()
        if not request.content.is_eof():
            response.force_close()  # the rest of the body is not read
        return response

    def _lane(self, request: web.BaseRequest) -> Hashable:
        token = self._runner and self._runner.app.get(TOKEN)
        if token and has_token(request, token):
            return OPERATOR
        return PROBERS if request.path in PROBES else VISITORS

    async def _respond(
        self, request: web.BaseRequest, task: asyncio.Task[Any]
    ) -> web.StreamResponse:
        if self._runner is None or self._runner.server is None:
            return answer({"error": "the venue is shutting down"}, status=503)
        self._in_hand.add(task)
        task.add_done_callback(self._in_hand.discard)
        try:
            return await self._runner.server.request_handler(request)
        except web.HTTPExpectationFailed:  # aiohttp's text would quote the header
            return answer({"error": "Expect: only 100-continue is understood"}, status=417)
        finally:
            # aiohttp makes a route for each 404 and 405, which refers to itself. The venue
            # collects old cycles only between days.
            if (match := cast(web.Request, request).match_info).http_exception:
                vars(match.route).clear()


class _Connection(web.RequestHandler):
    """Reads no further ahead of a visitor's request than it must, and quotes none of it."""

    _visit: Visit
    _head_bytes = 0  # read since the last request began
    _serving: asyncio.Task[Any] | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._visit = cast(Visit, transport)
        self._visit.lane = NEWCOMERS
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        if self._visit.lane == NEWCOMERS:
            self._visit.lane = VISITORS
        if self._serving is None:
            if self._head_bytes >= MAX_HEAD_BYTES and data:
                self._refuse_long_head()
                return
            self._head_bytes += len(data)
        super().data_received(data)

    def _refuse_long_head(self) -> None:
        cause = f"the request's headers are longer than {MAX_HEAD_BYTES:,} bytes"
        self._log_refusal(cause)
        body = msgspec.json.encode({"error": cause})
        self._visit.write(
            b"HTTP/1.1 431 Request Header Fields Too Large\r\nConnection: close\r\n"
            b"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body)
        )
        self._visit.close()

    def begin_request(self, lane: Hashable, task: asyncio.Task[Any]) -> None:
        self._serving, self._head_bytes = task, 0
        visit, is_operator = self._visit, lane == OPERATOR
        if visit.is_closing() and not is_operator:
            task.cancel()
        visit.touch()
        visit.lane, visit.busy = lane, True
        visit.standing = Standing.KEPT if is_operator else Standing.PASSING
        visit.read_bytes = OPERATOR_READ_BYTES if is_operator else READ_BYTES
        visit.hold_input(not is_operator)  # no public route takes a body

    def end_request(self) -> None:
        self._serving = None
        self._visit.touch()
        self._visit.busy = False
        self._visit.hold_input(False)

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        # These refer back to the connection: a parser's error, and a WebSocket's callback.
        self._messages.clear()
        self._data_received_cb = None
        # Otherwise the requests of dropped connections would pile up. The operator's runs on, and
        # a viewer's ends by itself.
        if self._serving is not None and self._visit.standing is Standing.PASSING:
            self._serving.cancel()

    def handle_error(
        self,
        request: web.BaseRequest,
        status: int = 500,
        exc: BaseException | None = None,
        message: str | None = None,
    ) -> web.StreamResponse:
        """aiohttp would log and answer with the line at fault, which may hold the token."""
        if status != HTTPStatus.BAD_REQUEST:
            return super().handle_error(request, status, exc, message)
        if exc is not None:
            exc.__traceback__ = None  # which would make a cycle
        if isinstance(exc, LineTooLong):
            cause = f"a line of the request is longer than {self.max_line_size:,} bytes"
        else:
            cause = (
                f"the request is not valid HTTP, or has over {self.max_headers} headers; "
                "does one hold a carriage return, as a token read from a CRLF file would?"
            )
        self._log_refusal(cause)
        response = answer({"error": cause}, status=status)
        response.force_close()
        return response

    def _log_refusal(self, cause: str) -> None:
        log.info("http_refused", peer=self._visit.get_extra_info("peername")[0], cause=cause)
