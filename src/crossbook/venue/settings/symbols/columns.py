"""What a list's headings mean."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass
from typing import Final

from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown
from crossbook.venue.settings.symbols.cells import COLUMNS
from crossbook.venue.settings.symbols.sources import Source, source_of

# If a list has several headings for one column, the first here is read.
HEADINGS: Final = {
    "symbol": (
        "nasdaqsymbol", "symbolininetsymbology", "symbol", "ticker", "tickersymbol",
        "holdingticker", "stockticker", "stocksymbol", "actsymbol", "cqssymbol",
    ),
    "listed": ("listed", "islisted", "listedhere"),
    "previous_close": (
        "previousclose", "adjustedpreviousofficialclosingprice", "previousofficialclosingprice",
        "previousclosingprice", "previouscloseprice", "previouscloseusd", "prevclose",
        "priorclose", "lastclose", "closingprice", "close",
    ),
    "luld_tier": ("luldtier", "luldtierindicator", "luld"),
    "round_lot": ("roundlot", "roundlotsize", "lotsize"),
    # These only say whether a row is to be listed.
    "enabled": ("isenabled",),
    "asset": ("assetclass", "securitytype"),
}  # fmt: skip
FOR_PEOPLE: Final = re.compile(r"(\w+_)?name|company|description|(note|remark|comment)s?")
# "Delisted", "Previous open" and "Previous close date" look like typos, but are not.
SOMETHING_ELSE: Final = re.compile(r"\w\wlisted|listed\w\w|(date|time|open|high|low)$")
LIKELY_TYPO: Final = 0.8  # difflib's ratio
MAX_COLUMNS: Final = 1_000


@dataclass(frozen=True)
class Layout:
    headings: list[str]
    places: dict[str, int]  # of the columns that are read
    source: Source
    own: bool  # it has this exchange's own headings

    def unread(self) -> list[str]:
        read = set(self.places.values())
        return [each for place, each in enumerate(self.headings) if each and place not in read]


def key_of(heading: str) -> str:
    return re.sub(r"[\W_]+", "", re.sub(r"\[\d+\]", "", heading).lower())  # [1] is a footnote


def name_of(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.strip().lower())


def are_own(headings: list[str]) -> bool:
    """All five columns, or some of them with nothing else but names and notes."""
    names = {name_of(each) for each in headings if each}
    others = names - set(COLUMNS)
    complete = len(names) - len(others) == len(COLUMNS)
    return "symbol" in names and (complete or all(map(FOR_PEOPLE.fullmatch, others)))


def layout_of(headings: list[str]) -> Layout:
    if are_own(headings):
        names = [name_of(each) for each in headings]
        _refuse_repeats([name for name in names if name])
        places = {name: place for place, name in enumerate(names) if name in COLUMNS}
        return Layout(headings, places, Source(), own=True)
    if len(headings) > MAX_COLUMNS:
        raise BadInput(f"it has over {MAX_COLUMNS:,} columns")
    keys = [key_of(each) for each in headings]
    places = {}
    for column, spellings in HEADINGS.items():
        if key := next((each for each in spellings if each in keys), None):
            _refuse_repeats([each for each in keys if each == key])
            places[column] = keys.index(key)
    # Beside a symbol's own column, a similar heading is another symbology.
    refuse_typos(headings, [each for each in COLUMNS if each != "symbol" or each not in places])
    if "symbol" not in places:
        raise BadInput("no column is called symbol or ticker")
    source = source_of(keys, keys[places["symbol"]])
    if not source.other_assets:
        places.pop("asset", None)
    return Layout(headings, dict(sorted(places.items(), key=lambda each: each[1])), source, False)


def refuse_typos(headings: list[str], columns: list[str]) -> None:
    for heading in headings:
        key = key_of(heading[:80])
        if any(key in spellings for spellings in HEADINGS.values()):
            continue
        for column in columns:
            if _is_typo(key, column):
                raise BadInput(f'unknown column {shown(heading)}; did you mean "{column}"?')


def _is_typo(key: str, column: str) -> bool:
    if key in column.split("_"):  # "tier" may well be meant, but may be another kind of tier
        return True
    if SOMETHING_ELSE.search(key):
        return False
    spellings = [each for each in HEADINGS[column] if len(each) >= len("listed")]
    return bool(difflib.get_close_matches(key, spellings, 1, LIKELY_TYPO))


def _refuse_repeats(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise BadInput(f"the column {name if name.isidentifier() else shown(name)} comes twice")
