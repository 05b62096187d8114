"""Answers `/metrics`. All who are waiting share one reading, which is taken after they asked."""

import asyncio
from collections.abc import Iterable
from typing import Final

from aiohttp import web
from prometheus_client.core import Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector

from crossbook.marketdata.turns import turns

REST_SECONDS: Final = 0.05  # between readings


class _Reading(Collector):
    def __init__(self, families: list[Metric]) -> None:
        self.families = families
        self.texts: dict[str, bytes] = {}  # by content type

    def collect(self) -> Iterable[Metric]:
        return self.families


class Scrapes:
    def __init__(self, registry: Collector) -> None:
        self._registry = registry
        self._reading = _Reading([])
        self._asked = 0
        self._covered = 0  # the last request to have come before the reading began
        self._rested_at = 0.0
        self._one_at_a_time = asyncio.Lock()

    async def answer(self, request: web.Request) -> web.Response:
        encode, content_type = choose_encoder(request.headers.get("Accept", "")[:1024])
        number = self._asked = self._asked + 1
        async with self._one_at_a_time:
            if number > self._covered:
                await self._read()
            await turns().take(self)
            texts = self._reading.texts
            if content_type not in texts:
                texts[content_type] = encode(self._reading)
        return web.Response(body=texts[content_type], headers={"Content-Type": content_type})

    async def _read(self) -> None:
        loop = asyncio.get_running_loop()
        await asyncio.sleep(self._rested_at - loop.time())
        await turns().take(self)
        self._reading, self._covered = _Reading(list(self._registry.collect())), self._asked
        self._rested_at = loop.time() + REST_SECONDS
