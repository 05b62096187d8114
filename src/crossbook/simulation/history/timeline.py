"""Keeps a capture's timestamps in line, so that a wild one neither moves time nor ends the day."""

from collections import deque
from collections.abc import Callable
from datetime import date
from typing import Final, NamedTuple, final

from msgspec.structs import replace

from crossbook.engine.times import SECOND
from crossbook.inputs import calendar
from crossbook.inputs.values import END_OF_DAY
from crossbook.marketdata.messages import AnyMessage, SystemEvent
from crossbook.simulation.history.losses import WILD_TIME, Losses

FIRST_YEAR_NS: Final = calendar.midnight_epoch_ns(date(calendar.FIRST_YEAR, 1, 2))
LAST_YEAR_NS: Final = calendar.midnight_epoch_ns(date(calendar.LAST_YEAR, 1, 1))
_LEAP_NS: Final = 5 * SECOND  # real timestamps run backwards by far less
_WITNESSES: Final = 5  # the packets after a leap, which show whether it lasts


class Packets(NamedTuple):
    """A few of them. `time` is their first message's, or with none the last one's send time."""

    time: int
    messages: list[AnyMessage]


@final
class Timeline:
    """Times are Unix times. `read` gives None if there is no more, or none yet."""

    def __init__(
        self, read: Callable[[], Packets | None], midnight: int, starts_at: int, losses: Losses
    ) -> None:
        self.at = starts_at  # the latest time that is believed
        self.has_other_days = False
        self._read = read
        self._midnight = midnight
        self._losses = losses
        self._ahead: deque[Packets] = deque()

    @property
    def is_holding(self) -> bool:
        return bool(self._ahead)

    def next(self) -> list[AnyMessage]:
        packets = self._ahead.popleft() if self._ahead else self._read()
        if packets is None:
            return []
        messages = packets.messages
        if not messages and packets.time > self.at and not self._is_wild(packets.time, [], 0):
            self.at = packets.time
        for index, message in enumerate(messages):
            if self._is_wild(message.time, messages, index + 1):
                self._losses.note(WILD_TIME, "" if type(message) is SystemEvent else message.symbol)
                messages[index] = replace(message, time=min(self.at, self._midnight + END_OF_DAY))
            elif message.time - self._midnight > END_OF_DAY:
                self.has_other_days = True
                return messages[:index]
            elif message.time > self.at:
                self.at = message.time
        return messages

    def _is_wild(self, time: int, messages: list[AnyMessage], rest: int) -> bool:
        """A leap is wild if what comes after it carries on from before it."""
        if not self._midnight <= time < LAST_YEAR_NS:
            return True
        if time <= self.at + _LEAP_NS:
            return False
        while len(self._ahead) < _WITNESSES and (packets := self._read()) is not None:
            self._ahead.append(packets)
        later = [each.time for each in messages[rest:]] + [each.time for each in self._ahead]
        if not later:  # another day has more than one message
            return time - self._midnight > END_OF_DAY
        return any(self.at - _LEAP_NS <= each < time - _LEAP_NS for each in later)
