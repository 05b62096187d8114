"""The symbol list: a CSV file, read as spreadsheets and people save it."""

import csv
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, Final

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.rules import HIGHEST_PRICE
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput, suggestion
from crossbook.inputs.textfile import read_lines

DELIMITERS: Final = ",;\t|"
FLAGS: Final = {
    **dict.fromkeys(("true", "yes", "y", "t", "1"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0"), False),
}
MAX_ROUND_LOT: Final = 1_000_000
FOR_PEOPLE: Final = re.compile(r"(\w+_)?name|company|description|(note|remark|comment)s?")


def _symbol(cell: str) -> str:
    symbol = values.parse_symbol(cell.upper() if cell.isascii() else cell)
    if re.search(r"""^[#=]|[,;|"']""", symbol):
        raise BadInput(f"{values.shown(cell)} is not a symbol")
    return symbol


def _flag(cell: str) -> bool:
    if cell.lower() not in FLAGS:
        raise BadInput(f"expected true or false, not {values.shown(cell)}")
    return FLAGS[cell.lower()]


def _price(cell: str) -> int:
    # A comma is a decimal mark, unless three digits follow it: those might be thousands.
    if re.fullmatch(r"\$? ?(\d+,(\d\d?|\d{4})|0,\d+)", cell):
        cell = cell.replace(",", ".")
    scientific = re.fullmatch(r"\d(\.\d+)?[eE][-+]?\d\d?", cell, re.ASCII)
    price = values.parse_price(Decimal(cell) if scientific else cell)
    if price < 0:
        raise BadInput(f"{values.shown(cell)} is below zero")
    if price > HIGHEST_PRICE:
        raise BadInput(f"{values.shown(cell)} is above {values.price_text(HIGHEST_PRICE)}")
    return price


def _whole(cell: str, lowest: int, highest: int) -> int:
    match = re.fullmatch(r"(\d{1,9})(?:[.,]00?)?", cell, re.ASCII)
    if not match or not lowest <= int(match[1]) <= highest:
        shown = values.shown(cell)
        raise BadInput(f"expected a whole number from {lowest} to {highest}, not {shown}")
    return int(match[1])


COLUMNS: Final[dict[str, Callable[[str], Any]]] = {
    "symbol": _symbol,
    "listed": _flag,
    "previous_close": _price,
    "luld_tier": lambda cell: 0 if cell.lower() == "none" else _whole(cell, 0, 2),
    "round_lot": lambda cell: _whole(cell, 1, MAX_ROUND_LOT),
}


def read_symbols(path: Path) -> list[ListSymbol]:
    lines = list(read_lines(path))
    start, delimiter = _find_header(lines, path)
    listings: dict[str, ListSymbol] = {}
    columns: list[str] = []
    rows = csv.reader((f"{x}\n" for x in lines[start:]), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in _significant(rows):
            names = [_column_name(cell) for cell in cells]
            if not columns:
                columns = _columns(names)
            elif names != columns:  # files that were joined repeat their header
                listing = _listing(columns, cells)
                if listings.setdefault(listing.symbol, listing) is not listing:
                    raise BadInput(f"symbol: {listing.symbol} is in the list twice")
    except (BadInput, csv.Error) as error:
        raise BadInput(f"{path}, line {start + rows.line_num}: {error}") from None
    return list(listings.values())


def _significant(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    for row in rows:
        if any("\n" in cell for cell in row):  # it may have swallowed other symbols' rows
            raise BadInput("a quoted cell runs over several lines; is a closing quote missing?")
        cells = [cell.strip() for cell in row]
        # "#N/A" and its kin are a spreadsheet's errors, which must not pass for comments.
        if any(cells) and not re.match(r"#(?![A-Z/0]+[!?]?$)", cells[0]):
            yield cells


def _column_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def _find_header(lines: list[str], path: Path) -> tuple[int, str]:
    """The header's index and its delimiter. Titles and notes may come before it."""
    for index, line in enumerate(lines):
        if line.lstrip().startswith("#"):
            continue
        delimiter = max(DELIMITERS, key=line.count)
        if "symbol" in [_column_name(cell.strip('" ')) for cell in line.split(delimiter)]:
            return index, delimiter
    raise BadInput(f"{path}: no line is a header such as {','.join(COLUMNS)}")


def _columns(names: list[str]) -> list[str]:
    """Other columns are passed over, unless they may be a missing one under another name."""
    complete = set(COLUMNS) <= set(names)
    for name in filter(None, names):
        if name not in COLUMNS and not complete and not FOR_PEOPLE.fullmatch(name):
            raise BadInput(f"unknown column {values.shown(name)}; {suggestion(name, COLUMNS)}")
        if names.count(name) > 1:
            raise BadInput(f"the column {name} comes twice")
    return names


def _listing(columns: list[str], cells: list[str]) -> ListSymbol:
    fields: dict[str, Any] = {}
    for index, cell in enumerate(cells):
        if not cell:
            continue
        if index >= len(columns) or not columns[index]:
            raise BadInput(f"{values.shown(cell)} is in column {index + 1}, which has no heading")
        if columns[index] not in COLUMNS:
            continue
        try:
            fields[columns[index]] = COLUMNS[columns[index]](cell)
        except BadInput as error:
            raise error.within(columns[index]) from None
    if "symbol" not in fields:
        raise BadInput("symbol: it is empty")
    if missing := [name for name in columns[len(cells) :] if name in COLUMNS]:
        raise BadInput(f"the row ends before {missing[0]}; leave an unused cell empty")
    return ListSymbol(**fields)
