"""What the gateway remembers of an order, and of a request to change one."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.reports import Fill, Replaced
from crossbook.engine.rows import Row, Rows
from crossbook.engine.terms import TimeInForce
from crossbook.gateway.codec import tags
from crossbook.gateway.codec.message import SOH
from crossbook.gateway.codec.values import offset_text
from crossbook.gateway.orders.instructions import Instructions

# OrdStatus(39) and ExecType(150)
NEW: Final = "0"
PARTIALLY_FILLED: Final = "1"
FILLED: Final = "2"
CANCELED: Final = "4"
REPLACED: Final = "5"
PENDING_CANCEL: Final = "6"
REJECTED: Final = "8"
RESTATED: Final = "D"
PENDING_REPLACE: Final = "E"

NO_ORDER: Final = "NONE"  # the OrderID(37) in an answer to a request that has no order
SHOWN_WHOLE: Final = -1
_NEVER_HIDDEN: Final = (TimeInForce.IOC, TimeInForce.FOK, TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE)


def with_offset(echo: str, offset: int) -> str:
    """An order's echo with this PegDifference, which is always its last field."""
    start = f"{tags.PEG_DIFFERENCE}="
    return f"{echo.partition(start)[0]}{start}{offset_text(offset)}{SOH}"


@final
@mypyc_attr(acyclic=True)  # the garbage collector need not walk millions of them
class OrderRecord:
    """`echo` is fields that every report repeats: MaxFloor, ExpireTime and PegDifference."""

    def __init__(
        self,
        command: NewOrder,
        comp_id: str,
        cl_ord_id: str,
        instructions: Instructions,
        account: str,
        echo: str,
    ) -> None:
        self.id = command.id
        self.number: i64 = 0  # the one in its OrderID, once it has been entered
        # The shared string, if it is the same, so that a replayed order keeps no copy of its own
        same = command.symbol == instructions.symbol
        self.symbol = instructions.symbol if same else command.symbol
        self.comp_id = comp_id
        self.cl_ord_id = cl_ord_id  # the one in force
        self.instructions = instructions
        self.account = account
        self.echo = echo
        self.qty = command.qty
        self.asked_qty = command.qty  # before any reduction, which the member may not have seen yet
        self.price = command.price
        self.min_qty = command.min_qty
        self.display = SHOWN_WHOLE if command.display is None else command.display
        self.display_range = command.display_range
        if self.display_range and self.display == self.qty:
            self.display = SHOWN_WHOLE  # the engine checks the range, and then has no use for it
        self.expire = command.expire
        self.status = NEW
        self.leaves = command.qty
        self.filled = 0
        self.filled_value = 0

    @property
    def is_hidden(self) -> bool:
        """Whether it may rest with shares that a quote can move: hidden ones, or a D-Limit's."""
        if self.display == SHOWN_WHOLE and not self.instructions.follows_the_quote:
            return False
        return self.instructions.tif not in _NEVER_HIDDEN

    def refills_at(self, qty: int) -> int:
        """About the most times that a reserve order of this size can show new shares."""
        return qty // max(1, self.display - self.display_range) if self.display > 0 else 0

    def copy(self) -> "OrderRecord":
        display = None if self.display == SHOWN_WHOLE else self.display
        command = NewOrder(
            self.id, self.symbol, self.instructions.side, self.qty, self.price, display=display,
            min_qty=self.min_qty, expire=self.expire,
        )  # fmt: skip
        copy = OrderRecord(
            command, self.comp_id, self.cl_ord_id, self.instructions, self.account, self.echo
        )
        copy.asked_qty, copy.status, copy.leaves = self.asked_qty, self.status, self.leaves
        copy.filled, copy.filled_value = self.filled, self.filled_value
        copy.display_range, copy.number = self.display_range, self.number
        return copy

    def pending(self, amendment: "Amendment") -> "OrderRecord":
        """A copy for the report that a request is pending. It has the order's old terms."""
        copy = self.copy()
        copy.cl_ord_id = amendment.cl_ord_id
        copy.status = PENDING_REPLACE if amendment.replace else PENDING_CANCEL
        return copy

    def note_entered(self, number: i64) -> None:
        self.number = number

    def fill(self, fill: Fill) -> None:
        self.filled += fill.qty
        self.filled_value += fill.qty * fill.price
        self.leaves = fill.leaves
        self.status = PARTIALLY_FILLED if fill.leaves else FILLED
        assert self.filled + self.leaves == self.qty, "the gateway and the engine count alike"

    def resize(self, event: Replaced) -> None:
        self.qty = event.qty
        self.price = event.price
        self.leaves = event.leaves
        if not event.leaves:
            self.status = FILLED
        if self.display == SHOWN_WHOLE and self.echo.startswith(f"{tags.MAX_FLOOR}="):
            self.echo = self.echo.partition(SOH)[2]  # that MaxFloor was the old size
            if self.instructions.echoes_all:
                self.echo = f"{tags.MAX_FLOOR}={self.qty}{SOH}{self.echo}"
        assert self.filled + self.leaves == self.qty, "the gateway and the engine count alike"

    def finish(self, status: str) -> None:
        self.leaves = 0
        self.status = status

    def amend(self, amendment: "Amendment") -> None:
        """The member's cancel or replace has taken effect."""
        self.cl_ord_id = amendment.cl_ord_id
        if amendment.replace:
            self.account = amendment.account
            self.asked_qty = self.qty
            if amendment.min_qty is not None:
                self.min_qty = amendment.min_qty
            if amendment.offset is not None:
                self.echo = with_offset(self.echo, amendment.offset)

    def pack(self, rows: Rows) -> None:
        """All that `unpack_order` is not given."""
        rows.put_text("" if self.symbol == self.instructions.symbol else self.symbol)
        rows.put_text(self.cl_ord_id)
        rows.put_text(self.account)
        rows.put_text(self.echo)
        rows.put_text(self.status)
        rows.put_number(self.qty)
        rows.put_number(self.asked_qty)
        rows.put_number(self.price)
        rows.put_number(self.min_qty)
        rows.put_number(self.display - SHOWN_WHOLE)
        rows.put_number(self.display_range)
        rows.put_number(self.expire)
        rows.put_number(self.leaves)
        rows.put_number(self.filled)
        rows.put_number(self.filled_value)


def unpack_order(row: Row, id: str, comp_id: str, instructions: Instructions) -> OrderRecord:
    command = NewOrder(id, row.text() or instructions.symbol, instructions.side, 0)
    order = OrderRecord(command, comp_id, row.text(), instructions, row.text(), row.text())
    order.status = row.text()
    order.qty = row.number()
    order.asked_qty = row.number()
    order.price = row.number()
    order.min_qty = row.number()
    order.display = row.number() + SHOWN_WHOLE
    order.display_range = row.number()
    order.expire = row.number()
    order.leaves = row.number()
    order.filled = row.number()
    order.filled_value = row.number()
    return order


@final
@mypyc_attr(acyclic=True)
class Amendment:
    """A member's cancel or replace. `min_qty` and `offset` are None if they stay."""

    def __init__(
        self,
        order: OrderRecord,
        cl_ord_id: str,
        replace: bool,
        account: str,
        min_qty: int | None,
        offset: int | None,
    ) -> None:
        self.order = order
        self.cl_ord_id = cl_ord_id
        self.replace = replace
        self.account = account
        self.min_qty = min_qty
        self.offset = offset
