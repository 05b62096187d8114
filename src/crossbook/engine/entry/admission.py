"""Whether an order, a cancel or a replace is allowed. Each check returns why not, or None."""

from typing import Final

from crossbook.engine.auction.closing import closing_parameters
from crossbook.engine.auction.opening import opening_parameters
from crossbook.engine.book.book import Book
from crossbook.engine.book.order import ALL_SHARES, BookName, Order
from crossbook.engine.commands.orders import NewOrder, Replace
from crossbook.engine.entry import later_orders
from crossbook.engine.phases import COLLECTING_ORDERS, Phase, Session
from crossbook.engine.prices import MARKET, floor_tick
from crossbook.engine.reasons import Reason
from crossbook.engine.revisions import corrections
from crossbook.engine.rules import Rules
from crossbook.engine.symbol.auctions import ScheduledAuction
from crossbook.engine.symbol.security import Security
from crossbook.engine.terms import Procedure, Source, TimeInForce

DAY: Final = TimeInForce.DAY
GTX: Final = TimeInForce.GTX
SYS: Final = TimeInForce.SYS
GTT: Final = TimeInForce.GTT
IOC: Final = TimeInForce.IOC
FOK: Final = TimeInForce.FOK
ON_OPEN: Final = TimeInForce.ON_OPEN
ON_CLOSE: Final = TimeInForce.ON_CLOSE


def check_fields(security: Security, request: NewOrder) -> Reason | None:
    """Whether these fields make an order at all."""
    market = security.market
    reason = _check_size_and_price(market.rules, request.qty, request.price)
    if reason is not None or _is_plain(request):
        return reason
    return (
        _check_values(request, market.now, market.rules)
        or later_orders.check_fields(security, request)
        or _check_combination(request)
    )


def is_routine(security: Security, order: Order) -> bool:
    """A plain DAY limit order in regular trading passes `check_new`, and goes straight to match."""
    return (
        order.tif is DAY
        and security.phase is Phase.REGULAR
        and order.limit != MARKET
        and order.peg is None
        and order.min_qty == 0
        and not (order.routable or order.is_d_limit)
        and security.sales.collar_reference != 0
    )


def check_new(security: Security, order: Order) -> Reason | None:
    reason = _check_min_qty(order) if order.min_qty else None
    if reason is None:
        reason = _check_phase(security)
    return _check_session(security, order) if reason is None else reason


def check_cancel(security: Security, order: Order) -> Reason | None:
    if not order.leaves:
        return Reason.ORDER_FINISHED
    return Reason.LOCKED_IN if is_locked_in(security, order) else None


def check_replace(security: Security, order: Order, change: Replace) -> Reason | None:
    reason = check_cancel(security, order) or _check_phase(security)
    if reason is not None:
        return reason
    qty = order.qty if change.qty is None else change.qty
    price = order.limit_price if change.price is None else change.price or -1
    if order.is_market and change.price is not None:
        return Reason.PRICE_ON_MARKET_ORDER
    if qty < order.qty - order.leaves:
        return Reason.QTY_BELOW_FILLED
    if change.min_qty:
        reason = Reason.INVALID_MIN_QTY if change.min_qty < 0 else _check_min_qty(order)
        if order.is_market and security.session is Session.PRE_MARKET:
            reason = reason or Reason.MIN_QTY_WITH_QUEUED_MARKET
    return (
        _check_size_and_price(security.market.rules, qty, price)
        or reason
        or later_orders.check_replace(security, order, change.offset, price)
    )


def check_error_correction(security: Security, order: Order) -> Reason | None:
    """Rule 11.350(d)(1)(C)."""
    if not order.leaves:
        return Reason.ORDER_FINISHED
    if order.tif is not ON_CLOSE:
        return Reason.NOT_ON_CLOSE
    market = security.market
    too_late = market.now >= security.closing.at - market.rules.error_correction_ns
    return Reason.TOO_LATE_TO_CORRECT if too_late and is_locked_in(security, order) else None


def is_locked_in(security: Security, order: Order) -> bool:
    return not order.on_continuous_book and _lock_on(security, order, order.book) is not None


def queue_for(security: Security, order: Order) -> Book | None:
    """The book where an order waits for a match: Rule 11.350(a)(1). None if it is live."""
    tif = order.tif
    if tif is ON_CLOSE:
        return security.closing.book
    for_the_open = tif is DAY or tif is GTX or tif is ON_OPEN
    if for_the_open and security.session is Session.PRE_MARKET and not _in_ipo(security):
        return security.opening.book
    return security.reopening_book if security.halted else None


def _is_plain(request: NewOrder) -> bool:
    """Most orders are limit orders with no modifier, and skip those checks."""
    return (
        request.price > 0
        and request.display is None
        and request.peg is None
        and request.min_qty_mode is None
        and request.tif is not GTT
        and not (
            request.min_qty
            or request.iso
            or request.routable
            or request.expire
            or request.agid != ""
            or request.has_later_fields
        )
    )


def _check_size_and_price(rules: Rules, qty: int, price: int) -> Reason | None:
    if not 0 < qty <= rules.max_order_shares:
        return Reason.INVALID_QTY
    if not 0 <= price <= rules.max_order_price:
        return Reason.INVALID_PRICE
    return None if floor_tick(price) == price else Reason.INVALID_TICK


def _check_values(request: NewOrder, now: int, rules: Rules) -> Reason | None:
    if request.display is not None and not 0 <= request.display <= request.qty:
        return Reason.INVALID_DISPLAY
    if request.min_qty < 0:
        return Reason.INVALID_MIN_QTY
    if request.agid not in ("", "--", "---"):
        group = request.agid[:2]
        is_group = len(group) == 2 and group.isascii() and group.isalnum()
        if not is_group or request.agid[2:] not in ("", "O", "N", "B", "S", "D"):
            return Reason.INVALID_AGID
    if request.tif is GTT:
        return None if now < request.expire <= rules.end_at else Reason.INVALID_EXPIRE
    return Reason.EXPIRE_WITHOUT_GTT if request.expire else None


def _check_combination(request: NewOrder) -> Reason | None:
    tif = request.tif
    display = request.display or 0
    auction_only = tif is ON_OPEN or tif is ON_CLOSE
    if request.peg is not None:
        if auction_only:
            return Reason.PEG_WITH_AUCTION_TIF
        if display:
            return Reason.PEG_WITH_DISPLAY
        if request.routable:
            return Reason.PEG_WITH_ROUTABLE
    elif not request.price:
        if tif is GTX or tif is SYS or tif is GTT:
            return Reason.MARKET_WITH_TIF
        if display and not auction_only:  # Rule 11.350(a)(24) and (25) accept it, and ignore it
            return Reason.MARKET_WITH_DISPLAY
    if 0 < display < request.qty and (tif is IOC or tif is FOK):
        return Reason.RESERVE_WITH_IMMEDIATE_TIF
    if request.iso and (
        tif is not IOC or not request.price or request.peg is not None or request.routable
    ):
        return Reason.ISO_WITHOUT_LIMIT_IOC
    if request.routable and (tif is FOK or auction_only):
        return Reason.ROUTABLE_WITH_TIF
    if request.routable and request.agid[2:] == "D":
        return Reason.ROUTABLE_WITH_AGID_DECREMENT
    if request.min_qty_mode is not None and not request.min_qty:
        return Reason.MIN_QTY_MODE_WITHOUT_MIN_QTY
    return Reason.MIN_QTY_WITH_DISPLAY if request.min_qty and display else None


def _check_min_qty(order: Order) -> Reason | None:
    """Rule 11.190(b)(11)."""
    if order.tif is FOK or order.tif is ON_OPEN or order.tif is ON_CLOSE:
        return Reason.MIN_QTY_WITH_TIF
    if order.routable:
        return Reason.MIN_QTY_WITH_ROUTABLE
    if order.iso:
        return Reason.MIN_QTY_WITH_ISO
    if order.is_d_limit:
        return Reason.MIN_QTY_WITH_D_LIMIT
    if order.is_provider:
        return Reason.MIN_QTY_WITH_PROVIDER
    never_shown = order.display == 0 or (order.display == ALL_SHARES and order.is_immediate)
    return None if never_shown else Reason.MIN_QTY_WITH_DISPLAY


def _check_phase(security: Security) -> Reason | None:
    if security.session is Session.CLOSED:
        return Reason.MARKET_CLOSED
    if security.halted and security.phase not in COLLECTING_ORDERS:
        return Reason.SYMBOL_HALTED
    return None


def _check_session(security: Security, order: Order) -> Reason | None:
    tif = order.tif
    session = security.session
    if (tif is ON_OPEN or tif is ON_CLOSE) and not security.listed:
        return Reason.NOT_LISTED_HERE
    if not security.sales.collar_reference:
        return Reason.NO_REFERENCE_PRICE
    if order.peg is not None and not _accepts_peg(security, order):
        return later_orders.why_peg_is_not_accepted(security, order)
    if (
        order.is_d_limit
        and session is not Session.REGULAR
        and not _waits_for_the_open(security, order)
    ):
        return Reason.D_LIMIT_NOT_ACCEPTED
    if order.is_market:
        reason = _check_market_order(security, order)
        if reason is not None:
            return reason
    if session is Session.POST_MARKET and (tif is DAY or tif is ON_CLOSE or tif is ON_OPEN):
        return Reason.TIF_NOT_ACCEPTED
    if tif is ON_OPEN and session is not Session.PRE_MARKET and not _in_ipo(security):
        return Reason.TIF_NOT_ACCEPTED
    if tif is ON_CLOSE and security.closing.contingency is Procedure.CLOSE_SECONDARY:
        return Reason.NO_CLOSING_AUCTION
    book = queue_for(security, order)
    return None if book is None else _check_lock(security, order, book)


def _accepts_peg(security: Security, order: Order) -> bool:
    """Pegs trade in regular hours. One that can rest may wait for them, or wait out an auction."""
    if security.session is not Session.REGULAR:
        return _waits_for_the_open(security, order)
    auction = security.halt_state.auction
    return auction is None or not (order.is_immediate or auction.closes)  # (f)(3)(A)(i)


def _waits_for_the_open(security: Security, order: Order) -> bool:
    return security.session is Session.PRE_MARKET and order.tif is DAY


def _check_market_order(security: Security, order: Order) -> Reason | None:
    """Rule 11.190(a)(2)(E), as amended in 2018, and Rule 11.350(a)(1)."""
    pre_market = security.session is Session.PRE_MARKET
    immediate = order.tif is IOC or order.tif is FOK
    if security.session is Session.POST_MARKET or (immediate and (pre_market or _in_ipo(security))):
        return Reason.MARKET_NOT_ACCEPTED
    if pre_market and order.routable:
        return Reason.ROUTABLE_WITH_QUEUED_MARKET
    return Reason.MIN_QTY_WITH_QUEUED_MARKET if pre_market and order.min_qty else None


def _check_lock(security: Security, order: Order, book: Book) -> Reason | None:
    """Rule 11.350(a)(8), (22) and (23). A price at the collar is allowed."""
    scheduled = _lock_on(security, order, book.name)
    if scheduled is None:
        return None
    market = security.market
    if market.now >= scheduled.at - market.rules.lock_out_ns:
        return Reason.LOCKED_OUT
    parameters = (
        opening_parameters(security)
        if scheduled is security.opening
        else closing_parameters(security)
    )
    beyond = order.is_market or parameters.is_beyond_collar(order.sign, order.limit)
    return Reason.HYPER_AGGRESSIVE if beyond else None


def _lock_on(security: Security, order: Order, book: BookName | None) -> ScheduledAuction | None:
    """The auction whose lock-in binds an order on this book. None binds a halted symbol."""
    held = _is_only_held(security)
    if book is BookName.CLOSING and (held or security.phase is Phase.REGULAR):
        scheduled = security.closing
    elif book is BookName.OPENING and (held or security.phase is Phase.PRE_MARKET):
        scheduled = security.opening
    else:
        return None
    locked = security.listed and order.peg is None and not scheduled.suspended
    locked = locked and order.source is not Source.RECORDED
    return scheduled if locked and security.market.now >= scheduled.lock_in_at else None


def _is_only_held(security: Security) -> bool:
    """Whether its open or close is just waiting for the operator, as after an outage."""
    state = security.halt_state
    if security.phase is not Phase.HELD or not state.hold_keeps_close:
        return False
    if corrections.LOCK_IN_WHILE_HELD.is_missing_from(security.market.revision):
        return False
    return state.auction is None and state.lasting is None and not state.needs_halt_auction


def _in_ipo(security: Security) -> bool:
    return security.phase is Phase.IPO_ACCEPTANCE or security.phase is Phase.IPO_PRE_LAUNCH
