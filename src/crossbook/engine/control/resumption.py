"""Ending a halt or a hold. Each command returns why it is refused, or None."""

from crossbook.engine.auction.halt import HaltAuction
from crossbook.engine.control.circuit_breaker import halt_for_breaker
from crossbook.engine.control.halts import process_is_due_after_the_close, resume_at_once
from crossbook.engine.phases import Phase, Session, Trigger
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import StatusReason, TradingStatus


def resume(security: Security, match_at: int) -> Reason | None:
    """Rule 11.280(h)(7), Rule 11.231(e), and the end of a hold."""
    market = security.market
    state = security.halt_state
    if security.phase is not Phase.HALTED and security.phase is not Phase.HELD:
        return Reason.WRONG_PHASE
    if market.is_over:
        security.resume_trading()
        return None
    if market.breakers.ended_the_day:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    if state.awaits_bands and security.listed and security.session is Session.REGULAR:
        return Reason.AWAITING_BANDS
    if match_at and not int(market.now) <= match_at <= market.rules.end_at:
        return Reason.INVALID_TIME
    match_at = max(match_at or market.now + market.rules.halt_acceptance_ns, market.breakers.until)
    if state.auction is not None:
        state.auction.start(max(match_at, state.auction.match_at))
    elif state.awaits_ipo:
        security.announce(Trigger.SCHEDULE_IPO, TradingStatus.HALTED, StatusReason.IPO_DEFERRED)
    elif state.needs_halt_auction or _opens_by_halt_auction(security):
        HaltAuction(security, StatusReason.NEWS_RELEASED).start(match_at)
    elif not market.breaker_in_force:
        resume_at_once(security)
    elif security.phase is Phase.HALTED and state.lasting is not None:
        state.end_lasting()  # its own halt is over, so it reopens with the rest of the market
        halt_for_breaker(security)
    else:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    return None


def run_late(security: Security) -> Reason | None:
    """Run, now, the auction that a held symbol missed."""
    now = security.market.now
    auction = security.halt_state.auction
    if security.phase is not Phase.HELD:
        return Reason.WRONG_PHASE
    if security.market.breaker_in_force:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    if auction is not None:
        auction.start(max(now, auction.match_at))
    elif (
        held_at_open(security)
        or held_at_close(security)
        or process_is_due_after_the_close(security)
    ):
        resume_at_once(security)
    else:
        return Reason.NO_SUCH_AUCTION
    return None


def held_at_open(security: Security) -> bool:
    """Whether the symbol is held and has missed its open, which the operator may still run."""
    missed = security.opening.due and security.session is Session.REGULAR
    return _held_with_no_auction(security) and missed and not security.is_new_issue


def held_at_close(security: Security) -> bool:
    return _held_with_no_auction(security) and security.close_is_overdue


def _held_with_no_auction(security: Security) -> bool:
    return security.phase is Phase.HELD and security.halt_state.auction is None


def _opens_by_halt_auction(security: Security) -> bool:
    """Rule 11.350(c)(2)(D). With the close missed too, there is no time left for one."""
    return security.listed and security.missed_open and not security.close_is_overdue
