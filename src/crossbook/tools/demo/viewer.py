"""The member that stands in for the viewer: a few orders over FIX, and their reports in words."""

from collections.abc import Callable
from typing import Final

from crossbook.engine.prices import format_price
from crossbook.engine.terms import Side, TimeInForce
from crossbook.gateway.client import Member, MemberError

_KINDS: Final = {
    TimeInForce.ON_OPEN: "market-on-open",
    TimeInForce.ON_CLOSE: "market-on-close",
    TimeInForce.IOC: "market",
}
_PAST: Final = {Side.BUY: "bought", Side.SELL: "sold"}


class Viewer:
    """It has one order at a time. `tell` is given a symbol and a line about it."""

    def __init__(self, member: Member, tell: Callable[[str, str], None]) -> None:
        self.fills: list[str] = []
        self._member = member
        self._tell = tell
        self._side = Side.BUY
        self._kind = ""

    async def order(self, symbol: str, side: Side, shares: int, tif: TimeInForce) -> None:
        """Send a market order, and wait until the venue has it."""
        self._side, self._kind = side, _KINDS[tif]
        self._member.order(symbol, side, shares, tif=tif)
        self._tell(symbol, f"You send a {self._kind} order over FIX: {side} {shares:,}")
        report = await self._member.report()
        if report.kind != "accepted":
            raise MemberError(f"the {self._kind} order was {report.kind}: {report.text}")

    async def hear_the_outcome(self) -> None:
        """Call it once the order has had its chance to trade."""
        while True:
            report = await self._member.report()
            if report.kind == "fill":
                price = format_price(report.last_price)
                fill = f"{_PAST[self._side]} {report.last_qty:,} {report.symbol} at {price}"
                self.fills.append(f"{fill}, with a {self._kind} order")
                self._tell(report.symbol, f"Your fill: {fill}")
            else:
                self._tell(report.symbol, f"Your order is {report.kind}: {report.text}")
            if not report.leaves:
                return
