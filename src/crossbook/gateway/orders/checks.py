"""What the gateway refuses before the engine sees it: FIX's own rules, and a session's limits."""

from typing import Final

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.prices import format_price
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Side
from crossbook.engine.times import HOUR
from crossbook.gateway.codec.fields import describe
from crossbook.gateway.codec.message import Message
from crossbook.gateway.codec.values import TOO_FINE, TOO_LARGE
from crossbook.gateway.orders.instructions import Instructions
from crossbook.gateway.orders.records import OrderRecord
from crossbook.gateway.orders.rejects import BY_REASON, OrderReject, invalid, unsupported
from crossbook.gateway.session.registry import Session

MAX_CL_ORD_ID: Final = 20
MAX_ACCOUNT: Final = 16


def check_request(session: Session, cl_ord_id: str) -> OrderReject | None:
    """A request refused here does not use up its ClOrdID."""
    if session.used.has(cl_ord_id):
        return OrderReject(
            Reason.DUPLICATE_ID.value, "Duplicate ClOrdID(11): it has been used today"
        )
    if not _is_cl_ord_id(cl_ord_id):
        return invalid(
            f"ClOrdID(11) is up to {MAX_CL_ORD_ID} printable characters, with no at-sign, comma, "
            "double quote or vertical bar"
        )
    return None


def _is_cl_ord_id(text: str) -> bool:
    for index in range(len(text)):
        code = ord(text[index])
        if code < ord(" ") or code >= ord("\x7f"):
            return False
        if code == ord("@") or code == ord(",") or code == ord('"') or code == ord("|"):
            return False
    return len(text) <= MAX_CL_ORD_ID


def too_fast(session: Session) -> OrderReject:
    return OrderReject(
        "rate_limit", f"Over the session's limit of {session.max_rate} messages a second"
    )


def check_fields(message: Message, terms: Instructions, order: NewOrder) -> OrderReject | None:
    """For an order or a replace. `order` holds a negative number for one that was unreadable."""
    if (field := message.unsupported) is not None:
        return unsupported(f"{field.unsupported}, as in {describe(field.tag)}")
    if len(message.get(1)) > MAX_ACCOUNT:
        return invalid(f"Account(1) is longer than {MAX_ACCOUNT} characters")
    if order.qty == TOO_LARGE:
        return BY_REASON[Reason.INVALID_QTY]
    if order.qty < 1:
        return invalid("OrderQty(38) must be a whole number from 1")
    if not message.has(44):
        if terms.type == "2":
            return invalid("A limit order needs Price(44)")
    elif terms.type == "1":
        return invalid("A market order cannot have Price(44)")
    elif order.price == TOO_LARGE:
        return BY_REASON[Reason.INVALID_PRICE]
    elif order.price == TOO_FINE:
        return OrderReject(Reason.INVALID_TICK.value, "Price(44) is finer than $0.0001")
    elif order.price < 1:
        return invalid("Price(44) must be above zero")
    if order.min_qty < 0:
        return OrderReject(
            Reason.INVALID_MIN_QTY.value, "MinQty(110) must be a whole number from 0"
        )
    if order.display is not None and order.display < 0:
        return BY_REASON[Reason.INVALID_DISPLAY]
    if not 0 <= order.expire < 24 * HOUR:
        return BY_REASON[Reason.INVALID_EXPIRE]
    return None


def check_limits(session: Session, order: NewOrder, last_price: int) -> OrderReject | None:
    if session.max_shares and order.qty > session.max_shares:
        return OrderReject("size_limit", f"Over the session's limit of {session.max_shares} shares")
    if session.max_value:
        # A low limit on a sale says nothing of what it will fetch.
        capped = order.side is Side.BUY and order.price > 0
        price = order.price if capped else max(order.price, last_price)
        limit = f"the session's limit of ${format_price(session.max_value)} an order"
        if not price:
            return OrderReject("value_limit", f"There is no price yet to check against {limit}")
        if price * order.qty > session.max_value:
            return OrderReject("value_limit", f"Over {limit}")
    return None


def check_target(message: Message, terms: Instructions, ticket: OrderRecord) -> OrderReject | None:
    """Whether a cancel or a replace names a live order rightly."""
    if not ticket.leaves:
        return BY_REASON[Reason.ORDER_FINISHED]
    if message.get(41) != ticket.cl_ord_id:
        text = f"OrigClOrdID(41) is not the ClOrdID in force, which is {ticket.cl_ord_id}"
        return OrderReject(Reason.UNKNOWN_ORDER.value, text)
    if terms.symbol != ticket.terms.symbol:
        return mismatch(55)
    return mismatch(54) if terms.side_code != ticket.terms.side_code else None


def check_replace(
    message: Message, terms: Instructions, new: NewOrder, old: OrderRecord
) -> OrderReject | None:
    if old.terms.type == "1":
        return invalid("A market order cannot be replaced")
    tag = old.terms.changed_by(terms, message)
    if tag:
        return mismatch(tag)
    if message.has(111):
        shown = new.qty if new.display is None else new.display
        if old.display < 0 and shown < new.qty:
            return invalid(
                "The order is shown whole, so MaxFloor(111) cannot be below OrderQty(38)"
            )
        if old.display >= 0 and shown != old.display:
            return mismatch(111)
    if message.has(126) and new.expire != old.expire:
        return mismatch(126)
    if old.price and not message.has(44):
        return invalid("A replace cannot take Price(44) away")
    return None


def mismatch(tag: int) -> OrderReject:
    return invalid(f"{describe(tag)} must be the same as the order's")
