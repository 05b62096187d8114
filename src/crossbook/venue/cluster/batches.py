"""Asks any replica of a stream for many messages at once.

A direct get leaves no consumer on a server, so there is none to lose with that server.
"""

import asyncio
from contextlib import suppress
from typing import Final
from weakref import WeakKeyDictionary

import msgspec
from nats.aio.msg import Msg

from crossbook.venue.cluster.links import Link

READ_MESSAGES: Final = 1_000
READ_BYTES: Final = 4 << 20
# NATS gives each request to a replica at random, and for a minute or so that may be a silent one.
# All the waits together are shorter than a request's deadline, so a slow answer is kept in part.
WAITS: Final = 8
WAIT_SECONDS: Final = 0.1


class BatchReader:
    def __init__(self, stream: str) -> None:
        self._stream = stream
        self._inboxes: WeakKeyDictionary[Link, str] = WeakKeyDictionary()
        self._requests = 0
        self._awaited: list[str] = []  # reply subjects; only one, once an answer has begun
        self._answer: list[Msg] = []
        self._answered = asyncio.Event()

    async def get(self, link: Link, sequence: int) -> list[Msg]:
        """Messages from `sequence` on, and then one with a status if the answer came whole."""
        if link not in self._inboxes:
            inbox = link.client.new_inbox()
            await link.client.subscribe(f"{inbox}.*", cb=self._hear)
            self._inboxes[link] = inbox
        self._awaited, self._answer = [], []
        self._answered.clear()
        for _ in range(WAITS):
            if not self._answer:
                await self._ask(link, sequence)
            with suppress(TimeoutError):
                async with asyncio.timeout(WAIT_SECONDS):
                    await self._answered.wait()
                break
        if not self._answer:
            raise TimeoutError
        answer, self._awaited, self._answer = self._answer, [], []
        return answer

    async def _ask(self, link: Link, sequence: int) -> None:
        self._requests += 1
        reply = f"{self._inboxes[link]}.{self._requests}"
        self._awaited.append(reply)
        request = {
            "seq": sequence,
            "next_by_subj": f"{self._stream}.>",
            "batch": READ_MESSAGES,
            "max_bytes": READ_BYTES,
        }
        subject = f"$JS.API.DIRECT.GET.{self._stream}"
        await link.client.publish(subject, msgspec.json.encode(request), reply=reply)

    async def _hear(self, message: Msg) -> None:
        if message.subject in self._awaited:
            self._awaited = [message.subject]
            self._answer.append(message)
            if "Status" in (message.headers or {}):
                self._answered.set()
