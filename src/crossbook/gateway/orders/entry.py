"""Order entry: a member's requests become commands, and each gets exactly one answer."""

from typing import Final, final

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.events.base import Event
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.times import Day
from crossbook.gateway.codec.message import Message
from crossbook.gateway.codec.values import INVALID, read_price, read_shares, read_timestamp
from crossbook.gateway.orders.checks import (
    check_fields,
    check_limits,
    check_replace,
    check_request,
    check_target,
    mismatch,
    too_fast,
)
from crossbook.gateway.orders.instructions import Instructions, key_of
from crossbook.gateway.orders.records import NO_ORDER, REJECTED, Amendment, OrderRecord
from crossbook.gateway.orders.rejects import OrderReject
from crossbook.gateway.orders.reports import Reports
from crossbook.gateway.orders.store import OrderStore
from crossbook.gateway.ports import Core
from crossbook.gateway.session.registry import Session, SessionRegistry

_LOGGING_OUT: Final = OrderReject("logging_out", "The session is logging out")


@final
class OrderEntry:
    def __init__(
        self, roster: SessionRegistry, day: Day, core: Core, elsewhere: dict[str, str]
    ) -> None:
        self.counters = roster.counters
        self.midnight = day.midnight_epoch_ns
        self.core = core
        self.submit = core.submit
        self.elsewhere = elsewhere
        self.blotter = OrderStore(roster)
        self.reports = Reports(day, roster.counters)

    def report(self, events: list[Event]) -> None:
        self.blotter.apply(events, None, self.reports)

    def request(self, session: Session, message: Message) -> None:
        """Take a well-formed D, F or G."""
        cl_ord_id = message.get(11)
        if message.flag(97) and session.used.has(cl_ord_id):
            return
        terms = self.blotter.terms.get(key_of(message, session.fix42))
        if message.type == "D":
            self.counters.orders += 1
            self._new_order(session, message, cl_ord_id, terms)
        else:
            self._amend(session, message, cl_ord_id, terms)

    def _new_order(
        self, session: Session, message: Message, cl_ord_id: str, terms: Instructions
    ) -> None:
        order = self._read(session, message, terms)
        refusal = check_request(session, cl_ord_id)
        if refusal is None and session.too_fast:
            refusal = too_fast(session)
        elif refusal is None:
            refusal = self._check_new(session, message, terms, order)
            if refusal is not None:
                _use_up(session, cl_ord_id)
        if refusal is not None:
            ticket = _refused_ticket(session, message, terms)
            self.reports.rejected(session, ticket, refusal, self.core.market_time())
            return
        echo = ""
        if message.has(111):
            echo = f"111={read_shares(message.get(111))}\x01"
        if order.expire:
            echo += f"126={message.get(126)}\x01"
        account = message.get(1)
        self.blotter.enter(
            session, OrderRecord(order, session.comp_id, cl_ord_id, terms, account, echo)
        )
        self.report(self.submit(order, (session.comp_id, cl_ord_id, terms.key, account, echo)))

    def _read(self, session: Session, message: Message, terms: Instructions) -> NewOrder:
        """The order that a D enters, or that a G wants."""
        qty = read_shares(message.get(38))
        shown = read_shares(message.get(111)) if message.has(111) else None
        expire = 0
        if message.has(126):
            expire = read_timestamp(message.get(126)) - self.midnight or INVALID
        return NewOrder(
            self.blotter.next_id(),
            terms.symbol,
            terms.side,
            qty,
            read_price(message.get(44)) if message.has(44) else 0,
            terms.tif,
            session.mpid,
            None if shown == qty and terms.peg is None else shown,
            terms.peg,
            read_shares(message.get(110)) if message.has(110) else 0,
            terms.min_qty_mode,
            terms.agid,
            terms.iso,
            terms.routable,
            expire,
        )

    def _check_new(
        self, session: Session, message: Message, terms: Instructions, order: NewOrder
    ) -> OrderReject | None:
        if not session.live:
            return _LOGGING_OUT
        if terms.refusal is not None:
            return terms.refusal
        if order.symbol in self.elsewhere:
            text = f"{order.symbol} trades in partition {self.elsewhere[order.symbol]}"
            return OrderReject("other_partition", text)
        if session.open_orders >= session.max_open:
            text = f"The session is at its limit of {session.max_open} open orders"
            return OrderReject("open_order_limit", text)
        return check_fields(message, terms, order) or self._check_limits(session, order)

    def _check_limits(self, session: Session, order: NewOrder) -> OrderReject | None:
        if not session.max_shares and not session.max_value:
            return None
        return check_limits(session, order, self.blotter.last_prices.get(order.symbol, 0))

    def _amend(
        self, session: Session, message: Message, cl_ord_id: str, terms: Instructions
    ) -> None:
        replace = message.type == "G"
        if replace:
            self.counters.replaces += 1
        else:
            self.counters.cancels += 1
        ticket = session.used.get(message.get(41)) or _refused_ticket(session, message, terms)
        min_qty = read_shares(message.get(110)) if message.has(110) else None
        asked = Amendment(ticket, cl_ord_id, replace, message.get(1), min_qty)
        refusal = check_request(session, cl_ord_id)
        # Cancelling a live order lowers risk, so the rate limit lets it through.
        if refusal is None and session.too_fast and (replace or not ticket.leaves):
            refusal = too_fast(session)
        elif refusal is None:
            outcome = self._command(session, message, terms, asked)
            if isinstance(outcome, Command):
                session.used.add(cl_ord_id, ticket)
                note = (session.comp_id, cl_ord_id, asked.account if replace else "")
                self.blotter.apply(self.submit(outcome, note), asked, self.reports)
                return
            refusal = outcome
            _use_up(session, cl_ord_id)
        at = self.core.market_time()
        self.reports.cancel_rejected(session, asked, message.get(41), refusal, at)

    def _command(
        self, session: Session, message: Message, terms: Instructions, asked: Amendment
    ) -> Command | OrderReject:
        ticket = asked.ticket
        if ticket.id == NO_ORDER:
            return OrderReject(
                Reason.UNKNOWN_ORDER.value, "No order of this session has that ClOrdID"
            )
        refusal = check_target(message, terms, ticket)
        if refusal is not None:
            return refusal
        if not asked.replace:
            qty = read_shares(message.get(38)) if message.has(38) else ticket.qty
            if qty != ticket.qty and qty != ticket.asked_qty:
                return mismatch(38)
            return Cancel(ticket.id)
        if not session.live:
            return _LOGGING_OUT
        new = self._read(session, message, terms)
        refusal = (
            check_replace(message, terms, new, ticket)
            or check_fields(message, ticket.terms, new)
            or self._check_limits(session, new)
        )
        return refusal or Replace(ticket.id, new.qty, new.price or None, asked.min_qty)

    def disconnected(self, session: Session) -> None:
        """Cancel on disconnect, if the session was live."""
        if session.live:
            session.live = False
            session.touch()
            self.counters.disconnects += 1
            option = session.settings.cancel_on_disconnect
            if option != "none":
                self.cancel_all(session, Reason.DISCONNECTED, option == "continuous")

    def cancel_all(self, session: Session, reason: Reason, continuous_only: bool) -> list[Event]:
        caused: list[Event] = []
        for ticket in session.working():
            # One cancel can move the quote, and so fill another of these orders.
            if not ticket.leaves or self.core.locked_in(ticket.id):
                continue
            if not continuous_only or self.core.on_continuous_book(ticket.id):
                events = self.submit(Cancel(ticket.id, reason), None)
                self.report(events)
                caused.extend(events)
        return caused


def _use_up(session: Session, cl_ord_id: str) -> None:
    session.used.add(cl_ord_id, None)
    session.refused.append(cl_ord_id)


def _refused_ticket(session: Session, message: Message, terms: Instructions) -> OrderRecord:
    """A ticket for the answer to a request that has no order. It echoes numbers as sent."""
    sent = [f"{tag}={message.get(tag)}\x01" for tag in (38, 44, 110, 111, 126) if message.get(tag)]
    nothing = NewOrder(NO_ORDER, terms.symbol, terms.side, 0)
    ticket = OrderRecord(
        nothing, session.comp_id, message.get(11), terms, message.get(1), "".join(sent)
    )
    ticket.status = REJECTED
    return ticket
