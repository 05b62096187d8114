"""One process of a cluster: it stands by, takes over, and stands by again if it is deposed."""

import asyncio
import gc
from collections.abc import Awaitable, Callable, Coroutine
from contextlib import AsyncExitStack, closing, suppress
from functools import partial
from typing import Final

import structlog

from crossbook.engine.times import format_seconds
from crossbook.gateway.server import most_awaiting_logon
from crossbook.inputs.errors import BadInput
from crossbook.venue.cluster.audit import audit
from crossbook.venue.cluster.connection import Nats, OutOfTouch, connected
from crossbook.venue.cluster.copies import Copies
from crossbook.venue.cluster.http_port import HttpPort, bind_if_free, standby_app
from crossbook.venue.cluster.joining import open_stream
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.cluster.primary import SECONDS_AN_ORDER, Primary
from crossbook.venue.cluster.replica import Replica, purged_too_far
from crossbook.venue.cluster.store import ReplicatedStore
from crossbook.venue.cluster.stream import Deposed, Purged, Rewritten, Stream
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.context import ProcessContext
from crossbook.venue.core.day_opener import DayOpener
from crossbook.venue.core.host_clock import MachineClocks
from crossbook.venue.core.live_scenario import LiveScenario
from crossbook.venue.core.start import Start, begin, rehearsal, resume
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.journal.disk import DataFolder
from crossbook.venue.server.access import operator_token
from crossbook.venue.server.api import create_app
from crossbook.venue.server.checkpointing.supervisor import CheckpointSupervisor
from crossbook.venue.server.service import Service, address_text
from crossbook.venue.settings import Settings

CONNECT_SECONDS: Final = 10.0  # at the start; later, a node waits for as long as it takes
POLL_SECONDS: Final = 0.05
MOST_SECONDS_AHEAD: Final = 30.0  # of the primary's clock
STOP_SECONDS: Final = 6.0  # for members' Logouts and the last record

log = structlog.get_logger()


async def serve(
    read_settings: Callable[[], Settings],
    start: Start,
    told_to_stop: asyncio.Event,
    announce: Callable[[Service], None],
) -> None:
    """Until told to stop. `announce` is called at each takeover."""
    node = Node(read_settings, start, announce)
    running = asyncio.create_task(node.run())
    waiting = asyncio.create_task(told_to_stop.wait())
    await asyncio.wait([running, waiting], return_when=asyncio.FIRST_COMPLETED)
    waiting.cancel()
    if not running.done() and not node.stop():
        running.cancel()
    with suppress(asyncio.CancelledError):
        await running


class Node:
    def __init__(
        self,
        read_settings: Callable[[], Settings],
        start: Start,
        announce: Callable[[Service], None],
    ) -> None:
        self._read_settings = read_settings
        self._settings = read_settings()
        self._start = start
        self._token = ""
        self._announce = announce
        self._http_port = HttpPort(self._settings)
        self._first_term = True
        self._stopping = False
        self._in_step = False
        self._state = ""
        self._nats: Nats | None = None
        self._core: VenueCore | None = None  # while it is the primary
        self._failure: Exception | None = None  # of this term
        self._waiting: asyncio.Task[None] | None = None  # for the lease, or for the stream's end

    async def run(self) -> None:
        async with AsyncExitStack() as cleanup:
            folder = DataFolder(self._start.data)
            cleanup.callback(folder.close)
            cleanup.push_async_callback(self._http_port.close)
            while not self._stopping:
                try:
                    async with AsyncExitStack() as term:
                        await self._term(folder, term)
                except (Deposed, OutOfTouch) as error:
                    log.error("stepped down; all that was acknowledged is kept", cause=str(error))
                except Rewritten as error:
                    log.error(
                        "the stream has changed; comparing it with the copy", cause=str(error)
                    )
                except Purged as error:
                    log.warning(
                        "carrying on from the latest day; the copies lack what was purged",
                        cause=str(error),
                    )
                self._first_term = False
                self._nats = self._core = self._failure = self._waiting = None
                gc.collect()  # books that were ahead of the stream are of no use

    def stop(self) -> bool:
        """False if there is no trading to bring to an end."""
        self._stopping = True
        if self._core is None:
            return False
        self._core.stop()
        self._limit_the_stop(self._core)
        return True

    def _limit_the_stop(self, core: VenueCore) -> None:
        """The time starts once an auction that is under way has ended."""
        loop = asyncio.get_running_loop()
        if core.sequencer.mid_timer and not core.ended:
            loop.call_later(POLL_SECONDS, self._limit_the_stop, core)
        else:
            late = OutOfTouch("the last record was not acknowledged")
            loop.call_later(STOP_SECONDS, self._fail, late)

    async def _term(self, folder: DataFolder, cleanup: AsyncExitStack) -> None:
        settings, machine = self._settings, MachineClocks()
        journal = settings.journal
        scenario = LiveScenario(self._start.scenario, settings)
        market = cleanup.enter_context(closing(self._start.live_market(settings)))
        clock = rehearsal(self._start, scenario, machine.wall_ns(), market.recording)
        self._token = operator_token(self._start.data)
        self._in_step, self._state = False, "connecting to NATS"
        if self._http_port.is_open or self._http_port.try_to_open():
            await self._show_standby()
        seconds = CONNECT_SECONDS if self._first_term else None
        nats = self._nats = await cleanup.enter_async_context(connected(journal, seconds))
        stream = Stream(nats, settings.stream)
        copies = Copies(folder, settings.stream)
        await open_stream(stream, journal.replicas, copies, self._afresh)
        venue_clock = Clock(machine)
        lease = Lease(nats, settings.stream, journal.lease_seconds, venue_clock.wall.now_ns)
        await lease.open(journal.replicas)
        store = ReplicatedStore(stream, lease, copies, self._fail)
        checkpoints = cleanup.enter_context(closing(CheckpointSupervisor()))
        primary = Primary(settings, nats, lease, checkpoints)
        context = ProcessContext(venue_clock, primary, most_awaiting_logon())
        replica = Replica(store, settings, self._read_settings, context, checkpoints)
        cleanup.callback(replica.close)

        def step_seconds() -> float:
            # A takeover has long steps too: it runs a match that is due.
            if self._core is None:
                return SECONDS_AN_ORDER * replica.open_orders
            return primary.longest_step_seconds()

        self._run_beside(partial(audit, stream), cleanup)
        await self._wait_for(self._stand_by(stream, lease, replica, step_seconds), stream)
        cleanup.push_async_callback(lease.give_up)
        self._run_beside(partial(lease.keep, step_seconds), cleanup)
        nats.patience_seconds = journal.stall_seconds
        await self._wait_for(self._fence(stream, replica), stream)

        opener = DayOpener(replica.settings, self._read_settings, store, scenario, market, context)
        core = self._resume(opener, replica, store, lease)
        if core is None:
            core = begin(opener, self._start, clock, self._grace_ms)
        await self._trade(primary, core, store, cleanup)

    @property
    def _afresh(self) -> bool:
        return self._start.new_rehearsal and self._first_term

    def _run_beside(self, work: Callable[[], Awaitable[None]], cleanup: AsyncExitStack) -> None:
        """For the rest of the term, which ends if it fails."""

        async def run() -> None:
            try:
                await work()
            except Exception as error:
                self._fail(error)

        cleanup.callback(asyncio.create_task(run()).cancel)

    async def _wait_for(self, work: Coroutine[None, None, None], stream: Stream) -> None:
        """Raises the term's failure as soon as there is one."""
        self._waiting = asyncio.create_task(work)
        try:
            await self._waiting
        except asyncio.CancelledError:
            if self._failure is None or self._stopping:
                raise
        except Purged as error:
            self._fail(error)
        if isinstance(self._failure, Purged):
            read = stream.sequence
            if not await stream.seek_day() or stream.sequence <= read:
                raise purged_too_far(stream.name)
        if self._failure is not None:
            raise self._failure

    def _fail(self, error: Exception) -> None:
        self._failure = self._failure or error
        if self._waiting is not None:
            self._waiting.cancel()
        if self._core is not None and not self._core.ended:
            self._core.fail(error)

    # Standing by

    async def _show_standby(self) -> None:
        cluster, token = self._settings.cluster, self._token
        await self._http_port.show(
            standby_app(self._problem, lambda: self._in_step, cluster, token)
        )

    def _problem(self) -> str:
        return f"this is a standby: {(self._nats and self._nats.trouble) or self._state}"

    async def _stand_by(
        self, stream: Stream, lease: Lease, replica: Replica, step_seconds: Callable[[], float]
    ) -> None:
        """Until the lease is ours."""
        http = (
            f"http://{address_text(self._http_port.address)}/"
            if self._http_port.is_open
            else "in use"
        )
        log.info("standing by", stream=stream.name, node=lease.name, http=http)
        await replica.seek_latest_day(self._afresh)
        while True:
            caught_up = await replica.read_on()
            lapsed = await lease.has_lapsed()
            self._in_step = caught_up and not self._clock_is_ahead(lease)
            if not self._http_port.is_open and self._http_port.try_to_open():
                await self._show_standby()
            if not caught_up:
                self._state = "catching up with the stream"
                continue
            if self._in_step and not lapsed:
                self._state = f"the primary is {lease.terms.holder}"
            elif self._in_step and self._has_its_ports() and await lease.take(step_seconds()):
                self._state = "taking over"
                return
            await asyncio.sleep(POLL_SECONDS)

    def _clock_is_ahead(self, lease: Lease) -> bool:
        """Market time cannot go back, so taking over by such a clock could end the day for good."""
        ahead = lease.seconds_ahead_of_holder
        if ahead <= MOST_SECONDS_AHEAD:
            return False
        state = (
            "cannot take over while this host's clock is ahead of the primary's; "
            "correct it or, if it is right, restart this process once the primary has stopped"
        )
        if state != self._state:
            log.error(state, by_seconds=round(ahead))
        self._state = state
        return True

    def _has_its_ports(self) -> bool:
        """Without them, a node would only keep the lease from one that can serve."""
        key = "http.listen"
        if self._http_port.is_open:
            key = "fix.listen"
            if probe := bind_if_free(key, self._settings.fix.listen):
                probe.close()
                return True
        state = f"cannot take over while the address of {key} is in use"
        if state != self._state:
            log.warning(state)
        self._state = state
        return False

    # Taking over

    async def _fence(self, stream: Stream, replica: Replica) -> None:
        """Replay all that the last primary wrote, and see that it writes no more."""
        while True:
            if await replica.read_on():
                with suppress(Deposed):
                    await stream.claim()
                    break
        # Only the claim proves where the stream ends: a read may come from a server that is behind.
        replica.expect_no_more()

    @property
    def _grace_ms(self) -> int:
        return round(self._settings.journal.grace_seconds * 1000)

    def _resume(
        self, opener: DayOpener, replica: Replica, store: ReplicatedStore, lease: Lease
    ) -> VenueCore | None:
        """None if a day is to begin."""
        if replica.day is None:
            return None
        # A standby that was given the primary's command line must not start its day again.
        if self._afresh and not lease.saw_primary:
            if replica.day[1].speed is None:
                raise BadInput(
                    f"--new-rehearsal: the stream {store.stream.name} holds trading by the wall "
                    "clock; rehearse in another, with journal.stream"
                )
            replica.close()
            store.copies.set_aside()
            return None
        header, recovery = replica.hand_over()
        recovery.finish()
        core = resume(opener, header, recovery, self._grace_ms)
        log.info(
            "took over the journal at its own time and speed",
            market_time=f"{header.date}T{format_seconds(recovery.sequencer.at)}",
            commands=recovery.commands,
            replayed=recovery.commands - recovery.loaded_commands,
            after="an orderly stop" if recovery.stopped else "a lapsed lease",
        )
        if self._start.clock is not None and recovery.speed is None:
            log.warning("--clock applies to an empty stream only; name another in journal.stream")
        return core

    async def _trade(
        self,
        primary: Primary,
        core: VenueCore,
        store: ReplicatedStore,
        cleanup: AsyncExitStack,
    ) -> None:
        self._core = core
        try:
            await primary.take_over(core, self._start.data, cleanup)
            if not core.ended:
                await self._http_port.show(create_app(primary.venue, self._token, self._start.data))
                primary.http_address = self._http_port.address
                self._announce(primary)
        except Exception as error:
            core.fail(error)
        await primary.ended.wait()
        await store.close(finish=self._failure is None)
        self._settings, self._state = core.settings, "stepping down"
        await self._show_standby()  # the page must stop reading the journal before it is closed
        if core.failure is not None:
            raise core.failure
