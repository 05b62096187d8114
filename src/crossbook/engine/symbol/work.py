"""Counts the engine's work, and ends a command that has done its most.

Work is counted in units. A unit is about what it costs to pass over one resting order.
"""

from collections.abc import Callable
from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.rules import Rules

REPRICING_UNITS: Final[i64] = 10
MATCH_UNITS: Final[i64] = 25
PROGRESS_ORDERS: Final[i64] = 100


@final
class Work:
    """A match is a trade, or anti-internalization in its place.

    The limits hold from one publishing of a symbol to the next, which is one command or timer.
    """

    def __init__(self, rules: Rules) -> None:
        self.units: i64 = 0  # since the day began
        self.units_repricing: i64 = 0  # of those
        self._matches: i64 = 0
        self._passes: i64 = 0
        self._recent_repricing: i64 = 0
        self._trial_units: i64 = 0
        self._max_repricing_units: i64 = rules.max_repricings_at_once * REPRICING_UNITS
        self._max_matches: i64 = rules.max_matches_at_once
        self._max_passes: i64 = rules.max_passes_at_once
        self._on_progress: Callable[[int], None] | None = None
        self._progress: i64 = 0

    def start_afresh(self) -> None:
        self._matches = 0
        self._passes = 0
        self._recent_repricing = 0
        self._trial_units = 0

    @property
    def may_reprice(self) -> bool:
        return self._recent_repricing < self._max_repricing_units

    def count_repricing(self, orders: i64) -> None:
        self._count_moves(orders * REPRICING_UNITS)

    def count_move_together(self, orders: i64) -> None:
        self._count_moves(orders)

    def _count_moves(self, units: i64) -> None:
        self._recent_repricing += units
        self.units_repricing += units
        self.units += units

    def count_earlier_repricing(self, units: i64) -> None:
        """It counts towards the limit, though it is not done again."""
        self._recent_repricing += units

    @property
    def may_match(self) -> bool:
        return self._matches < self._max_matches

    def count_match(self) -> None:
        self._matches += 1
        self.units += MATCH_UNITS

    @property
    def may_pass(self) -> bool:
        """Over a resting order that cannot trade with the incoming one."""
        return self._passes < self._max_passes

    def count_passes(self, orders: i64) -> None:
        self._passes += orders
        self.units += orders

    def allow_another_match(self) -> None:
        self._matches -= 1

    # An auction, or the end of a session, has no limit. It deals with every order that there is.

    def watch_progress(self, on_progress: Callable[[int], None]) -> None:
        self._on_progress = on_progress
        self._progress = 0

    def note_progress(self) -> None:
        """One more order has been dealt with."""
        self._progress += 1
        if self._progress == PROGRESS_ORDERS and self._on_progress is not None:
            self._progress = 0
            self._on_progress(PROGRESS_ORDERS)

    # Trials. They have an allowance of their own, so that they cannot use up that of real matches.

    @property
    def may_try(self) -> bool:
        return self._trial_units < self._max_passes

    def start_trial(self) -> tuple[i64, i64, i64]:
        return self.units, self._matches, self._passes

    def end_trial(self, before: tuple[i64, i64, i64], undoing_units: i64) -> None:
        units, self._matches, self._passes = before
        self.units += undoing_units
        self._trial_units += self.units - units
