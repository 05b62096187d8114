"""The latest messages of each session, both ways, as they were on the wire.

Keeping one costs an object and no parsing. `codec.readable` decodes it if anyone asks. Nothing here
is journalled, and the bytes may hold passwords.
"""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import islice
from typing import Final, NamedTuple, final

from mypy_extensions import i64, mypyc_attr

from crossbook.gateway.codec.framing import cut_frames

KEPT_BYTES: Final[i64] = 2 << 20  # of one log
_ROOM_BYTES: Final[i64] = KEPT_BYTES // 32  # made at once when it is full, which is quicker
_ENTRY_BYTES: Final[i64] = 160  # what an entry's objects take, besides its messages


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Entry:
    """One read's message, or one write's messages, which are numbered from `first`."""

    def __init__(self, first: i64, count: i64, is_inbound: bool, at: int, data: bytes) -> None:
        self.first = first
        self.count = count
        self.is_inbound = is_inbound
        self.at = at
        self.data = data
        self.size: i64 = len(data) + _ENTRY_BYTES
        self.problem = ""
        self.lead_in: bytes | None = None


class Logged(NamedTuple):
    number: int
    is_inbound: bool
    at: int  # Unix nanoseconds of the wall clock
    data: bytes
    problem: str
    lead_in: bytes | None  # None for a whole message; else the unreadable bytes that came before


@final
class MessageLog:
    def __init__(self) -> None:
        self.latest: i64 = 0  # the number of the latest message. They count from 1
        self.in_hand: i64 = 0  # the number of the inbound message that is being served
        self._entries: list[Entry] = []
        self._size: i64 = 0

    def received(self, at: int, data: bytes) -> None:
        self._add(Entry(self.latest + 1, 1, True, at, data))
        self.in_hand = self.latest

    def received_unreadable(self, at: int, data: bytes, lead_in: bytes, problem: str) -> None:
        """A password may have begun in `lead_in`, the unreadable bytes just before these."""
        entry = Entry(self.latest + 1, 1, True, at, data)
        entry.problem, entry.lead_in = problem, lead_in
        entry.size += len(lead_in)
        self._add(entry)

    def sent(self, at: int, data: bytes, count: i64, problem: str = "") -> None:
        if count:
            entry = Entry(self.latest + 1, count, False, at, data)
            entry.problem = problem
            self._add(entry)

    def take_in_hand(self, number: i64) -> None:
        """A message that had to wait is served after all."""
        self.in_hand = number
        self.note_problem("")

    def note_problem(self, problem: str) -> None:
        """Say what became of the message in hand."""
        if self.in_hand >= self.oldest:
            newest = self._entries[-1]
            is_newest = newest.first == self.in_hand
            entry = newest if is_newest else self._entries[self._place_of(self.in_hand)]
            entry.problem = problem

    @property
    def oldest(self) -> i64:
        """The number of the oldest message that is still kept."""
        return self._entries[0].first if self._entries else self.latest + 1

    def read(self, after: int, limit: int) -> Iterator[Logged]:
        """The next messages as of this call, though each is cut out only when it is asked for."""
        first = max(after + 1, self.oldest)
        if first > self.latest:
            return iter([])
        place = self._place_of(first)
        return islice(_messages(self._entries[place : place + limit], first), limit)

    def _add(self, entry: Entry) -> None:
        self._entries.append(entry)
        self.latest += entry.count
        self._size += entry.size
        if self._size > KEPT_BYTES:
            self._make_room()

    def _make_room(self) -> None:
        dropped: i64 = 0
        while self._size > KEPT_BYTES - _ROOM_BYTES:
            self._size -= self._entries[dropped].size
            dropped += 1
        del self._entries[:dropped]

    def _place_of(self, number: int) -> int:
        return bisect_right(self._entries, number, key=_first) - 1


def _first(entry: Entry) -> int:
    return entry.first


def _messages(entries: list[Entry], first: int) -> Iterator[Logged]:
    for entry in entries:
        number = int(entry.first)
        for data in [entry.data] if entry.count == 1 else cut_frames(entry.data):
            if number >= first:
                yield Logged(number, entry.is_inbound, entry.at, data, entry.problem, entry.lead_in)
            number += 1


@final
class MessageLogs:
    """They outlive a day's gateway, so that a reader can follow a session through midnight."""

    def __init__(self) -> None:
        self.strangers = MessageLog()  # of connections that named no session
        self._by_comp_id: dict[str, MessageLog] = {}

    def of(self, comp_id: str) -> MessageLog:
        if comp_id not in self._by_comp_id:
            self._by_comp_id[comp_id] = MessageLog()
        return self._by_comp_id[comp_id]
