"""What a run leaves: tables, each strategy's account, a summary, and its auctions explained."""

import html
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Final

from crossbook.engine.events.explanation import Participant
from crossbook.engine.prices import DOLLAR
from crossbook.engine.terms import Auction
from crossbook.engine.times import SECOND, format_seconds
from crossbook.inputs import values
from crossbook.inputs.errors import BadArgument, BadInput, argument
from crossbook.quant import units
from crossbook.quant.account import Report
from crossbook.quant.runner import Runner
from crossbook.quant.table import Table, as_html, as_text
from crossbook.quant.tape import Tape
from crossbook.scenario.wording import printable
from crossbook.tools.explain.auction import Case, title, why_filled
from crossbook.tools.explain.inquiry import Findings
from crossbook.tools.explain.report import tell, write_svg

_ORDER_COLUMNS: Final = (
    "time", "id", "symbol", "side", "qty", "price", "tif", "status", "filled", "average_price",
    "leaves", "reason",
)  # fmt: skip
_FILL_COLUMNS: Final = (
    "time", "time_ns", "id", "symbol", "side", "qty", "price", "liquidity", "auction", "venue",
)  # fmt: skip
_ROWS_IN_A_SUMMARY: Final = 12
_AUCTIONS_NAMED: Final = 6


class Unavailable(BadArgument, AttributeError):
    """This result has no such figure or table. To `hasattr`, it is a missing attribute."""


class Text(str):
    """A notebook shows it as lines, and not in quotes."""

    def __repr__(self) -> str:
        return self


class Outcome:
    """One strategy's part of a result."""

    def __init__(self, runner: Runner) -> None:
        account = runner.account
        self.holdings = account.holdings(runner.watcher.mark)
        self.cash = account.cash / DOLLAR
        self.pnl = sum(holding.pnl for holding in self.holdings) / DOLLAR
        self.positions = dict(account.positions)
        self.reports = list(account.reports)
        self.orders = [
            tuple(getattr(order, name) for name in _ORDER_COLUMNS)
            for order in account.orders.values()
        ]


class Result:
    """It pickles, and holds neither the strategies nor the exchange.

    `cases` is None for a live run, where the orders of an auction are not known.
    """

    def __init__(
        self,
        origin: str,
        day: str,
        hours: tuple[int, int],
        runners: Sequence[Runner],
        tape: Tape,
        cases: list[Case] | None,
        warnings: Sequence[str] = (),
    ) -> None:
        self.date = date.fromisoformat(day)
        self.warnings = list(warnings)
        self._origin = origin
        self._hours = hours
        self._outcomes = {runner.name: Outcome(runner) for runner in runners}
        self._tape = tape
        self._cases = cases

    # The only strategy's account

    @property
    def pnl(self) -> float:
        return self._only("pnl").pnl

    @property
    def cash(self) -> float:
        return self._only("cash").cash

    @property
    def positions(self) -> dict[str, int]:
        return self._only("positions").positions

    def _only(self, name: str) -> Outcome:
        if (count := len(self._outcomes)) != 1:
            advice = "see the accounts and holdings tables"
            raise Unavailable(f"{name}: the run had {count} strategies; {advice}")
        return next(iter(self._outcomes.values()))

    # The strategies' tables

    @cached_property
    def accounts(self) -> Table:
        rows = []
        for name, outcome in self._outcomes.items():
            kinds = Counter(report.kind for report in outcome.reports)
            shares = sum(_shares(report) for report in outcome.reports)
            counts = (len(outcome.orders), kinds["rejected"], kinds["fill"], shares)
            rows.append((name, *counts, outcome.cash, outcome.pnl))
        return Table.of(("strategy", "orders", "rejected", "fills", "shares", "cash", "pnl"), rows)

    @cached_property
    def holdings(self) -> Table:
        rows = [
            (name, it.symbol, it.position, it.mark / DOLLAR, it.cash / DOLLAR, it.pnl / DOLLAR)
            for name, outcome in self._outcomes.items()
            for it in outcome.holdings
        ]
        return Table.of(("strategy", "symbol", "position", "mark", "cash", "pnl"), rows)

    @cached_property
    def orders(self) -> Table:
        rows = [(name, *row) for name, outcome in self._outcomes.items() for row in outcome.orders]
        return Table.of(("strategy", *_ORDER_COLUMNS), sorted(rows, key=lambda row: row[1]))

    @cached_property
    def reports(self) -> Table:
        return self._report_table(Report.__struct_fields__, self._in_order())

    @cached_property
    def fills(self) -> Table:
        """A broken trade has a second row, with a negative `qty`, so that sums stay right."""
        fills = [(name, report) for name, report in self._in_order() if _shares(report)]
        table = self._report_table(_FILL_COLUMNS, fills)
        table["qty"] = [_shares(report) for _, report in fills]
        return table

    def _in_order(self) -> list[tuple[str, Report]]:
        reports = [(name, each) for name, it in self._outcomes.items() for each in it.reports]
        return sorted(reports, key=lambda row: row[1].time_ns)

    def _report_table(self, names: Sequence[str], reports: list[tuple[str, Report]]) -> Table:
        rows = [(owner, *[getattr(report, name) for name in names]) for owner, report in reports]
        return Table.of(("strategy", *names), rows)

    # The market's tables

    @cached_property
    def trades(self) -> Table:
        return self._feed_table("trades")

    @cached_property
    def trade_breaks(self) -> Table:
        return self._feed_table("trade_breaks")

    @cached_property
    def quotes(self) -> Table:
        return self._feed_table("quotes")

    @cached_property
    def depth(self) -> Table:
        return self._feed_table("depth")

    @cached_property
    def auction_information(self) -> Table:
        return self._feed_table("auction_information")

    @cached_property
    def official_prices(self) -> Table:
        return self._feed_table("official_prices")

    @cached_property
    def statuses(self) -> Table:
        return self._tape.statuses()

    @cached_property
    def auctions(self) -> Table:
        """Those that matched."""
        return self._tape.auctions()

    def _feed_table(self, name: str) -> Table:
        try:
            return self._tape.table(name)
        except BadInput as error:
            raise Unavailable(f"{name}: {error}") from None

    # In words

    def explain(
        self,
        symbol: str | None = None,
        auction: str | None = None,
        *,
        at: units.Moment | None = None,
        order: str | None = None,
        rows: int = 10,
        svg: str | os.PathLike[str] | None = None,
    ) -> str:
        """Why the auctions had their prices, as `crossbook explain` tells it."""
        with argument("explain"):
            if self._cases is None:
                raise BadInput("the feeds do not show an auction's orders; use `crossbook explain`")
            kind = None if auction is None else values.parse_choice(Auction, auction)
            second = None if at is None else units.read_moment_on(str(self.date), at) // SECOND
            if values.parse_integer(rows) < 1:
                raise BadInput("rows must be 1 or more")
            cases = [
                case
                for case in self._cases
                if symbol in (None, case.last.symbol)
                and kind in (None, case.last.auction)
                and (second is None or case.first_at // SECOND <= second <= case.last.at // SECOND)
                and (order is None or _parts_of(order, case))
            ]
            if not cases:
                named = "; ".join(title(case.last) for case in self._cases[:_AUCTIONS_NAMED])
                more = "; ..." if len(self._cases) > _AUCTIONS_NAMED else ""
                raise BadInput(f"the run had no such auction. It had: {named or 'none'}{more}")
            if svg is not None:
                if len(cases) > 1:
                    raise BadInput(f"svg draws one auction of these {len(cases):,}; choose one")
                write_svg(Findings(cases), Path(svg))
        text = "\n".join(tell(Findings(cases), rows)).replace("--order ID", "order=ID")
        verdicts = [
            f"Order {printable(part.id)} had {part.filled:,} of {part.shares:,} shares filled in "
            f"the {title(case.last)}: {why_filled(part, case.last.workings)}.\n\n"
            for case in cases
            for part in _parts_of(order, case)
        ]
        return Text("".join(verdicts) + text)

    def summary(self) -> str:
        parts = [
            printable(part) if isinstance(part, str) else as_text(part, _ROWS_IN_A_SUMMARY)
            for part in self._summary_parts()
        ]
        return Text("\n\n".join(parts))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return "".join(
            f"<p>{html.escape(part)}</p>"
            if isinstance(part, str)
            else as_html(part, _ROWS_IN_A_SUMMARY)
            for part in self._summary_parts()
        )

    def _summary_parts(self) -> Iterator[str | Table]:
        start, end = map(format_seconds, self._hours)
        yield f"{self.date:%A} {self.date}, {start} to {end}, {self._origin}"
        refusals = Counter(
            (name, report.kind, report.text)
            for name, report in self._in_order()
            if report.kind in ("rejected", "cancel_rejected")
        )
        refused: list[Any] = [(*key, count) for key, count in refusals.most_common()]
        tables = (
            self.accounts,
            self.holdings,
            Table.of(("strategy", "report", "why", "times"), refused),
        )
        yield from (table for table in (*tables, self.auctions) if table.row_count)
        yield from (f"Warning: {warning}" for warning in self.warnings)


def warned_of(result: Result) -> Result:
    """For a `run` to return. Its warnings point at the line that called it."""
    for warning in result.warnings:
        warnings.warn(warning, stacklevel=3)
    return result


def _parts_of(order: str | None, case: Case) -> list[Participant]:
    return [part for part in case.last.workings.participants if part.id == order]


def _shares(report: Report) -> int:
    return report.qty if report.kind == "fill" else -report.qty if report.kind == "bust" else 0
