"""Starting a symbol's day, and what it carries into the next."""

from typing import Final

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.control.schedule import set_timers
from crossbook.engine.phases import Trigger
from crossbook.engine.reasons import Reason
from crossbook.engine.rules import HIGHEST_PRICE, MOST_SHARES
from crossbook.engine.symbol.luld import restart_bands
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.prints import announce_short_sale_test
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import ShortSaleState, StatusReason, TradingStatus

_LASTING_HALTS: Final = (StatusReason.NEWS, StatusReason.OPERATIONAL, StatusReason.IPO_DEFERRED)


def is_valid(listing: ListSymbol) -> bool:
    return (
        listing.symbol != ""
        and 0 <= listing.previous_close <= HIGHEST_PRICE
        and 0 <= listing.luld_tier <= 2
        and 0 < listing.round_lot <= MOST_SHARES
        and (listing.halted is None or listing.halted in _LASTING_HALTS)
    )


def list_symbol(market: Market, index: int, listing: ListSymbol) -> Security:
    security = Security(market, index, listing)
    security.announce_listing(listing.halted)
    if listing.halted is not None:
        _start_halted(security, listing.halted)
    if security.short_sale.in_effect:
        announce_short_sale_test(security, listing.short_sale_test)
    restart_bands(security, 0)
    set_timers(security)
    return security


def _start_halted(security: Security, reason: StatusReason) -> None:
    """Carry on with a halt from the day before."""
    security.announce(Trigger.HALT, TradingStatus.HALTED, reason)
    if reason is StatusReason.IPO_DEFERRED:
        security.await_ipo()
        security.move(Trigger.SCHEDULE_IPO)
    else:
        security.halt_state.halt(security.listed, reason)
        security.halt_state.make_lasting(reason)


def set_round_lot(security: Security, shares: int) -> Reason | None:
    if not 0 < shares <= MOST_SHARES:
        return Reason.INVALID_VALUE
    security.set_round_lot(shares)
    return None


def carry_over(security: Security) -> ListSymbol:
    """The official close is the next previous close. A short sale test lasts one more day."""
    state = security.short_sale.state
    trading_day = security.market.day.trading
    carried = state is ShortSaleState.TRIGGERED or (
        security.short_sale.in_effect and not trading_day
    )
    close = security.closing.official_price if security.listed else security.sales.away_close()
    return ListSymbol(
        symbol=security.symbol,
        listed=security.listed,
        previous_close=close or security.sales.previous_close,
        luld_tier=security.bands.tier,
        round_lot=security.round_lot,
        halted=security.halt_state.lasting,
        short_sale_test=ShortSaleState.CARRIED_OVER if carried else ShortSaleState.OFF,
    )
