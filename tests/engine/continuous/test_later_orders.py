"""D-Limit, the later pegs, retail orders and random replenishment: see docs/later-orders.md."""

import pytest

from crossbook.engine.rules import Rules
from tests.engine.support import Floor, kinds, pick, refusal

D_LIMIT = {"discretionary_limit": True}
PROVIDER = {"peg": "midpoint", "retail": "provider"}
RETAIL = {"peg": "midpoint", "tif": "ioc", "retail": "order"}


def market(at="10:00:00", **options):
    floor = Floor(at, previous_close="10.10", **options)
    floor.quote("10.10", "10.14")
    return floor


@pytest.fixture
def floor():
    return market()


def filled(events):
    return pick(events, "fill", "id", "price", liquidity="added")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (D_LIMIT, "d_limit_without_limit"),
        (D_LIMIT | {"price": "10.00", "peg": "midpoint"}, "d_limit_without_limit"),
        (D_LIMIT | {"price": "10.00", "tif": "ioc"}, "d_limit_with_tif"),
        (D_LIMIT | {"price": "10.00", "tif": "on_close"}, "d_limit_with_tif"),
        (D_LIMIT | {"price": "10.00", "routable": True}, "d_limit_with_routable"),
        (D_LIMIT | {"price": "10.00", "iso": True}, "iso_without_limit_ioc"),
        (D_LIMIT | {"price": "10.00", "display": 0, "min_qty": 100}, "min_qty_with_d_limit"),
        ({"price": "10.00", "offset": "0.01"}, "offset_without_peg"),
        ({"peg": "primary", "offset": "0.01"}, "offset_without_peg"),
        ({"peg": "offset", "tif": "ioc"}, "offset_peg_with_tif"),
        ({"peg": "offset", "offset": "-100.00"}, None),
        ({"peg": "offset", "offset": "-100.01"}, "invalid_offset"),
        ({"peg": "market", "offset": "0.005"}, "invalid_offset"),
        ({"peg": "market", "offset": "0.005", "price": "0.99"}, None),
        ({"peg": "market", "tif": "fok"}, None),
        ({"peg": "market", "routable": True}, "peg_with_routable"),
        ({"peg": "corporate", "side": "sell"}, "corporate_peg_with_sell"),
        ({"peg": "discretionary", "retail": "provider"}, "provider_without_midpoint_peg"),
        (PROVIDER | {"min_qty": 100}, "min_qty_with_provider"),
        (PROVIDER | {"min_qty": 100, "tif": "ioc"}, None),
        (RETAIL | {"min_qty": 100}, None),
        ({"price": "10.00", "display_range": 100}, "display_range_without_reserve"),
        ({"price": "10.00", "display": 0, "display_range": 100}, "display_range_without_reserve"),
        ({"price": "10.00", "display": 200, "display_range": 200}, "invalid_display_range"),
        ({"price": "10.00", "display": 200, "display_range": 50}, "invalid_display_range"),
        ({"price": "10.00", "display": 200, "display_range": -100}, "invalid_display_range"),
        ({"price": "10.00", "display": 60, "display_range": 1}, None),
    ],
)
def test_the_later_fields_and_their_combinations(floor, fields, reason):
    assert refusal(floor.do("order", **{"id": "a", "side": "buy", "qty": 500} | fields)) == reason


@pytest.mark.parametrize(
    ("at", "tif", "reason"),
    [
        ("09:00:00", "day", None),
        ("09:00:00", "sys", "d_limit_not_accepted"),
        ("16:30:00", "gtx", "d_limit_not_accepted"),
    ],
)
def test_a_d_limit_order_is_for_regular_hours(at, tif, reason):
    assert refusal(market(at).buy("d", 100, "10.00", tif=tif, **D_LIMIT)) == reason


@pytest.mark.parametrize("fields", [RETAIL, {"peg": "market", "tif": "ioc"}])
def test_a_later_peg_that_cannot_wait_is_told_which_fields_are_at_fault(floor, fields):
    assert refusal(market("09:00:00").buy("early", 100, **fields)) == "later_peg_not_accepted"
    floor.do("halt")
    floor.do("resume")
    assert refusal(floor.buy("halted", 100, **fields)) == "later_peg_in_auction"


def test_a_d_limit_order_expires_at_the_close(floor):
    floor.buy("d", 100, "10.00", tif="sys", **D_LIMIT)
    assert pick(floor.at("16:00:00"), "canceled", "id", "reason") == [("d", "expired")]


def test_d_limit_orders_move_together_behind_those_already_there(floor):
    floor.buy("there", 100, "10.09")
    floor.buy("older", 100, "10.10", **D_LIMIT)
    floor.buy("bolder", 100, "10.11", **D_LIMIT)
    floor.buy("lower", 100, "10.08", **D_LIMIT)
    events = floor.do("unstable", side="bid", price="10.10")
    assert pick(events, "restated", "id", "price") == [("bolder", "10.09"), ("older", "10.09")]
    events = floor.sell("s", 300, "10.09", tif="ioc", iso=True)
    assert [id for id, _ in filled(events)] == ["there", "bolder", "older"]


def test_a_d_limit_order_that_a_band_keeps_from_moving_keeps_its_time(floor):
    floor.do("bands", lower="9.00", upper="10.05")
    floor.buy("d", 100, "10.15", **D_LIMIT)
    floor.buy("later", 100, "10.05")
    assert pick(floor.do("unstable", side="bid"), "restated", "id", "price") == [("d", "10.09")]
    assert filled(floor.sell("s", 100, "10.05", tif="ioc", iso=True)) == [("d", "10.05")]


def test_a_d_limit_sell_moves_up_and_a_later_firing_moves_it_again(floor):
    floor.sell("d", 300, "10.14", display=100, **D_LIMIT)
    floor.do("unstable", side="ask")
    floor.at("10:00:01")
    assert floor.resting() == {"d": 10.15}
    floor.quote("10.10", "10.15")
    floor.do("unstable", side="ask")
    assert floor.all("restated", "price") == ["10.15", "10.16"]
    assert floor.last("quote", "ask", "ask_size") == ("10.16", 100)


def test_an_arriving_d_limit_order_is_adjusted_before_it_matches(floor):
    floor.sell("s", 100, "10.13")
    floor.do("unstable", side="bid")
    events = floor.buy("d", 100, "10.13", **D_LIMIT)
    assert kinds(events)[:2] == ["accepted", "restated"]
    assert floor.resting() == {"s": 10.13, "d": 10.09}


@pytest.mark.parametrize(
    ("change", "rests_at"),
    [
        ({"qty": 100, "price": "10.10"}, 10.09),
        ({"qty": 300}, 10.09),
        ({"qty": 200, "price": "10.10"}, 10.10),
        ({"qty": 100, "price": "10.11"}, 10.11),
    ],
)
def test_replacing_a_d_limit_order_that_has_moved(floor, change, rests_at):
    floor.buy("d", 200, "10.10", **D_LIMIT)
    floor.do("unstable", side="bid")
    floor.at("10:00:01")
    assert pick(floor.replace("d", **change), "replaced", "price") == [change.get("price", "10.10")]
    assert floor.resting() == {"d": rests_at}


def test_a_queued_d_limit_order_joins_the_auction_unadjusted():
    floor = market("09:00:00")
    floor.buy("d", 200, "10.12", **D_LIMIT)
    floor.sell("s", 100, "10.12")
    floor.at("09:29:59.999")
    assert floor.do("unstable", side="bid") == []
    floor.at("09:30:00")
    assert floor.all("fill", "qty", "price", id="d") == [(100, "10.12")]
    assert floor.resting() == {"d": 10.09}


def test_no_d_limit_order_moves_in_a_halt(floor):
    floor.buy("d", 100, "10.10", **D_LIMIT)
    floor.do("halt")
    floor.do("unstable", side="bid")
    assert floor.resting() == {"d": 10.10}


@pytest.mark.parametrize(
    ("side", "peg", "offset", "price"),
    [
        ("buy", "offset", "0.02", 10.12),
        ("buy", "offset", "0.10", 10.14),
        ("buy", "offset", "-0.03", 10.07),
        ("buy", "offset", "-10.10", 0),
        ("sell", "offset", "0.02", 10.16),
        ("sell", "offset", "-0.10", 10.10),
        ("buy", "market", "0", 10.14),
        ("buy", "market", "-0.01", 10.13),
        ("buy", "market", "0.02", 10.14),
        ("sell", "market", "0.01", 10.11),
        ("sell", "market", "-0.01", 10.10),
    ],
)
def test_where_offset_and_market_pegs_rest(floor, side, peg, offset, price):
    floor.order("p", side, 100, peg=peg, offset=offset)
    assert floor.resting() == {"p": price}


def test_an_offset_peg_rounds_to_the_passive_side():
    floor = Floor("10:00:00", previous_close="1.00")
    floor.quote("0.9950", "0.9990")
    floor.sell("p", 100, "0.50", peg="offset", offset="0.0015")
    assert floor.resting() == {"p": 1.01}


def test_offset_pegs_follow_the_nbbo_up_to_their_limits_and_ignore_instability(floor):
    floor.buy("free", 100, peg="offset", offset="0.01")
    floor.buy("capped", 100, "10.13", peg="offset", offset="0.02")
    floor.do("unstable", side="bid")
    floor.quote("10.15", "10.20")
    assert floor.resting() == {"free": 10.16, "capped": 10.13}
    floor.replace("free", offset="-0.01")
    floor.quote("10.10", "10.20")
    assert floor.resting() == {"capped": 10.12, "free": 10.09}
    assert refusal(floor.replace("free", offset="0.001")) == "invalid_offset"


def test_the_limit_on_different_offsets_spares_small_ones_and_those_in_use():
    floor = market(rules=Rules(max_peg_offsets=1))
    offsets = ("-0.50", "-0.60", "-0.50", "-0.10")
    answers = [floor.buy(f"p{n}", peg="offset", offset=each) for n, each in enumerate(offsets)]
    assert [refusal(each) for each in answers] == [None, "offset_limit", None, None]
    floor.cancel("p0")
    floor.replace("p2", offset="0")
    assert refusal(floor.buy("again", peg="offset", offset="-0.60")) is None


@pytest.mark.parametrize(
    ("sale", "rests_at", "pays"), [("10.11", 10.09, "10.11"), ("10.08", 10.08, None)]
)
def test_a_corporate_peg_pays_no_more_than_the_last_sale(floor, sale, rests_at, pays):
    floor.buy("c", 100, "10.13", peg="corporate")
    assert floor.resting() == {"c": 0}  # the previous close is no sale of today's
    floor.sale(sale)
    assert floor.resting() == {"c": rests_at}
    assert filled(floor.sell("high", 100, "10.12", tif="ioc")) == []
    assert filled(floor.sell("low", 100, "10.11", tif="ioc")) == ([("c", pays)] if pays else [])


@pytest.mark.parametrize(
    ("fields", "in_it"),
    [
        ({"peg": "offset", "offset": "0.02"}, True),
        ({"peg": "market"}, True),
        ({"price": "10.12"} | D_LIMIT, True),
        ({"peg": "corporate"}, False),
        (PROVIDER, False),
    ],
)
@pytest.mark.parametrize("auction", ["closing", "opening_process"])
def test_which_later_orders_are_in_the_close_and_the_opening_process(auction, fields, in_it):
    closing = auction == "closing"
    floor = market("15:00:00" if closing else "09:00:00", listed=closing)
    floor.sale("10.12")
    floor.buy("b", 100, **fields)
    floor.sell("s", 100, tif="on_close" if closing else "day")
    floor.at("16:00:00" if closing else "09:30:00")
    assert floor.all("trade", "cross") == [auction] * in_it


def test_providers_do_not_count_in_auction_information():
    floors = market("15:49:00"), market("15:49:00")
    floors[0].buy("p", 500, **PROVIDER)
    for floor in floors:
        floor.buy("b", 100, "10.05", tif="on_close")
        floor.sell("s", 100, "10.00", tif="on_close")
        floor.at("15:50:00")
    assert floors[0].all("auction_info") == floors[1].all("auction_info") != []


def test_a_retail_order_takes_better_prices_then_the_midpoint_by_time_then_discretion(floor):
    floor.buy("discretion", 100, peg="discretionary")
    floor.buy("provider", 100, **PROVIDER)
    floor.buy("midpoint", 100, peg="midpoint")
    floor.buy("later provider", 100, **PROVIDER)
    floor.buy("better", 100, peg="market", offset="-0.01")
    assert filled(floor.sell("r", 600, **RETAIL)) == [
        ("better", "10.13"),
        *[(id, "10.12") for id in ("provider", "midpoint", "later provider", "discretion")],
    ]


@pytest.mark.parametrize(
    "fields",
    [
        {"peg": "midpoint"},
        {"price": "10.10", "tif": "fok"},
        RETAIL | {"tif": "day"},
        {"price": "10.10", "tif": "ioc", "retail": "order"},
        PROVIDER,
    ],
)
def test_a_provider_trades_with_no_other_order_whichever_comes_first(floor, fields):
    floor.buy("p", 100, **PROVIDER)
    floor.sell("s", 100, **fields)
    floor.buy("later", 100, **PROVIDER)
    floor.quote("10.08", "10.14")
    assert floor.fills() == {}


def test_the_retail_liquidity_indicator(floor):
    def told(events):
        return pick(events, "retail_liquidity", "side")

    assert told(floor.buy("a", 60, **PROVIDER)) == []
    assert told(floor.buy("held back", 500, "10.11", **PROVIDER)) == []
    assert told(floor.buy("b", 40, **PROVIDER)) == ["buy"]
    assert told(floor.sell("c", 100, **PROVIDER)) == ["both"]
    assert told(floor.sell("r", 50, **RETAIL)) == ["sell"]
    assert told(floor.quote("10.10", "10.12")) == ["both"]
    assert told(floor.quote("10.10", "10.10")) == ["none"]
    assert told(floor.quote("10.10", "10.12")) == ["both"]
    assert told(floor.do("halt", reason="operational")) == ["none"]
    assert told(floor.do("resume")) == ["both"]
    assert told(floor.at("16:00:00")) == ["none"]


@pytest.mark.parametrize(("ask", "on"), [("0.5019", False), ("0.5020", True)])
def test_the_indicator_needs_a_tenth_of_a_cent(ask, on):
    floor = Floor("10:00:00", previous_close="0.50")
    floor.quote("0.5000", ask)
    assert bool(pick(floor.buy("p", 100, **PROVIDER), "retail_liquidity")) is on


def sizes_shown(display, spread, seed=1):
    floor = Floor("10:00:00", rules=Rules(replenishment_seed=seed))
    floor.buy("r", 1_000_000, "10.00", display=display, display_range=spread)
    sizes = []
    for number in range(700):
        sizes.append(floor.exchange.open_orders("ZIEXT")[0].shown)
        floor.sell(f"s{number}", sizes[-1], "10.00")
    return sizes


@pytest.mark.parametrize(
    ("display", "spread", "sizes"), [(400, 200, range(200, 601, 100)), (60, 50, range(10, 100))]
)
def test_random_displays_cover_their_range(display, spread, sizes):
    assert set(sizes_shown(display, spread)) == set(sizes)


def test_the_draws_repeat_and_follow_the_seed():
    assert sizes_shown(400, 200) == sizes_shown(400, 200) != sizes_shown(400, 200, seed=2)


def test_a_random_odd_lot_refills_only_when_it_is_used_up(floor):
    floor.buy("r", 1_000, "10.10", display=60, display_range=10)
    shown = floor.last("depth", "size")
    floor.sell("s", 5, "10.10")
    assert floor.last("depth", "size") == shown - 5
