"""The day's script: an open, an IPO, news, a volatility pause and a close.

It plays the operator and the underwriter, and the simulated market does the trading. The clock
is paused, and moves only when the script steps it. So a slow machine takes longer steps through
the same day, and never passes a scene.
"""

import asyncio
import time
from typing import Final

from crossbook.engine.commands.operator import Ipo, ListSymbol, Underwriter
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.record import Command
from crossbook.engine.state import SymbolState
from crossbook.engine.terms import Band, Side, TimeInForce, TradingStatus, UnderwriterAction
from crossbook.engine.times import MINUTE, SECOND, time_of_day
from crossbook.marketdata.transport import Feed
from crossbook.scenario.cues import Direction, News, OneSidedClose, RunToBand
from crossbook.tools.demo.stage import Stage
from crossbook.tools.demo.viewer import Viewer
from crossbook.venue.core.running_venue import RunningVenue

START: Final = "2026-01-05T09:20:00"

_USUAL_SECONDS: Final = 55  # the sum of the scenes' seconds
_NEW_ISSUE: Final = "ZIPO"
_IN_THE_NEWS: Final = "ZXIET"
_FALLING: Final = "ZEXIT"
_ONE_SIDED: Final = "ZIEXT"

_BEAT_SECONDS: Final = 0.1
_LONGEST_STEP: Final = 5 * MINUTE  # so that a step's packets fit in the subscriber's socket
_LONGEST_WAIT: Final = 30 * MINUTE  # of market time, for a pause or a match
_PATIENCE_SECONDS: Final = 30


class OffScript(Exception):
    """The day did not go as written."""


class Script:
    """`seconds` is how long the whole day should take."""

    def __init__(self, venue: RunningVenue, viewer: Viewer, stage: Stage, seconds: float) -> None:
        self._venue = venue
        self._viewer = viewer
        self._stage = stage
        self._midnight = venue.exchange.day.midnight_epoch_ns
        self._stretch = seconds / _USUAL_SECONDS

    async def run(self) -> None:
        await self._operate(ListSymbol(_NEW_ISSUE), Ipo(_NEW_ISSUE, 18 * DOLLAR))
        await self._open()
        await self._ipo()
        await self._trade()
        await self._news()
        await self._pause()
        await self._close()

    async def _open(self) -> None:
        self._stage.say("The Opening Auction. On-open orders lock in at 09:28 and match at 09:30.")
        await self._viewer.order(_ONE_SIDED, Side.BUY, 500, TimeInForce.ON_OPEN)
        await self._play(time_of_day(9, 28), 1)
        await self._play(time_of_day(9, 30), 5)
        await self._viewer.hear_the_outcome()
        await self._play(time_of_day(9, 44), 2)

    async def _ipo(self) -> None:
        self._stage.say(f"An IPO. {_NEW_ISSUE} was priced at $18, and buyers think it worth more.")
        await self._play(self._state(_NEW_ISSUE).match_at, 5)
        self._stage.say(f"The underwriter is shown the price of {_NEW_ISSUE}, and approves it.")
        await self._rest(1)
        await self._operate(
            Underwriter(_NEW_ISSUE, UnderwriterAction.READY),
            Underwriter(_NEW_ISSUE, UnderwriterAction.APPROVE, 25 * CENT, 25 * CENT),
        )
        await self._play_until(_NEW_ISSUE, TradingStatus.TRADING)
        await self._rest(1)

    async def _trade(self) -> None:
        self._stage.say("Continuous trading. Simulated traders quote and trade, and you join them.")
        await self._play(time_of_day(11), 1.5)
        await self._viewer.order(_IN_THE_NEWS, Side.BUY, 100, TimeInForce.IOC)
        await self._viewer.hear_the_outcome()
        await self._play(time_of_day(12), 2.5)

    async def _news(self) -> None:
        self._stage.say(f"Good news for {_IN_THE_NEWS}, and its price jumps.", _IN_THE_NEWS)
        await self._rest(1)
        await self._operate(News(_IN_THE_NEWS, percent=400))  # in hundredths
        await self._play(time_of_day(12, 5), 2)
        await self._play(time_of_day(13), 1)

    async def _pause(self) -> None:
        caption = f"{_FALLING} falls to its lower price band. After 15 seconds there, it pauses."
        self._stage.say(caption, _FALLING)
        await self._operate(RunToBand(_FALLING, Band.LOWER))
        await self._play_until(_FALLING, TradingStatus.PAUSED)  # about 3 seconds
        self._stage.say(f"The Volatility Auction. {_FALLING} has five minutes to find a price.")
        await self._play(self._state(_FALLING).match_at, 6)
        await self._play_until(_FALLING, TradingStatus.TRADING)
        await self._rest(1)

    async def _close(self) -> None:
        self._stage.say("The afternoon passes. On-close orders start to come in.")
        await self._play(time_of_day(15, 45), 4)
        self._stage.say(f"The Closing Auction. Buyers pile into {_ONE_SIDED}, and sellers answer.")
        await self._operate(OneSidedClose(_ONE_SIDED, Direction.BUY))
        await self._viewer.order(_ONE_SIDED, Side.SELL, 500, TimeInForce.ON_CLOSE)
        await self._play(time_of_day(15, 50), 1)
        await self._play(time_of_day(15, 59), 9)
        await self._play(time_of_day(16), 4)
        await self._viewer.hear_the_outcome()
        await self._rest(3)

    async def _play(self, until: int, seconds: float) -> None:
        """Step the clock to `until` in about `seconds`."""
        start, began, seconds = self._now, time.monotonic(), seconds * self._stretch
        while self._now < until:
            await asyncio.sleep(min(_BEAT_SECONDS, max(0, began + seconds - time.monotonic())))
            done = min(1, (time.monotonic() - began) / seconds)
            await self._step(start + round((until - start) * done))

    async def _play_until(self, symbol: str, status: TradingStatus) -> None:
        """Its steps do not depend on the machine, so the next scene always starts at one time."""
        limit = self._now + _LONGEST_WAIT
        while self._state(symbol).status is not status:
            if self._now >= limit:
                raise OffScript(f"{symbol} should be {status} by now")
            await self._rest(_BEAT_SECONDS)
            await self._step(self._now + 2 * SECOND)

    async def _rest(self, seconds: float) -> None:
        await asyncio.sleep(seconds * self._stretch)

    async def _step(self, until: int) -> None:
        while self._now < until:
            await self._venue.jump(self._midnight + min(until, self._now + _LONGEST_STEP))
            await self._let_the_stage_hear()

    async def _operate(self, *commands: Command) -> None:
        await self._venue.execute(commands)
        await self._let_the_stage_hear()

    async def _let_the_stage_hear(self) -> None:
        """Otherwise a caption could come before the end of the last scene."""
        try:
            async with asyncio.timeout(_PATIENCE_SECONDS):
                await self._stage.hear_up_to(self._venue.archive.newest(Feed.DEEP))
        except TimeoutError:
            raise OffScript("the feed has stopped") from None

    def _state(self, symbol: str) -> SymbolState:
        state = self._venue.exchange.state(symbol)
        assert state is not None
        return state

    @property
    def _now(self) -> int:
        return self._venue.now_ns - self._midnight
