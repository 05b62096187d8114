"""All the traders in one symbol: what they see, and whose turn it is."""

from typing import Any, Final, final

from crossbook.engine.copying import Copyable
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import (
    AuctionInfo,
    Bands,
    Listed,
    ProcessComplete,
    Quote,
    Status,
    Trade,
)
from crossbook.engine.events.reports import Canceled, Fill, OrderEvent, Rejected
from crossbook.engine.phases import Phase
from crossbook.engine.prices import CENT, DOLLAR
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Auction, Band, StatusReason, TimeInForce
from crossbook.engine.times import MILLISECOND, MINUTE, NEVER, SECOND
from crossbook.scenario.cues import Cue, Direction, News, OneSidedClose, RunToBand
from crossbook.simulation.market import makers
from crossbook.simulation.market.auctions import AuctionTraders
from crossbook.simulation.market.bands import BandRun, ListingMarket
from crossbook.simulation.market.chance import Chance
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.market.investors import impact
from crossbook.simulation.market.pace import Pace
from crossbook.simulation.market.profile import Profile, tick_at
from crossbook.simulation.market.quoting import Quoting
from crossbook.simulation.market.value import Value
from crossbook.simulation.orders import BUY, SELL

_REACTION_NS: Final = (50 * MILLISECOND, 400 * MILLISECOND)
_RECOVERY_LOOK_NS: Final = (2 * SECOND, 8 * SECOND)
_IPO_GAIN_PERCENT: Final = (5, 25)
_IPO_VOLATILITY_FACTOR: Final = 4
_TIME_FOR_AN_IPO_NS: Final = 5 * MINUTE  # an `ipo` is refused once the symbol has traded
_QUEUED: Final = (TimeInForce.ON_OPEN, TimeInForce.ON_CLOSE, TimeInForce.IOC)


@final
class Crowd(Copyable):
    def __init__(
        self, desk: Desk, profile: Profile, pace: Pace, key: str, starts_at: int, delay_ns: int
    ) -> None:
        """`key` seeds its chance. Before `starts_at`, only the auctions have traders.

        It answers a bell after `delay_ns`, so that thousands of symbols do not all at once.
        """
        self._delay_ns = delay_ns
        self._desk = desk
        self._profile = profile
        self._pace = pace
        self._starts_at = starts_at
        self._trades_from = 0
        self._chance = Chance(f"{key}/traders")
        self._path = Chance(f"{key}/price")  # apart, so that members do not change the fair price
        price = desk.state.previous_close or profile.starting_price or _any_price(desk.symbol)
        self._value = value = Value(price, desk.rules.max_order_price)
        self._quoting = Quoting(desk, value, profile, self._chance)
        self._auctions = AuctionTraders(desk, value, profile, Chance(f"{key}/auctions"))
        self._run = BandRun(desk, value)
        self._listing_market = ListingMarket(desk, value)
        self._is_acting = False
        self._is_priced = desk.state.auction is Auction.IPO
        self._has_news = False
        self._shares_bought = 0  # from others than themselves, and not yet in the price
        self._cross_price = 0
        self._refresh_at = desk.exchange.now
        self._is_stale = True  # the desk must be refreshed before anyone acts
        self._look_at = self._step_at = self._order_at = self._resize_at = NEVER

    @property
    def next_at(self) -> int:
        """In pairs, since mypyc compiles no longer `min`."""
        looking = min(self._refresh_at, self._look_at)
        trading = min(self._step_at, min(self._order_at, self._resize_at))
        banding = min(self._run.next_at, self._listing_market.next_at)
        return min(min(looking, trading), min(banding, self._auctions.next_at))

    def leave_time_for_an_ipo(self, now: int) -> None:
        self._trades_from = now + _TIME_FOR_AN_IPO_NS

    def hear_bell(self, now: int) -> None:
        self._refresh_by(now + self._delay_ns)

    def _refresh_by(self, at: int) -> None:
        self._is_stale = True
        self._refresh_at = min(self._refresh_at, at)

    # Seeing

    def see(self, event: Event) -> None:
        desk = self._desk
        if isinstance(event, OrderEvent):
            self._see_report(event)
        elif isinstance(event, Quote):
            desk.note_quote(event.bid, event.ask)
            if not self._is_acting and event.available and not (event.bid and event.ask):
                self._restore_depth(event.at)
            elif not self._is_acting and self._quoting.is_mispriced():
                self._look_soon(event.at)
        elif isinstance(event, Trade):
            if not event.odd_lot:
                desk.note_sale(event.price)
            if event.cross is not None:
                self._cross_price = event.price
        elif isinstance(event, AuctionInfo):
            if self._auctions.note_information(event):
                self._refresh_by(event.at)
        elif isinstance(event, Bands):
            desk.note_bands(event.lower, event.upper)
            self._look_soon(event.at)
        elif isinstance(event, Listed) and event.halted is StatusReason.IPO_NOT_TRADING:
            self._is_priced = True
            self._refresh_by(event.at)
        elif isinstance(event, ProcessComplete):
            self.hear_bell(event.at)
        elif isinstance(event, (Status, Listed)):
            self._refresh_by(event.at)

    def _see_report(self, report: OrderEvent) -> None:
        order = self._desk.orders.see(report)
        if isinstance(report, Fill) and report.cross is None:
            if report.venue is not None:
                self._quoting.away.note_routed_fill(report.venue)
                self._shares_bought -= (
                    report.qty if report.price > self._value.centre else -report.qty
                )
            elif order is not None:
                self._shares_bought += order.sign * report.qty  # their own trades cancel out
            if report.venue is not None or (order is not None and order.leaves < self._desk.lot):
                self._restore_depth(report.at)
            elif order is not None and not self._is_acting:
                self._look_soon(report.at)
        elif isinstance(report, Rejected) and order is not None:
            self._auctions.note_refusal(order)
        elif isinstance(report, Canceled) and order is not None:
            is_standing = order.member in makers.MPIDS or order.peg is not None
            if is_standing and not self._is_acting and report.reason is not Reason.EXPIRED:
                self._quoting.invalidate()
                self._refresh_by(report.at)

    def _restore_depth(self, now: int) -> None:
        """After another's order they do it at once, so that even a paused market has a quote."""
        self._quoting.invalidate()
        if self._is_acting:
            self._look_soon(now)
        else:
            self._look_at = now

    def _look_soon(self, now: int) -> None:
        if self._look_at > now + _REACTION_NS[1]:
            self._look_at = now + self._chance.within(_REACTION_NS)

    def take_cue(self, cue: Cue, now: int) -> None:
        if isinstance(cue, News):
            self._value.move(cue.percent * 100)
            self._has_news = True
        elif isinstance(cue, OneSidedClose):
            self._auctions.pile_up(BUY if cue.side is Direction.BUY else SELL, max(0, cue.qty), now)
        elif isinstance(cue, RunToBand):
            self._run.start(BUY if cue.band is Band.UPPER else SELL, now)
        self._starts_at = min(self._starts_at, now)
        self._refresh_by(now)

    # Acting

    def act(self, now: int) -> None:
        self._is_acting = True
        self._value.fade(now)
        if self._is_stale or now >= self._refresh_at or now >= self._auctions.next_at:
            self._refresh(now)
        if now >= self._auctions.next_at:
            self._auctions.act(now)
            self._look_at = now
        if now >= self._listing_market.next_at:
            self._listing_market.act()
        elif now >= self._run.next_at:
            self._quoting.investors.take(self._run.sign, self._value.centre)
            self._run.stride(now)
            self._look_at = now
        if now >= self._step_at:
            doubt = _IPO_VOLATILITY_FACTOR if self._desk.state.auction is Auction.IPO else 1
            self._value.move(self._path.normal(self._profile.step_millionths * doubt))
            self._step_at = self._after(now, self._path, self._profile.step_gap_ns)
            self._quoting.vary_spread()
            self._look_at = now
        if not self._is_stale:  # or their own command has just changed the phase
            if now >= self._look_at:
                self._look(now)
            if now >= self._order_at:
                self._arrive(now)
            if now >= self._resize_at:
                self._resize_at = self._after(now, self._chance, self._profile.resize_gap_ns)
                self._quoting.makers.resize_one()
        self._is_acting = False

    def _after(self, now: int, chance: Chance, mean_gap_ns: int) -> int:
        if mean_gap_ns == NEVER:
            return NEVER
        return now + chance.wait(mean_gap_ns * 100 // self._pace.at(now))

    def _refresh(self, now: int) -> None:
        desk, before = self._desk, self._desk.state
        desk.refresh()
        self._is_stale = False
        state = desk.state
        is_open = state.phase is not Phase.CLOSED and now < desk.rules.end_at
        is_started = now >= self._starts_at
        self._refresh_at = NEVER if is_started else self._starts_at
        if self._is_priced:  # by its underwriter, and the market thinks it worth more
            self._is_priced = False
            gain = self._path.within(_IPO_GAIN_PERCENT)
            self._value.start_from(state.previous_close * (100 + gain) // 100)
        if self._cross_price or state.auction is not before.auction:
            self._value.end_auction(self._cross_price)
            self._cross_price = 0
        if desk.is_continuous and not (state.previous_close or desk.last_sale):
            self._quoting.away.report_sale(self._value.centre, BUY)  # no order is taken without one
        if state.phase is not before.phase or self._step_at == NEVER:
            self._start_phase(now, is_open and is_started)
            if before.phase is Phase.REGULAR and not desk.is_regular:
                self._run.start(0, now)
        self._auctions.follow_schedule(now)
        self._listing_market.follow_status(now)
        if self._has_news:
            self._has_news = False
            self._auctions.think_again(now)
        self._look_at = now

    def _start_phase(self, now: int, is_live: bool) -> None:
        desk, profile = self._desk, self._profile
        self._quoting.invalidate()
        self._run.start(self._run.sign, now)
        self._step_at = self._after(now, self._path, profile.step_gap_ns) if is_live else NEVER
        self._order_at = self._resize_at = NEVER
        if not desk.is_continuous:
            self._leave_the_book()
        elif is_live:
            self._order_at = self._after(now, self._chance, profile.order_gap_ns)
            self._resize_at = self._after(now, self._chance, profile.resize_gap_ns)

    def _leave_the_book(self) -> None:
        desk = self._desk
        for order in list(desk.orders.open.values()):
            is_for_the_open = order.tif is TimeInForce.DAY and order.peg is None
            if order.tif not in _QUEUED and not is_for_the_open:
                desk.orders.cancel(order)
        self._quoting.away.withdraw()

    def _look(self, now: int) -> None:
        desk, value = self._desk, self._value
        self._look_at = NEVER
        if not desk.is_continuous or now < self._starts_at:
            return
        centre = value.centre
        if self._shares_bought:
            value.push(impact(desk, -self._shares_bought, centre))
            self._shares_bought = 0
        if not self._quoting.requote() or self._shares_bought:
            self._look_soon(now)
        elif value.is_recovering(tick_at(centre) // 4):
            self._look_at = min(self._look_at, now + self._chance.within(_RECOVERY_LOOK_NS))
        self._listing_market.note_limit_state(self._quoting.limit_state, now)

    def _arrive(self, now: int) -> None:
        quoting, centre = self._quoting, self._value.centre
        self._order_at = self._after(now, self._chance, self._profile.order_gap_ns)
        if now >= self._trades_from:
            quoting.investors.arrive(now, centre)
        if self._chance.percent(30):
            quoting.away.report_sale(centre, self._chance.sign())
        if self._shares_bought:
            self._look_soon(now)

    # A restart

    def save(self) -> list[Any]:
        return [self._value.save(), self._auctions.save(), self._run.sign, self._shares_bought]

    def restore(self, saved: list[Any]) -> None:
        value, auctions, run, self._shares_bought = saved[:4]
        self._value.restore(value)
        self._auctions.restore(*auctions)
        self._run.start(run, 0)
        self._is_priced = False


def _any_price(symbol: str) -> int:
    """The same for a symbol on every day, and with every seed."""
    chance = Chance(symbol)
    return 10 * DOLLAR + chance.below(140) * chance.below(100) * CENT
