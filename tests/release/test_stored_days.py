"""A day that a recorded release stored opens whole, and goes on as it would have."""

import json

import pytest

from tests.release import interface
from tests.release.record import INTERFACE, USES, record, releases
from tests.release.stored_days import StoredDay, differences


def days_of(release):
    return [StoredDay(folder) for folder in sorted((release / "days").iterdir())]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("day", [day for each in releases() for day in days_of(each)], ids=str)
def test_a_stored_day_gives_what_its_release_gave(day, use, tmp_path):
    found = getattr(day, use)(day.unpack(tmp_path / "data"))
    changed = list(differences(day.recorded[use], found))
    assert not changed, "\n".join(changed)


@pytest.mark.parametrize("release", releases(), ids=lambda folder: folder.name)
def test_the_stored_days_hold_every_command_event_and_auction(release):
    recorded = interface.from_text((release / INTERFACE).read_text())
    exports = [each for day in days_of(release) for each in day.recorded["export"].values()]
    commands = [json.loads(line) for each in exports for line in each["lines"]]
    commands += [each["day"] for each in exports]
    events = [event for each in exports for event in each["events"]]
    held = {f"event {event['event']}" for event in events}
    for command in commands:
        name = f"scenario {command['do']}"
        held |= {name, *(f"{name}({field})" for field in command)}
    wanted = {key for key in recorded if key.startswith(("scenario ", "event "))}
    assert wanted - held == {"event explanation"}  # only `explain` asks for it
    crosses = {f"takes {event['cross']}" for event in events if event["event"] == "trade"}
    assert {fact for fact in recorded["scenario reschedule(auction)"] if "takes" in fact} <= crosses


@pytest.mark.parametrize(
    ("found", "same"),
    [
        ({"a": [1, {"b": 2, "new": 3}], "new": 4}, True),
        ({"a": [1, {"b": 3}]}, False),
        ({"a": [1, {}]}, False),
        ({"a": [1]}, False),
        ({"a": [1, {"b": 2}, 3]}, False),
        ({"a": [True, {"b": 2}]}, False),
    ],
)
def test_only_a_new_field_is_no_difference(found, same):
    assert (list(differences({"a": [1, {"b": 2}]}, found)) == []) is same


def test_a_record_is_never_overwritten(tmp_path):
    (tmp_path / INTERFACE).write_text("as it was")
    with pytest.raises(SystemExit, match="never overwritten"):
        record(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["as it was"]
