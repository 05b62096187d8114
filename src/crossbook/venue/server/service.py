"""The venue on asyncio: its sockets, its timers and its end."""

import asyncio
import gc
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, closing, contextmanager
from pathlib import Path
from typing import Final

from crossbook.engine.times import MILLISECOND, SECOND
from crossbook.gateway.ports import TICK_SECONDS
from crossbook.gateway.server import Connect, listen, most_awaiting_logon
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.publisher import Datagram
from crossbook.marketdata.server import FeedServer
from crossbook.marketdata.settings import Address, parse_address
from crossbook.marketdata.transport import Feed
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.day_opener import Reload
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.running_venue import RunningVenue
from crossbook.venue.core.start import Start, open_venue
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.journal.disk import DataFolder
from crossbook.venue.journal.store import ORIGIN, SUFFIX
from crossbook.venue.journal.sync_thread import SyncThread
from crossbook.venue.server.access import operator_token
from crossbook.venue.server.api import create_app
from crossbook.venue.server.checkpointing.supervisor import CheckpointSupervisor
from crossbook.venue.server.descriptors import connection_shares
from crossbook.venue.server.http_server import HttpServer
from crossbook.venue.server.polling import Poller, window_ns
from crossbook.venue.server.start_bar import StartBar
from crossbook.venue.settings import Settings

__all__ = ["Service", "Start", "address_text", "listening", "running"]

TICK_NS: Final = int(TICK_SECONDS * SECOND)
MAX_UNSENT_DATAGRAMS: Final = 16
# An alarm can ring two milliseconds late, so the end of an access delay is waited out by spinning.
SPIN_NS: Final = 3 * MILLISECOND


class Service:
    """The core's `Driver`. Its addresses are those in use, also where a setting had port 0."""

    core: VenueCore
    venue: RunningVenue
    token: str
    fix_address: Address
    http_address: Address
    tops_gap_fill: Address
    deep_gap_fill: Address

    def __init__(
        self,
        settings: Settings,
        may_send: Callable[[], bool] = lambda: True,
        checkpoints: CheckpointSupervisor | None = None,
    ) -> None:
        self.ended = asyncio.Event()
        self._settings = settings
        self._loop = asyncio.get_running_loop()
        self._feeds = FeedServer(settings.feed, may_send, connection_shares(settings).gap_fill)
        self._checkpoints = checkpoints or CheckpointSupervisor()
        self._data = Path()
        self._sync_thread = SyncThread()
        self._poller = Poller(
            window_ns(settings.fix.busy_poll_ms), time.monotonic_ns, self._loop.call_soon
        )
        self._has_input = False
        self._woken = False
        self._gave_way = False
        self._spinning = False
        self._unsent: list[Datagram] = []
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_due = 0
        self._ticker: asyncio.TimerHandle | None = None

    async def open(
        self,
        start: Start,
        machine: MachineClocks,
        reload: Reload | None,
        cleanup: AsyncExitStack,
        is_told_to_stop: Callable[[], bool],
    ) -> None:
        """On the local journal."""
        folder = DataFolder(start.data)
        cleanup.callback(folder.close)
        cleanup.callback(self._checkpoints.close)
        context = ProcessContext(Clock(machine), self, most_awaiting_logon())
        core = open_venue(
            self._settings, start, folder, context, reload, is_told_to_stop, self._sync_thread
        )
        venue = RunningVenue(core, self._feed_drops, feed_faults=self._feeds.faults)
        self._adopt(core, venue, start.data, cleanup)
        await self._open_feeds(cleanup)
        await self._open_http(start.data, cleanup)
        # Members come last: nothing is awaited between this and the start.
        await self._open_fix(core.connect, cleanup)
        (start.data / ORIGIN).unlink(
            missing_ok=True
        )  # the journals are no longer a stream's copies
        with closing(StartBar(core)) as bar:
            core.start(is_told_to_stop, bar.update)
        self._sync_thread.open()
        cleanup.callback(self._sync_thread.close)
        self._tick()

    def _feed_drops(self) -> int:
        return self._feeds.dropped + self.core.context.coil.dropped

    def _adopt(
        self, core: VenueCore, venue: RunningVenue, data: Path, cleanup: AsyncExitStack
    ) -> None:
        self.core = core
        self._data = data.absolute()
        cleanup.callback(lambda: core.sequencer.journal.close())
        self.venue = venue
        # This makes every object old at no cost. The day's lists would otherwise stay young while
        # they grow to millions of items, and the first young collection would walk them all.
        gc.freeze()
        gc.unfreeze()

    async def _open_fix(self, connect: Connect, cleanup: AsyncExitStack) -> None:
        fix = self._settings.fix
        with listening("fix.listen", fix.listen) as (host, port):
            members = await listen(host, port, fix, connect, self._hear)
        cleanup.callback(members.close)
        self.fix_address = members.sockets[0].getsockname()[:2]

    async def _open_feeds(self, cleanup: AsyncExitStack) -> None:
        feeds, settings = self._feeds, self._settings.feed
        cleanup.push_async_callback(feeds.close)
        try:
            await self._start_feeds(cleanup)
        except OSError as error:
            raise BadInput(str(error)) from None
        feeds.open_day(self.core.day.archive)
        self.tops_gap_fill, self.deep_gap_fill = (
            (parse_address(settings.gap_fill(feed))[0], feeds.gap_fill[feed].port)
            if settings.gap_fill(feed)
            else ("", 0)
            for feed in (Feed.TOPS, Feed.DEEP)
        )

    async def _start_feeds(self, cleanup: AsyncExitStack) -> None:
        await self._feeds.start()

    async def _open_http(self, data: Path, cleanup: AsyncExitStack) -> None:
        self.token = operator_token(data)
        settings = self._settings
        server = HttpServer(connection_shares(settings).http, settings.http.idle_seconds)
        cleanup.push_async_callback(server.close)
        await server.show(create_app(self.venue, self.token, data))
        with listening("http.listen", settings.http.listen) as (host, port):
            self.http_address = server.listen(host, port)

    def _hear(self) -> None:
        """Something has happened on a member's socket."""
        self._has_input = True
        self.wake()

    def wake(self) -> None:
        """Ask for a turn once every socket that is ready has been read: they share one sync."""
        if not self._woken:
            self._woken = True
            self._loop.call_soon(self._turn)

    def _finish_sync(self) -> None:
        try:
            self._sync_thread.finish()
        except Exception as error:
            self.core.fail(error)

    def _turn(self) -> None:
        self._finish_sync()
        self._woken = False
        self.core.run()
        # The loop writes to members when this callback is over, so the feeds wait until then.
        self._loop.call_soon(self._after_turn)

    def _after_turn(self) -> None:
        self._flush()
        # A member who has just been served need not wait out another's turn for its answer. But
        # work that is waiting gives way only once.
        self._gave_way = self._woken and not self._gave_way
        if not self._gave_way:
            self.core.serve_waiting()
        self._set_alarm()
        if self._has_input:
            self._has_input = False
            self._poller.note_served()

    def send(self, datagrams: list[Datagram]) -> None:
        self._unsent += datagrams
        if len(self._unsent) > MAX_UNSENT_DATAGRAMS:
            self._flush()

    def _flush(self) -> None:
        if self._unsent:
            unsent, self._unsent = self._unsent, []
            self._feeds.send(unsent)

    def _tick(self) -> None:
        self._finish_sync()
        self.core.tick()
        self._flush()
        if not self.core.ended:
            self._ticker = self._loop.call_later(TICK_SECONDS, self._tick)
            self._set_alarm()
            day, least_bytes = self.core.day, self.core.settings.journal.checkpoint_bytes
            journal = self._data / (day.header.date + SUFFIX)
            self._checkpoints.tick(journal, day.sequencer.end, least_bytes)

    def _set_alarm(self) -> None:
        """For a timer that falls due before the next tick."""
        wait_ns = 0 if self._sync_thread.is_busy else self.core.wait_ns()
        coil = self.core.context.coil
        if coil.is_carrying and wait_ns and not self.core.ended:
            wait_ns = min(wait_ns, coil.wait_ns() - SPIN_NS)
            if wait_ns <= 0:
                self._spin()
                return
        if wait_ns > TICK_NS + MILLISECOND or self.core.ended:
            return
        if wait_ns == 0:
            self.wake()
            return
        due = self.core.clock.machine.steady_ns() + wait_ns
        if self._alarm is not None:
            if due > self._alarm_due - MILLISECOND:
                return
            self._alarm.cancel()
        self._alarm_due = due
        # The loop's timers count whole milliseconds; a shorter wait would spin.
        self._alarm = self._loop.call_later(max(wait_ns, MILLISECOND) / SECOND, self._ring)

    def _spin(self) -> None:
        """Look again after one pass of the loop, in which the sockets are served."""
        if not self._spinning:
            self._spinning = True
            self._loop.call_soon(self._after_spin)

    def _after_spin(self) -> None:
        self._spinning = False
        self._set_alarm()

    def _ring(self) -> None:
        self._alarm = None
        self._turn()

    def on_new_day(self) -> None:
        self._feeds.open_day(self.core.day.archive)
        self._loop.call_soon(gc.collect)  # only a full collection frees the old day

    def on_end(self) -> None:
        self._finish_sync()  # after a failure: a timer's fault is journalled behind that record
        for timer in (self._alarm, self._ticker):
            if timer is not None:
                timer.cancel()
        self._flush()
        self.venue.turn_away()
        self.ended.set()


@contextmanager
def listening(key: str, address: str) -> Iterator[Address]:
    try:
        yield parse_address(address)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).rpartition(": ")[2].lower()
        raise BadInput(f"{key}: cannot listen on {address}: {cause}") from None


def address_text(address: Address) -> str:
    host, port = address
    if not host:
        return "off"
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


@asynccontextmanager
async def running(
    settings: Settings,
    start: Start,
    reload: Reload | None = None,
    machine: MachineClocks | None = None,
    is_told_to_stop: Callable[[], bool] = lambda: False,
) -> AsyncIterator[Service]:
    """Serve for as long as the block lasts, then log members out and stop in good order.

    `reload` reads the settings again for each new day. If the venue fails, `Service.ended` is set
    and leaving the block raises the cause.
    """
    service = Service(settings)
    async with AsyncExitStack() as cleanup:
        await service.open(start, machine or MachineClocks(), reload, cleanup, is_told_to_stop)
        core = service.core
        try:
            if core.failure is None:
                yield service
        finally:
            core.stop()
            await service.ended.wait()
            if core.failure is not None:
                raise core.failure
