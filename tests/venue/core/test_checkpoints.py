"""A start from a checkpoint, against one that replays the whole journal."""

import pickle
import shutil
from unittest.mock import patch

import pytest
from structlog.testing import capture_logs

from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.checkpoint_file import BodyWriter, checked_label
from crossbook.venue.journal.disk import DataFolder
from crossbook.venue.journal.reading import opened
from crossbook.venue.server.checkpointing.worker import IDLE_POLLS, work
from tests.tools.command_line import run
from tests.venue.rig import Rig

JOURNAL, CHECKPOINT = "2026-01-05.journal", "2026-01-05.checkpoint"
PAUSED = {"clock": "2026-01-05T10:00:00", "speed": 0.0}
SESSIONS = [{"comp_id": "MEMBER1", "cancel_on_disconnect": "none"}]


def begin(data, sessions=SESSIONS, **journal):
    return Rig(data, fix={"sessions": sessions}, journal={"prewrite_mib": 0, **journal})


def cancel(rig, member, cl_ord_id, original, side="1"):
    member.send("F", {11: cl_ord_id, 41: original, 55: "ZIEXT", 54: side, 60: member.stamp()})
    rig.run()


def take_checkpoint(data):
    result = run("journal", "checkpoint", data)
    assert result.status == 0, result.err
    return result


def morning(data, checkpoint=True):
    """Over a page of rows of each kind, a checkpoint, one more order, and a crash."""
    rig = begin(data).start(**PAUSED)
    member = rig.log_on()
    for number in range(300):
        rig.order(member, f"buy{number}")
        rig.order(member, f"sell{number}", side="2")
    rig.order(member, "gone", price="9.00")
    cancel(rig, member, "cancel", "gone")
    rig.order(member, "refused", price="0")
    rig.order(member, "resting", price="9.50")
    if checkpoint:
        take_checkpoint(data)
    rig.order(member, "later", price="9.40")
    rig.kill()
    return rig, member


def restart(rig, **options):
    with capture_logs() as log:
        rig.start(**options)
    warnings = [entry["cause"] for entry in log if entry["event"].startswith("no checkpoint")]
    resumed = next((entry for entry in log if entry["event"].startswith("resumed")), None)
    return resumed, warnings


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    data = tmp_path_factory.mktemp("morning")
    morning(data)
    return data


@pytest.fixture
def data(stored, tmp_path):
    return shutil.copytree(stored, tmp_path / "data")


@pytest.mark.parametrize("checkpoint", [True, False])
def test_duplicates_late_cancels_and_busts_work_after_either_start(tmp_path, checkpoint):
    rig, member = morning(tmp_path, checkpoint)
    resumed, warnings = restart(rig)
    assert (resumed["replayed"], warnings) == (1 if checkpoint else resumed["commands"], [])
    rig.log_on(member)
    before = len(member.reports)
    for used in ("buy0", "cancel", "refused", "later"):
        rig.order(member, used)
    cancel(rig, member, "too late", "buy0")
    cancel(rig, member, "again", "cancel")
    cancel(rig, member, "in time", "resting")
    rig.do("break_trade", trade_id=2)
    *duplicates, filled, gone, canceled, first, second = member.reports[before:]
    assert [(each[39], each[103]) for each in duplicates] == [("8", "6")] * 4
    assert [(each[35], each[37], each[39], each[102]) for each in (filled, gone)] == [
        ("9", "CB1", "2", "0"),
        ("9", "CB601", "4", "0"),
    ]
    assert (canceled[39], canceled[41], canceled[44]) == ("4", "resting", "9.50")
    assert {(each[11], each[19], each[32], each[31]) for each in (first, second)} in (
        {("buy1", "F3", "100", "10.00"), ("sell1", "F4", "100", "10.00")},
        {("buy1", "F4", "100", "10.00"), ("sell1", "F3", "100", "10.00")},
    )


def test_both_starts_have_the_same_books_and_resend_the_same_bytes(tmp_path):
    def afterwards(data, checkpoint):
        rig, member = morning(data, checkpoint)
        restart(rig)
        rig.log_on(member)
        member.send("2", {7: 1, 16: 0})
        with patch.object(member, "receive", wraps=member.receive) as receive:
            rig.run()
        resent = b"".join(call.args[0] for call in receive.call_args_list)
        assert resent.count(b"\x0135=8\x01") == len(member.reports) == 1_205
        sequencer = rig.core.sequencer
        state = sequencer.exchange.state("ZIEXT"), sequencer.gateway.sessions()
        return resent, state, (data / JOURNAL).read_bytes()

    assert afterwards(tmp_path / "quick", True) == afterwards(tmp_path / "plain", False)


def flip(path, offset):
    content = bytearray(path.read_bytes())
    content[offset] ^= 1
    path.write_bytes(content)


def cut(path, size):
    path.write_bytes(path.read_bytes()[:size])


def from_another_release(data):
    (data / CHECKPOINT).unlink()
    with patch("crossbook.__version__", "9.1.0"):
        take_checkpoint(data)


def from_another_build(data):
    with patch("crossbook.venue.journal.checkpoint_file._code", lambda: bytes(32)):
        take_checkpoint(data)


def from_another_journal(data):
    other = begin(data.parent / "other").start(clock="2026-01-05T11:00:00", speed=0.0)
    take_checkpoint(other.data)
    other.kill()
    shutil.copy(other.data / CHECKPOINT, data)


def a_folder_in_its_place(data):
    (data / CHECKPOINT).unlink()
    (data / CHECKPOINT).mkdir()


class Program:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return open, (self.path, "w")


def naming_a_program(data):
    folder = DataFolder(data)
    file = folder.open(CHECKPOINT)
    with opened(data / JOURNAL) as journal:
        label = checked_label(file, journal.read, journal.file.size())
    file.truncate(0)
    body = BodyWriter(file)
    body.write(pickle.dumps(Program(data / "it ran")))
    body.finish(label.first_frame, label.last_frame, label.end, label.journal_checksum)
    file.close()
    folder.close()


SPOILED = {
    "empty": (lambda data: cut(data / CHECKPOINT, 0), "damaged"),
    "cut short": (lambda data: cut(data / CHECKPOINT, -1), "damaged"),
    "a bit of the label": (lambda data: flip(data / CHECKPOINT, 140), "damaged"),
    "a bit of the body": (lambda data: flip(data / CHECKPOINT, -50), "damaged"),
    "another release": (from_another_release, "from another release, 9.1.0"),
    "another build": (from_another_build, "from another build"),
    "another journal": (from_another_journal, "journal"),
    "a folder": (a_folder_in_its_place, "cannot be read: Is a directory"),
    "a program": (naming_a_program, "has no place in a checkpoint"),
}


@pytest.mark.parametrize("how", SPOILED)
def test_an_unfit_checkpoint_is_passed_over_with_a_warning(data, how):
    spoil, cause = SPOILED[how]
    spoil(data)
    rig = begin(data)
    resumed, (warning,) = restart(rig)
    assert cause in warning and resumed["replayed"] == resumed["commands"]
    assert rig.core.sequencer.exchange.open_order_count == 2
    assert not (data / "it ran").exists()


def test_a_journal_cut_before_the_checkpoint_is_believed(data):
    cut(data / JOURNAL, 100_000)
    resumed, (warning,) = restart(begin(data))
    assert "does not have its last record" in warning and resumed["commands"] < 300


def test_a_missing_checkpoint_is_told_of_if_the_journal_is_long_enough_for_one(data):
    (data / CHECKPOINT).unlink()
    rig = begin(data, checkpoint_mib=1)
    assert restart(rig)[1] == []
    while rig.core.sequencer.end < 1_100_000:
        rig.core.sequencer.remark("padding", "x" * 100_000)
        rig.run()
    rig.kill()
    assert restart(rig)[1] == ["there is none"]


def test_with_checkpoints_off_none_is_read(data):
    resumed, warnings = restart(begin(data, checkpoint_mib=0))
    assert (resumed["replayed"], warnings) == (resumed["commands"], [])


def test_a_checkpoint_does_not_depend_on_the_sessions_in_the_settings(data):
    rig = begin(data, [{"comp_id": "OTHER"}])
    assert restart(rig)[0]["replayed"] == 1
    assert [each.comp_id for each in rig.core.sequencer.gateway.sessions()] == ["OTHER"]
    rig.kill()
    take_checkpoint(data)
    rig = begin(data)
    restart(rig)
    assert [
        (each.comp_id, each.next_inbound) for each in rig.core.sequencer.gateway.sessions()
    ] == [("MEMBER1", 607)]


def test_a_new_rehearsal_sets_the_checkpoint_aside_with_its_journal(data):
    restart(begin(data), new_rehearsal=True, **PAUSED)
    assert sorted(each.name for each in (data / "earlier-1").iterdir()) == [CHECKPOINT, JOURNAL]
    assert not (data / CHECKPOINT).exists()


def test_a_checkpoint_hides_no_damage_to_the_records_that_it_covers(data):
    flip(data / JOURNAL, 300_000)
    with pytest.raises(BadInput, match="is damaged, and later ones follow it"):
        restart(begin(data))
    for command in ("verify", "checkpoint"):
        result = run("journal", command, data)
        assert result.status == 2 and "is damaged, and later ones follow it" in result.err


def test_nor_does_one_that_the_worker_builds_on_it(data):
    rig = begin(data).start()
    rig.core.sequencer.remark("padding", "x" * 200_000)
    rig.stop()
    flip(data / JOURNAL, 300_000)
    assert "commands" in worked(data, 1)[-1]
    with pytest.raises(BadInput, match="is damaged, and later ones follow it"):
        restart(begin(data))


def test_the_command_names_a_folder_that_it_cannot_write_to(data):
    a_folder_in_its_place(data)
    result = run("journal", "checkpoint", data)
    assert result.status == 2 and f"{CHECKPOINT}: cannot write" in result.err
    assert sorted(each.name for each in data.iterdir()) == [CHECKPOINT, JOURNAL]


# The worker


def worked(data, least_bytes, pause=lambda seconds: None):
    news, path = [], data / JOURNAL
    work(path, path.stat().st_size, least_bytes, news.append, pause)
    return news


def test_the_worker_follows_a_growing_journal_and_then_ends(tmp_path):
    rig = begin(tmp_path).start(**PAUSED)
    member, pauses = rig.log_on(), []
    for name in ("2026-01-02.checkpoint", f"{CHECKPOINT}.123.tmp", "mine.checkpoint"):
        (tmp_path / name).touch()

    def pause(seconds):
        pauses.append(seconds)
        if len(pauses) <= 3:
            for number in range(10):
                rig.order(member, f"{len(pauses)}-{number}")

    news = worked(tmp_path, 2_000, pause=pause)
    commands = [each["commands"] for each in news[1:]]
    assert [count - commands[0] for count in commands] == [0, 10, 20, 30]
    assert news[-1]["covered"] == rig.core.sequencer.end
    assert len(pauses) == 3 + IDLE_POLLS
    assert {each.name for each in tmp_path.iterdir()} == {CHECKPOINT, JOURNAL, "mine.checkpoint"}


def test_the_worker_writes_nothing_of_a_damaged_journal(data):
    (data / CHECKPOINT).unlink()
    flip(data / JOURNAL, 300_000)
    with pytest.raises(BadInput, match="is damaged"):
        worked(data, 2_000)
    assert [each.name for each in data.iterdir()] == [JOURNAL]
