"""The open: the Opening Auction, Rule 11.350(c), or the Opening Process, Rule 11.231."""

from crossbook.engine.auction.collars import collared_parameters
from crossbook.engine.auction.leftovers import release
from crossbook.engine.auction.opening_process import process_parameters
from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.auction.scheduled import match
from crossbook.engine.book.book import oldest_first
from crossbook.engine.continuous.publishing import settle_and_publish
from crossbook.engine.continuous.repricing import catch_up, recheck
from crossbook.engine.events.public import ProcessComplete
from crossbook.engine.phases import Session
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.luld import restart_bands
from crossbook.engine.symbol.prints import publish_official
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Auction, Official, TimeInForce


def opening_parameters(security: Security) -> AuctionParameters:
    return collared_parameters(
        security, Auction.OPENING, security.opening.book, discretion_book=None
    )


def run_open(security: Security) -> None:
    """Match, and start the Regular Market Session."""
    if security.opening.contingency is None:
        _match(security)
    else:
        _open_without_a_match(security)
    settle_and_publish(security)  # the open is not complete until its book has been published
    market = security.market
    market.events.append(ProcessComplete(market.now, security.symbol, Official.OPEN))


def _match(security: Security) -> None:
    moved = catch_up(security)
    parameters = opening_parameters(security) if security.listed else process_parameters(security)
    _start_session(security)
    restart_bands(security, match(security, parameters))
    if security.listed:
        _cancel_beyond_collar(security, parameters)
    else:
        security.slide_first()
    recheck(security, moved)
    release(security, [security.opening.book], inverted=parameters.lower > parameters.upper)


def _start_session(security: Security) -> None:
    security.opening.finish()
    if security.session is not Session.POST_MARKET:  # an Opening Process can be that late
        security.start_session(Session.REGULAR)


def _cancel_beyond_collar(security: Security, parameters: AuctionParameters) -> None:
    """Rule 11.350(c)(3)(A)."""
    for order in oldest_first([security.opening.book]):
        security.market.work.note_progress()
        is_limit = order.peg is None and not order.is_market
        beyond = parameters.is_beyond_collar(order.sign, order.limit)
        if is_limit and beyond and order.tif is not TimeInForce.ON_OPEN:
            security.cancel(order, Reason.BEYOND_COLLAR)


def _open_without_a_match(security: Security) -> None:
    """The contingency procedures of Rule 11.350(c)(4) and Rule 11.231(d)."""
    security.cancel_all(Reason.CONTINGENCY)
    _start_session(security)
    publish_official(security, Official.OPEN, security.sales.first_eligible())
    restart_bands(security, 0)
    if security.opening.holds_next_session:
        security.hold()
