"""The fields of a fill that say how it came about. Only the `iex` dialect has them."""

from typing import Final

from crossbook.engine.events.reports import Fill
from crossbook.engine.terms import Auction, AwayVenue, Liquidity, Retail
from crossbook.gateway.codec import tags
from crossbook.gateway.codec.message import SOH

LAST_LIQUIDITY: Final = {  # LastLiquidityInd(851)
    Liquidity.ADDED: "1",
    Liquidity.REMOVED: "2",
    Liquidity.ROUTED: "3",
    Liquidity.AUCTION: "4",
    Liquidity.RECHECK: "9",
}
CROSS_CODES: Final = {
    Auction.OPENING: "O",
    Auction.CLOSING: "C",
    Auction.HALT: "H",
    Auction.VOLATILITY: "H",
    Auction.IPO: "P",
    Auction.OPENING_PROCESS: "X",
}
_USUAL_ROUTED_CODE: Final = "R"
_CBOE_VENUES: Final = (AwayVenue.BATS, AwayVenue.BATY, AwayVenue.EDGA, AwayVenue.EDGX)


def liquidity_code(fill: Fill, role: Retail | None) -> str:
    """TradeLiquidityIndicator(9730) of a fill on this exchange."""
    same_firm = "S" if fill.internal else ""
    if fill.cross is not None:
        code = CROSS_CODES[fill.cross]
        return code + same_firm + ("D" if fill.displayed and code in "XOC" else "")
    if fill.liquidity is Liquidity.ADDED:
        code = ("ML" if fill.displayed else "MI") + same_firm
    else:
        code = ("TL" if fill.displayed else "TI") + same_firm + ("Q" if fill.unstable else "")
    if role is None:
        return code
    return code + ("R" if role is Retail.ORDER else "A")


def liquidity_fields(fill: Fill, role: Retail | None) -> str:
    return (
        f"{tags.LAST_LIQUIDITY_IND}={LAST_LIQUIDITY[fill.liquidity]}{SOH}"
        f"{tags.TRADE_LIQUIDITY_INDICATOR}={liquidity_code(fill, role)}{SOH}"
    )


def routed_liquidity_fields(venue: AwayVenue, codes: dict[str, str]) -> str:
    """The venue's own code is passed on. Only Cboe's venues give a fee code as well."""
    code = codes.get(venue.value, _USUAL_ROUTED_CODE)
    fields = (
        f"{tags.LAST_LIQUIDITY_IND}={LAST_LIQUIDITY[Liquidity.ROUTED]}{SOH}"
        f"{tags.TRADE_LIQUIDITY_INDICATOR}={code}{SOH}"
    )
    return f"{fields}{tags.FEE_CODE}={code}{SOH}" if venue in _CBOE_VENUES else fields
