"""ExecutionReports, cancel rejects and busts, in either dialect, with their drop copies."""

from typing import Final, final

from crossbook.engine.events.reports import Canceled, Fill, Replaced, Restated
from crossbook.engine.reasons import TEXT, Reason
from crossbook.engine.times import Day
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import Stamper, price_text
from crossbook.gateway.codec.writer import FieldWriter
from crossbook.gateway.counters import Counters
from crossbook.gateway.orders.accounts import MemberAccount
from crossbook.gateway.orders.liquidity import (
    liquidity_code,
    liquidity_fields,
    routed_liquidity_fields,
)
from crossbook.gateway.orders.records import (
    NEW,
    REJECTED,
    REPLACED,
    RESTATED,
    Amendment,
    OrderRecord,
)
from crossbook.gateway.orders.rejects import FAULT, OrderReject

VENUE: Final = "IEXG"
_NEW_REPORT: Final = "0"  # ExecTransType(20)
_CANCELS_REPORT: Final = "1"
_REPRICED: Final = "3"  # ExecRestatementReason(378)
_SELF_TRADE_PREVENTION: Final = "4"
_PARTIAL_DECLINE: Final = "5"
_TO_CANCEL: Final = "1"  # CxlRejResponseTo(434)
_TO_REPLACE: Final = "2"
_CONTRA: Final = f"{tags.NO_CONTRA_BROKERS}=1{SOH}{tags.CONTRA_BROKER}={VENUE}{SOH}".encode()
_NO_LAST_FILL: Final = f"{tags.LAST_PX}=0.00{SOH}{tags.LAST_SHARES}=0{SOH}".encode()
_IS_NEW_REPORT: Final = f"{tags.EXEC_TRANS_TYPE}={_NEW_REPORT}{SOH}".encode()


@final
class Reports:
    """A fill's ExecID is F, or R if it was routed, and its number in the order store.

    Any other report's is E and `count`.
    """

    def __init__(self, day: Day, counters: Counters, routed_codes: dict[str, str]) -> None:
        self.count = 0
        self._routed_codes = routed_codes
        self._midnight = day.midnight_epoch_ns
        self._counters = counters
        self._stamper = Stamper()
        self._out = FieldWriter()

    def restore(self, count: int) -> None:
        self.count = count

    def accepted(self, member: MemberAccount, order: OrderRecord, at: int) -> None:
        self._status(member, order, NEW, NEW, at, "")

    def rejected(
        self, member: MemberAccount, order: OrderRecord, reject: OrderReject, at: int
    ) -> None:
        self._note_reject(member, reject)
        detail = f"{tags.ORD_REJ_REASON}={reject.order_code}{SOH}{tags.TEXT}={reject.text}{SOH}"
        self._status(member, order, REJECTED, REJECTED, at, detail)

    def canceled(
        self, member: MemberAccount, order: OrderRecord, event: Canceled, previous: str
    ) -> None:
        """`previous` is the ClOrdID that was in force. It still is, unless the member cancelled."""
        detail = f"{tags.ORIG_CL_ORD_ID}={previous}{SOH}"
        if previous == order.cl_ord_id:
            by_operator = event.reason is Reason.REQUESTED
            text = "Cancelled by the operator" if by_operator else TEXT[event.reason]
            detail += f"{tags.TEXT}={text}{SOH}"
        group = _group(order) if event.reason is Reason.ANTI_INTERNALIZATION else ""
        self._status(member, order, order.status, order.status, event.at, detail, group)

    def replaced(
        self, member: MemberAccount, order: OrderRecord, event: Replaced, previous: str
    ) -> None:
        if event.reason is None:
            detail = f"{tags.ORIG_CL_ORD_ID}={previous}{SOH}"
            self._status(member, order, REPLACED, REPLACED, event.at, detail)
        elif event.reason is Reason.REQUESTED:
            detail = (
                f"{tags.EXEC_RESTATEMENT_REASON}={_PARTIAL_DECLINE}{SOH}"
                f"{tags.TEXT}=Reduced by the operator{SOH}"
            )
            self._status(member, order, RESTATED, order.status, event.at, detail)
        else:
            detail = (
                f"{tags.EXEC_RESTATEMENT_REASON}={_SELF_TRADE_PREVENTION}{SOH}"
                f"{tags.TEXT}={TEXT[event.reason]}{SOH}"
            )
            self._status(member, order, RESTATED, order.status, event.at, detail, _group(order))

    def pending(self, member: MemberAccount, order: OrderRecord, at: int, previous: str) -> None:
        """`order` is from `OrderRecord.pending`."""
        detail = f"{tags.ORIG_CL_ORD_ID}={previous}{SOH}"
        self._status(member, order, order.status, order.status, at, detail)

    def repriced(self, member: MemberAccount, order: OrderRecord, event: Restated) -> None:
        """Price stays the member's limit. Stock FIX 4.2 has only the Text for the new price."""
        price = price_text(event.price)
        detail = (
            f"{tags.EXEC_RESTATEMENT_REASON}={_REPRICED}{SOH}"
            f"{tags.TEXT}=Repriced to {price} by quote instability (Rule 11.190(b)(7)){SOH}"
        )
        body = self._status_body(order, RESTATED, order.status, event.at, detail)
        for each in [member, *member.drop_copies]:
            if each.session.settings.d_limit_restatements:
                start = order.instructions.route if each is member else _client_id(member, order)
                self._send(each, member, order, start, body, f"{tags.WORKING_PRICE}={price}{SOH}")

    def fill(self, member: MemberAccount, order: OrderRecord, fill: Fill, number: int) -> None:
        out, venue = self._out, fill.venue
        if venue is None:
            series, market = b"F", VENUE
            codes = liquidity_fields(fill, order.instructions.retail_role)
        else:
            series, market = b"R", venue.value
            codes = routed_liquidity_fields(venue, self._routed_codes)
        out.number(tags.EXEC_ID, number, series)
        out.fields(_IS_NEW_REPORT)
        self._write_order(order, order.status, order.status, fill.at)
        out.price(tags.LAST_PX, fill.price)
        out.number(tags.LAST_SHARES, fill.qty)
        out.text(tags.LAST_MKT, market)
        out.fields(_CONTRA)
        self._send_with_copies(member, order, out.take(), codes)

    def cancel_rejected(
        self, member: MemberAccount, asked: Amendment, previous: str, reject: OrderReject, at: int
    ) -> None:
        self._note_reject(member, reject)
        order = asked.order
        body = (
            f"{order.instructions.route}"
            f"{tags.ORDER_ID}={order.id}{SOH}"
            f"{tags.CL_ORD_ID}={asked.cl_ord_id}{SOH}"
            f"{tags.ORIG_CL_ORD_ID}={previous}{SOH}"
            f"{tags.ORD_STATUS}={order.status}{SOH}"
            f"{tags.CXL_REJ_RESPONSE_TO}={_TO_REPLACE if asked.replace else _TO_CANCEL}{SOH}"
            f"{tags.CXL_REJ_REASON}={reject.cancel_code}{SOH}"
            f"{tags.TRANSACT_TIME}={self._time(at)}{SOH}"
            f"{tags.TEXT}={reject.text}{SOH}"
        )
        if order.account and order.instructions.echoes_all:
            body += f"{tags.ACCOUNT}={order.account}{SOH}"
        member.session.send_report(msg_types.ORDER_CANCEL_REJECT, body.encode("latin-1"))

    def bust(
        self, member: MemberAccount, order: OrderRecord, fill: Fill, number: int, at: int
    ) -> None:
        """The order's state stays as it was. Stock FIX 4.2 has no TradeBust, and gets a report."""
        self.count += 1
        out, instructions = self._out, order.instructions
        for each in [member, *member.drop_copies]:
            if not each.session.settings.trade_busts:
                continue
            out.text_fields(instructions.route if each is member else _client_id(member, order))
            out.number(tags.EXEC_ID, self.count, b"E")
            out.text(tags.EXEC_TRANS_TYPE, _CANCELS_REPORT)
            out.number(tags.EXEC_REF_ID, number, b"F")
            out.price(tags.LAST_PX, fill.price)
            out.number(tags.LAST_SHARES, fill.qty)
            out.fields(_CONTRA)
            if each.fix42:
                self._write_order(order, order.status, order.status, at)
                out.fields(instructions.fix42_fields)
                each.session.send_report(msg_types.EXECUTION_REPORT, out.take())
                continue
            out.text(tags.ORDER_ID, order.id)
            out.text(tags.CL_ORD_ID, order.cl_ord_id)
            if order.account:
                out.text(tags.ACCOUNT, order.account)
            out.text_fields(instructions.instrument)
            out.text(tags.ORIG_TIME, self._time(fill.at))
            out.text(tags.TRANSACT_TIME, self._time(at))
            out.text(tags.TRADE_LIQUIDITY_INDICATOR, liquidity_code(fill, instructions.retail_role))
            each.session.send_report(msg_types.TRADE_BUST, out.take())

    def _note_reject(self, member: MemberAccount, reject: OrderReject) -> None:
        self._counters.reject(reject.reason)
        member.session.count_if_over_a_limit()
        how = "rejected by a fault" if reject.reason == FAULT else "rejected"
        member.session.messages.note_problem(f"{how}: {reject.text}")

    def _time(self, at: int) -> str:
        return self._stamper.stamp(self._midnight + at)

    def _write_order(self, order: OrderRecord, exec_type: str, status: str, at: int) -> None:
        out = self._out
        out.text(tags.EXEC_TYPE, exec_type)
        out.text(tags.ORD_STATUS, status)
        out.text(tags.ORDER_ID, order.id)
        out.text(tags.CL_ORD_ID, order.cl_ord_id)
        if order.qty:  # a size that could not be read is in the echo, as it was sent
            out.number(tags.ORDER_QTY, order.qty)
        out.text_fields(order.echo)
        if order.price:
            out.price(tags.PRICE, order.price)
        if order.min_qty:
            out.number(tags.MIN_QTY, order.min_qty)
        if order.account:
            out.text(tags.ACCOUNT, order.account)
        out.number(tags.CUM_QTY, order.filled)
        out.number(tags.LEAVES_QTY, order.leaves)
        out.average(tags.AVG_PX, order.filled_value, order.filled)
        out.data(tags.TRANSACT_TIME, self._stamper.encoded(self._midnight + at))

    def _status(
        self,
        member: MemberAccount,
        order: OrderRecord,
        exec_type: str,
        status: str,
        at: int,
        detail: str,
        iex_only: str = "",
    ) -> None:
        """Any ExecutionReport that is not of a fill."""
        body = self._status_body(order, exec_type, status, at, detail)
        self._send_with_copies(member, order, body, iex_only)

    def _status_body(
        self, order: OrderRecord, exec_type: str, status: str, at: int, detail: str
    ) -> bytes:
        self.count += 1
        out = self._out
        out.number(tags.EXEC_ID, self.count, b"E")
        out.fields(_IS_NEW_REPORT)
        self._write_order(order, exec_type, status, at)
        out.fields(_NO_LAST_FILL)
        out.text_fields(detail)
        return out.take()

    def _send_with_copies(
        self, member: MemberAccount, order: OrderRecord, body: bytes, iex_only: str
    ) -> None:
        self._send(member, member, order, order.instructions.route, body, iex_only)
        for copy in member.drop_copies:
            self._send(copy, member, order, _client_id(member, order), body, iex_only)

    def _send(
        self,
        to: MemberAccount,
        owner: MemberAccount,
        order: OrderRecord,
        start: str,
        body: bytes,
        iex_only: str,
    ) -> None:
        out = self._out
        out.text_fields(start)
        out.fields(body)
        if to.fix42:
            out.fields(order.instructions.fix42_fields)
        else:
            out.fields(order.instructions.iex_fields)
            out.text_fields(iex_only)
        to.session.send_report(msg_types.EXECUTION_REPORT, out.take(), owner.session)


def _group(order: OrderRecord) -> str:
    """For a report of what anti-internalization did to an order."""
    instructions = order.instructions
    if not instructions.agid or not instructions.echoes_all:
        return ""
    return f"{tags.ANTI_INTERNALIZATION_GROUP_ID}={instructions.agid}{SOH}"


def _client_id(owner: MemberAccount, order: OrderRecord) -> str:
    """How a drop copy names the order's source: by the firm alone if a service bureau sent it."""
    instructions = order.instructions
    source = (instructions.firm or owner.mpid) if instructions.through_bureau else owner.client_id
    return f"{tags.CLIENT_ID}={source}{SOH}"
