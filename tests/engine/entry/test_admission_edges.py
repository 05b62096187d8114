"""The limits of what an order, a replace or a correction may ask."""

import pytest

from crossbook.engine.commands.orders import Replace
from tests.engine.support import EARLY_CLOSE, Floor, kinds, pick, refusal

LIMIT = {"price": "9.90"}
HIDDEN = {"price": "9.90", "display": 0}
SWEEP = {**LIMIT, "tif": "ioc", "iso": True}


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({**LIMIT, "qty": 0}, "invalid_qty"),
        ({**LIMIT, "qty": 1}, None),
        ({"price": "999999.99"}, None),
        ({**LIMIT, "display": 500}, None),
        ({**LIMIT, "display": -1}, "invalid_display"),
        ({**LIMIT, "min_qty": -1}, "invalid_min_qty"),
        ({**LIMIT, "agid": "A"}, "invalid_agid"),
        ({**LIMIT, "agid": "A-"}, "invalid_agid"),
        ({**LIMIT, "agid": "Aé"}, "invalid_agid"),
        ({**LIMIT, "agid": "A1OO"}, "invalid_agid"),
        *[({**LIMIT, "agid": agid}, None) for agid in ("--", "---", "a1", "A1O", "A1S", "A1D")],
        ({**LIMIT, "tif": "gtt", "expire": "10:00:00.000000001"}, None),
        ({"tif": "sys"}, "market_with_tif"),
        ({"tif": "gtt", "expire": "12:00:00"}, "market_with_tif"),
        ({"display": 0}, None),
        ({"min_qty": 200}, None),
        ({"routable": True}, None),
        ({**LIMIT, "display": 499, "tif": "fok"}, "reserve_with_immediate_tif"),
        ({**LIMIT, "display": 1, "tif": "ioc"}, "reserve_with_immediate_tif"),
        ({**LIMIT, "display": 500, "tif": "ioc"}, None),
        ({**LIMIT, "display": 500, "tif": "ioc", "min_qty": 200}, "min_qty_with_display"),
        ({**LIMIT, "peg": "midpoint", "tif": "on_open"}, "peg_with_auction_tif"),
        ({**SWEEP, "peg": "midpoint"}, "iso_without_limit_ioc"),
        ({**SWEEP, "routable": True}, "iso_without_limit_ioc"),
        ({**SWEEP, "tif": "fok"}, "iso_without_limit_ioc"),
        ({**LIMIT, "routable": True, "tif": "on_open"}, "routable_with_tif"),
        ({**LIMIT, "routable": True, "tif": "on_close"}, "routable_with_tif"),
        ({**LIMIT, "routable": True, "agid": "A1S"}, None),
        ({**HIDDEN, "min_qty": 200, "tif": "on_open"}, "min_qty_with_tif"),
        ({**LIMIT, "min_qty_mode": "composite"}, "min_qty_mode_without_min_qty"),
    ],
)
def test_each_field_is_checked_up_to_its_limit(fields, reason):
    floor = Floor("10:00:00")
    assert refusal(floor.do("order", **{"id": "o", "side": "buy", "qty": 500, **fields})) == reason


@pytest.mark.parametrize(
    ("at", "fields", "reason"),
    [
        ("07:59:59.999999999", {**LIMIT, "tif": "sys"}, "market_closed"),
        ("08:00:00", {**LIMIT, "tif": "sys"}, None),
        ("09:00:00", {"routable": True}, "routable_with_queued_market"),
        ("09:00:00", {"tif": "on_open", "display": 100}, None),
        ("09:00:00", {"tif": "fok"}, "market_not_accepted"),
        ("09:00:00", {"peg": "midpoint", "tif": "gtx"}, "peg_not_accepted"),
        ("09:30:00", {**LIMIT, "tif": "on_open"}, "tif_not_accepted"),
        ("16:00:00", LIMIT, "tif_not_accepted"),
        ("16:00:00", {**LIMIT, "tif": "on_close"}, "tif_not_accepted"),
        ("16:00:00", {}, "market_not_accepted"),
        ("16:00:00", {"peg": "midpoint"}, "peg_not_accepted"),
        ("17:00:00", {**LIMIT, "tif": "sys"}, "market_closed"),
    ],
)
def test_each_session_refuses_with_its_own_reason(at, fields, reason):
    assert refusal(Floor(at).buy("o", **fields)) == reason


def test_a_symbol_needs_a_price_for_any_order_and_a_listing_for_auction_orders():
    floor = Floor("10:00:00", previous_close=None, listed=False)
    assert refusal(floor.buy("early", 100, "10.00")) == "no_reference_price"
    floor.sale("10.00")
    assert refusal(floor.buy("day", 100, "10.00")) is None
    assert refusal(floor.buy("moc", 100, tif="on_close")) == "not_listed_here"


@pytest.mark.parametrize("at", ["09:00:00", "09:31:00", "09:50:00"])
def test_an_ipo_queues_on_open_orders_and_refuses_market_ioc_in_all_its_periods(at):
    floor = Floor()
    floor.do("ipo", issue_price="10.00", match="09:45:00")
    floor.at(at)
    assert refusal(floor.buy("ioc", tif="ioc")) == "market_not_accepted"
    floor.buy("moo", tif="on_open")
    assert [order.book for order in floor.exchange.open_orders("ZIEXT")] == ["reopening"]


def test_an_ipo_takes_no_on_open_order_after_the_close():
    floor = Floor("15:00:00")
    floor.do("ipo", issue_price="10.00", accept_from="15:59:00", match="16:45:00")
    floor.at("16:00:00")
    assert refusal(floor.buy("loo", 100, "10.00", tif="on_open")) == "tif_not_accepted"


def test_a_volatility_auction_that_is_the_close_takes_no_pegs():
    floor = Floor("15:46:00")
    floor.do("bands", lower="9.00", upper="11.00")
    floor.do("pause", band="lower")
    assert refusal(floor.buy("peg", peg="midpoint")) == "peg_not_accepted"


def test_the_secondary_close_refuses_only_on_close_orders():
    floor = Floor("10:00:00")
    floor.do("contingency", procedure="close_secondary")
    assert refusal(floor.buy("gtx", 100, "10.00", tif="gtx")) is None


@pytest.mark.parametrize(
    ("tif", "before", "lock_in", "last", "lock_out"),
    [
        ("on_open", "09:27:59.999999999", "09:28:00", "09:29:49.999999999", "09:29:50"),
        ("on_close", "12:49:59.999999999", "12:50:00", "12:59:49.999999999", "12:59:50"),
    ],
)
def test_lock_in_and_lock_out_start_on_the_instant(tif, before, lock_in, last, lock_out):
    floor = Floor(before, day=EARLY_CLOSE)
    assert refusal(floor.buy("market", tif=tif)) is None
    floor.at(lock_in)
    assert refusal(floor.cancel("market")) == refusal(floor.replace("market", qty=1)) == "locked_in"
    assert refusal(floor.sell("late", tif=tif)) == "hyper_aggressive"
    floor.at(last)
    for side, price, reason in [
        ("buy", "11.00", None),
        ("buy", "11.01", "hyper_aggressive"),
        ("buy", "8.00", None),
        ("sell", "9.00", None),
        ("sell", "8.99", "hyper_aggressive"),
    ]:
        assert refusal(floor.order(price, side, 100, price, tif=tif)) == reason
    floor.at(lock_out)
    assert refusal(floor.buy("out", 100, "10.00", tif=tif)) == "locked_out"


@pytest.mark.parametrize(
    ("tif", "auction", "at"),
    [("on_open", "opening", "09:29:55"), ("on_close", "closing", "15:59:55")],
)
@pytest.mark.parametrize("halted", [False, True])
def test_nothing_is_locked_in_for_a_suspended_auction_or_a_halted_symbol(tif, auction, at, halted):
    floor = Floor("09:00:00")
    floor.buy("b", 100, "9.00", tif=tif)
    floor.at(at)
    if halted:
        floor.do("halt")
    else:
        floor.do("reschedule", auction=auction)
    assert kinds(floor.cancel("b")) == ["canceled"]


def test_the_opening_lock_in_does_not_bind_on_close_orders():
    floor = Floor("09:29:55")
    assert kinds(floor.buy("moc", tif="on_close") + floor.cancel("moc")) == ["accepted", "canceled"]


@pytest.mark.parametrize(
    ("at", "halted", "reason"),
    [
        ("12:54:59.999999999", False, None),
        ("12:55:00", False, "too_late_to_correct"),
        ("12:55:00", True, None),
    ],
)
def test_errors_are_corrected_until_five_minutes_before_the_close(at, halted, reason):
    floor = Floor("12:00:00", day=EARLY_CLOSE)
    floor.buy("moc", tif="on_close")
    floor.at(at)
    if halted:
        floor.do("halt")
    events = floor.run("correct_error", id="moc")
    assert refusal(events) == reason
    assert pick(events, "canceled", "reason") == ([] if reason else ["error_corrected"])


@pytest.mark.parametrize(
    ("at", "order", "change", "reason"),
    [
        ("10:00:00", LIMIT, {"price": "0"}, "invalid_price"),
        ("10:00:00", LIMIT, {"price": "9.901"}, "invalid_tick"),
        ("10:00:00", LIMIT, {"qty": 0}, "invalid_qty"),
        ("10:00:00", LIMIT, {"qty": 10_000_001}, "invalid_qty"),
        ("10:00:00", LIMIT, {"min_qty": 200}, "min_qty_with_display"),
        ("10:00:00", LIMIT, {"min_qty": 0}, None),
        ("10:00:00", HIDDEN, {"min_qty": -1}, "invalid_min_qty"),
        ("10:00:00", {"tif": "on_close"}, {"min_qty": 200}, "min_qty_with_tif"),
        ("09:00:00", HIDDEN, {"min_qty": 200}, None),
        ("09:00:00", {"tif": "on_open"}, {"min_qty": 200}, "min_qty_with_tif"),
        ("09:00:00", {}, {"min_qty": 200}, "min_qty_with_queued_market"),
        ("09:00:00", {"peg": "midpoint"}, {"price": "9.90"}, None),
    ],
)
def test_a_replace_is_checked_like_a_new_order(at, order, change, reason):
    floor = Floor(at)
    floor.buy("o", 500, **order)
    assert refusal(floor.replace("o", **change)) == reason


def test_a_market_order_queued_in_regular_hours_may_be_given_a_minimum():
    floor = Floor("10:00:00")
    floor.do("halt")
    floor.do("resume")
    floor.buy("o", 500)
    assert refusal(floor.replace("o", min_qty=200)) is None


def test_a_replace_down_to_what_has_filled_finishes_the_order():
    floor = Floor("10:00:00")
    floor.buy("b", 500, "10.00")
    floor.sell("s", 200, "10.00")
    assert refusal(floor.replace("b", qty=199)) == "qty_below_filled"
    assert pick(floor.replace("b", qty=200), "replaced", "qty", "leaves") == [(200, 0)]
    assert floor.resting() == {} and refusal(floor.cancel("b")) == "order_finished"


def test_a_replace_that_changes_nothing_keeps_its_place():
    floor = Floor("10:00:00")
    floor.buy("first", 100, "10.00")
    floor.buy("second", 100, "10.00")
    floor.replace("first", qty=100, price="10.00")
    assert pick(floor.sell("s", 100, "10.00"), "fill", "id", liquidity="added") == ["first"]


@pytest.mark.parametrize(("first", "second"), [(100, 100), (100, 0), (0, 100), (0, 0)])
def test_an_id_is_used_up_whether_or_not_its_order_was_accepted(first, second):
    floor = Floor("09:00:00")
    floor.buy("b", first, "10.00")
    assert refusal(floor.buy("b", second, "10.00")) == "duplicate_id"


def test_each_gtt_order_expires_at_its_own_time_unless_it_is_gone():
    floor = Floor("09:00:00")
    for id, expire in (("late", "09:03:00"), ("gone", "09:01:00"), ("soon", "09:02:00")):
        floor.buy(id, 100, "9.90", tif="gtt", expire=expire)
    floor.cancel("gone")
    assert pick(floor.at("09:04:00"), "canceled", "at", "id", "reason") == [
        ("09:02:00", "soon", "expired"),
        ("09:03:00", "late", "expired"),
    ]


@pytest.mark.parametrize(("limit", "rank"), [("10.01", 10.01), ("10.03", 10.02)])
def test_a_peg_waits_for_the_opening_process_at_the_lower_of_its_limit_and_its_peg(limit, rank):
    floor = Floor("09:00:00", listed=False)
    floor.quote("10.00", "10.04")
    floor.buy("peg", 100, limit, peg="midpoint")
    assert floor.resting() == {"peg": rank}


def test_a_replace_cannot_turn_a_limit_order_into_a_market_order():
    floor = Floor("09:00:00")
    floor.buy("b", 100, "9.90")
    (answer,) = floor.exchange.apply(floor.exchange.now, Replace("b", price=0))
    assert answer.reason == "invalid_price"


def test_a_pre_market_sale_is_price_enough_for_regular_hours():
    floor = Floor("09:00:00", previous_close=None)
    floor.sale("10.00")
    floor.at("10:00:00")
    assert refusal(floor.buy("b", 100, "10.00", tif="gtx")) is None


@pytest.mark.parametrize(("change", "leaves"), [({"qty": 450}, 250), ({"min_qty": 0}, 300)])
def test_a_partly_filled_order_keeps_its_total_and_its_place_unless_it_grows(change, leaves):
    floor = Floor("10:00:00")
    floor.buy("first", 500, "10.00")
    floor.buy("second", 100, "10.00")
    floor.sell("s", 200, "10.00")
    assert pick(floor.replace("first", **change), "replaced", "leaves") == [leaves]
    assert pick(floor.sell("next", 100, "10.00"), "fill", "id", liquidity="added") == ["first"]


@pytest.mark.parametrize("fields", [{}, {"display": 0}, {"display": 400}, {"peg": "midpoint"}])
def test_a_partly_filled_order_replaced_in_a_halt_queues_only_its_open_shares(fields):
    floor = Floor("10:00:00")
    floor.quote("9.98", "10.02")
    floor.buy("b", 500, "10.00", **fields)
    floor.sell("s", 200, "10.00")
    floor.do("halt")
    floor.do("resume", match="10:00:20")
    floor.replace("b", price="10.01")
    floor.sell("auction", 900, "10.00")
    floor.at("10:00:20")
    assert floor.fills()["b"] == 500


def test_an_order_that_is_mostly_filled_can_still_be_given_a_new_price():
    floor = Floor("10:00:00")
    floor.buy("b", 500, "10.00")
    floor.sell("s", 400, "10.00")
    assert pick(floor.replace("b", price="10.01"), "replaced", "qty", "leaves") == [(500, 100)]
