"""Who may trade: one key in JetStream's key-value store, changed only by compare-and-set.

Who holds it depends on no comparison of two machines' clocks. The holder counts from before it
asked for a renewal, and a standby from after it saw one, so the holder always gives up first.
"""

import asyncio
import math
import os
import secrets
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Final

import msgspec
from nats.js.errors import BucketNotFoundError, KeyNotFoundError, KeyWrongLastSequenceError
from nats.js.kv import KeyValue

from crossbook.venue.cluster.connection import Nats, NotYet, OutOfTouch
from crossbook.venue.cluster.links import Link
from crossbook.venue.cluster.stream import Deposed

KEY: Final = "primary"
RENEWALS: Final = 8  # in each length of the lease
TRUSTED_SHARE: Final = 0.9  # of the length; the rest allows for clocks that run apart
FRESH_SECONDS: Final = 1.0  # a renewal between two reads this close gives the holder's time
GIVE_UP_SECONDS: Final = 1.5  # enough to try a second server


class Terms(msgspec.Struct, frozen=True):
    holder: str
    seconds: float  # 0 once it is given up
    unix_ns: int = 0  # by the holder's wall clock; release 0.1.0 gives none


class Lease:
    def __init__(
        self, nats: Nats, stream: str, seconds: float, wall_ns: Callable[[], int] = time.time_ns
    ) -> None:
        self.name = f"{socket.gethostname()}/{os.getpid()}/{secrets.token_hex(4)}"
        self.terms = Terms("", seconds)  # as last read
        self.saw_primary = False  # another process has renewed it while we watched
        self._bucket_name = f"{stream}-lease"
        self._requester = nats.requester(f"KV_{self._bucket_name}", f"bucket {self._bucket_name}")
        self._elections = 0  # as of the last read
        self._seconds = seconds
        self._wall_ns = wall_ns
        self._holder_offset_ns = 0  # its wall clock less this process's steady one, once seen
        self._read_at = -math.inf
        self._revision = -1
        self._unchanged_since = math.inf
        self._valid_until = 0.0
        self._renewed = asyncio.Event()

    async def open(self, replicas: int) -> None:
        async def find_or_make(link: Link) -> None:
            try:
                await link.jetstream.key_value(self._bucket_name)
            except BucketNotFoundError:
                await link.jetstream.create_key_value(
                    bucket=self._bucket_name, replicas=replicas, direct=False
                )

        await self._requester.persist(find_or_make)

    def _bucket(self, link: Link) -> KeyValue:
        name = self._bucket_name
        return KeyValue(name, f"KV_{name}", f"$KV.{name}.", link.jetstream, direct=False)

    # As a standby

    async def has_lapsed(self) -> bool:
        """Call it several times a second."""
        await self._requester.persist(self._read)
        return self._is_free()

    @property
    def seconds_ahead_of_holder(self) -> float:
        """Of this process's wall clock. 0 until a renewal has been seen as it happened."""
        if not self._holder_offset_ns:
            return 0
        return (self._wall_ns() - time.monotonic_ns() - self._holder_offset_ns) / 1e9

    def _is_free(self) -> bool:
        unchanged = time.monotonic() - self._unchanged_since
        return self.terms.holder == self.name or unchanged >= self.terms.seconds

    async def _read(self, link: Link) -> None:
        # If this fails, the holder may be cut off too, and gets a whole new length afterwards.
        since, self._unchanged_since = self._unchanged_since, math.inf
        if self._elections != self._requester.elections:  # nobody could renew without a leader
            self._elections, since = self._requester.elections, math.inf
        try:
            entry = await self._bucket(link).get(KEY)
            revision, value = entry.revision or 0, entry.value or b""
        except KeyNotFoundError as error:
            revision, value = error.entry.revision if error.entry else 0, b""
        holder = self.terms.holder
        try:
            self.terms = msgspec.json.decode(value, type=Terms)
        except msgspec.DecodeError:  # never held, or changed by hand under a holder
            self.terms = Terms("", self._seconds if revision else 0)
        if self.terms.holder != holder:
            self._holder_offset_ns = 0
        last_read_at, self._read_at = self._read_at, time.monotonic()
        if revision != self._revision:
            if self.terms.unix_ns and self._read_at - last_read_at < FRESH_SECONDS:
                offset_ns = self.terms.unix_ns - time.monotonic_ns()  # too low if it was delayed
                self._holder_offset_ns = max(self._holder_offset_ns, offset_ns)
            self.saw_primary |= self._revision >= 0 and self.terms.holder != self.name
            self._revision, since = revision, math.inf
        self._unchanged_since = min(since, time.monotonic())

    async def take(self, step_seconds: float = 0) -> bool:
        """False if another process was quicker, or the holder deserves more time."""
        tried = False

        async def attempt(link: Link) -> bool:
            nonlocal tried
            if tried or self._elections != self._requester.elections:
                # A leader that is cut off still answers reads, with a lease that nobody can renew.
                self._unchanged_since = math.inf
                await self._read(link)
                if not self._is_free():
                    return False
            tried = True
            return await self._write(self._length(step_seconds), link)

        return await self._requester.persist(attempt)

    # As the holder

    def is_valid(self) -> bool:
        """Whether it is certain that no other process has taken over."""
        return time.monotonic() < self._valid_until

    async def until_valid(self) -> None:
        while not self.is_valid():
            self._renewed.clear()
            await self._renewed.wait()

    async def keep(self, step_seconds: Callable[[], float]) -> None:
        """Renew until deposed, each time for at least as long as the holder might be busy."""
        # An auction empties the book, and its record and reports are then still to be made.
        steps = deque([step_seconds()], maxlen=RENEWALS)
        while True:
            await asyncio.sleep(self._seconds / RENEWALS)
            steps.append(step_seconds())
            if not await self._requester.persist(partial(self._write, self._length(max(steps)))):
                self._valid_until = 0.0
                raise Deposed(f"{self.terms.holder or 'another process'} has taken the lease")

    def _length(self, step_seconds: float) -> float:
        """A step may begin just before a renewal is due, and the renewal then needs time too."""
        return max(self._seconds, step_seconds + 2 * self._seconds / RENEWALS)

    async def give_up(self) -> None:
        """Spare a standby the wait, if NATS can be told."""
        if self._valid_until:
            with suppress(TimeoutError, OutOfTouch):
                async with asyncio.timeout(GIVE_UP_SECONDS):
                    await self._requester.persist(partial(self._write, 0))

    async def _write(self, seconds: float, link: Link) -> bool:
        valid_until = time.monotonic() + seconds * TRUSTED_SHARE
        self._valid_until = min(self._valid_until, valid_until)  # even if the answer is lost
        value = msgspec.json.encode(Terms(self.name, seconds, self._wall_ns()))
        for _ in range(2):  # a change whose answer was lost may have moved the revision
            revision = self._revision
            try:
                self._revision = await self._bucket(link).update(KEY, value, last=revision)
            except KeyWrongLastSequenceError:
                await self._read(link)
                if self._revision != revision and self.terms.holder != self.name:
                    return False
            else:
                self._valid_until = valid_until
                self._renewed.set()
                return True
        raise NotYet("an earlier change of the lease was not answered")
