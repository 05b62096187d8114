"""Market-wide circuit breakers: Rule 11.280(a) and (b)."""

from typing import Final

from crossbook.engine.auction.halt import HaltAuction
from crossbook.engine.control.halts import halt, resume_at_once
from crossbook.engine.phases import Phase, Session, Trigger
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import StatusReason, TradingStatus
from crossbook.engine.times import NEVER

_REASONS: Final = {
    1: StatusReason.CIRCUIT_BREAKER_1,
    2: StatusReason.CIRCUIT_BREAKER_2,
    3: StatusReason.CIRCUIT_BREAKER_3,
}


def trip(market: Market, level: int) -> Reason | None:
    """Returns why it is refused, or None. Then call `halt_for_breaker` for each symbol."""
    rules = market.rules
    if level not in _REASONS:
        return Reason.INVALID_VALUE
    if market.breakers.ended_the_day:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    too_late = level < 3 and market.now >= market.close_at - rules.circuit_breaker_cutoff_ns
    if market.session is not Session.REGULAR or too_late or level in market.breakers.levels:
        return Reason.CIRCUIT_BREAKER_UNAVAILABLE
    until = NEVER if level == 3 else market.now + rules.circuit_breaker_halt_ns
    market.breakers.trip(level, until)
    return None


def halt_for_breaker(security: Security) -> None:
    """Apply the breaker that is in force to one symbol."""
    breakers = security.market.breakers
    reason = _REASONS[breakers.levels[-1]]
    state = security.halt_state
    halted_for_its_own_reason = security.phase is Phase.HELD or (
        security.phase is Phase.HALTED and state.lasting is not None
    )
    if state.awaits_ipo:
        # Under a level 1 or 2 breaker an IPO stays scheduled, and only its match waits.
        if breakers.ended_the_day:
            state.drop_auction()
            security.announce(Trigger.SCHEDULE_IPO, TradingStatus.HALTED, reason)
    elif breakers.ended_the_day:
        halt(security, reason)
    elif halted_for_its_own_reason:
        return
    elif security.listed:
        _start_halt_auction(security, reason)
    else:
        halt(security, reason)
        security.set_timer(Timer.CIRCUIT_BREAKER_END, breakers.until)


def end_circuit_breaker(security: Security) -> None:
    """A symbol listed elsewhere resumes on time, unless something else has halted it since."""
    market = security.market
    still_breaker = security.halt_state.reason in _REASONS.values()
    if market.in_outage:
        security.set_timer(Timer.CIRCUIT_BREAKER_END, market.outage_until)
    elif still_breaker and not market.breaker_in_force and not market.is_over:
        resume_at_once(security)


def _start_halt_auction(security: Security, reason: StatusReason) -> None:
    """Rule 11.350(a)(29)(B). A Halt Auction already set for later, or suspended, stays so."""
    state = security.halt_state
    state.stop_awaiting_bands()
    earlier = state.auction if isinstance(state.auction, HaltAuction) else None
    auction = HaltAuction(security, reason)
    auction.start(max(security.market.breakers.until, earlier.match_at if earlier else 0))
    if earlier is not None and earlier.suspended:
        auction.suspend()
