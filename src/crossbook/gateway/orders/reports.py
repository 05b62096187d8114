"""ExecutionReports, cancel rejects and busts, in either dialect, with their drop copies."""

from typing import Final, final

from crossbook.engine.events.reports import Canceled, Fill, Replaced
from crossbook.engine.reasons import TEXT, Reason
from crossbook.engine.terms import Auction, Liquidity
from crossbook.engine.times import Day
from crossbook.gateway.codec.values import Stamper, average_text, price_text
from crossbook.gateway.orders.records import REJECTED, REPLACED, RESTATED, Amendment, OrderRecord
from crossbook.gateway.orders.rejects import OrderReject
from crossbook.gateway.ports import Counters
from crossbook.gateway.session.registry import Session

_NO_SHARES: Final = "31=0.00\x0132=0\x01"
_CONTRA: Final = "382=1\x01375=IEXG\x01"
_CROSS_CODES: Final = {
    Auction.OPENING: "O",
    Auction.CLOSING: "C",
    Auction.HALT: "H",
    Auction.VOLATILITY: "H",
    Auction.IPO: "P",
    Auction.OPENING_PROCESS: "X",
}


def liquidity_code(fill: Fill) -> str:
    """TradeLiquidityIndicator(9730)."""
    same_firm = "S" if fill.internal else ""
    if fill.cross is not None:
        code = _CROSS_CODES[fill.cross]
        return code + same_firm + ("D" if fill.displayed and code in "XOC" else "")
    if fill.liquidity is Liquidity.ADDED:
        return ("ML" if fill.displayed else "MI") + same_firm
    return ("TL" if fill.displayed else "TI") + same_firm + ("Q" if fill.unstable else "")


def _last_liquidity(liquidity: Liquidity) -> str:
    """LastLiquidityInd(851)."""
    if liquidity is Liquidity.AUCTION:
        return "4"
    return "1" if liquidity is Liquidity.ADDED else "2" if liquidity is Liquidity.REMOVED else "9"


@final
class Reports:
    """A fill's ExecID is F and its number in the blotter. Any other is E and `count`."""

    def __init__(self, day: Day, counters: Counters) -> None:
        self.midnight = day.midnight_epoch_ns
        self.counters = counters
        self.stamper = Stamper()
        self.count = 0

    def accepted(self, session: Session, ticket: OrderRecord, at: int) -> None:
        """The commonest report, so it is spelled out: nothing has filled, and all is open."""
        self.count += 1
        qty = str(ticket.qty)
        body = (
            f"17=E{self.count}\x0120=0\x01150=0\x0139=0\x0137={ticket.id}\x0111={ticket.cl_ord_id}"
            f"\x0138={qty}\x01{_optional(ticket)}14=0\x01151={qty}\x016=0.00\x0160={self._time(at)}"
            "\x0131=0.00\x0132=0\x01"
        )
        self._publish(session, ticket, body, "")

    def rejected(
        self, session: Session, ticket: OrderRecord, refusal: OrderReject, at: int
    ) -> None:
        self.counters.reject(refusal.reason)
        detail = f"103={refusal.order_code}\x0158={refusal.text}\x01"
        self._status(session, ticket, REJECTED, REJECTED, at, detail)

    def canceled(
        self, session: Session, ticket: OrderRecord, event: Canceled, previous: str
    ) -> None:
        detail = f"41={previous}\x01"
        if previous == ticket.cl_ord_id:
            by_operator = event.reason is Reason.REQUESTED
            detail += f"58={'Cancelled by the operator' if by_operator else TEXT[event.reason]}\x01"
        self._status(session, ticket, ticket.status, ticket.status, event.at, detail)

    def replaced(
        self, session: Session, ticket: OrderRecord, event: Replaced, previous: str
    ) -> None:
        if event.reason is None:
            self._status(session, ticket, REPLACED, REPLACED, event.at, f"41={previous}\x01")
        else:
            detail = f"378=4\x0158={TEXT[event.reason]}\x01"
            self._status(session, ticket, RESTATED, ticket.status, event.at, detail)

    def fill(self, session: Session, ticket: OrderRecord, fill: Fill, number: int) -> None:
        status = ticket.status
        body = (
            f"17=F{number}\x0120=0\x01150={status}\x0139={status}\x01{self._order(ticket, fill.at)}"
            f"31={price_text(fill.price)}\x0132={fill.qty}\x0130=IEXG\x01{_CONTRA}"
        )
        codes = f"851={_last_liquidity(fill.liquidity)}\x019730={liquidity_code(fill)}\x01"
        self._publish(session, ticket, body, codes)

    def cancel_rejected(
        self, session: Session, asked: Amendment, previous: str, refusal: OrderReject, at: int
    ) -> None:
        self.counters.reject(refusal.reason)
        ticket = asked.ticket
        session.send_report(
            "9",
            f"{ticket.terms.route}37={ticket.id}\x0111={asked.cl_ord_id}\x0141={previous}\x01"
            f"39={ticket.status}\x01434={2 if asked.replace else 1}\x01"
            f"102={refusal.cancel_code}\x0160={self._time(at)}\x0158={refusal.text}\x01",
        )

    def bust(self, session: Session, ticket: OrderRecord, fill: Fill, number: int, at: int) -> None:
        """The order's state stays as it was. Stock FIX 4.2 has no UCC, but has 20=1 on a report."""
        self.count += 1
        terms, status = ticket.terms, ticket.status
        shared = (
            f"17=E{self.count}\x0120=1\x0119=F{number}\x0131={price_text(fill.price)}\x01"
            f"32={fill.qty}\x01{_CONTRA}"
        )
        for each in [session, *session.copies]:
            if not each.settings.trade_busts:
                continue
            start = terms.route if each is session else _client_id(session, ticket)
            if each.fix42:
                state = f"150={status}\x0139={status}\x01{self._order(ticket, at)}{terms.fix42}"
                each.send_report("8", start + shared + state)
            else:
                account = f"1={ticket.account}\x01" if ticket.account else ""
                each.send_report(
                    "UCC",
                    f"{start}{shared}37={ticket.id}\x0111={ticket.cl_ord_id}\x01{account}"
                    f"{terms.instrument}42={self._time(fill.at)}\x0160={self._time(at)}\x01"
                    f"9730={liquidity_code(fill)}\x01",
                )

    def _time(self, at: int) -> str:
        return self.stamper.stamp(self.midnight + at)

    def _order(self, ticket: OrderRecord, at: int) -> str:
        optional = _optional(ticket)
        # A size that could not be read is in the echo, as it was sent.
        qty = f"38={ticket.qty}\x01" if ticket.qty else ""
        return (
            f"37={ticket.id}\x0111={ticket.cl_ord_id}\x01{qty}{optional}14={ticket.filled}\x01"
            f"151={ticket.leaves}\x016={average_text(ticket.filled_value, ticket.filled)}\x01"
            f"60={self._time(at)}\x01"
        )

    def _status(
        self,
        session: Session,
        ticket: OrderRecord,
        exec_type: str,
        status: str,
        at: int,
        detail: str,
    ) -> None:
        self.count += 1
        body = (
            f"17=E{self.count}\x0120=0\x01150={exec_type}\x0139={status}\x01"
            f"{self._order(ticket, at)}{_NO_SHARES}{detail}"
        )
        self._publish(session, ticket, body, "")

    def _publish(self, session: Session, ticket: OrderRecord, body: str, iex_only: str) -> None:
        _send(session, ticket, ticket.terms.route, body, iex_only)
        for copy in session.copies:
            _send(copy, ticket, _client_id(session, ticket), body, iex_only)


def _optional(ticket: OrderRecord) -> str:
    fields = ticket.echo
    if ticket.price:
        fields += f"44={price_text(ticket.price)}\x01"
    if ticket.min_qty:
        fields += f"110={ticket.min_qty}\x01"
    if ticket.account:
        fields += f"1={ticket.account}\x01"
    return fields


def _send(to: Session, ticket: OrderRecord, start: str, body: str, iex_only: str) -> None:
    if to.fix42:
        to.send_report("8", f"{start}{body}{ticket.terms.fix42}")
    else:
        to.send_report("8", f"{start}{body}{ticket.terms.iex}{iex_only}")


def _client_id(owner: Session, ticket: OrderRecord) -> str:
    through_bureau = ticket.terms.route.startswith("128=")
    return f"109={owner.mpid if through_bureau else owner.client_id}\x01"
