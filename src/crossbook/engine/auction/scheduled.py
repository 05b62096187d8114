"""The match of an open or a close. Unlike a reopening, it is never extended."""

from crossbook.engine.auction.allocation import Allocation, cross
from crossbook.engine.auction.explain import explain
from crossbook.engine.auction.held_back import HeldBack
from crossbook.engine.auction.parameters import AuctionParameters
from crossbook.engine.auction.pricing import price_auction
from crossbook.engine.symbol.security import Security


def match(security: Security, parameters: AuctionParameters) -> int:
    """Returns the price, or 0 if no share fills."""
    held_back = HeldBack(security, parameters)
    allocation = Allocation(security, price_auction(security, parameters))
    explain(security, allocation)
    price = cross(security, allocation, official=security.listed)
    held_back.put_back()
    return price
