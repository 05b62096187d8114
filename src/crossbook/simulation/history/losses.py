"""What a capture holds and a replay cannot give as it was recorded."""

from typing import Final, final

OFF_TICK: Final = "levels left out because their price is not a whole tick"
LEVEL_PRICE: Final = "levels left out because their price is zero or above max_order_price"
LEVEL_SIZE: Final = "levels cut down to max_order_shares"
TRADE_PRICE: Final = "trades left out because their price is zero or above max_order_price"
NO_SHARES: Final = "trades left out because they have no shares"
TRADE_SIZE: Final = "trades that met the book for no more than max_order_shares"
ODD_QUOTE: Final = "quotes that rest on the book but are not on TOPS, being below the round lot"
SYMBOL: Final = "messages left out because their symbol cannot be listed"
WILD_TIME: Final = "messages with a wild timestamp, played at the time of the one before"
REJECTED: Final = "orders that the rules rejected as "


@final
class Losses:
    def __init__(self) -> None:
        self.counts: dict[str, int] = {}  # by kind, in the order in which they first came
        self._first_symbols: dict[str, str] = {}

    def note(self, kind: str, symbol: str) -> None:
        self.counts[kind] = self.counts.get(kind, 0) + 1
        self._first_symbols.setdefault(kind, symbol)

    def sentences(self) -> list[str]:
        found = []
        for kind, count in self.counts.items():
            symbol = self._first_symbols[kind]
            place = f", first in {symbol!a}" if symbol else ""
            found.append(f"{kind}: {count:,}{place}")
        return found
