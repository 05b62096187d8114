"""Inbound messages that came ahead of their turn, and the ResendRequest for those before them."""

from typing import Final, NamedTuple, final

from crossbook.engine.times import SECOND
from crossbook.gateway.codec.message import Message

ASK_AGAIN_NS: Final = 10 * SECOND  # a gap that lasts this long means that the resend was garbled


class Held(NamedTuple):
    message: Message | None  # None if it was served at once, and has only to be counted
    logged_as: int  # its number in the session's log


@final
class SequenceGap:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.held: dict[int, Held] = {}  # by MsgSeqNum
        self._asked_until = 0  # the last ResendRequest covers the numbers up to this
        self._stuck_at = 0  # the number that has been expected since `_stuck_since`
        self._stuck_since = 0

    def hold(self, number: int, held: Held) -> bool:
        """False if too many are held already."""
        if number not in self.held:
            if len(self.held) >= self.limit:
                return False
            self.held[number] = held
        return True

    def should_ask(self, expected: int, number: int, now: int) -> bool:
        """`number` has come where `expected` was due. Says whether to send a ResendRequest."""
        no_progress = expected == self._stuck_at
        ask = expected > self._asked_until or (
            no_progress and now - self._stuck_since >= ASK_AGAIN_NS
        )
        if ask:
            self._asked_until = number
        if ask or not no_progress:
            self._stuck_at = expected
            self._stuck_since = now
        return ask

    def take(self, number: int) -> Held:
        return self.held.pop(number)

    def skip(self, expected: int, number: int) -> None:
        """A SequenceReset has passed over the numbers from `expected` up to `number`."""
        if number - expected < len(self.held):  # walk whichever is shorter
            skipped = list(range(expected, number))
        else:
            skipped = [each for each in self.held if each < number]
        for each in skipped:
            self.held.pop(each, None)

    def clear(self) -> None:
        self.held.clear()
        self._asked_until = 0
