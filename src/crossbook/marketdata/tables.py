"""Updates as columns, which pandas, polars and pyarrow take without reading them cell by cell."""

from importlib import import_module
from typing import Any


class Columns(dict[str, Any]):
    """By name. Numbers are in an `array("q")`, and texts in a list."""

    @property
    def row_count(self) -> int:
        return len(next(iter(self.values()), ()))

    def to_pandas(self) -> Any:
        pandas, numpy = import_module("pandas"), import_module("numpy")

        def column(cells: Any) -> Any:
            if isinstance(cells, list):
                return pandas.array(cells, dtype="string")
            return numpy.asarray(cells)

        return pandas.DataFrame({name: column(cells) for name, cells in self.items()})

    def to_polars(self) -> Any:
        polars = import_module("polars")
        try:
            numbers = import_module("numpy").array
        except ImportError:  # polars does not need it, but takes its arrays whole
            numbers = list

        def column(name: str, cells: Any) -> Any:
            if isinstance(cells, list):
                return polars.Series(name, cells, polars.String)
            return polars.Series(name, numbers(cells), polars.Int64)

        return polars.DataFrame([column(name, cells) for name, cells in self.items()])

    def to_arrow(self) -> Any:
        arrow = import_module("pyarrow")

        def column(cells: Any) -> Any:
            if isinstance(cells, list):
                return arrow.array(cells, arrow.string())
            buffers = [None, arrow.py_buffer(cells.tobytes())]
            return arrow.Array.from_buffers(arrow.int64(), len(cells), buffers)

        return arrow.table({name: column(cells) for name, cells in self.items()})

    def __repr__(self) -> str:
        return f"<{self.row_count:,} rows of {', '.join(self)}>"


Tables = dict[type, Columns]  # by the class of the update
