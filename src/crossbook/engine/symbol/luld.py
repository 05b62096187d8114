"""Limit Up-Limit Down, Rule 11.280(e): keeps the bands current and times a Limit State."""

from crossbook.engine.events.public import Bands
from crossbook.engine.phases import Phase
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Band
from crossbook.engine.times import NEVER


def restart_bands(security: Security, price: int) -> None:
    """Start from an opening or reopening price, or with none from the previous close."""
    security.bands.set_limit_state(None)
    security.set_timer(Timer.LIMIT_STATE, NEVER)
    security.bands.set_reference(security.market.now, price or security.sales.previous_close)
    review_bands(security)


def review_bands(security: Security) -> None:
    bands = security.bands
    if bands.are_computed and security.phase is Phase.REGULAR:
        now = security.market.now
        if bands.compute(now, security.sales.previous_close):
            announce_bands(security)
        security.set_timer(Timer.BANDS, bands.next_change(now))


def announce_bands(security: Security) -> None:
    market = security.market
    bands = security.bands
    security.invalidate_limits()
    security.call_for_resweep()
    market.events.append(Bands(market.now, security.symbol, bands.lower, bands.upper))


def watch_limit_state(security: Security) -> None:
    """A Limit State is the NBO at the lower band or the NBB at the upper."""
    bands = security.bands
    state: Band | None = None
    if bands.lower and security.phase is Phase.REGULAR:
        if security.nbbo.ask == bands.lower:
            state = Band.LOWER
        elif security.nbbo.bid == bands.upper:
            state = Band.UPPER
    if state is bands.limit_state:
        return
    bands.set_limit_state(state)
    market = security.market
    if state is None:
        security.set_timer(Timer.LIMIT_STATE, NEVER)
        review_bands(security)  # the Limit State had frozen their reference price
    elif security.listed:
        security.set_timer(Timer.LIMIT_STATE, market.now + market.rules.limit_state_ns)
