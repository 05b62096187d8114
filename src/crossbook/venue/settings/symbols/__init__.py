"""The symbol list, as people write it, as spreadsheets save it and as it is downloaded."""

from crossbook.venue.settings.symbols.footers import NO_FOOTER
from crossbook.venue.settings.symbols.listings import SymbolList
from crossbook.venue.settings.symbols.reading import read_symbol_list, read_symbols

__all__ = ["NO_FOOTER", "SymbolList", "read_symbol_list", "read_symbols"]
