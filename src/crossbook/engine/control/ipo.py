"""Scheduling an IPO, and the underwriter's commands: Rule 11.280(h)(8) and (9)."""

from crossbook.engine.auction.ipo import IpoAuction
from crossbook.engine.commands.operator import Ipo, Underwriter
from crossbook.engine.phases import Phase, Trigger
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import IssueKind, StatusReason, TradingStatus, UnderwriterAction


def schedule_ipo(security: Security, command: Ipo) -> Reason | None:
    market = security.market
    rules = market.rules
    underwritten = command.kind is IssueKind.IPO
    accept_at = command.accept_from or rules.ipo_acceptance_at
    match_at = command.match or max(
        rules.ipo_match_at if underwritten else rules.open_at, accept_at
    )
    if not security.listed:
        return Reason.NOT_LISTED_HERE
    if market.is_over:
        return Reason.MARKET_CLOSED
    if market.breakers.ended_the_day:
        return Reason.CIRCUIT_BREAKER_IN_FORCE
    if security.opening.official_price or security.sales.has_traded_here():
        return Reason.ALREADY_TRADED
    closes_later = security.closing.due and not security.close_is_overdue
    if not security.can(Trigger.SCHEDULE_IPO) or not closes_later:
        return Reason.WRONG_PHASE
    if not 0 < command.issue_price <= rules.max_order_price:
        return Reason.INVALID_VALUE
    auction = IpoAuction(security, accept_at, underwritten)
    if not auction.may_be_set_for(match_at):
        return Reason.INVALID_TIME
    security.cancel_all(Reason.IPO_RESCHEDULED)
    security.sales.start_from_issue_price(command.issue_price)
    security.bands.clear()
    security.await_ipo()
    security.announce_listing(StatusReason.IPO_NOT_TRADING)
    auction.start(match_at)
    return None


def underwrite(security: Security, command: Underwriter) -> Reason | None:
    auction = security.halt_state.auction
    market = security.market
    if not isinstance(auction, IpoAuction):
        return Reason.NO_SUCH_AUCTION
    action = command.action
    if action is UnderwriterAction.POSTPONE:  # Rule 11.280(h)(8)(B)
        security.halt_state.drop_auction()
        security.announce(Trigger.SCHEDULE_IPO, TradingStatus.HALTED, StatusReason.IPO_DEFERRED)
        security.cancel_all(Reason.IPO_RESCHEDULED)
    elif action is UnderwriterAction.EXTEND:
        if not auction.may_be_extended_to(command.match):
            return Reason.INVALID_TIME
        auction.delay(command.match)
    elif security.phase is not Phase.IPO_PRE_LAUNCH:
        return Reason.WRONG_PHASE
    elif action is UnderwriterAction.READY:
        auction.ready()
    elif auction.indicated_price is None:
        return Reason.NOT_READY
    elif min(command.band_up, command.band_down) < 0:
        return Reason.INVALID_VALUE
    elif max(command.band_up, command.band_down) > market.rules.ipo_maximum_band_price:
        return Reason.BAND_TOO_WIDE
    else:
        auction.approve(command.band_up, command.band_down)
    return None
