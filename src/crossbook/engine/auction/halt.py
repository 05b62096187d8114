"""The Halt Auction: Rule 11.350(e)."""

from typing import final

from crossbook.engine.auction.pricing import Pricing
from crossbook.engine.auction.reopening import Reopening
from crossbook.engine.events.explanation import Outcome
from crossbook.engine.phases import Trigger
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Auction, StatusReason, TradingStatus


@final
class HaltAuction(Reopening):
    def __init__(self, security: Security, reason: StatusReason) -> None:
        super().__init__(security, Auction.HALT)
        self._reason = reason

    def announce(self) -> None:
        self.security.announce(Trigger.ACCEPT, TradingStatus.ORDER_ACCEPTANCE, self._reason)

    def extend_for(self, obstacle: Outcome, pricing: Pricing) -> None:
        self.extend(self.security.market.rules.halt_extension_ns)  # Rule 11.350(e)(2)(B)
