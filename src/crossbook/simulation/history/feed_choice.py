"""Which of a capture's feeds is played, and what else the capture turns out to hold or lack."""

from collections import Counter
from collections.abc import Collection
from typing import Final, final

from crossbook.marketdata.capture import Batch
from crossbook.marketdata.messages import AnyMessage, SystemEvent
from crossbook.marketdata.protocols import NAMES, Protocol
from crossbook.marketdata.receiver import Gap
from crossbook.marketdata.sinks import NEW_TUPLE
from crossbook.simulation.history.timeline import Packets

_RICHEST_FIRST: Final = (Protocol.DEEP_PLUS, Protocol.DEEP, Protocol.TOPS, Protocol.TOPS_1_5)


@final
class FeedChoice:
    """It counts the first batches, chooses a feed by them, and then sorts every batch.

    A Gap and a NewSession are tuples and no message is, which is the quickest way to tell them.
    """

    def __init__(self, symbols: Collection[str]) -> None:
        self.counted = 0  # messages
        self.lost_messages = 0
        self.not_seen = set(symbols)
        self.passed_over: Counter[str] = Counter()  # the other feeds' messages, by the feed's name
        self._counts: dict[int, int] = {}  # by protocol
        self._protocol = 0

    def count(self, batch: Batch) -> None:
        for update in batch.updates:
            if not isinstance(update, tuple):
                protocol = update.origin.protocol
                self._counts[protocol] = self._counts.get(protocol, 0) + 1
                self.counted += 1

    def choose(self) -> Protocol:
        """The one with the most detail, unless it is only a scrap beside another."""
        most = max(self._counts.values())
        chosen = next(each for each in _RICHEST_FIRST if 2 * self._counts.get(each, 0) >= most)
        self._protocol = chosen.value
        return chosen

    def first_time(self, batch: Batch) -> int:
        """Of the chosen feed's messages, or 0."""
        for update in batch.updates:
            if not isinstance(update, tuple) and update.origin.protocol == self._protocol:
                return update.time
        return 0

    def sort(self, batch: Batch) -> Packets:
        """With only the chosen feed's messages."""
        messages: list[AnyMessage] = []
        time = batch.send_time
        for update in batch.updates:
            protocol = update.origin.protocol
            if isinstance(update, tuple):
                if protocol == self._protocol and isinstance(update, Gap):
                    self.lost_messages += update.last - update.first + 1
            elif protocol == self._protocol:
                messages.append(update)
                if self.not_seen and type(update) is not SystemEvent:
                    self.not_seen.discard(update.symbol)
            else:
                self.passed_over[NAMES[protocol]] += 1
                time = 0  # in captures that were joined, another feed's time starts again
        return NEW_TUPLE(Packets, (messages[0].time if messages else time, messages))
