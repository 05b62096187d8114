"""An open capture, and what its beginning tells of its day."""

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from statistics import median_low
from typing import Final, final

from crossbook.engine.rules import HIGHEST_PRICE, Rules
from crossbook.engine.times import SECOND, Day
from crossbook.inputs import calendar
from crossbook.inputs.errors import BadInput
from crossbook.inputs.values import END_OF_DAY
from crossbook.marketdata.capture import STANDARD_INPUT, Batch, Capture
from crossbook.marketdata.capture_pipe import PipedCapture, is_pipe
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
from crossbook.marketdata.protocols import NAMES, Protocol
from crossbook.marketdata.transport import FeedError
from crossbook.simulation.history.feed_choice import FeedChoice
from crossbook.simulation.history.losses import Losses
from crossbook.simulation.history.timeline import FIRST_YEAR_NS, LAST_YEAR_NS, Packets, Timeline

_PREVIEW_MESSAGES: Final = 150_000
_PREVIEW_BYTES: Final = 16 << 20
_OF_LISTED: Final = frozenset([SecurityDirectory, AuctionInformation, OfficialPrice])
_BELLS: Final = "SRME"  # the System Events that start and end the sessions
_SPIN_NS: Final = 60 * SECOND  # every symbol is named this soon after the Start of Messages


class Interrupted(Exception):
    """The process was told to stop before the capture's beginning had been read."""


@final
class Recording:
    """Gives one feed's messages of one day. Its beginning is read at once, and held.

    Damage ends it, and is kept in `damage`. Only a file with nothing to play raises BadInput.
    """

    def __init__(
        self,
        source: str,
        symbols: Collection[str] = (),
        owns: Callable[[str], bool] | None = None,
        is_told_to_stop: Callable[[], bool] | None = None,
    ) -> None:
        """`owns` says whether a symbol is this partition's.

        `is_told_to_stop` ends a wait for a pipe, in a process whose signals raise nothing.
        """
        self.name = "standard input" if source == STANDARD_INPUT else source
        self.damage = ""
        self.losses = Losses()
        self._choice = FeedChoice(symbols)
        self._owns = owns
        self._is_told_to_stop = is_told_to_stop or (lambda: False)
        self._has_chosen_symbols = bool(symbols)
        self._at_end = False
        self._sent_at = 0  # of the latest packet
        self._unsorted: deque[Batch] = deque()  # read before the feed was chosen
        self._held: deque[list[AnyMessage]] = deque()
        self._capture: Capture | PipedCapture
        self._batches: Iterator[Batch | None]
        if is_told_to_stop is not None and is_pipe(source):
            self._capture = PipedCapture(source, symbols)
            self._batches = self._await_batches(self._capture)
        else:
            try:
                self._capture = Capture(source)
            except (OSError, FeedError) as error:
                raise BadInput(f"{self.name}: {_cause(error)}") from None
            self._batches = self._capture.batches(symbols)
        try:
            self._preview()
        except BaseException:
            self.close()
            raise

    @property
    def feed(self) -> str:
        return NAMES[self.protocol]

    @property
    def passed_over(self) -> Counter[str]:
        """The other feeds' messages, by the feed's name."""
        return self._choice.passed_over

    @property
    def is_over(self) -> bool:
        timeline = self._timeline
        is_read = self._at_end and not timeline.is_holding
        return (is_read or timeline.has_other_days) and not self._held

    @property
    def read_to_ns(self) -> int:
        """The time of the latest packet, which may have held nothing wanted."""
        return self._timeline.at

    @property
    def is_previewing(self) -> bool:
        """Until this is false, `read_to_ns` is ahead of what `read` has given."""
        return bool(self._held)

    def share_read(self) -> float | None:
        capture = self._capture
        return (
            capture.position / capture.size if type(capture) is Capture and capture.size else None
        )

    def troubles(self) -> list[str]:
        """What a user should be told, once it has ended."""
        missing = ", ".join(sorted(self._choice.not_seen)) if self.is_over else ""
        others = " and ".join(f"{count:,} of {feed}" for feed, count in self.passed_over.items())
        lost = self._choice.lost_messages
        found = (
            others and f"its {self.feed} was played, and other messages passed over: {others}",
            lost and f"it lacks {lost:,} of its feed's messages",
            self._timeline.has_other_days and "only its first day was played",
            missing and f"it has no {missing}",
            *self.losses.sentences(),
            self.damage,
        )
        return [trouble for trouble in found if trouble]

    def read(self) -> list[AnyMessage]:
        """The next few messages, or none if the next few packets have none that are wanted."""
        messages = self._held.popleft() if self._held else self._timeline.next()
        if (owns := self._owns) is None:
            return messages
        return [each for each in messages if type(each) is SystemEvent or owns(each.symbol)]

    def close(self) -> None:
        if isinstance(self._capture, Capture):
            self._capture.close()

    def _await_batches(self, pipe: PipedCapture) -> Iterator[Batch | None]:
        while not pipe.is_over:
            if self._is_told_to_stop():
                yield None
            elif (batch := pipe.take()) is not None:
                yield batch

    def _read_batch(self) -> Batch | None:
        try:
            return None if self._at_end else next(self._batches)
        except (StopIteration, FeedError, OSError) as error:
            self._at_end, self.damage = True, _cause(error)
            return None

    def _read_packets(self) -> Packets | None:
        """With only the chosen feed's messages."""
        batch = self._unsorted.popleft() if self._unsorted else self._read_batch()
        return None if batch is None else self._choice.sort(batch)

    def _preview(self) -> None:
        self._read_beginning()
        self.protocol = self._choice.choose()
        firsts = [self._choice.first_time(batch) for batch in self._unsorted]
        times = [time for time in firsts if FIRST_YEAR_NS < time < LAST_YEAR_NS][:3]
        if not times:
            raise BadInput(
                f"{self.name}: its messages have impossible times, such as {max(firsts)}"
            )
        # IEX tests on Saturdays, so the calendar does not decide whether this day trades.
        when = calendar.new_york_time(median_low(times))[0]
        self.day: Day = replace(calendar.day_of(when), trading=True)
        midnight = self.day.midnight_epoch_ns
        starts_at = min((time for time in times if time >= midnight), default=midnight)
        self._timeline: Timeline = Timeline(self._read_packets, midnight, starts_at, self.losses)
        timeline = self._timeline
        for _ in range(len(self._unsorted)):
            if not timeline.has_other_days and (messages := timeline.next()):
                self._held.append(messages)
        seen = [message for messages in self._held for message in messages]
        if not seen:
            raise BadInput(f"{self.name}: it begins after the end of its day, {self.day.date}")
        self._check_symbols(seen)
        self._describe_day(seen)

    def _read_beginning(self) -> None:
        choice = self._choice
        while not self._at_end and choice.counted < _PREVIEW_MESSAGES:
            batch = self._read_batch()
            if self._is_told_to_stop():
                raise Interrupted
            if batch is not None:
                self._sent_at = batch.send_time
                if batch.updates:
                    self._unsorted.append(batch)
                    choice.count(batch)
                elif choice.counted and self._capture.position > _PREVIEW_BYTES:
                    break
        if not choice.counted:
            self._check_symbols([])
            cause = self.damage or "it holds no TOPS, DEEP or DEEP+ message"
            raise BadInput(f"{self.name}: {cause}")

    def _check_symbols(self, seen: list[AnyMessage]) -> None:
        missing = self._choice.not_seen
        has_spin = bool(seen) and type(seen[0]) is SystemEvent and seen[0].event == "O"
        has_spin = has_spin and self._sent_at > seen[0].time + _SPIN_NS
        if missing and (has_spin or (self._at_end and not self.damage)):
            raise BadInput(f"--symbol: {self.name} has no {', '.join(sorted(missing))}")

    def _describe_day(self, seen: list[AnyMessage]) -> None:
        midnight = self.day.midnight_epoch_ns
        trading = [each.time - midnight for each in seen if _is_trading(each)]
        self.first_at = seen[0].time - midnight
        self.trading_from = max(self.first_at, trading[0]) if trading else self.first_at
        self._trading_hours = (self.trading_from, max(trading)) if trading else None
        self.listed_here = {
            each.symbol
            for each in seen
            if type(each) in _OF_LISTED and type(each) is not SystemEvent
        }
        self._bells: dict[str, int] = {}
        for each in seen:
            if type(each) is SystemEvent:
                self._bells.setdefault(each.event, (each.time - midnight) // SECOND * SECOND)
        # Where a venue starts. The chosen symbols' trading may begin beyond what has been read.
        self.ready_at = self.trading_from if trading else self._bells.get("S", self.first_at)
        if self._has_chosen_symbols or not trading:
            self.ready_at = max(self.ready_at, _all_named_at(seen) - midnight)

    def rules(self, usual: Rules) -> Rules:
        """With the sessions that the capture's beginning shows, as a test day's are unusual."""
        close_at = usual.close_on(self.day)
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
        # DEEP+ gives no indicative prices, so each of its reopenings would seem to be a jump.
        least_jump = (
            HIGHEST_PRICE if self.protocol is Protocol.DEEP_PLUS else usual.price_jump_minimum_price
        )
        return replace(
            usual,
            price_jump_minimum_price=least_jump,
            pre_market_at=start,
            open_at=open_at,
            early_close_at=early,
            close_at=late,
            end_at=end_at,
        )


def _all_named_at(seen: list[AnyMessage]) -> int:
    """When the last symbol's first message is played, which is not before any that precede it."""
    named: set[str] = set()
    latest = named_at = seen[0].time
    for message in seen:
        latest = max(latest, message.time)
        if type(message) is not SystemEvent and message.symbol not in named:
            named.add(message.symbol)
            named_at = latest
    return named_at


def _cause(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error)


def _is_trading(message: AnyMessage) -> bool:
    if type(message) is QuoteUpdate:
        return bool(message.bid or message.ask)
    kind = type(message)
    return kind is PriceLevelUpdate or kind is AddOrder or kind is TradeReport
