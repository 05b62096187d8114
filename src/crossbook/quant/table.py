"""A result's tables. They are plain dictionaries of lists, which is what data frames take."""

import html
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from importlib import import_module
from typing import Any, Final

from crossbook.inputs.calendar import NEW_YORK
from crossbook.scenario.wording import printable
from crossbook.tools.columns import columns

_ROWS_SHOWN: Final = 10
_NAMES: Final = {
    datetime: "time scheduled",
    float: "price bid ask average_price mark cash pnl reference_price indicative_price "
    "book_clearing_price collar_reference_price lower_collar upper_collar",
    int: "time_ns seed qty size bid_size ask_size filled leaves position trade_id paired_shares "
    "imbalance_shares extension orders rejected fills shares",
    bool: "last cross odd_lot short_sale_test",
    str: "strategy history id symbol side tif status kind reason text liquidity auction venue "
    "imbalance_side",
}
_TYPES: Final = {name: kind for kind, names in _NAMES.items() for name in names.split()}


class Table(dict[str, list[Any]]):
    """Columns by name. As with any dictionary, `len` counts those; `row_count` counts the rows."""

    @classmethod
    def of(cls, names: Sequence[str], rows: Iterable[Sequence[Any]]) -> "Table":
        found = [list(column) for column in zip(*rows, strict=True)]
        return cls(zip(names, found or [[] for _ in names], strict=True))

    @property
    def row_count(self) -> int:
        return len(next(iter(self.values()), ()))

    def rows(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self, row, strict=True)) for row in zip(*self.values(), strict=True))

    # A list has no type. So a column that is empty, or all None, gets its type only from these.

    def to_pandas(self) -> Any:
        pandas = import_module("pandas")
        types = {datetime: f"datetime64[us, {NEW_YORK}]", str: "string"}
        return pandas.DataFrame(
            {
                name: pandas.Series(cells, dtype=types.get(kind, kind))
                for name, cells, kind in self._typed()
            }
        )

    def to_polars(self) -> Any:
        polars = import_module("polars")
        types = {datetime: polars.Datetime("us", str(NEW_YORK))}
        return polars.DataFrame(
            [
                polars.Series(name, cells, dtype=types.get(kind, kind))
                for name, cells, kind in self._typed()
            ]
        )

    def to_arrow(self) -> Any:
        arrow = import_module("pyarrow")
        types = {
            datetime: arrow.timestamp("us", str(NEW_YORK)), float: arrow.float64(),
            int: arrow.int64(), bool: arrow.bool_(), str: arrow.string(),
        }  # fmt: skip
        return arrow.table(
            {name: arrow.array(cells, types.get(kind)) for name, cells, kind in self._typed()}
        )

    def _typed(self) -> Iterator[tuple[str, list[Any], Any]]:
        """A column's type is None where it is unknown, or is not that of the user's own values."""
        for name, cells in self.items():
            kind = _TYPES.get(name)
            fits = all(type(cell) is kind or (cell is None and kind is not int) for cell in cells)
            yield name, cells, kind if fits else None

    def __repr__(self) -> str:
        return as_text(self, _ROWS_SHOWN) if self.row_count else f"No rows: {', '.join(self)}"

    def _repr_html_(self) -> str:
        return as_html(self, _ROWS_SHOWN)


def as_text(table: Table, most: int) -> str:
    cells = _cells(table, most)
    is_number = [
        any(type(value) in (int, float) for value in table[name][:most]) for name in cells[0]
    ]
    lines = columns(cells, "".join(">" if number else "<" for number in is_number))
    return "\n".join(lines + _remainder(table, most))


def as_html(table: Table, most: int) -> str:
    heading, *rows = _cells(table, most)
    lines = [_html_row("th", heading), *[_html_row("td", row) for row in rows]]
    more = "".join(f"<p>{line}</p>" for line in _remainder(table, most))
    return f"<table>{''.join(lines)}</table>{more}"


def _html_row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"


def _remainder(table: Table, most: int) -> list[str]:
    return [f"and {table.row_count - most:,} more rows"] if table.row_count > most else []


def _cells(table: Table, most: int) -> list[list[str]]:
    names = [name for name in table if name != "time_ns"]
    rows = zip(*[table[name][:most] for name in names], strict=True)
    return [names, *[[_cell(value) for value in row] for row in rows]]


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value:%H:%M:%S.%f}" if value.microsecond else f"{value:%H:%M:%S}"
    if isinstance(value, float):
        whole, _, fraction = f"{value:,.4f}".partition(".")
        return f"{whole}.{fraction.rstrip('0'):0<2}" if fraction else whole
    if type(value) is int:
        return f"{value:,}"
    return "-" if value is None else printable(str(value))
