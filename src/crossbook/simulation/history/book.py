"""One symbol's recorded book, and the orders that keep the real book at it.

Only what the record adds is ever added, so shares that a member has taken stay taken.
"""

from bisect import bisect_left, insort
from typing import Final, final

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.prices import PARKED, on_tick
from crossbook.engine.rules import Rules
from crossbook.engine.terms import Source, TimeInForce
from crossbook.simulation.history import losses
from crossbook.simulation.orders import BUY, SELL, SIDES, Ids, OwnOrder, OwnOrders

RESTING: Final = "HIST"


@final
class Slot:
    """A recorded price level or, from DEEP+, a recorded order."""

    def __init__(self, rank: int) -> None:
        self.rank = rank
        self.sign = BUY if rank > 0 else SELL
        self.size = 0  # as recorded
        self.owed = 0  # shares that have yet to be put on the book
        self.orders: list[OwnOrder] = []  # in their order in the queue

    @property
    def held(self) -> int:
        return sum(order.leaves for order in self.orders)


@final
class RecordedBook:
    def __init__(
        self, symbol: str, orders: OwnOrders, ids: Ids, rules: Rules, lost: losses.Losses
    ) -> None:
        self.slots: dict[int, Slot] = {}  # by rank, or by recorded order id
        self._symbol = symbol
        self._orders = orders
        self._ids = ids
        self._rules = rules
        self._losses = lost
        self._slot_of: dict[str, Slot] = {}  # by the id of an order here
        self._ranks: dict[int, list[int]] = {BUY: [], SELL: []}  # of those orders, ascending
        self._shown: dict[int, int] = {}  # everyone's shares by rank, once a member has come
        self._shrunk: list[Slot] = []
        self._owing: dict[Slot, None] = {}
        self._fresh: set[Slot] = set()  # owing, and recorded since the book was last settled

    # The record

    def record(self, key: int, rank: int, size: int, taken: int = 0) -> None:
        """`taken` of a new slot's shares went to members when it was last there."""
        slot = self.slots.get(key)
        if slot is None:
            if not (size and self._is_allowed(abs(rank))):
                return
            slot = self.slots[key] = Slot(rank)
        if size > self._rules.max_order_shares:
            self._losses.note(losses.LEVEL_SIZE, self._symbol)
            size = self._rules.max_order_shares
        growth, slot.size = size - slot.size, size
        self._owe(slot, growth - taken)
        if slot.owed:
            self._fresh.add(slot)
        if growth < 0 and slot.orders:
            self._shrunk.append(slot)
        if not size:
            del self.slots[key]

    def _is_allowed(self, price: int) -> bool:
        if not 0 < price <= self._rules.max_order_price:
            self._losses.note(losses.LEVEL_PRICE, self._symbol)
        elif not on_tick(price):
            self._losses.note(losses.OFF_TICK, self._symbol)
        else:
            return True
        return False

    def remove(self, key: int) -> int:
        """Returns how many of its shares members have taken."""
        slot = self.slots.get(key)
        if slot is None:
            return 0
        taken = max(0, slot.size - slot.held - slot.owed)
        self.record(key, slot.rank, 0)
        return taken

    def _owe(self, slot: Slot, more: int) -> None:
        slot.owed = max(0, min(slot.owed + more, slot.size - slot.held))
        if slot.owed:
            self._owing[slot] = None
        else:
            self._owing.pop(slot, None)
            self._fresh.discard(slot)

    # The real book

    @property
    def is_owing(self) -> bool:
        return bool(self._owing)

    def best(self, sign: int) -> int:
        ranks = self._ranks[sign]
        return ranks[-1] if ranks else PARKED

    def best_owed(self, sign: int) -> int:
        best: int = PARKED
        for slot in self._owing:
            if slot.sign == sign:
                best = max(best, slot.rank)
        return best

    def is_shared(self, rank: int) -> bool:
        """Whether a member shows shares at a rank where the record has some too."""
        if rank not in self._shown:
            return False
        held = sum([slot.held for slot in self.slots.values() if slot.rank == rank])
        return 0 < held < self._shown[rank]

    def note_shown(self, rank: int, shares: int) -> None:
        if shares:
            self._shown[rank] = shares
        else:
            self._shown.pop(rank, None)

    def note_loss(self, order: OwnOrder, shares: int, comes_back: bool) -> None:
        """An order has been filled or cancelled, and not by `settle`."""
        slot = self._slot_of.get(order.id)
        if slot is not None:
            if not order.leaves:
                self._forget(slot, order)
            if comes_back:
                self._owe(slot, shares)

    def adopt(self, restore_all: bool) -> None:
        """After a restart, share the open orders out. Members take from the front of a queue."""
        by_rank: dict[int, list[Slot]] = {}
        for slot in self.slots.values():
            by_rank.setdefault(slot.rank, []).append(slot)
        for order in reversed(self._orders.open.values()):
            if order.member == RESTING:
                slots = by_rank.setdefault(order.rank, [Slot(order.rank)])
                slot = slots.pop() if len(slots) > 1 else slots[0]
                self._remember(slot, order)
                slot.orders.insert(0, slot.orders.pop())
                self._shrunk.append(slot)
        for slot in self.slots.values():
            stands_aside = not slot.orders and self._crosses(slot)
            self._owe(slot, slot.size if restore_all or stands_aside else -slot.size)

    def note_settled(self) -> None:
        """By an earlier process, which has decided who stands aside in a lock."""
        self._fresh.clear()

    def settle(self, is_trading: bool) -> None:
        """Removals come first."""
        if self._shrunk:
            self._shrink(is_trading)
        if is_trading and self._owing:
            for slot in list(self._owing):
                if slot in self._fresh and self._crosses(slot):
                    self._make_way(slot)
                if slot.owed and not self._crosses(slot):
                    self._grow(slot)

    def _shrink(self, is_trading: bool) -> None:
        """A level that has moved is one replace, as it was one event."""
        moves: list[tuple[Slot, Slot]] = []
        shrunk, self._shrunk = self._shrunk, []
        for slot in dict.fromkeys(shrunk):
            target = self._destination(slot, moves) if is_trading else None
            if target is None:
                self._trim(slot, is_trading)
            else:
                moves.append((slot, target))
        if len(moves) > 1:
            moves.sort(key=_advance)
        for slot, target in moves:
            self._move(slot, target)

    def _crosses(self, slot: Slot) -> bool:
        return slot.rank >= -self.best(-slot.sign)

    def _make_way(self, newcomer: Slot) -> None:
        """A real book can lock or cross. The two must not trade, so the older one stands aside.

        But if a member queues with it, the newcomer waits: the member would gain a place or a fill.
        """
        older = [
            slot
            for slot in self.slots.values()
            if slot.orders and slot.sign != newcomer.sign and slot.rank >= -newcomer.rank
        ]
        if any(self.is_shared(rank) for rank in {slot.rank for slot in older}):
            return
        for slot in older:
            held = slot.held
            for order in list(slot.orders):
                self._forget(slot, order)
                self._orders.cancel(order)
            self._owe(slot, held)
        # They come back in the record's order, which is the same after a restart.
        self._owing = {slot: None for slot in self.slots.values() if slot.owed}

    def _destination(self, slot: Slot, moves: list[tuple[Slot, Slot]]) -> Slot | None:
        if not slot.size and len(slot.orders) == 1:
            for other in self._owing:
                is_free = not other.orders and all(other is not move[1] for move in moves)
                if other.sign == slot.sign and other.rank != slot.rank and is_free:
                    return other
        return None

    def _move(self, slot: Slot, target: Slot) -> None:
        if self._crosses(target) or not slot.orders:
            self._trim(slot, True)
        else:
            self._resize(slot, slot.orders[0], target, self._pay(target))

    def _trim(self, slot: Slot, is_trading: bool) -> None:
        """From the back of the queue, so that a member gains no place by it."""
        excess = slot.held - slot.size
        while excess > 0:
            order = slot.orders[-1]
            excess -= order.leaves
            if excess < 0 and is_trading:
                self._orders.replace(order, order.rank, -excess)
            else:
                self._forget(slot, order)
                self._orders.cancel(order)
                self._owe(slot, max(0, -excess))

    def _grow(self, slot: Slot) -> None:
        """New shares join the back. With nobody to get behind, a larger order is the same."""
        shares = self._pay(slot)
        if slot.orders and self._shown.get(slot.rank, 0) <= slot.held:
            self._resize(slot, slot.orders[-1], slot, slot.orders[-1].leaves + shares)
        else:
            self._enter(slot, shares)

    def _pay(self, slot: Slot) -> int:
        shares = slot.owed
        self._owe(slot, -shares)
        return shares

    def _resize(self, slot: Slot, order: OwnOrder, target: Slot, leaves: int) -> None:
        self._forget(slot, order)
        if order.qty - order.leaves + leaves > self._rules.max_order_shares:  # fills count too
            self._orders.cancel(order)
            self._enter(target, leaves)
        else:
            self._orders.replace(order, target.rank, leaves)
            self._remember(target, order)

    def _enter(self, slot: Slot, shares: int) -> None:
        side, price = SIDES[slot.sign], abs(slot.rank)
        request = NewOrder(self._ids.next(), self._symbol, side, shares, price, TimeInForce.SYS)
        request.member, request.source = RESTING, Source.RECORDED
        self._remember(slot, self._orders.enter(request))

    def _remember(self, slot: Slot, order: OwnOrder) -> None:
        if order.leaves:
            slot.orders.append(order)
            self._slot_of[order.id] = slot
            insort(self._ranks[slot.sign], slot.rank)

    def _forget(self, slot: Slot, order: OwnOrder) -> None:
        slot.orders.remove(order)
        del self._slot_of[order.id]
        ranks = self._ranks[slot.sign]
        del ranks[bisect_left(ranks, slot.rank)]


def _advance(move: tuple[Slot, Slot]) -> int:
    return move[1].rank - move[0].rank
