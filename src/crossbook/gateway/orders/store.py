"""The day's orders and fills. Live trading and recovery keep them with the same code."""

from bisect import bisect_left
from typing import final

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import Listed, Trade, TradeBreak
from crossbook.engine.events.reports import (
    Accepted,
    Canceled,
    CancelRejected,
    Fill,
    OrderEvent,
    Rejected,
    Replaced,
)
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import digits
from crossbook.gateway.orders.instructions import InstructionsCache
from crossbook.gateway.orders.records import (
    CANCELED,
    FILLED,
    PARTIALLY_FILLED,
    REJECTED,
    Amendment,
    OrderRecord,
)
from crossbook.gateway.orders.rejects import BY_REASON
from crossbook.gateway.orders.reports import Reports
from crossbook.gateway.ports import Note
from crossbook.gateway.session.registry import Session, SessionRegistry


@final
class OrderStore:
    def __init__(self, roster: SessionRegistry) -> None:
        self.roster = roster
        self.terms = InstructionsCache()
        self.tickets: list[OrderRecord] = []  # the first has the OrderID CB1
        self.last_prices: dict[str, int] = {}
        # For busts, in trade order. A fill's place here, from 1, is the number in its ExecID.
        self.fills: list[Fill] = []
        self.filled: list[OrderRecord] = []

    def next_id(self) -> str:
        return f"CB{len(self.tickets) + 1}"

    def find(self, id: str) -> OrderRecord | None:
        """The open order with this OrderID. The engine also has the operator's orders."""
        number = digits(id, 2, len(id))
        if not 1 <= number <= len(self.tickets):
            return None
        ticket = self.tickets[number - 1]
        return ticket if ticket.leaves and ticket.id == id else None

    def enter(self, session: Session, ticket: OrderRecord) -> None:
        self.tickets.append(ticket)
        session.tickets.append(ticket)
        session.open_orders += 1
        session.used.add(ticket.cl_ord_id, ticket)

    def replay(self, command: Command | None, note: Note, events: list[Event]) -> None:
        """The notes are made in `entry`."""
        amendment = None
        if note is not None:
            words: list[str] = note if isinstance(note, list) else list(note)
            session = self.roster.recall(words[0])
            if isinstance(command, NewOrder):
                terms = self.terms.get(words[2])
                if not session.configured:  # its later reports keep to the dialect that it used
                    session.fix42 = terms.key.startswith("fix42")
                ticket = OrderRecord(command, session.comp_id, words[1], terms, words[3], words[4])
                self.enter(session, ticket)
            elif isinstance(command, (Cancel, Replace)):
                ticket = self.tickets[digits(command.id, 2, len(command.id)) - 1]
                session.used.add(words[1], ticket)
                min_qty = command.min_qty if isinstance(command, Replace) else None
                amendment = Amendment(
                    ticket, words[1], isinstance(command, Replace), words[2], min_qty
                )
        self.apply(events, amendment, None)

    def apply(self, events: list[Event], asked: Amendment | None, reports: Reports | None) -> None:
        """Follow the engine's events and, given `reports`, tell the members."""
        for event in events:
            if isinstance(event, OrderEvent):
                if asked is not None and asked.ticket.id == event.id:
                    self._follow(event, asked.ticket, asked, reports)
                elif (ticket := self.find(event.id)) is not None:
                    self._follow(event, ticket, None, reports)
            elif isinstance(event, Trade):
                self.last_prices[event.symbol] = event.price
            elif isinstance(event, Listed):
                self.last_prices[event.symbol] = event.previous_close
            elif isinstance(event, TradeBreak) and reports is not None:
                self._bust(event, reports)

    def _follow(
        self,
        event: OrderEvent,
        ticket: OrderRecord,
        asked: Amendment | None,
        reports: Reports | None,
    ) -> None:
        session = self.roster.sessions[ticket.owner]
        previous = ticket.cl_ord_id
        if isinstance(event, Accepted):
            if reports is not None:
                reports.accepted(session, ticket, event.at)
        elif isinstance(event, Fill):
            ticket.filled += event.qty
            ticket.filled_value += event.qty * event.price
            ticket.status = PARTIALLY_FILLED
            self._leave(session, ticket, event.leaves, FILLED)
            self.fills.append(event)
            self.filled.append(ticket)
            if reports is not None:
                reports.fill(session, ticket, event, len(self.fills))
        elif isinstance(event, Canceled):
            self._leave(session, ticket, 0, CANCELED)
            if asked is not None and event.reason is Reason.REQUESTED:
                ticket.cl_ord_id = asked.cl_ord_id
            if reports is not None:
                reports.canceled(session, ticket, event, previous)
        elif isinstance(event, Replaced):
            self._replace(ticket, event, asked)
            self._leave(session, ticket, event.leaves, FILLED)
            if reports is not None:
                reports.replaced(session, ticket, event, previous)
        elif isinstance(event, Rejected):
            self._leave(session, ticket, 0, REJECTED)
            if reports is not None:
                reports.rejected(session, ticket, BY_REASON[event.reason], event.at)
        elif isinstance(event, CancelRejected) and asked is not None and reports is not None:
            reports.cancel_rejected(session, asked, previous, BY_REASON[event.reason], event.at)

    def _replace(self, ticket: OrderRecord, event: Replaced, asked: Amendment | None) -> None:
        ticket.qty = event.qty
        ticket.price = event.price
        if ticket.display < 0 and ticket.echo.startswith("111="):  # it was the old size
            ticket.echo = ticket.echo.partition(SOH)[2]
        if asked is not None and event.reason is None:
            ticket.cl_ord_id = asked.cl_ord_id
            ticket.account = asked.account
            ticket.asked_qty = event.qty
            if asked.min_qty is not None:
                ticket.min_qty = asked.min_qty

    def _leave(self, session: Session, ticket: OrderRecord, leaves: int, final_status: str) -> None:
        ticket.leaves = leaves
        if not leaves:
            ticket.status = final_status
            session.open_orders -= 1

    def _bust(self, event: TradeBreak, reports: Reports) -> None:
        trade_id = event.trade.trade_id
        index = bisect_left(self.fills, trade_id, key=_trade_id)
        while index < len(self.fills) and self.fills[index].trade_id == trade_id:
            ticket = self.filled[index]
            session = self.roster.sessions[ticket.owner]
            reports.bust(session, ticket, self.fills[index], index + 1, event.at)
            index += 1


def _trade_id(fill: Fill) -> int:
    return fill.trade_id
