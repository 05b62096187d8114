"""Finds old output in the journal, so that no report or feed message has to stay in memory.

Each chunk points back to the one before it in its stream. Memory holds the place of every
64th chunk, and a look-up walks back from the next of those.
"""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from typing import Any, Final, final

from librt.strings import BytesWriter, read_i64_le, read_u32_le, write_i64_le, write_u32_le
from zlib_ng.zlib_ng import crc32

from crossbook.venue.journal.errors import Damage

Chunk = tuple[int, int, int, bytes]  # stream, first number, count, data

CHUNKS_PER_LANDMARK: Final = 64
HEAD_SIZE: Final = 32

# Where the fields of a chunk's head are
STREAM_AT: Final = 0
COUNT_AT: Final = 4
FIRST_AT: Final = 8
PREVIOUS_AT: Final = 16
DATA_SIZE_AT: Final = 24
DATA_CRC_AT: Final = 28


@final
class StreamIndex:
    def __init__(self, first: int) -> None:
        self.first = first
        self.end = first  # the number that the next chunk must start with
        self.chunks = 0
        self.latest = 0  # the offset of the newest chunk
        self.landmark_ends: array[int] = array("q")
        self.landmark_offsets: array[int] = array("q")
        # The chunks of the last walk, oldest first: a resend reads them one after another.
        self.walked_firsts: list[int] = []
        self.walked_offsets: list[int] = []
        self.walked_end = 0

    def add(self, count: int, offset: int) -> None:
        self.end += count
        self.latest = offset
        self.chunks += 1
        if self.chunks % CHUNKS_PER_LANDMARK == 0:
            self.landmark_ends.append(self.end)
            self.landmark_offsets.append(offset)


@final
class History:
    """`fetch(offset, size)` gives the journal's bytes, those of a record in flight included."""

    def __init__(self, fetch: Callable[[int, int], bytes]) -> None:
        self.fetch = fetch
        self.streams: dict[int, StreamIndex] = {}

    def lay_out(self, chunks: list[Chunk], offset: int, parts: list[bytes]) -> int:
        """Add new chunks to a record's `parts`, starting at `offset`. Returns where they end."""
        for stream, first, count, data in chunks:
            index = self.index_of(stream, first)
            assert first == index.end, "a stream's numbers have a gap"
            head = BytesWriter()
            write_u32_le(head, stream)
            write_u32_le(head, count)
            write_i64_le(head, first)
            write_i64_le(head, index.latest)
            write_u32_le(head, len(data))
            write_u32_le(head, crc32(data))
            parts.append(head.getvalue())
            parts.append(data)
            index.add(count, offset)
            offset += HEAD_SIZE + len(data)
        return offset

    def restore(self, record: bytes, position: int, record_offset: int) -> None:
        """Index the chunks of an old record, which run from `position` to its end."""
        while position < len(record):
            offset = record_offset + position
            if position + HEAD_SIZE > len(record):
                raise Damage(offset, "a chunk is cut short")
            first: int = read_i64_le(record, position + FIRST_AT)
            count = int(read_u32_le(record, position + COUNT_AT))
            index = self.index_of(int(read_u32_le(record, position + STREAM_AT)), first)
            previous: int = read_i64_le(record, position + PREVIOUS_AT)
            if first != index.end or previous != index.latest or (first + count) >> 62:
                raise Damage(offset, "a chunk does not follow the one before it")
            position += HEAD_SIZE + int(read_u32_le(record, position + DATA_SIZE_AT))
            if position > len(record):
                raise Damage(offset, "a chunk is cut short")
            index.add(count, offset)

    def save(self) -> list[Any]:
        """For a checkpoint."""
        return [
            (stream, i.first, i.end, i.chunks, i.latest, i.landmark_ends, i.landmark_offsets)
            for stream, i in self.streams.items()
        ]

    def load(self, saved: list[Any]) -> None:
        for stream, first, end, chunks, latest, landmark_ends, landmark_offsets in saved:
            index = self.index_of(stream, first)
            index.end, index.chunks, index.latest = end, chunks, latest
            index.landmark_ends, index.landmark_offsets = landmark_ends, landmark_offsets

    def index_of(self, stream: int, first: int) -> StreamIndex:
        index = self.streams.get(stream)
        if index is None:
            index = self.streams[stream] = StreamIndex(first)
        return index

    def read(self, stream: int, number: int) -> tuple[int, int, bytes]:
        """The chunk that holds `number`: its first number, its count and its data."""
        index = self.streams.get(stream)
        if index is None or not index.first <= number < index.end:
            raise LookupError(f"stream {stream} has no number {number}")
        if not index.walked_firsts or not index.walked_firsts[0] <= number < index.walked_end:
            self.walk_back(index, stream, number)
        offset = index.walked_offsets[bisect_right(index.walked_firsts, number) - 1]
        head = self.head_at(offset, stream)
        data = self.fetch(offset + HEAD_SIZE, int(read_u32_le(head, DATA_SIZE_AT)))
        if crc32(data) != int(read_u32_le(head, DATA_CRC_AT)):
            raise Damage(offset, "a chunk fails its checksum")
        return read_i64_le(head, FIRST_AT), int(read_u32_le(head, COUNT_AT)), data

    def walk_back(self, index: StreamIndex, stream: int, number: int) -> None:
        landmark = bisect_left(index.landmark_ends, number + 1)
        if landmark < len(index.landmark_ends):
            offset, end = index.landmark_offsets[landmark], index.landmark_ends[landmark]
        else:
            offset, end = index.latest, index.end
        firsts: list[int] = []
        offsets: list[int] = []
        first = end
        while first > number:
            head = self.head_at(offset, stream)
            first -= int(read_u32_le(head, COUNT_AT))
            if first != read_i64_le(head, FIRST_AT) or len(firsts) == CHUNKS_PER_LANDMARK:
                raise Damage(offset, "a chunk does not follow the one before it")
            firsts.append(first)
            offsets.append(offset)
            offset = read_i64_le(head, PREVIOUS_AT)
        firsts.reverse()
        offsets.reverse()
        index.walked_firsts, index.walked_offsets, index.walked_end = firsts, offsets, end

    def head_at(self, offset: int, stream: int) -> bytes:
        head = self.fetch(offset, HEAD_SIZE) if offset > 0 else b""
        if len(head) < HEAD_SIZE or int(read_u32_le(head, STREAM_AT)) != stream:
            raise Damage(offset, f"no chunk of stream {stream} starts here")
        return head
