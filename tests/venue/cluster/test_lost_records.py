"""The stream comes back with less than the data folder's copy has, or is purged."""

import shutil
import signal

import pytest

from tests.tools.command_line import run
from tests.venue.cluster.support import (
    NatsServers,
    Pair,
    eventually,
    last_words,
    order,
    refusal,
    stream_of,
)
from tests.venue.rig import events_in
from tests.venue.support import Server

PAUSED = "--clock", "2026-01-05T15:45:00", "--speed", "0"
MONDAY, TUESDAY = "2026-01-05.journal", "2026-01-06.journal"


@pytest.fixture
def servers(tmp_path):
    with NatsServers(tmp_path / "nats", 1, "max_payload: 4096") as servers:
        yield servers


def venue(folder, settings, *more):
    return Server(folder, *PAUSED, *more, settings=settings)


def trade(server, *ids):
    for id in ids:
        assert server.post("/api/commands", order(id))[0] == 200


def resting(server):
    return [each["id"] for each in server.get("/api/symbols/ZIEXT/orders")[1]["orders"]]


def next_day(server):
    assert server.post("/api/clock", {"to": "2026-01-06T10:00:00"})[0] == 200


def back_up(servers, name):
    servers.processes[0].terminate()
    servers.processes.pop(0).wait()
    shutil.copytree(servers.folder / "n0", servers.folder / name)
    servers.start(0)


def restore(servers, name):
    servers.kill(0)
    shutil.rmtree(servers.folder / "n0")
    shutil.copytree(servers.folder / name, servers.folder / "n0")
    servers.start(0)


def purge(servers, stream, **limit):
    assert servers.ask(lambda client: client.jetstream().purge_stream(stream, **limit))


def journals(server):
    return {path.name: path.read_bytes() for path in server.data.glob("*.journal")}


@pytest.fixture
def loser(servers, tmp_path):
    """A stopped venue that acknowledged "kept" and "lost", and a stream that has only "kept"."""
    with venue(tmp_path / "loser", servers.journal(lease_seconds=0.5)) as server:
        trade(server, "kept")
        server.stop()
        back_up(servers, "old")
        trade(server.start(), "lost")
        server.stop()
        back_up(servers, "whole")
        restore(servers, "old")
        yield server


def test_a_shorter_stream_is_refused_until_the_operator_chooses(servers, loser, tmp_path):
    before = journals(loser)
    for _ in range(2):
        words = refusal(loser)
        assert f"{MONDAY}: stream {stream_of(loser)} is shorter than this copy" in words
        assert "Restore the stream, or serve the folder without journal.nats" in words
        assert '"serving"' not in loser.log() and journals(loser) == before
    assert run("journal", "verify", loser.data).status == 0

    with venue(tmp_path / "local", "") as local:
        local.stop()
        shutil.rmtree(local.data)
        shutil.copytree(loser.data, local.data)
        assert resting(local.start()) == ["kept", "lost"]

    (loser.data / MONDAY).rename(tmp_path / MONDAY)
    assert resting(loser.start()) == ["kept"]
    loser.stop()

    (tmp_path / MONDAY).replace(loser.data / MONDAY)
    restore(servers, "whole")
    assert resting(loser.start()) == ["kept", "lost"]


def test_a_stream_that_went_on_with_other_orders_is_refused(loser, tmp_path):
    before = journals(loser)
    with venue(tmp_path / "other", loser.config.read_text()) as other:
        trade(other, "else")
        assert "differs from this copy at record" in refusal(loser)
        next_day(other)
        assert "differs from this copy at record" in refusal(loser)
    assert journals(loser) == before


def test_a_running_pair_stops_when_the_stream_loses_its_tail(servers, tmp_path):
    with Pair(tmp_path, *PAUSED, settings=servers.journal(lease_seconds=30)) as pair:
        pair.primary.stop()
        pair.standby.await_serving()
        back_up(servers, "old")
        pair.primary.launch()
        eventually(lambda: pair.standby.post("/api/commands", order("lost"))[0] == 200)
        eventually(lambda: b"lost" in journals(pair.primary)[MONDAY])
        before = [journals(each) for each in pair]
        restore(servers, "old")
        assert all("is shorter than this copy" in last_words(each) for each in pair)
        assert [journals(each) for each in pair] == before


def test_a_stream_that_lost_a_day_or_everything_is_refused(servers, tmp_path):
    settings = servers.journal(lease_seconds=0.5)
    with venue(tmp_path, settings) as server:
        server.stop()
        back_up(servers, "monday")
        next_day(server.start())
        server.stop()
    before, stream = journals(server), stream_of(server)
    restore(servers, "monday")
    assert f"{TUESDAY}: stream {stream} does not have the start of this day" in refusal(server)

    servers.ask(lambda client: client.jetstream().delete_stream(stream))
    for _ in range(2):  # the first start has not made an empty one
        assert f"NATS has no stream {stream}. Acknowledged orders may" in refusal(server)
    with venue(tmp_path / "empty", settings):
        assert "another or an earlier one. Acknowledged orders may" in refusal(server)
    assert journals(server) == before


def test_a_damaged_copy_is_mended_and_another_rehearsals_is_set_aside(one_server, tmp_path):
    settings = one_server.journal(lease_seconds=0.5)
    with venue(tmp_path / "first", settings) as first:
        trade(first, "a", "b", "c")
        first.stop()
        whole = journals(first)[MONDAY]
        hole = whole.index(b"ZIEXT", len(whole) - 600)
        (first.data / MONDAY).write_bytes(whole[:hole] + bytes(5) + whole[hole + 5 : -3])
        assert resting(first.start()) == ["a", "b", "c"]
        assert (first.data / first.await_log("the copy is damaged")["kept"]).exists()
        first.stop()
        mended = journals(first)[MONDAY]
        assert mended.startswith(whole)

        with venue(tmp_path / "second", settings, "--new-rehearsal") as second:
            trade(second, "d")
        assert resting(first.start()) == ["d"]
        assert (first.data / "earlier-1" / MONDAY).read_bytes() == mended


@pytest.fixture
def behind(one_server, tmp_path):
    """A pair whose standby is frozen on Monday, while its primary has traded on Tuesday."""
    with Pair(tmp_path, *PAUSED, settings=one_server.journal(lease_seconds=30)) as pair:
        pair.standby.process.send_signal(signal.SIGSTOP)
        trade(pair.primary, "m1", "m2")
        next_day(pair.primary)
        trade(pair.primary, "t1", "t2")
        yield pair


def tuesdays_first_piece(servers, stream):
    subject = f"{stream}.day.2026-01-06"
    last_piece = servers.ask(lambda client: client.jetstream().get_last_msg(stream, subject))
    return last_piece.seq - int.from_bytes(last_piece.data[16:20], "little")


def test_a_standby_that_is_behind_a_purge_carries_on_from_the_latest_day(one_server, behind):
    primary, standby = behind
    stream = stream_of(primary)
    purge(one_server, stream, seq=tuesdays_first_piece(one_server, stream))
    standby.process.send_signal(signal.SIGCONT)
    standby.await_log("carrying on from the latest day")
    assert primary.stop() == 0
    assert resting(standby.await_serving()) == ["t1", "t2"]
    assert events_in(standby.data / MONDAY, "accepted") == []


@pytest.mark.parametrize("kept", [1, 0])
def test_a_purge_into_the_latest_day_ends_a_standby_that_is_behind(one_server, behind, kept):
    primary, standby = behind
    stream = stream_of(primary)
    purge(one_server, stream, seq=one_server.info(stream).state.last_seq + 1 - kept)
    standby.process.send_signal(signal.SIGCONT)
    assert "purged past the start of its latest day" in last_words(standby)
    trade(primary, "t3")
    shutil.rmtree(standby.data)
    assert "purged past the start of its latest day" in refusal(standby)
