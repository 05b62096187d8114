"""A checkpoint's file: a label that ties it to a release and to a place in a journal, and a body.

Only the code that wrote a body reads it, so its layout is free to change.
"""

import struct
import sys
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Final, NamedTuple

from zlib_ng.zlib_ng import crc32

import crossbook
from crossbook.venue.journal import frames
from crossbook.venue.journal.disk import File
from crossbook.venue.journal.scan import Scanner

MARK: Final = b"CBCHECK1"
_LABEL: Final = struct.Struct(f"<8s32s32s{frames.FRAME_SIZE}s{frames.FRAME_SIZE}sqIqI")
_CHECKSUM: Final = struct.Struct("<I")
_BODY_AT: Final = _LABEL.size + _CHECKSUM.size
_BLOCK: Final = 1 << 20
# Large, since the thread that reads the journal must wait for Python's lock twice a block
_JOURNAL_BLOCK: Final = 16 << 20
# The journal's own sync may have to wait for whatever this file has not yet synced.
_SYNC_BYTES: Final = 4 << 20


class Unusable(Exception):
    """Why a checkpoint is passed over."""


class Label(NamedTuple):
    mark: bytes
    release: bytes
    code: bytes
    first_frame: bytes  # of the journal's first record
    last_frame: bytes  # of the last record that the checkpoint covers
    end: int  # the offset after that record
    journal_checksum: int  # of all the bytes up to there
    body_size: int
    body_checksum: int

    @property
    def last_record_at(self) -> int:
        return self.end - frames.record_size(self.last_frame)


def _release() -> bytes:
    return crossbook.__version__.encode().ljust(32, b"\0")


@cache
def _code() -> bytes:
    """Any change to the source, the build or Python may change what a body means."""
    digest = sha256(f"{sys.implementation.cache_tag} {crossbook.BUILD == 'compiled'}".encode())
    for path in sorted(Path(crossbook.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


class BodyWriter:
    """A stream into an empty file. The label is written last, so half a file has none."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._size = self._synced = self._checksum = 0

    def write(self, data: bytes) -> None:
        for start in range(0, len(data), _BLOCK):
            block = data[start : start + _BLOCK]
            self._file.write(_BODY_AT + self._size, block)
            self._size += len(block)
            self._checksum = crc32(block, self._checksum)
            if self._size - self._synced >= _SYNC_BYTES:
                self._file.sync()
                self._synced = self._size

    def finish(self, first_frame: bytes, last_frame: bytes, end: int, checksum: int) -> Label:
        label = Label(
            MARK, _release(), _code(), first_frame, last_frame, end, checksum, self._size,
            self._checksum,
        )  # fmt: skip
        packed = _LABEL.pack(*label)
        self._file.write(0, packed + _CHECKSUM.pack(crc32(packed)))
        self._file.sync()
        return label


class BodyReader:
    """A stream of a body that `checked_label` has passed."""

    def __init__(self, file: File) -> None:
        self._file = file
        self._offset = _BODY_AT

    def read(self, size: int) -> bytes:
        data = self._file.read(self._offset, size)
        self._offset += len(data)
        return data

    def readline(self) -> bytes:
        raise Unusable("it is damaged")  # `pickle` wants this method, but only for old protocols


def checked_label(file: File, journal: Callable[[int, int], bytes], journal_size: int) -> Label:
    """Raises Unusable unless the file is whole, and is this code's checkpoint of that journal.

    It looks only at the ends of what is covered. `check_covered` reads the rest.
    """
    head = file.read(0, _BODY_AT)
    if head[_LABEL.size :] != _CHECKSUM.pack(crc32(head[: _LABEL.size])):
        raise Unusable("it is damaged, or is not a checkpoint")
    label = Label(*_LABEL.unpack_from(head))
    if (label.mark, label.release) != (MARK, _release()):
        release = label.release.rstrip(b"\0").decode(errors="replace")
        raise Unusable(f"it is from another release, {release}")
    if label.code != _code():
        raise Unusable("it is from another build of this release")
    if journal(0, frames.FRAME_SIZE) != label.first_frame:
        raise Unusable("it is of another journal")
    last = Scanner(journal, journal_size).record_at(label.last_record_at)
    if last is None or not last.startswith(label.last_frame):
        raise Unusable(f"the journal does not have its last record, at {label.last_record_at}")
    if file.size() != _BODY_AT + label.body_size or _body_checksum(file) != label.body_checksum:
        raise Unusable("it is damaged")
    return label


def journal_checksum(journal: Callable[[int, int], bytes], end: int, earlier: Label | None) -> int:
    """Of the bytes up to `end`. What an `earlier` label covers is taken from that."""
    start, checksum = (earlier.end, earlier.journal_checksum) if earlier else (0, 0)
    for offset in range(start, end, _JOURNAL_BLOCK):
        checksum = crc32(journal(offset, min(_JOURNAL_BLOCK, end - offset)), checksum)
    return checksum


def check_covered(label: Label, journal: Callable[[int, int], bytes]) -> None:
    """Resends are read from those records, so a checkpoint must not hide damage to them."""
    if journal_checksum(journal, label.end, None) != label.journal_checksum:
        raise Unusable("the records that it covers are not what they were")


def _body_checksum(file: File) -> int:
    checksum = 0
    for offset in range(_BODY_AT, file.size(), _BLOCK):
        checksum = crc32(file.read(offset, _BLOCK), checksum)
    return checksum
