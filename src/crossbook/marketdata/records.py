"""The two file formats of a capture, pcap and pcapng, cut into frames."""

from abc import ABC, abstractmethod
from struct import Struct, unpack_from
from struct import error as StructError
from typing import Final, NamedTuple

from crossbook.engine.times import SECOND
from crossbook.marketdata.capture_bytes import ARCHIVE_MARK_BYTES, Blocks, refusal
from crossbook.marketdata.network import LINK_BYTES
from crossbook.marketdata.runs import Shape
from crossbook.marketdata.transport import FeedError

# By a file's first four bytes: its byte order, and the nanoseconds in a unit of its times.
FORMATS: Final = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
FILE_HEADER_BYTES: Final = 24
RECORD_HEADER_BYTES: Final = 16
MAX_PACKET_BYTES: Final = 262_144

PCAPNG: Final = b"\x0a\x0d\x0d\x0a"
BYTE_ORDERS: Final = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
SECTION: Final = 0x0A0D0D0A
INTERFACE: Final = 1
OBSOLETE_PACKET: Final = 2
SIMPLE_PACKET: Final = 3
ENHANCED_PACKET: Final = 6
END_OF_OPTIONS: Final = 0
TIME_RESOLUTION: Final = 9
TIME_OFFSET: Final = 14
EMPTY_BLOCK_BYTES: Final = 12  # its type, and its length at both ends
PACKET_DATA_AT: Final = 28
MAX_BLOCK_BYTES: Final = 16 << 20
MAX_INTERFACES: Final = 1 << 16


class Frame(NamedTuple):
    time: int | None  # Unix nanoseconds; a simple packet block has none
    link: int
    data: bytes
    original: int  # its length on the wire


NO_FRAME: Final = Frame(None, -1, b"", 0)


class Records(ABC):
    """A window on the file: `block[at:]` is what has been read and not yet taken."""

    def __init__(self, blocks: Blocks, block: bytes, at: int) -> None:
        self.block = block
        self.at = at
        self.packets = 0  # taken so far
        self._blocks = blocks
        self._needed = 1  # the bytes from `at` that `take` last found it must have

    @abstractmethod
    def take(self) -> Frame | None:
        """The next record, which is NO_FRAME if it holds no packet. None calls for `refill`."""

    @abstractmethod
    def shape(self, record: int, payload_at: int, length: int) -> Shape | None:
        """That of the record just taken, from `record`, for finding more like it.

        Its segment is `payload_at` bytes into the frame, and has `length` bytes of messages.
        """

    @abstractmethod
    def time_at(self, record: int) -> int:
        """When a record that has such a shape was captured."""

    def refill(self) -> bool:
        """False at the end of the file."""
        rest = self.block[self.at :]
        self.block, self.at = rest + self._blocks.read(self._needed - len(rest)), 0
        if 0 < len(self.block) < self._needed:
            raise FeedError("the file ends in the middle of it")
        return bool(self.block)

    def check_readable(self) -> None:  # noqa: B027
        """At the end of the file, raise FeedError if nothing in it could have been read."""

    def _lacks(self, size: int) -> bool:
        self._needed = size
        return self.at + size > len(self.block)


class Pcap(Records):
    def __init__(self, blocks: Blocks, start: bytes) -> None:
        super().__init__(blocks, start, FILE_HEADER_BYTES)
        self._order, self._unit = FORMATS[start[:4]]
        self._header = Struct(self._order + "IIII")
        self._link: int = unpack_from(self._order + "I", start, 20)[0] & 0xFFFF
        if self._link not in LINK_BYTES:
            raise _unsupported(self._link)

    def take(self) -> Frame | None:
        if self._lacks(RECORD_HEADER_BYTES):
            return None
        seconds, fraction, size, original = self._header.unpack_from(self.block, self.at)
        if size > MAX_PACKET_BYTES:
            raise _damaged(size)
        if self._lacks(RECORD_HEADER_BYTES + size):
            return None
        start = self.at + RECORD_HEADER_BYTES
        self.at = start + size
        time = seconds * SECOND + fraction * self._unit
        return Frame(time, self._link, self.block[start : self.at], original)

    def shape(self, record: int, payload_at: int, length: int) -> Shape | None:
        if self._order != "<":
            return None
        overhead = self.at - record - RECORD_HEADER_BYTES - length
        segment_at = RECORD_HEADER_BYTES + payload_at
        return Shape(
            8,
            segment_at,
            overhead,
            alignment=1,
            uncounted=RECORD_HEADER_BYTES,
            block_type=0,
            interface=0,
        )

    def time_at(self, record: int) -> int:
        seconds, fraction, _, _ = self._header.unpack_from(self.block, record)
        return int(seconds * SECOND + fraction * self._unit)


class Interface(NamedTuple):
    link: int
    snap_length: int
    ticks_per_second: int
    offset_seconds: int

    def time(self, high: int, low: int) -> int:
        return (high << 32 | low) * SECOND // self.ticks_per_second + self.offset_seconds * SECOND


class Pcapng(Records):
    def __init__(self, blocks: Blocks, start: bytes) -> None:
        super().__init__(blocks, start, 0)
        self._order = "<"
        self._interfaces: list[Interface] = []
        self._link: int | None = None  # a supported one, if any interface has had one
        while self.take() is None:  # the section header, so that a bad one is refused at once
            self.refill()

    def take(self) -> Frame | None:
        if self._lacks(EMPTY_BLOCK_BYTES):
            return None
        if self.block.startswith(PCAPNG, self.at):
            order = BYTE_ORDERS.get(self.block[self.at + 8 : self.at + 12])
            if order is None:
                raise FeedError("a pcapng section header is damaged")
            self._order = order
        kind, size = unpack_from(self._order + "II", self.block, self.at)
        if not EMPTY_BLOCK_BYTES <= size <= MAX_BLOCK_BYTES or size % 4:
            raise _damaged(size)
        if self._lacks(size):
            return None
        start, self.at = self.at, self.at + size
        if self.block[start + 4 : start + 8] != self.block[self.at - 4 : self.at]:
            raise FeedError("its two lengths differ, which shows that the file is damaged")
        try:
            return self._read(kind, self.block[start + 8 : self.at - 4])
        except StructError:
            raise _damaged(size) from None

    def shape(self, record: int, payload_at: int, length: int) -> Shape | None:
        kind, size, number, _, _, captured = unpack_from("<6I", self.block, record)
        if self._order != "<" or kind != ENHANCED_PACKET:
            return None
        overhead = size - -captured % 4 - length
        segment_at = PACKET_DATA_AT + payload_at
        return Shape(
            4, segment_at, overhead, alignment=4, uncounted=0, block_type=kind, interface=number
        )

    def time_at(self, record: int) -> int:
        number, high, low = unpack_from("<III", self.block, record + 8)
        return self._interface(number).time(high, low)

    def check_readable(self) -> None:
        if self._link is not None and self._link not in LINK_BYTES:
            raise _unsupported(self._link)

    def _read(self, kind: int, body: bytes) -> Frame:
        if kind in (ENHANCED_PACKET, OBSOLETE_PACKET):
            fields = "5I" if kind == ENHANCED_PACKET else "H2x4I"
            number, high, low, size, original = unpack_from(self._order + fields, body)
            interface = self._interface(number)
            return Frame(interface.time(high, low), interface.link, _cut(body, 20, size), original)
        if kind == SIMPLE_PACKET:
            (original,) = unpack_from(self._order + "I", body)
            interface = self._interface(0)
            size = min(original, interface.snap_length or original)
            return Frame(None, interface.link, _cut(body, 4, size), original)
        if kind == INTERFACE:
            self._add_interface(body)
        elif kind == SECTION:
            major, minor, _ = unpack_from(self._order + "4xHHq", body)
            if major != 1:
                raise FeedError(f"pcapng version {major}.{minor} is not supported")
            self._interfaces = []
        return NO_FRAME

    def _interface(self, number: int) -> Interface:
        if number >= len(self._interfaces):
            raise FeedError(f"it is from interface {number}, which the file does not describe")
        return self._interfaces[number]

    def _add_interface(self, body: bytes) -> None:
        if len(self._interfaces) == MAX_INTERFACES:
            raise FeedError(f"a section describes more than {MAX_INTERFACES:,} interfaces")
        link, snap_length = unpack_from(self._order + "H2xI", body)
        ticks, offset, at = 1_000_000, 0, 8
        while at < len(body):
            code, size = unpack_from(self._order + "HH", body, at)
            if code == END_OF_OPTIONS:
                break
            value = _cut(body, at + 4, size)
            if code == TIME_RESOLUTION:
                (power,) = unpack_from("B", value)
                ticks = (2 if power & 0x80 else 10) ** (power & 0x7F)
            elif code == TIME_OFFSET:
                (offset,) = unpack_from(self._order + "q", value)
            at += 4 + size + -size % 4
        self._interfaces.append(Interface(link, snap_length, ticks, offset))
        if self._link not in LINK_BYTES:
            self._link = link


def open_records(blocks: Blocks) -> Records:
    """Tells the format by the content. Raises FeedError for a file that is no capture."""
    start = blocks.read(FILE_HEADER_BYTES)
    if len(start) >= FILE_HEADER_BYTES:
        if start[:4] in FORMATS:
            return Pcap(blocks, start)
        if start[:4] == PCAPNG:
            return Pcapng(blocks, start)
    raise refusal(start + blocks.read(ARCHIVE_MARK_BYTES - len(start)))


def _cut(body: bytes, at: int, size: int) -> bytes:
    if at + size > len(body):
        raise _damaged(size)
    return body[at : at + size]


def _damaged(size: int) -> FeedError:
    return FeedError(f"its length of {size} bytes shows that the file is damaged")


def _unsupported(link: int) -> FeedError:
    return FeedError(f"link type {link} is not supported; capture Ethernet or raw IP")
