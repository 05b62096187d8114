"""Why a symbol is halted, and what must happen before it trades again: Rule 11.280."""

from enum import Enum
from typing import final

from crossbook.engine.symbol.auctions import PendingAuction
from crossbook.engine.terms import StatusReason, TradingStatus


class Resumption(Enum):
    """How a halt ends."""

    AT_ONCE = 0
    BY_HALT_AUCTION = 1
    ON_BANDS = 2  # when price bands arrive: Rule 11.280(e)(8), Rule 11.350(f)(2)(H)
    HOLD_ON_BANDS = 3  # the same, but the symbol is then held for the operator


@final
class HaltState:
    def __init__(self) -> None:
        self.status = TradingStatus.TRADING  # as last announced
        self.reason = StatusReason.NORMAL
        self.lasting: StatusReason | None = None  # the halt that carries over to the next day
        self.resumption = Resumption.AT_ONCE
        self.auction: PendingAuction | None = None
        self.hold_keeps_close = False  # while it is held, the Closing Auction waits too

    @property
    def needs_halt_auction(self) -> bool:
        return self.resumption is Resumption.BY_HALT_AUCTION

    @property
    def awaits_bands(self) -> bool:
        return self.resumption is Resumption.ON_BANDS or self.resumption is Resumption.HOLD_ON_BANDS

    @property
    def awaits_ipo(self) -> bool:
        return self.lasting is StatusReason.IPO_DEFERRED

    def announce(self, status: TradingStatus, reason: StatusReason) -> None:
        self.status = status
        self.reason = reason

    def halt(self, listed: bool, reason: StatusReason) -> None:
        """Drop any auction under way. Only a purely operational halt needs none to end it."""
        by_auction = listed and (
            self.needs_halt_auction
            or self.auction is not None
            or reason is not StatusReason.OPERATIONAL
        )
        self.resumption = Resumption.BY_HALT_AUCTION if by_auction else Resumption.AT_ONCE
        self.auction = None

    def make_lasting(self, reason: StatusReason) -> None:
        """The halt lasts until the operator ends it. A halt for news outranks a later one."""
        if self.lasting is not StatusReason.NEWS:
            self.lasting = reason

    def end_lasting(self) -> None:
        self.lasting = None

    def hold(self, keeps_close: bool) -> None:
        self.hold_keeps_close = keeps_close

    def await_bands(self, then_hold: bool) -> None:
        self.resumption = Resumption.HOLD_ON_BANDS if then_hold else Resumption.ON_BANDS

    def stop_awaiting_bands(self) -> None:
        if self.awaits_bands:
            self.resumption = Resumption.AT_ONCE

    def await_ipo(self) -> None:
        self.lasting = StatusReason.IPO_DEFERRED
        self.stop_awaiting_bands()

    def await_auction(self, auction: PendingAuction) -> None:
        self.auction = auction

    def drop_auction(self) -> None:
        """Its orders stay queued for the next."""
        self.auction = None

    def resume(self) -> None:
        self.lasting = None
        self.resumption = Resumption.AT_ONCE
        self.auction = None
