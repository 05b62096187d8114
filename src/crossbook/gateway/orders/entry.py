"""Order entry: a member's requests become commands, and each gets exactly one answer."""

from typing import Final, final

from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.events.base import Event
from crossbook.engine.events.reports import CancelRejected
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.symbol.work import REPRICING_UNITS
from crossbook.engine.times import Day
from crossbook.gateway.codec import msg_types, tags
from crossbook.gateway.codec.message import SOH, Message
from crossbook.gateway.codec.values import (
    INVALID,
    read_offset,
    read_price,
    read_shares,
    read_timestamp,
)
from crossbook.gateway.orders.accounts import NO_NUMBER, MemberAccount, MemberAccounts
from crossbook.gateway.orders.checks import (
    check_fields,
    check_limits,
    check_open_orders,
    check_provider_strictly,
    check_refills,
    check_replace,
    check_request,
    check_strictly,
    check_target,
    mismatch,
    on_purpose,
    over_its_limit,
)
from crossbook.gateway.orders.instructions import Instructions, key_of
from crossbook.gateway.orders.mass_cancel import MassCancel
from crossbook.gateway.orders.records import NO_ORDER, REJECTED, Amendment, OrderRecord, with_offset
from crossbook.gateway.orders.rejects import BY_REASON, OrderReject
from crossbook.gateway.orders.reporter import REPORTS_AT_ONCE, Reporter
from crossbook.gateway.orders.reports import Reports
from crossbook.gateway.orders.store import OrderStore
from crossbook.gateway.orders.symbols import Symbols
from crossbook.gateway.ports import Core, Note
from crossbook.gateway.session.registry import Application, SessionRecord, SessionRegistry
from crossbook.gateway.turns import EVENT_UNITS

_MOVE_UNITS: Final = 2 * REPRICING_UNITS  # an order may step back, and then be matched
_LOGGING_OUT: Final = OrderReject("logging_out", "The session is logging out")
_OTHER_FIRM: Final = OrderReject(
    "other_firm", "OnBehalfOfCompID(115) is not a firm that this session may trade for"
)
_NOT_RETAIL: Final = OrderReject(
    "not_retail_member", "This session may not send Retail orders, with ExtendedExecInst(9416) R"
)


@final
class OrderEntry(Application):
    """Each command is journalled with a note, from which `OrderStore.replay` rebuilds the order.

    It holds the comp ID and the ClOrdID. An order's goes on with the key of its instructions,
    its Account and its echo; a cancel's or a replace's with the Account.
    """

    def __init__(
        self, registry: SessionRegistry, day: Day, core: Core, elsewhere: dict[str, str]
    ) -> None:
        self.accounts = MemberAccounts(registry)
        self.store = OrderStore(self.accounts, Symbols(list(elsewhere)), registry.revision)
        self.reports = Reports(day, registry.counters, registry.settings.routed_liquidity_codes)
        self.reporter = Reporter(self.reports, self.store.symbols, registry.turns)
        self._turns = registry.turns
        self._mass_cancels: list[MassCancel] = []
        self._counters = registry.counters
        self._midnight = day.midnight_epoch_ns
        self._core = core
        self._submit = core.submit  # looked up once: `Core` is not compiled
        self._elsewhere = elsewhere

    def report(self, events: list[Event]) -> None:
        self._follow(events, None)

    def report_timers(self, events: list[Event]) -> None:
        if len(events) <= REPORTS_AT_ONCE:
            self.report(events)
            return
        before = self._tally()
        self.reporter.set_aside()
        for part in self._core.in_slices(events):
            self._tell(part, None)
        self.reporter.take_up()
        self._cool_down_owners(before)

    def _apply(
        self, member: MemberAccount, symbol: str, command: Command, note: Note
    ) -> list[Event]:
        """The core excuses a command's repricing, but that of the session's own orders counts."""
        before = self._turns.excused_units
        events = self._submit(command, note)
        excused = self._turns.excused_units - before
        if excused:
            self._turns.excuse(-min(excused, member.hidden_orders.get(symbol, 0) * _MOVE_UNITS))
        return events

    def _follow(self, events: list[Event], asked: Amendment | None) -> None:
        if len(events) <= REPORTS_AT_ONCE:
            self._tell(events, asked)
            return
        before = self._tally()
        self._tell(events, asked)
        self._cool_down_owners(before)

    def _tell(self, events: list[Event], asked: Amendment | None) -> None:
        self._turns.spend(len(events) * EVENT_UNITS)
        self.reporter.start()
        self.store.apply(events, asked, self.reporter)

    def _tally(self) -> list[tuple[MemberAccount, int]]:
        return [(each, each.unasked_units) for each in self.accounts.all()]

    def _cool_down_owners(self, before: list[tuple[MemberAccount, int]]) -> None:
        """Orders that expire together, or trade as they are repriced, are a long command too.

        It is that of their own session, and not of whoever moved the quote.
        """
        for member, units in before:
            self._turns.excuse(member.unasked_units - units)
            member.session.cool_down_if_long(member.unasked_units - units)

    def on_request(self, session: SessionRecord, message: Message) -> None:
        member = self.accounts.of(session.comp_id)
        cl_ord_id = message.get(tags.CL_ORD_ID)
        if message.flag(tags.POSS_RESEND) and member.has_used(cl_ord_id):
            session.messages.note_problem("ignored: it has PossResend(97), and was answered before")
            return
        instructions = self.store.instructions.get(key_of(message, member.fix42))
        if message.type == msg_types.NEW_ORDER_SINGLE:
            self._counters.orders += 1
            self._new_order(member, message, cl_ord_id, instructions)
        else:
            self._amend(member, message, cl_ord_id, instructions)

    def on_disconnect(self, session: SessionRecord) -> None:
        self._counters.disconnects += 1
        option = session.settings.cancel_on_disconnect
        if option != "none":
            self.cancel_all(session, Reason.DISCONNECTED, continuous_only=option == "continuous")

    # Cancelling all of a session's orders

    def cancel_all(
        self, session: SessionRecord, reason: Reason, continuous_only: bool
    ) -> MassCancel:
        """If the same is under way already, that is returned."""
        for each in self.unfinished_cancels():
            if (each.comp_id, each.reason, each.continuous_only) == (
                session.comp_id, reason, continuous_only
            ):  # fmt: skip
                return each
        member = self.accounts.of(session.comp_id)
        task = MassCancel(
            member, reason, continuous_only, self.store.orders, self._core, self._turns, self.report
        )
        self._mass_cancels.append(task)
        self._turns.start(task)
        session.touch()  # so that the journal has it, even if no order has been cancelled yet
        return task

    def unfinished_cancels(self) -> list[MassCancel]:
        if self._mass_cancels:
            self._mass_cancels = [each for each in self._mass_cancels if not each.is_done]
        return self._mass_cancels

    # NewOrderSingle

    def _new_order(
        self, member: MemberAccount, message: Message, cl_ord_id: str, instructions: Instructions
    ) -> None:
        command = self._read(member, message, instructions, None)
        order = self._record(member, message, cl_ord_id, instructions, command)
        reject = check_request(member, cl_ord_id)
        if reject is None and member.session.is_over_a_limit:
            reject = over_its_limit(member)
        elif reject is None:
            reject = on_purpose(member, message) or self._check_new(member, message, command, order)
            if reject is not None:
                member.use_for_refused(cl_ord_id)
        if reject is not None:
            order = _no_order(member, message, instructions)
            self.reports.rejected(member, order, reject, self._core.market_time())
            return
        self.store.enter(member, order)
        note = (member.comp_id, cl_ord_id, instructions.key, order.account, order.echo)
        self.report(self._apply(member, order.symbol, command, note))

    def _record(
        self,
        member: MemberAccount,
        message: Message,
        cl_ord_id: str,
        instructions: Instructions,
        command: NewOrder,
    ) -> OrderRecord:
        echo = ""
        if message.has(tags.MAX_FLOOR):
            echo = f"{tags.MAX_FLOOR}={_shares_in(message, tags.MAX_FLOOR)}{SOH}"
        if command.expire:
            echo += f"{tags.EXPIRE_TIME}={message.get(tags.EXPIRE_TIME)}{SOH}"
        if message.has(tags.PEG_DIFFERENCE):
            echo = with_offset(echo, command.offset)
        account = message.get(tags.ACCOUNT)
        return OrderRecord(command, member.comp_id, cl_ord_id, instructions, account, echo)

    def _read(
        self,
        member: MemberAccount,
        message: Message,
        instructions: Instructions,
        base: OrderRecord | None,
    ) -> NewOrder:
        """The order that a NewOrderSingle enters, or that a replace asks for.

        `base` gives the size or the price that a partial replace leaves out.
        """
        qty = _shares_in(message, tags.ORDER_QTY)
        price = read_price(message.get(tags.PRICE)) if message.has(tags.PRICE) else 0
        if base is not None:
            qty = qty if message.has(tags.ORDER_QTY) else base.qty
            price = price if message.has(tags.PRICE) else base.price
        symbol = instructions.symbol
        if instructions.dotted_symbol and self.store.symbols.has(instructions.dotted_symbol):
            symbol = instructions.dotted_symbol
        spread = _shares_in(message, tags.DISPLAY_RANGE) if message.has(tags.DISPLAY_RANGE) else 0
        display: int | None = None
        if message.has(tags.MAX_FLOOR):
            shown = _shares_in(message, tags.MAX_FLOOR)
            if shown != qty or instructions.peg is not None or spread:
                display = shown
        expire = 0
        if message.has(tags.EXPIRE_TIME):
            expire = read_timestamp(message.get(tags.EXPIRE_TIME)) - self._midnight or INVALID
        return NewOrder(
            self.store.orders.next_id(),
            symbol,
            instructions.side,
            qty,
            price,
            instructions.tif,
            instructions.mpid or member.mpid,
            display,
            instructions.peg,
            _shares_in(message, tags.MIN_QTY) if message.has(tags.MIN_QTY) else 0,
            instructions.min_qty_mode,
            instructions.agid,
            instructions.iso,
            instructions.routable,
            expire,
            _offset_in(message) or 0,
            instructions.d_limit,
            instructions.retail,
            spread,
        )

    def _check_new(
        self, member: MemberAccount, message: Message, command: NewOrder, order: OrderRecord
    ) -> OrderReject | None:
        instructions = order.instructions
        if not member.session.logged_on:
            return _LOGGING_OUT
        if instructions.firm and not member.may_trade_for(instructions.firm):
            return _OTHER_FIRM
        if instructions.reject is not None:
            unknown = instructions.reject.reason == Reason.UNKNOWN_SYMBOL.value
            return self.store.symbols.unknown(command.symbol) if unknown else instructions.reject
        if instructions.asks_for_retail and not member.session.settings.retail_orders:
            return _NOT_RETAIL
        if member.strict and (reject := check_strictly(member, message)) is not None:
            return reject
        if command.symbol in self._elsewhere:
            text = f"{command.symbol} trades in partition {self._elsewhere[command.symbol]}"
            return OrderReject("other_partition", text)
        return (
            check_open_orders(member, order)
            or check_fields(message, instructions, command)
            or check_refills(member, order, 0, command.qty, self.store.round_lots)
            or self._check_limits(member, command)
        )

    def _check_limits(self, member: MemberAccount, command: NewOrder) -> OrderReject | None:
        if not member.max_shares and not member.max_value:
            return None
        return check_limits(member, command, self.store.last_prices.get(command.symbol, 0))

    # OrderCancelRequest and OrderCancelReplaceRequest

    def _amend(
        self, member: MemberAccount, message: Message, cl_ord_id: str, instructions: Instructions
    ) -> None:
        replace = message.type == msg_types.ORDER_CANCEL_REPLACE_REQUEST
        if replace:
            self._counters.replaces += 1
        else:
            self._counters.cancels += 1
        original = message.get(tags.ORIG_CL_ORD_ID)
        number = member.order_named(original)
        order = None if number == NO_NUMBER else self.store.orders.get(number)
        # Another firm's order is answered as an unknown one is, which tells nothing of it.
        if order is None or not member.may_amend(order, instructions.firm):
            order = _no_order(member, message, instructions)
        account = message.get(tags.ACCOUNT)
        if replace and not account and _is_partial(member, message, order):
            account = order.account
        min_qty = _shares_in(message, tags.MIN_QTY) if message.has(tags.MIN_QTY) else None
        asked = Amendment(order, cl_ord_id, replace, account, min_qty, _offset_in(message))
        reject = check_request(member, cl_ord_id)
        # Cancelling a live order lowers risk, so no limit on messages stops it.
        if reject is None and member.session.is_over_a_limit and (replace or not order.leaves):
            reject = over_its_limit(member)
        elif reject is None:
            outcome = self._command(member, message, instructions, asked)
            if isinstance(outcome, Command):
                member.use(cl_ord_id, order.number)
                note = (member.comp_id, cl_ord_id, asked.account if replace else "")
                events = self._apply(member, order.symbol, outcome, note)
                self._follow(events, asked)
                reject = _refusal_in(events)
                if reject is None:
                    return
            else:
                reject = outcome
                member.use_for_refused(cl_ord_id)
        self.reports.cancel_rejected(member, asked, original, reject, self._core.market_time())

    def _command(
        self, member: MemberAccount, message: Message, instructions: Instructions, asked: Amendment
    ) -> Command | OrderReject:
        order = asked.order
        if (reject := on_purpose(member, message)) is not None:
            return reject
        if order.id == NO_ORDER:
            text = "No order of this session has that ClOrdID"
            if member.strict and not instructions.firm:
                text += ", unless it is another firm's, which needs OnBehalfOfCompID(115)"
            return OrderReject(Reason.UNKNOWN_ORDER.value, text)
        reject = check_target(message, instructions, order)
        if reject is None and member.strict:
            reject = check_strictly(member, message)
            if reject is None and asked.replace:
                reject = check_provider_strictly(message, order)
        if reject is not None:
            return reject
        if not asked.replace:
            qty = _shares_in(message, tags.ORDER_QTY) if message.has(tags.ORDER_QTY) else order.qty
            if qty != order.qty and qty != order.asked_qty:
                return mismatch(tags.ORDER_QTY)
            return Cancel(order.id)
        if not member.session.logged_on:
            return _LOGGING_OUT
        base = order if _is_partial(member, message, order) else None
        new = self._read(member, message, instructions, base)
        lots = self.store.round_lots
        reject = (
            check_replace(message, instructions, new, order)
            or check_fields(message, order.instructions, new)
            or check_refills(member, order, order.qty, new.qty, lots)
            or self._check_limits(member, new)
        )
        # Naming a price would send a D-Limit order that has moved back to it.
        price = new.price if message.has(tags.PRICE) else None
        return reject or Replace(order.id, new.qty, price, asked.min_qty, asked.offset)


def _shares_in(message: Message, tag: int) -> int:
    shares: int = message.whole(tag)
    return shares if shares >= 0 else read_shares(message.get(tag))


def _offset_in(message: Message) -> int | None:
    """None if it is absent, or is one that `check_fields` refuses."""
    if not message.has(tags.PEG_DIFFERENCE):
        return None
    return read_offset(message.get(tags.PEG_DIFFERENCE))


def _refusal_in(events: list[Event]) -> OrderReject | None:
    """A cancel or a replace that the engine refuses causes nothing after that."""
    last = events[-1]
    return BY_REASON[last.reason] if isinstance(last, CancelRejected) else None


def _is_partial(member: MemberAccount, replace: Message, order: OrderRecord) -> bool:
    """Stock FIX 4.2 lets a replace leave out the size or the price. What it leaves out stays."""
    return member.fix42 and (
        not replace.has(tags.ORDER_QTY) or (order.price > 0 and not replace.has(tags.PRICE))
    )


def _no_order(member: MemberAccount, message: Message, instructions: Instructions) -> OrderRecord:
    """A record for the answer to a request that has no order. It echoes numbers as sent."""
    numbers = (
        tags.ORDER_QTY, tags.PRICE, tags.MIN_QTY, tags.MAX_FLOOR, tags.EXPIRE_TIME,
        tags.PEG_DIFFERENCE,
    )  # fmt: skip
    echo = "".join([f"{tag}={message.get(tag)}{SOH}" for tag in numbers if message.get(tag)])
    if not message.has(tags.ORDER_QTY):
        echo += f"{tags.ORDER_QTY}=0{SOH}"  # IEX's ExecutionReport requires it
    nothing = NewOrder(NO_ORDER, instructions.symbol, instructions.side, 0)
    cl_ord_id, account = message.get(tags.CL_ORD_ID), message.get(tags.ACCOUNT)
    order = OrderRecord(nothing, member.comp_id, cl_ord_id, instructions, account, echo)
    order.finish(REJECTED)
    return order
