"""Captures in the classic pcap format, plain or gzipped."""

import gzip
import struct
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import count
from os import PathLike, fspath
from typing import Final, NamedTuple, Self

from crossbook.engine.times import MILLISECOND, SECOND
from crossbook.marketdata.receiver import Receiver, Update
from crossbook.marketdata.transport import (
    FEEDS,
    HEADER,
    PROTOCOLS,
    VERSION,
    FeedError,
    Segment,
    decode_segment,
)

# By a file's first four bytes: its byte order, and the nanoseconds in a unit of its times.
FORMATS: Final = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
PCAPNG: Final = b"\x0a\x0d\x0d\x0a"
GZIP: Final = b"\x1f\x8b"
MAX_PACKET_BYTES: Final = 262_144

ETHERNET: Final = 1
# What precedes the IP header: BSD loopback, Ethernet, raw IP, and Linux's two "any" devices.
LINK_BYTES: Final = {0: 4, ETHERNET: 14, 101: 0, 228: 0, 113: 16, 276: 20}
VLAN_TAGS: Final = (b"\x81\x00", b"\x88\xa8")
IP_TYPES: Final = (b"\x08\x00", b"\x86\xdd")
UDP: Final = 17

LOOPBACK: Final = bytes([127, 0, 0, 1])
PORTS: Final = {feed: row.port for feed, row in FEEDS.items()}
OTHER_LINE_NS: Final = 50 * MILLISECOND


class Packet(NamedTuple):
    time: int  # of its capture, in Unix nanoseconds
    segment: Segment


def read_packets(path: str | PathLike[str]) -> Iterator[Packet]:
    """The TOPS and DEEP segments as captured. Other traffic is passed over.

    Raises FeedError where the damage begins, after yielding all that comes before it.
    """
    with open(path, "rb") as file:
        yield from parse_packets(gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP else file)


def read_updates(path: str | PathLike[str]) -> Iterator[Update]:
    """What a subscriber without gap fill would have made of the capture."""
    receivers: dict[tuple[int, int], Receiver] = {}
    whole_at: dict[tuple[int, int], int] = {}
    damage: FeedError | None = None
    try:
        for time, segment in read_packets(path):
            key = (segment.protocol, segment.channel)
            receiver = receivers.get(key)
            if receiver is not None and time > whole_at[key] + OTHER_LINE_NS:
                yield from receiver.skip()
            if receiver is None or _restarted(receiver, segment):
                receiver = receivers[key] = Receiver(from_start=False)
            if not receiver.behind:
                whole_at[key] = time
            yield from receiver.receive(segment, time / SECOND)
    except FeedError as error:
        damage = error
    for receiver in receivers.values():
        yield from receiver.skip()
    if damage is not None:
        raise damage


def _restarted(receiver: Receiver, segment: Segment) -> bool:
    """IEX's test systems count from 1 again within a session. A mere duplicate is not so late."""
    return (
        segment.session == receiver.origin.session
        and segment.first + len(segment.messages) < receiver.next
        and segment.send_time > receiver.send_time + SECOND
    )


def parse_packets(file: BufferedIOBase) -> Iterator[Packet]:
    order, unit, link = _file_header(_read(file, 24))
    record = struct.Struct(order + "IIII")
    for number in count(1):
        try:
            head = _read(file, record.size)
            if not head:
                return
            if len(head) < record.size:
                raise FeedError("the file ends in the middle of it")
            seconds, fraction, size, original = record.unpack(head)
            if size > MAX_PACKET_BYTES:
                raise FeedError(f"its length of {size} bytes shows that the file is damaged")
            frame = _read(file, size)
            if len(frame) < size:
                raise FeedError("the file ends in the middle of it")
            payload = _udp_payload(frame, link)
            if payload[:1] != bytes([VERSION]) or _little(payload[2:4]) not in PROTOCOLS:
                continue
            if size < original and len(payload) < HEADER.size + _little(payload[12:14]):
                raise FeedError(f"only {size} of its {original} bytes were captured; use -s 0")
            segment = decode_segment(payload)
        except FeedError as error:
            raise FeedError(f"packet {number}: {error}") from None
        yield Packet(seconds * SECOND + fraction * unit, segment)


def _little(data: bytes) -> int:
    return int.from_bytes(data, "little")


def _read(file: BufferedIOBase, size: int) -> bytes:
    try:
        return file.read(size)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise FeedError(f"the gzip data is damaged or cut short ({error})") from None


def _file_header(header: bytes) -> tuple[str, int, int]:
    if header[:4] == PCAPNG:
        raise FeedError("this is pcapng; convert it with `editcap -F pcap IN OUT`")
    if not header:
        raise FeedError("the file is empty")
    if len(header) < 24 or header[:4] not in FORMATS:
        raise FeedError("this is not a pcap file")
    order, unit = FORMATS[header[:4]]
    link = struct.unpack_from(order + "I", header, 20)[0] & 0xFFFF
    if link not in LINK_BYTES:
        raise FeedError(f"link type {link} is not supported; capture Ethernet or raw IP")
    return order, unit, link


def _udp_payload(frame: bytes, link: int) -> bytes:
    """Nothing, unless the frame is one whole UDP datagram."""
    at = LINK_BYTES[link]
    if link == ETHERNET:
        while frame[at - 2 : at] in VLAN_TAGS:
            at += 4
        if frame[at - 2 : at] not in IP_TYPES:
            return b""
    if len(frame) < at + 20:
        return b""
    version = frame[at] >> 4
    fragment = (frame[at + 6] & 0x3F) or frame[at + 7]
    if version == 4 and frame[at + 9] == UDP and not fragment:
        at += (frame[at] & 0x0F) * 4
    elif version == 6 and frame[at + 6] == UDP:
        at += 40
    else:
        return b""
    return frame[at + 8 : at + int.from_bytes(frame[at + 4 : at + 6], "big")]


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
