"""The service for as long as it holds the lease."""

import asyncio
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from typing import Final

import structlog

import crossbook
from crossbook.marketdata.transport import Feed
from crossbook.venue.cluster.connection import Nats
from crossbook.venue.cluster.flow_control import FlowControl
from crossbook.venue.cluster.lease import Lease
from crossbook.venue.core.running_venue import RunningVenue, Unavailable
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.server.checkpointing.supervisor import CheckpointSupervisor
from crossbook.venue.server.service import Service
from crossbook.venue.settings import Settings

# No lease is renewed during one command, and the operator's may run an auction. A shorter lease
# would depose the primary before that was written.
SECONDS_AN_ORDER: Final = 20e-6 if crossbook.BUILD == "compiled" else 60e-6
PORT_RETRY_SECONDS: Final = 0.25
CATCH_UP_POLL_SECONDS: Final = 0.002

log = structlog.get_logger()


class Primary(Service):
    _flow_control: FlowControl

    def __init__(
        self, settings: Settings, nats: Nats, lease: Lease, checkpoints: CheckpointSupervisor
    ) -> None:
        super().__init__(settings, lease.is_valid, checkpoints)
        self._nats = nats
        self._lease = lease

    async def take_over(self, core: VenueCore, data: Path, cleanup: AsyncExitStack) -> None:
        self._flow_control = FlowControl(core, self._lease.is_valid)
        venue = RunningVenue(
            core,
            self._feed_drops,
            lambda: self._nats.trouble,
            self._lease.is_valid,
            self._feeds.faults,
        )
        self._adopt(core, venue, data, cleanup)
        await self._open_feeds(cleanup)
        await self._catch_up()
        if not core.ended:
            await self._open_fix(self._flow_control.connect, cleanup)

    def longest_step_seconds(self) -> float:
        return SECONDS_AN_ORDER * self.venue.exchange.open_order_count

    async def _catch_up(self) -> None:
        """Timers that are due may take many records. Members and a simulated clock wait."""
        core, clock, speed = self.core, self.core.clock, self.core.clock.speed
        if clock.simulated:
            clock.simulate(clock.set_to_ns, 0)
        core.start()
        self._tick()
        while not core.ended and core.is_starting:
            await asyncio.sleep(CATCH_UP_POLL_SECONDS)
        with suppress(Unavailable):
            await self.venue.settled()
        if clock.simulated:
            clock.simulate(clock.set_to_ns, speed)

    async def _start_feeds(self, cleanup: AsyncExitStack) -> None:
        """A frozen primary on this machine may still have a port. Trading does not wait."""
        for feed in Feed:
            self._feeds.open_lines(feed)
            try:
                await self._feeds.open_gap_fill(feed)
            except OSError as error:
                log.warning("gap fill waits for its port", cause=str(error))
                cleanup.callback(asyncio.create_task(self._await_port(feed)).cancel)

    async def _await_port(self, feed: Feed) -> None:
        while True:
            await asyncio.sleep(PORT_RETRY_SECONDS)
            try:
                await self._feeds.open_gap_fill(feed)
            except OSError:
                continue
            log.info("gap fill has its port", feed=feed.name)
            return

    def _after_turn(self) -> None:
        self._flow_control.reopen()
        super()._after_turn()

    def _tick(self) -> None:
        super()._tick()
        self._flow_control.reopen()
