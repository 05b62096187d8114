"""Opens a symbol list, and tells JSON from delimited text by its content."""

import re
from pathlib import Path
from typing import Final

from crossbook.engine.commands.operator import ListSymbol
from crossbook.inputs.errors import BadInput
from crossbook.inputs.textfile import split_lines
from crossbook.venue.settings.symbols.delimited import read_delimited
from crossbook.venue.settings.symbols.json_list import read_json
from crossbook.venue.settings.symbols.listings import SymbolList

MAX_BYTES: Final = 64 << 20
# A bracket alone is not enough: a title may begin with one. JSON under a comment or a code fence
# is still known for JSON, so that its error says so.
JSON_START: Final = re.compile(r'\s*((//|```).*\n\s*)?(\[\s*[{"]|\{\s*")')


def read_symbols(path: Path) -> list[ListSymbol]:
    return read_symbol_list(path).symbols


def read_symbol_list(path: Path) -> SymbolList:
    """The symbols, and a sentence for each thing that was passed over. Raises BadInput."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise BadInput(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > MAX_BYTES:
        raise BadInput(f"{path}: a symbol list is at most {MAX_BYTES >> 20} MiB")
    lines = list(split_lines(data, str(path), MAX_BYTES))  # JSON comes as one long line
    text = "\n".join(lines)
    if JSON_START.match(text):
        return read_json(text, path)
    return read_delimited(lines, path, ended=data.rstrip(b"\0\x1a").endswith((b"\n", b"\r")))
