"""The feeds' sockets: UDP out, and gap fill over TCP and UDP."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address, ip_network
from typing import Any, Final, cast

import structlog

from crossbook.marketdata.door import Door, listen_at
from crossbook.marketdata.faults import FeedFaults
from crossbook.marketdata.gapfill import Archive, Connection
from crossbook.marketdata.publisher import Datagram
from crossbook.marketdata.sender import Sender
from crossbook.marketdata.settings import FeedSettings, resolve
from crossbook.marketdata.transport import Feed, FeedError
from crossbook.marketdata.turns import turns
from crossbook.marketdata.visit import Standing, Visit

MAX_CONNECTIONS: Final = 64
MAX_WAITING_REQUESTS: Final = 64
ASK_SECONDS: Final = 5.0  # for a connection's first request
STALL_SECONDS: Final = 10.0  # for a peer that reads nothing
READ_BYTES: Final = 4096

log = structlog.get_logger()


class FeedServer:
    """Outlives the days: give it each one's archive with `open_day`.

    While `may_send` is false nothing leaves, not even an answer that was begun.
    `max_connections` is for each feed's gap fill, and by default `MAX_CONNECTIONS`.
    """

    def __init__(
        self,
        settings: FeedSettings,
        may_send: Callable[[], bool] = lambda: True,
        max_connections: int | None = None,
    ) -> None:
        self._settings = settings
        self._may_send = may_send
        self._senders: dict[int, list[Sender]] = {feed.value: [] for feed in Feed}
        self.faults = FeedFaults(self._send_as_they_are)
        self.gap_fill = {
            feed: GapFillServer(feed, settings.gap_fill_networks, may_send, max_connections)
            for feed in Feed
        }

    @property
    def dropped(self) -> int:
        """Datagrams that could not be sent."""
        return sum(sender.dropped for senders in self._senders.values() for sender in senders)

    async def start(self) -> None:
        """Raises OSError, with a message that names the setting, and leaves nothing open."""
        try:
            for feed in Feed:
                self.open_lines(feed)
                await self.open_gap_fill(feed)
        except OSError:
            await self.close()
            raise

    def open_lines(self, feed: Feed) -> None:
        settings = self._settings
        for destination in settings.destinations(feed):
            by = f" by interface {settings.interface}" if settings.interface else ""
            with _naming(f"feed.{feed.name.lower()}: cannot send to {destination}{by}"):
                sender = Sender(destination, settings.interface, settings.ttl)
            sender.may_send = self._may_send
            self._senders[feed].append(sender)

    async def open_gap_fill(self, feed: Feed) -> None:
        if address := self._settings.gap_fill(feed):
            with _naming(f"feed.{feed.name.lower()}_gap_fill: cannot listen on {address}"):
                await self.gap_fill[feed].start(address)

    def open_day(self, archive: Archive) -> None:
        """Call it before closing the day before's journal: it ends the reads of that one."""
        self.faults.release()
        for server in self.gap_fill.values():
            server.open_day(archive)

    def send(self, datagrams: list[Datagram]) -> None:
        """What `Publisher.release` or `Publisher.heartbeats` gave. Never blocks or raises."""
        self._send_as_they_are(self.faults.apply(datagrams) if self.faults.is_active else datagrams)

    def _send_as_they_are(self, datagrams: list[Datagram]) -> None:
        for feed, senders in self._senders.items():
            if segments := [segment for owner, segment in datagrams if owner == feed]:
                for sender in senders:
                    sender.send(segments)

    async def close(self) -> None:
        self.faults.clear()
        for server in self.gap_fill.values():
            await server.close()
        for senders in self._senders.values():
            while senders:
                await senders.pop().close()


@contextmanager
def _naming(what: str) -> Iterator[None]:
    try:
        yield
    except (OSError, UnicodeError) as error:
        raise OSError(f"{what}: {getattr(error, 'strerror', None) or error}") from error


class GapFillServer(asyncio.DatagramProtocol):
    """One feed's. Each request and each segment waits for a turn, so orders pass between them."""

    def __init__(
        self,
        feed: Feed,
        networks: tuple[str, ...],
        may_send: Callable[[], bool],
        max_connections: int | None = None,
    ) -> None:
        self._may_send = may_send
        self._max_connections = max_connections or MAX_CONNECTIONS
        self.port = 0
        self._feed = feed
        self._networks = [ip_network(network, strict=False) for network in networks]
        self._archive: Archive | None = None
        self._tcp: Door | None = None
        self._udp: asyncio.DatagramTransport | None = None
        self._udp_full = False
        self._connections: set[asyncio.Task[None]] = set()
        self._requests: set[asyncio.Task[None]] = set()
        self._answering = asyncio.Lock()  # datagrams are answered one at a time, in order

    async def start(self, address: str) -> None:
        family, (host, port) = resolve(address)
        # Port 0 picks one that is free for TCP, which may yet be taken for UDP.
        for tries_left in reversed(range(1 if port else 10)):
            listener = listen_at(family, (host, port))
            self.port = listener.getsockname()[1]
            try:
                self._udp, _ = await asyncio.get_running_loop().create_datagram_endpoint(
                    lambda: self, (host, self.port), family=family
                )
            except BaseException as error:
                listener.close()
                if tries_left and isinstance(error, OSError):
                    continue
                raise
            name = f"feed.{self._feed.name.lower()}_gap_fill"
            self._tcp = Door(name, self._protocol, self._max_connections, STALL_SECONDS)
            self._tcp.open(listener)
            return

    def _protocol(self) -> asyncio.Protocol:
        return asyncio.StreamReaderProtocol(asyncio.StreamReader(READ_BYTES), self._accept)

    def open_day(self, archive: Archive) -> None:
        self._archive = archive
        for task in self._connections | self._requests:
            task.cancel()

    async def close(self) -> None:
        for listener in (self._tcp, self._udp):
            if listener is not None:
                listener.close()
        self._archive = self._tcp = self._udp = None
        tasks = self._connections | self._requests
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def pause_writing(self) -> None:
        self._udp_full = True

    def resume_writing(self) -> None:
        self._udp_full = False

    def datagram_received(self, data: bytes, peer: tuple[Any, ...]) -> None:
        # A source address can be forged, so replies to anyone would make this an amplifier.
        if self._archive is None or len(self._requests) >= MAX_WAITING_REQUESTS:
            return
        source = ip_address(peer[0])
        if any(source in network for network in self._networks):
            task = asyncio.create_task(self._reply(self._archive, data, peer))
            self._requests.add(task)
            task.add_done_callback(self._requests.discard)

    async def _reply(self, archive: Archive, request: bytes, peer: tuple[Any, ...]) -> None:
        async with self._answering:
            await turns().take(self._answering)
            with suppress(FeedError):
                for segment in archive.answer_datagram(self._feed, request):
                    if self._udp is None or self._udp_full or not self._may_send():
                        return
                    self._udp.sendto(segment, peer)
                    await turns().take(self._answering)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self._archive is None:
            writer.transport.abort()
            return
        cast(Visit, writer.transport).lane = self
        task = asyncio.create_task(
            self._serve(Connection(self._archive, self._feed), reader, writer)
        )
        self._connections.add(task)
        task.add_done_callback(self._connections.discard)
        task.add_done_callback(lambda _: writer.transport.abort())

    async def _serve(
        self, connection: Connection, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        listening: asyncio.Task[None] | None = None
        try:
            async with asyncio.timeout(ASK_SECONDS):
                while not connection.asked:
                    if not (data := await reader.read(READ_BYTES)):
                        return
                    connection.receive(data)
            visit = cast(Visit, writer.transport)
            visit.standing, visit.busy = Standing.KEPT, True
            listening = asyncio.create_task(self._listen(connection, reader, writer))
            await self._write(connection, writer)
            visit.standing, visit.busy = Standing.PASSING, False
            # Closing over a request not yet read would reset the connection and lose the reply.
            writer.write_eof()
            async with asyncio.timeout(STALL_SECONDS):
                await listening
                writer.close()
                await writer.wait_closed()
        except FeedError as error:
            self._refused(writer, error)
        except OSError:  # timeouts too
            pass
        finally:
            if listening is not None:
                listening.cancel()

    async def _listen(
        self, connection: Connection, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        try:
            while data := await reader.read(READ_BYTES):
                connection.receive(data)
        except FeedError as error:
            self._refused(writer, error)
        except OSError:
            pass

    async def _write(self, connection: Connection, writer: asyncio.StreamWriter) -> None:
        while not writer.is_closing():
            await turns().take(self)
            segment = connection.pull()
            if not segment or not self._may_send():
                return
            writer.write(segment)
            async with asyncio.timeout(STALL_SECONDS):
                await writer.drain()

    def _refused(self, writer: asyncio.StreamWriter, error: FeedError) -> None:
        peer = writer.get_extra_info("peername")
        log.info("gap_fill_refused", feed=self._feed.name, peer=peer and peer[0], cause=str(error))
        writer.transport.abort()
