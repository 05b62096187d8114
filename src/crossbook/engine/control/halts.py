"""Stopping and restarting a symbol: Rule 11.280. A command returns why it is refused, or None."""

from typing import Final

from crossbook.engine.auction.closing import close_without_a_match, run_close
from crossbook.engine.auction.halt import HaltAuction
from crossbook.engine.auction.opening import run_open
from crossbook.engine.auction.reopening import release_queued
from crossbook.engine.auction.volatility import VolatilityAuction
from crossbook.engine.continuous.repricing import publish
from crossbook.engine.phases import Phase, Session, Trigger
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.luld import restart_bands, review_bands
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Band, HaltReason, StatusReason, TradingStatus
from crossbook.engine.times import NEVER

_BREAKER_REASONS: Final = {
    1: StatusReason.CIRCUIT_BREAKER_1,
    2: StatusReason.CIRCUIT_BREAKER_2,
    3: StatusReason.CIRCUIT_BREAKER_3,
}


def halt(security: Security, reason: StatusReason) -> None:
    """Any auction under way is dropped; its orders stay queued for the next."""
    security.needs_halt_auction = security.listed and (
        security.needs_halt_auction
        or security.reopening is not None
        or reason is not StatusReason.OPERATIONAL
    )
    security.reopening = None
    security.awaits_bands = False
    paused = reason is StatusReason.VOLATILITY and not security.listed
    security.announce(
        Trigger.HALT, TradingStatus.PAUSED if paused else TradingStatus.HALTED, reason
    )
    publish(security)
    if security.close_is_overdue:
        close_without_a_match(security)


def declare_halt(security: Security, kind: HaltReason) -> Reason | None:
    """Rule 11.280(g)."""
    reason = StatusReason.NEWS if kind is HaltReason.NEWS else StatusReason.OPERATIONAL
    as_halted = security.phase is Phase.HALTED and security.overnight in (reason, StatusReason.NEWS)
    if as_halted or not security.can(Trigger.HALT) or _awaits_ipo(security):
        return Reason.WRONG_PHASE
    if security.overnight is not StatusReason.NEWS:
        security.overnight = reason
    halt(security, reason)
    return None


def pause(security: Security, band: Band) -> Reason | None:
    """Rule 11.280(e)(7) and (8)."""
    market = security.market
    if security.phase is not Phase.REGULAR:
        return Reason.WRONG_PHASE
    if not security.listed:
        wait_for_bands(security)
    elif not security.bands.lower:
        return Reason.NO_BANDS
    else:
        VolatilityAuction(security, band).start(market.now + market.rules.volatility_period_ns)
    return None


def wait_for_bands(security: Security, then_hold: bool = False) -> None:
    halt(security, StatusReason.VOLATILITY)
    security.needs_halt_auction = False
    security.awaits_bands = True
    security.hold_after_bands = then_hold


def hold(security: Security) -> Reason | None:
    if security.phase is Phase.HALTED or not security.can(Trigger.HOLD) or security.market.is_over:
        return Reason.WRONG_PHASE
    security.hold(keeps_close=True)
    publish(security)
    return None


def resume(security: Security, match_at: int) -> Reason | None:
    """Rule 11.280(h)(7), Rule 11.231(e), and the end of a hold."""
    market = security.market
    if security.phase is not Phase.HALTED and security.phase is not Phase.HELD:
        return Reason.WRONG_PHASE
    if market.is_over:
        security.resume_trading()
        publish(security)
        return None
    if market.breaker_until == NEVER:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    if security.awaits_bands and security.listed and security.session is Session.REGULAR:
        return Reason.AWAITING_BANDS
    if match_at and not market.now <= match_at <= market.rules.end_at:
        return Reason.INVALID_TIME
    match_at = max(match_at or market.now + market.rules.halt_acceptance_ns, market.breaker_until)
    auction = security.reopening
    if auction is not None:
        auction.start(max(match_at, auction.match_at))
    elif _awaits_ipo(security):
        security.announce(Trigger.SCHEDULE_IPO, TradingStatus.HALTED, StatusReason.IPO_DEFERRED)
    elif security.needs_halt_auction or _opens_by_halt_auction(security):
        HaltAuction(security, StatusReason.NEWS_RELEASED).start(match_at)
    elif market.now >= market.breaker_until:
        resume_at_once(security)
    elif security.phase is Phase.HALTED and security.overnight is not None:
        security.overnight = None  # its own halt is over; it reopens with the market
        _apply_circuit_breaker(security, _BREAKER_REASONS[market.breaker_levels[-1]])
    else:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    return None


def resume_at_once(security: Security) -> None:
    """With no reopening auction, but with the open and the close if they were missed."""
    if missed_open(security) and security.session is Session.REGULAR:
        security.session = Session.PRE_MARKET
        security.resume_trading()
        run_open(security)
        if security.close_is_overdue and not security.halted:
            run_close(security)
        return
    if missed_open(security):
        security.opening.due = False
    after_halt = security.status_reason not in (StatusReason.OPERATIONAL, StatusReason.HELD)
    by_bands = security.awaits_bands
    security.resume_trading()
    if security.close_is_overdue:
        run_close(security)
        return
    if after_halt and not by_bands:
        security.bands.clear()
        restart_bands(security, 0)
    review_bands(security)
    release_queued(security)


def trip_circuit_breaker(market: Market, securities: list[Security], level: int) -> Reason | None:
    """Rule 11.280(a) and (b)."""
    if level not in _BREAKER_REASONS:
        return Reason.INVALID_VALUE
    if market.breaker_until == NEVER:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    too_late = level < 3 and market.now >= market.close_at - market.rules.circuit_breaker_cutoff_ns
    if market.session is not Session.REGULAR or too_late or level in market.breaker_levels:
        return Reason.CIRCUIT_BREAKER_UNAVAILABLE
    market.breaker_levels.append(level)
    market.breaker_until = (
        NEVER if level == 3 else market.now + market.rules.circuit_breaker_halt_ns
    )
    for security in securities:
        _apply_circuit_breaker(security, _BREAKER_REASONS[level])
    return None


def end_circuit_breaker(security: Security) -> None:
    """A symbol listed elsewhere resumes on time, unless something else has halted it since."""
    market = security.market
    still_breaker = security.status_reason in _BREAKER_REASONS.values()
    if market.is_down:
        security.set_timer(Timer.CIRCUIT_BREAKER_END, market.down_until)
    elif still_breaker and market.now >= market.breaker_until and not market.is_over:
        resume_at_once(security)


def missed_open(security: Security) -> bool:
    return security.opening.due and security.session in (Session.REGULAR, Session.POST_MARKET)


def _apply_circuit_breaker(security: Security, reason: StatusReason) -> None:
    until = security.market.breaker_until
    halted_for_its_own_reason = security.phase is Phase.HELD or (
        security.phase is Phase.HALTED and security.overnight is not None
    )
    if _awaits_ipo(security):
        if until == NEVER:  # otherwise it only may not launch meanwhile
            security.reopening = None
            security.announce(Trigger.SCHEDULE_IPO, TradingStatus.HALTED, reason)
    elif until == NEVER:
        halt(security, reason)
    elif halted_for_its_own_reason:
        return
    elif security.listed:
        security.awaits_bands = False
        # It never brings a resumption forward.
        earlier = security.reopening if isinstance(security.reopening, HaltAuction) else None
        auction = HaltAuction(security, reason)
        auction.start(max(until, earlier.match_at if earlier else 0))  # Rule 11.350(a)(29)(B)
        auction.suspended = earlier is not None and earlier.suspended
    else:
        halt(security, reason)
        security.set_timer(Timer.CIRCUIT_BREAKER_END, until)


def _awaits_ipo(security: Security) -> bool:
    return security.overnight is StatusReason.IPO_DEFERRED


def _opens_by_halt_auction(security: Security) -> bool:
    """Rule 11.350(c)(2)(D). With the close missed too, there is no time left for one."""
    return security.listed and missed_open(security) and not security.close_is_overdue
