"""A live order, and the entries that hold its shares on a book."""

from enum import StrEnum
from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from crossbook.engine.commands.orders import NewOrder, retail_role
from crossbook.engine.prices import MARKET, PARKED, ZERO, signed
from crossbook.engine.terms import MinQtyMode, Peg, Retail, Side, TimeInForce

BUY: Final[i64] = 1
SELL: Final[i64] = -1
ALL_SHARES: Final[i64] = 1 << 50


class BookName(StrEnum):
    """A symbol's four books."""

    CONTINUOUS = "continuous"
    OPENING = "opening"  # the Opening Auction Book, or the Cross Book of the Opening Process
    CLOSING = "closing"
    REOPENING = "reopening"  # the Auction Book of a Halt, Volatility or IPO Auction


class PriceLevel:
    """What an entry needs of the price that it rests at. `side.Level` is the one kind."""

    def __init__(self, rank: i64) -> None:
        self.rank = rank

    def count(self, entry: "Entry", shares: i64) -> None:
        """Add a change in an entry's shares to the totals."""
        raise NotImplementedError

    def unlink(self, entry: "Entry") -> None:
        raise NotImplementedError


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Entry:
    """Shares of one order in one queue. It is a linked node, so a cancel is quick at any depth."""

    def __init__(
        self, order: "Order", level: PriceLevel, shares: i64, stamp: i64, displayed: bool
    ) -> None:
        self.order = order
        self.level = level
        self.shares = shares  # 0 once it has left its queue
        self.stamp = stamp  # its time priority: lower is earlier
        self.displayed = displayed
        self.ahead: Entry | None = None
        self.behind: Entry | None = None
        self.tracker: Entry | None = None  # stands for it in a `RepriceIndex`

    def take(self, shares: i64) -> None:
        """Take shares off the book. They stay open, and count as the order's `unbooked` ones."""
        assert 0 <= shares <= self.shares, "an entry cannot give more shares than it has"
        if shares == self.shares:
            self.remove()
        else:
            self.shares -= shares
            self.level.count(self, -shares)

    def remove(self) -> None:
        self.level.unlink(self)
        if self.tracker is not None:
            self.tracker.level.unlink(self.tracker)
        if self.displayed:
            self.order.shown = None
        else:
            self.order.hidden = None


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Order:
    """On a book it has a `shown` entry, a `hidden` one, or both if it is a reserve order.

    Its open shares, `leaves`, are those of its entries plus the `unbooked` ones.

    Orders and entries are hidden from the garbage collector, which would pause to walk them all.
    They refer to each other, so an order must be removed from its book before it is dropped.
    """

    def __init__(self, request: NewOrder, security_index: i64, sequence: i64) -> None:
        self.id = request.id
        self.number: i64 = 0  # its place in the day's table of order ids
        self.security_index = security_index
        self.sequence = sequence  # the stamp of its entry, or of the last replace that cost it time
        self.member = request.member
        self.source = request.source
        self.side = request.side
        self.is_short = request.side is Side.SELL_SHORT  # the short sale test binds it
        self.sign: i64 = BUY if request.side is Side.BUY else SELL
        self.qty: i64 = request.qty
        self.leaves = self.qty
        self.limit: i64 = signed(request.price, self.sign) if request.price else MARKET  # a rank
        self.asked_limit = self.limit  # the member's; quote instability may lower a D-Limit's
        self.tif = request.tif
        self.peg = request.peg
        self.display = _display_size(request)
        self.min_qty: i64 = capped_min_qty(request.min_qty)
        self.min_qty_mode = request.min_qty_mode
        self.agid = "" if len(request.agid) and request.agid.startswith("--") else request.agid
        self.iso = request.iso
        self.routable = request.routable
        self.is_d_limit = False
        self.is_retail = False
        self.is_provider = False  # a Retail Liquidity Provider order
        self.is_in_no_auction = False
        self.is_counted_apart = self.is_short  # its queue keeps a total of such shares
        self.offset: i64 = 0  # added to a rank
        self.display_range: i64 = 0
        self.book: BookName | None = None
        self.shown: Entry | None = None
        self.hidden: Entry | None = None
        self.watch: Entry | None = None  # stands for it in a `LimitWatch`
        self.parked_from: i64 = PARKED  # where a peg rested before it had to sit out
        if request.has_later_fields or request.peg is not None:
            self._take_later_fields(request)

    def _take_later_fields(self, request: NewOrder) -> None:
        role = retail_role(request.retail, request.peg, request.tif)
        self.is_d_limit = request.discretionary_limit
        self.is_retail = role is Retail.ORDER
        self.is_provider = role is Retail.PROVIDER
        self.is_in_no_auction = self.is_provider or self.peg is Peg.CORPORATE
        self.is_counted_apart = self.is_short or self.is_in_no_auction
        self.offset = signed(request.offset, self.sign)
        self.display_range = ZERO if self.display == ALL_SHARES else request.display_range

    @property
    def limit_price(self) -> i64:
        return ZERO if self.limit == MARKET else signed(self.asked_limit, self.sign)

    @property
    def is_market(self) -> bool:
        return self.limit == MARKET and self.peg is None

    @property
    def is_immediate(self) -> bool:
        """Whether it may not rest on the Continuous Book: Rule 11.350(a)(4)."""
        return self.tif is TimeInForce.IOC or self.tif is TimeInForce.FOK or self.is_market

    @property
    def is_auction_only(self) -> bool:
        return self.tif is TimeInForce.ON_OPEN or self.tif is TimeInForce.ON_CLOSE

    @property
    def expires_at_the_close(self) -> bool:
        """Pegs and D-Limit orders do, whatever their time in force."""
        return self.tif is TimeInForce.DAY or self.peg is not None or self.is_d_limit

    @property
    def on_continuous_book(self) -> bool:
        return self.book is BookName.CONTINUOUS

    @property
    def unbooked(self) -> i64:
        """The open shares that are on no book. These are the ones that match as incoming."""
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

    @property
    def composite_min_qty(self) -> i64:
        """What its fills must add up to before it takes any. Zero if it has no such minimum."""
        return 0 if self.needs_min_qty_each_fill else self.effective_min_qty

    def may_take(self, resting: "Order") -> bool:
        """A Retail Liquidity Provider order trades only with Retail orders."""
        return self.is_retail or not resting.is_provider

    def entries(self) -> list[Entry]:
        return [entry for entry in (self.shown, self.hidden) if entry is not None]

    def accept(self, number: i64) -> None:
        self.number = number

    def add_entry(self, book: BookName, entry: Entry) -> None:
        self.book = book
        if entry.displayed:
            assert self.shown is None, "an order has one displayed entry at most"
            self.shown = entry
        else:
            assert self.hidden is None, "an order has one non-displayed entry at most"
            self.hidden = entry
        assert self.unbooked >= 0, "a book holds more shares of an order than are open"

    def fill(self, shares: i64) -> None:
        """The shares must have been taken off the book already."""
        assert 0 < shares <= self.unbooked, "only open shares that are on no book can fill"
        self.leaves -= shares

    def remove(self) -> None:
        """Take it off its book. Its shares stay open."""
        if self.shown is not None:
            self.shown.remove()
        if self.hidden is not None:
            self.hidden.remove()
        if self.watch is not None:
            self.watch.level.unlink(self.watch)
            self.watch = None
        self.book = None

    def finish(self) -> None:
        self.remove()
        self.leaves = 0

    def reinstate(self, qty: i64, leaves: i64) -> None:
        assert self.book is None, "its size is put back while it is on no book"
        self.qty = qty
        self.leaves = leaves

    def resize(self, qty: i64) -> None:
        """Change its total size in place. Unbooked shares go first, then hidden, then shown."""
        self.leaves += qty - self.qty
        self.qty = qty
        assert self.leaves >= 0, "an order cannot be smaller than what has filled"
        self.unbook(0)

    def unbook(self, shares: i64) -> None:
        """Take shares off the book until this many are unbooked, or all. Hidden ones go first."""
        for entry in (self.hidden, self.shown):
            if entry is not None and self.unbooked < shares:
                entry.take(min(entry.shares, shares - self.unbooked))

    def amend(self, min_qty: i64, offset: i64, sequence: i64) -> None:
        """Make a change that costs it its time priority. It leaves its book, to enter again."""
        self.remove()
        self.min_qty = min_qty
        self.offset = offset
        self.sequence = sequence

    def set_limit(self, asked_limit: i64, limit: i64) -> None:
        assert self.book is None or limit == self.limit, "its limit changes while it is on no book"
        self.asked_limit = asked_limit
        self.limit = limit

    def park(self, rank: i64) -> None:
        """Remember the price that a peg leaves when it has to sit out."""
        self.parked_from = rank

    def unpark(self) -> i64:
        """Returns the rank that it left, or PARKED if it has never rested."""
        rank = self.parked_from
        self.parked_from = PARKED
        return rank


def capped_min_qty(min_qty: int) -> i64:
    """A minimum may be any size. One above the order's shares is all of them."""
    return min_qty if min_qty < int(ALL_SHARES) else ALL_SHARES


def stamp_of(entry: Entry) -> i64:
    """The key that sorts entries into time priority."""
    return entry.stamp


def _display_size(request: NewOrder) -> i64:
    if request.peg is not None:
        return 0
    display = request.display
    if display is None or display == request.qty or not request.price:
        return ALL_SHARES
    # Rule 11.350(b)(1)(B): these have the priority of displayed orders, whatever they ask for.
    if request.tif in (TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE, TimeInForce.IOC, TimeInForce.FOK):
        return ALL_SHARES
    return display
