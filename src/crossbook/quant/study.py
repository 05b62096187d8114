"""The same strategies on many days, each in a process of a pool."""

import copy
import html
import statistics
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Final, NamedTuple

from crossbook.inputs import values
from crossbook.inputs.errors import BadArgument, BadInput, argument
from crossbook.quant.result import Result, Text
from crossbook.quant.strategy import Strategy
from crossbook.quant.table import Table, as_html, as_text
from crossbook.tools.progress import counted

Run = Callable[..., Result]  # one day's, which takes the strategies by name
Players = dict[str, Strategy]
Measure = Callable[[Result], Mapping[str, Any]]

_MOST_STRATEGIES_SHOWN: Final = 20


class _Findings(NamedTuple):
    """All that comes back of one day. A whole result would be a hundred times as large."""

    runs: Table
    fills: Table
    auctions: Table
    warnings: list[str]


class Study:
    """Each table has the rows of every day, after a `seed` or a `history` column."""

    def __init__(
        self, column: str, days: dict[Any, Run], players: Players, findings: list[_Findings]
    ) -> None:
        by_day = list(zip(days, findings, strict=True))
        self.runs = _joined(column, [(day, found.runs) for day, found in by_day])
        self.fills = _joined(column, [(day, found.fills) for day, found in by_day])
        self.auctions = _joined(column, [(day, found.auctions) for day, found in by_day])
        self.warnings = list(dict.fromkeys(text for found in findings for text in found.warnings))
        self._days = days
        self._players = players

    def result(self, day: object) -> Result:
        """Run one seed, or one history, again for its whole result."""
        run = self._days.get(day) or self._days.get(str(day))
        if run is None:
            raise BadArgument(f"result: the study has no day {day!r}")
        return run(**copy.deepcopy(self._players))

    def summary(self) -> str:
        return Text(f"{self._heading()}\n\n{as_text(self._statistics(), _MOST_STRATEGIES_SHOWN)}")

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        table = as_html(self._statistics(), _MOST_STRATEGIES_SHOWN)
        return f"<p>{html.escape(self._heading())}</p>{table}"

    def _heading(self) -> str:
        return f"P&L in dollars, over {len(self._days):,} day{'s' * (len(self._days) > 1)}"

    def _statistics(self) -> Table:
        rows = []
        for name in self._players:
            own = [run for run in self.runs.rows() if run["strategy"] == name]
            pnl = [run["pnl"] for run in own]
            spread = statistics.stdev(pnl) if len(pnl) > 1 else 0.0
            figures = statistics.fmean(pnl), spread / len(pnl) ** 0.5, spread, min(pnl), max(pnl)
            counts = [sum(run[column] for run in own) for column in ("fills", "rejected")]
            wins = sum(each > 0 for each in pnl)
            rows.append((name, *[round(each, 2) for each in figures], wins, *counts))
        names = "strategy mean standard_error deviation worst best winning_days fills rejected"
        return Table.of(names.split(), rows)


def run_study(
    column: str,
    days: dict[Any, Run],
    players: Players,
    measure: Measure | None,
    workers: int | None,
    progress: bool,
) -> Study:
    from joblib import Parallel, delayed

    with argument("study"):
        if not days:
            raise BadInput("there is no day to run")
        if not (players or measure):
            raise BadInput("give a strategy, or something to measure")
        if measure is not None and not callable(measure):
            raise BadInput("measure must be a function from a result to a dictionary")
        if workers is not None and values.parse_integer(workers) < 1:
            raise BadInput("workers must be 1 or more")
    players = copy.deepcopy(players)
    pool = Parallel(n_jobs=1 if len(days) == 1 else workers or -1, return_as="generator")
    findings: Iterator[_Findings] = pool(
        delayed(_run_day)(f"{column} {day}", run, players, measure) for day, run in days.items()
    )
    if progress:
        findings = counted(findings, len(days), "days")
    study = Study(column, days, players, list(findings))
    for warning in study.warnings:
        warnings.warn(warning, stacklevel=3)
    return study


def _run_day(name: str, run: Run, players: Players, measure: Measure | None) -> _Findings:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=__name__)  # the study gives each once
            result = run(**copy.deepcopy(players))
        runs = Table(result.accounts if players else {})
        measured = {} if measure is None else measure(result)
        if not isinstance(measured, Mapping):
            raise BadArgument(f"measure must return a dictionary, not {measured!r}")
        if taken := measured.keys() & {*runs, "seed", "history"}:
            raise BadArgument(f"measure: the runs already have a column {min(taken)}")
    except Exception as error:
        error.add_note(f"It happened on {name}.")
        try:
            copy.copy(error)  # it is made again in this way, when it reaches the study's process
        except TypeError:
            raise RuntimeError(f"{error!r} on {name}") from error
        raise
    runs.update({key: [value] * max(1, len(players)) for key, value in measured.items()})
    return _Findings(runs, result.fills, result.auctions, result.warnings)


def _joined(column: str, tables: list[tuple[object, Table]]) -> Table:
    """A column that a day lacks has None there."""
    joined = Table({column: []} | {name: [] for _, table in tables for name in table})
    for day, table in tables:
        for name, cells in joined.items():
            cells += table.get(name) or [day if name == column else None] * table.row_count
    return joined
