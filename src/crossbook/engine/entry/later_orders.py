"""The fields of the order types that IEX added after 2018. A check returns why not, or None."""

from crossbook.engine.book.order import Order
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.phases import Session
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Peg, Retail, Side, TimeInForce


def check_fields(security: Security, request: NewOrder) -> Reason | None:
    peg, tif = request.peg, request.tif
    immediate = tif is TimeInForce.IOC or tif is TimeInForce.FOK
    if request.discretionary_limit:
        if peg is not None or not request.price:
            return Reason.D_LIMIT_WITHOUT_LIMIT
        if immediate or tif is TimeInForce.ON_OPEN or tif is TimeInForce.ON_CLOSE:
            return Reason.D_LIMIT_WITH_TIF
        if request.routable:
            return Reason.D_LIMIT_WITH_ROUTABLE
    if request.retail is Retail.PROVIDER and peg is not Peg.MIDPOINT:
        return Reason.PROVIDER_WITHOUT_MIDPOINT_PEG
    if peg is Peg.CORPORATE and request.side is not Side.BUY:
        return Reason.CORPORATE_PEG_WITH_SELL
    if peg is Peg.OFFSET and immediate:
        return Reason.OFFSET_PEG_WITH_TIF
    is_buy = request.side is Side.BUY
    reason = _check_offset(security, peg, request.offset, request.price, is_buy)
    return reason or _check_display_range(security, request)


def check_replace(
    security: Security, order: Order, new_offset: int | None, price: int
) -> Reason | None:
    offset = order.offset * order.sign if new_offset is None else new_offset
    return _check_offset(security, order.peg, offset, price, order.side is Side.BUY)


def why_peg_is_not_accepted(security: Security, order: Order) -> Reason:
    """The rule is the same for every peg, but the later ones' reasons name the fields."""
    has_later_peg = order.peg in (Peg.OFFSET, Peg.MARKET, Peg.CORPORATE)
    if not (has_later_peg or order.is_retail or order.is_provider):
        return Reason.PEG_NOT_ACCEPTED
    in_auction = security.session is Session.REGULAR
    return Reason.LATER_PEG_IN_AUCTION if in_auction else Reason.LATER_PEG_NOT_ACCEPTED


def _check_offset(
    security: Security, peg: Peg | None, offset: int, price: int, is_buy: bool
) -> Reason | None:
    if not offset:
        return None
    if peg is not Peg.OFFSET and peg is not Peg.MARKET:
        return Reason.OFFSET_WITHOUT_PEG
    too_fine = offset % CENT != 0 and not 0 < price < DOLLAR
    if too_fine or abs(offset) > security.market.rules.max_offset_price:
        return Reason.INVALID_OFFSET
    has_room = security.peg_offsets.has_room_for(offset if is_buy else -offset)
    return None if has_room else Reason.OFFSET_LIMIT


def _check_display_range(security: Security, request: NewOrder) -> Reason | None:
    spread, lot = request.display_range, security.round_lot
    if not spread:
        return None
    if not request.display or request.peg is not None or not request.price:
        return Reason.DISPLAY_RANGE_WITHOUT_RESERVE
    fits = 0 < spread < request.display and (request.display < lot or spread % lot == 0)
    return None if fits else Reason.INVALID_DISPLAY_RANGE
