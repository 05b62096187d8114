"""What order entry keeps all day for each comp ID: its limits, its ClOrdIDs and its orders."""

from typing import Final, final

from mypy_extensions import i64

from crossbook.engine.book.id_table import ABSENT, TAKEN, IdTable
from crossbook.engine.prices import DOLLAR
from crossbook.gateway.orders.numbers import Numbers
from crossbook.gateway.orders.records import OrderRecord
from crossbook.gateway.session.registry import SessionRecord, SessionRegistry

NO_NUMBER: Final[i64] = 0  # of the order that a refused request's ClOrdID names

SavedAccount = tuple[Numbers, IdTable, Numbers, bool]


@final
class MemberAccount:
    def __init__(self, session: SessionRecord, port: int) -> None:
        """`port` counts the order entry sessions of one MPID from 1. Any other session has 0."""
        settings = session.settings
        self.session = session
        self.comp_id = session.comp_id
        self.mpid = settings.mpid or settings.comp_id
        self.client_id = f"{self.mpid}{port:03}" if port else ""  # names it on drop copies
        self._firms = frozenset(settings.firms)
        self.fix42 = settings.dialect == "fix42"
        self.strict = settings.strict
        self.drop_copies: list[MemberAccount] = []
        self.max_shares = settings.max_order_shares
        self.max_value = int(settings.max_order_value * DOLLAR)
        self.max_open_orders = settings.max_open_orders
        self.open_orders = 0
        self.expiring_orders = 0
        self.hidden_orders: dict[str, int] = {}  # by symbol
        self.total_hidden_orders = 0
        self.total_refills = 0
        self.unasked_units = 0  # of work by its orders, as they expired or were repriced
        self.orders = Numbers()  # oldest first: the open ones, and some finished
        self._cl_ord_ids = IdTable()
        self._named_orders = Numbers()  # the order of each ClOrdID
        self._used_fix42 = False  # in its latest order
        self._refused: list[str] = []

    def keep_dialect(self, fix42: bool) -> None:
        """A session that the settings have dropped gets its reports in the dialect that it used."""
        self._used_fix42 = fix42
        if not self.session.configured:
            self.fix42 = fix42

    def begin_task(self) -> None:
        """Until it is finished, reports are still to come, for the drop copies as well."""
        for each in [self, *self.drop_copies]:
            each.session.begin_task()

    def finish_task(self) -> None:
        for each in [self, *self.drop_copies]:
            each.session.finish_task()

    # ClOrdIDs, each of which may be used once a day

    def has_used(self, cl_ord_id: str) -> bool:
        return self._cl_ord_ids.number_of(cl_ord_id) != ABSENT

    def order_named(self, cl_ord_id: str) -> i64:
        """Its number, or NO_NUMBER."""
        index = self._cl_ord_ids.number_of(cl_ord_id)
        return NO_NUMBER if index == ABSENT else self._named_orders.get(index)

    def may_trade_for(self, firm: str) -> bool:
        return not self._firms or firm == self.mpid or firm in self._firms

    def may_amend(self, order: OrderRecord, firm: str) -> bool:
        """Whether a cancel or a replace on behalf of `firm` may touch one of the session's orders.

        One that names no firm comes from the session itself, which answers for all its orders.
        """
        if not firm and not self.strict:
            return True
        return (firm or self.mpid) == (order.instructions.firm or self.mpid)

    def use(self, cl_ord_id: str, order_number: i64) -> None:
        if self._cl_ord_ids.add(cl_ord_id) != TAKEN:
            self._named_orders.append(order_number)

    def use_for_refused(self, cl_ord_id: str) -> None:
        """The request leaves no command in the journal, so its ClOrdID is saved on its own."""
        self.use(cl_ord_id, NO_NUMBER)
        self._refused.append(cl_ord_id)

    def take_refused(self) -> list[str]:
        refused, self._refused = self._refused, []
        return refused

    # Orders

    def add_order(self, order: OrderRecord) -> None:
        self.orders.append(order.number)
        self.note_open(order)
        self.use(order.cl_ord_id, order.number)

    def note_open(self, order: OrderRecord) -> None:
        self._count(order, 1)

    def note_finished(self, order: OrderRecord) -> None:
        assert self.open_orders > 0, "an order finishes once"
        self._count(order, -1)

    def note_new_size(self, order: OrderRecord, qty: int) -> None:
        """Call it before the order changes."""
        if order.is_hidden:
            self.total_refills += order.refills_at(qty) - order.refills_at(order.qty)

    def note_unasked_work(self, units: int) -> None:
        self.unasked_units += units

    def keep_only(self, orders: Numbers) -> None:
        """Forget the others, which have finished."""
        assert orders.count >= self.open_orders, "every open order is kept"
        self.orders = orders

    def _count(self, order: OrderRecord, change: int) -> None:
        self.open_orders += change
        if order.expire:
            self.expiring_orders += change
        if order.is_hidden:
            self.total_hidden_orders += change
            self.total_refills += change * order.refills_at(order.qty)
            count = self.hidden_orders.pop(order.symbol, 0) + change
            if count:
                self.hidden_orders[order.symbol] = count

    # Checkpoints. The counts are left out: they follow from the open orders.

    def save(self) -> SavedAccount:
        return self.orders, self._cl_ord_ids, self._named_orders, self._used_fix42

    def load(self, saved: SavedAccount) -> None:
        self.orders, self._cl_ord_ids, self._named_orders, fix42 = saved
        self.keep_dialect(fix42)


@final
class MemberAccounts:
    def __init__(self, registry: SessionRegistry) -> None:
        self._registry = registry
        self._by_comp_id: dict[str, MemberAccount] = {}
        self._latest: MemberAccount | None = None  # one request asks for it several times
        ports: dict[str, int] = {}
        for session in registry.sessions.values():
            port = 0
            if not session.is_drop_copy:
                mpid = session.settings.mpid or session.comp_id
                port = ports[mpid] = ports.get(mpid, 0) + 1
            self._by_comp_id[session.comp_id] = MemberAccount(session, port)
        for member in self._by_comp_id.values():
            for source in set(member.session.settings.drop_copy_of):
                self._by_comp_id[source].drop_copies.append(member)

    def all(self) -> list[MemberAccount]:
        return list(self._by_comp_id.values())

    def of(self, comp_id: str) -> MemberAccount:
        """The account of a comp ID, even of one that is no longer in the settings."""
        member = self._latest
        if member is not None and member.comp_id == comp_id:
            return member
        member = self._by_comp_id.get(comp_id)
        if member is None:
            member = self._by_comp_id[comp_id] = MemberAccount(self._registry.recall(comp_id), 0)
        self._latest = member
        return member
