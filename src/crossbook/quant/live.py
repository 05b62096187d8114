"""A strategy against a running venue: its orders go over FIX, and it listens to TOPS and DEEP."""

import asyncio
import ssl
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Final

from crossbook.engine.commands.orders import Cancel
from crossbook.engine.terms import Bell
from crossbook.engine.times import MICROSECOND, NEVER, format_seconds
from crossbook.gateway.client import Member, MemberError
from crossbook.inputs import calendar
from crossbook.inputs.errors import BadArgument, BadInput, argument
from crossbook.marketdata.codes import SYSTEM_EVENT
from crossbook.marketdata.messages import SystemEvent
from crossbook.marketdata.receiver import Gap, NewSession, Update
from crossbook.marketdata.settings import FeedSettings, parse_address
from crossbook.marketdata.subscriber import Source, Subscriber
from crossbook.marketdata.transport import Feed
from crossbook.quant import units
from crossbook.quant.fix_link import FixLink
from crossbook.quant.result import Result, warned_of
from crossbook.quant.runner import Runner
from crossbook.quant.strategy import Strategy, bind, callbacks_of
from crossbook.quant.tape import USUALLY_KEPT, Tape, read_kept
from crossbook.quant.watcher import is_watched

_USUAL: Final = FeedSettings()
_ADDRESSES: Final = {  # each with the attribute of a `Venue` that has it, and its default
    "fix": ("fix_address", "127.0.0.1:9878"),
    "tops": ("tops_address", _USUAL.tops[0]),
    "deep": ("deep_address", _USUAL.deep[0]),
    "tops_gap_fill": ("tops_gap_fill", _USUAL.tops_gap_fill),
    "deep_gap_fill": ("deep_gap_fill", _USUAL.deep_gap_fill),
}
_SILENCE_SECONDS: Final = 30.0  # long enough for a standby to take over
_JOINING_SILENCE_SECONDS: Final = 10.0
_HEARTBEAT_SECONDS: Final = 10
_LOOK_SECONDS: Final = 0.02  # a heartbeat moves the clock, but brings no message to wake for
_CANCEL_SECONDS: Final = 5.0
_STAMP_NS: Final = 100 * MICROSECOND  # the updates of one instant are stamped a nanosecond apart
_MAX_WARNINGS: Final = 20
_END_OF_MESSAGES: Final = SYSTEM_EVENT[Bell.END_OF_MESSAGES]


class LiveError(Exception):
    """The venue could not be reached, or was lost. `result` has the run so far, if it began."""

    result: Result | None = None


class Live:
    """Addresses are HOST:PORT. Any that is left out is `venue`'s, or else that of the defaults."""

    def __init__(
        self,
        venue: Any = None,
        *,
        end: units.Moment | None = None,
        fix: str | None = None,
        tops: str | None = None,
        deep: str | None = None,
        tops_gap_fill: str | None = None,
        deep_gap_fill: str | None = None,
        interface: str = "",
        comp_id: str = "MEMBER1",
        target: str = "IEXG",
        password: str = "",
        tls: ssl.SSLContext | None = None,
        cancel_at_end: bool = True,
        keep: Iterable[str] = USUALLY_KEPT,
    ) -> None:
        given = (fix, tops, deep, tops_gap_fill, deep_gap_fill)
        if venue is not None and not hasattr(venue, "fix_address"):
            raise BadArgument(
                f'expected a Venue, not {venue!r}; give an address as fix="HOST:PORT"'
            )
        self._addresses: dict[str, str] = {}
        for (name, (attribute, usual)), address in zip(_ADDRESSES.items(), given, strict=True):
            with argument(name):
                address = getattr(venue, attribute, usual) if address is None else address
                self._addresses[name] = _checked(address, is_needed=name in ("fix", "tops"))
        with argument("end"):
            if end is not None:
                units.read_moment(end)
        with argument("keep"):
            self._keep = read_kept(keep)
        self._end = end
        self._interface = interface
        self._logon = (comp_id, target, password, tls)
        self._cancel_at_end = cancel_at_end

    def run(self, strategy: Strategy) -> Result:
        """Returns at `end`, at the end of the day, or on Ctrl-C."""
        with suppress(RuntimeError):
            asyncio.get_running_loop()
            raise BadArgument("an event loop is running, as in a notebook: await run_async instead")
        runs: list[_Run] = []
        try:
            result = asyncio.run(self._run(strategy, runs))
        except KeyboardInterrupt:
            if not runs:
                raise
            result = runs[0].result()
        return warned_of(result)

    async def run_async(self, strategy: Strategy) -> Result:
        return warned_of(await self._run(strategy, []))

    async def _run(self, strategy: Strategy, runs: list["_Run"]) -> Result:
        callbacks_of(strategy)
        addresses, (comp_id, target, password, tls) = self._addresses, self._logon
        feeds = [name for name in ("tops", "deep") if addresses[name]]
        sources = [Source(addresses[name], addresses[f"{name}_gap_fill"]) for name in feeds]
        subscriber = Subscriber(*sources, interface=self._interface)
        try:
            await subscriber.__aenter__()
        except OSError as error:
            raise LiveError(f"{error}; each listener needs a feed address of its own") from None
        try:
            await _hear_from(subscriber, [addresses[name] for name in feeds])
            for name in [f"{feed}_gap_fill" for feed in feeds]:
                await _check_gap_fill(name, addresses[name])
            member = await Member.connect(
                *parse_address(addresses["fix"]), comp_id, target,
                password=password, tls=tls, heartbeat_seconds=_HEARTBEAT_SECONDS,
            )  # fmt: skip
            try:
                origin = f"live at {addresses['fix']}"
                runs.append(_Run(strategy, member, subscriber, self._end, self._keep, origin))
                await runs[0].trade(self._cancel_at_end)
            finally:
                await member.logout()
        except (MemberError, LiveError) as error:
            lost = LiveError(str(error))
            lost.result = runs[0].result() if runs else None
            raise lost from None
        finally:
            await subscriber.__aexit__()
        return runs[0].result()


class _Run:
    """The feed is its clock: a timer fires when a message or a heartbeat shows that it is due."""

    def __init__(
        self,
        strategy: Strategy,
        member: Member,
        subscriber: Subscriber,
        end: units.Moment | None,
        keep: tuple[str, ...],
        origin: str,
    ) -> None:
        day = calendar.day_of(calendar.new_york_time(subscriber.market_time)[0])
        self._midnight = day.midnight_epoch_ns
        with argument("end"):
            self._end = NEVER if end is None else units.read_moment_on(day.date, end)
        self._start = subscriber.market_time - self._midnight
        self._member = member
        self._subscriber = subscriber
        self._link = FixLink(member, self._midnight)
        self._runner = Runner(type(strategy).__name__, callbacks_of(strategy), day, self._link.send)
        self._tape = Tape(keep)
        self._origin = origin
        self._warnings: list[str] = []
        self._is_over = False
        bind(strategy, self._runner)

    def result(self) -> Result:
        runner = self._runner
        hours = (self._start, max(self._start, runner.now))
        day = runner.day.date
        return Result(self._origin, day, hours, [runner], self._tape, None, self._warnings)

    async def trade(self, cancel_at_end: bool) -> None:
        await self._catch_up()
        tasks = [asyncio.create_task(self._follow_reports()), asyncio.create_task(self._watch())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        except Exception:
            self._runner.silence()
            raise
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._leave(cancel_at_end)

    async def _catch_up(self) -> None:
        subscriber = self._subscriber
        while True:
            is_current = subscriber.is_current
            for update in subscriber.take_unread():
                self._see(update)
            if is_current:
                break
            await self._wait_for_the_feed()
        self._start = subscriber.market_time - self._midnight
        if self._is_over:
            raise LiveError("the venue's day is over")
        if self._start >= self._end:
            raise BadArgument(f"end: the venue's clock is already at {format_seconds(self._start)}")

    async def _watch(self) -> None:
        subscriber, runner = self._subscriber, self._runner
        self._tape.start()
        runner.start(self._start)
        while not self._is_over:
            await self._wait_for_the_feed()
            self._note_venue_time(subscriber.market_time)
            for update in subscriber.take_unread():
                self._see(update)
            if subscriber.is_current and not self._is_over:
                now = subscriber.market_time_of(Feed.TOPS) - self._midnight
                runner.move_to(min(now, self._end))
                runner.fire_due_timers()
                self._is_over = now >= self._end
            await self._member.drain()

    def _note_venue_time(self, unix_ns: int) -> None:
        self._runner.note_venue_time(unix_ns - self._midnight)
        if unix_ns - self._midnight > self._end + _STAMP_NS:
            self._runner.stop()

    async def _wait_for_the_feed(self) -> None:
        await self._subscriber.wait(_LOOK_SECONDS)
        if self._subscriber.silent_seconds > _SILENCE_SECONDS:
            raise LiveError(f"the feeds have been silent for {_SILENCE_SECONDS:.0f} seconds")

    def _see(self, update: Update) -> None:
        runner = self._runner
        if isinstance(update, NewSession):
            self._is_over |= runner.has_started
        elif isinstance(update, Gap):
            if len(self._warnings) < _MAX_WARNINGS:
                feed, count = Feed(update.origin.protocol).name, update.last - update.first + 1
                self._warnings.append(f"{count:,} messages of {feed} were lost")
        elif is_watched(update) and not self._is_over:
            at = update.time - self._midnight
            if at > self._end + _STAMP_NS:
                return
            if runner.has_started and update.origin.protocol == Feed.TOPS:
                runner.move_to(min(at, self._end))
            self._tape.add(update)
            runner.see(update)
            self._is_over = type(update) is SystemEvent and update.event == _END_OF_MESSAGES

    async def _follow_reports(self) -> None:
        while True:
            await self._hear_a_report()

    async def _hear_a_report(self) -> None:
        if answer := self._link.answer_of(await self._member.report()):
            self._note_venue_time(answer.time_ns)
            self._runner.hear(answer)

    async def _leave(self, cancel: bool) -> None:
        """Every report comes before the answer to the Logout, so the account ends up whole."""
        runner = self._runner
        runner.stop()
        with suppress(MemberError, TimeoutError):
            async with asyncio.timeout(_CANCEL_SECONDS):
                while runner.account.is_awaiting_answers:
                    await self._hear_a_report()
            for order in runner.account.open_orders.values() if cancel else ():
                self._link.send(Cancel(order.id), order)
        await self._member.logout()
        with suppress(MemberError):
            await self._follow_reports()
        if left := ", ".join(runner.account.open_orders) if cancel else "":
            self._warnings.append(f"these orders may still be open at the venue: {left}")
        runner.end()


async def _check_gap_fill(name: str, address: str) -> None:
    try:
        if address:
            async with asyncio.timeout(_JOINING_SILENCE_SECONDS):
                _, writer = await asyncio.open_connection(*parse_address(address))
            writer.close()
    except (OSError, UnicodeError):
        raise LiveError(f'cannot reach {name} {address}; give "" to do without it') from None


async def _hear_from(subscriber: Subscriber, addresses: list[str]) -> None:
    """This also waits for a venue that was started a moment ago."""
    try:
        async with asyncio.timeout(_JOINING_SILENCE_SECONDS):
            while subscriber.channels_heard < len(addresses):
                await asyncio.sleep(_LOOK_SECONDS)
    except TimeoutError:
        where = " and ".join(addresses)
        raise LiveError(f"a feed is silent. Is a venue running, and sending to {where}?") from None


def _checked(address: object, is_needed: bool) -> str:
    try:
        if not isinstance(address, str):
            raise ValueError(f"expected HOST:PORT, not {address!r}")
        if address or is_needed:
            parse_address(address)
    except ValueError as error:
        raise BadInput(str(error)) from None
    return address
