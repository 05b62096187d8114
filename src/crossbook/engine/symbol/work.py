"""Counts the engine's work, and ends a command that has done its most.

Work is counted in units. A unit is about what it costs to pass over one resting order.
"""

from collections.abc import Callable
from typing import ClassVar, Final, final

from mypy_extensions import i64

from crossbook.engine.copying import Fields
from crossbook.engine.rules import UNLIMITED, Rules
from crossbook.engine.symbol.allowance import Allowance
from crossbook.engine.times import SECOND

REPRICING_UNITS: Final[i64] = 10
MATCH_UNITS: Final[i64] = 25
PROGRESS_ORDERS: Final[i64] = 100
RECHECK_DIVISOR: Final[i64] = 10  # rechecks have this part of the limit on passes


@final
class Work:
    """A match is a trade, or anti-internalization in its place.

    The limits hold from one publishing of a symbol to the next, which is one command or timer.
    """

    RESET_IN_A_COPY: ClassVar[Fields] = {"_on_progress": None}

    def __init__(self, rules: Rules) -> None:
        self.units: i64 = 0  # since the day began
        self.units_repricing: i64 = 0  # of those
        self.recent_repricing: i64 = 0  # in units, since the last publishing
        repricings = min(rules.max_repricings_at_once, UNLIMITED)  # so that its units fit
        self._max_repricing_units: i64 = repricings * REPRICING_UNITS
        self._matches = Allowance(rules.max_matches_at_once)
        self._passes = Allowance(rules.max_passes_at_once)
        self._trials = Allowance(rules.max_passes_at_once)
        self._rechecks = Allowance(max(1, rules.max_passes_at_once // RECHECK_DIVISOR))
        self._allowances = [self._matches, self._passes, self._trials, self._rechecks]
        self._fresh_at: i64 = 0  # the count of units when those were last reset
        self._is_rechecking = False
        self._in_timer = False
        self._timer_second: i64 = 0
        self._on_progress: Callable[[int], None] | None = None
        self._progress: i64 = 0

    def start_afresh(self) -> None:
        if self.units != self._fresh_at:  # most commands neither match nor reprice
            self._reset()

    def _reset(self) -> None:
        self._fresh_at = self.units
        self.recent_repricing = 0
        if self._in_timer:
            for allowance in self._allowances:
                allowance.carry_over()
        else:
            self._matches.reset(0)
            self._passes.reset(0)
            self._trials.reset(0)
            self._rechecks.reset(0)

    def start_timer(self, now: i64) -> None:
        for allowance in self._allowances:
            allowance.start_timer(now // SECOND != self._timer_second)
        self._timer_second = now // SECOND
        self._in_timer = True

    def end_timer(self) -> None:
        self._reset()
        self._in_timer = False
        self._reset()

    # Repricing

    @property
    def may_reprice(self) -> bool:
        return self.recent_repricing < self._max_repricing_units

    @property
    def may_reprice_a_few(self) -> bool:
        return self.recent_repricing < 2 * self._max_repricing_units

    def count_repricing(self, orders: i64) -> None:
        self._count_moves(orders * REPRICING_UNITS)

    def count_move_together(self, orders: i64) -> None:
        self._count_moves(orders)

    def _count_moves(self, units: i64) -> None:
        self.recent_repricing += units
        self.units_repricing += units
        self.units += units

    def count_earlier_repricing(self, units: i64) -> None:
        """It counts towards the limit, though it is not done again."""
        self.recent_repricing += units

    # Matching

    @property
    def may_match(self) -> bool:
        return self._matches.left > 0

    def count_match(self) -> None:
        self._matches.use(1)
        self.units += MATCH_UNITS

    def allow_another_match(self) -> None:
        self._matches.use(-1)
        self.units += 1

    @property
    def may_pass(self) -> bool:
        """Over a resting order that cannot trade with the incoming one."""
        return self._or_rechecks(self._passes).left > 0

    def count_passes(self, orders: i64) -> None:
        self._or_rechecks(self._passes).use(orders)
        self.units += orders

    # Trials. They have an allowance of their own, so that they cannot use up that of real matches.

    @property
    def may_try(self) -> bool:
        return self._or_rechecks(self._trials).left > 0

    def start_trial(self) -> tuple[i64, i64, i64]:
        before = self.units, self._matches.used, self._or_rechecks(self._passes).used
        if self._is_rechecking:
            affordable = 1 + self._rechecks.left // (2 * MATCH_UNITS)  # each is undone too
            self._matches.use(max(0, self._matches.left - affordable))
        return before

    def end_trial(self, before: tuple[i64, i64, i64], undoing_units: i64) -> None:
        units, matches, passes = before
        self._matches.reset(matches)
        self._or_rechecks(self._passes).reset(passes)
        self.units += undoing_units
        self._or_rechecks(self._trials).use(self.units - units)

    # A recheck is the matching of repriced non-displayed shares. Orders that never meet can be
    # rechecked at every quote, at no cost to their member. So the passes and trials of rechecks
    # share one small allowance, and count as repricing.

    def start_recheck(self) -> None:
        self._is_rechecking = True
        self.units_repricing -= self._rechecks.used

    def end_recheck(self) -> None:
        self._is_rechecking = False
        self.units_repricing += self._rechecks.used

    def _or_rechecks(self, allowance: Allowance) -> Allowance:
        return self._rechecks if self._is_rechecking else allowance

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
