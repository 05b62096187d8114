"""Whether the short sale test of Rule 201 of Regulation SHO binds a symbol, and at what bid."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.tape.sale_log import Sale
from crossbook.engine.terms import ShortSaleState


@final
class ShortSaleRestriction:
    def __init__(self, state: ShortSaleState) -> None:
        self.state = state  # as last announced
        # What the listing or the operator said. It holds again once every trigger is broken.
        self.declared = state if self.in_effect else ShortSaleState.LIFTED
        self._triggers: set[int] = set()  # the numbers of the sales
        self._bid_before_halt: i64 = 0
        # The bid of a match that left a short sale out. It binds while the match's leftovers are
        # released, and after that until there is a new bid.
        self._bid_at_match: i64 = 0
        self._releasing = False

    @property
    def in_effect(self) -> bool:
        return self.state is ShortSaleState.TRIGGERED or self.state is ShortSaleState.CARRIED_OVER

    def floor(self, bid: i64) -> i64:
        """The bid that a short sale must stay above, given the NBB. Zero if there is none."""
        if not self.in_effect:
            return 0
        return max(bid, self._bid_at_match) if self._releasing else bid or self._bid_at_match

    def floor_in_halt(self, bid: i64) -> i64:
        """With no NBB, the last one before the halt stands in for it."""
        return (bid or self._bid_before_halt) if self.in_effect else 0

    def change(self, state: ShortSaleState) -> None:
        self.state = state

    def declare(self, state: ShortSaleState) -> None:
        """The operator's word replaces whatever the sales so far have said."""
        self.declared = state
        self._triggers.clear()

    def note_trigger(self, sale: Sale) -> None:
        self._triggers.add(sale.number)

    def forget(self, sale: Sale) -> bool:
        """A sale is broken. True if nothing else keeps the test triggered."""
        if sale.number not in self._triggers:
            return False
        self._triggers.remove(sale.number)
        return not self._triggers and self.declared is not ShortSaleState.TRIGGERED

    def note_halt(self, bid: i64) -> None:
        self._bid_before_halt = bid or self._bid_at_match

    def note_left_out(self, bid: i64) -> None:
        self._bid_at_match = bid
        self._releasing = True

    def end_release(self) -> bool:
        """True if the bid of the match was binding, so that the floor may now be lower."""
        was_releasing, self._releasing = self._releasing, False
        return was_releasing

    def note_new_bid(self) -> None:
        if not self._releasing:
            self._bid_at_match = 0
