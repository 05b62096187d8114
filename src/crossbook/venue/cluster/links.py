"""A connection to every NATS server at once, so that leaving a sick one takes no time.

nats-py can move from server to server by itself, but not from a sick one. It stays with a server
that answers pings and has lost its peers, and waits for a silent one to finish closing TLS.
"""

import asyncio
import logging
import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from ipaddress import ip_address
from typing import Final, NamedTuple
from urllib.parse import urlsplit

import structlog
from nats import errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js.errors import APIError

from crossbook.inputs.errors import BadInput
from crossbook.venue.settings.journal import JournalSettings

CONNECT_SECONDS: Final = 2
CLOSE_SECONDS: Final = 0.25
PING_SECONDS: Final = 1  # a server that leaves two unanswered is dropped when the third is due
POLL_SECONDS: Final = 0.1
REDIAL_SECONDS: Final = 0.25
REST_POLLS: Final = 10  # before a server is dialled again, as long as another is open
BACKSTOP_SECONDS: Final = 10.0  # nats-py's limit on a request; ours comes first
MOST_DISCOVERED: Final = 16
OLDEST_SERVER: Final = (2, 11)  # the first to answer one direct get with many messages
ELECTIONS: Final = "$JS.EVENT.ADVISORY.STREAM.LEADER_ELECTED.*"

log = structlog.get_logger()
# Closing a TLS stream draws a warning from the event loop that nobody can act on.
logging.getLogger("asyncio").addFilter(lambda entry: "eof_received()" not in str(entry.msg))


class Server(NamedTuple):
    address: str  # HOST:PORT
    credentials: str  # as in a URL, with their @
    tls_name: str  # that its certificate must have


class TooOld(errors.Error):
    """The server cannot do what the journal needs."""


class Link:
    """One connection to one server. It is never opened again."""

    def __init__(self, server: Server) -> None:
        self.server = server
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=BACKSTOP_SECONDS)
        self.error: Exception | None = None

    async def note(self, error: Exception) -> None:
        if not _is_refusal(self.error):  # a broken pipe follows a refusal
            self.error = error

    def discovered(self) -> list[Server]:
        """The others that its server has told of. One with no name must have this one's."""
        return [
            self.server._replace(
                address=url.netloc,
                tls_name=self.server.tls_name if _is_ip(url.hostname) else url.hostname or "",
            )
            for url in self.client.discovered_servers
        ]


class Links:
    """`on_election` gets NATS's notice of a stream's new leader, and the link that brought it."""

    def __init__(self, settings: JournalSettings, on_election: Callable[[Link, Msg], None]) -> None:
        self.open: dict[str, Link] = {}  # by address
        self._settings = settings
        self._on_election = on_election
        self._listed = {server.address: server for server in map(_server_at, settings.nats)}
        self._tls = settings.tls_context()
        if self._tls is None and any(url.lower().startswith("tls:") for url in settings.nats):
            self._tls = ssl.create_default_context()
        self._errors: dict[str, Exception] = {}  # of the listed servers that are out of reach
        self._holding: dict[str, asyncio.Task[None]] = {}
        self._dialling: asyncio.Task[None] | None = None

    def usable(self) -> list[Link]:
        """In the order of the settings, and then those that were discovered."""
        links = (self.open.get(address) for address in self._listed | self.open)
        return [link for link in links if link and link.client.is_connected]

    @property
    def why_none(self) -> str:
        return in_words(self._refusal or next(iter(self._errors.values()), None))

    @property
    def _refusal(self) -> Exception | None:
        return next(filter(_is_refusal, self._errors.values()), None)

    async def connect(self, seconds: float | None) -> None:
        """Until one is open. Raises BadInput if the servers refuse us, or none is in time."""
        self._dialling = asyncio.create_task(self._dial())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not self.open and not (
                    self._refusal and len(self._errors) == len(self._listed)
                ):
                    await asyncio.sleep(POLL_SECONDS / 10)
        if not self.open:
            raise BadInput(f"journal.nats: cannot use {self._settings.servers}: {self.why_none}")

    async def close(self) -> None:
        tasks = [*self._holding.values(), *filter(None, [self._dialling])]
        # The client can swallow a cancellation, so it is repeated.
        while running := [task for task in tasks if task.cancel()]:
            await asyncio.wait(running, timeout=2 * CLOSE_SECONDS)

    async def _dial(self) -> None:
        while True:
            self._holding = {key: task for key, task in self._holding.items() if not task.done()}
            told_of = [server for link in self.open.values() for server in link.discovered()]
            for server in [*self._listed.values(), *told_of[-MOST_DISCOVERED:]]:
                if server.address not in self._holding:
                    self._holding[server.address] = asyncio.create_task(self._hold(Link(server)))
            await asyncio.sleep(REDIAL_SECONDS)

    async def _hold(self, link: Link) -> None:
        """Open it, and offer it for as long as it stays open."""
        address = link.server.address
        try:
            await self._open(link)
            self.open[address] = link
            self._errors.pop(address, None)
            while link.client.is_connected:
                await asyncio.sleep(POLL_SECONDS)
            log.warning(
                "lost a NATS server", server=address, cause=in_words(link.client.last_error)
            )
        except (errors.Error, OSError, TimeoutError) as error:
            if not isinstance(error, errors.NoServersError):  # that hides the cause
                await link.note(error)
            if address in self._listed:
                self._errors[address] = link.error or error
        finally:
            self.open.pop(address, None)
            with suppress(errors.Error, OSError, TimeoutError):
                await asyncio.wait_for(link.client.close(), CLOSE_SECONDS)
        for _ in range(REST_POLLS):
            if self.open:
                await asyncio.sleep(POLL_SECONDS)

    async def _open(self, link: Link) -> None:
        server, settings = link.server, self._settings
        await link.client.connect(
            [f"nats://{server.credentials}{server.address}"],
            name="crossbook",
            user=settings.nats_user or None,
            password=settings.nats_password or None,
            tls=self._tls,
            tls_hostname=server.tls_name,
            error_cb=link.note,
            connect_timeout=CONNECT_SECONDS,
            allow_reconnect=False,
            max_reconnect_attempts=1,  # 0 would mean no limit
            reconnect_time_wait=POLL_SECONDS,  # type: ignore[arg-type]
            ping_interval=PING_SECONDS,
            pending_size=0,  # a publication never waits for the socket
        )
        version = link.client.connected_server_version
        if (version.major, version.minor) < OLDEST_SERVER:
            raise TooOld("it is older than NATS 2.11")
        await link.client.subscribe(ELECTIONS, cb=partial(self._hear_election, link))

    async def _hear_election(self, link: Link, notice: Msg) -> None:
        self._on_election(link, notice)


def _server_at(url: str) -> Server:
    parts = urlsplit(url if "://" in url else f"nats://{url}")
    credentials, at, address = parts.netloc.rpartition("@")
    if parts.port is None:
        address = f"{address.rstrip(':')}:4222"
    return Server(address, credentials + at, parts.hostname or "")


def _is_ip(host: str | None) -> bool:
    try:
        ip_address(host or "")
    except ValueError:
        return False
    return True


def _is_refusal(error: Exception | None) -> bool:
    """Whether trying again is of no use."""
    refusals = ssl.SSLError, errors.SecureConnWantedError, TooOld
    return isinstance(error, refusals) or "authorization" in str(error).lower()


def in_words(error: BaseException | None) -> str:
    if error is None or isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, APIError):
        return error.description or "JetStream does not answer"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return str(error).removeprefix("nats: ").strip("'") or type(error).__name__
