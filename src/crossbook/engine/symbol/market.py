"""What all symbols share: the time, the day's order and trade ids, and the events so far."""

from typing import ClassVar, final

from mypy_extensions import i64

from crossbook.engine.book.order_table import OrderTable
from crossbook.engine.copying import Fields
from crossbook.engine.events.base import Event
from crossbook.engine.phases import Session
from crossbook.engine.rules import Rules
from crossbook.engine.symbol.timers import Timers
from crossbook.engine.symbol.work import Work
from crossbook.engine.tape.trades import Trades
from crossbook.engine.times import NEVER, Day


@final
class CircuitBreakers:
    """The market-wide circuit breakers of Rule 11.280(a) that have tripped today."""

    def __init__(self) -> None:
        self.levels: list[int] = []
        self.until: i64 = 0  # the end of the latest halt

    @property
    def ended_the_day(self) -> bool:
        return self.until == NEVER

    def trip(self, level: int, until: int) -> None:
        self.levels.append(level)
        self.until = until


@final
class Market:
    RESET_IN_A_COPY: ClassVar[Fields] = {"events": []}  # that list is the last caller's now

    def __init__(self, day: Day, rules: Rules, explain: bool) -> None:
        self.day = day
        self.rules = rules
        self.revision: i64 = rules.revision
        self.explain = explain
        self.close_at = rules.close_on(day)
        self.max_trades_at_once: i64 = rules.max_trades_at_once
        self.max_price_levels: i64 = rules.max_price_levels
        self.work = Work(rules)
        self.now: i64 = 0  # make it an `int` to compare it with a command's time, of any size
        self.session = Session.CLOSED  # by the clock; a rescheduled symbol's may differ
        self.timers = Timers()
        self.events: list[Event] = []  # of the command or the advance in hand
        self.orders = OrderTable()
        self.open_order_count: i64 = 0
        self.trades = Trades()
        self.breakers = CircuitBreakers()
        self.outage_until: i64 = 0
        self.outage_grace_ns: i64 = 0  # a match missed by no more than this is run late
        self._stamp: i64 = 0

    @property
    def is_over(self) -> bool:
        """Whether nothing more trades today."""
        return not self.day.trading or self.now >= self.rules.end_at

    @property
    def in_outage(self) -> bool:
        """Whether time is passing through a stretch in which the venue was down."""
        return self.now < self.outage_until

    @property
    def breaker_in_force(self) -> bool:
        return self.now < self.breakers.until

    def start_events(self) -> list[Event]:
        self.events = []
        return self.events

    def move_to(self, at: i64) -> None:
        assert at >= self.now, "market time only moves forward"
        self.now = at

    def start_session(self, session: Session) -> None:
        self.session = session

    def declare_outage(self, until: int, grace_ns: int) -> None:
        self.outage_until = until
        self.outage_grace_ns = grace_ns

    def next_stamp(self) -> i64:
        """Time priority. It is a counter, since many orders can share an instant."""
        self._stamp += 1
        return self._stamp

    def skip_stamps(self, count: i64) -> None:
        """Those that follow the latest have been given out too."""
        self._stamp += count

    def count_open_orders(self, change: i64) -> None:
        self.open_order_count += change
