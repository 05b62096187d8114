"""What the gateway remembers of an order, and of a request to change one."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from crossbook.engine.commands.orders import NewOrder
from crossbook.gateway.orders.instructions import Instructions

# OrdStatus(39) and ExecType(150)
NEW: Final = "0"
PARTIALLY_FILLED: Final = "1"
FILLED: Final = "2"
CANCELED: Final = "4"
REPLACED: Final = "5"
REJECTED: Final = "8"
RESTATED: Final = "D"

NO_ORDER: Final = "NONE"


@final
@mypyc_attr(acyclic=True)  # which spares the garbage collector millions of them
class OrderRecord:
    """`owner` is the session's comp ID. `echo` is the member's 111 and 126, ready for reports."""

    def __init__(
        self,
        order: NewOrder,
        owner: str,
        cl_ord_id: str,
        terms: Instructions,
        account: str,
        echo: str,
    ) -> None:
        self.id = order.id
        self.owner = owner
        self.cl_ord_id = cl_ord_id
        self.terms = terms
        self.account = account
        self.echo = echo
        self.qty = order.qty
        self.asked_qty = order.qty  # before any reduction, which the member may not have seen yet
        self.price = order.price
        self.min_qty = order.min_qty
        self.display = -1 if order.display is None else order.display
        self.expire = order.expire
        self.status = NEW
        self.leaves = order.qty
        self.filled = 0
        self.filled_value = 0


@final
@mypyc_attr(acyclic=True)
class Amendment:
    """A member's cancel or replace. `min_qty` is None if it stays."""

    def __init__(
        self, ticket: OrderRecord, cl_ord_id: str, replace: bool, account: str, min_qty: int | None
    ) -> None:
        self.ticket = ticket
        self.cl_ord_id = cl_ord_id
        self.replace = replace
        self.account = account
        self.min_qty = min_qty
