"""A live order."""

from typing import TYPE_CHECKING, Final, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.prices import MARKET, ZERO, signed
from crossbook.engine.terms import MinQtyMode, Side, TimeInForce

if TYPE_CHECKING:
    from crossbook.engine.book.book import Book, Entry

BUY: Final[i64] = 1
SELL: Final[i64] = -1
ALL_SHARES: Final[i64] = 1 << 50


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Order:
    """On a book it is a `shown` entry, a `hidden` one, or both if it is a reserve order.

    Orders and entries are kept from the garbage collector, which would pause to walk them all.
    They do form cycles, so an order must be lifted off its book before it is dropped.
    """

    def __init__(self, terms: NewOrder, owner: i64, sequence: i64) -> None:
        self.id = terms.id
        self.number: i64 = 0  # its id's, in `Market.orders`
        self.owner = owner  # the index of its security
        self.sequence = sequence  # when the member last gave up its time priority
        self.member = terms.member
        self.side = terms.side
        self.is_short = terms.side is Side.SELL_SHORT  # the short sale test binds it
        self.sign: i64 = BUY if terms.side is Side.BUY else SELL
        self.qty: i64 = terms.qty
        self.leaves = self.qty
        self.limit: i64 = signed(terms.price, self.sign) if terms.price else MARKET  # a rank
        self.tif = terms.tif
        self.peg = terms.peg
        self.display = _display(terms)
        self.min_qty: i64 = min(terms.min_qty, ALL_SHARES)
        self.min_qty_mode = terms.min_qty_mode
        self.agid = "" if len(terms.agid) and terms.agid.startswith("--") else terms.agid
        self.iso = terms.iso
        self.routable = terms.routable
        self.book: Book | None = None
        self.shown: Entry | None = None
        self.hidden: Entry | None = None

    @property
    def limit_price(self) -> i64:
        return ZERO if self.limit == MARKET else signed(self.limit, self.sign)

    @property
    def is_market(self) -> bool:
        return self.limit == MARKET and self.peg is None

    @property
    def is_immediate(self) -> bool:
        """Whether it may not rest on the Continuous Book: Rule 11.350(a)(4)."""
        return self.tif is TimeInForce.IOC or self.tif is TimeInForce.FOK or self.is_market

    @property
    def unbooked(self) -> i64:
        """The open shares that are on no book: those that match as an incoming order."""
        shares = self.leaves
        if self.shown is not None:
            shares -= self.shown.shares
        if self.hidden is not None:
            shares -= self.hidden.shares
        return shares

    @property
    def effective_min_qty(self) -> i64:
        """Rule 11.190(b)(11)."""
        return min(self.min_qty, self.leaves)

    @property
    def needs_min_qty_each_fill(self) -> bool:
        return self.min_qty_mode is not None and self.min_qty_mode is not MinQtyMode.COMPOSITE

    def lift(self) -> None:
        """Take it off its book."""
        if self.shown is not None:
            self.shown.remove()
        if self.hidden is not None:
            self.hidden.remove()
        self.book = None

    def shrink(self, shares: i64) -> None:
        """Drop shares without losing its place: unbooked ones first, then hidden, then shown."""
        self.qty -= shares
        self.leaves -= shares
        for entry in (self.hidden, self.shown):
            if entry is not None and self.unbooked < 0:
                entry.take(min(entry.shares, -self.unbooked))


def _display(terms: NewOrder) -> i64:
    if terms.peg is not None:
        return 0
    display = terms.display
    if display is None or display == terms.qty or not terms.price:
        return ALL_SHARES
    # Rule 11.350(b)(1)(B): these rank with display priority whatever they ask for.
    if terms.tif in (TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE, TimeInForce.IOC, TimeInForce.FOK):
        return ALL_SHARES
    return display
