"""Captures by their path. `capture.py` does the reading; they are written as classic pcap."""

import gzip
import struct
from collections.abc import Iterator
from os import PathLike, fspath
from typing import Final, Self

from crossbook.engine.times import SECOND
from crossbook.marketdata.capture import OTHER_LINE_NS, Capture, Packet, parse_packets
from crossbook.marketdata.capture_bytes import GZIP
from crossbook.marketdata.network import ETHERNET, IP_TYPES, LINK_BYTES, UDP, VLAN_TAGS
from crossbook.marketdata.receiver import Update
from crossbook.marketdata.records import FORMATS, MAX_PACKET_BYTES, PCAPNG
from crossbook.marketdata.transport import FEEDS, HEADER

__all__ = [
    "ETHERNET", "FORMATS", "GZIP", "IP_TYPES", "LINK_BYTES", "LOOPBACK", "MAX_PACKET_BYTES",
    "OTHER_LINE_NS", "PCAPNG", "PORTS", "UDP", "VLAN_TAGS", "Packet", "PcapWriter",
    "parse_packets", "read_packets", "read_updates",
]  # fmt: skip

LOOPBACK: Final = bytes([127, 0, 0, 1])
PORTS: Final = {feed: row.port for feed, row in FEEDS.items()}


def read_packets(path: str | PathLike[str]) -> Iterator[Packet]:
    """The feeds' segments as captured. Other traffic is passed over.

    Raises FeedError where the damage begins, after yielding all that comes before it.
    """
    with Capture(path) as capture:
        yield from capture.packets()


def read_updates(path: str | PathLike[str]) -> Iterator[Update]:
    """What a subscriber without gap fill would have made of the capture."""
    with Capture(path) as capture:
        for _, updates in capture.batches():
            yield from updates


class PcapWriter:
    """Frames segments as UDP to the feeds' default addresses. A name ending in .gz is gzipped."""

    def __init__(self, path: str | PathLike[str]) -> None:
        opener = gzip.open if fspath(path).endswith(".gz") else open
        self._file = opener(path, "wb")
        self._file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, ETHERNET))

    def write(self, segment: bytes) -> None:
        """The packet's time is the segment's send time."""
        header = HEADER.unpack_from(segment)
        port, send_time = PORTS[header[1]], header[-1]
        udp = struct.pack(">HHHH", port, port, 8 + len(segment), 0) + segment
        frame = bytes(12) + IP_TYPES[0] + _ip_header(len(udp)) + udp
        seconds, nanoseconds = divmod(send_time, SECOND)
        self._file.write(struct.pack("<IIII", seconds, nanoseconds // 1000, len(frame), len(frame)))
        self._file.write(frame)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _ip_header(payload: int) -> bytes:
    head = struct.pack(">BBHHHBB", 0x45, 0, 20 + payload, 0, 0x4000, 64, UDP)
    addresses = LOOPBACK * 2
    checksum = -sum(struct.unpack(">9H", head + addresses)) % 0xFFFF
    return head + checksum.to_bytes(2, "big") + addresses
