"""When an auction cannot run as planned: contingency procedures, rescheduling, late auctions."""

from crossbook.engine.auction.closing import close_without_a_match
from crossbook.engine.auction.ipo import IpoAuction
from crossbook.engine.auction.opening import run_open
from crossbook.engine.auction.reopening import Reopening, reopen, resume_continuous_trading
from crossbook.engine.commands.operator import Contingency
from crossbook.engine.continuous.repricing import publish
from crossbook.engine.control.halts import missed_open, resume_at_once, wait_for_bands
from crossbook.engine.control.ipo import times_are_valid
from crossbook.engine.control.schedule import close_instead_of_volatility_auction, set_timers
from crossbook.engine.phases import Phase, Session
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.luld import review_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Auction, Procedure
from crossbook.engine.times import ceil_second


def declare_contingency(security: Security, command: Contingency) -> Reason | None:
    if command.procedure is Procedure.OPEN:
        return _opening_contingency(security, command.hold)
    if command.procedure is Procedure.REOPEN:
        return _reopening_contingency(security, command.hold)
    if command.procedure is Procedure.IPO_RESET:
        return _reset_ipo(security, command.accept_from, command.match)
    return _closing_contingency(security, command.procedure, command.hold)


def reschedule(security: Security, auction: Auction, match_at: int) -> Reason | None:
    """Rule 11.350(h). With no time the auction is suspended."""
    market = security.market
    match_at = ceil_second(match_at)
    if match_at and not market.now <= match_at < market.rules.end_at:
        return Reason.INVALID_TIME
    reopening = security.reopening
    if auction is Auction.CLOSING:
        return _reschedule_close(security, match_at)
    if auction is Auction.OPENING or auction is Auction.OPENING_PROCESS:
        return _reschedule_open(security, match_at)
    if reopening is None or reopening.auction is not auction:
        return Reason.NO_SUCH_AUCTION
    return _reschedule_reopening(reopening, match_at)


def run_late(security: Security) -> Reason | None:
    """Run, now, the auction that a held symbol missed."""
    now = security.market.now
    auction = security.reopening
    if security.phase is not Phase.HELD:
        return Reason.WRONG_PHASE
    if now < security.market.breaker_until:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    if auction is not None:
        auction.start(max(now, auction.match_at))
    elif _held_at_open(security) or _held_at_close(security):
        resume_at_once(security)
    else:
        return Reason.NO_SUCH_AUCTION
    return None


def _opening_contingency(security: Security, hold: bool) -> Reason | None:
    """Rule 11.350(c)(4) and Rule 11.231(d). It replaces the match at its time, or now if later."""
    opening = security.opening
    now = security.market.now
    halted_past_it = security.listed and missed_open(security) and not _held_at_open(security)
    if not opening.due or not security.closing.due or security.is_new_issue or halted_past_it:
        return Reason.NO_SUCH_AUCTION
    if _held_at_open(security) and now < security.market.breaker_until:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    opening.contingency = Procedure.OPEN
    opening.hold_next_session = hold
    opening.suspended = False
    if _held_at_open(security):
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
    closing.contingency = procedure
    closing.hold_next_session = hold
    if procedure is Procedure.CLOSE_SECONDARY:
        notice = market.rules.backup_exchange_notice_ns
        security.uses_backup_close = market.now <= market.close_at - notice
        security.cancel_all(Reason.CONTINGENCY)
        publish(security)
    if _held_at_close(security):
        security.opening.due = False  # both procedures cancel the orders that waited for it
        resume_at_once(security)
    elif security.reopening is not None and security.session is Session.POST_MARKET:
        close_instead_of_volatility_auction(security)
    return None


def _reopening_contingency(security: Security, hold: bool) -> Reason | None:
    """Rule 11.350(e)(4)(B) and (f)(2)(H). A close by Volatility Auction takes the closing ones."""
    auction = security.reopening
    if auction is None or auction.auction is Auction.IPO or auction.closes:
        return Reason.NO_SUCH_AUCTION
    if security.market.now < security.market.breaker_until:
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
        publish(security)
    return None


def _reset_ipo(security: Security, accept_at: int, match_at: int) -> Reason | None:
    """Rule 11.350(e)(4)(A)."""
    auction = security.reopening
    market = security.market
    if not isinstance(auction, IpoAuction):
        return Reason.NO_SUCH_AUCTION
    accept_at = max(accept_at, market.now)
    match_at = match_at or max(auction.match_at, accept_at + market.rules.ipo_display_only_ns)
    if not times_are_valid(security, accept_at, match_at):
        return Reason.INVALID_TIME
    security.cancel_all(Reason.CONTINGENCY)
    IpoAuction(security, accept_at, auction.underwritten).start(match_at)
    return None


def _reschedule_open(security: Security, match_at: int) -> Reason | None:
    opening = security.opening
    held = _held_at_open(security)
    if not opening.due or security.is_new_issue or (missed_open(security) and not held):
        return Reason.NO_SUCH_AUCTION
    if match_at and not security.market.rules.pre_market_at < match_at < security.closing.at:
        return Reason.INVALID_TIME
    if held and security.market.now < security.market.breaker_until:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    opening.suspended = not match_at
    if match_at:
        opening.at = match_at
        if held:
            security.session = Session.PRE_MARKET
            security.resume_trading()
        set_timers(security)
    publish(security)
    return None


def _reschedule_close(security: Security, match_at: int) -> Reason | None:
    closing = security.closing
    reopening = security.reopening
    if not security.listed:
        return Reason.NOT_LISTED_HERE
    paused = reopening is not None and reopening.auction is Auction.VOLATILITY
    if not closing.due or paused or security.session is Session.POST_MARKET:
        return Reason.NO_SUCH_AUCTION
    if match_at and match_at <= security.opening.at:
        return Reason.INVALID_TIME
    held = _held_at_close(security)
    closing.suspended = not match_at
    closing.at = match_at or closing.at
    if held and not security.opening.due:
        security.resume_trading()
        review_bands(security)
    if held and not match_at:
        close_without_a_match(security)
    set_timers(security)
    publish(security)
    return None


def _reschedule_reopening(auction: Reopening, match_at: int) -> Reason | None:
    security = auction.security
    is_ipo = isinstance(auction, IpoAuction)
    if match_at and is_ipo and match_at < security.opening.at:
        return Reason.INVALID_TIME
    if match_at and auction.closes and match_at < security.closing.at:
        return Reason.INVALID_TIME  # it is the close now: Rule 11.350(f)(3)
    if not match_at:
        auction.suspended = True
    elif security.phase is Phase.HELD:
        auction.start(match_at)
    elif isinstance(auction, IpoAuction):
        auction.delay(match_at)
    else:
        auction.schedule(match_at)
        if match_at == security.market.now:
            security.set_timer(Timer.REOPENING, match_at)
    publish(security)
    return None


def _held_at_open(security: Security) -> bool:
    held = security.phase is Phase.HELD and security.reopening is None and not security.is_new_issue
    return held and security.opening.due and security.session is Session.REGULAR


def _held_at_close(security: Security) -> bool:
    return security.phase is Phase.HELD and security.reopening is None and security.close_is_overdue
