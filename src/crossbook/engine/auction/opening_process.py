"""The Opening Process for symbols listed elsewhere: Rule 11.231."""

from crossbook.engine.auction.parameters import AuctionParameters, ContinuousInterest
from crossbook.engine.auction.pricing import short_sale_floor
from crossbook.engine.book.order import BUY, SELL
from crossbook.engine.phases import Session
from crossbook.engine.prices import MARKET, ceil_tick, floor_tick, portion
from crossbook.engine.rules import Rules
from crossbook.engine.symbol.limits import order_collar
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Auction


def process_parameters(security: Security) -> AuctionParameters:
    rules = security.market.rules
    reference = security.sales.collar_reference
    bid = security.nbbo.away_bid
    ask = security.nbbo.away_ask
    cross_book = security.opening.book
    parameters = AuctionParameters(
        Auction.OPENING_PROCESS,
        [cross_book],
        ContinuousInterest.ALL,
        tie_breaker=security.nbbo.round_sale(reference),
        short_sale_floor=short_sale_floor(security),
        discretion_book=cross_book,
        fixed_price=not (bid and ask),  # Rule 11.231(c)(3)
    )

    # The Cross Price Constraint: Rule 11.231(c)(1)(iii), as amended in 2018.
    if 0 < ask < bid:
        lower = ceil_tick(max(1, bid - _crossed_market_allowance(rules, bid)))
        upper = floor_tick(ask + _crossed_market_allowance(rules, ask))
    else:
        regular = security.session is not Session.POST_MARKET  # the one that the match leads into
        lower = max(bid, -order_collar(rules, reference, SELL, regular))
        upper = min(ask or MARKET, order_collar(rules, reference, BUY, regular))
    parameters.set_collar(lower, upper)
    return parameters


def _crossed_market_allowance(rules: Rules, price: int) -> int:
    return max(rules.crossed_market_minimum_price, portion(price, rules.crossed_market_bps))
