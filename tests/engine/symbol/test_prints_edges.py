"""What a sale sets off: the official open and the short sale test."""

import pytest

from tests.engine.support import Floor, pick


@pytest.mark.parametrize(
    ("close", "sale", "triggers"),
    [
        ("10.00", "9.00", True),
        ("10.00", "9.0001", False),
        ("0.5005", "0.4504", True),  # ten percent below is 0.45045
        ("0.5005", "0.4505", False),
        (None, "9.00", False),
    ],
)
def test_a_sale_ten_percent_below_the_previous_close_starts_the_test(close, sale, triggers):
    floor = Floor("10:00:00", close)
    assert (
        pick(floor.sale(sale), "short_sale_test", "on", "state") == [(True, "triggered")] * triggers
    )
    assert floor.state().short_sale_test == triggers


@pytest.mark.parametrize(
    ("at", "qty", "listed"),
    [
        ("09:00:00", 100, True),
        ("16:00:00", 100, True),
        ("10:00:00", 99, True),
        ("10:00:00", 100, False),
    ],
)
def test_only_an_eligible_sale_of_a_listed_symbol_starts_the_test(at, qty, listed):
    assert pick(Floor(at, listed=listed).sale("8.00", qty), "short_sale_test") == []


@pytest.mark.parametrize(("state", "announced"), [("carried_over", 1), ("triggered", 0)])
def test_the_test_is_triggered_once_a_day_and_again_on_its_second_day(state, announced):
    floor = Floor("10:00:00", short_sale_test=state)
    assert (
        pick(floor.sale("9.00") + floor.sale("8.90"), "short_sale_test", "state")
        == ["triggered"] * announced
    )


def test_a_new_issue_has_no_previous_close_to_fall_from():
    floor = Floor("09:29:00")
    floor.do("ipo", issue_price="20.00", kind="new_issue", accept_from="09:29:00", match="10:00:00")
    floor.cross("17.00")
    assert pick(floor.at("10:00:00"), "trade", "price") == ["17.00"]
    assert floor.all("short_sale_test") == []


def test_switching_the_test_moves_a_hidden_short_sale_at_once():
    floor = Floor("10:00:00")
    floor.quote("10.00")
    floor.order("s", "sell_short", 100, "10.00", display=0)
    floor.do("short_sale_test", on=True)
    assert floor.resting() == {"s": 10.01}
    floor.do("short_sale_test", on=False)
    assert floor.resting() == {"s": 10.00}


def test_the_official_open_is_the_first_round_lot_here_in_regular_hours():
    floor = Floor("09:00:00")
    floor.cross("10.10", tif="sys")
    floor.at("10:00:00")
    floor.sale("10.20")
    floor.cross("10.30", 99)
    floor.cross("10.40")
    floor.cross("10.50")
    assert floor.all("official_price", "kind", "price") == [("open", "10.40")]


def test_after_the_opening_contingency_an_away_sale_sets_the_official_open():
    floor = Floor("09:00:00")
    floor.do("contingency", procedure="open")
    floor.sale("10.10")
    floor.at("09:31:00")
    floor.sale("10.20")
    floor.sale("10.30")
    assert floor.all("official_price", "at", "price") == [("09:31:00", "10.20")]


def test_a_late_opening_contingency_takes_the_first_sale_of_regular_hours():
    floor = Floor("09:00:00")
    floor.do("reschedule", auction="opening", match="09:40:00")
    floor.do("contingency", procedure="open")
    floor.sale("10.10")
    floor.at("09:31:00")
    floor.sale("10.20")
    floor.sale("10.30")
    floor.at("09:40:00")
    assert floor.all("official_price", "at", "price") == [("09:40:00", "10.20")]


def test_the_opening_process_prints_an_odd_lot_that_is_no_last_sale():
    floor = Floor("09:00:00", listed=False)
    floor.cross("10.00", 50)
    assert pick(floor.at("09:30:00"), "trade", "regular", "odd_lot") == [(True, True)]
    assert floor.state().last_sale == 0
