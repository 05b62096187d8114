"""Why an order, a cancel or a replace is refused, in FIX's codes."""

import re
from typing import Final, final

from crossbook.engine.reasons import TEXT, Reason

FAULT: Final = "fault"  # the reason of a reject that a tester asked for

# OrdRejReason(103) and CxlRejReason(102). Any other reason is the exchange's option: 0 and 2.
_ORDER_CODES: Final = {
    "unknown_symbol": 1,
    "other_partition": 1,
    "market_closed": 2,
    "invalid_qty": 3,  # only one that is too large gets this far
    "invalid_price": 3,
    "rate_limit": 3,
    "size_limit": 3,
    "value_limit": 3,
    "open_order_limit": 3,
    "hidden_order_limit": 3,
    "expiring_order_limit": 3,
    "refill_limit": 3,
    "daily_limit": 3,
    "offset_limit": 3,
    "locked_out": 4,
    "hyper_aggressive": 4,
    "duplicate_id": 6,
}
_CANCEL_CODES: Final = {"order_finished": 0, "locked_in": 0, "locked_out": 0, "unknown_order": 1}

# The engine names fields and values as a scenario does. A member knows them by their tags.
# Of two phrases that start alike, the longer comes first.
_FIX_WORDS: Final = {
    "qty": "OrderQty(38)",
    "price must": "Price(44) must",
    "tif day": "TimeInForce(59) 0 (DAY)",
    "tif": "TimeInForce(59)",
    "display": "MaxFloor(111)",
    "min_qty": "MinQty(110)",
    "min_qty_mode": "MinQtyInstruction(9500)",
    "expire time": "ExpireTime(126)",
    "expire": "ExpireTime(126)",
    "agid": "AntiInternalizationGroupID(7928)",
    "iso": "ExecInst(18) f or y (ISO)",
    "be routable": "have ExecInst(18) u (routable)",
    "routable": "ExecInst(18) u (routable)",
    "on_open": "2 (on open)",
    "ioc": "3 (IOC)",
    "fok": "4 (FOK)",
    "gtx": "5 (GTX)",
    "gtt": "6 (GTT)",
    "on_close": "7 (on close)",
    "sys": "M (SYS)",
    "offset": "PegDifference(211)",
    "different offsets": "different values of PegDifference(211)",
    "the limit is": "Price(44) is",
    "peg or retail": "ExecInst(18) or ExtendedExecInst(9416)",
    "peg offset": "ExecInst(18) o (Offset Peg)",
    "peg market": "ExecInst(18) P (Market Peg)",
    "peg corporate": "ExecInst(18) z (Corporate Peg)",
    "peg midpoint": "ExecInst(18) M (Midpoint Peg)",
    "side buy": "Side(54) 1 (buy)",
    "discretionary_limit": "ExecInst(18) j (D-Limit)",
    "a price and no peg": "OrdType(40) 2 and Price(44)",
    "retail provider": "ExtendedExecInst(9416) T (Retail Liquidity Provider)",
    "display_range": "DisplayRange(8020)",
}


@final
class OrderReject:
    """`reason` is one of a fixed set of codes, the engine's or the gateway's own."""

    def __init__(self, reason: str, text: str) -> None:
        self.reason = reason
        self.text = text
        self.order_code = _ORDER_CODES.get(reason, 0)
        self.cancel_code = _CANCEL_CODES.get(reason, 2)


def _in_fix_words(text: str) -> str:
    return re.sub(rf"\b({'|'.join(_FIX_WORDS)})\b", lambda word: _FIX_WORDS[word[0]], text)


BY_REASON: Final = {
    reason: OrderReject(reason.value, _in_fix_words(TEXT[reason])) for reason in Reason
}


def unsupported(what: str) -> OrderReject:
    return OrderReject("unsupported", f"Not supported: {what}")


def invalid(text: str) -> OrderReject:
    return OrderReject("invalid_fields", text)
