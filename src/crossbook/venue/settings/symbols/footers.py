"""Tells totals and footers from listings. A doubtful row is neither, and so gets its error."""

import re
from dataclasses import dataclass
from typing import Final

NO_FOOTER: Final = 'It lacks the "File Creation Time" footer of a whole list; is it cut short?'
TOTAL: Final = re.compile(r"(grand |sub[- ]?)?totals?([ :(].*)?|\w+ total:?", re.IGNORECASE)
# In this letter case only, since NOTE, SUM and COUNT could be symbols.
OTHER_TOTAL: Final = re.compile(r"(Sum|Count|Average):?")
FOOTER_START: Final = re.compile(
    r"(?i:file creation time|disclaimers?\b|copyright\b|(sources?|notes?) ?:)"
    r"|(Sources?|Notes?|End)$|(As of|Data as of|Generated|Exported|Downloaded)\b|[*©]"
)
WORD: Final = re.compile(r"[^\W\d_]{2}")
SYMBOL: Final = re.compile(r"[!-~]{1,8}")
# What a missing quote would leave inside a cell
SWALLOWED_ROW: Final = re.compile(r'^"?[A-Z][A-Z.]{0,7}"?[,;|\t]', re.MULTILINE)


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    after_gap: bool  # a blank row comes before it
    broken: bool  # a cell runs over several lines
    ended: bool  # by a line break

    @property
    def first(self) -> str:
        return next(filter(None, self.cells))

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def is_total(row: Row, symbol_place: int) -> bool:
    """The label is where the symbol would be, or else the row has no symbol."""
    label = row.cell(symbol_place)
    if not WORD.search(label) and not label.isalpha():
        label = row.first
    total = TOTAL.fullmatch(label)
    if row.broken or not (total or OTHER_TOTAL.fullmatch(label)):
        return False
    # With a name or a sector beside it, TOTAL is a company.
    only_figures = sum(bool(WORD.search(cell)) for cell in row.cells) == 1
    return only_figures or (label.lower().rstrip(":") == "total" and not label.isupper())


def footer_start(rows: list[Row], symbol_place: int, width: int) -> int:
    """The index of the footer's first row, or the number of rows. No listing comes after it."""
    start = len(rows)
    for index in reversed(range(len(rows))):
        row = rows[index]
        if _is_prose(row, symbol_place, width):
            start = index
        elif _has_symbol(row, symbol_place) and not is_total(row, symbol_place):
            break
    return start


def _has_symbol(row: Row, symbol_place: int) -> bool:
    return row.broken or bool(SYMBOL.fullmatch(row.cell(symbol_place)))


def _is_prose(row: Row, symbol_place: int, width: int) -> bool:
    text, filled = row.first, sum(map(bool, row.cells))
    if row.broken and any(map(SWALLOWED_ROW.search, row.cells)):
        return False
    if symbol_place and SYMBOL.fullmatch(symbol := row.cell(symbol_place)) and symbol.isupper():
        return False
    if FOOTER_START.match(text):
        return True
    words = len(text.split())
    if words < 2 or (words == 2 and text.isupper()) or is_total(row, symbol_place):
        return False
    if row.after_gap and (filled < width or words > 3):
        return True
    # Where the name comes before the symbol, a row that is cut short looks like a remark.
    if row.broken or (symbol_place and not row.ended):
        return False
    return filled == 1 or (not symbol_place and words > 3 and len(row.cells) != width)
