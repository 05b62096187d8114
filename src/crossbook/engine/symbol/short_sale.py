"""Whether the short sale test of Rule 201 of Regulation SHO binds a symbol."""

from typing import final

from crossbook.engine.terms import ShortSaleState


@final
class ShortSaleRestriction:
    def __init__(self, state: ShortSaleState) -> None:
        self.state = state
        self.bid_before_halt = 0  # stands in for the NBB in a halt with none: Rule 11.350(g)

    @property
    def in_effect(self) -> bool:
        return self.state is ShortSaleState.TRIGGERED or self.state is ShortSaleState.CARRIED_OVER

    def change(self, state: ShortSaleState) -> None:
        self.state = state

    def note_halt(self, bid: int) -> None:
        self.bid_before_halt = bid
