"""Captures by their path. `capture.py` does the reading; they are written as classic pcap."""

import gzip
import struct
from collections.abc import Collection, Iterator
from os import PathLike, fspath
from typing import Final, Self

from crossbook.engine.times import SECOND
from crossbook.marketdata.capture import OTHER_LINE_NS, Capture, Packet, parse_packets
from crossbook.marketdata.capture_bytes import GZIP
from crossbook.marketdata.network import ETHERNET, IP_TYPES, LINK_BYTES, UDP, VLAN_TAGS
from crossbook.marketdata.protocols import Protocol
from crossbook.marketdata.receiver import Update
from crossbook.marketdata.records import FORMATS, MAX_PACKET_BYTES, PCAPNG
from crossbook.marketdata.tables import Tables
from crossbook.marketdata.transport import FEEDS, HEADER

__all__ = [
    "ETHERNET", "FORMATS", "GZIP", "IP_TYPES", "LINK_BYTES", "LOOPBACK", "MAX_PACKET_BYTES",
    "OTHER_LINE_NS", "PCAPNG", "PORTS", "UDP", "VLAN_TAGS", "Packet", "PcapWriter",
    "parse_packets", "read_columns", "read_packets", "read_updates",
]  # fmt: skip

LOOPBACK: Final = bytes([127, 0, 0, 1])
PORTS: Final[dict[int, int]] = {
    **{feed: row.port for feed, row in FEEDS.items()},
    Protocol.TOPS_1_5: 10376,
    Protocol.DEEP_PLUS: 10378,
}


def read_packets(path: str | PathLike[str]) -> Iterator[Packet]:
    """The feeds' segments as captured. Other traffic is passed over.

    Raises FeedError where the damage begins, after yielding all that comes before it.
    """
    with Capture(path) as capture:
        yield from capture.packets()


def read_updates(path: str | PathLike[str], symbols: Collection[str] = ()) -> Iterator[Update]:
    """What a subscriber without gap fill would have made of the capture."""
    with Capture(path) as capture:
        yield from capture.updates(symbols)


def read_columns(path: str | PathLike[str], symbols: Collection[str] = ()) -> Tables:
    """The parts of `Capture.columns` joined, so all of them are in memory at once."""
    with Capture(path) as capture:
        parts = capture.columns(symbols)
        whole = next(parts)
        for part in parts:
            for kind, table in part.items():
                for name, column in table.items():
                    whole[kind][name] += column
    return whole


class PcapWriter:
    """Frames segments as UDP to the feeds' default addresses. A name ending in .gz is gzipped."""

    _RECORD: Final = struct.Struct("<IIII")
    _BLOCK_BYTES: Final = 64 * 1024  # gzip is slow when it is given one packet at a time
    _GZIP_LEVEL: Final = 3

    def __init__(self, path: str | PathLike[str]) -> None:
        self._file = open(path, "wb")  # noqa: SIM115
        self._gzip = None
        if fspath(path).endswith(".gz"):
            # With no name or time in its header, the same packets give the same file.
            self._gzip = gzip.GzipFile("", "wb", self._GZIP_LEVEL, self._file, mtime=0)
        self._block = bytearray(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, ETHERNET))
        self._framing: dict[tuple[int, int], bytes] = {}  # by protocol and size of segment

    def write(self, segment: bytes) -> None:
        """The packet's time is the segment's send time."""
        header = HEADER.unpack_from(segment)
        key = (header[1], len(segment))
        framing = self._framing.get(key)
        if framing is None:
            framing = self._framing[key] = self._headers(PORTS[header[1]], len(segment))
        send_time, size = header[-1], len(framing) + len(segment)
        record = self._RECORD.pack(send_time // SECOND, send_time % SECOND // 1000, size, size)
        self._block += record + framing + segment
        if len(self._block) >= self._BLOCK_BYTES:
            self._write_block()

    @staticmethod
    def _headers(port: int, size: int) -> bytes:
        """Those of Ethernet, IP and UDP."""
        udp = struct.pack(">HHHH", port, port, 8 + size, 0)
        return bytes(12) + IP_TYPES[0] + _ip_header(8 + size) + udp

    def _write_block(self) -> None:
        block, self._block = self._block, bytearray()
        (self._gzip or self._file).write(block)

    def close(self) -> None:
        if not self._file.closed:
            with self._file, self._gzip or self._file:
                self._write_block()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _ip_header(payload: int) -> bytes:
    head = struct.pack(">BBHHHBB", 0x45, 0, 20 + payload, 0, 0x4000, 64, UDP)
    addresses = LOOPBACK * 2
    checksum = -sum(struct.unpack(">9H", head + addresses)) % 0xFFFF
    return head + checksum.to_bytes(2, "big") + addresses
