"""A capture's bytes in big blocks, inflated if they are gzipped. Nothing here seeks."""

import zlib
from gzip import BadGzipFile, GzipFile
from io import BufferedIOBase, BufferedReader, RawIOBase, UnsupportedOperation
from typing import Any, Final

from crossbook.marketdata.transport import FeedError

GZIP: Final = b"\x1f\x8b"
BLOCK_BYTES: Final = 1 << 17
# By where its mark is, and the mark: what a file is, and the command that unpacks it to a pipe.
ARCHIVES: Final = {
    (0, b"\x28\xb5\x2f\xfd"): ("compressed with zstd", "zstd -dc FILE"),
    (1, b"\x2a\x4d\x18"): ("compressed with zstd", "zstd -dc FILE"),  # as pzstd starts a file
    (0, b"\xfd7zXZ\x00"): ("compressed with xz", "xz -dc FILE"),
    (0, b"BZh"): ("compressed with bzip2", "bzip2 -dc FILE"),
    (0, b"\x04\x22\x4d\x18"): ("compressed with lz4", "lz4 -dc FILE"),
    (0, GZIP): ("gzipped twice", "gzip -dc FILE"),
    (0, b"PK\x03\x04"): ("a zip archive", "unzip -p FILE"),
    (0, b"7z\xbc\xaf\x27\x1c"): ("a 7z archive", "7z x -so FILE"),
    (0, b"Rar!"): ("a rar archive", "unrar p -inul FILE"),
    (257, b"ustar"): ("a tar archive", "tar -xOf FILE"),
}
ARCHIVE_MARK_BYTES: Final = 262


class CountedFile(RawIOBase):
    """Counts what is read, and can show the first bytes of a pipe without using them up."""

    def __init__(self, file: BufferedIOBase) -> None:
        self.position = 0
        self._file = file
        self._ahead = b""

    def starts_with(self, mark: bytes) -> bool:
        self._ahead = self._file.read(len(mark))
        return self._ahead == mark

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._ahead or self._available(len(buffer))
        self._ahead = b""
        buffer[: len(data)] = data
        self.position += len(data)
        return len(data)

    def _available(self, size: int) -> bytes:
        try:
            return self._file.read1(size)
        except (AttributeError, UnsupportedOperation):  # a caller's own file may have only `read`
            return self._file.read(size)


class Blocks:
    def __init__(self, file: BufferedIOBase) -> None:
        self.file = CountedFile(file)
        self._content: BufferedIOBase | None = None

    def read(self, least: int) -> bytes:
        """At least so many bytes, unless the file ends. It waits for no more than those."""
        parts: list[bytes] = []
        try:
            content = self._content = self._content or self._open()
            while least > 0 and (part := content.read1(BLOCK_BYTES)):
                parts.append(part)
                least -= len(part)
        except (EOFError, BadGzipFile, zlib.error) as error:
            raise FeedError(f"the gzip data is damaged or cut short ({error})") from None
        return b"".join(parts)

    def _open(self) -> BufferedIOBase:
        gzipped = self.file.starts_with(GZIP)
        content = BufferedReader(self.file)
        return GzipFile(fileobj=content) if gzipped else content


def refusal(start: bytes) -> FeedError:
    """Why a file that starts so is no capture, and what to do about it."""
    if not start:
        return FeedError("the file is empty")
    for (at, mark), (kind, command) in ARCHIVES.items():
        if start.startswith(mark, at):
            return FeedError(
                f"this is {kind}; pipe it in with `{command} |` and give - as its name"
            )
    return FeedError("this is not a pcap file, nor pcapng")
