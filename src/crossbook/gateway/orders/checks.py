"""What the gateway refuses before the engine sees it: FIX's own rules, and a session's limits."""

from typing import Final

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.prices import format_price
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Retail, Side
from crossbook.engine.times import HOUR
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.fields import describe
from crossbook.gateway.codec.message import Message
from crossbook.gateway.codec.values import TOO_FINE, TOO_LARGE, read_offset, whole
from crossbook.gateway.orders.accounts import MemberAccount
from crossbook.gateway.orders.instructions import LIMIT, MARKET, Instructions
from crossbook.gateway.orders.records import SHOWN_WHOLE, OrderRecord
from crossbook.gateway.orders.rejects import BY_REASON, FAULT, OrderReject, invalid, unsupported
from crossbook.gateway.session.fault_kinds import FaultKind

MAX_CL_ORD_ID: Final = 20
MAX_ACCOUNT: Final = 16
MAX_INVESTOR_ID: Final = 20

_REGULAR_SETTLEMENT: Final = "0"
_STOCKS: Final = ("", "CS", "PS", "MF", "WAR")  # common and preferred stock, funds and warrants
# IEX requires these fields. Only a strict session does here.
_REQUIRED_OF_ORDERS: Final = [tags.EXEC_INST, tags.RULE_80A, tags.TIME_IN_FORCE]
_REQUIRED_OF_CANCELS: Final = [tags.ORDER_QTY]
_REJECT_FAULTS: Final = {
    msg_types.NEW_ORDER_SINGLE: FaultKind.REJECT_ORDER,
    msg_types.ORDER_CANCEL_REQUEST: FaultKind.REJECT_CANCEL,
    msg_types.ORDER_CANCEL_REPLACE_REQUEST: FaultKind.REJECT_REPLACE,
}


def check_request(member: MemberAccount, cl_ord_id: str) -> OrderReject | None:
    """A request refused here does not use up its ClOrdID."""
    if member.has_used(cl_ord_id):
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


def on_purpose(member: MemberAccount, request: Message) -> OrderReject | None:
    """The reject that a tester has asked for, if there is one."""
    faults = member.session.faults
    if not faults.is_armed:
        return None
    fault = faults.strike(_REJECT_FAULTS[request.type], whole(request.get(tags.MSG_SEQ_NUM)))
    return None if fault is None else OrderReject(FAULT, fault.text)


def over_its_limit(member: MemberAccount) -> OrderReject:
    if member.session.has_used_up_its_day:
        limit = member.session.settings.max_messages_per_day
        text = f"The session has been sent its limit of {limit} messages today, and may only cancel"
        return OrderReject("daily_limit", text)
    return OrderReject(
        "rate_limit",
        f"Over the session's limit of {member.session.rate_limit.limit} messages a second",
    )


def check_fields(
    message: Message, instructions: Instructions, command: NewOrder
) -> OrderReject | None:
    """For an order or a replace. In `command`, a number that was unreadable is negative."""
    if (field := message.unsupported) is not None:
        return unsupported(f"{field.unsupported}, as in {describe(field.tag)}")
    if len(message.get(tags.ACCOUNT)) > MAX_ACCOUNT:
        return invalid(f"Account(1) is longer than {MAX_ACCOUNT} characters")
    if command.qty == TOO_LARGE:
        return BY_REASON[Reason.INVALID_QTY]
    if command.qty < 1:
        return invalid("OrderQty(38) must be a whole number from 1")
    if not message.has(tags.PRICE):
        if instructions.type == LIMIT and not command.price:
            return invalid("A limit order needs Price(44)")
    elif instructions.type == MARKET:
        return invalid("A market order cannot have Price(44)")
    elif command.price == TOO_LARGE:
        return BY_REASON[Reason.INVALID_PRICE]
    elif command.price == TOO_FINE:
        return OrderReject(Reason.INVALID_TICK.value, "Price(44) is finer than $0.0001")
    elif command.price < 1:
        return invalid("Price(44) must be above zero")
    if command.min_qty < 0:
        return OrderReject(
            Reason.INVALID_MIN_QTY.value, "MinQty(110) must be a whole number from 0"
        )
    if command.display is not None and command.display < 0:
        return BY_REASON[Reason.INVALID_DISPLAY]
    if command.display_range < 0:
        return BY_REASON[Reason.INVALID_DISPLAY_RANGE]
    if message.has(tags.PEG_DIFFERENCE) and read_offset(message.get(tags.PEG_DIFFERENCE)) is None:
        return BY_REASON[Reason.INVALID_OFFSET]
    if not 0 <= command.expire < 24 * HOUR:
        return BY_REASON[Reason.INVALID_EXPIRE]
    return None


def check_strictly(member: MemberAccount, message: Message) -> OrderReject | None:
    """What only a session with `strict` refuses in a request."""
    cancel = message.type == msg_types.ORDER_CANCEL_REQUEST
    if not member.fix42:
        for tag in _REQUIRED_OF_CANCELS if cancel else _REQUIRED_OF_ORDERS:
            if not message.has(tag):
                return invalid(f"{describe(tag)} is required")
    if message.get(tags.CURRENCY) not in ("", "USD"):
        return unsupported("any Currency(15) but USD")
    if message.get(tags.SETTLMNT_TYP) not in ("", _REGULAR_SETTLEMENT):
        return unsupported("any SettlmntTyp(63) but 0, which is regular")
    if message.get(tags.SECURITY_TYPE) not in _STOCKS:
        return unsupported("any SecurityType(167) but CS, PS, MF and WAR")
    if len(message.get(tags.INVESTOR_ID)) > MAX_INVESTOR_ID:
        return invalid(f"InvestorID(8484) is longer than {MAX_INVESTOR_ID} characters")
    if message.has(tags.MAX_FLOOR) and message.get(tags.ORD_TYPE) == MARKET:
        return invalid("A market order cannot have MaxFloor(111)")
    return None


def check_provider_strictly(replace: Message, old: OrderRecord) -> OrderReject | None:
    """A replace may not remove ExtendedExecInst T, and leaving it out can be read as that."""
    if old.instructions.retail is Retail.PROVIDER and not replace.has(tags.EXTENDED_EXEC_INST):
        return mismatch(tags.EXTENDED_EXEC_INST)
    return None


def check_open_orders(member: MemberAccount, order: OrderRecord) -> OrderReject | None:
    """One event can reprice all of a symbol's hidden orders, or make all GTT orders expire."""
    settings = member.session.settings
    if member.open_orders >= member.max_open_orders:
        text = f"The session is at its limit of {member.max_open_orders} open orders"
        return OrderReject("open_order_limit", text)
    if order.expire and member.expiring_orders >= settings.max_expiring_orders:
        text = f"The session is at its limit of {settings.max_expiring_orders} open GTT orders"
        return OrderReject("expiring_order_limit", text)
    if not order.is_hidden:
        return None
    if member.hidden_orders.get(order.symbol, 0) >= settings.max_hidden_orders:
        limit, where = settings.max_hidden_orders, "this symbol"
    elif member.total_hidden_orders >= settings.max_total_hidden_orders:
        limit, where = settings.max_total_hidden_orders, "all symbols"
    else:
        return None
    d_limit = "D-Limit, " if order.instructions.d_limit else ""
    text = (
        f"The session is at its limit of {limit} {d_limit}pegged, "
        f"non-displayed and reserve orders in {where}"
    )
    return OrderReject("hidden_order_limit", text)


def check_refills(
    member: MemberAccount, order: OrderRecord, old_qty: int, qty: int, round_lots: dict[str, int]
) -> OrderReject | None:
    """Each refill of a reserve order can be a trade, which the venue keeps all day.

    `old_qty` is 0 for a new order.
    """
    if order.display <= 0 or qty <= old_qty or not order.is_hidden:
        return None
    settings = member.session.settings
    limit = settings.max_refills
    least, words = order.display, "MaxFloor(111)"
    if 0 < order.display_range < order.display:  # the engine refuses any other range
        lot = round_lots.get(order.symbol, 1)
        least = max(order.display - order.display_range, lot if order.display >= lot else 1)
        words = "the least that MaxFloor(111) and DisplayRange(8020) can show"
    total = member.total_refills + order.refills_at(qty) - order.refills_at(old_qty)
    if qty > least * limit:
        text = f"OrderQty(38) is over the session's limit of {limit} times {words}"
    elif total > settings.max_total_refills:
        text = (
            f"The session's reserve orders would be over its limit of {settings.max_total_refills} "
            "refills: OrderQty(38) divided by MaxFloor(111), added up"
        )
    else:
        return None
    return OrderReject("refill_limit", text)


def check_limits(member: MemberAccount, command: NewOrder, last_price: int) -> OrderReject | None:
    if member.max_shares and command.qty > member.max_shares:
        return OrderReject("size_limit", f"Over the session's limit of {member.max_shares} shares")
    if member.max_value:
        # A low limit on a sale says nothing of what it will fetch.
        capped = command.side is Side.BUY and command.price > 0
        price = command.price if capped else max(command.price, last_price)
        limit = f"the session's limit of ${format_price(member.max_value)} an order"
        if not price:
            return OrderReject("value_limit", f"There is no price yet to check against {limit}")
        if price * command.qty > member.max_value:
            return OrderReject("value_limit", f"Over {limit}")
    return None


def check_target(
    message: Message, instructions: Instructions, order: OrderRecord
) -> OrderReject | None:
    """Whether a cancel or a replace names a live order rightly."""
    if not order.leaves:
        return BY_REASON[Reason.ORDER_FINISHED]
    if message.get(tags.ORIG_CL_ORD_ID) != order.cl_ord_id:
        text = f"OrigClOrdID(41) is not the ClOrdID in force, which is {order.cl_ord_id}"
        return OrderReject(Reason.UNKNOWN_ORDER.value, text)
    if order.symbol != instructions.symbol and order.symbol != instructions.dotted_symbol:
        return mismatch(tags.SYMBOL)
    return mismatch(tags.SIDE) if instructions.side_code != order.instructions.side_code else None


def check_replace(
    message: Message, instructions: Instructions, new: NewOrder, old: OrderRecord
) -> OrderReject | None:
    if old.instructions.type == MARKET:
        return invalid("A market order cannot be replaced")
    tag = old.instructions.changed_by(instructions, message)
    if tag:
        return mismatch(tag)
    if message.has(tags.MAX_FLOOR):
        shown = new.qty if new.display is None else new.display
        if old.display == SHOWN_WHOLE and shown < new.qty:
            return invalid(
                "The order is shown whole, so MaxFloor(111) cannot be below OrderQty(38)"
            )
        if old.display != SHOWN_WHOLE and shown != old.display:
            return mismatch(tags.MAX_FLOOR)
    if message.has(tags.DISPLAY_RANGE) and new.display_range != old.display_range:
        return mismatch(tags.DISPLAY_RANGE)
    if message.has(tags.EXPIRE_TIME) and new.expire != old.expire:
        return mismatch(tags.EXPIRE_TIME)
    if old.price and not new.price and not message.has(tags.PRICE):
        return invalid("A replace cannot take Price(44) away")
    return None


def mismatch(tag: int) -> OrderReject:
    return invalid(f"{describe(tag)} must be the same as the order's")
