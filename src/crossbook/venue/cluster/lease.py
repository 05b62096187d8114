"""Who may trade: one key in JetStream's key-value store, changed only by compare-and-set.

No two machines' clocks are compared. The holder counts from before it asked for a renewal, and
a standby from after it saw one, so the holder always gives up first.
"""

import asyncio
import math
import os
import secrets
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Final

import msgspec
from nats import errors
from nats.js.errors import BucketNotFoundError, KeyNotFoundError, KeyWrongLastSequenceError
from nats.js.kv import KeyValue

from crossbook.venue.cluster.connection import Nats, NotYet
from crossbook.venue.cluster.stream import Deposed

KEY: Final = "primary"
RENEWALS: Final = 8  # in each length of the lease
TRUSTED_SHARE: Final = 0.9  # of the length; the rest allows for clocks that run apart


class Terms(msgspec.Struct, frozen=True):
    holder: str
    seconds: float  # 0 once it is given up


class Lease:
    _bucket: KeyValue

    def __init__(self, nats: Nats, stream: str, seconds: float) -> None:
        self.name = f"{socket.gethostname()}/{os.getpid()}/{secrets.token_hex(4)}"
        self.terms = Terms("", seconds)  # as last read
        self.saw_primary = False  # another process has renewed it while we watched
        self._nats = nats
        self._bucket_name = f"{stream}-lease"
        self._what = f"bucket {self._bucket_name}"
        self._seconds = seconds
        self._revision = -1
        self._unchanged_since = math.inf
        self._valid_until = 0.0
        self._renewed = asyncio.Event()

    async def open(self, replicas: int) -> None:
        async def find_or_make() -> KeyValue:
            jetstream = self._nats.jetstream
            try:
                return await jetstream.key_value(self._bucket_name)
            except BucketNotFoundError:
                return await jetstream.create_key_value(
                    bucket=self._bucket_name, replicas=replicas, direct=False
                )

        self._bucket = await self._nats.persist(self._what, find_or_make)

    # As a standby

    async def has_lapsed(self) -> bool:
        """Call it several times a second."""
        await self._nats.persist(self._what, self._read)
        unchanged = time.monotonic() - self._unchanged_since
        return self.terms.holder == self.name or unchanged >= self.terms.seconds

    async def _read(self) -> None:
        since, self._unchanged_since = self._unchanged_since, math.inf
        # If this fails, the holder may be cut off too, and gets a whole new length afterwards.
        try:
            entry = await self._bucket.get(KEY)
            revision, value = entry.revision or 0, entry.value or b""
        except KeyNotFoundError as error:
            revision, value = error.entry.revision if error.entry else 0, b""
        try:
            self.terms = msgspec.json.decode(value, type=Terms)
        except msgspec.DecodeError:  # never held, or changed by hand under a holder
            self.terms = Terms("", self._seconds if revision else 0)
        if revision != self._revision:
            self.saw_primary |= self._revision >= 0 and self.terms.holder != self.name
            self._revision, since = revision, math.inf
        self._unchanged_since = min(since, time.monotonic())

    async def take(self) -> bool:
        """False if another process was quicker."""
        return await self._nats.persist(self._what, partial(self._write, self._seconds))

    # As the holder

    def is_valid(self) -> bool:
        """Whether it is certain that no other process has taken over."""
        return time.monotonic() < self._valid_until

    async def until_valid(self) -> None:
        while not self.is_valid():
            self._renewed.clear()
            await self._renewed.wait()

    async def keep(self, stall_seconds: Callable[[], float]) -> None:
        """Renew until deposed, each time for at least as long as the holder might be busy."""
        while True:
            await asyncio.sleep(self._seconds / RENEWALS)
            renew = partial(self._write, max(self._seconds, stall_seconds()))
            if not await self._nats.persist(self._what, renew):
                self._valid_until = 0.0
                raise Deposed(f"{self.terms.holder or 'another process'} has taken the lease")

    async def give_up(self) -> None:
        """Spare a standby the wait, if NATS can be told."""
        for _ in range(2):  # a renewal that was cut short may have moved the revision
            with suppress(errors.Error, TimeoutError, NotYet):
                if self._valid_until:
                    await self._write(0)
                return

    async def _write(self, seconds: float) -> bool:
        valid_until = time.monotonic() + seconds * TRUSTED_SHARE
        self._valid_until = min(self._valid_until, valid_until)  # even if the answer is lost
        value, revision = msgspec.json.encode(Terms(self.name, seconds)), self._revision
        try:
            self._revision = await self._bucket.update(KEY, value, last=revision)
        except KeyWrongLastSequenceError:
            await self._read()
            if self._revision == revision or self.terms.holder == self.name:
                raise NotYet("an earlier change of the lease was not answered") from None
            return False
        self._valid_until = valid_until
        self._renewed.set()
        return True
