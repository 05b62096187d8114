"""One symbol's books, phase and tape. The rules that act on them are in the other modules."""

from typing import TYPE_CHECKING, final

from mypy_extensions import i64

from crossbook.engine.book.book import Book, oldest_first
from crossbook.engine.book.order import BUY, SELL, BookName, Order
from crossbook.engine.book.side import BookSide
from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import AuctionInfo, Listed, Quote, Status
from crossbook.engine.events.reports import Canceled, Replaced
from crossbook.engine.phases import (
    NOT_STOPPED,
    REOPEN_INTO,
    SESSION_START,
    TRANSITIONS,
    Phase,
    Session,
    Trigger,
)
from crossbook.engine.prices import PARKED, signed
from crossbook.engine.reasons import Reason
from crossbook.engine.symbol.display import Display
from crossbook.engine.symbol.limits import Limits, order_collar
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.timers import Timer
from crossbook.engine.tape.bands import PriceBands
from crossbook.engine.tape.nbbo import Nbbo
from crossbook.engine.tape.sales import Sales
from crossbook.engine.terms import Procedure, ShortSaleState, Side, StatusReason, TradingStatus

if TYPE_CHECKING:
    from crossbook.engine.auction.reopening import Reopening


@final
class ScheduledAuction:
    """The open or the close: its Auction Book (or Cross Book), and when it matches."""

    def __init__(self, name: BookName, at: int, lock_in_ns: int, due: bool) -> None:
        self.book = Book(name)
        self.at = at
        self.lock_in_ns = lock_in_ns
        self.due = due
        self.suspended = False
        self.contingency: Procedure | None = None
        self.hold_next_session = False
        self.official_price = 0

    @property
    def lock_in_at(self) -> int:
        return self.at - self.lock_in_ns


@final
class Security:
    def __init__(self, market: Market, index: i64, listing: ListSymbol) -> None:
        rules = market.rules
        self.market = market
        self.index = index
        self.symbol = listing.symbol
        self.listed = listing.listed
        self.round_lot: i64 = listing.round_lot

        self.session = market.session
        self.phase = Phase(market.session.value)
        self.halted = False  # halted, paused, held or awaiting its IPO
        self.status = TradingStatus.TRADING
        self.status_reason = StatusReason.NORMAL
        self.overnight: StatusReason | None = None  # the halt to carry over, if it lasts
        self.needs_halt_auction = False
        self.awaits_bands = False
        self.hold_after_bands = False
        self.keeps_close = False

        trading_day = market.day.trading
        self.continuous = Book(BookName.CONTINUOUS)
        self.opening = ScheduledAuction(
            BookName.OPENING,
            rules.open_at,
            rules.opening_lock_in_ns,
            trading_day and market.now < rules.open_at,
        )
        self.closing = ScheduledAuction(
            BookName.CLOSING,
            market.close_at,
            rules.closing_lock_in_ns,
            trading_day and market.now < market.close_at,
        )
        self.reopening_book = Book(BookName.REOPENING)  # of a Halt, Volatility or IPO Auction
        self.reopening: Reopening | None = None
        self.expiries: list[tuple[int, int]] = []  # a heap of GTT orders' times and numbers

        self.nbbo = Nbbo()
        self.sales = Sales(listing.previous_close)
        self.bands = PriceBands(rules, listing.luld_tier, market.close_at)
        self.short_sale_state = listing.short_sale_test
        self.bid_before_halt = 0
        self.is_new_issue = False
        self.uses_backup_close = False
        self.backup_close = 0

        self.buy_limits = Limits(BUY)
        self.sell_limits = Limits(SELL)
        self.limits_are_stale = True
        self.information: AuctionInfo | None = None  # reused until something changes
        self.informed_at = 0
        self.trades_at_once: i64 = 0  # since the last change was published
        regular = self.session is Session.REGULAR
        empty = Quote(market.now, self.symbol, 0, 0, 0, 0, listing.halted is None, regular)
        self.display = Display(market, self.symbol, self.continuous, empty)
        self.tombstone = Order(NewOrder("", self.symbol, Side.BUY, 0), index, 0)

    # Phase and status

    def can(self, trigger: Trigger) -> bool:
        return trigger in TRANSITIONS[self.phase]

    def move(self, trigger: Trigger) -> None:
        assert self.can(trigger), f"{self.symbol}: no {trigger} from {self.phase}"
        self.phase = TRANSITIONS[self.phase][trigger]
        halted = self.phase not in NOT_STOPPED
        if halted and not self.halted:
            self.bid_before_halt = self.nbbo.bid
            if self.session is Session.PRE_MARKET and self.market.now >= self.opening.at:
                self.session = Session.REGULAR  # an overdue open is now a halt through the open
        elif self.halted and not halted:
            self.sales.end_halt()
        self.halted = halted
        self.limits_are_stale = True

    def start_session(self, session: Session) -> None:
        """A halted symbol stays halted; the session decides what it reopens into."""
        self.session = session
        self.limits_are_stale = True
        if not self.halted or session is Session.CLOSED:
            self.move(SESSION_START[session])

    def announce(self, trigger: Trigger, status: TradingStatus, reason: StatusReason) -> None:
        self.move(trigger)
        self.status = status
        self.status_reason = reason
        self.market.events.append(Status(self.market.now, self.symbol, status, reason))

    def resume_trading(self) -> None:
        self.reopening = None
        self.overnight = None
        self.needs_halt_auction = False
        self.awaits_bands = False
        self.announce(REOPEN_INTO[self.session], TradingStatus.TRADING, StatusReason.NORMAL)

    def hold(self, keeps_close: bool = False) -> None:
        """With `keeps_close` the Closing Auction waits for the operator. Else it is a halt."""
        self.keeps_close = keeps_close
        self.announce(Trigger.HOLD, TradingStatus.HALTED, StatusReason.HELD)

    def announce_listing(self, halted: StatusReason | None) -> None:
        self.market.events.append(
            Listed(
                self.market.now,
                self.symbol,
                self.listed,
                self.sales.previous_close,
                self.bands.tier,
                self.round_lot,
                halted,
                self.short_sale_state,
                self.session is Session.REGULAR,
            )
        )

    @property
    def close_is_overdue(self) -> bool:
        return self.closing.due and self.market.now >= self.closing.at

    def set_timer(self, timer: Timer, at: int) -> None:
        self.market.timers.set(timer, self.index, at)

    # Orders

    def orders(self) -> list[Order]:
        return oldest_first(
            [self.continuous, self.opening.book, self.closing.book, self.reopening_book]
        )

    def finish(self, order: Order) -> None:
        order.finish()
        self.market.orders.values[order.number] = self.tombstone

    def cancel(self, order: Order, reason: Reason) -> None:
        now = self.market.now
        self.market.events.append(Canceled(now, self.symbol, order.id, order.leaves, reason))
        self.finish(order)

    def cancel_all(self, reason: Reason) -> None:
        for order in self.orders():
            self.cancel(order, reason)

    def reduce(self, order: Order, shares: int, reason: Reason) -> None:
        """Cancel some of an order's shares, or all."""
        if shares >= order.leaves:
            self.cancel(order, reason)
        else:
            order.resize(order.qty - shares)
            self.report_replaced(order, reason)

    def report_replaced(self, order: Order, reason: Reason | None) -> None:
        now = self.market.now
        self.market.events.append(
            Replaced(now, self.symbol, order.id, order.qty, order.limit_price, order.leaves, reason)
        )

    # The market as its orders see it

    @property
    def short_sale_test(self) -> bool:
        state = self.short_sale_state
        return state is ShortSaleState.TRIGGERED or state is ShortSaleState.CARRIED_OVER

    def limits(self, sign: i64) -> Limits:
        return self.buy_limits if sign == BUY else self.sell_limits

    def refresh(self) -> bool:
        """Bring the NBBO and the limits up to date. False if they already were."""
        book = self.continuous
        if not (self.limits_are_stale or book.buys.quote_is_stale or book.sells.quote_is_stale):
            return False
        self.display.recheck_quote()
        nbbo = self.nbbo
        bid = self._quote(book.buys)
        ask = self._quote(book.sells)
        if bid == nbbo.own_bid and ask == nbbo.own_ask and not self.limits_are_stale:
            return False
        self.limits_are_stale = False
        nbbo.own_bid = bid
        nbbo.own_ask = ask
        nbbo.combine()
        self._update(self.buy_limits, self.bands.upper)
        self._update(self.sell_limits, self.bands.lower)
        return True

    def _quote(self, side: BookSide) -> i64:
        if side.quote_is_stale:
            side.requote(self.round_lot)
        if self.halted or side.quote_rank == PARKED:
            return 0
        return signed(side.quote_rank, side.sign)

    def _update(self, limits: Limits, band: i64) -> None:
        regular = self.session is Session.REGULAR
        bound = order_collar(self.market.rules, self.sales.collar_reference, limits.sign, regular)
        if band and regular:
            bound = min(bound, signed(band, limits.sign))
        limits.update(self.nbbo, bound, self.short_sale_test)
