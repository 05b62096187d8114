"""Requests to NATS, and what is done when one is not answered.

A server can be dead, silent, or cut off from its peers while it still answers its clients. All
three look alike from here: a request fails, and is made again through the next server. If the
sick one led a stream, no server can help until NATS has elected another leader. NATS gives notice
of that, and the request is then made at once through the server that brought the notice.
"""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from typing import Final, TypeVar

import structlog
from nats import errors
from nats.aio.msg import Msg

from crossbook.venue.cluster.links import Link, Links, in_words
from crossbook.venue.settings.journal import JournalSettings

# A request has ten ticks. They are counted, so that a pause of this process costs only one.
TICK_SECONDS: Final = 0.1
REQUEST_TICKS: Final = 10
RETRY_SECONDS: Final = 0.1

Result = TypeVar("Result")

log = structlog.get_logger()


class OutOfTouch(Exception):
    """NATS has not answered for too long."""


class NotYet(Exception):
    """An answer that settles nothing. The request is made again."""


UNANSWERED: Final = (errors.Error, TimeoutError, OSError, NotYet)


class Nats:
    def __init__(self, settings: JournalSettings) -> None:
        self.links = Links(settings, self._on_election)
        self.patience_seconds = math.inf
        self._requesters: list[tuple[str, Requester]] = []

    @property
    def trouble(self) -> str:
        """Why a request is still unanswered, or "" if none is."""
        return next((each.trouble for _, each in self._requesters if each.trouble), "")

    def requester(self, stream: str, what: str) -> "Requester":
        """For requests about one stream, which messages call `what`."""
        requester = Requester(self, what)
        self._requesters.append((stream, requester))
        return requester

    def _on_election(self, link: Link, notice: Msg) -> None:
        for stream, requester in self._requesters:
            if stream == notice.subject.rpartition(".")[2]:
                requester.on_election(link, notice.data)


class Requester:
    """It keeps to the server that last answered it.

    The journal and the lease have one each, so that the search for the journal's next leader does
    not lead the lease's renewals to a sick server.
    """

    def __init__(self, nats: Nats, what: str) -> None:
        self.trouble = ""
        self.elections = 0  # that it has heard of
        self._nats = nats
        self._what = what
        self._link: Link | None = None
        self._left: list[str] = []  # servers' addresses; the one that was left last is last
        self._notice = b""
        self._deadlines: set[Deadline] = set()

    async def persist(self, attempt: Callable[[Link], Awaitable[Result]]) -> Result:
        """Repeat `attempt` until it is answered. One that failed may still have taken effect."""
        failing_since = 0.0
        while True:
            try:
                result = await self.once(attempt)
            except UNANSWERED as error:
                if failing_since:  # a first failure may be that of one server alone
                    self._complain(error, time.monotonic() - failing_since)
                failing_since = failing_since or time.monotonic()
                if not isinstance(error, TimeoutError):
                    await asyncio.sleep(RETRY_SECONDS)
                continue
            if self.trouble:
                self.trouble = ""
                log.info("NATS answers again", about=self._what)
            return result

    async def once(self, attempt: Callable[[Link], Awaitable[Result]]) -> Result:
        """Raises one of UNANSWERED, and then the next request goes to another server."""
        link, elections = self._choose(), self.elections
        task = asyncio.current_task()
        assert task is not None
        cancellations = task.cancelling()
        try:
            async with asyncio.timeout(None) as timeout:
                deadline = Deadline(timeout, link)
                self._deadlines.add(deadline)
                try:
                    return await attempt(link)
                finally:
                    self._deadlines.remove(deadline)
                    deadline.cancel()
        except UNANSWERED:
            if elections == self.elections:
                self._leave(link)
            raise
        finally:
            if task.cancelling() > cancellations:  # nats-py loses one that comes with the answer
                raise asyncio.CancelledError

    def _leave(self, link: Link) -> None:
        """Try every other server before this one again."""
        address, links = link.server.address, self._nats.links.open
        self._left = [each for each in self._left if each != address and each in links] + [address]
        if self._link is link:
            self._link = None

    def on_election(self, link: Link, notice: bytes) -> None:
        """A request that was sent to the old leader will never be answered."""
        if notice != self._notice:  # every link brings it
            self._notice, self._link = notice, link
            self.elections += 1
            for deadline in self._deadlines:
                deadline.expire()

    def _choose(self) -> Link:
        if self._link is None or not self._link.client.is_connected:
            links = self._nats.links
            if not (usable := links.usable()):
                raise NotYet(f"no server can be reached ({links.why_none})")
            turns = {address: turn for turn, address in enumerate(self._left)}
            self._link = min(usable, key=lambda link: turns.get(link.server.address, -1))
        return self._link

    def _complain(self, error: Exception, seconds: float) -> None:
        trouble = f"no quorum in NATS for {self._what}: {in_words(error)}"
        if not self.trouble:
            log.error("no quorum in NATS; nothing is acknowledged meanwhile", cause=trouble)
        self.trouble = trouble
        if seconds > self._nats.patience_seconds:
            raise OutOfTouch(trouble)


class Deadline:
    """Ends an attempt when its ticks are used up, or its link has closed."""

    def __init__(self, timeout: asyncio.Timeout, link: Link) -> None:
        self._timeout = timeout
        self._link = link
        self._ticks = 0
        self._timer = asyncio.get_running_loop().call_later(TICK_SECONDS, self._tick)

    def _tick(self) -> None:
        self._ticks += 1
        if self._ticks < REQUEST_TICKS and self._link.client.is_connected:
            self._timer = asyncio.get_running_loop().call_later(TICK_SECONDS, self._tick)
        else:
            self.expire()

    def expire(self) -> None:
        with suppress(RuntimeError):  # it has expired already
            self._timeout.reschedule(0)

    def cancel(self) -> None:
        self._timer.cancel()


@asynccontextmanager
async def connected(settings: JournalSettings, seconds: float | None) -> AsyncIterator[Nats]:
    nats = Nats(settings)
    try:
        await nats.links.connect(seconds)
        yield nats
    finally:
        await nats.links.close()
