"""One strategy in one run. A simulation and a live venue drive it in the same way."""

from collections.abc import Callable, Mapping
from typing import Any

from crossbook.engine.commands.orders import NewOrder
from crossbook.engine.times import Day
from crossbook.marketdata.messages import AnyMessage
from crossbook.quant.account import Account, Answer, Order, Request
from crossbook.quant.timers import Timers
from crossbook.quant.watcher import SHOWN, Watcher

Callbacks = Mapping[str, Callable[..., object]]  # those that the strategy has, by name


class Runner:
    """Its times are market time. Until `start`, messages only build its view of the market."""

    def __init__(
        self, name: str, callbacks: Callbacks, day: Day, send: Callable[[Request, Order], None]
    ) -> None:
        self.name = name
        self.day = day
        self.now = 0
        self.has_started = False
        self.watcher = Watcher()
        self.account = Account(self._send_while_running)
        self.timers = Timers()
        self._callbacks = callbacks
        self._send = send
        self._is_stopped = False
        self._latest_known = 0

    @property
    def unix_now(self) -> int:
        return self.day.midnight_epoch_ns + self.now

    def next_id(self) -> str:
        return f"{self.name}-{len(self.account.orders) + 1}"

    def start(self, now: int) -> None:
        self.now, self.has_started = now, True
        self._call("on_start")

    def move_to(self, now: int) -> None:
        """Timers fire on the way, each at its own time. One for `now` itself must follow."""
        while self.timers.next_at < now and not self._is_stopped:
            self._fire_timer()
        self.now = max(self.now, now)

    def note_venue_time(self, at: int) -> None:
        """A live venue can be far ahead of the messages in hand, as after a jump of its clock."""
        self._latest_known = max(self._latest_known, at)

    def fire_due_timers(self) -> None:
        """Only those that are set already, so that one which sets another for now cannot stall."""
        for _ in range(len(self.timers)):
            if self.timers.next_at > self.now or self._is_stopped:
                break
            self._fire_timer()

    def _fire_timer(self) -> None:
        self.now = max(self.now, self.timers.next_at)
        self._call("on_timer", self.timers.pop(self._latest_known))

    def see(self, message: AnyMessage) -> None:
        status = self.watcher.apply(message)
        if not self.has_started:
            return
        if status is not None:
            self._call("on_status", status)
        elif (shown := SHOWN.get(type(message))) and shown[0] in self._callbacks:
            self._callbacks[shown[0]](shown[1](message))

    def hear(self, answer: Answer) -> None:
        report = self.account.follow(answer)
        self._call("on_report", report)
        if report.kind == "fill":
            self._call("on_fill", report)

    def stop(self) -> None:
        """It sends no more, but still gets what is on its way to it."""
        self._is_stopped = True

    def silence(self) -> None:
        """Its strategy has failed, and is called no more."""
        self._callbacks = {}

    def end(self) -> None:
        self.stop()
        self._call("on_end")

    def _call(self, name: str, *arguments: Any) -> None:
        if name in self._callbacks:
            self._callbacks[name](*arguments)

    def _send_while_running(self, request: Request, order: Order) -> None:
        if not self._is_stopped:
            self._send(request, order)
        elif isinstance(request, NewOrder):
            text = "The run has ended"
            late = Answer(
                "rejected", order.id, self.unix_now, leaves=0, reason="run_ended", text=text
            )
            self.account.follow(late)
        else:
            self.account.forget_changes(order)
