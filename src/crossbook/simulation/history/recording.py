"""An open capture, and what its beginning tells of its day."""

from collections import deque
from collections.abc import Callable, Collection
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import Final

from crossbook.engine.rules import Rules
from crossbook.engine.times import SECOND, Day
from crossbook.inputs import calendar
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import END_OF_DAY
from crossbook.marketdata.capture import STANDARD_INPUT, Capture
from crossbook.marketdata.messages import (
    AddOrder,
    AnyMessage,
    AuctionInformation,
    OfficialPrice,
    PriceLevelUpdate,
    QuoteUpdate,
    SecurityDirectory,
    SystemEvent,
    TradeReport,
)
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import Gap, NewSession
from crossbook.marketdata.transport import FeedError

_PREVIEW_MESSAGES: Final = 150_000
_PREVIEW_BYTES: Final = 16 << 20
_RICHEST_FIRST: Final = (Protocol.DEEP_PLUS, Protocol.DEEP, Protocol.TOPS, Protocol.TOPS_1_5)
_BELLS: Final = "SRME"  # the System Events that start and end the sessions
_SPIN_NS: Final = 60 * SECOND  # every symbol is named this soon after the Start of Messages
_LAST_YEAR_NS: Final = calendar.midnight_epoch_ns(date(calendar.LAST_YEAR, 1, 1))
_FIRST_YEAR_NS: Final = calendar.midnight_epoch_ns(date(calendar.FIRST_YEAR, 1, 2))


class Recording:
    """Gives one feed's messages of one day. Its beginning is read at once, and held.

    Damage ends it, and is kept in `damage`. Only a file with nothing to play raises BadInput.
    """

    def __init__(
        self,
        source: str,
        symbols: Collection[str] = (),
        owns: Callable[[str], bool] | None = None,
    ) -> None:
        """`owns` says whether a symbol is this partition's."""
        self.name = "standard input" if source == STANDARD_INPUT else source
        self.damage = ""
        self.read_to_ns = (
            0  # the send time of the latest packet, which may have held nothing wanted
        )
        self._owns = owns
        self._not_seen = set(symbols)
        self._lost_messages = 0
        self._has_other_days = False
        self._at_end = False
        try:
            self.capture = Capture(source)
        except (OSError, FeedError) as error:
            raise BadInput(f"{self.name}: {getattr(error, 'strerror', None) or error}") from None
        self._batches = self.capture.batches(symbols)
        try:
            self._preview()
        except BaseException:
            self.close()
            raise

    @property
    def is_over(self) -> bool:
        return self._at_end and not self._held

    def share_read(self) -> float | None:
        size = self.capture.size
        return self.capture.position / size if size else None

    def troubles(self) -> list[str]:
        """What a user should be told, once it has ended."""
        missing = ", ".join(sorted(self._not_seen))
        found = (
            self._lost_messages and f"it lacks {self._lost_messages:,} of its feed's messages",
            self._has_other_days and "only its first day was played",
            missing and f"it has no {missing}",
            self.damage,
        )
        return [trouble for trouble in found if trouble]

    def read(self) -> list[AnyMessage]:
        """The next few messages, or none if the next few packets have none that are wanted."""
        messages = self._held.popleft() if self._held else self._read_batch()
        wanted = []
        for message in messages:
            if message.origin.protocol != self.protocol:
                continue
            if END_OF_DAY < message.time - self.day.midnight_epoch_ns < _LAST_YEAR_NS:
                self._has_other_days = self._at_end = True
                self._held.clear()
                break
            if type(message) is SystemEvent or self._owns is None or self._owns(message.symbol):
                wanted.append(message)
        return wanted

    @property
    def is_previewing(self) -> bool:
        """Until this is false, `read_to_ns` is ahead of what `read` has given."""
        return bool(self._held)

    def close(self) -> None:
        self.capture.close()

    def _read_batch(self) -> list[AnyMessage]:
        try:
            self.read_to_ns, updates = next(self._batches)
        except (StopIteration, FeedError, OSError) as error:
            self._at_end, self.damage = True, str(error)
            return []
        messages = []
        for update in updates:
            if isinstance(update, Gap):
                self._lost_messages += update.last - update.first + 1
            elif not isinstance(update, NewSession):
                messages.append(update)
                if self._not_seen and type(update) is not SystemEvent:
                    self._not_seen.discard(update.symbol)
        return messages

    def _preview(self) -> None:
        self._held: deque[list[AnyMessage]] = deque()
        seen: list[AnyMessage] = []
        while not self._at_end and len(seen) < _PREVIEW_MESSAGES:
            if messages := self._read_batch():
                self._held.append(messages)
                seen += messages
            elif seen and self.capture.position > _PREVIEW_BYTES:
                break
        self._check_symbols(seen)
        if not seen:
            raise BadInput(
                f"{self.name}: {self.damage or 'it holds no TOPS, DEEP or DEEP+ message'}"
            )
        protocols = {message.origin.protocol for message in seen}
        self.protocol = next(each for each in _RICHEST_FIRST if each in protocols)
        seen = [message for message in seen if message.origin.protocol == self.protocol]
        if not _FIRST_YEAR_NS < seen[0].time < _LAST_YEAR_NS:
            raise BadInput(f"{self.name}: its first message has the impossible time {seen[0].time}")
        self._describe_day(seen)

    def _check_symbols(self, seen: list[AnyMessage]) -> None:
        missing = self._not_seen
        has_spin = bool(seen) and type(seen[0]) is SystemEvent and seen[0].event == "O"
        has_spin = has_spin and self.read_to_ns > seen[0].time + _SPIN_NS
        if missing and (has_spin or (self._at_end and not self.damage)):
            raise BadInput(f"--symbol: {self.name} has no {', '.join(sorted(missing))}")

    def _describe_day(self, seen: list[AnyMessage]) -> None:
        # IEX tests on Saturdays, so the calendar does not decide whether this day trades.
        self.day: Day = replace(
            calendar.day_of(calendar.new_york_time(seen[0].time)[0]), trading=True
        )
        midnight = self.day.midnight_epoch_ns
        seen = [each for each in seen if each.time - midnight <= END_OF_DAY]
        trading = [each.time - midnight for each in seen if _is_trading(each)]
        self.first_at = seen[0].time - midnight
        self.trading_from = max(self.first_at, trading[0]) if trading else self.first_at
        self._trading_hours = (self.trading_from, max(trading)) if trading else None
        self.listed_here = {
            each.symbol
            for each in seen
            if isinstance(each, (SecurityDirectory, AuctionInformation, OfficialPrice))
        }
        self._bells: dict[str, int] = {}
        for each in seen:
            if type(each) is SystemEvent:
                self._bells.setdefault(each.event, (each.time - midnight) // SECOND * SECOND)

    def rules(self, usual: Rules) -> Rules:
        """With the sessions that the capture's beginning shows, as a test day's are unusual."""
        close_at = usual.early_close_at if self.day.early_close else usual.close_at
        hours = [usual.pre_market_at, usual.open_at, close_at, usual.end_at]
        rung = [self._bells.get(bell, at) for bell, at in zip(_BELLS, hours, strict=True)]
        if all(0 < earlier < later - 1 for earlier, later in pairwise(rung)):
            hours = rung
        start, open_at, close_at, end_at = hours
        if self._trading_hours is not None:
            first, last = self._trading_hours
            start = max(1, min(start, first // SECOND * SECOND))
            if last > end_at + _SPIN_NS:
                end_at = END_OF_DAY - SECOND
        # Of the two times for the close, the one that is not today's must only be in order.
        if self.day.early_close:
            early, late = close_at, min(usual.close_at, end_at - 1)
            late = max(late, early + 1)
        else:
            early, late = max(open_at + 1, min(usual.early_close_at, close_at - 1)), close_at
        return replace(
            usual,
            pre_market_at=start,
            open_at=open_at,
            early_close_at=early,
            close_at=late,
            end_at=end_at,
        )


def _is_trading(message: AnyMessage) -> bool:
    if type(message) is QuoteUpdate:
        return bool(message.bid or message.ask)
    return isinstance(message, (PriceLevelUpdate, AddOrder, TradeReport))
