"""The engine's one entry point: a timestamped command goes in, events come out."""

from collections.abc import Callable
from typing import Final, SupportsIndex, final

from mypy_extensions import i64

from crossbook.engine.arguments import Unchecked, flag, instance, text, whole, wrong
from crossbook.engine.commands import operator
from crossbook.engine.commands.operator import (
    AwayQuote,
    BreakTrade,
    CircuitBreaker,
    Contingency,
    CorrectError,
    ListSymbol,
    Outage,
    Reschedule,
    RunAuction,
    SymbolCommand,
    Wait,
)
from crossbook.engine.commands.orders import Cancel, NewOrder, Replace
from crossbook.engine.continuous.publishing import settle_and_publish
from crossbook.engine.control import (
    away_market,
    circuit_breaker,
    listing,
)
from crossbook.engine.control.dispatch import operate
from crossbook.engine.control.schedule import ACTIONS
from crossbook.engine.copying import Reduced, pack, unpack
from crossbook.engine.entry.admission import is_locked_in
from crossbook.engine.entry.order_entry import cancel, correct_error, new_order, replace
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import OfficialPrice, Quote, SessionChange, TradeBreak
from crossbook.engine.events.reports import CancelRejected, CommandRejected, Rejected
from crossbook.engine.phases import Phase, Session
from crossbook.engine.reasons import Reason
from crossbook.engine.record import Command
from crossbook.engine.rules import Rules
from crossbook.engine.state import OrderState, SymbolState, away_quotes, order_state, symbol_state
from crossbook.engine.symbol.market import Market
from crossbook.engine.symbol.security import Security
from crossbook.engine.symbol.timers import MARKET_WIDE, Timer
from crossbook.engine.terms import Auction, Bell
from crossbook.engine.times import DAY_MS, MILLISECOND, NEVER, Day

_RARER_COMMANDS: Final = frozenset(
    [kind for kind in vars(operator).values() if getattr(kind, "NAME", "")]
)


class TimerFault(Exception):
    """One of a symbol's timers broke an invariant. The exchange must not be used again."""

    def __init__(self, symbol: str) -> None:
        super().__init__(f"a timer of {symbol} failed")
        self.symbol = symbol


@final
class Exchange:
    """One day of all symbols. The same commands at the same times give the same events."""

    def __init__(
        self, day: Day | Unchecked, rules: Rules | Unchecked, explain: bool | Unchecked = False
    ) -> None:
        self.day = day = instance(Day, "day", day)
        self.rules = rules = instance(Rules, "rules", rules)
        self._market = market = Market(day, rules, flag("explain", explain))
        self._securities: list[Security] = []
        self._by_symbol: dict[str, Security] = {}
        self._messages_started = not day.trading
        self._bells = [
            (rules.pre_market_at, Bell.PRE_MARKET),
            (rules.open_at, Bell.REGULAR),
            (market.close_at, Bell.POST_MARKET),
            (rules.end_at, Bell.CLOSED),
        ]
        if day.trading:
            market.timers.set(Timer.BELL, MARKET_WIDE, rules.pre_market_at)
            market.timers.set(Timer.LAST_BELL, MARKET_WIDE, rules.end_at)

    def __del__(self) -> None:
        """The garbage collector cannot free an order that still rests on a book: see `Order`."""
        market: Market | None = getattr(self, "_market", None)  # making it may have failed
        if market is not None:
            market.orders.remove_all_from_books()

    def copy(self) -> "Exchange":
        """Another exchange in the same state. Nothing that is done to one changes the other.

        `copy.copy`, `copy.deepcopy` and `pickle` do the same. None carries over `watch_progress`.
        """
        copied: Exchange = unpack(pack(self))
        return copied

    def __reduce__(self) -> Reduced:
        return unpack, (pack(self),)

    @property
    def now(self) -> int:
        return self._market.now

    @property
    def work_done(self) -> i64:
        """A running count of the work that events do not show, such as repricing."""
        return self._market.work.units

    @property
    def repricing_done(self) -> i64:
        """The part of `work_done` that was repricing."""
        return self._market.work.units_repricing

    @property
    def open_order_count(self) -> int:
        return self._market.open_order_count

    def watch_progress(self, on_progress: Callable[[int], None]) -> None:
        """It is called in the middle of a long auction, with a count of the orders dealt with.

        A venue can send heartbeats from there. It must not use the exchange, which is half changed.
        """
        self._market.work.watch_progress(on_progress)

    def next_timer(self) -> int:
        """No event comes before this time without a command."""
        return self._market.timers.next_at

    def advance(self, at: SupportsIndex) -> list[Event]:
        """Fire every timer due at or before `at`."""
        return self._advance(self._checked_time(at))

    def apply(self, at: SupportsIndex, command: Command | Unchecked) -> list[Event]:
        """What is scheduled for `at` happens first. A refusal is an event, not an error.

        An argument of the wrong type, or an impossible time, is an error that changes nothing.
        """
        now = self._checked_time(at)
        if isinstance(command, NewOrder):
            events = self._advance(now)
            start: i64 = len(events)
            self._new_order(command)
        elif isinstance(command, (Cancel, Replace)):
            events = self._advance(now)
            start = len(events)
            self._amend(command.id, command)
        else:
            command = _checked_command(command)
            if isinstance(command, Outage):
                grace_ns = max(0, min(command.grace_ms, DAY_MS)) * MILLISECOND
                self._market.declare_outage(now, grace_ns)
            events = self._advance(now)
            start = len(events)
            self._operate(command)
        _begin_work(events, start)
        if now >= self._market.timers.next_at:  # the command has set a timer for this very instant
            self._fire_timers(now)
        return events

    def on_continuous_book(self, order_id: str | Unchecked) -> bool:
        order = self._market.orders.get(text("order_id", order_id))
        return order is not None and order.on_continuous_book

    def locked_in(self, order_id: str | Unchecked) -> bool:
        order = self._market.orders.get(text("order_id", order_id))
        return order is not None and is_locked_in(self._securities[order.security_index], order)

    def states(self) -> list[SymbolState]:
        return [symbol_state(security) for security in self._securities]

    def state(self, symbol: str | Unchecked) -> SymbolState | None:
        security = self._by_symbol.get(text("symbol", symbol))
        return None if security is None else symbol_state(security)

    def phase(self, symbol: str | Unchecked) -> Phase | None:
        """That of its `state`, and far quicker to get. None if it is not listed."""
        security = self._by_symbol.get(text("symbol", symbol))
        return None if security is None else security.phase

    def away_quotes(self, symbol: str | Unchecked) -> list[AwayQuote]:
        """In the order in which the router takes venues."""
        security = self._by_symbol.get(text("symbol", symbol))
        return [] if security is None else away_quotes(security)

    def held_symbols(self) -> list[str]:
        """Those that wait for the operator."""
        return [each.symbol for each in self._securities if each.phase is Phase.HELD]

    def open_orders(self, symbol: str | Unchecked) -> list[OrderState]:
        """Oldest first. It is for the operator alone, since it has non-displayed orders too."""
        return self.oldest_orders(symbol, self.open_order_count)[1]

    def oldest_orders(
        self, symbol: str | Unchecked, most: SupportsIndex
    ) -> tuple[int, list[OrderState]]:
        """How many `open_orders` there are, and the first of them."""
        security = self._by_symbol.get(text("symbol", symbol))
        count = whole("most", most)
        if security is None:
            return 0, []
        orders = security.orders()
        return len(orders), [order_state(security, order) for order in orders[:count]]

    def carry_over(self) -> list[ListSymbol]:
        """The next day's listings, once this day is over."""
        return [listing.carry_over(security) for security in self._securities]

    # Time

    def _checked_time(self, given: object) -> i64:
        at = whole("at", given)
        if at >= NEVER:
            raise ValueError("at is too large: market time is in nanoseconds since midnight")
        if at < 0 or at < self._market.now:
            raise ValueError(f"market time cannot go back: at must be {self.now} or later")
        return at

    def _advance(self, at: i64) -> list[Event]:
        market = self._market
        events = market.start_events()
        if at >= market.timers.next_at:
            self._fire_timers(at)
        market.move_to(at)
        return events

    def _fire_timers(self, until: int) -> None:
        market = self._market
        timers, events = market.timers, market.events
        open_starts = -1  # where the events of the symbols that are opening together begin
        while timers.next_at <= until:
            at = timers.next_at
            timer, owner = timers.pop()
            if timer is None:
                continue
            if open_starts >= 0 and (timer is not Timer.OPEN or at > market.now):
                _order_the_open(events, open_starts)
                open_starts = -1
            market.move_to(max(market.now, at))
            start = len(events)
            if owner == MARKET_WIDE:
                self._ring(timer)
            else:
                _fire(self._securities[owner], timer)
            if timer is not Timer.OPEN:
                _begin_work(events, start)
            elif open_starts < 0:
                open_starts = start
        if open_starts >= 0:
            _order_the_open(events, open_starts)

    def _ring(self, timer: Timer) -> None:
        market = self._market
        self._start_messages()
        bell = Bell.END_OF_MESSAGES
        if timer is Timer.BELL:
            bell = self._bells.pop(0)[1]
            market.start_session(Session(bell.value))
            if self._bells:
                market.timers.set(Timer.BELL, MARKET_WIDE, self._bells[0][0])
        market.events.append(SessionChange(market.now, "", bell))

    def _start_messages(self) -> None:
        if not self._messages_started:
            self._messages_started = True
            self._market.events.append(SessionChange(self.now, "", Bell.START_OF_MESSAGES))

    # Orders

    def _new_order(self, request: NewOrder) -> None:
        market = self._market
        security = self._by_symbol.get(request.symbol)
        if security is None:
            reason: Reason | None = Reason.UNKNOWN_SYMBOL
        else:
            reason = _end_command(security, new_order(security, request))
        if reason is not None:
            market.events.append(Rejected(market.now, request.symbol, request.id, reason))

    def _amend(self, order_id: str, command: Cancel | Replace | CorrectError) -> None:
        """A cancel, a replace or an error correction."""
        market = self._market
        order = market.orders.get(order_id)
        if order is None:
            market.events.append(CancelRejected(market.now, "", order_id, Reason.UNKNOWN_ORDER))
            return
        security = self._securities[order.security_index]
        if isinstance(command, Cancel):
            reason = cancel(security, order, command.reason)
        elif isinstance(command, Replace):
            reason = replace(security, order, command)
        else:
            reason = correct_error(security, order)
        _end_command(security, reason)
        if reason is not None:
            market.events.append(CancelRejected(market.now, security.symbol, order_id, reason))

    # The rarer commands, which `apply` does not test for itself

    def _operate(self, command: Command) -> None:
        symbol = ""
        reason: Reason | None = None
        if isinstance(command, ListSymbol):
            symbol = command.symbol
            reason = self._list(command)
        elif isinstance(command, SymbolCommand):
            symbol = command.symbol
            reason = self._on_one(symbol, command)
        elif isinstance(command, (Contingency, Reschedule, RunAuction)):
            symbol = command.symbol
            reason = self._on_one_or_all(symbol, command)
        elif isinstance(command, CorrectError):
            self._amend(command.id, command)
        elif isinstance(command, CircuitBreaker):
            reason = self._trip_circuit_breaker(command.level)
        elif isinstance(command, BreakTrade):
            reason = self._break_trade(command.trade_id)
        else:
            assert isinstance(command, (Wait, Outage)), command
        if reason is not None:
            self._market.events.append(
                CommandRejected(self.now, symbol, type(command).NAME, reason)
            )

    def _list(self, command: ListSymbol) -> Reason | None:
        if command.symbol in self._by_symbol:
            return Reason.ALREADY_LISTED
        if not listing.is_valid(command):
            return Reason.INVALID_VALUE
        if self._market.breaker_in_force:
            return Reason.CIRCUIT_BREAKER_IN_FORCE
        self._start_messages()
        security = listing.list_symbol(self._market, len(self._securities), command)
        self._securities.append(security)
        self._by_symbol[command.symbol] = security
        return _end_command(security, None)

    def _on_one(self, symbol: str, command: Command) -> Reason | None:
        security = self._by_symbol.get(symbol)
        if security is None:
            return Reason.UNKNOWN_SYMBOL
        return _end_command(security, operate(security, command))

    def _on_one_or_all(self, symbol: str, command: Command) -> Reason | None:
        """With no symbol, it applies to each one that it fits, and is refused if it fits none."""
        if symbol:
            return self._on_one(symbol, command)
        securities = self._securities
        if isinstance(command, Reschedule):
            listed = command.auction is not Auction.OPENING_PROCESS
            securities = [security for security in securities if security.listed == listed]
        reasons = [_end_command(security, operate(security, command)) for security in securities]
        return None if None in reasons else reasons[0] if reasons else Reason.NO_SUCH_AUCTION

    def _trip_circuit_breaker(self, level: int) -> Reason | None:
        reason = circuit_breaker.trip(self._market, level)
        if reason is None:
            for security in self._securities:
                circuit_breaker.halt_for_breaker(security)
                _end_command(security, None)
        return reason

    def _break_trade(self, trade_id: int) -> Reason | None:
        market = self._market
        trade = market.trades.get(trade_id)
        if trade is None:
            return Reason.UNKNOWN_TRADE
        if market.is_over:  # the feeds have ended, and could not carry the break
            return Reason.MARKET_CLOSED
        market.trades.note_broken(trade)
        market.events.append(TradeBreak(market.now, trade.symbol, trade))
        security = self._by_symbol[trade.symbol]
        return _end_command(security, away_market.break_sale(security, trade_id, ""))


def _checked_command(command: object) -> Command:
    """A subclass of a command, such as a cue, is taken as that command."""
    if isinstance(command, Command) and (
        type(command) in _RARER_COMMANDS or isinstance(command, tuple(_RARER_COMMANDS))
    ):
        return command
    raise wrong("command", "one of those in crossbook.engine.commands", command)


def _fire(security: Security, timer: Timer) -> None:
    work = security.market.work
    work.start_timer(security.market.now)
    try:
        ACTIONS[timer](security)
        if security.changed:
            settle_and_publish(security)
    except Exception as error:
        raise TimerFault(security.symbol) from error
    work.end_timer()


def _begin_work(events: list[Event], start: i64) -> None:
    if 0 < start < len(events):
        events[start].begin_work()


def _end_command(security: Security, refusal: Reason | None) -> Reason | None:
    """Every command on a symbol ends here. One that was refused has changed nothing."""
    if refusal is None:
        settle_and_publish(security)
    return refusal


def _order_the_open(events: list[Event], start: int) -> None:
    """At the open IEX sends every symbol's trades, then the official prices, then the quotes."""
    opening = events[start:]
    prices: list[Event] = [event for event in opening if isinstance(event, OfficialPrice)]
    quotes: list[Event] = [event for event in opening if isinstance(event, Quote)]
    rest = [event for event in opening if not isinstance(event, (OfficialPrice, Quote))]
    events[start:] = rest + prices + quotes
    _begin_work(events, start)
