"""A large record is synced beside the venue, and counts as done no sooner for that."""

import errno
import threading
from contextlib import closing

import pytest

from crossbook.venue.journal.disk import DataFolder
from crossbook.venue.journal.errors import WriteFailed
from crossbook.venue.journal.store import FileStore
from crossbook.venue.journal.sync_thread import LEAST_BYTES, SyncThread

LARGE = b"x" * LEAST_BYTES


@pytest.fixture
def thread():
    with closing(SyncThread()) as thread:
        thread.open()
        yield thread


@pytest.fixture
def journal(tmp_path, thread):
    with closing(DataFolder(tmp_path)) as folder:
        journal = FileStore(folder, True, 0, thread).create("2026-01-05")
        journal.append(LARGE, lambda: None)  # the first gives the file its name, so it waits
        assert not thread.is_busy
        yield journal
        journal.file.close()


def test_a_large_record_is_done_after_its_sync_and_in_the_venues_thread(journal, thread):
    story, may_end = [], threading.Event()

    def slow_sync():
        assert may_end.wait(60)
        story.append("synced")

    journal.file.sync = slow_sync
    journal.append(LARGE, lambda: story.append(threading.current_thread()))
    assert thread.is_busy and story == []
    may_end.set()
    thread.finish()
    assert story == ["synced", threading.current_thread()]
    assert not thread.is_busy and journal.end == 2 * LEAST_BYTES


def test_a_smaller_record_is_synced_at_once(journal):
    story = []
    journal.file.sync = lambda: story.append("synced")
    journal.append(LARGE[1:], lambda: story.append("done"))
    assert story == ["synced", "done"]


def test_a_record_whose_sync_fails_is_never_done(journal, thread):
    def fail():
        raise OSError(errno.EIO, "Input/output error")

    journal.file.sync, done = fail, []
    journal.append(LARGE, lambda: done.append(True))
    with pytest.raises(WriteFailed, match=r"2026-01-05\.journal: cannot write: Input/output error"):
        thread.finish()
    assert done == [] and journal.end == LEAST_BYTES
