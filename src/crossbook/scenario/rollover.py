"""What one day leaves to the next: the next day's listings."""

import dataclasses
from collections.abc import Mapping, Sequence
from datetime import date

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.exchange import Exchange
from crossbook.engine.terms import ShortSaleState
from crossbook.inputs import calendar


def carry_over(exchange: Exchange, when: date) -> list[ListSymbol]:
    """A finished day's listings, for the day `when`.

    A short sale test lasts through the next trading day, so it lapses if that day is skipped.
    """
    carried = exchange.carry_over()
    if calendar.next_trading_day(date.fromisoformat(exchange.day.date)) < when:
        return [dataclasses.replace(each, short_sale_test=ShortSaleState.OFF) for each in carried]
    return carried


def next_listings(
    listed: Sequence[ListSymbol], carried: Sequence[ListSymbol], listed_before: Mapping[str, int]
) -> list[ListSymbol]:
    """A new day's symbols: the list as it is now, with what the day before left behind.

    `listed_before` has that day's list and its previous closes. A close that was edited since
    wins over the official one, as a split needs. Symbols that the operator listed stay.
    """
    left = {listing.symbol: listing for listing in carried}
    listings = []
    for listing in listed:
        if old := left.pop(listing.symbol, None):
            edited = listed_before.get(listing.symbol) not in (None, listing.previous_close)
            keep = listing.previous_close if edited else old.previous_close
            listing = dataclasses.replace(
                listing,
                previous_close=keep or old.previous_close or listing.previous_close,
                halted=old.halted,
                short_sale_test=old.short_sale_test,
            )
        listings.append(listing)
    return listings + [old for old in left.values() if old.symbol not in listed_before]
