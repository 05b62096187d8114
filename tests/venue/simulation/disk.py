"""A disk in memory that fills up, and loses unsynced sectors when the power goes."""

import errno
from pathlib import Path

SECTOR = 512


class Crash(BaseException):
    """The process dies here. It is no Exception, so that the venue cannot catch it."""


class FakeFolder:
    def __init__(self, rng):
        self.path = Path("simulated")
        self.rng = rng
        self.files = {}
        self.crash_chance = 0  # of each write and sync
        self.full = False

    def names(self):
        return list(self.files)

    def open(self, name):
        return self.files.setdefault(name, FakeFile(self))

    def rename(self, name, new_name):
        self.maybe_crash()
        self.files[new_name] = self.files.pop(name)

    def holds(self, name, file):
        return self.files.get(name) is file

    def peek(self, name, offset, size):
        return self.files[name].read(offset, size) if name in self.files else b""

    def maybe_crash(self):
        if self.crash_chance and self.rng.random() < self.crash_chance:
            raise Crash

    def cut_power(self):
        for file in self.files.values():
            file.cut_power()


class FakeFile:
    def __init__(self, folder):
        self.folder = folder
        self.cached = bytearray()
        self.durable = bytearray()
        self.dirty = set()

    def size(self):
        return len(self.cached)

    def read(self, offset, size):
        return bytes(self.cached[offset : offset + size])

    def write(self, offset, data):
        try:
            self.folder.maybe_crash()
            if self.folder.full:
                raise OSError(errno.ENOSPC, "No space left on device")
        except (Crash, OSError):
            self._store(offset, data[: self.folder.rng.randrange(len(data))])
            raise
        self._store(offset, data)

    def _store(self, offset, data):
        _put(self.cached, offset, data)
        self.dirty.update(range(offset // SECTOR, (offset + len(data)) // SECTOR + 1))

    def truncate(self, size):
        del self.cached[size:]

    def sync(self):
        self.folder.maybe_crash()
        self._flush(self.dirty)
        del self.durable[len(self.cached) :]
        self.folder.maybe_crash()

    def cut_power(self):
        rng = self.folder.rng
        chance = rng.choice([0, 0.5, 0.9, 1])
        self._flush([sector for sector in sorted(self.dirty) if rng.random() < chance])
        self.cached = bytearray(self.durable)

    def _flush(self, sectors):
        for start in (sector * SECTOR for sector in sectors):
            _put(self.durable, start, self.cached[start : start + SECTOR])
        self.dirty = set()

    def close(self):
        pass


def _put(content, offset, data):
    if data:
        content.extend(bytes(max(0, offset - len(content))))
        content[offset : offset + len(data)] = data


class LateJournal:
    """Answers an append some time later, as a replicated journal does."""

    def __init__(self, journal):
        self.journal = journal
        self.read, self.idle, self.close = journal.read, journal.idle, journal.close
        self.waiting = None

    def append(self, record, done):
        assert self.waiting is None, "two records are in flight"
        self.waiting = record, done

    def complete(self):
        if self.waiting:
            (record, done), self.waiting = self.waiting, None
            self.journal.append(record, done)
