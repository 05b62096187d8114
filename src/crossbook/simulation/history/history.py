"""A recorded day as one more trader, who keeps each book at the recorded levels."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from heapq import heappop, heappush
from typing import Final, final

from crossbook.engine.commands.operator import ListSymbol
from crossbook.engine.events.base import Event
from crossbook.engine.events.public import ProcessComplete, Quote, SessionChange, Status
from crossbook.engine.events.reports import Accepted
from crossbook.engine.exchange import Exchange
from crossbook.engine.rules import HIGHEST_PRICE
from crossbook.engine.terms import StatusReason
from crossbook.engine.times import NEVER
from crossbook.inputs import values
from crossbook.inputs.errors import BadInput
from crossbook.marketdata.messages import (
    AnyMessage,
    AuctionInformation,
    OperationalHalt,
    SecurityDirectory,
    SymbolMessage,
    SystemEvent,
    TradingStatus,
)
from crossbook.scenario.cues import Cue
from crossbook.simulation.history import losses
from crossbook.simulation.history.look_ahead import Foretold, LookAhead
from crossbook.simulation.history.prints import Prints
from crossbook.simulation.history.recording import Recording
from crossbook.simulation.history.symbol import RecordedSymbol
from crossbook.simulation.orders import Ids
from crossbook.simulation.traders import Notes, Send

# Two keys of the notes. The others are the symbols that members have used.
_POSITION: Final = "position"
ENDED: Final = "ended"
_MOST_AT_ONCE: Final = 200  # messages of one event
_MOST_SYMBOLS: Final = 50_000
_MESSAGES_TO_A_COMMAND: Final = 8  # as work, when they are only read


@final
class History:
    """It is `Traders`. `known` has the symbol list's rows, for what the capture does not say.

    With `notes`, the messages that an earlier process played are read again, and not played.
    """

    def __init__(
        self,
        exchange: Exchange,
        send: Send,
        recording: Recording,
        known: Iterable[ListSymbol] = (),
        run: int = 0,
        notes: Notes | None = None,
    ) -> None:
        rules, notes = exchange.rules, dict(notes or {})
        self.prints = Prints()
        self._exchange = exchange
        self._send = send
        self._recording = recording
        self._known = {listing.symbol: listing for listing in known}
        self._ids = Ids(run)
        self._ahead = LookAhead(recording, (rules.open_at, rules.close_on(exchange.day)))
        self._played_before: int = notes.pop(_POSITION, 0)
        self._noted = self._played_before
        self._has_noted_end = bool(notes.pop(ENDED, False))
        self._used_by_members = set(notes)
        self._notes: Notes = {}
        self._symbols: dict[str, RecordedSymbol] = {}
        self._unsettled: deque[RecordedSymbol] = deque()
        self._retries: list[tuple[int, str]] = []

    @property
    def messages(self) -> int:
        return self._ahead.taken

    @property
    def _is_catching_up(self) -> bool:
        return self._ahead.taken < self._played_before and self._ahead.next_at != NEVER

    @property
    def next_at(self) -> int:
        if self._unsettled or self._is_catching_up:
            return self._exchange.now
        return min(self._ahead.next_at, self._retries[0][0] if self._retries else NEVER)

    def act(self) -> int:
        ahead, now = self._ahead, self._exchange.now
        if self._is_catching_up:
            now = ahead.next_at
        elif self._unsettled:
            symbol = self._unsettled.popleft()
            if not symbol.is_live:
                symbol.go_live(is_resumed=True)
            symbol.settle()
            return 1
        if ahead.needs_reading(now):
            return 1 + ahead.read() // _MESSAGES_TO_A_COMMAND
        if self._retries and self._retries[0][0] <= now:
            self._retry(*heappop(self._retries))
        elif (foretold := ahead.take_foretold(now)) is not None:
            self._prepare(foretold)
        elif (message := ahead.take(now)) is not None:
            self._play_event(message, now)
        return 1

    def _play_event(self, first: AnyMessage, now: int) -> None:
        """The messages that share a symbol and a timestamp."""
        ahead = self._ahead
        if type(first) is SystemEvent:
            return
        if (symbol := self._symbol_of(first)) is None:
            self._recording.losses.note(losses.SYMBOL, first.symbol)
            return
        symbol.play(first)
        for message in ahead.rest_of_event(first, _MOST_AT_ONCE):
            ahead.take(now)
            symbol.play(message)
        symbol.settle()
        self._plan_retry(symbol)

    def _prepare(self, message: Foretold) -> None:
        symbol = self._symbols.get(message.symbol)
        if symbol is None and not (self._is_catching_up or isinstance(message, TradingStatus)):
            symbol = self._symbol_of(message)
        if symbol is None:
            return
        auctions = symbol.auctions
        if not symbol.is_live:
            if isinstance(message, AuctionInformation):
                auctions.note_information(message)
        elif isinstance(message, AuctionInformation):
            auctions.follow_information(message)
        elif isinstance(message, TradingStatus):
            auctions.prepare_reopening()
        else:
            auctions.prepare_cross(message.price, message.size)
        self._plan_retry(symbol)

    def _plan_retry(self, symbol: RecordedSymbol) -> None:
        retry = (symbol.auctions.retry_at, symbol.name)
        if retry[0] != NEVER and retry not in self._retries:
            heappush(self._retries, retry)

    def _retry(self, at: int, name: str) -> None:
        symbol = self._symbols[name]
        if symbol.auctions.retry_at == at:
            symbol.auctions.retry()
            self._plan_retry(symbol)

    def _symbol_of(self, message: SymbolMessage) -> RecordedSymbol | None:
        """A symbol is listed at its first message. None for one that the exchange cannot have."""
        symbol = self._symbols.get(message.symbol)
        if symbol is not None or len(self._symbols) == _MOST_SYMBOLS:
            return symbol
        try:
            name = values.parse_symbol(message.symbol)
        except BadInput:
            return None
        listing, lot_is_known = self._listing(message)
        exchange, was_played = self._exchange, 0 < self._ahead.taken <= self._played_before
        if exchange.phase(name) is None:
            self._send(listing)
            if exchange.phase(name) is None:  # the operator has tripped a circuit breaker
                return None
        symbol = RecordedSymbol(
            listing,
            lot_is_known,
            exchange,
            self._send,
            self._ids,
            self.prints,
            self._recording.losses,
        )
        self._symbols[name] = symbol
        symbol.has_members = name in self._used_by_members
        if was_played:
            self._unsettled.append(symbol)
        else:
            symbol.go_live(is_resumed=False)
        return symbol

    def _listing(self, first: SymbolMessage) -> tuple[ListSymbol, bool]:
        """And whether its round lot is known. It has no tier: the record says when it pauses."""
        name = first.symbol
        halted = _halt_in([first, *self._ahead.rest_of_event(first, _MOST_AT_ONCE)])
        if type(first) is SecurityDirectory and first.round_lot:
            close = first.previous_close if 0 < first.previous_close <= HIGHEST_PRICE else 0
            return ListSymbol(name, True, close, 0, first.round_lot, halted), True
        listed = name in self._recording.listed_here
        row = self._known.get(name)
        if row is None:
            return ListSymbol(name, listed, halted=halted), False
        lot_is_known = row.round_lot != ListSymbol.round_lot  # which a list has if it does not say
        return replace(row, listed=listed, luld_tier=0, halted=halted), lot_is_known

    def see(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Quote):
                continue
            symbol = self._symbols.get(event.symbol)
            if isinstance(event, Accepted):
                if not (symbol is not None and symbol.owns(event.id)):
                    self._note_member(event.symbol, symbol)
            elif isinstance(event, SessionChange):
                for each in self._symbols.values():
                    self._note_new_phase(each)
            elif symbol is None:
                continue
            elif isinstance(event, (Status, ProcessComplete)):
                self._note_new_phase(symbol)
            else:
                symbol.see(event)

    def _note_member(self, name: str, symbol: RecordedSymbol | None) -> None:
        if name not in self._used_by_members:
            self._used_by_members.add(name)
            self._notes[name] = True
            if symbol is not None:
                symbol.has_members = True

    def _note_new_phase(self, symbol: RecordedSymbol) -> None:
        symbol.forget_phase()
        if symbol.is_live and symbol.book.is_owing:
            self._unsettled.append(symbol)

    def check_cue(self, cue: Cue) -> None:
        raise BadInput("a recorded day takes no cue; start the venue with --market")

    def take_cue(self, cue: Cue) -> None:
        """What was recorded cannot be changed."""

    def take_notes(self) -> Notes:
        notes, self._notes = self._notes, {}
        if self._ahead.taken > self._noted:
            self._noted = notes[_POSITION] = self._ahead.taken
        if not self._has_noted_end and self._ahead.next_at == NEVER:
            self._has_noted_end = notes[ENDED] = True
        return notes


def _halt_in(spin: list[SymbolMessage]) -> StatusReason | None:
    if any(type(each) is TradingStatus and each.status == "H" for each in spin):
        return StatusReason.NEWS
    if any(type(each) is OperationalHalt and each.status == "O" for each in spin):
        return StatusReason.OPERATIONAL
    return None
