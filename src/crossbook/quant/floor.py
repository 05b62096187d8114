"""Strategies beside a market, in one process. All that they see has been through the real feeds."""

from collections import deque
from collections.abc import Iterator
from typing import Final

from crossbook.engine.events import reports
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import TradeBreak
from crossbook.engine.exchange import Exchange
from crossbook.engine.reasons import TEXT
from crossbook.engine.times import NEVER, format_time
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.messages import AnyMessage, Origin, decode_message
from crossbook.marketdata.publisher import Publisher
from crossbook.marketdata.transport import Feed, decode_segment
from crossbook.quant.account import CROSS_WORDS, LIQUIDITY_WORDS, Answer, Order, Request
from crossbook.quant.runner import Callbacks, Runner
from crossbook.quant.tape import Tape
from crossbook.quant.watcher import is_watched
from crossbook.scenario.cues import Cue
from crossbook.simulation.traders import Notes, Send, Traders

MAX_ACTIONS_AT_ONE_TIME: Final = 200_000  # of one strategy

_ORIGINS: Final = {feed.value: Origin(feed) for feed in Feed}


class Seat:
    """One strategy, and the two lines that delay what passes between it and the exchange."""

    def __init__(
        self, name: str, callbacks: Callbacks, exchange: Exchange, latency_ns: int, start_at: int
    ) -> None:
        self.runner = Runner(name, callbacks, exchange.day, self._queue_request)
        self._exchange = exchange
        self._midnight = exchange.day.midnight_epoch_ns
        self._start_at = start_at
        self._inbound_ns = latency_ns + exchange.rules.inbound_delay_ns
        self._outbound_ns = latency_ns + exchange.rules.outbound_delay_ns
        self._requests: deque[tuple[int, Request]] = deque()
        self._news: deque[tuple[int, list[Answer], list[AnyMessage]]] = deque()
        self._fills: dict[int, list[Answer]] = {}  # by trade id, for a bust
        self._counted_at = self._actions = 0

    @property
    def next_at(self) -> int:
        runner = self.runner
        return min(
            self._news[0][0] if self._news else NEVER,
            self._requests[0][0] if self._requests else NEVER,
            runner.timers.next_at,
            NEVER if runner.has_started else self._start_at,
        )

    def see(self, events: list[Event], messages: list[AnyMessage]) -> None:
        answers = list(self._answers_in(events)) if self.runner.account.orders else []
        if answers or messages:
            self._news.append((self._exchange.now + self._outbound_ns, answers, messages))

    def act(self, send: Send) -> None:
        """What has reached it comes before its timers, and both before its requests arrive."""
        now, runner = self._exchange.now, self.runner
        if self._news and self._news[0][0] <= now:
            self._deliver()
        elif not runner.has_started:
            runner.start(now)
        elif runner.timers.next_at <= now:
            self._count_action()
            runner.move_to(now)
            runner.fire_due_timers()
        else:
            send(self._requests.popleft()[1])

    def finish(self, at: int) -> None:
        """The account is whole only when the reports that are on their way have arrived."""
        self.runner.stop()
        while self._news:
            self._deliver()
        self.runner.move_to(at)
        self.runner.end()

    def _deliver(self) -> None:
        at, answers, messages = self._news.popleft()
        self.runner.move_to(at)
        for answer in answers:
            self.runner.hear(answer)
        for message in messages:
            self.runner.see(message)

    def _queue_request(self, request: Request, order: Order) -> None:
        self._count_action()
        self._requests.append((self._exchange.now + self._inbound_ns, request))

    def _count_action(self) -> None:
        """With no latency, a strategy that answers its own reports would stop the clock."""
        now = self._exchange.now
        self._actions = self._actions + 1 if now == self._counted_at else 1
        self._counted_at = now
        if self._actions > MAX_ACTIONS_AT_ONE_TIME:
            raise RuntimeError(
                f"{self.runner.name} has had {MAX_ACTIONS_AT_ONE_TIME:,} requests and timers at "
                f"{format_time(now)}, and the clock cannot move. Does it answer each report or "
                "quote with another order?"
            )

    def _answers_in(self, events: list[Event]) -> Iterator[Answer]:
        orders = self.runner.account.orders
        for event in events:
            if isinstance(event, reports.OrderEvent):
                if event.id in orders and (answer := _answer_of(event, self._midnight + event.at)):
                    if isinstance(event, reports.Fill) and event.trade_id:
                        self._fills.setdefault(event.trade_id, []).append(answer)
                    yield answer
            elif isinstance(event, TradeBreak):
                for fill in self._fills.pop(event.trade.trade_id, ()):
                    yield Answer("bust", fill.id, self._midnight + event.at, fill.qty, fill.price)


class Floor:
    """It is `Traders`. At one instant the market acts first, and then each strategy in turn."""

    def __init__(
        self,
        exchange: Exchange,
        send: Send,
        market: Traders | None,
        seats: list[Seat],
        tape: Tape,
        start_at: int,
    ) -> None:
        self._exchange = exchange
        self._send = send
        self._market = market
        self._seats = seats
        self._tape = tape
        self._start_at = start_at
        self._publisher = Publisher(exchange.day, 0, revision=exchange.rules.revision)

    @property
    def next_at(self) -> int:
        at = NEVER if self._market is None else self._market.next_at
        for seat in self._seats:
            at = min(at, seat.next_at)
        return at

    def act(self) -> int:
        now = self._exchange.now
        if self._market is not None and self._market.next_at <= now:
            return self._market.act()
        next(seat for seat in self._seats if seat.next_at <= now).act(self._send)
        return 1

    def see(self, events: list[Event]) -> None:
        if self._market is not None:
            self._market.see(events)
        messages = self._publish(events)
        if self._exchange.now >= self._start_at:
            self._tape.start()
        for message in messages:
            self._tape.add(message)
        for seat in self._seats:
            seat.see(events, messages)

    def check_cue(self, cue: Cue) -> None:
        if self._market is None:
            raise BadInput("there are no simulated traders; give a seed")
        self._market.check_cue(cue)

    def take_cue(self, cue: Cue) -> None:
        assert self._market is not None
        self._market.take_cue(cue)

    def take_notes(self) -> Notes:
        return {}

    def _publish(self, events: list[Event]) -> list[AnyMessage]:
        """DEEP's come first, so that the book is up to date when a quote is shown."""
        publisher, messages = self._publisher, []
        publisher.publish(events)
        datagrams = publisher.release(publisher.seal(self._exchange.now), 0)
        for feed, segment in sorted(datagrams, key=lambda datagram: datagram[0] != Feed.DEEP):
            for data in decode_segment(segment).messages:
                message = decode_message(data, _ORIGINS[feed])
                if message is not None and is_watched(message):
                    messages.append(message)
        return messages


def _answer_of(event: reports.OrderEvent, time_ns: int) -> Answer | None:
    """No more than FIX would say. A pending report is not passed on, since its outcome follows."""
    if isinstance(event, reports.Fill):
        return Answer(
            "fill", event.id, time_ns, event.qty, event.price, event.leaves,
            LIQUIDITY_WORDS[event.liquidity], event.cross and CROSS_WORDS[event.cross],
            event.venue and event.venue.value,
        )  # fmt: skip
    answer = Answer(event.NAME, event.id, time_ns)
    if isinstance(event, reports.Replaced):
        answer = answer._replace(qty=event.qty, price=event.price, leaves=event.leaves)
        if event.reason is not None:
            return answer._replace(
                kind="restated", reason=event.reason.value, text=TEXT[event.reason]
            )
    elif isinstance(event, reports.Restated):
        return answer._replace(price=event.price)
    elif isinstance(event, reports.Canceled | reports.Rejected | reports.CancelRejected):
        leaves = None if isinstance(event, reports.CancelRejected) else 0
        return answer._replace(leaves=leaves, reason=event.reason.value, text=TEXT[event.reason])
    return None if isinstance(event, reports.Pending) else answer
