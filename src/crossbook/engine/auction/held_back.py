"""Non-displayed shares that the Order Collar or a price band holds back.

Those two bind continuous trading only. The open and the close rank such shares where the NBBO alone
would put them: Rule 11.350(b)(1)(A)(i) and Rule 11.231(a)(1). So they are moved there while an
auction is priced or matched, and keep their time priority both ways.
"""

from typing import final

from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.book.order import BUY, SELL, Entry, Order, stamp_of
from crossbook.engine.continuous.resting import place_again
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.security import Security


@final
class HeldBack:
    """Making one moves the shares up. Call `put_back` before anything trades continuously."""

    def __init__(self, security: Security, parameters: AuctionParameters) -> None:
        self._security = security
        self._moved: list[tuple[Order, int]] = []  # each with the rank that it left
        if not parameters.continuous_hidden or not security.nbbo.has_midpoint:
            return
        if corrections.UNCOLLARED_RANKING.is_missing_from(security.market.revision):
            return
        for tracker in _held(security):
            order = tracker.order
            assert order.hidden is not None
            cap = security.limits(order.sign).hidden_cap(order.peg, order.offset, order.is_short)
            self._moved.append((order, order.hidden.level.rank))
            place_again(security.continuous, order.hidden, min(order.limit, cap), tracker.stamp)

    def put_back(self) -> None:
        for order, rank in self._moved:
            if order.hidden is not None:
                place_again(self._security.continuous, order.hidden, rank, order.hidden.stamp)


def _held(security: Security) -> list[Entry]:
    trackers: list[Entry] = []
    for sign in (BUY, SELL):
        limits = security.limits(sign)
        for index in security.continuous.side(sign).all_reprice_indexes():
            cap = limits.hidden_cap(index.peg, index.offset, index.short)
            if not index.displayed and cap > limits.bound:
                for level in index.capped.levels():
                    level.copy_to(trackers)
    trackers.sort(key=stamp_of)
    return trackers
