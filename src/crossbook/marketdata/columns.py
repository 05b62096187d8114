"""Gathers a capture's messages as columns, without making an object for any of them."""

import sys
from array import array
from typing import Any, Final, final

from librt.strings import BytesWriter, write_i64_le
from mypy_extensions import i64

from crossbook.marketdata.fields import LETTER, Fields, read_number
from crossbook.marketdata.messages import DEEP_PLUS_LAYOUTS, LAYOUTS, Origin
from crossbook.marketdata.receiver import Gap, NewSession, Update
from crossbook.marketdata.sinks import Sink
from crossbook.marketdata.tables import Columns, Tables

ENOUGH_ROWS: Final = 1 << 14  # so few stay in the processor's cache
LARGEST: Final = (1 << 63) - 1
USUAL_NUMBERS: Final = 1 << 61  # compiled, a comparison with LARGEST would make an object


@final
class Column:
    def __init__(self, name: str, is_text: bool) -> None:
        self.name = name
        self.is_text = is_text
        self._numbers = BytesWriter()
        self._texts: list[str] = []

    def add_number(self, number: i64) -> None:
        write_i64_le(self._numbers, number)

    def add_text(self, text: str) -> None:
        self._texts.append(text)

    def take(self) -> object:
        if self.is_text:
            texts, self._texts = self._texts, []
            return texts
        numbers = array("q", self._numbers.getvalue())
        self._numbers.truncate(0)
        if sys.byteorder == "big":
            numbers.byteswap()
        return numbers


@final
class Table:
    """The update's own fields, and then those of its origin."""

    def __init__(self, names: list[str], texts: list[int]) -> None:
        self._fields = [Column(name, index in texts) for index, name in enumerate(names)]
        self._protocol = Column("protocol", False)
        self._channel = Column("channel", False)
        self._session = Column("session", False)

    def read(self, fields: Fields, block: bytes, at: i64, origin: Origin, sequence: i64) -> None:
        forms, offsets, columns = fields.forms, fields.offsets, self._fields
        for index in range(len(forms)):
            form, start = forms[index], at + offsets[index]
            if form < LETTER:
                columns[index].add_number(read_number(form, block, start))
            else:
                columns[index].add_text(fields.texts.read(form, block, start))
        columns[-1].add_number(sequence)
        self._add_origin(origin)

    def add(self, update: Update) -> None:
        values = [getattr(update, column.name) for column in self._fields]
        if values and values[-1] > LARGEST:
            raise OverflowError(f"the sequence number {values[-1]} is too large for a column")
        for column, value in zip(self._fields, values, strict=True):
            if column.is_text:
                column.add_text(value)
            else:
                column.add_number(value)
        self._add_origin(update.origin)

    def _add_origin(self, origin: Origin) -> None:
        self._protocol.add_number(origin.protocol)
        self._channel.add_number(origin.channel)
        self._session.add_number(origin.session)

    def take(self) -> Columns:
        columns = [*self._fields, self._protocol, self._channel, self._session]
        return Columns({column.name: column.take() for column in columns})


@final
class ColumnSink(Sink):
    """Raises OverflowError for a sequence number that 64 bits cannot hold."""

    def __init__(self) -> None:
        self._rows: i64 = 0
        self._tables: dict[Any, Table] = {
            NewSession: Table([], []),
            Gap: Table(["first", "last"], []),
        }
        for layout in (LAYOUTS | DEEP_PLUS_LAYOUTS).values():
            texts = [index for index, _ in layout.texts]
            self._tables[layout.kind] = Table([*layout.names, "sequence"], texts)

    def read(self, fields: Fields, block: bytes, at: i64, origin: Origin, sequence: int) -> None:
        if fields.is_plain and sequence < USUAL_NUMBERS:
            self._tables[fields.kind].read(fields, block, at, origin, sequence)
            self._rows += 1
        else:
            self.add([fields.message(block, at, origin, sequence)])

    def add(self, updates: list[Update]) -> None:
        for update in updates:
            self._tables[type(update)].add(update)
            self._rows += 1

    def has_enough(self) -> bool:
        return self._rows >= ENOUGH_ROWS

    def take_tables(self) -> Tables:
        self._rows = 0
        return {kind: table.take() for kind, table in self._tables.items()}
