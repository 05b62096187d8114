"""The ways to spell a symbol. The symbol list and the feeds use Nasdaq's, and FIX also CMS's."""

import re
from typing import Final, final

from crossbook.engine.reasons import Reason
from crossbook.gateway.orders.rejects import BY_REASON, OrderReject

SYMBOL: Final = re.compile(r"[!-`{-~]{1,8}")

# From CMS suffixes to Nasdaq's
_SUFFIXES: Final = {
    "PR": "-", "WS": "+", "U": "=", "RT": "^", "WI": "#", "WD": "$", "CL": "*", "CV": "%",
    "TEST": "~", "EC": "!", "PP": "@",
}  # fmt: skip
_TO_CMS: Final = {mark: letters for letters, mark in _SUFFIXES.items()}
_ALSO_DOTTED: Final = ("EC", "PP")
_QUALIFIER: Final = re.compile("WS|RT|WI|WD|CL|CV|TEST|EC|PP")
# A kind with its series, a unit or a class, and then qualifiers. PRWI is PR and WI: no series W.
_COMBINED: Final = re.compile(
    f"(?:(PR|WS)([A-Z]??)|(U)|([A-Z]??))((?:{_QUALIFIER.pattern}){{0,7}})"
)
_PUNCTUATION: Final = re.compile("[^A-Z0-9]")
_MOST_SUGGESTED: Final = 3


def readings(root: str, suffix: str) -> tuple[str, str]:
    """What "XYZ AWI", or XYZ with the suffix AWI, may mean: XYZ.A# by the table, and XYZ.AWI.

    A symbol list may hold the second form. It is "" if the suffix has only one reading.
    """
    if not suffix:
        root, _, suffix = root.partition(" ")
    if not suffix:
        return root, ""
    if suffix in _SUFFIXES and suffix not in _ALSO_DOTTED:
        return root + _SUFFIXES[suffix], ""
    if suffix[:-1] == "PR" or suffix[:-1] == "WS":
        return root + _SUFFIXES[suffix[:-1]] + suffix[-1], ""
    dotted = f"{root}.{suffix}"
    parts = _COMBINED.fullmatch(suffix)
    if parts is None:
        return dotted, ""
    kind, series, unit, share_class, qualifiers = parts.groups("")
    start = f".{share_class}" if share_class else _SUFFIXES.get(kind or unit, "") + series
    symbol = root + start + "".join([_SUFFIXES[each] for each in _QUALIFIER.findall(qualifiers)])
    return symbol, "" if symbol == dotted else dotted


def _letters(text: str) -> str:
    return _PUNCTUATION.sub("", text.upper())


@final
class Symbols:
    """The day's symbols, in this partition and in the others."""

    def __init__(self, elsewhere: list[str]) -> None:
        self._known: set[str] = set()
        self._unindexed: list[str] = []  # most days need no suggestion, so the index waits
        self._by_letters: dict[str, list[str]] = {}
        for symbol in elsewhere:
            self.add(symbol)

    def add(self, symbol: str) -> None:
        if symbol not in self._known:
            self._known.add(symbol)
            self._unindexed.append(symbol)

    def has(self, symbol: str) -> bool:
        return symbol in self._known

    def unknown(self, symbol: str) -> OrderReject:
        """The reject for a symbol that is not listed. It names any that was probably meant."""
        reject = BY_REASON[Reason.UNKNOWN_SYMBOL]
        meant = self._resembling(symbol)
        if not meant:
            return reject
        return OrderReject(reject.reason, f"{reject.text}. Did you mean {' or '.join(meant)}?")

    def _resembling(self, symbol: str) -> list[str]:
        if symbol.upper() != symbol and self.has(symbol.upper()):
            return [symbol.upper()]
        while self._unindexed:
            self._index(self._unindexed.pop())
        found: set[str] = set()
        for spelling in _spellings(symbol):
            found.update(self._by_letters.get(spelling, []))
        found.discard(symbol)
        # Those whose marks were all sent come first.
        near = sorted([each for each in found if set(each) <= set(symbol)])
        return (near + sorted(found.difference(near)))[:_MOST_SUGGESTED]

    def _index(self, symbol: str) -> None:
        if SYMBOL.fullmatch(symbol) is not None:  # no order could name any other
            for spelling in _spellings(symbol):
                self._by_letters.setdefault(spelling, []).append(symbol)


def _spellings(symbol: str) -> set[str]:
    """Its letters in CMS's style and, unless a mark at the end would be lost, in Nasdaq's."""
    in_cms = _letters("".join([_TO_CMS.get(each, each) for each in symbol]))
    return {in_cms} if symbol[-1:] in _TO_CMS else {in_cms, _letters(symbol)}
