"""A record's outer layout: a checksummed frame, its contents, then chunks of output."""

from typing import Final

from librt.strings import BytesWriter, read_i64_le, read_u32_le, write_i64_le, write_u32_le
from zlib_ng.zlib_ng import crc32

VERSION: Final = 1
MARK: Final = b"CBJ"
FRAME_SIZE: Final = 32

# Where a frame's fields are
VERSION_AT: Final = 3
CONTENTS_SIZE_AT: Final = 4
NUMBER_AT: Final = 8
RECORD_SIZE_AT: Final = 16
BODY_CRC_AT: Final = 24
FRAME_CRC_AT: Final = 28


def frame(number: int, parts: list[bytes]) -> bytes:
    """A whole record. The first part is its contents, and the others make up its chunks."""
    size = FRAME_SIZE
    checksum = 0
    for part in parts:
        size += len(part)
        checksum = crc32(part, checksum)
    head = BytesWriter()
    head.write(MARK)
    head.append(VERSION)
    write_u32_le(head, len(parts[0]))
    write_i64_le(head, number)
    write_i64_le(head, size)
    write_u32_le(head, checksum)
    write_u32_le(head, crc32(head.getvalue()))
    return b"".join([head.getvalue(), *parts])


def has_frame(data: bytes) -> bool:
    """Whether `data` starts with an intact frame, whose fields can then be trusted."""
    return (
        len(data) >= FRAME_SIZE
        and data.startswith(MARK)
        and crc32(data[:FRAME_CRC_AT]) == int(read_u32_le(data, FRAME_CRC_AT))
        and FRAME_SIZE + contents_size(data) <= record_size(data)
    )


def is_whole(record: bytes) -> bool:
    """Whether a record with an intact frame also has the body that it was written with."""
    if len(record) != record_size(record):
        return False
    return crc32(memoryview(record)[FRAME_SIZE:]) == int(read_u32_le(record, BODY_CRC_AT))


def version(record: bytes) -> int:
    return record[VERSION_AT]


def record_number(record: bytes) -> int:
    return read_i64_le(record, NUMBER_AT)


def record_size(record: bytes) -> int:
    return read_i64_le(record, RECORD_SIZE_AT)


def contents_size(record: bytes) -> int:
    return int(read_u32_le(record, CONTENTS_SIZE_AT))
