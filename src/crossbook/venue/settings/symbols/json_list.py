"""A symbol list in JSON, as IEX and the SEC publish theirs."""

import json
from pathlib import Path
from typing import Any

from crossbook.inputs.errors import BadInput, within
from crossbook.inputs.values import shown
from crossbook.venue.settings.symbols.columns import layout_of
from crossbook.venue.settings.symbols.listings import Listings, SymbolList


def read_json(text: str, path: Path) -> SymbolList:
    try:
        # Numbers stay text, so that a price is exact.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it is cut short" if cut else error.msg.removesuffix(" at").lower()
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise BadInput(f"{place}: not valid JSON: {cause}") from None
    except RecursionError:
        raise BadInput(f"{path}: not a symbol list: it is nested too deeply") from None
    with within(path):
        entries = _entries(document)
        layout = layout_of(list(dict.fromkeys(key for entry in entries for key in entry)))
    keys = {column: layout.headings[place] for column, place in layout.places.items()}
    listings = Listings(layout)
    for number, entry in enumerate(entries, 1):
        try:
            cells = {column: _cell(key, entry.get(key)) for column, key in keys.items()}
            listings.add(f"entry {number}", cells)
        except BadInput as error:
            raise error.within(f"{path}, entry {number}") from None
    with within(path):
        return listings.finish()


def _entries(document: Any) -> list[dict[str, Any]]:
    """IEX gives an array of objects. The SEC numbers its objects, or gives fields and data."""
    if isinstance(document, dict) and {"fields", "data"} <= document.keys():
        return _named(document["fields"], document["data"])
    entries = list(document.values()) if isinstance(document, dict) else document
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict):
            raise BadInput(f"entry {number} is {shown(entry)}, not an object with a symbol")
    return entries


def _named(fields: Any, rows: Any) -> list[dict[str, Any]]:
    if not isinstance(fields, list) or not all(isinstance(each, str) for each in fields):
        raise BadInput("fields: expected a list of names")
    if not isinstance(rows, list) or not rows:
        raise BadInput("data: expected a list of rows")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(fields):
            raise BadInput(f"entry {number} is not a list of {len(fields)} values")
    return [dict(zip(fields, row, strict=True)) for row in rows]


def _cell(key: str, value: object) -> str:
    if isinstance(value, dict | list):
        raise BadInput(f"{shown(key)} holds {shown(value)}, not one value")
    return "" if value is None else str(value).strip()
