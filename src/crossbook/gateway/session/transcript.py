"""Puts what one connection receives in the log of the session that it belongs to."""

import re
from typing import Final, final

from crossbook.gateway.codec import tags
from crossbook.gateway.codec.readable import LONGEST_SHOWN
from crossbook.gateway.session.registry import SessionRegistry

# Loose, so that a Logon with `|` or `^A` for SOH is still shown to the member who sent it.
_SENDER: Final = re.compile(
    rb"(?:[\x01|]|\^A)%d=([!-~]{1,64}?)(?:[\x01|]|\^A)" % tags.SENDER_COMP_ID
)


@final
class Transcript:
    def __init__(self, registry: SessionRegistry) -> None:
        self.log = registry.logs.strangers
        self._registry = registry
        self._lead_in = b""  # the unreadable bytes since the last whole message

    def belong_to(self, comp_id: str) -> None:
        session = self._registry.sessions.get(comp_id)
        if session is not None and session.configured:
            self.log = session.messages

    def message(self, data: bytes) -> None:
        self._lead_in = b""
        self.log.received(self._registry.wall.now, data)

    def unreadable(self, data: bytes, problem: str) -> None:
        shown = data[: LONGEST_SHOWN + 1]  # the one more tells that it was cut
        if self.log is self._registry.logs.strangers and (sender := _SENDER.search(shown)):
            self.belong_to(sender[1].decode())
        self.log.received_unreadable(self._registry.wall.now, shown, self._lead_in, problem)
        self._lead_in = (self._lead_in + data[-LONGEST_SHOWN:])[-LONGEST_SHOWN:]
