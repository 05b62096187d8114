"""What all symbols share: the time, the day's order and trade ids, and the events so far."""

from typing import final

from mypy_extensions import i64

from crossbook.engine.book.id_table import IdTable
from crossbook.engine.book.order import Order
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import Trade
from crossbook.engine.phases import Session
from crossbook.engine.rules import Rules
from crossbook.engine.symbol.timers import Timers
from crossbook.engine.times import Day


@final
class Market:
    def __init__(self, day: Day, rules: Rules, explain: bool) -> None:
        self.day = day
        self.rules = rules
        self.explain = explain
        self.close_at = rules.early_close_at if day.early_close else rules.close_at
        self.max_trades_at_once: i64 = rules.max_trades_at_once
        self.now: i64 = 0
        self.session = Session.CLOSED  # by the clock; a rescheduled symbol's may differ
        self.timers = Timers()
        self.events: list[Event] = []
        self.orders: IdTable[Order] = IdTable()  # a finished one leaves its symbol's tombstone
        self.trades: list[Trade | None] = []  # by trade id, from 1; None once broken
        self.breaker_levels: list[int] = []
        self.breaker_until: i64 = 0
        self.down_until: i64 = 0  # the end of an outage that time is now passing through
        self.grace_ns: i64 = 0
        self._stamp: i64 = 0

    @property
    def is_over(self) -> bool:
        """Whether nothing more trades today."""
        return not self.day.trading or self.now >= self.rules.end_at

    @property
    def is_down(self) -> bool:
        return self.now < self.down_until

    def next_stamp(self) -> i64:
        """Time priority. A counter, since many orders can share an instant."""
        self._stamp += 1
        return self._stamp
