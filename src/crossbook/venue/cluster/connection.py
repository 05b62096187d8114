"""The connection to NATS, and what is done when NATS does not answer."""

import asyncio
import logging
import math
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Final, TypeVar

import structlog
from nats import errors
from nats.aio.client import Client
from nats.js.errors import APIError

from crossbook.inputs.errors import BadInput
from crossbook.venue.settings.journal import JournalSettings

REQUEST_SECONDS: Final = 1.0
RETRY_SECONDS: Final = 0.1
OLDEST_SERVER: Final = (2, 11)  # the first to answer one direct get with many messages

Result = TypeVar("Result")

log = structlog.get_logger()
# Closing a TLS stream draws a warning from the event loop that nobody can act on.
logging.getLogger("asyncio").addFilter(lambda entry: "eof_received()" not in str(entry.msg))


class OutOfTouch(Exception):
    """NATS has not answered for too long, or has closed the connection for good."""


class NotYet(Exception):
    """An answer that settles nothing. The request is made again."""


class Nats:
    def __init__(self, settings: JournalSettings) -> None:
        self.client = Client()
        self.jetstream = self.client.jetstream(timeout=REQUEST_SECONDS)
        self.patience_seconds = math.inf
        self._settings = settings
        self._troubles: dict[str, str] = {}
        self._last_error: Exception | None = None
        self._refused = asyncio.Event()
        self._connected_once = False

    @property
    def trouble(self) -> str:
        """Why a request is still unanswered, or "" if none is."""
        return next(iter(self._troubles.values()), "")

    async def persist(self, what: str, attempt: Callable[[], Awaitable[Result]]) -> Result:
        """Repeat `attempt` until it is answered. One that failed may still have taken effect."""
        failing_since = 0.0
        excused = False
        while True:
            began = time.monotonic()
            try:
                result = await attempt()
            except (errors.Error, TimeoutError, OSError, NotYet) as error:
                trouble = f"no quorum in NATS for {what}: {self._cause(error)}"
            else:
                if self._troubles.pop(what, ""):
                    log.info("NATS answers again", about=what)
                return result
            if not excused and time.monotonic() - began > 1.5 * REQUEST_SECONDS:
                excused = True  # the timeout itself was late: it was we who were not listening
                continue
            if what not in self._troubles:
                log.error("no quorum in NATS; nothing is acknowledged meanwhile", cause=trouble)
            self._troubles[what] = trouble
            failing_since = failing_since or time.monotonic()
            if self.client.is_closed or time.monotonic() - failing_since > self.patience_seconds:
                raise OutOfTouch(trouble)
            await asyncio.sleep(RETRY_SECONDS)

    def _cause(self, error: Exception) -> str:
        if not self.client.is_connected:
            return f"no server can be reached ({_words(self._last_error or error)})"
        return _words(error)

    async def connect(self, seconds: float | None) -> None:
        """Raises BadInput if the servers refuse us, or none is reached in time."""
        settings = self._settings
        connecting = asyncio.create_task(
            self.client.connect(
                list(settings.nats),
                name="crossbook",
                user=settings.nats_user or None,
                password=settings.nats_password or None,
                tls=settings.tls_context(),
                error_cb=self._note,
                connect_timeout=2,
                max_reconnect_attempts=-1,
                reconnect_time_wait=RETRY_SECONDS,  # type: ignore[arg-type]
                ping_interval=1,  # a server that has frozen is left within three seconds
                pending_size=0,  # nothing waits in the client for a later connection
            )
        )
        tasks = [connecting, asyncio.create_task(self._refused.wait())]
        try:
            await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
        finally:
            # The client can swallow a cancellation while it closes a failed attempt.
            while running := [task for task in tasks if task.cancel()]:
                await asyncio.wait(running, timeout=RETRY_SECONDS)
        error = self._last_error if connecting.cancelled() else connecting.exception()
        if not self.client.is_connected:
            raise BadInput(f"journal.nats: cannot use {settings.servers}: {_words(error)}")
        self._connected_once = True
        version = self.client.connected_server_version
        if (version.major, version.minor) < OLDEST_SERVER:
            raise BadInput(f"journal.nats: {settings.servers} is older than NATS 2.11")

    async def _note(self, error: Exception) -> None:
        if self._connected_once or not self._refused.is_set():  # a broken pipe follows a refusal
            self._last_error = error
        if isinstance(error, ssl.SSLError) or "authorization" in str(error).lower():
            self._refused.set()


@asynccontextmanager
async def connected(settings: JournalSettings, seconds: float | None) -> AsyncIterator[Nats]:
    nats = Nats(settings)
    try:
        await nats.connect(seconds)
        yield nats
    finally:
        with suppress(errors.Error, OSError, TimeoutError):
            await asyncio.wait_for(nats.client.close(), REQUEST_SECONDS)


def _words(error: BaseException | None) -> str:
    if error is None or isinstance(error, TimeoutError):
        return "no answer"
    if isinstance(error, APIError):
        return error.description or "JetStream does not answer"
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    return str(error).removeprefix("nats: ").strip("'") or type(error).__name__
