"""The FIX message viewer: a page of one log, decoded while members trade on."""

import asyncio
import secrets
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Final

import msgspec

from crossbook.gateway.codec.readable import readable
from crossbook.gateway.session.message_log import Logged, MessageLog
from crossbook.venue.server.api.bodies import query_number

_MESSAGES_SHOWN: Final = 1_000
_MOST_MESSAGES_SHOWN: Final = 100_000
_HIGHEST_NUMBER: Final = 10**15
_BYTES_A_TURN: Final = 2_048  # about a millisecond of decoding
_EPOCH: Final = datetime(1970, 1, 1, tzinfo=UTC)


class MessageViewer:
    def __init__(self) -> None:
        self._run = secrets.token_hex(4)  # tells a reader that the numbers have started again

    async def page(self, messages: MessageLog, query: Mapping[str, str]) -> dict[str, object]:
        after = query_number(query, "after", 0, _HIGHEST_NUMBER)
        limit = query_number(query, "limit", _MESSAGES_SHOWN, _MOST_MESSAGES_SHOWN)
        if after > messages.latest:  # it is from before a restart
            after = 0
        missed = max(0, messages.oldest - 1 - after)
        parts: list[msgspec.Raw] = []
        decoded = 0
        for logged in messages.read(after, limit):
            if decoded >= _BYTES_A_TURN:
                decoded = 0
                await asyncio.sleep(0)
            parts.append(msgspec.Raw(msgspec.json.encode(_object(logged))))
            decoded += len(logged.data) + len(logged.lead_in or b"") + len(logged.problem)
        last = after + missed + len(parts)
        return {"messages": parts, "next": last, "missed": missed, "run": self._run}


def _object(logged: Logged) -> dict[str, object]:
    message = readable(logged.data, logged.lead_in)
    time = _EPOCH + timedelta(microseconds=logged.at // 1_000)
    return {
        "number": logged.number,
        "direction": "in" if logged.is_inbound else "out",
        "time": time.isoformat(timespec="microseconds"),
        "text": message.text,
        "name": message.name,
        "fields": [field._asdict() for field in message.fields],
        "problem": logged.problem or None,
    }
