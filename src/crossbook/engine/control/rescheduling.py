"""Moving or suspending an auction: Rule 11.350(h)."""

from crossbook.engine.auction.closing import close_without_a_match
from crossbook.engine.auction.ipo import IpoAuction
from crossbook.engine.control.resumption import held_at_close, held_at_open
from crossbook.engine.control.schedule import set_timers
from crossbook.engine.phases import Phase, Session
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.auctions import PendingAuction
from crossbook.engine.symbol.luld import review_bands
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Auction
from crossbook.engine.times import ceil_second


def reschedule(security: Security, auction: Auction, match_at: int) -> Reason | None:
    """With no time, the auction is suspended. Returns why it is refused, or None."""
    market = security.market
    match_at = ceil_second(match_at)
    if match_at and not int(market.now) <= match_at < market.rules.end_at:
        return Reason.INVALID_TIME
    reopening = security.halt_state.auction
    if auction is Auction.CLOSING:
        return _reschedule_close(security, match_at)
    if auction is Auction.OPENING or auction is Auction.OPENING_PROCESS:
        return _reschedule_open(security, match_at)
    if reopening is None or reopening.auction is not auction:
        return Reason.NO_SUCH_AUCTION
    return _reschedule_reopening(security, reopening, match_at)


def _reschedule_open(security: Security, match_at: int) -> Reason | None:
    opening = security.opening
    held = held_at_open(security)
    if not opening.due or security.is_new_issue or (security.missed_open and not held):
        return Reason.NO_SUCH_AUCTION
    if match_at and not security.market.rules.pre_market_at < match_at < security.closing.at:
        return Reason.INVALID_TIME
    if held and security.market.breaker_in_force:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    if match_at:
        opening.reschedule(match_at)
        if held:
            security.resume_before_the_open()
        set_timers(security)
    else:
        opening.suspend()
    return None


def _reschedule_close(security: Security, match_at: int) -> Reason | None:
    closing = security.closing
    reopening = security.halt_state.auction
    if not security.listed:
        return Reason.NOT_LISTED_HERE
    paused = reopening is not None and reopening.auction is Auction.VOLATILITY
    if not closing.due or paused or security.session is Session.POST_MARKET:
        return Reason.NO_SUCH_AUCTION
    if match_at and match_at <= security.opening.at:
        return Reason.INVALID_TIME
    held = held_at_close(security)
    if match_at:
        closing.reschedule(match_at)
    else:
        closing.suspend()
    if held and not security.opening.due:
        security.resume_trading()
        review_bands(security)
    if held and not match_at:
        close_without_a_match(security)
    set_timers(security)
    return None


def _reschedule_reopening(
    security: Security, auction: PendingAuction, match_at: int
) -> Reason | None:
    is_ipo = isinstance(auction, IpoAuction)
    if match_at and is_ipo and match_at < security.opening.at:
        return Reason.INVALID_TIME
    if match_at and auction.closes and match_at < security.closing.at:
        return Reason.INVALID_TIME  # it is the close now: Rule 11.350(f)(3)
    if not match_at:
        auction.suspend()
    elif security.phase is Phase.HELD:
        auction.start(match_at)
    elif isinstance(auction, IpoAuction):
        auction.delay(match_at)
    else:
        auction.schedule(match_at)
        if match_at == security.market.now:
            security.set_timer(Timer.REOPENING, match_at)
    return None
