"""What follows when a venue's price changes: a new NBBO, and instability that ends or begins."""

from mypy_extensions import i64

from crossbook.engine.book.order import BUY, SELL
from crossbook.engine.events.reports import QuoteInstability
from crossbook.engine.prices import PARKED, signed
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import AwayVenue, QuoteSide


def follow_price_change(security: Security, venue: AwayVenue) -> None:
    away, nbbo, market = security.away, security.nbbo, security.market
    bid, ask = away.bids.best_price, away.offers.best_price
    # Only the away price ends a determination. Otherwise a D-Limit order would, by moving.
    if not corrections.INSTABILITY_HAS_A_PRICE.is_missing_from(market.revision):
        if bid != nbbo.away_bid:
            security.limits(BUY).end_instability()
        if ask != nbbo.away_ask:
            security.limits(SELL).end_instability()
    nbbo.set_away_quote(bid, ask)
    security.invalidate_limits()
    if security.instability is not None:
        rank = security.instability.update(market.now, away, venue)
        if rank != PARKED:
            _determine(security, rank)


def _determine(security: Security, rank: i64) -> None:
    """A computed determination takes the place of any other, on either side."""
    market = security.market
    sign = BUY if rank > 0 else SELL
    security.limits(BUY).end_instability()
    security.limits(SELL).end_instability()
    security.limits(sign).declare_unstable(rank, market.now + market.rules.instability_duration_ns)
    side = QuoteSide.BID if sign == BUY else QuoteSide.ASK
    market.events.append(QuoteInstability(market.now, security.symbol, side, signed(rank, sign)))
