"""One symbol's recorded halts and auctions.

A capture has no auction orders. One buy and one sell stand for them all, and are changed to give
each second's Auction Information and then the cross.
"""

from typing import Final, final

from crossbook.engine.commands.operator import Halt, Pause, Reschedule, Resume, SetBands
from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.events.public import AuctionInfo
from crossbook.engine.exchange import Exchange
from crossbook.engine.phases import NOT_STOPPED, Phase
from crossbook.engine.prices import ceil_tick, floor_tick, portion
from crossbook.engine.state import SymbolState
from crossbook.engine.terms import Auction, Band, HaltReason, Source, StatusReason, TimeInForce
from crossbook.engine.times import NEVER, SECOND, ceil_second
from crossbook.marketdata.messages import AuctionInformation
from crossbook.simulation.history.inference import Inference
from crossbook.simulation.history.look_ahead import WINDOW_NS
from crossbook.simulation.orders import (
    BUY,
    SCHEDULED_TIFS,
    SELL,
    SIDES,
    SIGNS,
    Ids,
    OwnOrder,
    OwnOrders,
)
from crossbook.simulation.traders import Send

AUCTION_INTEREST: Final = "HISA"

_SCHEDULED: Final = {"O": Auction.OPENING, "C": Auction.CLOSING}
_REOPENING: Final = (Phase.ORDER_ACCEPTANCE, Phase.PAUSED)
_HEAVY: Final = {"B": BUY, "S": SELL}
_MOST_ORDERS: Final = 100  # on a side, where one order cannot hold all its shares
_MOST_ATTEMPTS: Final = 80  # a day has time for fewer widenings of a collar


@final
class RecordedAuctions:
    def __init__(
        self,
        symbol: str,
        exchange: Exchange,
        send: Send,
        orders: OwnOrders,
        ids: Ids,
        inference: Inference,
    ) -> None:
        self.retry_at = NEVER
        self._symbol = symbol
        self._exchange = exchange
        self._send = send
        self._orders = orders
        self._ids = ids
        self._inference = inference
        self._status = "T"
        self._halted_here_alone = False
        self._information: AuctionInformation | None = None
        self._cross_at = -NEVER  # when the latest cross was prepared
        self._cross_shares = 0
        self._attempts = 0
        self._has_no_price = False  # market orders are left over, by the latest information here

    @property
    def _state(self) -> SymbolState:
        state = self._exchange.state(self._symbol)
        assert state is not None
        return state

    @property
    def _close_at(self) -> int:
        return self._exchange.rules.close_on(self._exchange.day)

    @property
    def has_just_crossed(self) -> bool:
        return self._exchange.now - self._cross_at <= WINDOW_NS + SECOND

    # Halts

    def note_status(self, status: str) -> bool:
        """True if it is news."""
        status, self._status = self._status, status
        return status != self._status

    def note_operational_halt(self, halted: bool) -> bool:
        halted, self._halted_here_alone = self._halted_here_alone, halted
        return halted != self._halted_here_alone

    def follow_status(self, last_price: int) -> None:
        state, symbol = self._state, self._symbol
        self.retry_at = NEVER
        is_trading = state.phase in NOT_STOPPED
        if self._status == "T" and not self._halted_here_alone:
            self._reopen()
        elif self._status == "T":
            if is_trading:
                self._send(Halt(symbol, HaltReason.OPERATIONAL))
        elif self._status == "P" and state.listed and state.phase is Phase.REGULAR and last_price:
            self._pause(last_price)
        elif self._status == "H" or not state.listed:
            if state.reason is not StatusReason.NEWS:
                self._withdraw(TimeInForce.IOC)
                self._send(Halt(symbol))
        elif state.phase not in _REOPENING:
            if is_trading:
                self._send(Halt(symbol))
            self._send(Resume(symbol))
            self._follow_fresh_information()

    def prepare_reopening(self) -> None:
        """Just before the second in which the record trades again."""
        state = self._state
        if self._halted_here_alone or self._status == "T":
            return
        if state.phase in _REOPENING or (state.listed and state.reason is StatusReason.NEWS):
            self._reopen()

    def _reopen(self) -> None:
        state, now = self._state, self._exchange.now
        if state.phase is Phase.HALTED:
            self._send(Resume(self._symbol, now if now < self._exchange.rules.end_at else 0))
            state = self._state
        if state.phase in _REOPENING:
            if not self.has_just_crossed:
                self._withdraw(TimeInForce.IOC)
            self._match_next(state)

    def _match_next(self, state: SymbolState) -> None:
        self.retry_at, self._attempts = ceil_second(self._exchange.now), 0
        self._match_at(state, self.retry_at)

    def see_information(self, published: AuctionInfo) -> None:
        self._has_no_price = not published.indicative_price

    def retry(self) -> None:
        """The record has reopened. If the auction here was extended, it is tried again at once.

        Each attempt widens a collar, or outdates one of the prices that make the match a jump.
        """
        state, at = self._state, ceil_second(self._exchange.now)
        self.retry_at = NEVER
        is_hopeless = self._attempts == _MOST_ATTEMPTS or (self._attempts and self._has_no_price)
        if state.phase not in _REOPENING or is_hopeless or at >= self._exchange.rules.end_at:
            return
        self.retry_at, self._attempts = at, self._attempts + 1
        if state.auction is Auction.VOLATILITY and state.match_at >= self._close_at > at:
            # It has become the close, and cannot be brought forward: Rule 11.350(f)(3).
            self._send(Halt(self._symbol))
            self._send(Resume(self._symbol, at))
        else:
            self._match_at(state, at)

    def _pause(self, last_price: int) -> None:
        """The band that was hit is the collars' reference price, and the other is a collar."""
        information = self._fresh_information()
        if information is not None and information.collar_reference_price:
            hit = information.collar_reference_price
            is_lower = hit - information.lower_collar < information.upper_collar - hit
            other = information.upper_collar if is_lower else information.lower_collar
        else:
            hit, is_lower = last_price, True
            other = hit + 2 * portion(hit, self._exchange.rules.band_tier_1_bps) + 100
        self._send(SetBands(self._symbol, floor_tick(min(hit, other)), floor_tick(max(hit, other))))
        self._send(Pause(self._symbol, Band.LOWER if is_lower else Band.UPPER))
        self._follow_fresh_information()

    # Auctions

    def note_information(self, information: AuctionInformation) -> None:
        self._information = information

    def follow_information(self, information: AuctionInformation) -> None:
        before, self._information = self._information, information
        state = self._state
        auction = self._open_auction(state)
        if auction is None or _SCHEDULED.get(information.auction_type) is not (
            auction if auction in SCHEDULED_TIFS else None
        ):
            return
        next_second = ceil_second(self._exchange.now + 1)
        has_widened = before is not None and information.extension > before.extension
        if auction is Auction.VOLATILITY and has_widened and state.match_at == next_second:
            return  # with the same orders it will extend here too, and widen its own collar
        scheduled = information.scheduled * SECOND - self._exchange.day.midnight_epoch_ns
        self._match_at(state, max(scheduled, next_second + SECOND))
        heavy = _HEAVY.get(information.imbalance_side, 0)
        reference = information.reference_price or information.indicative_price
        for sign in SIGNS:
            shares, price = information.paired_shares, reference
            if sign == heavy:
                shares += information.imbalance_shares
                price = information.book_clearing_price
            self._aim(auction, sign, shares, price or self._no_limit(auction, state))

    def prepare_cross(self, price: int, shares: int) -> None:
        """Just before the second at which the record matched."""
        if self._state.phase is Phase.HALTED:
            self.prepare_reopening()
        state, now = self._state, self._exchange.now
        auction = self._open_auction(state)
        if auction is None or (auction in SCHEDULED_TIFS and state.match_at > now + SECOND):
            return
        self._cross_shares = shares + (self._cross_shares if now == self._cross_at else 0)
        self._cross_at = now
        if auction is Auction.OPENING_PROCESS:
            # With no away quote, its price is the last sale's: Rule 11.231(c)(3).
            self._inference.report_sale(price, self._inference.lot)
            price = 0
        if auction in SCHEDULED_TIFS:
            self._match_at(state, ceil_second(now + 1))
        else:
            self._match_next(state)
        for sign in SIGNS:
            self._aim(auction, sign, self._cross_shares, price)

    def _open_auction(self, state: SymbolState) -> Auction | None:
        if state.auction in SCHEDULED_TIFS:
            wanted = Phase.REGULAR if state.auction is Auction.CLOSING else Phase.PRE_MARKET
            return state.auction if state.phase is wanted else None
        return state.auction if state.phase in _REOPENING else None

    def _fresh_information(self) -> AuctionInformation | None:
        information, exchange = self._information, self._exchange
        since = exchange.day.midnight_epoch_ns + exchange.now - SECOND
        is_fresh = information is not None and information.time >= since
        return information if is_fresh else None

    def _follow_fresh_information(self) -> None:
        """With none, the auction waits until the record says when it matches."""
        state = self._state
        if information := self._fresh_information():
            self.follow_information(information)
        elif state.phase in _REOPENING and state.match_at != self._close_at:
            self._match_at(state, 0)

    def _match_at(self, state: SymbolState, at: int) -> None:
        if state.auction is not None and state.match_at != at and at < self._exchange.rules.end_at:
            self._send(Reschedule(state.auction, self._symbol, at))

    def _no_limit(self, auction: Auction, state: SymbolState) -> int:
        """The price for market orders: none, unless the session takes no such order."""
        rules, now = self._exchange.rules, self._exchange.now
        is_taken = auction in SCHEDULED_TIFS or rules.open_at <= now < self._close_at
        return 0 if is_taken else state.last_sale or state.previous_close

    def _aim(self, auction: Auction, sign: int, shares: int, price: int) -> None:
        # A reopening auction queues an IOC order, and cancels what is left of it.
        tif = SCHEDULED_TIFS.get(auction, TimeInForce.IOC)
        rank = ceil_tick(sign * price)
        most = self._exchange.rules.max_order_shares
        sizes = [min(most, shares - done) for done in range(0, shares, most)[:_MOST_ORDERS]]
        for order in [each for each in self._standing(tif) if each.sign == sign]:
            if sizes and bool(rank) == bool(order.rank):
                size = sizes.pop(0)
                if (rank, size) != (order.rank, order.leaves):
                    self._orders.replace(order, rank, size)
            else:
                self._orders.cancel(order)
        if sizes and rank and not self._inference.has_last_sale:
            self._inference.allow(rank)
        for size in sizes:
            request = NewOrder(self._ids.next(), self._symbol, SIDES[sign], size, abs(rank), tif)
            request.member, request.source = AUCTION_INTEREST, Source.RECORDED
            self._orders.enter(request)

    def _standing(self, tif: TimeInForce) -> list[OwnOrder]:
        orders = self._orders.open.values()
        return [each for each in orders if each.member == AUCTION_INTEREST and each.tif is tif]

    def _withdraw(self, tif: TimeInForce) -> None:
        for order in self._standing(tif):
            self._orders.cancel(order)
