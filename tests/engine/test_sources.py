"""Orders that come from a simulated or recorded market, and a round lot that changes."""

import pytest

from crossbook.scenario import parse_command
from crossbook.venue.journal.steps import decode_step, encode_step
from tests.engine.support import Floor


def reason(events):
    return events[-1].get("reason")


@pytest.mark.parametrize("source", ["simulated", "recorded"])
def test_its_id_is_in_use_only_while_it_is_open(source):
    floor = Floor("10:00:00")
    floor.buy("member", price="9.00")
    floor.buy("a", price="10.00", source=source)
    assert reason(floor.buy("a", price="10.00")) == "duplicate_id"
    assert reason(floor.buy("a", price="10.00", source=source)) == "duplicate_id"
    assert reason(floor.buy("member", price="10.00", source=source)) == "duplicate_id"
    floor.sell("too many", 300, "10.00", tif="fok")  # its trial fills the order, and is undone
    assert floor.run("cancel", id="a")[0]["event"] == "canceled"
    assert reason(floor.run("cancel", id="a")) == "unknown_order"


def test_one_that_expires_is_found_when_its_time_comes():
    floor = Floor("10:00:00")
    floor.buy("a", price="10.00", source="simulated", tif="gtt", expire="10:01:00")
    assert floor.at("10:01:00")[0]["reason"] == "expired"


def test_only_a_recorded_order_is_free_of_the_lock_in():
    floor = Floor("15:59:55")
    assert reason(floor.buy("s", tif="on_close", source="simulated")) == "locked_out"
    assert floor.buy("r", tif="on_close", source="recorded")[0]["event"] == "accepted"
    assert floor.run("cancel", id="r")[0]["event"] == "canceled"


def test_a_new_round_lot_changes_the_quote():
    floor = Floor("10:00:00")
    floor.buy("a", 40, "10.00")
    listed, quote = floor.do("round_lot", shares=40)
    assert (listed["round_lot"], quote["bid"], quote["bid_size"]) == (40, "10.00", 40)
    assert reason(floor.do("round_lot", shares=0)) == "invalid_value"


@pytest.mark.parametrize(
    "line",
    [
        {"do": "order", "id": "a", "side": "buy", "qty": 1, "source": "recorded"},
        {"do": "order", "id": "a", "side": "buy", "qty": 1, "source": "simulated", "display": 0},
        {"do": "news", "percent": "-2.5%"},
        {"do": "one_sided_close", "side": "sell", "qty": 5},
        {"do": "run_to_band", "band": "upper"},
    ],
)
def test_they_and_the_cues_come_back_from_the_journal(line):
    command = parse_command(line | {"symbol": "ZIEXT"})
    assert decode_step(list(encode_step(command, None, 0))) == command
