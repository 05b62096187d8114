"""Halts, pauses and holds: Rule 11.280. A command returns why it is refused, or None."""

from crossbook.engine.auction.closing import close_without_a_match, run_close
from crossbook.engine.auction.opening import run_open
from crossbook.engine.auction.reopening import release_queued
from crossbook.engine.auction.volatility import VolatilityAuction
from crossbook.engine.continuous.publishing import settle_and_publish
from crossbook.engine.phases import Phase, Session, Trigger
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.luld import restart_bands, review_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Band, HaltReason, StatusReason, TradingStatus


def halt(security: Security, reason: StatusReason) -> None:
    """Any auction under way is dropped; its orders stay queued for the next."""
    security.halt_state.halt(security.listed, reason)
    paused = reason is StatusReason.VOLATILITY and not security.listed
    security.announce(
        Trigger.HALT, TradingStatus.PAUSED if paused else TradingStatus.HALTED, reason
    )
    if security.close_is_overdue:
        settle_and_publish(security)  # the feeds show the halt whole, and then the close
        close_without_a_match(security)


def declare_halt(security: Security, kind: HaltReason) -> Reason | None:
    """The operator halts a symbol, for news or for a fault here: Rule 11.280(g)."""
    reason = StatusReason.NEWS if kind is HaltReason.NEWS else StatusReason.OPERATIONAL
    state = security.halt_state
    halted_already = security.phase is Phase.HALTED and state.lasting in (reason, StatusReason.NEWS)
    if halted_already or not security.can(Trigger.HALT) or state.awaits_ipo:
        return Reason.WRONG_PHASE
    state.make_lasting(reason)
    halt(security, reason)
    return None


def pause(security: Security, band: Band) -> Reason | None:
    """Pause a symbol that has stayed in a Limit State: Rule 11.280(e)(7) and (8)."""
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
    security.halt_state.await_bands(then_hold)


def hold(security: Security) -> Reason | None:
    if security.phase is Phase.HALTED or not security.can(Trigger.HOLD) or security.market.is_over:
        return Reason.WRONG_PHASE
    security.hold(keeps_close=True)
    return None


def process_is_due_after_the_close(security: Security) -> bool:
    """Rule 11.231(e): the Opening Process runs whenever its symbol resumes."""
    if corrections.PROCESS_AFTER_THE_CLOSE.is_missing_from(security.market.revision):
        return False
    return not security.listed and security.opening.due and security.session is Session.POST_MARKET


def resume_at_once(security: Security) -> None:
    """Resume with no reopening auction. An open or a close that was missed runs now."""
    if security.missed_open and security.session is Session.REGULAR:
        security.resume_before_the_open()
        run_open(security)
        if security.close_is_overdue and not security.halted:
            run_close(security)
        return
    if process_is_due_after_the_close(security):
        security.resume_trading()
        run_open(security)
        return
    if security.missed_open:
        security.opening.finish()
    after_halt = security.halt_state.reason not in (StatusReason.OPERATIONAL, StatusReason.HELD)
    by_bands = security.halt_state.awaits_bands
    security.resume_trading()
    if security.close_is_overdue:
        run_close(security)
        return
    if after_halt and not by_bands:
        security.bands.clear()
        restart_bands(security, 0)
    review_bands(security)
    release_queued(security)
