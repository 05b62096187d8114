"""Today's file, or its folder, is meddled with while the venue serves."""

import os
import resource
import shutil
import tempfile
from contextlib import ExitStack, closing, suppress

import pytest
from structlog.testing import capture_logs

from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.disk import DataFolder
from crossbook.venue.journal.store import ORIGIN, FileStore, RecordsLost
from tests.venue.rig import Rig, events_in

NAME = "2026-01-05.journal"


def replace_with_a_copy(data):
    shutil.copy(data / NAME, data / "copy")
    (data / "copy").replace(data / NAME)


MISHAPS = {
    "deleted": lambda data: (data / NAME).unlink(),
    "renamed": lambda data: (data / NAME).rename(data / "elsewhere"),
    "replaced": replace_with_a_copy,
    "folder removed": shutil.rmtree,
    "folder moved": lambda data: data.rename(data.with_name("moved")),
}


def trading(tmp_path, prewrite_mib=0):
    rig = Rig(tmp_path / "data", journal={"prewrite_mib": prewrite_mib}).start()
    member = rig.log_on()
    rig.order(member, "before")
    return rig, member


@pytest.mark.parametrize("mishap", MISHAPS)
def test_the_journal_is_put_back_before_the_next_acknowledgement(tmp_path, mishap):
    rig, member = trading(tmp_path, prewrite_mib=1)
    MISHAPS[mishap](rig.data)
    with capture_logs() as entries:
        rig.order(member, "after")
        assert len(member.reports) == len(events_in(rig.data, "accepted")) == 2
        rig.order(member, "later")
    assert [entry["log_level"] for entry in entries] == ["error"]
    with pytest.raises(BadInput, match="in use by another process"):
        DataFolder(rig.data)
    rig.kill()
    rig.start().stop()
    assert len(events_in(rig.data, "accepted")) == 3
    if mishap == "replaced":
        assert len(events_in(rig.data / f"{NAME}.1", "accepted")) == 1


def test_a_quiet_venue_puts_it_back_too(tmp_path):
    rig, _ = trading(tmp_path)
    (rig.data / NAME).unlink()
    for _ in range(2):
        rig.core.tick()
    rig.kill()
    assert len(events_in(rig.data, "accepted")) == 1


@pytest.mark.parametrize("prewrite_mib", [0, 1])
@pytest.mark.parametrize("share", [0, 0.5, 0.99])
def test_a_journal_cut_short_stops_trading_and_the_next_start(tmp_path, prewrite_mib, share):
    rig, member = trading(tmp_path, prewrite_mib)
    journal = rig.core.sequencer.journal
    os.truncate(rig.data / NAME, int(journal.end * share) - 100 * (share > 0.5))
    rig.order(member, "after")
    assert isinstance(rig.core.failure, RecordsLost) and len(member.reports) == 1
    journal.close()
    rig.folder.close()
    with pytest.raises(BadInput, match="damaged"):
        rig.start()


def test_a_folder_that_another_process_has_taken_is_left_to_it(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    rig, member = trading(tmp_path)
    shutil.rmtree(rig.data)
    with closing(DataFolder(rig.data)) as theirs:
        rig.order(member, "after")
        assert theirs.names() == []
    rig.kill()
    (saved,) = tmp_path.glob(f"crossbook-*/{NAME}")
    assert f"another process now has the data folder; it is saved as {saved}" in str(
        rig.core.failure
    )
    assert len(member.reports) == 1 <= len(events_in(saved, "accepted"))


def test_a_clusters_copy_comes_back_with_the_name_of_its_stream(tmp_path):
    data = tmp_path / "data"
    with closing(DataFolder(data)) as folder:
        (data / ORIGIN).write_text("stream")
        with closing(FileStore(folder, sync=False, prewrite_bytes=0).create("2026-01-05")) as copy:
            copy.append(b"one", lambda: None)
            shutil.rmtree(data)
            copy.append(b"two", lambda: None)
    assert {each.name: each.read_text() for each in data.iterdir()} == {
        NAME: "onetwo",
        ORIGIN: "stream",
    }


def test_the_next_day_opens_when_no_descriptor_is_free(tmp_path):
    rig = Rig(tmp_path).start(clock="2026-01-05T23:00:00", speed=0)
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    with ExitStack() as taken:
        taken.callback(resource.setrlimit, resource.RLIMIT_NOFILE, limits)
        highest = max(map(int, os.listdir("/dev/fd")))
        resource.setrlimit(resource.RLIMIT_NOFILE, (highest + 1, limits[1]))
        with suppress(OSError):
            for _ in range(highest + 1):
                taken.callback(os.close, os.open(os.devnull, os.O_RDONLY))
        rig.jump("2026-01-06T01:00:00")
    assert (rig.core.failure, rig.journals()) == (None, ["2026-01-05", "2026-01-06"])
    rig.kill()
