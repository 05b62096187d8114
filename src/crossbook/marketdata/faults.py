"""Faults on demand for the live feeds. Gap fill reads the journal, and so is never touched."""

from collections.abc import Callable

import structlog

from crossbook.marketdata.fault_kinds import PacketFault
from crossbook.marketdata.publisher import Datagram
from crossbook.marketdata.transport import FEEDS, Feed, decode_segment

log = structlog.get_logger()


class FeedFaults:
    """They strike only packets with messages, or an idle feed's heartbeats would use them up."""

    def __init__(self, send: Callable[[list[Datagram]], None]) -> None:
        """`send` puts datagrams on the wire as they are."""
        self.is_active = False  # while it is not, packets need not pass through `apply`
        self._send = send
        self._counts: dict[tuple[Feed, PacketFault], int] = {}  # oldest first
        self._held: dict[Feed, list[Datagram]] = {}

    def arm(self, feed: Feed, fault: PacketFault, count: int) -> None:
        """It takes the place of one of the same kind."""
        self.release()  # so that no more than one count of packets is ever held
        self._counts.pop((feed, fault), None)
        self._counts[feed, fault] = count
        self.is_active = True

    def armed(self) -> list[tuple[Feed, PacketFault, int]]:
        return [(feed, fault, count) for (feed, fault), count in self._counts.items()]

    def clear(self) -> None:
        self._counts.clear()
        self.release()

    def release(self) -> None:
        """Send the packets that are waiting to be overtaken."""
        held, self._held = self._held, {}
        self.is_active = bool(self._counts)
        for datagrams in held.values():
            self._send(datagrams)

    def apply(self, datagrams: list[Datagram]) -> list[Datagram]:
        """What is sent in their place. Held packets follow the next one that passes."""
        sent: list[Datagram] = []
        for datagram in datagrams:
            feed = Feed(datagram[0])
            fault = self._strike(feed, datagram[1])
            if fault is PacketFault.REORDER_PACKETS:
                self._held.setdefault(feed, []).append(datagram)
            elif fault is not PacketFault.DROP_PACKETS:
                sent += [datagram] * (2 if fault is PacketFault.REPEAT_PACKETS else 1)
                sent += self._held.pop(feed, [])
        self.is_active = bool(self._counts or self._held)
        return sent

    def _strike(self, feed: Feed, packet: bytes) -> PacketFault | None:
        """One fault to a packet, in the order in which they were armed."""
        fault = next((fault for owner, fault in self._counts if owner is feed), None)
        if fault is None or not (segment := decode_segment(packet)).messages:
            return None
        log.warning("fault_struck", fault=fault.value, feed=FEEDS[feed].key, number=segment.first)
        self._counts[feed, fault] -= 1
        if not self._counts[feed, fault]:
            del self._counts[feed, fault]
        return fault
