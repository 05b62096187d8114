"""A symbol list in rows and columns, with whatever stands above and below them."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Final

from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.values import shown
from crossbook.venue.settings.symbols import columns
from crossbook.venue.settings.symbols.cells import COLUMNS
from crossbook.venue.settings.symbols.footers import NO_FOOTER, Row, footer_start, is_total
from crossbook.venue.settings.symbols.listings import Listings, SymbolList

DELIMITERS: Final = ",;\t|"
# "#N/A" and its kin are a spreadsheet's errors, which must not pass for comments.
COMMENT: Final = re.compile(r"#(?![A-Z/0]+[!?]?$)")
MOST_TITLES: Final = 20  # how far to look for a misspelt header
BROKEN: Final = "a quoted cell runs over several lines; is a closing quote missing?"


def read_delimited(lines: list[str], path: Path, ended: bool) -> SymbolList:
    """`ended` says whether the last line has its line break."""
    table = _Table(lines, path, ended)
    if table.layout.own and not table.ends_with_a_total:
        # If every row is a valid listing, every row is listed, whatever its symbol looks like.
        with suppress(BadInput):
            return table.read(literally=True)
    return table.read(literally=False)


class _Table:
    def __init__(self, lines: list[str], path: Path, ended: bool) -> None:
        self._path = path
        start, delimiter = _find_header(lines, path)
        self._titles = [
            (number, title)
            for number, line in enumerate(lines[:start], 1)
            if (title := line.strip().strip(f'{DELIMITERS}" ')) and not re.match("#|sep=?$", title)
        ]
        header, *self._rows = _rows(lines, start, delimiter, ended, path)
        with within(f"{path}, line {header.line}"):
            if header.broken:
                raise BadInput(BROKEN)
            self.layout = columns.layout_of(header.cells)
        self._names = [columns.name_of(each) for each in header.cells]
        self._symbol_place = self.layout.places["symbol"]
        # People leave out the names and notes at a row's end. A download never does.
        named = [place for place, name in enumerate(self._names) if name]
        self._needed = sorted(self.layout.places.values()) if self.layout.own else named

    @property
    def ends_with_a_total(self) -> bool:
        """Such as "Total". A row that is labelled like a ticker, as "SUM" is, stays a symbol."""
        if len(self._rows) < 2 or not is_total(self._rows[-1], self._symbol_place):
            return False
        return self._rows[-1].cell(self._symbol_place).lower().rstrip(":") in ("total", "totals")

    def read(self, literally: bool) -> SymbolList:
        rows, place = self._rows, self._symbol_place
        listings = Listings(self.layout)
        if self._titles:
            listings.note(_lines_note("title", *self._titles[0], self._titles[-1][0]))
        end = len(rows) if literally else footer_start(rows, place, len(self._names))
        if end == 0:  # a footer needs something above it
            end = len(rows)
        if not self._names[0] and any(row.cells[0] for row in rows[:end]):
            listings.note("Passed over the first column, which has no heading.")
        for row in rows[:end]:
            try:
                self._take(row, listings, literally)
            except BadInput as error:
                raise error.within(f"{self._path}, line {row.line}") from None
        if end < len(rows):
            first = rows[end].line - sum(cell.count("\n") for cell in rows[end].cells)
            listings.note(_lines_note("footer", first, rows[end].first, rows[-1].line))
        elif self.layout.source.has_footer:
            listings.note(NO_FOOTER)
        with within(self._path):
            return listings.finish()

    def _take(self, row: Row, listings: Listings, literally: bool) -> None:
        if row.broken:  # it may have swallowed other symbols' rows
            raise BadInput(BROKEN)
        if self._is_header(row):  # files that were joined repeat it
            return
        if not literally and is_total(row, self._symbol_place):
            listings.pass_over(f"line {row.line}", row.first, "of totals")
            return
        for place, cell in enumerate(row.cells):
            # A first column with no heading numbers the rows.
            if cell and place and (place >= len(self._names) or not self._names[place]):
                raise BadInput(f"{shown(cell)} is in column {place + 1}, which has no heading")
        places = self.layout.places
        listings.add(f"line {row.line}", {name: row.cell(at) for name, at in places.items()})
        self._check_length(row)

    def _is_header(self, row: Row) -> bool:
        place = self._symbol_place
        if columns.name_of(row.cell(place)) != self._names[place]:
            return False
        return [columns.name_of(cell) for cell in row.cells] == self._names

    def _check_length(self, row: Row) -> None:
        if len(row.cells) <= self._needed[-1]:
            missing = next(place for place in self._needed if place >= len(row.cells))
            name = self._names[missing] if self.layout.own else shown(self.layout.headings[missing])
            raise BadInput(f"the row ends before {name}; leave an unused cell empty")
        last_is_symbol = self._symbol_place == len(row.cells) - 1
        if self.layout.source.has_footer and last_is_symbol and not row.ended:
            raise BadInput("the file stops in this row's symbol, with no footer; is it cut short?")


def _rows(lines: list[str], start: int, delimiter: str, ended: bool, path: Path) -> Iterator[Row]:
    """The header, and each later row that is neither blank nor a comment."""
    text = (f"{line}\n" for line in lines[start:])
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    after_gap, header = False, True
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            line, broken = start + reader.line_num, any("\n" in cell for cell in raw)
            if not any(cells):
                if broken:
                    raise csv.Error(BROKEN)
                after_gap = True
            elif header or broken or not COMMENT.match(cells[0]):
                yield Row(line, cells, after_gap, broken, ended or line < len(lines))
                after_gap = header = False
    except csv.Error as error:
        raise BadInput(f"{path}, line {start + reader.line_num}: {error}") from None


def _find_header(lines: list[str], path: Path) -> tuple[int, str]:
    """The header's index and its delimiter. A title such as "Ticker,SPY" has fewer cells."""
    found: list[tuple[int, int, str]] = []
    for index, line in enumerate(lines):
        lowered = line.lower()
        if "symbol" not in lowered and "ticker" not in lowered:
            continue
        delimiter, cells = _split(line)
        comment = line.lstrip().startswith("#")
        if not comment and columns.are_own(cells):
            return index, delimiter
        has_symbol = any(columns.key_of(cell) in columns.HEADINGS["symbol"] for cell in cells)
        if has_symbol and (not comment or cells[0] == "#"):  # that column numbers the rows
            found.append((-sum(map(bool, cells)), index, delimiter))
    if found:
        return min(found)[1:]
    for number, line in enumerate(lines[:MOST_TITLES], 1):
        with within(f"{path}, line {number}"):
            columns.refuse_typos(_split(line)[1][: columns.MAX_COLUMNS], ["symbol"])
    raise BadInput(f"{path}: no line is a header such as {','.join(COLUMNS)}")


def _split(line: str) -> tuple[str, list[str]]:
    delimiter = max(DELIMITERS, key=line.count)
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = []
    return delimiter, [cell.strip() for cell in cells]


def _lines_note(what: str, first: int, text: str, last: int) -> str:
    where = f"line {first}" if first == last else f"lines {first} to {last}"
    return f"Passed over the {what} {shown(text)} ({where})."
