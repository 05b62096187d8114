"""The close: the Closing Auction and its contingency procedures, Rule 11.350(d)."""

from crossbook.engine.auction.collars import collared_parameters
from crossbook.engine.auction.leftovers import expire_regular_session, release
from crossbook.engine.auction.parameters import AuctionParameters, ContinuousInterest
from crossbook.engine.auction.pricing import short_sale_floor
from crossbook.engine.auction.scheduled import match
from crossbook.engine.continuous.publishing import settle_and_publish
from crossbook.engine.continuous.repricing import catch_up, recheck
from crossbook.engine.events.public import ProcessComplete
from crossbook.engine.phases import Session
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.prints import publish_official
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.terms import Auction, Official, Procedure


def closing_parameters(security: Security) -> AuctionParameters:
    book = security.closing.book
    return collared_parameters(security, Auction.CLOSING, book, discretion_book=security.continuous)


def run_close(security: Security) -> None:
    """From regular trading, match and start the Post-Market Session."""
    closing = security.closing
    if closing.contingency is Procedure.CLOSE_PRIMARY:
        run_primary_contingency(security, security.sales.consolidated)
    elif not security.listed or closing.suspended or closing.contingency is not None:
        close_without_a_match(security)
    else:
        moved = catch_up(security)
        price = match(security, closing_parameters(security))
        _end_session(security)
        recheck(security, moved)
        finish_close(security, price or security.sales.here)  # Rule 11.350(d)(2)(B)


def close_without_a_match(security: Security) -> None:
    """End regular hours with no auction, as for a halted symbol: Rule 11.350(d)(2)(D)."""
    _end_session(security)
    if security.opening.due and not security.halted:
        security.opening.finish()  # it was suspended, and its queue joins post-market trading
        if not security.listed:
            security.slide_first()
        release(security, [security.opening.book])
    finish_close(security, security.sales.here)


def run_primary_contingency(security: Security, price: int) -> None:
    """Rule 11.350(d)(4)(A): on-close orders trade at the last consolidated sale."""
    parameters = AuctionParameters(
        Auction.CLOSING,
        [security.closing.book],
        ContinuousInterest.NONE,
        tie_breaker=price,
        short_sale_floor=short_sale_floor(security),
        fixed_price=True,
    )
    match(security, parameters)
    security.cancel_all(Reason.CONTINGENCY)
    _end_session(security)
    finish_close(security, price)


def finish_close(security: Security, official_price: int) -> None:
    market = security.market
    closing = security.closing
    closing.finish()
    security.end_release()
    if closing.holds_next_session and not security.halted:
        security.hold()
    settle_and_publish(security)  # the book after the close goes out before the official price
    awaits_ipo = security.is_new_issue and security.opening.due
    if not security.opening.official_price and not awaits_ipo:
        publish_official(security, Official.OPEN, security.sales.previous_close)  # (a)(16)(A)
    if closing.contingency is Procedure.CLOSE_SECONDARY:
        due = min(closing.at + market.rules.secondary_close_delay_ns, market.rules.end_at)
        security.set_timer(Timer.SECONDARY_CLOSE, max(due, market.now))
    else:
        publish_official(security, Official.CLOSE, official_price)
    market.events.append(ProcessComplete(market.now, security.symbol, Official.CLOSE))


def publish_secondary_close(security: Security) -> None:
    """Rule 11.350(d)(4)(B): the back-up exchange's close, the VWAP, or the last sale."""
    market = security.market
    price = security.backup_exchange.official_close
    price = price or security.sales.closing_vwap(market.close_at - market.rules.vwap_window_ns)
    publish_official(security, Official.CLOSE, price or security.sales.consolidated)


def _end_session(security: Security) -> None:
    if security.session is not Session.POST_MARKET:
        security.start_session(Session.POST_MARKET)
    expire_regular_session(security)
