"""The few things that a journal asks of a disk. The simulation puts a faulty one in its place."""

import errno
import fcntl
import os
from contextlib import closing
from pathlib import Path
from typing import Final, Protocol

from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.spares import SpareDescriptors

DEFAULT_DATA = Path("crossbook-data")

_PEEKING: Final = os.O_RDONLY | os.O_NONBLOCK
_sync_data: Final = getattr(os, "fdatasync", os.fsync)


class File(Protocol):
    def size(self) -> int: ...
    def read(self, offset: int, size: int) -> bytes: ...
    def write(self, offset: int, data: bytes) -> None: ...
    def truncate(self, size: int) -> None: ...
    def sync(self) -> None: ...
    def close(self) -> None: ...


class Folder(Protocol):
    path: Path

    def names(self) -> list[str]: ...

    def open(self, name: str) -> File:
        """In a data folder, a missing file is made."""

    def rename(self, name: str, new_name: str) -> None:
        """Durable on return."""

    def holds(self, name: str, file: File) -> bool:
        """Whether a restart would find this open file under this name."""

    def peek(self, name: str, offset: int, size: int) -> bytes:
        """From whatever file has this name now. Nothing if there is none, or it cannot be read."""


class DiskFile:
    def __init__(self, path: Path, flags: int) -> None:
        self._descriptor = os.open(path, flags, 0o640)
        self.status = os.fstat(self._descriptor)  # at its opening

    def size(self) -> int:
        return os.fstat(self._descriptor).st_size

    def read(self, offset: int, size: int) -> bytes:
        data = os.pread(self._descriptor, size, offset)
        while len(data) < size and (
            more := os.pread(self._descriptor, size - len(data), offset + len(data))
        ):
            data += more
        return data

    def write(self, offset: int, data: bytes) -> None:
        done = os.pwrite(self._descriptor, data, offset)
        while done < len(data):
            done += os.pwrite(self._descriptor, memoryview(data)[done:], offset + done)

    def truncate(self, size: int) -> None:
        os.ftruncate(self._descriptor, size)

    def sync(self) -> None:
        _sync_data(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)


class DiskFolder:
    """A folder that is only read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._place = path
        self._prefix = f"{path}/"  # `peek` is called for every record, and a `Path` is slow

    def names(self) -> list[str]:
        return os.listdir(self._place)

    def open(self, name: str) -> File:
        return DiskFile(self._place / name, os.O_RDONLY)

    def rename(self, name: str, new_name: str) -> None:
        raise PermissionError(f"{self.path} is open for reading only")

    def holds(self, name: str, file: File) -> bool:
        return isinstance(file, DiskFile) and _is_at(self._prefix + name, file.status)

    def peek(self, name: str, offset: int, size: int) -> bytes:
        try:
            descriptor = os.open(self._prefix + name, _PEEKING)
            try:
                return os.pread(descriptor, size, offset)
            finally:
                os.close(descriptor)
        except OSError:
            return b""


class DataFolder(DiskFolder):
    """One process's data folder. The lock is on the folder itself, and ends with the process.

    If the folder is moved or removed, the next file that is opened makes it again.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            self._place = path.absolute()  # the working directory may be moved too
            self._prefix = f"{self._place}/"
            self._descriptor = _made(self._place)
        except OSError as error:
            raise BadInput(f"{path}: cannot be the data folder: {error.strerror}") from None
        try:
            _lock(self._descriptor)
        except BlockingIOError:
            raise BadInput(
                f"{path}: the data folder is in use by another process; "
                "stop that one, or choose another folder with --data"
            ) from None
        except OSError as error:
            raise BadInput(f"{path}: cannot lock the data folder: {error.strerror}") from None
        self._spares = SpareDescriptors()

    def names(self) -> list[str]:
        with self._spares.freed():
            return super().names()

    def open(self, name: str) -> File:
        with self._spares.freed():
            if not _is_at(str(self._place), os.fstat(self._descriptor)):
                self._make_again()
            return DiskFile(self._place / name, os.O_RDWR | os.O_CREAT)

    def _make_again(self) -> None:
        descriptor = _made(self._place)
        try:
            _lock(descriptor)
        except BlockingIOError:
            raise OSError(errno.EBUSY, "another process now has the data folder") from None
        os.close(self._descriptor)
        self._descriptor = descriptor
        with closing(DiskFile(self._place.parent, os.O_RDONLY)) as parent:
            parent.sync()

    def rename(self, name: str, new_name: str) -> None:
        os.renames(self._place / name, self._place / new_name)
        os.fsync(self._descriptor)

    def close(self) -> None:
        self._spares.close()
        os.close(self._descriptor)


def _made(folder: Path) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    return os.open(folder, os.O_RDONLY | os.O_DIRECTORY)


def _lock(descriptor: int) -> None:
    """Closes the descriptor if it fails."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise


def _is_at(path: str, status: os.stat_result) -> bool:
    try:
        return os.path.samestat(os.stat(path), status)
    except OSError:
        return False
