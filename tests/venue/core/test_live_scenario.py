"""`serve --scenario`."""

import json

import pytest
from structlog.testing import capture_logs

from crossbook.inputs.errors import BadInput
from tests.tools.command_line import run
from tests.venue.rig import Rig, events_in

PARTITIONS = [{"name": "a"}, {"name": "z", "first_symbol": "ZI"}]


def order(id, symbol="ZIEXT", **more):
    return {"do": "order", "id": id, "symbol": symbol, "side": "buy", "qty": 100, "price": 9} | more


def written(path, *lines):
    path.write_text("\n".join(map(json.dumps, lines)))
    return path


def ids(rig, kind):
    return [event["id"] for event in events_in(rig.data, kind)]


def test_a_backdrop_plays_each_line_once_across_a_restart(tmp_path):
    scenario = tmp_path / "scenario.jsonl"
    order = '"do":"order","symbol":"ZIEXT","side":"buy","qty":100,"price":"50"'
    scenario.write_text(
        '{"do":"day","date":"2026-02-03"}\n'
        '{"do":"list","symbol":"ZIEXT","previous_close":"50"}\n'
        f'{{"at":"10:00:00","id":"a",{order}}}\n{{"at":"11:00:00","id":"b",{order}}}\n'
    )
    rig = Rig(tmp_path / "data").start(clock="10:00:00", speed=0, scenario=scenario)
    rig.kill()
    rig.start(scenario=scenario).jump("2026-02-03T12:00:00")
    answers = [e for e in events_in(rig.data) if e["event"].endswith(("accepted", "rejected"))]
    assert [(e["event"], e["id"], e["at"][:8]) for e in answers] == [
        ("accepted", "a", "10:00:00"),
        ("accepted", "b", "11:00:00"),
    ]
    closes = {event["symbol"]: event["previous_close"] for event in events_in(rig.data, "listed")}
    assert closes["ZIEXT"] == "50.00"


@pytest.mark.parametrize(("then", "accepted"), [("a", []), ("another", ["another"])])
def test_one_day_does_not_play_again_after_a_restart_on_a_later_day(tmp_path, then, accepted):
    scenario = written(tmp_path / "s", order("a", at="10:00:00"))
    rig = Rig(tmp_path / "data").start(clock="2026-01-05T09:40:00", speed=0, scenario=scenario)
    rig.jump("2026-01-07T09:40:00")
    rig.kill()
    rig.start(scenario=written(scenario, order(then, at="10:00:00"))).jump("2026-01-07T10:01:00")
    assert ids(rig, "accepted") == accepted


def test_a_longer_one_starts_on_its_first_day_or_says_what_is_left_out(tmp_path):
    scenario = written(tmp_path / "s", order("a"), {"do": "day", "date": "2026-01-06"})
    rig = Rig(tmp_path / "a", "2026-03-03T12:00:00").start(clock="07:30:00", scenario=scenario)
    assert rig.core.day.header.date == "2026-01-05"
    with capture_logs() as logs:
        Rig(tmp_path / "b").start(clock="2026-01-06T07:30:00", scenario=scenario)
    assert [entry["dates"] for entry in logs if "dates" in entry] == [["2026-01-05"]]


def test_an_exported_day_plays_with_ids_that_members_orders_cannot_take(tmp_path):
    lines = order("CB1", at="10:00:00"), order("was-CB1"), {"do": "cancel", "id": "CB1"}
    rig = Rig(tmp_path / "a").start(clock="10:00:00", scenario=written(tmp_path / "s", *lines))
    assert (ids(rig, "accepted"), ids(rig, "canceled")) == (["was-CB1", "was-was-CB1"], ["was-CB1"])
    (tmp_path / "export").write_text(run("journal", "export", rig.data).out)
    again = Rig(tmp_path / "b").start(clock="10:00:00", scenario=tmp_path / "export")
    assert ids(again, "canceled") == ["was-was-CB1"]


def test_a_partition_plays_only_its_own_orders_and_no_trade_break(tmp_path):
    cancels = [{"do": "cancel", "id": id} for id in "az"]
    scenario = written(tmp_path / "s", order("a", "ZEXIT", at="10:00:00"), order("z"), *cancels)
    rig = Rig(tmp_path / "data", cluster={"partition": "z", "partitions": PARTITIONS})
    rig.start(clock="10:00:00", scenario=scenario).kill()
    assert ids(rig, "canceled") == ["z"]
    assert ids(rig, "cancel_rejected") == ids(rig, "rejected") == []
    with pytest.raises(BadInput, match="each partition has its own trade ids"):
        rig.start(scenario=written(scenario, {"do": "break_trade", "trade_id": 1}))
