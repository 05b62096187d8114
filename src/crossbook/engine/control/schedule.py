"""A symbol's day: what each of its timers does."""

from collections.abc import Callable
from typing import Final

from crossbook.engine.auction.closing import (
    close_without_a_match,
    closing_parameters,
    publish_secondary_close,
    run_close,
    run_primary_contingency,
)
from crossbook.engine.auction.information import publish_information, repeat_information
from crossbook.engine.auction.opening import opening_parameters, run_open
from crossbook.engine.control.circuit_breaker import end_circuit_breaker
from crossbook.engine.control.halts import halt, pause
from crossbook.engine.entry.order_entry import expire
from crossbook.engine.phases import Phase, Session
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.auctions import ScheduledAuction
from crossbook.engine.symbol.luld import review_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Auction, Procedure, StatusReason
from crossbook.engine.times import NEVER, SECOND, ceil_second


def set_timers(security: Security) -> None:
    """Set a symbol's timers. Call it again when its open or its close has been moved."""
    market = security.market
    if market.is_over:
        return
    if security.session is Session.CLOSED:
        security.set_timer(Timer.START, market.rules.pre_market_at)
    if security.opening.due and security.session in (Session.CLOSED, Session.PRE_MARKET):
        security.set_timer(Timer.OPEN, security.opening.at)
    if security.closing.due and security.closing.at >= market.now:
        security.set_timer(Timer.CLOSE, security.closing.at)
    security.set_timer(Timer.END, market.rules.end_at)
    _set_information_timer(
        security, max(ceil_second(market.now), security.information.scheduled_sent_at + SECOND)
    )


def close_instead_of_volatility_auction(security: Security) -> None:
    """Rule 11.350(f)(3)(D): the closing contingency procedures take its place."""
    if security.closing.contingency is Procedure.CLOSE_PRIMARY:
        price = security.sales.consolidated  # from before the pause
        security.resume_trading()
        run_primary_contingency(security, price)
    else:
        security.resume_trading()
        security.cancel_all(Reason.CONTINGENCY)
        close_without_a_match(security)


def _start(security: Security) -> None:
    security.start_session(Session.PRE_MARKET)


def _open(security: Security) -> None:
    if not security.halted:
        if security.opening.suspended:
            return
        if not _is_missed(security, Timer.OPEN):
            run_open(security)
    if security.halted and security.opening.due:
        security.start_session(Session.REGULAR)  # Rule 11.350(c)(2)(D), Rule 11.231(e)


def _close(security: Security) -> None:
    auction = security.halt_state.auction
    if auction is not None and auction.closes:
        security.start_session(Session.POST_MARKET)
        if security.closing.contingency is not None and security.phase is Phase.PAUSED:
            close_instead_of_volatility_auction(security)
    elif security.phase is Phase.REGULAR:
        has_match = security.listed and not security.closing.suspended
        if not (has_match and _is_missed(security, Timer.CLOSE)):
            run_close(security)
    elif not _waits_for_late_close(security):
        security.start_session(Session.POST_MARKET)
        if auction is not None and auction.auction is Auction.VOLATILITY:
            halt(security, StatusReason.VOLATILITY)  # it was held or suspended, and is too late
        elif _matches_before_expiry(security):
            _attempt(security)
        if security.closing.due:
            close_without_a_match(security)


def _waits_for_late_close(security: Security) -> bool:
    """A held symbol keeps its Closing Auction, unless the operator could have opened it in time."""
    held = (
        security.phase is Phase.HELD
        and security.halt_state.hold_keeps_close
        and security.halt_state.auction is None
    )
    left_unopened = security.opening.due and (
        security.is_new_issue or not security.market.in_outage
    )
    return (
        held and security.listed and not (left_unopened or security.halt_state.needs_halt_auction)
    )


def _end(security: Security) -> None:
    """Rule 11.350(e)(1)(D) and (f)(3)(A)(v): whatever is unfinished, nothing outlives the day."""
    if not _matches_before_expiry(security):
        security.cancel_all(Reason.EXPIRED)
    _attempt(security)
    security.halt_state.drop_auction()
    security.cancel_all(Reason.EXPIRED)
    if security.closing.due:
        close_without_a_match(security)
    security.opening.finish()
    security.start_session(Session.CLOSED)


def _matches_before_expiry(security: Security) -> bool:
    """Whether an auction that is due just as a session ends still has that session's orders.

    Only one that stands in for the close does. Any other comes after they have been cancelled:
    Rule 11.350(d)(2)(D), (e)(1)(C) and (e)(1)(D).
    """
    if corrections.EXPIRY_BEFORE_REOPENING.is_missing_from(security.market.revision):
        return True
    auction = security.halt_state.auction
    return auction is not None and auction.closes


def _attempt(security: Security) -> None:
    auction = security.halt_state.auction
    if auction is not None and security.phase is not Phase.HELD and not security.market.in_outage:
        auction.attempt()


def _reopening(security: Security) -> None:
    auction = security.halt_state.auction
    market = security.market
    if auction is None or security.phase is Phase.HELD:
        return
    if not market.in_outage:
        auction.tick()
    elif auction.is_due():
        _is_missed(security, Timer.REOPENING)
    else:
        later = auction.match_at if auction.match_at > market.now else NEVER
        security.set_timer(Timer.REOPENING, min(later, market.outage_until))


def _is_missed(security: Security, timer: Timer) -> bool:
    """A match that falls in an outage is never backdated: it runs late, or its symbol is held."""
    market = security.market
    if not market.in_outage:
        return False
    session_ends = security.closing.at if timer is Timer.OPEN else market.rules.end_at
    if (
        market.outage_until - market.now <= market.outage_grace_ns
        and market.outage_until < session_ends
    ):
        security.set_timer(timer, market.outage_until)
    else:
        security.hold(keeps_close=True)
    return True


def _limit_state(security: Security) -> None:
    market = security.market
    band = security.bands.limit_state
    if market.in_outage:
        security.set_timer(Timer.LIMIT_STATE, market.outage_until + market.rules.limit_state_ns)
    elif band is not None:
        pause(security, band)


def _bands(security: Security) -> None:
    if security.market.in_outage:  # moving them could reprice orders into backdated trades
        security.set_timer(Timer.BANDS, security.market.outage_until)
    else:
        review_bands(security)


def _information(security: Security) -> None:
    """Rule 11.350(c)(2)(A) and (d)(2)(A): each second from lock-in until the match."""
    market = security.market
    opening = security.phase is Phase.PRE_MARKET
    scheduled = security.opening if opening else security.closing
    trading = opening or security.phase is Phase.REGULAR
    if trading and not market.in_outage and _next_information(scheduled, market.now) == market.now:
        security.information.note_scheduled(market.now)
        if security.information.unchanged is not None:
            repeat_information(security, security.information.unchanged)
        else:
            parameters = opening_parameters(security) if opening else closing_parameters(security)
            publish_information(security, parameters, scheduled.at, 0)
    _set_information_timer(security, max(market.now + SECOND, ceil_second(market.outage_until)))


def _set_information_timer(security: Security, earliest: int) -> None:
    if security.listed:
        opening = _next_information(security.opening, earliest)
        closing = _next_information(security.closing, earliest)
        security.set_timer(Timer.INFORMATION, min(opening, closing))


def _next_information(scheduled: ScheduledAuction, earliest: int) -> int:
    at = max(earliest, scheduled.lock_in_at)
    live = scheduled.due and not scheduled.suspended and scheduled.contingency is None
    return at if live and at < scheduled.at else NEVER


ACTIONS: Final[dict[Timer, Callable[[Security], None]]] = {
    Timer.START: _start,
    Timer.OPEN: _open,
    Timer.CLOSE: _close,
    Timer.END: _end,
    Timer.REOPENING: _reopening,
    Timer.CIRCUIT_BREAKER_END: end_circuit_breaker,
    Timer.SECONDARY_CLOSE: publish_secondary_close,
    Timer.LIMIT_STATE: _limit_state,
    Timer.BANDS: _bands,
    Timer.EXPIRY: expire,
    Timer.INFORMATION: _information,
}
