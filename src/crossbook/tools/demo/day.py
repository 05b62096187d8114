"""The day's script: an open, an IPO, a volatility pause and a close.

It plays the operator, the underwriter and the away market. Each auction's first orders are in
before the clock speeds up, so a slow machine shows less of the day but never misses a match.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from random import Random
from typing import Final

from crossbook.engine.commands.operator import AwayQuote, Ipo, ListSymbol, SetBands, Underwriter
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.state import SymbolState
from crossbook.engine.terms import TimeInForce, TradingStatus, UnderwriterAction
from crossbook.engine.times import MINUTE, SECOND, time_of_day
from crossbook.tools.demo.members import Crowd
from crossbook.venue.core.running_venue import RunningVenue

START: Final = "2026-01-05T07:55:00"
NEW_ISSUE: Final = "ZIPO"
FALLING: Final = "ZEXIT"
USUAL_SECONDS: Final = 55

_ISSUE_PRICE: Final = 18 * DOLLAR
_BEAT_SECONDS: Final = 0.25
_BAND_PERCENT: Final = 5
_TOP_SPEED: Final = 300  # any faster, and a stall of a few seconds could carry past a scene


class OffScript(Exception):
    """The day did not go as written."""


class Script:
    """`say` is given each scene's caption. `seconds` is how long the whole day should take."""

    def __init__(
        self,
        venue: RunningVenue,
        crowd: Crowd,
        random: Random,
        say: Callable[[str], None],
        seconds: float,
    ) -> None:
        self._venue = venue
        self._crowd = crowd
        self._random = random
        self._say = say
        self._midnight = venue.exchange.day.midnight_epoch_ns
        self._stretch = seconds / USUAL_SECONDS
        self._values = {each.symbol: each.previous_close for each in venue.settings.symbols}
        self._listed = [each.symbol for each in venue.settings.symbols if each.listed]

    async def run(self) -> None:
        await self._venue.execute([ListSymbol(NEW_ISSUE), Ipo(NEW_ISSUE, _ISSUE_PRICE)])
        await self._open()
        await self._ipo()
        await self._pass_time(time_of_day(13), 3)
        await self._pause()
        await self._pass_time(time_of_day(15, 45), 3)
        await self._close()

    async def _open(self) -> None:
        self._say("The Opening Auction. On-open orders lock in at 09:28 and match at 09:30.")
        await self._jump(time_of_day(9, 27))
        await self._gather(TimeInForce.ON_OPEN)
        await self._jump(time_of_day(9, 28))
        async for _ in self._beats(time_of_day(9, 30), 8):
            await self._late_orders(TimeInForce.ON_OPEN, time_of_day(9, 29, 40))
        for symbol in self._listed:
            await self._take_up(symbol)

    async def _ipo(self) -> None:
        self._say(f"An IPO. {NEW_ISSUE} was priced at $18, and buyers are bidding it up.")
        value = 22 * DOLLAR
        self._crowd.join_auction(NEW_ISSUE, value, TimeInForce.DAY, orders=10)
        await self._crowd.settle()
        await self._jump(time_of_day(9, 45))
        async for done in self._beats(time_of_day(10, 15), 8):
            rising = value + round(done * 250) * CENT
            self._crowd.join_auction(NEW_ISSUE, rising, TimeInForce.DAY, orders=2)
            await self._trade()
        self._say(f"The underwriter is shown the indicative price of {NEW_ISSUE}, and approves it.")
        await asyncio.sleep(1.5 * self._stretch)
        await self._jump(self._now + 20 * SECOND)  # the last orders are no longer a price jump
        await self._venue.execute(
            [
                Underwriter(NEW_ISSUE, UnderwriterAction.READY),
                Underwriter(NEW_ISSUE, UnderwriterAction.APPROVE, 25 * CENT, 25 * CENT),
            ]
        )
        await self._take_up(NEW_ISSUE)
        self._listed.append(NEW_ISSUE)

    async def _pause(self) -> None:
        self._say(f"{FALLING} falls to its lower price band. After 15 seconds there, it pauses.")
        value = self._values.pop(FALLING)
        width = value * _BAND_PERCENT // 100 // CENT * CENT
        lower = value - width
        await self._venue.execute([SetBands(FALLING, lower, value + width)])
        async for done in self._beats(self._now + 2 * MINUTE, 3):
            falling = value - round(done * (width // CENT - 5)) * CENT
            await self._move(FALLING, falling, buying=0.1)
            await self._trade()
        self._crowd.withdraw(FALLING)
        await self._crowd.settle()
        await self._venue.execute([AwayQuote(FALLING, lower - 5 * CENT, lower)])
        await asyncio.sleep(self._stretch)
        await self._jump(self._now + 15 * SECOND)

        self._say(f"The Volatility Auction. {FALLING} has five minutes to find a price.")
        value = lower - 30 * CENT
        self._crowd.join_auction(FALLING, value, TimeInForce.DAY, orders=8)
        await self._venue.execute([AwayQuote(FALLING)])
        await self._crowd.settle()
        async for done in self._beats(self._state(FALLING).match_at, 8):
            if done < 0.8:
                self._crowd.join_auction(FALLING, value + round(done * 20) * CENT, TimeInForce.DAY)
            await self._trade()
        await self._take_up(FALLING)

    async def _close(self) -> None:
        self._say("The Closing Auction. On-close orders lock in at 15:50 and match at 16:00.")
        await self._gather(TimeInForce.ON_CLOSE)
        await self._jump(time_of_day(15, 50))
        async for _ in self._beats(time_of_day(16), 12):
            await self._late_orders(TimeInForce.ON_CLOSE, time_of_day(15, 59, 20))

    async def _gather(self, tif: TimeInForce) -> None:
        await self._trade()
        for symbol in self._listed:
            self._crowd.join_at_market(symbol, tif)
            self._crowd.join_auction(symbol, self._values[symbol], tif, orders=6)
        await self._crowd.settle()

    async def _late_orders(self, tif: TimeInForce, until: int) -> None:
        if self._now < until:
            symbol = self._random.choice(self._listed)
            self._crowd.join_auction(symbol, self._values[symbol], tif)
            await self._trade()

    async def _take_up(self, symbol: str) -> None:
        """Go on trading a symbol from its auction's price."""
        state = self._state(symbol)
        if state.status is not TradingStatus.TRADING or not state.last_sale:
            raise OffScript(f"{symbol} should be trading by now, and is in phase {state.phase}")
        self._values[symbol] = state.last_sale // CENT * CENT
        self._crowd.cancel_leftovers(symbol)
        await self._crowd.settle()

    async def _trade(self) -> None:
        """One beat of continuous trading: each symbol's worth drifts, and the members follow."""
        for symbol, value in self._values.items():
            self._values[symbol] = value + self._random.choice((-1, 0, 0, 1)) * CENT
            await self._move(symbol, self._values[symbol])
        await self._crowd.settle()

    async def _move(self, symbol: str, value: int, buying: float = 0.5) -> None:
        await self._venue.execute([AwayQuote(symbol, value - 3 * CENT, value + 3 * CENT)])
        self._crowd.quote(symbol, value)
        self._crowd.take(symbol, value, buying)

    async def _pass_time(self, until: int, seconds: float) -> None:
        self._say("Continuous trading. A market maker quotes, and two investors trade with it.")
        beats = max(1, round(seconds * self._stretch / _BEAT_SECONDS))
        for left in range(beats, 0, -1):
            await self._trade()
            await self._jump(self._now + (until - self._now) // left)
            await asyncio.sleep(seconds * self._stretch / beats)

    async def _beats(self, until: int, seconds: float) -> AsyncIterator[float]:
        """Run the clock to `until` in about `seconds`. Each beat gives the share that is done."""
        seconds *= self._stretch
        start = self._now
        await self._jump(until - round(seconds * _TOP_SPEED * SECOND))
        speed = max(1, round((until - self._now) / SECOND / seconds))
        await self._venue.set_speed(speed)
        while (now := self._now) < until:
            yield (now - start) / (until - start)
            await asyncio.sleep(min(_BEAT_SECONDS, (until - self._now) / SECOND / speed))
        await self._venue.set_speed(1)

    async def _jump(self, at: int) -> None:
        if at > self._now + SECOND:
            await self._venue.jump(self._midnight + at)

    def _state(self, symbol: str) -> SymbolState:
        return next(each for each in self._venue.exchange.states() if each.symbol == symbol)

    @property
    def _now(self) -> int:
        return self._venue.now_ns - self._midnight
