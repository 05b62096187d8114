"""A day keeps the revision of the rules that began it, and is never shown otherwise."""

import json

import pytest

import crossbook
from crossbook.engine.rules import LATEST_REVISION
from crossbook.inputs.errors import BadInput
from crossbook.venue.journal.reading import read_day
from tests.tools.command_line import run
from tests.venue.journal.sample import VERSION_1
from tests.venue.journal.test_files import offsets, reframed
from tests.venue.rig import Rig

COMMANDS = [["journal", "verify"], ["journal", "export"], ["explain"]]


def with_header(data, change):
    """The journal's first record alone, with another header."""

    def in_remarks(contents):
        change(contents[3]["day"])
        return contents

    return reframed(data[: offsets(data)[1]], change=in_remarks)


def market_order_trades_through(rig):
    """Revision 1 let one do so in a crossed market."""
    rig.do("order", id="s", symbol="ZIEXT", side="sell", qty=100, price="10.40")
    rig.do("away_quote", symbol="ZIEXT", bid="10.02", ask="10.01")
    events = rig.do("order", id="m", symbol="ZIEXT", side="buy", qty=100)
    return any(event["event"] == "trade" for event in events)


def test_an_upgrade_in_mid_day_is_a_restart_and_the_next_day_takes_the_latest(tmp_path):
    (tmp_path / "2026-01-05.journal").write_bytes(VERSION_1.read_bytes())
    rig = Rig(tmp_path, "2026-01-05T08:31:00").start()
    rig.jump("2026-01-05T10:00:00")
    assert market_order_trades_through(rig)
    assert json.loads(run("journal", "export", tmp_path).lines[0])["rules"]["revision"] == 1
    rig.jump("2026-01-06T10:00:00")
    assert not market_order_trades_through(rig)
    assert read_day(tmp_path)[1].revision == LATEST_REVISION
    rig.stop()
    assert run("journal", "verify", tmp_path, "--date", "2026-01-05").status == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda day: day["rules"].update(revision=LATEST_REVISION + 1, a_later_rule=1),
        lambda day: day.update(release="10.0.0"),
    ],
    ids=["revision", "release"],
)
def test_a_journal_from_a_newer_release_is_refused_and_left_untouched(tmp_path, change):
    path = tmp_path / "2026-01-05.journal"
    data = with_header(VERSION_1.read_bytes(), change) + b"a torn tail"
    path.write_bytes(data)
    for options in ({}, {"clock": "10:00:00", "new_rehearsal": True}):
        with pytest.raises(BadInput, match="from a newer release"):
            Rig(tmp_path).start(**options)
    for command in COMMANDS:
        result = run(*command, tmp_path)
        assert (result.status, result.out) == (2, "") and "from a newer release" in result.err
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == data


def test_a_header_whose_day_is_impossible_is_reported_as_damage(tmp_path):
    data = with_header(VERSION_1.read_bytes(), lambda day: day.update(midnight_epoch_ns=2**63))
    (tmp_path / "2026-01-05.journal").write_bytes(data)
    for command in COMMANDS:
        result = run(*command, tmp_path)
        assert result.status == 2 and "the day's header cannot be used" in result.err


def test_this_releases_own_journal_is_not_taken_for_a_newer_one(tmp_path):
    path = tmp_path / "2026-01-05.journal"
    path.write_bytes(
        with_header(VERSION_1.read_bytes(), lambda day: day.update(release=crossbook.__version__))
    )
    assert run("journal", "verify", path).status == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_nothing_passes_off_a_replay_that_differs_from_the_day(tmp_path, command):
    rig = Rig(tmp_path, rules={"revision": 1}).start(clock="2026-01-05T10:00:00", speed=0)
    assert market_order_trades_through(rig)
    rig.cross("on_close")
    rig.jump("2026-01-05T16:00:00")
    rig.stop()
    assert run(*command, tmp_path).status == 0

    path = tmp_path / "2026-01-05.journal"
    data = path.read_bytes()
    first = with_header(data, lambda day: day["rules"].update(revision=2))
    path.write_bytes(first + data[len(first) :])
    result = run(*command, tmp_path)
    assert result.status == 2 and "gives other events than it did" in result.err
    assert "matched" not in result.out
