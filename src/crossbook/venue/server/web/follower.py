"""Keeps the board up with the feeds, within a small share of the event loop."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from time import perf_counter
from typing import Final, Protocol

import structlog

from crossbook.marketdata.gapfill import Archive
from crossbook.marketdata.turns import turns
from crossbook.venue.server.web.board import Board

SLICE_SECONDS: Final = 0.0005
UNWATCHED_SLICE_SECONDS: Final = 0.00005  # an order that comes meanwhile waits for the rest of it
POLL_SECONDS: Final = 0.1
RETRY_SECONDS: Final = 5.0
# How long to rest, as a multiple of the time just worked.
REST_WHEN_QUIET: Final = 0.1  # no orders are coming in
REST_WHEN_WATCHED: Final = 4.0
REST_WHEN_UNWATCHED: Final = 50.0  # only so that a first visitor does not wait long

log = structlog.get_logger()


class Clock(Protocol):
    @property
    def speed(self) -> float: ...
    @property
    def simulated(self) -> bool: ...


class Market(Protocol):
    """All that the page may know of the venue."""

    @property
    def archive(self) -> Archive | None: ...
    @property
    def now_ns(self) -> int: ...
    @property
    def clock(self) -> Clock: ...


class Follower:
    def __init__(self, market: Market) -> None:
        self.board: Board | None = None  # the latest one to have caught up
        self._market = market
        self._reading: Board | None = None
        self._watchers = 0
        self._wanted = asyncio.Event()
        self._next_pass: set[asyncio.Event] = set()  # one for each who waits for it
        self._answering = asyncio.Lock()

    @property
    def unread(self) -> int:
        return self._reading.unread if self._reading else 0

    async def run(self) -> None:
        while True:
            self._wanted.clear()
            try:
                await self._pass()
            except Exception:  # the page is not worth stopping the market for
                log.exception("page_read_failed")
                self.board = self._reading = None
                await asyncio.sleep(RETRY_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_SECONDS):
                    await self._wanted.wait()

    @asynccontextmanager
    async def watching(self, patience: float) -> AsyncIterator[None]:
        """Enters once the board shows all that was released before, or patience has run out."""
        done, waiting = asyncio.Event(), self._next_pass
        waiting.add(done)
        self._watchers += 1
        try:
            self._wanted.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(patience):
                    await done.wait()
            yield
        finally:
            self._watchers -= 1
            waiting.discard(done)
            turns().forget(done.set)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """For composing an answer. However many ask, together they get a fifth of the loop."""
        await self._answering.acquire()
        started = None
        try:
            await turns().take(self._answering)
            started = perf_counter()
            yield
        finally:
            rest = 0 if started is None else (perf_counter() - started) * REST_WHEN_WATCHED
            asyncio.get_running_loop().call_later(rest, self._answering.release)

    async def _pass(self) -> None:
        await turns().take(self)
        waiting, self._next_pass = self._next_pass, set()
        wanted = self._watchers > 0
        try:
            while (archive := self._market.archive) is not None:
                if self._reading is None or self._reading.archive is not archive:
                    self.board, self._reading = None, Board(archive)
                board = self._reading
                if not await self._work(board, board.read()):
                    continue
                if not wanted:
                    return
                if await self._work(board, board.render()):
                    self.board = board
                    return
            self.board = self._reading = None
        finally:
            for done in waiting:  # hundreds must not wake in one pass of the loop
                turns().call(Follower, done.set)

    async def _work(self, board: Board, steps: Iterator[None]) -> bool:
        """False if the day changed meanwhile: its journal may be closed."""
        released = board.released
        started = perf_counter()
        for _ in steps:
            worked = perf_counter() - started
            if worked >= (SLICE_SECONDS if self._watchers else UNWATCHED_SLICE_SECONDS):
                busy = REST_WHEN_WATCHED if self._watchers else REST_WHEN_UNWATCHED
                rest = REST_WHEN_QUIET if board.released == released else busy
                released = board.released
                await asyncio.sleep(min(worked * rest, POLL_SECONDS))
                await turns().take(self)
                if self._market.archive is not board.archive:
                    return False
                started = perf_counter()
        return True
