"""What `crossbook simulate` does once its options are read."""

import atexit
import gc
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Final, NamedTuple

from crossbook.engine.rules import Rules
from crossbook.engine.times import Day
from crossbook.inputs import calendar, values
from crossbook.inputs.errors import BadInput, within
from crossbook.scenario.lines import DEFAULT_DAY, Step, read_scenario
from crossbook.scenario.player import Played
from crossbook.simulation.market.market import DEFAULT_SEED, SimulatedMarket
from crossbook.simulation.offline import OfflineDay, chosen, listed_first, one_day
from crossbook.tools.cli.outputs import Outputs, print_account, print_json, recorded
from crossbook.tools.day_summary import DaySummary
from crossbook.tools.progress import with_progress
from crossbook.venue.settings import Settings, load_settings

if TYPE_CHECKING:
    from crossbook.simulation.history.recording import Recording

_OBJECTS_TO_A_COLLECTION: Final = 5_000_000


class Request(NamedTuple):
    seed: int | None
    history: str | None
    symbols: tuple[str, ...]
    config: Path | None
    date: str | None
    scenario: Path | None


@contextmanager
def seldom_collecting() -> Iterator[None]:
    """A day makes next to no garbage cycles, and a collection would walk all its symbols."""
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_TO_A_COLLECTION)
    try:
        yield
    finally:
        gc.freeze()  # these two make all objects old, so that no collection is due
        gc.unfreeze()
        gc.set_threshold(*thresholds)


@seldom_collecting()
def run_simulate(request: Request, outputs: Outputs, account: bool) -> None:
    if account and outputs.json:
        raise BadInput("--account and --json both print every event; choose one")
    if request.history is not None and (request.seed is not None or request.date):
        raise BadInput("--history has its own day, so it goes with neither --seed nor --date")
    started = time.perf_counter()
    settings = load_settings(request.config)
    for note in settings.symbol_notes:
        _warn(f"{settings.symbol_file}: {note}")
    atexit.register(gc.freeze)  # or the process would free each of the day's objects as it ends
    printer = _Printer(request, settings, outputs, account, started)
    if request.history is None:
        _simulate(request, settings, printer)
    else:
        from crossbook.simulation.history.recording import Recording

        with closing(Recording(request.history, request.symbols)) as recording:
            _play_history(recording, request, settings, printer)


def _simulate(request: Request, settings: Settings, printer: "_Printer") -> None:
    day, rules, steps = _read_scenario(request.scenario, settings.rules)
    if request.date is not None:
        with within("--date"):
            when = values.parse_date(request.date)
            if day is not DEFAULT_DAY and day.date != when.isoformat():
                raise BadInput(f"the scenario's day is {day.date}")
        day = calendar.day_of(when)
    if not day.trading:
        closure = calendar.closure(values.parse_date(day.date))
        raise BadInput(f"the market is closed on {day.date}: {closure}")
    for note in settings.market.notes(settings.whole_list, settings.symbols):
        _warn(note)
    seed = DEFAULT_SEED if request.seed is None else request.seed
    offline = OfflineDay(day, rules)
    market = SimulatedMarket(offline.exchange, offline.send, settings.market, seed)
    with within("--symbol"):
        steps = listed_first(chosen(settings.symbols, request.symbols), steps, rules)
    played = offline.play(market, steps, max(rules.end_at, steps[-1].at if steps else 0))
    hours = rules.end_at - rules.pre_market_at
    played = with_progress(played, lambda: (offline.exchange.now - rules.pre_market_at) / hours)
    printer.show(played, rules, f"simulated with seed {seed}")
    printer.show_rate()
    for trouble in offline.cues_passed_over:
        _warn(trouble)


def _play_history(
    recording: "Recording", request: Request, settings: Settings, printer: "_Printer"
) -> None:
    from crossbook.simulation.history.history import History

    _, rules, steps = _read_scenario(request.scenario, settings.rules)
    rules = recording.rules(rules)
    offline = OfflineDay(recording.day, rules)
    history = History(offline.exchange, offline.send, recording, settings.symbols)
    played = with_progress(offline.play(history, steps), recording.share_read)
    printer.show(played, rules, f"played from the {recording.feed} of {recording.name}")
    if not printer.prints_events:
        prints = history.prints
        read = "1 message was" if history.messages == 1 else f"{history.messages:,} messages were"
        print(
            f"\n{read} read. Of their trades, {prints.on_the_book:,} "
            f"met the book; {prints.elsewhere:,} met no displayed order, and count as away sales."
        )
    printer.show_rate()
    for trouble in offline.cues_passed_over:
        _warn(trouble)
    for trouble in recording.troubles():
        if trouble != recording.damage:
            _warn(f"{recording.name}: {trouble}")
    if recording.damage:
        raise BadInput(f"{recording.name}: {recording.damage}. All before that has been played")


class _Printer:
    def __init__(
        self, request: Request, settings: Settings, outputs: Outputs, account: bool, started: float
    ) -> None:
        given = (request.history, request.config, request.scenario, settings.symbol_file)
        self.prints_events = outputs.json or account
        self._inputs = [Path(each) for each in given if each]
        self._outputs = outputs
        self._started = started
        self._commands = 0  # that a summary has counted

    def show(self, played: Iterator[Played], rules: Rules, origin: str) -> None:
        played = recorded(played, self._outputs, lambda _: rules, self._inputs)
        if self._outputs.json:
            print_json(played)
        elif self.prints_events:
            print_account(played)
        else:
            summary = DaySummary(played)
            self._commands = summary.commands
            print("\n".join(summary.lines(origin)))

    def show_rate(self) -> None:
        """It ends a summary. It differs from run to run, so it stays out of standard output."""
        if self._commands:
            seconds = time.perf_counter() - self._started
            sys.stdout.flush()
            rate = f"{self._commands / seconds:,.0f} commands a second"
            print(f"Played in {seconds:.2f} s: {rate}.", file=sys.stderr)


def _read_scenario(path: Path | None, rules: Rules) -> tuple[Day, Rules, list[Step]]:
    lines = list(read_scenario(path, rules)) if path else []
    with within(path):
        day, rules, steps = one_day(lines, rules)
    return day or DEFAULT_DAY, rules, steps


def _warn(text: str) -> None:
    print(f"crossbook: {text}", file=sys.stderr)
