"""The contingency procedures that replace an auction. Each returns why it is refused, or None."""

from typing import assert_never

from crossbook.engine.auction.ipo import IpoAuction
from crossbook.engine.auction.opening import run_open
from crossbook.engine.auction.reopening import reopen, resume_continuous_trading
from crossbook.engine.commands.operator import Contingency
from crossbook.engine.control.halts import resume_at_once, wait_for_bands
from crossbook.engine.control.resumption import held_at_close, held_at_open
from crossbook.engine.control.schedule import close_instead_of_volatility_auction
from crossbook.engine.phases import Phase, Session
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Auction, Procedure


def declare_contingency(security: Security, command: Contingency) -> Reason | None:
    procedure = command.procedure
    if procedure is Procedure.OPEN:
        return _opening_contingency(security, command.hold)
    if procedure is Procedure.CLOSE_PRIMARY or procedure is Procedure.CLOSE_SECONDARY:
        return _closing_contingency(security, procedure, command.hold)
    if procedure is Procedure.REOPEN:
        return _reopening_contingency(security, command.hold)
    if procedure is Procedure.IPO_RESET:
        return _reset_ipo(security, command.accept_from, command.match)
    assert_never(procedure)


def _opening_contingency(security: Security, hold: bool) -> Reason | None:
    """Rule 11.350(c)(4) and Rule 11.231(d). It replaces the match at its time, or now if later."""
    opening = security.opening
    now = security.market.now
    halted_past_it = security.listed and security.missed_open and not held_at_open(security)
    if not opening.due or not security.closing.due or security.is_new_issue or halted_past_it:
        return Reason.NO_SUCH_AUCTION
    if held_at_open(security) and security.market.breaker_in_force:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    opening.declare_contingency(Procedure.OPEN, hold)
    opening.reschedule(opening.at)  # which ends a suspension
    if held_at_open(security):
        resume_at_once(security)
    elif security.phase is Phase.PRE_MARKET and now >= opening.at:
        run_open(security)
    return None


def _closing_contingency(security: Security, procedure: Procedure, hold: bool) -> Reason | None:
    """Rule 11.350(d)(4) and (f)(3)(D)."""
    market = security.market
    closing = security.closing
    if not security.listed:
        return Reason.NOT_LISTED_HERE
    if not closing.due or closing.contingency is Procedure.CLOSE_SECONDARY:
        return Reason.NO_SUCH_AUCTION
    closing.declare_contingency(procedure, hold)
    if procedure is Procedure.CLOSE_SECONDARY:
        if market.now <= _backup_cut_off(market):
            security.backup_exchange.designate()
        security.cancel_all(Reason.CONTINGENCY)
    if held_at_close(security):
        security.opening.finish()  # both procedures cancel the orders that waited for it
        resume_at_once(security)
    elif security.halt_state.auction is not None and security.session is Session.POST_MARKET:
        close_instead_of_volatility_auction(security)
    return None


def _backup_cut_off(market: Market) -> int:
    """Rule 11.350(d)(4)(B)(i) says 3:00 p.m., and unlike the lock-in that does not move."""
    close_at = market.rules.close_at
    if corrections.BACKUP_CUT_OFF.is_missing_from(market.revision):
        close_at = market.close_at
    return close_at - market.rules.backup_exchange_notice_ns


def _reopening_contingency(security: Security, hold: bool) -> Reason | None:
    """Rule 11.350(e)(4)(B) and (f)(2)(H). A close by Volatility Auction takes the closing ones."""
    auction = security.halt_state.auction
    if auction is None or auction.auction is Auction.IPO or auction.closes:
        return Reason.NO_SUCH_AUCTION
    if security.market.breaker_in_force:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    security.cancel_all(Reason.CONTINGENCY)
    if auction.auction is Auction.VOLATILITY:
        security.bands.clear()
        wait_for_bands(security, then_hold=hold)
        return None
    reopen(security)
    resume_continuous_trading(security, 0)
    if hold:
        security.hold()
    return None


def _reset_ipo(security: Security, accept_at: int, match_at: int) -> Reason | None:
    """Rule 11.350(e)(4)(A)."""
    auction = security.halt_state.auction
    market = security.market
    if not isinstance(auction, IpoAuction):
        return Reason.NO_SUCH_AUCTION
    accept_at = max(accept_at, int(market.now))
    match_at = match_at or max(auction.match_at, accept_at + market.rules.ipo_display_only_ns)
    afresh = IpoAuction(security, accept_at, auction.underwritten)
    if not afresh.may_be_set_for(match_at):
        return Reason.INVALID_TIME
    security.cancel_all(Reason.CONTINGENCY)
    afresh.start(match_at)
    return None
