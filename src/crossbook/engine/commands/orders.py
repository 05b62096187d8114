"""A member's three commands.

Their constructors are on the hot path, so the usual value of a field passes without a call.
"""

from typing import ClassVar, Final, SupportsIndex, final

from mypy_extensions import mypyc_attr

from crossbook.engine.arguments import Unchecked, flag, instance, text, whole
from crossbook.engine.guards import guard_assignments
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command, Names
from crossbook.engine.terms import (
    MinQtyMode,
    Peg,
    Retail,
    Side,
    Source,
    TimeInForce,
)

_ZERO: Final[object] = 0


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class NewOrder(Command):
    NAME: ClassVar[str] = "order"
    FIELDS: ClassVar[Names] = (
        "id", "symbol", "side", "qty", "price", "tif", "member", "display", "peg", "min_qty",
        "min_qty_mode", "agid", "iso", "routable", "expire", "offset", "discretionary_limit",
        "retail", "display_range", "source",
    )  # fmt: skip

    def __init__(
        self,
        id: str | Unchecked,
        symbol: str | Unchecked,
        side: Side | Unchecked,
        qty: SupportsIndex,
        price: SupportsIndex = 0,
        tif: TimeInForce | Unchecked = TimeInForce.DAY,
        member: str | Unchecked = "MEMA",
        display: SupportsIndex | None = None,
        peg: Peg | Unchecked | None = None,
        min_qty: SupportsIndex = 0,
        min_qty_mode: MinQtyMode | Unchecked | None = None,
        agid: str | Unchecked = "",
        iso: bool | Unchecked = False,
        routable: bool | Unchecked = False,
        expire: SupportsIndex = 0,
        offset: SupportsIndex = 0,
        discretionary_limit: bool | Unchecked = False,
        retail: Retail | Unchecked | None = None,
        display_range: SupportsIndex = 0,
        source: Source | Unchecked | None = None,
    ) -> None:
        self.id = id if isinstance(id, str) else text("id", id)
        self.symbol = symbol if isinstance(symbol, str) else text("symbol", symbol)
        self.side = side if type(side) is Side else instance(Side, "side", side)
        self.qty = whole("qty", qty)
        self.price = whole("price", price)
        self.tif = tif if type(tif) is TimeInForce else instance(TimeInForce, "tif", tif)
        self.member = member if isinstance(member, str) else text("member", member)
        self.display = None if display is None else whole("display", display)
        self.peg = None if peg is None else instance(Peg, "peg", peg)
        self.min_qty = 0 if min_qty is _ZERO else whole("min_qty", min_qty)
        self.min_qty_mode = (
            None if min_qty_mode is None else instance(MinQtyMode, "min_qty_mode", min_qty_mode)
        )
        self.agid = agid if isinstance(agid, str) else text("agid", agid)
        self.iso = iso is not False and flag("iso", iso)
        self.routable = routable is not False and flag("routable", routable)
        self.expire = 0 if expire is _ZERO else whole("expire", expire)
        # It is added to the pegged price, for a sell too.
        self.offset = 0 if offset is _ZERO else whole("offset", offset)
        self.discretionary_limit = discretionary_limit is not False and flag(
            "discretionary_limit", discretionary_limit
        )
        self.retail = None if retail is None else instance(Retail, "retail", retail)
        self.display_range = 0 if display_range is _ZERO else whole("display_range", display_range)
        self.source = None if source is None else instance(Source, "source", source)

    @property
    def has_later_fields(self) -> bool:
        """Those of the order types that IEX added after its auctions."""
        return (
            self.retail is not None
            or self.discretionary_limit
            or self.offset != 0
            or self.display_range != 0
        )


def retail_role(retail: Retail | None, peg: Peg | None, tif: TimeInForce) -> Retail | None:
    """What an order is handled as. One that misses its role's conditions is an ordinary order."""
    if retail is None:
        return None
    immediate = tif is TimeInForce.IOC or tif is TimeInForce.FOK
    if retail is Retail.PROVIDER:
        return None if immediate else retail
    return retail if immediate and (peg is Peg.MIDPOINT or peg is Peg.DISCRETIONARY) else None


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Cancel(Command):
    NAME: ClassVar[str] = "cancel"
    FIELDS: ClassVar[Names] = ("id", "reason")

    def __init__(self, id: str | Unchecked, reason: Reason | Unchecked = Reason.REQUESTED) -> None:
        self.id = id if isinstance(id, str) else text("id", id)
        self.reason = reason if type(reason) is Reason else instance(Reason, "reason", reason)


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Replace(Command):
    """None keeps what the order has. `qty` is the new total, filled shares included."""

    NAME: ClassVar[str] = "replace"
    FIELDS: ClassVar[Names] = ("id", "qty", "price", "min_qty", "offset")

    def __init__(
        self,
        id: str | Unchecked,
        qty: SupportsIndex | None = None,
        price: SupportsIndex | None = None,
        min_qty: SupportsIndex | None = None,
        offset: SupportsIndex | None = None,
    ) -> None:
        self.id = id if isinstance(id, str) else text("id", id)
        self.qty = None if qty is None else whole("qty", qty)
        self.price = None if price is None else whole("price", price)
        self.min_qty = None if min_qty is None else whole("min_qty", min_qty)
        self.offset = None if offset is None else whole("offset", offset)


guard_assignments(NewOrder)
guard_assignments(Cancel)
guard_assignments(Replace)
