"""Reads a few seconds ahead of the market, since an auction must be prepared before its result."""

from collections import deque
from heapq import heappop, heappush
from typing import Final, final

from crossbook.engine.times import NEVER, SECOND
from crossbook.marketdata.codes import SINGLE_PRICE_CROSS
from crossbook.marketdata.messages import (
    AnyMessage,
    AuctionInformation,
    OrderExecuted,
    SymbolMessage,
    SystemEvent,
    TradeReport,
    TradingStatus,
)
from crossbook.simulation.history.recording import Recording

WINDOW_NS: Final = 5 * SECOND
_MOST_HELD: Final = 300_000

Foretold = AuctionInformation | TradeReport | OrderExecuted | TradingStatus


@final
class LookAhead:
    """Two queues: every message at its time, and auctions and reopenings again, just before.

    Timestamps run backwards between symbols. Here time only moves forward.
    """

    def __init__(self, recording: Recording, matches_at: tuple[int, ...]) -> None:
        """`matches_at` has the times of the open and the close."""
        self.taken = 0  # messages, in the capture's order
        self._recording = recording
        self._matches_at = matches_at
        self._midnight = recording.day.midnight_epoch_ns
        self._messages: deque[tuple[int, AnyMessage]] = deque()
        self._foretold: list[tuple[int, int, Foretold]] = []
        self._stopped: set[str] = set()  # symbols, as far as has been read
        self._is_read = recording.is_over  # kept here, since it is asked at every turn
        self._read = 0
        self._latest_at = 0  # of the messages
        self._read_to = 0  # that, or the time of a later packet with none

    @property
    def next_at(self) -> int:
        """Of the next message, or of the next reading if that must come first."""
        at = self._messages[0][0] if self._messages else NEVER
        if self._foretold:
            at = min(at, self._foretold[0][0])
        return min(at, self._read_to - WINDOW_NS) if self._may_read else at

    @property
    def _held(self) -> int:
        return self._read - self.taken

    @property
    def _may_read(self) -> bool:
        return not self._is_read and self._held < _MOST_HELD

    def needs_reading(self, now: int) -> bool:
        return self._read_to - WINDOW_NS <= now and self._may_read

    def read(self) -> int:
        """Returns how many messages it found."""
        recording = self._recording
        messages = recording.read()
        self._is_read = recording.is_over
        for message in messages:
            self._latest_at = at = max(self._latest_at, message.time - self._midnight)
            self._messages.append((at, message))
            self._read += 1
            if type(message) is AuctionInformation:
                self._foretell(message, at - at % SECOND)
            elif (type(message) is TradeReport or type(message) is OrderExecuted) and (
                message.flags & SINGLE_PRICE_CROSS
            ):
                late_for = [each for each in self._matches_at if 0 <= at - each < WINDOW_NS]
                self._foretell(message, late_for[0] if late_for else at - at % SECOND)
            elif type(message) is TradingStatus:
                self._note_status(message, at)
        self._read_to = max(self._read_to, self._latest_at)
        if not (messages or recording.is_previewing):
            self._read_to = max(self._read_to, recording.read_to_ns - self._midnight)
        return len(messages)

    def _note_status(self, message: TradingStatus, at: int) -> None:
        if message.status != "T":
            self._stopped.add(message.symbol)
        elif message.symbol in self._stopped:
            self._stopped.remove(message.symbol)
            self._foretell(message, at - at % SECOND)

    def _foretell(self, message: Foretold, second: int) -> None:
        """The engine publishes and matches on whole seconds."""
        heappush(self._foretold, (second - 1, self._read, message))

    def take_foretold(self, now: int) -> Foretold | None:
        foretold, messages = self._foretold, self._messages
        if foretold and foretold[0][0] <= min(now, messages[0][0] - 1 if messages else now):
            return heappop(foretold)[2]
        return None

    def take(self, now: int) -> AnyMessage | None:
        if not self._messages or self._messages[0][0] > now:
            return None
        self.taken += 1
        return self._messages.popleft()[1]

    def rest_of_event(self, first: SymbolMessage, most: int) -> list[SymbolMessage]:
        """Those that follow with its symbol and timestamp. They are not taken."""
        found: list[SymbolMessage] = []
        time, symbol = first.time, first.symbol
        for index in range(min(most, self._held)):
            message = self._messages[index][1]
            if message.time != time or type(message) is SystemEvent or message.symbol != symbol:
                break
            found.append(message)
        return found
