"""Three simulated members. All that they do goes over their FIX sessions."""

import asyncio
from collections import Counter
from random import Random
from typing import Final

from crossbook.engine.prices import CENT
from crossbook.engine.terms import Side, TimeInForce
from crossbook.gateway.client import Member, MemberError

_LOT: Final = 100
_QUOTE_LEVELS: Final = 3
_SIDES: Final = ((Side.BUY, 1), (Side.SELL, -1))


class Desk:
    """One member's session, and what its reports have said."""

    def __init__(self, member: Member) -> None:
        self.member = member
        self.reports = Counter[str]()
        self.open: dict[str, tuple[str, Side]] = {}  # by ClOrdID
        self._unanswered: set[str] = set()
        self._answered = asyncio.Event()
        self._reader = asyncio.create_task(self._read())

    def order(self, symbol: str, side: Side, lots: int, price: int, tif: TimeInForce) -> None:
        cl_ord_id = self.member.order(symbol, side, lots * _LOT, price, tif)
        self.open[cl_ord_id] = (symbol, side)
        self._unanswered.add(cl_ord_id)

    def cancel_all(self, symbol: str) -> None:
        for cl_ord_id, (its_symbol, side) in list(self.open.items()):
            if its_symbol == symbol:
                del self.open[cl_ord_id]
                self._unanswered.add(self.member.cancel(cl_ord_id, symbol, side))

    async def settle(self) -> None:
        """Wait for the venue's answer to everything sent."""
        while self._unanswered:
            if self._reader.done():
                raise MemberError(f"the session of {self.member.comp_id} ended early")
            self._answered.clear()
            await self._answered.wait()

    async def leave(self) -> None:
        await self.member.logout()
        await self._reader

    async def _read(self) -> None:
        try:
            async for report in self.member:
                self.reports[report.kind] += 1
                self._unanswered.discard(report.cl_ord_id)
                if not report.leaves:
                    self.open.pop(report.cl_ord_id, None)
                self._answered.set()
        finally:
            self._answered.set()


class Crowd:
    """A market maker and two investors."""

    def __init__(self, desks: list[Desk], random: Random) -> None:
        self.desks = desks
        self._maker, *self._investors = desks
        self._random = random

    def quote(self, symbol: str, value: int) -> None:
        """The market maker moves its quotes to either side of what the symbol is worth."""
        # A DAY order would wait for the open and be locked in; these can always be cancelled.
        self.withdraw(symbol)
        for side, sign in _SIDES:
            for level in range(1, _QUOTE_LEVELS + 1):
                lots = self._random.randint(2, 6) * level
                self._maker.order(symbol, side, lots, value - sign * level * CENT, TimeInForce.SYS)

    def withdraw(self, symbol: str) -> None:
        self._maker.cancel_all(symbol)

    def take(self, symbol: str, value: int, buying: float = 0.5) -> None:
        """An investor trades with the quote. `buying` is the chance that it buys."""
        side, sign = _SIDES[self._random.random() >= buying]
        lots, limit = self._random.randint(1, 4), value + sign * 2 * CENT
        self._random.choice(self._investors).order(symbol, side, lots, limit, TimeInForce.IOC)

    def join_auction(self, symbol: str, value: int, tif: TimeInForce, orders: int = 1) -> None:
        """Investors enter limit orders on both sides, scattered around what it is worth."""
        spread_cents = max(value // 300 // CENT, 4)
        for _ in range(orders):
            for side, sign in _SIDES:
                eagerness = round(self._random.gauss(0.4, 0.8) * spread_cents)
                lots, limit = self._random.randint(3, 40), value + sign * eagerness * CENT
                self._random.choice(self._investors).order(symbol, side, lots, limit, tif)

    def join_at_market(self, symbol: str, tif: TimeInForce) -> None:
        for investor, (side, _) in zip(self._investors, _SIDES, strict=True):
            investor.order(symbol, side, self._random.randint(20, 60), 0, tif)

    def cancel_leftovers(self, symbol: str) -> None:
        for investor in self._investors:
            investor.cancel_all(symbol)

    async def settle(self) -> None:
        for desk in self.desks:
            await desk.settle()
