"""Plays one day of a market with no clock, journal or network."""

from collections.abc import Collection, Iterable, Iterator
from functools import partial
from typing import Final, final

from crossbook.engine.commands.operator import ListSymbol, Outage
from crossbook.engine.copying import Copyable
from crossbook.engine.events.base import Event
from crossbook.engine.exchange import Exchange
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.times import NEVER, Day
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown
from crossbook.scenario.access_delay import at_the_book
from crossbook.scenario.cues import Cue
from crossbook.scenario.lines import DEFAULT_DAY, START, NewDay, Step
from crossbook.scenario.player import Played
from crossbook.simulation.traders import Send, Traders, offer_cue

_IDLE_TURNS: Final = 100
_new_tuple: Final = tuple.__new__  # a named tuple's own constructor is interpreted


def one_day(lines: Iterable[Step | NewDay], rules: Rules) -> tuple[Day | None, Rules, list[Step]]:
    """A scenario's day if it names one, its rules, and its steps as they reach the book."""
    day, steps = None, []
    for step in at_the_book(lines):
        if not isinstance(step, NewDay):
            steps.append(step)
        elif day is None:
            day, rules = step.day, step.rules
        else:
            raise BadInput("it has several days, and a simulation plays one")
    return None if day is DEFAULT_DAY else day, rules, steps


def chosen(listings: list[ListSymbol], names: Collection[str]) -> list[ListSymbol]:
    """With no names, all of them."""
    known = [listing.symbol for listing in listings]
    for name in names:
        if name not in known:
            advice = f"it has {', '.join(known[:8])}{'...' * (len(known) > 8)}"
            raise BadInput(f"{shown(name)} is not in the symbol list; {advice}")
    return [listing for listing in listings if not names or listing.symbol in names]


def listed_first(listings: list[ListSymbol], steps: list[Step], rules: Rules) -> list[Step]:
    """A scenario's steps, after the listings that it does not make itself."""
    own = {step.command.symbol for step in steps if isinstance(step.command, ListSymbol)}
    at = min(START, rules.pre_market_at - 1, steps[0].at if steps else START)
    return [Step(at, listing) for listing in listings if listing.symbol not in own] + steps


@final
class OfflineDay(Copyable):
    """Make the traders with its `exchange` and `send`, and then `play` them."""

    def __init__(self, day: Day, rules: Rules, explain: bool = False) -> None:
        self.exchange = Exchange(day, rules, explain)
        self.cues_passed_over: list[str] = []
        self._traders: Traders | None = None
        self._played: list[Played] = []

    @property
    def send(self) -> Send:
        """A copy of the day gets its own. It would share a compiled class's bound method."""
        return partial(OfflineDay._send, self)

    def _send(self, command: Command) -> None:
        self._apply(self.exchange.now, command)

    def play(self, traders: Traders, steps: Iterable[Step], until: int = NEVER) -> Iterator[Played]:
        """With no `until`, it ends when the traders and the steps do.

        At one instant the timers come first, then the steps, and then the traders. A long
        stretch in which nothing happens gives empty items, so that progress can be shown.
        """
        self._traders = traders
        exchange, left, idle = self.exchange, list(steps)[::-1], 0
        while True:
            step_at = left[-1].at if left else NEVER
            act_at = traders.next_at
            at = max(exchange.now, min(min(act_at, step_at), until))
            if at == NEVER:
                return
            if step_at <= at and isinstance(left[-1].command, Outage):
                self._apply(at, left.pop().command)
            elif exchange.next_timer() <= at:
                self._advance(max(exchange.now, exchange.next_timer()))
            elif step_at <= at:
                self._apply(at, left.pop().command)
            elif act_at <= at:
                self._advance(at)
                traders.act()
            else:
                return
            idle = 0 if self._played else idle + 1
            if idle and not idle % _IDLE_TURNS:
                yield Played(exchange.day, exchange.now, None, [])
            for played in self._played:  # noqa: UP028 (mypyc's `yield from` is slow)
                yield played
            self._played.clear()

    def _advance(self, at: int) -> None:
        if events := self.exchange.advance(at):
            self._note(at, None, events)

    def _apply(self, at: int, command: Command) -> None:
        self._note(at, command, self.exchange.apply(at, command))
        if isinstance(command, Cue) and self._traders is not None:
            self.cues_passed_over += filter(None, [offer_cue(self._traders, command, at)])

    def _note(self, at: int, command: Command | None, events: list[Event]) -> None:
        assert self._traders is not None
        self._played.append(_new_tuple(Played, (self.exchange.day, at, command, events)))
        self._traders.see(events)
