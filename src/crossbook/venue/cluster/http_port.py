"""A node's HTTP port. It stays open while the application behind it changes with the role."""

import errno
import socket
from collections.abc import Callable

from aiohttp import web
from prometheus_client import Gauge

from crossbook.marketdata.settings import Address, resolve
from crossbook.venue.server.api.routes import TOKEN, answer, guarded
from crossbook.venue.server.descriptors import connection_shares
from crossbook.venue.server.http_server import HttpServer
from crossbook.venue.server.metrics import process_registry
from crossbook.venue.server.scraping import Scrapes
from crossbook.venue.server.service import listening
from crossbook.venue.settings import Settings
from crossbook.venue.settings.partitions import ClusterSettings


def bind_if_free(key: str, address: str) -> socket.socket | None:
    """None if another process listens there, as a primary on the same machine may."""
    with listening(key, address):
        family, place = resolve(address)
        bound = socket.socket(family)
        try:
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            bound.bind(place)
        except OSError as error:
            bound.close()
            if error.errno == errno.EADDRINUSE:
                return None
            raise
    return bound


class HttpPort:
    def __init__(self, settings: Settings) -> None:
        self.address: Address = ("", 0)
        self._listen = settings.http.listen
        self._socket: socket.socket | None = None
        self._settings = settings
        self._server: HttpServer | None = None

    @property
    def is_open(self) -> bool:
        return self._socket is not None

    def try_to_open(self) -> bool:
        if bound := bind_if_free("http.listen", self._listen):
            try:
                bound.listen()
            except OSError:  # another process bound it at the same moment, and listened first
                bound.close()
                return False
            self._socket, self.address = bound, bound.getsockname()[:2]
        return self.is_open

    async def show(self, app: web.Application) -> None:
        assert self._socket is not None
        if self._server is not None:
            await self._server.show(app)
            return
        settings = self._settings
        self._server = HttpServer(connection_shares(settings).http, settings.http.idle_seconds)
        await self._server.show(app)
        self._server.door.open(self._socket)

    async def close(self) -> None:
        if self._server is not None:
            await self._server.close()
        if self._socket is not None:
            self._socket.close()


def standby_app(
    problem: Callable[[], str], in_step: Callable[[], bool], cluster: ClusterSettings, token: str
) -> web.Application:
    """Alive and not ready. It only tells `ctl` where else to look."""
    registry = process_registry()
    Gauge("crossbook_ready", "1 while /readyz answers 200", registry=registry)
    meaning = "1 while a standby has replayed the whole stream"
    Gauge("crossbook_standby_in_step", meaning, registry=registry).set_function(in_step)

    async def health(request: web.Request) -> web.Response:
        return answer({"status": "alive"})

    async def partitions(request: web.Request) -> web.Response:
        return answer(cluster)

    async def refuse(request: web.Request) -> web.Response:
        return answer({"status": "not ready", "error": problem()}, status=503)

    app = web.Application()
    app[TOKEN] = token
    app.router.add_get("/healthz", health)
    app.router.add_get("/metrics", Scrapes(registry).answer)
    app.router.add_get("/api/partitions", guarded(partitions, token))
    app.router.add_route("*", "/{path:.*}", refuse)
    return app
