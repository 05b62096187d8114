"""A TCP port that anyone may visit, with bounds on its connections and on what they hold."""

import asyncio
import socket
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Final

import structlog

from crossbook.marketdata.turns import turns
from crossbook.marketdata.visit import Standing, Visit

BACKLOG: Final = 4096  # a caller who finds it full is not heard for a second or more
SWEEP_SECONDS: Final = 0.25
MAX_UNSENT_BYTES: Final = 32 << 20  # for all but the kept connections together

log = structlog.get_logger()


class Door:
    """`name` is the port's setting. It accepts one connection in a turn."""

    def __init__(
        self,
        name: str,
        make_protocol: Callable[[], asyncio.Protocol],
        max_connections: int,
        idle_seconds: float,
    ) -> None:
        self.visits: set[Visit] = set()
        self._name = name
        self._make_protocol = make_protocol
        self._max_connections = max_connections
        self._idle_seconds = idle_seconds
        self._loop = asyncio.get_running_loop()
        self._turns = turns()
        self._accepts: dict[socket.socket, Callable[[], None]] = {}
        self._timer: asyncio.TimerHandle | None = None

    def open(self, listener: socket.socket) -> None:
        """Takes over a bound socket."""
        listener.setblocking(False)
        listener.listen(BACKLOG)
        self._accepts[listener] = partial(self._accept, listener)
        self._await_caller(listener)
        if self._timer is None:
            self._keep_sweeping()

    def stop_accepting(self) -> None:
        while self._accepts:
            listener, accept = self._accepts.popitem()
            self._turns.forget(accept)
            self._loop.remove_reader(listener.fileno())
            listener.close()

    def close(self) -> None:
        self.stop_accepting()
        if self._timer is not None:
            self._timer.cancel()
        for visit in list(self.visits):
            visit.abort()

    def _await_caller(self, listener: socket.socket) -> None:
        if listener in self._accepts:
            self._loop.add_reader(listener.fileno(), self._called, listener)

    def _called(self, listener: socket.socket) -> None:
        self._loop.remove_reader(listener.fileno())
        self._turns.call(self, self._accepts[listener])

    def _accept(self, listener: socket.socket) -> None:
        try:
            connection, _ = listener.accept()
        except (BlockingIOError, ConnectionError):
            self._await_caller(listener)
            return
        except OSError as error:  # out of descriptors or memory: callers wait in the backlog
            log.warning("cannot accept a connection", port=self._name, cause=error.strerror)
            self._loop.call_later(SWEEP_SECONDS, self._await_caller, listener)
            return
        self._await_caller(listener)
        try:
            visit = Visit(connection, self._make_protocol(), self.visits.discard)
        except OSError:
            connection.close()
            return
        if len(self.visits) >= self._max_connections:
            log.warning("a port is full", port=self._name, connections=len(self.visits))
            if (dispensable := self._most_dispensable()) is None:
                connection.close()
                return
            dispensable.abort()
        self.visits.add(visit)
        visit.begin()

    def _most_dispensable(self) -> Visit | None:
        """The one that has been idle for longest. Passing visitors keep a quarter of the places,
        so that a newcomer has time to say what it wants."""
        choice = [visit for visit in self.visits if visit.standing is Standing.PASSING]
        if len(choice) <= self._max_connections // 4:
            choice = [visit for visit in self.visits if visit.standing is not Standing.KEPT]
            choice = [visit for visit in choice if visit.standing is Standing.WATCHING] or choice
        choice = choice or [visit for visit in self.visits if not visit.busy]
        return min(choice, key=attrgetter("active_at"), default=None)

    def _keep_sweeping(self) -> None:
        self._timer = self._loop.call_later(SWEEP_SECONDS, self._keep_sweeping)
        self.sweep(self._loop.time())

    def sweep(self, now: float) -> None:
        """Drop those that have been idle or stalled for too long, or leave too much unread."""
        stalled = [visit for visit in self.visits if visit.get_write_buffer_size()]
        room = MAX_UNSENT_BYTES
        for visit in sorted(stalled, key=attrgetter("active_at"), reverse=True):
            if visit.standing is not Standing.KEPT:
                room -= visit.get_write_buffer_size()
                if room < 0:
                    self._turns.call(self, visit.abort)
        since = now - self._idle_seconds
        for visit in self.visits:
            if visit.active_at <= since and (not visit.busy or visit.get_write_buffer_size()):
                self._turns.call(self, visit.abort)


def listen_at(family: int, place: tuple[object, ...]) -> socket.socket:
    """Raises OSError."""
    bound = socket.socket(family)
    try:
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:
            bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        bound.bind(place)
        bound.listen(BACKLOG)
    except OSError:
        bound.close()
        raise
    return bound
