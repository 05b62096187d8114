"""The five columns of a symbol list, and what their cells may hold."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, Final

from crossbook.engine.rules import HIGHEST_PRICE
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput

FLAGS: Final = {
    **dict.fromkeys(("true", "yes", "y", "t", "1"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0"), False),
}
MAX_ROUND_LOT: Final = 1_000_000
SCIENTIFIC: Final = re.compile(r"\d(\.\d+)?[eE][-+]?\d\d?", re.ASCII)


def parse_symbol(cell: str) -> str:
    symbol = values.parse_symbol(cell.upper() if cell.isascii() else cell)
    if re.search(r"""^[#=]|[,;|"']""", symbol):
        raise BadInput(f"{values.shown(cell)} is not a symbol")
    return symbol


def parse_flag(cell: str) -> bool:
    if cell.lower() not in FLAGS:
        raise BadInput(f"expected true or false, not {values.shown(cell)}")
    return FLAGS[cell.lower()]


def _price(cell: str) -> int:
    # A comma is a decimal mark, unless three digits follow it: those might be thousands.
    if re.fullmatch(r"\$? ?(\d+,(\d\d?|\d{4})|0,\d+)", cell):
        cell = cell.replace(",", ".")
    price = values.parse_price(Decimal(cell) if SCIENTIFIC.fullmatch(cell) else cell)
    if price < 0:
        raise BadInput(f"{values.shown(cell)} is below zero")
    if price > HIGHEST_PRICE:
        raise BadInput(f"{values.shown(cell)} is above {values.price_text(HIGHEST_PRICE)}")
    return price


def _whole(cell: str, lowest: int, highest: int) -> int:
    plain = f"{Decimal(cell).normalize():f}" if SCIENTIFIC.fullmatch(cell) else cell
    match = re.fullmatch(r"(\d{1,9})(?:[.,]00?)?", plain, re.ASCII)
    if not match or not lowest <= int(match[1]) <= highest:
        shown = values.shown(cell)
        raise BadInput(f"expected a whole number from {lowest} to {highest}, not {shown}")
    return int(match[1])


COLUMNS: Final[dict[str, Callable[[str], Any]]] = {
    "symbol": parse_symbol,
    "listed": parse_flag,
    "previous_close": _price,
    "luld_tier": lambda cell: 0 if cell.lower() == "none" else _whole(cell, 0, 2),
    "round_lot": lambda cell: _whole(cell, 1, MAX_ROUND_LOT),
}
