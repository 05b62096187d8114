"""A member's three commands."""

from typing import ClassVar, final

from mypy_extensions import mypyc_attr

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
        id: str,
        symbol: str,
        side: Side,
        qty: int,
        price: int = 0,
        tif: TimeInForce = TimeInForce.DAY,
        member: str = "MEMA",
        display: int | None = None,
        peg: Peg | None = None,
        min_qty: int = 0,
        min_qty_mode: MinQtyMode | None = None,
        agid: str = "",
        iso: bool = False,
        routable: bool = False,
        expire: int = 0,
        offset: int = 0,
        discretionary_limit: bool = False,
        retail: Retail | None = None,
        display_range: int = 0,
        source: Source | None = None,
    ) -> None:
        self.id = id
        self.symbol = symbol
        self.side = side
        self.qty = qty
        self.price = price
        self.tif = tif
        self.member = member
        self.display = display
        self.peg = peg
        self.min_qty = min_qty
        self.min_qty_mode = min_qty_mode
        self.agid = agid
        self.iso = iso
        self.routable = routable
        self.expire = expire
        self.offset = offset  # added to the pegged price, for a sell too
        self.discretionary_limit = discretionary_limit
        self.retail = retail
        self.display_range = display_range
        self.source = source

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

    def __init__(self, id: str, reason: Reason = Reason.REQUESTED) -> None:
        self.id = id
        self.reason = reason


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Replace(Command):
    """None keeps what the order has. `qty` is the new total, filled shares included."""

    NAME: ClassVar[str] = "replace"
    FIELDS: ClassVar[Names] = ("id", "qty", "price", "min_qty", "offset")

    def __init__(
        self,
        id: str,
        qty: int | None = None,
        price: int | None = None,
        min_qty: int | None = None,
        offset: int | None = None,
    ) -> None:
        self.id = id
        self.qty = qty
        self.price = price
        self.min_qty = min_qty
        self.offset = offset
