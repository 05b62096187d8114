"""What a day needs from the process around it, and what outlives a day."""

from typing import Final, Protocol

from crossbook.gateway.counters import Counters
from crossbook.gateway.ports import MAX_AWAITING_LOGON
from crossbook.gateway.session.message_log import MessageLogs
from crossbook.marketdata.publisher import Datagram
from crossbook.venue.core.clock import Clock
from crossbook.venue.core.coil import Coil
from crossbook.venue.core.receipts import Receipts
from crossbook.venue.core.stats import Stats

TIMER_ITEMS_A_TURN: Final = 10_000  # orders or events, after which a timer gives way


class Driver(Protocol):
    """Whatever runs the core: the server on asyncio, or a test."""

    def send(self, datagrams: list[Datagram]) -> None:
        """Send these on the feeds."""

    def wake(self) -> None:
        """Call `VenueCore.run` again soon, and then `VenueCore.serve_waiting`."""

    def on_new_day(self) -> None:
        """A new day has replaced the last."""

    def on_end(self) -> None:
        """The core has stopped in good order, or has failed."""


class NoDriver:
    """For a day that is only being read."""

    def send(self, datagrams: list[Datagram]) -> None: ...

    def wake(self) -> None: ...

    def on_new_day(self) -> None: ...

    def on_end(self) -> None: ...


class ProcessContext:
    def __init__(
        self,
        clock: Clock,
        driver: Driver,
        max_awaiting_logon: int = MAX_AWAITING_LOGON,
        timer_items_a_turn: int = TIMER_ITEMS_A_TURN,
    ) -> None:
        self.max_awaiting_logon = max_awaiting_logon
        self.timer_items_a_turn = timer_items_a_turn
        self.clock = clock
        self.driver = driver
        self.coil = Coil(clock.machine.steady_ns, driver.send, driver.wake)
        self.stats = Stats()
        self.counters = Counters()
        self.message_logs = MessageLogs()
        self.receipts = Receipts()
