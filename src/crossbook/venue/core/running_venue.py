"""The running venue, as the operator's API and the public page see it."""

import asyncio
from collections.abc import Callable, Sequence
from typing import Final, TypeVar

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.events.base import Event
from crossbook.engine.exchange import Exchange
from crossbook.engine.record import Command
from crossbook.engine.times import HOUR, SECOND
from crossbook.gateway.gateway import Gateway
from crossbook.gateway.orders.mass_cancel import MassCancel
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.faults import FeedFaults
from crossbook.marketdata.gapfill import Archive
from crossbook.marketdata.publisher import Publisher
from crossbook.scenario.cues import Cue
from crossbook.venue.core.receipts import Receipt
from crossbook.venue.core.sequencer import Callback
from crossbook.venue.core.start import check_speed
from crossbook.venue.core.venue_core import VenueCore
from crossbook.venue.settings import Settings

LONGEST_JUMP_DAYS: Final = 31

Result = TypeVar("Result")


class Unavailable(Exception):
    """The venue takes no commands just now. Its text says why."""


class RunningVenue:
    """It lasts as long as the process. `exchange`, `gateway` and the like are today's."""

    def __init__(
        self,
        core: VenueCore,
        feed_drops: Callable[[], int],
        journal_trouble: Callable[[], str] = lambda: "",
        has_lease: Callable[[], bool] = lambda: True,
        feed_faults: FeedFaults | None = None,
    ) -> None:
        """`journal_trouble` says why a replicated journal takes nothing just now."""
        self.clock = core.clock
        self.stats = core.context.stats
        self.counters = core.context.counters
        self.feed_drops = feed_drops
        self.feed_faults = feed_faults or FeedFaults(core.context.driver.send)
        self._journal_trouble = journal_trouble
        self._has_lease = has_lease
        self._core = core
        self._cancels: MassCancel | None = None  # those of the action in hand
        self._waiting: set[asyncio.Future[None]] = set()

    @property
    def settings(self) -> Settings:
        return self._core.settings

    @property
    def exchange(self) -> Exchange:
        return self._core.sequencer.exchange

    @property
    def gateway(self) -> Gateway:
        return self._core.sequencer.gateway

    @property
    def publisher(self) -> Publisher:
        return self._core.sequencer.publisher

    @property
    def archive(self) -> Archive:
        return self._core.day.archive

    @property
    def now_ns(self) -> int:
        """Market time as Unix time. A simulated clock is no further on than the engine."""
        if self.clock.simulated and self._core.wait_ns() == 0:
            return self._core.day.reached_ns
        return max(self.clock.now_ns(), self._core.day.reached_ns)

    @property
    def problem(self) -> str:
        """Why the venue is not ready, or "" if it is."""
        lease = "" if self._has_lease() else "the lease has lapsed"
        return self._refusal or lease or self._clock_trouble or self._core.day.market.trouble

    @property
    def _clock_trouble(self) -> str:
        ahead = 0 if self.clock.simulated else self._core.day.reached_ns - self.clock.now_ns()
        if ahead <= self.settings.journal.stall_seconds * SECOND:
            return ""
        return f"market time stands still, {ahead // SECOND} seconds ahead of the host's clock"

    @property
    def _refusal(self) -> str:
        """Why it takes no command. A lapsed lease is no reason: the command waits for it."""
        core = self._core
        if core.failure is not None:
            return f"the venue has stopped: {core.failure}"
        if core.stopping:
            return "the venue is shutting down"
        return self._journal_trouble() if core.started else "the venue is starting"

    @property
    def ready(self) -> bool:
        return not self.problem

    def held(self) -> list[str]:
        return self._core.day.held()

    async def execute(self, commands: Sequence[Command]) -> list[Event]:
        """Apply the operator's commands now. Their events are returned once they are durable."""
        return await self.act(lambda: self.operate(commands))

    def operate(self, commands: Sequence[Command]) -> list[Event]:
        """Call it inside `act`."""
        listed = {each.symbol for each in commands if isinstance(each, ListSymbol)}
        for each in commands:
            if isinstance(each, Cue) and each.symbol not in listed:
                self._core.day.market.check_cue(each)
        return [event for each in commands for event in self._core.sequencer.operate(each)]

    async def act(self, action: Callable[[], Result]) -> Result:
        """Run `action` as part of a batch, and return its result once that is durable."""
        await self._follow_clock()
        sequencer = self._core.sequencer
        try:
            result = action()
        except Exception as error:
            if isinstance(error, BadInput | KeyError) and not sequencer.mid_command:
                raise
            self._core.fail(error)
            raise Unavailable(self.problem) from error
        cancels, self._cancels = self._cancels, None
        if cancels is not None:
            await self._wait(cancels.when_done)
        await self._wait(sequencer.when_durable)
        return result

    def events_of(self, cancels: MassCancel) -> list[Event]:
        """Call it inside `act`, which then waits until the list is complete."""
        self._cancels = cancels
        return cancels.events

    def receipt(self, key: str) -> Receipt | None:
        return self._core.context.receipts.get(key)

    def give_receipt(self, key: str, receipt: Receipt) -> None:
        """Call it inside `act`, so that it is durable if and only if the action is."""
        self._core.sequencer.add_receipts({key: receipt})

    async def between_timers(self) -> None:
        """Wait for this before reading `exchange`, which a long auction leaves half changed."""
        while self._core.sequencer.mid_timer:
            await self._wait(self._core.sequencer.when_timer_ends)

    async def settled(self) -> None:
        """Wait until all that has happened so far is durable."""
        await self._wait(self._core.sequencer.when_durable)

    async def set_speed(self, speed: float) -> None:
        self._need_simulated_clock()
        speed = check_speed(speed)
        await self._follow_clock()
        await self._wait(lambda done: self._core.set_clock(self._core.day.reached_ns, speed, done))

    async def jump(self, unix_ns: int) -> None:
        """Move the clock forward, and wait for every timer on the way to run."""
        self._need_simulated_clock()
        if unix_ns < self._core.day.reached_ns:
            raise BadInput("the clock only moves forward")
        if unix_ns > self._core.day.reached_ns + LONGEST_JUMP_DAYS * 24 * HOUR:
            raise BadInput(f"the clock jumps at most {LONGEST_JUMP_DAYS} days at once")
        await self._follow_clock()
        await self._wait(lambda done: self._core.set_clock(unix_ns, self.clock.speed, done))

    def turn_away(self) -> None:
        """The venue has ended: fail whatever still waits for it."""
        for future in self._waiting:
            if not future.done():
                future.set_exception(Unavailable(self.problem))

    def _need_simulated_clock(self) -> None:
        if not self.clock.simulated:
            raise BadInput("the venue runs on the wall clock; start it with --clock to steer time")

    async def _follow_clock(self) -> None:
        if not self._refusal:
            try:
                self._core.follow_clock()
            except Exception as error:
                self._core.fail(error)
        if not self._refusal:
            await self.between_timers()
        if self._refusal:
            raise Unavailable(self.problem)

    async def _wait(self, register: Callable[[Callback], None]) -> None:
        if self._core.ended:
            raise Unavailable(self.problem)
        future = asyncio.get_running_loop().create_future()
        self._waiting.add(future)
        try:
            register(lambda: None if future.done() else future.set_result(None))
            self._core.context.driver.wake()
            await future
        finally:
            self._waiting.discard(future)
