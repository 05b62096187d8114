"""A day to run strategies in: a seeded market, a real day or a scenario, with no socket."""

import copy
import datetime as dt
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, Final

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.events.reports import CommandRejected
from crossbook.engine.reasons import TEXT
from crossbook.engine.rules import Rules
from crossbook.engine.times import NEVER, Day, format_seconds
from crossbook.inputs import calendar, jsontext, values
from crossbook.inputs.errors import BadArgument, BadInput, argument
from crossbook.quant import units
from crossbook.quant.account import Request
from crossbook.quant.floor import Floor, Seat
from crossbook.quant.result import Result, warned_of
from crossbook.quant.strategy import Strategy, bind, callbacks_of, named
from crossbook.quant.study import Measure, Study, run_study
from crossbook.quant.tape import USUALLY_KEPT, Tape, read_kept
from crossbook.scenario.commands import parse_command
from crossbook.scenario.lines import NewDay, Step, parse_scenario, read_scenario
from crossbook.scenario.player import Played
from crossbook.simulation.history.history import History
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.market.market import DEFAULT_SEED, WARM_UP_NS, SimulatedMarket
from crossbook.simulation.offline import OfflineDay, chosen, listed_first, one_day
from crossbook.simulation.traders import Traders
from crossbook.tools.explain.inquiry import Question, inquire
from crossbook.tools.progress import with_progress
from crossbook.venue.settings import Settings, load_settings

File = str | os.PathLike[str]

_MAX_WARNINGS: Final = 20


class Simulation:
    """The same arguments and strategies give the same result on every run.

    With a `scenario` and neither a `seed` nor a `history`, nobody else trades.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        history: File | None = None,
        scenario: File | Iterable[Mapping[str, object]] | None = None,
        symbols: str | Iterable[str | Mapping[str, object]] | None = None,
        date: str | dt.date | None = None,
        start: units.Moment | None = None,
        end: units.Moment | None = None,
        latency: units.Duration | Mapping[str, units.Duration] = 0,
        config: File | None = None,
        settings: Mapping[str, Any] | None = None,
        keep: Iterable[str] = USUALLY_KEPT,
        progress: bool = True,
    ) -> None:
        self._progress = progress
        with argument("history"):
            self.history = None if history is None else _path(history)
            if history is not None and seed is not None:
                raise BadInput("a real day has no seed")
        with argument("seed"):
            usual = DEFAULT_SEED if history is None and scenario is None else None
            self.seed = usual if seed is None else units.read_integer(seed)
        with argument("keep"):
            self._keep = read_kept(keep)
        with argument("latency"):
            by_name = latency if isinstance(latency, Mapping) else {"": latency}
            self._latencies = {name: units.read_duration(it) for name, it in by_name.items()}
        loaded = _read_settings(config, settings)
        self._market_settings, self._list = loaded.market, loaded.symbols
        with argument("scenario"):
            day, self._rules, self._steps = one_day(
                _read_lines(scenario, loaded.rules), loaded.rules
            )
        with argument("symbols"):
            self._choose_symbols(symbols)
        self._read_times(day, date, start, end)

    def _choose_symbols(self, symbols: object) -> None:
        given = [symbols] if isinstance(symbols, str) else symbols
        if not isinstance(given, Iterable | None) or isinstance(given, Mapping):
            raise BadInput(f"expected a list of names or of dictionaries, not {symbols!r}")
        self._symbols: list[str] = []
        for each in given or ():
            if isinstance(each, Mapping):
                fields = {name: units.exact_price(value) for name, value in each.items()}
                listing = parse_command({**fields, "do": ListSymbol.NAME})
                assert isinstance(listing, ListSymbol)
                self._list = [*[it for it in self._list if it.symbol != listing.symbol], listing]
                each = listing.symbol
            self._symbols.append(values.parse_symbol(each))
        if given is not None and not self._symbols:
            raise BadInput("it is empty; leave it out for all the symbols")
        if self.history is None:
            self._listings()

    def _listings(self) -> list[ListSymbol]:
        """A scenario that is played alone, and lists symbols, has only those."""
        own = [step.command for step in self._steps if isinstance(step.command, ListSymbol)]
        if own and self.seed is None and not self._symbols:
            return []
        return chosen([*self._list, *own], self._symbols)

    def _read_times(self, day: Day | None, date: object, start: object, end: object) -> None:
        dates = {"the scenario": None if day is None else dt.date.fromisoformat(day.date)}
        with argument("date"):
            text = date.isoformat()[:10] if isinstance(date, dt.date) else date
            dates["date"] = None if date is None else values.parse_date(text)
        dates["start"], self._start = _read_moment("start", start)
        dates["end"], self._end = _read_moment("end", end)
        given = {name: when for name, when in dates.items() if when is not None}
        if len(set(given.values())) > 1:
            found = ", ".join(f"{name} has {when}" for name, when in given.items())
            raise BadArgument(f"a simulation is of one day, but {found}")
        self._given_date = next(iter(given.values()), None)
        today, _ = calendar.new_york_time(time.time_ns())
        self._date = self._given_date or calendar.latest_full_day(today)
        if self.history is None and (closure := calendar.closure(self._date)):
            raise BadArgument(f"the market is closed on {self._date}: {closure}")

    def run(self, *strategies: Strategy, **by_name: Strategy) -> Result:
        """Several strategies meet in one market. Each is known by its keyword, or its class."""
        players = named(strategies, by_name)
        with argument("latency"):
            if "" not in self._latencies and self._latencies.keys() != players.keys():
                raise BadInput(f"give one for each strategy: {', '.join(players)}")
        with ExitStack() as stack:
            recording = None
            if self.history is not None:
                with argument("history"):
                    recording = stack.enter_context(closing(Recording(self.history, self._symbols)))
            result = self._play(players, recording)
        return warned_of(result)

    def study(
        self,
        *strategies: Strategy,
        seeds: int | Iterable[int] | None = None,
        histories: Iterable[File] | None = None,
        measure: Measure | None = None,
        workers: int | None = None,
        **by_name: Strategy,
    ) -> Study:
        """Run copies of the strategies on each seed or real day, on every core."""
        players = named(strategies, by_name)
        days: dict[Any, Simulation]
        if (seeds is None) == (histories is None):
            raise BadArgument("study: give seeds or histories")
        if histories is not None:
            with argument("histories"):
                paths = map(_path, _listed(histories))
                days = {path: self._for_a_study(None, path) for path in paths}
        else:
            with argument("seeds"):
                count = units.plain_number(seeds)
                numbers = range(1, count + 1) if type(count) is int else _listed(seeds)
                chosen_seeds = [units.read_integer(it) for it in numbers]
                days = {seed: self._for_a_study(seed, None) for seed in chosen_seeds}
                self._listings()
        column = "seed" if histories is None else "history"
        runs: dict[Any, Callable[..., Result]] = {key: day.run for key, day in days.items()}
        return run_study(column, runs, players, measure, workers, self._progress)

    def _for_a_study(self, seed: int | None, history: str | None) -> "Simulation":
        day = copy.copy(self)
        day.seed, day.history, day._progress = seed, history, False
        return day

    def _play(self, players: dict[str, Strategy], recording: Recording | None) -> Result:
        rules = self._rules if recording is None else recording.rules(self._rules)
        day = calendar.day_of(self._date) if recording is None else recording.day
        if self._given_date not in (None, dt.date.fromisoformat(day.date)):
            raise BadArgument(f"the capture's day is {day.date}, not {self._given_date}")
        opens_at = rules.pre_market_at if recording is None else recording.ready_at
        start = opens_at if self._start is None else self._start
        end = rules.end_at if self._end is None else self._end
        if end <= start:
            times = f"{format_seconds(start)}, and end at {format_seconds(end)}"
            raise BadArgument(f"the run would start at {times}")

        offline = OfflineDay(day, rules, explain=True)
        exchange, steps, tape = offline.exchange, self._steps, Tape(self._keep)
        market, origin = self._market(offline, recording, start)
        if recording is None:
            steps = listed_first(self._listings(), steps, rules)
        seats = []
        for name, strategy in players.items():
            latency_ns = self._latencies.get(name, self._latencies.get("", 0))
            seats.append(Seat(name, callbacks_of(strategy), exchange, latency_ns, start))
            bind(strategy, seats[-1].runner)

        floor = Floor(exchange, offline.send, market, seats, tape, start)
        played = offline.play(floor, steps, end)
        if recording is not None and market is not None:
            played = _while_recorded(played, market, start, goes_on=self._end is not None)
        if self._progress:
            share = (
                recording.share_read
                if recording
                else lambda: (exchange.now - start) / (end - start)
            )
            played = with_progress(played, share)
        troubles: list[str] = []
        cases = inquire(_noting_refusals(played, steps, troubles), Question()).cases
        troubles += offline.cues_passed_over[:_MAX_WARNINGS]
        if recording is not None:
            troubles += [f"{recording.name}: {trouble}" for trouble in recording.troubles()]
            end = max(start, exchange.now) if self._end is None else end
        for seat in seats:
            seat.finish(end)
        cases = [case for case in cases if case.last.at >= start]
        runners = [seat.runner for seat in seats]
        return Result(origin, day.date, (start, end), runners, tape, cases, troubles)

    def _market(
        self, offline: OfflineDay, recording: Recording | None, start: int
    ) -> tuple[Traders | None, str]:
        exchange, send = offline.exchange, offline.send
        if recording is not None:
            return History(exchange, send, recording, self._list), f"played from {recording.name}"
        if self.seed is None:
            return None, "in a scenario"
        market = SimulatedMarket(
            exchange, send, self._market_settings, self.seed, start - WARM_UP_NS
        )
        return market, f"simulated with seed {self.seed}"


def _path(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise BadInput(f"expected the path of a file, not {value!r}")
    return os.fspath(value)


def _read_settings(config: object, settings: object) -> Settings:
    with argument("config"):
        path = None if config is None else Path(_path(config))
    if not isinstance(settings, Mapping | None):
        raise BadArgument(f"settings: expected a dictionary shaped like the file, not {settings!r}")
    try:
        return load_settings(path, {}, settings)
    except BadInput as error:  # it names the file, or the argument
        raise BadArgument(str(error)) from None


def _read_moment(name: str, value: object) -> tuple[dt.date | None, int | None]:
    with argument(name):
        return (None, None) if value is None else units.read_moment(value)


def _listed(given: object) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise BadInput(f"expected a list, not {given!r}")
    return list(given)


def _read_lines(scenario: object, rules: Rules) -> Iterable[Step | NewDay]:
    if scenario is None:
        return ()
    if isinstance(scenario, str | os.PathLike):
        return read_scenario(_path(scenario), rules)
    if isinstance(scenario, Mapping):
        raise BadInput("expected a file, or a list of lines; put the one line in a list")
    try:
        lines = [jsontext.encode(line) for line in _listed(scenario)]
    except TypeError as error:
        raise BadInput(f"a line holds only text, numbers and booleans: {error}") from None
    return parse_scenario(lines, "the list", rules)


def _while_recorded(
    played: Iterator[Played], history: Traders, start: int, goes_on: bool
) -> Iterator[Played]:
    """Until the capture ends, or beyond if it `goes_on`."""
    for each in played:
        yield each
        if history.next_at == NEVER:
            if each.at < start:
                raise BadArgument(f"start: the capture ends at {format_seconds(each.at)}")
            break
    if goes_on:
        yield from played


def _noting_refusals(
    played: Iterator[Played], steps: list[Step], troubles: list[str]
) -> Iterator[Played]:
    """A scenario's line that the rules refuse has nobody else to be reported to."""
    lines = {id(step.command) for step in steps if not isinstance(step.command, Request)}
    for each in played:
        if id(each.command) in lines and len(troubles) < _MAX_WARNINGS:
            troubles += [
                f"the scenario's {event.do} at {format_seconds(event.at)} was refused: "
                f"{TEXT[event.reason]}"
                for event in each.events
                if isinstance(event, CommandRejected)
            ]
        yield each
