"""One symbol: its phase, its books, and the parts that hold the rest of its state.

Other modules read these fields, and change them only through the methods here and on the parts.
The rules that call those methods are in `continuous`, `auction`, `entry` and `control`.
"""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.book import Book, oldest_first
from crossbook.engine.book.id_table import TAKEN
from crossbook.engine.book.order import BUY, SELL, BookName, Order
from crossbook.engine.book.side import BookSide
from crossbook.engine.book.watch import LimitWatch
from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import Listed, Quote, Status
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
from crossbook.engine.revisions import corrections
from crossbook.engine.symbol.auctions import BackupExchange, LastInformation, ScheduledAuction
from crossbook.engine.symbol.display import Display
from crossbook.engine.symbol.halt_state import HaltState
from crossbook.engine.symbol.limits import Limits, order_collar
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.offsets import PegOffsets
from crossbook.engine.symbol.retail import RetailIndicator
from crossbook.engine.symbol.short_sale import ShortSaleRestriction
from crossbook.engine.symbol.timers import Expiries, Timer
from crossbook.engine.tape.away import AwayQuotes
from crossbook.engine.tape.bands import PriceBands
from crossbook.engine.tape.instability import InstabilitySignal
from crossbook.engine.tape.nbbo import Nbbo
from crossbook.engine.tape.sales import Sales
from crossbook.engine.terms import Side, StatusReason, TradingStatus


@final
class Security:
    def __init__(self, market: Market, index: i64, listing: ListSymbol) -> None:
        rules = market.rules
        self.market = market
        self.index = index
        self.symbol = listing.symbol
        self.listed = listing.listed
        self.round_lot: i64 = listing.round_lot
        self.is_new_issue = False

        self.session = market.session
        self.phase = Phase(market.session.value)
        self.halted = False  # in the wide sense: also paused, held or awaiting its IPO
        self.halt_state = HaltState()

        opens = market.day.trading and market.now < rules.open_at
        closes = market.day.trading and market.now < market.close_at
        self.continuous = Book(BookName.CONTINUOUS)
        self.reopening_book = Book(BookName.REOPENING)
        self.opening = ScheduledAuction(
            BookName.OPENING, rules.open_at, rules.opening_lock_in_ns, opens
        )
        self.closing = ScheduledAuction(
            BookName.CLOSING, market.close_at, rules.closing_lock_in_ns, closes
        )
        self.backup_exchange = BackupExchange()
        self.expiries = Expiries()
        self.routable_orders = LimitWatch()  # those on the Continuous Book
        self.d_limit_orders = LimitWatch()
        self.peg_offsets = PegOffsets(rules.max_peg_offsets)

        self.away = AwayQuotes()
        self.instability = InstabilitySignal(rules) if rules.compute_instability else None
        self.resweep_is_due = False
        self.nbbo = Nbbo()
        self.sales = Sales(listing.previous_close)
        self.bands = PriceBands(rules, listing.luld_tier, market.close_at)
        self.short_sale = ShortSaleRestriction(listing.short_sale_test)

        regular = self.session is Session.REGULAR
        empty = Quote(market.now, self.symbol, 0, 0, 0, 0, listing.halted is None, regular)
        self.display = Display(market, self.symbol, self.continuous, empty)
        self._retail_indicator: RetailIndicator | None = None  # from its first provider on
        self.information = LastInformation()
        self.changed = True  # since it was last published
        self.trades_at_once: i64 = 0  # since then too; see `Rules.max_trades_at_once`

        self._buy_limits = Limits(BUY, market.revision)
        self._sell_limits = Limits(SELL, market.revision)
        self._limits_are_stale = True
        self._sliding_first = False
        self.is_leaving_halt = False  # from the end of a halt until it is next published
        # Every finished order's id leads here, so that the order itself can be freed.
        self._finished = Order(NewOrder("", self.symbol, Side.BUY, 0), index, 0)

    # Phase and status

    def can(self, trigger: Trigger) -> bool:
        return trigger in TRANSITIONS[self.phase]

    def move(self, trigger: Trigger) -> None:
        assert self.can(trigger), f"{self.symbol}: no {trigger} from {self.phase}"
        self.phase = TRANSITIONS[self.phase][trigger]
        halted = self.phase not in NOT_STOPPED
        if halted and not self.halted:
            self.short_sale.note_halt(self.nbbo.bid)
            if self.session is Session.PRE_MARKET and self.market.now >= self.opening.at:
                self.session = Session.REGULAR  # a late open has become a halt through the open
        elif self.halted and not halted:
            self.sales.end_halt()
            self.is_leaving_halt = True
            self.slide_first()
        self.halted = halted
        self.invalidate_limits()
        self.call_for_resweep()

    def start_session(self, session: Session) -> None:
        """A halted symbol stays halted. The session decides what it reopens into."""
        self.session = session
        self.invalidate_limits()
        if not self.halted or session is Session.CLOSED:
            self.move(SESSION_START[session])

    def announce(self, trigger: Trigger, status: TradingStatus, reason: StatusReason) -> None:
        self.move(trigger)
        self.halt_state.announce(status, reason)
        self.market.events.append(Status(self.market.now, self.symbol, status, reason))

    def resume_trading(self) -> None:
        self.halt_state.resume()
        self.announce(REOPEN_INTO[self.session], TradingStatus.TRADING, StatusReason.NORMAL)

    def resume_before_the_open(self) -> None:
        """Go back to the Pre-Market Session, so that an open that was missed can still run."""
        self.start_session(Session.PRE_MARKET)
        self.resume_trading()

    def hold(self, keeps_close: bool = False) -> None:
        """With `keeps_close`, the Closing Auction waits for the operator.

        Otherwise the close treats the symbol as halted.
        """
        self.halt_state.hold(keeps_close)
        self.announce(Trigger.HOLD, TradingStatus.HALTED, StatusReason.HELD)

    def await_ipo(self) -> None:
        """It is a new issue, which opens with its IPO if the day has time left for one."""
        self.is_new_issue = True
        self.halt_state.await_ipo()
        if self.closing.due:
            self.opening.reinstate()
        else:
            self.opening.finish()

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
                self.short_sale.state,
                self.session is Session.REGULAR,
            )
        )

    def set_round_lot(self, shares: int) -> None:
        self.round_lot = shares
        self.continuous.buys.requote(shares)
        self.continuous.sells.requote(shares)
        self.invalidate_limits()
        self.announce_listing(self.halt_state.lasting)

    @property
    def missed_open(self) -> bool:
        return self.opening.due and self.session in (Session.REGULAR, Session.POST_MARKET)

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

    def use_up_id(self, order_id: str) -> bool:
        """A rejected order uses up its id too. False if the id had been used already."""
        return self.market.orders.keep(order_id, self._finished) != TAKEN

    def open(self, order: Order) -> None:
        self.market.count_open_orders(1)
        if order.peg is not None:
            self.peg_offsets.count(order.offset, 1)
            if order.is_provider and self._retail_indicator is None:
                self._retail_indicator = RetailIndicator(
                    self.market, self.symbol, self.continuous, self.round_lot
                )

    def watch(self, order: Order) -> None:
        """An order has come to rest. The away market may yet call on it, by its limit."""
        if (order.routable or order.is_d_limit) and order.watch is None:
            orders = self.routable_orders if order.routable else self.d_limit_orders
            orders.add(order, self.market.next_stamp())

    def finish(self, order: Order) -> None:
        order.finish()
        self.market.count_open_orders(-1)
        if order.offset:
            self.peg_offsets.count(order.offset, -1)
        self.market.orders.retire(order, self._finished)
        self.changed = True

    def cancel(self, order: Order, reason: Reason) -> None:
        assert order.leaves > 0, "a finished order cannot be cancelled"
        now = self.market.now
        self.market.events.append(Canceled(now, self.symbol, order.id, order.leaves, reason))
        self.finish(order)

    def cancel_all(self, reason: Reason) -> None:
        for order in self.orders():
            self.market.work.note_progress()
            self.cancel(order, reason)

    def reduce(self, order: Order, shares: int, reason: Reason) -> None:
        """Cancel some of an order's shares, or all."""
        if shares >= order.leaves:
            self.cancel(order, reason)
        else:
            self.resize(order, order.qty - shares, reason)

    def resize(self, order: Order, qty: int, reason: Reason | None) -> None:
        """With no `reason`, the member asked for it."""
        order.resize(qty)
        now = self.market.now
        self.market.events.append(
            Replaced(now, self.symbol, order.id, order.qty, order.limit_price, order.leaves, reason)
        )
        self.changed = True

    def count_trade(self) -> None:
        self.trades_at_once += 1

    def uncount_trades(self, count: i64) -> None:
        """After a trial match: go back to an earlier count."""
        self.trades_at_once = count

    def reinstate(self, order: Order, qty: i64, leaves: i64) -> None:
        """After a trial match: give an order back its shares, even if it was finished."""
        if not order.leaves:
            self.open(order)
        order.reinstate(qty, leaves)
        self.market.orders.reinstate(order)

    # The market as its orders see it

    def limits(self, sign: i64) -> Limits:
        return self._buy_limits if sign == BUY else self._sell_limits

    def invalidate_limits(self) -> None:
        """Call it after a change to anything that `refresh` reads, other than the book."""
        self._limits_are_stale = True
        self.changed = True

    def slide_first(self) -> None:
        """Until it is next published, an order that locks or crosses the away quote only slides.

        Rule 11.231(b)(2) says so of the Opening Process. The same holds after any halt, when the
        away market may have moved far past the orders that rest here.
        """
        self._sliding_first = not corrections.SLIDE_ON_REOPENING.is_missing_from(
            self.market.revision
        )
        self.invalidate_limits()

    def stop_sliding_first(self) -> None:
        if self._sliding_first:
            self._sliding_first = False
            self._update_limits()

    def call_for_resweep(self) -> None:
        """The away quote, the phase or the bands have changed: Rule 11.230(c)."""
        self.resweep_is_due = self.away.can_be_routed_to

    def start_resweep(self) -> None:
        self.resweep_is_due = False

    def end_release(self) -> None:
        """A match's leftovers have all been released or cancelled."""
        if self.short_sale.end_release():
            self.invalidate_limits()

    def refresh(self) -> bool:
        """Bring the NBBO and the limits up to date. False if they already were."""
        return (
            self._limits_are_stale
            or self.continuous.buys.quote_is_stale
            or self.continuous.sells.quote_is_stale
        ) and self._refresh()

    def _refresh(self) -> bool:
        book = self.continuous
        self.display.recheck_quote()
        nbbo = self.nbbo
        bid = self._quote(book.buys)
        ask = self._quote(book.sells)
        if bid == nbbo.own_bid and ask == nbbo.own_ask and not self._limits_are_stale:
            return False
        self._limits_are_stale = False
        nbbo.set_own_quote(bid, ask)
        if nbbo.bid:
            self.short_sale.note_new_bid()
        self._update_limits()
        return True

    def publish(self) -> None:
        """Tell the public how the book has changed. Its orders must be at their right prices."""
        self.stop_sliding_first()
        self.changed = False
        self.is_leaving_halt = False
        self.trades_at_once = 0
        self.market.work.start_afresh()
        self.information.invalidate()
        self.display.publish(self.nbbo, not self.halted, self.session is Session.REGULAR)
        if self._retail_indicator is not None:
            self._retail_indicator.publish(self._buy_limits, self._sell_limits, not self.halted)

    def _quote(self, side: BookSide) -> i64:
        if side.quote_is_stale:
            side.requote(self.round_lot)
        if self.halted or side.quote_rank == PARKED:
            return 0
        return signed(side.quote_rank, side.sign)

    def _update_limits(self) -> None:
        self._update(self._buy_limits, self.bands.upper)
        self._update(self._sell_limits, self.bands.lower)

    def _update(self, limits: Limits, band: i64) -> None:
        regular = self.session is Session.REGULAR
        bound = order_collar(self.market.rules, self.sales.collar_reference, limits.sign, regular)
        if band and regular:
            bound = min(bound, signed(band, limits.sign))
        floor = self.short_sale.floor(self.nbbo.bid)
        limits.update(self.nbbo, bound, floor, self.sales.today, self._sliding_first)
