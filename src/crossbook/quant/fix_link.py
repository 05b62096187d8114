"""A strategy's requests as FIX messages, and the venue's reports as its answers."""

from typing import Final

from crossbook.engine.commands.orders import Cancel, NewOrder
from crossbook.engine.reasons import TEXT, Reason
from crossbook.engine.terms import Liquidity
from crossbook.gateway.client import Member, MemberError, Report
from crossbook.gateway.codec import tags
from crossbook.gateway.codec.values import read_price, read_timestamp
from crossbook.gateway.orders.liquidity import CROSS_CODES, LAST_LIQUIDITY
from crossbook.gateway.orders.rejects import BY_REASON
from crossbook.quant.account import CROSS_WORDS, LIQUIDITY_WORDS, Answer, Order, Request

_REASONS: Final = {BY_REASON[reason].text: reason for reason in Reason} | {
    text: reason for reason, text in TEXT.items()
}
_LIQUIDITY: Final = {code: LIQUIDITY_WORDS[kind] for kind, code in LAST_LIQUIDITY.items()}
_AUCTIONS: Final = {code: CROSS_WORDS[kind] for kind, code in CROSS_CODES.items()}


class FixLink:
    def __init__(self, member: Member, midnight_epoch_ns: int) -> None:
        self._member = member
        self._midnight = midnight_epoch_ns
        self._ids: dict[str, str] = {}  # of the order that each ClOrdID was sent for
        self._in_force: dict[str, str] = {}  # each order's ClOrdID
        self._cancels: set[str] = set()

    def send(self, request: Request, order: Order) -> None:
        first = order.request
        if isinstance(request, NewOrder):
            sent = self._in_force[order.id] = self._enter(request)
        elif isinstance(request, Cancel):
            sent = self._member.cancel(self._in_force[order.id], first.symbol, first.side)
            self._cancels.add(sent)
        else:
            sent = self._member.replace(
                self._in_force[order.id], first.symbol, first.side, request.qty or order.qty,
                request.price or 0, peg=first.peg, offset=request.offset,
            )  # fmt: skip
        self._ids[sent] = order.id

    def _enter(self, request: NewOrder) -> str:
        return self._member.order(
            request.symbol,
            request.side,
            request.qty,
            request.price,
            request.tif,
            display=request.display,
            peg=request.peg,
            min_qty=request.min_qty,
            min_qty_mode=request.min_qty_mode,
            agid=request.agid,
            iso=request.iso,
            expire_unix_ns=request.expire and self._midnight + request.expire,
            routable=request.routable,
            discretionary_limit=request.discretionary_limit,
            offset=request.offset,
            retail=request.retail,
            display_range=request.display_range,
        )

    def answer_of(self, report: Report) -> Answer | None:
        """None for a pending report, and for one of an order from before this run."""
        get, kind = report.fields.get, report.kind
        if not report.cl_ord_id:
            raise MemberError(f"the venue rejected a message: {report.text}")
        id = self._ids.get(report.cl_ord_id)
        if id is None or kind.startswith("pending"):
            return None
        answer = Answer(kind, id, read_timestamp(get(tags.TRANSACT_TIME, "")))
        if kind == "bust":
            return answer._replace(qty=report.last_qty, price=report.last_price)
        if kind == "fill":
            liquidity = _LIQUIDITY.get(get(tags.LAST_LIQUIDITY_IND, ""))
            code = get(tags.TRADE_LIQUIDITY_INDICATOR, "")[:1]
            return Answer(
                kind, id, answer.time_ns, report.last_qty, report.last_price, report.leaves,
                liquidity, _AUCTIONS.get(code) if liquidity == Liquidity.AUCTION else None,
                get(tags.LAST_MKT) if liquidity == Liquidity.ROUTED else None,
            )  # fmt: skip
        if kind == "accepted":
            return answer
        if kind == "replaced":
            self._in_force[id] = report.cl_ord_id
        if tags.WORKING_PRICE in report.fields:
            return answer._replace(price=read_price(report.fields[tags.WORKING_PRICE]))
        if kind in ("replaced", "restated"):
            price = read_price(report.fields[tags.PRICE]) if tags.PRICE in report.fields else 0
            answer = answer._replace(qty=int(report.fields[tags.ORDER_QTY]), price=price)
        if kind != "cancel_rejected":
            answer = answer._replace(leaves=report.leaves)
        if kind == "replaced":
            return answer
        is_asked = kind == "canceled" and report.cl_ord_id in self._cancels
        reason = Reason.REQUESTED if is_asked else _REASONS.get(report.text)
        if reason is None:
            return answer._replace(reason="other", text=report.text)
        return answer._replace(reason=reason.value, text=TEXT[reason])
