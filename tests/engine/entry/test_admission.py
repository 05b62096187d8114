"""Which orders are accepted, and when."""

import pytest

from crossbook.engine.reasons import TEXT, Reason
from crossbook.engine.times import Day
from tests.engine.support import Floor, refusal

LIMIT = {"price": "9.90"}
HIDDEN = {"price": "9.90", "display": 0}


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({**LIMIT, "qty": 0}, "invalid_qty"),
        ({**LIMIT, "qty": 10_000_001}, "invalid_qty"),
        ({**LIMIT, "qty": 10_000_000}, None),
        ({"price": "0"}, "invalid_price"),
        ({"price": "1000000.00"}, "invalid_price"),
        ({"price": "1.0001"}, "invalid_tick"),
        ({"price": "0.9999"}, None),
        ({**LIMIT, "symbol": "NONE"}, "unknown_symbol"),
        ({**LIMIT, "display": 501}, "invalid_display"),
        ({**HIDDEN, "min_qty": -1}, "invalid_min_qty"),
        ({**LIMIT, "agid": "A1X"}, "invalid_agid"),
        ({**LIMIT, "tif": "gtt"}, "invalid_expire"),
        ({**LIMIT, "tif": "gtt", "expire": "10:00:00"}, "invalid_expire"),
        ({**LIMIT, "tif": "gtt", "expire": "17:00:01"}, "invalid_expire"),
        ({**LIMIT, "expire": "12:00:00"}, "expire_without_gtt"),
        ({"tif": "gtx"}, "market_with_tif"),
        ({"display": 100}, "market_with_display"),
        ({"display": 100, "tif": "on_close"}, None),
        ({**LIMIT, "display": 100, "tif": "ioc"}, "reserve_with_immediate_tif"),
        ({"peg": "midpoint", "display": 100}, "peg_with_display"),
        ({"peg": "midpoint", "tif": "on_close"}, "peg_with_auction_tif"),
        ({"peg": "primary", "routable": True}, "peg_with_routable"),
        ({**LIMIT, "iso": True}, "iso_without_limit_ioc"),
        ({"iso": True, "tif": "ioc"}, "iso_without_limit_ioc"),
        ({**LIMIT, "routable": True, "tif": "fok"}, "routable_with_tif"),
        ({**LIMIT, "routable": True, "agid": "A1D"}, "routable_with_agid_decrement"),
        ({**LIMIT, "min_qty": 200}, "min_qty_with_display"),
        ({**LIMIT, "min_qty": 200, "tif": "ioc"}, None),
        ({**HIDDEN, "min_qty": 200, "tif": "fok"}, "min_qty_with_tif"),
        ({**HIDDEN, "min_qty": 200, "tif": "on_close"}, "min_qty_with_tif"),
        ({**HIDDEN, "min_qty": 200, "routable": True}, "min_qty_with_routable"),
        ({**HIDDEN, "min_qty": 200, "tif": "ioc", "iso": True}, "min_qty_with_iso"),
        ({**HIDDEN, "min_qty_mode": "aon_remaining"}, "min_qty_mode_without_min_qty"),
    ],
)
def test_fields_and_their_combinations(fields, reason):
    floor = Floor("10:00:00")
    assert refusal(floor.do("order", **{"id": "o", "side": "buy", "qty": 500, **fields})) == reason


def in_situation(name):
    floor = Floor({"pre": "09:00:00", "post": "16:30:00", "ipo": "07:30:00"}.get(name, "11:00:00"))
    floor.do("bands", lower="9.00", upper="11.00")
    if name == "ipo":
        floor.do("ipo", issue_price="10.00")
        floor.at("10:00:00")
    elif name == "pause":
        floor.do("pause", band="lower")
    elif name in ("halt", "acceptance"):
        floor.do("halt")
        if name == "acceptance":
            floor.do("resume")
    return floor


# L: live at once. Q: queued. A dash: rejected. The docs show the same table.
SITUATIONS = ["pre", "regular", "post", "halt", "acceptance", "pause", "ipo"]
ACCEPTED = [
    ({**LIMIT, "tif": "day"}, "QL--QQQ"),
    ({**LIMIT, "tif": "gtx"}, "QLL-QQQ"),
    ({**LIMIT, "tif": "sys"}, "LLL-QQQ"),
    ({**LIMIT, "tif": "gtt", "expire": "17:00:00"}, "LLL-QQQ"),
    ({**LIMIT, "tif": "ioc"}, "LLL-QQQ"),
    ({**LIMIT, "tif": "fok"}, "LLL-QQQ"),
    ({**LIMIT, "tif": "on_open"}, "Q-----Q"),
    ({**LIMIT, "tif": "on_close"}, "QQ--QQQ"),
    ({"tif": "on_open"}, "Q-----Q"),
    ({"tif": "on_close"}, "QQ--QQQ"),
    ({"tif": "day"}, "QL--QQQ"),
    ({"tif": "ioc"}, "-L--QQ-"),
    ({"tif": "fok"}, "-L--QQ-"),
    ({"peg": "midpoint"}, "QL--QQQ"),
    ({"peg": "primary", "tif": "sys"}, "-L--QQQ"),
    ({"peg": "discretionary", "tif": "ioc"}, "-L-----"),
]


@pytest.mark.parametrize("column", range(len(SITUATIONS)), ids=SITUATIONS)
def test_each_order_type_in_each_session_and_auction(column):
    floor = in_situation(SITUATIONS[column])
    for number, (fields, row) in enumerate(ACCEPTED):
        refused = refusal(floor.do("order", id=f"o{number}", side="buy", qty=100, **fields))
        books = {order.id: order.book for order in floor.exchange.open_orders("ZIEXT")}
        queued = books.get(f"o{number}", "continuous") != "continuous"
        assert ("-" if refused else "Q" if queued else "L") == row[column], fields


def test_a_queued_market_order_takes_no_minimum_and_no_price():
    floor = Floor("09:00:00")
    assert refusal(floor.buy("a", 500, min_qty=200)) == "min_qty_with_queued_market"
    floor.buy("b", 500)
    assert refusal(floor.replace("b", price="10.00")) == "price_on_market_order"
    assert refusal(floor.replace("b", qty=300)) is None


def test_a_holiday_has_no_sessions():
    floor = Floor("10:00:00", day=Day("2026-12-25", 0, trading=False))
    assert refusal(floor.buy("b", 100, "10.00")) == "market_closed"
    assert floor.at("23:00:00") == []


def test_every_reason_has_words():
    assert set(TEXT) == set(Reason)
