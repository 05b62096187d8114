"""The Reference Price Range and the Opening/Closing Auction Collar."""

from mypy_extensions import i64

from crossbook.engine.auction.parameters import AuctionParameters, ContinuousInterest
from crossbook.engine.auction.pricing import short_sale_floor
from crossbook.engine.book.book import Book
from crossbook.engine.prices import BASIS_POINTS, MARKET, ceil_tick, clamp, floor_tick, portion
from crossbook.engine.revisions import corrections
from crossbook.engine.rules import Rules
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Auction


def collared_parameters(
    security: Security, auction: Auction, book: Book, discretion_book: Book | None
) -> AuctionParameters:
    """The parameters of the Opening or the Closing Auction, as the market stands now."""
    nbbo = security.nbbo
    # A crossed NBBO gives way to this exchange's own quote: Rule 11.350(a)(27)(A), (30)(C)(ii).
    bid = nbbo.own_bid if nbbo.is_crossed else nbbo.bid
    ask = nbbo.own_ask if nbbo.is_crossed else nbbo.ask
    low, high = _reference_price_range(security, bid, ask)
    parameters = AuctionParameters(
        auction,
        [book],
        ContinuousInterest.ALL,
        tie_breaker=(low + high) // 2,  # Rule 11.350(a)(33)
        short_sale_floor=short_sale_floor(security),
        discretion_book=discretion_book,
    )
    parameters.set_reference_price_range(low, high)
    parameters.count_hidden_at(
        buys=nbbo.bid if nbbo.bid and not nbbo.is_crossed else low,
        sells=nbbo.ask if nbbo.ask and not nbbo.is_crossed else high,
    )
    if parameters.tie_breaker:
        _set_collar(security.market.rules, parameters, bid, ask)
    return parameters


def _reference_price_range(security: Security, bid: i64, ask: i64) -> tuple[int, int]:
    """Rule 11.350(a)(30)."""
    nbbo = security.nbbo
    if _is_valid(security, nbbo.bid, nbbo.ask):
        return nbbo.bid, nbbo.ask
    if _is_valid(security, nbbo.own_bid, nbbo.own_ask):
        return nbbo.own_bid, nbbo.own_ask
    last_sale = nbbo.round_sale(security.sales.consolidated or security.sales.collar_reference)
    price = clamp(last_sale, bid, ask or MARKET)
    return price, price


def _is_valid(security: Security, bid: i64, ask: i64) -> bool:
    """Two-sided, not crossed, and within the Maximum Percentage of its own midpoint."""
    if not 0 < bid <= ask:
        return False
    twice_protected_midpoint = security.nbbo.bid + security.nbbo.ask
    if corrections.MAXIMUM_PERCENTAGE_TIER.is_missing_from(security.market.revision):
        twice_protected_midpoint = bid + ask
    bps = _maximum_percentage(security.market.rules, twice_protected_midpoint)
    return (ask - bid) * BASIS_POINTS <= bps * (bid + ask)


def _maximum_percentage(rules: Rules, twice_midpoint: i64) -> int:
    """Rule 11.350(a)(26), in hundredths of a percent."""
    if twice_midpoint <= 2 * rules.low_tier_price:
        return rules.maximum_percentage_low_bps
    if twice_midpoint <= 2 * rules.middle_tier_price:
        return rules.maximum_percentage_middle_bps
    return rules.maximum_percentage_high_bps


def _set_collar(rules: Rules, parameters: AuctionParameters, bid: i64, ask: i64) -> None:
    """Rule 11.350(a)(27) and (28)."""
    reference = parameters.tie_breaker
    width = max(rules.auction_collar_minimum_price, portion(reference, rules.auction_collar_bps))
    two_sided = bid > 0 and ask > 0
    lower = ceil_tick(max(1, (bid if two_sided else reference) - width))
    upper = floor_tick((ask if two_sided else reference) + width)
    parameters.set_collar(lower, upper, reference)
