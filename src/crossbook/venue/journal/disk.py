"""The few things that a journal asks of a disk. The simulation puts a faulty one in its place."""

import fcntl
import os
from pathlib import Path
from typing import Protocol

from crossbook.inputs.errors import BadInput

DEFAULT_DATA = Path("crossbook-data")

_sync_data = getattr(os, "fdatasync", os.fsync)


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


class DiskFile:
    def __init__(self, path: Path, flags: int) -> None:
        self._descriptor = os.open(path, flags, 0o640)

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

    def names(self) -> list[str]:
        return os.listdir(self.path)

    def open(self, name: str) -> File:
        return DiskFile(self.path / name, os.O_RDONLY)

    def rename(self, name: str, new_name: str) -> None:
        raise PermissionError(f"{self.path} is open for reading only")


class DataFolder(DiskFolder):
    """One process's data folder. The lock is on the folder itself, and ends with the process."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except OSError as error:
            raise BadInput(f"{path}: cannot be the data folder: {error.strerror}") from None
        try:
            fcntl.flock(self._descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            self.close()
            if isinstance(error, BlockingIOError):
                raise BadInput(
                    f"{path}: the data folder is in use by another process; "
                    "stop that one, or choose another folder with --data"
                ) from None
            raise BadInput(f"{path}: cannot lock the data folder: {error.strerror}") from None

    def open(self, name: str) -> File:
        return DiskFile(self.path / name, os.O_RDWR | os.O_CREAT)

    def rename(self, name: str, new_name: str) -> None:
        os.renames(self.path / name, self.path / new_name)
        os.fsync(self._descriptor)

    def close(self) -> None:
        os.close(self._descriptor)
