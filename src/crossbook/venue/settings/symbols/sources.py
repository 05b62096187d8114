"""Who publishes lists: how to know each one's, what it has that cannot be listed, and how it
writes suffixes. The feeds use Nasdaq Integrated symbology."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Final

Spellings = tuple[tuple[str, str], ...]  # a whole symbol's pattern, and what it becomes

SEC_SUFFIXES: Final[Spellings] = (
    (r"([A-Z]+)-P([A-Z]?)", r"\1-\2"),
    (r"([A-Z]+)-(?:WT|WS)([A-Z]?)", r"\1+\2"),
    (r"([A-Z]+)-UN?", r"\1="),
    (r"([A-Z]+)-RI", r"\1^"),
    (r"([A-Z]+)-WI", r"\1#"),
    (r"([A-Z]+)-([A-Z])", r"\1.\2"),
)
ACT_AND_CQS_SUFFIXES: Final[Spellings] = (
    (r"([A-Z]+)[$p]([A-Z]?)", r"\1-\2"),
    (r"([A-Z]+)\.WS?(?:\.([A-Z]))?", r"\1+\2"),
    (r"([A-Z]+)\.U", r"\1="),
    (r"([A-Z]+)(?:\.R|r)", r"\1^"),
    (r"([A-Z]+)w", r"\1#"),
)
SCREENER_SUFFIXES: Final[Spellings] = (
    (r"([A-Z]+)\^([A-Z]?)", r"\1-\2"),
    (r"([A-Z]+)/WS(?:/([A-Z]))?", r"\1+\2"),
    (r"([A-Z]+)/U", r"\1="),
    (r"([A-Z]+)/([A-Z])", r"\1.\2"),
)
SHARE_CLASSES: Final[Spellings] = ((r"([A-Z]+)[-/ ]([A-Z])", r"\1.\2"),)

FUND_HEADING: Final = re.compile(r"weight|marketvalue|sharesheld|of(net)?assets|offunds?$")


@dataclass(frozen=True)
class Source:
    """A list of the user's own has none of these excuses, so there each is an error."""

    long_symbols: bool = False
    repeats: bool = False
    blanks: bool = False  # rows with no symbol
    other_assets: bool = False  # cash, futures and foreign shares
    has_footer: bool = False
    suffixes: Spellings = ()

    def respelled(self, symbol: str) -> str:
        if not (symbol.isalpha() and symbol.isupper()):
            for pattern, replacement in self.suffixes:
                if match := re.fullmatch(pattern, symbol):
                    return match.expand(replacement)
        return symbol


def source_of(keys: Collection[str], symbol_key: str) -> Source:
    """`keys` are the headings in lower case, with only their letters and digits."""
    if symbol_key in ("actsymbol", "cqssymbol"):
        return Source(long_symbols=True, suffixes=ACT_AND_CQS_SUFFIXES)
    if symbol_key == "symbolininetsymbology" or "isenabled" in keys or "issuer" in keys:
        return Source(long_symbols=True)
    if symbol_key == "nasdaqsymbol" or "testissue" in keys:
        return Source(long_symbols=True, has_footer=True)
    if symbol_key == "symbol" and {"lastsale", "marketcap"} <= set(keys):
        return Source(long_symbols=True, suffixes=SCREENER_SUFFIXES)
    if symbol_key == "ticker" and ("cikstr" in keys or {"cik", "exchange"} <= set(keys)):
        return Source(long_symbols=True, repeats=True, blanks=True, suffixes=SEC_SUFFIXES)
    if "assetclass" in keys or ("ticker" in symbol_key and any(map(FUND_HEADING.search, keys))):
        return Source(
            long_symbols=True, repeats=True, blanks=True, other_assets=True, suffixes=SHARE_CLASSES
        )
    return Source()
