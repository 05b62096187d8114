"""Turns rows into listings, and keeps account of what is passed over."""

import re
from dataclasses import dataclass
from typing import Any, Final

from crossbook.engine.commands.operator import ListSymbol
from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.values import shown
from crossbook.venue.settings.symbols.cells import COLUMNS, parse_flag
from crossbook.venue.settings.symbols.columns import Layout

MAX_SYMBOL_LENGTH: Final = 8
MOST_ROWS_NAMED: Final = 5
MOST_COLUMNS_NAMED: Final = 30
BLANK: Final = re.compile(r"[-\u2013\u2014]*|n/a", re.IGNORECASE)
NOT_SHARES: Final = re.compile(
    r"cash|money market|currenc|\bfx\b|future|forward|swap|option|derivative", re.IGNORECASE
)
CASH_TICKER: Final = re.compile(r"\$\w+|CASH[\W_].*|.*[\W_]CASH", re.IGNORECASE)
TICKER: Final = re.compile(r"[\w.&/$#*+=^~!%@:-]+", re.ASCII)
FOREIGN_TICKER: Final = re.compile(r"[\w.]+ \w+", re.ASCII)  # as in "NDA FI"


@dataclass(frozen=True)
class SymbolList:
    symbols: list[ListSymbol]
    notes: tuple[str, ...]  # a sentence for each thing that was passed over or respelled


class Listings:
    def __init__(self, layout: Layout) -> None:
        self._source = layout.source
        self._symbols: dict[str, ListSymbol] = {}
        self._passed_over: dict[str, list[str]] = {}  # rows, by the reason
        self._respelled: list[str] = []
        self._notes: list[str] = []
        if unread := [shown(each) for each in layout.unread()]:
            columns = "column" if len(unread) == 1 else "columns"
            self.note(f"Passed over the {columns} {_some(unread, MOST_COLUMNS_NAMED)}.")

    def note(self, sentence: str) -> None:
        self._notes.append(sentence)

    def pass_over(self, place: str, cell: str, reason: str) -> None:
        """`reason` follows "1 row" or "2 rows"."""
        row = f"{shown(cell)} ({place})" if cell else place
        self._passed_over.setdefault(reason, []).append(row)

    def add(self, place: str, cells: dict[str, str]) -> None:
        """`cells` has one row's text, by the names of the layout's columns."""
        written = cells.get("symbol", "")
        symbol = self._source.respelled(written)
        if reason := self._excuse(symbol, cells):
            self.pass_over(place, written, reason)
            return
        listing = parse_listing(cells | {"symbol": symbol})
        if self._symbols.setdefault(listing.symbol, listing) is not listing:
            if not self._source.repeats:
                raise BadInput(f"symbol: {listing.symbol} is in the list twice")
            self.pass_over(place, written, "with a symbol that came before")
        elif symbol != written:
            self._respelled.append(f"{shown(written)} as {symbol}")

    def _excuse(self, symbol: str, cells: dict[str, str]) -> str | None:
        source = self._source
        if cells.get("enabled"):
            with within("isEnabled"):
                if not parse_flag(cells["enabled"]):
                    return "not enabled for trading"
        if source.other_assets:
            if NOT_SHARES.search(cells.get("asset", "")) or CASH_TICKER.fullmatch(symbol):
                return "of cash or derivatives"
            if FOREIGN_TICKER.fullmatch(symbol):
                return "with a space in the symbol"
        if source.blanks and BLANK.fullmatch(symbol):
            return "with no symbol"
        if source.long_symbols and len(symbol) > MAX_SYMBOL_LENGTH and TICKER.fullmatch(symbol):
            return f"with a symbol of over {MAX_SYMBOL_LENGTH} characters"
        return None

    def finish(self) -> SymbolList:
        notes = list(self._notes)
        for reason, rows in self._passed_over.items():
            count = "1 row" if len(rows) == 1 else f"{len(rows):,} rows"
            if not self._symbols:
                raise BadInput(f"it has no symbol to list, but {count} {reason}")
            notes.append(f"Passed over {count} {reason}: {_some(rows, MOST_ROWS_NAMED)}.")
        if self._respelled:
            examples = _some(self._respelled, MOST_ROWS_NAMED)
            notes.append(f"Wrote suffixes as the feeds do: {examples}.")
        return SymbolList(list(self._symbols.values()), tuple(notes))


def parse_listing(cells: dict[str, str]) -> ListSymbol:
    fields: dict[str, Any] = {}
    for column, cell in cells.items():
        if cell and column in COLUMNS:
            try:
                fields[column] = COLUMNS[column](cell)
            except BadInput as error:
                raise error.within(column) from None
    if "symbol" not in fields:
        raise BadInput("symbol: it is empty")
    return ListSymbol(**fields)


def _some(names: list[str], most: int) -> str:
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
