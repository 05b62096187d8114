"""Listen to TOPS or DEEP, and get every message once and in order.

    for update in Subscriber(Source("127.0.0.1:10378", gap_fill="127.0.0.1:11378")):
        print(update)

In asyncio, use `async with Subscriber(...) as subscriber` and `async for`.
"""

import asyncio
import socket
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address
from typing import Final, Self

from crossbook.marketdata.gapfill import Request, encode_request
from crossbook.marketdata.receiver import Receiver, Update
from crossbook.marketdata.settings import Address, parse_address, resolve
from crossbook.marketdata.transport import PROTOCOLS, FeedError, decode_segment, split_segments

MAX_UNREAD: Final = 200_000  # beyond this, packets are let go and left to gap fill
MAX_CHANNELS: Final = 1024
SOCKET_BUFFER_BYTES: Final = 4 << 20
DATAGRAMS_PER_TURN: Final = 256
OTHER_LINE_SECONDS: Final = 0.02  # how long a missing packet gets to turn up by itself
RETRY_SECONDS: Final = 0.25
REPLY_SECONDS: Final = 2.0
SILENCE_SECONDS: Final = 2.0  # longer than between heartbeats


@dataclass(frozen=True)
class Source:
    """One feed of one partition."""

    listen: str | Sequence[str]  # a multicast group or a local address; two for A and B lines
    # The venue's TCP gap fill server, or a primary's and its standbys'. With none, a loss is a Gap.
    gap_fill: str | Sequence[str] = ""
    channel: int | None = None  # only needed where partitions share an address

    @property
    def lines(self) -> list[str]:
        return [self.listen] if isinstance(self.listen, str) else list(self.listen)

    @property
    def servers(self) -> list[str]:
        given = [self.gap_fill] if isinstance(self.gap_fill, str) else self.gap_fill
        return [address for address in given if address]


class Channel:
    def __init__(self, gap_fill: list[str], from_start: bool) -> None:
        self.gap_fill = deque(gap_fill)  # the first is the one that last answered
        self.receiver = Receiver(from_start and bool(gap_fill))
        self.repair: asyncio.Task[None] | None = None
        self.heard = 0.0


class Subscriber:
    """Yields messages, a NewSession before each session's first, and a Gap for any that are lost.

    `from_start`: on joining late, fetch the day so far. `interface`: the IPv4 address on which to
    join multicast groups. `patience`: the seconds for which gap fill may fail, while the feed
    itself is arriving, before a Gap is reported.
    """

    def __init__(
        self, *sources: Source, from_start: bool = True, interface: str = "", patience: float = 10.0
    ) -> None:
        self._lines: dict[str, list[Source]] = {}
        for source in sources:
            for server in source.servers:
                parse_address(server)
            for line in source.lines:
                parse_address(line)
                self._lines.setdefault(line, []).append(source)
        if not self._lines:
            raise ValueError("a subscriber needs an address to listen on")
        self._from_start = from_start
        self._interface = interface
        self._patience = patience
        self._sockets: list[socket.socket] = []
        self._channels: dict[tuple[int, int], Channel] = {}
        self._unread: deque[Update] = deque()
        self._arrived = asyncio.Event()

    @property
    def addresses(self) -> list[Address]:
        """Where it listens, with the port that was chosen for any given as 0."""
        return [listener.getsockname()[:2] for listener in self._sockets]

    @property
    def market_time(self) -> int:
        """The latest send time heard, in Unix nanoseconds, or 0. Heartbeats move it too."""
        return max((channel.receiver.send_time for channel in self._channels.values()), default=0)

    def market_time_of(self, feed: int) -> int:
        """As `market_time`, by one feed alone."""
        heard = [channel for (protocol, _), channel in self._channels.items() if protocol == feed]
        return max((channel.receiver.send_time for channel in heard), default=0)

    @property
    def channels_heard(self) -> int:
        return len(self._channels)

    @property
    def is_current(self) -> bool:
        """No message that it knows of is still missing."""
        return not any(channel.receiver.behind for channel in self._channels.values())

    @property
    def silent_seconds(self) -> float:
        heard = max((channel.heard for channel in self._channels.values()), default=0.0)
        return asyncio.get_running_loop().time() - heard

    async def wait(self, seconds: float) -> None:
        """Until there is something to take, or for that long."""
        self._arrived.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(0 if self._unread else seconds):
                await self._arrived.wait()

    def take_unread(self) -> list[Update]:
        updates = list(self._unread)
        self._unread.clear()
        return updates

    async def __aenter__(self) -> Self:
        """Raises OSError, naming the address, if one cannot be listened on."""
        for line, sources in self._lines.items():
            try:
                listener = _listen(line, self._interface)
            except (OSError, UnicodeError) as error:
                await self.__aexit__()
                cause = getattr(error, "strerror", None) or error
                raise OSError(f"cannot listen on {line}: {cause}") from error
            self._sockets.append(listener)
            asyncio.get_running_loop().add_reader(listener, self._read, listener, sources)
        return self

    async def __aexit__(self, *_: object) -> None:
        while self._sockets:
            listener = self._sockets.pop()
            asyncio.get_running_loop().remove_reader(listener)
            listener.close()
        repairs = [channel.repair for channel in self._channels.values() if channel.repair]
        for repair in repairs:
            repair.cancel()
        await asyncio.gather(*repairs, return_exceptions=True)
        self._arrived.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Update:
        while not self._unread:
            if not self._sockets:
                raise StopAsyncIteration
            self._arrived.clear()
            await self._arrived.wait()
        return self._unread.popleft()

    def __iter__(self) -> Iterator[Update]:
        with asyncio.Runner() as runner:
            runner.run(self.__aenter__())
            try:
                while True:
                    yield runner.run(self.__anext__())
                    while self._unread:
                        yield self._unread.popleft()
            finally:
                runner.run(self.__aexit__())

    def _read(self, listener: socket.socket, sources: list[Source]) -> None:
        now = asyncio.get_running_loop().time()
        for _ in range(DATAGRAMS_PER_TURN):
            try:
                segment = decode_segment(listener.recv(65_536))
            except OSError:
                return
            except FeedError:
                continue
            channel = self._channel(segment.protocol, segment.channel, sources)
            if channel is None or len(self._unread) >= MAX_UNREAD:
                continue
            channel.heard = now
            self._deliver(channel.receiver.receive(segment, now))
            if channel.receiver.behind and (channel.repair is None or channel.repair.done()):
                channel.repair = asyncio.create_task(self._repair(channel))

    def _channel(self, protocol: int, number: int, sources: list[Source]) -> Channel | None:
        channel = self._channels.get((protocol, number))
        if channel is None and protocol in PROTOCOLS and len(self._channels) < MAX_CHANNELS:
            for source in sources:
                if source.channel in (None, number):
                    channel = Channel(source.servers, self._from_start)
                    self._channels[protocol, number] = channel
                    break
        return channel

    def _deliver(self, updates: list[Update]) -> None:
        if updates:
            self._unread.extend(updates)
            self._arrived.set()

    async def _repair(self, channel: Channel) -> None:
        receiver, clock = channel.receiver, asyncio.get_running_loop().time
        failing = 0.0
        while receiver.behind:
            stuck_at, started = receiver.next, clock()
            await asyncio.sleep(OTHER_LINE_SECONDS)
            if channel.gap_fill and (request := receiver.request()):
                await self._fetch(channel, request)
            if receiver.next != stuck_at:
                failing = 0.0
            elif not channel.gap_fill or failing >= self._patience:
                self._deliver(receiver.skip())
            else:
                channel.gap_fill.rotate(-1)
                await asyncio.sleep(RETRY_SECONDS)
                # A silent venue is down, and can fill the gap when it is back.
                if clock() - channel.heard < SILENCE_SECONDS:
                    failing += min(clock() - started, 2 * REPLY_SECONDS)

    async def _fetch(self, channel: Channel, request: Request) -> None:
        writer: asyncio.StreamWriter | None = None
        try:
            async with asyncio.timeout(REPLY_SECONDS):
                reader, writer = await asyncio.open_connection(*parse_address(channel.gap_fill[0]))
            writer.write(encode_request(request))
            rest = b""
            while True:
                while len(self._unread) >= MAX_UNREAD // 2:
                    await asyncio.sleep(OTHER_LINE_SECONDS)
                async with asyncio.timeout(REPLY_SECONDS):
                    data = await reader.read(65_536)
                if not data:
                    return
                whole, rest = split_segments(rest + data)
                now = asyncio.get_running_loop().time()
                for segment in map(decode_segment, whole):
                    if segment[:3] != channel.receiver.origin:
                        return
                    self._deliver(channel.receiver.receive(segment, now))
        except (OSError, UnicodeError, FeedError):
            return  # the caller sees no progress, and tries again
        finally:
            if writer is not None:
                writer.close()


def _listen(line: str, interface: str) -> socket.socket:
    family, address = resolve(line)
    group = ip_address(address[0])
    listener = socket.socket(family, socket.SOCK_DGRAM)
    try:
        listener.setblocking(False)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, SOCKET_BUFFER_BYTES)
        if group.is_multicast:
            # Only for a group: a unicast packet reaches one listener, so sharing would hide it.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            if family == socket.AF_INET:
                membership = group.packed + socket.inet_aton(interface or "0.0.0.0")
                listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
            else:
                listener.setsockopt(
                    socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group.packed + bytes(4)
                )
        listener.bind(address)
    except OSError:
        listener.close()
        raise
    return listener
