"""One feed's day as a numbered stream: messages are packed into segments, and those into chunks."""

from typing import Final, final

from librt.strings import (
    BytesWriter,
    read_i64_le,
    read_u16_le,
    write_i64_le,
    write_u16_le,
    write_u32_le,
)
from mypy_extensions import i64, u16, u32

from crossbook.marketdata.transport import (
    HEADER_BYTES,
    MAX_PAYLOAD_BYTES,
    PAYLOAD_LENGTH_AT,
    VERSION,
    Feed,
    split_segments,
)

# What the journal stores: the stream, the first message's number, how many, and whole segments.
Chunk = tuple[int, int, int, bytes]

CHUNK_BYTES: Final = 64 * 1024
STREAM_OFFSET_AT: Final = 16


@final
class Stream:
    def __init__(self, feed: Feed, channel: int, session: int) -> None:
        self.protocol = int(feed)
        self.channel = channel
        self.session = session
        # The next sequence number and stream offset: of what is sealed, and of what has left.
        self.sealed = 1
        self.sealed_offset = 0
        self.released = 1
        self.released_offset = 0
        self._payload = BytesWriter()
        self._count = 0
        self._full: list[tuple[int, bytes]] = []
        self._scratch = BytesWriter()

    def begin(self, size: i64) -> BytesWriter:
        """Make room for one message. The caller then writes exactly `size` bytes."""
        payload = self._payload
        if len(payload) + 2 + size > MAX_PAYLOAD_BYTES:
            self._cut()
        self._count += 1
        write_u16_le(payload, u16(size))
        return payload

    def seal(self, send_time: int, chunks: list[Chunk]) -> None:
        """Put headers on everything written since the last seal, and add it to `chunks`."""
        if self._count == 0:
            return
        self._cut()
        out = self._scratch
        first = self.sealed
        for count, payload in self._full:
            if len(out) + HEADER_BYTES + len(payload) > CHUNK_BYTES:
                chunks.append((self.protocol, first, self.sealed - first, take(out)))
                first = self.sealed
            self._header(len(payload), count, self.sealed_offset, self.sealed, send_time)
            out.write(payload)
            self.sealed += count
            self.sealed_offset += len(payload)
        chunks.append((self.protocol, first, self.sealed - first, take(out)))
        self._full.clear()

    def release(self, first: int, count: int, data: bytes) -> list[bytes]:
        """Move the public position past a durable chunk. Gives the chunk's segments."""
        alone = HEADER_BYTES + int(read_u16_le(data, PAYLOAD_LENGTH_AT)) == len(data)
        segments = [data] if alone else split_segments(data)[0]
        last = segments[-1]
        self.released = first + count
        self.released_offset = int(read_i64_le(last, STREAM_OFFSET_AT)) + len(last) - HEADER_BYTES
        return segments

    def restore(self, first: int, count: int, data: bytes) -> None:
        self.release(first, count, data)
        self.sealed = self.released
        self.sealed_offset = self.released_offset

    def heartbeat(self, send_time: int) -> bytes:
        self._header(0, 0, self.released_offset, self.released, send_time)
        return take(self._scratch)

    def _cut(self) -> None:
        self._full.append((self._count, take(self._payload)))
        self._count = 0

    def _header(self, length: int, count: int, offset: int, first: int, send_time: int) -> None:
        out = self._scratch
        write_u16_le(out, VERSION)  # and the reserved byte
        write_u16_le(out, u16(self.protocol))
        write_u32_le(out, u32(self.channel))
        write_u32_le(out, u32(self.session))
        write_u16_le(out, u16(length))
        write_u16_le(out, u16(count))
        write_i64_le(out, offset)
        write_i64_le(out, first)
        write_i64_le(out, send_time)


def take(writer: BytesWriter) -> bytes:
    data = writer.getvalue()
    writer.truncate(0)
    return data
