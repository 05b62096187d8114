"""The simulated market for one day: a crowd of traders in every symbol."""

from heapq import heappop, heappush
from typing import Final, final

from crossbook.engine.commands.operator import AwayQuote
from crossbook.engine.copying import Copyable
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import Depth, Listed, SessionChange
from crossbook.engine.events.reports import Accepted
from crossbook.engine.exchange import Exchange
from crossbook.engine.terms import Auction
from crossbook.engine.times import MILLISECOND, MINUTE, NEVER
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import shown
from crossbook.scenario.cues import Cue, OneSidedClose
from crossbook.simulation.market.away import VENUES
from crossbook.simulation.market.crowd import Crowd
from crossbook.simulation.market.desk import Desk
from crossbook.simulation.market.pace import Pace
from crossbook.simulation.market.profile import Profile
from crossbook.simulation.orders import Ids, OwnOrders
from crossbook.simulation.settings import MarketSettings, SymbolSettings
from crossbook.simulation.traders import Notes, Send

DEFAULT_SEED: Final = 1
WARM_UP_NS: Final = 2 * MINUTE  # so that there are sales to see at the first instant

_SYMBOLS_AT_ONCE: Final = 50  # answer a bell at its instant, and the others follow in turn
_STAGGER_NS: Final = 3 * MILLISECOND
_WORK_OF_A_NEW_CROWD: Final = 10
_MOST_ORDERS_PILED_UP: Final = 10


@final
class Seat(Copyable):
    """A symbol's place in the market. Its crowd comes at its first turn, which spreads the cost."""

    def __init__(self, symbol: str, index: int, is_late: bool) -> None:
        self.symbol = symbol
        self.index = index
        self.is_late = is_late  # it was listed while the market was trading
        self.crowd: Crowd | None = None
        self.due_at = NEVER


@final
class SimulatedMarket(Copyable):
    """It is `Traders`. Continuous trading starts at `starts_at`, and the auctions at once.

    `run` and `notes` are for a day that an earlier process has played some of. The seed
    alone chooses the draws, whatever the date, except on a venue's later days.
    """

    def __init__(
        self,
        exchange: Exchange,
        send: Send,
        settings: MarketSettings,
        seed: int,
        starts_at: int = 0,
        run: int = 0,
        notes: Notes | None = None,
        is_later_day: bool = False,
    ) -> None:
        rules, day = exchange.rules, exchange.day
        self._exchange = exchange
        self._send = send
        self._settings = settings
        self._rows = {row.name: row for row in settings.symbols}
        self._key = f"{seed}/{day.date if is_later_day else ''}/{run}"
        self._starts_at = starts_at
        self._ids = Ids(run)
        self._close_at = rules.close_on(day)
        self._pace = Pace(rules.open_at, self._close_at)
        self._saved = dict(notes or {})
        self._seats: list[Seat] = []
        self._by_symbol: dict[str, Seat] = {}
        self._due: list[tuple[int, int]] = []  # a heap; a seat's `due_at` is its true time
        self._acting: Seat | None = None
        self._changed: dict[str, Crowd] = {}
        for state in exchange.states():
            self._seat(state.symbol, is_late=False)

    @property
    def next_at(self) -> int:
        due = self._due
        while due:
            at, index = due[0]
            if self._seats[index].due_at == at:
                return at
            heappop(due)
        return NEVER

    def act(self) -> int:
        assert self.next_at <= self._exchange.now
        seat = self._acting = self._seats[heappop(self._due)[1]]
        work = 1 if seat.crowd else _WORK_OF_A_NEW_CROWD
        crowd = self._changed[seat.symbol] = self._crowd_at(seat)
        crowd.act(self._exchange.now)
        self._acting, seat.due_at = None, NEVER
        self._wake(seat, crowd.next_at)
        return work

    def see(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, (Depth, Accepted)):
                continue
            seat = self._by_symbol.get(event.symbol)
            if seat is None:
                self._see_market_wide(event)
            elif seat.crowd is not None:
                seat.crowd.see(event)
                if seat is not self._acting:
                    self._wake(seat, seat.crowd.next_at)

    def _see_market_wide(self, event: Event) -> None:
        if isinstance(event, Listed):
            is_late = event.at > self._exchange.rules.pre_market_at and not event.previous_close
            self._seat(event.symbol, is_late)
        elif isinstance(event, SessionChange):
            for seat in self._seats:
                if seat.crowd is not None:
                    seat.crowd.hear_bell(event.at)
                    self._wake(seat, seat.crowd.next_at)

    def check_cue(self, cue: Cue) -> None:
        exchange = self._exchange
        state = exchange.state(cue.symbol)
        if state is None:
            raise BadInput(f"no symbol {shown(cue.symbol)} is traded here")
        if not exchange.day.trading or exchange.now >= exchange.rules.end_at:
            raise BadInput("the market has closed for the day")
        if isinstance(cue, OneSidedClose):
            most = _MOST_ORDERS_PILED_UP * exchange.rules.max_order_shares
            if not 0 <= cue.qty <= most:
                raise BadInput(f'field "qty": expected 1 to {most:,} shares')
            if not state.listed:
                raise BadInput(f"{cue.symbol} is listed elsewhere, and has no Closing Auction here")
            close_at = state.match_at if state.auction is Auction.CLOSING else self._close_at
            if exchange.now >= close_at - exchange.rules.lock_out_ns:
                raise BadInput("the Closing Auction takes no more orders")

    def take_cue(self, cue: Cue) -> None:
        seat = self._by_symbol[cue.symbol]
        crowd = self._changed[seat.symbol] = self._crowd_at(seat)
        crowd.take_cue(cue, self._exchange.now)
        self._wake(seat, crowd.next_at)

    def take_notes(self) -> Notes:
        changed, self._changed = self._changed, {}
        return {symbol: crowd.save() for symbol, crowd in changed.items()}

    def _seat(self, symbol: str, is_late: bool) -> None:
        seat = self._by_symbol[symbol] = Seat(symbol, len(self._seats), is_late)
        self._seats.append(seat)
        if self._exchange.day.trading:
            self._wake(seat, max(self._exchange.now, self._exchange.rules.pre_market_at))

    def _wake(self, seat: Seat, at: int) -> None:
        if at < seat.due_at:
            seat.due_at = at
            heappush(self._due, (at, seat.index))

    def _crowd_at(self, seat: Seat) -> Crowd:
        if seat.crowd is None:
            symbol, exchange = seat.symbol, self._exchange
            desk = Desk(symbol, exchange, self._send, self._ids)
            desk.orders.adopt(exchange.open_orders(symbol))
            row = self._rows.get(symbol) or SymbolSettings(symbol=symbol)
            profile = Profile(self._settings, row, len(self._seats))
            delay_ns = max(0, seat.index - _SYMBOLS_AT_ONCE) * _STAGGER_NS
            key = f"{self._key}/{symbol}"
            seat.crowd = Crowd(desk, profile, self._pace, key, self._starts_at, delay_ns)
            if symbol in self._saved:
                seat.crowd.restore(self._saved.pop(symbol))
            if seat.is_late:
                seat.crowd.leave_time_for_an_ipo(exchange.now)
        return seat.crowd


def withdraw(exchange: Exchange, send: Send) -> None:
    """Take away what a market that has stopped left behind, except orders that are locked in."""
    for state in exchange.states():
        orders = OwnOrders(send)
        orders.adopt(exchange.open_orders(state.symbol))
        for order in orders.open.values():
            if not exchange.locked_in(order.id):
                orders.cancel(order)
        for quote in exchange.away_quotes(state.symbol):
            if quote.venue in VENUES:
                send(AwayQuote(state.symbol, venue=quote.venue))
