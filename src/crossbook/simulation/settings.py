"""The `[market]` table of the settings."""

from collections.abc import Collection, Iterable
from typing import Annotated

from msgspec import Meta, Struct

from crossbook.engine.commands.operator import ListSymbol
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput

Activity = Annotated[float, Meta(ge=0, le=6_000)]  # trades a minute
Volatility = Annotated[float, Meta(ge=0, le=50)]  # percent a day
Spread = Annotated[int, Meta(ge=1, le=1_000)]  # ticks


class SymbolSettings(Struct, frozen=True, kw_only=True):
    """A key that is left out has the market's value."""

    symbol: str
    activity: Activity | None = None
    volatility: Volatility | None = None
    spread: Spread | None = None
    price: str | float | None = None  # for a symbol with no previous close

    def __post_init__(self) -> None:
        try:
            if self.price is not None and self.starting_price <= 0:
                raise BadInput("it must be above zero")
        except BadInput as error:
            raise ValueError(f"price: {error}") from None

    @property
    def name(self) -> str:
        return self.symbol.strip().upper()

    @property
    def starting_price(self) -> int:
        return 0 if self.price is None else values.parse_price(self.price)


class MarketSettings(Struct, frozen=True, kw_only=True):
    activity: Activity = 8
    total_activity: Annotated[float, Meta(ge=0, le=1_000_000)] = 2_000
    volatility: Volatility = 1.5
    spread: Spread | None = None
    away_levels: Annotated[int, Meta(ge=0, le=4)] = 2
    symbols: tuple[SymbolSettings, ...] = ()

    def __post_init__(self) -> None:
        seen = set()
        for row in self.symbols:
            if row.name in seen:
                raise ValueError(f"symbols: {values.shown(row.name)} is there twice")
            seen.add(row.name)

    def notes(self, names: Collection[str], listings: Iterable[ListSymbol]) -> list[str]:
        """Not errors, since the operator may list a symbol later, or edit the list."""
        priced = {listing.symbol for listing in listings if listing.previous_close}
        notes = []
        for row in self.symbols:
            start = f"market.symbols: {values.shown(row.name)}"
            if row.name not in names:
                notes.append(f"{start} is not in the symbol list")
            elif row.price is not None and row.name in priced:
                notes.append(f"{start} starts at its previous close, so its price is not used")
        return notes
